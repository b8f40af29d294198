#include "base/arena.h"
#include "base/isa.h"

enum {
  ALIGNMENT   = GCA_MAX_VECTOR_BYTES,
  CHUNK_BYTES = 1 << 19 /* trades calls of the shared allocator against unused room in each thread */
};

struct GCAArenaChunk {
  GCAArenaChunk *next;
  char          *start;
  size_t         size;
};

/* PETSc's own message gives no remedy, and in 3.18 it is only the name of the calling function. */
static PetscErrorCode Allocate(size_t bytes, void *result)
{
  const PetscErrorCode ierr = PetscMalloc(bytes, result);

  PetscCheck(
    !ierr, PETSC_COMM_SELF, PETSC_ERR_MEM,
    "Out of memory: this rank was refused another %.3g MB. Use a looser tolerance, a coarser mesh, or more nodes",
    (double)bytes / (1 << 20));
  return PETSC_SUCCESS;
}

PetscErrorCode GCAThreadMallocBytes(size_t bytes, void *result)
{
  PetscErrorCode ierr;

#pragma omp critical(GCAAllocator)
  ierr = Allocate(bytes, result);
  return ierr;
}

PetscErrorCode GCAThreadFreePointer(void *pointer)
{
  PetscErrorCode ierr;

#pragma omp critical(GCAAllocator)
  ierr = PetscFree(*(void **)pointer);
  return ierr;
}

static PetscErrorCode FreeChunks(GCAArenaChunk **link)
{
  while (*link) {
    GCAArenaChunk *chunk = *link;

    *link = chunk->next;
    PetscCall(GCAThreadFree(chunk));
  }
  return PETSC_SUCCESS;
}

/* Moves to the next chunk. Spare chunks that are too small are replaced, so that the arena does not outgrow its largest
   use. */
static PetscErrorCode Advance(GCAArena *arena, size_t bytes)
{
  GCAArenaChunk **link = arena->current ? &arena->current->next : &arena->first;

  if (*link && (*link)->size < bytes) PetscCall(FreeChunks(link));
  if (!*link) {
    const size_t   size = PetscMax(bytes, (size_t)CHUNK_BYTES);
    GCAArenaChunk *chunk;

    PetscCall(GCAThreadMallocBytes(sizeof(*chunk) + ALIGNMENT + size, &chunk));
    chunk->next  = NULL;
    chunk->size  = size;
    chunk->start = (char *)(chunk + 1) + (ALIGNMENT - (uintptr_t)(chunk + 1) % ALIGNMENT);
    *link        = chunk;
  }
  arena->current = *link;
  arena->used    = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAArenaTakeBytes(GCAArena *arena, size_t bytes, void *result)
{
  bytes = (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  if (!arena->current || arena->used + bytes > arena->current->size) PetscCall(Advance(arena, bytes));
  *(void **)result = arena->current->start + arena->used;
  arena->used += bytes;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAArenaDestroy(GCAArena *arena)
{
  PetscCall(FreeChunks(&arena->first));
  arena->current = NULL;
  arena->used    = 0;
  return PETSC_SUCCESS;
}
