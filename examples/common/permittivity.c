/* Each name encloses one or more bodies, which are connected sets of regions. A region gets the permittivity of the
   innermost body that it belongs to. */
#include "permittivity.h"
#include "sets.h"

char *Trim(char text[])
{
  size_t length = strlen(text);

  while (length && text[length - 1] == ' ') text[--length] = 0;
  return text + strspn(text, " ");
}

/* A name may hold commas, since only one after a value ends an item. */
static PetscErrorCode Parse(Materials *m, char text[], PetscReal value[])
{
  PetscFunctionBeginUser;
  for (char *item = text, *next; item; item = next) {
    char *sign = *item ? strchr(item + 1, '=') : NULL;
    char *end;

    PetscCheck(sign, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-permittivity takes NAME=VALUE, separated by commas, such as glass=4.5,oil=2.2, but not \"%s\"", item);
    *sign = 0;
    next  = strchr(sign + 1, ',');
    if (next) *next++ = 0;
    const char     *name   = Trim(item);
    const char     *number = Trim(sign + 1);
    const PetscReal given  = strtod(number, &end);

    PetscCheck(!*end && isnormal(given) && given > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "The relative permittivity of \"%s\" must be a positive number, not \"%s\"", name, number);
    value[m->ndielectrics] = given;
    PetscCall(PetscStrallocpy(name, &m->dielectric_name[m->ndielectrics++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each region, the number of regions in its body of this name, or 0. */
static PetscErrorCode MeasureBodies(const Materials *m, const char name[], PetscInt size[])
{
  PetscBool *inside;
  PetscInt  *body;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(m->nregions, &inside, m->nregions, &body));
  PetscCall(MatGCAFindRegions(m->V, name, inside));
  SetsStart(m->nregions, body);
  for (PetscInt c = 0; c < m->ncells; c++)
    if (inside[m->behind[c]] && inside[m->ahead[c]]) SetsUnite(body, m->behind[c], m->ahead[c]);
  for (PetscInt r = 0; r < m->nregions; r++) size[SetsFind(body, r)] += inside[r];
  for (PetscInt r = 0; r < m->nregions; r++) size[r] = size[SetsFind(body, r)];
  PetscCall(PetscFree2(inside, body));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The region's own body must be smaller than any other that it is in, and must not leave that one for the neighbour. */
static PetscErrorCode CheckNesting(const Materials *m, PetscInt *const size[], PetscInt region, PetscInt neighbour)
{
  const PetscInt own = m->dielectric[region];

  for (PetscInt d = 0; d < m->ndielectrics; d++) {
    if (d == own || !size[d][region]) continue;
    const PetscBool sticks_out = size[own][neighbour] && !size[d][neighbour];

    PetscCheck(size[own][region] < size[d][region] && !sticks_out, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "The dielectrics \"%s\" and \"%s\" share a region, but neither lies within the other. Give each region "
               "one permittivity",
               m->dielectric_name[own], m->dielectric_name[d]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ChooseInnermost(Materials *m, PetscInt *const size[])
{
  PetscFunctionBeginUser;
  for (PetscInt r = 0; r < m->nregions; r++) {
    PetscInt *own = &m->dielectric[r];

    *own = NO_DIELECTRIC;
    for (PetscInt d = 0; d < m->ndielectrics; d++)
      if (size[d][r] && (*own == NO_DIELECTRIC || size[d][r] < size[*own][r])) *own = d;
  }
  for (PetscInt c = 0; c < m->ncells; c++) {
    PetscCall(CheckNesting(m, size, m->behind[c], m->ahead[c]));
    PetscCall(CheckNesting(m, size, m->ahead[c], m->behind[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MaterialsFillRegions(Materials *m, const char permittivities[])
{
  const size_t most = strlen(permittivities) / 2 + 1;
  PetscReal   *value;
  PetscInt   **size;
  char        *text;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(most, &m->dielectric_name, m->nregions, &m->dielectric, m->nregions, &m->permittivity));
  PetscCall(PetscMalloc2(most, &value, most, &size));
  PetscCall(PetscStrallocpy(permittivities, &text));
  PetscCall(Parse(m, text, value));
  for (PetscInt d = 0; d < m->ndielectrics; d++) {
    PetscCall(PetscCalloc1(m->nregions, &size[d]));
    PetscCall(MeasureBodies(m, m->dielectric_name[d], size[d]));
  }
  PetscCall(ChooseInnermost(m, size));
  for (PetscInt r = 0; r < m->nregions; r++)
    m->permittivity[r] = m->dielectric[r] == NO_DIELECTRIC ? 1 : value[m->dielectric[r]];
  for (PetscInt d = 0; d < m->ndielectrics; d++) PetscCall(PetscFree(size[d]));
  PetscCall(PetscFree2(value, size));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
