/* The entry source of a far field: its columns are a space's functions, and its rows are directions. */
#pragma once
#include "form/potential.h"
#include "source/galerkin/problem.h"

/* Collective. The columns are the problem's trial space, with none of it held at zero, and the rows are the directions
   of all processes; this one gives count, of mesh->dim coordinates and any length. The source holds a reference to the
   mesh. */
PetscErrorCode GCASourceCreateFarField(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh,
                                       const GCAPotentialForm *form, PetscInt count, const PetscReal directions[],
                                       GCASource **source);

/* The unit vector of a row node. */
const PetscReal *GCAFarFieldDirection(const GCASource *source, PetscInt node);
