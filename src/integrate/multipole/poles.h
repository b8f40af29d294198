/* The multipole moments of basis functions, one to a lane: the means of the regular harmonics R(v), or for a dipole of
   n . grad R(v), which is R_1(n) convolved with R(v). Here v runs from the function's centroid. */
#pragma once
#include "integrate/lanes/cells.h"
#include "integrate/multipole/harmonics.h"
#include "integrate/multipole/multipole.h"

enum {
  DEGREE  = GCA_MULTIPOLE_DEGREE,
  MOMENTS = (DEGREE + 1) * (DEGREE + 1)
};
_Static_assert((int)DEGREE == 8, "FOR_DEGREES() and the norms in PlaceCells() list the degrees up to 8");

/* The centroid is center + low. Without a dipole the moments start 1, 0, and with one they start 0. */
typedef struct {
  Reals center[3], low[3];
  Reals radius;
  Reals norm[DEGREE + 1]; /* a bound on each degree's HarmonicNorm(), if the radius were 1 */
  Reals moment[MOMENTS];
} Poles;

GCA_INLINE void AddHarmonics(int n, const Reals x[3], Reals square, Real weight, Reals h[], Reals sum[])
{
  NextHarmonics(n, PETSC_TRUE, x, square, h);
  GCA_UNROLL
  for (int k = n * n; k < (n + 1) * (n + 1); k++) sum[k] += weight * h[k];
}

GCA_INLINE void AddDipoles(int n, const Reals of_normal[], const Reals mean[], Reals moment[])
{
  AddConvolution(1, n, of_normal, mean, 0, PETSC_FALSE, moment + n * n);
}

/* Triangles whose centroids are at offset, each with the function 1 or the hat of its first corner, times a share. */
typedef struct {
  const Cells *cells;
  const Reals *offset;
  Reals        share;
  int          hat; /* 0 or 1 */
} Pieces;

/* Adds their moments up to the degree, by a rule that is exact. */
static void AddMoments(const GCALadder *ladder, const Pieces *pieces, PetscBool dipole, int degree, Reals moment[])
{
  const Cells   *cells = pieces->cells;
  const int      last  = dipole ? degree - 1 : degree;
  const GCARung *rung  = ladder->rung;
  Reals          mean[MOMENTS], h[MOMENTS];

  while (rung->order[pieces->hat] <= last) rung++;
  for (int k = 0; k < (last + 1) * (last + 1); k++) mean[k] = (Reals){0};
  h[0] = RealsSplat(1);
  for (const GCARulePointSingle *point = rung->pointSingle; point < rung->pointSingle + rung->npoints; point++) {
    const Real weight = point->weight[pieces->hat];
    Reals      v[3];

    GCA_UNROLL
    for (int d = 0; d < 3; d++) v[d] = pieces->offset[d] + point->s * cells->edge[0][d] + point->t * cells->edge[1][d];
    const Reals square = RealsDot(v, v);

    mean[0] += weight;
    FOR_DEGREES(1, last, AddHarmonics, v, square, weight, h, mean);
  }
  if (dipole) {
    const Reals *n            = cells->normal;
    const Reals  of_normal[4] = {{0}, pieces->share * n[2], pieces->share * n[0] / 2, pieces->share * n[1] / 2};

    FOR_DEGREES(1, degree, AddDipoles, of_normal, mean, moment);
  } else {
    for (int k = 0; k < (last + 1) * (last + 1); k++) moment[k] += pieces->share * mean[k];
  }
}

/* Sets all but the moments of the function 1 on each cell. */
static inline void PlaceCells(const Cells *cells, PetscBool dipole, Poles *poles)
{
  /* The largest over all triangles of radius 1: the flat isosceles one has the even ones. test/integrate/apart.c
     checks the errors that follow on such cells. */
  static const Real of_cell[DEGREE + 1] = {1, 0, 0.167F, 0.0791F, 0.0667F, 0.0312F, 0.0358F, 0.0201F, 0.0223F};
  Reals             corner[3][3];

  CellsGetCorners(cells, corner);
  memcpy(poles->center, cells->center, sizeof(poles->center));
  memcpy(poles->low, cells->low, sizeof(poles->low));
  poles->radius  = CornersRadius(corner);
  poles->norm[0] = RealsSplat(dipole ? 0 : 1);
  GCA_UNROLL
  for (int n = 1; n <= DEGREE; n++) poles->norm[n] = RealsSplat(dipole ? (Real)n * of_cell[n - 1] : of_cell[n]);
}

static inline void FindCellMoments(const GCALadder *ladder, const Cells *cells, PetscBool dipole, int degree,
                                   Poles *poles)
{
  const Reals centred[3] = {{0}};

  for (int k = 0; k < (degree + 1) * (degree + 1); k++) poles->moment[k] = (Reals){0};
  AddMoments(ladder, &(Pieces){cells, centred, RealsSplat(1), 0}, dipole, degree, poles->moment);
}
