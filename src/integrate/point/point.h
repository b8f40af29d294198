/* Moments over triangles, seen from points. */
#pragma once
#include "integrate/triangles.h"

typedef PetscErrorCode GCAPointIntegrator(const GCATriangles *triangles, const GCAPointBlock *block);
GCA_SIMD_DECLARE(GCAPointIntegrator, GCAIntegratePoints);

/* Add one triangle's moments: however close the point, and by a rule of the ladder for a user's kernel. */
PetscErrorCode GCAAddClosePoint(const GCATriangles *triangles, const GCAPointBlock *block, PetscInt row, PetscInt cell);
PetscErrorCode GCAAddCallbackPoint(const GCATriangles *triangles, const GCAPointBlock *block, PetscInt row,
                                   PetscInt cell, const GCARung *rung);
