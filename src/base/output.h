/* Writing a file whole or not at all. */
#pragma once
#include "base/compat.h"

/* Writes with stdio and need not check those calls: the stream remembers a failure. */
typedef PetscErrorCode GCAWriter(FILE *file, const void *context);

/* Collective. Process 0 calls the writer, in the C locale, on a new file beside the path, and then renames that. So a
   failure, which is an error on all processes, leaves an older file as it was. A link is followed. A device, a pipe or
   the file behind stdout or stderr is written directly. */
PetscErrorCode GCAWriteFile(MPI_Comm comm, const char path[], GCAWriter *writer, const void *context);
