/* Refusing a job that cannot fit, before it starts. */
#pragma once
#include "base/compat.h"

/* Collective. bytes is what this rank is about to allocate. Fails on all ranks if that, with what is in use already, passes a rank's resource
   limits, or summed over a node passes its physical memory or control group's limit. The message is
   "<job> needs about 1.2 TB of memory on this node, but only 15 GB are left of its physical memory. <remedy>". */
PetscErrorCode GCACheckMemory(MPI_Comm comm, double bytes, const char remedy[], const char job_format[], ...) PETSC_ATTRIBUTE_FORMAT(4, 5);
