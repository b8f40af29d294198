#include "pc/sparse.h"
#include "base/error.h"

static PetscErrorCode CopyRows(GCASparse *sparse, Mat A)
{
  PetscInt begin, end;
  MatInfo  info;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  const size_t entries = (size_t)info.nz_used;

  sparse->nrows = end - begin;
  PetscCall(PetscCalloc3(sparse->nrows + 1, &sparse->first, entries, &sparse->column, entries, &sparse->value));
  for (PetscInt i = 0; i < sparse->nrows; i++) {
    const PetscInt     first = sparse->first[i];
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(A, begin + i, &count, &columns, &values));
    PetscCall(PetscArraycpy(sparse->column + first, columns, count));
    for (PetscInt k = 0; k < count; k++) sparse->value[first + k] = PetscRealPart(values[k]);
    sparse->first[i + 1] = first + count;
    PetscCall(MatRestoreRow(A, begin + i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each column that occurs a slot, and lists the slots' columns. */
static PetscErrorCode NumberSlots(GCASparse *sparse, PetscInt *nslots, PetscInt *column[])
{
  const PetscInt entries = sparse->first[sparse->nrows];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(entries, column));
  PetscCall(PetscArraycpy(*column, sparse->column, entries));
  *nslots = entries;
  if (entries) PetscCall(PetscSortRemoveDupsInt(nslots, *column));
  for (PetscInt k = 0; k < entries; k++)
    PetscCall(PetscFindInt(sparse->column[k], *nslots, *column, &sparse->column[k]));
  PetscCall(PetscMalloc1(*nslots, &sparse->slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASparseSetUp(GCASparse *sparse, Mat A, PetscInt threads)
{
  PetscLayout layout;
  PetscInt    nslots = 0;
  PetscInt   *column = NULL;

  PetscFunctionBegin;
  GCACrewSetThreads(&sparse->crew, threads);
  PetscCall(MatGetLayouts(A, NULL, &layout));
  GCACallOnAll(layout->comm, CopyRows(sparse, A));
  if (layout->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  GCACallOnAll(layout->comm, NumberSlots(sparse, &nslots, &column));
  PetscCall(PetscSFCreate(layout->comm, &sparse->owners));
  PetscCall(PetscSFSetGraphLayout(sparse->owners, layout, nslots, NULL, PETSC_COPY_VALUES, column));
  PetscCall(PetscSFSetUp(sparse->owners));
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const GCASparse   *sparse;
  const PetscScalar *x;
  PetscScalar       *y;
} Product;

static void MultiplyRows(const void *ctx, PetscInt first, PetscInt end, PETSC_UNUSED int thread)
{
  const Product   *product = ctx;
  const GCASparse *sparse  = product->sparse;

  for (PetscInt i = first; i < end; i++) {
    PetscScalar sum = 0;

    for (PetscInt k = sparse->first[i]; k < sparse->first[i + 1]; k++)
      sum += sparse->value[k] * product->x[sparse->column[k]];
    product->y[i] = sum;
  }
}

PetscErrorCode GCASparseApply(GCASparse *sparse, const PetscScalar x[], PetscScalar y[])
{
  const PetscInt entries    = sparse->first[sparse->nrows];
  const size_t   entry_cost = sizeof(PetscInt) + sizeof(PetscReal) + sizeof(PetscScalar);
  const size_t   row_cost   = entry_cost * entries / PetscMax(sparse->nrows, 1);
  const Product  product    = {sparse, sparse->owners ? sparse->slot : x, y};

  PetscFunctionBegin;
  if (sparse->owners) {
    PetscCall(PetscSFBcastBegin(sparse->owners, MPIU_SCALAR, x, sparse->slot, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sparse->owners, MPIU_SCALAR, x, sparse->slot, MPI_REPLACE));
  }
  GCACrewRunLoop(&sparse->crew, sparse->nrows, row_cost, MultiplyRows, &product);
  PetscCall(PetscLogFlops(2 * (PetscLogDouble)entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASparseDestroy(GCASparse *sparse)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(sparse->first, sparse->column, sparse->value));
  PetscCall(PetscSFDestroy(&sparse->owners));
  PetscCall(PetscFree(sparse->slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
