/* The total wave on a regular grid, inside the body too, as a .vti file for ParaView. Needs complex scalars. */
#pragma once
#include "scatterer.h"
#include "wave_system.h"

/* This process's points at which one formula holds. */
typedef struct {
  PetscInt   count, total; /* here, and on all processes */
  PetscInt  *number;       /* among this process's points */
  PetscReal *point;
  WaveField  field;
} GridZone;

typedef struct {
  PetscInt  size[3];
  PetscReal origin[3], spacing[3];
  /* at each point, the share of its surroundings that is in the body: 1 inside, 1/2 on a face, and 0 outside */
  Vec      share;
  GridZone outside, inside;
} WaveGrid;

/* Reads -grid_points and -grid_box, and finds the points that lie in the body. */
PetscErrorCode WaveGridCreate(Mat model, const Scatterer *body, WaveGrid *grid);
/* Builds the potentials, in place of those of an earlier system. */
PetscErrorCode WaveGridSetSystem(WaveGrid *grid, const WaveSystem *system);
/* For the system's solution x, and the incident wave of this wavenumber and direction. */
PetscErrorCode WaveGridWrite(const WaveGrid *grid, Vec x, PetscScalar kappa, const PetscReal direction[3],
                             const char path[]);
/* Also takes a zeroed grid. */
PetscErrorCode WaveGridDestroy(WaveGrid *grid);
