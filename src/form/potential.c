#include "form/potential.h"
#include <petscgca.h>

static const char SINGLE[] = "The single layer potential";
static const char DOUBLE[] = "The double layer potential";

static const GCAPotentialForm FORMS[] = {
  [MAT_GCA_POTENTIAL_SINGLE]          = {"single layer potential", SINGLE, PETSC_FALSE, PETSC_FALSE},
  [MAT_GCA_POTENTIAL_DOUBLE]          = {"double layer potential", DOUBLE, PETSC_TRUE, PETSC_FALSE},
  [MAT_GCA_POTENTIAL_SINGLE_GRADIENT] = {"gradient of the single layer potential", SINGLE, PETSC_FALSE, PETSC_TRUE},
  [MAT_GCA_POTENTIAL_DOUBLE_GRADIENT] = {"gradient of the double layer potential", DOUBLE, PETSC_TRUE, PETSC_TRUE},
};

int GCAPotentialFormCount(void)
{
  return (int)PETSC_STATIC_ARRAY_LENGTH(FORMS);
}

const GCAPotentialForm *GCAPotentialFormAt(int number)
{
  return &FORMS[number];
}

/* A kernel with one derivative is a user's function, whose gradient is in y. */
PetscErrorCode GCAPotentialFormCheck(const GCAPotentialForm *form, const char kernel[], int derivatives)
{
  PetscFunctionBegin;
  PetscCheck(derivatives > 0 || GCAPotentialFormDerivatives(form) == 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Of the %s kernel only the single layer potential is offered, without its gradient", kernel);
  PetscCheck(derivatives > 1 || !form->gradient, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The gradient of a potential is not offered for a kernel function");
  PetscFunctionReturn(PETSC_SUCCESS);
}
