/* The stages of a compression, in order. */
#include "compress/skeleton.h"
#include <petsctime.h>

GCACompressSettings GCACompressDefaults(void)
{
  return (GCACompressSettings){
    .method = GCA_METHOD_H2, .rtol = 1e-6, .recompress = PETSC_TRUE, .threads = 1, .isa = GCAIsaWidest()};
}

/* A leaf is best at about three times its rank, which grows with the digits: like their square on a surface, and
   linearly on a curve. Where one side has fewer nodes, as p1 has, it is a little larger. */
static PetscInt ChooseLeafSize(const GCASource *source, const GCACompressSettings *settings)
{
  const GCASourceSide *rows = &source->side[GCA_ROWS], *cols = &source->side[GCA_COLS];
  const PetscReal digits = -PetscLog10Real(settings->rtol), bs = (PetscReal)PetscMin(PetscMax(rows->bs, cols->bs), 3);
  const PetscReal uneven =
    (PetscReal)PetscMax(rows->nodes, cols->nodes) / (PetscReal)PetscMax(PetscMin(rows->nodes, cols->nodes), 1);

  if (settings->method == GCA_METHOD_DENSE) return 256;
  return (PetscInt)(PetscMax(32, source->dim == 3 ? 10 + 1.7 * digits * digits : 5 * digits) * bs *
                    PetscPowReal(PetscMin(uneven, 2), 0.3));
}

static void ChooseSettings(GCAJob *job)
{
  GCACompressSettings *settings = &job->settings;

  if (!job->source->green_terms && settings->method != GCA_METHOD_DENSE) settings->method = GCA_METHOD_ACA;
  if (job->source->serial) settings->threads = 1;
  if (settings->leaf_size <= 0) settings->leaf_size = ChooseLeafSize(job->source, settings);
  if (settings->eta <= 0) {
    settings->eta = settings->method == GCA_METHOD_GREEN ? 1 : 2;
    /* Green's formula needs the far field outside the box, and its quadrature needs it as far outside as the cluster is
       inside. */
    if (settings->delta > 0 && settings->method != GCA_METHOD_ACA)
      settings->eta = PetscMin(settings->eta, (settings->method == GCA_METHOD_GREEN ? 0.5 : 1) / settings->delta);
  }
  *job->report = (GCACompressReport){.order = settings->order, .leaf_size = settings->leaf_size, .eta = settings->eta};
}

/* About the entries that a cluster's blocks need. */
static PetscReal Cost(const GCAJob *job, PetscInt c)
{
  const GCACluster *cluster = job->tree->cluster;
  const PetscReal   rank = (PetscReal)job->settings.leaf_size, rows = (PetscReal)cluster[c].size[GCA_ROWS];
  const PetscInt   *partner;
  PetscReal         cost = 0;

  for (PetscInt p = GCAPartnersOf(&job->blocks.near, c, &partner); p-- > 0;)
    cost += rows * (PetscReal)cluster[partner[p]].size[GCA_COLS];
  for (PetscInt p = GCAPartnersOf(&job->blocks.far[GCA_ROWS], c, &partner); p-- > 0;) {
    const PetscReal cols = (PetscReal)cluster[partner[p]].size[GCA_COLS];

    cost += job->settings.method == GCA_METHOD_H2 ? 0.6 * PetscMin(rows, rank) * PetscMin(cols, rank)
                                                  : 0.3 * rank * (rows + cols);
  }
  return cost + rows;
}

static PetscErrorCode Partition(GCAJob *job)
{
  PetscReal     *cost;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(job->tree->nclusters, &cost));
  for (PetscInt c = 0; c < job->tree->nclusters; c++) cost[c] = Cost(job, c);
  ierr = GCAPartitionBuild(job->op->comm, job->tree, cost, &job->op->partition);
  PetscCall(PetscFree(cost));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportProgress(void *ctx, PetscReal share)
{
  const GCAJob *job = ctx;

  return job->settings.monitor(job->settings.monitor_ctx, job->phase, share);
}

/* The distance at which a kernel has decayed to nothing. Clusters of many decay lengths are never far, so without it
   they would all be near. A potential's distant rows count as much as its close ones, and a user's kernel need not
   decay as its singular part does. */
static PetscReal ChooseCutoff(const GCAJob *job)
{
  const GCASource *source = job->source;
  const GCABox    *rows = job->tree->box[GCA_ROWS], *cols = job->tree->box[GCA_COLS];

  if (!(source->wavenumber > 0) || !source->envelope || source->promise == GCA_PROMISE_ROWWISE ||
      source->user_defined || job->settings.method == GCA_METHOD_DENSE)
    return PETSC_MAX_REAL;
  const PetscReal gap = GCABoxDistance(rows, cols), farthest = gap + GCABoxDiameter(rows) + GCABoxDiameter(cols);
  PetscReal       distance   = gap + 1 / source->wavenumber;
  const PetscReal negligible = 1e-4 * job->settings.rtol * source->envelope(source, distance);

  while (distance < farthest && source->envelope(source, distance) > negligible) distance *= 1.1;
  return distance < farthest ? distance : PETSC_MAX_REAL;
}

static PetscErrorCode BuildTrees(GCAJob *job)
{
  const GCASource *source = job->source;
  /* The rank of a cluster grows with the square of its size in wavelengths. */
  const PetscReal  wavelengths   = 4;
  GCAAdmissibility admissibility = {job->settings.method == GCA_METHOD_DENSE ? 0 : job->settings.eta, PETSC_MAX_REAL,
                                    PETSC_MAX_REAL};

  PetscFunctionBegin;
  if (source->wavenumber > 0 && !source->local)
    admissibility.largest_diameter = wavelengths * 2 * PETSC_PI / source->wavenumber;
  PetscCall(GCATeamSetUp(&job->team, job->settings.threads));
  if (job->settings.monitor) {
    job->team.progress     = ReportProgress;
    job->team.progress_ctx = job;
  }
  PetscCall(GCATreeBuild(&source->side[GCA_ROWS], source->symmetric ? NULL : &source->side[GCA_COLS],
                         job->settings.leaf_size, &job->op->tree));
  admissibility.cutoff = ChooseCutoff(job);
  PetscCall(GCABlocksBuild(job->tree, admissibility, &job->blocks));
  PetscCall(Partition(job));
  PetscCall(GCAOperatorAllocate(job->op));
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

  PetscFunctionBegin;
  report->error_bound =
    weighted * (job->tree->nsides == 1 ? 2 : 1) / SmallestWeight(job, GCA_ROWS) / SmallestWeight(job, GCA_COLS);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &report->error_bound, 1, MPIU_REAL, MPI_SUM, job->op->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &report->stability, 1, MPIU_REAL, MPI_MAX, job->op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildNested(GCAJob *job, GCASkeletons *skeletons, PetscLogDouble *clock)
{
  PetscReal interpolated = 0, truncated;

  PetscFunctionBegin;
  job->phase = "cluster bases";
  PetscCall(GCASkeletonsBuild(job, skeletons));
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
  GCACallOnAll(comm, BuildTrees(job));
  PetscCall(GCAChooseWeights(job));
  GCACallOnAll(comm, GCAShareTolerance(job));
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACompress(MPI_Comm comm, const GCASource *source, const GCACompressSettings *settings,
                           GCAOperator **op, GCACompressReport *report)
{
  GCAJob         job = {.source = source, .settings = *settings, .report = report, .dense = GCADenseGet(settings->isa)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *op = NULL;
  ChooseSettings(&job);
  PetscCall(GCAOperatorCreate(comm, settings->isa, &job.op));
  job.tree      = &job.op->tree;
  job.partition = &job.op->partition;
  ierr          = Run(&job);
  PetscCall(GCATeamDestroy(&job.team));
  PetscCall(GCABlocksDestroy(&job.blocks));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PetscFree(job.budget[side]));
  if (ierr) PetscCall(GCAOperatorDestroy(&job.op));
  PetscCall(ierr);
  *op = job.op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
