/* Each method against the dense matrix, on point charges. ranks: 1 3 */
#include "base/dense.h"
#include "check.h"
#include "compress/compress.h"
#include "support/charges.h"
#include "support/rounding.h"

enum {
  ROWS = 500,
  COLS = 380
};

typedef struct {
  GCASource        *source;
  GCAOperator      *op;
  GCACompressReport report;
  PetscLayout       layout[2];
  PetscScalar      *error; /* this process's rows of the operator less the exact matrix, column by column */
  PetscReal         norm, error_norm;
} Built;

/* The spectral norm of a matrix of which each process has some rows, by power iteration. */
static PetscErrorCode SpectralNorm(PetscInt rows, PetscInt cols, const PetscScalar a[], PetscReal *norm)
{
  const GCADense *dense = GCADenseGet(GCAIsaWidest());
  PetscScalar     x[ROWS], y[ROWS];
  uint64_t        seed = 5;

  for (PetscInt j = 0; j < cols; j++) x[j] = CheckRandom(&seed) - 0.4;
  for (int step = 0; step < 12; step++) {
    dense->multiply(1, rows, cols, GCAPlain(x, cols), a, rows, PETSC_FALSE, y, rows);
    for (PetscInt j = 0; j < cols; j++) x[j] = dense->dot(rows, y, a + (size_t)j * rows);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, x, (int)cols, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
    const PetscReal length = PetscSqrtReal(PetscRealPart(dense->dot(cols, x, x)));

    for (PetscInt j = 0; length > 0 && j < cols; j++) x[j] /= length;
    *norm = PetscSqrtReal(length);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode MeasureError(Built *b)
{
  const PetscInt m = b->layout[GCA_ROWS]->n, n = b->layout[GCA_COLS]->n, cols = b->layout[GCA_COLS]->N;
  PetscScalar   *identity, *exact;

  PetscCall(PetscCalloc2((size_t)n * cols, &identity, (size_t)m * cols, &exact));
  PetscCall(PetscMalloc1((size_t)m * cols, &b->error));
  for (PetscInt i = 0; i < n; i++) identity[(size_t)(b->layout[GCA_COLS]->rstart + i) * n + i] = 1;
  PetscCall(GCAOperatorApply(b->op, GCA_APPLY, cols, identity, n, b->error, m));
  for (PetscInt j = 0; j < cols; j++)
    for (PetscInt i = 0; i < m; i++) {
      const size_t entry = (size_t)j * m + i;

      exact[entry] = ChargesEntry(b->source, b->layout[GCA_ROWS]->rstart + i, j);
      b->error[entry] -= exact[entry];
    }
  PetscCall(SpectralNorm(m, cols, exact, &b->norm));
  PetscCall(SpectralNorm(m, cols, b->error, &b->error_norm));
  return PetscFree2(identity, exact);
}

static PetscErrorCode Build(PetscInt cols, const GCACompressSettings *settings, Built *b)
{
  PetscCall(ChargesCreate(ROWS, cols, &b->source));
  PetscCall(GCACompress(PETSC_COMM_WORLD, b->source, settings, &b->op, &b->report));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    PetscCall(
      PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, PETSC_DECIDE, GCASourceSize(b->source, s), 1, &b->layout[s]));
  PetscCall(GCAOperatorSetLayouts(b->op, b->layout[GCA_ROWS], b->layout[GCA_COLS]));
  return MeasureError(b);
}

static PetscErrorCode Destroy(Built *b)
{
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(PetscLayoutDestroy(&b->layout[s]));
  PetscCall(GCAOperatorDestroy(&b->op));
  PetscCall(PetscFree(b->error));
  return GCASourceDestroy(&b->source);
}

static GCACompressSettings Settings(GCAMethod method, PetscReal rtol)
{
  GCACompressSettings settings = GCACompressDefaults();

  settings.method    = method;
  settings.rtol      = rtol;
  settings.leaf_size = 12;
  return settings;
}

/* Between entries of two products with a vector of entries below 1. The errors of a row's terms add up like a random
   walk, here for both products. */
static PetscReal EntryRounding(const Built *b)
{
  return 2 * SumRounding(sqrt(ROWS)) * b->norm;
}

/* The kernel for one vector, and its transpose, against the matrix that the kernel for many gave. */
static PetscErrorCode CheckSingleProducts(const Built *b)
{
  const PetscInt m = b->layout[GCA_ROWS]->n, first = b->layout[GCA_ROWS]->rstart, cols = b->layout[GCA_COLS]->N;
  PetscScalar    x[ROWS], ax[ROWS], atx[ROWS], expected[ROWS] = {0};
  uint64_t       seed = 3;

  for (size_t i = 0; i < sizeof(x) / (sizeof(PetscReal)); i++) ((PetscReal *)x)[i] = CheckRandom(&seed) - 0.5;
  PetscCall(GCAOperatorApply(b->op, GCA_APPLY, 1, x + b->layout[GCA_COLS]->rstart, 0, ax, 0));
  PetscCall(GCAOperatorApply(b->op, GCA_APPLY_TRANSPOSE, 1, x + first, 0, atx, 0));
  for (PetscInt j = 0; j < cols; j++)
    for (PetscInt i = 0; i < m; i++) {
      const PetscScalar a = b->error[(size_t)j * m + i] + ChargesEntry(b->source, first + i, j);

      ax[i] -= a * x[j];
      expected[j] += a * x[first + i];
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, expected, (int)cols, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  for (PetscInt i = 0; i < m; i++) CheckAtMost(PetscAbsScalar(ax[i]), EntryRounding(b));
  for (PetscInt j = 0; j < b->layout[GCA_COLS]->n; j++)
    CheckAtMost(PetscAbsScalar(atx[j] - expected[b->layout[GCA_COLS]->rstart + j]), EntryRounding(b));
  return PETSC_SUCCESS;
}

/* Each number of vectors has its own tiles, padding and passes. */
static PetscErrorCode CheckEveryCount(const Built *b, GCAApplyMode mode)
{
  enum {
    MOST = 19,
    LD   = ROWS + 1
  };
  const PetscInt     m = b->layout[mode == GCA_APPLY ? GCA_ROWS : GCA_COLS]->n;
  static PetscScalar x[MOST * LD], singly[MOST * LD], together[MOST * LD];
  uint64_t           seed = 4 + PetscGlobalRank;

  for (size_t i = 0; i < sizeof(x) / (sizeof(PetscReal)); i++) ((PetscReal *)x)[i] = CheckRandom(&seed) - 0.5;
  for (size_t v = 0; v < MOST; v++) PetscCall(GCAOperatorApply(b->op, mode, 1, x + v * LD, 0, singly + v * LD, 0));
  for (PetscInt count = 2; count <= MOST; count++) {
    CheckRow("%d vectors, %s", (int)count, mode == GCA_APPLY ? "plain" : "transposed");
    PetscCall(PetscArrayzero(together, (size_t)MOST * LD));
    PetscCall(GCAOperatorApply(b->op, mode, count, x, LD, together, LD));
    for (PetscInt i = 0; i < MOST * LD; i++) {
      const PetscBool written = (PetscBool)(i < count * LD && i % LD < m);

      CheckAtMost(PetscAbsScalar(together[i] - (written ? singly[i] : 0)), EntryRounding(b));
    }
  }
  return PETSC_SUCCESS;
}

static const char *ShapeName(PetscInt cols)
{
  return cols ? "rectangular" : "symmetric";
}

static PetscErrorCode ManyVectorsEqualSingleOnes(void)
{
  for (GCAIsa isa = GCA_ISA_PLAIN; isa <= GCAIsaWidest(); isa++)
    for (PetscInt cols = 0; cols <= COLS; cols += COLS) {
      GCACompressSettings settings = Settings(GCA_METHOD_H2, 1e-4);
      Built               b;

      CheckRow("instruction set %d, %s", (int)isa, ShapeName(cols));
      settings.isa = isa;
      PetscCall(Build(cols, &settings, &b));
      PetscCall(CheckEveryCount(&b, GCA_APPLY));
      PetscCall(CheckEveryCount(&b, GCA_APPLY_TRANSPOSE));
      PetscCall(Destroy(&b));
    }
  return PETSC_SUCCESS;
}

/* The tolerances reach each number format, and the cases each instruction set. */
static PetscErrorCode EveryMethodKeepsTheTolerance(void)
{
  const struct {
    GCAMethod method;
    PetscReal rtol;
    PetscBool recompress;
  } all[] = {
    {GCA_METHOD_H2, 1e-2, PETSC_TRUE},     {GCA_METHOD_H2, 1e-4, PETSC_TRUE},   {GCA_METHOD_H2, 1e-6, PETSC_TRUE},
    {GCA_METHOD_H2, 1e-10, PETSC_TRUE},    {GCA_METHOD_H2, 1e-4, PETSC_FALSE},  {GCA_METHOD_HYBRID, 1e-4, PETSC_TRUE},
    {GCA_METHOD_GREEN, 1e-2, PETSC_TRUE},  {GCA_METHOD_ACA, 1e-4, PETSC_FALSE}, {GCA_METHOD_ACA, 1e-8, PETSC_TRUE},
    {GCA_METHOD_DENSE, 1e-13, PETSC_TRUE},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(all); r++)
    for (int rectangular = 0; rectangular < 2; rectangular++) {
      GCACompressSettings settings = Settings(all[r].method, all[r].rtol);
      const PetscInt      cols     = rectangular ? COLS : 0;
      Built               b;

      settings.recompress = all[r].recompress;
      settings.isa        = (GCAIsa)((r + rectangular) % (GCAIsaWidest() + 1));
      CheckRow("method %d, rtol %g, %s, instruction set %d", (int)settings.method, (double)settings.rtol,
               ShapeName(cols), (int)settings.isa);
      PetscCall(Build(cols, &settings, &b));
      CheckAtMost(b.error_norm, settings.rtol * b.norm);
      PetscCall(CheckSingleProducts(&b));
      PetscCall(Destroy(&b));
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode ThreadsDoNotChangeTheResult(void)
{
  for (PetscInt cols = 0; cols <= COLS; cols += COLS) {
    GCACompressSettings settings = Settings(GCA_METHOD_H2, 1e-4);
    Built               one, three;

    CheckRow("%s", ShapeName(cols));
    PetscCall(Build(cols, &settings, &one));
    settings.threads = 3;
    PetscCall(Build(cols, &settings, &three));
    for (PetscInt i = 0; i < one.layout[GCA_ROWS]->n * one.layout[GCA_COLS]->N; i++)
      Check(one.error[i] == three.error[i]);
    PetscCall(Destroy(&one));
    PetscCall(Destroy(&three));
  }
  return PETSC_SUCCESS;
}

/* A Gauss point in each direction must gain a fixed factor, of 2 at least. */
static PetscErrorCode GreenConvergesExponentially(void)
{
  GCACompressSettings settings = Settings(GCA_METHOD_GREEN, 1e-10);
  PetscReal           previous = 1;

  settings.leaf_size = 24;
  settings.delta     = 0.5;
  for (settings.order = 2; settings.order <= 6; settings.order += 2) {
    Built b;

    CheckRow("order %d", (int)settings.order);
    PetscCall(Build(COLS, &settings, &b));
    CheckAtMost(b.error_norm / b.norm, previous / (2 * 2));
    previous = b.error_norm / b.norm;
    PetscCall(Destroy(&b));
  }
  Check(previous > 10 * settings.rtol); /* so it was the order that set the error */
  return PETSC_SUCCESS;
}

static PetscErrorCode BoundAndEstimateFollowTheError(void)
{
  const struct {
    const char *name;
    PetscReal   rtol, aca_tol;
    PetscBool   recompress;
  } sources_of_error[] = {{"truncation", 1e-3, 0, PETSC_TRUE}, {"interpolation", 1e-9, 1e-2, PETSC_FALSE}};
  /* Interpolation from pivots magnifies by less than their number, which is some dozens. */
  const PetscReal most_stability = 30;
  /* The bound adds up the errors of about a hundred clusters as if none cancelled, each times its stability
     constant. */
  const PetscReal most_excess = 100 * 10;
  /* The estimate is to give the error to half a digit. */
  const PetscReal estimate_factor = 3;

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(sources_of_error); r++)
    for (PetscInt cols = 0; cols <= COLS; cols += COLS) {
      GCACompressSettings settings = Settings(GCA_METHOD_H2, sources_of_error[r].rtol);
      PetscReal           estimate, scaled;
      Built               b;

      CheckRow("%s, %s", sources_of_error[r].name, ShapeName(cols));
      settings.stability  = PETSC_TRUE;
      settings.recompress = sources_of_error[r].recompress;
      settings.aca_tol    = sources_of_error[r].aca_tol;
      PetscCall(Build(cols, &settings, &b));
      CheckAtMost(b.error_norm, b.report.error_bound);
      CheckAtMost(b.report.error_bound, most_excess * b.error_norm);
      Check(b.report.stability > 1 && b.report.stability < most_stability);
      PetscCall(GCAEstimateError(b.op, b.source, settings.rtol, &estimate, &scaled));
      CheckAtMost(estimate * b.norm, estimate_factor * b.error_norm);
      CheckAtMost(b.error_norm, estimate_factor * estimate * b.norm);
      PetscCall(Destroy(&b));
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode ASourcesFailureReachesEveryProcess(void)
{
  const GCAMethod methods[] = {GCA_METHOD_H2, GCA_METHOD_HYBRID, GCA_METHOD_ACA};

  for (int m = 0; m < (int)PETSC_STATIC_ARRAY_LENGTH(methods); m++)
    for (int by_nan = 0; by_nan < 2; by_nan++) {
      GCACompressSettings settings = Settings(methods[m], 1e-4);
      const char         *message  = by_nan ? "not finite" : "spoilt";
      GCACompressReport   report;
      GCASource          *source;
      GCAOperator        *op;

      CheckRow("method %d, %s", (int)methods[m], message);
      PetscCall(ChargesCreate(ROWS, COLS, &source));
      ChargesSpoilRow(source, 17 + 2 * m + by_nan, (PetscBool)by_nan);
      CheckFails(GCACompress(PETSC_COMM_WORLD, source, &settings, &op, &report), message);
      Check(!op);
      PetscCall(GCASourceDestroy(&source));
    }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"many vectors equal single ones", ManyVectorsEqualSingleOnes},
  {"every method keeps the tolerance", EveryMethodKeepsTheTolerance},
  {"threads do not change the result", ThreadsDoNotChangeTheResult},
  {"green converges exponentially", GreenConvergesExponentially},
  {"the bound and the estimate follow the error", BoundAndEstimateFollowTheError},
  {"a source's failure reaches every process", ASourcesFailureReachesEveryProcess},
};
CHECK_MAIN(cases)
