#include "mat/io/saved_recipe.h"
#include "base/error.h"
#include "form/forms.h"
#include "form/potential.h"
#include "source/far_field/far_field.h"
#include "source/galerkin/galerkin.h"
#include "source/restrict.h"
#include "space/types.h"
#include <petscbt.h>
#include <string.h>

enum {
  FAR_FIELD = 256 /* is added to the number of a potential */
};

typedef struct {
  const GCACore *core;
  unsigned char *mesh[2]; /* packed, by GCASide; the rows' is NULL unless they have their own */
  size_t         bytes[2];
} Writer;

static void PutProblem(GCAEncoder *out, const GCAProblem *problem)
{
  GCAPutBytes(out, strlen(problem->kernel), problem->kernel);
  GCAPutScalar(out, problem->parameters.wavenumber);
  GCAPutScalar(out, problem->mass);
  GCAPutReal(out, problem->parameters.mu);
  GCAPutReal(out, problem->parameters.nu);
  GCAPut32(out, GCAFormNumber(problem->form));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) GCAPut32(out, GCASpaceTypeNumber(problem->space[side]));
  GCAPut32(out, problem->regular_order);
  GCAPut32(out, problem->singular_order);
}

/* The scales are saved since finding them takes a sample of every row. */
static void PutPoints(GCAEncoder *out, const GCASource *potential, PetscBool far)
{
  const GCASourceSide *rows = &potential->side[GCA_ROWS];

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    GCAPut32(out, potential->side[side].nodes);
    GCAPutArray(out, potential->side[side].nodes, sizeof(PetscReal), potential->side[side].scale);
  }
  for (PetscInt i = 0; i < rows->nodes; i++)
    GCAPutArray(out, potential->dim, sizeof(PetscReal), far ? GCAFarFieldDirection(potential, i) : rows->box[i].lo);
}

static void PutRecipe(GCAEncoder *out, const void *ctx)
{
  const Writer    *writer = ctx;
  const GCARecipe *recipe = &writer->core->recipe;
  const GCASource *source = writer->core->source;
  const PetscInt  *index[2];
  const GCASource *whole = GCASourceGetWhole(source, index);

  GCAFrameBegin(out);
  GCAPut32(out, recipe->mesh != NULL);
  if (recipe->mesh) {
    PutProblem(out, &recipe->problem);
    GCAPutBytes(out, writer->bytes[GCA_COLS], writer->mesh[GCA_COLS]);
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) GCAPut32(out, recipe->problem.drops_rim[side]);
    GCAPut32(out, recipe->problem.row_mesh != NULL);
    if (recipe->problem.row_mesh) GCAPutBytes(out, writer->bytes[GCA_ROWS], writer->mesh[GCA_ROWS]);
    GCAPut32(out, recipe->is_potential ? (PetscInt)recipe->potential + (recipe->is_far_field ? FAR_FIELD : 0) : -1);
    if (recipe->is_potential) PutPoints(out, whole, recipe->is_far_field);
    GCAPut32(out, whole != source);
    for (GCASide side = GCA_ROWS; side <= GCA_COLS && whole != source; side++)
      for (PetscInt i = 0; i < GCASourceSize(source, side); i++) GCAPut32(out, index[side][i]);
  }
  GCAFrameEnd(out);
}

PetscErrorCode GCASavedRecipeWrite(GCAArchive *archive, const GCACore *core)
{
  Writer         writer = {.core = core};
  const GCAMesh *mesh[] = {[GCA_ROWS] = core->recipe.problem.row_mesh, [GCA_COLS] = core->recipe.mesh};
  PetscErrorCode ierr   = PETSC_SUCCESS;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && archive->process == 0 && !ierr; side++)
    if (mesh[side]) ierr = GCAMeshPack(mesh[side], &writer.mesh[side], &writer.bytes[side]);
  ierr = GCAAgreeOnError(archive->comm, ierr);
  if (!ierr) ierr = GCAArchiveWrite(archive, 0, PutRecipe, &writer);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PetscFree(writer.mesh[side]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Owns all that it points to, but the stand-in. */
typedef struct {
  const GCASource *stand_in;
  PetscInt         version; /* of the format */
  GCARecipe        recipe;
  PetscInt         nodes[2]; /* of the whole potential */
  PetscReal       *scale[2], *points;
  PetscBool        restricted;
  PetscInt        *index[2];
  GCASource       *whole, *source;
} Reader;

static void GetProblem(GCADecoder *in, GCAProblem *problem)
{
  GCAKernelParameters *parameters = &problem->parameters;

  GCAGetName(in, sizeof(problem->kernel), problem->kernel);
  parameters->wavenumber = GCAGetScalar(in);
  problem->mass          = GCAGetScalar(in);
  parameters->mu         = GCAGetPositive(in);
  parameters->nu         = GCAGetReal(in);
  GCAExpect(in, !PetscIsInfOrNanScalar(parameters->wavenumber) && !PetscIsInfOrNanScalar(problem->mass) &&
                  isfinite(parameters->nu));
  problem->form = GCAFormAt(GCAGet32(in, 0, GCAFormCount() - 1));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    problem->space[side] = GCASpaceTypeAt(GCAGet32(in, 0, GCASpaceTypeCount() - 1));
  problem->regular_order  = GCAGet32(in, 0, INT32_MAX);
  problem->singular_order = GCAGet32(in, 0, INT32_MAX);
}

static PetscErrorCode GetSides(GCADecoder *in, GCAProblem *problem)
{
  const void *mesh;
  size_t      bytes;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) problem->drops_rim[side] = GCAGetFlag(in);
  if (!GCAGetFlag(in)) PetscFunctionReturn(PETSC_SUCCESS);
  mesh = GCAGetBytes(in, &bytes);
  if (!in->damaged) PetscCall(GCAMeshUnpack(mesh, bytes, &problem->row_mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPoints(GCADecoder *in, Reader *reader)
{
  size_t count;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    reader->nodes[side] = GCAGet32(in, 1, INT32_MAX);
    if (!GCAExpectRoom(in, reader->nodes[side], sizeof(PetscReal))) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscMalloc1(reader->nodes[side], &reader->scale[side]));
    for (PetscInt i = 0; i < reader->nodes[side]; i++) reader->scale[side][i] = GCAGetPositive(in);
  }
  count = (size_t)reader->nodes[GCA_ROWS] * (size_t)reader->recipe.mesh->dim;
  if (!GCAExpectRoom(in, count, sizeof(PetscReal))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &reader->points));
  for (size_t k = 0; k < count; k++) {
    reader->points[k] = GCAGetReal(in);
    GCAExpect(in, isfinite(reader->points[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetIndices(GCADecoder *in, PetscInt count, PetscInt *index[])
{
  PetscFunctionBegin;
  if (!GCAExpectRoom(in, count, sizeof(int32_t))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, index));
  for (PetscInt i = 0; i < count; i++) (*index)[i] = GCAGet32(in, 0, INT32_MAX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWhole(GCADecoder *in, Reader *reader)
{
  const GCARecipe *recipe = &reader->recipe;

  PetscFunctionBegin;
  if (!recipe->is_potential)
    PetscFunctionReturn(GCASourceCreateGalerkin(&recipe->problem, recipe->mesh, &reader->whole));
  PetscCall(GCAProblemCheckResolved(&recipe->problem, recipe->mesh));
  PetscCall(GCARecipeCreatePotential(PETSC_COMM_SELF, recipe, reader->nodes[GCA_ROWS], reader->points, &reader->whole));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    GCASourceSide *made = &reader->whole->side[side];

    if (!GCAExpect(in, made->nodes == reader->nodes[side])) break;
    PetscCall(PetscArraycpy(made->scale, reader->scale[side], made->nodes));
  }
  reader->whole->promise = GCA_PROMISE_ROWWISE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What GCASourceRestrict() relies on: indices of the whole, none twice, and whole nodes if the block size is kept. */
static PetscErrorCode ExpectSelection(GCADecoder *in, const Reader *reader, GCASide side)
{
  const PetscInt  size  = GCASourceSize(reader->whole, side);
  const PetscInt  bs    = reader->stand_in->side[side].bs;
  const PetscInt *index = reader->index[side];
  PetscBT         seen;

  PetscFunctionBegin;
  GCAExpect(in, bs == 1 || bs == reader->whole->side[side].bs);
  PetscCall(PetscBTCreate(size, &seen));
  for (PetscInt i = 0; i < GCASourceSize(reader->stand_in, side) && !in->damaged; i++) {
    const PetscInt component   = i % bs;
    const bool     in_its_node = index[i] % bs == component && index[i] / bs == index[i - component] / bs;

    GCAExpect(in, index[i] < size && in_its_node && !PetscBTLookupSet(seen, index[i]));
  }
  PetscCall(PetscBTDestroy(&seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSource(GCADecoder *in, Reader *reader)
{
  const GCASource *stand_in = reader->stand_in;
  const PetscInt   count[2] = {GCASourceSize(stand_in, GCA_ROWS), GCASourceSize(stand_in, GCA_COLS)};
  const PetscInt   bs[2]    = {stand_in->side[GCA_ROWS].bs, stand_in->side[GCA_COLS].bs};

  PetscFunctionBegin;
  PetscCall(CreateWhole(in, reader));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && reader->restricted; side++)
    PetscCall(ExpectSelection(in, reader, side));
  if (in->damaged) PetscFunctionReturn(PETSC_SUCCESS);
  if (reader->restricted)
    PetscCall(GCASourceRestrict(reader->whole, count, (const PetscInt *const *)reader->index, bs, &reader->source));
  else reader->source = GCASourceShare(reader->whole);
  GCAExpect(in, GCAStandInMatches(stand_in, reader->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRecipe(GCADecoder *in, void *ctx)
{
  Reader     *reader = ctx;
  GCARecipe  *recipe = &reader->recipe;
  const void *mesh;
  size_t      bytes;
  PetscInt    potential;

  PetscFunctionBegin;
  if (!GCAGetFlag(in)) PetscFunctionReturn(PETSC_SUCCESS);
  GetProblem(in, &recipe->problem);
  mesh = GCAGetBytes(in, &bytes);
  if (in->damaged) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMeshUnpack(mesh, bytes, &recipe->mesh));
  if (reader->version >= 3) PetscCall(GetSides(in, &recipe->problem));
  potential = GCAGet32(in, -1, 2 * FAR_FIELD - 1);
  if (!GCAExpect(in, potential % FAR_FIELD < GCAPotentialFormCount())) PetscFunctionReturn(PETSC_SUCCESS);
  recipe->is_far_field = (PetscBool)(potential >= FAR_FIELD);
  recipe->is_potential = (PetscBool)(potential >= 0);
  recipe->potential    = (MatGCAPotential)(PetscMax(potential, 0) % FAR_FIELD);
  GCAExpect(in, !recipe->is_potential || !recipe->problem.row_mesh);
  if (recipe->is_potential) PetscCall(GetPoints(in, reader));
  reader->restricted = GCAGetFlag(in);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && reader->restricted; side++)
    PetscCall(GetIndices(in, GCASourceSize(reader->stand_in, side), &reader->index[side]));
  if (!GCAExpect(in, (recipe->is_potential || reader->restricted) && recipe->mesh->dim == reader->stand_in->dim))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!GCAProblemHasUserKernel(&recipe->problem) || recipe->problem.parameters.user.function)
    PetscCall(CreateSource(in, reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedRecipeRead(GCAArchive *archive, const GCASettings *settings, GCACore *core)
{
  Reader         reader = {.stand_in       = core->source,
                           .version        = archive->version,
                           .recipe.problem = {.parameters.user = settings->user, .isa = GCASettingsIsa(settings)}};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAArchiveRead(archive, "the origin of its entries", GetRecipe, &reader);
  if (!ierr && reader.source) {
    PetscCall(GCASourceDestroy(&core->source));
    core->source = GCASourceShare(reader.source);
    core->recipe = reader.recipe;
  }
  PetscCall(GCASourceDestroy(&reader.source));
  PetscCall(GCASourceDestroy(&reader.whole));
  PetscCall(GCAMeshDestroy(&reader.recipe.mesh));
  PetscCall(GCAMeshDestroy(&reader.recipe.problem.row_mesh));
  PetscCall(PetscFree(reader.points));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(PetscFree(reader.scale[side]));
    PetscCall(PetscFree(reader.index[side]));
  }
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
