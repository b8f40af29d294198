/* The mesh's stated groups. The draft gives them as faces, and the cells that lie on those are found by their corners.
   So it does not matter which copy of a cell was kept, or whether it was taken from a volume. */
#include "mesh/aliases.h"
#include "mesh/labels.h"
#include "mesh/repair/repair.h"

enum {
  KEY     = 3, /* corners; a segment's last one is repeated */
  LACKING = -1 /* in place of a cell */
};

typedef struct {
  int32_t volume; /* 1, or 0 for a label */
  int32_t number;
  int32_t cell; /* its position in the file */
} Member;

typedef struct {
  GCARepair   *repair;
  GCADraft    *draft;
  GCAMesh     *mesh;
  GCAIndexList keys, first; /* of the mesh's cells, and then of the cells that might lie on each face */
  GCAListOf(Member) members;
} Grouping;

/* The copies that the repair removed may have other labels than the one that it kept. */
static PetscErrorCode AddRemovedCells(Grouping *g, const GCADraftCells *given)
{
  const GCAMesh *mesh = g->mesh;
  PetscInt       kept = 0;

  PetscFunctionBegin;
  for (const GCADraftCell *cell = given->item; cell < given->item + given->count; cell++)
    if (kept < mesh->ncells && mesh->file_cell[kept] == cell->origin) kept++;
    else GCAListAppend(&g->draft->labelled, GCADraftFaceOfCell((int)mesh->dim - 1, cell, cell->label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many cells might lie on the face. A quadrilateral may have been split either way. */
static int CountCandidates(const Grouping *g, const GCADraftFace *face)
{
  if (!face->label || (face->ncorners == 2) != (g->mesh->dim == 2)) return 0;
  return face->ncorners == 4 ? 4 : 1;
}

static PetscErrorCode AddKey(Grouping *g, const int32_t corner[])
{
  const int dim      = (int)g->mesh->dim;
  int32_t   key[KEY] = {0};

  for (int k = 0; k < dim; k++) key[k] = GCASetFind(g->repair->twin, corner[k]);
  GCASortKey(dim, key);
  key[KEY - 1] = key[dim - 1];
  for (int k = 0; k < KEY; k++) GCAListAppend(&g->keys, key[k]);
  return PETSC_SUCCESS;
}

static PetscErrorCode AddKeysOfFaces(Grouping *g, const GCADraftFaces *faces)
{
  PetscFunctionBegin;
  for (size_t f = 0; f < faces->count; f++) {
    const int32_t *corner = faces->item[f].corner;

    for (int i = 0; i < CountCandidates(g, &faces->item[f]) && corner[0] != GCA_UNMESHED; i++)
      PetscCall(AddKey(g, (int32_t[]){corner[i], corner[(i + 1) % 4], corner[(i + 2) % 4]}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchKeys(Grouping *g)
{
  const GCAMesh *mesh = g->mesh;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    int32_t corner[KEY] = {0};

    for (PetscInt k = 0; k < mesh->dim; k++) corner[k] = (int32_t)mesh->file_vertex[mesh->cell[mesh->dim * c + k]];
    PetscCall(AddKey(g, corner));
  }
  PetscCall(AddKeysOfFaces(g, &g->draft->labelled));
  PetscCall(AddKeysOfFaces(g, &g->draft->borders));
  const size_t count = g->keys.count / KEY;

  PetscCheck(count <= INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s: too many cells are in groups", g->draft->source);
  PetscCall(GCAListReserve(&g->first, count));
  PetscCall(GCAMatchIndices(count, KEY, g->keys.item, g->repair->nvertices, g->first.item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *key is that of the face's first candidate, and moves past its last. A candidate that has collapsed needs no cell. */
static PetscErrorCode AddMembers(Grouping *g, const GCADraftFace *face, int32_t volume, size_t *key)
{
  const GCAMesh *mesh       = g->mesh;
  const int      candidates = CountCandidates(g, face);
  int            lacking    = (candidates + 1) / 2;

  for (int i = 0; i < candidates && face->corner[0] != GCA_UNMESHED; i++, (*key)++) {
    const int32_t *corner = &g->keys.item[KEY * *key];
    const int32_t  cell   = g->first.item[*key];

    if (cell < mesh->ncells || corner[0] == corner[1] || corner[mesh->dim - 2] == corner[mesh->dim - 1]) lacking--;
    if (cell < mesh->ncells && (volume || mesh->label[cell] != face->label))
      GCAListAppend(&g->members, (Member){volume, face->label, (int32_t)mesh->file_cell[cell]});
  }
  if (volume && lacking > 0) GCAListAppend(&g->members, (Member){volume, face->label, LACKING});
  return PETSC_SUCCESS;
}

static int CompareGroups(const Member *m, const Member *n)
{
  if (m->volume != n->volume) return m->volume - n->volume;
  return (m->number > n->number) - (m->number < n->number);
}

static int CompareMembers(const void *a, const void *b)
{
  const Member *m = a;
  const Member *n = b;

  return CompareGroups(m, n) ? CompareGroups(m, n) : (m->cell > n->cell) - (m->cell < n->cell);
}

static PetscErrorCode FillGroups(Grouping *g)
{
  const Member *member = g->members.item;
  PetscInt      count  = 0;

  PetscFunctionBegin;
  qsort(g->members.item, g->members.count, sizeof(*member), CompareMembers);
  for (size_t m = 0; m < g->members.count; m++) count += !m || CompareGroups(&member[m - 1], &member[m]);
  PetscCall(GCAMeshAllocateGroups(g->mesh, count));
  GCAMeshGroup *group = g->mesh->groups->stated.item;

  for (size_t m = 0; m < g->members.count; m++) {
    if (m && !CompareMembers(&member[m - 1], &member[m])) continue;
    if (m && CompareGroups(&member[m - 1], &member[m])) group++;
    group->volume = (PetscBool)member[m].volume;
    group->number = member[m].number;
    if (member[m].cell == LACKING) group->partial = PETSC_TRUE;
    else GCAListAppend(&group->cells, member[m].cell);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameGroups(const GCADraft *draft, int cell_dim, GCAMeshGroupList *list)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < draft->names.count; i++)
    for (int volume = 0; volume < 2; volume++) {
      const GCADraftName *name  = &draft->names.item[i];
      GCAMeshGroup       *group = GCAMeshFindGroup(list, (PetscBool)volume, name->number);

      if (group && !group->name && GCADraftNamesDimension(name, cell_dim + volume))
        PetscCall(PetscStrallocpy(name->text, &group->name));
    }
  for (PetscInt i = 0; i < list->count; i++)
    if (!list->item[i].name) PetscCall(PetscStrallocpy("", &list->item[i].name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Group(Grouping *g, const GCADraftCells *given)
{
  const GCADraft *draft = g->draft;
  size_t          key   = (size_t)g->mesh->ncells;

  PetscFunctionBegin;
  if (g->mesh->repairs.repeated) PetscCall(AddRemovedCells(g, given));
  if (!draft->labelled.count && !draft->borders.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatchKeys(g));
  for (size_t f = 0; f < draft->labelled.count; f++) PetscCall(AddMembers(g, &draft->labelled.item[f], 0, &key));
  for (size_t f = 0; f < draft->borders.count; f++) PetscCall(AddMembers(g, &draft->borders.item[f], 1, &key));
  if (!g->members.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FillGroups(g));
  PetscCall(NameGroups(draft, (int)g->mesh->dim - 1, &g->mesh->groups->stated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The name of an own or a further label, or NULL if no cell has it. */
static const char *ShownName(const GCAMesh *mesh, PetscInt number)
{
  const GCAMeshLabel *own     = &mesh->labels[GCAMeshFindLabel(mesh, number)];
  const GCAMeshGroup *further = mesh->groups ? GCAMeshFindGroup(&mesh->groups->stated, PETSC_FALSE, number) : NULL;

  if (own->number == number) return own->name;
  return further ? further->name : NULL;
}

static PetscErrorCode KeepAliases(const GCADraft *draft, GCAMesh *mesh)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < draft->names.count; i++) {
    const GCADraftName *name      = &draft->names.item[i];
    const char         *shown     = ShownName(mesh, name->number);
    const int           has_words = name->is_list && strpbrk(name->text, " \t");

    if (name->dim != GCA_ANY_DIM || !shown || !*name->text) continue;
    if (has_words || strcmp(name->text, shown) != 0)
      PetscCall(GCAMeshAddAlias(mesh, name->number, name->is_list, name->text));
  }
  PetscCall(GCAMeshTidyAliases(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCARepairStateGroups(GCARepair *r, GCADraft *draft, const GCADraftCells *given, GCAMesh *mesh)
{
  Grouping       g = {.repair = r, .draft = draft, .mesh = mesh};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Group(&g, given);
  PetscCall(PetscFree(g.keys.item));
  PetscCall(PetscFree(g.first.item));
  PetscCall(PetscFree(g.members.item));
  PetscCall(ierr);
  PetscCall(KeepAliases(draft, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
