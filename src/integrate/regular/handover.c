/* The pairs of triangles that the vector code hands over. */
#include "integrate/regular/regular.h"
#include "mesh/cell.h"

enum {
  MOST_MOMENTS = GCA_MAX_SHAPES * GCA_MAX_SHAPES, /* of a scalar kernel over one pair */
  CLOSE_BATCH  = 256 /* pairs: enough to fill the lanes of the close integrals, and few enough for the stack */
};

PetscErrorCode GCAAddClosePairs(const GCATriangles *triangles, const GCAPairBlock *block, PetscInt count,
                                const GCACellPair pairs[], PetscReal tolerance)
{
  const GCAIntegrand  *integrand = &triangles->base.integrand;
  const GCASide        y         = integrand->y_side;
  const GCASide        x         = GCAOtherSide(y);
  const int            size      = integrand->shapes[x] * integrand->shapes[y] * integrand->kernel.g.components;
  const GCAMesh *const mesh[2]   = {triangles->base.mesh[x], triangles->base.mesh[y]};
  PetscInt             cells[CLOSE_BATCH][2];
  PetscScalar         *moments;

  PetscCall(GCAArenaTake(block->arena, PetscMin(count, CLOSE_BATCH) * size, &moments));
  for (PetscInt first = 0; first < count; first += CLOSE_BATCH) {
    const PetscInt batch = PetscMin(CLOSE_BATCH, count - first);

    for (PetscInt k = 0; k < batch; k++) {
      cells[k][0] = GCAPairMeshCell(block, pairs[first + k], x);
      cells[k][1] = GCAPairMeshCell(block, pairs[first + k], y);
    }
    PetscCall(GCACloseIntegratePairs(triangles->close, mesh, batch, (const PetscInt(*)[2])cells, tolerance, moments));
    for (PetscInt k = 0; k < batch; k++) GCAPairBlockAdd(block, integrand, pairs[first + k], x, moments + k * size);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAAddCallbackPair(const GCATriangles *triangles, const GCAPairBlock *block, GCACellPair pair,
                                  const GCARung *rung[2])
{
  const GCAIntegrand   *integrand             = &triangles->base.integrand;
  const GCAMesh *const *mesh                  = triangles->base.mesh;
  const GCAFormula     *g                     = &integrand->kernel.g;
  const GCASide         y                     = integrand->y_side;
  const GCASide         x                     = GCAOtherSide(y);
  const int            *shapes                = integrand->shapes;
  const int             ny                    = rung[y]->npoints;
  const int             count                 = rung[x]->npoints * ny;
  const GCAArenaMark    mark                  = GCAArenaGetMark(block->arena);
  PetscScalar           moments[MOST_MOMENTS] = {0};
  PetscScalar          *values;
  PetscReal(*at_x)[3], (*at_y)[3], normal[3];
  const PetscReal x_area = GCAMeshCellMeasure(mesh[x], GCAPairMeshCell(block, pair, x));
  const PetscReal y_area = GCACellNormal(mesh[y], GCAPairMeshCell(block, pair, y), normal);

  PetscCall(GCAArenaTake(block->arena, count, &at_x));
  PetscCall(GCAArenaTake(block->arena, count, &at_y));
  PetscCall(GCAArenaTake(block->arena, count, &values));
  for (int k = 0; k < count; k++) {
    GCALocateRulePoint(mesh[x], GCAPairMeshCell(block, pair, x), &rung[x]->pointDouble[k / ny], at_x[k]);
    GCALocateRulePoint(mesh[y], GCAPairMeshCell(block, pair, y), &rung[y]->pointDouble[k % ny], at_y[k]);
  }
  PetscCall(g->whole(g->ctx, count, (const PetscReal(*)[3])at_x, (const PetscReal(*)[3])at_y,
                     integrand->normal_derivative ? normal : NULL, values));
  for (int k = 0; k < count; k++) {
    const double *u = rung[x]->pointDouble[k / ny].weight + GCAFirstWeight(shapes[x]);
    const double *v = rung[y]->pointDouble[k % ny].weight + GCAFirstWeight(shapes[y]);

    for (int i = 0; i < shapes[x]; i++)
      for (int j = 0; j < shapes[y]; j++) moments[i * shapes[y] + j] += x_area * y_area * u[i] * v[j] * values[k];
  }
  GCAPairBlockAdd(block, integrand, pair, x, moments);
  GCAArenaRewind(block->arena, mark);
  return PETSC_SUCCESS;
}
