/* What the files of this folder share. */
#pragma once
#include "mesh/geometry.h"
#include "integrate/close/subintervals.h"
#include "integrate/close/close.h"

/* Beyond this product of the oscillation's wavenumber and a pair's size, the rules grow no further and the result has
   no digit. */
#define GCA_MAX_PHASE 200

/* Beyond this product of the decay and a distance, the series is too long. */
#define GCA_LARGEST_SERIES_ARGUMENT 20
/* Of the tolerance, for the terms that the series leaves out. They have one sign in all pairs, and so do not cancel as
   the errors of rules do. */
#define GCA_SERIES_SHARE 0.1

/* Rounding allows no smaller tolerance. */
#define GCA_CLOSE_LEAST_TOLERANCE 1e-14

/* A triangle is flat if its shortest edge is so many times its least altitude. Slices along that altitude then save
   more than it costs to have two parts. */
#define GCA_FLAT_RATIO 3

/* Pairs of points (u, v) in the outer and the inner triangle. The count is a multiple of GCA_MAX_LANES. */
typedef struct {
  int     count;
  double *outer[2], *inner[2], *weight;
} GCAPairRule;

struct GCAClose {
  GCACloseSettings settings;
  double           wavenumber; /* the modulus of the decay */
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

static inline void GCACellCorners(const GCAMesh *mesh, PetscInt cell, const PetscReal *corner[3])
{
  for (int c = 0; c < 3; c++) corner[c] = mesh->vertex[mesh->cell[3 * cell + c]];
}

GCAShape GCAShapeOf(const PetscReal *const corner[3]);

/* The largest distance from a corner of one triangle to a corner of the other. */
double GCASpan(const PetscReal *const a[3], const PetscReal *const b[3]);

/* The factor by which the closed forms for the inner triangle magnify rounding errors, at distances up to the span. */
double GCACancellation(const GCAShape *inner, int shapes, double span);

/* By how much a rule's tolerance shrinks as a kernel decays. At first the error stays that for 1 / r, while the
   integral falls. Later the integrand falls on the rule's ellipses too. */
double GCARuleScreening(const GCAClose *close, double span);

typedef struct {
  GCAMomentFunction *sum;
  PetscBool          suffices; /* its rounding keeps the tolerance */
} GCAEvaluator;

/* The fastest evaluation that keeps the tolerance, or else the most exact. Sets the job's unit and the size of its
   series or rule. */
GCAEvaluator GCAChooseEvaluator(const GCAClose *close, double cancellation, double span, double tolerance,
                                GCAMomentJob *job);

/* Whether the kernel has decayed so far between the triangles that 0 meets the tolerance. */
PetscBool GCABeyondHorizon(const GCAClose *close, const GCAPair *pair, const GCAShape shape[2], double span,
                           double tolerance);

/* What is taken of the inner triangle's potential. outer is 0 if x is the outer point, and 1 if y is. */
static inline GCADerivative GCADerivativeFor(const GCACloseSettings *settings, int outer)
{
  if (!settings->normal_derivative) return GCA_VALUE;
  return outer ? GCA_ALONG : GCA_NORMAL_AT_Y;
}

/* Adds the singular part's integrals over the pair, with x as the outer and y as the inner triangle. A normal
   derivative is along the normal that the order of y's corners in the pair gives. */
void GCAPairIntegrate(const GCAClose *close, const GCAPair *pair, double tolerance, GCAMoments *moments);

/* The job for a rule on points, which takes a normal derivative along the job's direction. Returns the inner area. */
double GCAPointwiseJob(const GCAClose *close, const PetscReal *const outer[3], const PetscReal *const inner[3],
                       int outer_shapes, GCAMomentJob *job);

/* Adds the weighted sums of the singular part, or of its derivative in y along the job's direction, at the rule's
   points. */
typedef void GCARuleFunction(const GCAMomentJob *job, const GCAPairRule *rule, GCAMoments *moments);
GCA_SIMD_DECLARE(GCARuleFunction, GCAMomentsByRule);

/* Adds the means over both triangles of the kernel's smooth rest, times the weight. The outer corners may all be one
   point. The job's unit is the largest distance, and its direction the inner normal. */
PetscErrorCode GCAAddRest(const GCAMomentJob *job, double weight, double tolerance, GCAMoments *moments);
