/* The entry source of a potential: its columns are a space's functions, and its rows are points. */
#pragma once
#include "form/potential.h"
#include "source/galerkin/problem.h"

/* Collective. The columns are the problem's trial space, with none of it held at zero, and the rows are the points of
   all processes; this one gives count, of mesh->dim coordinates. The scales are left to the caller. The source holds a
   reference to the mesh. */
PetscErrorCode GCASourceCreatePotential(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh,
                                        const GCAPotentialForm *form, PetscInt count, const PetscReal points[],
                                        GCASource **source);

/* The size of the potential's kernel at a distance, before its terms cancel. Unlike the envelope it does not depend on
   the other points. */
PetscReal GCAPotentialKernelSize(const GCASource *source, PetscReal distance);
