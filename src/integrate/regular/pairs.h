/* What the two passes over a block's pairs of triangles share. The sweep takes most pairs, and defers those that need
   rules of their own. */
#pragma once
#include "integrate/regular/choose.h"
#include "integrate/regular/product_rule.h"
#include "integrate/regular/sort.h"
#include "source/galerkin/surface.h"

enum {
  INNER,
  OUTER,
  MOST_SUMS = 3 * 3 * 6 /* of one pair: shapes times shapes times planes */
};

/* Arrays of two are by INNER and OUTER. */
typedef struct {
  const GCABlock   *block;
  const GCASurface *surface;
  GCASide           side[2];
  int               shapes[2]; /* of the spaces */
  CellList          cells[2];
  Radial            radial;
  PetscReal         factor; /* turns sums into entries */
  Chooser           chooser[2];
  ProductRule      *rule;
  Product           product; /* its parts that never change */
  GCACellPair      *deferred;
  PetscInt          ndeferred;
} Pairs;

/* Integrating W by parts leaves terms that are larger than Laplace's entry by the squared distance times the two
   gradients; growth is a bound on that. A wave's entry is itself larger, as its envelope says. */
GCA_INLINE Reals LossByParts(const Radial *radial, Reals distance, Reals growth)
{
  if (GCA_PARTS == 1 || radial->decay[1] == 0) return 1 + growth;
  const Reals phase = RealsMax(distance, (Reals){0}) * (radial->decay[1] > 0 ? radial->decay[1] : -radial->decay[1]);

  return 1 + growth / (1 + phase * (1 + 0.5F * phase));
}

/* One triangle's share of the tolerance, from the pair's least distance. The two are never at their worst together. */
GCA_INLINE Reals ShareOfTolerance(const Pairs *pairs, Reals distance, Reals growth)
{
  Reals tolerance = RealsSplat((Real)(pairs->block->tolerance * 0.75));

  if (pairs->surface->op == GCA_BEM_HYPERSINGULAR) tolerance /= LossByParts(&pairs->radial, distance, growth);
  if (pairs->radial.decay[0] > 0) tolerance *= DecayAllowance(&pairs->radial, distance);
  return tolerance;
}

/* Edge k of a triangle is opposite corner k, and the surface curl of that corner's hat function is -edge / (2 area). */
GCA_INLINE void FindCurls(const Cells *cells, Reals curl[3][3])
{
  const Reals scale = 0.5F / cells->area;

  for (int d = 0; d < 3; d++) {
    curl[1][d] = cells->edge[1][d] * scale;
    curl[2][d] = -cells->edge[0][d] * scale;
    curl[0][d] = -curl[1][d] - curl[2][d];
  }
}

/* W's integrand is g (curl phi . curl psi + decay^2 n(x) . n(y) phi psi). From the integrals of g, times hats unless
   decay is 0, this adds those of W to sums laid out as a Product's. */
static inline void AddByParts(const Pairs *pairs, const Cells *inner, const Cells *outer, const Reals integrals[],
                              const PetscInt slot[3], Reals sums[])
{
  const int   planes = pairs->surface->planes, count = pairs->surface->shapes[0] * pairs->surface->shapes[1];
  const Real *decay     = pairs->radial.decay;
  const Reals cosine    = RealsDot(inner->normal, outer->normal);
  const Reals square[2] = {cosine * (decay[0] * decay[0] - decay[1] * decay[1]), cosine * (2 * decay[0] * decay[1])};
  Reals       whole[2]  = {{0}}, curl[2][3][3];

  FindCurls(inner, curl[INNER]);
  FindCurls(outer, curl[OUTER]);
  for (int k = 0; k < count; k++)
    for (int c = 0; c < planes; c++) whole[c] += integrals[k * planes + c];
  for (int b = 0; b < 3; b++)
    for (int a = 0; a < 3; a++) {
      const Reals  curls = RealsDot(curl[INNER][a], curl[OUTER][b]);
      const Reals *hats  = integrals + (count == 1 ? 0 : (3 * b + a) * planes);
      Reals       *sum   = sums + (3 * slot[b] + a) * planes;

      sum[0] += curls * whole[0] + square[0] * hats[0];
      if (planes == 1) continue;
      sum[0] -= square[1] * hats[1];
      sum[1] += curls * whole[1] + square[0] * hats[1] + square[1] * hats[0];
    }
}

static inline void ApplyRule(const Pairs *pairs, const Product *product)
{
  pairs->rule(product);
  pairs->block->arena->evaluations +=
    (PetscInt64)product->count * product->inner_rung->npoints * product->outer_rung->npoints * GCA_WIDTH;
}

/* Adds the entries' parts for the product's inner pack and one outer pack. */
static inline void IntegratePack(const Pairs *pairs, Product product, const Cells *outer, const PetscInt slot[3],
                                 Reals sums[])
{
  Reals integrals[3 * 3 * 2];

  product.pack  = outer;
  product.list  = NULL;
  product.slot  = NULL;
  product.count = 1;
  product.sums  = sums;
  if (pairs->surface->op == GCA_BEM_HYPERSINGULAR) {
    product.sums = integrals;
    memset(integrals, 0,
           sizeof(Reals) * pairs->surface->shapes[0] * pairs->surface->shapes[1] * pairs->surface->planes);
  }
  ApplyRule(pairs, &product);
  if (pairs->surface->op == GCA_BEM_HYPERSINGULAR) AddByParts(pairs, product.inner, outer, integrals, slot, sums);
}
