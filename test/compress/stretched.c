/* On stretched cells the terms of W's and K's entries are far larger than the kernel's envelope, and the quadrature
   must allow for that. */
#include "support/matrices.h"
#include "support/scratch.h"
#include "support/true_error.h"

enum {
  AROUND     = 6,
  MOST_RINGS = 41
};

/* A hexagonal rod of length 1, with a fan on each end. Its cells are all alike, so that their errors add up. */
static PetscErrorCode CreateRod(PetscInt rings, PetscReal aspect, GCAMesh **mesh)
{
  const PetscReal radius                        = 1 / (aspect * (PetscReal)(rings - 1));
  const PetscInt  ends                          = rings * AROUND;
  PetscReal       x[MOST_RINGS * AROUND + 2][3] = {{0}};
  PetscInt        cells[MOST_RINGS * AROUND][6];

  x[ends + 1][0] = 1;
  for (PetscInt v = 0; v < ends; v++) {
    const PetscInt ring = v / AROUND, k = v % AROUND, next = (k + 1) % AROUND, beside = v - k + next;
    const PetscInt wall[6] = {v, beside, beside + AROUND, v, beside + AROUND, v + AROUND};
    const PetscInt fans[6] = {ends, next, k, ends + 1, v, beside};

    x[v][0] = (PetscReal)ring / (PetscReal)(rings - 1);
    x[v][1] = radius * cos(2 * PETSC_PI * k / AROUND);
    x[v][2] = radius * sin(2 * PETSC_PI * k / AROUND);
    PetscCall(PetscArraycpy(cells[v], ring + 1 < rings ? wall : fans, 6));
  }
  return GCAMeshCreateFromArrays(3, ends + 2, x[0], 2 * ends, cells[0], mesh);
}

static PetscErrorCode CreateEllipsoid(GCAMesh **mesh)
{
  GCAMesh *sphere;

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 6, &sphere));
  for (PetscInt v = 0; v < sphere->nvertices; v++) {
    sphere->vertex[v][1] *= 0.02;
    sphere->vertex[v][2] *= 0.03;
  }
  PetscCall(GCAMeshCreateFromArrays(3, sphere->nvertices, sphere->vertex[0], sphere->ncells, sphere->cell, mesh));
  return GCAMeshDestroy(&sphere);
}

/* At the default tolerance. The side with the double layer's normal is p1. */
static PetscErrorCode CheckOperator(GCAMesh *mesh, const ReferenceKernel *kernel, char kind)
{
  const PosedProblem problem = {
    .mesh   = mesh,
    .kernel = *kernel,
    .form   = {.kind = kind, .p1_rows = (PetscBool)(kind != 'K'), .p1_cols = (PetscBool)(kind != 'A')}};
  const PetscReal rtol = 1e-6;
  Yardstick       yardstick;
  PetscReal       error[2];

  CheckRow("%s, %c", kernel->name, kind);
  PetscCall(PetscGCAInitializePackage());
  PetscCall(YardstickCreate(&problem, rtol, &yardstick));
  PetscCall(YardstickMeasure(&yardstick, rtol, error));
  PetscCall(YardstickDestroy(&yardstick));
  CheckAtMost(error[0], rtol);
  CheckAtMost(error[1], rtol);
  return PETSC_SUCCESS;
}

static const ReferenceKernel LAPLACE = {.name = "laplace", .mu = 1};
static const ReferenceKernel WAVE    = {
     .name = PetscDefined(USE_COMPLEX) ? "helmholtz" : "yukawa", .wavenumber = 5, .mu = 1};

static PetscErrorCode HypersingularOnRod(void)
{
  GCAMesh *mesh;

  PetscCall(CreateRod(MOST_RINGS, 17, &mesh));
  PetscCall(CheckOperator(mesh, &LAPLACE, 'W'));
  PetscCall(CheckOperator(mesh, &WAVE, 'W'));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode DoubleLayerOnThinRod(void)
{
  GCAMesh *mesh;

  PetscCall(CreateRod(21, 1000, &mesh));
  PetscCall(CheckOperator(mesh, &LAPLACE, 'K'));
  PetscCall(CheckOperator(mesh, &LAPLACE, 'A'));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode HypersingularOnEllipsoid(void)
{
  GCAMesh *mesh;

  PetscCall(CreateEllipsoid(&mesh));
  PetscCall(CheckOperator(mesh, &LAPLACE, 'W'));
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode CheckAdvice(const GCAMesh *mesh, const char options[], const char advice[])
{
  Mat A;

  CheckRow("%s", options);
  PetscCall(CreateFromString(options, &A));
  PetscCall(SetMesh(A, mesh));
  PetscCall(WarningsBegin());
  PetscCall(Assemble(A));
  PetscCall(CheckWarnings(1, advice));
  return MatDestroy(&A);
}

static PetscErrorCode AdviceOnAMiss(void)
{
  GCAMesh *plump, *thin;

  PetscCall(CreateRod(6, 1, &plump));
  PetscCall(CreateRod(2, 3000, &thin));
  PetscCall(CheckAdvice(plump, "-mat_gca_rtol 1e-17", "limit of double precision"));
  PetscCall(CheckAdvice(plump, "-mat_gca_rtol 1e-8 -mat_gca_quadrature 1,2", "Leave order"));
  PetscCall(CheckAdvice(thin, "-mat_gca_rtol 1e-13 -mat_gca_row_space p1 -mat_gca_col_space p1", "slivers"));
  PetscCall(GCAMeshDestroy(&plump));
  return GCAMeshDestroy(&thin);
}

static const CheckCase cases[] = {
  {"W on a rod", HypersingularOnRod},
  {"the double layer on a thin rod", DoubleLayerOnThinRod},
  {"W on an ellipsoid", HypersingularOnEllipsoid},
  {"advice on a miss", AdviceOnAMiss},

};
CHECK_MAIN(cases)
