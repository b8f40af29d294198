/* Ruiz's scaling of the leaves' blocks: each sweep divides the rows and columns by the roots of their largest entries.
   It makes the tolerance mean the same for small cells as for large ones, whatever the user has scaled the matrix
   by. */
#include "factor/blocks.h"

enum {
  MOST_SWEEPS = 12 /* each halves the logarithm of the imbalance */
};

/* The sweeps end when no largest entry is further from 1 than this factor. Each cluster's own scaling does the rest. */
static const PetscReal BALANCED = 2;

/* Both arrays hold the sides one after the other, each in the tree's order. Under a symmetry there is one side. */
typedef struct {
  GCAFactorJob *job;
  PetscReal    *scale, *peak;
} Sweep;

typedef void BlockVisitor(const Sweep *sweep, PetscInt rows, PetscInt cols, PetscScalar values[], size_t first_row,
                          size_t first_col);

static size_t FirstPosition(const GCAFactorJob *job, GCASide side, PetscInt leaf)
{
  return (size_t)GCAKeptSide(job, side) * job->input->layout->N + job->tree.cluster[leaf].first[GCA_ROWS];
}

static void VisitBlocks(const Sweep *sweep, BlockVisitor *visit)
{
  const GCAFactorJob *job = sweep->job;

  for (const PetscInt *t = job->fresh; t < job->fresh + job->nfresh; t++) {
    const GCABlockLinks *row = &job->row[*t];

    if (row->diagonal)
      visit(sweep, job->size[*t], job->size[*t], row->diagonal, FirstPosition(job, GCA_ROWS, *t),
            FirstPosition(job, GCA_COLS, *t));
    for (PetscInt l = 0; l < row->count; l++) {
      const PetscInt      s    = row->link[l].partner;
      const GCABlockPair *pair = row->link[l].pair;

      if (pair->rows_of != *t) continue;
      for (GCASide side = GCA_ROWS; side < job->nsides; side++)
        visit(sweep, job->size[*t], job->size[s], GCAPairMatrix(job, pair, *t, s, side), FirstPosition(job, side, *t),
              FirstPosition(job, GCAOtherSide(side), s));
    }
  }
}

static void FindPeaks(const Sweep *sweep, PetscInt rows, PetscInt cols, PetscScalar values[], size_t first_row,
                      size_t first_col)
{
  sweep->job->kernels->peaks(rows, cols, values, sweep->scale + first_row, sweep->scale + first_col,
                             sweep->peak + first_row, sweep->peak + first_col);
}

static void ScaleBlock(const Sweep *sweep, PetscInt rows, PetscInt cols, PetscScalar values[], size_t first_row,
                       size_t first_col)
{
  sweep->job->dense->scale(rows, cols, sweep->scale + first_row, sweep->scale + first_col, values, cols);
}

/* Of the unscaled matrix, for this process's part of the user's layout. */
static PetscErrorCode KeepInversePeaks(const GCAFactorJob *job, const PetscReal peak[])
{
  const PetscLayout layout = job->input->layout;
  GCAFactorization *result = job->result;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    PetscCall(GCAPoolTake(&result->pool, layout->n * sizeof(PetscReal), &result->inverse_peak[side]));
    for (PetscInt u = layout->rstart; u < layout->rend; u++) {
      const PetscReal largest = peak[FirstPosition(job, side, job->leaf[side][u]) + job->position[side][u]];

      result->inverse_peak[side][u - layout->rstart] = largest > 0 ? 1 / largest : 0;
    }
  }
  result->inverse_peak[GCA_COLS] = result->inverse_peak[GCAKeptSide(job, GCA_COLS)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAEquilibrate(GCAFactorJob *job)
{
  GCAArena          *arena    = job->team.arena;
  const GCAArenaMark mark     = GCAArenaGetMark(arena);
  const PetscInt     n        = job->input->layout->N;
  const PetscInt     count    = job->nsides * n;
  Sweep              sweep    = {.job = job};
  PetscBool          balanced = PETSC_FALSE;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, GCAArenaTake(arena, 2 * (size_t)count, &sweep.scale));
  sweep.peak = sweep.scale + count;
  for (PetscInt i = 0; i < count; i++) sweep.scale[i] = 1;
  for (int done = 0; done < MOST_SWEEPS && !balanced; done++) {
    PetscCall(PetscArrayzero(sweep.peak, count));
    VisitBlocks(&sweep, FindPeaks);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sweep.peak, (int)count, MPIU_REAL, MPI_MAX, job->comm));
    if (done == 0) GCACallOnAll(job->comm, KeepInversePeaks(job, sweep.peak));
    balanced = PETSC_TRUE;
    for (PetscInt i = 0; i < count; i++) {
      if (sweep.peak[i] == 0) continue;
      if (sweep.peak[i] > BALANCED || sweep.peak[i] < 1 / BALANCED) balanced = PETSC_FALSE;
      sweep.scale[i] /= PetscSqrtReal(sweep.peak[i]);
    }
  }
  VisitBlocks(&sweep, ScaleBlock);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    for (PetscInt i = 0; i < n; i++)
      job->scale[side][job->unknown[side][i]] = sweep.scale[(size_t)GCAKeptSide(job, side) * n + i];
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}
