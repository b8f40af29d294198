/* Several conductors, and their capacitance matrix. */
#pragma once
#include "../solve.h"

/* What counts as a conductor. */
typedef enum {
  ALL_AS_ONE,
  EACH_PART,
  EACH_LABEL
} ConductorKind;

typedef struct {
  PetscInt count;
  char   **name; /* a free place, and then one for each */
  /* areas and densities: with all at potential 1, and then, if there are several, with each alone */
  Systems    systems;
  PetscReal  total;
  PetscReal *matrix;
  PetscBool  crossing;   /* two of them cross or overlap */
  PetscBool  has_matrix; /* its solves converged */
} Conductors;

/* The densities have the layout of V. The caller gives the names, from PetscMalloc(). */
PetscErrorCode ConductorsCreate(Mat V, PetscInt count, Conductors *c);
PetscErrorCode ConductorsDestroy(Conductors *c);
/* The diagonal vouches for an entry (i, j) only relative to sqrt(C_ii C_jj), which a narrow gap makes huge. Finds the
   column j < i of the row's most exposed entry, and the size against which its error is measured. Gives -1 if the
   diagonal will do. */
PetscInt ConductorsFindExposed(const Conductors *c, PetscInt i, PetscReal *size);
