#include "operator/pool.h"
#include "base/arena.h"

enum {
  ALIGNMENT      = 16,
  SMALLEST_CHUNK = 1 << 12,
  LARGEST_CHUNK  = 1 << 20,
  /* A new chunk is this many times smaller than the pool, and holds at least so many pieces. Both bound what goes
     unused, at the cost of more allocations. */
  POOL_PER_CHUNK = 32,
  FEWEST_PIECES  = 16
};

struct GCAPoolChunk {
  GCAPoolChunk *next;
  _Alignas(ALIGNMENT) char data[];
};

static PetscErrorCode AddChunk(GCAPool *pool, size_t bytes, char **data)
{
  GCAPoolChunk *chunk;

  PetscCall(GCAThreadMallocBytes(sizeof(*chunk) + bytes, &chunk));
  chunk->next  = pool->chunks;
  pool->chunks = chunk;
  pool->bytes += sizeof(*chunk) + bytes;
  *data = chunk->data;
  return PETSC_SUCCESS;
}

/* Chunks grow with the pool, and a large piece gets one of its own, so that a few per cent at most go unused. */
static PetscErrorCode Take(GCAPool *pool, size_t bytes, char **result)
{
  if (bytes > pool->left) {
    const size_t size = PetscClipInterval(pool->bytes / POOL_PER_CHUNK, (size_t)SMALLEST_CHUNK, (size_t)LARGEST_CHUNK);

    if (bytes > size / FEWEST_PIECES) return AddChunk(pool, bytes, result);
    PetscCall(AddChunk(pool, size, &pool->next));
    pool->left = size;
  }
  *result = pool->next;
  pool->next += bytes;
  pool->left -= bytes;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPoolTake(GCAPool *pool, size_t bytes, void *result)
{
  const size_t   aligned = (PetscMax(bytes, 1) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  PetscErrorCode ierr;

#pragma omp critical(GCAPool)
  ierr = Take(pool, aligned, (char **)result);
  return ierr;
}

PetscErrorCode GCAPoolDestroy(GCAPool *pool)
{
  PetscFunctionBegin;
  while (pool->chunks) {
    GCAPoolChunk *chunk = pool->chunks;

    pool->chunks = chunk->next;
    PetscCall(PetscFree(chunk));
  }
  *pool = (GCAPool){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
