/* MatCreateGCA(). It stands above the matrix since, like PETSc's own constructors, it registers the package. */
#include "base/error.h"
#include "mat/options.h"
#include <petscgca.h>
#include <petsc/private/matimpl.h>

/* MatSetFromOptions() would let -mat_type, which may be meant for other matrices, change the type. */
static PetscErrorCode ReadOwnOptions(Mat A)
{
  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)A);
  PetscCall(GCAMatSetFromOptions(A, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(Mat A, const char mesh_file[], MatGCAKernel kernel, PetscScalar wavenumber,
                               MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, PetscReal rtol)
{
  PetscFunctionBegin;
  if (mesh_file) PetscCall(MatGCASetMeshFile(A, mesh_file));
  if (kernel) PetscCall(MatGCASetKernel(A, kernel));
  PetscCall(MatGCASetWavenumber(A, wavenumber));
  PetscCall(MatGCASetOperator(A, op));
  PetscCall(MatGCASetSpaces(A, rows, cols));
  if (rtol != (PetscReal)PETSC_DEFAULT && rtol != (PetscReal)PETSC_DECIDE) PetscCall(MatGCASetTolerance(A, rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Mat A, const char prefix[])
{
  PetscFunctionBegin;
  PetscCall(MatSetOptionsPrefix(A, prefix));
  PetscCall(ReadOwnOptions(A));
  PetscCall(MatSetUp(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateGCA(MPI_Comm comm, const char prefix[], const char mesh_file[], MatGCAKernel kernel,
                            PetscScalar wavenumber, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols,
                            PetscReal rtol, Mat *A)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(A, comm, PETSC_ERR_ARG_NULL, "The place for the matrix is NULL");
  *A = NULL;
  PetscCall(PetscGCAInitializePackage());
  PetscCall(MatCreate(comm, A));
  ierr = MatSetType(*A, MATGCA);
  if (!ierr) ierr = GCAAgreeOnError(comm, Describe(*A, mesh_file, kernel, wavenumber, op, rows, cols, rtol));
  if (!ierr) ierr = Build(*A, prefix);
  if (ierr) PetscCall(MatDestroy(A));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
