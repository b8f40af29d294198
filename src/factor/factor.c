/* The steps of a factorisation, in order, and its life cycle. */
#include "base/traps.h"
#include "factor/blocks.h"
#include "factor/couplings.h"

PetscErrorCode GCACheckFactorFits(const GCAFactorJob *job, double bytes)
{
  const GCAMemoryRequest per_byte = job->settings->request_per_byte;
  const GCAMemoryRequest request  = {.bytes         = bytes,
                                     .all_blocks    = job->level ? 0 : bytes * per_byte.all_blocks,
                                     .before_blocks = per_byte.before_blocks};

  return GCACheckRequest(
    job->comm, request, "Use more nodes, a looser -mat_gca_factor_rtol, or -pc_type gca -pc_gca_type factor.",
    "Level %" PetscInt_FMT " of %" PetscInt_FMT " of the factorisation", job->level + 1, job->height[0] + 1);
}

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
  /* A block is mostly filled in after one of its clusters has shrunk by half. */
  PetscCall(GCACheckFactorFits(job, fill_bytes / 2));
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

PetscErrorCode GCAFactorizationDestroy(GCAFactorization **factorization)
{
  GCAFactorization *f = *factorization;

  PetscFunctionBegin;
  if (!f) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < f->nrounds; r++) PetscCall(PetscSFDestroy(&f->round[r].copies));
  GCASolveLink *const links[] = {&f->unknowns[GCA_ROWS], &f->unknowns[GCA_COLS], &f->pivots};

  for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(links); l++) {
    PetscCall(PetscSFDestroy(&links[l]->sf));
    PetscCall(PetscFree(links[l]->entry));
  }
  PetscCall(PetscFree4(f->completion.vector, f->completion.value[GCA_ROWS], f->completion.value[GCA_COLS],
                       f->completion.product));
  PetscCall(PetscFree(f->memory));
  PetscCall(GCAPoolDestroy(&f->pool));
  PetscCall(PetscCommDestroy(&f->comm));
  PetscCall(PetscFree(*factorization));
  PetscFunctionReturn(PETSC_SUCCESS);
}

GCAFactorInfo GCAFactorizationGetInfo(const GCAFactorization *f)
{
  /* PetscSF keeps a rank, two indices and a buffer for each entry that it moves. */
  const size_t  per_moved = f->pivots.sf ? 4 * sizeof(PetscInt) + sizeof(PetscScalar) : sizeof(PetscInt);
  const size_t  moved     = 2 * (size_t)f->nlocal + (f->size - f->round->first_copy);
  const size_t  null      = (size_t)f->completion.nlayers * f->nlocal * (sizeof(PetscInt) + 2 * sizeof(PetscScalar));
  GCAFactorInfo info      = f->info;

  info.bytes = (double)(sizeof(*f) + f->pool.bytes + f->work_bytes + moved * per_moved + null);
  return info;
}

const PetscReal *GCAFactorizationGetScale(const GCAFactorization *factorization, GCASide side)
{
  return factorization->scale[side];
}

const PetscReal *GCAFactorizationGetInversePeaks(const GCAFactorization *factorization, GCASide side)
{
  return factorization->inverse_peak[side];
}
