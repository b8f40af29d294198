/* Composite Gauss rules on [0, 1] for a function whose singularities in the complex plane are known. Nothing is
   evaluated to choose them: on a subinterval whose Bernstein ellipse of parameter rho is free of singularities, n
   points leave an error like rho^(-2 n). An ellipse is given by its axis: the major one, over the subinterval's
   length. */
#pragma once
#include "integrate/close/moments.h"

enum {
  GCA_MAX_SINGULARITIES = 24, /* a corner and an edge give one each: on two lines, and between them */
  GCA_MAX_CUT_DEPTH     = 120 /* of cuts within cuts; rounding ends them sooner */
};

/* The error of n points is taken as GCA_RULE_SAFETY rho^degree / gain^n. A Gauss point's gain is rho^2. That of a point
   of the logarithmic rule is rho^GCA_LOG_RATE, but no more than GCA_LOG_GAIN rho, as it adds only one to the rule's
   degree. */
#define GCA_RULE_SAFETY 2.0
#define GCA_LOG_RATE    1.3
#define GCA_LOG_GAIN    2.0
/* A derivative of the potential has stronger singularities, and its tolerance is divided by this. */
#define GCA_DERIVATIVE_SAFETY 2.0
/* An oscillation's error bound is least near rho = GCA_WAVE_RHO + GCA_WAVE_RHO_SLOPE log(1 / error) / phase. */
#define GCA_WAVE_RHO       3.0
#define GCA_WAVE_RHO_SLOPE 1.6
/* An edge causes a singularity only beside itself. It counts as longer by this share at each end, so that rounding
   cannot lose one. */
#define GCA_EDGE_MARGIN 1e-3

typedef struct {
  int       count;
  double    re[GCA_MAX_SINGULARITIES];  /* the real part */
  double    im2[GCA_MAX_SINGULARITIES]; /* the square of the imaginary part */
  PetscBool log_end[2];                 /* there the function is a + b log(distance), with a and b analytic */
  int       degree;                     /* of a polynomial factor */
  double    phase;                      /* it also varies like exp(i phase s) */
  double    tolerance;                  /* relative to the function's mean size */
  double    peak;                       /* its largest size over its mean size */
  double    steepness; /* within a distance d of a singularity it changes by at most d steepness of its size */
} GCALine;

/* Its points are start + length point[q], and its weights |length| weight[q]. */
typedef struct {
  double        start, length;
  int           count;
  const double *point, *weight;
} GCASubinterval;

/* Gives a line's subintervals from left to right. */
typedef struct {
  const GCALine      *line;
  const GCALineRules *gauss, *logarithmic;
  double              start;
  double              end[GCA_MAX_CUT_DEPTH]; /* a stack */
  int                 depth;
} GCALineWalk;

/* A longer Gauss rule costs more than two on the parts, and its ellipse is so thin that the model of the error fails.
   The demand is the logarithm of the factor by which the rule must reduce the error. */
static inline double GCAMostGaussPoints(double demand)
{
  const double fewest     = 4;
  const double per_demand = 0.65; /* 1 / (2 log rho) for the least rho, 2.16 */

  return PetscClipInterval(fewest + per_demand * demand, fewest, GCA_MAX_GAUSS);
}

static inline void GCALineAddSingularity(GCALine *line, double re, double im2)
{
  line->re[line->count]    = re;
  line->im2[line->count++] = im2;
}

void GCALineWalkBegin(const GCALine *line, const GCALineRules *gauss, const GCALineRules *logarithmic,
                      GCALineWalk *walk);
/* False after the last subinterval. */
PetscBool GCALineWalkNext(GCALineWalk *walk, GCASubinterval *subinterval);
