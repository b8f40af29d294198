/* A composite's inner Green factor, of which only the span matters.

   A far column is a combination of the other side's functionals, applied to the kernel. So each point of the surface
   stands for one random combination of them, in which each has the size that the strengths allow it. The factor then
   has no more columns than one term's, however many terms and kernels there are, and its rank is that of the far field.
   For K - i eta V, or the four blocks of a Calderon projector, that is the rank of V. Where it is higher, the
   compression takes more points, as it does for any source. */
#include "base/random.h"
#include "source/composite/list_view.h"
#include "source/galerkin/compare.h"
#include <string.h>

/* Of either sign, and between 1/2 and 1 in size, so that no point misses a functional. */
static PetscReal RandomShare(PetscInt functional, PetscInt point)
{
  const PetscReal random = GCARandomAt((uint64_t)functional << 32 | (uint64_t)point);

  return (random + copysign(1, random)) / 2;
}

/* By how much a derivative at the point multiplies the kernel. */
static PetscReal DerivativeFactor(const GCASource *source, const GCAGreenSurface *surface, PetscInt p)
{
  PetscReal square = 0;

  for (int d = 0; d < 3; d++) square += PetscSqr(surface->point[d][p]);
  return 1 / PetscSqrtReal(square) + source->wavenumber;
}

/* The coefficient at each point of a functional of the request's side. */
static void FindMix(const GCAComposite *composite, const GCAGreenRequest *request, PetscInt functional,
                    PetscScalar mix[])
{
  const GCASide other = GCAOtherSide(request->side);

  for (PetscInt p = 0; p < request->surface->npoints; p++) mix[p] = 0;
  for (PetscInt t = 0; t < composite->list.nterms; t++) {
    const GCACompositeTerm *term    = &composite->list.term[t];
    const GCAFunctional    *partner = GCAFunctionalOf(composite, t, other);

    if (composite->side[request->side].of_term[t] != functional) continue;
    const PetscScalar factor    = term->factor * GCASourceSign(term->source) / partner->gain;
    const PetscBool   monopoles = partner->source->side[partner->side].monopoles;

    for (PetscInt p = 0; p < request->surface->npoints; p++) {
      const PetscReal size = monopoles ? 1 : DerivativeFactor(term->source, request->surface, p);

      mix[p] += factor * size * RandomShare(composite->side[other].of_term[t], p);
    }
  }
}

static PetscErrorCode AddFunctional(const GCAComposite *composite, const GCAGreenRequest *request, PetscInt f,
                                    const GCAListView *view, GCAArena *arena)
{
  const GCAFunctional *functional = &composite->side[request->side].functional[f];
  const GCAArenaMark   mark       = GCAArenaGetMark(arena);
  const PetscInt       npoints    = request->surface->npoints;
  GCAGreenRequest      own        = *request;
  PetscScalar         *mix;

  own.side    = functional->side;
  own.count   = view->nslots;
  own.indices = view->inner;
  PetscCall(GCAArenaTake(arena, (size_t)own.count * (size_t)own.ld, &own.values));
  PetscCall(GCAArenaTake(arena, npoints, &mix));
  PetscCall(functional->source->fill_green(functional->source, &own, arena));
  FindMix(composite, request, f, mix);
  for (PetscInt k = 0; k < view->count; k++)
    for (size_t first = 0; first < (size_t)functional->source->green_terms * npoints; first += npoints) {
      const PetscScalar *restrict from = own.values + (size_t)view->slot[k] * own.ld + first;
      PetscScalar *restrict to         = request->values + (size_t)view->position[k] * request->ld + first;
      const PetscScalar value          = view->value[k];

#pragma omp simd
      for (PetscInt p = 0; p < npoints; p++) to[p] += value * mix[p] * from[p];
    }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

PetscErrorCode GCACompositeFillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAComposite     *composite = GCACompositeOf(source);
  const GCACompositeSide *side      = &composite->side[request->side];
  const GCAArenaMark      mark      = GCAArenaGetMark(arena);
  const size_t            cols      = (size_t)source->green_terms * (size_t)request->surface->npoints;
  GCAListView            *views;

  PetscCheck(!request->outer, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A composite has no outer Green factor");
  for (PetscInt i = 0; i < request->count; i++)
    memset(request->values + (size_t)i * request->ld, 0, cols * sizeof(PetscScalar));
  PetscCall(GCAViewList(side, request->count, request->indices, arena, &views));
  for (PetscInt f = 0; f < side->nfunctionals; f++)
    if (views[f].count) PetscCall(AddFunctional(composite, request, f, &views[f], arena));
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}
