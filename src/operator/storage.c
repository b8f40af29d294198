#include "operator/plan.h"

PetscErrorCode GCAOperatorCreate(MPI_Comm comm, GCAIsa isa, GCAOperator **op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  (*op)->isa = isa;
  PetscCall(PetscCommDuplicate(comm, &(*op)->comm, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorAllocate(GCAOperator *op)
{
  const PetscInt nclusters = op->tree.nclusters;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < op->tree.nsides; s++) {
    PetscCall(PetscMalloc1(op->tree.cluster[0].size[s], &op->weight[s]));
    PetscCall(PetscCalloc3(nclusters, &op->basis[s].rank, nclusters, &op->basis[s].leaf, nclusters, &op->basis[s].transfer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorAddPanels(GCAOperator *op, PetscInt count, GCAPanel **panels)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc(((size_t)op->npanels + count + 1) * sizeof(GCAPanel), &op->panel));
  *panels = op->panel + op->npanels;
  op->npanels += count;
  PetscCall(PetscArrayzero(*panels, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorDestroy(GCAOperator **op)
{
  PetscFunctionBegin;
  if (!*op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAPlanDestroy(&(*op)->plan));
  PetscCall(GCAPoolDestroy(&(*op)->pool));
  PetscCall(PetscFree((*op)->panel));
  for (int s = 0; s < 2; s++) {
    PetscCall(PetscFree((*op)->weight[s]));
    PetscCall(PetscFree3((*op)->basis[s].rank, (*op)->basis[s].leaf, (*op)->basis[s].transfer));
  }
  PetscCall(GCAPartitionDestroy(&(*op)->partition));
  PetscCall(GCATreeDestroy(&(*op)->tree));
  PetscCall(PetscCommDestroy(&(*op)->comm));
  PetscCall(PetscFree(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
