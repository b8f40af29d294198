#include "compress/job.h"

PetscErrorCode GCAJobGatherWeights(const GCAJob *job, GCASide side, PetscInt count, const PetscInt indices[],
                                   GCAArena *arena, PetscReal **weights)
{
  const PetscReal *weight = job->op->weight[GCATreeSide(job->tree, side)];

  PetscCall(GCAArenaTake(arena, count, weights));
  for (PetscInt i = 0; i < count; i++) (*weights)[i] = weight[indices[i]];
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobFill(const GCAJob *job, GCAEntries e, PetscScalar values[], PetscInt ld, GCAArena *arena)
{
  const GCAArenaMark mark    = GCAArenaGetMark(arena);
  GCABlockRequest    request = {e.nown, e.nother, e.own, e.other, e.tolerance, e.lower, values, ld, e.allowed};
  PetscReal         *left, *right;

  if (!e.nown || !e.nother) return PETSC_SUCCESS;
  if (e.side == GCA_COLS) {
    request = (GCABlockRequest){e.nother, e.nown, e.other, e.own, e.tolerance, PETSC_FALSE, NULL, e.nown, e.allowed};
    PetscCall(GCAArenaTake(arena, (size_t)e.nown * e.nother, &request.values));
  }
  PetscCall(job->source->fill_block(job->source, &request, arena));
  if (e.side == GCA_COLS) GCATranspose(e.nother, e.nown, request.values, e.nown, values, ld);
  for (PetscInt i = 0; e.lower && i < e.nown; i++)
    for (PetscInt j = i + 1; j < e.nown; j++) values[(size_t)i * ld + j] = 0;
  PetscCall(GCAJobGatherWeights(job, e.side, e.nown, e.own, arena, &left));
  PetscCall(GCAJobGatherWeights(job, GCAOtherSide(e.side), e.nother, e.other, arena, &right));
  job->dense->scale(e.nown, e.nother, left, right, values, ld);
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobListUnknowns(const GCAJob *job, GCASide side, PetscInt nclusters, const PetscInt clusters[],
                                  GCAArena *arena, PetscInt *count, PetscInt **indices)
{
  *count = 0;
  for (PetscInt p = 0; p < nclusters; p++) *count += job->tree->cluster[clusters[p]].size[side];
  PetscCall(GCAArenaTake(arena, *count, indices));
  for (PetscInt p = 0, next = 0; p < nclusters; p++) {
    const PetscInt *from = GCATreeIndices(job->tree, side, clusters[p]);

    for (PetscInt i = 0; i < job->tree->cluster[clusters[p]].size[side]; i++) (*indices)[next++] = from[i];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobListKept(const GCAJob *job, const GCAPartners *partners, PetscInt c, GCAArena *arena,
                              PetscInt *count, PetscInt **kept)
{
  const PetscBool symmetric = job->tree->nsides == 1 ? PETSC_TRUE : PETSC_FALSE;
  const PetscInt *all, nall = GCAPartnersOf(partners, c, &all);

  PetscCall(GCAArenaTake(arena, nall, kept));
  *count = 0;
  for (PetscInt p = 0; symmetric && p < nall; p++)
    if (all[p] == c) (*kept)[(*count)++] = c;
  for (PetscInt p = 0; p < nall; p++)
    if (!symmetric || (all[p] != c && GCAKeepsBlock(c, all[p]))) (*kept)[(*count)++] = all[p];
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobStoreBlockRow(const GCAJob *job, PetscInt npartners, const PetscInt partners[],
                                   const GCAUnpacked *values, GCABlockRow *block_row)
{
  if (!values->rows || !values->cols) return PETSC_SUCCESS;
  PetscCall(GCAPoolTake(&job->op->pool, npartners * sizeof(PetscInt), &block_row->partner));
  for (PetscInt p = 0; p < npartners; p++) block_row->partner[p] = partners[p];
  block_row->npartners = npartners;
  return GCAJobPack(job, values, &block_row->matrix);
}
