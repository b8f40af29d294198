/* What merging a sum, converting a nest and multiplying by a sparse matrix share: the terms of some matrices become
   those of one composite source. */
#pragma once
#include "mat/state/state.h"
#include "source/composite/terms.h"

/* Start it zeroed but for the list. */
typedef struct {
  GCATermList list;
  PetscInt    ncores;   /* that were added */
  GCASettings settings; /* of the one with the tightest tolerance */
  PetscInt    bs[2];    /* of the first */
} GCAComposition;

/* Adds factor L X R^T, where X is the sum of the terms that have cores, or its transpose. map holds L and R, or is NULL
   for identities. Does not communicate. */
PetscErrorCode GCACompositionAdd(GCAComposition *composition, const GCASum *sum, PetscScalar factor, bool transposed,
                                 const GCAMap map[2]);
/* Collective. A core that is not yet compressed, for a matrix with so many local rows and columns. It empties the list,
   also if it fails. */
PetscErrorCode GCACompositionCreateCore(MPI_Comm comm, GCAComposition *composition, const PetscInt local[2],
                                        GCACore **core);
/* Collective. Makes the MATGCA A, whose sizes are set, the core plus a sparse matrix, which may be NULL. Its settings
   are then fixed. Messages call it by the name, which is not copied. */
PetscErrorCode GCAMatAdoptCore(Mat A, GCACore *core, Mat sparse, const char name[]);
/* Collective. Sets the flags of A if each of its terms is symmetric, and its sparse part too. */
PetscErrorCode GCAMatNoticeSymmetry(Mat A);
