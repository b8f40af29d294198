/* A pivoted Cholesky factor of Y Y^H finds the space, and a step of subspace iteration turns it toward the singular
   vectors: several times faster than an SVD, for nearly the same rank. Y Y^H resolves only six digits of Y, so tighter
   tolerances repeat this on the remainder. */
#include "base/truncate.h"
#include "base/finite.h"

/* The share of its trace down to which the Gram matrix is trusted. A smaller one saves passes, but lets rounding in. */
static const PetscReal RESOLVED = 1e-12;
/* The share of Y's norm that is rounding. A tighter tolerance would only add noise to the rank. */
static const PetscReal ROUNDING = 4 * PETSC_MACHINE_EPSILON;
/* The share of the allowed squared error at which the factor stops. It goes past the tolerance to give the iteration
   room, at the price of rows that are dropped again. */
static const PetscReal FACTOR_SHARE = 0.5;

static PetscReal SquaredNorm(const GCADense *dense, PetscInt n, const PetscScalar x[])
{
  return PetscRealPart(dense->dot(n, x, x));
}

static void Normalize(const GCADense *dense, PetscInt n, PetscScalar x[])
{
  const PetscReal squares = SquaredNorm(dense, n, x);
  const PetscReal inverse = squares > 0 ? 1 / PetscSqrtReal(squares) : 0;

  dense->scale(1, n, &inverse, NULL, x, n);
}

void GCAOrthonormalize(const GCADense *dense, PetscInt first, PetscInt count, PetscInt length, PetscScalar q[])
{
  for (PetscInt row = 0; row < count; row++) {
    const PetscInt later = PetscMax(row + 1, first);

    if (row >= first) Normalize(dense, length, q + (size_t)row * length);
    dense->project_out(count - later, length, q + (size_t)row * length, q + (size_t)later * length);
  }
}

/* Rows M with G about M^H M. Stops when the remainder's trace, which it returns in *trace, is at most `enough`. */
static PetscInt PivotedCholesky(const GCADense *dense, PetscInt n, const PetscScalar g[], PetscReal enough,
                                PetscInt most, PetscScalar m[], PetscReal diagonal[], PetscScalar column[],
                                PetscReal *trace)
{
  for (PetscInt j = 0; j < n; j++) diagonal[j] = PetscRealPart(g[(size_t)j * n + j]);
  for (PetscInt rank = 0;; rank++) {
    PetscScalar *row   = m + (size_t)rank * n;
    PetscInt     pivot = 0;

    *trace = 0;
    for (PetscInt j = 0; j < n; j++) {
      *trace += diagonal[j];
      if (diagonal[j] > diagonal[pivot]) pivot = j;
    }
    if (!(*trace > enough) || rank == most) return rank;
    const PetscReal inverse = 1 / PetscSqrtReal(diagonal[pivot]);

    for (PetscInt i = 0; i < rank; i++) column[i] = -PetscConj(m[(size_t)i * n + pivot]);
    for (PetscInt j = 0; j < n; j++) row[j] = g[(size_t)pivot * n + j];
    dense->multiply(1, n, rank, GCAPlain(column, rank), m, n, PETSC_TRUE, row, n);
    for (PetscInt j = 0; j < n; j++) {
      row[j] *= inverse;
      diagonal[j] = PetscMax(diagonal[j] - GCAAbsSquared(row[j]), 0);
    }
    diagonal[pivot] = 0;
  }
}

typedef struct {
  const GCADense *dense;
  PetscInt        rows, cols;
  PetscScalar    *y, *g, *m, *scratch;
  PetscReal      *diagonal;
} Work;

/* One step, Q <- orth(Q G), on the rows of w->m, which become the result's next. */
static void AddRows(const Work *w, PetscInt count, GCATruncation *result)
{
  const PetscInt n     = w->rows;
  const PetscInt first = result->rank;
  PetscScalar   *q     = result->q + (size_t)first * n;

  GCAOrthonormalize(w->dense, 0, count, n, w->m);
  w->dense->multiply(count, n, n, GCAPlain(w->m, n), w->g, n, PETSC_FALSE, q, n);
  GCAOrthonormalize(w->dense, first, first + count, n, result->q);
  /* Against earlier rows, one pass of Gram-Schmidt leaves too much. */
  if (first) GCAOrthonormalize(w->dense, first, first + count, n, result->q);
  result->rank += count;
}

/* Y -= Q^H Z, with the rows of Q and Z from the first on. */
static void Deflate(const Work *w, PetscInt first, const GCATruncation *result)
{
  const PetscInt count = result->rank - first;

  for (size_t i = 0; i < (size_t)count * w->rows; i++) w->m[i] = -PetscConj(result->q[(size_t)first * w->rows + i]);
  w->dense->multiply(w->rows, w->cols, count, GCATransposed(w->m, w->rows), result->z + (size_t)first * w->cols,
                     w->cols, PETSC_TRUE, w->y, w->cols);
}

PetscErrorCode GCATruncate(const GCADense *dense, PetscInt rows, PetscInt cols, PetscScalar y[], PetscReal tolerance,
                           GCAArena *arena, GCATruncation *result)
{
  const PetscInt most    = PetscMin(rows, cols);
  Work           w       = {.dense = dense, .rows = rows, .cols = cols, .y = y};
  PetscReal      allowed = PetscSqr(tolerance);
  PetscReal      left    = 0;

  *result = (GCATruncation){0};
  PetscCall(GCAArenaTake(arena, (size_t)most * rows, &result->q));
  PetscCall(GCAArenaTake(arena, (size_t)most * cols, &result->z));
  PetscCall(GCAArenaTake(arena, most, &result->sigma));
  PetscCall(GCAArenaTake(arena, (size_t)rows * rows, &w.g));
  PetscCall(GCAArenaTake(arena, (size_t)most * rows, &w.m));
  PetscCall(GCAArenaTake(arena, rows, &w.scratch));
  PetscCall(GCAArenaTake(arena, rows, &w.diagonal));
  for (PetscBool done = most ? PETSC_FALSE : PETSC_TRUE; !done;) {
    const PetscInt first = result->rank;
    PetscReal      trace = 0;

    dense->gram(rows, cols, y, cols, w.g);
    for (PetscInt i = 0; i < rows; i++) trace += PetscRealPart(w.g[(size_t)i * rows + i]);
    GCACheckFinite(isfinite(trace));
    allowed                  = PetscMax(allowed, PetscSqr(ROUNDING) * trace);
    const PetscReal wanted   = FACTOR_SHARE * allowed;
    const PetscReal resolved = RESOLVED * trace;
    const PetscReal enough   = PetscMax(wanted, resolved);
    const PetscInt  count = PivotedCholesky(dense, rows, w.g, enough, most - first, w.m, w.diagonal, w.scratch, &left);
    const GCALeftOperand new_rows = GCAPlain(result->q + (size_t)first * rows, rows);

    AddRows(&w, count, result);
    dense->multiply(count, cols, rows, new_rows, y, cols, PETSC_FALSE, result->z + (size_t)first * cols, cols);
    done = (PetscBool)(wanted >= resolved || result->rank == most);
    if (!done) Deflate(&w, first, result);
    else if (result->rank < most) {
      /* The iteration has shrunk the remainder. */
      for (PetscInt i = first; i < result->rank; i++) trace -= SquaredNorm(dense, cols, result->z + (size_t)i * cols);
      left = PetscClipInterval(trace, 0, left);
    } else left = 0;
  }
  for (PetscInt i = 0; i < result->rank; i++)
    result->sigma[i] = PetscSqrtReal(SquaredNorm(dense, cols, result->z + (size_t)i * cols));
  while (result->rank && left + PetscSqr(result->sigma[result->rank - 1]) <= allowed) {
    result->rank--;
    left += PetscSqr(result->sigma[result->rank]);
  }
  result->error = PetscSqrtReal(left);
  return PETSC_SUCCESS;
}
