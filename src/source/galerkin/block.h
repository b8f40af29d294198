/* What a Galerkin source holds, and its entries. */
#pragma once
#include "form/contraction.h"
#include "integrate/multipole/multipole.h"
#include "source/galerkin/problem.h"

typedef struct {
  GCAMesh          *mesh[2]; /* by GCASide; often the same */
  const GCAForm    *form;
  GCAExaminedKernel examined;
  PetscScalar       mass;
  /* For a kernel that decays between two meshes: a lower bound on their distance, and the factor by which the kernel
     has fallen below its envelope there. Otherwise 0 and 1. */
  PetscReal      gap, damping;
  GCASpace       space[2];
  GCAIntegrator *integrator;
  GCAContraction contraction; /* without terms if the moments are the entries */
  GCAMultipoles  multipoles;  /* zeroed unless far entries may come from them */
} GCAGalerkin;

static inline GCAFormInstance GCAGalerkinInstance(const GCASource *source, GCASide side)
{
  const GCAGalerkin *galerkin = source->ctx;

  return (GCAFormInstance){&galerkin->examined.kernel, galerkin->mass, &galerkin->space[side],
                           source->side[side].strength};
}

PetscErrorCode GCAGalerkinFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena);
