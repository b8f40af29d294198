/* What a MATGCA tells of itself: the view, MatGetInfo(), statistics, and the errors reached. */
#include "mat/impl.h"

PetscErrorCode GCAMatGetCore(Mat A, GCACore **core)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *core = NULL;
  for (PetscInt t = 0; t < gca->sum.nterms && !*core; t++) *core = gca->sum.term[t].core;
  PetscCheck(!gca->stale && *core, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The gca matrix is not assembled, or is zero");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCoreInfo(const GCACore *core, GCAOperatorInfo *info)
{
  *info = (GCAOperatorInfo){0};
  return core && core->op ? GCAOperatorGetInfo(core->op, info) : PETSC_SUCCESS;
}

static PetscLogDouble GeometryBytes(const GCAChain *chain)
{
  size_t bytes = chain->source ? chain->source->bytes : 0;

  if (chain->mesh) bytes += GCAMeshBytes(chain->mesh);
  if (chain->coarse && chain->coarse != chain->mesh) bytes += GCAMeshBytes(chain->coarse);
  return (PetscLogDouble)bytes;
}

/* Adds this rank's bytes and stored scalars to total[0] and total[1]. */
static PetscErrorCode Count(Mat A, PetscLogDouble total[2])
{
  Mat_GCA        *gca;
  GCAOperatorInfo info;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  total[0] += GeometryBytes(&gca->chain);
  for (PetscInt t = 0; t < gca->sum.nterms; t++) {
    const GCATerm *term  = &gca->sum.term[t];
    PetscBool      first = PETSC_TRUE;

    for (PetscInt earlier = 0; earlier < t; earlier++) first = first && gca->sum.term[earlier].core != term->core;
    PetscCall(GetCoreInfo(first ? term->core : NULL, &info));
    total[0] += info.bytes;
    total[1] += info.entries;
    if (first && term->core && term->core->source != gca->chain.source) total[0] += (PetscLogDouble)term->core->source->bytes;
    for (GCASide side = 0; side < 2; side++) total[0] += term->scale[side] ? (PetscLogDouble)GCAMatLayout(A, side)->N * sizeof(PetscScalar) : 0;
  }
  if (gca->sum.sparse) {
    MatInfo sparse;

    PetscCall(MatGetInfo(gca->sum.sparse, MAT_LOCAL, &sparse));
    total[0] += sparse.nz_allocated * (sizeof(PetscScalar) + sizeof(PetscInt));
    total[1] += sparse.nz_used;
  }
  if (gca->block) PetscCall(Count(gca->block, total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInfo(Mat A, MatInfoType type, MatInfo *info)
{
  PetscLogDouble total[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(Count(A, total));
  if (type != MAT_LOCAL) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, total, 2, MPI_DOUBLE, type == MAT_GLOBAL_MAX ? MPI_MAX : MPI_SUM, GCAMatComm(A)));
  *info = (MatInfo){.block_size = PetscAbs(A->rmap->bs), .nz_allocated = total[1], .nz_used = total[1], .memory = total[0], .assemblies = A->num_ass};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetStatistic(Mat A, MatGCAStatistic statistic, PetscLogDouble *value)
{
  Mat_GCA        *gca;
  GCACore        *core;
  GCAOperatorInfo info;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatGetCore(A, &core));
  PetscCall(GetCoreInfo(core, &info));

  const PetscLogDouble values[] = {
    [MAT_GCA_STAT_SECONDS]               = core->seconds,
    [MAT_GCA_STAT_SECONDS_MESH]          = gca->chain.mesh_seconds,
    [MAT_GCA_STAT_SECONDS_TREES]         = core->report.seconds[GCA_PHASE_TREES],
    [MAT_GCA_STAT_SECONDS_BASES]         = core->report.seconds[GCA_PHASE_BASES],
    [MAT_GCA_STAT_SECONDS_FAR]           = core->report.seconds[GCA_PHASE_FAR],
    [MAT_GCA_STAT_SECONDS_NEAR]          = core->report.seconds[GCA_PHASE_NEAR],
    [MAT_GCA_STAT_SECONDS_PLAN]          = core->report.seconds[GCA_PHASE_PLAN],
    [MAT_GCA_STAT_BYTES]                 = info.bytes,
    [MAT_GCA_STAT_BYTES_NEAR]            = info.near_bytes,
    [MAT_GCA_STAT_BYTES_FAR]             = info.far_bytes,
    [MAT_GCA_STAT_BYTES_BASES]           = info.basis_bytes,
    [MAT_GCA_STAT_BYTES_GEOMETRY]        = GeometryBytes(&gca->chain),
    [MAT_GCA_STAT_PRODUCT_FLOPS]         = info.flops,
    [MAT_GCA_STAT_PRODUCT_MESSAGES]      = info.messages,
    [MAT_GCA_STAT_PRODUCT_MESSAGE_BYTES] = info.message_bytes,
    [MAT_GCA_STAT_NEAR_BLOCKS]           = info.near_blocks,
    [MAT_GCA_STAT_FAR_BLOCKS]            = info.far_blocks,
    [MAT_GCA_STAT_LARGEST_RANK]          = info.largest_rank,
    [MAT_GCA_STAT_MEAN_RANK]             = info.mean_rank,
  };

  PetscCheck((size_t)statistic < sizeof(values) / sizeof(values[0]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no statistic %d", (int)statistic);
  if (value) *value = values[statistic];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAEstimateError(Mat A, PetscReal *unscaled, PetscReal *scaled)
{
  GCACore *core;

  PetscFunctionBegin;
  PetscCall(GCAMatGetCore(A, &core));
  PetscCall(GCACoreEstimateError(core, A));
  if (unscaled) *unscaled = core->error[0];
  if (scaled) *scaled = core->error[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetErrorBound(Mat A, PetscReal *stability, PetscReal *bound)
{
  GCACore *core;

  PetscFunctionBegin;
  PetscCall(GCAMatGetCore(A, &core));
  PetscCheck(core->settings.stability && core->op, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The error bound needs -mat_gca_stability or MatGCASetStability() before assembly");
  PetscCheck(core->report.stability > 0, PETSC_COMM_SELF, PETSC_ERR_SUP, "Only a far field of the method h2 has an error bound. Use MatGCAEstimateError()");
  if (stability) *stability = core->report.stability;
  if (bound) *bound = core->report.error_bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewScalar(PetscViewer viewer, const char name[], PetscScalar value)
{
  if (PetscImaginaryPart(value) == 0) return PetscViewerASCIIPrintf(viewer, "  %s %g\n", name, (double)PetscRealPart(value));
  return PetscViewerASCIIPrintf(viewer, "  %s %g%+gi\n", name, (double)PetscRealPart(value), (double)PetscImaginaryPart(value));
}

static PetscErrorCode ViewProblem(const Mat_GCA *gca, PetscViewer viewer)
{
  const GCASettings   *settings = &gca->settings;
  const GCAKernelType *type;

  PetscFunctionBegin;
  if (!gca->chain.mesh) {
    if (gca->chain.source_name) PetscCall(PetscViewerASCIIPrintf(viewer, "entries: %s\n", gca->chain.source_name));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GCAKernelTypeFind(settings->kernel, &type));
  PetscCall(PetscViewerASCIIPrintf(viewer, "kernel %s, operator %s, spaces %s x %s\n", settings->kernel, GCAOperatorNames[settings->op],
                                   GCASpaceNames[GCASettingsSpace(settings, GCA_ROWS)], GCASpaceNames[GCASettingsSpace(settings, GCA_COLS)]));
  if (type->has_wavenumber) PetscCall(ViewScalar(viewer, "wavenumber", settings->wavenumber));
  if (type->bs > 1) PetscCall(ViewScalar(viewer, "mu", settings->mu));
  if (type == &GCAKernelLame) PetscCall(ViewScalar(viewer, "nu", settings->nu));
  if (settings->mass != 0) PetscCall(ViewScalar(viewer, "plus the mass matrix times", settings->mass));
  if (gca->chain.origin == GCA_FROM_FILE) PetscCall(PetscViewerASCIIPrintf(viewer, "mesh file %s\n", settings->input.file));
  if (gca->chain.origin == GCA_FROM_SHAPE)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "built-in %s of resolution %" PetscInt_FMT "\n", GCAShapeNames[settings->input.shape], settings->input.resolution));
  if (settings->refine) PetscCall(PetscViewerASCIIPrintf(viewer, "refined %" PetscInt_FMT " times\n", settings->refine));
  PetscCall(GCAMeshView(gca->chain.mesh, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewDetail(Mat A, const GCACore *core, const GCAOperatorInfo *info, PetscViewer viewer)
{
  const PetscLogDouble *seconds = core->report.seconds;
  PetscMPIInt           rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(GCAMatComm(A), &rank));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " clusters on %" PetscInt_FMT " levels; instruction set %s\n", info->clusters, info->depth,
                                   GCAIsaNames[MAT_GCA_ISA_PLAIN + GCASettingsIsa(&core->settings)]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "built in %.3g s: trees %.3g, bases %.3g, far field %.3g, near field %.3g, plan %.3g\n", core->seconds,
                                   seconds[GCA_PHASE_TREES], seconds[GCA_PHASE_BASES], seconds[GCA_PHASE_FAR], seconds[GCA_PHASE_NEAR],
                                   seconds[GCA_PHASE_PLAN]));
  if (!core->settings.stability) PetscCall(PetscViewerASCIIPrintf(viewer, "stability constants and error bound: use -mat_gca_stability\n"));
  PetscCall(PetscViewerASCIIPushSynchronized(viewer));
  PetscCall(PetscViewerASCIISynchronizedPrintf(viewer, "[%d] %.0f bytes; a product takes %.0f flops and %.0f messages of %.0f bytes in all\n", rank,
                                               info->bytes, info->flops, info->messages, info->message_bytes));
  PetscCall(PetscViewerFlush(viewer));
  PetscCall(PetscViewerASCIIPopSynchronized(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCore(Mat A, const GCACore *core, PetscViewer viewer)
{
  const double       megabyte = 1 << 20;
  const GCASettings *settings = &core->settings;
  GCAOperatorInfo    info;
  PetscViewerFormat  format;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "method %s, rtol %g%s%s\n", GCAMethodNames[settings->method], (double)settings->rtol,
                                   settings->recompress ? "" : ", not recompressed",
                                   GCASettingsOverrideTolerance(settings) ? ", not promised since parameters were fixed" : ""));
  if (!core->op) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "compressed at its first product\n"));
  PetscCall(GetCoreInfo(core, &info));

  PetscLogDouble sum[]        = {info.bytes, info.near_bytes, info.far_bytes, info.basis_bytes, info.near_blocks, info.far_blocks};
  PetscInt       largest_rank = info.largest_rank;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, sizeof(sum) / sizeof(sum[0]), MPI_DOUBLE, MPI_SUM, GCAMatComm(A)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest_rank, 1, MPIU_INT, MPI_MAX, GCAMatComm(A)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "order %" PetscInt_FMT ", eta %g, leaf size %" PetscInt_FMT "\n", core->report.order, (double)core->report.eta,
                                   core->report.leaf_size));
  if (settings->quadrature[0] > 0)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "fixed quadrature orders %" PetscInt_FMT ",%" PetscInt_FMT "\n", settings->quadrature[0], settings->quadrature[1]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f near and %.0f far blocks, of rank at most %" PetscInt_FMT "\n", sum[4], sum[5], largest_rank));
  PetscCall(PetscViewerASCIIPrintf(viewer, "memory %.2f MB (near field %.2f, far field %.2f, bases %.2f): compression to %.3g%% of a dense matrix\n",
                                   sum[0] / megabyte, sum[1] / megabyte, sum[2] / megabyte, sum[3] / megabyte,
                                   100 * sum[0] / ((double)A->rmap->N * (double)A->cmap->N * sizeof(PetscScalar))));
  if (core->estimated) PetscCall(PetscViewerASCIIPrintf(viewer, "estimated error %.2e, scaled %.2e\n", (double)core->error[0], (double)core->error[1]));
  if (core->report.stability > 0)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "largest stability constant %.3g, error bound %.2e\n", (double)core->report.stability, (double)core->report.error_bound));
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

    if (t > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "plus a matrix of type %s\n", term->core ? MATGCA : ((PetscObject)term->opaque)->type_name));
    if (term->core) PetscCall(ViewCore(A, term->core, viewer));
    if (term->factor != 1) PetscCall(ViewScalar(viewer, "scaled by", term->factor));
    if (term->scale[0] || term->scale[1]) PetscCall(PetscViewerASCIIPrintf(viewer, "  scaled by diagonal matrices\n"));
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
  if (ascii && (format == PETSC_VIEWER_ASCII_MATLAB || format == PETSC_VIEWER_ASCII_DENSE)) PetscCall(ViewAsDense(A, viewer));
  else if (ascii) PetscCall(ViewText(A, viewer));
  else if (binary) PetscCall(GCAMatSave(A, viewer));
  else if (draw) PetscCall(GCAMatDraw(A, viewer));
  else PetscCheck(string, GCAMatComm(A), PETSC_ERR_SUP, "A gca matrix cannot be shown on a viewer of type %s", ((PetscObject)viewer)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallView(Mat A)
{
  A->ops->view    = View;
  A->ops->getinfo = GetInfo;
}
