/* Rules on a triangle by rising cost, each with a model of its error.

   Let a triangle reach to the radius rho from its centroid, and let z be at the distance rho / q from the centroid,
   with q <= GCA_LADDER_REACH. The rule's relative error for a shape function times 1 / |x - z| is then at most constant
   * GCA_LADDER_STRETCH(q)^order. */
#pragma once
#include "base/compat.h"

#define GCA_LADDER_REACH      0.85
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
