#include "compress/cross.h"
#include "base/scalars.h"

/* What a sweep over the remainder found. Of a complex number, the larger part counts. */
typedef struct {
  double   squares, largest;
  PetscInt position; /* of the largest entry's row, in the order */
} Remainder;

/* Subtracts factor[row] times the pivot row, if there is one, from the rows order[first...]. */
GCA_INLINE Remainder Sweep(const GCACross *cross, GCACrossMatrix a, PetscInt first, const PetscScalar *pivot, const PetscScalar *factor)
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

        if (2 * GCA_PACK_SCALARS > 8 && at == cols) break;
        const Pack p = pivot ? ScalarsAxpy(alpha, ScalarsLoad(pivot + at), ScalarsLoad(row + at)) : ScalarsLoad(row + at);

        if (pivot) ScalarsStore(row + at, p);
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

PetscInt GCA_SIMD(GCACrossApproximate)(const GCACross *cross)
{
  const PetscInt rows  = cross->rows;
  PetscInt      *order = cross->order, rank = 0;

  for (PetscInt i = 0; i < rows; i++) order[i] = i;
  Remainder    remainder = FirstSweep(cross, cross->a);
  double       probed    = FirstSweep(cross, cross->probes).squares;
  const double sure = PetscSqr(cross->sure) * remainder.squares, likely = PetscSqr(cross->likely) * remainder.squares;

  if (!isfinite(remainder.squares)) return -1;
  for (; rank < PetscMin(rows, cross->a.cols) && remainder.squares > (probed <= PetscSqr(cross->probe_tolerance) ? likely : sure); rank++) {
    const PetscInt     chosen  = order[remainder.position];
    const PetscScalar *pivot   = cross->a.v + (size_t)chosen * cross->a.ld;
    const PetscInt     column  = ColumnOf(pivot, remainder.largest);
    const PetscScalar  inverse = 1 / pivot[column];
    PetscScalar       *factor  = cross->et + (size_t)rank * rows;

    order[remainder.position] = order[rank];
    order[rank]               = chosen;
    for (PetscInt i = 0; i <= rank; i++) factor[order[i]] = i == rank;
    for (PetscInt i = rank + 1; i < rows; i++) factor[order[i]] = cross->a.v[(size_t)order[i] * cross->a.ld + column] * inverse;
    remainder = Sweep(cross, cross->a, rank + 1, pivot, factor);
    if (cross->probes.cols) probed = Sweep(cross, cross->probes, rank + 1, cross->probes.v + (size_t)chosen * cross->probes.ld, factor).squares;
  }
  /* So far et holds C^T, for the approximation C D. Then E = C (C[pivots, :])^-1, by back substitution. */
  for (PetscInt i = rank - 1; i > 0; i--)
    for (PetscInt j = 0; j < i; j++) ScalarsAdd(rows, -cross->et[(size_t)j * rows + order[i]], cross->et + (size_t)i * rows, cross->et + (size_t)j * rows);
  return rank;
}
