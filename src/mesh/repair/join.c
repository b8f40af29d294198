/* Closing the cracks that rounding leaves between the cells of a soup.

   Only rims are joined, so closed bodies stay apart however narrow the gap. Two rim sides are joined if each is the
   other's nearest, their ends agree to a small part of their cells' size, and their cells do not lie on top of each
   other as those of parallel plates do. */
#include "mesh/containers/match.h"
#include "mesh/containers/pointtree.h"
#include "mesh/repair/repair.h"

/* The widest crack that is closed. It must cover what exporters lose, and leave real slits open. */
static const PetscReal TOLERANCE      = 1e-4; /* of the cell's longest edge, ... */
static const PetscReal FLOAT_ROUNDING = 5e-7; /* ... or of the coordinates, four units of single precision, ... */
static const PetscReal MAX_TOLERANCE  = 1e-2; /* ... but at most this much of the side's length */
/* Cells that leave their sides within this angle, in radians, lie on top of each other. */
static const PetscReal FOLDED = 1e-2;

enum {
  MAX_CANDIDATES = 64 /* keeps the search linear where many sides have one midpoint */
};

typedef struct {
  GCAPoint  end[2], inward; /* inward is the unit vector from the side into its cell */
  PetscReal tolerance;
} Side;

typedef struct {
  const GCARepair *r;
  size_t           id;
  Side             side;
  int              candidates;
  int32_t          nearest;
  PetscReal        gap;
} Search;

static Side GetSide(const GCARepair *r, size_t s)
{
  const GCASimplex cell   = GCARepairSimplex(r, s / r->dim);
  Side             side   = {.end = {r->vertex[GCARepairSideEnd(r, s, 0)], r->vertex[GCARepairSideEnd(r, s, 1)]}};
  const GCAPoint   along  = GCAPointMinus(side.end[1], side.end[0]);
  GCAPoint         inward = GCAPointMinus(r->vertex[GCARepairCorner(r, s, r->dim - 1)], side.end[0]);
  const PetscReal  length = GCAPointNorm(r->dim == 3 ? along : inward);

  if (r->dim == 3 && length > 0) inward = GCAPointStep(inward, -GCAPointDot(inward, along) / (length * length), along);
  if (GCAPointNorm(inward) > 0) side.inward = GCAPointStep(side.inward, 1 / GCAPointNorm(inward), inward);
  const PetscReal of_edge        = TOLERANCE * GCASimplexLongestEdge(&cell);
  const PetscReal of_coordinates = FLOAT_ROUNDING * GCAPointMaxNorm(side.end[0]);

  side.tolerance = fmin(fmax(of_edge, of_coordinates), MAX_TOLERANCE * length);
  return side;
}

static GCAPoint Midpoint(const Side *side)
{
  return GCAPointStep(side->end[0], 0.5, GCAPointMinus(side->end[1], side->end[0]));
}

/* The larger distance of the ends, with b taken forward (0) or reversed (1). */
static PetscReal Gap(const Side *a, const Side *b, int reversed)
{
  return fmax(GCAPointMaxNorm(GCAPointMinus(a->end[0], b->end[reversed])),
              GCAPointMaxNorm(GCAPointMinus(a->end[1], b->end[!reversed])));
}

static PetscBool Consider(const GCATreePoint *found, void *context)
{
  Search *search = context;

  if ((size_t)found->id / search->r->dim != search->id / search->r->dim) {
    const Side      other = GetSide(search->r, found->id);
    const PetscReal gap   = fmin(Gap(&search->side, &other, 0), Gap(&search->side, &other, 1));

    if (gap <= search->gap && GCAPointNorm(GCAPointMinus(search->side.inward, other.inward)) > FOLDED) {
      search->gap     = gap;
      search->nearest = found->id;
    }
  }
  return ++search->candidates < MAX_CANDIDATES ? PETSC_TRUE : PETSC_FALSE;
}

static int32_t FindNearest(const GCARepair *r, size_t count, const GCATreePoint tree[], const GCATreePoint *own)
{
  Search search = {.r = r, .id = own->id, .side = GetSide(r, own->id), .nearest = -1};
  GCABox box;

  search.gap = search.side.tolerance;
  for (int d = 0; d < 3; d++) {
    box.lo[d] = own->point.x[d] - search.gap;
    box.hi[d] = own->point.x[d] + search.gap;
  }
  (void)GCAPointTreeVisit(count, tree, &box, Consider, &search);
  return search.nearest;
}

static void JoinSides(GCARepair *r, size_t s, size_t t)
{
  const Side a        = GetSide(r, s);
  const Side b        = GetSide(r, t);
  const int  reversed = Gap(&a, &b, 1) < Gap(&a, &b, 0);

  for (int end = 0; end < 2; end++) {
    const int32_t v = GCASetFind(r->twin, GCARepairSideEnd(r, s, end));
    const int32_t w = GCASetFind(r->twin, GCARepairSideEnd(r, t, end ^ reversed));

    r->repairs.joined += v != w;
    GCASetUnite(r->twin, v, w);
  }
}

PetscErrorCode GCARepairJoinRims(GCARepair *r)
{
  const size_t  nsides = r->dim * r->ncells;
  size_t        count  = 0;
  GCATreePoint *tree;
  int32_t      *nearest;

  PetscFunctionBegin;
  for (size_t s = 0; s < nsides; s++) count += r->mate[s] == GCA_SIDE_RIM;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(count, &tree, nsides, &nearest));
  for (size_t s = 0, i = 0; s < nsides; s++)
    if (r->mate[s] == GCA_SIDE_RIM) {
      const Side side = GetSide(r, s);

      tree[i++] = (GCATreePoint){Midpoint(&side), (int32_t)s, 0};
    }
  GCAPointTreeBuild(count, tree);
  for (size_t i = 0; i < count; i++) nearest[tree[i].id] = FindNearest(r, count, tree, &tree[i]);
  for (size_t s = 0; s < nsides; s++)
    if (r->mate[s] == GCA_SIDE_RIM && nearest[s] > (int32_t)s && nearest[nearest[s]] == (int32_t)s)
      JoinSides(r, s, nearest[s]);
  PetscCall(PetscFree2(tree, nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
