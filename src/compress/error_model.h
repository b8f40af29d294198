/* All that depends on the kind of a source's promise. normwise.c and rowwise.c each fill in one model, and the rest of
   the compression asks the model. */
#pragma once
#include "compress/job.h"
#include "compress/row_errors.h"

struct GCAErrorModel {
  /* By the cohort. A node's weight is the larger of factor[side][GCA_PLAIN_NORM], and its scale times
     factor[side][GCA_SCALED_NORM]. A weighted error of rtol must keep the promise. */
  PetscErrorCode (*choose_weights)(GCAJob *job, PetscReal factor[2][GCA_NORMS]);
  /* By side: a cluster's share of rtol / sqrt(levels). */
  PetscReal cluster_share[2];
  /* By side: the share of a cluster's tolerance at which cross approximation on far points stops. */
  PetscReal far_points_share[2];
  /* The distance beyond which clusters form no block, or PETSC_MAX_REAL. */
  PetscReal (*cutoff)(const GCAJob *job);
  /* Whether a cluster's errors in its father's blocks add to its brother's. */
  PetscBool (*adds_to_brother)(const GCATree *tree, GCASide side, PetscInt c);
  /* May be NULL. Changes a cluster's finished budget for the rows, after its sons' and before the columns' far fields
     are found. */
  void (*adjust_row_budget)(const GCAJob *job, PetscInt c);
  /* Of the components of a node of this side, how many have errors that do not add up. */
  PetscInt (*independent_components)(const GCASourceSide *side);
  /* For the entries of a leaf's near blocks: what they may get wrong, however large that is. */
  PetscReal (*near_entry_tolerance)(const GCAJob *job, PetscInt c);
  /* 0, or the share of rtol by which rounding may change each near entry, relative to itself. */
  PetscReal near_rounding_share;
  /* Collective. The error that the promise compares with rtol, from that of some rows. */
  PetscErrorCode (*measure_error)(GCAOperator *op, const GCASource *source, const GCASampledRows *rows,
                                  PetscReal error[GCA_NORMS]);
};

extern const GCAErrorModel GCANormwiseErrorModel, GCARowwiseErrorModel;

static inline const GCAErrorModel *GCAErrorModelOf(const GCASource *source)
{
  return source->promise == GCA_PROMISE_ROWWISE ? &GCARowwiseErrorModel : &GCANormwiseErrorModel;
}
