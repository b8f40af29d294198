/* A cluster's basis comes from a few points on its far field. In these scenes nearly all of the far field lies on a
   line or in a plane, and a small part that the points could miss does not. */
#include "support/matrices.h"
#include "support/true_error.h"

enum {
  MOST_PARTS    = 3,
  MOST_VERTICES = 1000,
  MOST_CELLS    = 2000
};

/* A built-in shape, stretched and moved, and repeated along the first axis. */
typedef struct {
  GCAMeshShape shape;
  PetscInt     resolution, copies;
  PetscReal    size[3], at[3], step;
} Part;

typedef struct {
  const char *name;
  Part        part[MOST_PARTS]; /* as far as they have copies */
} Scene;

static const Scene SCENES[] = {
  {"a row of grains, and one beside it",
   {{GCA_MESH_SPHERE, 1, 120, {0.2, 0.2, 0.2}, {0, 0, 0}, 1},
    {GCA_MESH_SPHERE, 1, 1, {0.3, 0.3, 0.3}, {60, 25, 9}, 0}}},
  {"a strip, and a grain over it",
   {{GCA_MESH_SQUARE, 8, 8, {1, 1, 1}, {0, 0, 0}, 2.1}, {GCA_MESH_CUBE, 1, 1, {0.1, 0.1, 0.1}, {7, 0.5, 0.4}, 0}}},
  {"a ball, and a speck far from it",
   {{GCA_MESH_SPHERE, 10, 1, {1, 1, 1}, {0, 0, 0}, 0}, {GCA_MESH_SPHERE, 4, 1, {1e-5, 1e-5, 1e-5}, {3, 2, 1}, 0}}},
  {"a fine ball beside a few large cells",
   {{GCA_MESH_SPHERE, 10, 1, {1, 1, 1}, {0, 0, 0}, 0}, {GCA_MESH_CUBE, 1, 3, {1, 1, 1}, {3.5, 0, 0}, 3}}},
  {"a ball, and specks with a finely meshed one behind each",
   {{GCA_MESH_SPHERE, 10, 1, {1, 1, 1}, {0, 0, 0}, 0},
    {GCA_MESH_SQUARE, 1, 4, {0.1, 0.1, 0.1}, {-4, 0, 1.7}, 2.6},
    {GCA_MESH_SQUARE, 5, 4, {1e-3, 1e-3, 1e-3}, {-4, 0.2, 2.6}, 2.6}}},
};

static PetscErrorCode CreateScene(const Scene *scene, GCAMesh **mesh)
{
  static PetscReal vertex[MOST_VERTICES][3];
  static PetscInt  cell[3 * MOST_CELLS];
  PetscInt         nvertices = 0, ncorners = 0;

  for (const Part *part = scene->part; part < scene->part + MOST_PARTS && part->copies; part++) {
    GCAMesh *shape;

    PetscCall(GCAMeshCreateShape(part->shape, part->resolution, &shape));
    for (PetscInt copy = 0; copy < part->copies; copy++) {
      Check(nvertices + shape->nvertices <= MOST_VERTICES && ncorners / 3 + shape->ncells <= MOST_CELLS);
      for (PetscInt k = 0; k < 3 * shape->ncells; k++) cell[ncorners++] = nvertices + shape->cell[k];
      for (PetscInt v = 0; v < shape->nvertices; v++, nvertices++) {
        for (int d = 0; d < 3; d++) vertex[nvertices][d] = part->at[d] + part->size[d] * shape->vertex[v][d];
        vertex[nvertices][0] += (PetscReal)copy * part->step;
      }
    }
    PetscCall(GCAMeshDestroy(&shape));
  }
  return GCAMeshCreateFromArrays(3, nvertices, vertex[0], ncorners / 3, cell, mesh);
}

static PetscErrorCode CheckScenes(const ReferenceKernel *kernel, char kind)
{
  static const PetscReal RTOL[] = {1e-7, 1e-4};

  PetscCall(PetscGCAInitializePackage());
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(SCENES); s++) {
    PosedProblem problem = {.kernel = *kernel, .form = {.kind = kind}};
    Yardstick    yardstick;
    PetscReal    error[2];

    PetscCall(CreateScene(&SCENES[s], &problem.mesh));
    PetscCall(YardstickCreate(&problem, RTOL[0], &yardstick));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(RTOL); k++) {
      CheckRow("%s, rtol %g", SCENES[s].name, RTOL[k]);
      PetscCall(YardstickMeasure(&yardstick, RTOL[k], error));
      CheckAtMost(error[0], RTOL[k]);
      CheckAtMost(error[1], RTOL[k]);
    }
    PetscCall(YardstickDestroy(&yardstick));
    PetscCall(GCAMeshDestroy(&problem.mesh));
  }
  return PETSC_SUCCESS;
}

static const ReferenceKernel LAPLACE = {.name = "laplace", .mu = 1};
static const ReferenceKernel WAVE    = {
     .name = PetscDefined(USE_COMPLEX) ? "helmholtz" : "yukawa", .wavenumber = 0.3, .mu = 1};

static PetscErrorCode SingleLayer(void)
{
  return CheckScenes(&WAVE, 'V');
}

static PetscErrorCode DoubleLayer(void)
{
  return CheckScenes(&LAPLACE, 'K');
}

static const CheckCase cases[] = {
  {"the single layer", SingleLayer},
  {"the double layer", DoubleLayer},
};
CHECK_MAIN(cases)
