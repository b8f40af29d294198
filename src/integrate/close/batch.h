/* The methods of pair.c in vector code, for many pairs with the same number of shared corners. It leaves out the pairs
   that need more than double precision, the integral over the angle, or very many subintervals. */
#pragma once
#include "integrate/close/pair.h"

enum {
  GCA_BATCH = 2 * GCA_MAX_LANES /* pairs: few enough for the first cache */
};

typedef struct {
  int count, shared;
  /* By side, corner and axis: relative to x's corner 0, with the shared corners first and in the same order. */
  double corner[2][3][3][GCA_BATCH];
  /* As in GCAMoments, against the hats of those corners. A normal is the one that their order gives. */
  double    value[3][3][GCA_MAX_COMPONENTS][GCA_BATCH];
  PetscBool done[GCA_BATCH];
} GCABatch;

typedef void GCABatchFunction(const GCAClose *close, double tolerance, GCABatch *batch);
GCA_SIMD_DECLARE(GCABatchFunction, GCABatchIntegrate);
