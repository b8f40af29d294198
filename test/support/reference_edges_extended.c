#define REFERENCE_REAL long double
#include "support/reference_edges.h"

void ReferenceByEdgesExtended(ReferenceTriangle x, ReferenceTriangle y, double accuracy, double *single, double at_y[3])
{
  IntegrateEdges(x, y, accuracy, single, at_y);
}
