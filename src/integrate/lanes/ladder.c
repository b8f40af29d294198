#include "integrate/lanes/ladder.h"
#include "quadrature/rules.h"

/* The constants are the largest over shapes from equilateral to flat, and over all directions. test/integrate/ladder.c
   measures them. */
static const struct {
  int    degree;
  double constant[2];
} RUNGS[GCA_MOST_RUNGS] = {
  {1, {1.7e-01, 3.2e-01}},  {2, {2.0e-02, 5.1e-02}},  {3, {3.1e-02, 5.2e-02}},  {4, {2.7e-03, 7.1e-03}},
  {5, {6.0e-03, 9.8e-03}},  {6, {6.4e-04, 1.8e-03}},  {8, {4.9e-04, 6.4e-04}},  {9, {2.3e-04, 4.0e-04}},
  {10, {2.4e-05, 6.7e-05}}, {12, {4.8e-06, 1.4e-05}}, {13, {7.6e-06, 1.5e-05}}, {14, {1.8e-06, 3.9e-06}},
  {16, {3.3e-07, 8.0e-07}}, {20, {1.2e-08, 3.5e-08}}, {24, {5.5e-10, 1.6e-09}}, {30, {5.5e-12, 1.6e-11}},
};

/* No symmetric rule of degree 3 has under six points. This one has four: Gauss-Jacobi from a corner, times
   Gauss-Legendre across. */
static void FourPointRule(PetscReal point[][3], PetscReal weight[])
{
  for (int q = 0; q < 4; q++) {
    const PetscReal root    = q < 2 ? -sqrt(6) : sqrt(6);
    const PetscReal outward = (6 + root) / 10;
    const PetscReal across  = 0.5 + (q % 2 ? 0.5 : -0.5) / sqrt(3);

    point[q][0] = 1 - outward;
    point[q][1] = outward * across;
    point[q][2] = outward * (1 - across);
    weight[q]   = (9 + root) / 36;
  }
}

static int RuleSize(int degree)
{
  return degree == 3 ? 4 : GCATriangleRuleSize(degree);
}

static void SetPoints(int npoints, PetscReal point[][3], const PetscReal weight[], GCARulePointDouble doubles[],
                      GCARulePointSingle singles[])
{
  for (int q = 0; q < npoints; q++) {
    doubles[q] = (GCARulePointDouble){point[q][1] - 1.0 / 3, point[q][2] - 1.0 / 3, {weight[q]}};
    singles[q] = (GCARulePointSingle){(float)doubles[q].s, (float)doubles[q].t, {0}};
    for (int k = 0; k < 3; k++) doubles[q].weight[1 + k] = weight[q] * point[q][k];
    for (int k = 0; k < 4; k++) singles[q].weight[k] = (float)doubles[q].weight[k];
  }
}

PetscErrorCode GCALadderCreate(int fixed_order, GCALadder *ladder)
{
  PetscFunctionBegin;
  *ladder = (GCALadder){.nrungs = fixed_order > 0 ? 1 : GCA_MOST_RUNGS, .fixed = (PetscBool)(fixed_order > 0)};
  for (int r = 0; r < ladder->nrungs; r++) {
    const int degree  = RUNGS[r].degree;
    const int npoints = ladder->fixed ? fixed_order * fixed_order : RuleSize(degree);

    PetscCheck(npoints <= GCA_MOST_RUNG_POINTS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "A rule of %d points is too large", npoints);
    ladder->rung[r] = (GCARung){
      .npoints = npoints, .order = {degree + 1, degree}, .constant = {RUNGS[r].constant[0], RUNGS[r].constant[1]}};
    ladder->npoints += npoints;
  }
  PetscCall(PetscMalloc2(ladder->npoints, &ladder->doubles, ladder->npoints, &ladder->singles));
  for (int r = 0, first = 0; r < ladder->nrungs; first += ladder->rung[r++].npoints) {
    PetscReal point[GCA_MOST_RUNG_POINTS][3] = {{0}}, weight[GCA_MOST_RUNG_POINTS] = {0};

    if (ladder->fixed) GCAConicalRule(fixed_order, point, weight);
    else if (RUNGS[r].degree == 3) FourPointRule(point, weight);
    else GCATriangleRule(RUNGS[r].degree, point, weight);
    SetPoints(ladder->rung[r].npoints, point, weight, ladder->doubles + first, ladder->singles + first);
    ladder->rung[r].pointDouble = ladder->doubles + first;
    ladder->rung[r].pointSingle = ladder->singles + first;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCALadderDestroy(GCALadder *ladder)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(ladder->doubles, ladder->singles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCALadderBytes(const GCALadder *ladder)
{
  return ladder->npoints * (sizeof(GCARulePointDouble) + sizeof(GCARulePointSingle));
}
