/* The paper's H-matrices. All far blocks of a row cluster share their left factor: the Green factor itself for `green`,
   and its interpolation for `hybrid`, where the right factor is the pivots' rows. */
#include "compress/green.h"
#include "compress/interpolate.h"

/* The order is chosen as if the box were at least this far from the cluster and its far field, relative to half its
   side. A box that the user has put closer would otherwise need any number of points. */
static const PetscReal SMALLEST_GAP = 0.1;

/* The far blocks of the row cluster c. */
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

/* Here the quadrature itself must converge, so the box lies midway between the cluster and its far field. */
static PetscReal ChooseDelta(const FarRow *row)
{
  const GCAJob   *job      = row->job;
  const PetscReal diameter = GCABoxDiameter(&job->tree->box[GCA_ROWS][row->c]);
  const PetscReal midway   = job->budget[GCA_ROWS][row->c].distance / 2;

  if (!(diameter > 0)) return midway;
  return job->settings.delta > 0 ? job->settings.delta * diameter : PetscMin(midway, diameter);
}

/* The error of order m falls like rho^(-2 m), for the Bernstein ellipse around a face that passes through the nearer of
   the cluster and its far field. */
static PetscInt ChooseOrder(const FarRow *row, PetscReal delta)
{
  const GCAJob *job = row->job;

  if (job->settings.order > 0) return job->settings.order;
  const PetscReal half_side  = GCABoxDiameter(&job->tree->box[GCA_ROWS][row->c]) / 2 + delta;
  const PetscReal outside    = job->budget[GCA_ROWS][row->c].distance - delta;
  const PetscReal gap        = PetscMax(PetscMin(delta, outside) / half_side, SMALLEST_GAP);
  const PetscReal rho        = gap + PetscSqrtReal(1 + gap * gap);
  const PetscReal for_digits = PetscLogReal(GCA_GREEN_ERROR_CONSTANT / row->all.tolerance) / (2 * PetscLogReal(rho));
  const PetscReal for_waves  = job->source->wavenumber * half_side;

  return (PetscInt)PetscCeilReal(for_digits + for_waves);
}

/* The inner factor of the cluster's rows, or the outer factor of its partners' columns. */
static PetscErrorCode FillTransposedFactor(const FarRow *row, GCASide side, const GCAGreenSurface *surface,
                                           PetscInt rank, PetscScalar **factor)
{
  const PetscBool outer   = (PetscBool)(side == GCA_COLS);
  GCAGreenRequest request = {.side      = side,
                             .outer     = outer,
                             .count     = outer ? row->all.nother : row->all.nown,
                             .indices   = outer ? row->all.other : row->all.own,
                             .surface   = surface,
                             .tolerance = row->all.tolerance};

  PetscCall(GCAArenaTake(row->arena, (size_t)rank * request.count, factor));
  const GCAArenaMark mark = GCAArenaGetMark(row->arena);

  PetscCall(GCAJobFillGreen(row->job, &request, row->arena));
  GCATranspose(request.count, rank, request.values, request.ld, *factor, request.count);
  GCAArenaRewind(row->arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildGreen(const FarRow *row)
{
  const GCAJob   *job   = row->job;
  const GCABox   *box   = &job->tree->box[GCA_ROWS][row->c];
  const PetscReal delta = ChooseDelta(row);
  const PetscInt  order = ChooseOrder(row, delta);
  GCAGreenSurface surface;
  PetscScalar    *left, *right;

  PetscCall(GCAGreenSurfaceCreate(job->source->dim, box, delta, order, row->arena, &surface));
  const PetscInt rank = job->source->green_terms * surface.npoints;

  /* An order that the user chose is kept, even where the entries would be fewer. */
  if (job->settings.order <= 0 && rank >= row->all.nown)
    return GCABuildNearBlockRow(job, row->c, row->npartners, row->partners, row->all.tolerance, 0, row->arena,
                                row->block_row);
  PetscCall(FillTransposedFactor(row, GCA_ROWS, &surface, rank, &left));
  PetscCall(FillTransposedFactor(row, GCA_COLS, &surface, rank, &right));
  return GCAStoreLowRank(job, row->c, row->npartners, row->partners, rank, row->all.nother, left, right, row->arena,
                         row->block_row);
}

static PetscErrorCode FlatTask(void *ctx, PetscInt task, GCAArena *arena)
{
  FarRow         row = *(const FarRow *)ctx;
  const GCAJob  *job = row.job;
  const PetscInt c   = job->partition->present[task];
  PetscInt      *cols;

  if (!GCAOwns(job->partition, c)) return PETSC_SUCCESS;
  row.arena = arena;
  row.c     = c;
  row.block_row += task;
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
  PetscCall(GCAOperatorAddBlockRows(job->op, job->partition->npresent, &common.block_row));
  PetscCall(GCATeamRun(&job->team, job->partition->npresent, FlatTask, &common));
  PetscFunctionReturn(PETSC_SUCCESS);
}
