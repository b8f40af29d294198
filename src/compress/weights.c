/* The weights of the rows and columns, which turn the promise into an absolute error of rtol. */
#include "compress/error_model.h"

/* An idle node has no error, and so its weight is as good as infinite. Its square must not overflow. */
static const PetscReal IDLE_WEIGHT = 1e100;

static PetscReal WeightOf(const GCASourceSide *side, const PetscReal factor[GCA_NORMS], PetscInt node)
{
  if (GCANodeIsIdle(side, node)) return IDLE_WEIGHT;
  if (side->weight) return side->weight[node];
  return PetscMax(factor[GCA_PLAIN_NORM], factor[GCA_SCALED_NORM] * side->scale[node]);
}

PetscErrorCode GCAChooseWeights(GCAJob *job)
{
  PetscReal factor[2][GCA_NORMS] = {{0}};

  PetscFunctionBegin;
  if (!job->source->side[GCA_ROWS].weight)
    GCACallOnCohorts(job->op->comm, job->cohort, job->model->choose_weights(job, factor));
  /* Different processors may round differently, but the weights must be the same on all. */
  PetscCallMPI(MPI_Bcast(factor, 2 * GCA_NORMS, MPIU_REAL, 0, job->op->comm));
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    const GCASourceSide *side = &job->source->side[s];
    const GCARange       own  = GCACohortPart(job->cohort, side->nodes);

    for (PetscInt node = own.first; node < own.end; node++) {
      const PetscReal weight = WeightOf(side, factor[s], node);

      for (PetscInt component = 0; component < side->bs; component++)
        job->op->weight[s][node * side->bs + component] = weight;
    }
  }
  GCACallOnCohorts(job->op->comm, job->cohort, PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
