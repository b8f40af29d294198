/* What a composite source holds. */
#pragma once
#include "source/composite/terms.h"
#include "source/galerkin/compare.h"

/* One side of a term, with its map: what that term does with the kernel for each of the composite's rows, or columns.
   Terms share one where they can, as V and K share that of their rows. */
typedef struct {
  const GCASource *source;
  GCASide          side; /* of that source */
  const GCAMap    *map;
  bool             injective; /* no inner unknown occurs twice */
  bool             unit;      /* all values of the map are 1 */
  PetscReal        gain;      /* the composite's strengths are at least this times the functional's own */
} GCAFunctional;

/* An entry of a functional's map, in the list of its outer unknown. */
typedef struct {
  PetscInt    functional, inner;
  PetscScalar value;
  PetscReal   level; /* the functional's strength at the outer unknown, with its gain and the unknown's weight */
} GCALink;

typedef struct {
  PetscInt       nfunctionals;
  GCAFunctional *functional;
  PetscInt      *of_term; /* each term's functional */
  /* Unknown i has the links from start[i] up to start[i + 1], by rising functional. Both are arrays of base/cohort.h.
   */
  PetscInt *start;
  GCALink  *link;
} GCACompositeSide;

typedef struct {
  GCATermList      list;
  GCACompositeSide side[2];
  PetscInt         nleading, *leading; /* the terms whose envelope is the largest at some distance */
  bool             has_gap;            /* all terms have one */
} GCAComposite;

static inline GCAComposite *GCACompositeOf(const GCASource *source)
{
  return source->ctx;
}

static inline const GCAFunctional *GCAFunctionalOf(const GCAComposite *composite, PetscInt t, GCASide side)
{
  return &composite->side[side].functional[composite->side[side].of_term[t]];
}

/* A Green factor mixes the terms at points that may lie within the gap of one of them, so that gap does not count. */
static inline PetscReal GCATermKernel(const GCAComposite *composite, PetscInt t, PetscReal distance)
{
  const GCASource *source = composite->list.term[t].source;

  return composite->has_gap ? source->envelope(source, distance) : GCASourceKernelBound(source, distance);
}

/* A term's envelope, for the composite's strengths. */
static inline PetscReal GCATermEnvelope(const GCAComposite *composite, PetscInt t, PetscReal distance)
{
  const GCACompositeTerm *term = &composite->list.term[t];
  const PetscReal gains = GCAFunctionalOf(composite, t, GCA_ROWS)->gain * GCAFunctionalOf(composite, t, GCA_COLS)->gain;

  return PetscAbsScalar(term->factor) / gains * GCATermKernel(composite, t, distance);
}

/* entries.c and green.c: the source's callbacks. */
PetscErrorCode GCACompositeFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena);
PetscErrorCode GCACompositeFillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena);

/* strengths.c: sets the gains, the levels, the strengths and the envelope, for the present weights or scales. */
PetscErrorCode GCACompositeFindStrengths(GCASource *source);

/* balance.c, collective: gives the sides the weights under which each block keeps the promise by itself. */
PetscErrorCode GCACompositeBalance(MPI_Comm comm, GCASource *source);
