/* PCGCA as a user meets it. ranks: 1 3 */
#include "check.h"
#include "pc/pcgca.h"
#include "mat/state/state.h"
#include "support/hard_meshes.h"
#include "support/twin.h"

/* A sphere of 512 triangles, unless the options say otherwise. */
static PetscErrorCode CreateUnassembled(MPI_Comm comm, const char text[], Mat *A)
{
  PetscOptions options;

  PetscCall(PetscGCAInitializePackage());
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, "-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_rtol 1e-4"));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetType(*A, MATGCA));
  PetscCall(PetscObjectSetOptions((PetscObject)*A, options));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(PetscObjectSetOptions((PetscObject)*A, NULL));
  PetscCall(PetscOptionsDestroy(&options));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateOperator(const char text[], Mat *A)
{
  PetscCall(CreateUnassembled(PETSC_COMM_WORLD, text, A));
  PetscCall(Assemble(*A));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreatePC(Mat A, PC *pc)
{
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), pc));
  PetscCall(PCSetType(*pc, PCGCA));
  PetscCall(PCSetOperators(*pc, A, A));
  return PETSC_SUCCESS;
}

/* Numbers about offset that depend only on the seed and the index. */
static PetscErrorCode Randomize(Vec x, uint64_t seed, PetscReal offset)
{
  PetscInt     first, last;
  PetscScalar *value;

  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArray(x, &value));
  for (PetscInt i = 0; i < last; i++) {
    PetscScalar number = offset + CheckRandom(&seed) - 0.5;

#if defined(PETSC_USE_COMPLEX)
    if (offset == 0) number += PETSC_i * CheckRandom(&seed);
#endif
    if (i >= first) value[i - first] = number;
  }
  PetscCall(VecRestoreArray(x, &value));
  return PETSC_SUCCESS;
}

/* Overwrites x. */
static PetscErrorCode CheckClose(Vec x, Vec y, PetscReal tolerance)
{
  PetscReal difference, norm;

  PetscCall(VecAXPY(x, -1, y));
  PetscCall(VecNorm(x, NORM_2, &difference));
  PetscCall(VecNorm(y, NORM_2, &norm));
  Check(norm > 0);
  CheckAtMost(difference / norm, tolerance);
  return PETSC_SUCCESS;
}

/* Reaches a true residual of 1e-8 in so many iterations, for a right-hand side in the range. */
static PetscErrorCode CheckSolvesWith(Mat A, PC pc, KSPType type, PetscInt most)
{
  KSP      ksp;
  Vec      x, b, product;
  PetscInt iterations;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(Randomize(x, 3, 0.25));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPGMRESSetRestart(ksp, 200));
  /* MINRES measures only the preconditioned residual, so it is asked for more. */
  const PetscBool true_residual = (PetscBool)(strcmp(type, KSPMINRES) != 0);

  if (true_residual) PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, true_residual ? 1e-8 : 1e-10, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  CheckAtMost(iterations, most);
  PetscCall(MatMult(A, x, product));
  PetscCall(CheckClose(product, b, 2e-8));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckSolves(Mat A, KSPType type, PetscInt most)
{
  PC pc;

  PetscCall(CreatePC(A, &pc));
  PetscCall(CheckSolvesWith(A, pc, type, most));
  PetscCall(PCDestroy(&pc));
  return PETSC_SUCCESS;
}

static PetscErrorCode EveryOperator(void)
{
  const struct {
    const char *options;
    KSPType     type;
    PetscInt    most;
  } problems[] = {
    {"-mat_gca_resolution 16", KSPCG, 11},
    {"-mat_gca_resolution 1", KSPCG, 4},
    {"-mat_gca_row_space p1 -mat_gca_col_space p1 -mat_gca_resolution 10", KSPCG, 12},
    {"-mat_gca_kernel yukawa -mat_gca_wavenumber 3", KSPCG, 12},
    {"-mat_gca_kernel lame -mat_gca_resolution 6", KSPCG, 14},
    {"-mat_gca_kernel stokes -mat_gca_resolution 6", KSPCG, 15},
    {"-mat_gca_kernel stokes -mat_gca_resolution 2", KSPCG, 8},
    {"-mat_gca_kernel biharmonic -mat_gca_rtol 1e-7", KSPGMRES, 14},
    {"-mat_gca_operator double -mat_gca_mass -0.5 -mat_gca_shape cube -mat_gca_resolution 6", KSPGMRES, 12},
    {"-mat_gca_operator hypersingular", KSPCG, 17},
    {"-mat_gca_operator hypersingular -mat_gca_shape square -mat_gca_resolution 12", KSPCG, 18},
    {"-mat_gca_shape circle -mat_gca_resolution 1500 -mat_gca_rtol 1e-8", KSPGMRES, 12},
#if defined(PETSC_USE_COMPLEX)
    {"-mat_gca_kernel helmholtz -mat_gca_wavenumber 2", KSPGMRES, 12},
    {"-mat_gca_kernel helmholtz -mat_gca_wavenumber 3.14159 -mat_gca_operator hypersingular", KSPGMRES, 20},
#endif
  };

  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(problems); p++) {
    Mat A;

    PetscCall(CreateOperator(problems[p].options, &A));
    PetscCall(CheckSolves(A, problems[p].type, problems[p].most));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode HardMeshes(void)
{
  const HardMesh kinds[] = {HARD_GRADED, HARD_THIN, HARD_REMOTE};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    GCAMesh *mesh;
    Mat      A;

    PetscCall(HardMeshCreate(kinds[k], 400, 5, &mesh));
    PetscCall(CreateUnassembled(PETSC_COMM_WORLD, "-mat_gca_rtol 1e-6", &A));
    PetscCall(MatGCASetMeshArrays(A, 3, mesh->nvertices, mesh->vertex[0], mesh->ncells, mesh->cell, NULL));
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(Assemble(A));
    PetscCall(CheckSolves(A, KSPCG, 24));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The transpose, the halves and the block product agree with the plain product. */
static PetscErrorCode CheckProducts(Mat A, PCGCAType type)
{
  enum {
    COLUMNS = 10
  };
  PC          pc;
  Vec         x, y, u, v, column;
  Mat         X, Y;
  PetscScalar forward, backward;
  PetscInt    n;

  PetscCall(CreatePC(A, &pc));
  PetscCall(PCGCASetType(pc, type));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatCreateVecs(A, &u, &v));
  PetscCall(Randomize(x, 1, 0));
  PetscCall(Randomize(y, 2, 0));
  PetscCall(PCApply(pc, x, u));
  PetscCall(PCApplyTranspose(pc, y, v));
  PetscCall(VecTDot(y, u, &forward));
  PetscCall(VecTDot(v, x, &backward));
  CheckAtMost(PetscAbsScalar(forward / backward - 1), 1e-10);
  PetscCall(PCApplySymmetricLeft(pc, x, y));
  PetscCall(PCApplySymmetricRight(pc, y, v));
  PetscCall(CheckClose(v, u, 1e-13));

  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, PETSC_DETERMINE, COLUMNS, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &Y));
  PetscCall(PCMatApply(pc, X, Y));
  for (PetscInt c = 0; c < COLUMNS; c++) {
    PetscCall(MatGetColumnVector(X, x, c));
    PetscCall(PCApply(pc, x, u));
    PetscCall(MatDenseGetColumnVecRead(Y, c, &column));
    PetscCall(CheckClose(u, column, 1e-13));
    PetscCall(MatDenseRestoreColumnVecRead(Y, c, &column));
  }
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  return PETSC_SUCCESS;
}

static PetscErrorCode ScaleUnevenly(Mat A)
{
  Vec left, right;

  PetscCall(MatCreateVecs(A, &right, &left));
  PetscCall(Randomize(left, 7, 0.6));
  PetscCall(Randomize(right, 8, -0.6));
  PetscCall(MatDiagonalScale(A, left, right));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  return PETSC_SUCCESS;
}

/* One PC follows its matrix through all changes. */
static PetscErrorCode CheckFollows(PCGCAType type, const char options[], PetscReal shift, PetscInt most)
{
  Mat A, M;
  PC  pc;

  PetscCall(CreateOperator(options, &A));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCGCASetType(pc, type));
  PetscCall(CheckProducts(A, type));
  PetscCall(MatScale(A, -1e-60));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, 18));
  PetscCall(MatScale(A, -1e60));
  PetscCall(MatShift(A, 1e-2));
  PetscCall(CheckSolvesWith(A, pc, KSPCG, 18));
  PetscCall(MatShift(A, -1e-2));
  PetscCall(MatAXPY(A, -shift, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, most));
  PetscCall(ScaleUnevenly(A));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, most));
  PetscCall(CheckProducts(A, type));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static PetscErrorCode FollowsItsMatrix(void)
{
  const char *const screen = "-mat_gca_operator hypersingular -mat_gca_shape square -mat_gca_resolution 10";

  PetscCall(CheckFollows(PC_GCA_FACTOR, "", 0.25, 40));
  PetscCall(CheckFollows(PC_GCA_OPPOSITE, screen, 2, 40));
  PetscCall(CheckFollows(PC_GCA_HIERARCHICAL, "", 0.25, 12));
  return PETSC_SUCCESS;
}

/* V - shift M, with many indefinite local systems. GMRES from the left sees only the preconditioned residual, and the
   true one must be as small. */
static PetscErrorCode InsideTheSpectrum(void)
{
  const struct {
    PetscReal shift;
    PetscInt  most;
  } runs[] = {{0.14, 60}, {0.05, 220}, {0.01, 70}};
  Mat V, M, A;
  Vec x, b, product;
  KSP ksp;
  PC  pc;

  PetscCall(CreateOperator("", &V));
  PetscCall(MatGCACreateMassMatrix(V, &M));
  PetscCall(MatCreateVecs(V, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(Randomize(b, 9, 0.1));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(runs); r++) {
    PetscCall(MatDuplicate(V, MAT_COPY_VALUES, &A));
    PetscCall(MatAXPY(A, -runs[r].shift, M, DIFFERENT_NONZERO_PATTERN));
    PetscCall(CreatePC(A, &pc));
    PetscCall(PCGCASetType(pc, PC_GCA_FACTOR));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetPC(ksp, pc));
    PetscCall(KSPSetType(ksp, KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp, runs[r].most));
    PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
    PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, runs[r].most));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(MatMult(A, x, product));
    PetscCall(CheckClose(product, b, 2e-7));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&V);
}

/* Where the cheap forms take hundreds of iterations. MINRES needs a definite preconditioner. */
static PetscErrorCode AutomaticWhereTheCheapFormsAreWeak(void)
{
  const struct {
    const char *options;
    PetscReal   stretch[3];
    KSPType     type;
  } problems[] = {
    {"-mat_gca_mass -0.05", {1, 1, 1}, KSPMINRES},
    {"-mat_gca_mass -0.5", {1, 1, 1}, KSPMINRES},
    {"-mat_gca_mass -0.7 -mat_gca_shape circle -mat_gca_resolution 600", {50, 50}, KSPMINRES},
    {"-mat_gca_operator hypersingular -mat_gca_shape cube -mat_gca_resolution 6", {1, 1, 1e-3}, KSPCG},
    {"-mat_gca_kernel stokes -mat_gca_resolution 7 -mat_gca_rtol 1e-6", {100, 1, 1}, KSPCG},
  };

  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(problems); p++) {
    GCAMesh   *mesh;
    PetscReal *vertex;
    Mat        A;
    PC         pc;

    PetscCall(CreateUnassembled(PETSC_COMM_WORLD, problems[p].options, &A));
    PetscCall(MatSetUp(A));
    PetscCall(GCAMatGetMesh(A, &mesh));
    PetscCall(PetscMalloc1(mesh->dim * mesh->nvertices, &vertex));
    for (PetscInt k = 0; k < mesh->dim * mesh->nvertices; k++)
      vertex[k] = problems[p].stretch[k % mesh->dim] * mesh->vertex[k / mesh->dim][k % mesh->dim];
    mesh->references++;
    PetscCall(MatGCASetMeshArrays(A, mesh->dim, mesh->nvertices, vertex, mesh->ncells, mesh->cell, NULL));
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(PetscFree(vertex));
    PetscCall(Assemble(A));
    PetscCall(CreatePC(A, &pc));
    PetscCall(CheckSolvesWith(A, pc, problems[p].type, 20));
    PetscCheck(((GCAPC *)pc->data)->variant == &GCAPCHierarchical, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s kept a cheap form",
               problems[p].options);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* K - M/2 + i V for the complex combined-field equation, and its real counterpart. */
static PetscErrorCode CombinedField(void)
{
  Mat V, K;

#if defined(PETSC_USE_COMPLEX)
  PetscCall(CreateOperator("-mat_gca_kernel helmholtz -mat_gca_wavenumber 3.14159", &V));
  PetscCall(CreateOperator(
    "-mat_gca_kernel helmholtz -mat_gca_wavenumber 3.14159 -mat_gca_operator double -mat_gca_mass 0.5", &K));
  PetscCall(MatAXPY(K, -PETSC_i * PETSC_PI, V, DIFFERENT_NONZERO_PATTERN));
#else
  PetscCall(CreateOperator("", &V));
  PetscCall(CreateOperator("-mat_gca_operator double -mat_gca_mass 0.5", &K));
  PetscCall(MatAXPY(K, 3, V, DIFFERENT_NONZERO_PATTERN));
#endif
  PetscCall(CheckSolves(K, KSPGMRES, 12));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&V));
  return PETSC_SUCCESS;
}

/* Rank 1 owns nothing, and the shared one has two threads. */
static PetscErrorCode SameOnAnyLayout(void)
{
  PetscMPIInt rank, size;
  Mat         A[2];
  Vec         x[2], y[2], gathered;
  VecScatter  scatter;
  PC          pc;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  const PetscInt rows = rank == 0 ? 512 - 5 * PetscMax(size - 2, 0) : rank == 1 ? 0 : 5;

  PetscCall(CreateUnassembled(PETSC_COMM_SELF, "", &A[0]));
  PetscCall(CreateUnassembled(PETSC_COMM_WORLD, "-mat_gca_threads 2", &A[1]));
  PetscCall(MatSetSizes(A[1], rows, rows, 512, 512));
  for (int k = 0; k < 2; k++) {
    PetscCall(Assemble(A[k]));
    PetscCall(MatCreateVecs(A[k], &x[k], &y[k]));
    PetscCall(Randomize(x[k], 4, 0));
    PetscCall(CreatePC(A[k], &pc));
    PetscCall(PCApply(pc, x[k], y[k]));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(VecScatterCreateToAll(y[1], &scatter, &gathered));
  PetscCall(VecScatterBegin(scatter, y[1], gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, y[1], gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(CheckClose(gathered, y[0], 1e-14));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&gathered));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&x[k]));
    PetscCall(VecDestroy(&y[k]));
    PetscCall(MatDestroy(&A[k]));
  }
  return PETSC_SUCCESS;
}

/* The double layer on a plane is the zero matrix. */
static PetscErrorCode SingularSystemsStayFinite(void)
{
  const char *const options[] = {"-mat_gca_operator double -mat_gca_shape square -mat_gca_resolution 12",
                                 "-mat_gca_operator double -mat_gca_mass 0.5 -mat_gca_resolution 3"};

  for (int k = 0; k < 2; k++) {
    Mat       A;
    PC        pc;
    Vec       x, y;
    PetscReal norm;

    PetscCall(CreateOperator(options[k], &A));
    PetscCall(CreatePC(A, &pc));
    PetscCall(MatCreateVecs(A, &x, &y));
    PetscCall(Randomize(x, 5, 0));
    PetscCall(PCApply(pc, x, y));
    PetscCall(VecNorm(y, NORM_2, &norm));
    Check(norm > 0);
    CheckAtMost(norm, 1e4);
    PetscCall(VecDestroy(&y));
    PetscCall(VecDestroy(&x));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode BlocksAndSubmatrices(void)
{
  const char *const options[] = {"", "-mat_gca_operator hypersingular -mat_gca_mass 1"};

  for (int k = 0; k < 2; k++) {
    Mat      A, part;
    IS       rows;
    PetscInt first, last;

    PetscCall(CreateOperator(options[k], &A));
    PetscCall(MatGetDiagonalBlock(A, &part));
    PetscCall(CheckSolves(part, KSPCG, 18));
    PetscCall(MatGetOwnershipRange(A, &first, &last));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (last - first) * 3 / 4, first, 1, &rows));
    PetscCall(MatCreateSubMatrix(A, rows, rows, MAT_INITIAL_MATRIX, &part));
    PetscCall(CheckSolves(part, KSPCG, 18));
    PetscCall(MatDestroy(&part));
    PetscCall(ISDestroy(&rows));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Jacobi on the near field is Jacobi, and a setter takes effect after set-up. */
static PetscErrorCode NearField(void)
{
  Mat A;
  PC  pc, inner;
  Vec x, y;

  PetscCall(CreateOperator("", &A));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCGCASetType(pc, PC_GCA_NEAR));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, 60));
  PetscCall(PCGCAGetNearPC(pc, &inner));
  PetscCall(PCSetType(inner, PCJACOBI));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatGetDiagonal(A, x));
  PetscCall(PCApply(pc, x, y));
  PetscCall(VecSet(x, 1));
  PetscCall(CheckClose(y, x, 1e-4));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static PetscErrorCode Mistakes(void)
{
  Mat A, other;
  PC  pc;

  PetscCall(CreateOperator("-mat_gca_resolution 2", &A));
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCGCASetNeighbors(pc, -1), "-pc_gca_neighbors");
  CheckFails(PCGCASetTolerance(pc, 2), "-pc_gca_rtol");
  PetscCall(PCGCASetType(pc, PC_GCA_OPPOSITE));
  CheckFails(PCSetUp(pc), "hypersingular");
  PetscCall(PCGCASetType(pc, PC_GCA_AUTO));
  PetscCall(MatGCACreateMassMatrix(A, &other));
  PetscCall(PCSetOperators(pc, other, other));
  CheckFails(PCSetUp(pc), "aij");
  PetscCall(MatDestroy(&other));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 32, 32, NULL, &other));
  PetscCall(PCSetOperators(pc, other, other));
  CheckFails(PCSetUp(pc), "-st_matmode shell");
  PetscCall(MatDestroy(&other));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(CheckSolvesWith(A, pc, KSPCG, 4));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(CreateOperator("-mat_gca_resolution 2 -mat_gca_col_space p1", &A));
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCSetUp(pc), "square");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"every operator", EveryOperator},
  {"hard meshes", HardMeshes},
  {"follows its matrix", FollowsItsMatrix},
  {"a shift into the spectrum leaves the factors regular", InsideTheSpectrum},
  {"auto takes the hierarchical form where the cheap ones are weak", AutomaticWhereTheCheapFormsAreWeak},
  {"combined field", CombinedField},
  {"same on any layout", SameOnAnyLayout},
  {"singular systems stay finite", SingularSystemsStayFinite},
  {"blocks and submatrices", BlocksAndSubmatrices},
  {"near field", NearField},
  {"mistakes", Mistakes},
};
CHECK_MAIN(cases)
