/* The sums and block systems of boundary value problems, as their users make them. All are collective on
   PETSC_COMM_WORLD. */
#pragma once
#include "support/matrices.h"

/* Waves are Helmholtz's in a complex build, and Yukawa's in a real one, where 1 stands for i. */
typedef enum {
  SYSTEM_COMBINED,      /* M/2 + K - i kappa V on p0 */
  SYSTEM_BURTON_MILLER, /* M/2 - K + i W / kappa on p1 */
  SYSTEM_DIFFERENCE,    /* W of kappa less W of 2 kappa, which all but cancel */
  SYSTEM_DIELECTRIC,    /* Laplace's [(1 + c) W, 2 K^T; 2 K, -(1 + 1/c) V] with the contrast c = 1000 */
  SYSTEM_TRANSMISSION,  /* [W0 + W1 / 2, (K0 + K1)^T; K0 + K1, -(V0 + 2 V1)] for kappa and 2 kappa */
  SYSTEM_ONE_SIDED,     /* Laplace's [W, K'; -c K, c V], which is not symmetric */
  SYSTEM_COUPLED,       /* [A + T^T W T, (B T)^T; B T, -V] with B = K - M/2, and finite differences A in a cube */
  SYSTEMS
} SystemKind;

extern const char *const SystemNames[SYSTEMS];

typedef struct {
  const GCAMesh *mesh; /* for the coupled system, the built-in cube */
  PetscReal      wavenumber;
  const char    *options; /* for all terms */
} SystemSettings;

/* One assembled term, with further options. */
PetscErrorCode SystemCreateTerm(const SystemSettings *settings, const char options[], Mat *A);
/* The sum or the nest of the terms. */
PetscErrorCode SystemCreateParts(SystemKind kind, const SystemSettings *settings, Mat *parts);
/* Merges a copy of a sum, or converts a nest. */
PetscErrorCode SystemJoin(Mat parts, Mat *A);
/* Both of the above, from terms that are not compressed. */
PetscErrorCode SystemCreate(SystemKind kind, const SystemSettings *settings, Mat *A);
/* Over all blocks of the reference, which is a sum or a nest, the largest spectral error of A relative to that block's
   norm. The second error is the same after a scaling to a unit diagonal. */
PetscErrorCode SystemMeasure(Mat A, Mat reference, PetscReal error[2]);
