/* Products and preconditioners on threads give the bits of one thread. ranks: 1 2 */
#include "factor/storage.h"
#include "mat/derived/flux_term.h"
#include "mat/direct/direct.h"
#include "mat/state/state.h"
#include "operator/plan.h"
#include "support/loaded.h"
#include "support/matrices.h"
#include "support/vectors.h"

/* Large enough for threads to be started. */
#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 20 -mat_gca_rtol 1e-4 "

enum {
  VECTORS = 19, /* a full pass, and three that go singly or in a part of a line */
  THREADS = 3
};

static PetscErrorCode CreateVectors(Mat A, PetscBool of_rows, PetscInt count, Mat *X)
{
  PetscLayout layout = of_rows ? A->rmap : A->cmap;

  PetscCall(MatCreateDense(PETSC_COMM_WORLD, layout->n, PETSC_DECIDE, layout->N, count, NULL, X));
  for (PetscInt v = 0; v < count; v++) {
    Vec x;

    PetscCall(MatDenseGetColumnVecWrite(*X, v, &x));
    PetscCall(SetSeededVec((uint64_t)v + 1, x));
    PetscCall(MatDenseRestoreColumnVecWrite(*X, v, &x));
  }
  return Assemble(*X);
}

/* Destroys both. */
static PetscErrorCode CheckSameBits(Mat Y[2])
{
  PetscBool same;
  PetscReal norm;

  PetscCall(MatEqual(Y[0], Y[1], &same));
  PetscCall(MatNorm(Y[0], NORM_FROBENIUS, &norm));
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&Y[t]));
  Check(same && norm > 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckCrew(Mat A)
{
  Mat_GCA *gca;

  PetscCall(GCAMatGet(A, &gca));
  Check(gca->sum.term->core->op->plan->crew.asked == THREADS);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckProducts(Mat A)
{
  for (int transposed = 0; transposed < 2; transposed++)
    for (PetscInt count = 1; count <= VECTORS; count += VECTORS - 1) {
      Mat X, Y[2];

      CheckRow("%d vectors%s", (int)count, transposed ? ", transposed" : "");
      PetscCall(CreateVectors(A, (PetscBool)transposed, count, &X));
      for (int t = 0; t < 2; t++) {
        PetscCall(MatGCASetThreads(A, t ? THREADS : 1));
        PetscCall((transposed ? MatTransposeMatMult : MatMatMult)(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[t]));
      }
      PetscCall(MatDestroy(&X));
      PetscCall(CheckSameBits(Y));
    }
  return CheckCrew(A);
}

static PetscErrorCode Products(void)
{
  const char *const operators[] = {
    SPHERE,
    SPHERE "-mat_gca_isa plain",
    SPHERE "-mat_gca_method aca",
    SPHERE "-mat_gca_operator double -mat_gca_col_space p1",
    SPHERE "-mat_gca_operator double -mat_gca_method hybrid",
    "-mat_gca_shape circle -mat_gca_resolution 10000",
  };

  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(operators); o++) {
    Mat A;

    CheckRow("%s", operators[o]);
    PetscCall(BuildFromString(PETSC_COMM_WORLD, operators[o], &A));
    PetscCall(CheckProducts(A));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode LoadedAndDerived(void)
{
  Mat A, made[3];
  Vec x, y;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE "-mat_gca_operator double -mat_gca_threads 3", &A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &made[0]));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &made[1]));
  PetscCall(Reload(A, &made[2]));
  PetscCall(MatGCASetThreads(made[2], THREADS));
  PetscCall(MatCreateVecs(A, &x, &y));
  for (int m = 0; m < 3; m++) {
    CheckRow("matrix %d", m);
    PetscCall(MatMult(made[m], x, y));
    PetscCall(CheckCrew(made[m]));
    PetscCall(CheckProducts(made[m]));
    PetscCall(MatDestroy(&made[m]));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return MatDestroy(&A);
}

/* The first column gets the transposed product instead. */
static PetscErrorCode Precondition(Mat A, PCGCAType type, Mat X, Mat *Y)
{
  PC  pc;
  Vec x, y;

  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(PCGCASetType(pc, type));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, Y));
  PetscCall(PCMatApply(pc, X, *Y));
  PetscCall(MatDenseGetColumnVecRead(X, 0, &x));
  PetscCall(MatDenseGetColumnVecWrite(*Y, 0, &y));
  PetscCall(PCApplyTranspose(pc, x, y));
  PetscCall(MatDenseRestoreColumnVecWrite(*Y, 0, &y));
  PetscCall(MatDenseRestoreColumnVecRead(X, 0, &x));
  return PCDestroy(&pc);
}

static PetscErrorCode Preconditioners(void)
{
  const struct {
    PCGCAType   type;
    const char *options;
  } rows[] = {
    {PC_GCA_FACTOR, SPHERE},
    {PC_GCA_OPPOSITE, SPHERE "-mat_gca_operator hypersingular -mat_gca_resolution 32 -mat_gca_rtol 1e-2"},
    {PC_GCA_HIERARCHICAL, SPHERE "-mat_gca_operator double -mat_gca_mass -0.5"},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    Mat A, X, Y[2];

    CheckRow("%s", PCGCATypes[rows[r].type]);
    PetscCall(BuildFromString(PETSC_COMM_WORLD, rows[r].options, &A));
    PetscCall(CreateVectors(A, PETSC_TRUE, VECTORS, &X));
    for (int t = 0; t < 2; t++) {
      PetscCall(MatGCASetThreads(A, t ? THREADS : 1));
      PetscCall(Precondition(A, rows[r].type, X, &Y[t]));
    }
    PetscCall(MatDestroy(&X));
    PetscCall(MatDestroy(&A));
    PetscCall(CheckSameBits(Y));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode DirichletToNeumann(void)
{
  const GCAFluxTerm *flux;
  GCADirect *const  *direct; /* the first member of a factor's context */
  Mat_GCA           *gca;
  Mat                A, S, X, Y[2], factor;
  PC                 pc;

  PetscCall(CreateFromString("-mat_gca_shape sphere -mat_gca_resolution 4", &A));
  PetscCall(MatGCACreateDirichletToNeumann(A, MAT_GCA_DOMAIN_EXTERIOR, &S));
  PetscCall(CreateVectors(S, PETSC_FALSE, 1, &X));
  for (int t = 0; t < 2; t++) {
    PetscCall(MatGCASetThreads(S, t ? THREADS : 1));
    PetscCall(MatMatMult(S, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[t]));
  }
  PetscCall(CheckSameBits(Y));
  PetscCall(GCAMatGet(S, &gca));
  PetscCall(MatShellGetContext(gca->sum.term[1].opaque, &flux));
  PetscCall(KSPGetPC(flux->solver, &pc));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatShellGetContext(factor, &direct));
  PetscCall(CheckCrew(S) || CheckCrew(flux->B) || CheckCrew((*direct)->matrix));
  Check((*direct)->solver.system.factorization->crew.asked == THREADS);
  return MatDestroy(&X) || MatDestroy(&S) || MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"products", Products},
  {"a duplicate, a transpose and a loaded matrix", LoadedAndDerived},
  {"a Dirichlet-to-Neumann map", DirichletToNeumann},
  {"preconditioners", Preconditioners},
};

CHECK_MAIN(cases)
