/* Rules on a triangle by rising cost, each with a model of its error.

   Let a triangle lie within the radius rho of its centroid, and let z be at the distance rho / q from the centroid,
   with q <= GCA_LARGEST_RATIO. The rule's relative error for a shape function times 1 / |x - z| is then at most

     constant * GCA_LADDER_STRETCH(q)^order. */
#pragma once
#include "mesh/cell.h"

/* Closer than that, no rule is cheap. The stretch is fitted to the worst direction, toward a corner. */
#define GCA_LARGEST_RATIO     0.85
#define GCA_LADDER_STRETCH(q) ((q) * (1 + 0.5F * (q) * (q)))

enum {
  GCA_MOST_RUNGS       = 16,
  GCA_MOST_RUNG_POINTS = 256
};

/* The point is centroid + s (b - a) + t (c - a). weight[0] is for the function 1, and the other weights for the hats of
   a, b and c. */
typedef struct {
  double s, t, weight[4];
} GCARulePointDouble;

typedef struct {
  float s, t, weight[4];
} GCARulePointSingle;

typedef struct {
  int                       npoints;
  int                       order[2]; /* for the function 1 and for hats */
  double                    constant[2];
  const GCARulePointDouble *pointDouble;
  const GCARulePointSingle *pointSingle;
} GCARung;

typedef struct {
  int                 nrungs, npoints;
  PetscBool           fixed; /* there is one rung, for any tolerance */
  GCARung             rung[GCA_MOST_RUNGS];
  GCARulePointDouble *doubles;
  GCARulePointSingle *singles;
} GCALadder;

/* A positive fixed_order q gives only the product of two q-point Gauss rules under Duffy's map. A zeroed ladder may be
   destroyed. */
PetscErrorCode GCALadderCreate(int fixed_order, GCALadder *ladder);
PetscErrorCode GCALadderDestroy(GCALadder *ladder);
size_t         GCALadderBytes(const GCALadder *ladder);

/* Where the weights of a cell's shape functions start among a point's. */
static inline int GCAFirstWeight(int shapes)
{
  return shapes == 1 ? 0 : 1;
}

static inline void GCALocateRulePoint(const GCAMesh *mesh, PetscInt cell, const GCARulePointDouble *point,
                                      PetscReal x[3])
{
  const PetscReal *a = GCACellCorner(mesh, cell, 0);
  const PetscReal *b = GCACellCorner(mesh, cell, 1);
  const PetscReal *c = GCACellCorner(mesh, cell, 2);

  for (int d = 0; d < 3; d++)
    x[d] = a[d] + ((point->s + 1.0 / 3) * (b[d] - a[d]) + (point->t + 1.0 / 3) * (c[d] - a[d]));
}
