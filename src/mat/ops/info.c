/* The figures of a MATGCA: MatGetInfo(), statistics, and the estimated errors. */
#include "mat/ops/install.h"
#include "mat/state/state.h"
#include "mat/steps/compress.h"

static PetscErrorCode GetCoreInfo(const GCACore *core, GCAOperatorInfo *info)
{
  *info = (GCAOperatorInfo){0};
  return core->op ? GCAOperatorGetInfo(core->op, info) : PETSC_SUCCESS;
}

static PetscLogDouble GeometryBytes(const GCAChain *chain)
{
  size_t bytes = chain->source ? chain->source->bytes : 0;

  if (chain->mesh) bytes += GCAMeshBytes(chain->mesh);
  if (chain->coarse && chain->coarse != chain->mesh) bytes += GCAMeshBytes(chain->coarse);
  if (chain->row_mesh.mesh && chain->row_mesh.mesh != chain->mesh) bytes += GCAMeshBytes(chain->row_mesh.mesh);
  if (chain->side[GCA_COLS]) bytes += GCASubmeshBytes(chain->side[GCA_COLS]);
  if (chain->side[GCA_ROWS] && chain->side[GCA_ROWS] != chain->side[GCA_COLS])
    bytes += GCASubmeshBytes(chain->side[GCA_ROWS]);
  return (PetscLogDouble)bytes;
}

static const GCACore *HolderOfNumbers(const GCACore *core)
{
  return core && core->original ? core->original : core;
}

/* Whether no earlier term uses the same numbers as this one. */
static bool IsFirstUser(const GCASum *sum, PetscInt t)
{
  for (PetscInt earlier = 0; earlier < t; earlier++)
    if (HolderOfNumbers(sum->term[earlier].core) == HolderOfNumbers(sum->term[t].core)) return false;
  return true;
}

enum {
  BYTES,
  SCALARS, /* that are stored */
  TOTALS
};

/* Adds what this process holds to the totals. */
static PetscErrorCode Count(Mat A, PetscLogDouble total[TOTALS])
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  total[BYTES] += GeometryBytes(&gca->chain);
  for (PetscInt t = 0; t < gca->sum.nterms; t++) {
    const GCATerm  *term = &gca->sum.term[t];
    GCAOperatorInfo info;

    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
      if (term->scale[side]) total[BYTES] += (PetscLogDouble)GCAMatLayout(A, side)->N * sizeof(PetscScalar);
    if (!term->core || !IsFirstUser(&gca->sum, t)) continue;
    PetscCall(GetCoreInfo(term->core, &info));
    total[BYTES] += info.bytes;
    total[SCALARS] += info.entries;
    if (HolderOfNumbers(term->core)->factors) {
      MatInfo factors;

      PetscCall(MatGetInfo(HolderOfNumbers(term->core)->factors, MAT_LOCAL, &factors));
      total[BYTES] += factors.memory;
      total[SCALARS] += factors.nz_used;
    }
    if (term->core->source != gca->chain.source) total[BYTES] += (PetscLogDouble)term->core->source->bytes;
  }
  if (gca->sum.sparse) {
    MatInfo sparse;

    PetscCall(MatGetInfo(gca->sum.sparse, MAT_LOCAL, &sparse));
    total[BYTES] += sparse.nz_allocated * (sizeof(PetscScalar) + sizeof(PetscInt));
    total[SCALARS] += sparse.nz_used;
  }
  if (gca->block) PetscCall(Count(gca->block, total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInfo(Mat A, MatInfoType type, MatInfo *info)
{
  PetscLogDouble total[TOTALS] = {0};
  MPI_Op         combine       = type == MAT_GLOBAL_MAX ? MPI_MAX : MPI_SUM;

  PetscFunctionBegin;
  PetscCall(Count(A, total));
  if (type != MAT_LOCAL) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, total, TOTALS, MPI_DOUBLE, combine, GCAMatComm(A)));
  *info = (MatInfo){.block_size   = PetscAbs(A->rmap->bs),
                    .nz_allocated = total[SCALARS],
                    .nz_used      = total[SCALARS],
                    .memory       = total[BYTES],
                    .assemblies   = A->num_ass};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetStatistic(Mat A, MatGCAStatistic statistic, PetscLogDouble *value)
{
  Mat_GCA        *gca;
  GCACore        *core;
  GCAOperatorInfo info;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatGetCore(A, &core));
  PetscCall(GetCoreInfo(core, &info));

  const PetscLogDouble values[] = {
    [MAT_GCA_STAT_SECONDS]               = core->seconds,
    [MAT_GCA_STAT_SECONDS_MESH]          = gca->chain.mesh_seconds,
    [MAT_GCA_STAT_SECONDS_TREES]         = core->report.seconds[GCA_PHASE_TREES],
    [MAT_GCA_STAT_SECONDS_BASES]         = core->report.seconds[GCA_PHASE_BASES],
    [MAT_GCA_STAT_SECONDS_FAR]           = core->report.seconds[GCA_PHASE_FAR],
    [MAT_GCA_STAT_SECONDS_NEAR]          = core->report.seconds[GCA_PHASE_NEAR],
    [MAT_GCA_STAT_SECONDS_PLAN]          = core->report.seconds[GCA_PHASE_PLAN],
    [MAT_GCA_STAT_BYTES]                 = info.bytes,
    [MAT_GCA_STAT_BYTES_NEAR]            = info.near_bytes,
    [MAT_GCA_STAT_BYTES_FAR]             = info.far_bytes,
    [MAT_GCA_STAT_BYTES_BASES]           = info.basis_bytes,
    [MAT_GCA_STAT_BYTES_GEOMETRY]        = GeometryBytes(&gca->chain),
    [MAT_GCA_STAT_PRODUCT_FLOPS]         = info.flops,
    [MAT_GCA_STAT_PRODUCT_MESSAGES]      = info.messages,
    [MAT_GCA_STAT_PRODUCT_MESSAGE_BYTES] = info.message_bytes,
    [MAT_GCA_STAT_NEAR_BLOCKS]           = info.near_blocks,
    [MAT_GCA_STAT_FAR_BLOCKS]            = info.far_blocks,
    [MAT_GCA_STAT_LARGEST_RANK]          = info.largest_rank,
    [MAT_GCA_STAT_MEAN_RANK]             = info.mean_rank,
    [MAT_GCA_STAT_EVALUATIONS]           = core->report.evaluations,
  };

  PetscCheck((size_t)statistic < PETSC_STATIC_ARRAY_LENGTH(values), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no statistic %d", (int)statistic);
  if (value) *value = values[statistic];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAEstimateError(Mat A, PetscReal *unscaled, PetscReal *scaled)
{
  GCACore *core;

  PetscFunctionBegin;
  PetscCall(GCAMatGetCore(A, &core));
  PetscCall(GCACoreEstimateError(core, A));
  if (unscaled) *unscaled = core->error[0];
  if (scaled) *scaled = core->error[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetErrorBound(Mat A, PetscReal *stability, PetscReal *bound)
{
  GCACore *core;

  PetscFunctionBegin;
  PetscCall(GCAMatGetCore(A, &core));
  PetscCheck(core->settings.stability && core->op, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The error bound needs -mat_gca_stability or MatGCASetStability() before assembly");
  PetscCheck(core->report.stability > 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Only a far field of the method h2 has an error bound. Use MatGCAEstimateError()");
  if (stability) *stability = core->report.stability;
  if (bound) *bound = core->report.error_bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallInfo(Mat A)
{
  A->ops->getinfo = GetInfo;
}
