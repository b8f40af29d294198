/* The test problem of Börm and Christophersen: three harmonic functions, whose Neumann data are found from their
   Dirichlet data. */
#pragma once
#include <petscgca.h>

enum {
  HARMONICS  = 3,
  PAPER_ROWS = 5
};

/* In coordinates u in which the body's longest side is [-1, 1]: u1^2 - u3^2, and the potentials 1 / |u - pole| of two
   charges outside the body. In 2D they are u1^2 - u2^2 and -ln |u - pole|. */
typedef struct {
  PetscInt  dim, which;
  PetscReal centre[3], radius, pole[HARMONICS][3];
} Harmonic;

static inline PetscErrorCode HarmonicFitToMesh(Mat A, Harmonic *f)
{
  const PetscReal *x;
  PetscInt         nvertices, last;
  PetscReal        reach = 0;

  PetscFunctionBeginUser;
  *f = (Harmonic){.pole = {{0, 0, 0}, {1.2, 1.2, 1.2}, {1, 0.25, 1}}};
  PetscCall(MatGCAGetMesh(A, &f->dim, &nvertices, &x, NULL, NULL));
  last = f->dim - 1;
  for (PetscInt d = 0; d < f->dim; d++) {
    PetscReal low = x[d], high = x[d];

    for (PetscInt v = 0; v < nvertices; v++) low = PetscMin(low, x[3 * v + d]), high = PetscMax(high, x[3 * v + d]);
    f->centre[d] = (low + high) / 2;
    f->radius    = PetscMax(f->radius, (high - low) / 2);
  }
  /* The last pole lies on an edge of [-1, 1]^3, and must give way to a body that comes near it, such as a cube. */
  for (PetscInt v = 0; v < nvertices; v++)
    reach = PetscMax(reach, (x[3 * v] - f->centre[0] + x[3 * v + last] - f->centre[last]) / f->radius);
  f->pole[2][0] = f->pole[2][last] = reach > 1.8 ? 1.25 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal HarmonicEvaluate(const Harmonic *f, const PetscReal x[3], const PetscReal normal[3],
                                         PetscReal *derivative)
{
  const PetscInt last = f->dim - 1;
  PetscReal      u[3] = {0}, r2 = 0, along = 0;

  for (PetscInt d = 0; d < f->dim; d++) {
    u[d] = (x[d] - f->centre[d]) / f->radius - f->pole[f->which][d];
    r2 += u[d] * u[d];
    along += u[d] * normal[d];
  }
  if (f->which == 0) {
    *derivative = 2 * (u[0] * normal[0] - u[last] * normal[last]) / f->radius;
    return u[0] * u[0] - u[last] * u[last];
  }
  *derivative = -along / (f->dim == 3 ? r2 * PetscSqrtReal(r2) : r2) / f->radius;
  return f->dim == 3 ? 1 / PetscSqrtReal(r2) : -PetscLogReal(r2) / 2;
}

static inline PetscErrorCode HarmonicDirichlet(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[],
                                               void *f)
{
  PetscReal derivative;

  value[0] = HarmonicEvaluate(f, x, normal, &derivative);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode HarmonicNeumann(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[],
                                             void *f)
{
  PetscReal derivative;

  (void)HarmonicEvaluate(f, x, normal, &derivative);
  value[0] = derivative;
  return PETSC_SUCCESS;
}

typedef struct {
  PetscReal      error; /* of the Neumann data, in the L2 norm */
  PetscInt       iterations;
  PetscLogDouble seconds; /* of KSPSolve() */
} HarmonicResult;

/* b = K beta, where beta is the L2 projection of f, and K includes half the mass matrix. */
static inline PetscErrorCode HarmonicLoad(Harmonic *f, Mat K, Vec beta, Vec b)
{
  PetscFunctionBeginUser;
  PetscCall(MatGCAProject(K, MAT_GCA_COLS, HarmonicDirichlet, f, beta));
  PetscCall(MatMult(K, beta, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves V alpha = K beta at the given tolerances, as the benchmark and the paper's experiments need. The KSP holds
   V. */
static inline PetscErrorCode HarmonicSolve(Harmonic *f, KSP ksp, Mat K, Vec alpha, HarmonicResult *result)
{
  KSPConvergedReason reason;
  Vec                beta, b;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(K, &beta, &b));
  PetscCall(HarmonicLoad(f, K, beta, b));
  result->seconds = -MPI_Wtime();
  PetscCall(KSPSolve(ksp, b, alpha));
  result->seconds += MPI_Wtime();
  PetscCall(KSPGetIterationNumber(ksp, &result->iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCheck(reason > 0 && reason != KSP_CONVERGED_ITS, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge (%s after %" PetscInt_FMT
             " iterations). Try a larger -ksp_max_it or a smaller -mat_gca_rtol",
             KSPConvergedReasons[reason], result->iterations);
  PetscCall(MatGCAComputeL2Error(K, MAT_GCA_ROWS, HarmonicNeumann, f, alpha, &result->error));
  PetscCall(VecDestroy(&beta));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of the paper's Table 1 (the sphere) or Table 2 (the crankshaft). */
typedef struct {
  PetscInt  triangles, order;
  PetscReal aca_tol, megabytes[2], error[HARMONICS];
} PaperRow;

static const PaperRow paper_tables[2][PAPER_ROWS] = {
  {{2048, 2, 5e-4, {6, 5}, {1.3e-1, 2.4e-2, 1.8e-1}},
   {8192, 2, 1e-4, {30, 25}, {6.3e-2, 1.2e-2, 9.0e-2}},
   {32768, 2, 1e-5, {167, 134}, {3.1e-2, 5.6e-3, 4.4e-2}},
   {131072, 2, 5e-6, {751, 596}, {1.6e-2, 2.9e-3, 2.2e-2}},
   {524288, 2, 1e-6, {3692, 2936}, {7.8e-3, 1.5e-3, 1.1e-2}}},
  {{1748, 2, 1e-5, {13, 9}, {8.8e-2, 9.5e-3, 3.6e-2}},
   {6992, 3, 1e-6, {107, 90}, {3.1e-2, 4.2e-3, 1.6e-2}},
   {27968, 3, 1e-7, {633, 722}, {1.2e-2, 2.1e-3, 7.7e-3}},
   {111872, 3, 1e-8, {2985, 3829}, {4.7e-3, 1.2e-3, 3.9e-3}}},
};

/* NULL if the paper has no row for the mesh of A. The crankshaft is known by the name of its file. */
static inline PetscErrorCode PaperFindRow(Mat A, const PaperRow **row)
{
  MatGCAShape shape;
  const char *file;
  PetscInt    ncells;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMeshShape(A, &shape, NULL));
  PetscCall(MatGCAGetMeshFile(A, &file));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &ncells, NULL));
  const int table = shape == MAT_GCA_SHAPE_SPHERE ? 0 : strstr(file, "crankshaft") ? 1 : -1;

  *row = NULL;
  for (int r = 0; r < PAPER_ROWS && table >= 0; r++)
    if (paper_tables[table][r].triangles == ncells) *row = &paper_tables[table][r];
  PetscFunctionReturn(PETSC_SUCCESS);
}
