/* One saved matrix in a binary viewer's file: a preamble, then frames. Only process 0 touches the file, in order. */
#pragma once
#include "base/error.h"
#include "store/frame.h"
#include <petscviewer.h>

enum {
  GCA_ARCHIVE_VERSION  = 3,
  GCA_ARCHIVE_PREAMBLE = 32,
  GCA_ARCHIVE_PIECE    = 1 << 21 /* about so many bytes travel at a time: few messages, and small buffers */
};

typedef struct {
  MPI_Comm       comm;
  PetscMPIInt    process, tag;
  PetscViewer    viewer; /* NULL while the bytes are only counted */
  const char    *name;
  PetscBool      mpiio;
  uint64_t       offset, length; /* from the start of the preamble */
  PetscInt       version;
  PetscInt       parts;       /* of a stored scalar */
  int            met_complex; /* this process has written something that needs two parts */
  unsigned char *buffer;
  size_t         capacity;
} GCAArchive;

/* Whether these bytes are the start of a saved matrix. */
PetscBool GCAArchiveRecognize(const void *head, size_t size);
/* Fills in the preamble of a matrix that takes so many bytes. */
void GCAArchiveSeal(unsigned char preamble[], PetscInt version, PetscInt parts, uint64_t length);

typedef PetscErrorCode GCAArchiveFunction(GCAArchive *archive, void *ctx);
/* Collective. Calls write more than once, first to find the length. The file is real unless something in it is
   complex. */
PetscErrorCode GCAArchiveSave(MPI_Comm comm, PetscViewer viewer, GCAArchiveFunction *write, void *ctx);
/* Collective. Checks the preamble, and that the file is long enough, then calls read, which must take all frames. */
PetscErrorCode GCAArchiveLoad(MPI_Comm comm, PetscViewer viewer, GCAArchiveFunction *read, void *ctx);

/* Puts whole frames, the same each time that it is called. */
typedef void GCAFrameFiller(GCAEncoder *out, const void *ctx);
/* Collective. Appends the frames that one process makes. */
PetscErrorCode GCAArchiveWrite(GCAArchive *archive, PetscMPIInt maker, GCAFrameFiller *fill, const void *ctx);

/* Does not communicate. What it allocates, it keeps in ctx. It may leave the decoder damaged instead of failing. */
typedef PetscErrorCode GCAFrameParser(GCADecoder *in, void *ctx);
/* Collective. All processes parse the next frame. A message calls it by what, such as "the mesh". */
PetscErrorCode GCAArchiveRead(GCAArchive *archive, const char what[], GCAFrameParser *parse, void *ctx);
/* Collective. Gives the next bytes, unchecked, to one process. */
PetscErrorCode GCAArchiveDeliver(GCAArchive *archive, PetscMPIInt taker, size_t bytes, unsigned char destination[]);
/* Does not communicate. Parses a frame that was delivered from this offset. */
PetscErrorCode GCAArchiveParse(const GCAArchive *archive, unsigned char frame[], size_t bytes, uint64_t offset,
                               const char what[], GCAFrameParser *parse, void *ctx);
/* Does not communicate. Fails unless sound, saying that what is damaged. */
PetscErrorCode GCAArchiveCheck(const GCAArchive *archive, int sound, const char what[]);
