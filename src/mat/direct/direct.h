/* The hierarchical factorisation of a MATGCA, for the solver type gca and for the preconditioner. */
#pragma once
#include "factor/solver.h"
#include "mat/steps/progress.h"

typedef struct {
  Mat             matrix;        /* a copy that shares the compressed data, so that the user may change the original */
  MatNullSpace    null_space[2]; /* by GCASide: the transpose's and the matrix's, or NULL */
  GCASource      *places;        /* of the unknowns */
  GCADirectSolver solver;
  Mat             dense; /* NULL, or LU of a dense copy, as the last resort */
  GCAProgress     progress;
  PetscLogDouble  seconds; /* of the set-up */
} GCADirect;

/* All are collective. A is a square MATGCA. A singular one is no error: see solver.verdict. Its solutions are
   infinite. */
PetscErrorCode GCADirectCreate(Mat A, GCAFactorUse use, PetscReal tolerance, GCADirect **direct);
PetscErrorCode GCADirectDestroy(GCADirect **direct);
/* The whole inverse is refined if that is the use; a half never is. b and x are both vectors, or both dense
   matrices. */
PetscErrorCode GCADirectSolve(GCADirect *direct, GCASolveParts parts, Vec b, Vec x);
PetscErrorCode GCADirectSolveMany(GCADirect *direct, GCASolveParts parts, Mat B, Mat X);
/* On an ASCII viewer. */
PetscErrorCode GCADirectView(const GCADirect *direct, PetscViewer viewer);
