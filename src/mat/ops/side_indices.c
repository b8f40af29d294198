/* Where the unknowns of a side lie in the whole mesh: on which labels, on the rim, and at which of its numbers. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/side_space.h"
#include "mat/steps/sides.h"
#include "space/types.h"

/* The number in the whole mesh of the cell, vertex or corner that a node stands for. */
static PetscInt LocateInWhole(const GCASpace *space, const GCASubmesh *submesh, GCAMeshPlace place, PetscInt node)
{
  int            shape;
  const PetscInt cell = GCASpaceSupportCell(space, node, 0, &shape);

  return GCASubmeshLocate(submesh, place, cell, shape);
}

static PetscErrorCode CreateRim(const GCASpace *space, PetscLayout map, IS *rim)
{
  PetscInt  count = 0;
  PetscInt *indices;

  PetscFunctionBegin;
  PetscCheck(space->type->continuous, map->comm, PETSC_ERR_ARG_WRONG, "Only the space %s has unknowns on the rim",
             GCAUsualSpaceType(PETSC_TRUE)->name);
  PetscCall(PetscMalloc1(map->n, &indices));
  for (PetscInt i = map->rstart; i < map->rend && space->rim; i++)
    if (space->rim[i / space->bs]) indices[count++] = i;
  GCACallUnviewed(ISCreateGeneral(map->comm, count, indices, PETSC_COPY_VALUES, rim));
  PetscCall(PetscFree(indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateRimIS(Mat A, MatGCASide side, IS *rim)
{
  GCASpace space;

  PetscFunctionBegin;
  PetscCall(GCAMatCreateSpace(A, side, &space, NULL));
  PetscCall(GCAFinishWithSpace(CreateRim(&space, GCAMatLayout(A, side), rim), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the labelled submesh has this cell or vertex of the whole. */
static PetscErrorCode Has(const GCASubmesh *labelled, GCAMeshPlace place, PetscInt number, PetscBool rim, bool *has)
{
  const PetscInt *list = place == GCA_AT_CELLS ? labelled->cell : labelled->vertex;
  PetscInt        own  = number;

  PetscFunctionBegin;
  if (list) PetscCall(PetscFindInt(number, GCAMeshCount(labelled->mesh, place), list, &own));
  *has = own >= 0 && (rim || place == GCA_AT_CELLS || !labelled->mesh->rim[own]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLabelled(Mat A, GCASide side, const GCASpace *space, const GCASubmesh *submesh,
                                     const char labels[], PetscBool rim, IS *is)
{
  const GCAMeshPlace place = space->type->continuous ? GCA_AT_VERTICES : GCA_AT_CELLS;
  PetscLayout        map   = GCAMatLayout(A, side);
  PetscInt           count = 0;
  PetscInt          *indices;
  GCASubmesh        *labelled;

  PetscFunctionBegin;
  PetscCall(GCAMatGetSubmesh(A, side, labels, &labelled));
  PetscCall(PetscMalloc1(map->n, &indices));
  for (PetscInt i = map->rstart; i < map->rend && labelled; i++) {
    bool has = false;

    PetscCall(Has(labelled, place, LocateInWhole(space, submesh, place, i / space->bs), rim, &has));
    if (has) indices[count++] = i;
  }
  GCACallUnviewed(ISCreateGeneral(map->comm, count, indices, PETSC_COPY_VALUES, is));
  PetscCall(ISSetBlockSize(*is, space->bs));
  PetscCall(PetscFree(indices));
  PetscCall(GCASubmeshDestroy(&labelled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateLabelIS(Mat A, MatGCASide side, const char labels[], PetscBool rim, IS *is)
{
  const GCASubmesh *submesh;
  GCASpace          space;

  PetscFunctionBegin;
  PetscCheck(labels, GCAMatComm(A), PETSC_ERR_ARG_NULL, "MatGCACreateLabelIS() takes a string, not NULL");
  PetscCall(GCACheckSameOnAll(GCAMatComm(A), 1, &(GCANamedValue){"the labels", labels, strlen(labels)}));
  PetscCall(GCAMatCreateSpace(A, side, &space, &submesh));
  PetscCall(GCAFinishWithSpace(CreateLabelled(A, side, &space, submesh, labels, rim, is), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRestriction(const GCASpace *space, const GCASubmesh *submesh, PetscLayout map, Mat *R)
{
  const GCAMeshPlace place = space->type->place;
  const PetscInt     bs    = space->bs;

  PetscFunctionBegin;
  PetscCall(MatCreate(map->comm, R));
  PetscCall(MatSetSizes(*R, map->n, PETSC_DECIDE, map->N, bs * GCAMeshCount(submesh->whole, place)));
  PetscCall(MatSetBlockSizes(*R, bs, bs));
  PetscCall(MatSetType(*R, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*R, 1, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*R, 1, NULL, 1, NULL));
  for (PetscInt i = map->rstart; i < map->rend; i++)
    PetscCall(MatSetValue(*R, i, bs * LocateInWhole(space, submesh, place, i / bs) + i % bs, 1, INSERT_VALUES));
  PetscCall(GCAAssembleHelper(*R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateRestriction(Mat A, MatGCASide side, Mat *R)
{
  const GCASubmesh *submesh;
  GCASpace          space;

  PetscFunctionBegin;
  PetscCall(GCAMatCreateSpace(A, side, &space, &submesh));
  PetscCall(GCAFinishWithSpace(CreateRestriction(&space, submesh, GCAMatLayout(A, side), R), &space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
