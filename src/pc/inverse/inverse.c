/* Creating the sparse inverse factors. */
#include "base/error.h"
#include "base/threads.h"
#include "base/traps.h"
#include "pc/inverse/storage.h"

typedef struct {
  GCASupernodeSettings settings;
  GCAPattern           pattern;
  GCATeam              team;
  PetscInt            *group; /* of each supernode */
  char                *taken; /* one array for each thread */
  GCAInverse          *inverse;
} Build;

/* Each process takes the same share of every level, which is about the same region of the surface. */
static PetscErrorCode ShareOutGroups(Build *build, PetscMPIInt process, PetscMPIInt processes)
{
  const GCAPattern *pattern = &build->pattern;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pattern->first_group[pattern->nlevels] / processes + pattern->nlevels, &build->group));
  for (PetscInt l = pattern->nlevels - 1; l >= 0; l--) {
    const PetscInt64 count = pattern->first_group[l + 1] - pattern->first_group[l];

    for (PetscInt64 g = count * process / processes; g < count * (process + 1) / processes; g++)
      build->group[build->inverse->nsupernodes++] = pattern->first_group[l] + (PetscInt)g;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildSupernode(void *ctx, PetscInt task, GCAArena *arena)
{
  const Build    *build  = ctx;
  const ptrdiff_t thread = arena - build->team.arena;
  char           *taken  = build->taken + thread * build->pattern.level[0].count;
  GCAGroup        group;

  PetscCall(GCAPatternGetGroup(&build->pattern, build->group[task], taken, arena, &group));
  PetscCall(GCASupernodeCreate(&build->settings, &group, arena, &build->inverse->supernode[task]));
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildSupernodes(Build *build, const GCAInverseSettings *settings, PetscMPIInt process,
                                      PetscMPIInt processes)
{
  const GCASourceSide *side = &build->settings.source->side[GCA_ROWS];

  PetscFunctionBegin;
  if (!side->nodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAPatternCreate(side->nodes, side->box, side->bs, settings->neighbours, &build->pattern));
  PetscCall(ShareOutGroups(build, process, processes));
  PetscCall(PetscCalloc1(build->inverse->nsupernodes, &build->inverse->supernode));
  PetscCall(GCATeamSetUp(&build->team, build->settings.source->serial ? 1 : settings->threads));
  PetscCall(PetscCalloc1((size_t)build->team.threads * (size_t)side->nodes, &build->taken));
  PetscCall(GCATeamRun(&build->team, build->inverse->nsupernodes, BuildSupernode, build));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumInfo(MPI_Comm comm, GCAInverse *inverse, PetscInt levels)
{
  GCAInverseInfo *info = &inverse->info;

  PetscFunctionBegin;
  info->bytes = (PetscLogDouble)inverse->nslots * (2 * sizeof(PetscScalar) + sizeof(PetscSFNode));
  for (const GCASupernode *supernode = inverse->supernode; supernode < inverse->supernode + inverse->nsupernodes;
       supernode++) {
    info->groups += supernode->nmembers > 0;
    info->pivoted_groups += supernode->pivoted;
    info->singular_pivots += (PetscLogDouble)supernode->singular;
    info->entries += (PetscLogDouble)(supernode->nmembers * supernode->count);
    info->bytes += (PetscLogDouble)(supernode->bytes + sizeof(*supernode));
  }
  inverse->entries = info->entries;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, info, sizeof(*info) / sizeof(info->bytes), MPI_DOUBLE, MPI_SUM, comm));
  info->levels = (PetscLogDouble)levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAInverseCreate(const GCASource *source, PetscLayout layout, const GCAInverseSettings *settings,
                                GCAInverse **inverse)
{
  Build       build = {.settings = {.source       = source,
                                    .definiteness = settings->definiteness,
                                    .tolerance    = settings->tolerance,
                                    .kernels      = GCA_SIMD_SELECT(settings->isa, GCASmall)}};
  PetscMPIInt process, processes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(layout->comm, &process));
  PetscCallMPI(MPI_Comm_size(layout->comm, &processes));
  PetscCall(PetscNew(inverse));
  build.inverse          = *inverse;
  build.inverse->kernels = build.settings.kernels;

  const PetscErrorCode ierr = GCAUntrapped(BuildSupernodes(&build, settings, process, processes));

  PetscCall(GCATeamDestroy(&build.team));
  PetscCall(GCAPatternDestroy(&build.pattern));
  PetscCall(PetscFree(build.group));
  PetscCall(PetscFree(build.taken));
  GCACallOnAll(layout->comm, ierr);
  PetscCall(GCAInversePlan(*inverse, layout, settings->threads));
  PetscCall(SumInfo(layout->comm, *inverse, build.pattern.nlevels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

GCAInverseInfo GCAInverseGetInfo(const GCAInverse *inverse)
{
  return inverse->info;
}

PetscErrorCode GCAInverseDestroy(GCAInverse **inverse)
{
  PetscFunctionBegin;
  if (!*inverse) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt p = 0; (*inverse)->supernode && p < (*inverse)->nsupernodes; p++)
    PetscCall(GCAThreadFree((*inverse)->supernode[p].memory));
  PetscCall(PetscFree((*inverse)->supernode));
  PetscCall(PetscSFDestroy(&(*inverse)->owners));
  PetscCall(PetscFree2((*inverse)->slot_of_unknown, (*inverse)->unknown_of_slot));
  PetscCall(PetscFree((*inverse)->first_supernode));
  PetscCall(GCATaskGraphDestroy(&(*inverse)->graph));
  PetscCall(PetscFree((*inverse)->slot));
  PetscCall(PetscFree((*inverse)->scratch));
  PetscCall(PetscFree(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
