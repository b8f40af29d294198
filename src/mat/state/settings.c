#include "mat/state/settings.h"
#include "form/forms.h"
#include "mat/state/enums.h"
#include "space/types.h"
#include <string.h>

enum {
  DEFAULT_RESOLUTION = 16 /* 2048 triangles on the sphere: enough to compress, and built at once */
};

GCASettings GCASettingsDefaults(void)
{
  const GCAProblem problem = GCAProblemDefaults();

  GCASettings settings = {
    .input.resolution = DEFAULT_RESOLUTION,
    .side             = {{.region = -1, .rim = PETSC_DECIDE}, {.region = -1, .rim = PETSC_DECIDE}},
    .wavenumber       = problem.parameters.wavenumber,
    .mu               = problem.parameters.mu,
    .nu               = problem.parameters.nu,
    .space            = {MAT_GCA_SPACE_DEFAULT, MAT_GCA_SPACE_DEFAULT},
    .quadrature       = {PETSC_DECIDE, PETSC_DECIDE},
    .rtol             = GCACompressDefaults().rtol,
    .delta            = PETSC_DECIDE,
    .eta              = PETSC_DECIDE,
    .aca_tol          = PETSC_DECIDE,
    .order            = PETSC_DECIDE,
    .leaf_size        = PETSC_DECIDE,
    .recompress       = PETSC_TRUE,
    .threads          = 1,
  };

  memcpy(settings.kernel, problem.kernel, sizeof(settings.kernel));
  return settings;
}

MatGCASpace GCASettingsSpace(const GCASettings *settings, GCASide side)
{
  if (settings->space[side] != MAT_GCA_SPACE_DEFAULT) return settings->space[side];
  return (MatGCASpace)GCASpaceTypeNumber(GCAUsualSpaceType(GCASettingsAreByParts(settings)));
}

bool GCASettingsRestrictSide(const GCASettings *settings, GCASide side)
{
  return settings->side[side].labels[0] || settings->side[side].region >= 0;
}

bool GCASettingsAreByParts(const GCASettings *settings)
{
  return GCAFormIsByParts(GCAFormAt(settings->op));
}

PetscBool GCASettingsKeepRim(const GCASettings *settings, GCASide side)
{
  if (settings->side[side].rim != PETSC_DECIDE) return (PetscBool)settings->side[side].rim;
  return (PetscBool)(!GCASettingsRestrictSide(settings, side) || !GCASettingsAreByParts(settings));
}

PetscBool GCASettingsOverrideTolerance(const GCASettings *settings)
{
  if (settings->quadrature[0] > 0 || settings->quadrature[1] > 0) return PETSC_TRUE;
  return settings->method != MAT_GCA_METHOD_DENSE &&
         (settings->order > 0 || settings->delta > 0 || settings->eta > 0 || settings->aca_tol > 0);
}

GCAIsa GCASettingsIsa(const GCASettings *settings)
{
  return GCAIsaOf(settings->isa);
}

GCAProblem GCASettingsProblem(const GCASettings *settings)
{
  GCAProblem problem = GCAProblemDefaults();

  memcpy(problem.kernel, settings->kernel, sizeof(problem.kernel));
  problem.parameters     = (GCAKernelParameters){settings->wavenumber, settings->mu, settings->nu, settings->user};
  problem.form           = GCAFormAt(settings->op);
  problem.mass           = settings->mass;
  problem.regular_order  = PetscMax(settings->quadrature[0], 0);
  problem.singular_order = PetscMax(settings->quadrature[1], 0);
  problem.isa            = GCASettingsIsa(settings);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    problem.space[side] = GCASpaceTypeAt(GCASettingsSpace(settings, side));
  return problem;
}
