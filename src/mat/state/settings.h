/* All that a user sets on a MATGCA, as plain data, and the one table that checks it and reads it from the options. */
#pragma once
#include "kernel/kernel.h"
#include <petscgca.h>

typedef struct {
  char        file[PETSC_MAX_PATH_LEN], labels[1024];
  MatGCAShape shape;
  PetscInt    resolution;
  PetscBool   keep_orientation, join, boundary;
} GCAInputSettings;

typedef struct {
  GCAInputSettings input;
  PetscInt         refine;

  char                 kernel[32];
  PetscScalar          wavenumber, mass;
  PetscReal            mu, nu;
  MatGCAOperator       op;
  MatGCASpace          space[2];
  GCAKernelCallback    user; /* of the kernel "user" */
  PetscInt             quadrature[2];
  MatGCAInstructionSet isa;

  PetscReal    rtol, delta, eta, aca_tol;
  MatGCAMethod method;
  PetscInt     order, leaf_size;
  PetscBool    recompress, stability;
  PetscBool    rtol_named; /* the user set rtol, and so counts on it */

  PetscInt  threads;
  PetscBool monitor, estimate_error;
} GCASettings;

/* The steps from the settings to the operator. A changed setting undoes its step and all later ones. */
typedef enum {
  GCA_STEP_READ,
  GCA_STEP_REFINE,
  GCA_STEP_SOURCE,
  GCA_STEP_COMPRESS,
  GCA_STEP_NONE
} GCAStep;

GCASettings GCASettingsDefaults(void);
/* Resolves the default space. */
MatGCASpace GCASettingsSpace(const GCASettings *settings, int side);
/* Whether the user fixed something that the tolerance would choose. */
PetscBool GCASettingsOverrideTolerance(const GCASettings *settings);

/* Checks and changes the setting that lies at this offset in GCASettings. value points to its type, or to the
   characters. */
PetscErrorCode GCAMatSet(Mat A, size_t offset, const void *value);
PetscErrorCode GCAMatSetFromOptions(Mat A, GCAOptionItems PetscOptionsObject);
/* Collective. Fails on all ranks unless they agree on the settings and on the steps that are left. Setters do not
   communicate, so this comes before any step. */
PetscErrorCode GCAMatCheckSameSettings(Mat A);
/* Whether a MATGCA or its factor reads this option, which has its dash and no prefix. */
PetscBool GCAIsMatOption(const char option[]);

/* As the options spell them, in the order of the enums; each list ends with NULL. */
extern const char *const GCAShapeNames[], *const GCAOperatorNames[], *const GCASpaceNames[], *const GCAMethodNames[],
                                                                                               *const GCAIsaNames[];
