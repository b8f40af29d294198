/* The rows of a Green factor that a request names; see GCAGreenBlock. Threads may call these. */
#pragma once
#include "integrate/integrator.h"

/* The request's indices are the space's unknowns. With derivative, the traces are differentiated along its normals. */
PetscErrorCode GCAGreenFillOnSpace(const GCAIntegrator *integrator, const GCASpace *space, PetscBool derivative,
                                   PetscReal factor, const GCAGreenRequest *request, GCAArena *arena);
/* Index n * i + c is at point[i], where c is one of the kernel's n components or of the gradient's. */
PetscErrorCode GCAGreenFillAtPoints(const GCAIntegrator *integrator, const PetscReal point[][3], PetscBool gradient,
                                    const GCAGreenRequest *request, GCAArena *arena);
