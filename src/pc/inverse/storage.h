/* What the sparse inverse factors store on one process. */
#pragma once
#include "base/crew.h"
#include "pc/inverse/inverse.h"
#include <petscsf.h>

struct GCAInverse {
  const GCASmallKernels *kernels;
  PetscInt               nsupernodes;
  GCASupernode          *supernode; /* their indices are slots */
  PetscInt               width;     /* of the widest supernode */
  PetscLogDouble         entries;
  GCAInverseInfo         info;

  PetscInt  nslots, nrows; /* the unknowns that this process's supernodes touch, and that the process owns */
  PetscSF   owners;        /* of the slots; NULL on one process, which has the two lists below */
  PetscInt *unknown_of_slot, *slot_of_unknown;

  GCACrew       crew;
  PetscInt      ntasks, *first_supernode; /* of each task, and then their number */
  GCATaskGraph *graph;                    /* NULL without threads */

  PetscInt     capacity; /* vectors that slot has room for, in and out */
  PetscScalar *slot;
  double      *scratch; /* for each thread */
};

/* Collective. Makes the supernodes, whose indices are still the unknowns, ready to be applied. */
PetscErrorCode GCAInversePlan(GCAInverse *inverse, PetscLayout layout, PetscInt threads);

/* The doubles in a thread's scratch: two vectors as wide as a supernode, each with its real and imaginary parts apart,
   and a line that keeps the next thread away. */
static inline size_t GCAInverseScratch(const GCAInverse *inverse)
{
  return 2 * (size_t)inverse->width * (sizeof(PetscScalar) / sizeof(double)) + GCA_MAX_LANES;
}
