/* The mixed problem of examples/common converges to harmonic functions. problems.sh runs it on several processes. */
#include "../../examples/common/mixed.h"
#include "../../examples/common/calderon.h"
#include "support/matrices.h"

typedef struct {
  PetscInt     dim;
  MatGCADomain domain;
} Harmonic;

/* Inside, the potential of a charge beyond a corner. Outside in space, that of a charge near the cube's middle; in the
   plane, a dipole on a constant, since a solution must be bounded. Gives the gradient too. */
static PetscReal Evaluate(const Harmonic *f, const PetscReal x[3], PetscReal gradient[3])
{
  const PetscBool inside  = (PetscBool)(f->domain == MAT_GCA_DOMAIN_INTERIOR);
  const PetscReal pole[3] = {inside ? 1.8 : 0.45, inside ? 1.5 : 0.5, f->dim == 2 ? 0 : inside ? -0.7 : 0.52};
  const PetscReal y[3]    = {x[0] - pole[0], x[1] - pole[1], x[2] - pole[2]};
  const PetscReal r       = hypot(y[0], hypot(y[1], y[2]));

  if (f->dim == 3) {
    for (int d = 0; d < 3; d++) gradient[d] = -y[d] / (r * r * r);
    return 1 / r;
  }
  for (int d = 0; d < 3; d++) gradient[d] = ((d == 0) - 2 * y[0] * y[d] / (r * r)) / (r * r);
  return 5 + y[0] / (r * r);
}

static PetscErrorCode Value(const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3], PetscScalar u[], void *f)
{
  PetscReal gradient[3];

  u[0] = Evaluate(f, x, gradient);
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(const PetscReal x[3], const PetscReal normal[3], PetscScalar q[], void *f)
{
  const PetscReal sign = ((const Harmonic *)f)->domain == MAT_GCA_DOMAIN_INTERIOR ? 1 : -1;
  PetscReal       gradient[3];

  (void)Evaluate(f, x, gradient);
  q[0] = sign * (gradient[0] * normal[0] + gradient[1] * normal[1] + gradient[2] * normal[2]);
  return PETSC_SUCCESS;
}

/* The value is given on the cube's faces x = 0 and y = 0, or on a quarter of the circle. What is not given is
   spoilt. */
static PetscErrorCode SetData(Harmonic *f, PetscBool has_value[], MixedProblem *problem)
{
  const PetscReal *x;
  const PetscInt  *corner;
  PetscBool       *is_given;
  PetscScalar     *entry;
  PetscInt         nvertices, ncells, first, end;

  PetscCall(MatGCAGetMesh(problem->model, NULL, &nvertices, &x, &ncells, &corner));
  PetscCall(PetscCalloc1(nvertices, &is_given));
  for (PetscInt c = 0; c < ncells; c++) {
    PetscReal sum[2] = {0, 0};

    for (PetscInt k = 0; k < 2 * f->dim; k++) sum[k % 2] += x[3 * corner[f->dim * c + k / 2] + k % 2];
    has_value[c] = (PetscBool)(f->dim == 3 ? sum[0] == 0 || sum[1] == 0 : sum[0] < 0 && sum[1] < 0);
    for (PetscInt k = 0; k < f->dim && has_value[c]; k++) is_given[corner[f->dim * c + k]] = PETSC_TRUE;
  }
  PetscCall(MatGCAProject(problem->model, MAT_GCA_COLS, Value, f, problem->value));
  PetscCall(VecGetOwnershipRange(problem->value, &first, &end));
  PetscCall(VecGetArray(problem->value, &entry));
  for (PetscInt v = first; v < end; v++) entry[v - first] += is_given[v] ? 0 : 100;
  PetscCall(VecRestoreArray(problem->value, &entry));
  PetscCall(MatGCAProject(problem->model, MAT_GCA_ROWS, Flux, f, problem->flux));
  PetscCall(VecGetOwnershipRange(problem->flux, &first, &end));
  PetscCall(VecGetArray(problem->flux, &entry));
  for (PetscInt c = first; c < end; c++) entry[c - first] += has_value[c] ? 100 : 0;
  PetscCall(VecRestoreArray(problem->flux, &entry));
  return PetscFree(is_given);
}

/* Gives the L2 errors of the value and of the flux. */
static PetscErrorCode Solve(Harmonic *f, PetscInt resolution, PetscReal error[2])
{
  MixedProblem problem = {.domain = f->domain};
  PetscBool   *has_value;
  PetscInt     ncells;

  PetscCall(CreateEmpty(PETSC_COMM_WORLD, &problem.model));
  PetscCall(MatGCASetMeshShape(problem.model, f->dim == 3 ? MAT_GCA_SHAPE_CUBE : MAT_GCA_SHAPE_CIRCLE, resolution));
  PetscCall(SetUpCalderonModel(problem.model));
  PetscCall(MatCreateVecs(problem.model, &problem.value, &problem.flux));
  PetscCall(VecGetSize(problem.flux, &ncells));
  PetscCall(PetscMalloc1(ncells, &has_value));
  problem.has_value = has_value;
  PetscCall(SetData(f, has_value, &problem));
  PetscCall(SolveMixedProblem(&problem));
  CheckAtMost(problem.iterations, 30); /* what the manual promises */
  PetscCall(MatGCAComputeL2Error(problem.model, MAT_GCA_COLS, Value, f, problem.value, &error[0]));
  PetscCall(MatGCAComputeL2Error(problem.model, MAT_GCA_ROWS, Flux, f, problem.flux, &error[1]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, %" PetscInt_FMT " cells: errors %.2e and %.2e\n",
                        MatGCADomains[f->domain], ncells, (double)error[0], (double)error[1]));
  PetscCall(PetscFree(has_value));
  PetscCall(VecDestroy(&problem.value));
  PetscCall(VecDestroy(&problem.flux));
  return MatDestroy(&problem.model);
}

/* Halving the mesh width divides the value's error by 4 and the flux's by 2. The limits lie a quarter of an order
   below. -levels goes on to finer meshes. */
static PetscErrorCode Converges(PetscInt dim, PetscInt coarsest)
{
  PetscInt  levels = 2;
  PetscReal coarse[2], fine[2];

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-levels", &levels, NULL));
  for (MatGCADomain domain = MAT_GCA_DOMAIN_INTERIOR; domain <= MAT_GCA_DOMAIN_EXTERIOR; domain++) {
    Harmonic f = {dim, domain};

    CheckRow("%s", MatGCADomains[domain]);
    PetscCall(Solve(&f, coarsest, fine));
    for (PetscInt level = 1; level < levels; level++) {
      memcpy(coarse, fine, sizeof(fine));
      PetscCall(Solve(&f, coarsest << level, fine));
      CheckAtMost(fine[0] / coarse[0], pow(2, -1.75));
      CheckAtMost(fine[1] / coarse[1], pow(2, -0.75));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Cube(void)
{
  return Converges(3, 3);
}

/* The unit circle, on which V is singular. */
static PetscErrorCode Circle(void)
{
  return Converges(2, 48);
}

/* The unit cube, with the label 1 on the face x = 0 and the label 2 elsewhere. */
static PetscErrorCode CreateOnCube(PetscInt resolution, const char options[], Mat *A)
{
  GCAMesh *cube;

  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, resolution, &cube));
  for (PetscInt c = 0; c < cube->ncells; c++) {
    const GCASimplex cell = GCAMeshSimplex(cube, c);

    cube->label[c] = cell.corner[0].x[0] + cell.corner[1].x[0] + cell.corner[2].x[0] == 0 ? 1 : 2;
  }
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetDeferred(*A, PETSC_TRUE));
  PetscCall(MatGCASetMeshArrays(*A, 3, cube->nvertices, (const PetscReal *)cube->vertex, cube->ncells, cube->cell,
                                cube->label));
  PetscCall(GCAMeshDestroy(&cube));
  return Assemble(*A);
}

/* Adds factor times the operator of these options, applied to the function's projection, to a part of b. Only the
   unknowns that are given count: those on the label. */
static PetscErrorCode AddGiven(PetscInt resolution, const char options[], PetscReal factor, MatGCAFunctionFn *function,
                               const char label[], IS part, Vec b)
{
  Harmonic f = {3, MAT_GCA_DOMAIN_INTERIOR};
  Mat      A;
  Vec      all, given, product;
  IS       on_label;

  PetscCall(CreateOnCube(resolution, options, &A));
  PetscCall(MatCreateVecs(A, &all, &product));
  PetscCall(MatGCAProject(A, MAT_GCA_COLS, function, &f, all));
  PetscCall(MatGCACreateLabelIS(A, MAT_GCA_COLS, label, PETSC_TRUE, &on_label));
  PetscCall(VecDuplicate(all, &given));
  PetscCall(VecSet(given, 0));
  PetscCall(VecISSet(given, on_label, 1));
  PetscCall(VecPointwiseMult(given, given, all));
  PetscCall(MatMult(A, given, product));
  PetscCall(VecISAXPY(b, part, factor, product));
  PetscCall(ISDestroy(&on_label));
  PetscCall(VecDestroy(&all));
  PetscCall(VecDestroy(&given));
  PetscCall(VecDestroy(&product));
  return MatDestroy(&A);
}

#define ON_D "-mat_gca_row_labels 1 "
#define ON_N "-mat_gca_row_labels 2 -mat_gca_row_space p1 -mat_gca_row_rim 0 "
#define K    "-mat_gca_operator double -mat_gca_col_space p1 "
#define W    "-mat_gca_operator hypersingular "

/* The smaller system of docs/problems.md. Gives the L2 error of the flux on D. */
static PetscErrorCode SolveOnParts(PetscInt resolution, PetscReal *error)
{
  Harmonic f = {3, MAT_GCA_DOMAIN_INTERIOR};
  Mat      block[4], nest, C;
  IS       part[2];
  Vec      x, b, flux;
  KSP      ksp;
  PC       pc;

  PetscCall(CreateOnCube(resolution, ON_D "-mat_gca_col_labels 1", &block[0]));
  PetscCall(MatScale(block[0], -1));
  PetscCall(CreateOnCube(resolution, ON_D K "-mat_gca_col_labels 2 -mat_gca_col_rim 0", &block[1]));
  PetscCall(MatCreateTranspose(block[1], &block[2]));
  PetscCall(CreateOnCube(resolution, ON_N W "-mat_gca_col_labels 2", &block[3]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, block, &nest));
  PetscCall(MatNestGetISs(nest, part, NULL));
  PetscCall(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &C));
  PetscCall(MatCreateVecs(C, &x, &b));
  PetscCall(AddGiven(resolution, ON_D, 1, Flux, "2", part[0], b));
  PetscCall(AddGiven(resolution, ON_D K "-mat_gca_mass 0.5", -1, Value, "1", part[0], b));
  PetscCall(AddGiven(resolution, ON_N "-mat_gca_operator adjoint -mat_gca_mass -0.5", -1, Flux, "2", part[1], b));
  PetscCall(AddGiven(resolution, ON_N W, -1, Value, "1", part[1], b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, C, C));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 30));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecGetSubVector(x, part[0], &flux));
  PetscCall(MatGCAComputeL2Error(block[0], MAT_GCA_COLS, Flux, &f, flux, error));
  PetscCall(VecRestoreSubVector(x, part[0], &flux));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&C));
  PetscCall(MatDestroy(&nest));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&block[k]));
  return PETSC_SUCCESS;
}

static PetscErrorCode Parts(void)
{
  PetscReal coarse, fine;

  PetscCall(SolveOnParts(2, &coarse));
  PetscCall(SolveOnParts(4, &fine));
  CheckAtMost(fine / coarse, pow(2, -0.75));
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {{"cube", Cube}, {"circle", Circle}, {"parts", Parts}};
CHECK_MAIN(cases)
