/* The connected pieces of a mixed problem's domain: its bodies, or their outside and their cavities. In each, Laplace's
   equation leaves a constant to the data. */
#pragma once
#include "mixed.h"

enum {
  UNBOUNDED_ROOM = 0
};

typedef struct {
  PetscBool has_value; /* on some of its walls */
  PetscReal level;     /* which the solve takes off its values: the matrix's error would grow with it */
} Room;

typedef struct {
  PetscInt        dim, count;
  Room           *room;
  const PetscInt *of_cell;
  PetscInt       *of_vertex;
  PetscBool      *held; /* of each vertex: its value is given, or is held at 0 since its room has no other */
} Rooms;

/* Fails if a room's fluxes must balance and do not. area holds the cells' areas. Leaves the problem's data ready for
   the solve: they are 0 where none is given, the values are relative to their room's level, and the fluxes that must
   balance do so to rounding. */
PetscErrorCode RoomsCreate(const MixedProblem *problem, Vec area, Rooms *rooms);
/* Adds the levels again, and gives the values in each bounded room without a given one the mean 0. weight holds the
   integrals of the hat functions. */
PetscErrorCode RoomsRestoreLevels(const Rooms *rooms, Vec weight, Vec value);
/* From the flux through each hat function: the largest net flux into a bounded room, which should be 0, and all that
   flows in. */
PetscErrorCode RoomsMeasureLeak(const Rooms *rooms, Vec fluxes, PetscReal *leak, PetscReal *inflow);
PetscErrorCode RoomsDestroy(Rooms *rooms);
