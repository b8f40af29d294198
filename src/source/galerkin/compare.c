#include "source/galerkin/compare.h"
#include "source/galerkin/block.h"
#include <string.h>

/* NULL if the source is of another kind. */
static const GCAGalerkin *AsGalerkin(const GCASource *source)
{
  return source->fill_block == GCAGalerkinFillBlock ? source->ctx : NULL;
}

static bool SameKernel(const GCAExaminedKernel *a, const GCAExaminedKernel *b)
{
  const GCAFormula *f = &a->kernel.g, *g = &b->kernel.g;

  if (a->callback.function != b->callback.function || a->callback.ctx != b->callback.ctx) return false;
  if (f->family != g->family || f->decay[0] != g->decay[0] || f->decay[1] != g->decay[1]) return false;
  return f->pole == g->pole && f->linear == g->linear && f->dyadic == g->dyadic;
}

static bool SameCells(const GCAMesh *a, const GCAMesh *b)
{
  if (a == b) return true;
  if (a->dim != b->dim || a->nvertices != b->nvertices || a->ncells != b->ncells) return false;
  const size_t coordinates = 3 * (size_t)a->nvertices;
  const size_t corners     = (size_t)a->dim * (size_t)a->ncells;

  for (size_t k = 0; k < coordinates; k++)
    if (a->vertex[k / 3][k % 3] != b->vertex[k / 3][k % 3]) return false;
  return memcmp(a->cell, b->cell, corners * sizeof(*a->cell)) == 0;
}

static bool SameSpace(const GCASpace *a, const GCASpace *b)
{
  if (a->type != b->type || a->nodes != b->nodes || !SameCells(a->mesh, b->mesh)) return false;
  for (PetscInt node = 0; (a->held || b->held) && node < a->nodes; node++)
    if (GCASpaceIsHeld(a, node) != GCASpaceIsHeld(b, node)) return false;
  return true;
}

bool GCASidesAreAlike(const GCASource *a, GCASide side_of_a, const GCASource *b, GCASide side_of_b)
{
  const GCAGalerkin *first = AsGalerkin(a), *second = AsGalerkin(b);

  if (a == b && (side_of_a == side_of_b || a->symmetric)) return true;
  if (!first || !second || !SameKernel(&first->examined, &second->examined)) return false;
  if (first->form->normal_derivative[side_of_a] != second->form->normal_derivative[side_of_b]) return false;
  return SameSpace(&first->space[side_of_a], &second->space[side_of_b]);
}

bool GCASourcesAreEqual(const GCASource *a, const GCASource *b, bool transposed)
{
  const GCAGalerkin *first = AsGalerkin(a), *second = AsGalerkin(b);

  if (a == b && (!transposed || a->symmetric)) return true;
  if (!first || !second || first->mass != second->mass) return false;
  if (first->form != (transposed ? GCAFormTranspose(second->form) : second->form)) return false;
  const GCAIntegrand *f = &first->integrator->integrand, *g = &second->integrator->integrand;

  if (f->regular_order != g->regular_order || f->singular_order != g->singular_order) return false;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    if (!GCASidesAreAlike(a, side, b, transposed ? GCAOtherSide(side) : side)) return false;
  return true;
}

PetscReal GCASourceSign(const GCASource *source)
{
  const GCAGalerkin *galerkin = AsGalerkin(source);

  return galerkin ? galerkin->form->sign : 1;
}

bool GCASourceHasGap(const GCASource *source)
{
  return AsGalerkin(source) && AsGalerkin(source)->gap > 0;
}

PetscReal GCASourceKernelBound(const GCASource *source, PetscReal distance)
{
  const GCAGalerkin *galerkin = AsGalerkin(source);

  if (!galerkin) return source->envelope(source, distance);
  return GCAExaminedEnvelope(&galerkin->examined, GCAFormDerivatives(galerkin->form), distance,
                             galerkin->integrator->diameter);
}
