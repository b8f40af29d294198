/* The test harness. A test program lists its cases for CHECK_MAIN(); test/run.sh counts the "ok" and "FAIL" lines that
   it prints. A line "ranks: 1 3" in the program's first comment names the process counts to run it on; the default
   is 1.

   A case fails by returning an error. It stands alone: it starts with the options of the command line and no others,
   and it leaves nothing behind for another case. A test program takes two options:
     -only NAME   runs the case of that name or, if there is none, the cases whose names contain it
     -reverse     runs the cases from last to first, which shows up a case that leans on an earlier one */
#pragma once
#include "base/compat.h"

typedef PetscErrorCode CheckStep(void);

typedef struct {
  const char *name;
  CheckStep  *run;
} CheckCase;

/* set_up runs before each case and tear_down after it. Either may be NULL, and neither counts as a case. */
int CheckMain(int argc, char **argv, const CheckCase cases[], size_t count, CheckStep *set_up, CheckStep *tear_down);
#define CHECK_MAIN_WITH(cases, set_up, tear_down)                                                                      \
  int main(int argc, char **argv)                                                                                      \
  {                                                                                                                    \
    return CheckMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases), set_up, tear_down);                          \
  }
#define CHECK_MAIN(cases) CHECK_MAIN_WITH(cases, NULL, NULL)

/* Names the row of a table, in the manner of printf(), from here to the end of the enclosing block. If the case fails
   meanwhile, its FAIL line gives the name. Rows nest, also across calls. */
#define CheckRow(...)                                                                                                  \
  __attribute__((cleanup(CheckRowEnd), unused)) const size_t CHECK_JOIN(row_, __LINE__) = CheckRowBegin(__VA_ARGS__)
#define CHECK_JOIN(a, b)          CHECK_JOIN_EXPANDED(a, b)
#define CHECK_JOIN_EXPANDED(a, b) a##b
size_t CheckRowBegin(const char format[], ...) __attribute__((format(printf, 1, 2)));
void   CheckRowEnd(const size_t *outer_length);

#define Check(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Not true: %s", #condition)

/* Fails for NaN too. The limit needs a reason, given by its name or in a comment; having been observed is none. */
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

/* The next number in [0, 1) of the sequence that *seed stands in; the same on every process and machine. */
PetscReal CheckRandom(uint64_t *seed);
