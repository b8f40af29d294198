/* MATSOLVERGCA as a user meets it. ranks: 1 3 */
#include "base/isa.h"
#include "support/factors.h"
#include "support/hard_meshes.h"
#include "support/saved.h"
#include "support/scratch.h"
#include <string.h>
#include <sys/resource.h>

#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_rtol 1e-4 "
#define BARE   "-mat_gca_factor_refine 0 "

/* What rounding leaves of a random right-hand side, for condition numbers up to some thousands. */
static const PetscReal ROUNDING = 1e-12;

static PetscErrorCode Build(const char options[], Mat *A)
{
  return BuildFromString(PETSC_COMM_WORLD, options, A);
}

static PetscErrorCode CheckResiduals(Mat A, const char options[], PetscBool consistent, PetscReal most)
{
  PetscReal residual;
  Mat       F;

  PetscCall(FactorFromString(A, MAT_FACTOR_LU, options, &F));
  for (int transposed = 0; transposed < 2; transposed++) {
    PetscCall(SolveResidual(A, F, (PetscBool)transposed, consistent, &residual));
    CheckAtMost(residual, most);
  }
  return MatDestroy(&F);
}

static PetscErrorCode Distance(Vec x, Vec y, PetscReal *relative)
{
  PetscReal size;
  Vec       difference;

  PetscCall(VecDuplicate(x, &difference));
  PetscCall(VecWAXPY(difference, -1, x, y));
  PetscCall(VecNorm(difference, NORM_2, relative));
  PetscCall(VecNorm(y, NORM_2, &size));
  *relative /= size;
  return VecDestroy(&difference);
}

/* Solves for a random right-hand side with these options, and gives the solver type that was used. */
static PetscErrorCode SolveByOptions(Mat A, const char options[], KSPConvergedReason *reason, PetscReal *residual,
                                     char solver[32])
{
  PetscOptions  database;
  MatSolverType type;
  KSP           ksp;
  PC            pc;
  Vec           x, b, product;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(SetSeededVec(1, b));
  PetscCall(PushOptions(options, &database));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "my_"));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(PopOptions(&database));
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &type));
  PetscCall(PetscStrncpy(solver, type, 32));
  if (*reason > 0) PetscCall(MatMult(A, x, product));
  if (*reason > 0) PetscCall(Distance(product, b, residual));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&product);
}

static PetscErrorCode IsTheDefault(void)
{
  const struct {
    const char *options, *solver;
    PetscReal   least, most;
    PetscBool   one_rank;
  } rows[] = {
    {"-my_pc_type lu", MATSOLVERGCA, 0, ROUNDING, PETSC_FALSE},
    {"-my_pc_type cholesky", MATSOLVERGCA, 0, ROUNDING, PETSC_FALSE},
    {"-my_pc_type cholesky -my_mat_gca_factor_refine 0 -my_mat_gca_factor_rtol 1e-2", MATSOLVERGCA, 1e-4, 2e-2,
     PETSC_FALSE},
    {"-my_pc_type cholesky -mat_gca_factor_refine 0", MATSOLVERGCA, 0, ROUNDING, PETSC_FALSE},
    {"-my_pc_type lu -my_pc_factor_mat_solver_type petsc", MATSOLVERPETSC, 0, ROUNDING, PETSC_TRUE},
    {"-my_pc_type ilu -my_ksp_type gmres -my_ksp_rtol 1e-8", MATSOLVERPETSC, 0, 1e-6, PETSC_TRUE},
    {"-my_pc_type icc -my_ksp_type cg -my_ksp_rtol 1e-8", MATSOLVERPETSC, 0, 1e-6, PETSC_TRUE},
  };
  Mat A[2];

  PetscCall(Build(SPHERE, &A[0]));
  PetscCall(BuildFromString(PETSC_COMM_SELF, SPHERE, &A[1]));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    KSPConvergedReason reason;
    PetscReal          residual = INFINITY;
    char               solver[32];

    PetscCall(SolveByOptions(A[rows[r].one_rank], rows[r].options, &reason, &residual, solver));
    PetscCheck(reason > 0 && residual >= rows[r].least && residual <= rows[r].most && !strcmp(solver, rows[r].solver),
               PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s left the residual %g, with the solver type %s", rows[r].options,
               (double)residual, solver);
  }
  PetscCall(MatDestroy(&A[0]));
  return MatDestroy(&A[1]);
}

/* The tolerance is met, and is not far exceeded at the cost of memory. */
static PetscErrorCode BareTolerance(void)
{
  const PetscReal tolerances[] = {1e-2, 1e-4, 1e-7};
  PetscLogDouble  smaller      = 0;
  Mat             A, F;

  PetscCall(Build(SPHERE "-mat_gca_resolution 16", &A));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(tolerances); t++) {
    char      options[128];
    PetscReal residual;
    MatInfo   info;

    PetscCall(PetscSNPrintf(options, sizeof(options), BARE "-mat_gca_factor_rtol %g", (double)tolerances[t]));
    PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, options, &F));
    PetscCall(SolveResidual(A, F, PETSC_FALSE, PETSC_FALSE, &residual));
    CheckAtMost(residual, 2.5 * tolerances[t]);
    CheckAtMost(tolerances[t] / 30, residual);
    PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
    Check(info.memory > smaller && info.memory > 2 * info.nz_used);
    CheckAtMost(info.nz_used, 2048.0 * 2048 / 2);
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

    PetscCall(HardMeshCreate(kind, 300, 7, &mesh));
    PetscCall(CreateFromString("-mat_gca_rtol 1e-4", &A));
    PetscCall(MatGCASetMeshArrays(A, 3, mesh->nvertices, mesh->vertex[0], mesh->ncells, mesh->cell, NULL));
    PetscCall(Assemble(A));
    PetscCall(CheckResiduals(A, "", PETSC_TRUE, ROUNDING));
    PetscCall(MatDestroy(&A));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Any two solves add up, and the halves make the whole. */
static PetscErrorCode BareIsLinear(void)
{
  PetscReal distance;
  Mat       A, F;
  Vec       b[2], x[3];

  PetscCall(Build(SPHERE "-mat_gca_mass -0.1", &A));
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
  PetscCall(Distance(x[2], x[0], &distance));
  CheckAtMost(distance, ROUNDING);
  PetscCall(MatForwardSolve(F, b[0], x[1]));
  PetscCall(MatBackwardSolve(F, x[1], x[2]));
  PetscCall(Distance(x[2], x[0], &distance));
  CheckAtMost(distance, ROUNDING);
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&x[k]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&b[k]));
  PetscCall(MatDestroy(&F));
  return MatDestroy(&A);
}

/* A loose factor moves the eigenvalue across each of these shifts. */
static PetscErrorCode NearAnEigenvalue(void)
{
  const PetscReal offsets[] = {1e-5, -1e-8, 1e-11, -1e-11};
  PetscReal      *values;
  Twin            twin;
  Mat             A, shifted, F;

  PetscCall(Build(SPHERE "-mat_gca_resolution 6 -mat_gca_leaf_size 10", &A));
  PetscCall(TwinFromProducts(A, &twin));
  PetscCall(TwinEigenvalues(twin, &values));
  const PetscInt  count      = twin.rows;
  const PetscReal eigenvalue = values[count - 7];

  PetscCall(TwinDestroy(&twin));
  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(offsets); o++) {
    const PetscReal shift = eigenvalue * (1 + offsets[o]);

    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &shifted));
    PetscCall(MatShift(shifted, -shift));
    PetscCall(TwinFromProducts(shifted, &twin));
    PetscCall(FactorFromString(shifted, MAT_FACTOR_CHOLESKY, o % 2 ? "-mat_gca_factor_rtol 1e-2" : "", &F));
    PetscCall(CheckLikeDenseSolves(shifted, F, twin, shift));
    PetscCall(CheckInertia(F, count, values, shift));
    PetscCall(MatDestroy(&F));
    PetscCall(FactorFromString(shifted, MAT_FACTOR_CHOLESKY, BARE "-mat_gca_factor_rtol 1e-2", &F));
    PetscCall(CheckInertia(F, count, values, shift));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&shifted));
    PetscCall(TwinDestroy(&twin));
  }
  PetscCall(PetscFree(values));
  return MatDestroy(&A);
}

/* Octahedra in a row. */
static PetscErrorCode BuildBodies(PetscInt count, const char options[], Mat *A)
{
  PetscReal *vertex;
  PetscInt  *cell;

  PetscCall(PetscCalloc2(18 * count, &vertex, 24 * count, &cell));
  for (PetscInt body = 0; body < count; body++) {
    for (int v = 0; v < 6; v++) {
      vertex[18 * body + 3 * v] = 3 * (PetscReal)body;
      vertex[18 * body + 3 * v + v / 2] += v % 2 ? -1 : 1;
    }
    for (int octant = 0; octant < 8; octant++)
      for (int d = 0; d < 3; d++) cell[24 * body + 3 * octant + d] = 6 * body + 2 * d + (octant >> d & 1);
  }
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetMeshArrays(*A, 3, 6 * count, vertex, 8 * count, cell, NULL));
  PetscCall(PetscFree2(vertex, cell));
  return Assemble(*A);
}

/* A solution has no null part, and solves the system for the part of the right-hand side that lies in the range. */
static PetscErrorCode CheckPseudoInverse(Mat A, PetscInt nullity, PetscReal most)
{
  MatNullSpace null_space;
  PetscReal    distance;
  PetscInt     size, negative, zero, positive;
  Vec          x, b, other;
  Mat          F;

  PetscCall(MatGetNullSpace(A, &null_space));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &other));
  PetscCall(SetSeededVec(2, b));
  PetscCall(MatSolve(F, b, x));
  PetscCall(VecCopy(x, other));
  PetscCall(MatNullSpaceRemove(null_space, other));
  PetscCall(Distance(other, x, &distance));
  CheckAtMost(distance, ROUNDING);
  PetscCall(MatNullSpaceRemove(null_space, b));
  PetscCall(MatMult(A, x, other));
  PetscCall(Distance(other, b, &distance));
  CheckAtMost(distance, most);
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetInertia(F, &negative, &zero, &positive));
  Check(negative == 0 && zero == nullity && positive == size - nullity);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&other));
  return MatDestroy(&F);
}

static PetscErrorCode NullSpaces(void)
{
  const struct {
    PetscInt    bodies;
    const char *options;
  } rows[] = {
    {1, "-mat_gca_operator hypersingular -mat_gca_refine 3 -mat_gca_rtol 1e-3"},
    {110, "-mat_gca_operator hypersingular -mat_gca_rtol 1e-3"},
    {3, "-mat_gca_kernel stokes -mat_gca_refine 1 -mat_gca_rtol 1e-3"},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Mat A;

    PetscCall(BuildBodies(rows[r].bodies, rows[r].options, &A));
    PetscCall(CheckPseudoInverse(A, rows[r].bodies, ROUNDING));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* K + M / 2 maps the constant to 0 only to its rtol, and its transpose's null vector is another. */
static PetscErrorCode UsersNullSpace(void)
{
  MatNullSpace constant;
  PetscReal    residual;
  Mat          W, K, F;

  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
  PetscCall(Build(SPHERE "-mat_gca_operator hypersingular", &W));
  PetscCall(MatSetNullSpace(W, constant));
  PetscCall(MatSetTransposeNullSpace(W, constant));
  PetscCall(CheckPseudoInverse(W, 1, ROUNDING));
  PetscCall(Build("-mat_gca_shape cube -mat_gca_resolution 5 -mat_gca_operator double -mat_gca_mass 0.5", &K));
  PetscCall(MatSetNullSpace(K, constant));
  PetscCall(FactorFromString(K, MAT_FACTOR_LU, "", &F));
  PetscCall(SolveResidual(K, F, PETSC_FALSE, PETSC_TRUE, &residual));
  CheckAtMost(residual, 1e-6);
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&W));
  return MatNullSpaceDestroy(&constant);
}

static PetscErrorCode CheckSingular(Mat A)
{
  const char *const choices[] = {"-my_pc_type lu", "-my_pc_type cholesky -my_mat_gca_factor_refine 0"};
  Mat               F;

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(choices); c++) {
    KSPConvergedReason reason;
    PetscReal          residual;
    char               solver[32];

    PetscCall(WarningsBegin());
    PetscCall(SolveByOptions(A, choices[c], &reason, &residual, solver));
    PetscCall(CheckWarnings(1, "singular"));
    Check(reason == KSP_DIVERGED_PC_FAILED);
  }
  PetscCall(MatSetErrorIfFailure(A, PETSC_TRUE));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "", &F), "MatSetNullSpace");
  CheckFails(MatGetInertia(F, NULL, NULL, NULL), "singular");
  PetscCall(MatSetErrorIfFailure(A, PETSC_FALSE));
  return MatDestroy(&F);
}

static PetscErrorCode SingularMatrices(void)
{
  const PetscInt     row = 77;
  KSPConvergedReason reason;
  PetscReal          residual;
  char               solver[32];
  Mat                A;

  PetscCall(Build(SPHERE "-mat_gca_operator hypersingular", &A));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  PetscCall(CheckSingular(A));
  PetscCall(SolveByOptions(A, "-my_pc_type lu -my_pc_factor_shift_type nonzero", &reason, &residual, solver));
  Check(reason > 0);
  PetscCall(MatDestroy(&A));
  PetscCall(BuildBodies(60, "-mat_gca_operator hypersingular -mat_gca_rtol 1e-3", &A));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  PetscCall(CheckSingular(A));
  PetscCall(MatDestroy(&A));
  PetscCall(Build(SPHERE "-mat_gca_resolution 5", &A));
  PetscCall(MatZeroRows(A, 1, &row, 0, NULL, NULL));
  PetscCall(CheckSingular(A));
  PetscCall(MatZeroEntries(A));
  PetscCall(CheckSingular(A));
  PetscCall(MatShift(A, 2));
  PetscCall(CheckResiduals(A, "", PETSC_FALSE, ROUNDING));
  return MatDestroy(&A);
}

static PetscErrorCode Mistakes(void)
{
  Mat A, F;

  PetscCall(Build(SPHERE "-mat_gca_resolution 3 -mat_gca_operator double -mat_gca_mass -0.5", &A));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  CheckFails(MatGetInertia(F, NULL, NULL, NULL), "symmetric");
  PetscCall(MatDestroy(&F));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "-mat_gca_factor_rtol 0", &F), "-mat_gca_factor_rtol");
  PetscCall(MatDestroy(&F));
  PetscCall(MatShift(A, NAN));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "", &F), "not finite");
  PetscCall(MatDestroy(&F));
  PetscCall(MatDestroy(&A));
  PetscCall(Build(SPHERE "-mat_gca_resolution 3 -mat_gca_col_space p1", &A));
  CheckFails(FactorFromString(A, MAT_FACTOR_LU, "", &F), "square");
  PetscCall(MatDestroy(&F));
  return MatDestroy(&A);
}

/* For a known solution with entries of size 1, so that a huge diagonal gives a huge right-hand side. */
static PetscErrorCode CheckForwardError(Mat A, PetscReal most)
{
  PetscReal error;
  Vec       known, x, b;
  Mat       F;

  PetscCall(MatCreateVecs(A, &known, &b));
  PetscCall(VecDuplicate(known, &x));
  PetscCall(SetSeededVec(4, known));
  PetscCall(MatMult(A, known, b));
  PetscCall(FactorFromString(A, MAT_FACTOR_LU, "", &F));
  PetscCall(MatSolve(F, b, x));
  PetscCall(Distance(x, known, &error));
  CheckAtMost(error, most);
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return MatDestroy(&F);
}

static PetscErrorCode HugeEntries(void)
{
  const PetscInt rows[] = {3, 100, 101, 400};
  Mat            V, A;

  PetscCall(Build(SPHERE, &V));
  for (int kind = 0; kind < 3; kind++) {
    PetscCall(MatDuplicate(V, MAT_COPY_VALUES, &A));
    if (kind == 2) PetscCall(MatScale(A, 1e200));
    else
      PetscCall((kind ? MatZeroRows : MatZeroRowsColumns)(A, PETSC_STATIC_ARRAY_LENGTH(rows), rows, 1e30, NULL, NULL));
    PetscCall(CheckForwardError(A, ROUNDING));
    PetscCall(MatDestroy(&A));
  }
  return MatDestroy(&V);
}

static PetscErrorCode ColumnsInAnotherOrder(void)
{
  PetscInt size, first, end;
  IS       rows, cols;
  Mat      V, A;

  PetscCall(Build(SPHERE "-mat_gca_resolution 10", &V));
  PetscCall(MatGetSize(V, &size, NULL));
  PetscCall(MatGetOwnershipRange(V, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, first, 1, &rows));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, size - 1 - first, -1, &cols));
  PetscCall(MatCreateSubMatrix(V, rows, cols, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckResiduals(A, BARE, PETSC_FALSE, 1e-3));
  PetscCall(CheckForwardError(A, ROUNDING));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&cols));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&V);
}

/* The shifts are far below the error of W's compression, and W's own null space goes with them, but not the user's. */
static PetscErrorCode SmallShiftsOfW(void)
{
  const PetscInt bodies = 4;
  MatNullSpace   stale;
  Mat            W, A, F;

  PetscCall(BuildBodies(bodies, "-mat_gca_operator hypersingular -mat_gca_refine 2 -mat_gca_rtol 1e-2", &W));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &stale));
  for (int kind = 0; kind < 3; kind++) {
    const PetscReal shift[] = {1e-8, -1e-8, -0.03};
    PetscReal      *values;
    Twin            twin;

    PetscCall(MatDuplicate(W, MAT_COPY_VALUES, &A));
    if (kind == 2) PetscCall(MatSetNullSpace(A, stale));
    PetscCall(MatShift(A, shift[kind]));
    PetscCall(TwinFromProducts(A, &twin));
    PetscCall(TwinEigenvalues(twin, &values));
    Check(shift[kind] > 0 ? values[0] > 0 : values[bodies - 1] < 0);
    PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
    PetscCall(CheckLikeDenseSolves(A, F, twin, shift[kind]));
    PetscCall(CheckInertia(F, twin.rows, values, 0));
    PetscCall(PetscFree(values));
    PetscCall(TwinDestroy(&twin));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(MatNullSpaceDestroy(&stale));
  return MatDestroy(&W);
}

static PetscErrorCode Gaussian(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                               PetscScalar values[], void *ctx)
{
  const PetscReal *point = ctx, width = 0.2, jitter = 3e-11;

  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n; j++)
      values[i * n + j] =
        PetscExpReal(-PetscSqr((point[rows[i]] - point[cols[j]]) / width)) + (rows[i] == cols[j] ? jitter : 0);
  return PETSC_SUCCESS;
}

/* Its condition number is about 1e13. */
static PetscErrorCode NearTheLimitOfPrecision(void)
{
  enum {
    POINTS = 700
  };
  uint64_t  seed = 1;
  PetscReal point[POINTS];
  Mat       A;

  for (PetscInt i = 0; i < POINTS; i++) point[i] = CheckRandom(&seed);
  PetscCall(PetscGCAInitializePackage());
  PetscCall(MatCreate(PETSC_COMM_SELF, &A));
  PetscCall(MatSetType(A, MATGCA));
  PetscCall(MatGCASetMethod(A, MAT_GCA_METHOD_DENSE));
  PetscCall(MatGCASetEntryFunction(A, 1, POINTS, point, POINTS, point, PETSC_TRUE, Gaussian, point));
  PetscCall(Assemble(A));
  PetscCall(CheckResiduals(A, "", PETSC_TRUE, ROUNDING));
  return MatDestroy(&A);
}

static PetscErrorCode NoProduct(PETSC_UNUSED Mat shell, PETSC_UNUSED Vec x, Vec y)
{
  return VecZeroEntries(y);
}

/* With a limit on rank 0 alone. Far entries of a sparse term make the blocks between all leaves dense, as a shell
   does. */
static PetscErrorCode RefusesWhatCannotFit(void)
{
  const PetscInt size = 40000, per_row = 30;
  uint64_t       seed = 1;
  struct rlimit  saved;
  PetscInt       first, end;
  Mat            V, A, term[2], F;

  if (getenv("SANITIZE") && *getenv("SANITIZE")) return PETSC_SUCCESS; /* ASan may need memory at any time */
  PetscCall(Build("-mat_gca_shape circle -mat_gca_resolution 40000 -mat_gca_rtol 1e-2", &V));
  PetscCall(MatGetOwnershipRange(V, &first, &end));
  PetscCall(
    MatCreateAIJ(PETSC_COMM_WORLD, end - first, end - first, size, size, per_row, NULL, per_row, NULL, &term[0]));
  for (PetscInt k = first * per_row; k < end * per_row; k++)
    PetscCall(MatSetValue(term[0], k / per_row, (PetscInt)(CheckRandom(&seed) * size), 1, ADD_VALUES));
  PetscCall(Assemble(term[0]));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, end - first, end - first, size, size, NULL, &term[1]));
  PetscCall(MatShellSetOperation(term[1], MATOP_MULT, GCA_OPERATION(NoProduct)));
  Check(!getrlimit(RLIMIT_DATA, &saved));
  for (int t = 0; t < 2; t++) {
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

  PetscCall(Build(SPHERE, &A));
  PetscCall(MatShift(A, 1e-4));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &before));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatShift(A, 1));
  PetscCall(MatDestroy(&A));
  PetscCall(SolveResidual(before, F, PETSC_FALSE, PETSC_FALSE, &residual));
  CheckAtMost(residual, ROUNDING);
  PetscCall(MatDestroy(&F));
  return MatDestroy(&before);
}

static PetscErrorCode LoadedAndSubmatrices(void)
{
  PetscInt first, end;
  Scratch  file;
  IS       part;
  Mat      A, other;

  PetscCall(Build(SPHERE "-mat_gca_operator double -mat_gca_mass -0.5", &A));
  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, &other));
  PetscCall(CheckResiduals(other, "", PETSC_FALSE, ROUNDING));
  PetscCall(MatDestroy(&other));
  PetscCall(ScratchRemove(&file));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  /* All of it on the first rank, and then none of it on any. */
  for (int empty = 0; empty < 2; empty++) {
    Mat F;

    PetscCall(ISCreateStride(PETSC_COMM_WORLD, first || empty ? 0 : end / 2, 0, 2, &part));
    PetscCall(MatCreateSubMatrix(A, part, part, MAT_INITIAL_MATRIX, &other));
    if (!empty) PetscCall(CheckResiduals(other, "", PETSC_FALSE, ROUNDING));
    PetscCall(FactorFromString(other, MAT_FACTOR_LU, "", &F));
    PetscCall(MatDestroy(&F));
    PetscCall(MatDestroy(&other));
    PetscCall(ISDestroy(&part));
  }
  return MatDestroy(&A);
}

static PetscErrorCode SolveBare(Mat A, Vec x)
{
  Mat F;
  Vec b;

  PetscCall(VecDuplicate(x, &b));
  PetscCall(SetSeededVec(3, b));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, BARE, &F));
  PetscCall(MatSolve(F, b, x));
  PetscCall(MatDestroy(&F));
  return VecDestroy(&b);
}

static PetscErrorCode ThreadsChangeNothing(void)
{
  PetscBool same;
  Mat       A;
  Vec       x[2];

  PetscCall(Build(SPHERE "-mat_gca_resolution 12 -mat_gca_leaf_size 12", &A));
  PetscCall(MatCreateVecs(A, &x[0], &x[1]));
  PetscCall(SolveBare(A, x[0]));
  PetscCall(MatGCASetThreads(A, 3));
  PetscCall(Assemble(A));
  PetscCall(SolveBare(A, x[1]));
  PetscCall(VecEqual(x[0], x[1], &same));
  Check(same);
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  return MatDestroy(&A);
}

static PetscErrorCode EveryInstructionSet(void)
{
  for (int isa = GCA_ISA_PLAIN; isa <= (int)GCAIsaWidest(); isa++)
    for (int unsymmetric = 0; unsymmetric < 2; unsymmetric++) {
      Mat A;

      PetscCall(CreateFromString(
        unsymmetric ? SPHERE "-mat_gca_operator double -mat_gca_mass 0.2" : SPHERE "-mat_gca_mass -0.1", &A));
      PetscCall(MatGCASetInstructionSet(A, (MatGCAInstructionSet)(MAT_GCA_ISA_PLAIN + isa)));
      PetscCall(Assemble(A));
      PetscCall(CheckResiduals(A, BARE "-mat_gca_factor_rtol 1e-10", PETSC_FALSE, 1e-7));
      PetscCall(MatDestroy(&A));
    }
  return PETSC_SUCCESS;
}

/* More than one group of them, of very different sizes, with a zero one and one that is not finite, solved in place. */
static PetscErrorCode ManyRightHandSides(void)
{
  const PetscInt count = 21, zero = 2, broken = 17;
  PetscReal      size[21], left[21];
  PetscInt       rows;
  Mat            A, F, B, X, R;

  PetscCall(Build(SPHERE, &A));
  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DECIDE, count, NULL, &B));
  for (PetscInt v = 0; v < count; v++) {
    Vec b;

    PetscCall(MatDenseGetColumnVecWrite(B, v, &b));
    PetscCall(SetSeededVec(v + 1, b));
    PetscCall(VecScale(b, v == zero ? 0 : v == broken ? NAN : PetscPowReal(10, 20 * (PetscReal)(v - 10))));
    PetscCall(MatDenseRestoreColumnVecWrite(B, v, &b));
  }
  PetscCall(Assemble(B));
  PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &X));
  PetscCall(MatMatSolve(F, X, X));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &R));
  PetscCall(MatAXPY(R, -1, B, SAME_NONZERO_PATTERN));
  PetscCall(MatGetColumnNorms(B, NORM_1, size));
  PetscCall(MatGetColumnNorms(R, NORM_1, left));
  for (PetscInt v = 0; v < count; v++)
    if (v != broken) CheckAtMost(left[v], ROUNDING * size[v]);
  Check(isnan(left[broken]));
  for (Mat *M = (Mat[]){A, F, B, X, R, NULL}; *M; M++) PetscCall(MatDestroy(M));
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"lu and cholesky take it, with the PC's options, and the other factors stay", IsTheDefault},
  {"the bare factor meets its tolerance", BareTolerance},
  {"the bare factor is a fixed linear map", BareIsLinear},
  {"hard meshes", HardMeshes},
  {"a shift very near an eigenvalue", NearAnEigenvalue},
  {"null spaces of one body and of many", NullSpaces},
  {"a user's null space", UsersNullSpace},
  {"singular matrices fail", SingularMatrices},
  {"mistakes", Mistakes},
  {"huge entries excuse no other row", HugeEntries},
  {"columns in another order than the rows", ColumnsInAnotherOrder},
  {"small shifts of W, and a stale null space", SmallShiftsOfW},
  {"near the limit of precision", NearTheLimitOfPrecision},
  {"a factor that cannot fit is refused", RefusesWhatCannotFit},
  {"a factor outlives its matrix", OutlivesItsMatrix},
  {"loaded matrices and submatrices", LoadedAndSubmatrices},
  {"threads change nothing", ThreadsChangeNothing},
  {"every instruction set", EveryInstructionSet},
  {"many right-hand sides", ManyRightHandSides},
};
CHECK_MAIN(cases)
