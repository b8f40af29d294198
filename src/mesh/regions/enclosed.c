/* The regions that a name stands for. A region lies inside a closed set of cells if the way to it from infinity that
   passes the fewest of them passes an odd number. So a cavity is outside, and a wall between two chambers does no
   harm. */
#include "mesh/aliases.h"
#include "mesh/containers/match.h"
#include "mesh/regions/regions.h"

enum {
  LISTED_BYTES = 300, /* of a message, after which it lists no more groups */
  GROUP_BYTES  = 100  /* room for one of them */
};

typedef struct {
  const GCAMesh        *mesh;
  const GCAMeshRegions *regions;
  const char           *name;
  PetscInt              ngroups;
  const GCAMeshGroup   *groups;
  PetscBool            *named;   /* of each group */
  unsigned char        *is_wall; /* of each cell */
  int32_t              *chamber; /* of each region: the least one that can be reached without passing a wall */
  PetscInt             *depth;   /* of each chamber: the walls on the way to it */
} Search;

static const char *Kind(const GCAMeshGroup *group)
{
  return group->volume ? "volume" : "label";
}

static PetscErrorCode RefuseUnknown(const Search *s)
{
  char     known[LISTED_BYTES + GROUP_BYTES] = "";
  PetscInt shown;

  PetscFunctionBegin;
  for (shown = 0; shown < s->ngroups && strlen(known) < LISTED_BYTES; shown++) {
    const GCAMeshGroup *group = &s->groups[s->ngroups - 1 - shown]; /* volumes come last, and matter most */

    (void)snprintf(known + strlen(known), GROUP_BYTES, "%s%s %" PetscInt_FMT "%s%.60s%s", shown ? ", " : "",
                   Kind(group), group->number, *group->name ? " (" : "", group->name, *group->name ? ")" : "");
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "The mesh has no label or physical volume \"%s\". It has %s%s",
          s->name, known, shown < s->ngroups ? " and more" : "");
}

static PetscBool HasNumber(const GCAMeshGroup *group, const char name[])
{
  char full[32];

  (void)snprintf(full, sizeof(full), "%s %" PetscInt_FMT, Kind(group), group->number);
  return (PetscBool)(!strcmp(name, full) || !strcmp(name, strchr(full, ' ') + 1));
}

/* Names go before numbers. Says whether the name is that of volumes, which go before labels of the same name. */
static PetscErrorCode FindNamed(Search *s, PetscBool *volumes)
{
  PetscBool by_name  = GCAMeshMarkAliased(s->mesh, s->name, PETSC_TRUE, s->named);
  PetscBool found[2] = {PETSC_FALSE, PETSC_FALSE}; /* a label, and a volume */

  PetscFunctionBegin;
  for (PetscInt g = 0; g < s->ngroups; g++)
    if (*s->name && !strcmp(s->groups[g].name, s->name)) s->named[g] = by_name = PETSC_TRUE;
  for (PetscInt g = 0; g < s->ngroups; g++) {
    if (!by_name) s->named[g] = HasNumber(&s->groups[g], s->name);
    if (s->named[g]) found[s->groups[g].volume] = PETSC_TRUE;
  }
  if (!found[0] && !found[1]) PetscCall(RefuseUnknown(s));
  PetscCheck(by_name || !found[0] || !found[1], PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s is the number of both a label and a physical volume. Write \"label %s\" or \"volume %s\"", s->name,
             s->name, s->name);
  *volumes = found[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FindDepths(Search *s)
{
  const PetscInt *behind = s->regions->behind;
  const PetscInt *ahead  = s->regions->ahead;
  const PetscInt  count  = s->regions->count;

  for (PetscInt r = 0; r < count; r++) s->chamber[r] = (int32_t)r;
  for (PetscInt c = 0; c < s->mesh->ncells; c++)
    if (!s->is_wall[c]) GCASetUnite(s->chamber, (int32_t)behind[c], (int32_t)ahead[c]);
  for (PetscInt r = 0; r < count; r++) {
    s->chamber[r] = s->chamber[s->chamber[r]];
    s->depth[r]   = r ? count : 0;
  }
  for (PetscBool changed = PETSC_TRUE; changed;) {
    changed = PETSC_FALSE;
    for (PetscInt c = 0; c < s->mesh->ncells; c++) {
      PetscInt *one   = &s->depth[s->chamber[behind[c]]];
      PetscInt *other = &s->depth[s->chamber[ahead[c]]];

      if (PetscAbsInt(*one - *other) < 2) continue;
      *(*one > *other ? one : other) = PetscMin(*one, *other) + 1;
      changed                        = PETSC_TRUE;
    }
  }
}

/* Marks what the walls enclose, and takes them down. */
static PetscErrorCode MarkInside(Search *s, PetscBool inside[])
{
  const GCAMesh *mesh = s->mesh;

  PetscFunctionBegin;
  FindDepths(s);
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const PetscBool parts_chambers = (PetscBool)(s->chamber[s->regions->behind[c]] != s->chamber[s->regions->ahead[c]]);

    PetscCheck(parts_chambers || !s->is_wall[c], PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "\"%s\" is not closed: its %s %" PetscInt_FMT
               " (from 0) encloses nothing. Give it all faces of the body, also those that have another label, and "
               "mesh them without holes and T-junctions",
               s->name, mesh->dim == 3 ? "triangle" : "segment", mesh->file_cell[c]);
    s->is_wall[c] = 0;
  }
  for (PetscInt r = 0; r < s->regions->count; r++)
    if (s->depth[s->chamber[r]] % 2) inside[r] = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each volume is closed by itself. Labels of one name may be so only together. */
static PetscErrorCode Find(Search *s, PetscBool inside[])
{
  PetscBool volumes = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindNamed(s, &volumes));
  for (PetscInt r = 0; r < s->regions->count; r++) inside[r] = PETSC_FALSE;
  for (PetscInt g = 0; g < s->ngroups; g++) {
    const GCAMeshGroup *group = &s->groups[g];

    if (!s->named[g] || group->volume != volumes) continue;
    PetscCheck(!group->partial, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "The mesh lacks part of the boundary of the volume \"%s\". If the file has the volume's elements, give "
               "-mat_gca_mesh_interfaces. Otherwise save all of its surfaces, as with gmsh -save_all -format msh41",
               s->name);
    for (size_t i = 0; i < group->cells.count; i++) s->is_wall[group->cells.item[i]] = 1;
    if (volumes) PetscCall(MarkInside(s, inside));
  }
  if (!volumes) PetscCall(MarkInside(s, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshFindEnclosed(GCAMesh *mesh, const char name[], PetscBool inside[])
{
  Search         s = {.mesh = mesh, .name = name};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMeshGetRegions(mesh, &s.regions));
  PetscCall(GCAMeshListGroups(mesh, &s.ngroups, &s.groups));
  PetscCall(PetscCalloc4(s.ngroups, &s.named, mesh->ncells, &s.is_wall, s.regions->count, &s.chamber, s.regions->count,
                         &s.depth));
  ierr = Find(&s, inside);
  PetscCall(PetscFree4(s.named, s.is_wall, s.chamber, s.depth));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
