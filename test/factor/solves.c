/* The direct solver, MATSOLVERGCA, on regular matrices and as a user meets it. ranks: 1 3 */
#include "support/factors.h"
#include "support/hard_meshes.h"
#include "support/saved.h"
#include "support/scratch.h"
#include <string.h>
#include <sys/resource.h>

/* A bare factor of a definite matrix leaves about its tolerance of a random right-hand side (docs/direct.md). Above
   this multiple that would be untrue, and below this share the factor would spend memory on digits that nobody asked
   for. */
static const PetscReal MOST_OF_TOLERANCE = 2, LEAST_OF_TOLERANCE = 1.0 / 30;

static PetscErrorCode IsTheDefault(void)
{
  /* -ksp_rtol bounds the preconditioned residual, and the true one may be the condition number times as large. */
  const PetscReal condition = 100, iterated = condition * 1e-8;
  const struct {
    const char *options, *solver;
    PetscReal   least, most;
    PetscBool   one_process;
  } rows[] = {
    {"-my_pc_type lu", MATSOLVERGCA, 0, SOLVE_ROUNDING, PETSC_FALSE},
    {"-my_pc_type cholesky", MATSOLVERGCA, 0, SOLVE_ROUNDING, PETSC_FALSE},
    {"-my_pc_type cholesky -my_mat_gca_factor_refine 0 -my_mat_gca_factor_rtol 1e-2", MATSOLVERGCA,
     LEAST_OF_TOLERANCE * 1e-2, MOST_OF_TOLERANCE * 1e-2, PETSC_FALSE},
    {"-my_pc_type cholesky -mat_gca_factor_refine 0", MATSOLVERGCA, 0, SOLVE_ROUNDING, PETSC_FALSE},
    {"-my_pc_type lu -my_pc_factor_mat_solver_type petsc", MATSOLVERPETSC, 0, SOLVE_ROUNDING, PETSC_TRUE},
    {"-my_pc_type ilu -my_ksp_type gmres -my_ksp_rtol 1e-8", MATSOLVERPETSC, 0, iterated, PETSC_TRUE},
    {"-my_pc_type icc -my_ksp_type cg -my_ksp_rtol 1e-8", MATSOLVERPETSC, 0, iterated, PETSC_TRUE},
  };
  Mat shared, alone;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE, &shared));
  PetscCall(BuildFromString(PETSC_COMM_SELF, SPHERE, &alone));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Outcome outcome;

    CheckRow("%s", rows[r].options);
    PetscCall(SolveByOptions(rows[r].one_process ? alone : shared, rows[r].options, &outcome));
    Check(outcome.reason > 0);
    Check(!strcmp(outcome.solver, rows[r].solver));
    CheckAtMost(outcome.residual, rows[r].most);
    CheckAtMost(rows[r].least, outcome.residual);
  }
  PetscCall(MatDestroy(&shared));
  return MatDestroy(&alone);
}

/* The tolerance is met, and is not far exceeded at the cost of memory. */
static PetscErrorCode BareTolerance(void)
{
  const PetscReal tolerances[]   = {1e-2, 1e-4, 1e-7};
  const PetscReal dense_triangle = 2048.0 * 2048 / 2;
  PetscLogDouble  smaller        = 0;
  Mat             A, F;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 16", &A));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(tolerances); t++) {
    char      options[128];
    PetscReal residual;
    MatInfo   info;

    CheckRow("tolerance %g", (double)tolerances[t]);
    PetscCall(PetscSNPrintf(options, sizeof(options), BARE "-mat_gca_factor_rtol %g", (double)tolerances[t]));
    PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, options, &F));
    PetscCall(SolveResidual(A, F, PETSC_FALSE, PETSC_FALSE, &residual));
    CheckAtMost(residual, MOST_OF_TOLERANCE * tolerances[t]);
    CheckAtMost(LEAST_OF_TOLERANCE * tolerances[t], residual);
    PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
    Check(info.memory > smaller);
    Check(info.memory > sizeof(int16_t) * info.nz_used); /* the narrowest number format */
    CheckAtMost(info.nz_used, dense_triangle);
    smaller = info.memory;
    PetscCall(MatDestroy(&F));
  }
  return MatDestroy(&A);
}

static PetscErrorCode HardMeshes(void)
{
  for (HardMesh kind = 0; kind < HARD_MESHES; kind++) {
    GCAMesh *mesh;
    Mat      A;

    CheckRow("%s", HardMeshNames[kind]);
    PetscCall(HardMeshCreate(kind, 300, 7, &mesh));
    PetscCall(CreateFromString("-mat_gca_rtol 1e-4", &A));
    PetscCall(SetMesh(A, mesh));
    PetscCall(Assemble(A));
    PetscCall(CheckResiduals(A, "", PETSC_TRUE, SOLVE_ROUNDING));
    PetscCall(MatDestroy(&A));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Any two solves add up, and the halves make the whole. */
static PetscErrorCode BareIsLinear(void)
{
  Mat A, F;
  Vec b[2], x[3];

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_mass -0.1", &A));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, BARE "-mat_gca_factor_rtol 1e-2", &F));
  for (int k = 0; k < 3; k++) PetscCall(MatCreateVecs(A, &x[k], k < 2 ? &b[k] : NULL));
  for (int k = 0; k < 2; k++) {
    PetscCall(SetSeededVec(k + 1, b[k]));
    PetscCall(MatSolve(F, b[k], x[k]));
    PetscCall(MatGetInertia(F, NULL, NULL, NULL));
  }
  PetscCall(VecAXPY(b[0], 3, b[1]));
  PetscCall(VecAXPY(x[0], 3, x[1]));
  PetscCall(MatSolve(F, b[0], x[2]));
  CheckClose(x[2], x[0], SOLVE_ROUNDING);
  PetscCall(MatForwardSolve(F, b[0], x[1]));
  PetscCall(MatBackwardSolve(F, x[1], x[2]));
  CheckClose(x[2], x[0], SOLVE_ROUNDING);
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&x[k]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&b[k]));
  PetscCall(MatDestroy(&F));
  return MatDestroy(&A);
}

static PetscErrorCode Mistakes(void)
{
  Mat A, F;

  PetscCall(
    BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 3 -mat_gca_operator double -mat_gca_mass -0.5", &A));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  CheckFails(MatGetInertia(F, NULL, NULL, NULL), "symmetric");
  PetscCall(MatDestroy(&F));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "-mat_gca_factor_rtol 0", &F), "-mat_gca_factor_rtol");
  PetscCall(MatDestroy(&F));
  PetscCall(MatShift(A, NAN));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "", &F), "not finite");
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 3 -mat_gca_col_space p1", &A));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "", &F), "square");
  PetscCall(MatDestroy(&F));
  return MatDestroy(&A);
}

/* For a known solution with entries of size 1, so that a huge diagonal gives a huge right-hand side. */
static PetscErrorCode CheckForwardError(Mat A)
{
  Vec known, x, b;
  Mat F;

  PetscCall(MatCreateVecs(A, &known, &b));
  PetscCall(VecDuplicate(known, &x));
  PetscCall(SetSeededVec(4, known));
  PetscCall(MatMult(A, known, b));
  PetscCall(FactorFromString(A, MAT_FACTOR_LU, "", &F));
  PetscCall(MatSolve(F, b, x));
  CheckClose(x, known, SOLVE_ROUNDING);
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return MatDestroy(&F);
}

static PetscErrorCode HugeEntries(void)
{
  enum {
    ZERO_ROWS_COLUMNS,
    ZERO_ROWS,
    SCALE,
    CHANGES
  };
  const char *const names[CHANGES] = {"MatZeroRowsColumns", "MatZeroRows", "MatScale"};
  const PetscInt    rows[] = {3, 100, 101, 400}, count = PETSC_STATIC_ARRAY_LENGTH(rows);
  Mat               V, A;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE, &V));
  for (int change = 0; change < CHANGES; change++) {
    CheckRow("%s", names[change]);
    PetscCall(MatDuplicate(V, MAT_COPY_VALUES, &A));
    if (change == ZERO_ROWS_COLUMNS) PetscCall(MatZeroRowsColumns(A, count, rows, 1e30, NULL, NULL));
    if (change == ZERO_ROWS) PetscCall(MatZeroRows(A, count, rows, 1e30, NULL, NULL));
    if (change == SCALE) PetscCall(MatScale(A, 1e200));
    PetscCall(CheckForwardError(A));
    PetscCall(MatDestroy(&A));
  }
  return MatDestroy(&V);
}

static PetscErrorCode ColumnsInAnotherOrder(void)
{
  PetscInt size, first, end;
  IS       rows, cols;
  Mat      V, A;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_resolution 10", &V));
  PetscCall(MatGetSize(V, &size, NULL));
  PetscCall(MatGetOwnershipRange(V, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, first, 1, &rows));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, size - 1 - first, -1, &cols));
  PetscCall(MatCreateSubMatrix(V, rows, cols, MAT_INITIAL_MATRIX, &A));
  /* With the columns paired with the rows by position, the matrix is the definite V again. */
  PetscCall(CheckResiduals(A, BARE "-mat_gca_factor_rtol 1e-4", PETSC_FALSE, MOST_OF_TOLERANCE * 1e-4));
  PetscCall(CheckForwardError(A));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&cols));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&V);
}

static PetscErrorCode NoProduct(PETSC_UNUSED Mat shell, PETSC_UNUSED Vec x, Vec y)
{
  return VecZeroEntries(y);
}

/* With a limit on process 0 alone. Far entries of a sparse term make the blocks between all leaves dense, as a shell
   does. */
static PetscErrorCode RefusesWhatCannotFit(void)
{
  const PetscInt size = 40000, per_row = 30;
  uint64_t       seed = 1;
  struct rlimit  saved;
  PetscInt       first, end;
  Mat            V, A, term[2], F;

  if (getenv("SANITIZE") && *getenv("SANITIZE")) return PETSC_SUCCESS; /* ASan may need memory at any time */
  PetscCall(
    BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape circle -mat_gca_resolution 40000 -mat_gca_rtol 1e-2", &V));
  PetscCall(MatGetOwnershipRange(V, &first, &end));
  const PetscInt own = end - first;

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, own, own, size, size, per_row, NULL, per_row, NULL, &term[0]));
  for (PetscInt k = first * per_row; k < end * per_row; k++)
    PetscCall(MatSetValue(term[0], k / per_row, (PetscInt)(CheckRandom(&seed) * size), 1, ADD_VALUES));
  PetscCall(Assemble(term[0]));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, own, own, size, size, NULL, &term[1]));
  PetscCall(MatShellSetOperation(term[1], MATOP_MULT, GCA_OPERATION(NoProduct)));
  Check(!getrlimit(RLIMIT_DATA, &saved));
  for (int t = 0; t < 2; t++) {
    CheckRow("plus %s", t ? "a shell" : "a sparse matrix");
    PetscCall(MatDuplicate(V, MAT_COPY_VALUES, &A));
    PetscCall(MatAXPY(A, 1, term[t], DIFFERENT_NONZERO_PATTERN));
    if (!first) Check(!setrlimit(RLIMIT_DATA, &(struct rlimit){1 << 30, saved.rlim_max}));
    PetscCall(CheckExpectError());
    const PetscErrorCode ierr = FactorFromString(A, MAT_FACTOR_LU, "", &F);

    Check(!setrlimit(RLIMIT_DATA, &saved));
    PetscCall(CheckErrorWas(ierr, "needs about"));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&term[t]));
  }
  return MatDestroy(&V);
}

/* It keeps what it needs of the matrix as that was. */
static PetscErrorCode OutlivesItsMatrix(void)
{
  PetscReal residual;
  Mat       A, before, F;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE, &A));
  PetscCall(MatShift(A, 1e-4));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &before));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatShift(A, 1));
  PetscCall(MatDestroy(&A));
  PetscCall(SolveResidual(before, F, PETSC_FALSE, PETSC_FALSE, &residual));
  CheckAtMost(residual, SOLVE_ROUNDING);
  PetscCall(MatDestroy(&F));
  return MatDestroy(&before);
}

static PetscErrorCode LoadedAndSubmatrices(void)
{
  PetscInt first, end;
  Scratch  file;
  IS       part;
  Mat      A, other;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_operator double -mat_gca_mass -0.5", &A));
  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, &other));
  PetscCall(CheckResiduals(other, "", PETSC_FALSE, SOLVE_ROUNDING));
  PetscCall(MatDestroy(&other));
  PetscCall(ScratchRemove(&file));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  /* All of it on the first process, and then none of it on any. */
  for (int empty = 0; empty < 2; empty++) {
    Mat F;

    CheckRow("%s", empty ? "an empty submatrix" : "a submatrix on one process");
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, first || empty ? 0 : end / 2, 0, 2, &part));
    PetscCall(MatCreateSubMatrix(A, part, part, MAT_INITIAL_MATRIX, &other));
    if (!empty) PetscCall(CheckResiduals(other, "", PETSC_FALSE, SOLVE_ROUNDING));
    PetscCall(FactorFromString(other, MAT_FACTOR_LU, "", &F));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&other));
    PetscCall(ISDestroy(&part));
  }
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"lu and cholesky take it, with the PC's options, and the other factors stay", IsTheDefault},
  {"the bare factor meets its tolerance", BareTolerance},
  {"the bare factor is a fixed linear map", BareIsLinear},
  {"hard meshes", HardMeshes},
  {"mistakes", Mistakes},
  {"huge entries excuse no other row", HugeEntries},
  {"columns in another order than the rows", ColumnsInAnotherOrder},
  {"a factor that cannot fit is refused", RefusesWhatCannotFit},
  {"a factor outlives its matrix", OutlivesItsMatrix},
  {"loaded matrices and submatrices", LoadedAndSubmatrices},

};
CHECK_MAIN(cases)
