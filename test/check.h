/* The test harness. A test program lists its cases for CheckMain(); test/run.sh counts the "ok" and "FAIL" lines that
   it prints. A line "ranks: 1 3" in the program's first comment names the rank counts to run it on; the default is
   1. */
#pragma once
#include "base/compat.h"

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void);
} CheckCase;

/* Runs the cases whose names contain the value of -only, or all. A case fails by returning an error. */
int CheckMain(int argc, char **argv, const CheckCase cases[], size_t count);
#define CHECK_MAIN(cases)                                                                                              \
  int main(int argc, char **argv)                                                                                      \
  {                                                                                                                    \
    return CheckMain(argc, argv, cases, sizeof(cases) / sizeof((cases)[0]));                                           \
  }

#define Check(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Not true: %s", #condition)

/* Fails for NaN too. */
#define CheckAtMost(value, limit)                                                                                      \
  do {                                                                                                                 \
    const double value_ = (double)(value), limit_ = (double)(limit);                                                   \
    PetscCheck(value_ <= limit_, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is %g, above %g", #value, value_, limit_);       \
  } while (0)

/* The call must fail, with a message that contains the text. */
#define CheckFails(call, text)                                                                                         \
  do {                                                                                                                 \
    PetscCall(CheckExpectError());                                                                                     \
    PetscCall(CheckErrorWas(call, text));                                                                              \
  } while (0)
PetscErrorCode CheckExpectError(void);
PetscErrorCode CheckErrorWas(PetscErrorCode ierr, const char text[]);

/* The next number in [0, 1) of the sequence that *seed stands in; the same on every rank and machine. */
PetscReal CheckRandom(uint64_t *seed);
