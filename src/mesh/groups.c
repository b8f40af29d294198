#include "mesh/groups.h"

int GCAMeshCompareGroups(const void *a, const void *b)
{
  const GCAMeshGroup *g = a;
  const GCAMeshGroup *h = b;

  if (g->volume != h->volume) return g->volume ? 1 : -1;
  return (g->number > h->number) - (g->number < h->number);
}

GCAMeshGroup *GCAMeshFindGroup(const GCAMeshGroupList *list, PetscBool volume, PetscInt number)
{
  const GCAMeshGroup key = {.volume = volume, .number = number};

  return list->count ? bsearch(&key, list->item, (size_t)list->count, sizeof(key), GCAMeshCompareGroups) : NULL;
}

PetscErrorCode GCAMeshAllocateGroups(GCAMesh *mesh, PetscInt count)
{
  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&mesh->groups));
  PetscCall(PetscCalloc1(count, &mesh->groups->stated.item));
  mesh->groups->stated.count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshAddAlias(GCAMesh *mesh, PetscInt label, PetscBool is_list, const char name[])
{
  PetscFunctionBegin;
  if (!mesh->groups) PetscCall(PetscNew(&mesh->groups));
  GCAMeshAliasList *aliases = &mesh->groups->aliases;

  GCAListAppend(aliases, (GCAMeshAlias){label, is_list, NULL});
  PetscCall(PetscStrallocpy(name, &aliases->item[aliases->count - 1].name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeList(GCAMeshGroupList *list)
{
  PetscFunctionBegin;
  for (PetscInt g = 0; g < list->count; g++) {
    PetscCall(PetscFree(list->item[g].name));
    PetscCall(PetscFree(list->item[g].cells.item));
  }
  PetscCall(PetscFree(list->item));
  list->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshFreeGroups(GCAMesh *mesh)
{
  PetscFunctionBegin;
  if (!mesh->groups) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FreeList(&mesh->groups->stated));
  PetscCall(FreeList(&mesh->groups->listed));
  for (PetscInt a = 0; a < GCAMeshCountAliases(mesh); a++) PetscCall(PetscFree(mesh->groups->aliases.item[a].name));
  PetscCall(PetscFree(mesh->groups->aliases.item));
  PetscCall(PetscFree(mesh->groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t ListBytes(const GCAMeshGroupList *list)
{
  size_t bytes = 0;

  for (PetscInt g = 0; g < list->count; g++)
    bytes += sizeof(*list->item) + strlen(list->item[g].name) + 1 + list->item[g].cells.capacity * sizeof(PetscInt);
  return bytes;
}

size_t GCAMeshGroupBytes(const GCAMesh *mesh)
{
  size_t bytes = mesh->groups ? ListBytes(&mesh->groups->stated) + ListBytes(&mesh->groups->listed) : 0;

  for (PetscInt a = 0; a < GCAMeshCountAliases(mesh); a++)
    bytes += sizeof(GCAMeshAlias) + strlen(mesh->groups->aliases.item[a].name) + 1;
  return bytes;
}

/* All but the cells. */
static PetscErrorCode CopyHeading(const GCAMeshGroup *from, GCAMeshGroup *to)
{
  *to = (GCAMeshGroup){.volume = from->volume, .partial = from->partial, .number = from->number};
  return PetscStrallocpy(from->name, &to->name);
}

PetscErrorCode GCAMeshCopyGroups(const GCAMesh *from, GCAMesh *to)
{
  PetscFunctionBegin;
  PetscCall(GCAMeshAllocateGroups(to, GCAMeshCountStatedGroups(from)));
  for (PetscInt g = 0; g < GCAMeshCountStatedGroups(from); g++) {
    const GCAMeshGroup *group = &from->groups->stated.item[g];
    GCAMeshGroup       *copy  = &to->groups->stated.item[g];

    PetscCall(CopyHeading(group, copy));
    PetscCall(GCAListReserve(&copy->cells, group->cells.count));
    for (size_t i = 0; i < group->cells.count; i++) GCAListAppend(&copy->cells, group->cells.item[i]);
  }
  for (PetscInt a = 0; a < GCAMeshCountAliases(from); a++) {
    const GCAMeshAlias *alias = &from->groups->aliases.item[a];

    PetscCall(GCAMeshAddAlias(to, alias->label, alias->is_list, alias->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListHeadings(const GCAMesh *mesh, GCAMeshGroupList *list)
{
  const GCAMeshGroupList *stated = &mesh->groups->stated;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->nlabels + stated->count, &list->item));
  for (PetscInt l = 0; l < mesh->nlabels; l++) {
    const GCAMeshGroup label = {.number = mesh->labels[l].number, .name = mesh->labels[l].name};

    PetscCall(CopyHeading(&label, &list->item[list->count++]));
  }
  const GCAMeshGroupList own = *list;

  for (PetscInt g = 0; g < stated->count; g++)
    if (!GCAMeshFindGroup(&own, stated->item[g].volume, stated->item[g].number))
      PetscCall(CopyHeading(&stated->item[g], &list->item[list->count++]));
  qsort(list->item, (size_t)list->count, sizeof(*list->item), GCAMeshCompareGroups);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the cells that descend from those of the stated group. cell[] has the mesh's cells by rising position[] in the
   file. */
static PetscErrorCode AddDescendants(const GCAMeshGroup *stated, PetscInt ncells, const PetscInt position[],
                                     const PetscInt cell[], GCAMeshGroup *group)
{
  PetscInt count, at;

  PetscFunctionBegin;
  for (size_t i = 0; i < stated->cells.count; i++) {
    const PetscInt wanted = stated->cells.item[i];

    PetscCall(PetscFindInt(wanted, ncells, position, &at));
    while (at > 0 && position[at - 1] == wanted) at--;
    for (; at >= 0 && at < ncells && position[at] == wanted; at++) GCAListAppend(&group->cells, cell[at]);
  }
  count = (PetscInt)group->cells.count;
  if (count) PetscCall(PetscSortRemoveDupsInt(&count, group->cells.item));
  group->cells.count = (size_t)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode List(const GCAMesh *mesh, PetscInt position[], PetscInt cell[], GCAMeshGroupList *list)
{
  const GCAMeshGroupList *stated = &mesh->groups->stated;
  PetscBool               sorted;

  PetscFunctionBegin;
  PetscCall(ListHeadings(mesh, list));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    GCAMeshGroup *own = GCAMeshFindGroup(list, PETSC_FALSE, mesh->label[c]);

    GCAListAppend(&own->cells, c);
    position[c] = mesh->file_cell[c];
    cell[c]     = c;
  }
  PetscCall(PetscSortedInt(mesh->ncells, position, &sorted));
  if (!sorted) PetscCall(PetscSortIntWithArray(mesh->ncells, position, cell));
  for (PetscInt g = 0; g < stated->count; g++) {
    const GCAMeshGroup *group = &stated->item[g];

    PetscCall(
      AddDescendants(group, mesh->ncells, position, cell, GCAMeshFindGroup(list, group->volume, group->number)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshListGroups(GCAMesh *mesh, PetscInt *count, const GCAMeshGroup **groups)
{
  PetscInt      *position, *cell;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!mesh->groups) PetscCall(PetscNew(&mesh->groups));
  GCAMeshGroupList *list = &mesh->groups->listed;

  if (!list->count) {
    PetscCall(PetscMalloc2(mesh->ncells, &position, mesh->ncells, &cell));
    ierr = List(mesh, position, cell, list);
    PetscCall(PetscFree2(position, cell));
    if (ierr) PetscCall(FreeList(list));
    PetscCall(ierr);
  }
  *count  = list->count;
  *groups = list->item;
  PetscFunctionReturn(PETSC_SUCCESS);
}
