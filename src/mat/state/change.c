#include "mat/state/change.h"
#include "base/error.h"
#include "mat/state/undo.h"
#include <string.h>

static size_t BytesOfValue(const GCASetting *setting, const void *value)
{
  return setting->kind == GCA_SETTING_TEXT ? strlen(value) + 1 : setting->bytes;
}

static bool Differs(const GCASetting *setting, const void *field, const void *value)
{
  if (setting->kind == GCA_SETTING_TEXT) return strcmp(field, value) != 0;
  return memcmp(field, value, setting->bytes) != 0;
}

/* A new file or shape replaces the mesh, wherever that came from. */
static PetscErrorCode ChangeFileOrShape(Mat A, const GCASetting *setting, const void *value, void *field)
{
  const size_t bytes  = BytesOfValue(setting, value);
  GCAOrigin    origin = GCA_FROM_NOTHING;
  char         copy[PETSC_MAX_PATH_LEN]; /* since the value may lie in a field that the new origin clears */

  PetscFunctionBegin;
  if (setting->offset == GCA_SETTING_AT(input.file)) {
    if (*(const char *)value) origin = GCA_FROM_FILE;
  } else if (*(const MatGCAShape *)value != MAT_GCA_SHAPE_NONE) {
    origin = GCA_FROM_SHAPE;
  }
  memcpy(copy, value, bytes);
  PetscCall(GCAMatSetOrigin(A, origin));
  memcpy(field, copy, bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMayChange(Mat A, const Mat_GCA *gca, const GCASetting *setting)
{
  if (setting->step == GCA_STEP_NONE) return PETSC_SUCCESS;
  PetscCheck(gca->chain.origin != GCA_FROM_PARENT, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "%s() cannot change a %s: call it on each matrix that this one came from, and make it again",
             setting->setter, gca->chain.source_name);
  PetscCheck(!GCASumHasDerivedTerm(&gca->sum), GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
             "%s() cannot change a Dirichlet-to-Neumann map: call it on the matrix that the map was made from, and "
             "create the map again",
             setting->setter);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAMatChangeSetting(Mat A, const GCASetting *setting, const void *value, PetscBool from_option)
{
  const bool names_mesh =
    setting->offset == GCA_SETTING_AT(input.file) || setting->offset == GCA_SETTING_AT(input.shape);
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASettingCheck(GCAMatComm(A), setting, value, setting->may_decide && !from_option));

  char           *field          = (char *)&gca->settings + setting->offset;
  const bool      names_row_mesh = setting->offset == GCA_SETTING_AT(row_mesh);
  const PetscBool changed        = Differs(setting, field, value) || (names_row_mesh && gca->chain.row_mesh.given);

  if (changed || !from_option) PetscCall(CheckMayChange(A, gca, setting));
  if (changed && names_mesh) {
    PetscCall(ChangeFileOrShape(A, setting, value, field));
  } else if (changed) {
    PetscCheck(
      setting->step != GCA_STEP_READ || gca->chain.origin != GCA_FROM_SAVED, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE,
      "%s cannot change the mesh of a saved operator, or of a transposed one on two meshes: name the mesh file first",
      setting->option);
    memmove(field, value, BytesOfValue(setting, value));
  }
  if (changed && names_row_mesh) PetscCall(GCARowMeshClear(&gca->chain.row_mesh));
  if (setting->offset == GCA_SETTING_AT(threads)) PetscCall(GCASumSetThreads(&gca->sum, gca->settings.threads));
  if (setting->offset == GCA_SETTING_AT(rtol)) gca->settings.rtol_named = PETSC_TRUE;
  if (setting->step != GCA_STEP_NONE && (changed || !from_option)) PetscCall(GCAMatUndo(A, setting->step, changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSet(Mat A, size_t offset, const void *value)
{
  const GCASetting *setting = GCASettingFind(offset);
  Mat_GCA          *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  PetscCheck(value, GCAMatComm(A), PETSC_ERR_ARG_NULL, "%s() takes a string, not NULL", setting->setter);
  if (gca) PetscCall(GCAMatChangeSetting(A, setting, value, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These change how a process does its own work, and nothing that the processes do together. */
static PetscBool MayDiffer(const GCASetting *setting)
{
  return setting->offset == GCA_SETTING_AT(isa) || setting->offset == GCA_SETTING_AT(threads) ||
         setting->offset == GCA_SETTING_AT(monitor);
}

PetscErrorCode GCAMatCheckSameSettings(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));

  const GCAChain *chain        = &gca->chain;
  const int       has_picture  = gca->picture[0] != 0;
  const int       steps_left[] = {gca->stale,
                                  !chain->coarse,
                                  !chain->mesh,
                                  !chain->row_mesh.coarse,
                                  !chain->row_mesh.mesh,
                                  !chain->side[GCA_ROWS],
                                  !chain->side[GCA_COLS],
                                  !chain->source,
                                  !chain->core};
  const PetscInt  bs[]         = {PetscAbs(A->rmap->bs), PetscAbs(A->cmap->bs)};

  const GCANamedValue others[] = {
    {"-mat_gca_rtol", &gca->settings.rtol_named, sizeof(PetscBool)},
    {"-mat_gca_picture", &has_picture, sizeof(has_picture)},
    {"the origin of the mesh or the entries", &chain->origin, sizeof(chain->origin)},
    {"the c of the kernel function", &gca->settings.user.c, sizeof(PetscScalar)},
    {"the setters that were called since the last assembly", steps_left, sizeof(steps_left)},
    {"the block size", bs, sizeof(bs)},
  };
  GCANamedValue values[GCA_MAX_SETTINGS + PETSC_STATIC_ARRAY_LENGTH(others)];
  int           count = 0;

  for (const GCASetting *setting = GCASettingTable; setting < GCASettingTable + GCASettingCount; setting++) {
    const char *field = (const char *)&gca->settings + setting->offset;

    if (!MayDiffer(setting)) values[count++] = (GCANamedValue){setting->option, field, BytesOfValue(setting, field)};
  }
  for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(others); v++) values[count++] = others[v];
  PetscCall(GCACheckSameOnAll(GCAMatComm(A), count, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
