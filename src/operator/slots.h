/* Where a process keeps one array for each cluster of a nested basis, such as a vector's coefficients, and how the
   arrays move.

   On the way up, each process sums over its own leaves, so a shared cluster has partial sums on several processes: they
   are reduced to its owner. The owner sends the sum to the processes that have the cluster as a partner. The way down
   is the transpose. */
#pragma once
#include "operator/storage.h"
#include <petscsf.h>

/* The owned arrays start at 0, then come the other present ones, then the partners that other processes own. */
typedef struct {
  PetscInt *present; /* where each present cluster's array starts */
  PetscInt *partner; /* where each partner's complete array starts */
  PetscInt  shared_start, ghost_start, size;
  /* the roots are the owned arrays, and the leaves start at shared_start and ghost_start */
  PetscSF shared, ghost;
} GCASlots;

/* Collective. length has one entry a cluster, the same on all processes. */
PetscErrorCode GCASlotsBuild(const GCAOperator *op, GCASide side, const PetscInt length[], GCASlots *slots);
/* Also takes zeroed slots. */
PetscErrorCode GCASlotsDestroy(GCASlots *slots);
