#include "mesh/draft/draft.h"

enum {
  CONDENSED_AT_ONCE = 1024 /* vertices: enough for the table to fetch ahead, and few enough to stay in the cache */
};

#define CheckRoom(draft, list, what)                                                                                   \
  PetscCheck((list)->count < GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_SUP,                                       \
             "%s: more than the limit of %d " what, (draft)->source, GCA_MESH_MAX_COUNT)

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

GCADraftFace GCADraftFaceOfCell(int dim, const GCADraftCell *cell, int32_t label)
{
  return (GCADraftFace){{cell->corner[0], cell->corner[1], cell->corner[2], cell->corner[2]}, dim + 1, label};
}

PetscErrorCode GCADraftCondense(GCADraft *draft, PetscBool all)
{
  const size_t  known    = draft->distinct.count;
  const size_t  more     = draft->vertices.count - known;
  GCAIndexList *position = &draft->polygon; /* empty between cells */

  if (!all && more < CONDENSED_AT_ONCE) return PETSC_SUCCESS;
  PetscCall(GCAListReserve(position, more));
  PetscCall(GCAKeySetCondense(&draft->distinct, sizeof(GCAPoint), draft->vertices.item, more, position->item));
  draft->vertices.count = draft->distinct.count;
  for (; draft->ncondensed < draft->triangles.count; draft->ncondensed++) {
    int32_t *corner = draft->triangles.item[draft->ncondensed].corner;

    for (int k = 0; k < 3; k++) corner[k] = position->item[(size_t)corner[k] - known];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCADraftAddVolume(GCADraft *draft, int ncorners, const int32_t corners[], int32_t label)
{
  GCADraftVolume volume = {.ncorners = ncorners, .label = label};

  CheckRoom(draft, &draft->volumes, "volume elements");
  memcpy(volume.corner, corners, ncorners * sizeof(*corners));
  GCAListAppend(&draft->volumes, volume);
  return PETSC_SUCCESS;
}

PetscBool GCADraftIsFlat(const GCADraft *draft, const GCADraftCells *cells)
{
  const PetscReal rounding = 1e-13; /* of the extent in x and y: what turning a model into the plane leaves */
  PetscReal       extent   = 0;
  PetscReal       height   = 0;

  for (size_t c = 0; c < cells->count; c++)
    for (int k = 0; k < 3; k++) {
      const PetscReal *x = draft->vertices.item[cells->item[c].corner[k]].x;

      height = fmax(height, fabs(x[2]));
      extent = fmax(extent, fmax(fabs(x[0]), fabs(x[1])));
    }
  return height <= rounding * extent ? PETSC_TRUE : PETSC_FALSE;
}
