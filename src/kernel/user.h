/* A user's kernel: a callback that claims to be a fundamental solution of -Laplace + c. */
#pragma once
#include "base/box.h"
#include "kernel/kernel.h"
#include "mesh/mesh.h"

/* g = a multiple of exp(-sqrt(c) r) / r, plus a rest. */
typedef struct {
  GCAKernelCallback callback;
  /* refers to the callback, so do not move it; has no traces if the rest is not regular in the region */
  GCAKernel kernel;
  PetscReal rest; /* a bound on the rest at the surface; 0 if there is none */
} GCAUserKernel;

/* Samples the callback near the mesh, and fails unless it is what it claims. Green factors must serve in the region,
   which holds the mesh. */
PetscErrorCode GCAUserKernelExamine(const GCAKernelParameters *parameters, const GCAMesh *mesh, const GCABox *region,
                                    GCAUserKernel *user);

/* As GCAKernelEnvelope(), with the rest. */
PetscReal GCAUserKernelEnvelope(const GCAUserKernel *user, int derivatives, PetscReal distance, PetscReal diameter);
/* The inner Green factors are those of free space. Fails for an outer one, if the kernel has a rest. Threads may call
   this. */
PetscErrorCode GCAUserKernelCheckGreen(const GCAUserKernel *user, PetscBool outer);
