/* Quadrature rules on the interval [0, 1] and on a triangle. Weights are positive and sum to 1. Any thread may call
   these. Each call computes or expands its rule, so keep the result. */
#pragma once
#include "base/compat.h"

/* Exact for degree 2 n - 1. The points rise. */
void GCAGaussLegendre(int n, PetscReal point[], PetscReal weight[]);

/* Exact for s^k and s^k log s with k < n <= GCA_LOG_RULE_POINTS. */
#define GCA_LOG_RULE_POINTS 12
void GCAGaussLogarithmic(int n, PetscReal point[], PetscReal weight[]);

/* The conical product of two Gauss-Legendre rules: n^2 points in barycentric coordinates, exact for degree 2 n - 2. */
void GCAConicalRule(int n, PetscReal point[][3], PetscReal weight[]);

/* The smallest rule at hand that is exact for a degree >= 0, with all points inside. Up to GCA_SYMMETRIC_DEGREE it is
   the same under any order of the corners; beyond, it is conical. */
#define GCA_SYMMETRIC_DEGREE 14
int  GCATriangleRuleSize(int degree);
void GCATriangleRule(int degree, PetscReal point[][3], PetscReal weight[]);

/* The rule of Sauter and Schwab with n Gauss points a dimension, for two triangles whose first `shared` corners (1, 2
   or 3) coincide. */
#define GCA_SAUTER_SCHWAB_ORDER 16 /* the largest n */
int  GCASauterSchwabSize(int shared, int n);
void GCASauterSchwabRule(int shared, int n, PetscReal x[][3], PetscReal y[][3], PetscReal weight[]);
