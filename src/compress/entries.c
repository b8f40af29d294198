/* Lists of unknowns, and their weighted entries. */
#include "compress/job.h"

PetscErrorCode GCAJobGatherWeights(const GCAJob *job, GCASide side, PetscInt count, const PetscInt indices[],
                                   GCAArena *arena, PetscReal **weights)
{
  const PetscReal *weight = job->op->weight[GCATreeSide(job->tree, side)];

  PetscCall(GCAArenaTake(arena, count, weights));
  for (PetscInt i = 0; i < count; i++) (*weights)[i] = weight[indices[i]];
  return PETSC_SUCCESS;
}

/* The source knows only blocks of rows by columns, so those of the columns' side are transposed. */
static PetscErrorCode FillTransposed(const GCAJob *job, GCAEntries e, PetscScalar values[], PetscInt ld,
                                     GCAArena *arena)
{
  GCABlockRequest request = {.nrows     = e.nother,
                             .ncols     = e.nown,
                             .rows      = e.other,
                             .cols      = e.own,
                             .tolerance = e.tolerance,
                             .ld        = e.nown,
                             .allowed   = e.allowed,
                             .purpose   = e.purpose};

  PetscCall(GCAArenaTake(arena, (size_t)e.nown * e.nother, &request.values));
  PetscCall(job->source->fill_block(job->source, &request, arena));
  job->dense->transpose(e.nother, e.nown, request.values, e.nown, values, ld);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobFill(const GCAJob *job, GCAEntries e, PetscScalar values[], PetscInt ld, GCAArena *arena)
{
  const GCAArenaMark    mark    = GCAArenaGetMark(arena);
  const GCABlockRequest request = {.nrows     = e.nown,
                                   .ncols     = e.nother,
                                   .rows      = e.own,
                                   .cols      = e.other,
                                   .tolerance = e.tolerance,
                                   .lower     = e.lower,
                                   .values    = values,
                                   .ld        = ld,
                                   .allowed   = e.allowed,
                                   .purpose   = e.purpose};
  PetscReal            *left, *right;

  if (!e.nown || !e.nother) return PETSC_SUCCESS;
  if (e.side == GCA_ROWS) PetscCall(job->source->fill_block(job->source, &request, arena));
  else PetscCall(FillTransposed(job, e, values, ld, arena));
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
