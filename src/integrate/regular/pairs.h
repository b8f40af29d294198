/* What the two passes over a block's pairs of triangles share. The sweep takes most pairs, and defers those that need
   rules of their own. */
#pragma once
#include "integrate/lanes/choose.h"
#include "integrate/lanes/sort.h"
#include "integrate/regular/product_rule.h"
#include "integrate/regular/regular.h"

/* Of a pair's tolerance, for each triangle's rule. It is above a half, as the two are never at their worst together. */
#define SHARE_OF_TRIANGLE 0.75

enum {
  INNER,
  OUTER,
  MOST_SUMS = GCA_MAX_SHAPES * GCA_MAX_SHAPES * GCA_MAX_COMPONENTS /* of one pair */
};

/* Arrays of two are by INNER and OUTER. */
typedef struct {
  const GCATriangles *triangles;
  const GCAIntegrand *integrand;
  const GCAPairBlock *block;
  const GCALadder    *ladder;
  GCASide             side[2];
  int                 shapes[2];
  int                 planes; /* see FamilyPlanes() */
  CellList            cells[2];
  Radial              radial;
  PetscReal           factor; /* turns sums into moments */
  Chooser             chooser[2];
  ProductRule        *rule;
  Product             product; /* its parts that never change */
  GCACellPair        *deferred;
  PetscInt            ndeferred;
} Pairs;

/* Integrating by parts leaves terms that are larger than their sum by the squared distance times the two gradients;
   growth is a bound on that. A wave's sum is itself larger, as its envelope says. */
GCA_INLINE Reals LossByParts(const Radial *radial, Reals distance, Reals growth)
{
  if (GCA_PARTS == 1 || !radial->oscillates) return 1 + growth;
  const Reals phase = RealsMax(distance, (Reals){0}) * PetscAbs(radial->decay[1]);

  return 1 + growth / (1 + phase * (1 + 0.5F * phase));
}

/* One triangle's share of the tolerance, from the pair's least distance. */
GCA_INLINE Reals ShareOfTolerance(const Pairs *pairs, Reals distance, Reals growth)
{
  Reals tolerance = RealsSplat((Real)(pairs->block->cancellation * pairs->block->tolerance * SHARE_OF_TRIANGLE));

  if (pairs->integrand->by_parts) tolerance /= LossByParts(&pairs->radial, distance, growth);
  if (pairs->radial.decays) tolerance *= DecayAllowance(&pairs->radial, distance);
  return tolerance;
}

static inline void ApplyRule(const Pairs *pairs, const Product *product)
{
  const PetscInt64 points = (PetscInt64)product->inner_rung->npoints * product->outer_rung->npoints;

  pairs->rule(product);
  pairs->block->arena->evaluations += product->count * points * GCA_WIDTH;
}
