#include "pc/inverse/inverse.h"
#include "base/error.h"
#include "base/threads.h"
#include "base/traps.h"
#include <petscsf.h>
#include <stdbool.h>
#include <string.h>

enum {
  PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1, /* reals in a scalar */
  BATCH = 8 /* vectors to one pass over the supernodes: more share its loads, but leave the cache */
};

struct GCAInverse {
  const GCASmallKernels *kernels;
  PetscInt               nsupernodes;
  GCASupernode          *supernode; /* their indices are slots */
  PetscInt       nslots, nrows;     /* the unknowns that this process's supernodes touch, and that the process owns */
  PetscSF        owners;            /* of the slots */
  PetscInt       capacity;          /* vectors that slot has room for, in and out */
  PetscScalar   *slot;
  PetscInt       width;   /* of the widest supernode */
  double        *scratch; /* two vectors of that width, each with its real and imaginary parts apart */
  PetscLogDouble entries;
  GCAInverseInfo info;
};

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

/* Numbers the slots in the order in which the supernodes use them, and connects them to their owners. */
static PetscErrorCode Connect(GCAInverse *inverse, PetscLayout layout)
{
  PetscInt *slot_after; /* of each unknown: 1 more than its slot, or 0 if it has none */
  PetscInt *unknown;    /* of each slot */

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(layout->N, &slot_after, layout->N, &unknown));
  for (GCASupernode *supernode = inverse->supernode; supernode < inverse->supernode + inverse->nsupernodes;
       supernode++) {
    for (PetscInt *index = supernode->index; index < supernode->index + supernode->count; index++) {
      if (!slot_after[*index]) {
        unknown[inverse->nslots] = *index;
        slot_after[*index]       = ++inverse->nslots;
      }
      *index = slot_after[*index] - 1;
    }
    inverse->width = PetscMax(inverse->width, GCASupernodeWidth(supernode));
  }
  PetscCall(PetscSFCreate(layout->comm, &inverse->owners));
  PetscCall(PetscSFSetGraphLayout(inverse->owners, layout, inverse->nslots, NULL, PETSC_COPY_VALUES, unknown));
  PetscCall(PetscSFSetUp(inverse->owners));
  PetscCall(PetscFree2(slot_after, unknown));
  PetscCall(PetscMalloc1(2 * PARTS * inverse->width, &inverse->scratch));
  PetscCall(PetscMalloc1(2 * (size_t)inverse->nslots, &inverse->slot));
  inverse->capacity = 1;
  inverse->nrows    = layout->n;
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
  PetscCall(Connect(*inverse, layout));
  PetscCall(SumInfo(layout->comm, *inverse, build.pattern.nlevels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = rows x, or rows^T x. The imaginary parts of x and y start inverse->width after the real ones. */
static void MultiplyRows(const GCAInverse *inverse, const GCASupernode *supernode, const GCASupernodeRows *rows,
                         PetscBool transpose, const double x[], double y[])
{
  const PetscInt height      = GCASupernodeHeight(supernode);
  const PetscInt width       = GCASupernodeWidth(supernode);
  const size_t   length_of_y = (size_t)(transpose ? width : height);

  for (int p = 0; p < PARTS; p++) memset(y + p * inverse->width, 0, sizeof(*y) * length_of_y);
  for (int r = 0; r < PARTS && rows->part[r]; r++)
    for (int p = 0; p < PARTS; p++) {
      /* Two imaginary parts give a negative real one. */
      const double  factor = r && p ? -rows->scale : rows->scale;
      const double *from   = x + p * inverse->width;
      double       *to     = y + (r ^ p) * inverse->width;

      if (transpose) inverse->kernels->multiply_transpose(height, width, rows->part[r], factor, from, to);
      else inverse->kernels->multiply(height, width, rows->part[r], factor, from, to);
    }
}

/* Adds the supernode's share of the product to out. The left half maps its pattern to its members, and the right half
   maps back. */
static void ApplySupernode(const GCAInverse *inverse, const GCASupernode *supernode, GCAPCProduct product,
                           const PetscScalar in[], PetscScalar out[])
{
  const bool              transpose  = product == GCA_WHOLE_TRANSPOSE;
  const bool              left_half  = product != GCA_RIGHT_HALF;
  const bool              right_half = product != GCA_LEFT_HALF;
  const GCASupernodeRows *left       = transpose ? &supernode->right : &supernode->left;
  const GCASupernodeRows *right      = transpose ? &supernode->left : &supernode->right;
  const PetscInt          nin        = left_half ? supernode->count : supernode->nmembers;
  const PetscInt          nout       = right_half ? supernode->count : supernode->nmembers;
  double                 *on_pattern = inverse->scratch;
  double                 *on_members = on_pattern + PARTS * inverse->width;
  double                 *first      = left_half ? on_pattern : on_members;
  double                 *last       = right_half ? on_pattern : on_members;

  for (int p = 0; p < PARTS; p++) {
    double *part = first + p * inverse->width;

    for (PetscInt j = 0; j < nin; j++) part[j] = ((const double *)(in + supernode->index[j]))[p];
    for (PetscInt j = nin; j % GCA_SMALL_COLS; j++) part[j] = 0;
  }
  if (left_half) MultiplyRows(inverse, supernode, left, PETSC_FALSE, on_pattern, on_members);
  if (right_half) MultiplyRows(inverse, supernode, right, PETSC_TRUE, on_members, on_pattern);
  for (int p = 0; p < PARTS; p++)
    for (PetscInt j = 0; j < nout; j++) ((double *)(out + supernode->index[j]))[p] += last[p * inverse->width + j];
}

static PetscErrorCode ApplyBatch(GCAInverse *inverse, GCAPCProduct product, PetscInt count, const PetscScalar x[],
                                 size_t ldx, PetscScalar y[], size_t ldy)
{
  const size_t ld = (size_t)inverse->nslots;

  PetscFunctionBegin;
  if (count > inverse->capacity) {
    PetscCall(PetscFree(inverse->slot));
    PetscCall(PetscMalloc1(2 * ld * BATCH, &inverse->slot));
    inverse->capacity = BATCH;
  }
  PetscScalar *in  = inverse->slot;
  PetscScalar *out = in + ld * count;

  for (PetscInt v = 0; v < count; v++) {
    PetscCall(PetscSFBcastBegin(inverse->owners, MPIU_SCALAR, x + v * ldx, in + v * ld, MPI_REPLACE));
    PetscCall(PetscArrayzero(out + v * ld, ld));
    PetscCall(PetscSFBcastEnd(inverse->owners, MPIU_SCALAR, x + v * ldx, in + v * ld, MPI_REPLACE));
  }
  for (PetscInt p = 0; p < inverse->nsupernodes; p++)
    for (PetscInt v = 0; v < count && inverse->supernode[p].nmembers; v++)
      ApplySupernode(inverse, &inverse->supernode[p], product, in + v * ld, out + v * ld);
  for (PetscInt v = 0; v < count; v++) {
    PetscCall(PetscArrayzero(y + v * ldy, inverse->nrows));
    PetscCall(PetscSFReduceBegin(inverse->owners, MPIU_SCALAR, out + v * ld, y + v * ldy, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(inverse->owners, MPIU_SCALAR, out + v * ld, y + v * ldy, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAInverseApply(GCAInverse *inverse, GCAPCProduct product, PetscInt count, const PetscScalar x[],
                               PetscInt ldx, PetscScalar y[], PetscInt ldy)
{
  const int halves = product == GCA_WHOLE || product == GCA_WHOLE_TRANSPOSE ? 2 : 1;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < count; v += BATCH)
    PetscCall(ApplyBatch(inverse, product, PetscMin(BATCH, count - v), x + (size_t)v * (size_t)ldx, (size_t)ldx,
                         y + (size_t)v * (size_t)ldy, (size_t)ldy));
  PetscCall(PetscLogFlops(2 * halves * inverse->entries * (PetscLogDouble)count));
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
  PetscCall(PetscFree((*inverse)->slot));
  PetscCall(PetscFree((*inverse)->scratch));
  PetscCall(PetscFree(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
