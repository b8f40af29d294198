#include "mat/state/sum.h"
#include "base/helper.h"
#include <string.h>

static PetscBool SameScale(const PetscScalar a[], const PetscScalar b[], PetscInt size)
{
  return a && b ? !memcmp(a, b, (size_t)size * sizeof(*a)) : a == b;
}

/* Whether the terms differ only in their factors. */
static PetscBool AreAlike(const GCATerm *a, const GCATerm *b, const PetscInt size[2])
{
  if (a->core != b->core || a->opaque != b->opaque || a->opaque_state != b->opaque_state) return PETSC_FALSE;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    if (!SameScale(a->scale[side], b->scale[side], size[side])) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode GCATermClear(GCATerm *term)
{
  PetscFunctionBegin;
  PetscCall(GCACoreDestroy(&term->core));
  PetscCall(MatDestroy(&term->opaque));
  term->derived = NULL;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PetscFree(term->scale[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumAddTerm(GCASum *sum, const PetscInt size[2], PetscScalar factor, const GCATerm *term)
{
  GCATerm *terms, *copy;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < sum->nterms; t++) {
    GCATerm *like = &sum->term[t];

    if (!AreAlike(like, term, size)) continue;
    like->factor += factor * term->factor;
    if (like->factor == 0) {
      PetscCall(GCATermClear(like));
      *like = sum->term[--sum->nterms];
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(sum->nterms + 1, &terms));
  PetscCall(PetscArraycpy(terms, sum->term, sum->nterms));
  PetscCall(PetscFree(sum->term));
  sum->term = terms;
  copy      = &terms[sum->nterms++];
  *copy     = (GCATerm){.core         = GCACoreShare(term->core),
                        .opaque       = term->opaque,
                        .opaque_state = term->opaque_state,
                        .derived      = term->derived,
                        .factor       = factor * term->factor};
  PetscCall(PetscObjectReference((PetscObject)copy->opaque));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    if (!term->scale[side]) continue;
    PetscCall(PetscMalloc1(size[side], &copy->scale[side]));
    PetscCall(PetscArraycpy(copy->scale[side], term->scale[side], size[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumAddSparse(GCASum *sum, PetscScalar factor, Mat sparse)
{
  PetscFunctionBegin;
  if (sum->sparse) {
    GCACallUnviewed(MatAXPY(sum->sparse, factor, sparse, DIFFERENT_NONZERO_PATTERN));
  } else {
    GCACallUnviewed(MatDuplicate(sparse, MAT_COPY_VALUES, &sum->sparse));
    PetscCall(MatScale(sum->sparse, factor));
  }
  /* PETSc would trust the flags of the first summand in transposed products. */
  PetscCall(MatSetOption(sum->sparse, MAT_SYMMETRIC, PETSC_FALSE));
  PetscCall(MatSetOption(sum->sparse, MAT_HERMITIAN, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumAdd(GCASum *sum, const PetscInt size[2], PetscScalar factor, const GCASum *other)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < other->nterms; t++) PetscCall(GCASumAddTerm(sum, size, factor, &other->term[t]));
  if (other->sparse) PetscCall(GCASumAddSparse(sum, factor, other->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumClear(GCASum *sum)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < sum->nterms; t++) PetscCall(GCATermClear(&sum->term[t]));
  sum->nterms = 0;
  PetscCall(PetscFree(sum->term));
  PetscCall(MatDestroy(&sum->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumSetThreads(const GCASum *sum, PetscInt threads)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < sum->nterms; t++)
    if (sum->term[t].derived) PetscCall(sum->term[t].derived->set_threads(sum->term[t].opaque, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumRequireEntries(const GCASum *sum, const char purpose[])
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < sum->nterms; t++) {
    MatType type;

    if (sum->term[t].core) continue;
    PetscCall(MatGetType(sum->term[t].opaque, &type));
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP,
            "%s needs entries, but MatAXPY() added a matrix of type %s, which has none. Convert that to MATAIJ first",
            purpose, type);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
