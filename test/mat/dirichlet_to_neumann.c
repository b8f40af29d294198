/* The Dirichlet-to-Neumann map, against solutions that are known. ranks: 1 3 */
#include "support/flat_cells.h"
#include "support/matrices.h"
#include "support/rounding.h"
#include "support/vectors.h"

static const PetscReal RTOL = 1e-6;
/* The map holds the inverse of V, which magnifies errors by V's condition number. That is about 100 on these meshes. */
static const PetscReal CONDITION = 100;

/* A copy of a built-in shape about its centre, scaled and moved along the x axis. */
typedef struct {
  PetscReal size, x;
} Copy;

static PetscErrorCode CreateBodies(MatGCAShape shape, PetscInt resolution, PetscInt count, const Copy copies[], Mat *A)
{
  const PetscReal  centre = shape == MAT_GCA_SHAPE_CUBE ? 0.5 : 0;
  const PetscReal *x;
  const PetscInt  *corners;
  PetscInt         dim, nvertices, ncells, *cells;
  PetscReal       *vertices;

  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(MatGCASetMeshShape(*A, shape, resolution));
  PetscCall(MatGCASetTolerance(*A, RTOL));
  PetscCall(MatSetUp(*A));
  PetscCall(MatGCAGetMesh(*A, &dim, &nvertices, &x, &ncells, &corners));
  PetscCall(PetscMalloc2(count * dim * nvertices, &vertices, count * dim * ncells, &cells));
  for (PetscInt c = 0; c < count; c++) {
    for (PetscInt v = 0; v < nvertices; v++) {
      PetscReal *vertex = &vertices[dim * (c * nvertices + v)];

      for (PetscInt d = 0; d < dim; d++) vertex[d] = copies[c].size * (x[3 * v + d] - centre);
      vertex[0] += copies[c].x;
    }
    for (PetscInt k = 0; k < dim * ncells; k++) cells[c * dim * ncells + k] = corners[k] + c * nvertices;
  }
  PetscCall(MatGCASetMeshArrays(*A, dim, count * nvertices, vertices, count * ncells, cells, NULL));
  return PetscFree2(vertices, cells);
}

static PetscErrorCode CreateUnitBody(MatGCAShape shape, PetscInt resolution, Mat *A)
{
  return CreateBodies(shape, resolution, 1, &(Copy){1, 0}, A);
}

static PetscErrorCode Linear(const PetscReal x[3], PETSC_UNUSED const PetscReal n[3], PetscScalar value[],
                             PETSC_UNUSED void *ctx)
{
  value[0] = x[0] - 2 * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode LinearFlux(PETSC_UNUSED const PetscReal x[3], const PetscReal n[3], PetscScalar value[],
                                 PETSC_UNUSED void *ctx)
{
  value[0] = n[0] - 2 * n[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNullSpace(Mat S, PetscInt expected)
{
  MatNullSpace null_space;
  const Vec   *vectors;
  PetscInt     count = 0;
  PetscReal    norm[2];
  PetscBool    known, definite;
  Vec          x, y;

  PetscCall(MatGetNullSpace(S, &null_space));
  if (null_space) PetscCall(MatNullSpaceGetVecs(null_space, NULL, &count, &vectors));
  Check(count == expected);
  PetscCall(MatIsSPDKnown(S, &known, &definite));
  Check(known && definite == !count);
  PetscCall(MatCreateVecs(S, &x, &y));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(S, x, y));
  PetscCall(VecNorm(y, NORM_2, &norm[0]));
  for (PetscInt k = 0; k < count; k++) {
    /* A null vector is projected out before the product. The tenfold allows for a random vector's smaller image. */
    PetscCall(MatMult(S, vectors[k], y));
    PetscCall(VecNorm(y, NORM_2, &norm[1]));
    CheckAtMost(norm[1], 10 * PRODUCT_ROUNDING * norm[0]);
  }
  PetscCall(VecDestroy(&x));
  return VecDestroy(&y);
}

/* A linear function is exact in p1, and its flux in p0. A wrong null space would spoil that, since products keep it
   exact. */
static PetscErrorCode LinearFunctionsAreExact(void)
{
  /* an island in a cavity of a body, and a second body */
  const Copy nested[] = {{0.2, 0}, {1, 0}, {0.6, 0.1}, {1, 3}};
  /* The unit circle's V is nearly singular, and a larger one's indefinite. */
  const struct {
    const char *name;
    MatGCAShape shape;
    PetscInt    resolution, count;
    const Copy *copies;
    PetscInt    null_vectors[2]; /* by domain */
  } bodies[] = {
    {"a tiny cube", MAT_GCA_SHAPE_CUBE, 3, 1, &(Copy){1e-4, 0}, {1, 0}},
    {"nested cubes", MAT_GCA_SHAPE_CUBE, 2, 4, nested, {3, 1}},
    {"the unit circle", MAT_GCA_SHAPE_CIRCLE, 200, 1, &(Copy){1, 0}, {1, 1}},
    {"a large circle", MAT_GCA_SHAPE_CIRCLE, 40, 1, &(Copy){1e3, 0}, {1, 1}},
    {"nested circles", MAT_GCA_SHAPE_CIRCLE, 30, 4, nested, {3, 2}},
    {"a triangle", MAT_GCA_SHAPE_CIRCLE, 3, 1, &(Copy){1, 0}, {1, 1}},
  };

  for (size_t b = 0; b < PETSC_STATIC_ARRAY_LENGTH(bodies); b++) {
    Mat A, S;
    Vec u, found, expected;

    CheckRow("%s", bodies[b].name);
    PetscCall(CreateBodies(bodies[b].shape, bodies[b].resolution, bodies[b].count, bodies[b].copies, &A));
    PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_EXTERIOR, &S));
    PetscCall(CheckNullSpace(S, bodies[b].null_vectors[MAT_GCA_DOMAIN_EXTERIOR]));
    PetscCall(MatDestroy(&S));
    PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S));
    PetscCall(MatDestroy(&A));
    PetscCall(CheckNullSpace(S, bodies[b].null_vectors[MAT_GCA_DOMAIN_INTERIOR]));
    PetscCall(MatCreateVecs(S, &u, &found));
    PetscCall(VecDuplicate(u, &expected));
    PetscCall(MatGCAProject(S, MAT_GCA_COLS, Linear, NULL, u));
    PetscCall(MatGCAIntegrate(S, MAT_GCA_ROWS, LinearFlux, NULL, expected));
    PetscCall(MatMult(S, u, found));
    CheckClose(found, expected, CONDITION * RTOL);
    PetscCall(VecDestroy(&u));
    PetscCall(VecDestroy(&found));
    PetscCall(VecDestroy(&expected));
    PetscCall(MatDestroy(&S));
  }
  return PETSC_SUCCESS;
}

/* Of the constant function, or else of the linear one. */
static PetscErrorCode RayleighQuotient(Mat S, PetscBool constant, PetscScalar *quotient)
{
  PetscScalar square;
  Mat         M;
  Vec         u, image;

  PetscCall(MatGCACreateMassMatrix(S, &M));
  PetscCall(MatCreateVecs(S, &u, &image));
  PetscCall(constant ? VecSet(u, 1) : MatGCAProject(S, MAT_GCA_COLS, Linear, NULL, u));
  PetscCall(MatMult(S, u, image));
  PetscCall(VecTDot(u, image, quotient));
  PetscCall(MatMult(M, u, image));
  PetscCall(VecTDot(u, image, &square));
  *quotient /= square;
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&image));
  return MatDestroy(&M);
}

/* The radial solutions sinh(r) / r, exp(-r) / r, sin(r) / r and exp(ir) / r, and x / r^3 and x / r^2. */
static PetscErrorCode RoundBodiesConverge(void)
{
  const struct {
    MatGCAShape  shape;
    MatGCAKernel kernel;
    MatGCADomain domain;
    PetscBool    constant;
    PetscScalar  exact;
  } modes[] = {
    {MAT_GCA_SHAPE_SPHERE, MAT_GCA_KERNEL_YUKAWA, MAT_GCA_DOMAIN_INTERIOR, PETSC_TRUE, 1 / tanh(1) - 1},
    {MAT_GCA_SHAPE_SPHERE, MAT_GCA_KERNEL_YUKAWA, MAT_GCA_DOMAIN_EXTERIOR, PETSC_TRUE, 2},
    {MAT_GCA_SHAPE_SPHERE, MAT_GCA_KERNEL_LAPLACE, MAT_GCA_DOMAIN_EXTERIOR, PETSC_FALSE, 2},
    {MAT_GCA_SHAPE_CIRCLE, MAT_GCA_KERNEL_LAPLACE, MAT_GCA_DOMAIN_EXTERIOR, PETSC_FALSE, 1},
#if defined(PETSC_USE_COMPLEX)
    {MAT_GCA_SHAPE_SPHERE, MAT_GCA_KERNEL_HELMHOLTZ, MAT_GCA_DOMAIN_INTERIOR, PETSC_TRUE, 1 / tan(1) - 1},
    {MAT_GCA_SHAPE_SPHERE, MAT_GCA_KERNEL_HELMHOLTZ, MAT_GCA_DOMAIN_EXTERIOR, PETSC_TRUE, 1 - PETSC_i},
#endif
  };

  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(modes); m++) {
    const PetscBool sphere = (PetscBool)(modes[m].shape == MAT_GCA_SHAPE_SPHERE);
    const PetscInt  coarse = sphere ? 3 : 24;
    /* The quotients go with up to the square of the radius, and so err by twice the depth of the fine mesh. */
    const PetscReal depth = sphere ? DepthInSphere(8 * PetscSqr(2 * coarse)) : DepthInCircle(2 * coarse);
    PetscReal       error[2];

    CheckRow("%s, %s, %s", sphere ? "sphere" : "circle", modes[m].kernel,
             modes[m].domain == MAT_GCA_DOMAIN_INTERIOR ? "inside" : "outside");
    for (int fine = 0; fine < 2; fine++) {
      PetscScalar quotient;
      PetscBool   known, hermitian;
      Mat         A, S;

      PetscCall(CreateUnitBody(modes[m].shape, coarse << fine, &A));
      PetscCall(MatGCASetKernel(A, modes[m].kernel));
      PetscCall(MatGCASetWavenumber(A, 1));
      PetscCall(MatGCASetTolerance(A, 1e-4));
      PetscCall(MatGCACreateDirichletToNeumann(A, modes[m].domain, &S));
      PetscCall(MatIsHermitianKnown(S, &known, &hermitian));
      Check(known && hermitian == (strcmp(modes[m].kernel, MAT_GCA_KERNEL_HELMHOLTZ) != 0));
      PetscCall(RayleighQuotient(S, modes[m].constant, &quotient));
      error[fine] = PetscAbsScalar(quotient / modes[m].exact - 1);
      PetscCall(MatDestroy(&S));
      PetscCall(MatDestroy(&A));
    }
    CheckAtMost(error[1], 2 * depth);
    CheckAtMost(3 * error[1], error[0]); /* second order gives 4, and first order 2 */
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode BlocksAreSingleProducts(void)
{
  const PetscInt count = 5;

  for (int curve = 0; curve < 2; curve++) {
    PetscInt local, size;
    Mat      A, S, X, Y;
    Vec      x, y, expected;

    CheckRow("%s", curve ? "circle" : "cube");
    PetscCall(CreateUnitBody(curve ? MAT_GCA_SHAPE_CIRCLE : MAT_GCA_SHAPE_CUBE, curve ? 50 : 3, &A));
    PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S));
    PetscCall(MatScale(S, 2));
    PetscCall(MatShift(S, 0.1));
    PetscCall(MatGetLocalSize(S, &local, NULL));
    PetscCall(MatGetSize(S, &size, NULL));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, size, count, NULL, &X));
    PetscCall(MatSetRandom(X, NULL));
    PetscCall(MatMatMult(S, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
    PetscCall(MatCreateVecs(S, &x, &y));
    PetscCall(VecDuplicate(y, &expected));
    for (PetscInt c = 0; c < count; c++) {
      PetscCall(MatGetColumnVector(X, x, c));
      PetscCall(MatGetColumnVector(Y, y, c));
      PetscCall(MatMultTranspose(S, x, expected));
      CheckClose(y, expected, CONDITION * PRODUCT_ROUNDING);
    }
    Vec *const vectors[]  = {&x, &y, &expected};
    Mat *const matrices[] = {&A, &S, &X, &Y};

    for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(vectors); v++) PetscCall(VecDestroy(vectors[v]));
    for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(matrices); m++) PetscCall(MatDestroy(matrices[m]));
  }
  return PETSC_SUCCESS;
}

/* The Neumann problem of the linear function, whose mean is 0. Only the options with the prefix reach the map's own
   solver. */
static PetscErrorCode SolversAndPrefix(void)
{
  const char *const choices[] = {"-body_dtn_ksp_type cg -body_dtn_pc_type gca -body_dtn_ksp_rtol 1e-12",
                                 "-ksp_type cg -pc_type gca -dtn_ksp_type unknown", "-ksp_type preonly -pc_type lu"};

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(choices); c++) {
    const char *prefix;
    PetscBool   used;
    Mat         A, S;
    Vec         u, load, expected;
    KSP         ksp;

    CheckRow("%s", choices[c]);
    PetscCall(PetscOptionsInsertString(NULL, choices[c]));
    PetscCall(CreateUnitBody(MAT_GCA_SHAPE_CUBE, 3, &A));
    PetscCall(MatSetOptionsPrefix(A, "body_"));
    PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S));
    PetscCall(MatGetOptionsPrefix(S, &prefix));
    Check(!strcmp(prefix, "body_"));
    PetscCall(PetscOptionsUsed(NULL, "body_dtn_ksp_rtol", &used));
    Check(used == (c == 0));
    PetscCall(MatCreateVecs(S, &u, &load));
    PetscCall(VecDuplicate(u, &expected));
    PetscCall(MatGCAProject(S, MAT_GCA_COLS, Linear, NULL, expected));
    PetscCall(MatGCAIntegrate(S, MAT_GCA_ROWS, LinearFlux, NULL, load));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOperators(ksp, S, S));
    PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 100));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(KSPSolve(ksp, load, u));
    CheckClose(u, expected, CONDITION * RTOL);
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&u));
    PetscCall(VecDestroy(&load));
    PetscCall(VecDestroy(&expected));
    PetscCall(MatDestroy(&S));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The energy of the linear function in the unit cube is 5. W's own estimate is only a part of the map's. */
static PetscErrorCode ResultErrorCoversAllOperators(void)
{
  const PetscReal allowed = 1;
  PetscReal       estimate, of_w;
  PetscScalar     energy;
  Mat             W, S;
  Vec             u, image;

  PetscCall(CreateUnitBody(MAT_GCA_SHAPE_CUBE, 6, &W));
  PetscCall(MatGCASetOperator(W, MAT_GCA_OPERATOR_HYPERSINGULAR));
  PetscCall(MatGCASetTolerance(W, 1e-3));
  PetscCall(Assemble(W));
  PetscCall(MatGCACreateDirichletToNeumann(W, MAT_GCA_DOMAIN_INTERIOR, &S));
  PetscCall(MatCreateVecs(S, &u, &image));
  PetscCall(MatGCAProject(S, MAT_GCA_COLS, Linear, NULL, u));
  PetscCall(MatMult(S, u, image));
  PetscCall(VecTDot(u, image, &energy));
  PetscCall(MatGCAEstimateResultError(S, 1, &u, &u, &allowed, &estimate));
  PetscCall(MatGCAEstimateResultError(W, 1, &u, &u, &allowed, &of_w));
  CheckAtMost(PetscAbsScalar(energy - 5), estimate);
  CheckAtMost(estimate, allowed);
  Check(estimate > of_w);
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&image));
  PetscCall(MatDestroy(&S));
  return MatDestroy(&W);
}

static PetscErrorCode Mistakes(void)
{
  Mat A, S;

  PetscCall(CreateUnitBody(MAT_GCA_SHAPE_SQUARE, 2, &A));
  CheckFails(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S), "has a rim");
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_CUBE, 1));
  CheckFails(MatGCACreateDirichletToNeumann(A, (MatGCADomain)2, &S), "no domain");
  PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S));
  CheckFails(MatGCASetTolerance(S, 1e-3), "create the map again");
  CheckFails(MatGCASetMeshShape(S, MAT_GCA_SHAPE_SPHERE, 1), "Dirichlet-to-Neumann");
  CheckFails(MatGCASetMeshFromMat(S, A), "Dirichlet-to-Neumann");
  PetscCall(MatDestroy(&S));
  PetscCall(MatGCASetKernel(A, MAT_GCA_KERNEL_BIHARMONIC));
  CheckFails(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S), "the biharmonic kernel does not offer");
  Check(!S);
  PetscCall(MatDestroy(&A));

  PetscCall(CreateBodies(MAT_GCA_SHAPE_CUBE, 1, 2, (Copy[]){{1, 0}, {0.5, 0}}, &A));
  PetscCall(MatGCASetMeshKeepOrientation(A, PETSC_TRUE));
  CheckFails(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_INTERIOR, &S), "which side is the body");
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"linear functions are exact", LinearFunctionsAreExact},
  {"round bodies converge", RoundBodiesConverge},
  {"blocks are single products", BlocksAreSingleProducts},
  {"solvers and prefix", SolversAndPrefix},
  {"the result's error covers all operators", ResultErrorCoversAllOperators},
  {"mistakes", Mistakes},
};
CHECK_MAIN(cases)
