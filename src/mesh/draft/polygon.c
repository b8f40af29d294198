/* A polygon becomes a fan from its first corner if that does not fold over. Otherwise its ears are clipped. */
#include "mesh/draft/draft.h"

#define MAX_CONCAVE_CORNERS 4096 /* clipping is quadratic */

/* A share of a polygon's area that counts as none: above the errors of printed coordinates, below any real corner. */
static const PetscReal NEGLIGIBLE_AREA = 1e-6;
/* Of the coordinates: what a cross product of differences may lose. */
static const PetscReal ROUNDING = 8 * PETSC_MACHINE_EPSILON;

typedef struct {
  const GCAPoint *vertex;
  int32_t        *corner;
  size_t          count;
  GCAPoint        normal;
  PetscReal       flat; /* a turn below this is none */
} Polygon;

static GCAPoint Chord(const Polygon *p, size_t from, size_t to)
{
  return GCAPointMinus(p->vertex[p->corner[to]], p->vertex[p->corner[from]]);
}

/* Twice the area of the triangle of three corners, seen along the normal, times the normal's length. */
static PetscReal Turn(const Polygon *p, size_t a, size_t b, size_t c)
{
  return GCAPointDot(p->normal, GCAPointCross(Chord(p, a, b), Chord(p, a, c)));
}

static PetscReal LeastFanTurn(const Polygon *p)
{
  PetscReal least = PETSC_MAX_REAL;

  for (size_t k = 2; k < p->count; k++) least = fmin(least, Turn(p, 0, k - 1, k));
  return least;
}

static PetscBool Coincide(const Polygon *p, size_t a, size_t b)
{
  return (PetscBool)(GCAPointMaxNorm(Chord(p, a, b)) == 0);
}

static PetscBool IsEar(const Polygon *p, size_t a, size_t b, size_t c)
{
  if (Turn(p, a, b, c) <= p->flat) return PETSC_FALSE;
  for (size_t step = 1; step + 2 < p->count; step++) {
    const size_t k = (c + step) % p->count;

    if (Turn(p, c, a, k) < -p->flat || Turn(p, a, b, k) < -p->flat || Turn(p, b, c, k) < -p->flat) continue;
    if (!Coincide(p, k, a) && !Coincide(p, k, b) && !Coincide(p, k, c)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode AddTriangle(GCADraft *draft, const Polygon *p, size_t a, size_t b, size_t c, int32_t label)
{
  return GCADraftAddCell(draft, 3, (int32_t[]){p->corner[a], p->corner[b], p->corner[c]}, label);
}

static PetscErrorCode ClipEars(GCADraft *draft, Polygon *p, int32_t label)
{
  for (size_t b = 0, misses = 0; p->count > 3 && misses < p->count;) {
    const size_t a = (b + p->count - 1) % p->count;
    const size_t c = (b + 1) % p->count;

    if (IsEar(p, a, b, c)) {
      PetscCall(AddTriangle(draft, p, a, b, c, label));
      p->count--;
      memmove(&p->corner[b], &p->corner[b + 1], (p->count - b) * sizeof(*p->corner));
      b      = (b + p->count - 1) % p->count;
      misses = 0;
    } else {
      b = c;
      misses++;
    }
  }
  return PETSC_SUCCESS;
}

/* Some formats store a triangle as a quadrilateral with one corner twice. */
static void DropRepeatedCorners(Polygon *p)
{
  size_t kept = 1;

  for (size_t k = 1; k < p->count; k++)
    if (!Coincide(p, k, kept - 1) || kept + (p->count - k) <= 3) p->corner[kept++] = p->corner[k];
  p->count = kept > 3 && Coincide(p, 0, kept - 1) ? kept - 1 : kept;
}

/* Where the halves of a bow tie cancel, the largest triangle of the fan gives the normal. */
static void FindNormal(Polygon *p)
{
  const GCAPoint first         = p->vertex[p->corner[0]];
  GCAPoint       largest       = {{0}};
  PetscReal      unsigned_area = 0;
  PetscReal      longest       = 0;

  for (size_t k = 2; k < p->count; k++) {
    const GCASimplex triangle = {3, {first, p->vertex[p->corner[k - 1]], p->vertex[p->corner[k]]}};
    const GCAPoint   normal   = GCASimplexNormal(&triangle);

    p->normal = GCAPointStep(p->normal, 1, normal);
    unsigned_area += GCAPointNorm(normal);
    longest = fmax(longest, GCASimplexLongestEdge(&triangle));
    if (GCAPointDot(normal, normal) > GCAPointDot(largest, largest)) largest = normal;
  }
  if (GCAPointNorm(p->normal) <= NEGLIGIBLE_AREA * unsigned_area) p->normal = largest;
  const PetscReal rounding   = ROUNDING * (GCAPointMaxNorm(first) + longest) * longest;
  const PetscReal negligible = NEGLIGIBLE_AREA * unsigned_area / (PetscReal)(p->count * p->count);

  p->flat = (negligible + rounding) * GCAPointNorm(p->normal);
}

PetscErrorCode GCADraftAddPolygon(GCADraft *draft, int32_t label, const char **fault)
{
  Polygon p = {.vertex = draft->vertices.item, .corner = draft->polygon.item, .count = draft->polygon.count};

  draft->polygon.count = 0;
  *fault               = p.count < 3 ? "has fewer than three corners" : NULL;
  if (p.count > 3) DropRepeatedCorners(&p);
  if (p.count > 3) FindNormal(&p);
  if (p.count > 3 && LeastFanTurn(&p) <= p.flat) {
    if (p.count > MAX_CONCAVE_CORNERS)
      *fault = "is concave and has more than the limit of " PetscStringize(MAX_CONCAVE_CORNERS) " corners";
    else PetscCall(ClipEars(draft, &p, label));
    if (!*fault && LeastFanTurn(&p) < -p.flat) *fault = "crosses itself";
  }
  for (size_t k = 2; k < p.count && !*fault; k++) PetscCall(AddTriangle(draft, &p, 0, k - 1, k, label));
  return PETSC_SUCCESS;
}

PetscErrorCode GCADraftAddFace(GCADraft *draft, const GCADraftFace *face)
{
  const char *fault;

  if (face->ncorners < 4) return GCADraftAddCell(draft, face->ncorners, face->corner, face->label);
  for (int k = 0; k < 4; k++) GCAListAppend(&draft->polygon, face->corner[k]);
  PetscCall(GCADraftAddPolygon(draft, face->label, &fault));
  PetscCheck(!fault, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s: a quadrilateral %s", draft->source, fault);
  return PETSC_SUCCESS;
}
