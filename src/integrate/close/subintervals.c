#include "integrate/close/subintervals.h"
#include "quadrature/rules.h"

#define NO_END       (-1)
#define LARGEST_AXIS 1e15  /* stands for no singularity: one point then meets any tolerance */
#define SHORTEST     1e-14 /* rounding would move the points of a shorter subinterval */
#define LEAST_LOG    1e-6  /* of rho: keeps the count of points finite for a singularity on the line */

/* Beyond this axis a singularity is too far to aim at, and halving gains most. */
#define AXIS_TO_HALVE 1.35
/* Towards a singularity within END_ZONE of an end, subintervals shrink by GRADING: this balances their number against
   their points. The logarithmic rule has a lower rate, and so gains from shrinking faster. */
#define END_ZONE    0.05
#define GRADING     5
#define LOG_GRADING 10

/* The singularity on the smallest ellipse with the foci a and b, and that ellipse's axis. */
typedef struct {
  double re, im2, axis;
} Nearest;

static double DistanceTo(double s, double re, double im2)
{
  return sqrt((re - s) * (re - s) + im2);
}

static void Consider(double a, double b, double re, double im2, Nearest *nearest)
{
  const double axis = DistanceTo(a, re, im2) + DistanceTo(b, re, im2);

  if (axis < nearest->axis) *nearest = (Nearest){re, im2, axis};
}

/* The end whose logarithm the rule on [a, b] takes care of, or NO_END. */
static int LogEnd(const GCALine *line, double a, double b)
{
  if (a == 0 && line->log_end[0]) return 0;
  return b == 1 && line->log_end[1] ? 1 : NO_END;
}

static Nearest FindNearest(const GCALine *line, double a, double b, int log_end)
{
  Nearest nearest = {(a + b) / 2, 0, LARGEST_AXIS * (b - a)};

  for (int k = 0; k < line->count; k++) Consider(a, b, line->re[k], line->im2[k], &nearest);
  for (int end = 0; end < 2; end++)
    if (line->log_end[end] && end != log_end) Consider(a, b, end, 0, &nearest);
  nearest.axis = PetscMax(nearest.axis / (b - a), 1);
  return nearest;
}

/* The natural logarithm of the factor by which the rule must reduce the error on a subinterval. A short one matters
   little. */
static double Demand(const GCALine *line, double length, double axis)
{
  const double share  = PetscMin(1, length * line->peak);
  const double change = PetscMin(1, length * axis * line->steepness);

  return logf((float)(GCA_RULE_SAFETY * (share * change) / line->tolerance));
}

/* On a large ellipse an oscillation grows too much, so a smaller one gives the better bound. */
static double PointsNeeded(const GCALine *line, double length, double axis, double demand, PetscBool plain)
{
  const double phase = line->phase * length;
  double       rho   = axis + sqrt(axis * axis - 1);

  if (demand <= 0) return 1;
  if (phase > 0) rho = PetscMin(rho, GCA_WAVE_RHO + GCA_WAVE_RHO_SLOPE * demand / phase);
  const double log_growth = phase * rho / 4; /* of the oscillation, on the ellipse */
  const double log_rho    = logf((float)rho) + LEAST_LOG;
  const double log_gain   = plain ? 2 * log_rho : PetscMin(GCA_LOG_RATE * log_rho, log(GCA_LOG_GAIN) + log_rho);

  return ceil((demand + log_growth + line->degree * log_rho) / log_gain);
}

/* Next to the nearest singularity, so that the subintervals shrink geometrically towards it. */
static double Cut(double a, double b, int log_end, Nearest nearest)
{
  const double length = b - a;
  const double place  = (nearest.re - a) / length;

  if (log_end != NO_END) {
    const double distance = DistanceTo(log_end, nearest.re, nearest.im2);
    const double kept     = PetscClipInterval(distance / 2, length / LOG_GRADING, length / 2);

    return log_end ? b - kept : a + kept;
  }
  if (nearest.axis > AXIS_TO_HALVE) return a + length / 2;
  if (place < END_ZONE) return a + length / GRADING;
  if (place > 1 - END_ZONE) return b - length / GRADING;
  return nearest.re;
}

void GCALineWalkBegin(const GCALine *line, const GCALineRules *gauss, const GCALineRules *logarithmic,
                      GCALineWalk *walk)
{
  walk->line        = line;
  walk->gauss       = gauss;
  walk->logarithmic = logarithmic;
  walk->start       = 0;
  walk->end[0]      = 1;
  walk->depth       = 1;
  if (line->log_end[0] && line->log_end[1]) walk->end[walk->depth++] = 0.5;
}

PetscBool GCALineWalkNext(GCALineWalk *walk, GCASubinterval *subinterval)
{
  const GCALine *line = walk->line;

  while (walk->depth > 0) {
    const double    a       = walk->start;
    const double    b       = walk->end[walk->depth - 1];
    const int       log_end = LogEnd(line, a, b);
    const PetscBool plain   = (PetscBool)(log_end == NO_END);
    const Nearest   nearest = FindNearest(line, a, b, log_end);
    const double    demand  = Demand(line, b - a, nearest.axis);
    const double    needed  = PointsNeeded(line, b - a, nearest.axis, demand, plain);

    const double allowed = plain ? GCAMostGaussPoints(demand) : GCA_LOG_RULE_POINTS;

    if (needed > allowed && b - a > SHORTEST && walk->depth < GCA_MAX_CUT_DEPTH) {
      walk->end[walk->depth++] = Cut(a, b, log_end, nearest);
      continue;
    }
    const GCALineRules *rules = plain ? walk->gauss : walk->logarithmic;
    const int           n     = (int)PetscMin(needed, allowed);

    if (log_end == 1) *subinterval = (GCASubinterval){b, a - b, n, rules->point[n], rules->weight[n]};
    else *subinterval = (GCASubinterval){a, b - a, n, rules->point[n], rules->weight[n]};
    walk->start = b;
    walk->depth--;
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
