#include "store/archive.h"
#include "base/checksum.h"
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const unsigned char MAGIC[8]      = {0x89, 'G', 'C', 'A', '\r', '\n', 0x1a, '\n'};
static const size_t        LARGEST_COUNT = (size_t)1 << 30; /* of one call to MPI or the system */

/* Where the preamble has its numbers. */
enum {
  VERSION_AT = sizeof(MAGIC),
  PARTS_AT   = VERSION_AT + 4,
  LENGTH_AT  = PARTS_AT + 4
};

#define REMEDY "Copy it again, or build the operator and save it anew"

/* The first four bytes suffice, so that a file spoilt by a transfer as text is reported as a damaged operator. */
PetscBool GCAArchiveRecognize(const void *head, size_t size)
{
  return size >= 4 && !memcmp(head, MAGIC, 4) ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode GCAArchiveCheck(const GCAArchive *archive, int sound, const char what[])
{
  PetscCheck(sound, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The saved operator in %s is damaged, in %s. " REMEDY,
             archive->name, what);
  return PETSC_SUCCESS;
}

/* On process 0. Reads or writes some of the bytes, which lie so far after the archive's offset; none only at the end of
   the file. */
static PetscErrorCode MoveSome(const GCAArchive *archive, PetscBool writing, size_t after, unsigned char bytes[],
                               size_t size, size_t *moved)
{
  const char *verb = writing ? "write" : "read";
  const int   code = writing ? PETSC_ERR_FILE_WRITE : PETSC_ERR_FILE_READ;
  ssize_t     count;
  int         fd;

  PetscFunctionBegin;
#if defined(PETSC_HAVE_MPIIO)
  if (archive->mpiio) {
    MPI_File   file;
    MPI_Offset start;
    MPI_Status status;
    int        failed;
    int        taken = 0;

    PetscCall(PetscViewerBinaryGetMPIIODescriptor(archive->viewer, &file));
    PetscCall(PetscViewerBinaryGetMPIIOOffset(archive->viewer, &start));
    start += (MPI_Offset)(archive->offset + after);
    if (writing) failed = MPI_File_write_at(file, start, bytes, (int)size, MPI_BYTE, &status);
    else failed = MPI_File_read_at(file, start, bytes, (int)size, MPI_BYTE, &status);
    PetscCheck(!failed, PETSC_COMM_SELF, code, "Cannot %s %s with MPI-IO", verb, archive->name);
    PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &taken));
    *moved = (size_t)PetscMax(taken, 0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
#endif
  (void)after;
  PetscCall(PetscViewerBinaryGetDescriptor(archive->viewer, &fd));
  do count = writing ? write(fd, bytes, size) : read(fd, bytes, size);
  while (count < 0 && errno == EINTR);
  PetscCheck(count >= 0, PETSC_COMM_SELF, code, "Cannot %s %s: %s", verb, archive->name, strerror(errno));
  *moved = (size_t)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveAll(const GCAArchive *archive, PetscBool writing, unsigned char bytes[], size_t size)
{
  PetscFunctionBegin;
  for (size_t done = 0, moved = 0; archive->process == 0 && done < size; done += moved) {
    PetscCall(MoveSome(archive, writing, done, bytes + done, PetscMin(size - done, LARGEST_COUNT), &moved));
    PetscCheck(moved || !writing, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s: is the disk full?",
               archive->name);
    PetscCheck(moved, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The saved operator in %s is cut short. " REMEDY,
               archive->name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Process 0 reads or writes the next bytes. */
static PetscErrorCode Move(GCAArchive *archive, PetscBool writing, unsigned char bytes[], size_t size)
{
  PetscFunctionBegin;
  GCACallOnAll(archive->comm, MoveAll(archive, writing, bytes, size));
  archive->offset += size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Makes the buffer hold so many bytes on this process. */
static PetscErrorCode Reserve(GCAArchive *archive, size_t bytes)
{
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (bytes > archive->capacity) {
    PetscCall(PetscFree(archive->buffer));
    ierr              = PetscMalloc1(bytes, &archive->buffer);
    archive->capacity = ierr ? 0 : bytes;
  }
  GCACallOnAll(archive->comm, ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pass(const GCAArchive *archive, PetscMPIInt from, PetscMPIInt to, unsigned char bytes[],
                           size_t size)
{
  PetscFunctionBegin;
  for (size_t done = 0; from != to && done < size; done += LARGEST_COUNT) {
    const int count = (int)PetscMin(size - done, LARGEST_COUNT);

    if (archive->process == from)
      PetscCallMPI(MPI_Send(bytes + done, count, MPI_BYTE, to, archive->tag, archive->comm));
    if (archive->process == to)
      PetscCallMPI(MPI_Recv(bytes + done, count, MPI_BYTE, from, archive->tag, archive->comm, MPI_STATUS_IGNORE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOnAll(GCAArchive *archive, unsigned char bytes[], size_t size)
{
  PetscFunctionBegin;
  PetscCall(Move(archive, PETSC_FALSE, bytes, size));
  for (size_t done = 0; done < size; done += LARGEST_COUNT)
    PetscCallMPI(MPI_Bcast(bytes + done, (int)PetscMin(size - done, LARGEST_COUNT), MPI_BYTE, 0, archive->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAArchiveWrite(GCAArchive *archive, PetscMPIInt maker, GCAFrameFiller *fill, const void *ctx)
{
  GCAEncoder counter = {.parts = archive->parts};

  PetscFunctionBegin;
  if (archive->process == maker) fill(&counter, ctx);
  if (counter.met_complex) archive->met_complex = 1;
  PetscCallMPI(MPI_Bcast(&counter.used, 1, MPIU_SIZE_T, maker, archive->comm));
  if (!archive->viewer) {
    archive->offset += counter.used;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Reserve(archive, archive->process == maker || archive->process == 0 ? counter.used : 0));
  GCAEncoder out = {.data = archive->buffer, .offset = archive->offset, .parts = archive->parts};

  if (archive->process == maker) fill(&out, ctx);
  PetscCall(Pass(archive, maker, 0, archive->buffer, counter.used));
  PetscCall(Move(archive, PETSC_TRUE, archive->buffer, counter.used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAArchiveDeliver(GCAArchive *archive, PetscMPIInt taker, size_t bytes, unsigned char destination[])
{
  const PetscBool relay = archive->process == 0 && taker != 0 ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  if (taker != 0) PetscCall(Reserve(archive, relay ? bytes : 0));
  PetscCall(Move(archive, PETSC_FALSE, relay ? archive->buffer : destination, bytes));
  PetscCall(Pass(archive, 0, taker, relay ? archive->buffer : destination, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAArchiveParse(const GCAArchive *archive, unsigned char frame[], size_t bytes, uint64_t offset,
                               const char what[], GCAFrameParser *parse, void *ctx)
{
  GCADecoder in = GCAFrameOpen(frame, bytes, offset, archive->parts);

  PetscFunctionBegin;
  PetscCheck(!in.damaged, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The saved operator in %s is damaged: the checksum of %s is wrong. " REMEDY, archive->name, what);
  PetscCall(parse(&in, ctx));
  PetscCall(GCAArchiveCheck(archive, GCAFrameClose(&in), what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAArchiveRead(GCAArchive *archive, const char what[], GCAFrameParser *parse, void *ctx)
{
  const uint64_t offset = archive->offset;
  const uint64_t left   = archive->length - offset;
  unsigned char  header[GCA_FRAME_HEADER];
  uint64_t       bytes;

  PetscFunctionBegin;
  PetscCall(GCAArchiveCheck(archive, left >= sizeof(header), what));
  PetscCall(ReadOnAll(archive, header, sizeof(header)));
  bytes = GCAFrameBytes(header);
  PetscCall(GCAArchiveCheck(archive, bytes && bytes <= left, what));
  PetscCall(Reserve(archive, bytes));
  memcpy(archive->buffer, header, sizeof(header));
  PetscCall(ReadOnAll(archive, archive->buffer + sizeof(header), bytes - sizeof(header)));
  GCACallOnAll(archive->comm, GCAArchiveParse(archive, archive->buffer, bytes, offset, what, parse, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attach(GCAArchive *archive, PetscViewer viewer)
{
  int relation;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(archive->comm, PetscObjectComm((PetscObject)viewer), &relation));
  PetscCheck(relation == MPI_IDENT || relation == MPI_CONGRUENT, PETSC_COMM_SELF, PETSC_ERR_ARG_NOTSAMECOMM,
             "Open the binary viewer on the communicator of the matrix");
  GCACallOnAll(archive->comm, PetscViewerSetUp(viewer)); /* only process 0 opens a file for writing */
  PetscCall(PetscViewerFileGetName(viewer, &archive->name));
  PetscCall(PetscViewerBinaryGetUseMPIIO(viewer, &archive->mpiio));
  PetscCall(PetscCommGetNewTag(archive->comm, &archive->tag));
  archive->viewer = viewer;
  archive->offset = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the viewer after the bytes that were moved. */
static PetscErrorCode Detach(GCAArchive *archive)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(archive->buffer));
#if defined(PETSC_HAVE_MPIIO)
  if (archive->mpiio) PetscCall(PetscViewerBinaryAddMPIIOOffset(archive->viewer, (MPI_Offset)archive->offset));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAArchiveSeal(unsigned char preamble[], PetscInt version, PetscInt parts, uint64_t length)
{
  GCAEncoder out = {.data = preamble};

  GCAPutArray(&out, sizeof(MAGIC), 1, MAGIC);
  GCAPut32(&out, version);
  GCAPut32(&out, parts);
  GCAPut64(&out, length);
  GCAPut64(&out, GCAChecksum(preamble, out.used, 0));
}

/* Finds the parts of a scalar, and leaves the length of the frames in the offset. */
static PetscErrorCode Measure(GCAArchive *archive, GCAArchiveFunction *write, void *ctx)
{
  PetscFunctionBegin;
  archive->parts = 1;
  PetscCall(write(archive, ctx));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &archive->met_complex, 1, MPI_INT, MPI_LOR, archive->comm));
  if (!archive->met_complex) PetscFunctionReturn(PETSC_SUCCESS);
  archive->parts  = 2;
  archive->offset = 0;
  PetscCall(write(archive, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(GCAArchive *archive, PetscViewer viewer, GCAArchiveFunction *write, void *ctx)
{
  unsigned char preamble[GCA_ARCHIVE_PREAMBLE];

  PetscFunctionBegin;
  PetscCall(Measure(archive, write, ctx));
  GCAArchiveSeal(preamble, archive->version, archive->parts, sizeof(preamble) + archive->offset);
  PetscCall(Attach(archive, viewer));
  PetscCall(Move(archive, PETSC_TRUE, preamble, sizeof(preamble)));
  PetscCall(write(archive, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On process 0, after the preamble. What is no regular file has no size, and is found to be cut when it ends. */
static PetscErrorCode CheckLength(const GCAArchive *archive)
{
  uint64_t    present = UINT64_MAX;
  struct stat status;
  int         fd;

  PetscFunctionBegin;
  if (!archive->mpiio) {
    PetscCall(PetscViewerBinaryGetDescriptor(archive->viewer, &fd));
    if (!fstat(fd, &status) && S_ISREG(status.st_mode))
      present = (uint64_t)(status.st_size - lseek(fd, 0, SEEK_CUR)) + archive->offset;
  }
#if defined(PETSC_HAVE_MPIIO)
  if (archive->mpiio) {
    MPI_File   file;
    MPI_Offset start, size;

    PetscCall(PetscViewerBinaryGetMPIIODescriptor(archive->viewer, &file));
    PetscCall(PetscViewerBinaryGetMPIIOOffset(archive->viewer, &start));
    PetscCallMPI(MPI_File_get_size(file, &size));
    present = (uint64_t)(size - start);
  }
#endif
  PetscCheck(present >= archive->length, PETSC_COMM_SELF, PETSC_ERR_FILE_READ,
             "The saved operator in %s is cut short: it has %.0f of its %.0f bytes. " REMEDY, archive->name,
             (double)present, (double)archive->length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParsePreamble(GCAArchive *archive, const unsigned char preamble[])
{
  const uint64_t version = GCALittleEndian32(preamble + VERSION_AT);
  unsigned char  expected[GCA_ARCHIVE_PREAMBLE];

  PetscFunctionBegin;
  PetscCheck(version <= GCA_ARCHIVE_VERSION || memcmp(preamble, MAGIC, sizeof(MAGIC)) != 0, PETSC_COMM_SELF,
             PETSC_ERR_FILE_UNEXPECTED,
             "The saved operator in %s is from a later version of petsc-gca, or damaged: its format is %.0f, and this "
             "version reads up to %d. Upgrade, or build the operator anew",
             archive->name, (double)version, GCA_ARCHIVE_VERSION);
  archive->version = version <= GCA_ARCHIVE_VERSION ? PetscMax((PetscInt)version, 1) : 1;
  archive->parts   = GCALittleEndian32(preamble + PARTS_AT) == 2 ? 2 : 1;
  archive->length  = GCALittleEndian64(preamble + LENGTH_AT);
  GCAArchiveSeal(expected, archive->version, archive->parts, archive->length);
  const int sound = !memcmp(preamble, expected, sizeof(expected)) && archive->length >= sizeof(expected);

  PetscCall(GCAArchiveCheck(archive, sound, "its first bytes"));
  PetscCheck(archive->parts <= GCA_SCALAR_PARTS, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The saved operator in %s is complex, and this PETSc is real. Load it with a complex PETSc, or save it "
             "from a real one",
             archive->name);
  if (archive->process == 0) PetscCall(CheckLength(archive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(GCAArchive *archive, PetscViewer viewer, GCAArchiveFunction *read, void *ctx)
{
  unsigned char preamble[GCA_ARCHIVE_PREAMBLE];

  PetscFunctionBegin;
  PetscCall(Attach(archive, viewer));
  PetscCall(ReadOnAll(archive, preamble, sizeof(preamble)));
  GCACallOnAll(archive->comm, ParsePreamble(archive, preamble));
  PetscCall(read(archive, ctx));
  PetscCall(GCAArchiveCheck(archive, archive->offset == archive->length, "its length"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MPI_Comm comm, PetscViewer viewer, PetscBool writing, GCAArchiveFunction *function, void *ctx)
{
  GCAArchive     archive = {.comm = comm, .version = GCA_ARCHIVE_VERSION};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &archive.process));
  if (writing) ierr = Save(&archive, viewer, function, ctx);
  else ierr = Load(&archive, viewer, function, ctx);
  PetscCall(Detach(&archive));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAArchiveSave(MPI_Comm comm, PetscViewer viewer, GCAArchiveFunction *write, void *ctx)
{
  return Run(comm, viewer, PETSC_TRUE, write, ctx);
}

PetscErrorCode GCAArchiveLoad(MPI_Comm comm, PetscViewer viewer, GCAArchiveFunction *read, void *ctx)
{
  return Run(comm, viewer, PETSC_FALSE, read, ctx);
}
