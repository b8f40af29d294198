/* Arrays that grow. A zeroed list is empty; PetscFree(list.item) frees it. */
#pragma once
#include "base/compat.h"

#define GCAListOf(type)                                                                                                \
  struct {                                                                                                             \
    type  *item;                                                                                                       \
    size_t count, capacity;                                                                                            \
  }

typedef GCAListOf(int32_t) GCAIndexList;

/* Makes room for so many items in all. items is the address of a pointer. */
PetscErrorCode GCAListGrow(void *items, size_t item_bytes, size_t count, size_t needed, size_t *capacity);

/* Makes room for so many more. */
#define GCAListReserve(list, more)                                                                                     \
  ((list)->count + (size_t)(more) <= (list)->capacity                                                                  \
     ? PETSC_SUCCESS                                                                                                   \
     : GCAListGrow(&(list)->item, sizeof(*(list)->item), (list)->count, (list)->count + (size_t)(more),                \
                   &(list)->capacity))

#define GCAListAppend(list, ...)                                                                                       \
  do {                                                                                                                 \
    PetscCall(GCAListReserve(list, 1));                                                                                \
    (list)->item[(list)->count] = (__VA_ARGS__);                                                                       \
    (list)->count++;                                                                                                   \
  } while (0)
