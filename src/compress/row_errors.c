#include "compress/row_errors.h"
#include "operator/plan.h"

enum {
  CHUNK = 2048 /* columns filled at a time */
};

typedef struct {
  GCAOperator     *op;
  const GCASource *source;
  GCASampledRows  *rows;
  GCAArena         arena;
  PetscScalar     *unit, *stored; /* this process's parts of the rows' unit vectors, and of the operator's rows */
  PetscReal        point_width;   /* of the first ring around a row that is a point */
} Comparison;

static void AddRow(GCASampledRows *rows, PetscInt row)
{
  for (PetscInt k = 0; k < rows->count; k++)
    if (rows->row[k] == row) return;
  rows->row[rows->count++] = row;
}

/* Those of the smallest and the largest element, and rows spread evenly over the tree, which ends with the idle ones.
 */
static void ChooseRows(const Comparison *comparison)
{
  const GCASourceSide *side    = &comparison->source->side[GCA_ROWS];
  const PetscInt64     size    = (PetscInt64)(side->nodes - side->nidle) * side->bs;
  const PetscInt       spread  = GCA_SAMPLED_ROWS - 2;
  PetscInt             weakest = 0, strongest = 0;

  for (PetscInt node = 0; node < side->nodes; node++) {
    if (GCANodeIsIdle(side, node)) continue;
    if (side->strength[node] < side->strength[weakest] || GCANodeIsIdle(side, weakest)) weakest = node;
    if (side->strength[node] > side->strength[strongest]) strongest = node;
  }
  AddRow(comparison->rows, weakest * side->bs);
  AddRow(comparison->rows, strongest * side->bs);
  for (PetscInt k = 0; k < spread; k++) {
    const PetscInt64 position = size * (2 * k + 1) / (2 * spread);

    AddRow(comparison->rows, comparison->op->tree.index[GCA_ROWS][position]);
  }
}

/* That of a column's support, or among points alone a length below their usual distance. */
static PetscReal ChoosePointWidth(const GCASourceSide *cols)
{
  GCABox all = GCABoxEmpty();

  if (GCABoxDiameter(&cols->box[0]) > 0) return GCABoxDiameter(&cols->box[0]);
  for (PetscInt j = 0; j < cols->nodes; j++) GCABoxAddBox(&all, &cols->box[j]);
  return GCABoxDiameter(&all) / (PetscReal)cols->nodes;
}

static int RingOf(const Comparison *comparison, const GCABox *row, const GCABox *col)
{
  const PetscReal width = GCABoxDiameter(row) > 0 ? GCABoxDiameter(row) : comparison->point_width;

  return width > 0 ? PetscMin(ilogb(1 + GCABoxDistance(row, col) / width), GCA_ERROR_RINGS - 1) : 0;
}

static void AddError(const Comparison *comparison, PetscInt i, PetscInt j, PetscScalar exact, PetscScalar stored,
                     GCARowErrors *errors)
{
  const GCASourceSide *rows  = &comparison->source->side[GCA_ROWS];
  const GCASourceSide *cols  = &comparison->source->side[GCA_COLS];
  const int            ring  = RingOf(comparison, GCAUnknownBox(rows, i), GCAUnknownBox(cols, j));
  const PetscScalar    error = exact - stored;

  errors->count[ring]++;
  errors->moduli += PetscAbsScalar(error) * GCAUnknownScale(rows, GCA_SCALED_NORM, i);
  errors->norm += PetscAbsScalar(exact) * GCAUnknownScale(rows, GCA_SCALED_NORM, i);
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    const PetscScalar scaled = error * GCAUnknownScale(rows, norm, i) * GCAUnknownScale(cols, norm, j);

    errors->squares[norm][ring] += GCAAbsSquared(scaled);
    errors->sum[norm][0] += PetscRealPart(scaled);
    errors->sum[norm][1] += PetscImaginaryPart(scaled);
  }
}

/* In this process's columns. */
static PetscErrorCode CompareRows(Comparison *comparison, PetscReal tolerance)
{
  const GCAPlanLink *local = &comparison->op->plan->link[GCA_COLS];
  GCASampledRows    *rows  = comparison->rows;
  GCAArena          *arena = &comparison->arena;
  PetscInt          *cols;
  PetscScalar       *exact;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(arena, CHUNK, &cols));
  PetscCall(GCAArenaTake(arena, GCA_SAMPLED_ROWS * CHUNK, &exact));
  for (PetscInt first = 0; first < local->nlocal; first += CHUNK) {
    const PetscInt        count   = PetscMin(CHUNK, local->nlocal - first);
    const GCAArenaMark    mark    = GCAArenaGetMark(arena);
    const GCABlockRequest request = {.nrows     = rows->count,
                                     .ncols     = count,
                                     .rows      = rows->row,
                                     .cols      = cols,
                                     .tolerance = tolerance,
                                     .values    = exact,
                                     .ld        = count};

    for (PetscInt j = 0; j < count; j++) cols[j] = local->first + first + j;
    PetscCall(comparison->source->fill_block(comparison->source, &request, arena));
    GCAArenaRewind(arena, mark);
    for (PetscInt k = 0; k < rows->count; k++) {
      const PetscScalar *stored = comparison->stored + (size_t)k * local->nlocal + first;

      for (PetscInt j = 0; j < count; j++)
        AddError(comparison, rows->row[k], cols[j], exact[k * count + j], stored[j], &rows->errors[k]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareVectors(Comparison *comparison)
{
  const GCASampledRows *rows  = comparison->rows;
  const GCAPlanLink    *link  = comparison->op->plan->link;
  const size_t          nrows = link[GCA_ROWS].nlocal, ncols = link[GCA_COLS].nlocal;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(&comparison->arena, rows->count * nrows, &comparison->unit));
  PetscCall(GCAArenaTake(&comparison->arena, rows->count * ncols, &comparison->stored));
  for (PetscInt k = 0; k < rows->count; k++)
    for (PetscInt i = 0; i < link[GCA_ROWS].nlocal; i++)
      comparison->unit[k * nrows + i] = link[GCA_ROWS].first + i == rows->row[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Comparison *comparison, PetscReal tolerance)
{
  GCAOperator       *op    = comparison->op;
  GCASampledRows    *rows  = comparison->rows;
  const GCAPlanLink *link  = op->plan->link;
  const int          reals = GCA_SAMPLED_ROWS * (int)(sizeof(GCARowErrors) / sizeof(PetscReal));

  PetscFunctionBegin;
  ChooseRows(comparison);
  comparison->point_width = ChoosePointWidth(&comparison->source->side[GCA_COLS]);
  GCACallOnAll(op->comm, PrepareVectors(comparison));
  PetscCall(GCAOperatorApply(op, GCA_APPLY_TRANSPOSE, rows->count, comparison->unit, link[GCA_ROWS].nlocal,
                             comparison->stored, link[GCA_COLS].nlocal));
  GCACallOnAll(op->comm, CompareRows(comparison, tolerance));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, rows->errors, reals, MPIU_REAL, MPI_SUM, op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASampleRowErrors(GCAOperator *op, const GCASource *source, PetscReal tolerance, GCASampledRows *rows)
{
  Comparison     comparison = {.op = op, .source = source, .rows = rows};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *rows = (GCASampledRows){0};
  ierr  = Run(&comparison, tolerance);
  PetscCall(GCAArenaDestroy(&comparison.arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
