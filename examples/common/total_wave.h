/* The total wave at points that lie anywhere: outside the body, on it, or inside. Needs complex scalars. */
#pragma once
#include "scatterer.h"
#include "wave_system.h"

/* This process's points at which one formula holds. */
typedef struct {
  PetscInt   count, total; /* here, and on all processes */
  PetscInt  *number;       /* among this process's points */
  PetscReal *point;
  WaveField  field;
} Zone;

typedef struct {
  /* at each point, the share of its surroundings that is in the body: 1 inside, 1/2 on a face, and 0 outside */
  Vec  share;
  Zone outside, inside;
} TotalWave;

/* Finds which of this process's points lie in the body. */
PetscErrorCode TotalWaveCreate(Mat model, const Scatterer *body, PetscInt count, const PetscReal points[],
                               TotalWave *wave);
/* Builds the potentials, in place of those of an earlier system. */
PetscErrorCode TotalWaveSetSystem(TotalWave *wave, const WaveSystem *system);
/* For the system's solution x, and the incident wave of this wavenumber and direction. Fills a vector like the share.
 */
PetscErrorCode TotalWaveEvaluate(const TotalWave *wave, Vec x, PetscScalar kappa, const PetscReal direction[3],
                                 Vec total);
/* Also takes a zeroed wave. */
PetscErrorCode TotalWaveDestroy(TotalWave *wave);

PetscScalar IncidentWave(PetscScalar kappa, const PetscReal direction[3], const PetscReal point[3]);
