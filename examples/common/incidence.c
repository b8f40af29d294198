#include "incidence.h"

enum {
  MOST_LISTED = 1000,   /* directions on the command line */
  MOST_STEPS  = 1000000 /* of a sweep: more is a slip, whose table would not fit */
};

void AroundAxis(PetscInt k, PetscInt count, PetscReal direction[3])
{
  const PetscReal angle = 2 * PETSC_PI * (PetscReal)k / (PetscReal)count;

  direction[0] = cos(angle);
  direction[1] = sin(angle);
  direction[2] = 0;
}

static PetscErrorCode ReadDirections(Incidence *incidence)
{
  PetscReal listed[3 * MOST_LISTED + 1];
  PetscInt  numbers = 3 * MOST_LISTED + 1;
  PetscInt  count   = 1;
  PetscBool has_list, has_count;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-direction", listed, &numbers, &has_list));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-directions", &count, &has_count));
  PetscCheck(!has_list || !has_count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Give either -direction X,Y,Z,... or -directions COUNT");
  PetscCheck(count > 0 && count <= MOST_STEPS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-directions takes a count from 1 to %d", MOST_STEPS);
  incidence->ndirections = has_list ? PetscMax(numbers / 3, 1) : count;
  PetscCall(PetscMalloc1(incidence->ndirections, &incidence->direction));
  for (PetscInt k = 0; k < incidence->ndirections && !has_list; k++) AroundAxis(k, count, incidence->direction[k]);
  for (PetscInt k = 0; k < incidence->ndirections && has_list; k++) {
    const PetscReal *d      = listed + 3 * k;
    const PetscReal  length = numbers == 3 * incidence->ndirections ? hypot(hypot(d[0], d[1]), d[2]) : 0;

    PetscCheck(length > 0 && isfinite(length), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "-direction takes three numbers, not all zero, as in -direction 0,0,1, for each of up to %d waves",
               MOST_LISTED);
    for (int axis = 0; axis < 3; axis++) incidence->direction[k][axis] = d[axis] / length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWavenumbers(Mat model, Incidence *incidence)
{
  PetscReal sweep[4] = {0, 0, 1}; /* with room to notice one number too many */
  PetscInt  numbers  = 4;
  PetscBool has_sweep, has_one;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-wavenumbers", sweep, &numbers, &has_sweep));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_gca_wavenumber", &has_one));
  const PetscReal first = sweep[0];
  const PetscReal last  = sweep[1];
  const PetscReal count = sweep[2];

  PetscCheck(!has_sweep || !has_one, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Give either -mat_gca_wavenumber KAPPA or -wavenumbers FIRST,LAST,COUNT");
  PetscCheck(
    !has_sweep || (numbers == 3 && first > 0 && last > 0 && count >= 2 && count <= MOST_STEPS && count == floor(count)),
    PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
    "-wavenumbers takes two positive wavenumbers and a count from 2 to %d, as in -wavenumbers 1,5,9", MOST_STEPS);
  incidence->nwavenumbers = (PetscInt)count;
  PetscCall(PetscMalloc1(incidence->nwavenumbers, &incidence->wavenumber));
  if (!has_sweep) PetscFunctionReturn(MatGCAGetWavenumber(model, incidence->wavenumber));
  for (PetscInt k = 0; k < incidence->nwavenumbers; k++)
    incidence->wavenumber[k] = first + (last - first) * (PetscReal)k / (count - 1);
  PetscCall(MatGCASetWavenumber(model, PetscMax(first, last)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IncidenceFromOptions(Mat model, Incidence *incidence)
{
  PetscFunctionBeginUser;
  PetscCall(ReadDirections(incidence));
  PetscCall(ReadWavenumbers(model, incidence));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IncidenceDestroy(Incidence *incidence)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(incidence->wavenumber));
  PetscCall(PetscFree(incidence->direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}
