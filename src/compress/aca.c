/* Adaptive cross approximation with partial pivoting, block by block, and then truncation of each block's singular
   values.

   The crosses can miss any part of a block whose entries do not vary smoothly. So where nothing is known of the kernel,
   each block's remainder is sampled. A block that proves rough is read whole, and if one was missed grossly, so is the
   rest of the far field. */
#include "compress/aca_block.h"

/* The most entries that are read of a rough matrix: ten seconds, if entries are cheap. */
static const PetscReal MOST_OF_MATRIX = 0x1p30;

typedef struct {
  GCAJob        *job;
  GCABlockRow   *block_row;
  GCAAcaFinding *finding; /* for each block row */
  PetscInt      *first;   /* each cluster's first block row */
  PetscReal      share;   /* of each block that a second pass reads; 0 in the first */
} FarField;

/* The block of the clusters t and s is block row p. A second pass finds the same crosses as the first, and stores them
   only if it adds some. */
static PetscErrorCode BuildBlock(const FarField *far, PetscInt t, PetscInt s, PetscInt p, GCAArena *arena)
{
  const GCAJob     *job       = far->job;
  const PetscInt    npartners = far->first[t + 1] - far->first[t];
  const PetscReal   blocks    = (PetscReal)PetscMax(npartners, GCA_ACA_FEWEST_BLOCKS);
  GCABlockRow      *block_row = &far->block_row[p];
  GCAAcaBlock       block     = {.sum = {.job = job, .arena = arena, .cluster = {t, s}}};
  const GCACrosses *sum       = &block.sum;

  block.tolerance           = GCA_ACA_BLOCK_SHARE * job->budget[GCA_ROWS][t].tolerance / PetscSqrtReal(blocks);
  block.sum.entry_tolerance = GCA_ACA_ENTRY_SHARE * GCAFarEntryTolerance(job, GCA_ROWS, t);
  PetscCall(GCAAcaApproximate(&block));
  const PetscInt unchecked_rank = sum->rank;

  if (!job->source->envelope) PetscCall(GCAAcaRepair(&block, far->share, &far->finding[p]));
  if (block.dense) return GCABuildNearBlockRow(job, t, 1, &s, sum->entry_tolerance, 0, arena, block_row);
  if (far->share > 0 && sum->rank == unchecked_rank) return PETSC_SUCCESS;
  if (job->settings.recompress && sum->rank) PetscCall(GCAAcaTruncate(&block));
  return GCAStoreLowRank(job, t, 1, &s, sum->rank, sum->size[GCA_COLS], sum->factor[GCA_ROWS], sum->factor[GCA_COLS],
                         arena, block_row);
}

static PetscErrorCode AcaTask(void *ctx, PetscInt c, GCAArena *arena)
{
  const FarField *far = ctx;
  const GCAJob   *job = far->job;
  PetscInt        count, *kept;

  if (!GCAOwns(job->partition, c)) return PETSC_SUCCESS;
  PetscCall(GCAJobListKept(job, &job->blocks.far[GCA_ROWS], c, arena, &count, &kept));
  for (PetscInt p = 0; p < count; p++) {
    const GCAArenaMark mark     = GCAArenaGetMark(arena);
    const PetscInt     position = far->first[c] + p;

    if (!far->finding[position].read_whole) PetscCall(BuildBlock(far, c, kept[p], position, arena));
    GCAArenaRewind(arena, mark);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Allocate(FarField *far)
{
  const GCAJob  *job = far->job;
  const PetscInt n   = job->tree->nclusters;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 1, &far->first));
  for (PetscInt c = 0; c < n; c++) {
    far->first[c + 1] = far->first[c];
    if (GCAOwns(job->partition, c)) far->first[c + 1] += GCAPartnerCount(&job->blocks.far[GCA_ROWS], c);
  }
  PetscCall(PetscCalloc1(far->first[n], &far->finding));
  PetscCall(GCAOperatorAddBlockRows(job->op, far->first[n], &far->block_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(FarField *far)
{
  GCAJob        *job    = far->job;
  const MPI_Comm comm   = job->op->comm;
  const PetscInt n      = job->tree->nclusters;
  int            missed = 0;

  PetscFunctionBegin;
  GCACallOnAll(comm, Allocate(far));
  GCACallOnAll(comm, GCATeamRun(&job->team, n, AcaTask, far));
  for (PetscInt p = 0; p < far->first[n]; p++) missed |= far->finding[p].missed_grossly;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &missed, 1, MPI_INT, MPI_MAX, comm));
  if (!missed) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal entries =
    (PetscReal)GCASourceSize(job->source, GCA_ROWS) * (PetscReal)GCASourceSize(job->source, GCA_COLS);

  far->share             = MOST_OF_MATRIX / entries;
  job->report->unchecked = (PetscBool)(far->share < 1);
  job->phase             = "rough entries";
  GCACallOnAll(comm, GCATeamRun(&job->team, n, AcaTask, far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABuildAcaFarField(GCAJob *job)
{
  FarField       far = {.job = job};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Build(&far);
  PetscCall(PetscFree(far.first));
  PetscCall(PetscFree(far.finding));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
