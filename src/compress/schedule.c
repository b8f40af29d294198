#include "compress/schedule.h"
#include "tree/order.h"

enum {
  FEWEST_A_ROUND = 8,
  ROUNDS         = 512 /* about, in a large tree */
};

/* The first round from `earliest` on that is after the father's and is no partner's. Columns go after all their rows,
   since an entry source is fastest with few rows and many columns. */
static PetscInt ChooseRound(const GCAJob *job, PetscInt node, PetscInt earliest, const PetscInt round[])
{
  const PetscInt  n = job->tree->nclusters, c = node % n;
  const GCASide   side = (GCASide)(node / n);
  const PetscInt *partner, count = GCAPartnersOf(&job->blocks.far[side], c, &partner),
                           *of_partner = round + (size_t)GCAJobOtherSide(job, side) * n;

  if (c) earliest = PetscMax(earliest, round[side * n + job->tree->cluster[c].father] + 1);
  for (PetscInt p = 0; side == GCA_COLS && p < count; p++) earliest = PetscMax(earliest, of_partner[partner[p]] + 1);
  return GCAFirstFreeTurn(earliest, count, partner, of_partner);
}

static PetscErrorCode List(const GCAJob *job, bool shared, GCASchedule *schedule)
{
  const PetscInt n = job->tree->nclusters, first = schedule->count;

  PetscFunctionBegin;
  for (PetscInt node = 0; node < job->tree->nsides * n; node++) {
    const PetscInt c = node % n;

    schedule->place[node] = job->tree->cluster[c].level + (shared ? 0 : node / n * job->tree->depth);
    if (GCAOwns(job->partition, c) && job->partition->cluster[c].shared == shared && job->budget[node / n][c].reach > 0)
      schedule->node[schedule->count++] = node;
  }
  PetscCall(GCASortByKey(schedule->count - first, schedule->node + first, schedule->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAScheduleBuild(const GCAJob *job, GCASchedule *schedule)
{
  const PetscInt n = job->tree->nclusters, nnodes = job->tree->nsides * n;

  PetscFunctionBegin;
  *schedule = (GCASchedule){0};
  PetscCall(PetscMalloc2(nnodes, &schedule->node, nnodes, &schedule->place));
  PetscCall(List(job, true, schedule));
  schedule->nshared = schedule->count;
  PetscCall(List(job, false, schedule));
  PetscInt      *own = schedule->node + schedule->nshared, *round = schedule->place;
  const PetscInt count = schedule->count - schedule->nshared, pace = PetscMax(FEWEST_A_ROUND, count / ROUNDS);

  for (PetscInt node = 0; node < nnodes; node++) round[node] = -1;
  for (PetscInt i = 0; i < count; i++) round[own[i]] = ChooseRound(job, own[i], own[i] < n ? i / pace : 0, round);
  PetscCall(GCASortByKey(count, own, round));
  for (PetscInt node = 0; node < nnodes; node++) schedule->place[node] = -1;
  for (PetscInt i = 0; i < schedule->count; i++) schedule->place[schedule->node[i]] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAScheduleDestroy(GCASchedule *schedule)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(schedule->node, schedule->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
