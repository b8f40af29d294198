/* Compressing a core, and estimating the error of that. All are collective, and do nothing the second time. */
#pragma once
#include "mat/state/core.h"

/* Fills core->op, for the layouts of A. */
PetscErrorCode GCACoreBuild(GCACore *core, Mat A);
/* The same for other layouts. */
PetscErrorCode GCACoreBuildForLayouts(GCACore *core, Mat A, PetscLayout rows, PetscLayout cols);
/* Fills core->error. */
PetscErrorCode GCACoreEstimateError(GCACore *core, Mat A);
