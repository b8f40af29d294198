/* The step from the mesh to the source, and the warnings that go with it. */
#pragma once
#include "mat/state/state.h"

/* Collective. Fills chain.source, after the steps before it. */
PetscErrorCode GCAMatCreateSource(Mat A);
/* Says so if a source from the kernel of A has no Green factors, and the method needs them. */
PetscErrorCode GCAMatWarnOfUserKernel(Mat A, const GCASource *source);
/* Says so if the options give a wavenumber that the default kernel ignores. */
PetscErrorCode GCAMatWarnOfIdleWavenumber(Mat A);
