/* An entry function's matrix meets its tolerance, or else assembly warns, also if the entries are not smooth.
   -points N and -trials T take other clouds, and -report prints each error over its rtol. ranks: 1 3 */
#include "support/matrices.h"
#include "support/scratch.h"
#include "support/spectral.h"
#include "support/vectors.h"

typedef enum {
  SMOOTH,
  GAUSSIAN,
  COMPACT,     /* Wendland's function */
  STEP,        /* 1 within a distance */
  ANISOTROPIC, /* a hat on a thin, slanted ellipse */
  PERIODIC,    /* Wendland's function on the torus */
  SPECIES,     /* only points of the same kind interact, and one kind is rare */
  SPIKES,      /* smooth, but for scattered entries */
  VECTOR,      /* two components that do not interact; the second has a compact support */
  KINDS,
  LONE_SPIKE /* smooth, but for one entry in the first row */
} Kind;

static const char *const NAMES[KINDS] = {"smooth",   "gaussian", "compact", "step",  "anisotropic",
                                         "periodic", "species",  "spikes",  "vector"};

typedef struct {
  Kind      kind;
  PetscInt  count, dim, bs;
  PetscReal radius, *x;
  double    evaluations;
} Cloud;

static PetscReal Wendland(PetscReal r)
{
  return r < 1 ? PetscPowRealInt(1 - r, 4) * (4 * r + 1) : 0;
}

static int Species(PetscInt i)
{
  return i % 97 ? (int)(i % 3) : 3;
}

static PetscReal Entry(const Cloud *cloud, PetscInt row, PetscInt col)
{
  const PetscInt i = row / cloud->bs, j = col / cloud->bs;
  PetscReal      d[3] = {0}, square = 0;

  for (PetscInt k = 0; k < cloud->dim; k++) {
    d[k] = cloud->x[cloud->dim * i + k] - cloud->x[cloud->dim * j + k];
    if (cloud->kind == PERIODIC) d[k] -= round(d[k]);
    square += d[k] * d[k];
  }
  const PetscReal r = sqrt(square) / cloud->radius, smooth = 1 / (0.1 + r);

  switch (cloud->kind) {
  case GAUSSIAN:
    return exp(-9 * r * r);
  case COMPACT:
  case PERIODIC:
    return Wendland(r);
  case STEP:
    return r < 1;
  case ANISOTROPIC:
    return fmax(0, 1 - hypot(d[0] + 2 * d[1], 12 * d[0] - 6 * d[1]) / (3 * cloud->radius));
  case SPECIES:
    return Species(i) == Species(j) ? smooth : 0;
  case SPIKES:
    return smooth + (CheckRandom(&(uint64_t){(uint64_t)((i + 1) * (j + 1))}) * (PetscReal)cloud->count < 0.1);
  case LONE_SPIKE:
    return smooth + (i == 0 && j == cloud->count / 2);
  case VECTOR:
    return row % 2 != col % 2 ? 0 : row % 2 ? Wendland(r) : smooth;
  default:
    return smooth;
  }
}

static PetscErrorCode Entries(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                              PetscScalar values[], void *ctx)
{
  Cloud *cloud = ctx;

  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n; j++) values[i * n + j] = Entry(cloud, rows[i], cols[j]);
  cloud->evaluations += (double)m * (double)n;
  return PETSC_SUCCESS;
}

static PetscErrorCode CloudCreate(Kind kind, PetscInt count, PetscInt dim, PetscReal radius, Cloud *cloud)
{
  uint64_t seed = (uint64_t)kind;

  *cloud = (Cloud){.kind = kind, .count = count, .dim = dim, .bs = kind == VECTOR ? 2 : 1, .radius = radius};
  PetscCall(PetscMalloc1(dim * count, &cloud->x));
  for (PetscInt k = 0; k < dim * count; k++) cloud->x[k] = CheckRandom(&seed);
  return PETSC_SUCCESS;
}

static PetscErrorCode Compress(Cloud *cloud, PetscBool symmetric, PetscReal rtol, Mat *A)
{
  PetscInt own = PETSC_DECIDE, first;

  PetscCall(SplitAmongProcesses(cloud->count, &own, &first));
  const PetscReal *points = cloud->x + cloud->dim * first;

  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  PetscCall(MatSetBlockSize(*A, cloud->bs));
  PetscCall(MatGCASetEntryFunction(*A, cloud->dim, own, points, own, points, symmetric, Entries, cloud));
  PetscCall(MatGCASetTolerance(*A, rtol));
  return Assemble(*A);
}

/* All entries, in the layout of A. */
static PetscErrorCode CreateExact(const Cloud *cloud, Mat A, Mat *exact)
{
  const PetscInt size = cloud->count * cloud->bs;
  PetscInt       first, end, ld;
  PetscScalar   *values;

  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, end - first, end - first, size, size, NULL, exact));
  PetscCall(MatDenseGetLDA(*exact, &ld));
  PetscCall(MatDenseGetArrayWrite(*exact, &values));
  for (PetscInt j = 0; j < size; j++)
    for (PetscInt i = first; i < end; i++) values[(size_t)j * ld + (i - first)] = Entry(cloud, i, j);
  PetscCall(MatDenseRestoreArrayWrite(*exact, &values));
  return Assemble(*exact);
}

static PetscErrorCode CheckKind(Kind kind, PetscInt count, PetscInt dim, PetscReal radius, PetscReal rtol)
{
  PetscBool report = PETSC_FALSE;
  Cloud     cloud;
  Mat       A, exact;
  PetscReal norm, error, estimate[2];

  CheckRow("%s in %dD, radius %g, rtol %g", NAMES[kind], (int)dim, (double)radius, (double)rtol);
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &count, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-report", &report, NULL));
  PetscCall(CloudCreate(kind, kind == VECTOR ? count / 2 : count, dim, radius, &cloud));
  PetscCall(Compress(&cloud, (PetscBool)(dim != 3), rtol, &A));
  PetscCall(CreateExact(&cloud, A, &exact));
  PetscCall(SpectralNormOfDifference(A, NULL, NULL, NULL, &norm));
  PetscCall(SpectralNormOfDifference(A, exact, NULL, NULL, &error));
  PetscCall(MatGCAEstimateError(A, &estimate[0], &estimate[1]));
  if (report)
    PetscCall(PetscPrintf(
      PETSC_COMM_WORLD,
      "%-11s in %dD, radius %.2f, rtol %.0e: error / rtol %.3f, estimated %.3f; process 0 read %.2f of the entries\n",
      NAMES[kind], (int)dim, radius, rtol, error / (rtol * norm), estimate[0] / rtol,
      cloud.evaluations / PetscSqr((double)count)));
  else {
    CheckAtMost(error, rtol * norm);
    CheckAtMost(estimate[0], rtol); /* or assembly would have warned for nothing */
  }
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&exact));
  return PetscFree(cloud.x);
}

static PetscErrorCode CompactSupport(void)
{
  PetscCall(CheckKind(COMPACT, 1500, 2, 0.3, 1e-6));
  return CheckKind(COMPACT, 1000, 2, 0.3, 1e-9);
}

static PetscErrorCode EveryKind(void)
{
  PetscInt trials = 1;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  for (uint64_t seed = 1; trials-- > 0;)
    for (int kind = 0; kind < KINDS; kind++) {
      const PetscInt  dim    = 1 + (PetscInt)(3 * CheckRandom(&seed));
      const PetscReal radius = 0.1 + 0.4 * CheckRandom(&seed);

      PetscCall(CheckKind((Kind)kind, 900, dim, radius, pow(10, -3 - 6 * CheckRandom(&seed))));
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode CountEvaluations(PetscInt count, double *evaluations)
{
  Cloud cloud;
  Mat   A;

  PetscCall(CloudCreate(SMOOTH, count, 1, 0.3, &cloud));
  PetscCall(Compress(&cloud, PETSC_FALSE, 1e-6, &A));
  PetscCallMPI(MPI_Allreduce(&cloud.evaluations, evaluations, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(MatDestroy(&A));
  return PetscFree(cloud.x);
}

/* The checks must not make a smooth kernel's set-up quadratic. */
static PetscErrorCode SmoothEntriesAreNotAllRead(void)
{
  const PetscInt count = 8000;
  double         half, whole;

  PetscCall(CountEvaluations(count / 2, &half));
  PetscCall(CountEvaluations(count, &whole));
  /* Twice the points take 4 times the work if it is quadratic, and 2.4 times if it grows like n log^2 n. */
  CheckAtMost(whole, 3 * half);
  /* At this size compression must also pay: it saves seven eighths of the entries. */
  CheckAtMost(whole, (double)count * count / 8);
  return PETSC_SUCCESS;
}

/* No sample of a block finds a single entry, but the estimate does if it is in one of its rows. */
static PetscErrorCode WarnsUnasked(void)
{
  Cloud cloud;
  Mat   A;

  PetscCall(CloudCreate(LONE_SPIKE, 2000, 1, 0.3, &cloud));
  cloud.x[0]               = 0.1;
  cloud.x[cloud.count / 2] = 0.9;
  PetscCall(WarningsBegin());
  PetscCall(Compress(&cloud, PETSC_FALSE, 1e-8, &A));
  PetscCall(CheckWarnings(1, "-mat_gca_method dense"));
  PetscCall(MatDestroy(&A));
  return PetscFree(cloud.x);
}

static const CheckCase cases[] = {
  {"a compact support", CompactSupport},
  {"every kind of entry", EveryKind},
  {"assembly warns unasked", WarnsUnasked},
  {"smooth entries are not all read", SmoothEntriesAreNotAllRead},

};
CHECK_MAIN(cases)
