/* Scales that turn a bound on the 2-norm of a row's error into a bound relative to the row's 1-norm. */
#pragma once
#include "source/source.h"

/* The least that a row's 1-norm counts as, for each unit of the columns' strength at this distance. */
typedef PetscReal GCARowNormFloor(const GCASource *source, PetscReal distance);

/* Collective; each process does count row nodes, in the order of the processes. With R the reciprocals of lower
   estimates of the rows' 1-norms, and C such that |C^-1 u|_2 <= max |u_j|, |(R E C)_i|_2 <= rtol for a row gives |(E
   u)_i| <= rtol |A_i|_1 max |u_j|. Makes R and C the source's scales, and its promise row-wise. */
PetscErrorCode GCASourceScaleByRowNorms(MPI_Comm comm, GCASource *source, PetscInt count, GCARowNormFloor *least,
                                        PetscReal share, PetscInt threads);
