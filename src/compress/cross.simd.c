#include "compress/cross.h"
#include "base/dense.h"
#include "base/scalars.h"

/* What a sweep over the remainder found. Of a complex number, the larger part counts. */
typedef struct {
  double   squares, largest;
  PetscInt position; /* of the largest entry's row, in the order */
} Remainder;

/* Subtracts factor[row] times the pivot row, if there is one, from the rows order[first...]. */
GCA_INLINE Remainder Sweep(const GCACross *cross, GCACrossMatrix a, PetscInt first, const PetscScalar *pivot,
                           const PetscScalar *factor)
{
  const PetscInt cols       = a.ld;
  Remainder      found      = {0, 0, first};
  Pack           squares[2] = {{0}, {0}};

  for (PetscInt i = first; cols && i < cross->rows; i++) {
    PetscScalar      *row        = a.v + (size_t)cross->order[i] * cols;
    const PetscScalar alpha      = pivot ? -factor[cross->order[i]] : 0;
    Pack              largest[2] = {{0}, {0}};

    for (PetscInt j = 0; j < cols; j += 2 * GCA_PACK_SCALARS)
#pragma GCC unroll 2
      for (int half = 0; half < 2; half++) {
        const PetscInt at = j + half * GCA_PACK_SCALARS;

        /* A row may end after the first half only in the widest build. */
        if (2 * GCA_PACK_SCALARS > GCA_MAX_LANES && at == cols) break;
        Pack p = ScalarsLoad(row + at);

        if (pivot) {
          p = ScalarsAxpy(alpha, ScalarsLoad(pivot + at), p);
          ScalarsStore(row + at, p);
        }
        squares[half] += p * p;
        largest[half] = PackMax(largest[half], PackAbs(p));
      }
    const double peak = PackLargest(PackMax(largest[0], largest[1]));

    found.position = peak > found.largest ? i : found.position;
    found.largest  = peak > found.largest ? peak : found.largest;
  }
  found.squares = PackSum(squares[0] + squares[1]);
  return found;
}

/* The first column of a row in which a part has this magnitude. */
static PetscInt ColumnOf(const PetscScalar *row, double magnitude)
{
  PetscInt j = 0;

  while (fabs(((const double *)row)[j]) != magnitude) j++;
  return j / GCA_PARTS;
}

static Remainder FirstSweep(const GCACross *cross, GCACrossMatrix a)
{
  for (PetscInt i = 0; i < cross->rows; i++)
    for (PetscInt j = a.cols; j < a.ld; j++) a.v[(size_t)i * a.ld + j] = 0;
  return Sweep(cross, a, 0, NULL, NULL);
}

/* The remainder of A A^H is known by its diagonal, which follows the matrix. */
static Remainder ReadDiagonal(const GCACross *cross, PetscInt first)
{
  const PetscScalar *diagonal = cross->gram + (size_t)cross->rows * cross->rows;
  Remainder          found    = {0, 0, first};

  for (PetscInt i = first; i < cross->rows; i++) {
    const double squares = PetscRealPart(diagonal[cross->order[i]]);

    found.squares += squares;
    found.position = squares > found.largest ? i : found.position;
    found.largest  = squares > found.largest ? squares : found.largest;
  }
  return found;
}

static Remainder StartGram(const GCACross *cross)
{
  const size_t rows = cross->rows;

  GCA_SIMD(GCADenseKernels).gram(cross->rows, cross->a.cols, cross->a.v, cross->a.ld, cross->gram);
  for (size_t i = 0; i < rows; i++) cross->gram[rows * rows + i] = cross->gram[i * rows + i];
  return ReadDiagonal(cross, 0);
}

/* A pivot's diagonal entry stays as it was when it was chosen, and weighs its cross. */
static Remainder EliminateInGram(const GCACross *cross, PetscInt rank, Remainder remainder, PetscScalar factor[])
{
  const PetscInt  rows     = cross->rows;
  const PetscInt *order    = cross->order;
  const PetscInt  chosen   = order[rank];
  const PetscReal inverse  = 1 / remainder.largest;
  PetscScalar    *diagonal = cross->gram + (size_t)rows * rows;
  PetscScalar    *earlier  = diagonal + rows;

  for (PetscInt k = 0; k < rank; k++)
    earlier[k] = -diagonal[order[k]] * PetscConj(cross->et[(size_t)k * rows + chosen]);
  for (PetscInt i = 0; i < rows; i++) factor[i] = PetscConj(cross->gram[(size_t)chosen * rows + i]);
  GCA_SIMD(GCADenseKernels).multiply(1, rows, rank, GCAPlain(earlier, rank), cross->et, rows, PETSC_TRUE, factor, rows);
  for (PetscInt i = rank + 1; i < rows; i++) {
    diagonal[order[i]] -= GCAAbsSquared(factor[order[i]]) * inverse;
    factor[order[i]] *= inverse;
  }
  return ReadDiagonal(cross, rank + 1);
}

static Remainder Eliminate(const GCACross *cross, PetscInt rank, Remainder remainder, PetscScalar factor[])
{
  const PetscInt    *order   = cross->order;
  const PetscScalar *pivot   = cross->a.v + (size_t)order[rank] * cross->a.ld;
  const PetscInt     column  = ColumnOf(pivot, remainder.largest);
  const PetscScalar  inverse = 1 / pivot[column];

  for (PetscInt i = rank + 1; i < cross->rows; i++)
    factor[order[i]] = cross->a.v[(size_t)order[i] * cross->a.ld + column] * inverse;
  return Sweep(cross, cross->a, rank + 1, pivot, factor);
}

/* et holds C^T, for the approximation C D. Then E = C (C[pivots, :])^-1, by back substitution, a few rows at a time. */
static void Interpolate(const GCACross *cross, PetscInt rank)
{
  enum {
    HEIGHT = 4, /* rows at a time */
    DEPTH  = 64 /* finished rows that are subtracted from them at a time */
  };
  const GCADense *dense = &GCA_SIMD(GCADenseKernels);
  const PetscInt  rows  = cross->rows;
  PetscScalar     minus[HEIGHT * DEPTH];

  for (PetscInt end = rank; end > 0; end -= HEIGHT) {
    const PetscInt  first  = PetscMax(end - HEIGHT, 0);
    const PetscInt  height = end - first;
    const PetscInt *pivot  = cross->order + first;
    PetscScalar    *row    = cross->et + (size_t)first * rows;

    for (PetscInt done = height; first + done < rank; done += DEPTH) {
      const PetscInt depth = PetscMin(DEPTH, rank - first - done);

      for (PetscInt j = 0; j < height; j++)
        for (PetscInt i = 0; i < depth; i++) minus[j * DEPTH + i] = -row[j * rows + pivot[done + i]];
      dense->multiply(height, rows, depth, GCAPlain(minus, DEPTH), row + (size_t)done * rows, rows, PETSC_TRUE, row,
                      rows);
    }
    for (PetscInt i = height - 1; i > 0; i--)
      for (PetscInt j = 0; j < i; j++) ScalarsAdd(rows, -row[j * rows + pivot[i]], row + i * rows, row + j * rows);
  }
}

PetscInt GCA_SIMD(GCACrossApproximate)(const GCACross *cross, PetscBool *passed)
{
  const PetscInt       rows       = cross->rows;
  const GCACrossMatrix probes     = cross->probes;
  const PetscInt       full_rank  = PetscMin(rows, cross->a.cols);
  const PetscReal      resolution = cross->gram ? GCA_GRAM_RESOLUTION : 0;
  PetscInt            *order      = cross->order;
  PetscInt             rank       = 0;

  for (PetscInt i = 0; i < rows; i++) order[i] = i;
  Remainder remainder = cross->gram ? StartGram(cross) : FirstSweep(cross, cross->a);
  /* These four are squares. */
  double       probed  = FirstSweep(cross, probes).squares;
  const double allowed = PetscSqr(cross->probe_tolerance);
  const double sure    = PetscSqr(PetscMax(cross->sure, resolution)) * remainder.squares;
  const double likely  = PetscSqr(cross->likely) * remainder.squares;

  if (!isfinite(remainder.squares)) return -1;
  for (; rank < full_rank && remainder.squares > (probed <= allowed ? likely : sure); rank++) {
    const PetscInt chosen = order[remainder.position];
    PetscScalar   *factor = cross->et + (size_t)rank * rows;

    order[remainder.position] = order[rank];
    order[rank]               = chosen;
    if (cross->gram) remainder = EliminateInGram(cross, rank, remainder, factor);
    else remainder = Eliminate(cross, rank, remainder, factor);
    for (PetscInt i = 0; i <= rank; i++) factor[order[i]] = i == rank;
    if (probes.cols) probed = Sweep(cross, probes, rank + 1, probes.v + (size_t)chosen * probes.ld, factor).squares;
  }
  *passed = (PetscBool)(probes.cols && probed <= allowed);
  Interpolate(cross, rank);
  return rank;
}
