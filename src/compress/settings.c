/* The settings that the user leaves to rtol and to the source. */
#include "compress/job.h"

enum {
  DENSE_LEAF_SIZE    = 256, /* without a far field, larger blocks only save calls */
  SMALLEST_LEAF_SIZE = 32   /* in nodes: smaller blocks would not fill the vector registers */
};

/* A leaf is best at about three times its rank: a smaller one gains nothing by compression, and a larger one swells the
   near field. The rank grows with the square of the digits on a surface, and linearly on a curve. */
static const PetscReal SURFACE_LEAF_BASE = 10, SURFACE_LEAF_PER_SQUARED_DIGIT = 1.7;
static const PetscReal CURVE_LEAF_PER_DIGIT = 5;
/* Where one side has fewer nodes, a leaf grows by this power of their ratio, up to this ratio. */
static const PetscReal UNEVEN_POWER = 0.3, MOST_UNEVEN = 2;

/* A larger eta gives fewer blocks, of higher rank. Green quadrature alone needs the far field twice as far away as an
   interpolation does, since its box lies midway. */
static const PetscReal GREEN_DISTANCE_FACTOR = 2;

GCACompressSettings GCACompressDefaults(void)
{
  return (GCACompressSettings){
    .method = GCA_METHOD_H2, .rtol = 1e-6, .recompress = PETSC_TRUE, .threads = 1, .isa = GCAIsaWidest()};
}

static PetscInt ChooseLeafSize(const GCASource *source, const GCACompressSettings *settings)
{
  const GCASourceSide *rows = &source->side[GCA_ROWS];
  const GCASourceSide *cols = &source->side[GCA_COLS];

  if (settings->method == GCA_METHOD_DENSE) return DENSE_LEAF_SIZE;
  const PetscReal digits     = -PetscLog10Real(settings->rtol);
  const PetscReal on_surface = SURFACE_LEAF_BASE + SURFACE_LEAF_PER_SQUARED_DIGIT * digits * digits;
  const PetscReal on_curve   = CURVE_LEAF_PER_DIGIT * digits;
  const PetscReal nodes      = PetscMax(SMALLEST_LEAF_SIZE, source->dim == 3 ? on_surface : on_curve);
  const PetscReal components = (PetscReal)GCACountedComponents(PetscMax(rows->bs, cols->bs));
  const PetscInt  most       = PetscMax(rows->nodes, cols->nodes);
  const PetscInt  fewest     = PetscMax(PetscMin(rows->nodes, cols->nodes), 1);
  const PetscReal uneven     = PetscMin((PetscReal)most / (PetscReal)fewest, MOST_UNEVEN);

  return (PetscInt)(nodes * components * PetscPowReal(uneven, UNEVEN_POWER));
}

static PetscReal ChooseEta(const GCACompressSettings *settings)
{
  const PetscReal distance_factor = settings->method == GCA_METHOD_GREEN ? GREEN_DISTANCE_FACTOR : 1;
  const PetscReal eta             = GCA_DEFAULT_ETA / distance_factor;

  if (!(settings->delta > 0) || settings->method == GCA_METHOD_ACA) return eta;
  /* Green's formula needs the far field outside the box whose size the user has fixed. */
  return PetscMin(eta, 1 / distance_factor / settings->delta);
}

GCACompressSettings GCACompleteSettings(const GCASource *source, const GCACompressSettings *given)
{
  GCACompressSettings settings = *given;
  const bool          sampled  = source->sampled && settings.method == GCA_METHOD_H2;

  if (!source->green_terms && !sampled && settings.method != GCA_METHOD_DENSE) settings.method = GCA_METHOD_ACA;
  if (source->serial) settings.threads = 1;
  if (settings.leaf_size <= 0) settings.leaf_size = ChooseLeafSize(source, &settings);
  if (settings.eta <= 0) settings.eta = ChooseEta(&settings);
  return settings;
}
