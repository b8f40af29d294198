#include "compress/cross.h"
#include "base/dense.h"
#include "base/scalars.h"
#include <stdbool.h>

/* The share of A's norm that A A^H resolves: a few times the root of the machine epsilon, since it holds squares. For a
   tighter tolerance, the first crosses are taken from A itself. */
static const PetscReal GRAM_RESOLUTION = 5e-8;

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

/* A A^H, for the remainder that the first crosses have left. */
typedef struct {
  PetscInt     first;    /* the rank at which it was formed */
  double      *diagonal; /* of its remainder: zero for pivots, and up to a whole pack */
  double      *weight;   /* of each later cross: its pivot's diagonal entry */
  PetscScalar *earlier;  /* scratch */
} Gram;

static Remainder ReadDiagonal(const GCACross *cross, const Gram *gram, PetscInt first)
{
  Pack      sum = {0}, largest = {0};
  Remainder found = {0, 0, first};

  for (PetscInt i = 0; i < cross->rows; i += GCA_LANES) {
    sum += PackLoad(gram->diagonal + i);
    largest = PackMax(largest, PackLoad(gram->diagonal + i));
  }
  found.squares = PackSum(sum);
  found.largest = PackLargest(largest);
  while (found.position + 1 < cross->rows && gram->diagonal[cross->order[found.position]] != found.largest)
    found.position++;
  return found;
}

static Remainder StartGram(const GCACross *cross, PetscInt rank, Gram *gram)
{
  const size_t rows = cross->rows;

  *gram          = (Gram){.first = rank, .earlier = cross->gram + rows * rows};
  gram->weight   = (double *)(gram->earlier + rows);
  gram->diagonal = gram->weight + rows;
  GCA_SIMD(GCADenseKernels).gram(cross->rows, cross->a.cols, cross->a.v, cross->a.ld, cross->gram);
  for (size_t i = 0; i < rows; i++) gram->diagonal[i] = PetscRealPart(cross->gram[i * rows + i]);
  for (size_t i = rows; i < rows + GCA_LANES; i++) gram->diagonal[i] = 0;
  for (PetscInt k = 0; k < rank; k++) gram->diagonal[cross->order[k]] = 0;
  return ReadDiagonal(cross, gram, rank);
}

/* The factors of earlier pivots are left as they come out. */
static Remainder EliminateInGram(const GCACross *cross, const Gram *gram, PetscInt rank, PetscScalar factor[])
{
  const PetscInt     rows     = cross->rows;
  const PetscInt     chosen   = cross->order[rank];
  const PetscInt     count    = rank - gram->first;
  const PetscScalar *crosses  = cross->et + (size_t)gram->first * rows;
  const PetscScalar *row      = cross->gram + (size_t)chosen * rows;
  double            *diagonal = gram->diagonal;
  const double       inverse  = 1 / diagonal[chosen];

  gram->weight[count] = diagonal[chosen];
  for (PetscInt k = 0; k < count; k++)
    gram->earlier[k] = -gram->weight[k] * PetscConj(crosses[(size_t)k * rows + chosen]);
#pragma omp simd
  for (PetscInt i = 0; i < rows; i++) factor[i] = PetscConj(row[i]);
  GCA_SIMD(GCADenseKernels)
    .multiply(1, rows, count, GCAPlain(gram->earlier, count), crosses, rows, PETSC_TRUE, factor, rows);
#pragma omp simd
  for (PetscInt i = 0; i < rows; i++) {
    const double left = diagonal[i] - GCAAbsSquared(factor[i]) * inverse;

    diagonal[i] = left > 0 ? left : 0;
    factor[i] *= inverse;
  }
  diagonal[chosen] = 0;
  return ReadDiagonal(cross, gram, rank + 1);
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

/* A step of Gram-Schmidt, which is a cross of A A^H without forming it. */
static Remainder Project(const GCACross *cross, PetscInt rank, PetscScalar factor[])
{
  const PetscInt    *order   = cross->order;
  const PetscScalar *pivot   = cross->a.v + (size_t)order[rank] * cross->a.ld;
  const PetscReal    inverse = 1 / PetscRealPart(ScalarsDot(cross->a.ld, pivot, pivot));

  for (PetscInt i = rank + 1; i < cross->rows; i++)
    factor[order[i]] = ScalarsDot(cross->a.ld, cross->a.v + (size_t)order[i] * cross->a.ld, pivot) * inverse;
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
  const PetscInt       rows      = cross->rows;
  const GCACrossMatrix probes    = cross->probes;
  const PetscInt       full_rank = PetscMin(rows, cross->a.cols);
  PetscInt            *order     = cross->order;
  PetscInt             rank      = 0;
  Gram                 gram      = {0};

  for (PetscInt i = 0; i < rows; i++) order[i] = i;
  const bool resolved  = cross->gram && cross->sure >= GRAM_RESOLUTION;
  Remainder  remainder = resolved ? StartGram(cross, 0, &gram) : FirstSweep(cross, cross->a);
  /* These four are squares. */
  double       probed  = FirstSweep(cross, probes).squares;
  const double allowed = PetscSqr(cross->probe_tolerance);
  const double sure    = PetscSqr(cross->sure) * remainder.squares;
  const double likely  = PetscSqr(cross->likely) * remainder.squares;

  if (!isfinite(remainder.squares)) return -1;
  for (; rank < full_rank && remainder.squares > (probed <= allowed ? likely : sure); rank++) {
    if (cross->gram && !gram.diagonal && sure >= PetscSqr(GRAM_RESOLUTION) * remainder.squares)
      remainder = StartGram(cross, rank, &gram);
    const PetscInt chosen = order[remainder.position];
    PetscScalar   *factor = cross->et + (size_t)rank * rows;

    order[remainder.position] = order[rank];
    order[rank]               = chosen;
    if (gram.diagonal) remainder = EliminateInGram(cross, &gram, rank, factor);
    else if (cross->gram) remainder = Project(cross, rank, factor);
    else remainder = Eliminate(cross, rank, remainder, factor);
    for (PetscInt i = 0; i < rank; i++) factor[order[i]] = 0;
    factor[chosen] = 1;
    if (probes.cols) probed = Sweep(cross, probes, rank + 1, probes.v + (size_t)chosen * probes.ld, factor).squares;
  }
  *passed = (PetscBool)(probes.cols && probed <= allowed);
  Interpolate(cross, rank);
  return rank;
}
