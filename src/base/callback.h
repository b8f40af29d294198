/* Calling a user's function, which only the main thread does. */
#pragma once
#include "base/traps.h"

/* Makes the call with the host's floating-point traps. If it fails, the error names the callback, as in "kernel
   function", and quotes the message that it raised, if any. */
#define GCACallUser(name, ...)                                                                                         \
  do {                                                                                                                 \
    GCATraps hold_;                                                                                                    \
    PetscCall(GCACallbackBegin(&hold_));                                                                               \
    PetscCall(GCACallbackEnd(&hold_, name, __VA_ARGS__));                                                              \
  } while (0)
PetscErrorCode GCACallbackBegin(GCATraps *hold);
PetscErrorCode GCACallbackEnd(const GCATraps *hold, const char name[], PetscErrorCode ierr);
