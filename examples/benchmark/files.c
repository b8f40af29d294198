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
      Print("%-6s %s %10d %9.3f %8.3f %8.3f %13.1f\n", body_names[body->kind], operator_names[o], cost.triangles,
            cost.seconds, save, load, cost.seconds / load);
    }
  (void)remove(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutWord(uint32_t word, FILE *file)
{
  for (int byte = 0; byte < 4; byte++) (void)putc((int)(word >> 8 * byte & 0xff), file);
}

static void PutFacet(const PetscReal x[], const PetscInt corners[3], FILE *file)
{
  for (int d = 0; d < 3; d++) PutWord(0, file);
  for (int i = 0; i < 9; i++) {
    const union {
      float    value;
      uint32_t bits;
    } coordinate = {(float)x[3 * corners[i / 3] + i % 3]};

    PutWord(coordinate.bits, file);
  }
  (void)fwrite("\0\0", 1, 2, file);
}

/* Fisher and Yates's shuffle, from a fixed seed. */
static void Shuffle(PetscInt count, PetscInt order[])
{
  uint64_t random = 1;

  for (PetscInt i = 1; i < count; i++) {
    const PetscInt moved = order[i];
    size_t         other;

    random       = random * 6364136223846793005U + 1;
    other        = (size_t)((random >> 32) % (uint64_t)(i + 1));
    order[i]     = order[other];
    order[other] = moved;
  }
}

/* A binary STL file has 80 bytes of comment, the count, and for each triangle a normal, three corners and two spare
   bytes. */
static PetscErrorCode WriteStl(const Settings *settings, Body body, PetscBool shuffled, char path[PETSC_MAX_PATH_LEN])
{
  static const char comment[80] = {0};
  const PetscReal  *x;
  const PetscInt   *cells;
  PetscInt          ncells, *order;
  Mat               A;
  FILE             *file;

  PetscFunctionBeginUser;
  PetscCall(CreateScratchFile(path));
  PetscCall(StudyCreate(PETSC_COMM_SELF, body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &A));
  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, &x, &ncells, &cells));
  PetscCall(PetscMalloc1(ncells, &order));
  for (PetscInt c = 0; c < ncells; c++) order[c] = c;
  if (shuffled) Shuffle(ncells, order);
  file = fopen(path, "wb");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", path);
  (void)fwrite(comment, 1, sizeof(comment), file);
  PutWord((uint32_t)ncells, file);
  for (PetscInt c = 0; c < ncells; c++) PutFacet(x, &cells[3 * order[c]], file);
  PetscCheck(!ferror(file) && !fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s", path);
  PetscCall(PetscFree(order));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double reading;  /* and repair */
  double crossing; /* the search for cells that cross */
} Times;

/* An unassembled V on the file's mesh. It takes the mesh from another matrix, so that the search can be timed alone. */
static PetscErrorCode ReadStl(const Settings *settings, const char path[], Mat *V, Times *times)
{
  const Body body = {BODY_FILE, 0, path};
  Mat        reader;

  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, &reader));
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, MAT_GCA_OPERATOR_SINGLE, settings->rtol, V));
  const double start = MPI_Wtime();

  PetscCall(MatGCASetMeshFromMat(*V, reader));
  times->crossing = -MPI_Wtime();
  PetscCall(MatGCAFindCrossing(*V, NULL, NULL));
  times->crossing += MPI_Wtime();
  PetscCall(MatSetUp(*V));
  times->reading = MPI_Wtime() - start - times->crossing;
  PetscCall(MatDestroy(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the standard sphere to two million triangles. */
static const double large_factor = 2e6 / STANDARD_TRIANGLES;

enum {
  READINGS = 3
};

/* Takes the fastest of a few readings. Unless cost is NULL, V is then assembled. */
static PetscErrorCode TimeReading(const Settings *settings, double factor, PetscBool shuffled, PetscInt *triangles,
                                  Times *fastest, Cost *cost)
{
  char path[PETSC_MAX_PATH_LEN];
  Mat  V = NULL;

  PetscFunctionBeginUser;
  PetscCall(WriteStl(settings, ScaledSphere(settings, factor), shuffled, path));
  *fastest = (Times){PETSC_MAX_REAL, PETSC_MAX_REAL};
  for (int r = 0; r < READINGS; r++) {
    Times times;

    PetscCall(MatDestroy(&V));
    PetscCall(ReadStl(settings, path, &V, &times));
    *fastest = (Times){PetscMin(fastest->reading, times.reading), PetscMin(fastest->crossing, times.crossing)};
  }
  (void)remove(path);
  PetscCall(MatGCAGetMesh(V, NULL, NULL, NULL, triangles, NULL));
  if (cost) PetscCall(StudyAssemble(V, cost));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchReading(const void *ctx)
{
  const Settings *settings = ctx;
  Cost            setup;

  PetscFunctionBeginUser;
  for (int pass = 0; pass < 2; pass++) {
    const PetscBool shuffled = pass ? PETSC_TRUE : PETSC_FALSE;
    const char     *order    = shuffled ? "shuffled" : "in order";
    PetscInt        triangles;
    Times           small, large;

    PetscCall(TimeReading(settings, large_factor / 10, shuffled, &triangles, &small, shuffled ? NULL : &setup));
    Print("%9" PetscInt_FMT " triangles of binary STL, %s: %.3f s, %.3f of V's set-up\n", triangles, order,
          small.reading, small.reading / setup.seconds);
    Print("%9s the search for crossings: %.3f s, %.3f of V's set-up\n", "", small.crossing,
          small.crossing / setup.seconds);
    PetscCall(TimeReading(settings, large_factor, shuffled, &triangles, &large, NULL));
    Print("%9" PetscInt_FMT " triangles of binary STL, %s: %.3f s, %.1f times as long\n", triangles, order,
          large.reading, large.reading / small.reading);
    Print("%9s the search for crossings: %.3f s, %.1f times as long\n", "", large.crossing,
          large.crossing / small.crossing);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchLarge(const void *ctx)
{
  const Settings *settings = ctx;
  Mat             V;
  Cost            cost;
  Solve           solve;
  Times           times;
  char            path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(WriteStl(settings, ScaledSphere(settings, large_factor), PETSC_FALSE, path));
  PetscCall(ReadStl(settings, path, &V, &times));
  (void)remove(path);
  PetscCall(StudyAssemble(V, &cost));
  Print("V on the sphere of %d triangles: read in %.2f s, set up in %.1f s, holds %.0f MB, peak %.0f MB\n",
        cost.triangles, times.reading + times.crossing, cost.seconds, cost.megabytes, cost.peak_megabytes);
  PetscCall(MeasureSolve(V, PCGCA, &solve));
  Print("CG: preconditioner %.1f s, %" PetscInt_FMT
        " iterations in %.1f s, true residual %.1e; the process peaked at %.0f MB\n",
        solve.setup_seconds, solve.iterations, solve.seconds, solve.residual, StudyPeakMegabytes());
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
