/* Each active cluster's rows of the factors X and Y of the far blocks X S Y^T that are not yet due.

   All columns of all those factors are numbered together. A cluster holds the ones that are not zero on it, as one
   submatrix for each side. Under a symmetry it has one submatrix, with the X and the Y, or the conjugates of the Y,
   side by side. */
#pragma once
#include "factor/job.h"

typedef struct GCAGeneratorPiece GCAGeneratorPiece;

struct GCAGenerators {
  PetscInt count;
  /* of each: the squared norm of what it is multiplied by. Exactly 0 once it is not needed */
  PetscReal          *importance;
  GCAParcel          *parcel[2]; /* by side and cluster: the submatrix, with its columns listed in ascending order */
  GCAGeneratorPiece **piece[2];  /* likewise: lists of submatrices that are still to be put together */
};

PetscErrorCode GCAGeneratorsCreate(GCAFactorJob *job, PetscInt count);
PetscErrorCode GCAGeneratorsDestroy(GCAFactorJob *job);
/* Adds a submatrix of generators, for a cluster of this level. If that is another process's, it waits for
   GCADeliverSubmatrices(). */
PetscErrorCode GCAAddGenerators(GCAFactorJob *job, const GCASubmatrix *submatrix);
/* Gives the leaves some consecutive generators. Their entries for a list of the user's unknowns are the rows of
   `values`, which is overwritten. */
PetscErrorCode GCAScatterGenerators(GCAFactorJob *job, GCASide side, PetscInt count, const PetscInt unknown[],
                                    GCASelection generators, PetscScalar values[]);
/* Once a level above the leaves is entered: adds the sons' generators to their fathers'. */
PetscErrorCode GCAJoinGenerators(GCAFactorJob *job);
/* Puts together what was added. */
PetscErrorCode GCAAssembleGenerators(GCAFactorJob *job);
/* Collective. The squared norm of each generator. */
PetscErrorCode GCAMeasureGenerators(const GCAFactorJob *job, PetscReal squares[]);

/* A cluster's submatrix, which is empty if this process has none. Threads may call it. */
static inline GCASubmatrix GCAGeneratorsOf(const GCAFactorJob *job, GCASide side, PetscInt c)
{
  const GCAParcel *parcel = &job->generators->parcel[GCAKeptSide(job, side)][c];

  return parcel->data ? GCASubmatrixRead(parcel->data) : (GCASubmatrix){0};
}
