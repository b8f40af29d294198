/* The compression of one source: its memory check, progress and error estimate. */
#include "base/error.h"
#include "base/memory.h"
#include "mat/impl.h"
#include <petsctime.h>
#include <unistd.h>

PetscErrorCode GCACoreCreate(GCASource *source, const GCASettings *settings, GCACore **core)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(core));
  (*core)->references = 1;
  (*core)->source     = GCASourceShare(source);
  (*core)->settings   = *settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAChainCreateCore(GCAChain *chain, const GCASettings *settings)
{
  PetscFunctionBegin;
  PetscCall(GCACoreCreate(chain->source, settings, &chain->core));
  chain->core->mesh = chain->mesh;
  if (chain->mesh) chain->mesh->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreDestroy(GCACore **core)
{
  PetscFunctionBegin;
  if (*core && --(*core)->references == 0) {
    PetscCall(GCAOperatorDestroy(&(*core)->op));
    PetscCall(MatNullSpaceDestroy(&(*core)->null_space));
    PetscCall(GCASourceDestroy(&(*core)->source));
    PetscCall(GCAMeshDestroy(&(*core)->mesh));
    PetscCall(PetscFree(*core));
  }
  *core = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBytes(MPI_Comm comm, MatGCAMethod method, double rows, double cols, double bytes)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(GCACheckMemory(comm, bytes / ranks,
                           method == MAT_GCA_METHOD_H2 ? "Use a coarser mesh, a looser -mat_gca_rtol, or more nodes."
                                                       : "Use -mat_gca_method h2, a coarser mesh, or more nodes.",
                           "The %s operator of %.0f by %.0f", GCAMethodNames[method], rows, cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate errs on the small side, so that no job is refused that would fit. Ranks grow with the digits to the power dim - 1. */
PetscErrorCode GCACheckOperatorFits(MPI_Comm comm, const GCASettings *settings, double rows, double cols, PetscInt bs, PetscInt dim, PetscBool symmetric)
{
  const double digits = PetscMax(-log10(settings->rtol), 1), unknowns = sqrt(rows * cols), levels = PetscMax(log2(unknowns / 256), 1);
  const double scalar_bytes = settings->rtol < 1e-7 || settings->method == MAT_GCA_METHOD_DENSE ? sizeof(PetscScalar) : sizeof(PetscScalar) / 2.0;
  double       entries      = PetscMin(rows, cols) * bs * (dim == 3 ? 100 + 12 * digits * digits : 10 + 3 * digits);

  PetscFunctionBegin;
  if (settings->method != MAT_GCA_METHOD_H2) entries *= levels / 4;
  entries = PetscMax(entries, PetscMin(rows, cols) * settings->leaf_size);
  if (settings->method == MAT_GCA_METHOD_DENSE || entries > rows * cols) entries = rows * cols;
  PetscCall(CheckBytes(comm, settings->method, rows, cols, entries * scalar_bytes / (symmetric ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A closer bound for a whole operator on a surface, with the parameters that rtol chooses: a little under what Laplace's V takes on a plane. */
static PetscErrorCode CheckSurfaceOperatorFits(const GCACore *core, Mat A)
{
  const GCASettings *settings = &core->settings;
  const GCASource   *source   = core->source;
  const double       rows = A->rmap->N, cols = A->cmap->N, digits = -log10(settings->rtol);
  const double       doubles = 30 + 0.155 * pow(digits, 3) * PetscMin(digits, 6); /* for each unknown of a symmetric operator */

  if (!core->mesh || source->dim != 3 || source->local || source->serial) return PETSC_SUCCESS;
  if (settings->method != MAT_GCA_METHOD_H2 || settings->leaf_size > 0 || GCASettingsOverrideTolerance(settings)) return PETSC_SUCCESS;
  return CheckBytes(GCAMatComm(A), settings->method, rows, cols, PetscMin(rows, cols) * doubles * sizeof(PetscScalar) * (source->symmetric ? 1 : 2));
}

typedef struct {
  PetscBool      terminal, shown;
  PetscLogDouble start, last;
  char           phase[64];
} Progress;

/* A terminal gets one line that is rewritten, and nothing in the first second. A log gets a line for each phase, and one every ten seconds. */
static PetscErrorCode ShowProgress(void *ctx, const char phase[], PetscReal done)
{
  Progress      *progress = ctx;
  PetscLogDouble now;
  PetscBool      same;

  PetscCall(PetscTime(&now));
  PetscCall(PetscStrcmp(phase, progress->phase, &same));
  if (progress->terminal ? now - progress->start < 1 || now - progress->last < 0.2 : same && now - progress->last < 10) return PETSC_SUCCESS;
  (void)fprintf(PETSC_STDERR, "%spetsc-gca: %s, %.0f%% after %.1f s%s", progress->terminal ? "\r" : "", phase, 100 * done, now - progress->start,
                progress->terminal ? "\033[K" : "\n");
  (void)fflush(PETSC_STDERR);
  progress->shown = PETSC_TRUE;
  progress->last  = now;
  return PetscStrncpy(progress->phase, phase, sizeof(progress->phase));
}

static PetscErrorCode Compress(GCACore *core, Mat A, Progress *progress)
{
  const GCASettings  *settings = &core->settings;
  GCACompressSettings compress = GCACompressDefaults();

  PetscFunctionBegin;
  compress.method      = (GCAMethod)settings->method;
  compress.rtol        = settings->rtol;
  compress.order       = settings->order;
  compress.leaf_size   = settings->leaf_size;
  compress.delta       = settings->delta;
  compress.eta         = settings->eta;
  compress.aca_tol     = settings->aca_tol;
  compress.recompress  = settings->recompress;
  compress.threads     = settings->threads;
  compress.isa         = GCASettingsIsa(settings);
  compress.stability   = settings->stability;
  compress.monitor     = progress ? ShowProgress : NULL;
  compress.monitor_ctx = progress;
  PetscCall(GCACompress(GCAMatComm(A), core->source, &compress, &core->op, &core->report));
  PetscCall(GCAOperatorSetLayouts(core->op, A->rmap, A->cmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreBuild(GCACore *core, Mat A)
{
  const GCASource *source   = core->source;
  Progress         progress = {0};
  PetscLogDouble   end;
  PetscMPIInt      rank;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  if (core->op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACheckOperatorFits(GCAMatComm(A), &core->settings, A->rmap->N, A->cmap->N, source->side[GCA_COLS].bs, source->dim, source->symmetric));
  PetscCall(CheckSurfaceOperatorFits(core, A));
  PetscCallMPI(MPI_Comm_rank(GCAMatComm(A), &rank));
  progress.terminal = isatty(fileno(PETSC_STDERR)) ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscLogEventBegin(GCAEvents.compress, A, 0, 0, 0));
  PetscCall(PetscTime(&progress.start));
  ierr = Compress(core, A, core->settings.monitor && rank == 0 ? &progress : NULL);
  PetscCall(PetscTime(&end));
  PetscCall(PetscLogEventEnd(GCAEvents.compress, A, 0, 0, 0));
  core->seconds = end - progress.start;
  if (progress.shown && progress.terminal) (void)fputs("\r\033[K", PETSC_STDERR);
  else if (progress.shown && !ierr) (void)fprintf(PETSC_STDERR, "petsc-gca: done after %.1f s\n", core->seconds);
  if (ierr) PetscCall(GCAOperatorDestroy(&core->op));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rules that the user fixed are part of the error, so the exact rows must not use them. */
static PetscErrorCode CreateExactSource(const GCACore *core, GCASource **exact)
{
  const Mat_GCA chosen  = {.settings = core->settings};
  GCAProblem    problem = GCAMatProblem(&chosen);

  PetscFunctionBegin;
  if (core->mesh && (problem.regular_order || problem.singular_order)) {
    problem.regular_order = problem.singular_order = 0;
    PetscCall(GCASourceCreateGalerkin(&problem, core->mesh, exact));
  } else *exact = GCASourceShare(core->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreEstimateError(GCACore *core, Mat A)
{
  GCASource     *exact = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (core->estimated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACoreBuild(core, A));
  PetscCall(PetscLogEventBegin(GCAEvents.estimate, A, 0, 0, 0));
  ierr = GCAAgreeOnError(GCAMatComm(A), CreateExactSource(core, &exact));
  if (!ierr) ierr = GCAEstimateError(core->op, exact, core->settings.rtol, &core->error[0], &core->error[1]);
  PetscCall(PetscLogEventEnd(GCAEvents.estimate, A, 0, 0, 0));
  PetscCall(GCASourceDestroy(&exact));
  PetscCall(ierr);
  core->estimated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
