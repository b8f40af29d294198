#include "form/forms.h"
#include <petscgca.h>

extern const GCAForm GCAFormSingle, GCAFormDouble, GCAFormAdjoint, GCAFormHypersingular;

static const GCAForm *const FORMS[] = {
  [MAT_GCA_OPERATOR_SINGLE]        = &GCAFormSingle,
  [MAT_GCA_OPERATOR_DOUBLE]        = &GCAFormDouble,
  [MAT_GCA_OPERATOR_ADJOINT]       = &GCAFormAdjoint,
  [MAT_GCA_OPERATOR_HYPERSINGULAR] = &GCAFormHypersingular,
};

int GCAFormCount(void)
{
  return (int)PETSC_STATIC_ARRAY_LENGTH(FORMS);
}

const GCAForm *GCAFormAt(int number)
{
  return FORMS[number];
}

int GCAFormNumber(const GCAForm *form)
{
  int number = 0;

  while (FORMS[number] != form) number++;
  return number;
}

const GCAForm *GCACalderonForm(PetscBool values_in_rows, PetscBool values_in_cols)
{
  if (values_in_rows) return values_in_cols ? &GCAFormHypersingular : &GCAFormAdjoint;
  return values_in_cols ? &GCAFormDouble : &GCAFormSingle;
}
