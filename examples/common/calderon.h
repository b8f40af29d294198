/* The symmetric pair of boundary integral equations for Laplace's equation on one side of a closed mesh.

   With u the values in p1, t the derivative out of the domain in p0, and M their mass matrix, they are
     [ -V   B ] [ t ]   [   0   ]
     [ B^T  W ] [ u ] = [ M^T t ],
   where B is M/2 + K inside the body and M/2 - K outside. */
#pragma once
#include <petscgca.h>

/* The blocks, row by row, as MatCreateNest() takes them. */
enum {
  BLOCK_MINUS_V,
  BLOCK_B,
  BLOCK_B_TRANSPOSED,
  BLOCK_W,
  CALDERON_BLOCKS
};

/* Makes a MATGCA that has its mesh and its options the model of the blocks: deferred, on p0 x p1, and set up. Fails
   unless the mesh bounds a body, and the options have left the spaces alone. */
PetscErrorCode SetUpCalderonModel(Mat model);
/* The model gives the mesh and the accuracy. The blocks are compressed when they become one operator, or else at their
   first product. */
PetscErrorCode CreateCalderonBlocks(Mat model, MatGCADomain domain, Mat block[CALDERON_BLOCKS]);
PetscErrorCode DestroyCalderonBlocks(Mat block[CALDERON_BLOCKS]);
