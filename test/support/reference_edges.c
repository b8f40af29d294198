#include "support/reference_edges.h"

/* The rounding error in units of the integral, roughly. */
static double Cancellation(const ReferenceTriangle *x, const ReferenceTriangle *y)
{
  double reach = 0;

  for (int k = 0; k < 9; k++) reach = fmax(reach, Length(Difference(Corner(x, k / 3), Corner(y, k % 3))));
  return pow(reach, 4) / (Length(Spanned(x)) * Length(Spanned(y))) * reach / sqrt(Length(Spanned(y)));
}

void ReferenceByEdges(ReferenceTriangle x, ReferenceTriangle y, double accuracy, double *single, double at_y[3])
{
  (10 * DBL_EPSILON * Cancellation(&x, &y) < accuracy ? IntegrateEdges : ReferenceByEdgesExtended)(x, y, accuracy,
                                                                                                   single, at_y);
}
