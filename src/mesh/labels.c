#include "mesh/labels.h"
#include "base/utf8.h"
#include "mesh/aliases.h"

enum {
  LISTED_BYTES = 300, /* of a message, after which it lists no more labels */
  LABEL_BYTES  = 100  /* room for one of them */
};

PetscInt GCAMeshFindLabel(const GCAMesh *mesh, PetscInt number)
{
  PetscInt low  = 0;
  PetscInt high = mesh->nlabels - 1;

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (mesh->labels[middle].number < number) low = middle + 1;
    else high = middle;
  }
  return low;
}

typedef struct {
  const GCAMesh      *mesh;
  PetscInt            count;
  const GCAMeshGroup *item;
} Labels;

static PetscErrorCode RefuseUnknown(const Labels *labels, const char word[])
{
  char     known[LISTED_BYTES + LABEL_BYTES] = "";
  PetscInt shown;

  PetscFunctionBegin;
  for (shown = 0; shown < labels->count && strlen(known) < LISTED_BYTES; shown++) {
    const GCAMeshGroup *label = &labels->item[shown];
    const char         *comma = shown ? ", " : "";
    char               *end   = known + strlen(known);

    if (*label->name)
      (void)snprintf(end, LABEL_BYTES, "%s%" PetscInt_FMT " (%.60s)", comma, label->number, label->name);
    else (void)snprintf(end, LABEL_BYTES, "%s%" PetscInt_FMT, comma, label->number);
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "No cell of the mesh has the label \"%s\". The labels are %s%s", word,
          known, shown < labels->count ? " and more" : "");
}

/* A word is a name if some cell has that name, and otherwise a number. Returns whether it names any label. */
static bool Choose(const Labels *labels, const char word[], PetscBool chosen[])
{
  char           *end;
  const long long number = strtoll(word, &end, 10);
  bool            found;

  if (!*word) return false;
  found = GCAMeshMarkAliased(labels->mesh, word, PETSC_FALSE, chosen);
  for (PetscInt l = 0; l < labels->count; l++)
    if (!strcmp(labels->item[l].name, word)) {
      chosen[l] = PETSC_TRUE;
      found     = true;
    }
  for (PetscInt l = 0; l < labels->count && !found && !*end; l++)
    if (labels->item[l].number == number) {
      chosen[l] = PETSC_TRUE;
      found     = true;
    }
  return found;
}

/* Cuts the text into its words. */
static PetscErrorCode ChooseWords(const Labels *labels, char text[], PetscBool chosen[])
{
  PetscFunctionBegin;
  if (Choose(labels, text, chosen)) PetscFunctionReturn(PETSC_SUCCESS); /* one name may hold commas */
  for (char *word = text, *next; word; word = next) {
    char *end = word + strcspn(word, ",");

    next = *end ? end + 1 : NULL;
    word += strspn(word, " ");
    while (end > word && end[-1] == ' ') end--;
    *end = 0;
    if (!Choose(labels, word, chosen)) PetscCall(RefuseUnknown(labels, word));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshChooseByLabels(GCAMesh *mesh, const char labels[], unsigned char chosen[])
{
  Labels         known = {.mesh = mesh};
  PetscBool     *of_label;
  char          *text;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMeshListGroups(mesh, &known.count, &known.item));
  while (known.item[known.count - 1].volume) known.count--;
  PetscCall(GCAUtf8Clean(labels, strlen(labels), &text));
  PetscCall(PetscCalloc1(known.count, &of_label));
  ierr = ChooseWords(&known, text, of_label);
  memset(chosen, 0, (size_t)mesh->ncells);
  for (PetscInt l = 0; l < known.count; l++)
    for (size_t i = 0; i < known.item[l].cells.count && of_label[l]; i++) chosen[known.item[l].cells.item[i]] = 1;
  PetscCall(PetscFree(of_label));
  PetscCall(PetscFree(text));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
