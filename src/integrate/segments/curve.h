/* The integrator on the segments of a curve in the plane, for the logarithmic family. */
#pragma once
#include "integrate/integrator.h"
#include "integrate/segments/segments.h"

typedef struct {
  GCAIntegrator   base;
  GCASegment     *segment; /* of each cell */
  GCASegmentRules rules;
} GCACurve;

/* Completes an integrator whose integrand and mesh are set. */
PetscErrorCode GCACurveSetUp(GCACohort *cohort, GCACurve *curve);
PetscErrorCode GCACurveFillGreen(const GCAIntegrator *integrator, const GCAGreenBlock *block);
