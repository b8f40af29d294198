/* Green factors on triangles, or at points in space. */
#pragma once
#include "integrate/triangles.h"

/* Fills the rows, unless the precision does not suffice: then it does nothing, and says so. */
typedef PetscErrorCode GCATraceIntegrator(const GCATriangles *triangles, const GCAGreenBlock *block, PetscBool *done);
GCA_SIMD_DECLARE(GCATraceIntegrator, GCAIntegrateTracesSingle);
GCA_SIMD_DECLARE(GCATraceIntegrator, GCAIntegrateTracesDouble);
