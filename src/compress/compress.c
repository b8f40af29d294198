/* The stages of a compression, in order. */
#include "compress/error_model.h"
#include "compress/far_view.h"
#include "compress/samples.h"
#include "compress/skeleton.h"
#include "source/narrow.h"
#include <petsctime.h>

/* What a far block costs, in near entries: for each entry of a coupling matrix, or of two low-rank factors, if the rank
   were the leaf size. These only balance the processes' work. */
static const PetscReal COUPLING_COST = 0.6, LOW_RANK_COST = 0.3;
/* Of a sampled source the bases cost most: so much for a row, which meets all the columns' pivots, as for a column. */
static const PetscReal SAMPLED_ROW_COST = 10;
/* No cluster of a far block spans more wavelengths, since its rank grows with their square. */
static const PetscReal MOST_WAVELENGTHS = 4;

/* About the entries that a cluster's blocks need. */
static PetscReal Cost(const GCAJob *job, PetscInt c)
{
  const GCACluster *cluster = job->tree->cluster;
  const PetscReal   rank    = (PetscReal)job->settings.leaf_size;
  const PetscReal   rows    = (PetscReal)cluster[c].size[GCA_ROWS];
  const PetscInt   *near, *far;
  const PetscInt    nnear = GCAPartnersOf(&job->blocks.near, c, &near);
  const PetscInt    nfar  = GCAPartnersOf(&job->blocks.far[GCA_ROWS], c, &far);
  PetscReal         cost  = 0;

  if (job->source->sampled) return SAMPLED_ROW_COST * rows + (PetscReal)cluster[c].size[GCA_COLS];
  for (PetscInt p = nnear - 1; p >= 0; p--) cost += rows * (PetscReal)cluster[near[p]].size[GCA_COLS];
  for (PetscInt p = nfar - 1; p >= 0; p--) {
    const PetscReal cols = (PetscReal)cluster[far[p]].size[GCA_COLS];

    if (job->settings.method == GCA_METHOD_H2) cost += COUPLING_COST * PetscMin(rows, rank) * PetscMin(cols, rank);
    else cost += LOW_RANK_COST * rank * (rows + cols);
  }
  return cost + rows;
}

static PetscErrorCode Partition(GCAJob *job)
{
  const GCARange own = GCACohortPart(job->cohort, job->tree->nclusters);
  PetscReal     *cost;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(job->cohort, job->tree->nclusters, &cost));
  for (PetscInt c = own.first; c < own.end; c++) cost[c] = Cost(job, c);
  ierr = GCACohortWait(job->cohort);
  if (!ierr) ierr = GCAPartitionBuild(job->op->comm, job->tree, cost, &job->op->partition);
  PetscCall(GCACohortFree(cost));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportProgress(void *ctx, PetscReal share)
{
  const GCAJob *job = ctx;

  return job->settings.monitor(job->settings.monitor_ctx, job->phase, share);
}

static GCAAdmissibility ChooseAdmissibility(const GCAJob *job)
{
  const GCASource *source        = job->source;
  GCAAdmissibility admissibility = {.eta = 0, .largest_diameter = PETSC_MAX_REAL, .cutoff = PETSC_MAX_REAL};

  if (job->settings.method == GCA_METHOD_DENSE) return admissibility;
  admissibility.eta      = job->settings.eta;
  admissibility.cutoff   = job->model->cutoff(job);
  admissibility.any_leaf = source->sampled;
  if (source->wavenumber > 0 && !source->local)
    admissibility.largest_diameter = MOST_WAVELENGTHS * 2 * PETSC_PI / source->wavenumber;
  return admissibility;
}

static PetscErrorCode BuildTrees(GCAJob *job)
{
  const GCASourceSide *rows = &job->source->side[GCA_ROWS];
  const GCASourceSide *cols = job->source->symmetric ? NULL : &job->source->side[GCA_COLS];

  PetscFunctionBegin;
  PetscCall(GCATeamSetUp(&job->team, job->settings.threads));
  if (job->settings.monitor) {
    job->team.progress     = ReportProgress;
    job->team.progress_ctx = job;
  }
  PetscCall(GCATreeBuild(job->cohort, rows, cols, job->settings.leaf_size, &job->op->tree));
  PetscCall(GCABlocksBuild(job->cohort, job->tree, ChooseAdmissibility(job), &job->blocks));
  PetscCall(Partition(job));
  PetscCall(GCAOperatorAllocate(job->cohort, job->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Charges the time since the last call to a phase. */
static PetscErrorCode EndPhase(GCAJob *job, GCAPhase phase, PetscLogDouble *clock)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  job->report->seconds[phase] += now - *clock;
  *clock = now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SmallestWeight(const GCAJob *job, GCASide side)
{
  const PetscReal *weight   = job->op->weight[GCATreeSide(job->tree, side)];
  PetscReal        smallest = PETSC_MAX_REAL;

  for (PetscInt i = 0; i < job->tree->cluster[0].size[side]; i++) smallest = PetscMin(smallest, weight[i]);
  return smallest;
}

/* A symmetric matrix's basis makes its error on both sides. */
static PetscErrorCode ReportBound(const GCAJob *job, PetscReal weighted)
{
  GCACompressReport *report = job->report;
  const PetscReal    sides  = job->tree->nsides == 1 ? 2 : 1;

  PetscFunctionBegin;
  report->error_bound = weighted * sides / SmallestWeight(job, GCA_ROWS) / SmallestWeight(job, GCA_COLS);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &report->error_bound, 1, MPIU_REAL, MPI_SUM, job->op->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &report->stability, 1, MPIU_REAL, MPI_MAX, job->op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildBases(GCAJob *job, GCASkeletons *skeletons)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (job->source->sampled) ierr = GCAAgreeOnError(job->op->comm, GCASpreadNodes(job));
  else ierr = GCACohortAgree(job->op->comm, job->cohort, GCAFarViewsPrepare(job));
  if (!ierr) ierr = GCASkeletonsBuild(job, skeletons);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCACohortFree(job->octants[side]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildNested(GCAJob *job, GCASkeletons *skeletons, PetscLogDouble *clock)
{
  PetscReal interpolated = 0, truncated;

  PetscFunctionBegin;
  job->phase = "cluster bases";
  PetscCall(BuildBases(job, skeletons));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &job->report->order, 1, MPIU_INT, MPI_MAX, job->op->comm));
  job->phase = "error bound";
  if (job->settings.stability) PetscCall(GCABoundInterpolationError(skeletons, &job->report->stability, &interpolated));
  PetscCall(EndPhase(job, GCA_PHASE_BASES, clock));
  job->phase = "far field";
  PetscCall(GCABuildNestedFarField(skeletons, &truncated));
  if (job->settings.stability) PetscCall(ReportBound(job, interpolated + truncated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildFarField(GCAJob *job, PetscLogDouble *clock)
{
  GCASkeletons   skeletons = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  job->phase = "far field";
  if (job->settings.method == GCA_METHOD_ACA) PetscCall(GCABuildAcaFarField(job));
  else if (job->settings.method != GCA_METHOD_H2) GCACallOnAll(job->op->comm, GCABuildFlatFarField(job));
  else {
    ierr = BuildNested(job, &skeletons, clock);
    PetscCall(GCASkeletonsDestroy(&skeletons));
    PetscCall(ierr);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The far field comes first: what it needs on the way is freed before the near field takes its memory. */
static PetscErrorCode Run(GCAJob *job)
{
  const MPI_Comm comm = job->op->comm;
  PetscLogDouble clock;

  PetscFunctionBegin;
  PetscCall(PetscTime(&clock));
  PetscCall(GCACohortCreate(comm, &job->cohort));
  GCACallOnCohorts(comm, job->cohort, BuildTrees(job));
  PetscCall(GCAChooseWeights(job));
  GCACallOnCohorts(comm, job->cohort, GCAShareTolerance(job));
  PetscCall(EndPhase(job, GCA_PHASE_TREES, &clock));
  if (!job->source->local) PetscCall(BuildFarField(job, &clock));
  PetscCall(EndPhase(job, GCA_PHASE_FAR, &clock));
  job->phase = "near field";
  GCACallOnAll(comm, GCABuildNearField(job));
  PetscCall(EndPhase(job, GCA_PHASE_NEAR, &clock));
  PetscCall(GCAOperatorFinish(job->op));
  PetscCall(EndPhase(job, GCA_PHASE_PLAN, &clock));
  for (PetscInt t = 0; t < job->team.threads; t++)
    job->report->evaluations += (PetscLogDouble)job->team.arena[t].evaluations;
  job->report->task_seconds = job->team.cpu_seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compress(MPI_Comm comm, const GCASource *source, const GCACompressSettings *settings,
                               GCAOperator **op, GCACompressReport *report)
{
  GCAJob         job = {.source   = source,
                        .model    = GCAErrorModelOf(source),
                        .settings = GCACompleteSettings(source, settings),
                        .report   = report,
                        .dense    = GCADenseGet(settings->isa)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *op = NULL;
  *report =
    (GCACompressReport){.order = job.settings.order, .leaf_size = job.settings.leaf_size, .eta = job.settings.eta};
  PetscCall(GCAOperatorCreate(comm, settings->isa, &job.op));
  job.tree      = &job.op->tree;
  job.partition = &job.op->partition;
  ierr          = Run(&job);
  PetscCall(GCACohortDestroy(&job.cohort));
  PetscCall(GCATeamDestroy(&job.team));
  PetscCall(GCABlocksDestroy(&job.blocks));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(GCACohortFree(job.budget[side]));
    PetscCall(PetscFree(job.spread[side].node));
  }
  if (ierr) PetscCall(GCAOperatorDestroy(&job.op));
  PetscCall(ierr);
  *op = job.op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same function in the build of this folder for real scalars: see base/as_real.h. */
__typeof__(GCACompress) Real_GCACompress;

PetscErrorCode GCACompress(MPI_Comm comm, const GCASource *source, const GCACompressSettings *settings,
                           GCAOperator **op, GCACompressReport *report)
{
#if defined(PETSC_USE_COMPLEX)
  if (source->traits.real == PETSC_BOOL3_TRUE) {
    const GCANarrowSource narrow = GCASourceNarrow(source);

    return Real_GCACompress(comm, &narrow.source, settings, op, report);
  }
#endif
  return Compress(comm, source, settings, op, report);
}
