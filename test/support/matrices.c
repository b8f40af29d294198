#include "support/matrices.h"

PetscErrorCode PushOptions(const char text[], PetscOptions *options)
{
  PetscCall(PetscOptionsCreate(options));
  PetscCall(PetscOptionsInsertString(*options, text));
  return PetscOptionsPush(*options);
}

PetscErrorCode PopOptions(PetscOptions *options)
{
  PetscCall(PetscOptionsPop());
  return PetscOptionsDestroy(options);
}

PetscErrorCode SetFromString(Mat A, const char options[])
{
  PetscOptions   database;
  PetscErrorCode ierr;

  PetscCall(PushOptions(options, &database));
  ierr = MatSetFromOptions(A);
  PetscCall(PopOptions(&database));
  return ierr;
}

PetscErrorCode CreateEmpty(MPI_Comm comm, Mat *A)
{
  PetscCall(PetscGCAInitializePackage());
  PetscCall(MatCreate(comm, A));
  return MatSetType(*A, MATGCA);
}

PetscErrorCode CreateFromString(const char options[], Mat *A)
{
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  return SetFromString(*A, options);
}

PetscErrorCode SetMesh(Mat A, const GCAMesh *mesh)
{
  const PetscInt dim = mesh->dim;
  PetscReal     *coordinates;

  PetscCall(PetscMalloc1(dim * mesh->nvertices, &coordinates));
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    for (PetscInt d = 0; d < dim; d++) coordinates[dim * v + d] = mesh->vertex[v][d];
  PetscCall(MatGCASetMeshArrays(A, dim, mesh->nvertices, coordinates, mesh->ncells, mesh->cell, NULL));
  return PetscFree(coordinates);
}

PetscErrorCode Assemble(Mat A)
{
  PetscCall(MatSetUp(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode BuildFromString(MPI_Comm comm, const char options[], Mat *A)
{
  PetscCall(CreateEmpty(comm, A));
  PetscCall(SetFromString(*A, options));
  return Assemble(*A);
}
