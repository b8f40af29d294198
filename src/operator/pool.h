/* The memory of an operator's matrices: taken piece by piece, so that they lie in about the order of use, and freed at
   once. */
#pragma once
#include "base/compat.h"

typedef struct GCAPoolChunk GCAPoolChunk;

/* A zeroed pool is empty and ready. */
typedef struct {
  GCAPoolChunk *chunks;
  char         *next;
  size_t        left, bytes; /* bytes is all that it holds */
} GCAPool;

/* Uninitialised memory, aligned to 16 bytes. *result is a pointer of any type. Threads may call it. */
PetscErrorCode GCAPoolTake(GCAPool *pool, size_t bytes, void *result);
PetscErrorCode GCAPoolDestroy(GCAPool *pool);
