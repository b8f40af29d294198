#include "form/diagonal.h"
#include "integrate/close/self.h"

/* The mean distance of two points in a well-shaped triangle, over the root of the sum of its squared edges. */
static const PetscReal MEAN_DISTANCE = 0.27;
/* The function 1 has so many times the energy of a hat: alone; with the share of a continuous hat's other cells; and
   for a kernel that dies out within the cell, which acts as the mass matrix does. */
static const PetscReal OVER_LONE_HAT = 7, OVER_JOINED_HAT = 3, OVER_SCREENED_HAT = 6;

static GCASelfEnergy FindSelfEnergy(const GCAFormula *g, const GCASpace *space, PetscInt cell)
{
  const GCASimplex triangle   = GCAMeshSimplex(space->mesh, cell);
  const PetscReal  area       = GCASimplexMeasure(&triangle);
  const PetscReal  of_inverse = GCASelfIntegral(space->mesh, cell);
  /* A kernel that decays or oscillates within the cell has the integral 2 pi area / wavenumber. */
  const PetscReal screening = GCAFormulaWavenumber(g) / (2 * PETSC_PI * area);
  const PetscReal pole      = PetscAbsReal(g->pole) + PetscAbsReal(g->dyadic) / 3;
  PetscReal       squares   = 0;

  for (int k = 0; k < 3; k++) {
    const GCAPoint edge = GCAPointMinus(triangle.corner[(k + 1) % 3], triangle.corner[k]);

    squares += GCAPointDot(edge, edge);
  }
  const PetscReal of_linear   = PetscAbsReal(g->linear) * area * area * MEAN_DISTANCE * PetscSqrtReal(squares);
  const PetscReal of_constant = pole / (1 / of_inverse + screening) + of_linear;
  const PetscReal unscreened  = space->type->continuous ? OVER_JOINED_HAT : OVER_LONE_HAT;
  const PetscReal over_hat    = screening * of_inverse > 1 ? OVER_SCREENED_HAT : unscreened;

  return (GCASelfEnergy){area, of_constant, of_constant / over_hat};
}

void GCAScaleToUnitDiagonal(const GCAFormInstance *instance, GCADiagonalPart *part, GCARange nodes, PetscReal scale[])
{
  const GCASpace *space    = instance->space;
  const GCARange  cells    = GCASpaceCellsAround(space, nodes);
  PetscReal      *diagonal = scale;

  for (PetscInt i = nodes.first; i < nodes.end; i++) diagonal[i] = 0;
  for (PetscInt c = cells.first; c < cells.end; c++) {
    if (!GCASpaceCellMeets(space, c, nodes)) continue;
    const GCASelfEnergy energy = FindSelfEnergy(&instance->kernel->g, space, c);

    for (int s = 0; s < space->shapes; s++) {
      const PetscInt  node    = GCASpaceNode(space, c, s);
      const PetscReal of_mass = PetscAbsScalar(instance->mass) * energy.area * GCAShapeProduct(space, s, space, s);

      if (GCARangeHas(nodes, node)) diagonal[node] += part(instance, &energy, c, s) + of_mass;
    }
  }
  for (PetscInt i = nodes.first; i < nodes.end; i++) scale[i] = 1 / PetscSqrtReal(diagonal[i]);
}
