static const char help[] =
  "Couples PETSc's linear finite elements in a body to boundary elements for all space around it, symmetrically.\n"
  "It finds the potential of a smooth ball of charge in the body, and prints the error.\n"
  "  -cells 8,8,8             the body is a box of so many cubes, whose shortest side is 1; two numbers give a plane\n"
  "  -dm_plex_filename FILE   or it is this mesh of tetrahedra or triangles; -dm_refine K refines either\n"
  "  -centre X,Y,Z -radius R  the ball, by default a little off the middle of the box around the body\n"
  "  -output FILE.vtu         write the potential, for ParaView\n"
  "Example: gca-fem -cells 16,16,16\n";

/* -Laplace u = f in the body, and u is harmonic outside. With the stiffness matrix A, the trace T and the blocks of
   common/calderon.h for the outside, the flux t into the body solves
     [   -V       B T       ] [ t ]   [ 0 ]
     [ (B T)^T  A + T^T W T ] [ u ] = [ f ]. */
#include "checks.h"
#include "common/box.h"
#include "common/calderon.h"
#include "common/coupled_solver.h"
#include "solve.h"
#include <petscds.h>

/* The ball, as the constants of the PetscDS: its centre, and then its radius. */
enum {
  RADIUS = 3,
  BALL
};

static PetscReal SquareInRadii(PetscInt dim, const PetscReal x[], const PetscScalar ball[])
{
  PetscReal square = 0;

  for (PetscInt d = 0; d < dim; d++) square += PetscSqr((x[d] - PetscRealPart(ball[d])) / PetscRealPart(ball[RADIUS]));
  return square;
}

/* For f = (1 - s)^2 / R^2 in the ball, with s = r^2 / R^2. */
static PetscErrorCode Exact(PetscInt dim, PETSC_UNUSED PetscReal time, const PetscReal x[], PETSC_UNUSED PetscInt count,
                            PetscScalar u[], void *context)
{
  const PetscScalar *ball   = context;
  const PetscReal    s      = SquareInRadii(dim, x, ball);
  const PetscReal    beyond = PetscSqrtReal(PetscMax(s, 1));
  const PetscReal    charge = 1.0 / dim - 2.0 / (dim + 2) + 1.0 / (dim + 4);

  u[0] = dim == 3 ? charge / beyond : -charge * PetscLogReal(beyond * PetscRealPart(ball[RADIUS]));
  if (s < 1) u[0] += (1 - s) / (2 * dim) - (1 - s * s) / (2 * (dim + 2)) + (1 - s * s * s) / (6 * (dim + 4));
  return PETSC_SUCCESS;
}

/* PETSc's pointwise functions take all of these, and the two here need few. */
/* NOLINTBEGIN(misc-unused-parameters) */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define FIELDS                                                                                                         \
  PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[],    \
    const PetscScalar u_t[], const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[],                  \
    const PetscScalar a[], const PetscScalar a_t[], const PetscScalar a_x[], PetscReal time

static void Charge(FIELDS, const PetscReal x[], PetscInt nconstants, const PetscScalar ball[], PetscScalar f[])
{
  f[0] = PetscSqr(PetscMax(1 - SquareInRadii(dim, x, ball), 0) / PetscRealPart(ball[RADIUS]));
}

static void Permittivity(FIELDS, PetscReal shift, const PetscReal x[], PetscInt nconstants, const PetscScalar ball[],
                         PetscScalar tensor[])
{
  for (PetscInt d = 0; d < dim; d++) tensor[dim * d + d] = 1;
}
#pragma GCC diagnostic pop
/* NOLINTEND(misc-unused-parameters) */

static PetscErrorCode CreateBody(DM *dm)
{
  PetscInt    cubes[4] = {8, 8, 8};
  PetscInt    dim      = 4; /* with room to notice one too many */
  PetscInt    overlap;
  MatGCAShape shape = MAT_GCA_SHAPE_NONE;
  PetscBool   from_file, given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_gca_mesh", &given));
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-mat_gca_shape", MatGCAShapes, (PetscEnum *)&shape, NULL));
  PetscCheck(!given && shape == MAT_GCA_SHAPE_NONE, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "This program needs a mesh of the volume. Give -dm_plex_filename or -cells");
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_plex_filename", &from_file));
  if (from_file) {
    PetscCall(DMPlexCreate(PETSC_COMM_WORLD, dm));
  } else {
    PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-cells", cubes, &dim, &given));
    if (!given) dim = 3;
    PetscCheck(dim == 2 || dim == 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-cells takes two or three numbers");
    const PetscInt fewest = PetscMin(cubes[0], PetscMin(cubes[1], cubes[dim - 1]));

    PetscCall(CreateSimplexBox(PETSC_COMM_WORLD, dim, cubes, 1.0 / PetscMax(fewest, 1), dm));
  }
  /* The default partitioner, PT-Scotch, crashes in Debian's PETSc with 64-bit indices. */
  if (PetscDefined(USE_64BIT_INDICES) && PetscGlobalSize > 1)
    PetscCall(SetUnlessGiven("-petscpartitioner_type", PETSCPARTITIONERSIMPLE));
  PetscCall(DMSetFromOptions(*dm)); /* reads, distributes and refines */
  PetscCall(DMPlexGetOverlap(*dm, &overlap));
  PetscCheck(overlap == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The finite elements would be assembled twice on cells that overlap. Leave out -dm_distribute_overlap");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceBall(DM dm, PetscScalar ball[BALL])
{
  PetscReal lo[3], hi[3];
  PetscReal shortest = PETSC_MAX_REAL;
  PetscInt  dim;

  PetscFunctionBeginUser;
  PetscCall(DMGetCoordinateDim(dm, &dim));
  PetscCall(DMGetBoundingBox(dm, lo, hi));
  for (PetscInt d = 0; d < dim; d++) {
    ball[d]  = 0.55 * lo[d] + 0.45 * hi[d];
    shortest = PetscMin(shortest, hi[d] - lo[d]);
  }
  ball[RADIUS] = 0.4 * shortest;
  PetscCall(PetscOptionsGetScalarArray(NULL, NULL, "-centre", ball, &dim, NULL));
  PetscCall(PetscOptionsGetScalar(NULL, NULL, "-radius", &ball[RADIUS], NULL));
  PetscCheck(PetscRealPart(ball[RADIUS]) > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-radius must be positive");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The exact solution is that of the whole ball. */
static PetscErrorCode CheckBallInside(Mat model, const PetscScalar ball[BALL], Vec f)
{
  const PetscReal *x;
  PetscInt         dim, nvertices;
  PetscReal        charge;
  PetscReal        nearest = PETSC_MAX_REAL;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(model, &dim, &nvertices, &x, NULL, NULL));
  for (PetscInt v = 0; v < nvertices; v++) nearest = PetscMin(nearest, SquareInRadii(dim, &x[3 * v], ball));
  PetscCall(VecNorm(f, NORM_1, &charge));
  PetscCheck(nearest >= 1 && charge > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The ball of charge must lie in the body, and span some cells. Place it with -centre and -radius");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetElements(DM dm, PetscScalar ball[BALL])
{
  const PetscInt quadrature = 2; /* exact for degree 4, as the square of the error needs */
  PetscInt       dim;
  PetscFE        fe;
  PetscDS        ds;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, 1, PETSC_TRUE, 1, quadrature, &fe));
  PetscCall(PetscObjectSetName((PetscObject)fe, "potential"));
  PetscCall(DMSetField(dm, 0, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(DMCreateDS(dm));
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSSetConstants(ds, BALL, ball));
  PetscCall(PetscDSSetResidual(ds, 0, Charge, NULL));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, NULL, NULL, Permittivity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleElements(DM dm, Mat *A, Vec *f)
{
  Vec zero, load;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMCreateGlobalVector(dm, f));
  PetscCall(DMCreateLocalVector(dm, &zero));
  PetscCall(DMCreateLocalVector(dm, &load));
  PetscCall(DMPlexSNESComputeJacobianFEM(dm, zero, *A, *A, NULL));
  PetscCall(DMPlexSNESComputeResidualFEM(dm, zero, load, NULL));
  PetscCall(DMLocalToGlobal(dm, load, ADD_VALUES, *f));
  PetscCall(VecDestroy(&zero));
  PetscCall(VecDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Couple(Mat model, Mat A, Mat T, Mat *nest)
{
  Mat outside[CALDERON_BLOCKS], block[4];

  PetscFunctionBeginUser;
  PetscCall(CreateCalderonBlocks(model, MAT_GCA_DOMAIN_EXTERIOR, outside));
  block[0] = outside[BLOCK_MINUS_V];
  PetscCall(MatMatMult(outside[BLOCK_B], T, MAT_INITIAL_MATRIX, 1, &block[1]));
  PetscCall(MatCreateTranspose(block[1], &block[2]));
  PetscCall(MatPtAP(outside[BLOCK_W], T, MAT_INITIAL_MATRIX, 1, &block[3]));
  PetscCall(MatAXPY(block[3], 1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, block, nest));
  for (int b = 1; b < 4; b++) PetscCall(MatDestroy(&block[b]));
  PetscCall(DestroyCalderonBlocks(outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u comes as the load. */
static PetscErrorCode Solve(Mat nest, Mat A, PetscInt dim, Vec u, PetscInt *iterations)
{
  IS      part[2];
  Mat     system_matrix;
  KSP     ksp;
  Systems system;

  PetscFunctionBeginUser;
  PetscCall(CreateCoupledSolver(nest, A, dim, &ksp));
  PetscCall(KSPGetOperators(ksp, &system_matrix, NULL));
  PetscCall(SystemsCreate(system_matrix, 1, &system));
  PetscCall(MatNestGetISs(nest, part, NULL));
  PetscCall(VecISCopy(system.b[0], part[1], SCATTER_FORWARD, u));
  PetscCall(SolveSystems(ksp, PETSC_FALSE, &system));
  PetscCheck(!system.failure, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge (%s). -ksp_monitor shows its course", KSPConvergedReasons[system.failure]);
  PetscCall(VecISCopy(system.x[0], part[1], SCATTER_REVERSE, u));
  *iterations = system.iterations;
  PetscCall(SystemsDestroy(&system));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(DM dm, Mat model, PetscScalar ball[BALL], Vec u, PetscInt iterations)
{
  PetscErrorCode (*exact)(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *) = Exact;
  char        path[PETSC_MAX_PATH_LEN];
  PetscReal   error;
  PetscInt    inner, outer;
  PetscBool   given;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(DMComputeL2Diff(dm, 0, &exact, (void *[]){ball}, u, &error));
  PetscCall(VecGetSize(u, &inner));
  PetscCall(MatGetSize(model, &outer, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "%" PetscInt_FMT " vertices, %" PetscInt_FMT " boundary cells, %" PetscInt_FMT
                        " iterations, L2 error %.3e\n",
                        inner, outer, iterations, (double)error));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", path, sizeof(path), &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectSetName((PetscObject)u, ""));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  PetscScalar ball[BALL] = {0};
  PetscInt    dim, iterations = 0;
  DM          dm;
  Mat         model, A, T, nest;
  Vec         u;

  PetscFunctionBeginUser;
  PetscCall(CheckOutput("-output"));
  PetscCall(CreateBody(&dm));
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(PlaceBall(dm, ball));
  PetscCall(SetElements(dm, ball));

  PetscCall(MatCreate(PETSC_COMM_WORLD, &model));
  PetscCall(MatSetType(model, MATGCA));
  PetscCall(SetEquationAndOptions(model, MAT_GCA_KERNEL_LAPLACE, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(MatGCASetMeshDM(model, dm));
  PetscCall(SetUpCalderonModel(model));
  PetscCall(MatGCACreateTrace(model, MAT_GCA_COLS, dm, 0, &T));

  PetscCall(AssembleElements(dm, &A, &u));
  PetscCall(CheckBallInside(model, ball, u));
  PetscCall(Couple(model, A, T, &nest));
  PetscCall(Solve(nest, A, dim, u, &iterations));
  PetscCall(Report(dm, model, ball, u, iterations));

  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&T));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&model));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  /* The mesh comes from the DM, so the frame is not to choose its sphere. */
  if (PetscOptionsSetValue(NULL, "-mat_gca_shape", "none")) return 1;
  return PetscGCARunProgram(argc, argv, help, Run);
}
