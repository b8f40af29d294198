/* -ksp_type preonly -pc_type lu on each kind of system: definite, indefinite, unsymmetric, singular and oscillatory. */
#include "factor.h"

/* V has the eigenvalue 1 / (2 l + 1) for each harmonic of degree l, so 625 of them lie above this. */
static const PetscReal DEEP_SHIFT = 0.02;

typedef PetscErrorCode BuildFn(const Settings *settings, Mat *A);

static PetscErrorCode CreateOnP0(Body body, MatGCAKernel kernel, MatGCAOperator op, PetscScalar mass, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, MAT_GCA_OPERATOR_SINGLE, DIRECT_RTOL, A));
  PetscCall(MatGCASetKernel(*A, kernel));
  PetscCall(MatGCASetOperator(*A, op));
  PetscCall(MatGCASetMass(*A, mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildLaplace(Body body, MatGCAOperator op, PetscScalar mass, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(CreateOnP0(body, MAT_GCA_KERNEL_LAPLACE, op, mass, A));
  PetscCall(StudyAssemble(*A, &(Cost){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildShifted(const Settings *settings, Mat *A)
{
  return BuildLaplace(settings->sphere, MAT_GCA_OPERATOR_SINGLE, -DEEP_SHIFT, A);
}

static PetscErrorCode BuildSecondKind(const Settings *settings, Mat *A)
{
  return BuildLaplace(settings->sphere, MAT_GCA_OPERATOR_DOUBLE, -0.5, A);
}

/* It has three unknowns a triangle. */
static PetscErrorCode BuildStokes(const Settings *settings, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(CreateOnP0(ScaledSphere(settings, 1.0 / 3), MAT_GCA_KERNEL_STOKES, MAT_GCA_OPERATOR_SINGLE, 0, A));
  PetscCall(StudyAssemble(*A, &(Cost){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_COMPLEX)
/* Ten wavelengths across the standard sphere, and as many triangles to a wavelength on any other. */
static PetscReal Wavenumber(const Settings *settings)
{
  return 10 * PETSC_PI * (PetscReal)settings->sphere.size / STANDARD_SPHERE;
}

static PetscErrorCode BuildHelmholtz(const Settings *settings, MatGCAOperator op, PetscScalar mass, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(CreateOnP0(settings->sphere, MAT_GCA_KERNEL_HELMHOLTZ, op, mass, A));
  PetscCall(MatGCASetWavenumber(*A, Wavenumber(settings)));
  PetscCall(StudyAssemble(*A, &(Cost){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildWaves(const Settings *settings, Mat *A)
{
  return BuildHelmholtz(settings, MAT_GCA_OPERATOR_SINGLE, 0, A);
}

/* K + M / 2 - i kappa V */
static PetscErrorCode BuildCombinedField(const Settings *settings, Mat *A)
{
  Mat V;

  PetscFunctionBeginUser;
  PetscCall(BuildHelmholtz(settings, MAT_GCA_OPERATOR_DOUBLE, 0.5, A));
  PetscCall(BuildWaves(settings, &V));
  PetscCall(MatAXPY(*A, -PETSC_i * Wavenumber(settings), V, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* Random, without what lies outside the range of A. */
static PetscErrorCode SetRightHandSide(Mat A, Vec b)
{
  MatNullSpace null_space;
  PetscRandom  random;

  PetscFunctionBeginUser;
  PetscCall(CreateCentredRandom(PETSC_COMM_WORLD, &random));
  PetscCall(VecSetRandom(b, random));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(MatGetTransposeNullSpace(A, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDirectSolver(Mat A, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintRow(const char name[], const char body[], Mat A)
{
  KSP       ksp;
  PC        pc;
  Mat       F;
  MatInfo   matrix, factor;
  Vec       x, b, r;
  PetscInt  n;
  PetscReal left, given;
  double    time[3];

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(SetRightHandSide(A, b));
  PetscCall(CreateDirectSolver(A, &ksp));
  time[0] = MPI_Wtime();
  PetscCall(KSPSetUp(ksp));
  time[1] = MPI_Wtime();
  PetscCall(KSPSolve(ksp, b, x));
  time[2] = MPI_Wtime();
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &left));
  PetscCall(VecNorm(b, NORM_2, &given));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &factor));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &matrix));
  PetscCall(MatGetSize(A, &n, NULL));
  Print("%-14s %-6s %9" PetscInt_FMT " %11.1f %11.1f %10.3f %9.3f %14.1e\n", name, body, n, matrix.memory / MEGABYTE,
        factor.memory / MEGABYTE, time[1] - time[0], time[2] - time[1], (double)(left / given));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchSystems(const void *ctx)
{
  static const struct {
    const char *name;
    BuildFn    *build;
  } on_sphere[] = {
    {"V - sigma M", BuildShifted},
    {"K - M/2", BuildSecondKind},
    {"Stokes", BuildStokes},
#if defined(PETSC_USE_COMPLEX)
    {"Helmholtz's V", BuildWaves},
    {"combined field", BuildCombinedField},
#endif
  };
  const Settings *settings = ctx;
  Mat             A;
  int             size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  Print("preonly and lu on %d rank%s\n", size, size > 1 ? "s" : "");
  Print("system         body    unknowns  matrix, MB  factor, MB  factor, s  solve, s  true residual\n");
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++) {
    PetscCall(BuildLaplace(*body, MAT_GCA_OPERATOR_SINGLE, 0, &A));
    PetscCall(PrintRow("V", body_names[body->kind], A));
    PetscCall(MatDestroy(&A));
  }
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(on_sphere); s++) {
    PetscCall(on_sphere[s].build(settings, &A));
    PetscCall(PrintRow(on_sphere[s].name, body_names[BODY_SPHERE], A));
    PetscCall(MatDestroy(&A));
  }
  if (!PetscDefined(USE_COMPLEX)) Print("Helmholtz's systems need a PETSc with complex scalars\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}
