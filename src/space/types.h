/* The list of the spaces. */
#pragma once
#include "space/space.h"

/* By MatGCASpace, which is also a space's number in a saved file. */
int                 GCASpaceTypeCount(void);
const GCASpaceType *GCASpaceTypeAt(int number);
int                 GCASpaceTypeNumber(const GCASpaceType *type);

/* The usual space for a solution's values on the boundary (continuous), or for its flux. */
const GCASpaceType *GCAUsualSpaceType(PetscBool continuous);
