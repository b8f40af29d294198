/* Pairs between which a kernel has decayed to nothing. */
#include "integrate/close/pair.h"

/* Of the tolerance, for a pair that is left out: all such errors have one sign. */
#define HORIZON_SHARE 0.1

/* How far apart the triangles' shadows on an axis are, or a negative number. */
static double GapAlong(GCAPoint corner[2][3], GCAPoint axis)
{
  double low[2], high[2];

  for (int side = 0; side < 2; side++) {
    const double a = GCAPointDot(corner[side][0], axis);
    const double b = GCAPointDot(corner[side][1], axis);
    const double c = GCAPointDot(corner[side][2], axis);

    low[side]  = PetscMin(PetscMin(a, b), c);
    high[side] = PetscMax(PetscMax(a, b), c);
  }
  return PetscMax(low[1] - high[0], low[0] - high[1]) / (GCAPointNorm(axis) + DBL_MIN);
}

/* A lower bound on the distance. Triangles that do not meet are separated along one of these axes. */
static double Gap(const GCAPair *pair, const GCAShape shape[2])
{
  GCAPoint corner[2][3], edge[2][3];
  double   gap = 0;

  for (int side = 0; side < 2; side++)
    for (int c = 0; c < 3; c++) {
      corner[side][c] = GCAPointMinus(GCAPointAt(pair->corner[side][c]), GCAPointAt(pair->corner[0][0]));
      edge[side][c]   = GCAPointMinus(GCAPointAt(pair->corner[side][(c + 1) % 3]), GCAPointAt(pair->corner[side][c]));
    }
  for (int side = 0; side < 2; side++) {
    gap = fmax(gap, GapAlong(corner, shape[side].normal));
    for (int e = 0; e < 3; e++) gap = fmax(gap, GapAlong(corner, GCAPointCross(shape[side].normal, edge[side][e])));
  }
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      gap = fmax(gap, GapAlong(corner, GCAPointCross(edge[0][i], edge[1][j])));
      gap = fmax(gap, GapAlong(corner, GCAPointMinus(corner[0][i], corner[1][j])));
    }
  return gap;
}

/* The kernel must be negligible both beside its envelope at the gap, which decays at half the rate, and beside its mean
   over two such triangles that touch. That mean is at least pole / (span (1 + decay span)), and for a derivative the
   divisor is squared. */
PetscBool GCABeyondHorizon(const GCAClose *close, const GCAPair *pair, const GCAShape shape[2], double span,
                           double tolerance)
{
  const GCAFormula *g       = &close->settings.kernel;
  const double      allowed = HORIZON_SHARE * tolerance;

  if (!g->decays || pair->shared || exp(-g->decay[0] * span / 2) > allowed) return PETSC_FALSE;
  const double gap        = Gap(pair, shape);
  const double half_decay = exp(-g->decay[0] * gap / 2);
  const double slope      = 1 + close->wavenumber * gap;
  const double nearness   = span * (1 + g->decay[0] * span) / gap;
  const double excess     = close->settings.normal_derivative ? slope * nearness * nearness : nearness;

  return (PetscBool)(half_decay <= allowed && half_decay * half_decay * excess <= allowed);
}
