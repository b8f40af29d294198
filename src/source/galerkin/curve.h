/* Laplace's operators on a curve in the plane, with g = -ln r / (2 pi). */
#pragma once
#include "source/galerkin/problem.h"
#include "integrate/segments/segments.h"

/* The context of the source. */
typedef struct {
  GCAProblem      problem;
  GCAMesh        *mesh;
  GCASpace        space[2];
  GCASegment     *segment; /* of each cell */
  GCASegmentRules rules;
  PetscReal       diameter;
  PetscBool       straight; /* the curve lies on one line, up to the rounding of its coordinates */
} GCACurve;

/* For a problem that GCAProblemCheck() has passed. The source holds a reference to the mesh. */
PetscErrorCode GCASourceCreateCurve(const GCAProblem *problem, GCAMesh *mesh, GCASource **source);

/* A bound on the size of g (derivatives = 0) or of its first or second derivatives, that is positive and falls with the
   distance. For g it holds up to the diameter. */
PetscReal GCACurveEnvelope(int derivatives, PetscReal distance, PetscReal diameter);

PetscErrorCode GCACurveFillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena);
/* The Green factor of values at points, or with the gradient of its two components at each. */
void GCACurveFillGreenPoints(const PetscReal point[][3], PetscBool gradient, const GCAGreenRequest *request);
