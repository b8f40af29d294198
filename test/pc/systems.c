/* Solving with merged sums and block systems. ranks: 1 3 */
#include "support/preconditioned.h"
#include "support/systems.h"

/* Beyond these the automatic choice gives a cheap preconditioner up (docs/solvers.md). */
enum {
  MOST_ITERATIONS = 30
};

static PetscErrorCode Defaults(void)
{
  const SystemKind kinds[] = {SYSTEM_BURTON_MILLER, SYSTEM_DIELECTRIC, SYSTEM_TRANSMISSION, SYSTEM_COUPLED};
  GCAMesh         *cube;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 6, &cube));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    Mat A;

    CheckRow("%s", SystemNames[kinds[k]]);
    PetscCall(SystemCreate(kinds[k], &(SystemSettings){cube, 1, "-mat_gca_rtol 1e-4"}, &A));
    PetscCall(CheckSolves(A, KSPGMRES, MOST_ITERATIONS));
    if (kinds[k] == SYSTEM_DIELECTRIC) PetscCall(CheckSolves(A, KSPMINRES, MOST_ITERATIONS));
    PetscCall(MatDestroy(&A));
  }
  return GCAMeshDestroy(&cube);
}

/* The matrix has as many negative eigenvalues as V has rows, since the other block's Schur complement is definite. */
static PetscErrorCode Direct(void)
{
  GCAMesh *cube;
  Mat      A, factor;
  PC       pc;
  PetscInt negative, zero;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 6, &cube));
  PetscCall(SystemCreate(SYSTEM_COUPLED, &(SystemSettings){cube, 1, "-mat_gca_rtol 1e-4"}, &A));
  PetscCall(CreatePC(A, &pc) || PCSetType(pc, PCCHOLESKY));
  PetscCall(CheckSolvesWith(A, pc, KSPGMRES, 1));
  PetscCall(PCFactorGetMatrix(pc, &factor) || MatGetInertia(factor, &negative, &zero, NULL));
  Check(negative == cube->ncells && zero == 0);
  return PCDestroy(&pc) || MatDestroy(&A) || GCAMeshDestroy(&cube);
}

static PetscErrorCode FieldSplit(void)
{
  const char   recipe[] = "-pc_type fieldsplit -pc_fieldsplit_type multiplicative -fieldsplit_ksp_type preonly "
                          "-fieldsplit_pc_type gca";
  PetscOptions options;
  GCAMesh     *cube;
  Mat          nest;
  PC           pc;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 6, &cube));
  PetscCall(SystemCreateParts(SYSTEM_TRANSMISSION, &(SystemSettings){cube, 1, "-mat_gca_rtol 1e-4"}, &nest));
  PetscCall(PushOptions(recipe, &options));
  PetscCall(CreatePC(nest, &pc) || PCSetFromOptions(pc));
  PetscCall(CheckSolvesWith(nest, pc, KSPGMRES, MOST_ITERATIONS));
  PetscCall(PCDestroy(&pc) || PopOptions(&options));
  PetscCall(CreatePC(nest, &pc) || PCSetType(pc, PCGCA));
  CheckFails(PCSetUp(pc), "MatConvert()");
  PetscCall(PCDestroy(&pc));
  return MatDestroy(&nest) || GCAMeshDestroy(&cube);
}

static const CheckCase cases[] = {
  {"the default preconditioner takes few iterations", Defaults},
  {"the direct solver takes finite and boundary elements together", Direct},
  {"fieldsplit takes a nest, and gca says how to convert it", FieldSplit},
};

CHECK_MAIN(cases)
