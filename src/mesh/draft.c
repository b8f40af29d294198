#include "mesh/draft.h"
#include "mesh/match.h"

#define CheckRoom(draft, list, what)                                                                                                                           \
  PetscCheck((list)->count < GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s: more than the limit of %d " what, (draft)->source, GCA_MESH_MAX_COUNT)

PetscErrorCode GCADraftAddVertex(GCADraft *draft, GCAPoint point)
{
  CheckRoom(draft, &draft->vertices, "vertices");
  for (int d = 0; d < 3; d++) point.x[d] += 0.0; /* -0 becomes 0, so that equal points have equal bytes */
  GCAListAppend(&draft->vertices, point);
  return PETSC_SUCCESS;
}

PetscErrorCode GCADraftAddCell(GCADraft *draft, int ncorners, const int32_t corners[], int32_t label)
{
  GCADraftCells *cells = ncorners == 2 ? &draft->segments : &draft->triangles;

  CheckRoom(draft, cells, "cells");
  GCAListAppend(cells, (GCADraftCell){{corners[0], corners[1], corners[ncorners - 1]}, label, (int32_t)cells->count});
  return PETSC_SUCCESS;
}

PetscErrorCode GCADraftAddVolume(GCADraft *draft, int ncorners, const int32_t corners[], int32_t label)
{
  static const struct {
    int           nfaces;
    unsigned char face[6][4]; /* turning outward */
  } solids[] = {
    [4] = {4, {{1, 2, 3, 3}, {0, 3, 2, 2}, {0, 1, 3, 3}, {0, 2, 1, 1}}},
    [5] = {5, {{0, 3, 2, 1}, {0, 1, 4, 4}, {1, 2, 4, 4}, {2, 3, 4, 4}, {3, 0, 4, 4}}},
    [6] = {5, {{0, 2, 1, 1}, {3, 4, 5, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
    [8] = {6, {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}},
  };

  CheckRoom(draft, &draft->faces, "faces of volume elements");
  for (int f = 0; f < solids[ncorners].nfaces; f++) {
    const unsigned char *k = solids[ncorners].face[f];

    GCAListAppend(&draft->faces, (GCADraftFace){{corners[k[0]], corners[k[1]], corners[k[2]], corners[k[3]]}, label});
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddLoneFaces(GCADraft *draft, int32_t keys[], int32_t first[])
{
  const size_t count = draft->faces.count;

  PetscFunctionBegin;
  for (size_t f = 0; f < count; f++) {
    int32_t  *key   = memcpy(&keys[4 * f], draft->faces.item[f].corner, 4 * sizeof(*keys));
    const int width = key[2] == key[3] ? 3 : 4;

    GCASortKey(width, key);
    key[3] = key[width - 1];
  }
  PetscCall(GCAMatchIndices(count, 4, keys, draft->vertices.count, first));
  for (size_t f = 0; f < count; f++)
    if (first[f] != (int32_t)f) first[first[f]] = -1;
  for (size_t f = 0; f < count; f++) {
    const GCADraftFace *face = &draft->faces.item[f];
    const char         *fault;

    if (first[f] != (int32_t)f) continue;
    for (int k = 0; k < (face->corner[2] == face->corner[3] ? 3 : 4); k++) GCAListAppend(&draft->polygon, face->corner[k]);
    PetscCall(GCADraftAddPolygon(draft, face->label, &fault));
    PetscCheck(!fault, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s: a face of a volume element %s", draft->source, fault);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftAddBoundary(GCADraft *draft)
{
  int32_t       *keys, *first;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(4 * draft->faces.count, &keys, draft->faces.count, &first));
  ierr = AddLoneFaces(draft, keys, first);
  PetscCall(PetscFree2(keys, first));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
