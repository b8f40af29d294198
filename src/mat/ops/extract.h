/* Cutting one submatrix from a MATGCA. It is a MATGCA on restricted sources, and is compressed at its first product: a
   preconditioner may need only its entries. */
#pragma once
#include "mat/state/state.h"

/* Collective on comm. Makes *S the selected part of A, with this part of the sparse matrix, which may be NULL. By side,
   local lists this process's indices and whole those of all processes of comm. *S is NULL, or an earlier submatrix of
   the same sizes. It is one of the blocks of the census, which is empty for a distributed submatrix. */
PetscErrorCode GCAMatExtract(MPI_Comm comm, Mat A, const IS local[2], const IS whole[2], Mat sparse,
                             GCABlockCensus peers, Mat *S);
