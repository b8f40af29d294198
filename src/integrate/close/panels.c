#include "integrate/close/panels.h"
#include "quadrature/rules.h"

/* The singularity on the smallest ellipse with the foci a and b, and that ellipse's major axis over b - a. */
typedef struct {
  double re, im2, axis;
} Nearest;

static void Consider(double a, double b, double re, double im2, Nearest *nearest)
{
  const double axis = sqrt((re - a) * (re - a) + im2) + sqrt((re - b) * (re - b) + im2);

  if (axis < nearest->axis) *nearest = (Nearest){re, im2, axis};
}

/* log_end is the end whose logarithm the panel's rule takes care of, or -1. */
static Nearest FindNearest(const GCALine *line, double a, double b, int log_end)
{
  Nearest nearest = {(a + b) / 2, 0, 1e15 * (b - a)};

  for (int k = 0; k < line->count; k++) Consider(a, b, line->re[k], line->im2[k], &nearest);
  for (int end = 0; end < 2; end++)
    if (line->log_end[end] && end != log_end) Consider(a, b, end, 0, &nearest);
  nearest.axis = PetscMax(nearest.axis / (b - a), 1);
  return nearest;
}

/* The natural logarithm of the factor by which the rule must reduce the error on a panel. A short panel matters
   little. */
static double Demand(const GCALine *line, double length, double axis, double safety)
{
  const double share = PetscMin(1, length * line->peak) * PetscMin(1, length * axis * line->steepness);

  return logf((float)(safety * share / line->tolerance));
}

/* On a large ellipse an oscillation grows too much, so a smaller one gives the better bound. */
static double PointsNeeded(const GCALine *line, double length, double axis, double demand, double rate)
{
  const double phase = line->phase * length;
  double       rho   = axis + sqrt(axis * axis - 1);

  if (demand <= 0) return 1;
  if (phase > 0) rho = PetscMin(rho, 3 + 1.6 * demand / phase);
  return ceil(((demand + phase * rho / 4) / (logf((float)rho) + 1e-6) + line->degree) / rate);
}

/* Next to the nearest singularity, so that the panels shrink geometrically towards it. */
static double Cut(double a, double b, int log_end, Nearest nearest)
{
  const double length = b - a, place = (nearest.re - a) / length;

  if (log_end >= 0) {
    const double distance = sqrt((nearest.re - log_end) * (nearest.re - log_end) + nearest.im2),
                 kept     = PetscClipInterval(distance / 2, length / 10, length / 2);

    return log_end ? b - kept : a + kept;
  }
  if (nearest.axis > 1.35) return a + length / 2;
  return place < 0.05 ? a + length / 5 : place > 0.95 ? b - length / 5 : nearest.re;
}

void GCAPanelWalkBegin(const GCALine *line, const GCALineRules *gauss, const GCALineRules *logarithmic,
                       GCAPanelWalk *walk)
{
  walk->line        = line;
  walk->gauss       = gauss;
  walk->logarithmic = logarithmic;
  walk->start       = 0;
  walk->end[0]      = 1;
  walk->end[1]      = 0.5;
  walk->depth       = line->log_end[0] && line->log_end[1] ? 2 : 1;
}

PetscBool GCAPanelWalkNext(GCAPanelWalk *walk, GCAPanel *panel)
{
  const GCALine *line = walk->line;

  while (walk->depth > 0) {
    const double  a = walk->start, b = walk->end[walk->depth - 1];
    const int     log_end = a == 0 && line->log_end[0] ? 0 : b == 1 && line->log_end[1] ? 1 : -1;
    const Nearest nearest = FindNearest(line, a, b, log_end);
    const double  demand  = Demand(line, b - a, nearest.axis, log_end < 0 ? GCA_GAUSS_SAFETY : GCA_LOG_SAFETY);
    const double  needed  = PointsNeeded(line, b - a, nearest.axis, demand, log_end < 0 ? 2 : GCA_LOG_RATE);
    const double  allowed = log_end < 0 ? PetscClipInterval(4 + 0.65 * demand, 4, GCA_MAX_GAUSS) : GCA_LOG_RULE_POINTS;

    if (needed > allowed && b - a > 1e-14 && walk->depth < GCA_MAX_PANEL_DEPTH) {
      walk->end[walk->depth++] = Cut(a, b, log_end, nearest);
    } else {
      const GCALineRules *rules = log_end < 0 ? walk->gauss : walk->logarithmic;
      const int           n     = (int)(needed < allowed ? needed : allowed);

      *panel = (GCAPanel){log_end == 1 ? b : a, log_end == 1 ? a - b : b - a, n, rules->point[n], rules->weight[n]};
      walk->start = b;
      walk->depth--;
      return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}
