/* From the settings to the sizes at MatSetUp(), and to the operator at assembly. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

void GCAMatInstallSetUp(Mat A);
