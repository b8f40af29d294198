#include "source/narrow.h"

static const GCASource *ParentOf(const GCASource *source)
{
  return ((const GCANarrowSource *)source)->parent;
}

static PetscErrorCode CopyRealParts(PetscInt count, const PetscScalar *restrict from, PetscReal *restrict to)
{
  PetscReal dropped = 0;

#pragma omp simd reduction(+ : dropped)
  for (PetscInt j = 0; j < count; j++) {
    to[j] = PetscRealPart(from[j]);
    dropped += fabs(PetscImaginaryPart(from[j]));
  }
  /* Entries that are not finite pass, and get their own message later. */
  PetscCheck(!(dropped > 0), PETSC_COMM_SELF, PETSC_ERR_PLIB, "A source that is said to be real gave a complex number");
  return PETSC_SUCCESS;
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCASource   *parent = ParentOf(source);
  const GCAArenaMark mark   = GCAArenaGetMark(arena);
  GCABlockRequest    wide   = *request;

  wide.ld = request->ncols;
  PetscCall(GCAArenaTake(arena, (size_t)wide.nrows * wide.ld, &wide.values));
  PetscCall(parent->fill_block(parent, &wide, arena));
  for (PetscInt i = 0; i < wide.nrows; i++) {
    const PetscScalar *from = wide.values + (size_t)i * wide.ld;
    PetscReal         *to   = (PetscReal *)request->values + (size_t)i * request->ld;
    const PetscInt     rest = wide.lower ? wide.nrows : 0; /* where the row goes on after what may be skipped */

    if (wide.lower) PetscCall(CopyRealParts(i + 1, from, to));
    PetscCall(CopyRealParts(wide.ncols - rest, from + rest, to + rest));
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCASource   *parent = ParentOf(source);
  const GCAArenaMark mark   = GCAArenaGetMark(arena);
  const PetscInt     cols   = parent->green_terms * request->surface->npoints;
  GCAGreenRequest    wide   = *request;

  PetscCall(GCAArenaTake(arena, (size_t)wide.count * wide.ld, &wide.values));
  PetscCall(parent->fill_green(parent, &wide, arena));
  for (size_t i = 0; i < (size_t)wide.count; i++)
    PetscCall(CopyRealParts(cols, wide.values + i * wide.ld, (PetscReal *)request->values + i * request->ld));
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

GCANarrowSource GCASourceNarrow(const GCASource *parent)
{
  GCANarrowSource narrow = {.source = *parent, .parent = parent};

  narrow.source.fill_block = FillBlock;
  narrow.source.fill_green = parent->fill_green ? FillGreen : NULL;
  narrow.source.destroy    = NULL;
  return narrow;
}
