/* The single layer operator V, with the kernel g. */
#include "form/diagonal.h"

static GCADefiniteness Definiteness(const GCAKernel *kernel)
{
  return kernel->definiteness;
}

/* If g has no divergence, V maps the normal field to 0. That field is constant on each cell, and jumps between them. */
static GCANullField NullField(const GCAKernel *kernel, const GCASpaceType *space, const GCAMesh *mesh)
{
  const PetscBool has_normal = (PetscBool)(!space->continuous && mesh->findings.manifold && mesh->findings.consistent);

  return kernel->incompressible && has_normal ? GCA_NULL_NORMAL : GCA_NULL_NONE;
}

static PetscReal DiagonalPart(const GCAFormInstance *instance, const GCASelfEnergy *energy, PETSC_UNUSED PetscInt cell,
                              PETSC_UNUSED int shape)
{
  return instance->space->type->degree == 0 ? energy->of_constant : energy->of_hat;
}

/* On a curve the diagonal is h^2 (3/2 - ln h) / (2 pi) for a constant, and nearly that for a hat of the integral h. It
   vanishes at h = 4.48, so lengths above 1 count with |ln h|. */
static PetscReal ScaleOnCurve(PetscReal h)
{
  return 1 / (h * sqrt((1.5 + fabs(log(h))) / (2 * PETSC_PI)));
}

static void FindScales(const GCAFormInstance *instance, GCARange nodes, PetscReal scale[])
{
  if (instance->space->mesh->dim == 3) GCAScaleToUnitDiagonal(instance, DiagonalPart, nodes, scale);
  else
    for (PetscInt i = nodes.first; i < nodes.end; i++) scale[i] = ScaleOnCurve(instance->strength[i]);
}

const GCAForm GCAFormSingle = {
  .title         = "The single layer operator",
  .sign          = 1,
  .definiteness  = Definiteness,
  .null_field    = NullField,
  .find_scales   = FindScales,
  .relative_size = {1, 1.7},
};
