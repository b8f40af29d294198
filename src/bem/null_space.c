/* The null spaces that follow from the geometry: one vector for each closed part. */
#include "bem/bem.h"

/* Each vector is as long as the operator, so for more parts their memory would rival its own. */
enum {
  MOST_VECTORS = 100
};

/* Numbers the parts without a rim from 0, and gives the others -1. */
static PetscInt NumberClosedParts(const GCAMesh *mesh, PetscInt number[])
{
  PetscInt count = 0;

  for (PetscInt p = 0; p < mesh->findings.nparts; p++) number[p] = 0;
  for (PetscInt k = 0; k < mesh->dim * mesh->ncells; k++)
    if (mesh->rim[mesh->cell[k]]) number[mesh->part[k / mesh->dim]] = -1;
  for (PetscInt p = 0; p < mesh->findings.nparts; p++)
    if (!number[p]) number[p] = count++;
  return count;
}

/* The normal field on one part if the density is a vector, and otherwise 1. */
static PetscErrorCode FillVector(const GCASpace *space, const PetscInt number[], PetscInt which, Vec vector)
{
  PetscInt     first, last;
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(vector, &first, &last));
  PetscCall(VecGetArrayWrite(vector, &value));
  for (PetscInt i = first; i < last; i++) {
    int            shape;
    const PetscInt cell     = GCASpaceSupportCell(space, i / space->bs, 0, &shape);
    PetscReal      field[3] = {1, 1, 1};

    value[i - first] = 0;
    if (number[space->mesh->part[cell]] != which) continue;
    if (space->bs > 1) (void)GCACellNormal(space->mesh, cell, field);
    value[i - first] = field[i % space->bs];
  }
  PetscCall(VecRestoreArrayWrite(vector, &value));
  PetscCall(VecNormalize(vector, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasNullSpace(const GCAProblem *problem, const GCASingularity *g, const GCAMeshFindings *findings)
{
  if (problem->mass != 0.0 || problem->space[GCA_ROWS] != problem->space[GCA_COLS]) return PETSC_FALSE;
  if (problem->op == GCA_BEM_HYPERSINGULAR) return (PetscBool)(g->decay[0] == 0 && g->decay[1] == 0);
  /* The columns of (I + r r^T / r^2) / r have no divergence. */
  return (PetscBool)(g->dyadic != 0 && g->dyadic == g->screened && problem->space[GCA_COLS] == GCA_P0 && findings->manifold && findings->consistent);
}

PetscErrorCode GCAProblemCreateNullSpace(const GCAProblem *problem, const GCAMesh *mesh, Vec model, MatNullSpace *null_space)
{
  GCAKernel kernel;
  GCASpace  space;
  PetscInt  count, *number;
  Vec      *vectors;

  PetscFunctionBegin;
  *null_space = NULL;
  PetscCall(GCAProblemGetKernel(problem, &kernel));
  if (!HasNullSpace(problem, &kernel.g, &mesh->findings)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(mesh->findings.nparts, &number));
  count = NumberClosedParts(mesh, number);
  if (count > 0 && count <= MOST_VECTORS) {
    PetscCall(GCAProblemCreateSpace(problem, mesh, GCA_COLS, &space));
    PetscCall(VecDuplicateVecs(model, count, &vectors));
    for (PetscInt k = 0; k < count; k++) PetscCall(FillVector(&space, number, k, vectors[k]));
    PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)model), PETSC_FALSE, count, vectors, null_space));
    PetscCall(VecDestroyVecs(count, &vectors));
    PetscCall(GCASpaceDestroy(&space));
  }
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}
