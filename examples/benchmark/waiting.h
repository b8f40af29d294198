/* Keeping the time that processes wait for each other out of a measurement. */
#pragma once
#include "base/compat.h"

/* A barrier that leaves the cores to the processes still at work. */
PetscErrorCode SleepUntilAllArrive(void);

/* The calling thread's CPU seconds between these two, without those in MPI's calls that wait, which spin. */
void   BeginWorkClock(void);
double EndWorkClock(void);
