/* The checks that the physics examples share. */
#pragma once
#include <petscgca.h>

/* Fails before the work if the file that an option names could not be written. */
static inline PetscErrorCode CheckOutput(const char option[])
{
  char      path[PETSC_MAX_PATH_LEN] = "";
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, path, sizeof(path), &given));
  if (given) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc passes over an option without a value, as an empty variable in a script leaves one. The list ends with NULL,
   and its options count as used. */
static inline PetscErrorCode RequireValues(const char *const options[])
{
  const char *value;
  PetscBool   given;

  PetscFunctionBeginUser;
  for (; *options; options++) {
    PetscCall(PetscOptionsFindPair(NULL, NULL, *options, &value, &given));
    PetscCheck(!given || (value && *value), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs a value", *options);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a program that chooses its own spaces among p0 and p1, and so would ignore the option. */
static inline PetscErrorCode RefuseDiscontinuousLinears(Mat A)
{
  MatGCASpace rows, cols;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetSpaces(A, &rows, &cols));
  PetscCheck(rows != MAT_GCA_SPACE_DP1 && cols != MAT_GCA_SPACE_DP1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "This program chooses its own spaces, and does not solve on dp1. Choose no space");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a program that solves on the whole mesh, and numbers its vectors by it. */
static inline PetscErrorCode RefuseSides(Mat A)
{
  const char *row_mesh, *labels;
  PetscInt    region;
  PetscBool   rim;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetRowMeshFile(A, &row_mesh));
  for (int side = MAT_GCA_ROWS; side <= MAT_GCA_COLS; side++) {
    PetscCall(MatGCAGetSideLabels(A, (MatGCASide)side, &labels));
    PetscCall(MatGCAGetSideRegion(A, (MatGCASide)side, &region));
    PetscCall(MatGCAGetSideRim(A, (MatGCASide)side, &rim));
    PetscCheck(!*row_mesh && !*labels && region < 0 && rim, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "This program chooses the cells of its rows and columns itself. To leave cells out, use "
               "-mat_gca_mesh_labels");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetFromOptions(), which may choose the mesh and the accuracy, but no other equation. */
static inline PetscErrorCode SetEquationAndOptions(Mat A, MatGCAKernel kernel, MatGCAOperator op)
{
  MatGCAKernel   chosen_kernel;
  MatGCAOperator chosen_op;
  PetscScalar    mass;

  PetscFunctionBeginUser;
  PetscCall(MatGCASetKernel(A, kernel));
  PetscCall(MatGCASetOperator(A, op));
  PetscCall(MatSetFromOptions(A));
  PetscCall(RefuseSides(A));
  PetscCall(MatGCAGetKernel(A, &chosen_kernel));
  PetscCall(MatGCAGetOperator(A, &chosen_op));
  PetscCall(MatGCAGetMass(A, &mass));
  PetscCheck(!strcmp(chosen_kernel, kernel) && chosen_op == op && mass == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "This program solves one equation, with the kernel %s. Choose no other kernel, operator or mass", kernel);
  PetscFunctionReturn(PETSC_SUCCESS);
}
