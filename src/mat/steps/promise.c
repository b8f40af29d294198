#include "mat/steps/promise.h"
#include "base/error.h"
#include "mat/state/state.h"
#include "mat/steps/compress.h"

/* Below this tolerance rounding may spoil the promise, so it is always checked. */
static const PetscReal TIGHTEST_PROMISED = 1e-10;
/* The least error of any operator. */
static const PetscReal ROUNDING = 100 * PETSC_MACHINE_EPSILON;
/* The factor by which the rounding errors of its entries may add up. An error within it is blamed on them. */
static const PetscReal ROUNDING_GROWTH = 30;
/* A tighter tolerance that is suggested aims this far below the one that was missed. */
static const PetscReal REMEDY_MARGIN = 2;

/* Nothing is known of an entry function's kernel, so neither its norm nor its smoothness can be trusted. */
static PetscBool IsEntryFunction(const GCACore *core)
{
  return (PetscBool)(!core->source->envelope && core->settings.method != MAT_GCA_METHOD_DENSE);
}

static PetscBool IsInDoubt(const GCACore *core)
{
  const GCASettings *settings = &core->settings;

  if (settings->rtol < TIGHTEST_PROMISED) return PETSC_TRUE;
  if (GCASettingsOverrideTolerance(settings)) return settings->rtol_named;
  /* The method green never looks at a true far entry. */
  return (PetscBool)(settings->method == MAT_GCA_METHOD_GREEN || IsEntryFunction(core));
}

/* What would bring the error down to rtol. */
static PetscErrorCode FindRemedy(const GCACore *core, PetscReal error, char remedy[], size_t size)
{
  const GCASettings *settings = &core->settings;
  const PetscReal    tighter  = settings->rtol * settings->rtol / (REMEDY_MARGIN * error);

  if (GCASettingsOverrideTolerance(settings))
    return PetscStrncpy(remedy, "Leave order, delta, eta, aca_tol and quadrature to the tolerance.", size);
  if (error <= ROUNDING_GROWTH * ROUNDING)
    return PetscStrncpy(remedy, "That is the limit of double precision, and no setting lowers it.", size);
  if (error <= ROUNDING_GROWTH * core->source->floor)
    return PetscStrncpy(
      remedy,
      "That is the limit that rounding sets on these cells. No setting lowers it, but a mesh with fewer slivers does.",
      size);
  if (IsEntryFunction(core))
    return PetscSNPrintf(
      remedy, size,
      "Use -mat_gca_method dense, which reads every entry, or if the entries are smooth, -mat_gca_rtol %.0e.", tighter);
  if (settings->method == MAT_GCA_METHOD_GREEN) return PetscStrncpy(remedy, "Use -mat_gca_method h2.", size);
  return PetscSNPrintf(remedy, size, "To reach that error, tighten -mat_gca_rtol to %.0e.", tighter);
}

static PetscErrorCode CheckPromise(Mat A, GCACore *core)
{
  const GCASettings *settings = &core->settings;
  const PetscReal    floor    = PetscMax(core->source->floor, ROUNDING);
  char               remedy[160];

  PetscFunctionBegin;
  if (settings->estimate_error || IsInDoubt(core)) PetscCall(GCACoreEstimateError(core, A));

  const PetscReal error = PetscMax(core->error[0], core->error[1]);

  if (core->estimated && !(error <= settings->rtol)) {
    PetscCall(FindRemedy(core, error, remedy, sizeof(remedy)));
    PetscCall(GCAWarn(GCAMatComm(A), "the tolerance -mat_gca_rtol %g is not kept: the estimated error is %.1e. %s",
                      settings->rtol, error, remedy));
  } else if (core->report.unchecked) {
    PetscCall(GCAWarn(GCAMatComm(A),
                      "the tolerance -mat_gca_rtol %g cannot be promised: the entry function is not smooth between "
                      "distant points, and has too many entries to check them all. Put the part that is not smooth in "
                      "a sparse matrix, and add it with MatAXPY().",
                      settings->rtol));
  } else if (settings->rtol < floor && (settings->rtol_named || !GCASettingsOverrideTolerance(settings))) {
    const char *cause  = settings->quadrature[0] > 0 ? "the fixed quadrature orders" : "rounding errors on this mesh";
    const char *advice = floor > ROUNDING_GROWTH * ROUNDING ? " A mesh with fewer slivers lowers that." : "";

    if (*advice && core->recipe.problem.row_mesh)
      advice = " The causes are slivers, or a distance between the rows' and the columns' cells at which the block is "
               "all but zero.";
    PetscCall(GCAWarn(GCAMatComm(A),
                      "the tolerance -mat_gca_rtol %g cannot be promised: %s limit the entries to about %.1e.%s",
                      settings->rtol, cause, floor, advice));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoreProvide(GCACore *core, Mat A)
{
  PetscFunctionBegin;
  PetscCall(GCACoreBuild(core, A));
  if (!core->owes_check) PetscFunctionReturn(PETSC_SUCCESS);
  core->owes_check = PETSC_FALSE;
  PetscCall(CheckPromise(A, core));
  PetscFunctionReturn(PETSC_SUCCESS);
}
