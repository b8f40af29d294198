/* From the settings to the sizes at MatSetUp(), and to the operator at assembly. */
#include "base/error.h"
#include "base/traps.h"
#include "mat/steps/crossing.h"
#include "mat/steps/fit.h"
#include "mat/steps/promise.h"
#include <petsctime.h>
#include <string.h>

GCAIsa GCASettingsIsa(const GCASettings *settings)
{
  return settings->isa == MAT_GCA_ISA_AUTO ? GCAIsaWidest() : (GCAIsa)(settings->isa - MAT_GCA_ISA_PLAIN);
}

GCAProblem GCASettingsProblem(const GCASettings *settings)
{
  GCAProblem problem = GCAProblemDefaults();

  memcpy(problem.kernel, settings->kernel, sizeof(problem.kernel));
  problem.parameters     = (GCAKernelParameters){settings->wavenumber, settings->mu, settings->nu, settings->user};
  problem.op             = (GCABemOperator)settings->op;
  problem.mass           = settings->mass;
  problem.regular_order  = PetscMax(settings->quadrature[0], 0);
  problem.singular_order = PetscMax(settings->quadrature[1], 0);
  problem.isa            = GCASettingsIsa(settings);
  for (int side = 0; side < 2; side++) problem.space[side] = (GCASpaceKind)GCASettingsSpace(settings, side);
  return problem;
}

/* Ranks may have taken their meshes from matrices of their own. */
static PetscErrorCode CheckSameMesh(Mat A, const GCAMesh *mesh)
{
  const PetscInt sizes[] = {mesh->dim, mesh->nvertices, mesh->ncells};

  return GCACheckSameOnAll(GCAMatComm(A), 1, &(GCANamedValue){"the size of the mesh", sizes, sizeof(sizes)});
}

static PetscErrorCode CreateSource(Mat A, Mat_GCA *gca)
{
  const GCAProblem problem = GCAMatProblem(gca);
  GCAChain        *chain   = &gca->chain;
  PetscLogDouble   start, end;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(&problem, NULL, NULL, NULL));
  PetscCall(GCAMatReadMesh(A));
  PetscCall(CheckSameMesh(A, chain->coarse));
  PetscCall(GCACheckRefinedFits(A, &gca->settings, chain->coarse));
  PetscCall(GCAMatRefineMesh(A));
  PetscCall(PetscLogEventBegin(GCAEvents.source, A, 0, 0, 0));
  PetscCall(PetscTime(&start));
  ierr = GCAAgreeOnError(GCAMatComm(A), GCASourceCreateGalerkin(&problem, chain->mesh, &chain->source));
  PetscCall(PetscTime(&end));
  PetscCall(PetscLogEventEnd(GCAEvents.source, A, 0, 0, 0));
  if (ierr) PetscCall(GCASourceDestroy(&chain->source));
  PetscCall(ierr);
  chain->recipe         = (GCARecipe){.mesh = chain->mesh, .problem = problem};
  chain->source_seconds = end - start;
  PetscCall(GCAProblemWarn(GCAMatComm(A), &problem, chain->mesh, &chain->wave_warning->phase));
  PetscCall(GCAMatWarnOfCrossing(A));
  PetscCall(GCAMatWarnOfUserKernel(A, chain->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the sizes that the user set against those of the source. */
static PetscErrorCode CheckUserSizes(Mat A, GCASide side, PetscInt size, PetscInt bs)
{
  PetscLayout map  = GCAMatLayout(A, side);
  const char *what = side == GCA_ROWS ? "rows" : "columns";
  PetscInt sum[4]  = {PetscMax(map->n, 0), map->n >= 0, map->n > 0 && map->n % bs != 0, map->N >= 0 && map->N != size};
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 4, MPIU_INT, MPI_SUM, GCAMatComm(A)));
  PetscCheck(sum[1] == 0 || sum[1] == ranks, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "Set the local number of %s on all ranks or on none", what);
  PetscCheck(!sum[3] && (!sum[1] || sum[0] == size), GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "MatSetSizes() gave %" PetscInt_FMT " %s, but the mesh and the spaces give %" PetscInt_FMT
             ". Set the right size, or none",
             sum[3] ? map->N : sum[0], what, size);
  PetscCheck(!sum[2], GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "Each rank's number of %s must be a multiple of the block size %" PetscInt_FMT, what, bs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block size that the user set, if it holds whole nodes; or that of the nodes if there is none. */
static PetscErrorCode ChooseBlockSize(Mat A, GCASide side, const GCASource *source, PetscInt *bs)
{
  const PetscInt asked = PetscAbs(GCAMatLayout(A, side)->bs), node = source->side[side].bs,
                 size = GCASourceSize(source, side);

  PetscFunctionBegin;
  *bs = asked > 1 ? asked : node;
  PetscCheck(*bs % node == 0 && size % *bs == 0, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "The block size %" PetscInt_FMT " must divide the %" PetscInt_FMT
             " %s, and be a multiple of the %" PetscInt_FMT " unknowns of a node. Set such a size, or none",
             *bs, size, side == GCA_ROWS ? "rows" : "columns", node);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local-to-global mapping stays unless the size changes. */
static PetscErrorCode ReplaceLayout(Mat A, Mat_GCA *gca, GCASide side, PetscInt local, PetscInt bs)
{
  PetscLayout   *map  = side == GCA_ROWS ? &A->rmap : &A->cmap, fresh;
  const PetscInt size = GCASourceSize(gca->chain.source, side);

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(GCAMatComm(A), local, size, bs, &fresh));
  if (!gca->sized || (*map)->N == size) {
    fresh->mapping = (*map)->mapping;
    PetscCall(PetscObjectReference((PetscObject)fresh->mapping));
  }
  PetscCall(PetscLayoutDestroy(map));
  *map                = fresh;
  A->congruentlayouts = PETSC_DECIDE;
  PetscCall(VecDestroy(&gca->window[side]));
  PetscCall(MatDestroy(&gca->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a layout that the user gave, or that still fits after a change of the settings. Otherwise a side follows the
   other if that has its size, and else PETSc decides. */
static PetscErrorCode SetUpLayouts(Mat A, Mat_GCA *gca)
{
  const GCASource *source = gca->chain.source;
  PetscInt         local[2], size[2], bs[2];

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscLayout map = GCAMatLayout(A, side);

    size[side] = GCASourceSize(source, side);
    bs[side]   = source->side[side].bs;
    if (!gca->sized) {
      PetscCall(ChooseBlockSize(A, side, source, &bs[side]));
      PetscCall(CheckUserSizes(A, side, size[side], bs[side]));
    }
    local[side] = !gca->sized || (map->N == size[side] && PetscAbs(map->bs) % bs[side] == 0) ? map->n : PETSC_DECIDE;
  }
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASide other = GCAOtherSide(side);
    PetscLayout   map   = GCAMatLayout(A, side);

    if (local[side] >= 0 && map->setupcalled && PetscAbs(map->bs) % bs[side] == 0) continue;
    if (local[side] < 0 && size[side] == size[other] && bs[other] % bs[side] == 0) local[side] = local[other];
    PetscCall(ReplaceLayout(A, gca, side, local[side], bs[side]));
  }
  gca->sized = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatCheckSameSettings(A));
  if (!gca->chain.source) PetscCall(GCAUntrapped(CreateSource(A, gca)));
  PetscCall(SetUpLayouts(A, gca));
  PetscCall(GCAMatCountDiagonalBlocks(A));
  A->preallocated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever gives a wavenumber and forgets the kernel would get Laplace's answer. */
static PetscErrorCode WarnOfIdleWavenumber(Mat A, const Mat_GCA *gca)
{
  const PetscObject object = (PetscObject)A;
  PetscBool         has_wavenumber, has_kernel;

  PetscFunctionBegin;
  if (!gca->chain.mesh || gca->settings.wavenumber == 0 || strcmp(gca->settings.kernel, MAT_GCA_KERNEL_LAPLACE) != 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mat_gca_wavenumber", &has_wavenumber));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mat_gca_kernel", &has_kernel));
  if (has_wavenumber && !has_kernel)
    PetscCall(
      GCAWarn(GCAMatComm(A),
              "-mat_gca_wavenumber has no effect on the kernel laplace. Add -mat_gca_kernel helmholtz or yukawa."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A, MatAssemblyType type)
{
  Mat_GCA  *gca;
  GCAChain *chain;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (type == MAT_FLUSH_ASSEMBLY || !gca->stale) PetscFunctionReturn(PETSC_SUCCESS);
  chain = &gca->chain;
  PetscCall(SetUp(A));
  if (chain->core && !chain->core->op) PetscCall(GCACoreDestroy(&chain->core));
  if (!chain->core) {
    PetscCall(WarnOfIdleWavenumber(A, gca));
    PetscCall(GCAChainCreateCore(chain, &gca->settings));
    PetscCall(GCACoreBuild(chain->core, A));
    chain->core->seconds += chain->source_seconds;
    PetscCall(GCAMatCheckPromise(A, chain->core));
    PetscCall(GCAMatCountDiagonalBlocks(A)); /* anew, as the operator now takes memory */
  }
  PetscCall(GCASumClear(&gca->sum));
  PetscCall(
    GCASumAddTerm(&gca->sum, (PetscInt[]){A->rmap->N, A->cmap->N}, 1, &(GCATerm){.core = chain->core, .factor = 1}));
  PetscCall(GCAMatDeriveProperties(A));
  PetscCall(GCAMatChanged(A));
  gca->stale = PETSC_FALSE;
  if (gca->picture[0]) PetscCall(MatGCAWritePicture(A, gca->picture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The work is done in the first half of assembly, since an error in the second leaves PETSc believing that it is still
   inside one. */
static PetscErrorCode AssemblyBegin(Mat A, MatAssemblyType type)
{
  PetscFunctionBegin;
  PetscCall(GCAMatCheckSameSettings(A));
  PetscCall(GCAUntrapped(Assemble(A, type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does nothing after a first half that succeeded. */
static PetscErrorCode AssemblyEnd(Mat A, MatAssemblyType type)
{
  return GCAUntrapped(Assemble(A, type));
}

void GCAMatInstallSetUp(Mat A)
{
  A->ops->setup         = SetUp;
  A->ops->assemblybegin = AssemblyBegin;
  A->ops->assemblyend   = AssemblyEnd;
}

PetscErrorCode GCAMatSetSource(Mat A, GCASource *source, const char name[])
{
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAMatSetOrigin(A, GCA_FROM_SOURCE);
  if (ierr) PetscCall(GCASourceDestroy(&source));
  PetscCall(ierr);
  PetscCall(GCAMatGet(A, &gca));
  gca->chain.source         = source;
  gca->chain.recipe         = (GCARecipe){0};
  gca->chain.source_name    = name;
  gca->chain.source_seconds = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
