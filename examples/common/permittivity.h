/* The first half of MaterialsCreateFromOptions(). */
#pragma once
#include "materials.h"

/* Fills in the dielectrics and the permittivities from "NAME=VALUE,...". */
PetscErrorCode MaterialsFillRegions(Materials *m, const char permittivities[]);
/* Cuts the spaces off both ends. */
char *Trim(char text[]);
