/* The steps of a factorisation, in order. */
#include "base/traps.h"
#include "factor/blocks.h"
#include "factor/couplings.h"

/* Of a block's present size, when it is filled in: by then one of its clusters has mostly shrunk by half. */
static const double FILL_SHARE = 0.5;

static PetscErrorCode ReportProgress(void *ctx, PetscReal share)
{
  const GCAFactorSettings *settings = ((const GCAFactorJob *)ctx)->settings;
  char                     phase[48];

  (void)snprintf(phase, sizeof(phase), "factorisation to %.2g", (double)settings->tolerance);
  return settings->monitor(settings->monitor_ctx, phase, share);
}

static PetscErrorCode Begin(GCAFactorJob *job)
{
  const PetscInt n     = job->input->layout->N;
  PetscInt       owned = 0;

  PetscFunctionBegin;
  PetscCall(GCATeamSetUp(&job->team, job->settings->threads));
  PetscCall(GCAMailSetUp(job->comm, &job->mail));
  PetscCall(GCABuildLevels(job));
  PetscCall(PetscMalloc2(n, &job->scale[GCA_ROWS], n, &job->scale[GCA_COLS]));
  for (PetscInt i = 0; i < n; i++) job->scale[GCA_ROWS][i] = job->scale[GCA_COLS][i] = 1;
  for (PetscInt c = 0; c < job->tree.nclusters; c++) owned += GCAOwns(&job->partition, c);
  PetscCall(PetscMalloc1(owned, &job->record));
  GCATeamPlan(&job->team, owned);
  if (job->settings->monitor) {
    job->team.progress     = ReportProgress;
    job->team.progress_ctx = job;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinSons(GCAFactorJob *job, PetscInt level)
{
  PetscFunctionBegin;
  PetscCall(GCAEnterLevel(job, level));
  PetscCall(GCAJoinBlocks(job));
  PetscCall(GCAJoinGenerators(job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorLevel(GCAFactorJob *job)
{
  double fill_bytes;

  PetscFunctionBegin;
  PetscCall(GCADeliverSubmatrices(job));
  GCACallOnAll(job->comm, GCAAssembleGenerators(job));
  PetscCall(GCAAddDueCouplings(job));
  GCACallOnAll(job->comm, GCALinkFill(job, &fill_bytes));
  PetscCall(GCACheckFactorFits(job, FILL_SHARE * fill_bytes));
  PetscCall(GCATakeSteps(job));
  PetscCall(GCAShareSizes(job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(GCAFactorJob *job)
{
  PetscFunctionBegin;
  GCACallOnAll(job->comm, Begin(job));
  PetscCall(GCAImportEntries(job));
  PetscCall(GCAEquilibrate(job));
  PetscCall(GCAImportFarField(job));
  for (PetscInt level = 0; level <= job->height[0]; level++) {
    if (level) GCACallOnAll(job->comm, JoinSons(job, level));
    PetscCall(FactorLevel(job));
  }
  PetscCall(GCAPlanSolve(job));
  PetscCall(PetscLogFlops(job->result->info.factor_flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(GCAFactorJob *job)
{
  PetscFunctionBegin;
  PetscCall(GCADestroyBlocks(job));
  PetscCall(GCAGeneratorsDestroy(job));
  PetscCall(GCACouplingsDestroy(job));
  PetscCall(PetscFree(job->record));
  PetscCall(PetscFree2(job->scale[GCA_ROWS], job->scale[GCA_COLS]));
  PetscCall(GCADestroyLevels(job));
  PetscCall(GCAPoolDestroy(&job->pool));
  PetscCall(GCAMailDestroy(&job->mail));
  PetscCall(GCATeamDestroy(&job->team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFactorize(const GCAFactorInput *input, const GCAFactorSettings *settings,
                            GCAFactorization **factorization)
{
  GCAFactorJob   job = {.input    = input,
                        .settings = settings,
                        .symmetry = input->symmetry,
                        .nsides   = input->symmetry == GCA_UNSYMMETRIC ? 2 : 1,
                        .dense    = GCADenseGet(settings->isa),
                        .kernels  = GCA_SIMD_SELECT(settings->isa, GCAFactorKernelTable)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *factorization = NULL;
  PetscCall(PetscNew(&job.result));
  *job.result = (GCAFactorization){.isa = settings->isa, .symmetry = input->symmetry, .nlocal = input->layout->n};
  PetscCall(PetscCommDuplicate(input->layout->comm, &job.result->comm, NULL));
  job.comm = job.result->comm;
  ierr     = GCAUntrapped(Run(&job));
  PetscCall(End(&job));
  if (ierr) PetscCall(GCAFactorizationDestroy(&job.result));
  PetscCall(ierr);
  *factorization = job.result;
  PetscFunctionReturn(PETSC_SUCCESS);
}
