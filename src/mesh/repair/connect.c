/* Which cells stay, and which are neighbours. */
#include "mesh/containers/match.h"
#include "mesh/repair/repair.h"

/* Beyond this aspect a triangle's normal has too few correct digits to use. */
static const PetscReal MAX_ASPECT = 1e12;
/* Of the coordinates: a length that their differences cannot tell from zero. */
static const PetscReal ROUNDING = 4 * PETSC_MACHINE_EPSILON;

/* Whether the height is lost in the rounding of the coordinates, or next to the longest edge. */
static PetscBool IsFlat(const GCASimplex *s)
{
  const PetscReal longest  = GCASimplexLongestEdge(s);
  const PetscReal rounding = ROUNDING * GCAPointMaxNorm(s->corner[0]);

  if (s->dim == 2) return longest <= rounding ? PETSC_TRUE : PETSC_FALSE;
  return 2 * GCASimplexMeasure(s) <= longest * (rounding + longest / MAX_ASPECT) ? PETSC_TRUE : PETSC_FALSE;
}

void GCARepairCountRemoval(GCARepair *r, size_t c)
{
  GCAMeshRepairs *repairs = &r->repairs;

  if (r->state[c] == GCA_CELL_REPEATED) repairs->repeated++;
  else repairs->degenerate++;
  if (repairs->first_removed < 0 || r->cell[c].origin < repairs->first_removed)
    repairs->first_removed = r->cell[c].origin;
}

static void DropCells(GCARepair *r)
{
  size_t kept = 0;

  for (size_t c = 0; c < r->ncells; c++)
    if (r->state[c] == GCA_CELL_SOUND || r->state[c] == GCA_CELL_FLAT) {
      r->state[kept]  = r->state[c];
      r->cell[kept++] = r->cell[c];
    } else GCARepairCountRemoval(r, c);
  r->ncells = kept;
}

/* Of equal cells, the one that the source lists first is to stay. */
static void PutEarliestFirst(GCARepair *r, const int32_t first[])
{
  for (size_t c = 0; c < r->ncells; c++) {
    const GCADraftCell cell = r->cell[c];

    if (cell.origin >= r->cell[first[c]].origin) continue;
    r->cell[c]        = r->cell[first[c]];
    r->cell[first[c]] = cell;
  }
}

PetscErrorCode GCARepairRemoveCells(GCARepair *r)
{
  const int dim  = r->dim;
  int32_t  *keys = r->mate;
  int32_t  *first;

  PetscFunctionBegin;
  for (size_t c = 0; c < r->ncells; c++) {
    GCARepairPrefetch(r, c, r->position);
    for (int k = 0; k < dim; k++) {
      const int32_t v = r->cell[c].corner[k];

      keys[dim * c + k] = r->position[r->has_twins ? r->twin[v] : v];
    }
    GCASortKey(dim, &keys[dim * c]);
  }
  PetscCall(PetscMalloc1(r->ncells, &first));
  PetscCall(GCAMatchIndices(r->ncells, dim, keys, r->nvertices, first));
  PutEarliestFirst(r, first);
  for (size_t c = 0; c < r->ncells; c++) {
    const GCASimplex simplex = GCARepairSimplex(r, c);
    const int32_t   *key     = &keys[dim * c];

    GCARepairPrefetch(r, c, r->vertex);
    if (key[0] == key[1] || key[dim - 2] == key[dim - 1]) r->state[c] = GCA_CELL_DEGENERATE;
    else if (IsFlat(&simplex)) r->state[c] = first[c] == (int32_t)c ? GCA_CELL_FLAT : GCA_CELL_DEGENERATE;
    else r->state[c] = first[c] == (int32_t)c ? GCA_CELL_SOUND : GCA_CELL_REPEATED;
  }
  PetscCall(PetscFree(first));
  DropCells(r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindMates(GCARepair *r)
{
  const size_t nsides = r->dim * r->ncells;
  int32_t     *keys;
  int32_t     *mate = r->mate;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * nsides, &keys));
  for (size_t c = 0, s = 0; c < r->ncells; c++) {
    int32_t position[3];

    GCARepairPrefetch(r, c, r->position);
    for (int k = 0; k < 3; k++) position[k] = r->position[GCARepairNode(r, r->cell[c].corner[k])];
    for (int k = 0; k < r->dim; k++, s++) {
      const int     next  = k == 2 ? 0 : k + 1;
      const int32_t start = position[k];
      const int32_t end   = r->dim == 3 ? position[next] : start;

      keys[2 * s]     = PetscMin(start, end);
      keys[2 * s + 1] = PetscMax(start, end);
    }
  }
  PetscCall(GCAMatchIndices(nsides, 2, keys, r->nvertices, mate));
  PetscCall(PetscFree(keys));
  GCAMatchPairs(nsides, mate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARepairConnect(GCARepair *r)
{
  const size_t before = r->ncells;

  PetscFunctionBegin;
  PetscCall(FindMates(r));
  for (size_t c = 0; c < r->ncells; c++)
    for (int k = 0; k < r->dim && r->state[c] == GCA_CELL_FLAT; k++)
      if (r->mate[r->dim * c + k] < 0) r->state[c] = GCA_CELL_DEGENERATE;
  DropCells(r);
  if (r->ncells < before) PetscCall(FindMates(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARepairConnectSeams(GCARepair *r)
{
  unsigned char *on_rim;
  size_t         moved = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(r->nvertices, &r->node));
  PetscCall(PetscCalloc1(r->nvertices, &on_rim));
  for (size_t s = 0; s < r->dim * r->ncells; s++)
    for (int end = 0; end < 2 && r->mate[s] == GCA_SIDE_RIM; end++) on_rim[r->twin[GCARepairSideEnd(r, s, end)]] = 1;
  for (size_t v = 0; v < r->nvertices; v++) {
    r->node[v] = on_rim[r->twin[v]] ? r->twin[v] : (int32_t)v;
    moved += r->node[v] != (int32_t)v;
  }
  PetscCall(PetscFree(on_rim));
  if (moved) PetscCall(FindMates(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
