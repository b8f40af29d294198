#include "conditions.h"

enum {
  NO_KIND = -1
};

typedef struct {
  Conditions *conditions;
  PetscInt   *number; /* of each label, rising */
  PetscInt    ncells;
  Condition   others;
} Reader;

/* The labels' names, as many as fit. */
static PetscErrorCode ListLabels(const Conditions *conditions, PetscBool only_without, char list[], size_t size)
{
  static const char more[] = ", ...";

  PetscFunctionBeginUser;
  list[0] = '\0';
  for (PetscInt l = 0; l < conditions->count; l++) {
    const Condition *label = &conditions->of_label[l];

    if (only_without && label->kind != NO_KIND) continue;
    const PetscBool fits = strlen(list) + strlen(", ") + strlen(label->name) + sizeof(more) <= size;

    if (list[0]) PetscCall(PetscStrlcat(list, fits ? ", " : more, size));
    if (!fits) break;
    PetscCall(PetscStrlcat(list, label->name, size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Give(Condition *condition, int kind, PetscReal amount)
{
  PetscFunctionBeginUser;
  PetscCheck(condition->kind == NO_KIND, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The label %s has two conditions. Give it one", condition->name);
  condition->kind   = kind;
  condition->amount = amount;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A name goes before a number, since a label's name may be another's number. */
static PetscErrorCode GiveByName(Reader *reader, const char option[], const char name[], int kind, PetscReal amount)
{
  Conditions *conditions = reader->conditions;
  PetscInt    found      = 0;
  char        list[512];
  char       *end;

  PetscFunctionBeginUser;
  for (PetscInt l = 0; l < conditions->count; l++) {
    if (strncmp(conditions->of_label[l].name, name, sizeof(conditions->of_label[l].name) - 1) != 0) continue;
    PetscCall(Give(&conditions->of_label[l], kind, amount));
    found++;
  }
  const long number = strtol(name, &end, 10);

  for (PetscInt l = 0; l < conditions->count && !found && !*end; l++) {
    if (reader->number[l] != number) continue;
    PetscCall(Give(&conditions->of_label[l], kind, amount));
    found++;
  }
  if (!found) PetscCall(ListLabels(conditions, PETSC_FALSE, list, sizeof(list)));
  PetscCheck(found, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s: the mesh has no label \"%s\". Its labels are %s",
             option, name, list);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadItem(Reader *reader, const char option[], int kind, char item[])
{
  char           *equals = strrchr(item, '=');
  char           *end    = NULL;
  const PetscReal amount = equals ? strtod(equals + 1, &end) : 0;

  PetscFunctionBeginUser;
  PetscCheck(equals && equals > item && end > equals + 1 && !*end && isfinite(amount), PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT, "%s takes LABEL=NUMBER, separated by commas, but got \"%s\"", option, item);
  *equals = '\0';
  if (!strcmp(item, reader->others.name)) PetscCall(Give(&reader->others, kind, amount));
  else PetscCall(GiveByName(reader, option, item, kind, amount));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc would keep only the last, and the labels of the others would pass for those that are not named. */
static PetscErrorCode RefuseRepetition(const char option[])
{
  int    argc;
  int    count = 0;
  char **argv;

  PetscFunctionBeginUser;
  PetscCall(PetscGetArgs(&argc, &argv));
  for (int i = 1; i < argc; i++) count += !strcmp(argv[i], option);
  PetscCheck(count < 2, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%s is given twice. Give it once, with its labels separated by commas", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOption(Reader *reader, const char option[], int kind)
{
  const char *text;
  char      **items;
  int         count;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(RefuseRepetition(option));
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(text, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs a list such as top=1,bottom=0", option);
  PetscCall(PetscStrToArray(text, ',', &count, &items));
  for (int i = 0; i < count; i++) PetscCall(ReadItem(reader, option, kind, items[i]));
  PetscCall(PetscStrToArrayDestroy(count, items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh's groups start with its labels. */
static PetscErrorCode FindLabels(Mat A, Reader *reader)
{
  Conditions *conditions = reader->conditions;
  PetscInt    ngroups;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &reader->ncells, NULL));
  PetscCall(MatGCAGetGroupCount(A, &ngroups));
  PetscCall(PetscMalloc2(ngroups, &conditions->of_label, reader->ncells, &conditions->place));
  PetscCall(PetscMalloc1(ngroups, &reader->number));
  for (conditions->count = 0; conditions->count < ngroups; conditions->count++) {
    const PetscInt l         = conditions->count;
    Condition     *condition = &conditions->of_label[l];
    const char    *name;
    PetscBool      is_volume;

    PetscCall(MatGCAGetGroup(A, l, &is_volume, &reader->number[l], &name, NULL, NULL));
    if (is_volume) break;
    *condition = (Condition){.kind = NO_KIND};
    if (name[0]) PetscCall(PetscStrncpy(condition->name, name, sizeof(condition->name)));
    else PetscCall(PetscSNPrintf(condition->name, sizeof(condition->name), "%" PetscInt_FMT, reader->number[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell with several labels goes to the one that was named, or else to its first. */
static PetscErrorCode PlaceCells(Mat A, const Reader *reader)
{
  const Condition *label = reader->conditions->of_label;
  const PetscInt   count = reader->conditions->count;
  PetscInt        *place = reader->conditions->place;
  const PetscInt  *first_label, *cells;
  PetscInt         ncells;

  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < reader->ncells; c++) place[c] = -1;
  for (PetscInt l = 0; l < count; l++) {
    if (label[l].kind == NO_KIND) continue;
    PetscCall(MatGCAGetGroup(A, l, NULL, NULL, NULL, &ncells, &cells));
    for (PetscInt k = 0; k < ncells; k++) {
      PetscCheck(place[cells[k]] < 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
                 "The labels %s and %s have cells in common, which get two conditions. Name only one of them",
                 label[place[cells[k]]].name, label[l].name);
      place[cells[k]] = l;
    }
  }
  PetscCall(MatGCAGetCellLabels(A, NULL, &first_label));
  for (PetscInt c = 0; c < reader->ncells; c++)
    if (place[c] < 0) PetscCall(PetscFindInt(first_label[c], count, reader->number, &place[c]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the labels whose cells all went to others. */
static PetscErrorCode DropEmptyLabels(const Reader *reader)
{
  Conditions *conditions = reader->conditions;
  PetscBool  *used;
  PetscInt   *moved_to;
  PetscInt    kept = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(conditions->count, &used, conditions->count, &moved_to));
  for (PetscInt c = 0; c < reader->ncells; c++) used[conditions->place[c]] = PETSC_TRUE;
  for (PetscInt l = 0; l < conditions->count; l++) {
    moved_to[l] = kept;
    if (used[l]) conditions->of_label[kept++] = conditions->of_label[l];
  }
  for (PetscInt c = 0; c < reader->ncells; c++) conditions->place[c] = moved_to[conditions->place[c]];
  conditions->count = kept;
  PetscCall(PetscFree2(used, moved_to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadConditions(Mat A, int nkinds, const char *const options[], Conditions *conditions)
{
  Reader reader = {.conditions = conditions, .others = {.name = "*", .kind = NO_KIND}};
  char   without[512];

  PetscFunctionBeginUser;
  PetscCall(FindLabels(A, &reader));
  for (int kind = 0; kind < nkinds; kind++) PetscCall(ReadOption(&reader, options[kind], kind));
  PetscCall(PlaceCells(A, &reader));
  PetscCall(PetscFree(reader.number));
  PetscCall(DropEmptyLabels(&reader));
  for (PetscInt l = 0; l < conditions->count; l++)
    if (conditions->of_label[l].kind == NO_KIND)
      PetscCall(Give(&conditions->of_label[l], reader.others.kind, reader.others.amount));
  PetscCall(ListLabels(conditions, PETSC_TRUE, without, sizeof(without)));
  PetscCheck(!without[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "These labels have no condition: %s. Name each in %s or %s, where * stands for all that are not named",
             without, options[0], options[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DestroyConditions(Conditions *conditions)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree2(conditions->of_label, conditions->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
