/* An operator's error, from a sample of exact rows. */
#include "compress/error_model.h"

PetscErrorCode GCAEstimateError(GCAOperator *op, const GCASource *source, PetscReal rtol, PetscReal *unscaled,
                                PetscReal *scaled)
{
  const PetscReal tolerance = PetscMax(rtol / GCA_REFERENCE_MARGIN, GCA_TIGHTEST);
  GCASampledRows  rows;
  PetscReal       error[GCA_NORMS];

  PetscFunctionBegin;
  PetscCall(GCASampleRowErrors(op, source, tolerance, &rows));
  PetscCall(GCAErrorModelOf(source)->measure_error(op, source, &rows, error));
  *unscaled = error[GCA_PLAIN_NORM];
  *scaled   = error[GCA_SCALED_NORM];
  PetscFunctionReturn(PETSC_SUCCESS);
}
