/* The moments of the plane waves exp(s d . y) over a triangle, for many unit directions d and one complex rate s.

   With t_k = d . (corner k - centroid), and h_n the sum of all products of n of its arguments,

     the integral against 1      is 2 area exp(s d . centroid) sum over n of s^n h_n(t_0, t_1, t_2) / (n + 2)!,
     the integral against hat k  is 2 area exp(s d . centroid) sum over n of s^n h_n(t_0, t_1, t_2, t_k) / (n + 3)!.

   So a direction takes one exponential, and no quadrature. Threads may call this. */
#pragma once
#include "base/isa.h"

enum {
  GCA_WAVES_AT_ONCE = 16 * GCA_MAX_LANES /* enough to pay for a cell's geometry */
};

typedef struct {
  int       count;
  PetscReal direction[3][GCA_WAVES_AT_ONCE]; /* finite up to the end of the last vector register */
  PetscReal rate[2];                         /* the real and the imaginary part of s */
  PetscReal tolerance;                       /* relative to the area times the wave's largest modulus */
  int       shapes;                          /* 1 for the function 1, or 3 for the hats */
  PetscBool normal_derivative;               /* in place of the wave, its derivative along the normal, over s */
} GCAPlaneWaves;

/* The real and the imaginary parts of a number for each direction. */
typedef struct {
  PetscReal part[2][GCA_WAVES_AT_ONCE];
} GCAWaveSums;

typedef struct {
  PetscReal corner[3][3], normal[3], area;
} GCAWaveCell;

/* Adds each shape function's moments to its sums. */
typedef void GCAPlaneWaveFunction(const GCAPlaneWaves *waves, const GCAWaveCell *cell, GCAWaveSums *const sums[]);
GCA_SIMD_DECLARE(GCAPlaneWaveFunction, GCAAddPlaneWaves);
