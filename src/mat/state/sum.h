/* The value of a MATGCA: a sum of scaled terms, plus one sparse matrix that takes all shifts and added entries.

   MATSHELL's own record of shifts and scalings is not used, since it cannot be read in every release, is lost at
   assembly, and is not applied in every product with a dense matrix. */
#pragma once
#include "mat/state/core.h"

/* What a derived term offers beyond PETSc's products. Such a term is a symmetric matrix that this library makes of
   other gca matrices, as for the Dirichlet-to-Neumann map. The first two functions are collective. */
typedef struct {
  /* The local parts of the count vectors start ldx and ldy apart. */
  PetscErrorCode (*apply)(Mat X, PetscInt count, const PetscScalar x[], PetscInt ldx, PetscScalar y[], PetscInt ldy);
  /* As MatGCAEstimateResultError(), but it adds to the errors, and overwrites y and x. */
  PetscErrorCode (*add_result_error)(Mat X, PetscInt count, Vec y[], Vec x[], const PetscReal allowed[],
                                     PetscReal error[]);
  PetscErrorCode (*set_threads)(Mat X, PetscInt threads);
} GCADerivedMethods;

/* factor diag(scale[GCA_ROWS]) X diag(scale[GCA_COLS]), where X is the core or a matrix that offers only products. */
typedef struct {
  GCACore                 *core;
  Mat                      opaque;       /* X, if there is no core */
  PetscObjectState         opaque_state; /* when it was added */
  const GCADerivedMethods *derived;      /* NULL unless opaque is a derived term */
  PetscScalar              factor;
  /* NULL for ones. Whole on each process, since any process may ask for any column's entries on its own */
  PetscScalar *scale[2];
} GCATerm;

/* A zeroed sum is the zero matrix. */
typedef struct {
  PetscInt nterms;
  GCATerm *term;
  Mat      sparse; /* AIJ, or NULL */
} GCASum;

PetscErrorCode GCATermClear(GCATerm *term);
/* Adds factor times a copy of the term, which has size[side] rows and columns. */
PetscErrorCode GCASumAddTerm(GCASum *sum, const PetscInt size[2], PetscScalar factor, const GCATerm *term);
/* Collective. Adds factor times an AIJ matrix. */
PetscErrorCode GCASumAddSparse(GCASum *sum, PetscScalar factor, Mat sparse);
PetscErrorCode GCASumAdd(GCASum *sum, const PetscInt size[2], PetscScalar factor, const GCASum *other);
PetscErrorCode GCASumClear(GCASum *sum);
/* For the derived terms, which have matrices of their own. The others take the number at each product. */
PetscErrorCode GCASumSetThreads(const GCASum *sum, PetscInt threads);
/* Fails, naming what was asked for, if a term offers only products. */
PetscErrorCode GCASumRequireEntries(const GCASum *sum, const char purpose[]);

/* Whether it has a diagonal scaling on either side. */
static inline PetscBool GCATermIsScaled(const GCATerm *term)
{
  return term->scale[GCA_ROWS] || term->scale[GCA_COLS];
}

/* Whether the sum is a multiple of one core. */
static inline PetscBool GCASumIsOneTerm(const GCASum *sum)
{
  if (sum->nterms != 1 || sum->sparse) return PETSC_FALSE;
  return sum->term->core && !GCATermIsScaled(sum->term);
}

static inline PetscBool GCASumHasDerivedTerm(const GCASum *sum)
{
  for (PetscInt t = 0; t < sum->nterms; t++)
    if (sum->term[t].derived) return PETSC_TRUE;
  return PETSC_FALSE;
}

static inline PetscScalar GCATermScale(const GCATerm *term, GCASide side, PetscInt index)
{
  return term->scale[side] ? term->scale[side][index] : 1;
}
