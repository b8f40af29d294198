/* All that a user sets on a MATGCA, as plain data, and what follows from it. */
#pragma once
#include "source/galerkin/problem.h"
#include <petscgca.h>
#include <stdbool.h>

/* How the mesh is read. */
typedef struct {
  char        file[PETSC_MAX_PATH_LEN];
  char        labels[1024];
  MatGCAShape shape;
  PetscInt    resolution;
  PetscBool   keep_orientation, join, boundary, interfaces;
} GCAInputSettings;

/* The cells that the rows or the columns live on. */
typedef struct {
  char     labels[1024];
  PetscInt region; /* or -1 */
  int      rim;    /* whether its nodes belong to the side: 1, 0 or PETSC_DECIDE */
} GCASideSettings;

typedef struct {
  GCAInputSettings input;
  PetscInt         refine;
  char             row_mesh[PETSC_MAX_PATH_LEN];
  GCASideSettings  side[2]; /* by GCASide */

  char                 kernel[32];
  PetscScalar          wavenumber, mass;
  PetscReal            mu, nu;
  MatGCAOperator       op;
  MatGCASpace          space[2];      /* by GCASide */
  GCAKernelCallback    user;          /* of the kernel "user" */
  PetscInt             quadrature[2]; /* the regular and the singular order */
  MatGCAInstructionSet isa;

  PetscReal    rtol, delta, eta, aca_tol;
  MatGCAMethod method;
  PetscInt     order, leaf_size;
  PetscBool    recompress, stability;
  PetscBool    rtol_named; /* the user set rtol, and so counts on it */

  PetscInt  threads;
  PetscBool monitor, estimate_error, deferred;
} GCASettings;

/* The steps from the settings to the operator. A changed setting undoes its step and all later ones. */
typedef enum {
  GCA_STEP_READ,
  GCA_STEP_REFINE,
  GCA_STEP_SIDES,
  GCA_STEP_SOURCE,
  GCA_STEP_COMPRESS,
  GCA_STEP_NONE
} GCABuildStep;

GCASettings GCASettingsDefaults(void);
/* Resolves the default space. */
MatGCASpace GCASettingsSpace(const GCASettings *settings, GCASide side);
/* Whether a side has labels or a region. */
bool GCASettingsRestrictSide(const GCASettings *settings, GCASide side);
bool GCASettingsAreByParts(const GCASettings *settings);
/* Resolves the default: the rim belongs to a side, unless that is restricted and the form is by parts. */
PetscBool GCASettingsKeepRim(const GCASettings *settings, GCASide side);
/* Whether the user fixed something that the tolerance would choose. */
PetscBool GCASettingsOverrideTolerance(const GCASettings *settings);

/* Resolves the automatic choice. */
GCAIsa GCASettingsIsa(const GCASettings *settings);
/* The Galerkin problem that the settings describe, but for its sides: see GCARecipeOfOperator(). */
GCAProblem GCASettingsProblem(const GCASettings *settings);
