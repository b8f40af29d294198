/* From the repaired cells to the mesh, which has them in the source's order again. */
#include "mesh/containers/match.h"
#include "mesh/repair/repair.h"

enum {
  REMOVED,
  KEPT,
  FLIPPED
};

typedef struct {
  unsigned char *fate;   /* of each of the source's cells, by origin */
  int32_t       *number; /* of each vertex in the mesh, or -1 if no cell uses it */
  unsigned char *on_rim; /* of each node */
  int32_t       *root;   /* of each vertex: the least one of its part */
  int32_t       *part;   /* of each root: one more than its part's number */
  unsigned char *open;   /* of each root */
} Tables;

/* Fills the findings that follow from the sides, and marks the nodes on a rim. */
static void InspectSides(GCARepair *r, unsigned char on_rim[])
{
  GCAMeshFindings *findings = &r->findings;

  findings->closed         = PETSC_TRUE;
  findings->manifold       = PETSC_TRUE;
  findings->conforming     = PETSC_TRUE;
  findings->branching_cell = -1;
  for (size_t s = 0; s < r->dim * r->ncells; s++) {
    const int32_t mate = r->mate[s];

    if (mate == GCA_SIDE_RIM) {
      findings->closed = PETSC_FALSE;
      for (int end = 0; end < 2; end++) on_rim[GCARepairNode(r, GCARepairSideEnd(r, s, end))] = 1;
    } else if (mate == GCA_SIDE_BRANCHING) {
      const int32_t origin = r->cell[s / r->dim].origin;

      if (findings->manifold || origin < findings->branching_cell) findings->branching_cell = origin;
      findings->manifold = PETSC_FALSE;
    } else if (r->node) {
      const int32_t start = GCARepairSideEnd(r, s, 0);
      const int32_t end   = GCARepairSideEnd(r, s, 1);
      const int32_t a     = GCARepairSideEnd(r, mate, 0);
      const int32_t b     = GCARepairSideEnd(r, mate, 1);

      if (PetscMin(a, b) != PetscMin(start, end) || PetscMax(a, b) != PetscMax(start, end))
        findings->conforming = PETSC_FALSE;
    }
  }
}

static void FindParts(const GCARepair *r, Tables *t)
{
  for (size_t v = 0; v < r->nvertices; v++) t->root[v] = GCARepairNode(r, (int32_t)v);
  for (size_t c = 0; c < r->ncells; c++) {
    GCARepairPrefetch(r, c, t->root);
    for (int k = 1; k < r->dim; k++) GCASetUnite(t->root, r->cell[c].corner[0], r->cell[c].corner[k]);
  }
  for (size_t v = 0; v < r->nvertices; v++) {
    t->root[v] = t->root[t->root[v]];
    if (t->on_rim[v]) t->open[t->root[v]] = 1;
  }
}

/* Fills fate[], and returns how many cells stay. */
static PetscInt SettleCells(GCARepair *r, Tables *t)
{
  PetscInt count = 0;

  for (size_t v = 0; v < r->nvertices; v++) t->number[v] = -1;
  for (size_t c = 0; c < r->ncells; c++) {
    GCARepairPrefetch(r, c, t->number);
    if (r->state[c] != GCA_CELL_SOUND) {
      r->findings.conforming = PETSC_FALSE; /* a vertex now hangs on a neighbour's edge */
      GCARepairCountRemoval(r, c);
      continue;
    }
    for (int k = 0; k < r->dim; k++) t->number[r->cell[c].corner[k]] = 0;
    t->fate[r->cell[c].origin] = r->flip[c] ? FLIPPED : KEPT;
    r->repairs.flipped += r->flip[c];
    count++;
  }
  return count;
}

static void CopyCells(GCARepair *r, const GCADraftCells *given, Tables *t, GCAMesh *mesh)
{
  const int dim = r->dim;
  size_t    i   = 0;

  for (const GCADraftCell *cell = given->item, *end = cell + given->count; cell < end; cell++) {
    const int     fate = t->fate[cell->origin];
    const int32_t root = t->root[cell->corner[0]];

    if (end - cell > GCA_CELLS_AHEAD) {
      for (int k = 0; k < 3; k++) __builtin_prefetch(&t->number[cell[GCA_CELLS_AHEAD].corner[k]]);
      __builtin_prefetch(&t->root[cell[GCA_CELLS_AHEAD].corner[0]]);
    }
    if (fate == REMOVED) continue;
    PetscInt *corner = &mesh->cell[dim * i];

    for (int k = 0; k < dim; k++) corner[k] = t->number[cell->corner[k]];
    if (fate == FLIPPED) {
      corner[dim - 2] = t->number[cell->corner[dim - 1]];
      corner[dim - 1] = t->number[cell->corner[dim - 2]];
    }
    if (!t->part[root]) {
      t->part[root] = (int32_t)++r->findings.nparts;
      r->findings.nclosed += !t->open[root];
    }
    mesh->part[i]        = t->part[root] - 1;
    mesh->label[i]       = cell->label;
    mesh->file_cell[i++] = cell->origin;
  }
}

static void CopyVertices(const GCARepair *r, const Tables *t, GCAMesh *mesh)
{
  for (size_t v = 0; v < r->nvertices; v++) {
    const int32_t number = t->number[v];

    if (number < 0) continue;
    memcpy(mesh->vertex[number], r->vertex[v].x, sizeof(r->vertex[v].x));
    mesh->rim[number]         = t->on_rim[GCARepairNode(r, (int32_t)v)];
    mesh->file_vertex[number] = (PetscInt)v;
  }
}

static PetscErrorCode MakeMesh(GCARepair *r, const GCADraftCells *given, const char source[], Tables *t, GCAMesh **mesh)
{
  PetscInt nvertices = 0;
  PetscInt ncells;

  PetscFunctionBegin;
  InspectSides(r, t->on_rim);
  FindParts(r, t);
  ncells = SettleCells(r, t);
  PetscCheck(ncells, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s: every %s", source,
             r->dim == 3 ? "triangle has no area" : "segment has no length");
  for (size_t v = 0; v < r->nvertices; v++)
    if (!t->number[v]) t->number[v] = (int32_t)nvertices++;
  PetscCall(GCAMeshAllocate(r->dim, nvertices, ncells, mesh));
  CopyCells(r, given, t, *mesh);
  CopyVertices(r, t, *mesh);
  (*mesh)->findings = r->findings;
  (*mesh)->repairs  = r->repairs;
  GCAMeshMeasure(*mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARepairMakeMesh(GCARepair *r, const GCADraftCells *given, const char source[], GCAMesh **mesh)
{
  const size_t   norigins = (size_t)given->item[given->count - 1].origin + 1;
  const size_t   n        = r->nvertices;
  Tables         t;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(norigins, &t.fate, n, &t.number, n, &t.on_rim, n, &t.root, n, &t.part, n, &t.open));
  ierr = MakeMesh(r, given, source, &t, mesh);
  PetscCall(PetscFree6(t.fate, t.number, t.on_rim, t.root, t.part, t.open));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
