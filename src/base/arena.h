/* Scratch memory of one thread, taken and given back in stack order, and the allocation that threads may call.

   PETSc's call stack and its tracing allocator are not thread safe. So code that threads run uses PetscCall() and
   PetscCheck(), but not PetscFunctionBegin, PetscFunctionReturn(), PetscMalloc() or the log. */
#pragma once
#include "base/compat.h"

typedef struct GCAArenaChunk GCAArenaChunk;

/* A zeroed arena is empty and ready. */
typedef struct {
  GCAArenaChunk *first, *current;
  size_t         used; /* bytes taken from the current chunk */
  /* the thread's count of the kernel's values at pairs of points, which the entry sources keep */
  PetscInt64 evaluations;
} GCAArena;

typedef struct {
  GCAArenaChunk *chunk;
  size_t         used;
} GCAArenaMark;

/* Uninitialised memory, aligned for any Pack. *result is a pointer of any type. */
PetscErrorCode GCAArenaTakeBytes(GCAArena *arena, size_t bytes, void *result);
#define GCAArenaTake(arena, count, result) GCAArenaTakeBytes(arena, (size_t)(count) * sizeof(**(result)), result)

static inline GCAArenaMark GCAArenaGetMark(const GCAArena *arena)
{
  return (GCAArenaMark){arena->current, arena->used};
}

/* Gives back all that was taken since the mark. */
static inline void GCAArenaRewind(GCAArena *arena, GCAArenaMark mark)
{
  arena->current = mark.chunk;
  arena->used    = mark.used;
}

PetscErrorCode GCAArenaDestroy(GCAArena *arena);

/* PetscMalloc() and PetscFree(), one thread at a time. */
PetscErrorCode GCAThreadMallocBytes(size_t bytes, void *result);
PetscErrorCode GCAThreadFreePointer(void *pointer);
#define GCAThreadFree(pointer) GCAThreadFreePointer(&(pointer))
