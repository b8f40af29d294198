/* The total wave on a regular grid, inside the body too, as a .vti file for ParaView. Needs complex scalars. */
#pragma once
#include "total_wave.h"

typedef struct {
  PetscInt  size[3];
  PetscReal origin[3], spacing[3];
  TotalWave wave; /* whoever creates the grid gives this its system, and destroys it */
} WaveGrid;

/* Reads -grid_points and -grid_box. */
PetscErrorCode WaveGridCreate(Mat model, const Scatterer *body, WaveGrid *grid);
/* For the system's solution x, and the incident wave of this wavenumber and direction. */
PetscErrorCode WaveGridWrite(const WaveGrid *grid, Vec x, PetscScalar kappa, const PetscReal direction[3],
                             const char path[]);
