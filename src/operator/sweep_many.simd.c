/* Steps applied to several interleaved vectors: each matrix is unpacked once, and then multiplies all of them. */
#include "base/dense.h"
#include "base/scalars.h"
#include "operator/plan.h"

/* One segment is used where it lies. Several are gathered, since a product with each alone would be too short. */
static void Forward(const GCAStep *step, const GCASweep *sweep, const PetscScalar a[], PetscScalar buffer[])
{
  const GCASegment  *segment = sweep->segment + step->first_segment;
  const size_t       width   = sweep->width;
  const PetscScalar *x       = step->nsegments == 1 ? sweep->other_in + segment->start * width : buffer;

  if (step->nsegments > 1)
    for (PetscScalar *next = buffer, *end = buffer + step->matrix.cols * width; next < end; next += segment++->length * width)
      memcpy(next, sweep->other_in + segment->start * width, segment->length * width * sizeof(PetscScalar));
  GCA_SIMD(GCADenseKernels)
    .multiply(step->matrix.rows, sweep->width, step->matrix.cols, GCAPlain(a, step->matrix.cols), x, sweep->width, PETSC_TRUE,
              sweep->own_out + step->own * width, sweep->width);
}

static void Backward(const GCAStep *step, const GCASweep *sweep, const PetscScalar a[])
{
  const GCASegment *segment = sweep->segment + step->first_segment;
  const size_t      width   = sweep->width;

  for (const GCASegment *end = segment + step->nsegments; segment < end; a += segment++->length)
    GCA_SIMD(GCADenseKernels)
      .multiply(segment->length, sweep->width, step->matrix.rows, GCATransposed(a, step->matrix.cols), sweep->own_in + step->own * width, sweep->width,
                PETSC_TRUE, sweep->other_out + segment->start * width, sweep->width);
}

void GCA_SIMD(GCASweepMany)(const GCASteps *steps, const GCASweep *sweep)
{
  PetscScalar *buffer = sweep->scratch, *a = buffer + (size_t)sweep->widest * sweep->width;

  for (PetscInt s = 0; s < steps->count; s++) {
    const GCAStep *step = &steps->step[sweep->reverse ? steps->count - 1 - s : s];

    GCA_SIMD(GCAUnpack)(&step->matrix, a);
    if (sweep->own_out) Forward(step, sweep, a, buffer);
    if (sweep->other_out) Backward(step, sweep, a);
  }
}
