/* MatView(): the text, and the choice among the other forms. */
#include "base/traps.h"
#include "mat/io/install.h"
#include "mat/io/picture.h"
#include "mat/io/saved.h"
#include "mat/state/enums.h"
#include "source/composite/terms.h"
#include "mesh/regions/regions.h"

static PetscErrorCode ViewScalar(PetscViewer viewer, const char name[], PetscScalar value)
{
  if (PetscImaginaryPart(value) == 0)
    return PetscViewerASCIIPrintf(viewer, "  %s %g\n", name, (double)PetscRealPart(value));
  return PetscViewerASCIIPrintf(viewer, "  %s %g%+gi\n", name, (double)PetscRealPart(value),
                                (double)PetscImaginaryPart(value));
}

/* Says nothing of a side that has the whole mesh as it is. */
static PetscErrorCode ViewSide(const Mat_GCA *gca, GCASide side, PetscViewer viewer)
{
  const GCASideSettings *settings = &gca->settings.side[side];
  const GCASubmesh      *submesh  = gca->chain.side[side];
  const char            *name     = side == GCA_ROWS ? "rows" : "columns";

  PetscFunctionBegin;
  if (!gca->chain.source) PetscFunctionReturn(PETSC_SUCCESS);
  if (submesh->whole != gca->chain.mesh)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s on the second mesh %s\n", name,
                                     gca->settings.row_mesh[0] ? gca->settings.row_mesh : "that was given"));
  if (settings->region >= 0)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "%s on the boundary of region %" PetscInt_FMT "\n", name, settings->region));
  if (settings->labels[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "%s on the labels %s\n", name, settings->labels));
  if (gca->chain.recipe.problem.drops_rim[side])
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s without the rim\n", name));
  if (submesh->mesh == gca->chain.mesh || (side == GCA_ROWS && submesh == gca->chain.side[GCA_COLS]))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(GCAMeshView(submesh->mesh, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewProblem(const Mat_GCA *gca, PetscViewer viewer)
{
  const GCASettings   *settings = &gca->settings;
  const GCAKernelType *type;
  PetscViewerFormat    format;

  PetscFunctionBegin;
  if (!gca->chain.mesh) {
    if (gca->chain.source_name) PetscCall(PetscViewerASCIIPrintf(viewer, "entries: %s\n", gca->chain.source_name));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GCAKernelTypeFind(settings->kernel, &type));
  PetscCall(PetscViewerASCIIPrintf(viewer, "kernel %s, operator %s, spaces %s x %s\n", settings->kernel,
                                   MatGCAOperators[settings->op], MatGCASpaces[GCASettingsSpace(settings, GCA_ROWS)],
                                   MatGCASpaces[GCASettingsSpace(settings, GCA_COLS)]));
  if (type->has_wavenumber) PetscCall(ViewScalar(viewer, "wavenumber", settings->wavenumber));
  if (type->has_mu) PetscCall(ViewScalar(viewer, "mu", settings->mu));
  if (type->has_nu) PetscCall(ViewScalar(viewer, "nu", settings->nu));
  if (settings->mass != 0) PetscCall(ViewScalar(viewer, "plus the mass matrix times", settings->mass));
  if (gca->chain.origin == GCA_FROM_FILE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "mesh file %s\n", settings->input.file));
  if (gca->chain.origin == GCA_FROM_SHAPE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "built-in %s of resolution %" PetscInt_FMT "\n",
                                     MatGCAShapes[settings->input.shape], settings->input.resolution));
  if (settings->refine)
    PetscCall(PetscViewerASCIIPrintf(viewer, "refined %" PetscInt_FMT " times\n", settings->refine));
  PetscCall(GCAMeshView(gca->chain.mesh, viewer));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL) PetscCall(GCAUntrapped(GCAMeshViewRegions(gca->chain.mesh, viewer)));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(ViewSide(gca, side, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewDetail(Mat A, const GCACore *core, const GCAOperatorInfo *info, PetscViewer viewer)
{
  const PetscLogDouble *seconds = core->report.seconds;
  PetscMPIInt           process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(GCAMatComm(A), &process));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " clusters on %" PetscInt_FMT " levels; instruction set %s\n",
                                   info->clusters, info->depth, GCAIsaOptionValue(GCASettingsIsa(&core->settings))));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "built in %.3g s: trees %.3g, bases %.3g, far field %.3g, near field %.3g, plan %.3g\n", core->seconds,
    seconds[GCA_PHASE_TREES], seconds[GCA_PHASE_BASES], seconds[GCA_PHASE_FAR], seconds[GCA_PHASE_NEAR],
    seconds[GCA_PHASE_PLAN]));
  if (!core->settings.stability)
    PetscCall(PetscViewerASCIIPrintf(viewer, "stability constants and error bound: use -mat_gca_stability\n"));
  PetscCall(PetscViewerASCIIPushSynchronized(viewer));
  PetscCall(PetscViewerASCIISynchronizedPrintf(
    viewer, "[%d] %.0f bytes; a product takes %.0f flops and %.0f messages of %.0f bytes in all\n", process,
    info->bytes, info->flops, info->messages, info->message_bytes));
  PetscCall(PetscViewerFlush(viewer));
  PetscCall(PetscViewerASCIIPopSynchronized(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCore(Mat A, const GCACore *core, PetscViewer viewer)
{
  const double       megabyte     = 1 << 20;
  const GCATermList *terms        = GCASourceGetTerms(core->source);
  const GCASettings *settings     = &core->settings;
  const char        *recompressed = settings->recompress ? "" : ", not recompressed";
  const char     *promised = GCASettingsOverrideTolerance(settings) ? ", not promised since parameters were fixed" : "";
  GCAOperatorInfo info;
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "method %s, rtol %g%s%s\n", MatGCAMethods[settings->method],
                                   (double)settings->rtol, recompressed, promised));
  if (terms) PetscCall(PetscViewerASCIIPrintf(viewer, "one operator for %" PetscInt_FMT " terms\n", terms->nterms));
  if (core->factors) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "applied factor by factor\n"));
  if (!core->op) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "compressed at its first product\n"));
  PetscCall(GCAOperatorGetInfo(core->op, &info));

  enum {
    BYTES,
    NEAR_BYTES,
    FAR_BYTES,
    BASIS_BYTES,
    NEAR_BLOCKS,
    FAR_BLOCKS,
    SUMS
  };
  PetscLogDouble sum[SUMS]    = {info.bytes,       info.near_bytes,  info.far_bytes,
                                 info.basis_bytes, info.near_blocks, info.far_blocks};
  PetscInt       largest_rank = info.largest_rank;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, SUMS, MPI_DOUBLE, MPI_SUM, GCAMatComm(A)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest_rank, 1, MPIU_INT, MPI_MAX, GCAMatComm(A)));
  const double percent = 100 * sum[BYTES] / ((double)A->rmap->N * (double)A->cmap->N * sizeof(PetscScalar));

  PetscCall(PetscViewerASCIIPrintf(viewer, "order %" PetscInt_FMT ", eta %g, leaf size %" PetscInt_FMT "\n",
                                   core->report.order, (double)core->report.eta, core->report.leaf_size));
  if (settings->quadrature[0] > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "fixed quadrature orders %" PetscInt_FMT ",%" PetscInt_FMT "\n",
                                     settings->quadrature[0], settings->quadrature[1]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f near and %.0f far blocks, of rank at most %" PetscInt_FMT "\n",
                                   sum[NEAR_BLOCKS], sum[FAR_BLOCKS], largest_rank));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "memory %.2f MB (near field %.2f, far field %.2f, bases %.2f): compression to %.*f%% of a dense matrix\n",
    sum[BYTES] / megabyte, sum[NEAR_BYTES] / megabyte, sum[FAR_BYTES] / megabyte, sum[BASIS_BYTES] / megabyte,
    percent < 1 ? 3 : 1, percent));
  if (core->estimated)
    PetscCall(PetscViewerASCIIPrintf(viewer, "estimated error %.2e, scaled %.2e\n", (double)core->error[0],
                                     (double)core->error[1]));
  if (core->report.stability > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "largest stability constant %.3g, error bound %.2e\n",
                                     (double)core->report.stability, (double)core->report.error_bound));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL) PetscCall(ViewDetail(A, core, &info, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewText(Mat A, PetscViewer viewer)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(ViewProblem(gca, viewer));
  for (PetscInt t = 0; t < gca->sum.nterms; t++) {
    const GCATerm *term = &gca->sum.term[t];

    if (t > 0)
      PetscCall(PetscViewerASCIIPrintf(viewer, "plus a matrix of type %s\n",
                                       term->core ? MATGCA : ((PetscObject)term->opaque)->type_name));
    if (term->core) PetscCall(ViewCore(A, term->core, viewer));
    if (term->factor != 1) PetscCall(ViewScalar(viewer, "scaled by", term->factor));
    if (GCATermIsScaled(term)) PetscCall(PetscViewerASCIIPrintf(viewer, "  scaled by diagonal matrices\n"));
  }
  if (gca->sum.sparse) PetscCall(PetscViewerASCIIPrintf(viewer, "plus a shift or a sparse matrix\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the formats that ask for the entries. */
static PetscErrorCode ViewAsDense(Mat A, PetscViewer viewer)
{
  Mat dense;

  PetscFunctionBegin;
  PetscCall(MatConvert(A, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(PetscObjectSetName((PetscObject)dense, ((PetscObject)A)->name));
  PetscCall(dense->ops->view(dense, viewer));
  PetscCall(MatDestroy(&dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Mat A, PetscViewer viewer)
{
  PetscBool         ascii, string, binary, draw;
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERSTRING, &string));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &binary));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERDRAW, &draw));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (ascii && (format == PETSC_VIEWER_ASCII_MATLAB || format == PETSC_VIEWER_ASCII_DENSE))
    PetscCall(ViewAsDense(A, viewer));
  else if (ascii) PetscCall(ViewText(A, viewer));
  else if (binary) PetscCall(GCAMatSave(A, viewer));
  else if (draw) PetscCall(GCAMatDraw(A, viewer));
  else
    PetscCheck(string, GCAMatComm(A), PETSC_ERR_SUP, "A gca matrix cannot be shown on a viewer of type %s",
               ((PetscObject)viewer)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallView(Mat A)
{
  A->ops->view = View;
}
