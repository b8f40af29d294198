/* Green's second identity, with the free-space solution G of -Laplace + c, tests the claim: for y inside a sphere,

     the integral of G(y, z) dg(x, z) / dn - g(x, z) dG(y, z) / dn over z on the sphere

   is g(x, y) if x is outside, and the rest if x is inside. It holds only if g(x, .) solves the equation in the whole
   ball, but for its pole at x. */
#include "kernel/user.h"
#include "base/callback.h"
#include "kernel/screened.h"
#include "mesh/cell.h"
#include "quadrature/rules.h"
#include <complex.h>
#include <string.h>

#define REFUSAL "The kernel function is not a symmetric fundamental solution of -Laplace + c: "
#define REMEDY  ". Check g, c, and that the gradient is in y. For another kind of kernel use MatGCASetEntryFunction()"

#define NEAR_DEFECT 1e-6  /* more, on a sphere inside a cell's neighbourhood, and the kernel is refused */
#define FAR_DEFECT  1e-11 /* more, on a sphere around the region, and it gets no Green factors */

/* The pole's factor is measured at this share of a cell's size, where a smooth rest is far below NEAR_DEFECT, but at so
   many roundings of the point at least. */
#define POLE_STEP           1e-6
#define POLE_STEP_ROUNDINGS 64
/* A difference from the pole below this share of it is the callback's rounding, and no rest. */
#define LEAST_REST 1e-13
/* The samples may miss the rest's largest value by this factor. */
#define REST_SAFETY 2
/* A sphere's rule has so many circles, which resolve poles at half or twice its radius to FAR_DEFECT, and so many more
   for each radian of phase along the radius. */
#define SPHERE_ORDER            20
#define SPHERE_ORDER_PER_RADIAN 1.5
/* So many roundings of a point, over the radius, are the defect that rounding explains. */
#define DEFECT_ROUNDINGS 8
/* Its multiples spread most evenly modulo 1. */
#define GOLDEN_SECTION 0.6180339887498949

enum {
  BATCH      = 256,      /* pairs of points in one call, on the stack */
  SAMPLES    = 12,       /* places on the mesh at which each property is tested */
  MOST_ORDER = BATCH / 2 /* circles of latitude on a sphere */
};

typedef PetscReal Point[3];

/* At most BATCH pairs. gradient may be NULL. */
static PetscErrorCode Call(const GCAKernelCallback *callback, PetscInt count, const Point x[], const Point y[],
                           PetscScalar g[], PetscScalar gradient[][3])
{
  for (PetscInt k = 0; k < count; k++) g[k] = NAN;
  for (PetscInt k = 0; k < count && gradient; k++) gradient[k][0] = gradient[k][1] = gradient[k][2] = NAN;
  GCACallUser("kernel function",
              callback->function(count, x[0], y[0], g, gradient ? gradient[0] : NULL, callback->ctx));
  for (PetscInt k = 0; k < count; k++) {
    const PetscScalar sum = g[k] + (gradient ? gradient[k][0] + gradient[k][1] + gradient[k][2] : 0);

    PetscCheck(isfinite(PetscRealPart(sum) + PetscImaginaryPart(sum)), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The kernel function gave NaN, infinity or no value for x = (%g, %g, %g), y = (%g, %g, %g)", x[k][0],
               x[k][1], x[k][2], y[k][0], y[k][1], y[k][2]);
  }
  return PETSC_SUCCESS;
}

static PetscBool Same(const Point x, const Point y)
{
  return (PetscBool)(x[0] == y[0] && x[1] == y[1] && x[2] == y[2]);
}

/* GCAFormula's whole. The callback never sees x = y, where the value is 0. */
static PetscErrorCode Whole(void *ctx, PetscInt count, const Point x[], const Point y[], const Point normal,
                            PetscScalar values[])
{
  PetscScalar gradient[BATCH][3];

  for (PetscInt first = 0, n = 0; first < count; first += PetscMax(n, 1)) {
    n = 0;
    while (n < BATCH && first + n < count && !Same(x[first + n], y[first + n])) n++;
    if (n) PetscCall(Call(ctx, n, x + first, y + first, values + first, normal ? gradient : NULL));
    else values[first] = 0;
    for (PetscInt k = 0; k < n && normal; k++)
      values[first + k] = normal[0] * gradient[k][0] + normal[1] * gradient[k][1] + normal[2] * gradient[k][2];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode InSpace(const GCAKernelParameters *parameters, GCAKernel *kernel)
{
  const double complex decay = csqrt(PetscRealPart(parameters->user.c) + I * PetscImaginaryPart(parameters->user.c));

  PetscFunctionBegin;
  PetscCheck(parameters->user.function, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The kernel \"user\" needs a function. Give one with MatGCASetKernelFunction()");
  *kernel = GCAKernelScreened(creal(decay), cimag(decay));
  /* Its rest may spoil both. */
  kernel->definiteness    = GCA_DEFINITENESS_UNKNOWN;
  kernel->constants_solve = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its gradient serves the forms and potentials that take one derivative. */
const GCAKernelType GCAKernelUser = {
  .name          = "user",
  .in_space      = InSpace,
  .bs            = 1,
  .derivatives   = 1,
  .relative_size = 1,
};

static PetscReal Distance(const Point x, const Point y)
{
  return sqrt((x[0] - y[0]) * (x[0] - y[0]) + (x[1] - y[1]) * (x[1] - y[1]) + (x[2] - y[2]) * (x[2] - y[2]));
}

static PetscReal Rounding(const Point x)
{
  return PETSC_MACHINE_EPSILON * (fabs(x[0]) + fabs(x[1]) + fabs(x[2]));
}

/* exp(-decay r) / r, or its derivative. */
static PetscScalar FreeSpace(const GCAFormula *g, PetscReal r, PetscBool derivative)
{
  const double complex decay = g->decay[0] + I * g->decay[1];

  return (PetscScalar)(cexp(-decay * r) / r * (derivative ? -(decay + 1 / r) : 1));
}

/* The centroid of a cell, of a sequence that spreads over the mesh. Returns the cell's size, or the kernel's length if
   that is smaller. */
static PetscReal SamplePoint(const GCAFormula *g, const GCAMesh *mesh, int k, Point x)
{
  const PetscInt cell = (PetscInt)(fmod(k * GOLDEN_SECTION, 1) * (double)mesh->ncells);

  for (int d = 0; d < 3; d++)
    x[d] = (GCACellCorner(mesh, cell, 0)[d] + GCACellCorner(mesh, cell, 1)[d] + GCACellCorner(mesh, cell, 2)[d]) / 3;
  return 1 / (1 / sqrt(GCAMeshCellMeasure(mesh, cell)) + GCAFormulaWavenumber(g));
}

/* The factor of the pole, from the slope on both sides of it, in which the rest's slope cancels. */
static PetscErrorCode FindFactor(GCAExaminedKernel *user, const GCAMesh *mesh)
{
  GCAFormula *g = &user->kernel.g;

  for (int k = 0; k < SAMPLES; k++) {
    const int   axis = k % 3;
    Point       x[2], y[2];
    PetscScalar value[2], gradient[2][3];
    PetscScalar factor = 0;
    PetscReal   step   = POLE_STEP * (k + 1) * SamplePoint(g, mesh, k, x[0]);

    step = PetscMax(step, POLE_STEP_ROUNDINGS * Rounding(x[0]));
    for (int side = 0; side < 2; side++) {
      for (int d = 0; d < 3; d++) y[side][d] = x[side][d] = x[0][d];
      y[side][axis] += side ? step : -step;
    }
    PetscCall(Call(&user->callback, 2, (const Point *)x, (const Point *)y, value, gradient));
    for (int side = 0; side < 2; side++)
      factor += (side - 0.5) * gradient[side][axis] / FreeSpace(g, Distance(x[side], y[side]), PETSC_TRUE);
    if (!k) g->pole = PetscRealPart(factor);
    PetscCheck(
      g->pole > 0 && PetscAbsScalar(factor - g->pole) <= NEAR_DEFECT * g->pole, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
      REFUSAL "near x = y = (%g, %g, %g) its gradient is not that of one positive constant over the distance" REMEDY,
      x[0][0], x[0][1], x[0][2]);
  }
  return PETSC_SUCCESS;
}

/* Bounds the rest. For c < 0 either root may be meant: the one is taken that leaves less. */
static PetscErrorCode FindRest(GCAExaminedKernel *user, const GCAMesh *mesh)
{
  GCAFormula *g         = &user->kernel.g;
  GCAFormula  conjugate = *g;
  PetscReal   rest[2]   = {0, 0};

  if (!g->decays) conjugate.decay[1] *= -1;
  for (int k = 0; k < 4 * SAMPLES; k++) {
    Point           pair[3];
    PetscScalar     value[2];
    const PetscReal size = SamplePoint(g, mesh, k, pair[0]);

    /* In turn a point beside the first, and one beside another centroid. */
    (void)SamplePoint(g, mesh, k % 2 ? k : k + 1 + k / 2, pair[1]);
    pair[1][k % 3] += size / 8; /* far from rounding, and well within the cell */
    memcpy(pair[2], pair[0], sizeof(Point));
    PetscCall(Call(&user->callback, 2, (const Point *)pair, (const Point *)pair + 1, value, NULL));
    const PetscReal r    = Distance(pair[0], pair[1]);
    const PetscReal pole = g->pole / r;

    PetscCheck(PetscAbsScalar(value[0] - value[1]) <=
                 (FAR_DEFECT + Rounding(pair[0]) / r) * (pole + PetscAbsScalar(value[0])),
               PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, REFUSAL "g(x, y) is not g(y, x) for x = (%g, %g, %g)" REMEDY,
               pair[0][0], pair[0][1], pair[0][2]);
    for (int root = 0; root < 2; root++) {
      const PetscReal difference =
        PetscAbsScalar(value[0] - g->pole * FreeSpace(root ? &conjugate : g, r, PETSC_FALSE));

      if (difference > LEAST_REST * pole) rest[root] = PetscMax(rest[root], difference);
    }
  }
  if (rest[1] < rest[0]) *g = conjugate;
  user->rest     = REST_SAFETY * PetscMin(rest[0], rest[1]);
  user->has_rest = (PetscBool)(user->rest > 0);
  return PETSC_SUCCESS;
}

/* By how much the identity fails on a sphere, as a share of the kernel's size, beyond what the rounding of the points
   explains. */
static PetscErrorCode FindDefect(GCAExaminedKernel *user, const Point centre, PetscReal radius, const Point x,
                                 const Point y, PetscReal *defect)
{
  const GCAFormula *g = &user->kernel.g;
  const int         order =
    (int)PetscMin(MOST_ORDER, SPHERE_ORDER + SPHERE_ORDER_PER_RADIAN * radius * GCAFormulaWavenumber(g));
  PetscReal   height[MOST_ORDER], weight[MOST_ORDER], size;
  Point       from[BATCH], z[BATCH], normal[BATCH];
  PetscScalar value[BATCH], gradient[BATCH][3], sum;

  PetscCall(Call(&user->callback, 1, (const Point *)x, (const Point *)y, &sum, NULL));
  size = PetscAbsScalar(sum) + g->pole / Distance(x, y);
  if (Distance(x, centre) < radius) sum -= g->pole * FreeSpace(g, Distance(x, y), PETSC_FALSE);
  GCAGaussLegendre(order, height, weight);
  for (int ring = 0; ring < order; ring++) {
    const PetscReal cosine = 2 * height[ring] - 1;
    const PetscReal sine   = sqrt(1 - cosine * cosine);

    for (int k = 0; k < 2 * order; k++) {
      normal[k][0] = sine * cos(PETSC_PI * k / order);
      normal[k][1] = sine * sin(PETSC_PI * k / order);
      normal[k][2] = cosine;
      for (int d = 0; d < 3; d++) from[k][d] = x[d];
      for (int d = 0; d < 3; d++) z[k][d] = centre[d] + radius * normal[k][d];
    }
    PetscCall(Call(&user->callback, 2 * order, (const Point *)from, (const Point *)z, value, gradient));
    for (int k = 0; k < 2 * order; k++) {
      const PetscReal r = Distance(z[k], y);

      for (int d = 0; d < 3; d++)
        sum -= weight[ring] * radius * radius / (2 * order) * normal[k][d] *
               (FreeSpace(g, r, PETSC_FALSE) * gradient[k][d] -
                value[k] * FreeSpace(g, r, PETSC_TRUE) * (z[k][d] - y[d]) / r);
    }
  }
  *defect = PetscAbsScalar(sum) / size - DEFECT_ROUNDINGS * Rounding(centre) / radius;
  return PETSC_SUCCESS;
}

/* y lies well inside a small sphere about a centroid, in no special direction. x lies in turn inside it too, and at
   another centroid well outside. */
static PetscErrorCode CheckNearSurface(GCAExaminedKernel *user, const GCAMesh *mesh)
{
  for (int k = 0; k < SAMPLES; k++) {
    Point           centre, x, y;
    const PetscReal radius = SamplePoint(&user->kernel.g, mesh, k, centre) / 4;
    PetscReal       defect;

    (void)SamplePoint(&user->kernel.g, mesh, k + 1, x);
    for (int d = 0; d < 3; d++) y[d] = centre[d] + (d + 1) * radius / 16;
    if (k % 2 || Distance(x, centre) < 3 * radius)
      for (int d = 0; d < 3; d++) x[d] = centre[d] - (3 - d) * radius / 16;
    PetscCall(FindDefect(user, centre, radius, x, y, &defect));
    PetscCheck(defect <= NEAR_DEFECT, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               REFUSAL "Green's formula fails by %.1e around (%g, %g, %g)" REMEDY, defect, centre[0], centre[1],
               centre[2]);
  }
  return PETSC_SUCCESS;
}

/* The sphere is thrice as wide as the region, and so holds the Green boxes. */
static PetscErrorCode CheckAroundRegion(GCAExaminedKernel *user, const GCAMesh *mesh, const GCABox *region,
                                        PetscBool *regular)
{
  PetscReal defect = 0;
  Point     centre, x, y;

  for (int d = 0; d < 3; d++) centre[d] = (region->lo[d] + region->hi[d]) / 2;
  for (int k = 0; k < SAMPLES && defect <= FAR_DEFECT; k++) {
    (void)SamplePoint(&user->kernel.g, mesh, k, x);
    for (int d = 0; d < 3; d++) y[d] = k >> d & 1 ? region->lo[d] : region->hi[d];
    PetscCall(FindDefect(user, centre, 1.5 * Distance(region->lo, region->hi), x, y, &defect));
  }
  *regular = (PetscBool)(defect <= FAR_DEFECT);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAUserKernelExamine(const GCAKernelParameters *parameters, const GCAMesh *mesh, const GCABox *region,
                                    GCAExaminedKernel *user)
{
  GCAKernel *kernel = &user->kernel;
  PetscBool  regular;

  PetscFunctionBegin;
  user->callback = parameters->user;
  PetscCall(InSpace(parameters, kernel));
  PetscCall(FindFactor(user, mesh));
  PetscCall(FindRest(user, mesh));
  PetscCall(CheckNearSurface(user, mesh));
  /* With real scalars, the Green factors cannot oscillate. */
  regular = (PetscBool)(PetscDefined(USE_COMPLEX) || !kernel->g.oscillates);
  if (regular && user->has_rest) PetscCall(CheckAroundRegion(user, mesh, region, &regular));
  /* An inner and an outer factor together carry the kernel's multiple. */
  kernel->ntraces         = regular;
  kernel->trace[0].u      = kernel->g;
  kernel->trace[0].u.pole = sqrt(kernel->g.pole / (4 * PETSC_PI));
  kernel->g.whole         = Whole;
  kernel->g.ctx           = &user->callback;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rest varies on the scale of the region, or of a wavelength. */
PetscReal GCAExaminedEnvelope(const GCAExaminedKernel *examined, int derivatives, PetscReal distance,
                              PetscReal diameter)
{
  const GCAFormula *g        = &examined->kernel.g;
  const PetscReal   singular = GCAFormulaEnvelope(g, derivatives, distance, diameter);

  if (!examined->has_rest) return singular;
  return singular + examined->rest * PetscPowRealInt(2 / diameter + GCAFormulaWavenumber(g), derivatives);
}

PetscErrorCode GCAExaminedCheckGreen(const GCAExaminedKernel *examined, PetscBool outer)
{
  PetscCheck(!outer || !examined->has_rest, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "-mat_gca_method green needs a kernel function that is a multiple of exp(-sqrt(c) r) / r and no more. Use "
             "h2 or hybrid");
  return PETSC_SUCCESS;
}
