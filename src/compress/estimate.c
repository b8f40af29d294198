/* The error reached, from a sample of exact rows.

   A row's errors are grouped in rings of doubling distance. The errors of one ring belong to blocks with about as many
   rows as there are unknowns within that distance, and their rank is a few; so such a block's norm is about that of the
   row's part, times the root of that count over the rank. Errors of one sign, as quadrature makes them, show in the
   row's sum instead. */
#include "base/dense.h"
#include "base/error.h"
#include "compress/compress.h"
#include "operator/plan.h"

enum {
  SAMPLES     = 16,
  RINGS       = 48,
  NORMS       = 2, /* plain and scaled */
  POWER_STEPS = 3,
  CHUNK       = 2048 /* columns filled at a time */
};

static const PetscReal ERROR_RANK = 16;

typedef struct {
  PetscReal count[RINGS], squares[NORMS][RINGS];
  PetscReal sum[NORMS][2]; /* real and imaginary part */
  PetscReal moduli;        /* their sum, times the row's scale */
} RowErrors;

typedef struct {
  GCAOperator     *op;
  const GCASource *source;
  GCAArena         arena;
  PetscInt         first[2], count[2]; /* this rank's part of the user's vectors */
  PetscInt         nrows, row[SAMPLES];
  PetscScalar     *vector[2];
  PetscReal        point_unit; /* the width of the first ring around a row that is a point */
} Estimate;

static PetscReal Scale(const Estimate *e, GCASide s, int norm, PetscInt index)
{
  return norm ? e->source->side[s].scale[index / e->source->side[s].bs] : 1;
}

/* Takes a side's two products to the next factors: scaled, normalised, conjugated and scaled again. */
static PetscErrorCode Rescale(const Estimate *e, GCASide s, PetscReal length[NORMS])
{
  const PetscInt n = e->count[s];

  PetscFunctionBegin;
  for (int norm = 0; norm < NORMS; norm++) {
    PetscScalar *v = e->vector[s] + (size_t)norm * n;

    length[norm] = 0;
    for (PetscInt i = 0; i < n; i++) length[norm] += GCAAbsSquared(v[i] *= Scale(e, s, norm, e->first[s] + i));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, length, NORMS, MPIU_REAL, MPI_SUM, e->op->comm));
  for (int norm = 0; norm < NORMS; norm++) {
    PetscScalar *v = e->vector[s] + (size_t)norm * n;

    length[norm] = PetscSqrtReal(length[norm]);
    for (PetscInt i = 0; length[norm] > 0 && i < n; i++)
      v[i] = PetscConj(v[i]) * (Scale(e, s, norm, e->first[s] + i) / length[norm]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lower bounds, by power iteration from a vector with both a smooth and a rough part. */
static PetscErrorCode EstimateNorms(const Estimate *e, PetscReal norm[NORMS])
{
  const PetscInt *n = e->count;

  PetscFunctionBegin;
  for (int k = 0; k < NORMS; k++)
    for (PetscInt i = 0; i < n[GCA_COLS]; i++) {
      const PetscInt j = e->first[GCA_COLS] + i;

      e->vector[GCA_COLS][(size_t)k * n[GCA_COLS] + i] =
        e->source->side[GCA_COLS].strength[j / e->source->side[GCA_COLS].bs] *
        ((PetscReal)((uint32_t)j * 0x9e3779b1U >> 16) / 16384 - 1);
    }
  PetscCall(Rescale(e, GCA_COLS, norm));
  for (int step = 0; step < 2 * POWER_STEPS; step++) {
    const GCASide to = step % 2 ? GCA_COLS : GCA_ROWS, from = GCAOtherSide(to);

    for (size_t k = 0; k < NORMS; k++)
      PetscCall(GCAOperatorApply(e->op, to == GCA_ROWS ? GCA_APPLY : GCA_APPLY_TRANSPOSE, 1,
                                 e->vector[from] + k * n[from], n[from], e->vector[to] + k * n[to], n[to]));
    PetscCall(Rescale(e, to, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows spread over the tree, and those of the smallest and the largest element. */
static void ChooseRows(Estimate *e)
{
  const GCASourceSide *side       = &e->source->side[GCA_ROWS];
  const PetscInt       n          = GCASourceSize(e->source, GCA_ROWS);
  PetscInt             extreme[2] = {0, 0};

  for (PetscInt node = 0; node < side->nodes; node++) {
    if (side->strength[node] < side->strength[extreme[0]]) extreme[0] = node;
    if (side->strength[node] > side->strength[extreme[1]]) extreme[1] = node;
  }
  for (PetscInt k = 0; k < SAMPLES; k++) {
    const PetscInt row =
      k < 2 ? extreme[k] * side->bs : e->op->tree.index[GCA_ROWS][(PetscInt64)n * (2 * k - 3) / (2 * SAMPLES - 4)];
    PetscInt known = 0;

    while (known < e->nrows && e->row[known] != row) known++;
    if (known == e->nrows) e->row[e->nrows++] = row;
  }
}

static void AddError(const Estimate *e, PetscInt i, PetscInt j, PetscScalar error, RowErrors *errors)
{
  const GCASourceSide *rows = &e->source->side[GCA_ROWS], *cols = &e->source->side[GCA_COLS];
  const GCABox        *own = &rows->box[i / rows->bs], *other = &cols->box[j / cols->bs];
  const PetscReal      unit = GCABoxDiameter(own) > 0 ? GCABoxDiameter(own) : e->point_unit;
  const int            ring = unit > 0 ? PetscMin(ilogb(1 + GCABoxDistance(own, other) / unit), RINGS - 1) : 0;

  errors->count[ring]++;
  errors->moduli += PetscAbsScalar(error) * rows->scale[i / rows->bs];
  for (int norm = 0; norm < NORMS; norm++) {
    const PetscScalar scaled = error * Scale(e, GCA_ROWS, norm, i) * Scale(e, GCA_COLS, norm, j);

    errors->squares[norm][ring] += GCAAbsSquared(scaled);
    errors->sum[norm][0] += PetscRealPart(scaled);
    errors->sum[norm][1] += PetscImaginaryPart(scaled);
  }
}

/* vector[GCA_COLS] holds the operator's rows. */
static PetscErrorCode CompareRows(Estimate *e, PetscReal tolerance, RowErrors errors[])
{
  PetscInt    *cols;
  PetscScalar *exact;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(&e->arena, CHUNK, &cols));
  PetscCall(GCAArenaTake(&e->arena, SAMPLES * CHUNK, &exact));
  for (PetscInt first = 0; first < e->count[GCA_COLS]; first += CHUNK) {
    const PetscInt     count = PetscMin(CHUNK, e->count[GCA_COLS] - first);
    const GCAArenaMark mark  = GCAArenaGetMark(&e->arena);

    for (PetscInt j = 0; j < count; j++) cols[j] = e->first[GCA_COLS] + first + j;
    PetscCall(e->source->fill_block(
      e->source, &(GCABlockRequest){e->nrows, count, e->row, cols, tolerance, .values = exact, .ld = count},
      &e->arena));
    GCAArenaRewind(&e->arena, mark);
    for (PetscInt k = 0; k < e->nrows; k++)
      for (PetscInt j = 0; j < count; j++)
        AddError(e, e->row[k], cols[j],
                 exact[k * count + j] - e->vector[GCA_COLS][(size_t)k * e->count[GCA_COLS] + first + j], &errors[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal NormFromRow(const Estimate *e, const RowErrors *errors, int norm)
{
  const PetscReal rows_a_column =
    (PetscReal)GCASourceSize(e->source, GCA_ROWS) / (PetscReal)GCASourceSize(e->source, GCA_COLS);
  PetscReal within = 0, squares = 0;

  for (int ring = 0; ring < RINGS; ring++) {
    within += errors->count[ring];
    squares += errors->squares[norm][ring] * PetscMax(1, within * rows_a_column / ERROR_RANK);
  }
  return PetscSqrtReal(
    PetscMax(squares, rows_a_column * (PetscSqr(errors->sum[norm][0]) + PetscSqr(errors->sum[norm][1]))));
}

/* That of a column's support, or among points alone a length below their usual distance. */
static PetscReal ChoosePointUnit(const GCASourceSide *cols)
{
  GCABox all = GCABoxEmpty();

  if (GCABoxDiameter(&cols->box[0]) > 0) return GCABoxDiameter(&cols->box[0]);
  for (PetscInt j = 0; j < cols->nodes; j++) GCABoxAddBox(&all, &cols->box[j]);
  return GCABoxDiameter(&all) / (PetscReal)cols->nodes;
}

static PetscErrorCode Allocate(Estimate *e)
{
  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    PetscCall(GCAArenaTake(&e->arena, (size_t)SAMPLES * e->count[s], &e->vector[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Estimate *e, PetscReal rtol, PetscReal error[NORMS])
{
  RowErrors errors[SAMPLES] = {0};
  PetscReal norm[NORMS]     = {1, 1};

  PetscFunctionBegin;
  GCACallOnAll(e->op->comm, Allocate(e));
  if (e->source->promise == GCA_PROMISE_NORMWISE) PetscCall(EstimateNorms(e, norm));
  ChooseRows(e);
  e->point_unit = ChoosePointUnit(&e->source->side[GCA_COLS]);
  for (PetscInt k = 0; k < e->nrows; k++)
    for (PetscInt i = 0; i < e->count[GCA_ROWS]; i++)
      e->vector[GCA_ROWS][(size_t)k * e->count[GCA_ROWS] + i] = e->first[GCA_ROWS] + i == e->row[k];
  PetscCall(GCAOperatorApply(e->op, GCA_APPLY_TRANSPOSE, e->nrows, e->vector[GCA_ROWS], e->count[GCA_ROWS],
                             e->vector[GCA_COLS], e->count[GCA_COLS]));
  GCACallOnAll(e->op->comm, CompareRows(e, PetscMax(rtol / 100, 1e-14), errors));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, errors, SAMPLES * (int)(sizeof(RowErrors) / sizeof(PetscReal)), MPIU_REAL,
                             MPI_SUM, e->op->comm));
  for (int k = 0; k < NORMS; k++) {
    for (PetscInt i = 0; i < e->nrows; i++)
      error[k] = PetscMax(error[k],
                          e->source->promise == GCA_PROMISE_ROWWISE ? errors[i].moduli : NormFromRow(e, &errors[i], k));
    if (error[k] > 0) error[k] /= norm[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAEstimateError(GCAOperator *op, const GCASource *source, PetscReal rtol, PetscReal *unscaled,
                                PetscReal *scaled)
{
  Estimate e = {
    .op = op, .source = source, .count = {op->plan->link[GCA_ROWS].nlocal, op->plan->link[GCA_COLS].nlocal}};
  PetscReal      error[NORMS] = {0, 0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(e.count, e.first, 2, MPIU_INT, MPI_SUM, op->comm));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) e.first[s] -= e.count[s];
  ierr = Run(&e, rtol, error);
  PetscCall(GCAArenaDestroy(&e.arena));
  PetscCall(ierr);
  *unscaled = error[0];
  *scaled   = error[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
