/* Operations that a MATGCA cannot offer. Each says what to do instead. */
#include "mat/ops/install.h"
#include "mat/state/state.h"

static PetscErrorCode SetValues(Mat A, PETSC_UNUSED PetscInt m, PETSC_UNUSED const PetscInt rows[],
                                PETSC_UNUSED PetscInt n, PETSC_UNUSED const PetscInt cols[],
                                PETSC_UNUSED const PetscScalar values[], PETSC_UNUSED InsertMode mode)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  /* Undo what MatSetValues() did before it came here. */
  A->insertmode = NOT_SET_VALUES;
  A->assembled  = !gca->stale;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP,
          "MatSetValues() cannot change a gca matrix, whose entries are integrals. Put the values in a MATAIJ and add "
          "it with MatAXPY(), or use MatShift(), MatZeroRows() or MatConvert()");
}

static PetscErrorCode Relax(Mat A, PETSC_UNUSED Vec b, PETSC_UNUSED PetscReal omega, PETSC_UNUSED MatSORType type,
                            PETSC_UNUSED PetscReal shift, PETSC_UNUSED PetscInt sweeps,
                            PETSC_UNUSED PetscInt local_sweeps, PETSC_UNUSED Vec x)
{
  SETERRQ(GCAMatComm(A), PETSC_ERR_SUP,
          "SOR needs stored rows, which a gca matrix does not have. Use -pc_type gca, or SOR on the near field: "
          "-pc_type gca -pc_gca_type near -near_pc_type sor");
}

static PetscErrorCode Conjugate(Mat A)
{
  SETERRQ(GCAMatComm(A), PETSC_ERR_SUP,
          "A gca matrix cannot be conjugated. Use MatCreateHermitianTranspose(), which has all products and stores "
          "nothing. For MatAXPY(), wrap that in MatCreateComposite()");
}

/* Solvers ask before they choose an operation that they can do without, as SLEPc's SVD does with the transpose, which a
   sum with a shell lacks. */
static PetscErrorCode HasOperation(Mat A, MatOperation operation, PetscBool *has)
{
  const PetscBool refused = operation == MATOP_SET_VALUES || operation == MATOP_SOR || operation == MATOP_CONJUGATE ||
                            operation == MATOP_TRANSPOSE;
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *has = !refused && ((void **)A->ops)[operation];
  /* Without blocks, PETSc's default on several processes is no preconditioner instead of block Jacobi. */
  if (operation == MATOP_GET_DIAGONAL_BLOCK && GCASumHasDerivedTerm(&gca->sum)) *has = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallRefusals(Mat A)
{
  A->ops->setvalues    = SetValues;
  A->ops->sor          = Relax;
  A->ops->conjugate    = Conjugate;
  A->ops->hasoperation = HasOperation;
}
