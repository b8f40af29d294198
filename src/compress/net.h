/* An even net on the images of a far field's pieces; see far_points.c. */
#pragma once
#include "base/isa.h"

/* The arrays come from an arena, and have room up to a multiple of GCA_MAX_FLOAT_LANES. */
typedef struct {
  float    half[3]; /* of the cluster's box */
  float    depth, waves;
  PetscInt count;
  float   *at[3];
  float   *image[3], *squares; /* scratch */
  float   *nearness;           /* out */
  int32_t *nearest;            /* out: of each piece, the position of the nearest among those chosen */
} GCANet;

/* Starts with the first piece, and then always takes the one that is farthest from those chosen. Returns how far the
   next one would be, which is at most twice what the best choice would leave. */
typedef PetscReal GCANetFunction(const GCANet *net, PetscInt count, PetscInt chosen[]);
GCA_SIMD_DECLARE(GCANetFunction, GCAChooseNet);
