/* The variant "factor": the sparse inverse factors of pc/inverse/inverse.h. */
#include "mat/ops/sum_source.h"
#include "mat/ops/traits.h"
#include "mat/steps/crossing.h"
#include "pc/inverse/inverse.h"
#include "pc/pcgca.h"

/* Whether A is a multiple of an operator of order -1, for which the factors are made. */
static PetscErrorCode IsSmoothing(Mat A, PetscBool *is, PetscScalar *factor, GCASourceTraits *traits)
{
  PetscFunctionBegin;
  PetscCall(GCAMatIsMultiple(A, is, factor));
  PetscCall(GCAMatGetTraits(A, traits));
  if (!traits->known || traits->order != -1) *is = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local systems take the sign of a negative multiple, but a constant is only added to a positive one. */
static PetscErrorCode FindDefiniteness(Mat A, GCADefiniteness *definiteness)
{
  PetscBool       smoothing;
  PetscScalar     factor;
  GCASourceTraits traits;

  PetscFunctionBegin;
  PetscCall(IsSmoothing(A, &smoothing, &factor, &traits));
  *definiteness = smoothing ? traits.definiteness : GCA_DEFINITENESS_UNKNOWN;
  if (*definiteness == GCA_CONDITIONALLY_DEFINITE && PetscRealPart(factor) <= 0)
    *definiteness = GCA_DEFINITENESS_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where cells overlap, such a matrix is singular or nearly so, and its compression indefinite at the level of its
   tolerance. An inverse would magnify just those directions. With the diagonal raised by this part of itself, CG gets
   down to a residual of about that tolerance. */
static const PetscReal DAMPING = 1e-2;

typedef struct {
  GCASource        damped;
  const GCASource *plain;
} Damping;

/* The supernodes ask only for blocks on the diagonal. */
static PetscErrorCode FillDamped(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCASource *plain = ((const Damping *)source)->plain;

  PetscCall(plain->fill_block(plain, request, arena));
  for (PetscInt i = 0; i < request->nrows; i++) request->values[i * request->ld + i] *= 1 + DAMPING;
  return PETSC_SUCCESS;
}

static PetscErrorCode NeedsDamping(Mat A, PetscBool *needed)
{
  GCASourceTraits traits;

  PetscFunctionBegin;
  PetscCall(IsSmoothing(A, needed, NULL, &traits));
  if (*needed) PetscCall(GCAMatCellsOverlap(A, needed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local systems of a kernel that grows cancel many digits, so their entries need at least this tolerance. */
static const PetscReal GROWING_KERNEL_TOLERANCE = 1e-6;
/* On a surface its inverse is of third order, and needs so many times the neighbours. */
static const PetscInt GROWING_KERNEL_WIDENING = 2;

static PetscErrorCode SetUp(PC pc)
{
  GCAPC             *gca      = pc->data;
  GCAInverseSettings settings = {.neighbours = gca->neighbours, .tolerance = gca->rtol};
  const GCASource   *source;
  PetscLayout        layout;
  PetscBool          damp;

  PetscFunctionBegin;
  PetscCall(GCAMatGetEntries(pc->pmat, &source));
  PetscCall(FindDefiniteness(pc->pmat, &settings.definiteness));
  if (settings.definiteness == GCA_CONDITIONALLY_DEFINITE) {
    settings.tolerance = PetscMin(settings.tolerance, GROWING_KERNEL_TOLERANCE);
    if (source->dim == 3) settings.neighbours *= GROWING_KERNEL_WIDENING;
  }
  PetscCall(GCAMatGetWorkers(pc->pmat, &settings.isa, &settings.threads));
  PetscCall(MatGetLayouts(pc->pmat, &layout, NULL));
  PetscCall(NeedsDamping(pc->pmat, &damp));

  Damping damping = {*source, source};

  damping.damped.fill_block = FillDamped;
  PetscCall(GCAInverseCreate(damp ? &damping.damped : source, layout, &settings, (GCAInverse **)&gca->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, GCAPCProduct product, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(GCAInverseApply(GCAPCState(pc)->data, product, 1, in, 0, out, 0));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyBlock(PC pc, Mat X, Mat Y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           count, ldx, ldy;

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &count));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetLDA(Y, &ldy));
  PetscCall(MatDenseGetArrayRead(X, &in));
  PetscCall(MatDenseGetArrayWrite(Y, &out));
  PetscCall(GCAInverseApply(GCAPCState(pc)->data, GCA_WHOLE, count, in, ldx, out, ldy));
  PetscCall(MatDenseRestoreArrayWrite(Y, &out));
  PetscCall(MatDenseRestoreArrayRead(X, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const GCAPC         *gca  = pc->data;
  const GCAInverseInfo info = GCAInverseGetInfo(gca->data);
  PetscInt             rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(pc->pmat, &rows, NULL));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " neighbors, entries to %g\n", gca->neighbours, (double)gca->rtol));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f levels, %.0f groups of rows, %.0f of them in the LU form\n",
                                   info.levels, info.groups, info.pivoted_groups));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.1f entries a row, %.2f MB\n", info.entries / (double)PetscMax(rows, 1),
                                   info.bytes / (1 << 20)));
  if (info.singular_pivots > 0)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "%.0f pivots of singular local systems were replaced\n", info.singular_pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  return GCAInverseDestroy((GCAInverse **)&GCAPCState(pc)->data);
}

const GCAPCVariant GCAPCFactor = {"sparse inverse factors", SetUp, Apply, ApplyBlock, View, Reset};
