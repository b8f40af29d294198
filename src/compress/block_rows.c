/* From a cluster's blocks to the block row that the operator stores. */
#include "compress/job.h"

/* The tolerance of a sampled source's bases and couplings holds for the sum of all rows' squares, and would often
   forbid floats. But an error that is relative to each number meets each row in proportion, and may be this share of
   rtol. */
static const PetscReal SAMPLED_ROUNDING_SHARE = 0.1;

PetscErrorCode GCAJobPack(const GCAJob *job, const GCAUnpacked *values, GCAPacked *matrix)
{
  GCAUnpacked unpacked = *values;

  if (job->source->sampled && job->settings.recompress)
    unpacked.relative = PetscMax(values->relative, SAMPLED_ROUNDING_SHARE * job->settings.rtol);
  return GCA_SIMD_SELECT(job->settings.isa, GCAPack)(&job->op->pool, &unpacked, matrix);
}

PetscErrorCode GCAJobListKept(const GCAJob *job, const GCAPartners *partners, PetscInt c, GCAArena *arena,
                              PetscInt *count, PetscInt **kept)
{
  const bool      symmetric = job->tree->nsides == 1;
  const PetscInt *all;
  const PetscInt  nall = GCAPartnersOf(partners, c, &all);

  PetscCall(GCAArenaTake(arena, nall, kept));
  *count = 0;
  for (PetscInt p = 0; p < nall; p++)
    if (symmetric && all[p] == c) (*kept)[(*count)++] = c;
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

PetscErrorCode GCAStoreLowRank(const GCAJob *job, PetscInt c, PetscInt npartners, const PetscInt partners[],
                               PetscInt rank, PetscInt cols, PetscScalar left[], PetscScalar right[], GCAArena *arena,
                               GCABlockRow *block_row)
{
  const PetscInt  rows      = job->tree->cluster[c].size[GCA_ROWS];
  const PetscReal tolerance = GCA_LOW_RANK_ROUNDING * job->budget[GCA_ROWS][c].tolerance;
  PetscReal      *norm;

  PetscCall(GCAArenaTake(arena, rank, &norm));
  for (PetscInt k = 0; k < rank; k++) {
    PetscScalar    *u       = left + (size_t)k * rows;
    PetscScalar    *v       = right + (size_t)k * cols;
    const PetscReal length  = GCAVectorNorm(job->dense, rows, u);
    const PetscReal inverse = length > 0 ? 1 / length : 0;

    job->dense->scale(1, rows, &inverse, NULL, u, rows);
    job->dense->scale(1, cols, &length, NULL, v, cols);
    norm[k] = GCAVectorNorm(job->dense, cols, v);
  }
  const GCAUnpacked left_factor = {
    .rows = rank, .cols = rows, .ld = rows, .values = left, .importance = norm, .tolerance = tolerance};
  const GCAUnpacked right_factor = {.rows = rank, .cols = cols, .ld = cols, .values = right, .tolerance = tolerance};

  *block_row = (GCABlockRow){.kind = GCA_BLOCK_ROW_LOW_RANK, .side = GCA_ROWS, .cluster = c};
  PetscCall(GCAJobPack(job, &left_factor, &block_row->left));
  return GCAJobStoreBlockRow(job, npartners, partners, &right_factor, block_row);
}
