/* Reading one of the system's clocks, such as a thread's CPU time, which PETSc does not offer. */
#pragma once
#include <time.h>

static inline double GCASeconds(clockid_t clock)
{
  struct timespec now = {0};

  (void)clock_gettime(clock, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
