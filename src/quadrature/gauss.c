#include "quadrature/rules.h"

/* Newton's method reaches a step of the size of rounding in a few iterations; the limit ends a cycle in the last bit.
 */
#define NEWTON_ITERATIONS 20
#define NEWTON_LAST_STEP  1e-15

/* The Legendre polynomial of degree n >= 1 and its derivative, for |x| < 1. */
static void Legendre(int n, double x, double *value, double *slope)
{
  double before = 1;
  double now    = x;

  for (int k = 2; k <= n; k++) {
    const double next = ((2 * k - 1) * x * now - (k - 1) * before) / k;

    before = now;
    now    = next;
  }
  *value = now;
  *slope = n * (before - x * now) / ((1 - x) * (1 + x));
}

/* Point k of n, by Newton's method from Tricomi's estimate. */
static void GaussPoint(int n, int k, PetscReal *point, PetscReal *weight)
{
  double x = -cos(PETSC_PI * (k + 0.75) / (n + 0.5));
  double value, slope;
  double step = 1;

  for (int iteration = 0; iteration < NEWTON_ITERATIONS && fabs(step) > NEWTON_LAST_STEP; iteration++) {
    Legendre(n, x, &value, &slope);
    step = value / slope;
    x -= step;
  }
  Legendre(n, x, &value, &slope);
  *point  = (1 + x) / 2;
  *weight = 1 / ((1 - x) * (1 + x) * slope * slope);
}

void GCAGaussLegendre(int n, PetscReal point[], PetscReal weight[])
{
  for (int k = 0; 2 * k < n; k++) {
    GaussPoint(n, k, &point[k], &weight[k]);
    point[n - 1 - k]  = 2 * k + 1 == n ? 0.5 : 1 - point[k];
    weight[n - 1 - k] = weight[k];
  }
}

void GCAConicalRule(int n, PetscReal point[][3], PetscReal weight[])
{
  for (int i = 0; i < n; i++) {
    PetscReal s, ws;

    GaussPoint(n, i, &s, &ws);
    for (int j = 0; j < n; j++) {
      const int q = i * n + j;
      PetscReal t, wt;

      GaussPoint(n, j, &t, &wt);
      point[q][0] = 1 - s;
      point[q][1] = s * (1 - t);
      point[q][2] = s * t;
      weight[q]   = 2 * s * ws * wt;
    }
  }
}
