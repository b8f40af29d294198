/* The limits of one core, with the library's own vector primitives. */
#include "benchmark.h"
#include "base/pack.h"

enum {
  SOURCES  = 512, /* 16 KB, which stay in the first cache */
  CHAINS   = 4,   /* independent sums, to hide the latency of an addition */
  PRODUCTS = 12   /* the same for a multiplication and addition */
};

typedef struct {
  double *data;
  size_t  words, targets;
  double  result; /* keeps the loops alive */
} Work;

static PetscErrorCode SumPotentials(void *ctx)
{
  Work         *work        = ctx;
  const double *x           = work->data;
  const double *y           = x + SOURCES;
  const double *z           = y + SOURCES;
  const double *charge      = z + SOURCES;
  Pack          sum[CHAINS] = {{0}};

  for (size_t t = 0; t < work->targets; t++) {
    const double target[3] = {-1 - (double)t, 2 * (double)t, 3 * (double)t};

    for (int s = 0; s < SOURCES; s += CHAINS * GCA_LANES) {
#pragma GCC unroll CHAINS
      for (int c = 0; c < CHAINS; c++) {
        const int  i  = s + c * GCA_LANES;
        const Pack dx = PackLoad(x + i) - target[0];
        const Pack dy = PackLoad(y + i) - target[1];
        const Pack dz = PackLoad(z + i) - target[2];

        sum[c] += PackLoad(charge + i) * PackRsqrt(dx * dx + dy * dy + dz * dz);
      }
    }
  }
  for (int c = 0; c < CHAINS; c++) work->result += PackSum(sum[c]);
  return PETSC_SUCCESS;
}

static PetscErrorCode SumMemory(void *ctx)
{
  Work *work        = ctx;
  Pack  sum[CHAINS] = {{0}};

  for (size_t i = 0; i < work->words; i += CHAINS * GCA_LANES) {
#pragma GCC unroll CHAINS
    for (int c = 0; c < CHAINS; c++) sum[c] += PackLoad(work->data + i + c * GCA_LANES);
  }
  for (int c = 0; c < CHAINS; c++) work->result += PackSum(sum[c]);
  return PETSC_SUCCESS;
}

static PetscErrorCode SumProducts(void *ctx)
{
  Work *work = ctx;
  Pack  sum[PRODUCTS];

#pragma GCC unroll PRODUCTS
  for (int c = 0; c < PRODUCTS; c++) sum[c] = PackLoad(work->data + c);
  for (size_t i = 0; i < work->targets * SOURCES / PRODUCTS; i++) {
#pragma GCC unroll PRODUCTS
    for (int c = 0; c < PRODUCTS; c++) sum[c] = 0.75 * sum[c] + 1;
  }
#pragma GCC unroll PRODUCTS
  for (int c = 0; c < PRODUCTS; c++) work->result += PackSum(sum[c]);
  return PETSC_SUCCESS;
}

PetscErrorCode GCA_SIMD(MeasureLimits)(const Settings *settings, Limits *limits)
{
  /* 512 MB are far more than any cache. A trial run on a tiny sphere is not kept waiting for them. */
  const size_t scale = settings->sphere.size >= 16 ? 64 : 1;
  Work         work  = {.words = scale << 20, .targets = scale << 9};
  double       seconds;

  PetscFunctionBeginUser;
  work.data = aligned_alloc(sizeof(Pack), work.words * sizeof(double));
  PetscCheck(work.data, PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory to measure its speed with");
  for (size_t i = 0; i < work.words; i++) work.data[i] = (double)(i % 1000);
  PetscCall(StudyTimeBest(SumPotentials, &work, &seconds));
  limits->evaluations = (double)work.targets * SOURCES / seconds;
  PetscCall(StudyTimeBest(SumMemory, &work, &seconds));
  limits->bytes = (double)work.words * sizeof(double) / seconds;
  PetscCall(StudyTimeBest(SumProducts, &work, &seconds));
  limits->flops = 2.0 * GCA_LANES * (double)work.targets * SOURCES / seconds;
  free(work.data);
  PetscFunctionReturn(PETSC_SUCCESS);
}
