/* The entry source of a Galerkin matrix. */
#pragma once
#include "source/galerkin/problem.h"

/* The source holds a reference to the mesh, and to the problem's row mesh. Free it with GCASourceDestroy(). */
PetscErrorCode GCASourceCreateGalerkin(const GCAProblem *problem, GCAMesh *mesh, GCASource **source);
/* Collective. The same, but the processes of a node share the source's arrays, and the work. */
PetscErrorCode GCASourceCreateSharedGalerkin(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh,
                                             GCASource **source);
