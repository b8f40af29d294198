/* The order of a level's steps.

   Two steps commute unless their clusters are neighbours. So the level goes in rounds in which no two ranks take neighbours: each
   rank takes its own steps, and then follows those of the others that concern it. Within a round, threads take a turn of steps at once
   that touch no common block. The order does not depend on the number of threads. */
#include "factor/step.h"
#include "tree/order.h"

enum {
  FEWEST_ROUNDS = 4, /* on several ranks: about as many as a cluster on a border has foreign neighbours, plus its own */
  FEWEST_A_TURN = 4,
  TURNS         = 2048 /* about, in a large round. Longer turns keep more threads busy, and shorter ones keep the blocks in the cache */
};

typedef struct {
  GCAFactorJob *job;
  PetscInt      nrounds;
  PetscInt     *round, *turn;                  /* by cluster, or -1 */
  PetscInt     *list;                          /* this rank's clusters of one round */
  GCAParcel    *parcel;                        /* for each of those */
  bool         *addressed;                     /* by rank */
  PetscInt      first_of_round, first_of_turn; /* in the job's records */
} Level;

static bool IsOnBorder(const GCAFactorJob *job, PetscInt c)
{
  const PetscInt *neighbour;

  for (PetscInt i = GCAPartnersOf(&job->neighbours, c, &neighbour); i-- > 0;)
    if (GCAOwnerOf(job, neighbour[i]) != GCAOwnerOf(job, c) && job->height[neighbour[i]] == job->level) return true;
  return false;
}

static bool IsFree(const Level *level, PetscInt c, PetscInt round)
{
  const PetscInt *neighbour;

  for (PetscInt i = GCAPartnersOf(&level->job->neighbours, c, &neighbour); i-- > 0;)
    if (level->round[neighbour[i]] == round && GCAOwnerOf(level->job, neighbour[i]) != GCAOwnerOf(level->job, c)) return false;
  return true;
}

/* A cluster on a border takes the free round in which its rank has least to do, or else a new one. load counts a rank's clusters in each. */
static void PlaceBorder(Level *level, PetscInt count, const PetscInt cluster[], PetscInt load[])
{
  for (const PetscInt *c = cluster; c < cluster + count; c++) {
    PetscInt best = level->nrounds;

    if (!IsOnBorder(level->job, *c)) continue;
    for (PetscInt round = 0; round < level->nrounds; round++)
      if ((best == level->nrounds || load[round] < load[best]) && IsFree(level, *c, round)) best = round;
    level->nrounds   = PetscMax(level->nrounds, best + 1);
    level->round[*c] = best;
    load[best]++;
  }
}

/* The others fill up the first rounds evenly, in the tree's order. */
static void PlaceInterior(Level *level, PetscInt count, const PetscInt cluster[], PetscInt first_rounds, PetscInt load[])
{
  const PetscInt even = (count + first_rounds - 1) / first_rounds;

  for (PetscInt i = 0, round = 0; i < count; i++) {
    if (level->round[cluster[i]] >= 0) continue;
    while (round + 1 < first_rounds && load[round] >= even) round++;
    level->round[cluster[i]] = round;
    load[round]++;
  }
}

/* All ranks find the same. The clusters of a level lie in the tree's order, and so rank by rank. */
static PetscErrorCode ChooseRounds(Level *level)
{
  const GCAFactorJob *job          = level->job;
  const PetscInt      first_rounds = job->mail.size > 1 ? PetscMin(FEWEST_ROUNDS, job->nfresh) : 1;
  PetscInt           *load;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(job->team.arena, job->nfresh + first_rounds, &load));
  level->nrounds = first_rounds;
  for (PetscInt first = 0, end = 0; first < job->nfresh; first = end) {
    while (end < job->nfresh && GCAOwnerOf(job, job->fresh[end]) == GCAOwnerOf(job, job->fresh[first])) end++;
    PetscCall(PetscArrayzero(load, level->nrounds + end - first));
    PlaceBorder(level, end - first, job->fresh + first, load);
    PlaceInterior(level, end - first, job->fresh + first, first_rounds, load);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cluster's rivals are those that it has a block with, and those that it shares a neighbour with. */
static PetscErrorCode ChooseTurn(const Level *level, PetscInt c, PetscInt earliest)
{
  const GCAFactorJob *job  = level->job;
  const GCAArenaMark  mark = GCAArenaGetMark(job->team.arena);
  const PetscInt     *neighbour, *second, nneighbours = GCAEliminationPartners(job, c, &neighbour);
  PetscInt            count = job->row[c].count, *rival;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < nneighbours; i++) count += GCAPartnersOf(&job->neighbours, neighbour[i], &second);
  PetscCall(GCAArenaTake(job->team.arena, count, &rival));
  for (count = 0; count < job->row[c].count; count++) rival[count] = job->row[c].link[count].partner;
  for (PetscInt i = 0; i < nneighbours; i++)
    for (PetscInt j = GCAPartnersOf(&job->neighbours, neighbour[i], &second); j-- > 0;) rival[count++] = second[j];
  level->turn[c] = GCAFirstFreeTurn(earliest, count, rival, level->turn);
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepTask(void *ctx, PetscInt task, GCAArena *arena)
{
  const Level   *level = ctx;
  const PetscInt place = level->first_of_turn + task;

  return GCATakeStep(level->job, arena, &level->job->record[place], &level->parcel[place - level->first_of_round]);
}

/* To each rank that owns one of the cluster's partners. */
static PetscErrorCode Send(const Level *level, PetscInt c, GCAParcel *parcel)
{
  GCAFactorJob      *job = level->job;
  const GCABlockRow *row = &job->row[c];

  PetscFunctionBegin;
  for (PetscInt l = 0; l < row->count; l++) {
    const PetscMPIInt rank = GCAOwnerOf(job, row->link[l].partner);
    void             *letter;

    if (rank == job->partition.rank || level->addressed[rank]) continue;
    level->addressed[rank] = true;
    PetscCall(GCAMailWrite(&job->mail, rank, parcel->bytes, &letter));
    PetscCall(PetscMemcpy(letter, parcel->data, parcel->bytes));
  }
  for (PetscInt l = 0; l < row->count; l++) level->addressed[GCAOwnerOf(job, row->link[l].partner)] = false;
  PetscCall(GCAParcelDestroy(parcel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists this rank's clusters of a round that have unknowns, turn by turn. */
static PetscErrorCode ListRound(Level *level, PetscInt round, PetscInt *count)
{
  const GCAFactorJob *job = level->job;

  PetscFunctionBegin;
  *count = 0;
  for (const PetscInt *c = job->fresh; c < job->fresh + job->nfresh; c++) {
    level->turn[*c] = -1;
    if (level->round[*c] == round && GCAOwns(&job->partition, *c) && job->size[*c]) level->list[(*count)++] = *c;
  }
  const PetscInt pace = PetscMax(FEWEST_A_TURN, *count / TURNS);

  for (PetscInt i = 0; i < *count; i++) PetscCall(ChooseTurn(level, level->list[i], i / pace));
  PetscCall(GCASortByKey(*count, level->list, level->turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeOwnSteps(Level *level, PetscInt round)
{
  GCAFactorJob *job = level->job;
  PetscInt      count;

  PetscFunctionBegin;
  PetscCall(ListRound(level, round, &count));
  level->first_of_round = job->nrecords;
  for (PetscInt first = 0, end = 0; first < count; first = end) {
    level->first_of_turn = job->nrecords;
    for (; end < count && level->turn[level->list[end]] == level->turn[level->list[first]]; end++)
      job->record[job->nrecords++] = (GCAStepRecord){.cluster = level->list[end], .round = job->nrounds + round};
    PetscCall(GCATeamRun(&job->team, end - first, StepTask, level));
    for (PetscInt i = first; i < end; i++)
      if (level->parcel[i].data) PetscCall(Send(level, level->list[i], &level->parcel[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(void *ctx, PETSC_UNUSED PetscMPIInt sender, const void *letter, PETSC_UNUSED size_t bytes)
{
  const GCAFactorJob *job  = ctx;
  const GCAArenaMark  mark = GCAArenaGetMark(job->team.arena);

  PetscCall(GCAFollowStep(job, letter, job->team.arena));
  GCAArenaRewind(job->team.arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode Begin(Level *level)
{
  const GCAFactorJob *job = level->job;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(job->nfresh, &level->parcel));
  PetscCall(PetscCalloc4(job->tree.nclusters, &level->round, job->tree.nclusters, &level->turn, job->nfresh, &level->list, job->mail.size, &level->addressed));
  for (PetscInt c = 0; c < job->tree.nclusters; c++) level->round[c] = level->turn[c] = -1;
  PetscCall(ChooseRounds(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Level *level)
{
  GCAFactorJob *job = level->job;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, Begin(level));
  for (PetscInt round = 0; round < level->nrounds; round++) {
    GCACallOnAll(job->comm, TakeOwnSteps(level, round));
    PetscCall(GCAMailDeliver(&job->mail, Follow, job));
  }
  job->nrounds += level->nrounds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATakeSteps(GCAFactorJob *job)
{
  const GCAArenaMark mark  = GCAArenaGetMark(job->team.arena);
  Level              level = {.job = job};
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  ierr = Run(&level);
  PetscCall(GCAParcelsDestroy(job->nfresh, &level.parcel));
  PetscCall(PetscFree4(level.round, level.turn, level.list, level.addressed));
  GCAArenaRewind(job->team.arena, mark);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
