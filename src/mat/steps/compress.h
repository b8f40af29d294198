/* Compressing a core, and estimating the error of that. Both are collective, and do nothing the second time. */
#pragma once
#include "mat/state/core.h"

/* Fills core->op, for the layouts of A. */
PetscErrorCode GCACoreBuild(GCACore *core, Mat A);
/* Fills core->error. */
PetscErrorCode GCACoreEstimateError(GCACore *core, Mat A);
