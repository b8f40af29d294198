/* A cohort: the processes of a communicator that run on one node. They hold one copy of an array between them, and each
   fills a part of it. NULL stands for a process on its own, whose arrays are private; all functions take it.

   A stage of work ends in GCACohortAgree(). Within it, a process may return an error at any point: the others then get
   one from their next call that waits, so none hangs. A stage must not communicate in any other way.

     PetscCall(GCACohortAllocate(cohort, count, &array));
     const GCARange own = GCACohortPart(cohort, count);

     for (PetscInt i = own.first; i < own.end; i++) array[i] = ...;
     PetscCall(GCACohortWait(cohort));

   An array outlives its cohort, and each process frees it by itself, at any time. */
#pragma once
#include "base/compat.h"
#include <stdbool.h>

typedef struct GCACohort GCACohort;

typedef struct {
  PetscInt first, end;
} GCARange;

enum {
  GCA_COHORT_VALUE_BYTES = 64 /* the most that GCACohortGather() takes */
};

/* Collective. Gives NULL to a process that is alone, or whose node cannot share memory. The option -gca_node_size
   limits a cohort to so many processes. */
PetscErrorCode GCACohortCreate(MPI_Comm comm, GCACohort **cohort);
/* Collective. */
PetscErrorCode GCACohortDestroy(GCACohort **cohort);
/* Collective on the communicator that the cohort came from. Ends a stage whose outcome on this process was ierr, as
   GCAAgreeOnError() does, and waits as GCACohortWait() does. */
PetscErrorCode GCACohortAgree(MPI_Comm comm, GCACohort *cohort, PetscErrorCode ierr);
#define GCACallOnCohorts(comm, cohort, ...) PetscCall(GCACohortAgree(comm, cohort, __VA_ARGS__))
/* The same for a cohort's last stage, which also destroys it. */
PetscErrorCode GCACohortFinish(MPI_Comm comm, GCACohort **cohort, PetscErrorCode ierr);

int GCACohortSize(const GCACohort *cohort);
/* This process's number, from 0 in the communicator's order. */
int GCACohortMember(const GCACohort *cohort);

/* Member 0 does what cannot be shared out. */
static inline bool GCACohortLeads(const GCACohort *cohort)
{
  return GCACohortMember(cohort) == 0;
}

/* A member's even part of the numbers from 0 to count - 1. */
static inline GCARange GCACohortPartOf(const GCACohort *cohort, int member, PetscInt count)
{
  const int64_t size = GCACohortSize(cohort);

  return (GCARange){(PetscInt)((int64_t)count * member / size), (PetscInt)((int64_t)count * (member + 1) / size)};
}

static inline GCARange GCACohortPart(const GCACohort *cohort, PetscInt count)
{
  return GCACohortPartOf(cohort, GCACohortMember(cohort), count);
}

static inline bool GCARangeHas(GCARange range, PetscInt i)
{
  return (size_t)(i - range.first) < (size_t)(range.end - range.first); /* one comparison, and so one branch */
}

/* The rest wait for the whole cohort. Afterwards each process sees what the others wrote before. */
PetscErrorCode GCACohortWait(GCACohort *cohort);
/* Points *all at the members' values, in their order. They last until the next gathering, maximum or scan, and no
   longer than own. */
PetscErrorCode GCACohortGather(GCACohort *cohort, const void *own, size_t bytes, const void *all);
PetscErrorCode GCACohortMax(GCACohort *cohort, PetscReal *value);
/* The sum of the earlier members' counts, and that of all. */
PetscErrorCode GCACohortScan(GCACohort *cohort, size_t count, size_t *before, size_t *total);
/* All ask for the same size. The array is not initialised. Free it also after an error. */
PetscErrorCode GCACohortAllocateBytes(GCACohort *cohort, size_t bytes, void *array);
#define GCACohortAllocate(cohort, count, array)                                                                        \
  GCACohortAllocateBytes(cohort, (size_t)(count) * sizeof(**(array)), array)
/* Replaces private arrays from GCACohortAllocate(NULL, ...), which are equal on all members, by one that they share. */
PetscErrorCode GCACohortMerge(GCACohort *cohort, void *array);

/* These do not wait, and take NULL too. */
PetscErrorCode GCACohortFreePointer(void *array);
#define GCACohortFree(array) GCACohortFreePointer(&(array))
/* This process's share of an array's bytes, so that a sum over the processes counts it once. */
size_t GCACohortBytes(const void *array);
/* The same for all the arrays that this process shares with others. */
double GCACohortBytesInUse(void);
