/* Refusing an operator that cannot fit in memory, before time is spent on it. The estimates lean to the small side, so
   as not to refuse a job that would fit. */
#pragma once
#include "mat/state/core.h"

/* Collective. A rough check before refinement. It also fails if the operator is not defined on the mesh. */
PetscErrorCode GCACheckRefinedFits(Mat A, const GCASettings *settings, const GCAMesh *coarse);
/* Collective. The check before compression. */
PetscErrorCode GCACheckCoreFits(Mat A, const GCACore *core);
/* What that check expects the compressed operator to take on all processes together. */
double GCACoreEstimateBytes(const GCACore *core);
