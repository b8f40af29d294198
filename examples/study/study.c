#include "study.h"
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

const MatGCAOperator operators[]      = {MAT_GCA_OPERATOR_SINGLE, MAT_GCA_OPERATOR_DOUBLE};
const char *const    operator_names[] = {"V", "K"};
const char *const    body_names[]     = {"sphere", "cube", "mesh"};

/* The power by which the cube's cells shrink toward its edges. It gives the aspect that study.h states. */
static const PetscReal GRADING = 1.85;
/* The paper gives two digits, whose rounding can hide so much. */
static const PetscReal TABLE_SLACK = 1.05;

/* An action is timed often enough for a quiet moment, but a slow one is not repeated for long. */
enum {
  FEWEST_CALLS   = 3,
  MOST_CALLS     = 20,
  ENOUGH_SECONDS = 2
};

static PetscErrorCode SetGradedCube(Mat A, PetscInt size)
{
  const PetscReal *x;
  const PetscInt  *cells;
  PetscReal       *graded;
  PetscInt         nvertices, ncells;
  Harmonic         frame;
  Mat              cube;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_SELF, &cube));
  PetscCall(MatSetType(cube, MATGCA));
  PetscCall(MatGCASetMeshShape(cube, MAT_GCA_SHAPE_CUBE, size));
  PetscCall(MatSetUp(cube));
  PetscCall(MatGCAGetMesh(cube, NULL, &nvertices, &x, &ncells, &cells));
  PetscCall(HarmonicFitToMesh(cube, &frame));
  PetscCall(PetscMalloc1(3 * nvertices, &graded));
  for (PetscInt i = 0; i < 3 * nvertices; i++) {
    const PetscReal u       = (x[i] - frame.centre[i % 3]) / frame.radius;
    const PetscReal to_edge = PetscMax(1 - PetscAbsReal(u), 0);

    graded[i] = PetscCopysignReal(1 - PetscPowReal(to_edge, GRADING), u);
  }
  PetscCall(MatGCASetMeshArrays(A, 3, nvertices, graded, ncells, cells, NULL));
  PetscCall(PetscFree(graded));
  PetscCall(MatDestroy(&cube));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StudyCreate(MPI_Comm comm, Body body, MatGCAOperator op, PetscReal rtol, Mat *A)
{
  const PetscBool is_double = op == MAT_GCA_OPERATOR_DOUBLE ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetType(*A, MATGCA));
  PetscCall(MatGCASetTolerance(*A, rtol));
  PetscCall(MatSetFromOptions(*A));
  if (body.kind == BODY_SPHERE) PetscCall(MatGCASetMeshShape(*A, MAT_GCA_SHAPE_SPHERE, body.size));
  else if (body.kind == BODY_CUBE) PetscCall(SetGradedCube(*A, body.size));
  else PetscCall(MatGCASetMeshFile(*A, body.file));
  PetscCall(MatGCASetRefine(*A, body.kind == BODY_FILE ? body.size : 0));
  PetscCall(MatGCASetOperator(*A, op));
  PetscCall(MatGCASetSpaces(*A, MAT_GCA_SPACE_P0, is_double ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0));
  PetscCall(MatGCASetMass(*A, is_double ? 0.5 : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double StudyPeakMegabytes(void)
{
  FILE  *status = fopen("/proc/self/status", "r");
  char   line[256];
  double peak = NAN;

  if (!status) return peak;
  while (fgets(line, sizeof(line), status))
    if (!strncmp(line, "VmHWM:", 6)) peak = strtod(line + 6, NULL) / 1024;
  (void)fclose(status);
  return peak;
}

/* Lowers the mark to what is in use now, and returns that. */
static double ResetPeak(void)
{
  FILE *control = fopen("/proc/self/clear_refs", "w");

  if (!control) return NAN;
#if defined(__GLIBC__)
  (void)malloc_trim(0);
#endif
  (void)fputs("5", control); /* Linux's code for that */
  return fclose(control) ? NAN : StudyPeakMegabytes();
}

PetscErrorCode StudyAssemble(Mat A, Cost *cost)
{
  PetscInt ncells;
  MatInfo  info;

  PetscFunctionBeginUser;
  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &ncells, NULL));
  cost->triangles      = (int)ncells;
  cost->peak_megabytes = -ResetPeak();
  PetscCall(PetscBarrier((PetscObject)A));
  cost->seconds = -MPI_Wtime();
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscBarrier((PetscObject)A));
  cost->seconds += MPI_Wtime();
  cost->peak_megabytes += StudyPeakMegabytes();
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  cost->megabytes = info.memory / MEGABYTE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StudyBuild(Body body, MatGCAOperator op, PetscReal rtol, Mat *A, Cost *cost)
{
  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, op, rtol, A));
  PetscCall(StudyAssemble(*A, cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StudyTimeBest(PetscErrorCode (*action)(void *ctx), void *ctx, double *seconds)
{
  double total = 0;

  PetscFunctionBeginUser;
  *seconds = INFINITY;
  for (int call = 0; call < MOST_CALLS && (call < FEWEST_CALLS || total < ENOUGH_SECONDS); call++) {
    double time = -MPI_Wtime();

    PetscCall(action(ctx));
    time += MPI_Wtime();
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &time, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
    *seconds = PetscMin(*seconds, time);
    total += time;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat A;
  Vec x, y;
} Product;

static PetscErrorCode Multiply(void *ctx)
{
  const Product *product = ctx;

  return MatMult(product->A, product->x, product->y);
}

PetscErrorCode StudyTimeProduct(Mat A, double *seconds)
{
  Product product = {.A = A};

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &product.x, &product.y));
  PetscCall(VecSetRandom(product.x, NULL));
  PetscCall(StudyTimeBest(Multiply, &product, seconds));
  PetscCall(VecDestroy(&product.x));
  PetscCall(VecDestroy(&product.y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StudyCreateSolver(Mat V, PCType type, KSP *ksp, double *setup_seconds)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)V), ksp));
  PetscCall(KSPSetOperators(*ksp, V, V));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(KSPSetFromOptions(*ksp));
  *setup_seconds = -MPI_Wtime();
  PetscCall(KSPSetUp(*ksp));
  *setup_seconds += MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StudySolveDirichlet(Mat V, Mat K, HarmonicResult result[HARMONICS])
{
  Harmonic f;
  KSP      ksp;
  Vec      alpha;
  double   setup_seconds;

  PetscFunctionBeginUser;
  PetscCall(HarmonicFitToMesh(V, &f));
  PetscCall(StudyCreateSolver(V, PCGCA, &ksp, &setup_seconds));
  PetscCall(MatCreateVecs(V, &alpha, NULL));
  for (f.which = 0; f.which < HARMONICS; f.which++) PetscCall(HarmonicSolve(&f, ksp, K, alpha, &result[f.which]));
  PetscCall(VecDestroy(&alpha));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool StudyMeetsTable(const PaperRow *row, const HarmonicResult result[HARMONICS])
{
  for (int j = 0; j < HARMONICS; j++)
    if (!(result[j].error <= TABLE_SLACK * row->error[j])) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode StudyRunParts(const char option[], size_t count, size_t ndefault, const Part parts[],
                             const void *settings)
{
  char     *names[32];
  char      known[256] = "";
  size_t    chosen[32];
  PetscInt  nnames = PETSC_STATIC_ARRAY_LENGTH(names);
  PetscBool given;

  PetscFunctionBeginUser;
  for (size_t p = 0; p < count; p++) {
    chosen[p] = p;
    PetscCall(PetscStrlcat(known, " ", sizeof(known)));
    PetscCall(PetscStrlcat(known, parts[p].name, sizeof(known)));
  }
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, option, names, &nnames, &given));
  for (PetscInt n = 0; n < nnames; n++) {
    for (chosen[n] = 0; chosen[n] < count && strcmp(names[n], parts[chosen[n]].name) != 0;) chosen[n]++;
    PetscCheck(chosen[n] < count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s has no \"%s\", only:%s", option, names[n],
               known);
    PetscCall(PetscFree(names[n]));
  }
  for (size_t n = 0; n < (given ? (size_t)nnames : ndefault); n++) {
    Print("\n== %s\n", parts[chosen[n]].name);
    PetscCall(parts[chosen[n]].run(settings));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
