/* From a formulation to PETSc's objects: one operator, the loads of plane waves, and the waves of a solution. */
#pragma once
#include "../digits.h"
#include "formulation.h"

typedef struct {
  Mat         model; /* a deferred MATGCA, which gives the mesh and the accuracy; not owned */
  Formulation formulation;
  Mat         A;
  IS          unknown[MOST_UNKNOWNS]; /* the entries of each in a vector of A */
  IS          rim;                    /* those that are held at zero, or NULL */
} WaveSystem;

PetscErrorCode WaveSystemCreate(Mat model, const Formulation *formulation, WaveSystem *system);
PetscErrorCode WaveSystemDestroy(WaveSystem *system);
/* Writes a solution's traces with MatGCAWriteVTU(). */
PetscErrorCode WaveSystemWrite(const WaveSystem *system, Vec x, const char path[]);

/* MatGCACreatePotential() or MatGCACreateFarField(). */
typedef PetscErrorCode LayerMaker(Mat A, MatGCAPotential potential, PetscInt count, const PetscReal places[], Mat *P);

/* A sum of layers, as a map from the system's vectors to values at points or in directions. */
typedef struct {
  const WaveSystem *system;
  int               count;
  Mat               layer[MOST_LAYERS];
  IS                unknown[MOST_LAYERS];
  Vec               values;
} WaveField;

/* This process gives count points or directions. */
PetscErrorCode WaveFieldCreate(const WaveSystem *system, const Layer layers[], LayerMaker *make, PetscInt count,
                               const PetscReal places[], WaveField *field);
/* Also takes a zeroed field. */
PetscErrorCode WaveFieldDestroy(WaveField *field);
/* Gives this process's values. */
PetscErrorCode WaveFieldEvaluate(const WaveField *field, Vec x, PetscScalar values[]);
/* For the result that sums the values of x with this process's weights: adds its gradient in x to c, and the layers'
   error in it to the digits. */
PetscErrorCode WaveFieldAddResult(const WaveField *field, const PetscScalar weights[], Vec x, Vec c, Digits *digits);

/* Process 0's unit vectors d give the plane waves exp(i kappa d.x). */
PetscErrorCode PlaneWavesCreate(const WaveSystem *system, PetscInt count, const PetscReal directions[],
                                WaveField *waves);
/* The right-hand side for wave k. */
PetscErrorCode PlaneWavesGetLoad(const WaveField *waves, PetscInt k, Vec b);
