/* PETSc's tools for looking into a run: viewers from options, -fp_trap, -log_view and -log_sync; and the monitor.
   ranks: 1 3 */
#include "mat/state/state.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/twin.h"
#include <fenv.h>
#include <string.h>

#define CUBE "-mat_gca_shape cube -mat_gca_resolution 3 -mat_gca_leaf_size 6 -mat_gca_rtol 1e-4 "

static PetscErrorCode Height(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  (void)normal, (void)ctx;
  value[0] = x[2];
  return PETSC_SUCCESS;
}

/* Sets up a preconditioner from the global options and these, and applies it. */
static PetscErrorCode Precondition(Mat A, const char options[])
{
  PC  pc;
  Vec x, y;

  CheckRow("%s", options);
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCSetUpOnBlocks(pc));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(PCApply(pc, x, y));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatSetOptionsPrefix(A, NULL)); /* on one process, bjacobi has given it that of its block */
  return PCDestroy(&pc);
}

static PetscErrorCode Discard(PetscErrorCode ierr, Mat *made)
{
  PetscCall(ierr);
  return MatDestroy(made);
}

/* Everything that makes a matrix, a vector or an index set on the way. dense has the rows of the square A. */
static PetscErrorCode UseInEveryWay(Mat A, Mat dense, const char saved[])
{
  const PetscReal point[] = {3, 0, 0};
  Mat             made;
  Vec             u;
  IS              own;
  PetscReal       norm;

  PetscCall(MatCreateVecs(A, &u, NULL));
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, Height, NULL, u));
  PetscCall(Discard(MatGCACreateMassMatrix(A, &made), &made));
  PetscCall(Discard(MatGCACreatePotential(A, MAT_GCA_POTENTIAL_DOUBLE, 1, point, &made), &made));
  PetscCall(Precondition(A, "-pc_type gca"));
  for (int twice = 0; twice < 2; twice++) PetscCall(MatShift(A, 0.5));
  PetscCall(MatAXPY(A, 1e-3, dense, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(A, u, ADD_VALUES));
  PetscCall(VecDestroy(&u));
  PetscCall(Discard(MatDuplicate(A, MAT_COPY_VALUES, &made), &made));
  PetscCall(Discard(MatTranspose(A, MAT_INITIAL_MATRIX, &made), &made));
  PetscCall(Discard(MatConvert(A, MATBAIJ, MAT_INITIAL_MATRIX, &made), &made));
  PetscCall(Discard(MatMatMult(A, dense, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &made), &made));
  PetscCall(Discard(MatGCACreateNearField(A, &made), &made));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 3 + PetscGlobalRank, A->rmap->rstart, 1, &own));
  PetscCall(Discard(MatCreateSubMatrix(A, own, own, MAT_INITIAL_MATRIX, &made), &made));
  PetscCall(ISDestroy(&own));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
  PetscCall(Precondition(A, "-pc_type gca -pc_gca_type opposite"));
  PetscCall(Precondition(A, "-pc_type gca -pc_gca_type factor"));
  PetscCall(Precondition(A, "-pc_type bjacobi -sub_pc_type lu"));
  PetscCall(Precondition(A, "-pc_type pbjacobi"));
  PetscCall(Precondition(A, "-pc_type jacobi"));
  PetscCall(SavedStore(A, saved));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateDense(Mat A, Mat *dense)
{
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, NULL, dense));
  return MatSetRandom(*dense, NULL);
}

/* W's own assembly saves it, and nothing else is shown. The user's later viewers still work. */
static PetscErrorCode Viewers(void)
{
  Scratch      viewed, expected, others, saved;
  PetscOptions options;
  char         text[4 * PETSC_MAX_PATH_LEN];
  Mat          W, dense;
  PetscBool    used;

  Scratch *const files[] = {&viewed, &expected, &others, &saved};

  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++) PetscCall(ScratchCreate(files[f]));
  PetscCall(CreateFromString(CUBE "-mat_gca_operator hypersingular", &W));
  PetscCall(MatSetUp(W));
  PetscCall(CreateDense(W, &dense));
  PetscCall(PetscSNPrintf(text, sizeof(text),
                          "-mat_view binary:%s -viewer_binary_skip_info -vec_view :%s::append -is_view :%s::append",
                          viewed.path, others.path, others.path));
  PetscCall(PushOptions(text, &options));
  PetscCall(Assemble(W));
  PetscCall(SavedStore(W, expected.path));
  PetscCall(UseInEveryWay(W, dense, saved.path));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(CheckSameBytes(others.path, "/dev/null"));

  /* PETSc's own solvers show their index sets. */
  PetscCall(PetscOptionsClearValue(NULL, "-is_view"));
  PetscCall(Precondition(W, "-pc_type asm"));
  PetscCall(Precondition(W, "-pc_type gca -pc_gca_type near -near_pc_type asm"));
  PetscCall(PetscOptionsUsed(NULL, "mat_view", &used));
  Check(used);
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(CheckSameBytes(viewed.path, expected.path));

  /* The user's own assembly is still shown. */
  PetscCall(MatZeroRowsColumns(W, 1, (PetscInt[]){1}, 1, NULL, NULL));
  PetscCall(Assemble(W));
  PetscCall(SavedStore(W, expected.path));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(CheckSameBytes(others.path, "/dev/null"));
  PetscCall(CheckSameBytes(viewed.path, expected.path));
  PetscCall(PopOptions(&options));
  PetscCall(MatDestroy(&W));
  PetscCall(MatDestroy(&dense));
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++) PetscCall(ScratchRemove(files[f]));
  return PETSC_SUCCESS;
}

/* The helper V of W's preconditioner has a wavenumber and no kernel in the options too. */
static PetscErrorCode OneWarning(void)
{
  PetscOptions options;
  Mat          W;

  PetscCall(CreateFromString(CUBE "-mat_gca_operator hypersingular -mat_gca_wavenumber 2", &W));
  PetscCall(PushOptions("-mat_gca_wavenumber 2", &options));
  PetscCall(WarningsBegin());
  PetscCall(Assemble(W));
  PetscCall(Precondition(W, "-pc_type gca -pc_gca_type opposite"));
  PetscCall(CheckWarnings(1, "has no effect"));
  PetscCall(PopOptions(&options));
  return MatDestroy(&W);
}

static PetscErrorCode UseW(void)
{
  Scratch      saved;
  PetscOptions options;
  Mat          W, dense, loaded;

  PetscCall(ScratchCreate(&saved));
  PetscCall(PushOptions("", &options));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, CUBE "-mat_gca_operator hypersingular", &W));
  PetscCall(CreateDense(W, &dense));
  PetscCall(UseInEveryWay(W, dense, saved.path));
  PetscCall(Discard(SavedLoad(PETSC_COMM_WORLD, saved.path, &loaded), &loaded));
  PetscCall(PopOptions(&options));
  PetscCall(MatDestroy(&W));
  PetscCall(MatDestroy(&dense));
  return ScratchRemove(&saved);
}

/* The modes of this thread, its traps among them. */
static fenv_t Environment(void)
{
  fenv_t environment;

  memset(&environment, 0, sizeof(environment));
  (void)feclearexcept(FE_ALL_EXCEPT);
  (void)fegetenv(&environment);
  return environment;
}

static int TrapsAre(const fenv_t *expected)
{
  const fenv_t now = Environment();

#if defined(__x86_64__) && defined(__GLIBC__)
  /* the rest is history */
  return now.__control_word == expected->__control_word && (now.__mxcsr ^ expected->__mxcsr) >> 6 == 0;
#else
  return !memcmp(&now, expected, sizeof(now));
#endif
}

static PetscErrorCode Kernel(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                             PetscScalar gradient[], void *ctx)
{
  Check(TrapsAre(ctx));
  for (PetscInt k = 0; k < count; k++, x += 3, y += 3) {
    const PetscReal r = sqrt(PetscSqr(x[0] - y[0]) + PetscSqr(x[1] - y[1]) + PetscSqr(x[2] - y[2]));

    g[k] = 1 / r;
    for (int d = 0; d < 3 && gradient; d++) gradient[3 * k + d] = (x[d] - y[d]) / (r * r * r);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Entries(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                              PetscScalar values[], void *ctx)
{
  Check(TrapsAre(ctx));
  for (PetscInt k = 0; k < m * n; k++) values[k] = 1 / (1 + (PetscReal)PetscAbsInt(rows[k / n] - cols[k % n]));
  return PETSC_SUCCESS;
}

static PetscErrorCode AssembleAndUse(Mat A)
{
  PetscOptions options;
  PetscReal    error, rtol;
  Twin         twin;

  PetscCall(Assemble(A));
  PetscCall(MatGCAEstimateError(A, &error, NULL));
  PetscCall(MatGCAGetTolerance(A, &rtol));
  CheckAtMost(error, rtol);
  PetscCall(TwinFromProducts(A, &twin));
  PetscCall(TwinDestroy(&twin));
  PetscCall(PushOptions("", &options));
  PetscCall(Precondition(A, "-pc_type gca"));
  PetscCall(Precondition(A, "-pc_type jacobi"));
  PetscCall(PopOptions(&options));
  return MatDestroy(&A);
}

/* A trap ends the program. */
static PetscErrorCode Traps(void)
{
  const char *const operators[] = {
    CUBE "-mat_gca_threads 2 -mat_gca_stability",
    CUBE "-mat_gca_operator double -mat_gca_mass 0.5 -mat_gca_method aca -mat_gca_threads 2",
    CUBE "-mat_gca_kernel yukawa -mat_gca_wavenumber 2 -mat_gca_operator hypersingular -mat_gca_method hybrid",
    CUBE "-mat_gca_kernel stokes -mat_gca_resolution 2",
    CUBE "-mat_gca_kernel lame -mat_gca_resolution 2 -mat_gca_isa plain",
    CUBE "-mat_gca_kernel biharmonic",
#if defined(PETSC_USE_COMPLEX)
    CUBE "-mat_gca_kernel helmholtz -mat_gca_wavenumber 1 -mat_gca_operator adjoint -mat_gca_mass 0.5",
#endif
    "-mat_gca_shape circle -mat_gca_resolution 100 -mat_gca_operator hypersingular",
  };
  PetscReal points[20];
  Mat       A;

  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  fenv_t host = Environment();

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(operators); k++) {
    CheckRow("%s", operators[k]);
    PetscCall(CreateFromString(operators[k], &A));
    PetscCall(AssembleAndUse(A));
  }
  PetscCall(UseW());
  PetscCall(CreateFromString(CUBE "-mat_gca_resolution 2", &A));
  PetscCall(MatGCASetKernelFunction(A, 0, Kernel, &host));
  PetscCall(AssembleAndUse(A));
  for (int i = 0; i < 20; i++) points[i] = 20 * PetscGlobalRank + i;
  PetscCall(CreateFromString("", &A));
  PetscCall(MatGCASetEntryFunction(A, 1, 20, points, 20, points, PETSC_TRUE, Entries, &host));
  PetscCall(AssembleAndUse(A));
  Check(TrapsAre(&host));
  return PetscFPTrapPop();
}

/* A dense product takes a multiplication and an addition for each entry. A real entry times a complex number takes two
   of each. */
static PetscErrorCode Flops(void)
{
  const double   expected = (PetscDefined(USE_COMPLEX) ? 2 : 1) * 2.0 * 108 * 108;
  Mat            K, X, Y;
  Vec            x, y;
  PetscLogDouble count[3];

  PetscCall(BuildFromString(PETSC_COMM_WORLD, CUBE "-mat_gca_operator double -mat_gca_method dense", &K));
  PetscCall(MatCreateVecs(K, &x, &y));
  PetscCall(CreateDense(K, &X));
  PetscCall(PetscGetFlops(&count[0]));
  PetscCall(MatMult(K, x, y));
  PetscCall(PetscGetFlops(&count[1]));
  PetscCall(MatMatMult(K, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(PetscGetFlops(&count[2]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 3, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  /* Adding up the processes' shares takes a few more for each row, beside the 216 of its product. */
  CheckAtMost(fabs((count[1] - count[0]) / expected - 1), 10.0 / 216);
  CheckAtMost(fabs((count[2] - count[1]) / (108 * expected) - 1), 10.0 / 216);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  return MatDestroy(&K);
}

/* W's 56 rows do not divide among three processes, so a barrier in an event for each row would hang. */
static PetscErrorCode LogSync(void)
{
  const PetscBool before = PetscLogSyncOn;

  PetscCall(PetscLogDefaultBegin());
  PetscLogSyncOn            = PETSC_TRUE;
  const PetscErrorCode ierr = UseW();

  PetscLogSyncOn = before;
  return ierr;
}

typedef struct {
  const char *phase[8]; /* in the order seen */
  int         phases;
  PetscReal   done;
} Watch;

static PetscErrorCode CheckForward(void *ctx, const char phase[], PetscReal done)
{
  Watch *watch = ctx;

  if (!watch->phases || strcmp(phase, watch->phase[watch->phases - 1]) != 0) {
    for (int p = 0; p < watch->phases; p++) Check(strcmp(phase, watch->phase[p]) != 0);
    Check(watch->phases < (int)PETSC_STATIC_ARRAY_LENGTH(watch->phase));
    watch->phase[watch->phases++] = phase;
    watch->done                   = 0;
  }
  PetscCheck(watch->done <= done && done <= 1, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s went from %g to %g", phase,
             (double)watch->done, (double)done);
  watch->done = done;
  return PETSC_SUCCESS;
}

static PetscErrorCode Monitor(void)
{
  Mat      K;
  Mat_GCA *gca;

  PetscCall(CreateFromString(CUBE "-mat_gca_operator double", &K));
  PetscCall(MatSetUp(K));
  PetscCall(GCAMatGet(K, &gca));
  for (MatGCAMethod method = MAT_GCA_METHOD_H2; method <= MAT_GCA_METHOD_DENSE; method++) {
    GCACompressSettings settings = GCACompressDefaults();
    GCACompressReport   report;
    GCAOperator        *op;
    Watch               watch = {0};

    CheckRow("method %d", (int)method);
    settings.method      = (GCAMethod)method;
    settings.rtol        = 1e-2;
    settings.leaf_size   = 6;
    settings.stability   = PETSC_TRUE;
    settings.monitor     = CheckForward;
    settings.monitor_ctx = &watch;
    PetscCall(GCACompress(PETSC_COMM_WORLD, gca->chain.source, &settings, &op, &report));
    Check(watch.phases > 0);
    PetscCall(GCAOperatorDestroy(&op));
  }
  return MatDestroy(&K);
}

static const CheckCase cases[] = {
  {"viewers", Viewers}, {"one warning", OneWarning}, {"traps", Traps},
  {"flops", Flops},     {"log sync", LogSync},       {"monitor", Monitor},
};
CHECK_MAIN(cases)
