#include "mesh/labels.h"
#include "base/utf8.h"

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

static PetscErrorCode RefuseUnknown(const GCAMesh *mesh, const char word[])
{
  char     known[LISTED_BYTES + LABEL_BYTES] = "";
  PetscInt shown;

  PetscFunctionBegin;
  for (shown = 0; shown < mesh->nlabels && strlen(known) < LISTED_BYTES; shown++) {
    const GCAMeshLabel *label = &mesh->labels[shown];
    const char         *comma = shown ? ", " : "";
    char               *end   = known + strlen(known);

    if (*label->name)
      (void)snprintf(end, LABEL_BYTES, "%s%" PetscInt_FMT " (%.60s)", comma, label->number, label->name);
    else (void)snprintf(end, LABEL_BYTES, "%s%" PetscInt_FMT, comma, label->number);
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "No cell of the mesh has the label \"%s\". The labels are %s%s", word,
          known, shown < mesh->nlabels ? " and more" : "");
}

/* A word is a name if some cell has that name, and otherwise a number. Returns whether it names any label. */
static bool Choose(const GCAMesh *mesh, const char word[], PetscBool chosen[])
{
  char           *end;
  const long long number = strtoll(word, &end, 10);
  bool            found  = false;

  if (!*word) return false;
  for (PetscInt l = 0; l < mesh->nlabels; l++)
    if (!strcmp(mesh->labels[l].name, word)) {
      chosen[l] = PETSC_TRUE;
      found     = true;
    }
  for (PetscInt l = 0; l < mesh->nlabels && !found && !*end; l++)
    if (mesh->labels[l].number == number) {
      chosen[l] = PETSC_TRUE;
      found     = true;
    }
  return found;
}

/* Cuts the text into its words. */
static PetscErrorCode ChooseWords(const GCAMesh *mesh, char text[], PetscBool chosen[])
{
  PetscFunctionBegin;
  if (Choose(mesh, text, chosen)) PetscFunctionReturn(PETSC_SUCCESS); /* one name may hold commas */
  for (char *word = text, *next; word; word = next) {
    char *end = word + strcspn(word, ",");

    next = *end ? end + 1 : NULL;
    word += strspn(word, " ");
    while (end > word && end[-1] == ' ') end--;
    *end = 0;
    if (!Choose(mesh, word, chosen)) PetscCall(RefuseUnknown(mesh, word));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshChooseByLabels(const GCAMesh *mesh, const char labels[], unsigned char chosen[])
{
  PetscBool     *of_label;
  char          *text;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAUtf8Clean(labels, strlen(labels), &text));
  PetscCall(PetscCalloc1(mesh->nlabels, &of_label));
  ierr = ChooseWords(mesh, text, of_label);
  for (PetscInt c = 0; c < mesh->ncells; c++) chosen[c] = of_label[GCAMeshFindLabel(mesh, mesh->label[c])];
  PetscCall(PetscFree(of_label));
  PetscCall(PetscFree(text));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
