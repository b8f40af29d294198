/* The order of a level's steps.

   Two steps commute unless their clusters are neighbours. So the level goes in rounds in which no two processes take
   neighbours: each process takes its own steps, and then follows those of the others that concern it. Within a round,
   threads take a turn of steps at once that touch no common block. The order does not depend on the number of
   threads. */
#include "factor/step.h"
#include "tree/order.h"

enum {
  EVEN_ROUNDS   = 4, /* at most: as many colours as the processes' parts of a surface need */
  FEWEST_A_TURN = 4, /* steps, so that a small round has work for several threads too */
  /* about, in a large round. Longer turns keep more threads busy, and shorter ones keep the blocks in the cache */
  TURNS = 2048
};

typedef struct {
  GCAFactorJob *job;
  PetscInt      nrounds;
  PetscInt     *round, *turn;                  /* by cluster, or -1 */
  PetscInt     *list;                          /* this process's clusters of one round */
  GCAParcel    *parcel;                        /* for each of those */
  bool         *addressed;                     /* by process */
  PetscInt      first_of_round, first_of_turn; /* in the job's records */
} Level;

/* Whether another process has a neighbour of the cluster on this level. */
static bool IsOnBorder(const GCAFactorJob *job, PetscInt c)
{
  const PetscInt *neighbour;
  const PetscInt  count = GCAPartnersOf(&job->neighbours, c, &neighbour);

  if (!job->size[c]) return false;
  for (PetscInt i = 0; i < count; i++)
    if (GCAOwnerOf(job, neighbour[i]) != GCAOwnerOf(job, c) && job->height[neighbour[i]] == job->level) return true;
  return false;
}

/* Whether no other process takes a neighbour of the cluster in this round. */
static bool IsFree(const Level *level, PetscInt c, PetscInt round)
{
  const PetscInt *neighbour;
  const PetscInt  count = GCAPartnersOf(&level->job->neighbours, c, &neighbour);

  for (PetscInt i = 0; i < count; i++)
    if (level->round[neighbour[i]] == round && GCAOwnerOf(level->job, neighbour[i]) != GCAOwnerOf(level->job, c))
      return false;
  return true;
}

/* One process's clusters of the level, as they are dealt out to the rounds. */
typedef struct {
  PetscInt        count;
  const PetscInt *cluster;
  PetscInt        even_rounds; /* the first ones, which are to be filled evenly */
  PetscReal       share;       /* of the work, for each of those */
  PetscReal      *load;        /* by round */
} Deal;

static PetscReal WorkOf(const GCAFactorJob *job, PetscInt c)
{
  return PetscSqr((PetscReal)job->size[c]);
}

/* Each process begins with another round, so that its neighbours find theirs free. Where no free round has room, the
   emptiest is taken. */
static PetscInt ChooseBorderRound(const Level *level, const Deal *deal, PetscInt c)
{
  PetscInt emptiest = level->nrounds;

  for (PetscInt k = 0; k < level->nrounds; k++) {
    const PetscInt round = k < deal->even_rounds ? (GCAOwnerOf(level->job, c) + k) % deal->even_rounds : k;

    if (!IsFree(level, c, round)) continue;
    if (deal->load[round] < deal->share) return round;
    if (emptiest == level->nrounds || deal->load[round] < deal->load[emptiest]) emptiest = round;
  }
  return emptiest;
}

/* The clusters on a border go first. The others fill up the rounds, in the tree's order. */
static void DealOut(Level *level, Deal *deal)
{
  const GCAFactorJob *job     = level->job;
  const PetscInt     *end     = deal->cluster + deal->count;
  PetscInt            filling = 0;

  for (const PetscInt *c = deal->cluster; c < end; c++) deal->share += WorkOf(job, *c) / (PetscReal)deal->even_rounds;
  for (const PetscInt *c = deal->cluster; c < end; c++) {
    if (!IsOnBorder(job, *c)) continue;
    level->round[*c] = ChooseBorderRound(level, deal, *c);
    level->nrounds   = PetscMax(level->nrounds, level->round[*c] + 1);
    deal->load[level->round[*c]] += WorkOf(job, *c);
  }
  for (const PetscInt *c = deal->cluster; c < end; c++) {
    if (level->round[*c] >= 0) continue;
    while (filling + 1 < deal->even_rounds && deal->load[filling] >= deal->share) filling++;
    level->round[*c] = filling;
    deal->load[filling] += WorkOf(job, *c);
  }
}

/* All processes find the same. The clusters of a level lie in the tree's order, and so process by process. */
static PetscErrorCode ChooseRounds(Level *level)
{
  const GCAFactorJob *job         = level->job;
  const PetscInt      even_rounds = PetscMin(PetscMin(EVEN_ROUNDS, job->mail.size), job->nfresh);
  PetscReal          *load;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(job->team.arena, job->nfresh + even_rounds, &load));
  level->nrounds = even_rounds;
  for (PetscInt first = 0, end = 0; first < job->nfresh; first = end) {
    while (end < job->nfresh && GCAOwnerOf(job, job->fresh[end]) == GCAOwnerOf(job, job->fresh[first])) end++;
    PetscCall(PetscArrayzero(load, level->nrounds + end - first));
    Deal deal = {.count = end - first, .cluster = job->fresh + first, .even_rounds = even_rounds, .load = load};

    DealOut(level, &deal);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cluster's rivals are those that it has a block with, and those that it shares a neighbour with. */
static PetscErrorCode ChooseTurn(const Level *level, PetscInt c, PetscInt earliest)
{
  const GCAFactorJob  *job  = level->job;
  const GCAArenaMark   mark = GCAArenaGetMark(job->team.arena);
  const GCABlockLinks *row  = &job->row[c];
  const PetscInt      *neighbour;
  const PetscInt       nneighbours = GCAEliminationPartners(job, c, &neighbour);
  PetscInt             capacity    = row->count;
  PetscInt             count       = 0;
  PetscInt            *rival;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < nneighbours; i++) capacity += GCAPartnerCount(&job->neighbours, neighbour[i]);
  PetscCall(GCAArenaTake(job->team.arena, capacity, &rival));
  for (PetscInt l = 0; l < row->count; l++) rival[count++] = row->link[l].partner;
  for (PetscInt i = 0; i < nneighbours; i++) {
    const PetscInt *second;
    const PetscInt  nsecond = GCAPartnersOf(&job->neighbours, neighbour[i], &second);

    for (PetscInt j = 0; j < nsecond; j++) rival[count++] = second[j];
  }
  level->turn[c] = GCAFirstFreeTurn(earliest, count, rival, level->turn);
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepTask(void *ctx, PetscInt task, GCAArena *arena)
{
  const Level   *level    = ctx;
  const PetscInt position = level->first_of_turn + task;

  return GCATakeStep(level->job, arena, &level->job->record[position],
                     &level->parcel[position - level->first_of_round]);
}

/* To each process that owns one of the cluster's partners. */
static PetscErrorCode Send(const Level *level, PetscInt c, GCAParcel *parcel)
{
  GCAFactorJob        *job = level->job;
  const GCABlockLinks *row = &job->row[c];

  PetscFunctionBegin;
  for (PetscInt l = 0; l < row->count; l++) {
    const PetscMPIInt peer = GCAOwnerOf(job, row->link[l].partner);
    void             *letter;

    if (peer == job->partition.process || level->addressed[peer]) continue;
    level->addressed[peer] = true;
    PetscCall(GCAMailWrite(&job->mail, peer, parcel->bytes, &letter));
    PetscCall(PetscMemcpy(letter, parcel->data, parcel->bytes));
  }
  for (PetscInt l = 0; l < row->count; l++) level->addressed[GCAOwnerOf(job, row->link[l].partner)] = false;
  PetscCall(GCAParcelDestroy(parcel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists this process's clusters of a round that have unknowns, turn by turn. */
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
  PetscCall(PetscCalloc4(job->tree.nclusters, &level->round, job->tree.nclusters, &level->turn, job->nfresh,
                         &level->list, job->mail.size, &level->addressed));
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
