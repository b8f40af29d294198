/* The hypersingular operator W, with the kernel -d^2 g / dn(x) dn(y). Integrating by parts gives

     g(x, y) (curl phi(x) . curl psi(y) + decay^2 n(x) . n(y) phi(x) psi(y)),

   where on a curve the curl is the derivative along it. */
#include "form/diagonal.h"
#include "mesh/cell.h"

/* What is left of a hat's diagonal entry once its cells have acted on one another, whose curls are opposed. */
static const PetscReal AFTER_NEIGHBOURS = 0.6;
/* The diagonal entry on an even curve is 0.44, whatever the lengths. */
static const PetscReal DIAGONAL_ON_CURVE = 0.5;

/* The edge opposite the corner, clockwise. */
static GCAPoint OppositeEdge(const GCAMesh *mesh, PetscInt cell, int corner)
{
  return GCAPointMinus(GCAPointAt(GCACellCorner(mesh, cell, (corner + 1) % 3)),
                       GCAPointAt(GCACellCorner(mesh, cell, (corner + 2) % 3)));
}

/* A hat's curl is its opposite edge over twice the area. */
static void Curl(const GCAMesh *mesh, PetscInt cell, GCALocalValues values)
{
  const PetscReal scale = 0.5 / GCAMeshCellMeasure(mesh, cell);

  for (int s = 0; s < 3; s++) {
    const GCAPoint edge = OppositeEdge(mesh, cell, s);

    for (int d = 0; d < 3; d++) values[s][d][0] = scale * edge.x[d];
  }
}

static void Slope(const GCAMesh *mesh, PetscInt cell, GCALocalValues values)
{
  const PetscReal rise = 1 / GCAMeshCellMeasure(mesh, cell);

  values[0][0][0] = -rise;
  values[1][0][0] = rise;
}

static void TimesNormal(const GCAMesh *mesh, PetscInt cell, GCALocalValues values)
{
  PetscReal normal[3];

  (void)GCACellNormal(mesh, cell, normal);
  for (int s = 0; s < mesh->dim; s++)
    for (int d = 0; d < mesh->dim; d++) values[s][d][s] = normal[d];
}

static int ListTerms(const GCAKernel *kernel, const GCAMesh *mesh, GCAFormTerm terms[GCA_MAX_TERMS])
{
  const GCALocalOperator on_surface = {.components = 3, .evaluate = Curl};
  const GCALocalOperator on_curve   = {.components = 1, .evaluate = Slope};
  const GCALocalOperator curl       = mesh->dim == 3 ? on_surface : on_curve;
  const GCALocalOperator normal     = {(int)mesh->dim, .degree = 1, .diagonal = PETSC_TRUE, .evaluate = TimesNormal};
  const PetscScalar      decay      = GCAFormulaDecay(&kernel->g);

  terms[0] = (GCAFormTerm){1, {curl, curl}};
  terms[1] = (GCAFormTerm){decay * decay, {normal, normal}};
  return kernel->constants_solve ? 1 : 2;
}

/* On a surface, the entry that the node's scale turns into 1. On a curve, a hat's mass is 2/3 of its integral. */
static PetscScalar HeldDiagonal(const GCAFormInstance *instance, PetscInt node, PetscReal scale)
{
  if (instance->space->mesh->dim == 3) return 1 / PetscSqr(scale);
  return DIAGONAL_ON_CURVE + instance->mass * instance->strength[node] * 2 / 3;
}

/* Both terms are single layers, and the first does not see a constant in g. */
static GCADefiniteness Definiteness(const GCAKernel *kernel)
{
  if (kernel->definiteness == GCA_DEFINITENESS_UNKNOWN) return GCA_DEFINITENESS_UNKNOWN;
  return kernel->constants_solve ? GCA_SEMIDEFINITE : kernel->definiteness;
}

static GCANullField NullField(const GCAKernel *kernel, PETSC_UNUSED const GCASpaceType *space,
                              PETSC_UNUSED const GCAMesh *mesh)
{
  return kernel->constants_solve ? GCA_NULL_CONSTANT : GCA_NULL_NONE;
}

static PetscReal DiagonalPart(const GCAFormInstance *instance, const GCASelfEnergy *energy, PetscInt cell, int shape)
{
  const GCAPoint  edge        = OppositeEdge(instance->space->mesh, cell, shape);
  const PetscReal curl_square = GCAPointDot(edge, edge) / PetscSqr(2 * energy->area);
  const PetscReal wavenumber  = GCAFormulaWavenumber(&instance->kernel->g);

  return AFTER_NEIGHBOURS * curl_square * energy->of_constant + PetscSqr(wavenumber) * energy->of_hat;
}

static void FindScales(const GCAFormInstance *instance, GCARange nodes, PetscReal scale[])
{
  if (instance->space->mesh->dim == 3) GCAScaleToUnitDiagonal(instance, DiagonalPart, nodes, scale);
  else
    for (PetscInt i = nodes.first; i < nodes.end; i++) scale[i] = 1;
}

const GCAForm GCAFormHypersingular = {
  .title             = "The hypersingular operator",
  .normal_derivative = {PETSC_TRUE, PETSC_TRUE},
  .sign              = -1,
  .list_terms        = ListTerms,
  .held_diagonal     = HeldDiagonal,
  .definiteness      = Definiteness,
  .null_field        = NullField,
  .find_scales       = FindScales,
  .relative_size     = {1.2, 1.2},
};
