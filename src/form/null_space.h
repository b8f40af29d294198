/* The null space that the geometry gives an operator, as sparse vectors: one for each closed body. */
#pragma once
#include "source/galerkin/problem.h"

/* Vector k has the entry value[i] at each unknown i with body[i] == k, and 0 elsewhere. The supports are disjoint, and
   the vectors orthonormal. Every rank holds the whole, in the user's numbering. The operator is symmetric, so they are
   its transpose's null vectors too. */
typedef struct {
  PetscInt   count; /* of vectors */
  PetscInt   size;  /* of each */
  PetscInt  *body;  /* of each unknown: from 0, or -1 on an open part */
  PetscReal *value; /* of each unknown; 0 on an open part */
} GCANullVectors;

/* Collective. As GCAProblemCreateNullSpace(), but with one vector for each body, which may have several parts. body
   gives each part's, from 0, or -1. */
PetscErrorCode GCANullSpaceCreateOnBodies(const GCAProblem *problem, const GCAMesh *mesh, const PetscInt body[],
                                          Vec model, MatNullSpace *null_space);

/* The vectors of a null space from that function or GCAProblemCreateNullSpace(), such as a core's. They last as long as
   it does. Gives NULL if null_space is NULL, or was made by the user. */
PetscErrorCode GCANullSpaceGetVectors(MatNullSpace null_space, const GCANullVectors **vectors);

/* Collective. With n each null vector and w = n / scale^2, takes n (w^T x) / (w^T n) from x, or if transposed w (n^T x)
   / (w^T n). x is this rank's part in the layout. scale has one number for each bs unknowns of all ranks; NULL stands
   for ones. */
PetscErrorCode GCANullVectorsRemove(const GCANullVectors *vectors, PetscLayout layout, const PetscReal scale[],
                                    PetscInt bs, PetscBool transposed, PetscScalar x[]);
