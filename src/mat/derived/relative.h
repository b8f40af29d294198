/* Other operators on a matrix's mesh. */
#pragma once
#include "base/compat.h"
#include <petscgca.h>

/* What the functions of a side stand for, of a solution on the boundary. */
typedef enum {
  GCA_VALUES,
  GCA_FLUXES
} GCABoundaryData;

/* Collective. An unassembled matrix with the mesh and the settings of A, and no mass term: the block of the Calderon
   projector between these data, on their usual spaces. See GCACalderonForm(). */
PetscErrorCode GCAMatCreateCalderonBlock(Mat A, GCABoundaryData row_data, GCABoundaryData col_data, Mat *B);
