/* What a factorisation stores: lists of packed steps on one work vector, as in operator/sweep.h.

   The work vector holds this process's pivots, then the unknowns of each of its clusters, leaves first, then copies of
   other processes'. A cluster has two steps: its transform takes its unknowns to its pivots and to its part of its
   father's unknowns, and its panel takes its pivots to its neighbours. So a forward sweep applies M, and the same steps
   in reverse apply M^T. */
#pragma once
#include "factor/factor.h"
#include "operator/step_list.h"
#include <petscsf.h>

/* Steps that need no other process's. What they write on other processes is sent afterwards, and in reverse what they
   read is fetched first. */
typedef struct {
  GCAStepList list[2];    /* by GCASide; under a symmetry only the first */
  PetscInt    first_copy; /* in the work vector */
  PetscSF     copies;     /* the roots are the owned part of the work vector. NULL on one process */
} GCASolveRound;

/* Between the user's layout and a part of the work vector. */
typedef struct {
  PetscInt  first;
  PetscSF   sf;    /* the roots are the user's entries. NULL on one process */
  PetscInt *entry; /* on one process, where each of them is in that part */
} GCASolveLink;

/* The sum of left_k right_k^T over the null vectors, with this process's part of each layer of GCANullLayers. */
typedef struct {
  PetscInt     count, nlayers;
  PetscInt    *vector;
  PetscScalar *value[2];
  PetscScalar *product; /* room for a number for each */
} GCACompletion;

struct GCAFactorization {
  MPI_Comm      comm;
  GCAIsa        isa;
  GCASymmetry   symmetry;
  PetscInt      nlocal;          /* of the user's entries */
  PetscReal    *scale[2];        /* of those, by GCASide */
  PetscReal    *inverse_peak[2]; /* likewise */
  GCACompletion completion;
  GCAFactorInfo info;
  GCAPool       pool;

  PetscInt        npivots, size; /* in the work vector */
  signed char    *sign;
  PetscInt        nrounds, widest;
  GCASolveRound  *round;
  GCAProductStep *step[2]; /* by GCASide; under a symmetry only the first */
  GCAIndexRange  *range;
  GCASolveLink    unknowns[2], pivots; /* the first by GCASide, as the steps are */

  GCACrew      crew;
  PetscInt     capacity; /* the vectors that the arrays below have room for */
  size_t       work_bytes;
  char        *memory;
  PetscScalar *work, *user, *scratch;
};

/* Makes room for so many interleaved vectors. */
PetscErrorCode GCAFactorizationReserve(GCAFactorization *factorization, PetscInt width);
