/* Mass matrices, loads and projections on each space. ranks: 1 3 */
#include "mesh/cell.h"
#include "space/mass.h"
#include "space/projection.h"
#include "support/corners.h"
#include "support/rounding.h"

/* Of a projection, whose iteration stops at rounding, for values up to 3 and a condition number of 4. */
static const PetscReal PROJECTION_ROUNDING = 1e-12;

/* On a plane or a line K + M is exactly M, which the source and the AIJ matrix find by different routes. */
static PetscErrorCode CheckMass(GCAProblem problem, GCAMesh *mesh, const CornerIntegrals *integrals)
{
  GCASpace rows, cols;
  Mat      mass;
  Twin     right, in_source, in_aij;

  PetscFunctionBegin;
  GalerkinRow(&problem);
  problem.mass = 1;
  PetscCall(CornerIntegralsAssemble(integrals, &problem, &right));
  PetscCall(GalerkinAssemble(&problem, mesh, 1e-6, &in_source));
  PetscCall(GCAProblemCreateSpace(NULL, &problem, mesh, GCA_ROWS, &rows));
  PetscCall(GCAProblemCreateSpace(NULL, &problem, mesh, GCA_COLS, &cols));
  PetscCall(GCASpaceCreateMass(PETSC_COMM_WORLD, &rows, PETSC_DECIDE, &cols, PETSC_DECIDE, &mass));
  PetscCall(TwinFromEntries(mass, &in_aij));
  /* An entry has up to nine terms for each of six cells. */
  CheckAtMost(TwinDistance(in_source, right), SumRounding(54) * TwinFrobenius(right));
  CheckAtMost(TwinDistance(in_aij, right), SumRounding(54) * TwinFrobenius(right));
  PetscCall(MatDestroy(&mass));
  PetscCall(GCASpaceDestroy(&rows));
  PetscCall(GCASpaceDestroy(&cols));
  PetscCall(TwinDestroy(&right));
  PetscCall(TwinDestroy(&in_source));
  PetscCall(TwinDestroy(&in_aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMasses(GCAMesh *mesh)
{
  const PetscInt  ncorners  = mesh->dim * mesh->ncells;
  CornerIntegrals vanishing = {.mesh = mesh, .bs = 1};
  GCAProblem      problems[GALERKIN_MOST_PROBLEMS];
  const int       count = GalerkinListProblems(&GalerkinLaplace, problems);

  PetscFunctionBegin;
  PetscCall(TwinCreate(ncorners, ncorners, &vanishing.of_operator[MAT_GCA_OPERATOR_DOUBLE]));
  for (int p = 0; p < count; p++)
    if (GalerkinKind(&problems[p]) == 'K') PetscCall(CheckMass(problems[p], mesh, &vanishing));
  PetscCall(CornerIntegralsDestroy(&vanishing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOnATiltedPlane(void)
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 3, &mesh));
  PetscCall(GalerkinMoveMesh(7, 0.01, 5, &mesh));
  PetscCall(CheckMasses(mesh));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOnALine(void)
{
  const PetscReal x[]     = {0, 0, 1, 2, 1.5, 3, 4, 8, 4.25, 8.5};
  const PetscInt  cells[] = {0, 1, 1, 2, 2, 3, 3, 4};
  GCAMesh        *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateFromArrays(2, 5, x, 4, cells, &mesh));
  PetscCall(CheckMasses(mesh));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linear in x, and with the normal a function that jumps at edges. */
typedef struct {
  PetscInt  bs;
  PetscReal jump;
} Field;

static PetscReal FieldValue(const Field *field, const PetscReal x[3], const PetscReal normal[3], PetscInt component)
{
  return (PetscReal)(component + 1) * x[0] - 2 * x[1] + field->jump * normal[0];
}

static PetscErrorCode Evaluate(const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  const Field *field = ctx;

  for (PetscInt c = 0; c < field->bs; c++) value[c] = FieldValue(field, x, normal, c);
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateVector(const GCASpace *space, Vec *v)
{
  PetscFunctionBegin;
  PetscCall(VecCreate(PETSC_COMM_WORLD, v));
  PetscCall(VecSetSizes(*v, PETSC_DECIDE, space->bs * space->nodes));
  PetscCall(VecSetBlockSize(*v, space->bs));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field's values at the nodes, which are its projection, and its integrals against the basis functions. Also checks
   where the space puts its nodes. */
static PetscErrorCode AddUpCell(const GCASpace *space, const Field *field, PetscInt cell, PetscScalar value[],
                                PetscScalar load[])
{
  const GCAMesh  *mesh        = space->mesh;
  const PetscInt  dim         = mesh->dim;
  PetscReal       centroid[3] = {0};
  PetscReal       normal[3], located[3];
  const PetscReal measure = GCACellNormal(mesh, cell, normal);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < dim; k++)
    for (int d = 0; d < 3; d++) centroid[d] += GCACellCorner(mesh, cell, k)[d] / (PetscReal)dim;
  for (PetscInt k = 0; k < dim; k++) {
    const PetscReal *corner = GCACellCorner(mesh, cell, k);
    const PetscReal *place  = space->type->place == GCA_AT_CELLS ? centroid : corner;
    const PetscInt   node   = CornerNode(mesh, space->type, cell, k);

    GCASpaceLocateNode(space, node, located);
    for (int d = 0; d < 3; d++) CheckAtMost(fabs(located[d] - place[d]), SumRounding(3));
    for (PetscInt c = 0; c < field->bs; c++) {
      const PetscReal at_corner = FieldValue(field, corner, normal, c);
      const PetscReal mean      = FieldValue(field, centroid, normal, c);

      value[field->bs * node + c] = FieldValue(field, place, normal, c);
      load[field->bs * node + c] += measure * (at_corner + (PetscReal)dim * mean) / (PetscReal)(dim * (dim + 1));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProjection(const GCASpaceType *type, const GCAMesh *mesh, PetscInt bs)
{
  Field        field = {bs, type->continuous ? 0 : 1};
  PetscScalar *value, *load;
  PetscReal    distance, error, norm;
  GCASpace     space;
  Vec          u;

  PetscFunctionBegin;
  CheckRow("%s with %d components in %dD", type->name, (int)bs, (int)mesh->dim);
  PetscCall(GCASpaceCreate(NULL, type, mesh, bs, GCA_RIM_FREE, &space));
  PetscCall(CreateVector(&space, &u));
  PetscCall(PetscCalloc2(bs * space.nodes, &value, bs * space.nodes, &load));
  for (PetscInt c = 0; c < mesh->ncells; c++) PetscCall(AddUpCell(&space, &field, c, value, load));

  PetscCall(GCASpaceLoad(&space, &(GCASurfaceFunction){.at_point = Evaluate, .ctx = &field}, u));
  PetscCall(TwinVecDistance(u, load, &distance));
  CheckAtMost(distance, PRODUCT_ROUNDING);
  PetscCall(GCASpaceProject(&space, &(GCASurfaceFunction){.at_point = Evaluate, .ctx = &field}, u));
  PetscCall(TwinVecDistance(u, value, &distance));
  CheckAtMost(distance, PROJECTION_ROUNDING);

  /* By Pythagoras, |f - u|^2 = |f|^2 - (f, u). */
  PetscReal product = 0;

  for (PetscInt i = 0; i < bs * space.nodes; i++) product += PetscRealPart(value[i] * load[i]);
  PetscCall(GCASpaceErrorL2(&space, &(GCASurfaceFunction){.at_point = Evaluate, .ctx = &field}, u, &error, &norm));
  CheckAtMost(fabs(error * error - (norm * norm - product)), PROJECTION_ROUNDING);
  if (type->degree == 1) CheckAtMost(error, PROJECTION_ROUNDING);
  PetscCall(PetscFree2(value, load));
  PetscCall(VecDestroy(&u));
  PetscCall(GCASpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Projections(void)
{
  GCAMesh *cube, *circle;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 2, &cube));
  PetscCall(GCAMeshCreateShape(GCA_MESH_CIRCLE, 9, &circle));
  for (int s = 0; s < GCASpaceTypeCount(); s++) {
    PetscCall(CheckProjection(GCASpaceTypeAt(s), cube, 1));
    PetscCall(CheckProjection(GCASpaceTypeAt(s), cube, 3));
    PetscCall(CheckProjection(GCASpaceTypeAt(s), circle, 1));
  }
  PetscCall(GCAMeshDestroy(&cube));
  PetscCall(GCAMeshDestroy(&circle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InfiniteOnTop(const PetscReal x[], PETSC_UNUSED const PetscReal normal[], PetscScalar value[],
                                    PETSC_UNUSED void *ctx)
{
  value[0] = x[2] > 0.99 ? INFINITY : 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode NormAndRefusal(void)
{
  const PetscReal square_of_norm = 17.0 / 3; /* of x - 2 y, over the unit cube's faces */
  Field           field          = {1, 0};
  PetscReal       error, norm;
  GCAMesh        *cube;
  GCASpace        space;
  Vec             u;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 2, &cube));
  PetscCall(GCASpaceCreate(NULL, GCASpaceTypeAt(MAT_GCA_SPACE_P0), cube, 1, GCA_RIM_FREE, &space));
  PetscCall(CreateVector(&space, &u));
  PetscCall(GCASpaceErrorL2(&space, &(GCASurfaceFunction){.at_point = Evaluate, .ctx = &field}, u, &error, &norm));
  CheckAtMost(fabs(norm * norm / square_of_norm - 1), PRODUCT_ROUNDING);
  CheckFails(GCASpaceLoad(&space, &(GCASurfaceFunction){.at_point = InfiniteOnTop}, u), "not finite");
  PetscCall(VecDestroy(&u));
  PetscCall(GCASpaceDestroy(&space));
  PetscCall(GCAMeshDestroy(&cube));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"K + M on a tilted plane is the mass matrix", MassOnATiltedPlane},
  {"K + M on a line is the mass matrix", MassOnALine},
  {"loads, projections, errors and nodes", Projections},
  {"a function has its norm, and must be finite", NormAndRefusal},
};
CHECK_MAIN(cases)
