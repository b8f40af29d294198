/* Each of these sets PETSc's operations to those of one file in this folder. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

void GCAMatInstallLoad(Mat A);
void GCAMatInstallView(Mat A);
