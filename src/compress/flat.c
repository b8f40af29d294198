/* The paper's H-matrices. All far blocks of a row cluster share their left factor: the Green factor itself for `green`,
   and its interpolation for `hybrid`, where the right factor is the pivots' rows. */
#include "compress/green.h"

PetscErrorCode GCAStoreLowRank(const GCAJob *job, PetscInt c, PetscInt npartners, const PetscInt partners[],
                               PetscInt rank, PetscInt cols, PetscScalar left[], PetscScalar right[], GCAArena *arena,
                               GCABlockRow *block_row)
{
  const PetscInt  rows      = job->tree->cluster[c].size[GCA_ROWS];
  const PetscReal tolerance = job->budget[GCA_ROWS][c].tolerance / 4;
  PetscReal      *norm;

  PetscCall(GCAArenaTake(arena, rank, &norm));
  for (PetscInt k = 0; k < rank; k++) {
    PetscScalar    *u = left + (size_t)k * rows, *v = right + (size_t)k * cols;
    const PetscReal length  = PetscSqrtReal(PetscRealPart(job->dense->dot(rows, u, u))),
                    inverse = length > 0 ? 1 / length : 0;

    job->dense->scale(1, rows, &inverse, NULL, u, rows);
    job->dense->scale(1, cols, &length, NULL, v, cols);
    norm[k] = PetscSqrtReal(PetscRealPart(job->dense->dot(cols, v, v)));
  }
  *block_row = (GCABlockRow){.kind = GCA_BLOCK_ROW_LOW_RANK, .side = GCA_ROWS, .cluster = c};
  PetscCall(GCAJobPack(job, &(GCAUnpacked){rank, rows, rows, left, norm, tolerance}, &block_row->left));
  return GCAJobStoreBlockRow(job, npartners, partners, &(GCAUnpacked){rank, cols, cols, right, NULL, tolerance},
                             block_row);
}

typedef struct {
  const GCAJob *job;
  GCAArena     *arena;
  PetscInt      c, npartners, *partners;
  GCAEntries    all; /* the cluster's rows, and its partners' columns */
  GCABlockRow  *block_row;
} FarRow;

static PetscErrorCode BuildHybrid(const FarRow *row)
{
  GCAInterpolation in     = {.count = row->all.nown, .indices = row->all.own};
  GCAEntries       sample = row->all;
  PetscInt        *pivots;
  PetscScalar     *right;

  PetscCall(GCAInterpolate(row->job, GCA_ROWS, row->c, row->arena, &in));
  PetscCall(GCAArenaTake(row->arena, in.rank, &pivots));
  for (PetscInt k = 0; k < in.rank; k++) pivots[k] = in.indices[in.position[k]];
  sample.nown = in.rank;
  sample.own  = pivots;
  PetscCall(GCAArenaTake(row->arena, (size_t)in.rank * sample.nother, &right));
  PetscCall(GCAJobFill(row->job, sample, right, sample.nother, row->arena));
  return GCAStoreLowRank(row->job, row->c, row->npartners, row->partners, in.rank, sample.nother, in.et, right,
                         row->arena, row->block_row);
}

/* Here the quadrature itself must converge. Its error falls like rho^(-2 m), for the Bernstein ellipse around a face
   that reaches the nearer of the cluster and its far field; so the box lies midway between them. The constant allows
   for a derivative on the cluster's side, as K' has, which makes the error some twenty times larger. */
static PetscInt ChooseGreenBox(const FarRow *row, PetscReal *delta)
{
  const GCAJob   *job      = row->job;
  const PetscReal diameter = GCABoxDiameter(&job->tree->box[GCA_ROWS][row->c]),
                  reach    = job->budget[GCA_ROWS][row->c].reach;

  *delta = job->settings.delta > 0 && diameter > 0 ? job->settings.delta * diameter
           : diameter > 0                          ? PetscMin(reach / 2, diameter)
                                                   : reach / 2;
  if (job->settings.order > 0) return job->settings.order;
  const PetscReal half_side = diameter / 2 + *delta, gap = PetscMax(PetscMin(*delta, reach - *delta) / half_side, 0.1);

  return (PetscInt)PetscCeilReal(PetscLogReal(400 / row->all.tolerance) /
                                   (2 * PetscLogReal(gap + PetscSqrtReal(1 + gap * gap))) +
                                 job->source->wavenumber * half_side);
}

static PetscErrorCode FillTransposedFactor(const FarRow *row, GCAGreenRequest request, PetscInt rank,
                                           PetscScalar **factor)
{
  PetscCall(GCAArenaTake(row->arena, (size_t)rank * request.count, factor));
  const GCAArenaMark mark = GCAArenaGetMark(row->arena);

  PetscCall(GCAJobFillGreen(row->job, &request, row->arena));
  GCATranspose(request.count, rank, request.values, request.ld, *factor, request.count);
  GCAArenaRewind(row->arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildGreen(const FarRow *row)
{
  const GCAJob   *job = row->job;
  GCAGreenSurface surface;
  PetscReal       delta;
  const PetscInt  order = ChooseGreenBox(row, &delta);
  PetscScalar    *left, *right;

  PetscCall(
    GCAGreenSurfaceCreate(job->source->dim, &job->tree->box[GCA_ROWS][row->c], delta, order, row->arena, &surface));
  const PetscInt rank = job->source->green_terms * surface.npoints;

  /* An order that the user chose is kept, even where the entries would be fewer. */
  if (job->settings.order <= 0 && rank >= row->all.nown)
    return GCABuildNearBlockRow(job, row->c, row->npartners, row->partners, row->all.tolerance, 0, row->arena,
                                row->block_row);
  PetscCall(FillTransposedFactor(row,
                                 (GCAGreenRequest){.side      = GCA_ROWS,
                                                   .count     = row->all.nown,
                                                   .indices   = row->all.own,
                                                   .surface   = &surface,
                                                   .tolerance = row->all.tolerance},
                                 rank, &left));
  PetscCall(FillTransposedFactor(row,
                                 (GCAGreenRequest){.side      = GCA_COLS,
                                                   .outer     = PETSC_TRUE,
                                                   .count     = row->all.nother,
                                                   .indices   = row->all.other,
                                                   .surface   = &surface,
                                                   .tolerance = row->all.tolerance},
                                 rank, &right));
  return GCAStoreLowRank(job, row->c, row->npartners, row->partners, rank, row->all.nother, left, right, row->arena,
                         row->block_row);
}

static PetscErrorCode FlatTask(void *ctx, PetscInt c, GCAArena *arena)
{
  FarRow        row = *(const FarRow *)ctx;
  const GCAJob *job = row.job;
  PetscInt     *cols;

  if (!GCAOwns(job->partition, c)) return PETSC_SUCCESS;
  row.arena = arena;
  row.c     = c;
  row.block_row += c;
  PetscCall(GCAJobListKept(job, &job->blocks.far[GCA_ROWS], c, arena, &row.npartners, &row.partners));
  if (!row.npartners) return PETSC_SUCCESS;
  row.all = (GCAEntries){.side      = GCA_ROWS,
                         .nown      = job->tree->cluster[c].size[GCA_ROWS],
                         .own       = GCATreeIndices(job->tree, GCA_ROWS, c),
                         .tolerance = GCAFarEntryTolerance(job, GCA_ROWS, c)};
  PetscCall(GCAJobListUnknowns(job, GCA_COLS, row.npartners, row.partners, arena, &row.all.nother, &cols));
  row.all.other = cols;
  return job->settings.method == GCA_METHOD_GREEN ? BuildGreen(&row) : BuildHybrid(&row);
}

PetscErrorCode GCABuildFlatFarField(GCAJob *job)
{
  FarRow common = {.job = job};

  PetscFunctionBegin;
  PetscCall(GCAOperatorAddBlockRows(job->op, job->tree->nclusters, &common.block_row));
  PetscCall(GCATeamRun(&job->team, job->tree->nclusters, FlatTask, &common));
  PetscFunctionReturn(PETSC_SUCCESS);
}
