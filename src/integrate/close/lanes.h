/* A register of a GCABatch, with a pair in each lane. */
#pragma once
#include "integrate/close/batch.h"
#include "integrate/close/roots.h"
#include "integrate/close/terms.h"

/* Arrays of two are by x and y. Lengths are in each pair's own unit. */
typedef struct {
  const GCAClose *close;
  int             shapes[2];
  Triangle        triangle[2];
  Pack            span;
  PackMask        exact[2];    /* double precision keeps the tolerance if that triangle is the inner one */
  Pack            demand;      /* of a Gauss rule; see Goal */
  int             most_points; /* of such a rule */
  PetscBool       waves;
  Pack            wavenumber;
  Pack            own_powers;
  int             powers; /* the most in any lane */
  PackMask        wanted; /* a method clears the lanes that it leaves out */
} Lanes;

/* outer is 0 if x is the outer point, and 1 if y is. */
GCA_INLINE Terms LanesTerms(const Lanes *lanes, int outer)
{
  const GCACloseSettings *settings = &lanes->close->settings;

  return (Terms){.derivative   = GCADerivativeFor(settings, outer),
                 .outer_shapes = lanes->shapes[outer],
                 .inner_shapes = lanes->shapes[1 - outer],
                 .powers       = lanes->powers,
                 .dyadic       = (PetscBool)(settings->kernel.family == GCA_FAMILY_TENSOR)};
}

/* A point of the outer triangle, by the values of the hat functions of corners 1 and 2. */
typedef struct {
  Pack u, v;
} Place;

GCA_INLINE Place PlaceBetween(Place a, Place b, Pack t)
{
  return (Place){a.u + t * (b.u - a.u), a.v + t * (b.v - a.v)};
}

/* Collects points a register at a time, and sums the terms at them. */
typedef struct {
  Terms          terms;
  const Stage   *stage;
  ShapeSums     *sum;
  GCAOuterPoints points;
} Collector;

GCA_INLINE void CollectorBegin(Terms terms, const Stage *stage, ShapeSums sum[], Collector *collector)
{
  collector->terms        = terms;
  collector->stage        = stage;
  collector->sum          = sum;
  collector->points.count = 0;
  ClearSums(&terms, sum);
}

GCA_INLINE void CollectorFlush(Collector *collector)
{
  GCA_SIMD(GCASumTerms)(&collector->terms, collector->stage, &collector->points, collector->sum);
  collector->points.count = 0;
}

GCA_INLINE void SetPoints(GCAOuterPoints *points, int first, Place place, Pack weight)
{
  PackStore(points->u + first, place.u);
  PackStore(points->v + first, place.v);
  PackStore(points->weight + first, weight);
}

/* Makes room for so many registers, and returns the first one's place. */
GCA_INLINE int CollectorReserve(Collector *collector, int registers)
{
  _Static_assert(GCA_MAX_GAUSS * GCA_LANES <= GCA_MAX_POINTS, "A rule must fit");
  if (collector->points.count + registers * GCA_LANES > GCA_MAX_POINTS) CollectorFlush(collector);
  collector->points.count += registers * GCA_LANES;
  return collector->points.count - registers * GCA_LANES;
}
