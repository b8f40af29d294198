/* Physical groups and solids: their names, and the selection of cells by number or name. */
#include "base/utf8.h"
#include "mesh/aliases.h"
#include "mesh/draft/draft.h"
#include <petsc/private/hashseti.h>

PetscErrorCode GCADraftAddName(GCADraft *draft, int dim, int32_t number, const char text[], size_t length)
{
  char *name;

  PetscFunctionBegin;
  PetscCall(GCAListReserve(&draft->names, 1));
  PetscCall(GCAUtf8Clean(text, length, &name));
  GCAListAppend(&draft->names, (GCADraftName){dim, number, name, PETSC_FALSE});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftAddLabelSet(GCADraft *draft, size_t count, const int32_t numbers[], int32_t *label)
{
  PetscFunctionBegin;
  *label = count ? numbers[0] : 0;
  if (count < 2 && *label >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(draft->label_sets.count + count < GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "%s: too many labels", draft->source);
  *label = -1 - (int32_t)draft->label_sets.count;
  GCAListAppend(&draft->label_sets, (int32_t)count);
  for (size_t i = 0; i < count; i++) GCAListAppend(&draft->label_sets, numbers[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  GCADraft  *draft;
  int        dim;
  size_t     count;           /* of elements */
  PetscHSetI present, chosen; /* label numbers */
  char      *text;
  PetscBool  lenient; /* a word may name nothing */
} Selection;

static GCADraftCells *Cells(const Selection *s)
{
  return s->dim == 1 ? &s->draft->segments : &s->draft->triangles;
}

static int32_t *LabelOf(const Selection *s, size_t i)
{
  return s->dim == 3 ? &s->draft->volumes.item[i].label : &Cells(s)->item[i].label;
}

int32_t GCADraftLabelNumbers(const GCADraft *draft, const int32_t *label, const int32_t **numbers)
{
  *numbers = label;
  if (*label >= 0) return 1;
  const int32_t *set = &draft->label_sets.item[-1 - *label]; /* a count, and so many numbers */

  *numbers = set + 1;
  return set[0];
}

static PetscErrorCode FindPresent(Selection *s)
{
  for (size_t i = 0; i < s->count; i++) {
    if (i && *LabelOf(s, i) == *LabelOf(s, i - 1)) continue;
    const int32_t *numbers;
    const int32_t  count = GCADraftLabelNumbers(s->draft, LabelOf(s, i), &numbers);

    for (int32_t n = 0; n < count; n++) PetscCall(PetscHSetIAdd(s->present, abs(numbers[n])));
  }
  return PETSC_SUCCESS;
}

static const char *NameOf(const GCADraft *draft, int dim, PetscInt number)
{
  for (size_t i = 0; i < draft->names.count; i++)
    if (GCADraftNamesDimension(&draft->names.item[i], dim) && draft->names.item[i].number == number)
      return draft->names.item[i].text;
  return "";
}

enum {
  LISTED_BYTES = 300, /* of a message, after which it lists no more labels */
  LABEL_BYTES  = 100  /* room for one of them */
};

static PetscErrorCode RefuseUnknown(const Selection *s, const char word[])
{
  PetscInt  count;
  PetscInt  shown = 0;
  PetscInt *numbers;
  char      known[LISTED_BYTES + LABEL_BYTES] = "";

  PetscFunctionBegin;
  PetscCall(PetscHSetIGetSize(s->present, &count));
  PetscCall(PetscMalloc1(count, &numbers));
  PetscCall(PetscHSetIGetElems(s->present, &shown, numbers));
  PetscCall(PetscSortInt(count, numbers));
  for (shown = 0; shown < count && strlen(known) < LISTED_BYTES; shown++) {
    const char  *name  = NameOf(s->draft, s->dim, numbers[shown]);
    const size_t used  = strlen(known);
    const char  *comma = shown ? ", " : "";

    if (*name) (void)snprintf(known + used, LABEL_BYTES, "%s%" PetscInt_FMT " (%.60s)", comma, numbers[shown], name);
    else (void)snprintf(known + used, LABEL_BYTES, "%s%" PetscInt_FMT, comma, numbers[shown]);
  }
  PetscCall(PetscFree(numbers));
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s: no cell has the label \"%s\". The labels are %s%s",
          s->draft->source, word, known, shown < count ? " and more" : "");
}

static PetscErrorCode ChooseIfPresent(Selection *s, PetscInt number, PetscBool *found)
{
  PetscBool present;

  PetscCall(PetscHSetIHas(s->present, number, &present));
  if (!present) return PETSC_SUCCESS;
  PetscCall(PetscHSetIAdd(s->chosen, number));
  *found = PETSC_TRUE;
  return PETSC_SUCCESS;
}

/* A word is a name if some cell has that name, and otherwise a number. */
static PetscErrorCode Choose(Selection *s, const char word[], PetscBool *found)
{
  char      *end;
  const long number = strtol(word, &end, 10);

  *found = PETSC_FALSE;
  for (size_t i = 0; i < s->draft->names.count; i++) {
    const GCADraftName *name = &s->draft->names.item[i];

    if (GCADraftNamesDimension(name, s->dim) && GCANameHasWord(name->text, name->is_list, word))
      PetscCall(ChooseIfPresent(s, name->number, found));
  }
  if (!*found && *word && !*end && number >= 0 && number <= INT32_MAX)
    PetscCall(ChooseIfPresent(s, (PetscInt)number, found));
  return PETSC_SUCCESS;
}

static PetscErrorCode Parse(Selection *s, const char selection[])
{
  PetscBool found;

  PetscCall(GCAUtf8Clean(selection, strlen(selection), &s->text));
  PetscCall(Choose(s, s->text, &found)); /* one name may hold commas */
  if (found) return PETSC_SUCCESS;
  for (char *word = s->text, *next; word; word = next) {
    char *end = word + strcspn(word, ",");

    next = *end ? end + 1 : NULL;
    word += strspn(word, " ");
    while (end > word && end[-1] == ' ') end--;
    *end = 0;
    PetscCall(Choose(s, word, &found));
    if (!found && !s->lenient) PetscCall(RefuseUnknown(s, word));
  }
  return PETSC_SUCCESS;
}

/* Replaces an element's label by the first of its numbers that was chosen, which may have a minus sign. */
static PetscErrorCode Resolve(const Selection *s, size_t i, PetscBool *keep)
{
  int32_t       *label = LabelOf(s, i);
  const int32_t *numbers;
  const int32_t  count = GCADraftLabelNumbers(s->draft, label, &numbers);

  *keep = PETSC_FALSE;
  for (int32_t n = 0; n < count; n++) {
    PetscBool chosen = PETSC_TRUE;

    if (s->text) PetscCall(PetscHSetIHas(s->chosen, abs(numbers[n]), &chosen));
    if (!chosen) continue;
    if (!*keep) *label = numbers[n];
    else if (s->dim < 3)
      GCAListAppend(&s->draft->labelled, GCADraftFaceOfCell(s->dim, &Cells(s)->item[i], abs(numbers[n])));
    *keep = PETSC_TRUE;
  }
  return PETSC_SUCCESS;
}

static void Reverse(int dim, GCADraftCell *cell)
{
  const int32_t *corner = cell->corner;

  if (dim == 1) *cell = (GCADraftCell){{corner[1], corner[0], corner[0]}, cell->label, cell->origin};
  else *cell = (GCADraftCell){{corner[0], corner[2], corner[1]}, cell->label, cell->origin};
}

static PetscErrorCode KeepChosen(Selection *s)
{
  size_t kept = 0;

  for (size_t i = 0; i < s->count; i++) {
    int32_t  *label = LabelOf(s, i);
    PetscBool keep;

    PetscCall(Resolve(s, i, &keep));
    if (!keep) continue;
    if (*label < 0 && s->dim < 3) Reverse(s->dim, &Cells(s)->item[i]);
    *label = abs(*label);
    if (s->dim == 3) s->draft->volumes.item[kept++] = s->draft->volumes.item[i];
    else Cells(s)->item[kept++] = Cells(s)->item[i];
  }
  if (s->dim == 3) s->draft->volumes.count = kept;
  else Cells(s)->count = kept;
  return PETSC_SUCCESS;
}

static PetscErrorCode ChooseNumbers(Selection *s, const char selection[], PetscInt *nchosen)
{
  s->count = s->dim == 3 ? s->draft->volumes.count : Cells(s)->count;
  *nchosen = 0;
  if (!selection || !*selection) return PETSC_SUCCESS;
  PetscCall(PetscHSetICreate(&s->present));
  PetscCall(PetscHSetICreate(&s->chosen));
  PetscCall(FindPresent(s));
  PetscCall(Parse(s, selection));
  return PetscHSetIGetSize(s->chosen, nchosen);
}

/* Passes on the error, if there is one. */
static PetscErrorCode FreeSelection(Selection *s, PetscErrorCode ierr)
{
  PetscCall(PetscHSetIDestroy(&s->present));
  PetscCall(PetscHSetIDestroy(&s->chosen));
  PetscCall(PetscFree(s->text));
  return ierr;
}

PetscErrorCode GCADraftSelect(GCADraft *draft, int dim, const char selection[])
{
  Selection      s = {.draft = draft, .dim = dim};
  PetscInt       nchosen;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = ChooseNumbers(&s, selection, &nchosen);
  PetscCall(FreeSelection(&s, ierr ? ierr : KeepChosen(&s)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftKnowsSelection(GCADraft *draft, int dim, const char selection[], PetscBool *known)
{
  Selection s = {.draft = draft, .dim = dim, .lenient = PETSC_TRUE};
  PetscInt  nchosen;

  PetscFunctionBegin;
  PetscCall(FreeSelection(&s, ChooseNumbers(&s, selection, &nchosen)));
  *known = (PetscBool)(nchosen > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftNameLabels(GCADraft *draft, int dim, GCAMesh *mesh)
{
  PetscHSetI present;
  PetscInt   count;
  PetscInt   filled = 0;
  PetscInt  *numbers;

  PetscFunctionBegin;
  PetscCall(PetscHSetICreate(&present));
  for (PetscInt c = 0; c < mesh->ncells; c++)
    if (!c || mesh->label[c] != mesh->label[c - 1]) PetscCall(PetscHSetIAdd(present, mesh->label[c]));
  PetscCall(PetscHSetIGetSize(present, &count));
  PetscCall(PetscMalloc1(count, &numbers));
  PetscCall(PetscHSetIGetElems(present, &filled, numbers));
  PetscCall(PetscHSetIDestroy(&present));
  PetscCall(PetscSortInt(count, numbers));
  PetscCall(PetscCalloc1(count, &mesh->labels));
  mesh->nlabels = count;
  for (size_t i = 0; i < draft->names.count; i++) {
    const GCADraftName *name = &draft->names.item[i];
    PetscInt            position;

    PetscCall(PetscFindInt(name->number, count, numbers, &position));
    if (GCADraftNamesDimension(name, dim) && position >= 0 && !mesh->labels[position].name)
      PetscCall(PetscStrallocpy(name->text, &mesh->labels[position].name));
  }
  for (PetscInt l = 0; l < count; l++) {
    mesh->labels[l].number = numbers[l];
    if (!mesh->labels[l].name) PetscCall(PetscStrallocpy("", &mesh->labels[l].name));
  }
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
