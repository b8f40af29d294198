/* Steps applied to several interleaved vectors: each matrix is unpacked once, and then multiplies all of them. */
#include "base/dense.h"
#include "base/pack.h"
#include "operator/plan.h"

void GCA_SIMD(GCASweepMany)(const GCASteps *steps, const GCASweep *sweep)
{
  const GCADense *dense = &GCA_SIMD(GCADenseKernels);
  const PetscInt  width = sweep->width;

  for (PetscInt s = 0; s < steps->count; s++) {
    const GCAStep     *step    = &steps->step[sweep->reverse ? steps->count - 1 - s : s];
    const GCASegment  *segment = sweep->segment + step->first_segment;
    const PetscInt     rows = step->matrix.rows, ld = step->matrix.cols;
    const size_t       own = (size_t)step->own * width;
    const PetscScalar *a   = sweep->scratch;

    GCA_SIMD(GCAUnpack)(&step->matrix, sweep->scratch);
    for (const GCASegment *end = segment + step->nsegments; segment < end; a += segment++->length) {
      const size_t other = (size_t)segment->start * width;

      if (sweep->own_out)
        dense->multiply(rows, width, segment->length, GCAPlain(a, ld), sweep->other_in + other, width, PETSC_TRUE, sweep->own_out + own, width);
      if (sweep->other_out)
        dense->multiply(segment->length, width, rows, GCATransposed(a, ld), sweep->own_in + own, width, PETSC_TRUE, sweep->other_out + other, width);
    }
  }
}
