/* A matrix with null vectors n_k is factored as A + C, with C = sum of left_k right_k^T. In the scaled unknowns right_k
   is the conjugate of n_k, left_k the null vector of A^H or else n_k again, and both have the norm 1. So A + C is as
   well conditioned as A is on its range, and for b in that range its solution solves A x = b. */
#include "factor/couplings.h"

/* Of the null vector, as it is in the scaled unknowns, at a position of a layer. */
static PetscScalar ScaledEntry(const GCAFactorJob *job, GCASide side, size_t position)
{
  const GCANullLayers *null = &job->input->null;
  const PetscInt       u    = (PetscInt)(position % job->input->layout->N);

  if (side == GCA_ROWS && job->symmetry == GCA_UNSYMMETRIC && null->value[GCA_ROWS])
    return null->value[GCA_ROWS][position] / job->scale[GCA_ROWS][u];
  const PetscScalar entry = null->value[GCA_COLS][position] / job->scale[GCA_COLS][u];

  return side == GCA_COLS || job->symmetry == GCA_SYMMETRIC ? PetscConj(entry) : entry;
}

static bool Contains(const GCAFactorJob *job, PetscInt c, PetscInt leaf)
{
  const GCACluster *outer = &job->tree.cluster[c];
  const PetscInt    first = job->tree.cluster[leaf].first[GCA_ROWS];

  return outer->first[GCA_ROWS] <= first && first < outer->first[GCA_ROWS] + outer->size[GCA_ROWS];
}

/* A null vector's home is the smallest cluster that contains its support. inverse_norm[2 k + side] is of vector k. */
static void FindHomesAndNorms(const GCAFactorJob *job, PetscReal inverse_norm[])
{
  const GCANullLayers *null = &job->input->null;
  const size_t         n    = job->input->layout->N;
  PetscInt            *home = job->couplings->home;

  for (PetscInt k = 0; k < null->count; k++) home[k] = -1;
  for (PetscInt k = 0; k < 2 * null->count; k++) inverse_norm[k] = 0;
  for (size_t position = 0; position < null->nlayers * n; position++) {
    const PetscInt k = null->vector[position];

    if (k < 0) continue;
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
      const PetscInt leaf = job->leaf[side][position % n];

      if (home[k] < 0) home[k] = leaf;
      while (!Contains(job, home[k], leaf)) home[k] = job->tree.cluster[home[k]].father;
      inverse_norm[2 * k + side] += GCAAbsSquared(ScaledEntry(job, side, position));
    }
  }
  for (PetscInt k = 0; k < null->count; k++) home[k] = PetscMax(home[k], 0);
  for (PetscInt k = 0; k < 2 * null->count; k++)
    inverse_norm[k] = inverse_norm[k] > 0 ? 1 / PetscSqrtReal(inverse_norm[k]) : 0;
}

/* The null vectors of one layer on one leaf, in runs of unknowns that belong to the same. */
static PetscErrorCode AddLeafGenerators(GCAFactorJob *job, const PetscReal inverse_norm[], size_t layer_start,
                                        GCASide side, PetscInt leaf)
{
  const PetscInt    *unknown = GCAUnknownsOf(job, side, leaf);
  const PetscInt    *vector  = job->input->null.vector + layer_start;
  const PetscInt     size    = job->size[leaf];
  const GCAArenaMark mark    = GCAArenaGetMark(job->team.arena);
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(job->team.arena, size, &values));
  for (PetscInt first = 0, end = 0; first < size; first = end) {
    const PetscInt k = vector[unknown[first]];

    while (end < size && vector[unknown[end]] == k) end++;
    if (k < 0) continue;
    const PetscInt     number    = GCAPairGenerator(job->couplings, k, side);
    const GCASelection generator = {.cluster = GCA_GENERATORS, .count = 1, .first = number};

    for (PetscInt i = first; i < end; i++)
      values[i] = inverse_norm[2 * k + side] * ScaledEntry(job, side, layer_start + unknown[i]);
    PetscCall(GCAScatterGenerators(job, side, end - first, unknown + first, generator, values + first));
  }
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepLocalPart(const GCAFactorJob *job, const PetscReal inverse_norm[])
{
  const GCANullLayers *null       = &job->input->null;
  const PetscLayout    layout     = job->input->layout;
  const size_t         positions  = (size_t)null->nlayers * layout->n;
  GCACompletion       *completion = &job->result->completion;

  PetscFunctionBegin;
  completion->count   = null->count;
  completion->nlayers = null->nlayers;
  PetscCall(PetscCalloc4(positions, &completion->vector, positions, &completion->value[GCA_ROWS], positions,
                         &completion->value[GCA_COLS], null->count, &completion->product));
  for (size_t local = 0; local < positions; local++) {
    const PetscInt u        = layout->rstart + (PetscInt)(local % layout->n);
    const size_t   position = local / layout->n * layout->N + u;
    const PetscInt k        = null->vector[position];

    completion->vector[local] = k;
    if (k < 0) continue;
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
      completion->value[side][local] =
        inverse_norm[2 * k + side] * ScaledEntry(job, side, position) / job->scale[side][u];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAImportCompletion(GCAFactorJob *job)
{
  const GCANullLayers *null = &job->input->null;
  const GCAArenaMark   mark = GCAArenaGetMark(job->team.arena);
  PetscReal           *inverse_norm;

  PetscFunctionBegin;
  if (!null->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAArenaTake(job->team.arena, 2 * null->count, &inverse_norm));
  FindHomesAndNorms(job, inverse_norm);
  for (size_t layer = 0; layer < (size_t)null->nlayers; layer++)
    for (const PetscInt *leaf = job->fresh; leaf < job->fresh + job->nfresh; leaf++)
      for (GCASide side = GCA_ROWS; side <= GCA_COLS && GCAOwns(&job->partition, *leaf); side++)
        PetscCall(AddLeafGenerators(job, inverse_norm, layer * job->input->layout->N, side, *leaf));
  PetscCall(KeepLocalPart(job, inverse_norm));
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFactorizationAddCompletion(const GCAFactorization *factorization, GCAApplyMode mode,
                                             const PetscScalar x[], PetscScalar y[])
{
  const GCACompletion *completion = &factorization->completion;
  const GCASide        in         = mode == GCA_APPLY ? GCA_COLS : GCA_ROWS;
  const GCASide        out        = GCAOtherSide(in);
  const size_t         n          = factorization->nlocal;
  const size_t         positions  = completion->nlayers * n;

  PetscFunctionBegin;
  if (!completion->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(completion->product, completion->count));
  for (size_t position = 0; position < positions; position++)
    if (completion->vector[position] >= 0)
      completion->product[completion->vector[position]] += completion->value[in][position] * x[position % n];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, completion->product, (int)completion->count, MPIU_SCALAR, MPIU_SUM,
                             factorization->comm));
  for (size_t position = 0; position < positions; position++)
    if (completion->vector[position] >= 0)
      y[position % n] += completion->value[out][position] * completion->product[completion->vector[position]];
  PetscFunctionReturn(PETSC_SUCCESS);
}
