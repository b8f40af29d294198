/* The moments at points that go triangle by triangle. */
#include "integrate/point/clearance.h"
#include "integrate/point/point.h"
#include "mesh/cell.h"

PetscErrorCode GCAAddClosePoint(const GCATriangles *triangles, const GCAPointBlock *block, PetscInt row, PetscInt cell)
{
  const GCAIntegrand *integrand = &triangles->base.integrand;
  const GCAMesh      *mesh      = triangles->base.mesh[GCA_COLS];
  const PetscInt      triangle  = block->patch[GCA_COLS].cell[cell];
  PetscReal           tolerance = block->tolerance;
  PetscReal           clearance = 0;
  PetscScalar         values[GCA_MAX_SHAPES * GCA_MAX_COMPONENTS];

  if (block->gradient) PetscCall(GCAFindClearance(mesh, block, row, cell, &clearance));
  /* The terms in 1 / clearance cancel between neighbours, and the rounding of the clearance costs one more power. */
  if (GCAPointBlockDerivatives(block, integrand) == 2)
    tolerance *= PetscMin(1, clearance * clearance / GCAMeshCellMeasure(mesh, triangle));
  PetscCall(GCACloseIntegratePoint(triangles->close, mesh, triangle, GCAPointBlockPoint(block, row), block->gradient,
                                   tolerance, values));
  for (int j = 0; j < integrand->shapes[GCA_COLS]; j++) {
    PetscScalar *sums = GCAPointBlockSums(block, integrand, row, cell, j);

    for (int c = 0; c < block->components; c++) sums[c] += values[j * block->components + c];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAAddCallbackPoint(const GCATriangles *triangles, const GCAPointBlock *block, PetscInt row,
                                   PetscInt cell, const GCARung *rung)
{
  const GCAIntegrand *integrand = &triangles->base.integrand;
  const GCAFormula   *g         = &integrand->kernel.g;
  const GCAMesh      *mesh      = triangles->base.mesh[GCA_COLS];
  const PetscInt      triangle  = block->patch[GCA_COLS].cell[cell];
  const int           shapes    = integrand->shapes[GCA_COLS];
  PetscReal           x[GCA_MOST_RUNG_POINTS][3], y[GCA_MOST_RUNG_POINTS][3], normal[3];
  PetscScalar         value[GCA_MOST_RUNG_POINTS];
  const PetscReal     area = GCACellNormal(mesh, triangle, normal);

  for (int q = 0; q < rung->npoints; q++) {
    memcpy(x[q], GCAPointBlockPoint(block, row), sizeof(x[q]));
    GCALocateRulePoint(mesh, triangle, &rung->pointDouble[q], y[q]);
  }
  PetscCall(g->whole(g->ctx, rung->npoints, (const PetscReal(*)[3])x, (const PetscReal(*)[3])y,
                     integrand->normal_derivative ? normal : NULL, value));
  for (int j = 0; j < shapes; j++) {
    PetscScalar *sum = GCAPointBlockSums(block, integrand, row, cell, j);

    for (int q = 0; q < rung->npoints; q++)
      *sum += area * rung->pointDouble[q].weight[GCAFirstWeight(shapes) + j] * value[q];
  }
  return PETSC_SUCCESS;
}
