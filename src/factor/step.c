/* What is kept of a step for the solve, and what is sent of it to other processes. */
#include "factor/step.h"
#include <string.h>

/* An error in T counts as much as the rows of its inverse are long, which is about the root of the size of the diagonal
   block's rows. */
static PetscErrorCode WeighUnknowns(const GCAFactorJob *job, PetscInt c, GCAArena *arena, PetscReal **importance)
{
  const PetscInt n = job->size[c];
  PetscReal     *ones;

  PetscCall(GCAArenaTake(arena, n, importance));
  PetscCall(GCAArenaTake(arena, n, &ones));
  for (PetscInt i = 0; i < n; i++) {
    (*importance)[i] = 0;
    ones[i]          = 1;
  }
  job->kernels->peaks(n, n, job->row[c].diagonal, ones, ones, *importance, *importance);
  for (PetscInt i = 0; i < n; i++) (*importance)[i] = PetscMax(PetscSqrtReal((*importance)[i]), 1);
  return PETSC_SUCCESS;
}

/* M's step on a side is T^T, and minus the signs times the other side's panel. */
static PetscErrorCode PackSide(const GCAFactorJob *job, const GCAClusterStep *step, GCASide side,
                               const PetscScalar transform[], const PetscReal importance[], GCAArena *arena,
                               GCAStepRecord *record)
{
  GCAPackFunction   *pack      = GCA_SIMD_SELECT(job->settings->isa, GCAPack);
  const GCAArenaMark mark      = GCAArenaGetMark(arena);
  const PetscReal    tolerance = job->settings->tolerance;
  const PetscInt     n         = step->size;
  const PetscInt     width     = step->near_width;
  PetscScalar       *values;

  PetscCall(GCAArenaTake(arena, (size_t)n * n, &values));
  job->kernels->transpose(n, n, transform, n, PETSC_FALSE, PETSC_FALSE, values, n);
  GCAUnpacked matrix = {.rows = n, .cols = n, .ld = n, .values = values, .importance = importance};

  matrix.tolerance = GCA_FACTOR_TRANSFORM_ROUNDING * tolerance;
  PetscCall(pack(&job->result->pool, &matrix, &record->transform[side]));
  PetscCall(GCASignedPanel(job, step, side, arena, &values));
  matrix           = (GCAUnpacked){.rows = step->npivots, .cols = width, .ld = width, .values = values};
  matrix.tolerance = GCA_FACTOR_PANEL_ROUNDING * tolerance;
  PetscCall(pack(&job->result->pool, &matrix, &record->panel[side]));
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

/* Of the large products, which are most of the work. */
static PetscLogDouble CountFlops(const GCAFactorJob *job, const GCAClusterStep *step, const GCAClusterRows *rows)
{
  const double n               = (double)step->size;
  const double pivots          = (double)step->npivots;
  const double near            = (double)step->near_width;
  double       multiplications = 0;

  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    const double width           = (double)rows->width[side];
    const double gram            = n * n * (width - near) / 2;
    const double square_products = 6 * n * n * n; /* about, in choosing T */
    const double reduction       = (n - pivots) * n * width;
    const double panel           = pivots * n * near;
    const double schur           = pivots * near * near / 2;

    multiplications += gram + square_products + reduction + panel + schur;
  }
  return 2 * multiplications;
}

/* The pool is the job's only part that threads change, and it takes them in turn. */
static PetscErrorCode Record(const GCAFactorJob *job, const GCAClusterStep *step, GCAStepRecord *record)
{
  GCAPool *pool = (GCAPool *)&job->pool;

  record->nneighbours = step->nnear;
  PetscCall(GCAPoolTake(pool, step->nnear * sizeof(*record->neighbour), &record->neighbour));
  for (PetscInt i = 0; i < step->nnear; i++)
    record->neighbour[i] = (GCANeighbour){step->neighbour[i], (PetscBool)job->done[step->neighbour[i]]};
  PetscCall(GCAPoolTake(pool, step->npivots, &record->sign));
  memcpy(record->sign, step->sign, step->npivots);
  return PETSC_SUCCESS;
}

/* In a parcel the arrays follow the step, in this order. */
typedef struct {
  GCAClusterStep step;
  _Alignas(16) char arrays[];
} Written;

enum {
  ARRAYS = 6
};

typedef struct {
  void  *pointer[ARRAYS]; /* to the step's pointers */
  size_t bytes[ARRAYS];
} Arrays;

static Arrays ListArrays(const GCAFactorJob *job, GCAClusterStep *step)
{
  const size_t skeleton = (size_t)(step->size - step->npivots) * step->size * sizeof(PetscScalar);
  const size_t panel    = (size_t)step->npivots * step->near_width * sizeof(PetscScalar);
  const size_t second   = job->nsides - 1; /* 0 if the columns have no arrays of their own */

  return (Arrays){
    .pointer = {&step->skeleton[0], &step->skeleton[1], &step->panel[0], &step->panel[1], &step->neighbour,
                &step->sign},
    .bytes   = {skeleton, second * skeleton, panel, second * panel, step->nnear * sizeof(PetscInt), step->npivots}};
}

static bool OwnsAllNeighbours(const GCAFactorJob *job, const GCAClusterStep *step)
{
  for (PetscInt i = 0; i < step->nnear; i++)
    if (!GCAOwns(&job->partition, step->neighbour[i])) return false;
  return true;
}

/* The panels are most of a step, and are needed only where its neighbours are. */
static PetscErrorCode Write(const GCAFactorJob *job, GCAClusterStep step, GCAParcel *parcel)
{
  if (OwnsAllNeighbours(job, &step)) step.nnear = step.near_width = 0;
  const Arrays arrays = ListArrays(job, &step);
  size_t       bytes  = sizeof(Written);

  for (int a = 0; a < ARRAYS; a++) bytes += arrays.bytes[a];
  PetscCall(GCAParcelCreate(bytes, parcel));
  Written *written = parcel->data;
  char    *next    = written->arrays;

  written->step = step;
  for (int a = 0; a < ARRAYS; a++) {
    const void *array;

    memcpy(&array, arrays.pointer[a], sizeof(array));
    if (arrays.bytes[a]) memcpy(next, array, arrays.bytes[a]);
    next += arrays.bytes[a];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAFollowStep(const GCAFactorJob *job, const void *bytes, GCAArena *arena)
{
  const Written *written = bytes;
  GCAClusterStep step    = written->step;
  const Arrays   arrays  = ListArrays(job, &step);
  const char    *next    = written->arrays;
  GCAClusterRows rows;

  for (int a = 0; a < ARRAYS; a++) {
    memcpy(arrays.pointer[a], &next, sizeof(next));
    next += arrays.bytes[a];
  }
  PetscCall(GCAGatherRows(job, step.cluster, arena, &rows));
  return GCAApplyStep(job, &step, &rows, arena);
}

static bool ConcernsOthers(const GCAFactorJob *job, PetscInt c)
{
  for (PetscInt l = 0; l < job->row[c].count; l++)
    if (!GCAOwns(&job->partition, job->row[c].link[l].partner)) return true;
  return false;
}

PetscErrorCode GCATakeStep(const GCAFactorJob *job, GCAArena *arena, GCAStepRecord *record, GCAParcel *parcel)
{
  GCAClusterRows rows;
  GCAClusterStep step;
  PetscScalar   *transform[2];
  PetscReal     *importance;

  PetscCall(GCAGatherRows(job, record->cluster, arena, &rows));
  PetscCall(WeighUnknowns(job, record->cluster, arena, &importance));
  PetscCall(GCAChooseStep(job, &rows, arena, &step, transform, record));
  PetscCall(Record(job, &step, record));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++)
    PetscCall(PackSide(job, &step, side, transform[side], importance, arena, record));
  record->flops = CountFlops(job, &step, &rows);
  if (ConcernsOthers(job, step.cluster)) PetscCall(Write(job, step, parcel));
  return GCAApplyStep(job, &step, &rows, arena);
}
