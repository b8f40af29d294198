/* MatGCAEstimateResultError(): the promise's bound where that is good enough, since it is free, and otherwise a sample
   of exact rows. */
#include "compress/result_error.h"
#include "base/error.h"
#include "mat/derived/flux_term.h"

/* Sampling every result of many would cost as much as their solves. So only those are sampled whose bounds are furthest
   above what is allowed. */
enum {
  MOST_SAMPLED = 6
};

/* The exact rows' tolerance: this share of rtol, but no less than the rules reach. */
static const PetscReal EXACT_SHARE = 0.01, TIGHTEST_ENTRIES = 1e-14;

typedef struct {
  Mat              A;
  const GCATerm   *term;
  GCASource       *exact;
  PetscInt         count;
  const Vec       *given[2]; /* y and x, by side */
  PetscScalar     *copy[2];  /* of one pair, as the term's core sees it */
  GCAResultVectors result;   /* shows the copies */
  PetscReal       *weight, *headroom;
  PetscInt        *order;
} Estimate;

/* Applies the term's factor and scalings, and the projection by which products keep a null space exact. */
static PetscErrorCode TakePair(Estimate *e, PetscInt k)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscLayout  layout = e->result.layout[side];
    const PetscScalar  factor = side == GCA_ROWS ? e->term->factor : 1;
    const PetscScalar *values;

    PetscCall(VecGetArrayRead(e->given[side][k], &values));
    for (PetscInt i = 0; i < layout->n; i++)
      e->copy[side][i] = factor * GCATermScale(e->term, side, layout->rstart + i) * values[i];
    PetscCall(VecRestoreArrayRead(e->given[side][k], &values));
    if (e->term->core && e->term->core->null_space)
      PetscCall(GCACoreDeflate(e->term->core, layout, GCA_APPLY, e->copy[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A potential's promise is of another kind, and settings that override the tolerance void it. */
static PetscBool BoundHolds(const GCACore *core)
{
  return core->source->promise == GCA_PROMISE_NORMWISE && !GCASettingsOverrideTolerance(&core->settings);
}

/* Adds the term's errors. It may use up this share of each allowed one. */
static PetscErrorCode AddTerm(Estimate *e, const PetscReal allowed[], PetscReal share, PetscReal error[])
{
  GCACore        *core      = e->term->core;
  const PetscReal promised  = PetscMax(core->settings.rtol, core->source->floor);
  const PetscReal tolerance = PetscMax(EXACT_SHARE * core->settings.rtol, TIGHTEST_ENTRIES);
  PetscReal       worst     = 0; /* of the sampled errors, over their weights */
  PetscInt        sampled   = 0;

  PetscFunctionBegin;
  PetscCall(GCACoreBuild(core, e->A));
  for (PetscInt k = 0; k < e->count; k++) {
    PetscCall(TakePair(e, k));
    PetscCall(GCAWeighResult(core->op, &e->result, &e->weight[k]));
    PetscCheck(!PetscIsInfOrNanReal(e->weight[k]), GCAMatComm(e->A), PETSC_ERR_FP,
               "The pair %" PetscInt_FMT " of vectors is not finite: did its solve fail?", k);
    e->headroom[k] = e->weight[k] > 0 ? share * allowed[k] / e->weight[k] : PETSC_MAX_REAL;
    e->order[k]    = k;
  }
  PetscCall(PetscSortRealWithPermutation(e->count, e->headroom, e->order));
  for (PetscInt place = 0; place < e->count; place++) {
    const PetscInt k = e->order[place];
    PetscReal      found;

    if (e->weight[k] == 0 || (BoundHolds(core) && promised <= e->headroom[k])) {
      error[k] += promised * e->weight[k];
      continue;
    }
    if (sampled++ < MOST_SAMPLED) {
      if (!e->exact) GCACallOnAll(GCAMatComm(e->A), GCACoreCreateExactSource(core, &e->exact));
      PetscCall(TakePair(e, k));
      PetscCall(GCASampleResultError(core->op, e->exact, tolerance, &e->result, share * allowed[k], &found));
      worst = PetscMax(worst, found / e->weight[k]);
    } else found = worst * e->weight[k];
    /* The exact rows may share their rounding errors with the operator, and cannot show them. */
    error[k] += PetscMax(found, PETSC_MACHINE_EPSILON * e->weight[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddFluxTerm(Estimate *e, const PetscReal allowed[], PetscReal share, PetscReal error[])
{
  Vec         *scaled[2];
  PetscScalar *values;

  PetscFunctionBegin;
  if (!e->count) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(VecDuplicateVecs(e->given[side][0], e->count, &scaled[side]));
  for (PetscInt k = 0; k < e->count; k++) {
    PetscCall(TakePair(e, k));
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      PetscCall(VecGetArrayWrite(scaled[side][k], &values));
      PetscCall(PetscArraycpy(values, e->copy[side], e->result.layout[side]->n));
      PetscCall(VecRestoreArrayWrite(scaled[side][k], &values));
    }
    e->headroom[k] = share * allowed[k];
  }
  PetscCall(
    GCAFluxTermAddResultError(e->term->opaque, e->count, scaled[GCA_ROWS], scaled[GCA_COLS], e->headroom, error));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(VecDestroyVecs(e->count, &scaled[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTerms(Estimate *e, const GCASum *sum, const PetscReal allowed[], PetscReal error[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < e->count; k++) error[k] = 0;
  for (e->term = sum->term; e->term < sum->term + sum->nterms; e->term++) {
    if (e->term->core) PetscCall(AddTerm(e, allowed, 1 / (PetscReal)sum->nterms, error));
    else if (GCAIsFluxTerm(e->term->opaque)) PetscCall(AddFluxTerm(e, allowed, 1 / (PetscReal)sum->nterms, error));
    PetscCall(GCASourceDestroy(&e->exact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArguments(const Estimate *e, const PetscReal allowed[])
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCheck(e->count >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The number of results is negative");
  for (PetscInt k = 0; k < e->count; k++) {
    PetscCheck(allowed[k] >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "An allowed error must be 0 or more");
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      PetscCall(VecGetLocalSize(e->given[side][k], &size));
      PetscCheck(
        size == e->result.layout[side]->n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
        "y needs the layout of the matrix's rows, and x that of its columns: create them with MatCreateVecs()");
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAEstimateResultError(Mat A, PetscInt count, const Vec y[], const Vec x[], const PetscReal allowed[],
                                         PetscReal error[])
{
  Estimate e = {.A = A, .count = count, .given = {y, x}};
  Mat_GCA *gca;
  GCACore *first;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatGetCore(A, &first));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) e.result.layout[side] = GCAMatLayout(A, side);
  GCACallOnAll(GCAMatComm(A), CheckArguments(&e, allowed));
  PetscCall(PetscMalloc5(A->rmap->n, &e.copy[GCA_ROWS], A->cmap->n, &e.copy[GCA_COLS], count, &e.weight, count,
                         &e.headroom, count, &e.order));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) e.result.vector[side] = e.copy[side];
  PetscCall(PetscLogEventBegin(GCAEvents.estimate, A, 0, 0, 0));
  const PetscErrorCode ierr = AddTerms(&e, &gca->sum, allowed, error);

  PetscCall(PetscLogEventEnd(GCAEvents.estimate, A, 0, 0, 0));
  PetscCall(GCASourceDestroy(&e.exact));
  PetscCall(PetscFree5(e.copy[GCA_ROWS], e.copy[GCA_COLS], e.weight, e.headroom, e.order));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
