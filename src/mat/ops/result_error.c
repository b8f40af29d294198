/* MatGCAEstimateResultError(): the promise's bound where that is good enough, since it is free, and otherwise a sample
   of exact rows. */
#include "compress/result_error.h"
#include "base/error.h"
#include "mat/state/events.h"
#include "mat/state/state.h"
#include "mat/steps/promise.h"
#include "mat/steps/deflate.h"

/* Sampling every result of many would cost as much as their solves. So only those are sampled whose bounds are furthest
   above what is allowed. */
enum {
  MOST_SAMPLED = 6
};

/* The exact rows' tolerance: this share of rtol, but no less than the rules achieve. */
static const PetscReal EXACT_SHARE      = 0.01;
static const PetscReal TIGHTEST_ENTRIES = 1e-14;

typedef struct {
  Mat              A;
  const GCATerm   *term;
  GCASource       *exact;
  PetscInt         count;
  const Vec       *given[2]; /* y and x, by side */
  PetscScalar     *copy[2];  /* of one pair, as the term's core sees it */
  GCAResultVectors result;   /* shows the copies */
  PetscReal       *weight;   /* of each pair: its error is at most this times the relative error of the core */
  PetscReal       *headroom; /* of each pair: the relative error that it could bear */
  PetscInt        *order;    /* the pairs, by rising headroom */
} Estimate;

/* Applies the term's factor and scalings, and the projection by which products keep a null space exact. */
static PetscErrorCode TakePair(Estimate *estimate, PetscInt k)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscLayout  layout = estimate->result.layout[side];
    const PetscScalar  factor = side == GCA_ROWS ? estimate->term->factor : 1;
    const PetscScalar *values;

    PetscCall(VecGetArrayRead(estimate->given[side][k], &values));
    for (PetscInt i = 0; i < layout->n; i++)
      estimate->copy[side][i] = factor * GCATermScale(estimate->term, side, layout->rstart + i) * values[i];
    PetscCall(VecRestoreArrayRead(estimate->given[side][k], &values));
    if (estimate->term->core && estimate->term->core->null_space)
      PetscCall(GCACoreDeflate(estimate->term->core, layout, GCA_APPLY, estimate->copy[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A potential's promise is of another kind, and settings that override the tolerance void it. */
static PetscBool BoundHolds(const GCACore *core)
{
  return core->source->promise == GCA_PROMISE_NORMWISE && !GCASettingsOverrideTolerance(&core->settings);
}

/* Adds the term's errors. It may use up this share of each allowed one. */
static PetscErrorCode AddTerm(Estimate *estimate, const PetscReal allowed[], PetscReal share, PetscReal error[])
{
  GCACore        *core      = estimate->term->core;
  const PetscReal promised  = PetscMax(core->settings.rtol, core->source->floor);
  const PetscReal tolerance = PetscMax(EXACT_SHARE * core->settings.rtol, TIGHTEST_ENTRIES);
  PetscReal       worst     = 0; /* of the sampled errors, over their weights */
  PetscInt        sampled   = 0;

  PetscFunctionBegin;
  PetscCall(GCACoreProvide(core, estimate->A));
  for (PetscInt k = 0; k < estimate->count; k++) {
    PetscCall(TakePair(estimate, k));
    PetscCall(GCAWeighResult(core->op, &estimate->result, &estimate->weight[k]));
    PetscCheck(!PetscIsInfOrNanReal(estimate->weight[k]), GCAMatComm(estimate->A), PETSC_ERR_FP,
               "The pair %" PetscInt_FMT " of vectors is not finite: did its solve fail?", k);
    estimate->headroom[k] = estimate->weight[k] > 0 ? share * allowed[k] / estimate->weight[k] : PETSC_MAX_REAL;
    estimate->order[k]    = k;
  }
  PetscCall(PetscSortRealWithPermutation(estimate->count, estimate->headroom, estimate->order));
  for (PetscInt position = 0; position < estimate->count; position++) {
    const PetscInt k = estimate->order[position];
    PetscReal      found;

    if (estimate->weight[k] == 0 || (BoundHolds(core) && promised <= estimate->headroom[k])) {
      error[k] += promised * estimate->weight[k];
      continue;
    }
    if (sampled < MOST_SAMPLED) {
      sampled++;
      if (!estimate->exact) PetscCall(GCACoreCreateExactSource(GCAMatComm(estimate->A), core, &estimate->exact));
      PetscCall(TakePair(estimate, k));
      PetscCall(
        GCASampleResultError(core->op, estimate->exact, tolerance, &estimate->result, share * allowed[k], &found));
      worst = PetscMax(worst, found / estimate->weight[k]);
    } else {
      found = worst * estimate->weight[k];
    }
    /* The exact rows may share their rounding errors with the operator, and cannot show them. */
    error[k] += PetscMax(found, PETSC_MACHINE_EPSILON * estimate->weight[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDerivedTerm(Estimate *estimate, const PetscReal allowed[], PetscReal share, PetscReal error[])
{
  Vec         *scaled[2];
  PetscScalar *values;

  PetscFunctionBegin;
  if (!estimate->count) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(VecDuplicateVecs(estimate->given[side][0], estimate->count, &scaled[side]));
  for (PetscInt k = 0; k < estimate->count; k++) {
    PetscCall(TakePair(estimate, k));
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      PetscCall(VecGetArrayWrite(scaled[side][k], &values));
      PetscCall(PetscArraycpy(values, estimate->copy[side], estimate->result.layout[side]->n));
      PetscCall(VecRestoreArrayWrite(scaled[side][k], &values));
    }
    estimate->headroom[k] = share * allowed[k];
  }
  PetscCall(estimate->term->derived->add_result_error(estimate->term->opaque, estimate->count, scaled[GCA_ROWS],
                                                      scaled[GCA_COLS], estimate->headroom, error));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(VecDestroyVecs(estimate->count, &scaled[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTerms(Estimate *estimate, const GCASum *sum, const PetscReal allowed[], PetscReal error[])
{
  const PetscReal share = 1 / (PetscReal)sum->nterms;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < estimate->count; k++) error[k] = 0;
  for (PetscInt t = 0; t < sum->nterms; t++) {
    estimate->term = &sum->term[t];
    if (estimate->term->core) PetscCall(AddTerm(estimate, allowed, share, error));
    else if (estimate->term->derived) PetscCall(AddDerivedTerm(estimate, allowed, share, error));
    PetscCall(GCASourceDestroy(&estimate->exact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArguments(const Estimate *estimate, const PetscReal allowed[])
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCheck(estimate->count >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The number of results is negative");
  for (PetscInt k = 0; k < estimate->count; k++) {
    PetscCheck(allowed[k] >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "An allowed error must be 0 or more");
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      PetscCall(VecGetLocalSize(estimate->given[side][k], &size));
      PetscCheck(
        size == estimate->result.layout[side]->n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
        "y needs the layout of the matrix's rows, and x that of its columns: create them with MatCreateVecs()");
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAEstimateResultError(Mat A, PetscInt count, const Vec y[], const Vec x[], const PetscReal allowed[],
                                         PetscReal error[])
{
  Estimate estimate = {.A = A, .count = count, .given = {y, x}};
  Mat_GCA *gca;
  GCACore *first;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatGetCore(A, &first)); /* fails unless there is a compressed term */
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) estimate.result.layout[side] = GCAMatLayout(A, side);
  GCACallOnAll(GCAMatComm(A), CheckArguments(&estimate, allowed));
  PetscCall(PetscMalloc5(A->rmap->n, &estimate.copy[GCA_ROWS], A->cmap->n, &estimate.copy[GCA_COLS], count,
                         &estimate.weight, count, &estimate.headroom, count, &estimate.order));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) estimate.result.vector[side] = estimate.copy[side];
  PetscCall(PetscLogEventBegin(GCAEvents.estimate, A, 0, 0, 0));

  const PetscErrorCode ierr = AddTerms(&estimate, &gca->sum, allowed, error);

  PetscCall(PetscLogEventEnd(GCAEvents.estimate, A, 0, 0, 0));
  PetscCall(GCASourceDestroy(&estimate.exact));
  PetscCall(
    PetscFree5(estimate.copy[GCA_ROWS], estimate.copy[GCA_COLS], estimate.weight, estimate.headroom, estimate.order));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
