/* The term B^T V^-1 B that makes a Dirichlet-to-Neumann map of W. B is K + M/2 or K - M/2, from values to fluxes, and
   V^-1 B u is the flux that belongs to u. It is a matrix that offers only products, and lives in the sum of a MATGCA.
 */
#pragma once
#include "mat/state/state.h"

/* The context of the term's matrix. */
typedef struct {
  Mat B, V;
  KSP solver; /* of V */
  /* on a curve w / sqrt(a^T w), where V w = a and a holds the segments' lengths; otherwise NULL */
  Vec          equilibrium;
  MatNullSpace null_space;
  /* whose scales weigh the projection that keeps the null space exact, as in mat/steps/deflate.h */
  GCASource *on_values;
} GCAFluxTerm;

/* Collective. W is assembled, and gives the mesh, the settings, the layout and the prefix. null_space is the map's, or
   NULL. The caller clears the term. */
PetscErrorCode GCAFluxTermCreate(Mat W, MatGCADomain domain, MatNullSpace null_space, GCATerm *term);
