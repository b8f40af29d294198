/* What the files of this folder share. */
#pragma once
#include "mesh/geometry.h"
#include "integrate/close/panels.h"
#include "integrate/close/close.h"

/* Beyond this product of the oscillation's wavenumber and a pair's size, the rules grow no further and the result has
   no digit. */
#define GCA_MAX_PHASE 200

/* Pairs of points (u, v) in the outer and the inner triangle. The count is a multiple of 8. */
typedef struct {
  int     count;
  double *outer[2], *inner[2], *weight;
} GCAPairRule;

struct GCAClose {
  GCACloseSettings settings;
  double           decay; /* its modulus */
  GCALineRules     gauss, logarithmic;
  GCAPairRule      fixed[3]; /* for 1, 2 and 3 shared corners */
};

/* The corners of two cells, with the shared ones first and in the same order. */
typedef struct {
  const PetscReal *corner[2][3];
  int              place[2][3]; /* of each corner in its cell */
  int              shared;
} GCAPair;

/* The size and shape of a triangle. */
typedef struct {
  GCAPoint normal; /* of length 1, by the order of the corners */
  double   area, length, width;
} GCAShape;

GCAShape GCAShapeOf(const PetscReal *const corner[3]);

/* The largest distance from a corner of one triangle to a corner of the other. */
double GCAReach(const PetscReal *const a[3], const PetscReal *const b[3]);

/* The factor by which the closed forms for the inner triangle magnify rounding errors, at distances up to the reach. */
double GCACancellation(const GCAShape *inner, int shapes, double reach);

/* The fastest evaluation that keeps the tolerance, or else the most exact. Sets the job's unit and the size of its
   series or rule. The result's cost is 0 for double precision, 1 for extended precision or the angle, and 2 if the
   tolerance is out of reach. */
typedef struct {
  GCAMomentFunction *sum;
  int                cost;
} GCAEvaluator;
GCAEvaluator GCAChooseEvaluator(const GCAClose *singular, double cancellation, double reach, double tolerance,
                                GCAMomentJob *job);

/* Adds the singular part's integrals over the pair, with x as the outer and y as the inner triangle. The double layer
   is along the normal that the order of y's corners in the pair gives. */
void GCAPairIntegrate(const GCAClose *singular, const GCAPair *pair, double tolerance, GCAMoments *moments);

/* Pairs with the same number of shared corners, 1 or 2, for a kernel that is a multiple of 1 / r. Arrays go on to a
   multiple of 8. */
#define GCA_BATCH 32
typedef struct {
  int    count, shared;
  double corner[2][2][3][GCA_BATCH]; /* by side: corners 1 and 2, relative to corner 0 */
  double value[3][3][GCA_BATCH];     /* as GCAPairIntegrate() would give */
  /* 0 for a pair that needs more than one rule an edge, or more than double precision */
  double done[GCA_BATCH];
} GCABatch;
typedef void GCABatchFunction(const GCAClose *singular, double tolerance, GCABatch *batch);
GCA_SIMD_DECLARE(GCABatchFunction, GCABatchIntegrate);

/* The job for a rule on points, which takes the double layer along the job's direction. Returns the inner area. */
double GCAPointwiseJob(const GCAClose *singular, const PetscReal *const outer[3], const PetscReal *const inner[3],
                       int outer_shapes, GCAMomentJob *job);

/* Adds the weighted sums of the singular part, or of its derivative in y along the job's direction, at the rule's
   points. */
typedef void GCARuleFunction(const GCAMomentJob *job, const GCAPairRule *rule, GCAMoments *moments);
GCA_SIMD_DECLARE(GCARuleFunction, GCAMomentsByRule);

/* Adds the means over both triangles of the kernel's smooth rest, times the weight. The outer corners may all be one
   point. The job's unit is the largest distance, and its direction the inner normal. */
PetscErrorCode GCAAddRest(const GCAMomentJob *job, double weight, double tolerance, GCAMoments *moments);
