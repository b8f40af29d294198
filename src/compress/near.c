/* The near field: blocks whose entries are stored as they are. */
#include "compress/error_model.h"
#include <string.h>

static PetscBool IsZero(PetscInt rows, PetscInt cols, const PetscScalar *a, PetscInt ld)
{
  for (PetscInt i = 0; i < rows; i++)
    for (PetscInt j = 0; j < cols; j++)
      if (a[(size_t)i * ld + j] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Some kernels vanish within each flat face of a body. The blocks that are kept move to the left. */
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
  const PetscBool diagonal = (PetscBool)(job->tree->nsides == 1 && npartners && partners[0] == c);
  const PetscInt  rows     = job->tree->cluster[c].size[GCA_ROWS];
  const PetscReal rounding = job->settings.method == GCA_METHOD_DENSE ? 0 : GCA_NEAR_ROUNDING;
  PetscInt        cols, *indices;
  PetscScalar    *values;

  PetscCall(GCAJobListUnknowns(job, GCA_COLS, npartners, partners, arena, &cols, &indices));
  const GCAEntries entries = {.side      = GCA_ROWS,
                              .nown      = rows,
                              .nother    = cols,
                              .own       = GCATreeIndices(job->tree, GCA_ROWS, c),
                              .other     = indices,
                              .tolerance = tolerance,
                              .lower     = diagonal,
                              .allowed   = allowed,
                              .purpose   = allowed > 0 ? GCA_FOR_NEAR_FIELD : GCA_FOR_ANY};

  PetscCall(GCAArenaTake(arena, (size_t)rows * cols, &values));
  PetscCall(GCAJobFill(job, entries, values, cols, arena));
  if (diagonal)
    for (PetscInt i = 0; i < rows; i++) values[(size_t)i * cols + i] /= 2;
  GCAUnpacked shape = {.rows      = rows,
                       .cols      = cols,
                       .ld        = cols,
                       .values    = values,
                       .tolerance = rounding * job->budget[GCA_ROWS][c].tolerance,
                       .relative  = rounding * job->model->near_rounding_share * job->settings.rtol};

  DropZeroBlocks(job, &npartners, partners, values, &shape);
  *block_row = (GCABlockRow){.kind = GCA_BLOCK_ROW_NEAR, .side = GCA_ROWS, .cluster = c};
  return GCAJobStoreBlockRow(job, npartners, partners, &shape, block_row);
}

typedef struct {
  const GCAJob *job;
  GCABlockRow  *block_row;
} NearField;

static PetscErrorCode NearTask(void *ctx, PetscInt task, GCAArena *arena)
{
  const NearField *near = ctx;
  const GCAJob    *job  = near->job;
  const PetscInt   c    = job->partition->present[task];
  PetscInt         count, *kept;

  if (!GCATreeIsLeaf(job->tree, c) || !GCAOwns(job->partition, c)) return PETSC_SUCCESS;
  PetscCall(GCAJobListKept(job, &job->blocks.near, c, arena, &count, &kept));
  const PetscReal allowed   = job->model->near_entry_tolerance(job, c);
  const PetscReal tolerance = PetscMin(allowed, GCA_LOOSEST_NEAR_ENTRY);

  return GCABuildNearBlockRow(job, c, count, kept, tolerance, allowed, arena, &near->block_row[task]);
}

PetscErrorCode GCABuildNearField(GCAJob *job)
{
  NearField near = {job, NULL};

  PetscFunctionBegin;
  PetscCall(GCAOperatorAddBlockRows(job->op, job->partition->npresent, &near.block_row));
  PetscCall(GCATeamRun(&job->team, job->partition->npresent, NearTask, &near));
  PetscFunctionReturn(PETSC_SUCCESS);
}
