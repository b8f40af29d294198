/* A boundary integral formulation of scattering, as a table: its unknowns, its operator, its right-hand side, and the
   wave that its solution stands for. In each list, a factor of 0 is the end. */
#pragma once
#include <petscgca.h>

enum {
  MOST_UNKNOWNS = 2,
  MOST_TERMS    = 6,
  MOST_LAYERS   = 2
};

/* A function on the surface. Its space also tests the equation of the same number. */
typedef struct {
  MatGCASpace space;
  const char *name; /* of the trace that is the unknown times the unit */
  PetscReal   unit;
} Unknown;

/* factor (op + mass M), from an unknown to an equation. */
typedef struct {
  int            equation, unknown;
  MatGCAOperator op;
  PetscScalar    wavenumber, factor, mass;
} Term;

/* factor times the potential of an unknown. */
typedef struct {
  int             unknown;
  MatGCAPotential potential;
  PetscScalar     wavenumber, factor;
} Layer;

typedef struct {
  int     nunknowns;
  Unknown unknown[MOST_UNKNOWNS];
  Term    term[MOST_TERMS]; /* with two unknowns, the block (0, 1) is the transpose of (1, 0), and is not listed */
  /* The single layer stands for the incident wave's values here, and the double layer for its normal derivative */
  Layer load[MOST_LAYERS];
  Layer scattered[MOST_LAYERS]; /* the wave outside the body, less the incident one */
  Layer inside[MOST_LAYERS];    /* the wave inside, if any enters */
} Formulation;
