/* How many iterations PCGCA takes, on each operator and on hard problems. ranks: 1 3 */
#include "mat/state/state.h"
#include "pc/pcgca.h"
#include "support/factors.h"
#include "support/hard_meshes.h"
#include "support/preconditioned.h"

static PetscBool IsHierarchical(PC pc)
{
  return (PetscBool)(((GCAPC *)pc->data)->variant == &GCAPCHierarchical);
}

/* The cheap forms must do this themselves: the automatic choice would hide a weak one behind the hierarchical form. */
static PetscErrorCode EveryOperator(void)
{
  const struct {
    const char *options;
    KSPType     type;
    PetscInt    most;
  } problems[] = {
    {"-mat_gca_resolution 16", KSPCG, ITERATIONS_SPHERE},
    {"-mat_gca_resolution 1", KSPCG, ITERATIONS_INVERTED},
    {"-mat_gca_row_space p1 -mat_gca_col_space p1 -mat_gca_resolution 10", KSPCG, ITERATIONS_SCALAR},
    {"-mat_gca_kernel yukawa -mat_gca_wavenumber 3", KSPCG, ITERATIONS_SCALAR},
    {"-mat_gca_kernel lame -mat_gca_resolution 6", KSPCG, ITERATIONS_VECTOR},
    {"-mat_gca_kernel stokes -mat_gca_resolution 6", KSPCG, ITERATIONS_VECTOR},
    {"-mat_gca_kernel stokes -mat_gca_resolution 2", KSPCG, ITERATIONS_INVERTED},
    {"-mat_gca_kernel biharmonic -mat_gca_rtol 1e-7", KSPGMRES, ITERATIONS_SCALAR},
    {"-mat_gca_operator double -mat_gca_mass -0.5 -mat_gca_shape cube -mat_gca_resolution 6", KSPGMRES,
     ITERATIONS_SCALAR},
    {"-mat_gca_operator hypersingular", KSPCG, ITERATIONS_WORST},
    {"-mat_gca_operator hypersingular -mat_gca_shape square -mat_gca_resolution 12", KSPCG, ITERATIONS_WORST},
    {"-mat_gca_shape circle -mat_gca_resolution 1500 -mat_gca_rtol 1e-8", KSPGMRES, ITERATIONS_SCALAR},
#if defined(PETSC_USE_COMPLEX)
    {"-mat_gca_kernel helmholtz -mat_gca_wavenumber 2", KSPGMRES, ITERATIONS_SCALAR},
    {"-mat_gca_kernel helmholtz -mat_gca_wavenumber 3.14159 -mat_gca_operator hypersingular", KSPGMRES,
     ITERATIONS_TRIAL},
#endif
  };

  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(problems); p++) {
    Mat A;
    PC  pc;

    CheckRow("%s", problems[p].options);
    PetscCall(CreateOperator(problems[p].options, &A));
    PetscCall(CreatePC(A, &pc));
    PetscCall(CheckSolvesWith(A, pc, problems[p].type, problems[p].most));
    Check(!IsHierarchical(pc));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Halving h doubles the condition numbers of V and W, and so would add 41% to the iterations. The manual's table
   grows by at most two iterations for each halving. */
static PetscErrorCode RefinementAddsFewIterations(void)
{
  const char *const operators[] = {"-mat_gca_operator single", "-mat_gca_operator hypersingular"};

  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(operators); o++) {
    PetscInt iterations[2];

    CheckRow("%s", operators[o]);
    for (int halvings = 0; halvings < 2; halvings++) {
      Mat A;
      PC  pc;

      PetscCall(CreateUnassembled(PETSC_COMM_WORLD, operators[o], &A));
      PetscCall(MatGCASetRefine(A, halvings));
      PetscCall(Assemble(A));
      PetscCall(CreatePC(A, &pc));
      PetscCall(SolveWith(A, pc, KSPCG, &iterations[halvings]));
      Check(!IsHierarchical(pc));
      PetscCall(PCDestroy(&pc));
      PetscCall(MatDestroy(&A));
    }
    CheckAtMost(iterations[1], iterations[0] + 2);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode HardMeshes(void)
{
  const HardMesh kinds[] = {HARD_GRADED, HARD_THIN, HARD_REMOTE};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    GCAMesh *mesh;
    Mat      A;

    CheckRow("%s", HardMeshNames[kinds[k]]);
    PetscCall(HardMeshCreate(kinds[k], 400, 5, &mesh));
    PetscCall(CreateUnassembled(PETSC_COMM_WORLD, "-mat_gca_rtol 1e-6", &A));
    PetscCall(SetMesh(A, mesh));
    PetscCall(GCAMeshDestroy(&mesh));
    PetscCall(Assemble(A));
    PetscCall(CheckSolves(A, KSPCG, ITERATIONS_TRIAL));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* A definite preconditioner leaves the eigenvalues of the rarer sign as outliers, and each may cost two iterations: one
   to remove it, and one to repair what that does to the others. */
static PetscErrorCode IterationsByInertia(Mat A, PetscInt *most)
{
  PetscInt negative, positive;
  Mat      F;

  PetscCall(FactorFromString(A, MAT_FACTOR_CHOLESKY, "", &F));
  PetscCall(MatGetInertia(F, &negative, NULL, &positive));
  *most = ITERATIONS_INDEFINITE + 2 * PetscMin(negative, positive);
  return MatDestroy(&F);
}

/* V - shift M, with many indefinite local systems. GMRES from the left sees only the preconditioned residual, and the
   true one must be as small. */
static PetscErrorCode InsideTheSpectrum(void)
{
  const PetscReal shifts[] = {0.14, 0.05, 0.01}, rtol = 1e-8;
  /* The two residuals differ by less than the preconditioner's condition number. A regular one has about that of V,
     which is above 40 on this mesh, and a residual that is spread over the spectrum meets less than half of it. */
  const PetscReal true_over_preconditioned = 20;
  Mat             V, M, A;
  Vec             x, b, product;
  KSP             ksp;
  PC              pc;

  PetscCall(CreateOperator("", &V));
  PetscCall(MatGCACreateMassMatrix(V, &M));
  PetscCall(MatCreateVecs(V, &x, &b));
  PetscCall(VecDuplicate(b, &product));
  PetscCall(Randomize(b, 9, 0.1));
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shifts); s++) {
    PetscInt most = 0, iterations;

    CheckRow("shift %g", (double)shifts[s]);
    PetscCall(MatDuplicate(V, MAT_COPY_VALUES, &A));
    PetscCall(MatAXPY(A, -shifts[s], M, DIFFERENT_NONZERO_PATTERN));
    PetscCall(IterationsByInertia(A, &most));
    PetscCall(CreatePC(A, &pc));
    PetscCall(PCGCASetType(pc, PC_GCA_FACTOR));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetPC(ksp, pc));
    PetscCall(KSPSetType(ksp, KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp, most));
    PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
    PetscCall(KSPSetTolerances(ksp, rtol, 0, PETSC_DEFAULT, most + 1));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    CheckAtMost(iterations, most);
    PetscCall(MatMult(A, x, product));
    CheckClose(product, b, true_over_preconditioned * rtol);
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

    CheckRow("%s", problems[p].options);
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
    PetscCall(CheckSolvesWith(A, pc, problems[p].type, ITERATIONS_TRIAL));
    Check(IsHierarchical(pc));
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
  PetscCall(CheckSolves(K, KSPGMRES, ITERATIONS_SCALAR));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&V));
  return PETSC_SUCCESS;
}

static PetscErrorCode BlocksAndSubmatrices(void)
{
  const char *const options[] = {"", "-mat_gca_operator hypersingular -mat_gca_mass 1"};

  for (int k = 0; k < 2; k++) {
    Mat      A, part;
    IS       rows;
    PetscInt first, last;

    CheckRow("options \"%s\"", options[k]);
    PetscCall(CreateOperator(options[k], &A));
    PetscCall(MatGetDiagonalBlock(A, &part));
    PetscCall(CheckSolves(part, KSPCG, ITERATIONS_WORST));
    PetscCall(MatGetOwnershipRange(A, &first, &last));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (last - first) * 3 / 4, first, 1, &rows));
    PetscCall(MatCreateSubMatrix(A, rows, rows, MAT_INITIAL_MATRIX, &part));
    PetscCall(CheckSolves(part, KSPCG, ITERATIONS_WORST));
    PetscCall(MatDestroy(&part));
    PetscCall(ISDestroy(&rows));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"every operator", EveryOperator},
  {"refinement adds few iterations", RefinementAddsFewIterations},
  {"hard meshes", HardMeshes},
  {"a shift into the spectrum leaves the factors regular", InsideTheSpectrum},
  {"auto takes the hierarchical form where the cheap ones are weak", AutomaticWhereTheCheapFormsAreWeak},
  {"combined field", CombinedField},
  {"blocks and submatrices", BlocksAndSubmatrices},
};
CHECK_MAIN(cases)
