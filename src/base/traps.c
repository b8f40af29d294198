#include "base/traps.h"
#if defined(__SSE2__)
  #include <xmmintrin.h>
#endif

/* Belongs to the thread's floating-point environment, and is empty between calls of the library. */
static _Thread_local GCATraps traps;

/* Changing the environment takes as long as a small integral, so it is left alone where that is known to be safe. */
static int MayTrap(void)
{
#if defined(__SSE2__)
  return _MM_GET_EXCEPTION_MASK() != _MM_MASK_MASK;
#else
  return 1;
#endif
}

void GCATrapsHold(void)
{
  if (traps.depth++ == 0) traps.held = MayTrap() && feholdexcept(&traps.host) == 0;
}

/* The exceptions that were raised meanwhile are dropped. */
PetscErrorCode GCATrapsRelease(PetscErrorCode ierr)
{
  if (--traps.depth > 0 || !traps.held) return ierr;
  (void)fesetenv(&traps.host);
  traps.held = 0;
  return ierr;
}

void GCATrapsSuspendHold(GCATraps *hold)
{
  *hold = traps;
  if (traps.held) (void)fesetenv(&traps.host);
  traps.depth = traps.held = 0;
}

void GCATrapsResumeHold(const GCATraps *hold)
{
  traps = *hold;
  if (traps.held) (void)feholdexcept(&traps.host);
}
