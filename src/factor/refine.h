/* Iterating on the matrix itself, with its factorisation as the preconditioner. */
#pragma once
#include "factor/factor.h"

/* Collective. y = A x or A^T x for count vectors, the local parts of which start ldx and ldy apart. */
typedef PetscErrorCode GCAProduct(void *ctx, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                                  PetscScalar y[], PetscInt ldy);

typedef struct {
  PetscLayout       layout;
  GCAIsa            isa;
  GCAFactorization *factorization;
  GCAProduct       *product;
  void             *product_ctx;
} GCASystem;

/* Collective. y = (A + C) x or its transposed form, with the factorisation's term C for the null vectors. The vectors
   are contiguous. */
PetscErrorCode GCASystemApply(const GCASystem *system, GCAApplyMode mode, PetscInt count, const PetscScalar x[],
                              PetscScalar y[]);

/* Of the worst right-hand side. */
typedef struct {
  PetscBool converged; /* the residual is at the level of the product's rounding errors */
  PetscInt  iterations;
  PetscReal residual; /* relative to the right-hand side, in the equilibrated system */
} GCARefinement;

/* Collective. Solves by flexible GMRES, restarted from the true residual, until rounding stops it. The right-hand sides
   go through the products and the factorisation together, but each has its own Krylov space. One that is not finite
   gives a solution that is not. */
PetscErrorCode GCARefine(const GCASystem *system, GCAApplyMode mode, PetscInt most_iterations, PetscInt count,
                         const PetscScalar b[], PetscInt ldb, PetscScalar x[], PetscInt ldx, GCARefinement *outcome);
