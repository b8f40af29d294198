/* The test problem of Börm and Christophersen: three harmonic functions, whose Neumann data are found from their
   Dirichlet data. */
#pragma once
#include <petscgca.h>

enum {
  HARMONICS = 3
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
  PetscReal        extent      = 0;   /* of u1 + u3, which is 2 on the last pole's edge */
  const PetscReal  too_near    = 1.8; /* the paper's bodies stay below it */
  const PetscReal  further_out = 1.25;

  PetscFunctionBeginUser;
  *f = (Harmonic){.pole = {{0, 0, 0}, {1.2, 1.2, 1.2}, {1, 0.25, 1}}};
  PetscCall(MatGCAGetMesh(A, &f->dim, &nvertices, &x, NULL, NULL));
  last = f->dim - 1;
  for (PetscInt d = 0; d < f->dim; d++) {
    PetscReal low  = x[d];
    PetscReal high = x[d];

    for (PetscInt v = 0; v < nvertices; v++) {
      low  = PetscMin(low, x[3 * v + d]);
      high = PetscMax(high, x[3 * v + d]);
    }
    f->centre[d] = (low + high) / 2;
    f->radius    = PetscMax(f->radius, (high - low) / 2);
  }
  /* The last pole lies on an edge of [-1, 1]^3, and must give way to a body that comes near it, such as a cube. */
  for (PetscInt v = 0; v < nvertices; v++) {
    const PetscReal toward_edge = x[3 * v] - f->centre[0] + x[3 * v + last] - f->centre[last];

    extent = PetscMax(extent, toward_edge / f->radius);
  }
  f->pole[2][0]    = extent > too_near ? further_out : 1;
  f->pole[2][last] = f->pole[2][0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal HarmonicEvaluate(const Harmonic *f, const PetscReal x[3], const PetscReal normal[3],
                                         PetscReal *derivative)
{
  const PetscInt last  = f->dim - 1;
  PetscReal      u[3]  = {0};
  PetscReal      r2    = 0;
  PetscReal      along = 0;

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
