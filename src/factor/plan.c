/* From the records of the steps to the lists of storage.h. Only now are all sizes and positions known. */
#include "factor/job.h"

enum {
  /* About one cluster's steps: the order of elimination keeps only a few of those independent. */
  TASK_COST = 1 << 13
};

typedef struct {
  GCAFactorJob *job;
  PetscInt     *first_unknown; /* of each cluster, in its owner's work vector */
  PetscInt     *first_pivot;   /* likewise */
  PetscInt     *npivots;       /* by process */
  PetscInt     *filled;        /* by process: the owned part of the work vector */
  PetscInt     *copy;          /* where this round's copy of a cluster's unknowns starts, or -1 */
  PetscInt     *copied;        /* the clusters that have one */
  PetscInt      ncopied, nsteps, nleaf_unknowns;
  size_t        nranges;
} Planner;

/* Every process finds the positions on all. The leaves come first among the levels. */
static PetscErrorCode PlaceClusters(Planner *planner)
{
  const GCAFactorJob *job = planner->job;
  const PetscInt      n   = job->tree.nclusters;

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(n, &planner->first_unknown, n, &planner->first_pivot, job->mail.size, &planner->npivots,
                         job->mail.size, &planner->filled, n, &planner->copy, n, &planner->copied));
  for (PetscInt c = 0; c < n; c++) {
    planner->copy[c]        = -1;
    planner->first_pivot[c] = planner->npivots[GCAOwnerOf(job, c)];
    planner->npivots[GCAOwnerOf(job, c)] += job->full_size[c] - job->size[c];
  }
  PetscCall(PetscArraycpy(planner->filled, planner->npivots, job->mail.size));
  for (const PetscInt *c = job->by_level; c < job->by_level + n; c++) {
    planner->first_unknown[*c] = planner->filled[GCAOwnerOf(job, *c)];
    planner->filled[GCAOwnerOf(job, *c)] += job->full_size[*c];
    if (!job->height[*c] && GCAOwns(&job->partition, *c)) planner->nleaf_unknowns += job->full_size[*c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where this process has a cluster's unknowns in the present round. */
static PetscInt StartOfUnknowns(Planner *planner, PetscInt c)
{
  GCAFactorJob *job = planner->job;

  if (GCAOwns(&job->partition, c)) return planner->first_unknown[c];
  if (planner->copy[c] < 0) {
    planner->copied[planner->ncopied++] = c;
    planner->copy[c]                    = job->result->size;
    job->result->size += job->full_size[c];
  }
  return planner->copy[c];
}

static void AddRange(Planner *planner, PetscInt start, PetscInt length)
{
  if (length) planner->job->result->range[planner->nranges++] = (GCAIndexRange){start, length};
}

/* A cluster's unknowns, or once it is done its skeleton's, which are part of its father's. */
static void AddClusterRange(Planner *planner, GCANeighbour cluster)
{
  const GCAFactorJob *job    = planner->job;
  const PetscInt      c      = cluster.cluster;
  const PetscInt      father = job->tree.cluster[c].father;

  if (!cluster.done) AddRange(planner, StartOfUnknowns(planner, c), job->full_size[c]);
  else if (job->size[c]) {
    const PetscInt first_son = father + 1;
    const PetscInt offset    = c == first_son ? 0 : job->size[first_son];

    AddRange(planner, StartOfUnknowns(planner, father) + offset, job->size[c]);
  }
}

/* For the ranges that were added since first_range. */
static void AddStep(Planner *planner, const GCAPacked matrix[2], PetscInt own, size_t first_range)
{
  GCAFactorization *result  = planner->job->result;
  const double      entries = (double)matrix->rows * (double)matrix->cols;
  const PetscInt    nranges = (PetscInt)(planner->nranges - first_range);

  for (GCASide side = GCA_ROWS; side < planner->job->nsides; side++)
    result->step[side][planner->nsteps] =
      (GCAProductStep){.matrix = matrix[side], .own = own, .nranges = nranges, .first_range = first_range};
  planner->nsteps++;
  result->widest = PetscMax(result->widest, matrix->cols);
  result->info.entries += (double)planner->job->nsides * entries;
  result->info.solve_flops += 4 * entries; /* a multiplication and an addition, in each of two sweeps */
}

static void AddRecord(Planner *planner, const GCAStepRecord *record)
{
  const GCAFactorJob *job         = planner->job;
  GCAFactorization   *result      = job->result;
  const PetscInt      c           = record->cluster;
  const PetscInt      first_pivot = planner->first_pivot[c];
  const PetscInt      npivots     = job->full_size[c] - job->size[c];
  size_t              first_range = planner->nranges;

  for (PetscInt p = 0; p < npivots; p++) {
    result->sign[first_pivot + p] = record->sign[p];
    result->info.negative += record->sign[p] < 0;
  }
  result->info.replaced += record->replaced;
  result->info.factor_flops += record->flops;
  AddRange(planner, first_pivot, npivots);
  AddClusterRange(planner, (GCANeighbour){.cluster = c, .done = PETSC_TRUE});
  AddStep(planner, record->transform, planner->first_unknown[c], first_range);
  if (!record->panel->data) return;
  first_range = planner->nranges;
  for (PetscInt i = 0; i < record->nneighbours; i++) AddClusterRange(planner, record->neighbour[i]);
  AddStep(planner, record->panel, first_pivot, first_range);
}

static PetscErrorCode ListCopies(Planner *planner, const GCASolveRound *round, PetscSFNode **original)
{
  const GCAFactorJob *job = planner->job;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(job->result->size - round->first_copy, original));
  for (; planner->ncopied; planner->ncopied--) {
    const PetscInt c    = planner->copied[planner->ncopied - 1];
    PetscSFNode   *node = *original + (planner->copy[c] - round->first_copy);

    for (PetscInt i = 0; i < job->full_size[c]; i++)
      node[i] = (PetscSFNode){GCAOwnerOf(job, c), planner->first_unknown[c] + i};
    planner->copy[c] = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the steps that were added since the first. */
static PetscErrorCode ListSteps(const Planner *planner, PetscInt first, GCASolveRound *round)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side < planner->job->nsides; side++) {
    const GCAProductSteps steps = {planner->nsteps - first, planner->job->result->step[side] + first};

    round->list[side] = (GCAStepList){.steps = steps, .chained = PETSC_TRUE};
    PetscCall(GCAStepListCut(&round->list[side], TASK_COST, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanRounds(Planner *planner)
{
  const GCAFactorJob  *job    = planner->job;
  GCAFactorization    *result = job->result;
  const GCAStepRecord *record = job->record;
  const PetscInt       owned  = result->size;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < job->nrounds; r++) {
    GCASolveRound *round      = &result->round[result->nrounds++];
    const PetscInt first_step = planner->nsteps;
    PetscSFNode   *original;

    *round = (GCASolveRound){.first_copy = result->size};
    for (; record < job->record + job->nrecords && record->round == r; record++) AddRecord(planner, record);
    GCACallOnAll(job->comm, ListSteps(planner, first_step, round));
    if (job->mail.size == 1) continue;
    const PetscInt ncopies = result->size - round->first_copy;

    GCACallOnAll(job->comm, ListCopies(planner, round, &original));
    PetscCall(PetscSFCreate(job->comm, &round->copies));
    PetscCall(PetscSFSetGraph(round->copies, owned, ncopies, NULL, PETSC_OWN_POINTER, original, PETSC_OWN_POINTER));
    PetscCall(PetscSFSetUp(round->copies));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Entry first + i of the work vector is the user's entry index[i]. */
static PetscErrorCode Link(const GCAFactorJob *job, PetscInt first, PetscInt count, PetscInt index[],
                           GCASolveLink *link)
{
  PetscFunctionBegin;
  link->first = first;
  if (job->mail.size == 1) {
    PetscCall(PetscMalloc1(count, &link->entry));
    for (PetscInt i = 0; i < count; i++) link->entry[index[i]] = i;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscSFCreate(job->comm, &link->sf));
  PetscCall(PetscSFSetGraphLayout(link->sf, job->input->layout, count, NULL, PETSC_OWN_POINTER, index));
  PetscCall(PetscSFSetUp(link->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pivots are numbered process by process. */
static PetscErrorCode LinkToUser(const Planner *planner)
{
  const GCAFactorJob *job    = planner->job;
  GCAFactorization   *result = job->result;
  PetscInt            before = 0;
  PetscInt           *index;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, GCAArenaTake(job->team.arena, PetscMax(planner->nleaf_unknowns, result->npivots), &index));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    PetscInt count = 0;

    for (const PetscInt *leaf = job->by_level; count < planner->nleaf_unknowns; leaf++)
      for (PetscInt i = 0; GCAOwns(&job->partition, *leaf) && i < job->full_size[*leaf]; i++)
        index[count++] = GCAUnknownsOf(job, side, *leaf)[i];
    PetscCall(Link(job, result->npivots, count, index, &result->unknowns[side]));
  }
  for (PetscMPIInt process = 0; process < job->partition.process; process++) before += planner->npivots[process];
  for (PetscInt i = 0; i < result->npivots; i++) index[i] = before + i;
  PetscCall(Link(job, 0, result->npivots, index, &result->pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Planner *planner)
{
  const GCAFactorJob *job     = planner->job;
  GCAFactorization   *result  = job->result;
  const PetscLayout   layout  = job->input->layout;
  size_t              nranges = 0;

  PetscFunctionBegin;
  PetscCall(PlaceClusters(planner));
  result->npivots = planner->npivots[job->partition.process];
  result->size    = planner->filled[job->partition.process];
  for (PetscInt r = 0; r < job->nrecords; r++) nranges += 2 + job->record[r].nneighbours;
  PetscCall(GCAPoolTake(&result->pool, result->npivots, &result->sign));
  PetscCall(GCAPoolTake(&result->pool, job->nrounds * sizeof(GCASolveRound), &result->round));
  PetscCall(GCAPoolTake(&result->pool, nranges * sizeof(GCAIndexRange), &result->range));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    PetscCall(GCAPoolTake(&result->pool, 2 * (size_t)job->nrecords * sizeof(GCAProductStep), &result->step[side]));
    PetscCall(GCAPoolTake(&result->pool, layout->n * sizeof(PetscReal), &result->scale[side]));
    PetscCall(PetscArraycpy(result->scale[side], job->scale[side] + layout->rstart, layout->n));
  }
  result->scale[GCA_COLS] = result->scale[GCAKeptSide(job, GCA_COLS)];
  GCACrewSetThreads(&result->crew, job->settings->threads);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Plan(Planner *planner)
{
  const GCAFactorJob *job  = planner->job;
  GCAFactorInfo      *info = &job->result->info;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, Allocate(planner));
  PetscCall(PlanRounds(planner));
  PetscCall(LinkToUser(planner));
  GCACallOnAll(job->comm, GCAFactorizationReserve(job->result, 1));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &info->negative, 1, MPIU_INT, MPI_SUM, job->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &info->replaced, 1, MPIU_INT, MPI_SUM, job->comm));
  info->positive = job->input->layout->N - info->negative;
  info->levels   = job->height[0] + 1;
  for (PetscInt c = 0; c < job->tree.nclusters; c++) info->largest_rank = PetscMax(info->largest_rank, job->size[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPlanSolve(GCAFactorJob *job)
{
  Planner        planner = {.job = job};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Plan(&planner);
  PetscCall(PetscFree6(planner.first_unknown, planner.first_pivot, planner.npivots, planner.filled, planner.copy,
                       planner.copied));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
