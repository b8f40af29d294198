/* A user's kernel: a callback that claims to be a fundamental solution of -Laplace + c. */
#pragma once
#include "base/box.h"
#include "kernel/kernel.h"
#include "mesh/mesh.h"

/* A kernel that is ready to be integrated. A user's is a multiple of exp(-sqrt(c) r) / r plus a rest. Of a built-in
   one, only the member kernel is set. */
typedef struct {
  /* It refers to the callback, so do not move it. It has no traces if the rest is not regular in the region. */
  GCAKernel         kernel;
  GCAKernelCallback callback;
  PetscBool         has_rest;
  PetscReal         rest; /* a bound on it at the surface */
} GCAExaminedKernel;

/* Samples the callback near the mesh, and fails unless it is what it claims. Green factors must serve in the region,
   which holds the mesh. */
PetscErrorCode GCAUserKernelExamine(const GCAKernelParameters *parameters, const GCAMesh *mesh, const GCABox *region,
                                    GCAExaminedKernel *user);

/* As GCAFormulaEnvelope(), with the rest. */
PetscReal GCAExaminedEnvelope(const GCAExaminedKernel *examined, int derivatives, PetscReal distance,
                              PetscReal diameter);
/* The inner Green factors are those of free space. Fails for an outer one, if the kernel has a rest. Threads may call
   this. */
PetscErrorCode GCAExaminedCheckGreen(const GCAExaminedKernel *examined, PetscBool outer);
