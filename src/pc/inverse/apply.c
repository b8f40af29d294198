/* Products with the sparse inverse factors: from the user's vectors to the slots, through the supernodes, and back. */
#include "pc/inverse/storage.h"
#include <string.h>

enum {
  PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1, /* reals in a scalar */
  BATCH = 8 /* vectors to one pass over the supernodes: more share its loads, but leave the cache */
};

/* y = rows x, or rows^T x. The imaginary parts of x and y start inverse->width after the real ones. */
static void MultiplyRows(const GCAInverse *inverse, const GCASupernode *supernode, const GCASupernodeRows *rows,
                         PetscBool transpose, const double x[], double y[])
{
  const PetscInt height      = GCASupernodeHeight(supernode);
  const PetscInt width       = GCASupernodeWidth(supernode);
  const size_t   length_of_y = (size_t)(transpose ? width : height);

  for (int p = 0; p < PARTS; p++) memset(y + p * inverse->width, 0, sizeof(*y) * length_of_y);
  for (int r = 0; r < PARTS && rows->part[r]; r++)
    for (int p = 0; p < PARTS; p++) {
      /* Two imaginary parts give a negative real one. */
      const double  factor = r && p ? -rows->scale : rows->scale;
      const double *from   = x + p * inverse->width;
      double       *to     = y + (r ^ p) * inverse->width;

      if (transpose) inverse->kernels->multiply_transpose(height, width, rows->part[r], factor, from, to);
      else inverse->kernels->multiply(height, width, rows->part[r], factor, from, to);
    }
}

/* Adds the supernode's share of the product to out. The left half maps its pattern to its members, and the right half
   maps back. */
static void ApplySupernode(const GCAInverse *inverse, const GCASupernode *supernode, GCAPCProduct product,
                           const PetscScalar in[], PetscScalar out[], double scratch[])
{
  const bool              transpose  = product == GCA_WHOLE_TRANSPOSE;
  const bool              left_half  = product != GCA_RIGHT_HALF;
  const bool              right_half = product != GCA_LEFT_HALF;
  const GCASupernodeRows *left       = transpose ? &supernode->right : &supernode->left;
  const GCASupernodeRows *right      = transpose ? &supernode->left : &supernode->right;
  const PetscInt          nin        = left_half ? supernode->count : supernode->nmembers;
  const PetscInt          nout       = right_half ? supernode->count : supernode->nmembers;
  double                 *on_pattern = scratch;
  double                 *on_members = on_pattern + PARTS * inverse->width;
  double                 *first      = left_half ? on_pattern : on_members;
  double                 *last       = right_half ? on_pattern : on_members;

  for (int p = 0; p < PARTS; p++) {
    double *part = first + p * inverse->width;

    for (PetscInt j = 0; j < nin; j++) part[j] = ((const double *)(in + supernode->index[j]))[p];
    for (PetscInt j = nin; j % GCA_SMALL_COLS; j++) part[j] = 0;
  }
  if (left_half) MultiplyRows(inverse, supernode, left, PETSC_FALSE, on_pattern, on_members);
  if (right_half) MultiplyRows(inverse, supernode, right, PETSC_TRUE, on_members, on_pattern);
  for (int p = 0; p < PARTS; p++)
    for (PetscInt j = 0; j < nout; j++) ((double *)(out + supernode->index[j]))[p] += last[p * inverse->width + j];
}

/* Some of the user's vectors, and their slots, which start nslots apart. */
typedef struct {
  const GCAInverse  *inverse;
  GCAPCProduct       product;
  PetscInt           count;
  const PetscScalar *x;
  PetscScalar       *y;
  size_t             ldx, ldy;
  PetscScalar       *in, *out;
} Batch;

static void ApplyTasks(const void *ctx, PetscInt first, PetscInt end, int thread)
{
  const Batch      *batch   = ctx;
  const GCAInverse *inverse = batch->inverse;
  const size_t      ld      = (size_t)inverse->nslots;
  double           *scratch = inverse->scratch + thread * GCAInverseScratch(inverse);

  for (PetscInt p = inverse->first_supernode[first]; p < inverse->first_supernode[end]; p++)
    for (PetscInt v = 0; v < batch->count && inverse->supernode[p].nmembers; v++)
      ApplySupernode(inverse, &inverse->supernode[p], batch->product, batch->in + v * ld, batch->out + v * ld, scratch);
}

static void FillSlots(const void *ctx, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  const Batch    *batch   = ctx;
  const PetscInt *unknown = batch->inverse->unknown_of_slot;
  const size_t    ld      = (size_t)batch->inverse->nslots;

  for (PetscInt v = 0; v < batch->count; v++)
    for (PetscInt s = first; s < end; s++) batch->in[v * ld + s] = batch->x[v * batch->ldx + unknown[s]];
}

static void ReadSlots(const void *ctx, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  const Batch    *batch = ctx;
  const PetscInt *slot  = batch->inverse->slot_of_unknown;
  const size_t    ld    = (size_t)batch->inverse->nslots;

  for (PetscInt v = 0; v < batch->count; v++)
    for (PetscInt i = first; i < end; i++)
      batch->y[v * batch->ldy + i] = slot[i] < 0 ? 0 : batch->out[v * ld + slot[i]];
}

static PetscErrorCode ApplyBatch(GCAInverse *inverse, Batch *batch)
{
  const size_t   ld        = (size_t)inverse->nslots;
  const PetscInt count     = batch->count;
  const size_t   move_cost = GCA_COST_OF_A_MOVE * count;
  const PetscSF  owners    = inverse->owners;

  PetscFunctionBegin;
  if (count > inverse->capacity) {
    PetscCall(PetscFree(inverse->slot));
    PetscCall(PetscMalloc1(2 * ld * BATCH, &inverse->slot));
    inverse->capacity = BATCH;
  }
  batch->in  = inverse->slot;
  batch->out = batch->in + ld * count;
  if (!owners) GCACrewRunLoop(&inverse->crew, inverse->nslots, move_cost, FillSlots, batch);
  for (PetscInt v = 0; owners && v < count; v++) {
    PetscCall(PetscSFBcastBegin(owners, MPIU_SCALAR, batch->x + v * batch->ldx, batch->in + v * ld, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(owners, MPIU_SCALAR, batch->x + v * batch->ldx, batch->in + v * ld, MPI_REPLACE));
  }
  GCACrewZero(&inverse->crew, inverse->nslots, count, batch->out);
  if (inverse->graph) GCACrewRunGraph(&inverse->crew, inverse->graph, count, ApplyTasks, batch);
  else ApplyTasks(batch, 0, inverse->ntasks, 0);
  if (!owners) GCACrewRunLoop(&inverse->crew, inverse->nrows, move_cost, ReadSlots, batch);
  for (PetscInt v = 0; owners && v < count; v++) {
    PetscScalar *y = batch->y + v * batch->ldy;

    PetscCall(PetscArrayzero(y, inverse->nrows));
    PetscCall(PetscSFReduceBegin(owners, MPIU_SCALAR, batch->out + v * ld, y, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(owners, MPIU_SCALAR, batch->out + v * ld, y, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAInverseApply(GCAInverse *inverse, GCAPCProduct product, PetscInt count, const PetscScalar x[],
                               PetscInt ldx, PetscScalar y[], PetscInt ldy)
{
  const int halves = product == GCA_WHOLE || product == GCA_WHOLE_TRANSPOSE ? 2 : 1;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < count; v += BATCH) {
    Batch batch = {.inverse = inverse,
                   .product = product,
                   .count   = PetscMin(BATCH, count - v),
                   .x       = x + (size_t)v * ldx,
                   .y       = y + (size_t)v * ldy,
                   .ldx     = ldx,
                   .ldy     = ldy};

    PetscCall(ApplyBatch(inverse, &batch));
  }
  PetscCall(PetscLogFlops(2 * halves * inverse->entries * (PetscLogDouble)count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
