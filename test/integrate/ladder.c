/* The error model of each triangle rule, against a Gauss rule of 1600 points. With -samples N it prints the constants
   that it finds. */
#include "integrate/lanes/ladder.h"
#include "check.h"
#include "quadrature/rules.h"

enum {
  GAUSS = 40
};

/* Of the rules' weights and points, which is no error of the rule. */
static const double ROUNDING = 1e-14;
/* What the printed constants add for the samples that were not drawn. */
static const double MARGIN = 1.05;

typedef struct {
  double edge[2][2], source[3], q; /* the centroid is the origin, and the radius 1 */
} Sample;

static Sample Draw(uint64_t *seed)
{
  /* The worst cases are often flat, right-angled, in line with the source or in its plane, so those come often. */
  const double flatness     = CheckRandom(seed) < 0.5 ? CheckRandom(seed) : 0;
  const double apex         = CheckRandom(seed) < 0.3 ? 0 : CheckRandom(seed);
  const double corner[3][2] = {{0, 0}, {1, 0}, {apex, 0.87 * flatness}};
  const int    first        = (int)(3 * CheckRandom(seed));
  const double turn =
    CheckRandom(seed) < 0.5 ? PETSC_PI * floor(2 * CheckRandom(seed)) : 2 * PETSC_PI * CheckRandom(seed);
  const double rise   = CheckRandom(seed) < 0.7 ? 0 : PETSC_PI / 2 * CheckRandom(seed);
  double       radius = 0;
  Sample       sample = {.q = GCA_LARGEST_RATIO * fmin(1, 0.02 + 1.1 * CheckRandom(seed))};

  for (int k = 0; k < 3; k++)
    radius = fmax(radius, hypot(corner[k][0] - (1 + apex) / 3, corner[k][1] - corner[2][1] / 3));
  for (int e = 0; e < 2; e++)
    for (int d = 0; d < 2; d++) sample.edge[e][d] = (corner[(first + 1 + e) % 3][d] - corner[first][d]) / radius;
  sample.source[0] = cos(turn) * cos(rise) / sample.q;
  sample.source[1] = sin(turn) * cos(rise) / sample.q;
  sample.source[2] = sin(rise) / sample.q;
  return sample;
}

static void Integrate(const Sample *sample, int npoints, const GCARulePointDouble point[], long double sums[4])
{
  for (int k = 0; k < 4; k++) sums[k] = 0;
  for (int p = 0; p < npoints; p++) {
    double square = sample->source[2] * sample->source[2];

    for (int d = 0; d < 2; d++)
      square += PetscSqr(point[p].s * sample->edge[0][d] + point[p].t * sample->edge[1][d] - sample->source[d]);
    for (int k = 0; k < 4; k++) sums[k] += point[p].weight[k] / sqrt(square);
  }
}

static PetscErrorCode ErrorsStayUnderTheModel(void)
{
  static PetscReal          point[GAUSS * GAUSS][3], weight[GAUSS * GAUSS];
  static GCARulePointDouble fine[GAUSS * GAUSS];
  double                    found[GCA_MOST_RUNGS][2] = {{0}};
  uint64_t                  seed                     = 1;
  PetscInt                  samples                  = 3000;
  PetscBool                 print;
  GCALadder                 ladder;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-samples", &samples, &print));
  PetscCall(GCALadderCreate(0, &ladder));
  GCAConicalRule(GAUSS, point, weight);
  for (int p = 0; p < GAUSS * GAUSS; p++)
    fine[p] =
      (GCARulePointDouble){point[p][1] - 1.0 / 3,
                           point[p][2] - 1.0 / 3,
                           {weight[p], weight[p] * point[p][0], weight[p] * point[p][1], weight[p] * point[p][2]}};
  for (PetscInt i = 0; i < samples; i++) {
    const Sample sample = Draw(&seed);
    long double  exact[4], sums[4];

    Integrate(&sample, GAUSS * GAUSS, fine, exact);
    for (int r = 0; r < ladder.nrungs; r++) {
      Integrate(&sample, ladder.rung[r].npoints, ladder.rung[r].pointDouble, sums);
      for (int k = 0; k < 4; k++) {
        const int    hats  = k > 0;
        const double error = (double)fabsl(sums[k] / exact[k] - 1) - ROUNDING;
        const double power = pow(GCA_LADDER_STRETCH(sample.q), ladder.rung[r].order[hats]);

        found[r][hats] = fmax(found[r][hats], error / power);
      }
    }
  }
  for (int r = 0; r < ladder.nrungs && print; r++)
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "{%d, {%.1e, %.1e}},\n", ladder.rung[r].order[1], MARGIN * found[r][0],
                          MARGIN * found[r][1]));
  for (int r = 0; r < ladder.nrungs; r++)
    for (int hats = 0; hats < 2; hats++) {
      CheckRow("rung %d, %s", r, hats ? "hats" : "constants");
      CheckAtMost(found[r][hats], ladder.rung[r].constant[hats]);
      /* A model that is twice too cautious would choose dearer rules than it needs. */
      CheckAtMost(ladder.rung[r].constant[hats], 2 * found[r][hats]);
    }
  PetscCall(GCALadderDestroy(&ladder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {{"errors stay under the model, and reach half of it", ErrorsStayUnderTheModel}};
CHECK_MAIN(cases)
