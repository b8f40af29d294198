/* Saving and loading operators, and reading large meshes. */
#include "benchmark.h"
#include <unistd.h>

static PetscErrorCode CreateScratchFile(char path[PETSC_MAX_PATH_LEN])
{
  const char *folder = getenv("TMPDIR");

  PetscFunctionBeginUser;
  PetscCheck(PetscGlobalSize == 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "This section runs on one rank");
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/gca-benchmark-XXXXXX", folder ? folder : "/tmp"));
  const int file = mkstemp(path);

  PetscCheck(file >= 0 && !close(file), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot create %s; set TMPDIR", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeTransfer(Mat A, const char path[], PetscFileMode mode, double *seconds)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  *seconds = -MPI_Wtime();
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetMode(viewer, mode));
  PetscCall(PetscViewerFileSetName(viewer, path));
  PetscCall(mode == FILE_MODE_WRITE ? MatView(A, viewer) : MatLoad(A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  *seconds += MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchStorage(const void *ctx)
{
  const Settings *settings = ctx;
  char            path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(CreateScratchFile(path));
  Print("body      triangles  build, s  save, s  load, s  build / load\n");
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++)
    for (int o = 0; o < OPERATORS; o++) {
      Mat    A;
      Cost   cost;
      double save, load;

      PetscCall(StudyBuild(*body, operators[o], settings->rtol, &A, &cost));
      PetscCall(TimeTransfer(A, path, FILE_MODE_WRITE, &save));
      PetscCall(MatDestroy(&A));
      PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
      PetscCall(MatSetType(A, MATGCA));
      PetscCall(TimeTransfer(A, path, FILE_MODE_READ, &load));
      PetscCall(MatDestroy(&A));
      Print("%-6s %s %10d %9.3f %8.3f %8.3f %13.1f\n", body_names[body->kind], operator_names[o], cost.triangles, cost.seconds, save, load,
            cost.seconds / load);
    }
  (void)remove(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutWord(uint32_t word, FILE *file)
{
  for (int byte = 0; byte < 4; byte++) (void)putc((int)(word >> 8 * byte & 0xff), file);
}

/* A binary STL file has 80 bytes of comment, the count, and for each triangle a normal, three corners and two spare bytes. */
static PetscErrorCode WriteStl(const Settings *settings, Body body, const char path[])
{
  static const char zeros[80] = {0};
  const PetscReal  *x;
  const PetscInt   *cells;
  PetscInt          ncells;
  Mat               A;
  FILE             *file = fopen(path, "wb");

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", path);
  PetscCall(StudyCreate(PETSC_COMM_SELF, body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &A));
  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, &x, &ncells, &cells));
  (void)fwrite(zeros, 1, 80, file);
  PutWord((uint32_t)ncells, file);
  for (PetscInt c = 0; c < ncells; c++) {
    (void)fwrite(zeros, 1, 12, file);
    for (int i = 0; i < 9; i++) {
      const union {
        float    value;
        uint32_t bits;
      } coordinate = {(float)x[3 * cells[3 * c + i / 3] + i % 3]};

      PutWord(coordinate.bits, file);
    }
    (void)fwrite(zeros, 1, 2, file);
  }
  PetscCheck(!ferror(file) && !fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s", path);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unassembled V on a sphere that comes from a binary STL file, with the time of reading and repair. */
static PetscErrorCode ReadSphere(const Settings *settings, Body sphere, Mat *V, double *seconds)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(CreateScratchFile(path));
  PetscCall(WriteStl(settings, sphere, path));
  PetscCall(StudyCreate(PETSC_COMM_WORLD, (Body){BODY_FILE, 0, path}, MAT_GCA_OPERATOR_SINGLE, settings->rtol, V));
  *seconds = -MPI_Wtime();
  PetscCall(MatSetUp(*V));
  *seconds += MPI_Wtime();
  (void)remove(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two million triangles, if the standard sphere has 32768. */
static const double large_factor = 2e6 / 32768;

PetscErrorCode BenchReading(const void *ctx)
{
  const Settings *settings = ctx;
  Mat             V;
  Cost            small;
  PetscInt        triangles;
  double          seconds[2];

  PetscFunctionBeginUser;
  PetscCall(ReadSphere(settings, ScaledSphere(settings, large_factor / 10), &V, &seconds[0]));
  PetscCall(StudyAssemble(V, &small));
  PetscCall(MatDestroy(&V));
  Print("%9d triangles of binary STL: %.3f s, %.3f of V's set-up\n", small.triangles, seconds[0], seconds[0] / small.seconds);
  PetscCall(ReadSphere(settings, ScaledSphere(settings, large_factor), &V, &seconds[1]));
  PetscCall(MatGCAGetMesh(V, NULL, NULL, NULL, &triangles, NULL));
  PetscCall(MatDestroy(&V));
  Print("%9" PetscInt_FMT " triangles of binary STL: %.3f s, %.1f times as long\n", triangles, seconds[1], seconds[1] / seconds[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchLarge(const void *ctx)
{
  const Settings *settings = ctx;
  Mat             V;
  Cost            cost;
  Solve           solve;
  double          reading;

  PetscFunctionBeginUser;
  PetscCall(ReadSphere(settings, ScaledSphere(settings, large_factor), &V, &reading));
  PetscCall(StudyAssemble(V, &cost));
  Print("V on the sphere of %d triangles: read in %.2f s, set up in %.1f s, holds %.0f MB, peak %.0f MB\n", cost.triangles, reading, cost.seconds,
        cost.megabytes, cost.peak_megabytes);
  PetscCall(MeasureSolve(V, PCGCA, &solve));
  Print("CG: preconditioner %.1f s, %" PetscInt_FMT " iterations in %.1f s, true residual %.1e; the process peaked at %.0f MB\n", solve.setup_seconds,
        solve.iterations, solve.seconds, solve.residual, StudyPeakMegabytes());
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
