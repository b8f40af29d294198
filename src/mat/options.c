#include "mat/options.h"
#include "base/error.h"
#include "mat/io/picture.h"
#include "mat/state/change.h"
#include "mat/state/state.h"
#include <string.h>

/* PETSc's own check leaks its message. */
static PetscErrorCode CheckChoice(MPI_Comm comm, const GCASetting *setting, const char text[])
{
  char      list[128] = "";
  PetscInt  choice;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscEListFind(GCASettingCountChoices(setting), *setting->choices, text, &choice, &found));
  for (int c = 0; c < GCASettingCountChoices(setting); c++) {
    PetscCall(PetscStrlcat(list, c ? ", " : "", sizeof(list)));
    PetscCall(PetscStrlcat(list, (*setting->choices)[c], sizeof(list)));
  }
  PetscCheck(found, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s cannot be \"%s\": choose one of %s", setting->option, text,
             list);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* text is the option's value, or NULL if it is not given. */
static PetscErrorCode ReadChoice(MPI_Comm comm, GCAOptionItems PetscOptionsObject, const GCASetting *setting,
                                 const char text[], GCASettings *settings)
{
  const char *const *names  = *setting->choices;
  int               *field  = (int *)((char *)settings + setting->offset);
  PetscInt           choice = *field;

  PetscFunctionBegin;
  if (text) PetscCall(CheckChoice(comm, setting, text));
  /* -help shows what the default space stands for. */
  if (setting->offset == GCA_SETTING_AT(space[GCA_ROWS])) choice = GCASettingsSpace(settings, GCA_ROWS);
  if (setting->offset == GCA_SETTING_AT(space[GCA_COLS])) choice = GCASettingsSpace(settings, GCA_COLS);
  PetscCall(PetscOptionsEList(setting->option, setting->help, setting->setter, names, GCASettingCountChoices(setting),
                              names[choice], &choice, NULL));
  if (text) *field = (int)choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOrders(MPI_Comm comm, GCAOptionItems PetscOptionsObject, const GCASetting *setting,
                                 PetscBool given, PetscInt field[2])
{
  PetscInt orders[3] = {field[0], field[1]}; /* with room to notice one too many */
  PetscInt count     = given ? 3 : 2;

  PetscFunctionBegin;
  PetscCall(PetscOptionsIntArray(setting->option, setting->help, setting->setter, orders, &count, NULL));
  PetscCheck(!given || count == 2, comm, PETSC_ERR_ARG_WRONG, "%s takes two orders, such as 3,5", setting->option);
  memcpy(field, orders, setting->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOpenFlag(GCAOptionItems PetscOptionsObject, const GCASetting *setting, int *field)
{
  PetscBool value = *field ? PETSC_TRUE : PETSC_FALSE;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool(setting->option, setting->help, setting->setter, value, &value, &given));
  if (given) *field = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadScalar(GCAOptionItems PetscOptionsObject, const GCASetting *setting, PetscScalar *field)
{
  PetscFunctionBegin;
  /* A complex PETSc leaves scalars out of -help. */
  if (PetscDefined(USE_COMPLEX)) {
    char shown[64], ignored[64];

    (void)snprintf(shown, sizeof(shown), "%g%+gi", (double)PetscRealPart(*field), (double)PetscImaginaryPart(*field));
    PetscCall(
      PetscOptionsString(setting->option, setting->help, setting->setter, shown, ignored, sizeof(ignored), NULL));
  }
  PetscCall(PetscOptionsScalar(setting->option, setting->help, setting->setter, *field, field, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the setting under -help, and overwrites its field if the option is given. */
static PetscErrorCode ReadOption(Mat A, GCAOptionItems PetscOptionsObject, const GCASetting *setting,
                                 GCASettings *settings, PetscBool *given)
{
  const char *option  = setting->option;
  void       *field   = (char *)settings + setting->offset;
  const bool  is_flag = setting->kind == GCA_SETTING_FLAG || setting->kind == GCA_SETTING_OPEN_FLAG;
  const char *text;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(((PetscObject)A)->options, ((PetscObject)A)->prefix, option, &text, given));
  PetscCheck(!*given || is_flag || (text && text[0]), GCAMatComm(A), PETSC_ERR_ARG_WRONG, "%s needs a value", option);
  switch (setting->kind) {
  case GCA_SETTING_TEXT:
    PetscCall(PetscOptionsString(option, setting->help, setting->setter, field, field, setting->bytes, NULL));
    break;
  case GCA_SETTING_CHOICE:
    PetscCall(ReadChoice(GCAMatComm(A), PetscOptionsObject, setting, *given ? text : NULL, settings));
    break;
  case GCA_SETTING_FLAG:
    PetscCall(PetscOptionsBool(option, setting->help, setting->setter, *(PetscBool *)field, field, NULL));
    break;
  case GCA_SETTING_OPEN_FLAG:
    PetscCall(ReadOpenFlag(PetscOptionsObject, setting, field));
    break;
  case GCA_SETTING_INTEGER:
    PetscCall(PetscOptionsInt(option, setting->help, setting->setter, *(PetscInt *)field, field, NULL));
    break;
  case GCA_SETTING_ORDERS:
    PetscCall(ReadOrders(GCAMatComm(A), PetscOptionsObject, setting, *given, field));
    break;
  case GCA_SETTING_REAL:
    PetscCall(PetscOptionsReal(option, setting->help, setting->setter, *(PetscReal *)field, field, NULL));
    break;
  case GCA_SETTING_SCALAR:
    PetscCall(ReadScalar(PetscOptionsObject, setting, field));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own message for a value that it cannot parse does not name the option. */
static PetscErrorCode ReadOrExplain(Mat A, GCAOptionItems PetscOptionsObject, const GCASetting *setting,
                                    GCASettings *settings, PetscBool *given)
{
  PetscErrorCode ierr;
  char          *message;
  char           reason[512];

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  ierr = ReadOption(A, PetscOptionsObject, setting, settings, given);
  PetscCall(PetscPopErrorHandler());
  if (!ierr) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscErrorMessage(ierr, NULL, (void *)&message));
  PetscCall(PetscStrncpy(reason, message, sizeof(reason)));
  if (strstr(reason, setting->option + 1)) SETERRQ(GCAMatComm(A), ierr, "%s", reason);
  SETERRQ(GCAMatComm(A), ierr, "Bad value of %s: %s", setting->option, reason);
}

/* Options for a mesh and its operator are meant for another matrix if this one has a source of its own. */
static bool Applies(const GCASetting *setting, const GCAChain *chain)
{
  return chain->origin != GCA_FROM_SOURCE || setting->step > GCA_STEP_SOURCE || setting->offset == GCA_SETTING_AT(isa);
}

static PetscErrorCode ReadOptions(Mat A, GCAOptionItems PetscOptionsObject)
{
  const ptrdiff_t file                    = GCASettingFind(GCA_SETTING_AT(input.file)) - GCASettingTable;
  const ptrdiff_t shape                   = GCASettingFind(GCA_SETTING_AT(input.shape)) - GCASettingTable;
  PetscBool       given[GCA_MAX_SETTINGS] = {PETSC_FALSE};
  Mat_GCA        *gca;
  GCASettings     read;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (gca->chain.origin == GCA_FROM_PARENT || GCASumHasDerivedTerm(&gca->sum)) PetscFunctionReturn(PETSC_SUCCESS);
  read = gca->settings;
  PetscOptionsHeadBegin(PetscOptionsObject, "Green cross approximation (gca) options");
  for (int s = 0; s < GCASettingCount; s++) {
    const GCASetting *setting = &GCASettingTable[s];

    if (Applies(setting, &gca->chain)) PetscCall(ReadOrExplain(A, PetscOptionsObject, setting, &read, &given[s]));
  }
  PetscCheck(!given[file] || !given[shape], GCAMatComm(A), PETSC_ERR_ARG_INCOMP,
             "Give either -mat_gca_mesh or -mat_gca_shape, not both");
  for (int s = 0; s < GCASettingCount; s++) {
    const GCASetting *setting = &GCASettingTable[s];

    if (given[s]) PetscCall(GCAMatChangeSetting(A, setting, (char *)&read + setting->offset, PETSC_TRUE));
  }
  PetscCall(GCAMatReadPictureOption(A, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSetFromOptions(Mat A, GCAOptionItems PetscOptionsObject)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = GCAAgreeOnError(GCAMatComm(A), ReadOptions(A, PetscOptionsObject));
  /* On an error MatSetFromOptions() returns at once, without freeing what it began. */
  if (ierr) PetscCall(PetscOptionsEnd_Private(PetscOptionsObject));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
