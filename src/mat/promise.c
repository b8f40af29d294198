/* Whether a compressed operator keeps its tolerance. */
#include "mat/promise.h"
#include "base/error.h"

PetscErrorCode GCAMatCheckPromise(Mat A, GCACore *core)
{
  const PetscReal    tightest_promised = 1e-10, rounding = 100 * PETSC_MACHINE_EPSILON;
  const GCASettings *settings   = &core->settings;
  const PetscBool    overridden = GCASettingsOverrideTolerance(settings);
  const PetscBool    unprobed   = (PetscBool)(settings->method == MAT_GCA_METHOD_GREEN); /* it never looks at a true far entry */
  const PetscReal    floor      = PetscMax(core->source->floor, rounding);

  PetscFunctionBegin;
  if (settings->estimate_error || settings->rtol < tightest_promised || (overridden ? settings->rtol_named : unprobed))
    PetscCall(GCACoreEstimateError(core, A));
  if (core->estimated && !(PetscMax(core->error[0], core->error[1]) <= settings->rtol)) {
    PetscCall(GCAWarn(GCAMatComm(A), "the tolerance -mat_gca_rtol %g is not kept: the estimated error is %.1e. %s", settings->rtol,
                      PetscMax(core->error[0], core->error[1]),
                      overridden ? "Leave order, delta, eta, aca_tol and quadrature to the tolerance."
                      : unprobed ? "Use -mat_gca_method h2."
                                 : "Choose a looser one."));
  } else if (settings->rtol < floor && (settings->rtol_named || !overridden)) {
    PetscCall(GCAWarn(GCAMatComm(A), "the tolerance -mat_gca_rtol %g cannot be promised: %s limit the entries to about %.1e.", settings->rtol,
                      settings->quadrature[0] > 0 ? "the fixed quadrature orders" : "rounding errors on this mesh", floor));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
