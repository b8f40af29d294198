/* The exact modes of Laplace's operators on the built-in sphere and circle, and which of them a computed mode is. */
#pragma once
#include <petscgca.h>

/* A mode has a degree if that degree's harmonics hold this share of its square integral. Over a half, so that no two
   degrees can. */
static const PetscReal IDENTIFYING_SHARE = 0.8;

enum {
  DEGREES_BESIDE      = 2, /* are tried on each side of the degree whose eigenvalue is nearest */
  UNKNOWNS_A_HARMONIC = 2  /* at least, over all degrees up to one that the mesh can hold */
};

/* One of Laplace's operators, or with steklov the Dirichlet-to-Neumann map of the domain. */
typedef struct {
  MatGCAShape    shape;
  MatGCAOperator op;
  PetscBool      steklov;
  MatGCADomain   domain;
} Spectrum;

/* On the unit sphere the eigenfunctions are the spherical harmonics of degree k, and on the unit circle they are
   cos kt and sin kt. NaN if unknown. */
static PetscReal ExactEigenvalue(const Spectrum *spectrum, PetscInt degree)
{
  const MatGCAShape    shape = spectrum->shape;
  const MatGCAOperator op    = spectrum->op;
  const PetscReal      k     = (PetscReal)degree;

  if (spectrum->steklov && shape == MAT_GCA_SHAPE_CIRCLE) return k;
  if (spectrum->steklov && shape == MAT_GCA_SHAPE_SPHERE)
    return spectrum->domain == MAT_GCA_DOMAIN_INTERIOR ? k : k + 1;
  if (shape == MAT_GCA_SHAPE_CIRCLE && op == MAT_GCA_OPERATOR_SINGLE) return k > 0 ? 1 / (2 * k) : 0;
  if (shape != MAT_GCA_SHAPE_SPHERE) return NAN;
  if (op == MAT_GCA_OPERATOR_SINGLE) return 1 / (2 * k + 1);
  if (op == MAT_GCA_OPERATOR_HYPERSINGULAR) return k * (k + 1) / (2 * k + 1);
  return -0.5 / (2 * k + 1);
}

/* The Legendre function of degree k and order m at z, by the recurrence of its normalised form, which does not
   overflow. */
static PetscReal Legendre(PetscInt k, PetscInt m, PetscReal z)
{
  PetscReal below      = 0;
  PetscReal value      = pow(PetscMax(1 - z * z, 0), (double)m / 2);
  PetscReal last_ratio = 1;

  for (PetscInt l = m + 1; l <= k; l++) {
    const PetscReal l_squared = PetscSqr((PetscReal)l);
    const PetscReal ratio     = PetscSqrtReal((4 * l_squared - 1) / (l_squared - PetscSqr((PetscReal)m)));
    const PetscReal above     = ratio * (z * value - below / last_ratio);

    below      = value;
    value      = above;
    last_ratio = ratio;
  }
  return value;
}

/* A real harmonic at the unknowns' points, in any scale. Its order runs from -k to k, and is negative for the sines. */
static PetscErrorCode SampleHarmonic(Vec points, PetscInt k, PetscInt order, Vec harmonic)
{
  const PetscScalar *x;
  PetscScalar       *value;
  PetscInt           dim, count;

  PetscFunctionBeginUser;
  PetscCall(VecGetBlockSize(points, &dim));
  PetscCall(VecGetLocalSize(harmonic, &count));
  PetscCall(VecGetArrayRead(points, &x));
  PetscCall(VecGetArrayWrite(harmonic, &value));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal p[3] = {0, 0, 0};

    for (PetscInt d = 0; d < dim; d++) p[d] = PetscRealPart(x[dim * i + d]);
    const PetscReal angle  = (PetscReal)order * atan2(p[1], p[0]);
    const PetscReal height = p[2] / hypot(hypot(p[0], p[1]), p[2]);

    value[i] = (order < 0 ? sin(angle) : cos(angle)) * Legendre(k, PetscAbsInt(order), height);
  }
  PetscCall(VecRestoreArrayWrite(harmonic, &value));
  PetscCall(VecRestoreArrayRead(points, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square integral of each mode's projection onto the harmonics of degree k. M is the mass matrix. */
static PetscErrorCode ProjectOnDegree(Mat M, Vec points, PetscInt k, PetscInt count, const Vec modes[],
                                      PetscReal held[])
{
  Vec          harmonic, load;
  PetscScalar *overlap;
  PetscReal    square;
  PetscInt     dim;

  PetscFunctionBeginUser;
  PetscCall(VecGetBlockSize(points, &dim));
  PetscCall(MatCreateVecs(M, &harmonic, &load));
  PetscCall(PetscMalloc1(count, &overlap));
  PetscCall(PetscArrayzero(held, count));
  for (PetscInt order = -k; order <= k; order++) {
    if (dim == 2 && PetscAbsInt(order) != k) continue;
    PetscCall(SampleHarmonic(points, k, order, harmonic));
    PetscCall(MatMult(M, harmonic, load));
    PetscCall(VecDotRealPart(harmonic, load, &square));
    PetscCall(VecMDot(load, count, modes, overlap));
    for (PetscInt i = 0; i < count && square > 0; i++) held[i] += PetscSqr(PetscAbsScalar(overlap[i])) / square;
  }
  PetscCall(PetscFree(overlap));
  PetscCall(VecDestroy(&harmonic));
  PetscCall(VecDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The highest degree that so many unknowns can tell from the others. */
static PetscInt HighestDegree(MatGCAShape shape, PetscInt unknowns)
{
  const PetscInt harmonics = unknowns / UNKNOWNS_A_HARMONIC;

  return shape == MAT_GCA_SHAPE_CIRCLE ? (harmonics - 1) / 2 : (PetscInt)PetscSqrtReal((PetscReal)harmonics) - 1;
}

static PetscInt NearestDegree(const Spectrum *spectrum, PetscInt highest, PetscReal eigenvalue)
{
  PetscInt nearest = 0;

  for (PetscInt k = 1; k <= highest; k++) {
    const PetscReal distance = PetscAbsReal(ExactEigenvalue(spectrum, k) - eigenvalue);
    const PetscReal least    = PetscAbsReal(ExactEigenvalue(spectrum, nearest) - eigenvalue);

    if (distance < least) nearest = k;
  }
  return nearest;
}

/* Gives each mode's degree, or -1. The eigenvalues, without the mass factor, only suggest where to look: it is the
   modes' shapes that decide. square holds the modes' square integrals. */
static PetscErrorCode IdentifyModes(Mat A, Mat M, const Spectrum *spectrum, PetscInt count,
                                    const PetscReal eigenvalue[], const Vec modes[], const PetscReal square[],
                                    PetscInt degree[])
{
  PetscInt   unknowns, *nearest;
  PetscReal *held;
  Vec        points;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < count; i++) degree[i] = -1;
  if (isnan(ExactEigenvalue(spectrum, 0))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(A, &unknowns, NULL));
  const PetscInt highest = HighestDegree(spectrum->shape, unknowns);

  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_COLS, &points));
  PetscCall(PetscMalloc2(count, &nearest, count, &held));
  for (PetscInt i = 0; i < count; i++)
    nearest[i] = NearestDegree(spectrum, highest + DEGREES_BESIDE + 1, eigenvalue[i]);
  for (PetscInt k = 0; k <= highest; k++) {
    PetscBool suggested = PETSC_FALSE;

    for (PetscInt i = 0; i < count; i++)
      if (degree[i] < 0 && PetscAbsInt(nearest[i] - k) <= DEGREES_BESIDE) suggested = PETSC_TRUE;
    if (!suggested) continue;
    PetscCall(ProjectOnDegree(M, points, k, count, modes, held));
    for (PetscInt i = 0; i < count; i++)
      if (held[i] >= IDENTIFYING_SHARE * square[i]) degree[i] = k;
  }
  PetscCall(PetscFree2(nearest, held));
  PetscCall(VecDestroy(&points));
  PetscFunctionReturn(PETSC_SUCCESS);
}
