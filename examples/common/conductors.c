#include "conductors.h"

/* A coupling is measured against at least so many times the smallest capacity: see CouplingSize(). */
static const PetscReal COUPLING_FLOOR = 10;
/* An entry that is exposed by less than this factor is left to the diagonal. */
static const PetscReal HARMLESS = 2;

enum {
  MOST_CONDUCTORS = 10000 /* each takes three vectors, and a row of a dense matrix */
};

PetscErrorCode ConductorsCreate(Mat V, PetscInt count, Conductors *c)
{
  PetscFunctionBeginUser;
  PetscCheck(count <= MOST_CONDUCTORS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "%" PetscInt_FMT " conductors are too many. Give -conductors one", count);
  *c = (Conductors){.count = count};
  PetscCall(PetscCalloc2(count + 1, &c->name, count * count, &c->matrix));
  PetscCall(SystemsCreate(V, count > 1 ? count + 1 : 1, &c->systems));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConductorsDestroy(Conductors *c)
{
  PetscFunctionBeginUser;
  for (PetscInt j = 1; j <= c->count; j++) PetscCall(PetscFree(c->name[j]));
  PetscCall(PetscFree2(c->name, c->matrix));
  PetscCall(SystemsDestroy(&c->systems));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry that is nearly zero, as behind a shield, has no digits of its own. It is measured against a multiple of the
   smallest capacity that it has to do with. */
static PetscReal CouplingSize(const Conductors *c, PetscInt i, PetscInt j)
{
  const PetscInt  n        = c->count;
  const PetscReal smallest = PetscMin(c->total, PetscMin(c->matrix[i * n + i], c->matrix[j * n + j]));

  return PetscMax(PetscAbsReal(c->matrix[i * n + j]), COUPLING_FLOOR * smallest);
}

PetscInt ConductorsFindExposed(const Conductors *c, PetscInt i, PetscReal *size)
{
  const PetscInt n      = c->count;
  PetscReal      worst  = HARMLESS;
  PetscInt       column = -1;

  for (PetscInt j = 0; j < i; j++) {
    const PetscReal vouched = PetscSqrtReal(PetscAbsReal(c->matrix[i * n + i] * c->matrix[j * n + j]));
    const PetscReal own     = CouplingSize(c, i, j);

    if (own <= 0 || vouched <= worst * own) continue;
    worst  = vouched / own;
    column = j;
    *size  = own;
  }
  return column;
}
