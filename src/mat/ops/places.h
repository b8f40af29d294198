/* Where the unknowns of a MATGCA lie, also those that only its sparse part touches, such as finite elements in a
   volume. */
#pragma once
#include "source/source.h"
#include <petscmat.h>

/* Collective on the assembled, square A. A source of which only the dimension and the sides may be used. It is the
   model, which is one of A's, unless that has idle nodes. */
PetscErrorCode GCAMatCreatePlaces(Mat A, GCASource *model, GCASource **places);
