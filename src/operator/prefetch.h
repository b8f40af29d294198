/* Prefetching goes through the later steps' matrices at the pace of the product, since they do not all follow each
   other in memory. Only *.simd.c files include this. */
#pragma once
#include "base/pack.h"
#include "operator/sweep.h"

enum {
  LEAD = 3 /* steps that prefetching may run ahead */
};

typedef struct {
  const GCAProductSteps *steps;
  bool                   reverse;
  PetscInt               current; /* the step that is being applied */
  PetscInt               step;    /* the one that is being prefetched */
  uintptr_t              at, end; /* what is left of its matrix */
} Prefetch;

GCA_INLINE const GCAProductStep *StepAt(const Prefetch *prefetch, PetscInt s)
{
  const GCAProductSteps *steps = prefetch->steps;

  return &steps->step[prefetch->reverse ? steps->count - 1 - s : s];
}

/* Where the next so many bytes to prefetch start. */
GCA_INLINE uintptr_t NextBytes(Prefetch *p, size_t bytes)
{
  const bool used_up = p->at >= p->end || p->step <= p->current;

  if (used_up && p->step < p->current + LEAD && p->step + 1 < p->steps->count) {
    const GCAPacked *matrix = &StepAt(p, ++p->step)->matrix;

    p->at  = (uintptr_t)matrix->data;
    p->end = p->at + GCAPackedBytes(matrix);
  }
  if (p->at >= p->end) return p->end - bytes;
  p->at += bytes;
  return p->at - bytes;
}
