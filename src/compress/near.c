#include "compress/job.h"
#include <string.h>

/* Near entries keep some digits even where the norm would allow none. */
static const PetscReal LOOSEST_NEAR_ENTRY = 1e-3;

static PetscBool IsZero(PetscInt rows, PetscInt cols, const PetscScalar *a, PetscInt ld)
{
  for (PetscInt i = 0; i < rows; i++)
    for (PetscInt j = 0; j < cols; j++)
      if (a[(size_t)i * ld + j] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The double layer vanishes within each flat face of a body. */
static void DropZeroBlocks(const GCAJob *job, PetscInt *npartners, PetscInt partners[], PetscScalar values[],
                           GCAUnpacked *shape)
{
  PetscInt kept = 0;

  shape->cols = 0;
  for (PetscInt p = 0, from = 0; p < *npartners; p++) {
    const PetscInt width = job->tree->cluster[partners[p]].size[GCA_COLS];

    if (!IsZero(shape->rows, width, values + from, shape->ld)) {
      for (size_t i = 0; from != shape->cols && i < (size_t)shape->rows; i++)
        memmove(values + i * shape->ld + shape->cols, values + i * shape->ld + from, width * sizeof(PetscScalar));
      partners[kept++] = partners[p];
      shape->cols += width;
    }
    from += width;
  }
  *npartners = kept;
}

PetscErrorCode GCABuildNearBlockRow(const GCAJob *job, PetscInt c, PetscInt npartners, PetscInt partners[],
                                    PetscReal tolerance, PetscReal allowed, GCAArena *arena, GCABlockRow *block_row)
{
  const PetscBool diagonal = job->tree->nsides == 1 && npartners && partners[0] == c ? PETSC_TRUE : PETSC_FALSE;
  const PetscInt  rows     = job->tree->cluster[c].size[GCA_ROWS];
  PetscInt        cols, *indices;
  PetscScalar    *values;

  PetscCall(GCAJobListUnknowns(job, GCA_COLS, npartners, partners, arena, &cols, &indices));
  PetscCall(GCAArenaTake(arena, (size_t)rows * cols, &values));
  PetscCall(GCAJobFill(
    job,
    (GCAEntries){GCA_ROWS, rows, cols, GCATreeIndices(job->tree, GCA_ROWS, c), indices, tolerance, diagonal, allowed},
    values, cols, arena));
  for (PetscInt i = 0; diagonal && i < rows; i++) values[(size_t)i * cols + i] /= 2;
  GCAUnpacked shape = {rows, cols,
                       cols, values,
                       NULL, job->settings.method == GCA_METHOD_DENSE ? 0 : 0.6 * job->budget[GCA_ROWS][c].tolerance};

  DropZeroBlocks(job, &npartners, partners, values, &shape);
  *block_row = (GCABlockRow){.kind = GCA_BLOCK_ROW_NEAR, .side = GCA_ROWS, .cluster = c};
  return GCAJobStoreBlockRow(job, npartners, partners, &shape, block_row);
}

typedef struct {
  const GCAJob *job;
  GCABlockRow  *block_row;
} NearField;

static PetscErrorCode NearTask(void *ctx, PetscInt c, GCAArena *arena)
{
  const NearField *near = ctx;
  const GCAJob    *job  = near->job;
  PetscInt         count, *kept;

  if (job->tree->cluster[c].second || !GCAOwns(job->partition, c)) return PETSC_SUCCESS;
  PetscCall(GCAJobListKept(job, &job->blocks.near, c, arena, &count, &kept));
  const PetscReal allowed = GCANearEntryTolerance(job, c);

  return GCABuildNearBlockRow(job, c, count, kept, PetscMin(allowed, LOOSEST_NEAR_ENTRY), allowed, arena,
                              &near->block_row[c]);
}

PetscErrorCode GCABuildNearField(GCAJob *job)
{
  NearField near = {job, NULL};

  PetscFunctionBegin;
  PetscCall(GCAOperatorAddBlockRows(job->op, job->tree->nclusters, &near.block_row));
  PetscCall(GCATeamRun(&job->team, job->tree->nclusters, NearTask, &near));
  PetscFunctionReturn(PETSC_SUCCESS);
}
