/* Sparse matrices that go with a MATGCA. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

/* Collective. An empty AIJ matrix with the layouts of A, and room for so many entries a row in and off the diagonal
   block. */
PetscErrorCode GCAMatCreateSparse(Mat A, PetscInt diagonal, PetscInt offdiagonal, Mat *sparse);
/* Collective, for an AIJ matrix whose rows and columns have one layout. Whether it is symmetric but for rounding, and
   whether it is real. */
PetscErrorCode GCASparseExamine(Mat sparse, PetscBool *symmetric, PetscBool *real);
