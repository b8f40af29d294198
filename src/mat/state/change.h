/* Changing a matrix's settings. */
#pragma once
#include "mat/state/setting_table.h"

/* Checks and changes a setting of a MATGCA, and undoes the steps that depend on it. value points to its type, or to the
   characters. A setter always leads back to the plain operator, so that its effect does not depend on the value; an
   option does so only if it is news. */
PetscErrorCode GCAMatChangeSetting(Mat A, const GCASetting *setting, const void *value, PetscBool from_option);
/* What a public setter does with the setting at this offset. A matrix of another type is left alone. */
PetscErrorCode GCAMatSet(Mat A, size_t offset, const void *value);
/* Collective. Fails on all processes unless they agree on the settings and on the steps that are left. Setters do not
   communicate, so this comes before any step. */
PetscErrorCode GCAMatCheckSameSettings(Mat A);
