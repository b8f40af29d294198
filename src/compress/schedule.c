#include "compress/schedule.h"
#include "tree/order.h"

/* The items of one round are independent. Larger rounds keep more threads busy, but more blocks waiting. */
enum {
  FEWEST_A_ROUND = 8,
  ROUNDS         = 512 /* about, in a large tree */
};

/* The first round from `earliest` on that is after the father's and is no partner's. Columns go after all their rows,
   since an entry source is fastest with few rows and many columns. */
static PetscInt ChooseRound(const GCAJob *job, PetscInt item, PetscInt earliest, const PetscInt round[])
{
  const GCATree  *tree = job->tree;
  const PetscInt  c    = GCAItemCluster(tree, item);
  const GCASide   side = GCAItemSide(tree, item);
  const PetscInt *partner;
  const PetscInt  count      = GCAPartnersOf(&job->blocks.far[side], c, &partner);
  const PetscInt *of_partner = round + GCAItemOf(tree, GCAJobOtherSide(job, side), 0);

  if (c) earliest = PetscMax(earliest, round[GCAItemOf(tree, side, tree->cluster[c].father)] + 1);
  if (side == GCA_COLS)
    for (PetscInt p = 0; p < count; p++) earliest = PetscMax(earliest, of_partner[partner[p]] + 1);
  return GCAFirstFreeTurn(earliest, count, partner, of_partner);
}

/* Appends the shared items level by level, or the others side by side and then level by level. */
static PetscErrorCode List(const GCAJob *job, bool shared, GCASchedule *schedule)
{
  const GCATree *tree  = job->tree;
  const PetscInt first = schedule->count;
  PetscInt      *key   = schedule->position; /* not yet in use */

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side < tree->nsides; side++)
    GCAForPresent (c, job->partition) {
      const PetscInt item = GCAItemOf(tree, side, c);

      key[item] = tree->cluster[c].level + (shared ? 0 : side * tree->depth);
      if (GCAOwns(job->partition, c) && job->partition->cluster[c].shared == shared && GCAHasFarField(job, side, c))
        schedule->item[schedule->count++] = item;
    }
  PetscCall(GCASortByKey(schedule->count - first, schedule->item + first, key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAScheduleBuild(const GCAJob *job, GCASchedule *schedule)
{
  const PetscInt nitems = job->tree->nsides * job->tree->nclusters;

  PetscFunctionBegin;
  *schedule = (GCASchedule){0};
  PetscCall(PetscMalloc2(nitems, &schedule->item, nitems, &schedule->position));
  PetscCall(List(job, true, schedule));
  schedule->nshared = schedule->count;
  PetscCall(List(job, false, schedule));
  PetscInt      *own   = schedule->item + schedule->nshared;
  PetscInt      *round = schedule->position; /* not yet in use */
  const PetscInt count = schedule->count - schedule->nshared;
  const PetscInt pace  = PetscMax(FEWEST_A_ROUND, count / ROUNDS);

  for (PetscInt item = 0; item < nitems; item++) round[item] = -1;
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt earliest = GCAItemSide(job->tree, own[i]) == GCA_ROWS ? i / pace : 0;

    round[own[i]] = ChooseRound(job, own[i], earliest, round);
  }
  PetscCall(GCASortByKey(count, own, round));
  for (PetscInt item = 0; item < nitems; item++) schedule->position[item] = -1;
  for (PetscInt i = 0; i < schedule->count; i++) schedule->position[schedule->item[i]] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAScheduleDestroy(GCASchedule *schedule)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(schedule->item, schedule->position));
  PetscFunctionReturn(PETSC_SUCCESS);
}
