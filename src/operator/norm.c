/* The Frobenius norm, block by block. With the Gram matrices G = V^T D^2 conj(V) of the scaled bases, a block V_t S
   V_s^T has the squared norm sum (G_t^T S G_s) .* conj(S). The Gram matrices are nested as the bases are, and travel as
   a product's coefficients do. */
#include "base/dense.h"
#include "base/error.h"
#include "operator/plan.h"

/* What the scaling of the rows, or of the columns, makes of that side. A symmetric operator has two too. */
typedef struct {
  const GCAPlanSide *plan;
  const GCABasis    *basis;
  PetscScalar       *scale; /* |scaling| / (weight * largest), for each entry of the work vector */
  PetscReal          largest;
  GCASlots           slots;
  PetscScalar       *gram;
} Metric;

typedef struct {
  const GCAOperator *op;
  const GCADense    *dense;
  Metric             metric[2];
  GCAArena           arena;
} Norm;

static PetscErrorCode Unpack(Norm *norm, const GCAPacked *matrix, PetscScalar **values)
{
  PetscCall(GCAArenaTake(&norm->arena, (size_t)matrix->rows * matrix->cols, values));
  GCA_SIMD_SELECT(norm->op->isa, GCAUnpack)(matrix, *values);
  return PETSC_SUCCESS;
}

static void ScaleColumns(PetscInt rows, PetscInt cols, const PetscScalar scale[], PetscScalar values[], PetscInt ld)
{
  for (PetscInt i = 0; i < rows; i++)
    for (PetscInt j = 0; j < cols; j++) values[(size_t)i * ld + j] *= PetscRealPart(scale[j]);
}

static const PetscScalar *ScaleOf(const Metric *metric, PetscInt c)
{
  return metric->scale + metric->plan->entry_start[c];
}

/* Of a matrix whose columns are the unknowns of cluster c. */
static PetscErrorCode ScaledGram(Norm *norm, const Metric *metric, const GCAPacked *matrix, PetscInt c,
                                 PetscScalar gram[])
{
  PetscScalar *values;

  PetscCall(Unpack(norm, matrix, &values));
  ScaleColumns(matrix->rows, matrix->cols, ScaleOf(metric, c), values, matrix->cols);
  norm->dense->gram(matrix->rows, matrix->cols, values, matrix->cols, gram);
  return PETSC_SUCCESS;
}

/* father += T son T^H. */
static PetscErrorCode AddTransferred(Norm *norm, const GCAPacked *transfer, const PetscScalar son[],
                                     PetscScalar father[])
{
  const PetscInt m = transfer->rows, k = transfer->cols;
  PetscScalar   *t, *product;

  PetscCall(Unpack(norm, transfer, &t));
  PetscCall(GCAArenaTake(&norm->arena, (size_t)m * k, &product));
  norm->dense->multiply(m, k, k, GCAPlain(t, k), son, k, PETSC_FALSE, product, k);
  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < m; j++)
      father[(size_t)i * m + j] += norm->dense->dot(k, product + (size_t)i * k, t + (size_t)j * k);
  return PETSC_SUCCESS;
}

static PetscErrorCode SumOwnGrams(Norm *norm, Metric *metric)
{
  const GCATree  *tree = &norm->op->tree;
  const PetscInt *slot = metric->slots.present;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(metric->slots.size + GCA_WORK_PADDING, &metric->gram));
  for (PetscInt c = tree->nclusters - 1; c >= 0; c--) {
    const GCAArenaMark mark = GCAArenaGetMark(&norm->arena);
    const GCAPacked   *leaf = &metric->basis->leaf[c], *transfer = &metric->basis->transfer[c];

    if (leaf->data) PetscCall(ScaledGram(norm, metric, leaf, c, metric->gram + slot[c]));
    if (transfer->data)
      PetscCall(AddTransferred(norm, transfer, metric->gram + slot[c], metric->gram + slot[tree->cluster[c].father]));
    GCAArenaRewind(&norm->arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A process keeps the Gram matrices of the clusters that have a slot in its products. */
static PetscErrorCode SquareRanks(const GCAOperator *op, const Metric *metric, PetscInt length[])
{
  const GCASlots *slots = &metric->plan->slots;
  double          kept  = GCA_WORK_PADDING;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < op->tree.nclusters; c++) {
    const double square = (double)metric->basis->rank[c] * (double)metric->basis->rank[c];

    if (slots->present[c] >= 0) kept += square;
    if (slots->partner[c] >= slots->ghost_start) kept += square;
    PetscCheck(PetscMax(kept, square) < (double)PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "The Frobenius norm of this operator needs more ranks, or a PETSc with 64-bit indices");
    length[c] = (PetscInt)square;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGrams(Norm *norm, GCASide side)
{
  const GCAOperator *op     = norm->op;
  Metric            *metric = &norm->metric[side];
  const GCASlots    *slots  = &metric->slots;
  PetscInt          *length;

  PetscFunctionBegin;
  GCACallOnAll(op->comm, GCAArenaTake(&norm->arena, op->tree.nclusters, &length));
  GCACallOnAll(op->comm, SquareRanks(op, metric, length));
  PetscCall(GCASlotsBuild(op, GCATreeSide(&op->tree, side), length, &metric->slots));
  GCACallOnAll(op->comm, SumOwnGrams(norm, metric));
  PetscCall(PetscSFReduceBegin(slots->shared, MPIU_SCALAR, metric->gram + slots->shared_start, metric->gram, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(slots->shared, MPIU_SCALAR, metric->gram + slots->shared_start, metric->gram, MPIU_SUM));
  PetscCall(PetscSFBcastBegin(slots->ghost, MPIU_SCALAR, metric->gram, metric->gram + slots->ghost_start, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(slots->ghost, MPIU_SCALAR, metric->gram, metric->gram + slots->ghost_start, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dividing by the largest scale keeps the squares in range, whatever the units. */
static PetscErrorCode FindScales(Norm *norm, GCASide side, const PetscScalar scaling[])
{
  const GCAOperator *op     = norm->op;
  const GCAPlanLink *link   = &op->plan->link[side];
  Metric            *metric = &norm->metric[side];
  PetscScalar       *local  = NULL;

  PetscFunctionBegin;
  metric->plan  = &op->plan->side[GCATreeSide(&op->tree, side)];
  metric->basis = &op->basis[GCATreeSide(&op->tree, side)];
  GCACallOnAll(op->comm, GCAArenaTake(&norm->arena, metric->plan->nentries + 1, &metric->scale));
  GCACallOnAll(op->comm, GCAArenaTake(&norm->arena, link->nlocal + 1, &local));
  for (PetscInt i = 0; i < link->nlocal; i++) {
    local[i]        = (scaling ? PetscAbsScalar(scaling[i]) : 1) * link->unweight[i];
    metric->largest = PetscMax(metric->largest, PetscRealPart(local[i]));
  }
  PetscCall(PetscSFBcastBegin(link->sf, MPIU_SCALAR, local, metric->scale, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(link->sf, MPIU_SCALAR, local, metric->scale, MPI_REPLACE));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &metric->largest, 1, MPIU_REAL, MPI_MAX, op->comm));
  for (PetscInt i = 0; metric->largest > 0 && i < metric->plan->nentries; i++) metric->scale[i] /= metric->largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScalePartners(const Norm *norm, const GCABlockRow *block_row, const Metric *other, PetscScalar values[])
{
  for (PetscInt p = 0; p < block_row->npartners; p++) {
    const PetscInt width = GCAPartnerWidth(norm->op, block_row, block_row->partner[p]);

    ScaleColumns(block_row->matrix.rows, width, ScaleOf(other, block_row->partner[p]), values, block_row->matrix.cols);
    values += width;
  }
}

/* A halved diagonal entry d / 2 is met twice, which gives half of d^2. */
static PetscReal NearSquares(const Norm *norm, const GCABlockRow *block_row, const Metric *own, const Metric *other,
                             PetscScalar values[])
{
  const PetscInt cols   = block_row->matrix.cols;
  const bool     halved = norm->op->tree.nsides == 1 && block_row->partner[0] == block_row->cluster;
  PetscReal      sum    = 0;

  ScalePartners(norm, block_row, other, values);
  for (PetscInt i = 0; i < block_row->matrix.rows; i++) {
    const PetscScalar *row     = values + (size_t)i * cols;
    PetscReal          squares = PetscRealPart(norm->dense->dot(cols, row, row));

    if (halved) squares += GCAAbsSquared(row[i]);
    sum += GCAAbsSquared(ScaleOf(own, block_row->cluster)[i]) * squares;
  }
  return sum;
}

static PetscErrorCode AddLowRank(Norm *norm, const GCABlockRow *block_row, const Metric *own, const Metric *other,
                                 PetscScalar values[], PetscReal *sum)
{
  const PetscInt k = block_row->matrix.rows;
  PetscScalar   *left, *right;

  PetscCall(GCAArenaTake(&norm->arena, (size_t)k * k, &left));
  PetscCall(GCAArenaTake(&norm->arena, (size_t)k * k, &right));
  PetscCall(ScaledGram(norm, own, &block_row->left, block_row->cluster, left));
  ScalePartners(norm, block_row, other, values);
  norm->dense->gram(k, block_row->matrix.cols, values, block_row->matrix.cols, right);
  for (size_t i = 0; i < (size_t)k * k; i++) *sum += PetscRealPart(left[i] * right[i]);
  return PETSC_SUCCESS;
}

static PetscErrorCode AddCoupling(Norm *norm, const GCABlockRow *block_row, const Metric *own, const Metric *other,
                                  const PetscScalar s[], PetscReal *sum)
{
  const PetscInt     k = block_row->matrix.rows, cols = block_row->matrix.cols;
  const PetscScalar *own_gram = own->gram + own->slots.present[block_row->cluster];
  PetscScalar       *half, *whole;

  PetscCall(GCAArenaTake(&norm->arena, (size_t)k * cols, &half));
  PetscCall(GCAArenaTake(&norm->arena, (size_t)k * cols, &whole));
  norm->dense->multiply(k, cols, k, GCATransposed(own_gram, k), s, cols, PETSC_FALSE, half, cols);
  for (PetscInt p = 0, j = 0; p < block_row->npartners; p++) {
    const PetscInt c     = block_row->partner[p];
    const PetscInt width = GCAPartnerWidth(norm->op, block_row, c);

    if (width)
      norm->dense->multiply(k, width, width, GCAPlain(half + j, cols), other->gram + other->slots.partner[c], width,
                            PETSC_FALSE, whole + j, cols);
    j += width;
  }
  for (PetscInt i = 0; i < k; i++)
    *sum += PetscRealPart(norm->dense->dot(cols, whole + (size_t)i * cols, s + (size_t)i * cols));
  return PETSC_SUCCESS;
}

static PetscErrorCode SumBlockRows(Norm *norm, PetscReal *sum)
{
  const GCAOperator *op = norm->op;

  PetscFunctionBegin;
  for (const GCABlockRow *block_row = op->block_row; block_row < op->block_row + op->nblock_rows; block_row++)
    for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
      const GCAArenaMark mark = GCAArenaGetMark(&norm->arena);
      const Metric      *own = &norm->metric[s], *other = &norm->metric[GCAOtherSide(s)];
      PetscScalar       *values;

      if (GCATreeSide(&op->tree, s) != block_row->side) continue;
      PetscCall(Unpack(norm, &block_row->matrix, &values));
      if (block_row->kind == GCA_BLOCK_ROW_NEAR) *sum += NearSquares(norm, block_row, own, other, values);
      else if (block_row->kind == GCA_BLOCK_ROW_LOW_RANK)
        PetscCall(AddLowRank(norm, block_row, own, other, values, sum));
      else PetscCall(AddCoupling(norm, block_row, own, other, values, sum));
      GCAArenaRewind(&norm->arena, mark);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Norm *norm, const PetscScalar left[], const PetscScalar right[], PetscReal *result)
{
  PetscReal sum = 0;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(FindScales(norm, s, s == GCA_ROWS ? left : right));
    PetscCall(FindGrams(norm, s));
  }
  GCACallOnAll(norm->op->comm, SumBlockRows(norm, &sum));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, norm->op->comm));
  *result = PetscSqrtReal(PetscAbsReal(sum)) * norm->metric[GCA_ROWS].largest * norm->metric[GCA_COLS].largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAOperatorNormFrobenius(GCAOperator *op, const PetscScalar left[], const PetscScalar right[],
                                        PetscReal *norm)
{
  Norm           state = {.op = op, .dense = GCADenseGet(op->isa)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Measure(&state, left, right, norm);
  for (Metric *metric = state.metric; metric < state.metric + 2; metric++) {
    PetscCall(GCASlotsDestroy(&metric->slots));
    PetscCall(PetscFree(metric->gram));
  }
  PetscCall(GCAArenaDestroy(&state.arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
