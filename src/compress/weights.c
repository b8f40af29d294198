/* The weights of the rows and columns, which turn the promise into an absolute error of rtol. */
#include "compress/error_model.h"

PetscErrorCode GCAChooseWeights(GCAJob *job)
{
  PetscReal factor[2][GCA_NORMS];

  PetscFunctionBegin;
  GCACallOnCohorts(job->op->comm, job->cohort, job->model->choose_weights(job, factor));
  /* Different processors may round differently, but the weights must be the same on all. */
  PetscCallMPI(MPI_Bcast(factor, 2 * GCA_NORMS, MPIU_REAL, 0, job->op->comm));
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    const GCASourceSide *side = &job->source->side[s];
    const GCARange       own  = GCACohortPart(job->cohort, side->nodes);

    for (PetscInt node = own.first; node < own.end; node++) {
      const PetscReal weight = PetscMax(factor[s][GCA_PLAIN_NORM], factor[s][GCA_SCALED_NORM] * side->scale[node]);

      for (PetscInt component = 0; component < side->bs; component++)
        job->op->weight[s][node * side->bs + component] = weight;
    }
  }
  GCACallOnCohorts(job->op->comm, job->cohort, PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
