#include "tree/order.h"

PetscInt GCAFirstFreeTurn(PetscInt earliest, PetscInt nrivals, const PetscInt rival[], const PetscInt turn[])
{
  const PetscInt window = 64; /* turns, one a bit */

  for (;; earliest += window) {
    uint64_t taken = 0;

    for (PetscInt r = 0; r < nrivals; r++) {
      const PetscInt later = turn[rival[r]] - earliest;

      if (later >= 0 && later < window) taken |= (uint64_t)1 << later;
    }
    if (~taken) return earliest + __builtin_ctzll(~taken);
  }
}

PetscErrorCode GCASortByKey(PetscInt count, PetscInt item[], const PetscInt key[])
{
  PetscInt *start, *sorted, largest = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) largest = PetscMax(largest, key[item[i]]);
  PetscCall(PetscCalloc2(largest + 2, &start, count, &sorted));
  for (PetscInt i = 0; i < count; i++) start[key[item[i]] + 1]++;
  for (PetscInt k = 0; k < largest; k++) start[k + 1] += start[k];
  for (PetscInt i = 0; i < count; i++) sorted[start[key[item[i]]]++] = item[i];
  PetscCall(PetscArraycpy(item, sorted, count));
  PetscCall(PetscFree2(start, sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
