static const char help[] =
  "Recovers u = x^2 - y^2 on a closed surface or curve from its normal derivative, and prints the error.\n"
  "  -mat_gca_mesh FILE   the boundary of the body\n"
  "  -output FILE.vtu     writes u and its normal derivative\n"
  "For example: gca-neumann -mat_gca_mesh part.stl -mat_gca_refine 1\n";

#include "checks.h"
#include "digits.h"

/* The share of the printed error that compression and the solver may have. */
static const PetscReal goal = 1e-2;
/* The solver's, far below the error of any mesh that fits in memory. */
static const PetscReal solver_tolerance = 1e-8;

static PetscErrorCode Value(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar u[],
                            PETSC_UNUSED void *ctx)
{
  u[0] = x[0] * x[0] - x[1] * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(const PetscReal x[3], const PetscReal normal[3], PetscScalar q[], PETSC_UNUSED void *ctx)
{
  q[0] = 2 * (x[0] * normal[0] - x[1] * normal[1]);
  return PETSC_SUCCESS;
}

/* The flux fixes u up to a constant on each closed part. Takes those constants from the exact u. */
static PetscErrorCode FixConstants(Mat W, Vec u)
{
  Vec exact;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &exact));
  PetscCall(MatGCAProject(W, MAT_GCA_COLS, Value, NULL, exact));
  PetscCall(VecAXPY(u, -1, exact));
  PetscCall(RemoveNullSpace(W, u));
  PetscCall(VecAXPY(u, 1, exact));
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W u = (M / 2 - K') q, with u in p1 and q in p0. K holds K' - M / 2. */
static PetscErrorCode Solve(Mat W, Mat K, Vec q, Systems *system, PetscReal *error)
{
  Systems   adjoint;
  Digits    digits;
  KSP       ksp;
  PetscBool again;

  PetscFunctionBeginUser;
  PetscCall(SystemsCreate(W, 1, &adjoint));
  PetscCall(CreateSolver(KSPCG, solver_tolerance, MOST_ITERATIONS, &ksp));
  PetscCall(KSPSetOperators(ksp, W, W));
  PetscCall(DigitsStart(W, ksp, goal, &digits));
  do {
    PetscCall(Assemble(W));
    PetscCall(AssembleLike(K, W));
    PetscCall(MatMult(K, q, system->b[0]));
    PetscCall(VecScale(system->b[0], -1));
    PetscCall(SolveSystems(ksp, PETSC_FALSE, system));
    PetscCall(FixConstants(W, system->x[0]));
    PetscCall(MatGCAComputeL2Error(W, MAT_GCA_COLS, Value, NULL, system->x[0], error));
    const PetscReal square = PetscSqr(*error);

    PetscCall(ComputeErrorGradient(W, Value, NULL, system->x[0], adjoint.b[0]));
    PetscCall(DigitsAddFunctionals(&digits, ksp, system, &adjoint, &square));
    PetscCall(DigitsAddCompression(&digits, K, 1, adjoint.x, &q, &square));
    PetscCall(DigitsReview(&digits, W, ksp, &again));
  } while (again);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemsDestroy(&adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool given;
  PetscInt  open, size;
  PetscReal error;
  IS        rim;
  Mat       W, K;
  Vec       q;
  Systems   system;

  PetscFunctionBeginUser;
  PetscCall(CheckOutput("-output"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &W));
  PetscCall(MatSetType(W, MATGCA));
  PetscCall(SetEquationAndOptions(W, MAT_GCA_KERNEL_LAPLACE, MAT_GCA_OPERATOR_HYPERSINGULAR));
  PetscCall(MatSetUp(W));
  PetscCall(MatGCACreateRimIS(W, MAT_GCA_ROWS, &rim));
  PetscCall(ISGetSize(rim, &open));
  PetscCall(ISDestroy(&rim));
  PetscCheck(!open, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The mesh is open, with %" PetscInt_FMT
             " vertices on its rim. This problem needs the whole boundary of a body",
             open);
  PetscCall(Assemble(W));
  PetscCall(MatDuplicate(W, MAT_DO_NOT_COPY_VALUES, &K));
  PetscCall(MatSetOptionsPrefix(K, "k_"));
  PetscCall(MatGCASetOperator(K, MAT_GCA_OPERATOR_ADJOINT));
  PetscCall(MatGCASetSpaces(K, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P0));
  PetscCall(MatGCASetMass(K, -0.5));
  PetscCall(MatSetUp(K));

  PetscCall(MatCreateVecs(K, &q, NULL));
  PetscCall(MatGCAProject(K, MAT_GCA_COLS, Flux, NULL, q));
  PetscCall(SystemsCreate(W, 1, &system));
  PetscCall(Solve(W, K, q, &system, &error));
  PetscCall(MatGetSize(W, &size, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " unknowns, %" PetscInt_FMT " iterations, L2 error %.3e\n",
                        size, system.iterations, error));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", path, sizeof(path), &given));
  if (given) {
    const char *const names[]  = {"u", "flux"};
    const Vec         fields[] = {system.x[0], q};
    const MatGCASpace spaces[] = {MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P0};

    PetscCall(MatGCAWriteVTU(W, path, 2, names, fields, spaces));
  }

  PetscCall(SystemsDestroy(&system));
  PetscCall(VecDestroy(&q));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
