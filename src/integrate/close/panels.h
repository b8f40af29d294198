/* Composite Gauss rules on [0, 1] for a function whose singularities in the complex plane are known. Nothing is
   evaluated to choose them: on a panel whose Bernstein ellipse of parameter rho is free of singularities, n points
   leave an error like rho^(-2 n). */
#pragma once
#include "integrate/close/moments.h"

#define GCA_MAX_SINGULARITIES 24
#define GCA_MAX_PANEL_DEPTH   120

/* The error of n Gauss points is taken as GCA_GAUSS_SAFETY rho^(degree - 2 n), and that of the logarithmic rule as
   GCA_LOG_SAFETY rho^(degree - GCA_LOG_RATE n). */
#define GCA_GAUSS_SAFETY 2.0
#define GCA_LOG_SAFETY   2.0
#define GCA_LOG_RATE     1.3
/* A derivative of the potential has stronger singularities, and its tolerance is divided by this. */
#define GCA_DERIVATIVE_SAFETY 2.0

typedef struct {
  int count;
  /* the real part, and the square of the imaginary part */
  double    re[GCA_MAX_SINGULARITIES], im2[GCA_MAX_SINGULARITIES];
  PetscBool log_end[2]; /* there the function is a + b log(distance), with a and b analytic */
  int       degree;     /* of a polynomial factor */
  double    phase;      /* it also varies like exp(i phase s) */
  double    tolerance;  /* relative to the function's mean size */
  double    peak;       /* its largest size over its mean size */
  /* within a distance d of a singularity it changes by at most d steepness of its size */
  double steepness;
} GCALine;

/* Its points are start + length point[q], and its weights |length| weight[q]. */
typedef struct {
  double        start, length;
  int           count;
  const double *point, *weight;
} GCAPanel;

typedef struct {
  const GCALine      *line;
  const GCALineRules *gauss, *logarithmic;
  double              start, end[GCA_MAX_PANEL_DEPTH];
  int                 depth;
} GCAPanelWalk;

static inline void GCALineAddSingularity(GCALine *line, double re, double im2)
{
  line->re[line->count]    = re;
  line->im2[line->count++] = im2;
}

void GCAPanelWalkBegin(const GCALine *line, const GCALineRules *gauss, const GCALineRules *logarithmic,
                       GCAPanelWalk *walk);
/* False after the last panel. */
PetscBool GCAPanelWalkNext(GCAPanelWalk *walk, GCAPanel *panel);
