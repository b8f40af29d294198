/* What the four operators must satisfy together, and the circle's closed forms.
   ranks: 2 */
#include "support/matrices.h"

static PetscErrorCode CreateShape(MatGCAShape shape, PetscInt resolution, Mat *A)
{
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(MatGCASetMeshShape(*A, shape, resolution));
  return MatGCASetTolerance(*A, shape == MAT_GCA_SHAPE_CIRCLE ? 1e-8 : 1e-4);
}

static PetscErrorCode Build(Mat model, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, PetscScalar mass, Mat *A)
{
  PetscCall(MatDuplicate(model, MAT_DO_NOT_COPY_VALUES, A));
  PetscCall(MatGCASetOperator(*A, op));
  PetscCall(MatGCASetSpaces(*A, rows, cols));
  PetscCall(MatGCASetMass(*A, mass));
  return Assemble(*A);
}

static PetscErrorCode Solve(Mat A, Vec b, Vec x)
{
  KSP ksp;
  PC  pc;

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPGMRESSetRestart(ksp, 100));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, x));
  return KSPDestroy(&ksp);
}

static PetscErrorCode Mode(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  value[0] = cos(*(int *)ctx * atan2(x[1], x[0]) + 0.3);
  return PETSC_SUCCESS;
}

enum {
  SEGMENTS = 256
};

static PetscErrorCode CreateCircle(PetscReal radius, Mat *A)
{
  PetscReal x[SEGMENTS][2];
  PetscInt  cell[SEGMENTS][2];

  for (PetscInt i = 0; i < SEGMENTS; i++) {
    x[i][0]    = radius * cos(2 * PETSC_PI * (PetscReal)i / SEGMENTS);
    x[i][1]    = radius * sin(2 * PETSC_PI * (PetscReal)i / SEGMENTS);
    cell[i][0] = i;
    cell[i][1] = (i + 1) % SEGMENTS;
  }
  PetscCall(CreateShape(MAT_GCA_SHAPE_CIRCLE, 3, A));
  return MatGCASetMeshArrays(*A, 2, SEGMENTS, x[0], SEGMENTS, cell[0], NULL);
}

/* |A u - eigenvalue M u| / |M u| for the k-th Fourier mode u. */
static PetscErrorCode ModeResidual(Mat A, int k, PetscReal eigenvalue, PetscReal *residual)
{
  PetscReal norm;
  Mat       M;
  Vec       u, r;

  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatCreateVecs(A, &u, &r));
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, Mode, &k, u));
  PetscCall(MatMult(M, u, r));
  PetscCall(VecNorm(r, NORM_2, &norm));
  PetscCall(VecScale(r, -eigenvalue));
  PetscCall(MatMultAdd(A, u, r, r));
  PetscCall(VecNorm(r, NORM_2, residual));
  *residual /= norm;
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&r));
  return MatDestroy(&M);
}

static PetscReal CircleEigenvalue(MatGCAOperator op, PetscReal radius, int k)
{
  if (op == MAT_GCA_OPERATOR_SINGLE) return k ? radius / (2 * k) : -radius * log(radius);
  if (op == MAT_GCA_OPERATOR_HYPERSINGULAR) return k / (2 * radius);
  return k ? 0 : -0.5;
}

static PetscErrorCode CheckCircle(PetscReal radius, MatGCAOperator op, MatGCASpace space)
{
  /* The polygon and the spaces err at second order in a segment's angle. V goes with the radius, and W against it. */
  const PetscReal second_order = PetscSqr(2 * PETSC_PI / SEGMENTS);
  const PetscReal size[]       = {radius, 1, 1, 1 / radius};
  Mat             circle, A;

  PetscCall(CreateCircle(radius, &circle));
  PetscCall(Build(circle, op, space, space, 0, &A));
  for (int k = 0; k < 4; k++) {
    PetscReal residual;

    CheckRow("mode %d", k);
    PetscCall(ModeResidual(A, k, CircleEigenvalue(op, radius, k), &residual));
    CheckAtMost(residual, second_order * size[op]);
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&circle);
}

static PetscErrorCode CircleEigenvalues(void)
{
  const struct {
    PetscReal   radius;
    MatGCASpace space; /* but for W, which needs p1 */
  } circles[] = {{1e-6, MAT_GCA_SPACE_P0}, {1, MAT_GCA_SPACE_P1}, {3, MAT_GCA_SPACE_P0}};

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(circles); c++)
    for (MatGCAOperator op = MAT_GCA_OPERATOR_SINGLE; op <= MAT_GCA_OPERATOR_HYPERSINGULAR; op++) {
      const MatGCASpace space = op == MAT_GCA_OPERATOR_HYPERSINGULAR ? MAT_GCA_SPACE_P1 : circles[c].space;

      CheckRow("radius %g, operator %d", (double)circles[c].radius, (int)op);
      PetscCall(CheckCircle(circles[c].radius, op, space));
    }
  return PETSC_SUCCESS;
}

/* exp(x) cos y, or with a context its normal derivative. */
static PetscErrorCode Harmonic(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  value[0] = exp(x[0]) * (ctx ? normal[0] * cos(x[1]) - normal[1] * sin(x[1]) : cos(x[1]));
  return PETSC_SUCCESS;
}

/* V q = (K + M / 2) u on an L of capacity above 1, where V is indefinite. */
static PetscErrorCode DirichletError(PetscInt refinements, PetscReal *error)
{
  const PetscReal x[]    = {0, 0, 3, 0, 3, 1, 1, 1, 1, 2, 0, 2};
  const PetscInt  cell[] = {0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 0};
  Mat             curve, V, K;
  Vec             u, q, load;

  PetscCall(CreateShape(MAT_GCA_SHAPE_CIRCLE, 3, &curve));
  PetscCall(MatGCASetMeshArrays(curve, 2, 6, x, 6, cell, NULL));
  PetscCall(MatGCASetRefine(curve, refinements));
  PetscCall(Build(curve, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0, 0, &V));
  PetscCall(Build(V, MAT_GCA_OPERATOR_DOUBLE, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1, 0.5, &K));
  PetscCall(MatCreateVecs(K, &u, &load));
  PetscCall(VecDuplicate(load, &q));
  PetscCall(MatGCAProject(K, MAT_GCA_COLS, Harmonic, NULL, u));
  PetscCall(MatMult(K, u, load));
  PetscCall(Solve(V, load, q));
  PetscCall(MatGCAComputeL2Error(V, MAT_GCA_COLS, Harmonic, V, q, error));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&q));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&V));
  PetscCall(MatDestroy(&K));
  return MatDestroy(&curve);
}

static PetscErrorCode DirichletInThePlane(void)
{
  PetscReal coarse, fine;

  PetscCall(DirichletError(5, &coarse));
  PetscCall(DirichletError(6, &fine));
  /* The next term of the error is smaller by about the coarse h, which is 3 / 32 on the longest side. */
  CheckAtMost(fabs(coarse / fine - 2), 3.0 / 32);
  return PETSC_SUCCESS;
}

/* y = A M^-1 B u */
static PetscErrorCode Compose(Mat A, Mat M, Mat B, Vec u, Vec y)
{
  Vec between;

  PetscCall(VecDuplicate(u, &between));
  PetscCall(MatMult(B, u, y));
  PetscCall(Solve(M, y, between));
  PetscCall(MatMult(A, between, y));
  return VecDestroy(&between);
}

/* The defects of V W = 1 / 4 - K K and of K V = V K' on a smooth function, in p1. */
static PetscErrorCode CalderonDefects(Mat model, PetscReal defect[2])
{
  Mat       A[4], M;
  Vec       u, left, right;
  PetscReal norm;

  for (int op = 0; op < 4; op++)
    PetscCall(Build(model, (MatGCAOperator)op, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1, 0, &A[op]));
  const Mat V = A[MAT_GCA_OPERATOR_SINGLE], K = A[MAT_GCA_OPERATOR_DOUBLE];

  PetscCall(MatGCACreateMassMatrix(V, &M));
  PetscCall(MatCreateVecs(V, &u, &left));
  PetscCall(VecDuplicate(u, &right));
  PetscCall(MatGCAProject(V, MAT_GCA_COLS, Harmonic, NULL, u));
  PetscCall(Compose(V, M, A[MAT_GCA_OPERATOR_HYPERSINGULAR], u, left));
  PetscCall(Compose(K, M, K, u, right));
  PetscCall(VecAXPY(left, 1, right));
  PetscCall(MatMult(M, u, right));
  PetscCall(VecNorm(right, NORM_2, &norm));
  PetscCall(VecAXPY(left, -0.25, right));
  PetscCall(VecNorm(left, NORM_2, &defect[0]));
  PetscCall(Compose(K, M, V, u, left));
  PetscCall(Compose(V, M, A[MAT_GCA_OPERATOR_ADJOINT], u, right));
  PetscCall(VecAXPY(left, -1, right));
  PetscCall(VecNorm(left, NORM_2, &defect[1]));
  for (int k = 0; k < 2; k++) defect[k] /= norm;
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  for (int op = 0; op < 4; op++) PetscCall(MatDestroy(&A[op]));
  return MatDestroy(&M);
}

static PetscErrorCode Calderon(void)
{
  const MatGCAKernel kernels[]  = {MAT_GCA_KERNEL_LAPLACE,
                                  PetscDefined(USE_COMPLEX) ? MAT_GCA_KERNEL_HELMHOLTZ : MAT_GCA_KERNEL_YUKAWA};
  PetscInt           resolution = 2;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-resolution", &resolution, NULL));
  for (int k = 0; k < 2; k++) {
    PetscReal defect[2][2];

    CheckRow("%s", kernels[k]);

    for (int level = 0; level < 2; level++) {
      Mat cube;

      PetscCall(CreateShape(MAT_GCA_SHAPE_CUBE, resolution << level, &cube));
      PetscCall(MatGCASetKernel(cube, kernels[k]));
      PetscCall(MatGCASetWavenumber(cube, 1.4));
      PetscCall(CalderonDefects(cube, defect[level]));
      PetscCall(PetscInfo(NULL, "%s: Calderon defects %.2e %.2e\n", kernels[k], defect[level][0], defect[level][1]));
      PetscCall(MatDestroy(&cube));
    }
    for (int identity = 0; identity < 2; identity++) {
      CheckRow("%s", identity ? "K V = V K'" : "V W = 1/4 - K K");
      /* At the cube's edges the composed functions are like r^(2/3), so halving h gains at least 2^(2/3) = 1.59. */
      CheckAtMost(defect[1][identity], defect[0][identity] / 1.5);
      /* The terms are of size 1/4. The limit is a little under 1% of that, so that so small a wrong factor fails. */
      CheckAtMost(defect[1][identity], 0.008 / 4);
    }
  }
  return PETSC_SUCCESS;
}

/* Raises each vertex's first coordinate to a power. */
static PetscErrorCode Grade(Mat A, PetscReal power)
{
  const PetscReal *x;
  const PetscInt  *cells;
  PetscReal       *moved;
  PetscInt         nvertices, ncells;

  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, NULL, &nvertices, &x, &ncells, &cells));
  PetscCall(PetscMalloc1(3 * nvertices, &moved));
  for (PetscInt k = 0; k < 3 * nvertices; k++) moved[k] = k % 3 ? x[k] : pow(x[k], power);
  PetscCall(MatGCASetMeshArrays(A, 3, nvertices, moved, ncells, cells, NULL));
  return PetscFree(moved);
}

/* Yukawa's entries on the unit square add up to a closed form, but for terms in exp(-kappa). */
static PetscErrorCode CheckScreenedSquare(PetscInt resolution, PetscReal grading, PetscReal kappa, PetscReal rtol,
                                          PetscLogDouble *near_blocks)
{
  const PetscReal exact = (2 * PETSC_PI - 8 / kappa + 4 / (kappa * kappa)) / (4 * PETSC_PI * kappa);
  PetscScalar     total;
  Mat             V;
  Vec             ones, sums;

  CheckRow("resolution %d, kappa %g", (int)resolution, (double)kappa);
  PetscCall(CreateShape(MAT_GCA_SHAPE_SQUARE, resolution, &V));
  PetscCall(Grade(V, grading));
  PetscCall(MatGCASetKernel(V, MAT_GCA_KERNEL_YUKAWA));
  PetscCall(MatGCASetWavenumber(V, kappa));
  PetscCall(MatGCASetTolerance(V, rtol));
  PetscCall(MatGCASetLeafSize(V, 8));
  PetscCall(Assemble(V));
  PetscCall(MatGCAGetStatistic(V, MAT_GCA_STAT_NEAR_BLOCKS, near_blocks));
  PetscCall(MatCreateVecs(V, &ones, &sums));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(V, ones, sums));
  PetscCall(VecSum(sums, &total));
  CheckAtMost(PetscAbsScalar(total - exact), rtol * exact);
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&sums));
  return MatDestroy(&V);
}

static PetscErrorCode StrongScreening(void)
{
  PetscLogDouble near_blocks;

  PetscCall(CheckScreenedSquare(1, 1, 400, 1e-8, NULL));
  PetscCall(CheckScreenedSquare(1, 1, 1e5, 1e-6, NULL));
  /* Slivers that are 100 decay lengths long, and from 0.05 to 290 wide. */
  PetscCall(CheckScreenedSquare(3, 8, 300, 1e-7, NULL));
  /* The kernel dies out within a leaf, so each of the 4 x 4 leaves has blocks only with those that it touches. */
  PetscCall(CheckScreenedSquare(8, 1, 160, 1e-4, &near_blocks));
  CheckAtMost(near_blocks, PetscSqr(2 + 3 + 3 + 2));

  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"the circle's eigenvalues", CircleEigenvalues},
  {"a Dirichlet problem in the plane converges at first order", DirichletInThePlane},
  {"the Calderon identities improve under refinement", Calderon},
  {"a strongly screened kernel keeps the tolerance, and only the blocks of neighbours", StrongScreening},
};
CHECK_MAIN(cases)
