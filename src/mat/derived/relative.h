/* Other operators on a matrix's mesh. */
#pragma once
#include "base/compat.h"
#include <petscgca.h>

/* Collective. An unassembled matrix with the mesh and the settings of A, but for the operator, the spaces and the mass
   factor, which is 0. */
PetscErrorCode GCAMatCreateRelative(Mat A, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, Mat *B);
