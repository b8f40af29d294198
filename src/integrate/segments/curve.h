/* The integrator on the segments of a curve in the plane, for the logarithmic family. */
#pragma once
#include "integrate/integrator.h"
#include "integrate/segments/segments.h"

typedef struct {
  GCAIntegrator   base;
  GCASegment     *segment[2]; /* of each cell, by GCASide; one array if there is one mesh */
  GCASegmentRules rules;
} GCACurve;

/* Completes an integrator whose integrand and meshes are set. */
PetscErrorCode GCACurveSetUp(GCACohort *cohort, GCACurve *curve);
PetscErrorCode GCACurveFillGreen(const GCAIntegrator *integrator, const GCAGreenBlock *block);
