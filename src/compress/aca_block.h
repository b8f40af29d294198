/* Adaptive cross approximation of one far block, with partial pivoting. Threads may call these. */
#pragma once
#include "compress/remainder.h"

/* Arrays of two are by GCASide. All memory comes from sum.arena. */
typedef struct {
  GCACrosses   sum;
  PetscReal    tolerance; /* absolute, for the whole block */
  PetscInt     capacity;  /* the crosses that sum has room for */
  PetscScalar *minus;     /* scratch: a number for each cross */
  PetscReal   *seen[2];   /* how much of each row and column the crosses hold; negative once it has been used */
  PetscReal    squares;   /* of the crosses' norms */
  PetscReal   *suspect;   /* NULL, or the squared remainder of each row at the last sampling */
  PetscBool    rough;     /* the entries are not smooth */
  PetscBool    dense;     /* crosses do not pay */
} GCAAcaBlock;

/* What the checks of one block found. */
typedef struct {
  PetscBool missed_grossly, read_whole;
} GCAAcaFinding;

/* Starts a block whose tolerance is set, and of its sum the job, arena, clusters and entry tolerance. Adds crosses
   until they no longer matter. */
PetscErrorCode GCAAcaApproximate(GCAAcaBlock *block);
/* Adds crosses until a sample of the remainder meets the tolerance, or marks the block as dense. The sample is at least
   this share of the entries. */
PetscErrorCode GCAAcaRepair(GCAAcaBlock *block, PetscReal share, GCAAcaFinding *finding);
/* Lowers the rank as far as the tolerance allows. No cross can be added afterwards. */
PetscErrorCode GCAAcaTruncate(GCAAcaBlock *block);
