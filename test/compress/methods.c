/* Each method against the dense matrix, on point charges. ranks: 1 3 */
#include "base/dense.h"
#include "check.h"
#include "compress/compress.h"
#include "support/charges.h"

enum {
  ROWS = 500,
  COLS = 380
};

typedef struct {
  GCASource        *source;
  GCAOperator      *op;
  GCACompressReport report;
  PetscLayout       layout[2];
  PetscScalar      *error; /* this rank's rows of the operator less the exact matrix, column by column */
  PetscReal         norm, error_norm;
} Built;

/* The spectral norm of a matrix of which each rank has some rows, by power iteration. */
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
    for (PetscInt i = 0; i < m; i++)
      b->error[(size_t)j * m + i] -= exact[(size_t)j * m + i] =
        ChargesEntry(b->source, b->layout[GCA_ROWS]->rstart + i, j);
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
  for (PetscInt i = 0; i < m; i++) CheckAtMost(PetscAbsScalar(ax[i]), 1e-14 * b->norm);
  for (PetscInt j = 0; j < b->layout[GCA_COLS]->n; j++)
    CheckAtMost(PetscAbsScalar(atx[j] - expected[b->layout[GCA_COLS]->rstart + j]), 1e-14 * b->norm);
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
    PetscCall(PetscArrayzero(together, (size_t)MOST * LD));
    PetscCall(GCAOperatorApply(b->op, mode, count, x, LD, together, LD));
    for (PetscInt i = 0; i < MOST * LD; i++)
      CheckAtMost(PetscAbsScalar(together[i] - (i < count * LD && i % LD < m ? singly[i] : 0)), 1e-14 * b->norm);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ManyVectorsEqualSingleOnes(void)
{
  for (int i = 0; i < 2 * ((int)GCAIsaWidest() + 1); i++) {
    GCACompressSettings settings = Settings(GCA_METHOD_H2, 1e-4);
    Built               b;

    settings.isa = (GCAIsa)(i / 2);
    PetscCall(Build(i % 2 ? COLS : 0, &settings, &b));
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

  for (size_t i = 0; i < 2 * sizeof(all) / sizeof(all[0]); i++) {
    GCACompressSettings settings = Settings(all[i / 2].method, all[i / 2].rtol);
    Built               b;

    settings.recompress = all[i / 2].recompress;
    settings.isa        = (GCAIsa)((i + i / 2) % (GCAIsaWidest() + 1));
    PetscCall(Build(i % 2 ? COLS : 0, &settings, &b));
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

static PetscErrorCode GreenConvergesExponentially(void)
{
  GCACompressSettings settings = Settings(GCA_METHOD_GREEN, 1e-10);
  PetscReal           previous = 1;

  settings.leaf_size = 24;
  settings.delta     = 0.5;
  for (settings.order = 2; settings.order <= 6; settings.order += 2) {
    Built b;

    PetscCall(Build(COLS, &settings, &b));
    CheckAtMost(b.error_norm / b.norm, previous / 4);
    previous = b.error_norm / b.norm;
    PetscCall(Destroy(&b));
  }
  Check(previous > 1e-9);
  return PETSC_SUCCESS;
}

static PetscErrorCode BoundAndEstimateFollowTheError(void)
{
  for (int i = 0; i < 4; i++) {
    GCACompressSettings settings = Settings(GCA_METHOD_H2, i < 2 ? 1e-3 : 1e-9);
    PetscReal           estimate, scaled;
    Built               b;

    settings.stability  = PETSC_TRUE;
    settings.recompress = i < 2 ? PETSC_TRUE : PETSC_FALSE;
    settings.aca_tol    = i < 2 ? 0 : 1e-2;
    PetscCall(Build(i % 2 ? COLS : 0, &settings, &b));
    CheckAtMost(b.error_norm, b.report.error_bound);
    CheckAtMost(b.report.error_bound, 1000 * b.error_norm);
    Check(b.report.stability > 1 && b.report.stability < 30);
    PetscCall(GCAEstimateError(b.op, b.source, settings.rtol, &estimate, &scaled));
    CheckAtMost(PetscAbsReal(PetscLogReal(estimate * b.norm / b.error_norm)), PetscLogReal(3));
    PetscCall(Destroy(&b));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ASourcesFailureReachesEveryRank(void)
{
  for (int i = 0; i < 6; i++) {
    GCACompressSettings settings = Settings(i < 2 ? GCA_METHOD_H2 : i < 4 ? GCA_METHOD_HYBRID : GCA_METHOD_ACA, 1e-4);
    GCACompressReport   report;
    GCASource          *source;
    GCAOperator        *op;

    PetscCall(ChargesCreate(ROWS, COLS, &source));
    ChargesSpoilRow(source, 17 + i, i % 2 ? PETSC_TRUE : PETSC_FALSE);
    CheckFails(GCACompress(PETSC_COMM_WORLD, source, &settings, &op, &report), i % 2 ? "not finite" : "spoilt");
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
  {"a source's failure reaches every rank", ASourcesFailureReachesEveryRank},
};
CHECK_MAIN(cases)
