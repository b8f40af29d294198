/* Each rule integrates the monomials that it promises. */
#include "check.h"
#include "quadrature/rules.h"

/* A sum of positive terms that is at most 1, each with a few roundings in its point and its weight. */
#define LINE_ROUNDING (12 * PETSC_MACHINE_EPSILON)
/* The tables of symmetric rules solve their equations to 13 digits, relative to each monomial's mean. */
#define TRIANGLE_DEFECT 1e-13
/* A sum of 1536 terms rounds by about the root of their number. */
#define PAIR_ROUNDING (40 * PETSC_MACHINE_EPSILON)

/* The mean of u^a v^b over a triangle, for two barycentric coordinates u and v. */
static double TriangleMean(int a, int b)
{
  return 2 * tgamma(a + 1) * tgamma(b + 1) / tgamma(a + b + 3);
}

static PetscErrorCode GaussLegendre(void)
{
  PetscReal x[100], w[100];

  for (int n = 1; n <= 100; n++) {
    GCAGaussLegendre(n, x, w);
    for (int k = 0; k < 2 * n; k += 1 + k / 8) {
      CheckRow("%d points, degree %d", n, k);
      double sum = 0;

      for (int q = 0; q < n; q++) sum += w[q] * pow(x[q], k);
      CheckAtMost(fabs(sum - 1.0 / (k + 1)), LINE_ROUNDING);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Logarithmic(void)
{
  PetscReal x[GCA_LOG_RULE_POINTS], w[GCA_LOG_RULE_POINTS];

  for (int n = 1; n <= GCA_LOG_RULE_POINTS; n++) {
    GCAGaussLogarithmic(n, x, w);
    for (int k = 0; k < n; k++) {
      CheckRow("%d points, degree %d", n, k);
      double plain = 0, logarithmic = 0;

      for (int q = 0; q < n; q++) {
        plain += w[q] * pow(x[q], k);
        logarithmic += w[q] * pow(x[q], k) * log(x[q]);
      }
      Check(w[k] > 0);
      CheckAtMost(fabs(plain - 1.0 / (k + 1)) + fabs(logarithmic + 1.0 / ((k + 1) * (k + 1))), LINE_ROUNDING);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Triangle(void)
{
  PetscReal x[144][3], w[144];

  for (int degree = 0; degree <= 22; degree++) {
    CheckRow("degree %d", degree);
    const int n = GCATriangleRuleSize(degree);

    GCATriangleRule(degree, x, w);
    for (int q = 0; q < n; q++) Check(w[q] > 0 && x[q][0] > 0 && x[q][1] > 0 && x[q][2] > 0);
    for (int a = 0; a <= degree; a++)
      for (int b = 0; a + b <= degree; b++) {
        double sum = 0;

        for (int q = 0; q < n; q++) sum += w[q] * pow(x[q][0], a) * pow(x[q][2], b);
        CheckAtMost(fabs(sum / TriangleMean(a, b) - 1), TRIANGLE_DEFECT);
      }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SauterSchwab(void)
{
  static PetscReal x[6 * 256][3], y[6 * 256][3], w[6 * 256];

  for (int shared = 1; shared <= 3; shared++) {
    GCASauterSchwabRule(shared, 4, x, y, w);
    for (int k = 0; k < 9; k++) {
      CheckRow("%d shared corners, coordinates %d and %d", shared, k / 3, k % 3);
      double sum = 0;

      for (int q = 0; q < GCASauterSchwabSize(shared, 4); q++) sum += w[q] * x[q][k / 3] * x[q][k / 3] * y[q][k % 3];
      CheckAtMost(fabs(sum - TriangleMean(2, 0) * TriangleMean(1, 0)), PAIR_ROUNDING);
    }
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {{"gauss_legendre", GaussLegendre},
                                  {"logarithmic", Logarithmic},
                                  {"triangle", Triangle},
                                  {"sauter_schwab", SauterSchwab}};
CHECK_MAIN(cases)
