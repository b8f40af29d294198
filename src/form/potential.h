/* The potentials of a function on the mesh: the integrals over y of g(x, y) or dg / dn(y) times it, at points x, and
   their gradients in x. */
#pragma once
#include "base/compat.h"

typedef struct {
  const char *name;
  const char *title;             /* of the potential without its gradient, as the subject of a sentence */
  PetscBool   normal_derivative; /* in y */
  PetscBool   gradient;
} GCAPotentialForm;

/* By MatGCAPotential, which is also its number in a saved file. */
int                     GCAPotentialFormCount(void);
const GCAPotentialForm *GCAPotentialFormAt(int number);

static inline int GCAPotentialFormDerivatives(const GCAPotentialForm *form)
{
  return (form->normal_derivative ? 1 : 0) + (form->gradient ? 1 : 0);
}

/* Fails unless the kernel, which offers so many derivatives, has this potential. */
PetscErrorCode GCAPotentialFormCheck(const GCAPotentialForm *form, const char kernel[], int derivatives);
