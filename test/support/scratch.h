/* Temporary files, and what the library prints as warnings. */
#pragma once
#include "check.h"

typedef struct {
  char path[PETSC_MAX_PATH_LEN];
} Scratch;

/* Collective on PETSC_COMM_WORLD. A new empty file, the same on all processes. */
PetscErrorCode ScratchCreate(Scratch *file);
PetscErrorCode ScratchRemove(const Scratch *file);
/* The caller frees the bytes with PetscFree(). */
PetscErrorCode ReadBytes(const char path[], unsigned char **bytes, size_t *size);
PetscErrorCode CheckSameBytes(const char first[], const char second[]);

/* Between these two calls process 0 must print so many warnings, each with this text. */
PetscErrorCode WarningsBegin(void);
PetscErrorCode CheckWarnings(int count, const char text[]);
