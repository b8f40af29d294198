/* The row-wise promise of potentials: each row of the scaled error is below rtol itself. The errors of different rows
   do not add up, and no norm of the matrix is needed. */
#include "compress/error_model.h"

/* Entries that each err by a share of themselves make a row err by at most that share of its 1-norm. For the few large
   entries of a point near the mesh, that allows far more than the bound on the row's 2-norm does. */
#define NEAR_ROUNDING_SHARE 0.2

/* The weights are the scales. */
static PetscErrorCode ChooseWeights(PETSC_UNUSED GCAJob *job, PetscReal factor[2][GCA_NORMS])
{
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    factor[s][GCA_PLAIN_NORM]  = 0;
    factor[s][GCA_SCALED_NORM] = 1;
  }
  return PETSC_SUCCESS;
}

/* A distant row counts as much as a close one. */
static PetscReal Cutoff(PETSC_UNUSED const GCAJob *job)
{
  return PETSC_MAX_REAL;
}

/* Errors add only among the columns, and only if the brother has some: the tree may take many levels to part a mesh
   from distant points. */
static PetscBool AddsToBrother(const GCATree *tree, GCASide side, PetscInt c)
{
  const GCACluster *cluster = &tree->cluster[c];

  if (side == GCA_ROWS || cluster->father < 0) return PETSC_FALSE;
  return (PetscBool)(cluster->size[GCA_COLS] < tree->cluster[cluster->father].size[GCA_COLS]);
}

static PetscReal StrongestRowOfLeaf(const GCAJob *job, PetscInt c)
{
  const PetscInt *index     = GCATreeIndices(job->tree, GCA_ROWS, c);
  PetscReal       strongest = 0;

  for (PetscInt i = 0; i < job->tree->cluster[c].size[GCA_ROWS]; i++)
    strongest = PetscMax(strongest, GCAWeightedStrength(job, GCA_ROWS, index[i]));
  return strongest;
}

/* To the columns, a cluster of rows is only as strong as its strongest one. The product of its own strength and field
   stays as it is. */
static void TakeStrongestRow(const GCAJob *job, PetscInt c)
{
  GCABudget *budget = job->budget[GCA_ROWS];
  PetscInt   sons[2];
  PetscReal  strongest;

  if (GCATreeSons(job->tree, c, sons)) strongest = PetscMax(budget[sons[0]].strength, budget[sons[1]].strength);
  else strongest = StrongestRowOfLeaf(job, c);
  if (strongest > 0) budget[c].field *= budget[c].strength / strongest;
  budget[c].strength = strongest;
}

/* The errors of a vector source's components add up in a row. */
static PetscInt IndependentComponents(PETSC_UNUSED const GCASourceSide *side)
{
  return 1;
}

/* A point may lie at any distance from an element, but its row's scale makes the envelope's integral about 1. */
static PetscReal NearEntryTolerance(const GCAJob *job, PETSC_UNUSED PetscInt c)
{
  return GCAUnsizedEntryTolerance(job);
}

/* The promise has one form, so both errors are the same. A row's scale comes from a lower estimate of its norm, so the
   scaled norm is at least 1, unless the row is so small that the promise measures it against a floor. */
static PetscErrorCode MeasureError(PETSC_UNUSED GCAOperator *op, PETSC_UNUSED const GCASource *source,
                                   const GCASampledRows *rows, PetscReal error[GCA_NORMS])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < rows->count; i++) {
    const GCARowErrors *row = &rows->errors[i];

    largest = PetscMax(largest, row->moduli / PetscMax(row->norm, 1));
  }
  for (int norm = 0; norm < GCA_NORMS; norm++) error[norm] = largest;
  return PETSC_SUCCESS;
}

const GCAErrorModel GCARowwiseErrorModel = {
  .choose_weights         = ChooseWeights,
  .cluster_share          = {[GCA_ROWS] = GCA_ROWWISE_SHARE_OF_ROWS, [GCA_COLS] = GCA_ROWWISE_SHARE_OF_COLS},
  .far_points_share       = {GCA_ROWWISE_FAR_POINTS_SHARE_OF_ROWS, GCA_ROWWISE_FAR_POINTS_SHARE_OF_COLS},
  .cutoff                 = Cutoff,
  .adds_to_brother        = AddsToBrother,
  .adjust_row_budget      = TakeStrongestRow,
  .independent_components = IndependentComponents,
  .near_entry_tolerance   = NearEntryTolerance,
  .near_rounding_share    = NEAR_ROUNDING_SHARE,
  .measure_error          = MeasureError,
};
