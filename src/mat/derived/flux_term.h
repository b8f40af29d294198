/* The term B^T V^-1 B that makes a Dirichlet-to-Neumann map of W. B is K + M/2 or K - M/2, from p1 to p0, and V^-1 B u
   is the flux that belongs to u. It is a matrix that offers only products, and lives in the sum of a MATGCA. */
#pragma once
#include "mat/state/state.h"

/* Collective. W is assembled, and gives the mesh, the settings, the layout and the prefix. null_space is the map's, or
   NULL. */
PetscErrorCode GCAFluxTermCreate(Mat W, MatGCADomain domain, MatNullSpace null_space, Mat *term);
/* Of any matrix, or NULL. */
PetscBool GCAIsFluxTerm(Mat X);
/* Collective. The term is symmetric. The local parts of the count vectors start ldx and ldy apart. */
PetscErrorCode GCAFluxTermApply(Mat term, PetscInt count, const PetscScalar x[], PetscInt ldx, PetscScalar y[],
                                PetscInt ldy);
/* As MatGCAEstimateResultError(), but it adds to the errors, and overwrites y and x. */
PetscErrorCode GCAFluxTermAddResultError(Mat term, PetscInt count, Vec y[], Vec x[], const PetscReal allowed[],
                                         PetscReal error[]);

static inline PetscBool GCASumHasFluxTerm(const GCASum *sum)
{
  for (PetscInt t = 0; t < sum->nterms; t++)
    if (GCAIsFluxTerm(sum->term[t].opaque)) return PETSC_TRUE;
  return PETSC_FALSE;
}
