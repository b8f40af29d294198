/* Two cells cross or overlap if their cores meet. Two surfaces can also pass through each other just
   along a side of a cell, as boxes on one grid do. The neighbour at that side then tells a crossing from a touch. */
#include "mesh/crossing/contact.h"
#include "mesh/build.h"
#include "mesh/containers/match.h"

/* The sine of the largest angle between cells that count as parallel. */
static const PetscReal PARALLEL = 1e-2;
/* A length counts if it is so many times the tolerance of a touch. */
static const PetscReal CLEARLY = 4;

enum {
  MAX_CORNERS = 12 /* clipping by a side adds one corner, or with rounding errors half as many as there are */
};

static inline GCAPoint Between(GCAPoint a, GCAPoint b, PetscReal t)
{
  return GCAPointStep(a, t, GCAPointMinus(b, a));
}

typedef struct {
  int      count;
  GCAPoint corner[MAX_CORNERS];
} Polygon;

/* Keeps the part of a convex polygon, a segment or a point that lies straight above or below the core. */
static void ClipToCore(const GCAFacet *f, Polygon *polygon)
{
  for (int side = 0; side < f->dim && polygon->count; side++) {
    GCAPoint  from        = polygon->corner[polygon->count - 1];
    PetscReal from_beyond = GCAFacetBeyond(f, side, from) + f->margin;
    GCAPoint  kept[MAX_CORNERS];
    int       count = 0;

    for (int k = 0; k < polygon->count; k++) {
      const GCAPoint  to        = polygon->corner[k];
      const PetscReal to_beyond = GCAFacetBeyond(f, side, to) + f->margin;

      if ((from_beyond > 0) != (to_beyond > 0))
        kept[count++] = Between(from, to, from_beyond / (from_beyond - to_beyond));
      if (!(to_beyond > 0)) kept[count++] = to;
      from        = to;
      from_beyond = to_beyond;
    }
    polygon->count = count;
    memcpy(polygon->corner, kept, (size_t)count * sizeof(*kept));
  }
}

static PetscBool CoresMeet(const GCAFacet *a, const GCAFacet *b)
{
  const PetscReal rounding = PetscMax(a->rounding, b->rounding);
  PetscReal       lowest   = PETSC_MAX_REAL;
  PetscReal       highest  = -PETSC_MAX_REAL;
  Polygon         polygon;

  polygon.count = b->dim;
  memcpy(polygon.corner, b->core, sizeof(b->core));
  ClipToCore(a, &polygon);
  for (int k = 0; k < polygon.count; k++) {
    const PetscReal height = GCAFacetAbove(a, polygon.corner[k]);

    lowest  = PetscMin(lowest, height);
    highest = PetscMax(highest, height);
  }
  /* Cells that are no larger than the rounding would all seem to meet. */
  const PetscReal tolerance = PetscMin(rounding, PetscMin(a->margin, b->margin) / CLEARLY);

  return lowest <= tolerance && highest >= -tolerance ? PETSC_TRUE : PETSC_FALSE;
}

/* A key for each side: its ends and its part. Across a seam, the first vertex at a place stands for all. */
static PetscErrorCode MatchSides(const GCAMesh *mesh, int32_t twin[], int32_t keys[], int32_t mate[])
{
  const size_t dim    = (size_t)mesh->dim;
  const size_t nsides = dim * (size_t)mesh->ncells;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < mesh->nvertices; v++) twin[v] = (int32_t)v;
  if (!mesh->findings.conforming)
    PetscCall(GCAMatchBytes((size_t)mesh->nvertices, sizeof(*mesh->vertex), mesh->vertex, twin));
  for (size_t s = 0; s < nsides; s++) {
    keys[3 * s]     = twin[mesh->cell[s]];
    keys[3 * s + 1] = twin[mesh->cell[dim == 3 ? GCANextInTriangle(s) : s]];
    keys[3 * s + 2] = (int32_t)mesh->part[s / dim];
    GCASortKey(2, &keys[3 * s]);
  }
  PetscCall(GCAMatchBytes(nsides, 3 * sizeof(*keys), keys, mate));
  GCAMatchPairs(nsides, mate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindMates(GCAFacetPairs *pairs)
{
  const size_t   nsides = (size_t)pairs->mesh->dim * (size_t)pairs->mesh->ncells;
  int32_t       *twin, *keys;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nsides, &pairs->mate));
  PetscCall(PetscMalloc2(pairs->mesh->nvertices, &twin, 3 * nsides, &keys));
  ierr = MatchSides(pairs->mesh, twin, keys, pairs->mate);
  PetscCall(PetscFree2(twin, keys));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A side as far as the core extends along it, with the two cells that it joins. In 2D it is a point, and its direction
   is that of z. */
typedef struct {
  const GCAFacet *facet;
  int             side;
  GCAPoint        start, direction;
  PetscReal       length;
  GCAPoint        tip[2]; /* the corners opposite to it, in its own cell and in the neighbour */
} Hinge;

static Hinge GetHinge(const GCAFacet *f, int side)
{
  Hinge hinge = {.facet = f, .side = side, .start = f->corner[side], .direction = {{0, 0, 1}}};

  if (f->dim == 2) return hinge;
  hinge.direction = GCAPointCross(f->normal, f->outward[side]);
  hinge.start     = GCAPointStep(f->core[side], f->margin, f->outward[side]);
  hinge.length    = GCAPointDot(hinge.direction, GCAPointMinus(f->core[(side + 1) % 3], f->core[side]));
  return hinge;
}

/* Fills in the tips, if the side has just one neighbour. */
static PetscErrorCode FindTips(GCAFacetPairs *pairs, Hinge *hinge, PetscBool *found)
{
  const int dim = hinge->facet->dim;
  int32_t   mate;

  if (!pairs->mate) PetscCall(FindMates(pairs));
  mate   = pairs->mate[dim * hinge->facet->cell + hinge->side];
  *found = mate >= 0 ? PETSC_TRUE : PETSC_FALSE;
  if (!*found) return PETSC_SUCCESS;
  hinge->tip[0] = hinge->facet->corner[(hinge->side + dim - 1) % dim];
  hinge->tip[1] = GCAMeshSimplex(pairs->mesh, mate / dim).corner[(mate % dim + dim - 1) % dim];
  return PETSC_SUCCESS;
}

/* Whether the hinge lies on the core of the cell, and its own two cells lie on either side. */
static PetscErrorCode CrossesFace(GCAFacetPairs *pairs, Hinge *hinge, const GCAFacet *f, PetscReal tolerance,
                                  PetscBool *crosses)
{
  Polygon   line   = {2, {hinge->start, GCAPointStep(hinge->start, hinge->length, hinge->direction)}};
  GCAPoint  middle = {{0}};
  PetscBool found;

  *crosses = PETSC_FALSE;
  ClipToCore(f, &line);
  if (!line.count) return PETSC_SUCCESS;
  for (int k = 0; k < line.count; k++) {
    if (fabs(GCAFacetAbove(f, line.corner[k])) > tolerance) return PETSC_SUCCESS;
    middle = GCAPointStep(middle, 1.0 / line.count, line.corner[k]);
  }
  PetscCall(FindTips(pairs, hinge, &found));
  if (!found) return PETSC_SUCCESS;
  const PetscReal height        = GCAFacetAbove(f, middle);
  const PetscReal tip_height[2] = {GCAFacetAbove(f, hinge->tip[0]), GCAFacetAbove(f, hinge->tip[1])};
  const PetscReal lowest        = PetscMin(tip_height[0], tip_height[1]);
  const PetscReal highest       = PetscMax(tip_height[0], tip_height[1]);

  if (lowest > -CLEARLY * tolerance || highest < CLEARLY * tolerance) return PETSC_SUCCESS;
  /* The cell that leads to the other side may still pass this one by. */
  const int      across = (tip_height[0] > 0) == (height > 0);
  const GCAPoint hit    = Between(middle, hinge->tip[across], height / (height - tip_height[across]));

  for (int side = 0; side < f->dim; side++)
    if (GCAFacetBeyond(f, side, hit) > 0) return PETSC_SUCCESS;
  *crosses = PETSC_TRUE;
  return PETSC_SUCCESS;
}

/* The way from the hinge's line to a point. */
static GCAPoint Arm(const Hinge *hinge, GCAPoint point)
{
  const GCAPoint offset = GCAPointMinus(point, hinge->start);

  return GCAPointStep(offset, -GCAPointDot(offset, hinge->direction), hinge->direction);
}

static PetscBool Coincide(const Hinge *a, const Hinge *b, PetscReal tolerance)
{
  if (a->facet->dim == 2) return GCAPointNorm(Arm(a, b->start)) <= tolerance ? PETSC_TRUE : PETSC_FALSE;
  const PetscReal start = GCAPointDot(a->direction, GCAPointMinus(b->start, a->start));
  const PetscReal slope = GCAPointDot(a->direction, b->direction);
  const PetscReal end   = start + slope * b->length;
  /* along a */
  const PetscReal shared[] = {PetscMax(0, PetscMin(start, end)), PetscMin(a->length, PetscMax(start, end))};

  if (shared[1] - shared[0] <= CLEARLY * tolerance) return PETSC_FALSE;
  for (int k = 0; k < 2; k++) {
    const GCAPoint on_b = GCAPointStep(b->start, (shared[k] - start) / slope, b->direction);

    if (GCAPointNorm(Arm(a, on_b)) > tolerance) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether the cells of two hinges that coincide take turns around them. */
static PetscBool Alternate(const Hinge *a, const Hinge *b, PetscReal tolerance)
{
  const GCAPoint arm[]    = {Arm(a, a->tip[0]), Arm(a, a->tip[1]), Arm(a, b->tip[0]), Arm(a, b->tip[1])};
  const GCAPoint x        = GCAPointUnit(arm[0]);
  const GCAPoint y        = GCAPointCross(a->direction, x);
  PetscReal      angle[4] = {0};

  for (int i = 0; i < 2; i++)
    for (int j = 2; j < 4; j++) {
      const PetscReal shorter = PetscMin(GCAPointNorm(arm[i]), GCAPointNorm(arm[j]));
      const PetscReal opening = GCAPointNorm(GCAPointMinus(GCAPointUnit(arm[i]), GCAPointUnit(arm[j])));

      if (shorter * opening <= CLEARLY * tolerance) return PETSC_FALSE;
    }
  for (int k = 1; k < 4; k++) angle[k] = PETSC_PI + atan2(-GCAPointDot(arm[k], y), -GCAPointDot(arm[k], x));
  return (angle[2] < angle[1]) != (angle[3] < angle[1]) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode CrossesHinge(GCAFacetPairs *pairs, Hinge *a, Hinge *b, PetscReal tolerance, PetscBool *crosses)
{
  *crosses = Coincide(a, b, tolerance);
  if (*crosses) PetscCall(FindTips(pairs, a, crosses));
  if (*crosses) PetscCall(FindTips(pairs, b, crosses));
  if (*crosses) *crosses = Alternate(a, b, tolerance);
  return PETSC_SUCCESS;
}

static PetscErrorCode CrossAlongSide(GCAFacetPairs *pairs, const GCAFacet *a, const GCAFacet *b, PetscBool *crosses)
{
  const PetscReal tolerance = 2 * PetscMin(a->margin, b->margin);
  Hinge           of_a[3], of_b[3];

  *crosses = PETSC_FALSE;
  for (int k = 0; k < a->dim; k++) {
    of_a[k] = GetHinge(a, k);
    of_b[k] = GetHinge(b, k);
  }
  for (int k = 0; k < a->dim && !*crosses; k++) {
    PetscCall(CrossesFace(pairs, &of_a[k], b, tolerance, crosses));
    if (!*crosses) PetscCall(CrossesFace(pairs, &of_b[k], a, tolerance, crosses));
    for (int j = 0; j < a->dim && !*crosses; j++)
      PetscCall(CrossesHinge(pairs, &of_a[k], &of_b[j], tolerance, crosses));
  }
  return PETSC_SUCCESS;
}

/* Whether the cells share a vertex, or would if a seam were joined. */
static inline PetscBool AreNeighbours(const GCAMesh *mesh, PetscInt a, PetscInt b)
{
  const PetscInt  dim    = mesh->dim;
  const PetscInt *of_a   = &mesh->cell[dim * a];
  const PetscInt *of_b   = &mesh->cell[dim * b];
  const PetscBool seams  = (PetscBool)(!mesh->findings.conforming && mesh->part[a] == mesh->part[b]);
  int             shared = 0;

  for (PetscInt i = 0; i < dim; i++) shared |= (of_a[i] == of_b[0]) | (of_a[i] == of_b[1]) | (of_a[i] == of_b[dim - 1]);
  for (PetscInt i = 0; i < dim && seams && !shared; i++)
    for (PetscInt j = 0; j < dim; j++)
      shared |= GCAKeysAreEqual(sizeof(*mesh->vertex), mesh->vertex[of_a[i]], mesh->vertex[of_b[j]]);
  return shared ? PETSC_TRUE : PETSC_FALSE;
}

/* A lower bound on the distance of a cell with these corners: how far all of them lie beyond one side. It is negative
   if no side parts them. */
static inline PetscReal Clearance(const GCAFacet *f, const GCAPoint corner[3])
{
  PetscReal clearance = -PETSC_MAX_REAL;

#pragma GCC unroll 3
  for (int side = 0; side < 3; side++) {
    const PetscReal beyond[] = {GCAFacetBeyond(f, side, corner[0]), GCAFacetBeyond(f, side, corner[1]),
                                GCAFacetBeyond(f, side, corner[2])};
    const PetscReal least    = PetscMin(PetscMin(beyond[0], beyond[1]), beyond[2]);

    clearance = PetscMax(clearance, least);
  }
  return clearance;
}

/* Neighbours do not cross along a side, so they only have to keep off the core. Other cells must not touch. */
static inline PetscBool IsClear(const GCAFacet *f, const GCAPoint corner[3], PetscBool neighbours)
{
  const PetscReal needed = neighbours ? -f->margin / 2 : 2 * f->margin;

  return (PetscBool)(Clearance(f, corner) > needed);
}

PetscErrorCode GCAFacetCompare(GCAFacetPairs *pairs, const GCAFacet *first, PetscInt second, GCAMeshContact *contact)
{
  const GCASimplex simplex    = GCAMeshSimplex(pairs->mesh, second);
  const PetscBool  neighbours = AreNeighbours(pairs->mesh, first->cell, second);
  PetscBool        crosses    = PETSC_FALSE;
  GCAFacet         other;

  *contact = GCA_CELLS_APART;
  if (IsClear(first, simplex.corner, neighbours)) return PETSC_SUCCESS;
  GCAFacetCreate(pairs->mesh, second, &other);
  if (IsClear(&other, first->corner, neighbours)) return PETSC_SUCCESS;
  const GCAFacet *a        = first->cell < second ? first : &other;
  const GCAFacet *b        = first->cell < second ? &other : first;
  const PetscBool parallel = GCAPointNorm(GCAPointCross(a->normal, b->normal)) <= PARALLEL ? PETSC_TRUE : PETSC_FALSE;

  if (CoresMeet(a, b)) *contact = parallel ? GCA_CELLS_OVERLAP : GCA_CELLS_CROSS;
  else if (!neighbours && !parallel) PetscCall(CrossAlongSide(pairs, a, b, &crosses));
  if (crosses) *contact = GCA_CELLS_CROSS;
  return PETSC_SUCCESS;
}
