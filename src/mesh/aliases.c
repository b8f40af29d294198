#include "mesh/aliases.h"

PetscBool GCANameHasWord(const char name[], PetscBool is_list, const char word[])
{
  const size_t length = strlen(word);
  char        *end;

  if (!length) return PETSC_FALSE;
  if (!strcmp(name, word)) return PETSC_TRUE;
  (void)strtol(word, &end, 10);
  if (!is_list || !*end) return PETSC_FALSE;
  for (const char *at = name; (at = strstr(at, word)); at++) {
    const int starts_word = at == name || strchr(" \t", at[-1]);
    const int ends_word   = !at[length] || strchr(" \t", at[length]);

    if (starts_word && ends_word) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static int CompareAliases(const void *a, const void *b)
{
  const GCAMeshAlias *p = a;
  const GCAMeshAlias *q = b;

  if (p->label != q->label) return p->label < q->label ? -1 : 1;
  if (p->is_list != q->is_list) return p->is_list ? 1 : -1;
  return strcmp(p->name, q->name);
}

PetscErrorCode GCAMeshTidyAliases(GCAMesh *mesh)
{
  size_t kept = 0;

  PetscFunctionBegin;
  if (!GCAMeshCountAliases(mesh)) PetscFunctionReturn(PETSC_SUCCESS);
  GCAMeshAliasList *aliases = &mesh->groups->aliases;

  qsort(aliases->item, aliases->count, sizeof(*aliases->item), CompareAliases);
  for (GCAMeshAlias *alias = aliases->item; alias < aliases->item + aliases->count; alias++)
    if (kept && !CompareAliases(&aliases->item[kept - 1], alias)) PetscCall(PetscFree(alias->name));
    else aliases->item[kept++] = *alias;
  aliases->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool GCAMeshMarkAliased(const GCAMesh *mesh, const char word[], PetscBool only_lists, PetscBool named[])
{
  const GCAMeshGroupList *listed = &mesh->groups->listed;
  PetscBool               found  = PETSC_FALSE;

  for (PetscInt a = 0; a < GCAMeshCountAliases(mesh); a++) {
    const GCAMeshAlias *alias = &mesh->groups->aliases.item[a];

    if ((only_lists && !alias->is_list) || !GCANameHasWord(alias->name, alias->is_list, word)) continue;
    const GCAMeshGroup *label = GCAMeshFindGroup(listed, PETSC_FALSE, alias->label);

    if (label) named[label - listed->item] = found = PETSC_TRUE;
  }
  return found;
}
