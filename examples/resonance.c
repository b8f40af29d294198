/* requires: complex */
static const char help[] =
  "The wavenumbers at which a cavity with sound-soft walls resonates: those that make Helmholtz's V singular.\n"
  "  -mat_gca_mesh FILE   the walls\n"
  "  -from A -to B        the range to search, by default 2.5 to 5. It should hold only a few resonances\n"
  "  -nep_type ciss       finds all in the range, and so does nleigs; slp and rii find -nep_nev near its middle, "
  "by default one\n"
  "  -csv FILE            writes the wavenumbers\n"
  "  -output FILE.vtu     writes the first mode's normal derivative\n"
  "For example: gca-resonance -mat_gca_shape cube -mat_gca_resolution 6 -from 5 -to 6\n";

#include "checks.h"
#include "digits.h"
#include "resonance_solvers.h"

/* The relative error that compression may leave in a wavenumber. */
static const PetscReal goal = 1e-3;
/* The default for the matrices, of which a search builds dozens. */
static const PetscReal tolerance = 1e-4;
/* Of the sphere that is taken if no mesh is named: coarse, so that it is quick, but fine enough for the default
   range. */
static const PetscInt default_resolution = 6;
/* A candidate is a resonance if Newton's step from it, and its imaginary part, are below this share of it. */
static const PetscReal CONFIRMING_STEP = 0.01;

typedef struct {
  PetscReal wavenumber;
  PetscReal uncertainty; /* the length of Newton's step, and compression's share */
  PetscBool confirmed;
} Candidate;

/* Newton's step from kappa. Its length |V mode| / |V' mode| is small only at a true resonance, in any units. Its part
   along the mode is a correction that errs only by the square of the mode's error. A change E of V moves the resonance
   by mode^H E mode / mode^H V' mode. */
static PetscErrorCode NewtonStep(Mat V, Mat J, PetscScalar kappa, Vec mode, Candidate *candidate, Digits *digits)
{
  PetscScalar along[2]; /* for V and for V', as is the norm */
  PetscReal   norm[2], error;
  Vec         image;

  PetscFunctionBeginUser;
  PetscCall(Function(NULL, kappa, V, V, NULL));
  PetscCall(Jacobian(NULL, kappa, J, NULL));
  PetscCall(VecDuplicate(mode, &image));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatMult(k ? J : V, mode, image));
    PetscCall(VecNorm(image, NORM_2, &norm[k]));
    PetscCall(VecDot(image, mode, &along[k]));
  }
  const PetscReal step    = norm[0] / norm[1];
  const PetscReal size    = PetscAbsScalar(kappa * along[1]);
  const PetscReal allowed = digits->compression.allowed * size;
  const PetscReal doubt   = PetscMax(step, PetscAbsReal(PetscImaginaryPart(kappa)));

  candidate->confirmed  = doubt < CONFIRMING_STEP * PetscRealPart(kappa);
  candidate->wavenumber = PetscRealPart(candidate->confirmed ? kappa - along[0] / along[1] : kappa);
  PetscCall(VecCopy(mode, image));
  PetscCall(VecConjugate(image));
  PetscCall(MatGCAEstimateResultError(V, 1, &image, &mode, &allowed, &error));
  ShareAdd(&digits->compression, error, size);
  candidate->uncertainty = step + error / PetscAbsScalar(along[1]);
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller frees the candidates. first_mode gets the mode of the first that is confirmed. */
static PetscErrorCode Examine(NEP nep, Vec scale, Mat V, Mat J, Digits *digits, PetscInt *count,
                              Candidate *candidates[], Vec first_mode)
{
  PetscScalar kappa;
  Vec         mode;

  PetscFunctionBeginUser;
  PetscCall(NEPGetConverged(nep, count));
  PetscCall(PetscMalloc1(*count, candidates));
  PetscCall(VecDuplicate(first_mode, &mode));
  for (PetscInt i = *count - 1; i >= 0; i--) {
    PetscCall(NEPGetEigenpair(nep, i, &kappa, NULL, mode, NULL));
    PetscCall(VecPointwiseMult(mode, scale, mode));
    PetscCall(VecNormalize(mode, NULL));
    PetscCall(NewtonStep(V, J, kappa, mode, &(*candidates)[i], digits));
    if ((*candidates)[i].confirmed) PetscCall(VecCopy(mode, first_mode));
  }
  PetscCall(VecDestroy(&mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Mat V, PetscInt ncandidates, const Candidate candidates[], Vec first_mode)
{
  char       path[PETSC_MAX_PATH_LEN];
  PetscReal *found;
  PetscInt   count = 0;
  PetscBool  given;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(ncandidates, &found));
  for (PetscInt i = 0; i < ncandidates; i++) {
    PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "%12.6f +- %.0e%s\n", candidates[i].wavenumber, candidates[i].uncertainty,
                  candidates[i].confirmed ? "" : "  not confirmed: narrow the range, or tighten -mat_gca_rtol"));
    if (candidates[i].confirmed) found[count++] = candidates[i].wavenumber;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " resonances\n", count));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", path, sizeof(path), &given));
  PetscCheck(!given || count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "There is no mode to write. Search another range with -from and -to");
  if (given) PetscCall(MatGCAWriteVTU(V, path, 1, (const char *[]){"flux"}, &first_mode, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-csv", path, sizeof(path), &given));
  if (given) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, path, count, 1, (const char *[]){"wavenumber"}, NULL, found));
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  PetscReal  from = 2.5;
  PetscReal  to   = 5;
  Search     search;
  PetscInt   count;
  PetscBool  again;
  Candidate *candidates = NULL;
  Digits     digits;
  Mat        V, J;
  Vec        first_mode;
  NEP        nep;

  PetscFunctionBeginUser;
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-from", &from, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-to", &to, NULL));
  PetscCheck(0 < from && from < to, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-from must be positive and below -to");
  PetscCall(CheckOutput("-csv"));
  PetscCall(CheckOutput("-output"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &V));
  PetscCall(MatSetType(V, MATGCA));
  PetscCall(MatGCASetMeshShape(V, MAT_GCA_SHAPE_SPHERE, default_resolution));
  PetscCall(MatGCASetTolerance(V, tolerance));
  PetscCall(SetEquationAndOptions(V, MAT_GCA_KERNEL_HELMHOLTZ, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(DigitsStart(V, NULL, goal, &digits));
  PetscCall(Function(NULL, to, V, V, NULL));
  PetscCall(MatCreateVecs(V, &first_mode, NULL));
  do {
    PetscCall(CreateSearch(V, from, to, &search));
    PetscCall(MatDuplicate(V, MAT_DO_NOT_COPY_VALUES, &J));
    PetscCall(SolveNonlinear(V, J, &search, &nep));
    PetscCall(PetscFree(candidates));
    PetscCall(Examine(nep, search.scale, V, J, &digits, &count, &candidates, first_mode));
    PetscCall(NEPDestroy(&nep));
    PetscCall(VecDestroy(&search.scale));
    PetscCall(MatDestroy(&J));
    PetscCall(DigitsReview(&digits, V, NULL, &again));
  } while (again);
  PetscCall(Report(V, count, candidates, first_mode));

  PetscCall(PetscFree(candidates));
  PetscCall(VecDestroy(&first_mode));
  PetscCall(MatDestroy(&V));
  PetscCall(SlepcFinalize());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
