/* From a draft to a mesh. */
#include "mesh/match.h"
#include "mesh/repair.h"

/* Triangles are the surface. Without any, the boundary of the volume elements is, and without those the segments are a curve. */
static PetscErrorCode ChooseCells(GCADraft *draft, const char selection[], int *element_dim)
{
  PetscFunctionBegin;
  *element_dim = draft->triangles.count ? 2 : draft->volumes.count ? 3 : 1;
  PetscCheck(*element_dim > 1 || draft->segments.count, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s: there are no triangles, polygons, volume elements or lines",
             draft->source);
  PetscCall(GCADraftSelect(draft, *element_dim, selection));
  if (*element_dim == 3) {
    PetscCall(GCADraftListFaces(draft));
    PetscCall(GCADraftAddBoundary(draft));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesher may leave rounding errors in z. */
static PetscErrorCode FlattenCurve(GCADraft *draft)
{
  PetscReal reach = 0, height = 0;

  PetscFunctionBegin;
  for (size_t c = 0; c < draft->segments.count; c++)
    for (int k = 0; k < 2; k++) {
      GCAPoint *point = &draft->vertices.item[draft->segments.item[c].corner[k]];

      height      = fmax(height, fabs(point->x[2]));
      point->x[2] = 0;
      reach       = fmax(reach, GCAPointMaxNorm(*point));
    }
  PetscCheck(
    height <= 1e-13 * reach, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
    "%s: there are only lines, and they leave the plane z = 0. For a surface, save its triangles (in Gmsh, mesh in 2D and put the surface in a physical group)",
    draft->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RenumberCorners(GCARepair *r, const int32_t number[])
{
  for (size_t c = 0; c < r->ncells; c++)
    for (int k = 0; k < 3; k++) r->cell[c].corner[k] = number[r->cell[c].corner[k]];
}

/* Leaves one vertex at each place. */
static void CondenseSoup(GCARepair *r)
{
  int32_t count = 0;

  for (size_t v = 0; v < r->nvertices; v++)
    if (r->twin[v] == (int32_t)v) {
      r->vertex[count] = r->vertex[v];
      r->twin[v]       = count++;
    } else r->twin[v] = r->twin[r->twin[v]];
  RenumberCorners(r, r->twin);
  r->nvertices = (size_t)count;
  for (int32_t v = 0; v < count; v++) r->twin[v] = v;
}

static PetscErrorCode Repair(GCARepair *r, PetscBool soup, const GCAMeshOptions *options)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(r->nvertices, &r->twin));
  PetscCall(GCAMatchBytes(r->nvertices, sizeof(*r->vertex), r->vertex, r->twin));
  if (soup) CondenseSoup(r);
  else if (options->join) {
    RenumberCorners(r, r->twin);
    for (size_t v = 0; v < r->nvertices; v++) r->repairs.joined += r->twin[v] != (int32_t)v;
  }
  PetscCall(PetscMalloc1(r->nvertices, &r->node));
  PetscCall(PetscMalloc1(r->dim * r->ncells, &r->mate));
  PetscCall(PetscCalloc2(r->ncells, &r->state, r->ncells, &r->flip));
  for (size_t v = 0; v < r->nvertices; v++) r->node[v] = (int32_t)v;
  PetscCall(GCARepairRemoveCells(r));
  PetscCall(GCARepairConnect(r));
  if (soup || options->join) {
    const PetscInt joined = r->repairs.joined;

    PetscCall(GCARepairJoinRims(r));
    if (r->repairs.joined > joined) PetscCall(GCARepairRemoveCells(r));
    if (r->repairs.joined > joined) PetscCall(GCARepairConnect(r));
  } else PetscCall(GCARepairConnectSeams(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the findings that follow from the sides, and marks the nodes on a rim. */
static void InspectSides(GCARepair *r, unsigned char on_rim[])
{
  GCAMeshFindings *findings = &r->findings;

  findings->closed = findings->manifold = findings->conforming = PETSC_TRUE;
  findings->branching_cell                                     = -1;
  for (size_t s = 0; s < r->dim * r->ncells; s++) {
    const int32_t mate = r->mate[s], start = GCARepairSideEnd(r, s, 0), end = GCARepairSideEnd(r, s, 1);

    if (mate == GCA_SIDE_RIM) {
      findings->closed       = PETSC_FALSE;
      on_rim[r->node[start]] = on_rim[r->node[end]] = 1;
    } else if (mate == GCA_SIDE_BRANCHING) {
      if (findings->manifold) findings->branching_cell = r->cell[s / r->dim].origin;
      findings->manifold = PETSC_FALSE;
    } else if (start != r->node[start] || end != r->node[end]) {
      const int32_t a = GCARepairSideEnd(r, mate, 0), b = GCARepairSideEnd(r, mate, 1);

      if (PetscMin(a, b) != PetscMin(start, end) || PetscMax(a, b) != PetscMax(start, end)) findings->conforming = PETSC_FALSE;
    }
  }
}

static PetscErrorCode NumberParts(GCARepair *r, const unsigned char on_rim[], GCAMesh *mesh)
{
  int32_t       *parent, *number; /* one more than a root's part */
  unsigned char *open;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(r->nvertices, &parent, r->nvertices, &number, r->nvertices, &open));
  for (size_t v = 0; v < r->nvertices; v++) parent[v] = r->node[v];
  for (size_t c = 0; c < r->ncells; c++)
    for (int k = 1; k < r->dim; k++) GCASetUnite(parent, r->cell[c].corner[0], r->cell[c].corner[k]);
  for (size_t v = 0; v < r->nvertices; v++)
    if (on_rim[v]) open[GCASetFind(parent, (int32_t)v)] = 1;
  for (size_t c = 0, i = 0; c < r->ncells; c++) {
    const int32_t root = GCASetFind(parent, r->cell[c].corner[0]);

    if (r->state[c] != GCA_CELL_SOUND) continue;
    if (!number[root]) {
      number[root] = (int32_t)++r->findings.nparts;
      r->findings.nclosed += !open[root];
    }
    mesh->part[i++] = number[root] - 1;
  }
  PetscCall(PetscFree3(parent, number, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the vertices that sound cells use their numbers, and the others -1. */
static void NumberVertices(const GCARepair *r, int32_t number[], PetscInt *nvertices, PetscInt *ncells)
{
  *nvertices = *ncells = 0;
  for (size_t v = 0; v < r->nvertices; v++) number[v] = -1;
  for (size_t c = 0; c < r->ncells; c++) {
    if (r->state[c] != GCA_CELL_SOUND) continue;
    for (int k = 0; k < r->dim; k++) number[r->cell[c].corner[k]] = 0;
    ++*ncells;
  }
  for (size_t v = 0; v < r->nvertices; v++)
    if (!number[v]) number[v] = (int32_t)(*nvertices)++;
}

static void CopyCells(GCARepair *r, const int32_t number[], GCAMesh *mesh)
{
  const int dim = r->dim;

  for (size_t c = 0, i = 0; c < r->ncells; c++) {
    const GCADraftCell *cell = &r->cell[c];

    if (r->state[c] != GCA_CELL_SOUND) {
      r->findings.conforming = PETSC_FALSE; /* a vertex now hangs on a neighbour's edge */
      GCARepairCountRemoval(r, c);
      continue;
    }
    for (int k = 0; k < dim; k++) mesh->cell[dim * i + k] = number[cell->corner[r->flip[c] && k >= dim - 2 ? 2 * dim - 3 - k : k]];
    r->repairs.flipped += r->flip[c];
    mesh->label[i]       = cell->label;
    mesh->file_cell[i++] = cell->origin;
  }
}

static PetscErrorCode MakeMesh(GCARepair *r, const char source[], GCAMesh **mesh)
{
  int32_t       *number = r->twin;
  unsigned char *on_rim;
  PetscInt       nvertices, ncells;

  PetscFunctionBegin;
  NumberVertices(r, number, &nvertices, &ncells);
  PetscCheck(ncells, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s: every %s", source, r->dim == 3 ? "triangle has no area" : "segment has no length");
  PetscCall(GCAMeshAllocate(r->dim, nvertices, ncells, mesh));
  PetscCall(PetscCalloc1(r->nvertices, &on_rim));
  InspectSides(r, on_rim);
  PetscCall(NumberParts(r, on_rim, *mesh));
  CopyCells(r, number, *mesh);
  for (size_t v = 0; v < r->nvertices; v++) {
    if (number[v] < 0) continue;
    memcpy((*mesh)->vertex[number[v]], r->vertex[v].x, sizeof(r->vertex[v].x));
    (*mesh)->rim[number[v]]         = on_rim[r->node[v]];
    (*mesh)->file_vertex[number[v]] = (PetscInt)v;
  }
  PetscCall(PetscFree(on_rim));
  (*mesh)->findings = r->findings;
  (*mesh)->repairs  = r->repairs;
  GCAMeshMeasure(*mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(GCADraft *draft, const GCAMeshOptions *options, GCARepair *r, GCAMesh **mesh)
{
  const GCADraftCells *cells;
  int                  element_dim;

  PetscFunctionBegin;
  PetscCall(ChooseCells(draft, options->labels, &element_dim));
  if (element_dim == 1) PetscCall(FlattenCurve(draft));
  cells = element_dim == 1 ? &draft->segments : &draft->triangles;
  PetscCall(GCAMeshCheckSize(PETSC_COMM_SELF, (double)cells->count, draft->source, "Use a coarser mesh."));
  *r = (GCARepair){.dim                   = element_dim == 1 ? 2 : 3,
                   .nvertices             = draft->vertices.count,
                   .ncells                = cells->count,
                   .vertex                = draft->vertices.item,
                   .cell                  = cells->item,
                   .repairs.first_removed = -1};
  PetscCall(Repair(r, draft->soup, options));
  /* A boundary has no orientation of its own to keep or repair. */
  PetscCall(GCARepairOrient(r, draft->faces.count ? PETSC_FALSE : options->keep_orientation));
  PetscCall(MakeMesh(r, draft->source, mesh));
  if (draft->faces.count) (*mesh)->repairs.flipped = 0;
  PetscCall(GCADraftNameLabels(draft, element_dim, *mesh));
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
  PetscCall(PetscFree(draft->label_sets.item));
  PetscCall(PetscFree(draft->polygon.item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftFinish(GCADraft *draft, PetscErrorCode filling, const GCAMeshOptions *options, GCAMesh **mesh)
{
  static const GCAMeshOptions defaults = {0};
  GCARepair                   r        = {0};
  PetscErrorCode              ierr;

  PetscFunctionBegin;
  *mesh = NULL;
  ierr  = filling ? filling : Finish(draft, options ? options : &defaults, &r, mesh);
  PetscCall(PetscFree(r.twin));
  PetscCall(PetscFree(r.node));
  PetscCall(PetscFree(r.mate));
  PetscCall(PetscFree2(r.state, r.flip));
  PetscCall(FreeDraft(draft));
  if (ierr) PetscCall(GCAMeshDestroy(mesh));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
