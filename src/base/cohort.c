/* A shared array is an anonymous file in memory, which the leader makes and the others open through /proc.

   MPI finds the node and synchronises it, but an MPI window would not do: freeing one is collective, whereas a mesh or
   a source may end with a sequential submatrix, on one process or at different times. A file in /dev/shm would have a
   name that a crash can leave behind, and must fit that file system, which containers keep small. */
#define _GNU_SOURCE /* NOLINT: for memfd_create() */
#include "base/cohort.h"
#include "base/error.h"
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* In /proc/self/maps, followed by the number of processes that share the file. */
#define FILE_LABEL "petsc-gca-shared-by-"

struct GCACohort {
  MPI_Comm    comm;
  PetscMPIInt member, size;
  bool        abandoned; /* another member has failed in this stage */
  /* Two boards with a value of each member. They take turns, so that one may be written while the other is read. */
  char *boards;
  int   turn;
};

/* Precedes each array, and keeps a shared one aligned to a cache line. */
typedef union {
  struct {
    size_t bytes;
    int    sharers; /* 1 if it is from PetscMalloc() */
  };
  char line[64];
} Header;

/* Where the leader has a file open, and what it must turn out to be. */
typedef struct {
  int64_t  process, descriptor; /* the latter is negative if there is no file */
  uint64_t device, inode;
} Address;

int GCACohortSize(const GCACohort *cohort)
{
  return cohort ? cohort->size : 1;
}

int GCACohortMember(const GCACohort *cohort)
{
  return cohort ? cohort->member : 0;
}

/* The one operation that every wait begins with, so that a process that has failed can answer whichever comes next. */
static PetscErrorCode Meet(const GCACohort *cohort, bool failed, bool *any_failed)
{
  int any = failed;

  atomic_thread_fence(memory_order_seq_cst);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, cohort->comm));
  atomic_thread_fence(memory_order_seq_cst);
  *any_failed = any;
  return PETSC_SUCCESS;
}

PetscErrorCode GCACohortWait(GCACohort *cohort)
{
  PetscFunctionBegin;
  if (!cohort) PetscFunctionReturn(PETSC_SUCCESS);
  if (!cohort->abandoned) PetscCall(Meet(cohort, false, &cohort->abandoned));
  PetscCheck(!cohort->abandoned, PETSC_COMM_SELF, PETSC_ERR_LIB, "Another rank on this node has failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those who were abandoned report the error of the one who failed. */
PetscErrorCode GCACohortAgree(MPI_Comm comm, GCACohort *cohort, PetscErrorCode ierr)
{
  bool any_failed;

  if (cohort && cohort->abandoned) ierr = PETSC_SUCCESS;
  else if (cohort) PetscCall(Meet(cohort, ierr != PETSC_SUCCESS, &any_failed));
  if (cohort) {
    cohort->abandoned = false;
    cohort->turn      = 0;
  }
  return GCAAgreeOnError(comm, ierr);
}

PetscErrorCode GCACohortFinish(MPI_Comm comm, GCACohort **cohort, PetscErrorCode ierr)
{
  ierr = GCACohortAgree(comm, *cohort, ierr);
  PetscCall(GCACohortDestroy(cohort));
  return ierr;
}

PetscErrorCode GCACohortGather(GCACohort *cohort, const void *own, size_t bytes, const void *all)
{
  const void *values = own;

  PetscFunctionBegin;
  PetscCheck(bytes <= GCA_COHORT_VALUE_BYTES, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A value of %zu bytes is too long",
             bytes);
  if (cohort) {
    cohort->turn = !cohort->turn;
    char *board  = cohort->boards + (size_t)cohort->turn * cohort->size * GCA_COHORT_VALUE_BYTES;

    memcpy(board + cohort->member * bytes, own, bytes);
    values = board;
  }
  memcpy((void *)all, &values, sizeof(values));
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortMax(GCACohort *cohort, PetscReal *value)
{
  const PetscReal *all = value;

  PetscFunctionBegin;
  PetscCall(GCACohortGather(cohort, value, sizeof(*value), &all));
  for (int m = 0; m < GCACohortSize(cohort); m++) *value = PetscMax(*value, all[m]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortScan(GCACohort *cohort, size_t count, size_t *before, size_t *total)
{
  const size_t *all = &count;

  PetscFunctionBegin;
  PetscCall(GCACohortGather(cohort, &count, sizeof(count), &all));
  *before = *total = 0;
  for (int m = 0; m < GCACohortSize(cohort); m++) {
    if (m == GCACohortMember(cohort)) *before = *total;
    *total += all[m];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Address CreateFile(size_t bytes, int sharers)
{
  Address address = {.process = getpid(), .descriptor = -1};

#if defined(MFD_CLOEXEC)
  struct rlimit limit;
  struct stat   status;
  char          name[64];

  /* Passing a limit on the size of files would end the process. */
  if (getrlimit(RLIMIT_FSIZE, &limit) || limit.rlim_cur != RLIM_INFINITY) return address;
  (void)snprintf(name, sizeof(name), FILE_LABEL "%d", sharers);
  const int file = memfd_create(name, MFD_CLOEXEC);

  if (file < 0) return address;
  if (ftruncate(file, (off_t)bytes) || fstat(file, &status)) (void)close(file);
  else address = (Address){address.process, file, status.st_dev, status.st_ino};
#else
  (void)bytes;
  (void)sharers;
#endif
  return address;
}

/* In another container the leader's number means another process, whose files must not be opened. */
static int OpenFile(Address address)
{
  struct stat status;
  char        path[64];

  if (address.descriptor < 0) return -1;
  (void)snprintf(path, sizeof(path), "/proc/%lld/fd/%lld", (long long)address.process, (long long)address.descriptor);
  if (stat(path, &status) || status.st_dev != address.device || status.st_ino != address.inode) return -1;
  return open(path, O_RDWR | O_CLOEXEC);
}

/* Collective on the cohort. Gives all processes the array, or all NULL. */
static PetscErrorCode Map(const GCACohort *cohort, size_t bytes, void **array)
{
  const size_t length  = sizeof(Header) + bytes;
  Address      address = GCACohortLeads(cohort) ? CreateFile(length, cohort->size) : (Address){0};
  Header      *header  = MAP_FAILED;
  bool         any_failed;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&address, (int)sizeof(address), MPI_BYTE, 0, cohort->comm));
  const int file = GCACohortLeads(cohort) ? (int)address.descriptor : OpenFile(address);

  if (file >= 0) header = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (header != MAP_FAILED && GCACohortLeads(cohort)) *header = (Header){.bytes = bytes, .sharers = cohort->size};
  PetscCall(Meet(cohort, header == MAP_FAILED, &any_failed));
  if (file >= 0) (void)close(file);
  if (any_failed && header != MAP_FAILED) (void)munmap(header, length);
  *array = any_failed ? NULL : header + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortAllocateBytes(GCACohort *cohort, size_t bytes, void *array)
{
  void *start = NULL;

  PetscFunctionBegin;
  if (cohort) {
    PetscCall(GCACohortWait(cohort));
    PetscCall(Map(cohort, bytes, &start));
    PetscCheck(start, PETSC_COMM_SELF, PETSC_ERR_MEM,
               "Out of memory: the ranks of this node were refused another %.3g MB to share. Use a coarser mesh, or "
               "raise their limits on address space and open files",
               (double)bytes / (1 << 20));
  } else {
    Header *header;

    PetscCall(PetscMalloc(sizeof(*header) + bytes, &header));
    *header = (Header){.bytes = bytes, .sharers = 1};
    start   = header + 1;
  }
  memcpy(array, &start, sizeof(start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortMerge(GCACohort *cohort, void *array)
{
  char *own, *shared;

  PetscFunctionBegin;
  if (!cohort) PetscFunctionReturn(PETSC_SUCCESS);
  memcpy(&own, array, sizeof(own));
  const size_t bytes = GCACohortBytes(own);
  const size_t first = bytes / cohort->size * cohort->member;
  const size_t end   = cohort->member + 1 == cohort->size ? bytes : first + bytes / cohort->size;

  PetscCall(GCACohortAllocateBytes(cohort, bytes, &shared));
  memcpy(shared + first, own + first, end - first);
  memcpy(array, &shared, sizeof(shared));
  PetscCall(GCACohortFree(own));
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortFreePointer(void *array)
{
  const void *const none = NULL;
  Header           *header;

  PetscFunctionBegin;
  memcpy(&header, array, sizeof(void *));
  if (!header) PetscFunctionReturn(PETSC_SUCCESS);
  memcpy(array, &none, sizeof(none));
  header--;
  if (header->sharers == 1) PetscCall(PetscFree(header));
  else
    PetscCheck(!munmap(header, sizeof(*header) + header->bytes), PETSC_COMM_SELF, PETSC_ERR_SYS,
               "Cannot free shared memory: %s", strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCACohortBytes(const void *array)
{
  const Header *header = array;

  return header ? header[-1].bytes / (size_t)header[-1].sharers : 0;
}

/* Linux tells this much faster than it lists the mappings. */
static bool UsesSharedMemory(void)
{
  static const char field[] = "RssShmem:";
  FILE             *status  = fopen("/proc/self/status", "r");
  bool              uses    = true;
  char              line[256];

  if (!status) return false;
  while (fgets(line, sizeof(line), status))
    if (!strncmp(line, field, strlen(field))) uses = strtol(line + strlen(field), NULL, 10) > 0;
  (void)fclose(status);
  return uses;
}

double GCACohortBytesInUse(void)
{
  FILE  *maps  = UsesSharedMemory() ? fopen("/proc/self/maps", "r") : NULL;
  double bytes = 0;
  char   line[256];

  if (!maps) return 0;
  while (fgets(line, sizeof(line), maps)) {
    const char *label = strstr(line, "/memfd:" FILE_LABEL);
    char       *dash;

    if (!label) continue;
    const unsigned long long start   = strtoull(line, &dash, 16);
    const unsigned long long end     = strtoull(dash + 1, NULL, 16);
    const long               sharers = strtol(label + strlen("/memfd:" FILE_LABEL), NULL, 10);

    bytes += (double)(end - start) / (double)PetscMax(sharers, 1);
  }
  (void)fclose(maps);
  return bytes;
}

static PetscErrorCode GetLargestSize(PetscInt *largest)
{
  PetscFunctionBegin;
  *largest = INT_MAX;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-gca_node_size", largest, NULL));
  PetscCheck(*largest >= 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "-gca_node_size must be 1 or more, not %" PetscInt_FMT, *largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mapping the boards shows whether the processes can share memory at all. */
static PetscErrorCode Join(MPI_Comm comm, PetscInt largest, GCACohort *cohort)
{
  MPI_Comm    node;
  PetscMPIInt on_node;
  void       *boards = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_rank(node, &on_node));
  PetscCallMPI(MPI_Comm_split(node, (int)(on_node / largest), 0, &cohort->comm));
  PetscCallMPI(MPI_Comm_free(&node));
  PetscCallMPI(MPI_Comm_rank(cohort->comm, &cohort->member));
  PetscCallMPI(MPI_Comm_size(cohort->comm, &cohort->size));
  if (cohort->size > 1) PetscCall(Map(cohort, 2 * (size_t)cohort->size * GCA_COHORT_VALUE_BYTES, &boards));
  cohort->boards = boards;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(PetscInt *largest, GCACohort **cohort)
{
  PetscFunctionBegin;
  PetscCall(GetLargestSize(largest));
  PetscCall(PetscNew(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortCreate(MPI_Comm comm, GCACohort **cohort)
{
  PetscMPIInt    size;
  PetscInt       largest;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *cohort = NULL;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(GetLargestSize(&largest));
  ierr = GCAAgreeOnError(comm, Prepare(&largest, cohort));
  if (ierr) PetscCall(PetscFree(*cohort));
  PetscCall(ierr);
  PetscCall(Join(comm, largest, *cohort));
  if (!(*cohort)->boards) PetscCall(GCACohortDestroy(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACohortDestroy(GCACohort **cohort)
{
  PetscFunctionBegin;
  if (!*cohort) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCACohortFree((*cohort)->boards));
  PetscCallMPI(MPI_Comm_free(&(*cohort)->comm));
  PetscCall(PetscFree(*cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}
