/* Each of these sets PETSc's operations to those of one file in this folder. */
#pragma once
#include "base/compat.h"
#include <petscmat.h>

void GCAMatInstallConversion(Mat A);
void GCAMatInstallCopies(Mat A);
void GCAMatInstallEntries(Mat A);
void GCAMatInstallInfo(Mat A);
void GCAMatInstallModifications(Mat A);
void GCAMatInstallNorm(Mat A);
void GCAMatInstallOverlap(Mat A);
void GCAMatInstallPointBlocks(Mat A);
void GCAMatInstallRefusals(Mat A);
void GCAMatInstallSubmatrices(Mat A);
void GCAMatInstallSymmetry(Mat A);
void GCAMatInstallTranspose(Mat A);
/* The products with other matrices are composed functions, which destruction must take back with install false. */
PetscErrorCode GCAMatInstallProducts(Mat A, PetscBool install);
PetscErrorCode GCAMatInstallSparseProducts(Mat A, PetscBool install);
