/* The memory of a finished factorisation, and what can be read from it. */
#include "factor/storage.h"

PetscErrorCode GCAFactorizationReserve(GCAFactorization *f, PetscInt width)
{
  const size_t work    = GCAWorkScalars(f->size, width);
  const size_t user    = f->pivots.sf ? GCAWholeLines((size_t)f->nlocal * width) : 0;
  const size_t scratch = GCACrewSize(&f->crew) * GCASweepScratch(f->widest);

  PetscFunctionBegin;
  if (width <= f->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  f->capacity   = 0;
  f->work_bytes = (work + user + scratch) * sizeof(PetscScalar) + GCA_LINE_BYTES;
  PetscCall(PetscFree(f->memory));
  PetscCall(PetscCalloc1(f->work_bytes, &f->memory));
  f->work     = GCAFirstLine(f->memory);
  f->user     = f->work + work;
  f->scratch  = f->user + user;
  f->capacity = width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFactorizationDestroy(GCAFactorization **factorization)
{
  GCAFactorization *f = *factorization;

  PetscFunctionBegin;
  if (!f) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < f->nrounds; r++) {
    PetscCall(PetscSFDestroy(&f->round[r].copies));
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAStepListDestroy(&f->round[r].list[side]));
  }
  GCASolveLink *const links[] = {&f->unknowns[GCA_ROWS], &f->unknowns[GCA_COLS], &f->pivots};

  for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(links); l++) {
    PetscCall(PetscSFDestroy(&links[l]->sf));
    PetscCall(PetscFree(links[l]->entry));
  }
  PetscCall(PetscFree4(f->completion.vector, f->completion.value[GCA_ROWS], f->completion.value[GCA_COLS],
                       f->completion.product));
  PetscCall(PetscFree(f->memory));
  PetscCall(GCAPoolDestroy(&f->pool));
  PetscCall(PetscCommDestroy(&f->comm));
  PetscCall(PetscFree(*factorization));
  PetscFunctionReturn(PETSC_SUCCESS);
}

GCAFactorInfo GCAFactorizationGetInfo(const GCAFactorization *f)
{
  /* PetscSF keeps a process, two indices and a buffer for each entry that it moves. */
  const size_t  per_moved = f->pivots.sf ? 4 * sizeof(PetscInt) + sizeof(PetscScalar) : sizeof(PetscInt);
  const size_t  moved     = 2 * (size_t)f->nlocal + (f->size - f->round->first_copy);
  const size_t  null      = (size_t)f->completion.nlayers * f->nlocal * (sizeof(PetscInt) + 2 * sizeof(PetscScalar));
  GCAFactorInfo info      = f->info;

  info.bytes = (double)(sizeof(*f) + f->pool.bytes + f->work_bytes + moved * per_moved + null);
  return info;
}

const PetscReal *GCAFactorizationGetScale(const GCAFactorization *factorization, GCASide side)
{
  return factorization->scale[side];
}

const PetscReal *GCAFactorizationGetInversePeaks(const GCAFactorization *factorization, GCASide side)
{
  return factorization->inverse_peak[side];
}
