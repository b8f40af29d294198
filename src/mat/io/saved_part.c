#include "mat/io/saved_part.h"
#include "base/error.h"
#include "mat/io/saved_recipe.h"
#include "mat/io/saved_terms.h"
#include "mat/state/change.h"
#include "mat/state/undo.h"
#include "source/composite/terms.h"
#include "source/restrict.h"
#include <petsctime.h>
#include <string.h>

typedef enum {
  NAME,
  TEXT, /* any characters */
  CHOICE,
  FLAG,
  INTEGERS,
  REAL,
  SCALAR
} Kind;

typedef struct {
  size_t      offset, bytes;
  Kind        kind;
  const char *option; /* of a setting that GCAMatSet() checks, else NULL */
  PetscInt    since;  /* the first version of the format that has it, or 0 */
} Field;

#define MEMBER(member) .offset = offsetof(GCACore, member), .bytes = sizeof(((GCACore *)NULL)->member)

/* In the file's order, which has the settings with an option first. The instruction set, threads and monitor belong to
   the run that loads. */
static const Field fields[] = {
  {MEMBER(settings.kernel), NAME, "-mat_gca_kernel"},
  {MEMBER(settings.wavenumber), SCALAR, "-mat_gca_wavenumber"},
  {MEMBER(settings.mass), SCALAR, "-mat_gca_mass"},
  {MEMBER(settings.mu), REAL, "-mat_gca_mu"},
  {MEMBER(settings.nu), REAL, "-mat_gca_nu"},
  {MEMBER(settings.rtol), REAL, "-mat_gca_rtol"},
  {MEMBER(settings.delta), REAL, "-mat_gca_delta"},
  {MEMBER(settings.eta), REAL, "-mat_gca_eta"},
  {MEMBER(settings.aca_tol), REAL, "-mat_gca_aca_tol"},
  {MEMBER(settings.op), CHOICE, "-mat_gca_operator"},
  {MEMBER(settings.space[0]), CHOICE, "-mat_gca_row_space"},
  {MEMBER(settings.space[1]), CHOICE, "-mat_gca_col_space"},
  {MEMBER(settings.method), CHOICE, "-mat_gca_method"},
  {MEMBER(settings.refine), INTEGERS, "-mat_gca_refine"},
  {MEMBER(settings.quadrature), INTEGERS, "-mat_gca_quadrature"},
  {MEMBER(settings.order), INTEGERS, "-mat_gca_order"},
  {MEMBER(settings.leaf_size), INTEGERS, "-mat_gca_leaf_size"},
  {MEMBER(settings.recompress), FLAG, "-mat_gca_recompress"},
  {MEMBER(settings.stability), FLAG, "-mat_gca_stability"},
  {MEMBER(settings.side[0].labels), TEXT, "-mat_gca_row_labels", 3},
  {MEMBER(settings.side[0].region), INTEGERS, "-mat_gca_row_region", 3},
  {MEMBER(settings.side[0].rim), CHOICE, "-mat_gca_row_rim", 3},
  {MEMBER(settings.side[1].labels), TEXT, "-mat_gca_col_labels", 3},
  {MEMBER(settings.side[1].region), INTEGERS, "-mat_gca_col_region", 3},
  {MEMBER(settings.side[1].rim), CHOICE, "-mat_gca_col_rim", 3},
  {MEMBER(settings.rtol_named), FLAG, NULL},
  {MEMBER(settings.input.keep_orientation), FLAG, NULL, 3},
  {MEMBER(report.order), INTEGERS, NULL},
  {MEMBER(report.leaf_size), INTEGERS, NULL},
  {MEMBER(estimated), FLAG, NULL},
  {MEMBER(report.eta), REAL, NULL},
  {MEMBER(report.stability), REAL, NULL},
  {MEMBER(report.error_bound), REAL, NULL},
  {MEMBER(error[0]), REAL, NULL},
  {MEMBER(error[1]), REAL, NULL},
};
static const Field *const fields_end = fields + PETSC_STATIC_ARRAY_LENGTH(fields);

static size_t OffsetInSettings(const Field *field)
{
  return field->offset - offsetof(GCACore, settings);
}

static void PutField(GCAEncoder *out, const Field *field, const void *value)
{
  switch (field->kind) {
  case NAME:
  case TEXT:
    GCAPutBytes(out, strlen(value), value);
    break;
  case CHOICE:
    GCAPut32(out, *(const int *)value);
    break;
  case FLAG:
    GCAPut32(out, !!*(const PetscBool *)value);
    break;
  case INTEGERS:
    for (size_t i = 0; i < field->bytes / sizeof(PetscInt); i++) GCAPut32(out, ((const PetscInt *)value)[i]);
    break;
  case REAL:
    GCAPutReal(out, *(const PetscReal *)value);
    break;
  case SCALAR:
    GCAPutScalar(out, *(const PetscScalar *)value);
    break;
  }
}

static void GetText(GCADecoder *in, size_t capacity, char text[])
{
  size_t      length;
  const void *bytes = GCAGetBytes(in, &length);

  if (!GCAExpect(in, length < capacity && !memchr(bytes, 0, length))) return;
  memcpy(text, bytes, length);
  text[length] = 0;
}

static void GetField(GCADecoder *in, const Field *field, void *value)
{
  switch (field->kind) {
  case NAME:
    GCAGetName(in, field->bytes, value);
    break;
  case TEXT:
    GetText(in, field->bytes, value);
    break;
  case CHOICE:
    *(int *)value = (int)GCAGet32(in, PETSC_DECIDE, INT32_MAX);
    break;
  case FLAG:
    *(PetscBool *)value = GCAGetFlag(in);
    break;
  case INTEGERS:
    for (size_t i = 0; i < field->bytes / sizeof(PetscInt); i++)
      ((PetscInt *)value)[i] = GCAGet32(in, PETSC_DECIDE, INT32_MAX);
    break;
  case REAL:
    *(PetscReal *)value = GCAGetReal(in);
    break;
  case SCALAR:
    *(PetscScalar *)value = GCAGetScalar(in);
    break;
  }
}

typedef struct {
  const GCASavedPart *part;
  PetscInt            nmeshes;
  unsigned char      *mesh[2];
  size_t              bytes[2];
} Packed;

static void PutPart(GCAEncoder *out, const void *ctx)
{
  const Packed *packed = ctx;

  GCAFrameBegin(out);
  GCAPut32(out, packed->part->has_operator);
  for (const Field *field = fields; field < fields_end; field++)
    PutField(out, field, (const char *)&packed->part->core + field->offset);
  GCAPut32(out, packed->nmeshes);
  for (PetscInt m = 0; m < packed->nmeshes; m++) GCAPutBytes(out, packed->bytes[m], packed->mesh[m]);
  if (!packed->nmeshes) GCAPutStandIn(out, packed->part->core.source);
  GCAFrameEnd(out);
}

static PetscErrorCode PackMeshes(Packed *packed)
{
  const GCAMesh *mesh[] = {packed->part->core.mesh, packed->part->coarse};

  PetscFunctionBegin;
  for (PetscInt m = 0; m < 2 && mesh[m]; m++) {
    PetscCall(GCAMeshPack(mesh[m], &packed->mesh[m], &packed->bytes[m]));
    packed->nmeshes++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedPartWrite(GCAArchive *archive, const GCASavedPart *part)
{
  Packed         packed = {.part = part};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAAgreeOnError(archive->comm, archive->process == 0 ? PackMeshes(&packed) : PETSC_SUCCESS);
  if (!ierr) ierr = GCAArchiveWrite(archive, 0, PutPart, &packed);
  for (int m = 0; m < 2; m++) PetscCall(PetscFree(packed.mesh[m]));
  PetscCall(ierr);
  if (part->core.mesh) PetscCall(GCASavedSidesWrite(archive, &part->core, part->row_coarse));
  else PetscCall(GCASavedRecipeWrite(archive, &part->core));
  if (!part->core.mesh) PetscCall(GCASavedTermsWrite(archive, &part->core));
  if (part->has_operator) PetscCall(GCAOperatorSave(archive, part->core.op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPart(GCADecoder *in, void *ctx)
{
  GCASavedPart *part = ctx;
  PetscInt      nmeshes;

  PetscFunctionBegin;
  part->has_operator = GCAGetFlag(in);
  for (const Field *field = fields; field < fields_end; field++)
    if (field->since <= part->version) GetField(in, field, (char *)&part->core + field->offset);
  nmeshes = GCAGet32(in, 0, 2);
  if (!nmeshes) PetscCall(GCAGetStandIn(in, &part->core.source));
  else GCAExpect(in, (nmeshes == 2) == (part->core.settings.refine > 0));
  for (PetscInt m = 0; m < nmeshes; m++) {
    size_t      size;
    const void *bytes = GCAGetBytes(in, &size);

    if (!in->damaged) PetscCall(GCAMeshUnpack(bytes, size, m ? &part->coarse : &part->core.mesh));
  }
  if (part->coarse) GCAExpect(in, part->coarse->dim == part->core.mesh->dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A source that was made again leaves A as the potential or the submatrix was built. */
static void AdoptRecipe(const GCARecipe *recipe, GCAChain *chain)
{
  const PetscBool submatrix = (PetscBool)(GCASourceGetWhole(chain->source, NULL) != chain->source);

  chain->recipe      = *recipe;
  chain->origin      = submatrix ? GCA_FROM_PARENT : GCA_FROM_SOURCE;
  chain->source_name = submatrix ? "submatrix" : GCARecipePotentialName(recipe);
}

/* The part loses its meshes to A, or shares its source. An entry function that A was given takes the place of a
   stand-in. */
static PetscErrorCode Adopt(GCASavedPart *part, Mat A)
{
  Mat_GCA    *gca;
  const char *name = "loaded matrix without a mesh";

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));

  const bool saved_without_origin = part->core.source && !part->core.recipe.mesh;
  const bool has_entry_function   = gca->chain.origin == GCA_FROM_SOURCE && !gca->chain.recipe.mesh;

  if (saved_without_origin && has_entry_function && GCAStandInFits(part->core.source, gca->chain.source)) {
    PetscCall(GCASourceDestroy(&part->core.source));
    part->core.source = GCASourceShare(gca->chain.source);
    name              = gca->chain.source_name;
  }
  PetscCall(GCAMatSetOrigin(A, GCA_FROM_NOTHING));
  PetscCall(MatGCASetRowMeshFile(A, ""));
  for (const Field *field = fields; field < fields_end && field->option; field++)
    PetscCall(GCAMatSet(A, OffsetInSettings(field), (char *)&part->core + field->offset));
  gca->settings.rtol_named = part->core.settings.rtol_named;
  if (part->core.source) PetscCall(GCAMatSetSource(A, GCASourceShare(part->core.source), name));
  else {
    if (!part->coarse) {
      part->coarse = part->core.mesh;
      part->coarse->references++;
    }
    gca->chain      = (GCAChain){.origin = GCA_FROM_SAVED, .coarse = part->coarse, .mesh = part->core.mesh};
    part->core.mesh = NULL;
    part->coarse    = NULL;
    PetscCall(GCAChainCreateWaveWarning(&gca->chain));
    /* On a mesh with junctions it also decides the normals of sides that are chosen later. */
    if (!gca->chain.mesh->findings.manifold)
      gca->settings.input.keep_orientation = part->core.settings.input.keep_orientation;
    PetscCall(GCASavedSidesAdopt(GCAMatComm(A), &part->sides, &gca->chain));
  }
  if (part->core.recipe.mesh) AdoptRecipe(&part->core.recipe, &gca->chain);
  if (part->core.source && GCASourceIsComposed(part->core.source)) {
    gca->chain.origin      = GCA_FROM_PARENT;
    gca->chain.source_name = "loaded block system or product";
  }
  PetscUseTypeMethod(A, setup);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every process has read the meshes for itself. */
static PetscErrorCode MergeMeshes(MPI_Comm comm, const GCASavedPart *part)
{
  const GCARowMesh *rows = &part->sides.row_mesh;
  GCAMesh *const mesh[] = {part->core.mesh, part->coarse, rows->mesh, rows->coarse != rows->mesh ? rows->coarse : NULL};
  GCACohort     *cohort;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(GCACohortCreate(comm, &cohort));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(mesh) && !ierr; m++) ierr = GCAMeshMerge(cohort, mesh[m]);
  PetscCall(GCACohortFinish(comm, &cohort, ierr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(GCAArchive *archive, const PetscInt size[2], Mat A, GCASavedPart *part)
{
  Mat_GCA       *gca;
  GCACore       *core;
  PetscLogDouble start, end;

  PetscFunctionBegin;
  PetscCall(PetscTime(&start));
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAArchiveRead(archive, "the settings and the mesh", GetPart, part));
  if (part->core.mesh && archive->version >= 3) PetscCall(GCASavedSidesRead(archive, &part->core, &part->sides));
  PetscCall(MergeMeshes(archive->comm, part));
  if (!part->core.mesh && archive->version >= 2) PetscCall(GCASavedRecipeRead(archive, &gca->settings, &part->core));
  if (!part->core.mesh && archive->version >= 3) PetscCall(GCASavedTermsRead(archive, &gca->settings, &part->core));
  PetscCall(Adopt(part, A));
  PetscCall(GCAArchiveCheck(archive, A->rmap->N == size[GCA_ROWS] && A->cmap->N == size[GCA_COLS], "its sizes"));
  if (!part->has_operator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAChainCreateCore(&gca->chain, &gca->settings));
  core                 = gca->chain.core;
  const PetscBool real = (PetscBool)(core->source->traits.real == PETSC_BOOL3_TRUE);

  PetscCall(GCAOperatorLoad(archive, GCASettingsIsa(&gca->settings), size, real, &core->op));
  core->report    = part->core.report;
  core->estimated = part->core.estimated;
  PetscCall(PetscArraycpy(core->error, part->core.error, 2));
  PetscCall(PetscTime(&end));
  core->seconds = end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedPartRead(GCAArchive *archive, const PetscInt size[2], Mat A)
{
  GCASavedPart   part = {.core.settings = GCASettingsDefaults(), .version = archive->version};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Read(archive, size, A, &part);
  PetscCall(GCAMeshDestroy(&part.core.mesh));
  PetscCall(GCAMeshDestroy(&part.coarse));
  PetscCall(GCASavedSidesClear(&part.sides));
  PetscCall(GCASourceDestroy(&part.core.source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAWarnOfIgnoredOptions(Mat A, const GCASettings *before, const GCASettings *loaded)
{
  GCASettings both[] = {*before, *loaded};

  PetscFunctionBegin;
  for (GCASettings *settings = both; settings < both + 2; settings++)
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) settings->space[side] = GCASettingsSpace(settings, side);
  for (const Field *field = fields; field < fields_end && field->option; field++) {
    const char *a          = (const char *)&both[0] + OffsetInSettings(field);
    const char *b          = (const char *)&both[1] + OffsetInSettings(field);
    const int   difference = field->kind == NAME || field->kind == TEXT ? strcmp(a, b) : memcmp(a, b, field->bytes);
    PetscBool   given;

    if (difference == 0) continue;
    PetscCall(PetscOptionsHasName(((PetscObject)A)->options, ((PetscObject)A)->prefix, field->option, &given));
    if (given)
      PetscCall(
        GCAWarn(GCAMatComm(A), "%s is ignored: a saved operator is loaded with its own settings.", field->option));
  }
  if (before->row_mesh[0])
    PetscCall(GCAWarn(GCAMatComm(A), "-mat_gca_row_mesh is ignored: a saved operator is loaded with its own meshes."));
  PetscFunctionReturn(PETSC_SUCCESS);
}
