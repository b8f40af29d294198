/* The norm-wise promise: |E| <= rtol |A|, and the same for the scaled D E D and D A D. With the weights
   w = max(d / sqrt|D A D|, 1 / sqrt|A|), both follow from |W E W| <= rtol. */
#include "compress/error_model.h"

/* The search for the cutoff goes by this factor, and so overshoots by at most as much. */
static const PetscReal CUTOFF_STEP = 1.1;
/* The rank that the error of a group of blocks is taken to have. A lower one gives a more cautious estimate. */
static const PetscReal ERROR_RANK = 16;

/* Too low an estimate of a norm only costs time. The sides share the scaled norm by their typical scales. */
static PetscErrorCode ChooseWeights(GCAJob *job, PetscReal factor[2][GCA_NORMS])
{
  GCASourceNorms norms;

  PetscFunctionBegin;
  PetscCall(GCAEstimateSourceNorms(job, &norms));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscReal balance = norms.typical_scale[GCAOtherSide(s)] / norms.typical_scale[s];

    factor[s][GCA_PLAIN_NORM]  = 1 / PetscSqrtReal(norms.norm[GCA_PLAIN_NORM]);
    factor[s][GCA_SCALED_NORM] = PetscSqrtReal(balance / norms.norm[GCA_SCALED_NORM]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance at which a kernel has decayed to nothing. Clusters of many decay lengths are never far, so without it
   they would all be near. A user's kernel need not decay as its singular part does. */
static PetscReal Cutoff(const GCAJob *job)
{
  const GCASource *source = job->source;
  const GCABox    *rows   = &job->tree->box[GCA_ROWS][0];
  const GCABox    *cols   = &job->tree->box[GCA_COLS][0];

  if (!(source->wavenumber > 0) || !source->envelope || source->user_defined) return PETSC_MAX_REAL;
  const PetscReal gap        = GCABoxDistance(rows, cols);
  const PetscReal farthest   = gap + GCABoxDiameter(rows) + GCABoxDiameter(cols);
  PetscReal       distance   = gap + 1 / source->wavenumber;
  const PetscReal negligible = GCA_CUTOFF_SHARE * job->settings.rtol * source->envelope(source, distance);

  while (distance < farthest && source->envelope(source, distance) > negligible) distance *= CUTOFF_STEP;
  return distance < farthest ? distance : PETSC_MAX_REAL;
}

static PetscBool AddsToBrother(PETSC_UNUSED const GCATree *tree, PETSC_UNUSED GCASide side, PETSC_UNUSED PetscInt c)
{
  return PETSC_TRUE;
}

/* The errors of a vector source's components are nearly orthogonal, so they do not add up in the spectral norm. */
static PetscInt IndependentComponents(const GCASourceSide *side)
{
  return side->bs;
}

static PetscReal NearEntryTolerance(const GCAJob *job, PetscInt c)
{
  if (!job->source->envelope) return GCAUnsizedEntryTolerance(job);
  const PetscReal tolerance = GCA_NEAR_ENTRY_SHARE * job->budget[GCA_ROWS][c].tolerance;

  return GCARelativeTolerance(tolerance, GCANearFieldSize(job, c), 1 / GCA_TIGHTEST);
}

/* The errors of one ring belong to blocks with about as many rows as there are unknowns within that distance, and their
   rank is a few. So such a block's norm is about that of the row's part, times the root of that count over the rank.
   Errors of one sign, as quadrature makes them, show in the row's sum instead. */
static PetscReal NormFromRow(const GCASource *source, const GCARowErrors *errors, int norm)
{
  const PetscReal rows_a_column =
    (PetscReal)GCASourceSize(source, GCA_ROWS) / (PetscReal)GCASourceSize(source, GCA_COLS);
  const PetscReal squared_sum = PetscSqr(errors->sum[norm][0]) + PetscSqr(errors->sum[norm][1]);
  PetscReal       within = 0, squares = 0;

  for (int ring = 0; ring < GCA_ERROR_RINGS; ring++) {
    within += errors->count[ring];
    squares += errors->squares[norm][ring] * PetscMax(1, within * rows_a_column / ERROR_RANK);
  }
  return PetscSqrtReal(PetscMax(squares, rows_a_column * squared_sum));
}

static PetscErrorCode MeasureError(GCAOperator *op, const GCASource *source, const GCASampledRows *rows,
                                   PetscReal error[GCA_NORMS])
{
  PetscReal of_operator[GCA_NORMS];

  PetscFunctionBegin;
  PetscCall(GCAEstimateOperatorNorms(op, source, of_operator));
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    error[norm] = 0;
    for (PetscInt i = 0; i < rows->count; i++)
      error[norm] = PetscMax(error[norm], NormFromRow(source, &rows->errors[i], norm));
    if (error[norm] > 0) error[norm] /= of_operator[norm];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCAErrorModel GCANormwiseErrorModel = {
  .choose_weights         = ChooseWeights,
  .cluster_share          = {GCA_NORMWISE_SHARE, GCA_NORMWISE_SHARE},
  .far_points_share       = {GCA_NORMWISE_FAR_POINTS_SHARE, GCA_NORMWISE_FAR_POINTS_SHARE},
  .cutoff                 = Cutoff,
  .adds_to_brother        = AddsToBrother,
  .independent_components = IndependentComponents,
  .near_entry_tolerance   = NearEntryTolerance,
  .measure_error          = MeasureError,
};
