/* Refusing a job that cannot fit, before it starts. */
#pragma once
#include "base/compat.h"

/* What a process is about to allocate. A block of a distributed matrix has a communicator of its own, through which it
   cannot see the other blocks on its node, so it also states what they all need. */
typedef struct {
  double bytes;
  double all_blocks;    /* the bytes of all blocks on the node, this one included; 0 if it is no block */
  double before_blocks; /* what the node used before they took any */
} GCAMemoryRequest;

/* Collective. Whether the requests, with what is in use already, stay within each process's resource limits, and summed
   over each node within its physical memory and its control group's limit. All processes get the same answer. */
PetscErrorCode GCAMemoryFits(MPI_Comm comm, GCAMemoryRequest request, PetscBool *fits);

/* Collective. Fails on all processes if they do not. The message is
   "<job> needs about 1.2 TB of memory on this node, but only 15 GB are left of its physical memory. <remedy>". */
PetscErrorCode GCACheckRequest(MPI_Comm comm, GCAMemoryRequest request, const char remedy[], const char job_format[],
                               ...) PETSC_ATTRIBUTE_FORMAT(4, 5);
#define GCACheckMemory(comm, own_bytes, ...)                                                                           \
  GCACheckRequest(comm, (GCAMemoryRequest){.bytes = (own_bytes)}, __VA_ARGS__)

/* The bytes that this process uses, with its share of the arrays that it shares with others. 0 if the system does not
   tell. */
double GCAMemoryInUse(void);
/* Collective. Replaces each value by its sum over the processes that share this process's memory. */
PetscErrorCode GCASumOverNode(MPI_Comm comm, int count, double values[]);
