/* Zeroed arrays of which a process writes only a small part. The pages that it never writes take no memory. */
#pragma once
#include "base/compat.h"

PetscErrorCode GCAZerosAllocate(size_t bytes, void **array);
/* Takes the same size, and NULL too. */
PetscErrorCode GCAZerosFree(size_t bytes, void *array);
