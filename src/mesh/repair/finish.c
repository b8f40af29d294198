#include "mesh/repair/finish.h"
#include "mesh/containers/match.h"
#include "mesh/repair/repair.h"

static PetscErrorCode FlattenCurve(GCADraft *draft)
{
  PetscFunctionBegin;
  PetscCheck(GCADraftIsFlat(draft, &draft->segments), PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s: there are only lines, and they leave the plane z = 0. For a surface, save its triangles (in Gmsh, "
             "mesh in 2D and put the surface in a physical group)",
             draft->source);
  for (size_t c = 0; c < draft->segments.count; c++)
    for (int k = 0; k < 2; k++) draft->vertices.item[draft->segments.item[c].corner[k]].x[2] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves each corner to the least vertex of its set. */
static void JoinCorners(int32_t twin[], size_t count, GCADraftCell cell[])
{
  for (size_t c = 0; c < count; c++)
    for (int k = 0; k < 3; k++) cell[c].corner[k] = GCASetFind(twin, cell[c].corner[k]);
}

static PetscErrorCode FindTwins(GCARepair *r, PetscBool distinct, size_t *count)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(r->nvertices, &r->twin));
  for (size_t v = 0; v < r->nvertices; v++) r->twin[v] = (int32_t)v;
  if (!distinct) PetscCall(GCAMatchBytes(r->nvertices, sizeof(*r->vertex), r->vertex, r->twin));
  for (size_t v = 0; v < r->nvertices; v++) *count += r->twin[v] != (int32_t)v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Repair(GCARepair *r, GCADraftCells *given, PetscBool soup, PetscBool join)
{
  size_t ntwins = 0;

  PetscFunctionBegin;
  PetscCall(FindTwins(r, soup, &ntwins));
  if (join && ntwins) JoinCorners(r->twin, given->count, given->item);
  r->has_twins = !join && ntwins ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(GCARepairOrderCells(r, given->item));
  PetscCall(PetscMalloc1(r->dim * r->ncells, &r->mate));
  PetscCall(PetscCalloc2(r->ncells, &r->state, r->ncells, &r->flip));
  PetscCall(GCARepairRemoveCells(r));
  PetscCall(GCARepairConnect(r));
  if (r->has_twins) PetscCall(GCARepairConnectSeams(r));
  if (soup || join) PetscCall(GCARepairJoinRims(r));
  if (r->repairs.joined) {
    JoinCorners(r->twin, given->count, given->item);
    JoinCorners(r->twin, r->ncells, r->cell);
    PetscCall(GCARepairRemoveCells(r));
    PetscCall(GCARepairConnect(r));
  }
  if (join) r->repairs.joined += (PetscInt)ntwins;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(GCADraft *draft, const GCAMeshOptions *options, GCARepair *r, GCAMesh **mesh)
{
  GCADraftCells *cells;
  GCADraftChoice choice;

  PetscFunctionBegin;
  if (draft->soup) PetscCall(GCADraftCondense(draft, PETSC_TRUE));
  PetscCall(PetscFree(draft->distinct.slot));
  PetscCall(GCADraftChoose(draft, options, &choice));
  if (choice.cell_dim == 1) PetscCall(FlattenCurve(draft));
  cells = choice.cell_dim == 1 ? &draft->segments : &draft->triangles;
  PetscCheck(
    cells->count, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
    "%s: the elements have no boundary, as none of their faces occurs just once. Check for elements that repeat a node",
    draft->source);
  PetscCall(GCAMeshCheckSize((double)cells->count, draft->source, "Use a coarser mesh."));
  *r = (GCARepair){.dim                   = choice.cell_dim + 1,
                   .nvertices             = draft->vertices.count,
                   .ncells                = cells->count,
                   .vertex                = draft->vertices.item,
                   .repairs.first_removed = -1};
  PetscCall(Repair(r, cells, draft->soup, options->join));
  /* A boundary has no orientation of its own to keep or repair. */
  PetscCall(GCARepairOrient(r, choice.boundary ? PETSC_FALSE : options->keep_orientation));
  PetscCall(GCARepairMakeMesh(r, cells, draft->source, mesh));
  if (choice.boundary) (*mesh)->repairs.flipped = 0;
  (*mesh)->notes.omitted = choice.omitted;
  PetscCall(GCADraftNameLabels(draft, choice.label_dim, *mesh));
  PetscCall(GCARepairStateGroups(r, draft, cells, *mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeDraft(GCADraft *draft)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < draft->names.count; i++) PetscCall(PetscFree(draft->names.item[i].text));
  PetscCall(PetscFree(draft->names.item));
  PetscCall(PetscFree(draft->vertices.item));
  PetscCall(PetscFree(draft->triangles.item));
  PetscCall(PetscFree(draft->segments.item));
  PetscCall(PetscFree(draft->volumes.item));
  PetscCall(PetscFree(draft->faces.item));
  PetscCall(PetscFree(draft->borders.item));
  PetscCall(PetscFree(draft->labelled.item));
  PetscCall(PetscFree(draft->label_sets.item));
  PetscCall(PetscFree(draft->polygon.item));
  PetscCall(PetscFree(draft->distinct.slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftFinish(GCADraft *draft, PetscErrorCode filling, const GCAMeshOptions *options, GCAMesh **mesh)
{
  static const GCAMeshOptions defaults = {0};
  GCARepair                   r        = {0};
  PetscErrorCode              ierr     = filling;

  PetscFunctionBegin;
  *mesh = NULL;
  if (!ierr) ierr = Finish(draft, options ? options : &defaults, &r, mesh);
  PetscCall(PetscFree2(r.cell, r.position));
  PetscCall(PetscFree(r.twin));
  PetscCall(PetscFree(r.node));
  PetscCall(PetscFree(r.mate));
  PetscCall(PetscFree2(r.state, r.flip));
  PetscCall(FreeDraft(draft));
  if (ierr) PetscCall(GCAMeshDestroy(mesh));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
