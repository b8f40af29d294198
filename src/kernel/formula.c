#include "kernel/formula.h"

/* The square of e to this power, as in a norm, is still far from overflow. */
static const PetscReal LARGEST_EXPONENT = 200;

static GCAFormula Scalar(GCAFamily family, PetscReal pole)
{
  return (GCAFormula){.family = family, .bs = 1, .components = 1, .pole = pole};
}

GCAFormula GCAFormulaInverse(PetscReal pole)
{
  return Scalar(GCA_FAMILY_INVERSE, pole);
}

GCAFormula GCAFormulaScreened(PetscReal pole, PetscReal decay_real, PetscReal decay_imaginary)
{
  GCAFormula g = Scalar(GCA_FAMILY_SCREENED, pole);

  g.decay[0]   = decay_real;
  g.decay[1]   = decay_imaginary;
  g.decays     = (PetscBool)(decay_real > 0);
  g.grows      = (PetscBool)(decay_real < 0);
  g.oscillates = (PetscBool)(decay_imaginary != 0);
  return g.decays || g.grows || g.oscillates ? g : GCAFormulaInverse(pole);
}

GCAFormula GCAFormulaLinear(PetscReal pole, PetscReal linear)
{
  GCAFormula g = Scalar(GCA_FAMILY_LINEAR, pole);

  g.linear = linear;
  return g;
}

GCAFormula GCAFormulaTensor(PetscReal pole, PetscReal dyadic)
{
  return (GCAFormula){.family     = GCA_FAMILY_TENSOR,
                      .bs         = 3,
                      .components = 6,
                      .component  = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}},
                      .pole       = pole,
                      .dyadic     = dyadic};
}

GCAFormula GCAFormulaLogarithm(void)
{
  return Scalar(GCA_FAMILY_LOGARITHM, 0);
}

static PetscReal LogarithmEnvelope(int derivatives, PetscReal distance, PetscReal diameter)
{
  if (derivatives > 0) return 1 / (2 * PETSC_PI * PetscPowRealInt(distance, derivatives));
  return (log1p(diameter / distance) + fabs(log(diameter)) + 1) / (2 * PETSC_PI);
}

/* A kernel that grows is bounded by its value at the diameter. */
static PetscReal Damping(const GCAFormula *g, PetscReal distance, PetscReal diameter)
{
  if (g->decays) return PetscExpReal(-g->decay[0] * distance / 2);
  return g->grows ? PetscExpReal(-g->decay[0] * diameter) : 1;
}

PetscReal GCAFormulaEnvelope(const GCAFormula *g, int derivatives, PetscReal distance, PetscReal diameter)
{
  if (g->family == GCA_FAMILY_LOGARITHM) return LogarithmEnvelope(derivatives, distance, diameter);
  const PetscReal of_linear = PetscAbsReal(g->linear) * diameter;
  const PetscReal size      = PetscAbsReal(g->pole) * Damping(g, distance, diameter) + PetscAbsReal(g->dyadic);

  if (!(size > 0)) return of_linear; /* also at the distance 0 */
  /* The other half of a real decay absorbs its own powers of the distance, up to this factor. */
  const PetscReal absorbed  = g->decays ? 1 + 0.5 * derivatives : 1;
  const PetscReal phase     = (g->grows ? GCAFormulaWavenumber(g) : PetscAbsReal(g->decay[1])) * distance;
  const PetscReal factor[3] = {1, 1 + phase, 2 + phase * (2 + phase)};
  PetscReal       power     = distance;

  for (int k = 0; k < derivatives; k++) power *= distance;
  return of_linear + absorbed * size * factor[derivatives] / power;
}

PetscErrorCode GCAFormulaCheckGrowth(const GCAFormula *g, PetscReal distance, const char span[])
{
  const PetscReal exponent = -g->decay[0] * distance;

  PetscFunctionBegin;
  PetscCheck(exponent < LARGEST_EXPONENT, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "With this wavenumber the kernel grows by exp(%g) %s, and would overflow. Check the sign of its "
             "imaginary part",
             (double)exponent, span);
  PetscFunctionReturn(PETSC_SUCCESS);
}
