/* The tables and the files of what a body scatters. Needs complex scalars. */
#pragma once
#include "incidence.h"
#include "wave_grid.h"

typedef enum {
  NEAR, /* the scattered wave on a circle around the z axis */
  FAR,  /* its far field in the same directions */
  RANGES
} Range;

typedef struct {
  const Incidence *incidence;
  PetscInt         nangles;
  PetscInt         own; /* angles of this process: process 0 has all */
  PetscReal        radius;
  PetscReal (*place[RANGES])[3];
  PetscScalar *value[RANGES]; /* by wavenumber, direction and own angle */
  WaveField    field[RANGES];
  TotalWave    circle; /* zeroed unless the circle may meet a body on which the wave does not vanish */
  WaveGrid     grid;
  PetscInt     wavenumber; /* the number of the present one */
  char         csv_path[PETSC_MAX_PATH_LEN], surface_path[PETSC_MAX_PATH_LEN], grid_path[PETSC_MAX_PATH_LEN];
} Observer;

/* Reads -angles, -radius and the options of the files. */
PetscErrorCode ObserverCreate(Mat model, const Scatterer *body, const Incidence *incidence, Observer *observer);
/* For the solutions of this system, which has the wavenumber of this number. */
PetscErrorCode ObserverSetSystem(Observer *observer, const WaveSystem *system, PetscInt wavenumber);
/* Notes the waves of the solution for a direction, and writes its files. */
PetscErrorCode ObserverRecord(Observer *observer, PetscInt direction, Vec x);
/* Sets c such that c^T x mixes the waves of x at all angles, relative to the root mean square of those recorded. Adds
   the potentials' own error in that to the digits. */
PetscErrorCode ObserverMix(const Observer *observer, Vec x, Vec c, Digits *digits);
/* Prints the tables of the present wavenumber. After the last, it writes the CSV file. */
PetscErrorCode ObserverReport(const Observer *observer);
PetscErrorCode ObserverDestroy(Observer *observer);

/* One mixture of many results stands for them, since each of its own would need a solve. These weights favour no
   pattern among count results. */
PetscScalar MixingWeight(PetscInt k, PetscInt count);
