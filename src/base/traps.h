/* Living with a host that traps floating-point exceptions, as under -fp_trap.

   Vector code computes in lanes whose results it drops, bounds pass through infinity, and bad input is found by the NaN
   that it leads to. So reading a mesh and integrating run with the traps held. Products and a user's callbacks run with
   the host's. */
#pragma once
#include "base/compat.h"
#include <fenv.h>

/* The result of the call, which runs with the traps of this thread held. It may be nested, and threads may use it. */
#define GCAUntrapped(...) (GCATrapsHold(), GCATrapsRelease(__VA_ARGS__))
void           GCATrapsHold(void);
PetscErrorCode GCATrapsRelease(PetscErrorCode ierr);

typedef struct {
  int    depth; /* of the holds */
  int    held;  /* the outermost one found traps */
  fenv_t host;
} GCATraps;

/* Gives the host its traps for a while, inside any number of holds. */
void GCATrapsSuspendHold(GCATraps *hold);
void GCATrapsResumeHold(const GCATraps *hold);
