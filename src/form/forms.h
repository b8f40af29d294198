/* The list of the forms. */
#pragma once
#include "form/form.h"

/* By MatGCAOperator, which is also a form's number in a saved file. */
int            GCAFormCount(void);
const GCAForm *GCAFormAt(int number);
int            GCAFormNumber(const GCAForm *form);

/* The block of the Calderon projector whose rows and columns are a solution's values (true) or its fluxes (false). A
   side that holds values is one with a normal derivative of the kernel. */
const GCAForm *GCACalderonForm(PetscBool values_in_rows, PetscBool values_in_cols);
