/* Letters of any size between processes that do not know who will write to them. */
#pragma once
#include "base/compat.h"

typedef struct {
  char  *data;
  size_t used, capacity;
} GCAMailbag;

typedef struct {
  MPI_Comm    comm; /* one of PETSc's own, which gives out tags */
  PetscMPIInt process, size;
  GCAMailbag *outgoing; /* by process */
} GCAMail;

/* It may write letters, but only to another GCAMail. */
typedef PetscErrorCode GCALetterReader(void *ctx, PetscMPIInt sender, const void *letter, size_t bytes);

PetscErrorCode GCAMailSetUp(MPI_Comm comm, GCAMail *mail);
/* Room for a letter, aligned to 16 bytes, to be filled before the next call. *letter is a pointer of any type. Not for
   threads. */
PetscErrorCode GCAMailWrite(GCAMail *mail, PetscMPIInt receiver, size_t bytes, void *letter);
/* Collective. Shows each process its letters, in the order of their senders and then of writing. An error of the
   reader is returned on all. */
PetscErrorCode GCAMailDeliver(GCAMail *mail, GCALetterReader *read, void *ctx);
/* Also takes a zeroed one. */
PetscErrorCode GCAMailDestroy(GCAMail *mail);
