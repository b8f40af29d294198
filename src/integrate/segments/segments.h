/* Integrals of the logarithmic kernel over straight segments. A point of the plane is a complex number, so that with z
   = x - y

     g(x, y) = Re f(z),   f(z) = -log(z / unit) / (2 pi),

   the derivative of Re f in x along a vector n is Re(n f'), and its gradient is the conjugate of f'. Any thread may
   call these functions. */
#pragma once
#include "mesh/mesh.h"
#include <complex.h>

enum {
  GCA_SEGMENT_ORDER         = 32, /* the most Gauss points on a segment */
  GCA_SEGMENT_RADIAL_POINTS = 4   /* exact for a cubic times a logarithm: two hats and Duffy's Jacobian */
};

typedef double complex GCAPlanePoint;

/* As CMPLX(), which glibc hides from clang. */
static inline GCAPlanePoint GCAPlanePointAt(double x, double y)
{
  const union {
    double        part[2];
    GCAPlanePoint point;
  } both = {{x, y}};

  return both.point;
}

typedef struct {
  GCAPlanePoint end[2];
  PetscReal     length;
} GCASegment;

typedef struct {
  /* if positive, the Gauss orders of all pairs that are apart, and of all that share one end */
  int       regular, singular;
  PetscReal point[GCA_SEGMENT_ORDER + 1][GCA_SEGMENT_ORDER], weight[GCA_SEGMENT_ORDER + 1][GCA_SEGMENT_ORDER];
  PetscReal radial_point[GCA_SEGMENT_RADIAL_POINTS], radial_weight[GCA_SEGMENT_RADIAL_POINTS];
} GCASegmentRules;

typedef struct {
  const GCASegmentRules *rules;
  PetscReal              unit;
  /* relative to the integral of the derivative's modulus, or for f itself of 1 / (2 pi) */
  PetscReal tolerance;
  PetscBool linear; /* each hat function's integral meets the tolerance, and not only their sum */
} GCASegmentSettings;

void       GCASegmentRulesFill(int regular, int singular, GCASegmentRules *rules);
GCASegment GCASegmentOfCell(const GCAMesh *mesh, PetscInt cell);

static inline GCAPlanePoint GCASegmentNormal(const GCASegment *segment)
{
  const GCAPlanePoint tangent = (segment->end[1] - segment->end[0]) / segment->length;

  return GCAPlanePointAt(cimag(tangent), -creal(tangent));
}

/* A derivative (0, 1 or 2) of f. Of f itself only the real part. */
static inline GCAPlanePoint GCASegmentKernel(int derivative, GCAPlanePoint z, PetscReal unit)
{
  const PetscReal square = creal(z) * creal(z) + cimag(z) * cimag(z);

  if (!derivative) return log(square / (unit * unit)) * (-0.25 / PETSC_PI);
  const GCAPlanePoint inverse = conj(z) * (1 / square);

  return (derivative == 1 ? -inverse : inverse * inverse) * (0.5 / PETSC_PI);
}

/* value[i][j] is the integral of g, or for a dipole of dg / dn(y), times the hat functions of x's end i and y's
   end j. */
void GCASegmentIntegratePair(const GCASegmentSettings *settings, PetscBool dipole, const GCASegment *x,
                             const GCASegment *y, PetscReal value[2][2]);

/* value[j] is the integral over y of a derivative (0, 1 or 2) of f, times the hat function of end j. Of f itself only
   the real part is found. Within the height `flat` of the segment's line, x counts as on it: the result is the
   principal value, and at an end its finite part. */
void GCASegmentIntegratePoint(const GCASegmentSettings *settings, int derivative, GCAPlanePoint x, const GCASegment *y,
                              PetscReal flat, GCAPlanePoint value[2]);
