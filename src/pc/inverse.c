#include "pc/inverse.h"
#include "base/error.h"
#include "base/threads.h"
#include "base/traps.h"
#include <petscsf.h>
#include <string.h>

enum {
  PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1,
  BATCH = 8 /* vectors to one pass over the panels */
};

struct GCAInverse {
  const GCASmallKernels *kernels;
  PetscInt               npanels;
  GCAPanel              *panel;         /* their indices are slots */
  PetscInt               nslots, nrows; /* the unknowns that this rank's panels touch, and that the rank owns */
  PetscSF                owners;        /* of the slots */
  PetscInt               capacity;      /* vectors that slot has room for, in and out */
  PetscScalar           *slot;
  PetscInt               width;   /* of the widest panel */
  double                *scratch; /* two vectors of that width, each with its real and imaginary parts apart */
  PetscLogDouble         entries;
  GCAInverseInfo         info;
};

typedef struct {
  GCAPanelSettings settings;
  GCAPattern       pattern;
  GCATeam          team;
  PetscInt        *group; /* of each panel */
  char            *taken; /* one array for each thread */
  GCAInverse      *inverse;
} Build;

/* Each rank takes the same share of every level, which is about the same region of the surface. */
static PetscErrorCode ShareOutGroups(Build *build, PetscMPIInt rank, PetscMPIInt size)
{
  const GCAPattern *pattern = &build->pattern;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pattern->first_group[pattern->nlevels] / size + pattern->nlevels, &build->group));
  for (PetscInt l = pattern->nlevels - 1; l >= 0; l--) {
    const PetscInt64 count = pattern->first_group[l + 1] - pattern->first_group[l];

    for (PetscInt64 g = count * rank / size; g < count * (rank + 1) / size; g++)
      build->group[build->inverse->npanels++] = pattern->first_group[l] + (PetscInt)g;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildPanel(void *ctx, PetscInt task, GCAArena *arena)
{
  const Build *build = ctx;
  GCAGroup     group;

  PetscCall(GCAPatternGetGroup(&build->pattern, build->group[task],
                               build->taken + (arena - build->team.arena) * build->pattern.level[0].count, arena,
                               &group));
  PetscCall(GCAPanelCreate(&build->settings, &group, arena, &build->inverse->panel[task]));
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildPanels(Build *build, const GCAInverseSettings *settings, PetscMPIInt rank, PetscMPIInt size)
{
  const GCASourceSide *side = &build->settings.source->side[GCA_ROWS];

  PetscFunctionBegin;
  if (!side->nodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAPatternCreate(side->nodes, side->box, side->bs, settings->neighbours, &build->pattern));
  PetscCall(ShareOutGroups(build, rank, size));
  PetscCall(PetscCalloc1(build->inverse->npanels, &build->inverse->panel));
  PetscCall(GCATeamSetUp(&build->team, build->settings.source->serial ? 1 : settings->threads));
  PetscCall(PetscCalloc1((size_t)build->team.threads * (size_t)side->nodes, &build->taken));
  PetscCall(GCATeamRun(&build->team, build->inverse->npanels, BuildPanel, build));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the slots in the order in which the panels use them, and connects them to their owners. */
static PetscErrorCode Connect(GCAInverse *inverse, PetscLayout layout)
{
  PetscInt *slot_after, *unknown;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(layout->N, &slot_after, layout->N, &unknown));
  for (GCAPanel *panel = inverse->panel; panel < inverse->panel + inverse->npanels; panel++) {
    for (PetscInt *index = panel->index; index < panel->index + panel->count; index++) {
      if (!slot_after[*index]) {
        unknown[inverse->nslots] = *index;
        slot_after[*index]       = ++inverse->nslots;
      }
      *index = slot_after[*index] - 1;
    }
    inverse->width = PetscMax(inverse->width, GCAPanelWidth(panel));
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
  for (const GCAPanel *panel = inverse->panel; panel < inverse->panel + inverse->npanels; panel++) {
    info->groups += panel->nmembers > 0;
    info->pivoted_groups += panel->pivoted;
    info->singular_pivots += (PetscLogDouble)panel->singular;
    info->entries += (PetscLogDouble)(panel->nmembers * panel->count);
    info->bytes += (PetscLogDouble)(panel->bytes + sizeof(*panel));
  }
  inverse->entries = info->entries;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, info, sizeof(*info) / sizeof(info->bytes), MPI_DOUBLE, MPI_SUM, comm));
  info->levels = (PetscLogDouble)levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAInverseCreate(const GCASource *source, PetscLayout layout, const GCAInverseSettings *settings,
                                GCAInverse **inverse)
{
  Build build = {
    .settings = {source, settings->definiteness, settings->tolerance, GCA_SIMD_SELECT(settings->isa, GCASmall)}};
  PetscMPIInt rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(layout->comm, &rank));
  PetscCallMPI(MPI_Comm_size(layout->comm, &size));
  PetscCall(PetscNew(inverse));
  build.inverse             = *inverse;
  build.inverse->kernels    = build.settings.kernels;
  const PetscErrorCode ierr = GCAUntrapped(BuildPanels(&build, settings, rank, size));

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
static void MultiplyRows(const GCAInverse *inverse, const GCAPanel *panel, const GCAPanelRows *rows,
                         PetscBool transpose, const double x[], double y[])
{
  const PetscInt height = GCAPanelHeight(panel), width = GCAPanelWidth(panel);

  for (int p = 0; p < PARTS; p++) memset(y + p * inverse->width, 0, sizeof(*y) * (size_t)(transpose ? width : height));
  for (int r = 0; r < PARTS && rows->part[r]; r++)
    for (int p = 0; p < PARTS; p++)
      (transpose ? inverse->kernels->multiply_transpose
                 : inverse->kernels->multiply)(height, width, rows->part[r], r && p ? -rows->scale : rows->scale,
                                               x + p * inverse->width, y + (r ^ p) * inverse->width);
}

static void ApplyPanel(const GCAInverse *inverse, const GCAPanel *panel, GCAPart part, const PetscScalar in[],
                       PetscScalar out[])
{
  const PetscBool transpose = (PetscBool)(part == GCA_WHOLE_TRANSPOSE);
  double         *wide = inverse->scratch, *narrow = wide + PARTS * inverse->width;
  double         *first = part == GCA_RIGHT_HALF ? narrow : wide, *last = part == GCA_LEFT_HALF ? narrow : wide;
  const PetscInt  nin = first == wide ? panel->count : panel->nmembers,
                 nout = last == wide ? panel->count : panel->nmembers;

  for (int p = 0; p < PARTS; p++) {
    for (PetscInt j = 0; j < nin; j++) first[p * inverse->width + j] = ((const double *)(in + panel->index[j]))[p];
    for (PetscInt j = nin; j % GCA_SMALL_COLS; j++) first[p * inverse->width + j] = 0;
  }
  if (first == wide) MultiplyRows(inverse, panel, transpose ? &panel->right : &panel->left, PETSC_FALSE, wide, narrow);
  if (last == wide) MultiplyRows(inverse, panel, transpose ? &panel->left : &panel->right, PETSC_TRUE, narrow, wide);
  for (int p = 0; p < PARTS; p++)
    for (PetscInt j = 0; j < nout; j++) ((double *)(out + panel->index[j]))[p] += last[p * inverse->width + j];
}

static PetscErrorCode ApplyBatch(GCAInverse *inverse, GCAPart part, PetscInt count, const PetscScalar x[], size_t ldx,
                                 PetscScalar y[], size_t ldy)
{
  const size_t ld = (size_t)inverse->nslots;

  PetscFunctionBegin;
  if (count > inverse->capacity) {
    PetscCall(PetscFree(inverse->slot));
    PetscCall(PetscMalloc1(2 * ld * BATCH, &inverse->slot));
    inverse->capacity = BATCH;
  }
  PetscScalar *in = inverse->slot, *out = in + ld * count;

  for (PetscInt v = 0; v < count; v++) {
    PetscCall(PetscSFBcastBegin(inverse->owners, MPIU_SCALAR, x + v * ldx, in + v * ld, MPI_REPLACE));
    PetscCall(PetscArrayzero(out + v * ld, ld));
    PetscCall(PetscSFBcastEnd(inverse->owners, MPIU_SCALAR, x + v * ldx, in + v * ld, MPI_REPLACE));
  }
  for (PetscInt p = 0; p < inverse->npanels; p++)
    for (PetscInt v = 0; v < count && inverse->panel[p].nmembers; v++)
      ApplyPanel(inverse, &inverse->panel[p], part, in + v * ld, out + v * ld);
  for (PetscInt v = 0; v < count; v++) {
    PetscCall(PetscArrayzero(y + v * ldy, inverse->nrows));
    PetscCall(PetscSFReduceBegin(inverse->owners, MPIU_SCALAR, out + v * ld, y + v * ldy, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(inverse->owners, MPIU_SCALAR, out + v * ld, y + v * ldy, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAInverseApply(GCAInverse *inverse, GCAPart part, PetscInt count, const PetscScalar x[], PetscInt ldx,
                               PetscScalar y[], PetscInt ldy)
{
  PetscFunctionBegin;
  for (PetscInt v = 0; v < count; v += BATCH)
    PetscCall(ApplyBatch(inverse, part, PetscMin(BATCH, count - v), x + (size_t)v * (size_t)ldx, (size_t)ldx,
                         y + (size_t)v * (size_t)ldy, (size_t)ldy));
  PetscCall(PetscLogFlops((part == GCA_WHOLE || part == GCA_WHOLE_TRANSPOSE ? 4 : 2) * inverse->entries *
                          (PetscLogDouble)count));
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
  for (PetscInt p = 0; (*inverse)->panel && p < (*inverse)->npanels; p++)
    PetscCall(GCAThreadFree((*inverse)->panel[p].memory));
  PetscCall(PetscFree((*inverse)->panel));
  PetscCall(PetscSFDestroy(&(*inverse)->owners));
  PetscCall(PetscFree((*inverse)->slot));
  PetscCall(PetscFree((*inverse)->scratch));
  PetscCall(PetscFree(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
