/* Runs the recompression of recompress.h over threads and processes. */
#include "compress/recompress.h"
#include <sched.h>
#include <stdatomic.h>
#include <string.h>

enum {
  WAITING,
  DONE,
  FAILED
};

typedef struct {
  GCARecompression state;
  GCAJob          *job;
  atomic_char     *progress; /* of each position in the schedule */
  PetscInt         first;    /* the position of task 0 */
  GCAParcel       *transfer; /* by cluster, on their way to other processes */
  size_t           nhalves[2];
  GCAParcel       *halves[2]; /* by side: those that state.half points into */
} Run;

/* Waits for a cluster if it comes before this position in the schedule. False if it has failed. */
static PetscBool Await(const Run *run, GCASide side, PetscInt c, PetscInt before)
{
  const PetscInt position = run->state.schedule.position[GCAItemOf(run->job->tree, side, c)];

  if (position < 0 || position >= before) return PETSC_TRUE;
  while (run->progress[position] == WAITING) sched_yield();
  return (PetscBool)(run->progress[position] == DONE);
}

/* A task that follows a failed one does nothing: that one reports the error. */
static PetscErrorCode ItemTask(void *ctx, PetscInt task, GCAArena *arena)
{
  const Run      *run      = ctx;
  const GCAJob   *job      = run->job;
  const PetscInt  position = run->first + task;
  const PetscInt  item     = run->state.schedule.item[position];
  const PetscInt  c        = GCAItemCluster(job->tree, item);
  const GCASide   side     = GCAItemSide(job->tree, item);
  const PetscInt *partner;
  const PetscInt  count = GCAPartnersOf(&job->blocks.far[side], c, &partner);
  PetscBool       ready = c ? Await(run, side, job->tree->cluster[c].father, position) : PETSC_TRUE;

  for (PetscInt p = 0; ready && p < count; p++) ready = Await(run, GCAJobOtherSide(job, side), partner[p], position);
  const PetscErrorCode ierr = ready ? GCARecompressItem(&run->state, position, arena) : PETSC_SUCCESS;

  run->progress[position] = ready && !ierr ? DONE : FAILED;
  return ierr;
}

static PetscErrorCode RemoteTask(void *ctx, PetscInt position, GCAArena *arena)
{
  return GCAFinishRemoteBlocks(&((const Run *)ctx)->state, position, arena);
}

static PetscErrorCode RunUpTo(Run *run, PetscInt end)
{
  PetscFunctionBegin;
  GCACallOnAll(run->job->op->comm, GCATeamRun(&run->job->team, end - run->first, ItemTask, run));
  run->first = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Level by level, since a shared cluster may hand its inheritance to another process. */
static PetscErrorCode RunShared(Run *run)
{
  const GCAJob      *job      = run->job;
  const GCATree     *tree     = job->tree;
  const GCASchedule *schedule = &run->state.schedule;
  bool              *wanted   = run->state.skeletons->wanted;

  PetscFunctionBegin;
  for (PetscInt level = 0; level < job->partition->shared_depth; level++) {
    PetscInt end = run->first;

    while (end < schedule->nshared && tree->cluster[GCAItemCluster(tree, schedule->item[end])].level == level) end++;
    PetscCall(RunUpTo(run, end));
    for (GCASide side = GCA_ROWS; side < tree->nsides; side++) {
      GCAForPresent (c, job->partition) wanted[c] = tree->cluster[c].level == level + 1 && GCAOwns(job->partition, c);
      PetscCall(GCAFetch(job->tree, job->partition, GCA_FROM_FATHERS_OWNER, wanted, run->state.inheritance[side]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchProjections(const Run *run, GCASide side)
{
  const GCAJob      *job    = run->job;
  const GCAPartners *far    = &job->blocks.far[side];
  bool              *wanted = run->state.skeletons->wanted;

  PetscFunctionBegin;
  GCAForPresent (c, job->partition) {
    const PetscInt *partner;
    const PetscInt  count = GCAPartnersOf(far, c, &partner);

    for (PetscInt p = 0; p < count; p++)
      if (run->state.half[side][c][p].data) wanted[partner[p]] = true;
  }
  PetscCall(
    GCAFetch(job->tree, job->partition, GCA_FROM_OWNER, wanted, run->state.projection[GCAJobOtherSide(job, side)]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A parcel holds the matrix's description, and then its data. */
static PetscErrorCode WrapTransfers(const Run *run, GCASide side)
{
  const GCAJob *job = run->job;

  PetscFunctionBegin;
  GCAForPresent (c, job->partition) {
    const GCAPacked *transfer = &job->op->basis[side].transfer[c];

    run->state.skeletons->wanted[c] = true;
    if (!job->partition->cluster[c].shared || !transfer->data) continue;
    PetscCall(GCAParcelCreate(sizeof(*transfer) + GCAPackedBytes(transfer), &run->transfer[c]));
    memcpy(run->transfer[c].data, transfer, sizeof(*transfer));
    memcpy((GCAPacked *)run->transfer[c].data + 1, transfer->data, GCAPackedBytes(transfer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnwrapTransfers(const Run *run, GCASide side)
{
  GCAOperator *op = run->job->op;

  PetscFunctionBegin;
  GCAForPresent (c, &op->partition) {
    const GCAPacked *received = run->transfer[c].data;
    GCAPacked       *transfer = &op->basis[side].transfer[c];

    if (received && !GCAOwns(&op->partition, c)) {
      *transfer = *received;
      PetscCall(GCAPoolTake(&op->pool, GCAPackedBytes(transfer), &transfer->data));
      memcpy(transfer->data, received + 1, GCAPackedBytes(transfer));
    }
    PetscCall(GCAParcelDestroy(&run->transfer[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands round the bases' ranks and transfer matrices, and finishes the blocks whose clusters have different owners. */
static PetscErrorCode JoinProcesses(Run *run)
{
  GCAJob        *job  = run->job;
  const MPI_Comm comm = job->op->comm;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side < job->tree->nsides; side++) {
    PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, job->op->basis[side].rank, (int)job->tree->nclusters, MPIU_INT, MPI_MAX, comm));
    GCACallOnAll(comm, WrapTransfers(run, side));
    PetscCall(GCAFetch(job->tree, job->partition, GCA_FROM_OWNER, run->state.skeletons->wanted, run->transfer));
    GCACallOnAll(comm, UnwrapTransfers(run, side));
  }
  PetscCall(FetchProjections(run, GCA_ROWS));
  GCACallOnAll(comm, GCATeamRun(&job->team, run->state.schedule.count, RemoteTask, run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateHalves(Run *run, GCASide side)
{
  const GCAJob      *job = run->job;
  const GCAPartners *far = &job->blocks.far[side];
  GCAParcel         *next;

  PetscFunctionBegin;
  GCAForPresent (c, job->partition) run->nhalves[side] += GCAPartnerCount(far, c);
  PetscCall(PetscCalloc1(run->nhalves[side] + 1, &run->halves[side]));
  PetscCall(PetscMalloc1(job->tree->nclusters, &run->state.half[side]));
  next = run->halves[side];
  GCAForPresent (c, job->partition) {
    run->state.half[side][c] = next;
    next += GCAPartnerCount(far, c);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Run *run)
{
  GCARecompression *state = &run->state;
  const GCAJob     *job   = run->job;
  const PetscInt    n     = job->tree->nclusters;

  PetscFunctionBegin;
  PetscCall(GCAScheduleBuild(job, &state->schedule));
  for (GCASide side = GCA_ROWS; side < job->tree->nsides; side++) {
    PetscCall(PetscCalloc1(n, &state->inheritance[side]));
    PetscCall(PetscCalloc1(n, &state->projection[side]));
    PetscCall(AllocateHalves(run, side));
  }
  PetscCall(PetscCalloc1(n, &run->transfer));
  PetscCall(PetscCalloc1(state->schedule.count, &state->error));
  PetscCall(PetscCalloc1(state->schedule.count, &run->progress));
  PetscCall(GCAOperatorAddBlockRows(job->op, 2 * state->schedule.count, &state->block_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Free(Run *run)
{
  GCARecompression *state = &run->state;
  const PetscInt    n     = run->job->tree->nclusters;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(GCAParcelsDestroy(n, &state->inheritance[side]));
    PetscCall(GCAParcelsDestroy(n, &state->projection[side]));
    PetscCall(GCAParcelsDestroy(run->nhalves[side], &run->halves[side]));
    PetscCall(PetscFree(state->half[side]));
  }
  PetscCall(GCAParcelsDestroy(n, &run->transfer));
  PetscCall(PetscFree(state->error));
  PetscCall(PetscFree(run->progress));
  PetscCall(GCAScheduleDestroy(&state->schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Run *run, PetscReal *truncated)
{
  PetscFunctionBegin;
  GCACallOnAll(run->job->op->comm, Allocate(run));
  const bool     distributed = run->job->partition->shared_depth > 0;
  const PetscInt passes      = distributed ? 2 : 1; /* JoinProcesses() goes over the schedule again */

  GCATeamPlan(&run->job->team, passes * run->state.schedule.count);
  PetscCall(RunShared(run));
  PetscCall(RunUpTo(run, run->state.schedule.count));
  if (distributed) PetscCall(JoinProcesses(run));
  *truncated = 0;
  for (PetscInt position = 0; position < run->state.schedule.count; position++)
    *truncated += run->state.error[position];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABuildNestedFarField(GCASkeletons *skeletons, PetscReal *truncated)
{
  Run            run = {.state = {.skeletons = skeletons}, .job = skeletons->job};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Build(&run, truncated);
  PetscCall(Free(&run));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
