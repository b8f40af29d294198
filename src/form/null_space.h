/* The null space that the geometry gives an operator, as sparse vectors: one for each closed body. */
#pragma once
#include "form/form.h"
#include <petscmat.h>

/* Vector k has the entry value[i] at each unknown i with body[i] == k, and 0 elsewhere. The supports are disjoint, and
   the vectors orthonormal. Every process holds the whole, in the user's numbering. The operator is symmetric, so they
   are its transpose's null vectors too. */
typedef struct {
  PetscInt   count; /* of vectors */
  PetscInt   size;  /* of each */
  PetscInt  *body;  /* of each unknown: from 0, or -1 on an open part */
  PetscReal *value; /* of each unknown; 0 on an open part */
} GCANullVectors;

/* Collective. The field on each closed part of the mesh, for vectors laid out like the model; NULL if there is none. */
PetscErrorCode GCANullSpaceCreate(const GCASpace *space, GCANullField field, Vec model, MatNullSpace *null_space);
/* The same with one vector for each body, which may have several parts. body gives each part's, from 0, or -1. */
PetscErrorCode GCANullSpaceCreateOnBodies(const GCASpace *space, GCANullField field, const PetscInt body[], Vec model,
                                          MatNullSpace *null_space);

/* The vectors of a null space from those functions. They last as long as it does. Gives NULL if null_space is NULL, or
   was made by the user. */
PetscErrorCode GCANullSpaceGetVectors(MatNullSpace null_space, const GCANullVectors **vectors);

/* Collective. With n each null vector and w = n / scale^2, takes n (w^T x) / (w^T n) from x, or if transposed w (n^T x)
   / (w^T n). x is this process's part in the layout. scale has one number for each bs unknowns of all processes; NULL
   stands for ones. */
PetscErrorCode GCANullVectorsRemove(const GCANullVectors *vectors, PetscLayout layout, const PetscReal scale[],
                                    PetscInt bs, PetscBool transposed, PetscScalar x[]);
