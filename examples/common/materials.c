/* Which triangles are conductors. docs/capacity.md states the rules. */
#include "permittivity.h"
#include "sets.h"

/* A label or a physical volume. */
typedef struct {
  PetscBool       is_volume;
  PetscInt        number, ncells;
  const PetscInt *cells;
  const char     *name;         /* the file's, or else the next */
  char            numbered[32]; /* "label 3" or "volume 3" */
  PetscBool       insulates;    /* the options say so */
  const char     *conductor;    /* its name as one: the name, or the next */
  char           *rest;         /* the words of a label's name that name no dielectric */
} Group;

typedef struct {
  Materials *m;
  PetscInt   count;
  Group     *group;
} Groups;

static PetscErrorCode ListGroups(Groups *groups)
{
  PetscFunctionBeginUser;
  PetscCall(MatGCAGetGroupCount(groups->m->V, &groups->count));
  PetscCall(PetscCalloc1(groups->count, &groups->group));
  for (PetscInt i = 0; i < groups->count; i++) {
    Group *g = &groups->group[i];

    PetscCall(MatGCAGetGroup(groups->m->V, i, &g->is_volume, &g->number, &g->name, &g->ncells, &g->cells));
    PetscCall(PetscSNPrintf(g->numbered, sizeof(g->numbered), "%s %" PetscInt_FMT, g->is_volume ? "volume" : "label",
                            g->number));
    if (!*g->name) g->name = g->numbered;
    g->conductor = g->name;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A label that has the name of a volume is its surface, also where the options give the volume's number. */
static void MarkNamesakes(Groups *groups, const Group *volume)
{
  for (Group *g = groups->group; g < groups->group + groups->count; g++)
    if (!g->is_volume && !strcmp(g->name, volume->name)) g->insulates = PETSC_TRUE;
}

/* Marks the groups of this name, or else those of this number. Returns whether there are any. */
static PetscBool MarkInsulating(Groups *groups, const char word[], PetscBool volumes_too)
{
  PetscBool found = PETSC_FALSE;

  for (int by_number = 0; by_number < 2 && !found; by_number++)
    for (Group *g = groups->group; g < groups->group + groups->count; g++) {
      const PetscBool has_number = !strcmp(word, g->numbered) || !strcmp(word, strchr(g->numbered, ' ') + 1);
      const PetscBool matches    = by_number ? has_number : !strcmp(word, g->name) || !strcmp(word, g->conductor);

      if (!matches || (g->is_volume && !volumes_too)) continue;
      g->insulates = found = PETSC_TRUE;
      if (g->is_volume) MarkNamesakes(groups, g);
    }
  return found;
}

static PetscBool IsDielectric(const Materials *m, const char word[], size_t length)
{
  for (PetscInt d = 0; d < m->ndielectrics; d++)
    if (strlen(m->dielectric_name[d]) == length && !strncmp(word, m->dielectric_name[d], length)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Copies the words of a name that name no dielectric. */
static void StrikeDielectrics(const Materials *m, const char name[], char rest[])
{
  *rest = 0;
  for (const char *word = name; *word; word += strspn(word, " \t")) {
    const size_t length = strcspn(word, " \t");
    const size_t used   = strlen(rest);

    if (!IsDielectric(m, word, length))
      (void)snprintf(rest + used, length + 2, "%s%.*s", used ? " " : "", (int)length, word);
    word += length;
  }
}

/* Whether the name selects more triangles than its own labels have, which it then does as a word of other labels. */
static PetscErrorCode SelectsOthers(const Groups *groups, const char name[], PetscBool *others)
{
  PetscInt own = 0;
  PetscInt selected;
  IS       cells;

  PetscFunctionBeginUser;
  *others = PETSC_FALSE;
  for (const Group *g = groups->group; g < groups->group + groups->count; g++)
    if (!g->is_volume && g->name != g->numbered && !strcmp(g->name, name)) own += g->ncells;
  if (!own) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGCACreateLabelIS(groups->m->V, MAT_GCA_ROWS, name, PETSC_TRUE, &cells));
  PetscCall(ISGetSize(cells, &selected));
  PetscCall(ISDestroy(&cells));
  *others = selected > own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* OBJ puts a face into several groups with "g inner upper". A label that lists only dielectrics is their face, and any
   other is the conductor that its remaining words name. Elsewhere "upper plate" is one name. So that second rule needs
   a dielectric which the mesh knows as a word of some label, as happens only in OBJ. */
static PetscErrorCode MarkDielectrics(Groups *groups)
{
  const Materials *m         = groups->m;
  PetscBool        has_lists = PETSC_FALSE;

  PetscFunctionBeginUser;
  for (PetscInt d = 0; d < m->ndielectrics; d++) {
    if (!MarkInsulating(groups, m->dielectric_name[d], PETSC_TRUE)) has_lists = PETSC_TRUE;
    if (!has_lists) PetscCall(SelectsOthers(groups, m->dielectric_name[d], &has_lists));
  }
  for (Group *g = groups->group; g < groups->group + groups->count; g++) {
    if (g->is_volume || g->name == g->numbered) continue;
    const char  *slash  = has_lists ? strrchr(g->name, '/') : NULL;
    const size_t object = slash ? (size_t)(slash + 1 - g->name) : 0; /* the length of its name, as in "house/roof" */

    PetscCall(PetscMalloc1(strlen(g->name) + 2, &g->rest));
    PetscCall(PetscArraycpy(g->rest, g->name, object));
    StrikeDielectrics(m, g->name + object, g->rest + object);
    if (!g->rest[object]) g->insulates = PETSC_TRUE;
    else if (has_lists) g->conductor = g->rest;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkInterfaces(Groups *groups, const char interfaces[])
{
  char *text;

  PetscFunctionBeginUser;
  if (!*interfaces || MarkInsulating(groups, interfaces, PETSC_FALSE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrallocpy(interfaces, &text));
  for (char *word = strtok(text, ","); word; word = strtok(NULL, ","))
    PetscCheck(MarkInsulating(groups, Trim(word), PETSC_FALSE), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-interfaces: the mesh has no label \"%s\". -mat_view lists the labels", Trim(word));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Groups of one name are one conductor. A triangle stays with the first that takes it. */
static PetscErrorCode AddToConductor(Materials *m, const char name[], PetscInt cell)
{
  PetscInt j = m->nconductors - 1;

  if (m->conductor[cell] != NO_CONDUCTOR) return PETSC_SUCCESS;
  while (j >= 0 && strcmp(name, m->conductor_name[j]) != 0) j--;
  if (j < 0) {
    j = m->nconductors++;
    PetscCall(PetscStrallocpy(name, &m->conductor_name[j]));
  }
  m->conductor[cell] = j;
  return PETSC_SUCCESS;
}

static PetscErrorCode ForgetConductors(Materials *m)
{
  PetscFunctionBeginUser;
  for (; m->nconductors > 0; m->nconductors--) PetscCall(PetscFree(m->conductor_name[m->nconductors - 1]));
  for (PetscInt c = 0; c < m->ncells; c++) m->conductor[c] = NO_CONDUCTOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A volume that holds all of a dielectric only gathers other volumes. Fails if the mesh lacks some of its faces. */
static PetscErrorCode HoldsDielectric(const Materials *m, const Group *volume, PetscBool *holds)
{
  PetscBool *inside, *filled, *occurs;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc3(m->nregions, &inside, m->nregions, &filled, m->ndielectrics, &occurs));
  PetscCall(MatGCAFindRegions(m->V, volume->numbered, inside));
  for (PetscInt r = 0; r < m->nregions; r++)
    if (inside[r] && m->dielectric[r] != NO_DIELECTRIC) occurs[m->dielectric[r]] = PETSC_TRUE;
  *holds = PETSC_FALSE;
  for (PetscInt d = 0; d < m->ndielectrics && !*holds; d++) {
    if (!occurs[d]) continue;
    PetscCall(MatGCAFindRegions(m->V, m->dielectric_name[d], filled));
    *holds = PETSC_TRUE;
    for (PetscInt r = 0; r < m->nregions; r++)
      if (filled[r] && !inside[r]) *holds = PETSC_FALSE;
  }
  PetscCall(PetscFree3(inside, filled, occurs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The label 0 counts only for triangles that are in no other group, and volumes only if no label counts. */
static PetscErrorCode AssignTriangles(const Groups *groups)
{
  const Group *const end = groups->group + groups->count;
  Materials         *m   = groups->m;
  PetscBool         *grouped;

  PetscFunctionBeginUser;
  PetscCall(ForgetConductors(m));
  PetscCall(PetscCalloc1(m->ncells, &grouped));
  for (const Group *g = groups->group; g < end; g++)
    for (PetscInt i = 0; i < g->ncells && g->number; i++) grouped[g->cells[i]] = PETSC_TRUE;
  for (int volumes = 0; volumes < 2 && !m->nconductors; volumes++)
    for (const Group *g = groups->group; g < end; g++) {
      PetscBool gathers = PETSC_FALSE;

      if (g->insulates || (int)g->is_volume != volumes) continue;
      if (volumes) PetscCall(HoldsDielectric(m, g, &gathers));
      for (PetscInt i = 0; i < g->ncells && !gathers; i++)
        if (g->number || !grouped[g->cells[i]]) PetscCall(AddToConductor(m, g->conductor, g->cells[i]));
    }
  PetscCall(PetscFree(grouped));
  PetscCheck(m->nconductors, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "There is no conductor, since every label is a dielectric or an interface. Give each conductor's surface "
             "a label of its own (in Gmsh, a physical surface)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LiesBetweenDielectrics(const Materials *m, PetscInt cell)
{
  const PetscInt behind = m->dielectric[m->behind[cell]];
  const PetscInt ahead  = m->dielectric[m->ahead[cell]];

  return behind != ahead && behind != NO_DIELECTRIC && ahead != NO_DIELECTRIC;
}

/* Whether the triangles have corners on two conductors. solid[] has a conductor for each vertex. */
static PetscBool Bridges(const Materials *m, PetscInt conductor, const PetscInt solid[])
{
  PetscInt touched = NO_CONDUCTOR;

  for (PetscInt k = 0; k < 3 * m->ncells; k++) {
    const PetscInt other = solid[m->corner[k]];

    if (m->conductor[k / 3] != conductor || other == NO_CONDUCTOR) continue;
    if (touched != NO_CONDUCTOR && other != touched) return PETSC_TRUE;
    touched = other;
  }
  return PETSC_FALSE;
}

/* Meshers save only the surfaces that have a label. One that lies wholly between dielectrics, and would short two other
   conductors, is there for that reason. */
static PetscErrorCode DropBridges(Groups *groups)
{
  Materials *m     = groups->m;
  PetscInt  *solid = m->vertex_conductor;
  PetscBool *is_solid;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(m->nconductors, &is_solid));
  for (PetscInt c = 0; c < m->ncells; c++)
    if (m->conductor[c] != NO_CONDUCTOR && !LiesBetweenDielectrics(m, c)) is_solid[m->conductor[c]] = PETSC_TRUE;
  for (PetscInt v = 0; v < m->nvertices; v++) solid[v] = NO_CONDUCTOR;
  for (PetscInt k = 0; k < 3 * m->ncells; k++)
    if (m->conductor[k / 3] != NO_CONDUCTOR && is_solid[m->conductor[k / 3]]) solid[m->corner[k]] = m->conductor[k / 3];
  for (PetscInt j = 0; j < m->nconductors; j++) {
    if (is_solid[j] || !Bridges(m, j, solid)) continue;
    for (Group *g = groups->group; g < groups->group + groups->count; g++)
      if (!g->is_volume && !strcmp(g->conductor, m->conductor_name[j])) g->insulates = PETSC_TRUE;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "\"%s\" lies between dielectrics and would short two conductors, so it is an interface.\n",
                          m->conductor_name[j]));
  }
  PetscCall(PetscFree(is_solid));
  PetscCall(AssignTriangles(groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes one conductor of those that touch, or of all. */
static PetscErrorCode Regroup(Materials *m, ConductorKind kind)
{
  PetscInt *body, *number;
  PetscInt  count = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(m->nvertices, &body, m->nvertices, &number));
  if (kind == EACH_PART) SetsStart(m->nvertices, body);
  for (PetscInt k = 0; k < 3 * m->ncells; k++)
    if (m->conductor[k / 3] != NO_CONDUCTOR) SetsUnite(body, m->corner[k], m->corner[k - k % 3]);
  for (PetscInt c = 0; c < m->ncells; c++) {
    PetscInt *own = &number[SetsFind(body, m->corner[3 * c])];

    if (m->conductor[c] == NO_CONDUCTOR) continue;
    if (!*own) *own = ++count;
    m->conductor[c] = *own - 1;
  }
  PetscCall(PetscFree2(body, number));
  for (PetscInt j = 0; j < m->nconductors; j++) PetscCall(PetscFree(m->conductor_name[j]));
  for (m->nconductors = 0; m->nconductors < count; m->nconductors++) {
    char name[32];

    PetscCall(PetscSNPrintf(name, sizeof(name), "part %" PetscInt_FMT, m->nconductors));
    PetscCall(PetscStrallocpy(kind == EACH_PART ? name : "all", &m->conductor_name[m->nconductors]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssignVertices(Materials *m)
{
  PetscFunctionBeginUser;
  for (PetscInt v = 0; v < m->nvertices; v++) m->vertex_conductor[v] = NO_CONDUCTOR;
  for (PetscInt k = 0; k < 3 * m->ncells; k++) {
    const PetscInt   own   = m->conductor[k / 3];
    const PetscReal *x     = &m->x[3 * m->corner[k]];
    PetscInt        *other = &m->vertex_conductor[m->corner[k]];

    if (own == NO_CONDUCTOR) continue;
    PetscCheck(*other == NO_CONDUCTOR || *other == own, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "The conductors \"%s\" and \"%s\" touch at (%g, %g, %g). If one is only a face of a dielectric, name it "
               "in -interfaces. If they are one conductor, give -conductors parts",
               m->conductor_name[*other], m->conductor_name[own], (double)x[0], (double)x[1], (double)x[2]);
    *other = own;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void JoinRegions(Materials *m)
{
  SetsStart(m->nregions, m->medium);
  for (PetscInt c = 0; c < m->ncells; c++)
    if (m->conductor[c] == NO_CONDUCTOR && !IsInterface(m, c)) SetsUnite(m->medium, m->behind[c], m->ahead[c]);
  for (PetscInt r = 0; r < m->nregions; r++) m->medium[r] = SetsFind(m->medium, r);
}

static PetscErrorCode Describe(const Groups *groups)
{
  const Materials *m          = groups->m;
  PetscInt         conducting = 0;
  PetscInt         parting    = 0;

  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < m->ncells; c++) {
    conducting += m->conductor[c] != NO_CONDUCTOR;
    parting += IsInterface(m, c);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "%" PetscInt_FMT " triangles: %" PetscInt_FMT " on %" PetscInt_FMT
                        " conductor%s, and %" PetscInt_FMT " between different permittivities\n",
                        m->ncells, conducting, m->nconductors, m->nconductors == 1 ? "" : "s", parting));
  for (const Group *g = groups->group; g < groups->group + groups->count; g++) {
    PetscInt i = 0;

    while (i < g->ncells && m->conductor[g->cells[i]] != NO_CONDUCTOR) i++;
    if (g->is_volume && !g->insulates && i < g->ncells)
      PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "\"%s\" is no conductor, and has no permittivity of its own.\n", g->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of any length. */
static PetscErrorCode GetOption(const char option[], const char *text[])
{
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, text, &given));
  if (!given || !*text) *text = "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MaterialsCreateFromOptions(Mat V, ConductorKind kind, Materials *m)
{
  Groups      groups = {.m = m};
  const char *permittivities, *interfaces;

  PetscFunctionBeginUser;
  *m = (Materials){.V = V};
  PetscCall(MatGCAGetMesh(V, NULL, &m->nvertices, &m->x, &m->ncells, &m->corner));
  PetscCall(GetOption("-permittivity", &permittivities));
  PetscCall(GetOption("-interfaces", &interfaces));
  PetscCall(MatGCAGetCellRegions(V, &m->nregions, &m->behind, &m->ahead));
  PetscCall(MaterialsFillRegions(m, permittivities));
  PetscCall(ListGroups(&groups));
  PetscCall(MarkDielectrics(&groups));
  PetscCall(MarkInterfaces(&groups, interfaces));
  PetscCall(PetscMalloc4(m->ncells, &m->conductor_name, m->ncells, &m->conductor, m->nvertices, &m->vertex_conductor,
                         m->nregions, &m->medium));
  PetscCall(AssignTriangles(&groups));
  PetscCall(kind == EACH_LABEL ? DropBridges(&groups) : Regroup(m, kind));
  PetscCall(AssignVertices(m));
  JoinRegions(m);
  PetscCall(Describe(&groups));
  for (PetscInt i = 0; i < groups.count; i++) PetscCall(PetscFree(groups.group[i].rest));
  PetscCall(PetscFree(groups.group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MaterialsDestroy(Materials *m)
{
  PetscFunctionBeginUser;
  PetscCall(ForgetConductors(m));
  for (PetscInt d = 0; d < m->ndielectrics; d++) PetscCall(PetscFree(m->dielectric_name[d]));
  PetscCall(PetscFree3(m->dielectric_name, m->dielectric, m->permittivity));
  PetscCall(PetscFree4(m->conductor_name, m->conductor, m->vertex_conductor, m->medium));
  PetscFunctionReturn(PETSC_SUCCESS);
}
