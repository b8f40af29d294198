/* The narrower cell, the guest, is projected onto the wider one, the host, and cut off where a hat of the host turns
   negative. All that matters is linear on the piece that is left, and is carried along at its corners. */
#include "mesh/overlap.h"
#include "mesh/cell.h"

/* Units in the last place by which the coordinates of points in one plane may be off. */
static const PetscReal ROUNDING = 16;
/* A smaller share of the guest is what rounding leaves of cells that only touch. */
static const PetscReal LEAST_SHARE = 1e-12;
/* Cells almost overlap if the cosine of their angle is above the first, and if a piece of the second share of the guest
   comes closer than the third share of the longest edge. Meshes of one smooth surface have such pairs from about ten
   cells around a circle on. */
static const PetscReal ALMOST_PARALLEL = 0.9, SIZEABLE_SHARE = 0.01, NARROW_GAP = 0.02;

enum {
  HOST,
  GUEST,
  MOST_CORNERS = 12 /* each of three cuts adds one, or where rounding makes the piece concave up to half as many */
};

typedef struct {
  PetscReal hat[2][3]; /* by HOST and GUEST */
  PetscReal height;    /* above the host */
} Corner;

typedef struct {
  int    dim, count;
  Corner corner[MOST_CORNERS];
} Piece;

static PetscReal Width(const GCASimplex *cell)
{
  return cell->dim == 2 ? GCASimplexMeasure(cell) : 2 * GCASimplexMeasure(cell) / GCASimplexLongestEdge(cell);
}

/* At the point's projection. It is exactly 0 at the other corners. */
static PetscReal Hat(const GCASimplex *cell, GCAPoint normal, int corner, GCAPoint point)
{
  const GCAPoint next = GCAPointMinus(cell->corner[(corner + 1) % cell->dim], point);

  if (cell->dim == 2) {
    const GCAPoint along = GCAPointMinus(cell->corner[1 - corner], cell->corner[corner]);

    return GCAPointDot(next, along) / GCAPointDot(along, along);
  }
  const GCAPoint last = GCAPointMinus(cell->corner[(corner + 2) % 3], point);

  return GCAPointDot(GCAPointCross(next, last), normal) / (2 * GCAPointDot(normal, normal));
}

/* Makes the whole guest the piece, and returns whether it lies in the host's plane. */
static bool Project(const GCASimplex *host, const GCASimplex *guest, Piece *piece)
{
  const GCAPoint normal    = GCASimplexNormal(host);
  const GCAPoint unit      = GCAPointUnit(normal);
  PetscReal      magnitude = PetscSqr(GCASimplexLongestEdge(host)) / Width(host); /* of what a height is made of */
  bool           coplanar  = true;

  for (int d = 0; d < 3; d++) magnitude += fabs(unit.x[d] * host->corner[0].x[d]);
  piece->dim   = host->dim;
  piece->count = host->dim;
  for (int c = 0; c < host->dim; c++) {
    Corner   *corner   = &piece->corner[c];
    PetscReal leverage = 0; /* of the errors of the host's corners */

    *corner               = (Corner){.height = GCAPointDot(unit, GCAPointMinus(guest->corner[c], host->corner[0]))};
    corner->hat[GUEST][c] = 1;
    for (int k = 0; k < host->dim; k++) {
      corner->hat[HOST][k] = Hat(host, normal, k, guest->corner[c]);
      leverage += fabs(corner->hat[HOST][k]);
    }
    if (fabs(corner->height) > ROUNDING * PETSC_MACHINE_EPSILON * magnitude * leverage) coplanar = false;
  }
  return coplanar;
}

static Corner Between(const Corner *a, const Corner *b, PetscReal t)
{
  Corner between = {.height = a->height + t * (b->height - a->height)};

  for (int cell = HOST; cell <= GUEST; cell++)
    for (int k = 0; k < 3; k++) between.hat[cell][k] = a->hat[cell][k] + t * (b->hat[cell][k] - a->hat[cell][k]);
  return between;
}

/* Keeps the part on which this hat of the host is not negative. */
static void Cut(Piece *piece, int hat)
{
  const Piece before = *piece;

  piece->count = 0;
  for (int c = 0; c < before.count; c++) {
    const Corner   *from     = &before.corner[c];
    const Corner   *to       = &before.corner[(c + 1) % before.count];
    const PetscReal start    = from->hat[HOST][hat];
    const PetscReal end      = to->hat[HOST][hat];
    const bool      has_edge = piece->dim == 3 || c == 0;
    const bool      crosses  = (start < 0 && end > 0) || (start > 0 && end < 0);

    if (start >= 0) piece->corner[piece->count++] = *from;
    if (has_edge && crosses) piece->corner[piece->count++] = Between(from, to, start / (start - end));
  }
}

/* Of a triangle or a segment, as a share of the guest. */
static PetscReal Share(int dim, const Corner *const corner[3])
{
  const PetscReal *a = corner[0]->hat[GUEST];
  const PetscReal *b = corner[1]->hat[GUEST];

  if (dim == 2) return fabs(b[1] - a[1]);
  const PetscReal *c = corner[2]->hat[GUEST];

  return fabs((b[1] - a[1]) * (c[2] - a[2]) - (b[2] - a[2]) * (c[1] - a[1]));
}

/* The mean of f g over a simplex of n corners, for linear f and g, is (sum of f g + sum of f times sum of g) over
   n (n + 1). */
static PetscReal MeanProduct(int dim, const Corner *const corner[3], const int cell[2], int i, int j)
{
  PetscReal of_f = 0, of_g = 0, of_product = 0;

  for (int c = 0; c < dim; c++) {
    const PetscReal f = corner[c]->hat[cell[0]][i];
    const PetscReal g = corner[c]->hat[cell[1]][j];

    of_f += f;
    of_g += g;
    of_product += f * g;
  }
  return (of_product + of_f * of_g) / (dim * (dim + 1));
}

/* Adds the products of the hats of cell[0] and cell[1], over a fan of simplices. Returns the share of the guest. */
static PetscReal Integrate(const Piece *piece, const int cell[2], PetscReal guest_measure, PetscReal product[3][3])
{
  const int dim   = piece->dim;
  PetscReal total = 0;

  for (int last = dim - 1; last < piece->count; last++) {
    const Corner *const corner[3] = {&piece->corner[0], &piece->corner[last], &piece->corner[last - 1]};
    const PetscReal     share     = Share(dim, corner);

    total += share;
    for (int i = 0; i < dim; i++)
      for (int j = 0; j < dim; j++) product[i][j] += share * guest_measure * MeanProduct(dim, corner, cell, i, j);
  }
  return total;
}

static bool AlmostOverlap(const GCASimplex *host, const GCASimplex *guest, const Piece *piece, PetscReal share)
{
  const PetscReal cosine  = GCAPointDot(GCAPointUnit(GCASimplexNormal(host)), GCAPointUnit(GCASimplexNormal(guest)));
  const PetscReal narrow  = NARROW_GAP * PetscMax(GCASimplexLongestEdge(host), GCASimplexLongestEdge(guest));
  PetscReal       lowest  = PETSC_MAX_REAL;
  PetscReal       highest = -PETSC_MAX_REAL;

  for (int c = 0; c < piece->count; c++) {
    lowest  = PetscMin(lowest, piece->corner[c].height);
    highest = PetscMax(highest, piece->corner[c].height);
  }
  return share > SIZEABLE_SHARE && fabs(cosine) > ALMOST_PARALLEL && lowest < narrow && highest > -narrow;
}

GCAOverlap GCACellsOverlap(const GCASimplex *first, const GCASimplex *second)
{
  const bool        first_hosts = Width(first) >= Width(second);
  const GCASimplex *host        = first_hosts ? first : second;
  const GCASimplex *guest       = first_hosts ? second : first;
  const int         role[2]     = {first_hosts ? HOST : GUEST, first_hosts ? GUEST : HOST};
  GCAOverlap        overlap     = {.kind = GCA_OVERLAP_NONE};
  Piece             piece;
  const bool        coplanar = Project(host, guest, &piece);

  for (int hat = 0; hat < piece.dim; hat++) Cut(&piece, hat);
  const PetscReal share = Integrate(&piece, role, GCASimplexMeasure(guest), overlap.product);

  if (coplanar && share > LEAST_SHARE) overlap.kind = GCA_OVERLAP_EXACT;
  else if (AlmostOverlap(host, guest, &piece, share)) overlap.kind = GCA_OVERLAP_ALMOST;
  return overlap;
}

PetscBool GCACellsAreCoplanar(const GCASimplex *first, const GCASimplex *second)
{
  Piece piece;

  return (PetscBool)(Width(first) >= Width(second) ? Project(first, second, &piece) : Project(second, first, &piece));
}

GCABox GCAOverlapBox(const GCAMesh *mesh, PetscInt cell)
{
  GCABox box = GCACellBox(mesh, cell);

  GCABoxWiden(&box, 2 * NARROW_GAP * GCABoxDiameter(&box)); /* an edge is less than twice that diameter */
  return box;
}
