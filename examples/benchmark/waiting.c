#include "waiting.h"
#include "base/clock.h"
#include <stdbool.h>

static bool   running;
static double worked;

void BeginWorkClock(void)
{
  running = true;
  worked  = -GCASeconds(CLOCK_THREAD_CPUTIME_ID);
}

double EndWorkClock(void)
{
  running = false;
  return worked + GCASeconds(CLOCK_THREAD_CPUTIME_ID);
}

#if defined(PETSC_HAVE_MPIUNI)
PetscErrorCode SleepUntilAllArrive(void)
{
  return PETSC_SUCCESS;
}
#else
PetscErrorCode SleepUntilAllArrive(void)
{
  MPI_Request request;
  int         done = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Ibarrier(PETSC_COMM_WORLD, &request));
  while (!done) {
    PetscCall(PetscSleep(0.01));
    PetscCallMPI(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

  /* Replaces one of MPI's functions through its profiling interface. The parentheses keep PETSc's macros out. */
  /* NOLINTBEGIN(bugprone-macro-parentheses): the lists bring their own */
  #define STOP_CLOCK_IN(name, parameters, arguments)                                                                   \
    __attribute__((visibility("default"))) int(name) parameters                                                        \
    {                                                                                                                  \
      if (running) worked += GCASeconds(CLOCK_THREAD_CPUTIME_ID);                                                      \
      const int result = P##name arguments;                                                                            \
                                                                                                                       \
      if (running) worked -= GCASeconds(CLOCK_THREAD_CPUTIME_ID);                                                      \
      return result;                                                                                                   \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

/* Those in which set-up waits. One that is missing here would only make its work seem larger. */
STOP_CLOCK_IN(MPI_Allreduce, (const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm),
              (in, out, count, type, op, comm))
STOP_CLOCK_IN(MPI_Bcast, (void *data, int count, MPI_Datatype type, int root, MPI_Comm comm),
              (data, count, type, root, comm))
STOP_CLOCK_IN(MPI_Allgather,
              (const void *in, int nin, MPI_Datatype tin, void *out, int nout, MPI_Datatype tout, MPI_Comm comm),
              (in, nin, tin, out, nout, tout, comm))
STOP_CLOCK_IN(MPI_Alltoall,
              (const void *in, int nin, MPI_Datatype tin, void *out, int nout, MPI_Datatype tout, MPI_Comm comm),
              (in, nin, tin, out, nout, tout, comm))
STOP_CLOCK_IN(MPI_Waitall, (int count, MPI_Request requests[], MPI_Status *statuses), (count, requests, statuses))
STOP_CLOCK_IN(MPI_Comm_split, (MPI_Comm comm, int colour, int key, MPI_Comm *part), (comm, colour, key, part))
STOP_CLOCK_IN(MPI_Comm_split_type, (MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *part),
              (comm, type, key, info, part))
STOP_CLOCK_IN(MPI_Comm_dup, (MPI_Comm comm, MPI_Comm *copy), (comm, copy))
#endif
