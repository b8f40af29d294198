#include "base/memory.h"
#include "base/error.h"
#include <sys/resource.h>
#include <unistd.h>

/* A request that any working process can meet is not worth the system calls. */
static const double SMALL_BYTES = 1 << 22;

typedef struct {
  double      needed, left;
  const char *where, *limit;
} Budget;

/* The numbers at the start of a file; those that are missing keep their values. */
static void ReadNumbers(const char path[], int count, double numbers[])
{
  FILE *file = fopen(path, "r");
  char  line[256], *at = line, *end;

  if (!file) return;
  if (fgets(line, sizeof(line), file))
    for (int i = 0; i < count; i++, at = end) {
      const unsigned long long number = strtoull(at, &end, 10);

      if (end == at) break;
      numbers[i] = (double)number;
    }
  (void)fclose(file);
}

/* The least limit of a control group and its ancestors. Shortens the group's name. */
static double GroupLimit(const char root[], char group[], const char file[])
{
  double least = PETSC_MAX_REAL;

  for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
    char   path[2 * PETSC_MAX_PATH_LEN];
    double limit = least;

    *end = 0;
    (void)snprintf(path, sizeof(path), "%s%s/%s", root, group, file);
    ReadNumbers(path, 1, &limit);
    least = PetscMin(least, limit);
  }
  return least;
}

static double ControlGroupLimit(void)
{
  FILE  *file  = fopen("/proc/self/cgroup", "r");
  double least = PETSC_MAX_REAL;
  char   line[PETSC_MAX_PATH_LEN];

  if (!file) return least;
  while (fgets(line, sizeof(line), file)) {
    char *version1 = strstr(line, ":memory:");

    if (version1) least = fmin(least, GroupLimit("/sys/fs/cgroup/memory", version1 + strlen(":memory:"), "memory.limit_in_bytes"));
    else if (!strncmp(line, "0::", 3)) least = fmin(least, GroupLimit("/sys/fs/cgroup", line + 3, "memory.max"));
  }
  (void)fclose(file);
  return least;
}

static double ResourceLimit(int resource)
{
  struct rlimit limit;

  return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? PETSC_MAX_REAL : (double)limit.rlim_cur;
}

static const char *FormatBytes(double bytes, char text[32])
{
  static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
  int                      unit    = 0;

  for (bytes = PetscMax(bytes, 0); bytes >= 999.5 && unit < 6; unit++) bytes /= 1024;
  (void)snprintf(text, 32, "%.3g %s", bytes, units[unit]);
  return text;
}

static PetscErrorCode CheckBudgets(const Budget budgets[], size_t count, const char job[], const char remedy[])
{
  PetscFunctionBegin;
  for (const Budget *b = budgets; b < budgets + count; b++) {
    char needed[32], left[32];

    PetscCheck(b->needed <= PetscMax(b->left, 0), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "%s needs about %s of memory on this %s, but only %s are left of its %s. %s", job, FormatBytes(b->needed, needed), b->where,
               FormatBytes(b->left, left), b->limit, remedy);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumOverNode(MPI_Comm comm, int count, double values[])
{
  PetscMPIInt size;
  MPI_Comm    node;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, node));
  PetscCallMPI(MPI_Comm_free(&node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACheckMemory(MPI_Comm comm, double bytes, const char remedy[], const char job_format[], ...)
{
  enum {
    MAPPED,
    RESIDENT,
    SHARED,
    DATA = 5,
    FIELDS
  }; /* of /proc/self/statm, in pages */
  const double page = (double)sysconf(_SC_PAGESIZE), pages = (double)sysconf(_SC_PHYS_PAGES);
  double       used[FIELDS] = {0}, largest = bytes, node[2];
  char         job[512];
  va_list      arguments;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (largest < SMALL_BYTES) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, job_format);
  (void)vsnprintf(job, sizeof(job), job_format, arguments);
  va_end(arguments);
  ReadNumbers("/proc/self/statm", FIELDS, used);
  node[0] = bytes;
  node[1] = page * (used[RESIDENT] - used[SHARED]);
  PetscCall(SumOverNode(comm, 2, node));
  {
    const Budget budgets[] = {
      {node[0], pages > 0 ? page * pages - node[1] : PETSC_MAX_REAL, "node", "physical memory"},
      {node[0], ControlGroupLimit() - node[1], "node", "control group's limit"},
      {bytes, ResourceLimit(RLIMIT_AS) - page * used[MAPPED], "rank", "address space limit (ulimit -v)"},
      {bytes, ResourceLimit(RLIMIT_DATA) - page * used[DATA], "rank", "data limit (ulimit -d)"},
    };

    GCACallOnAll(comm, CheckBudgets(budgets, sizeof(budgets) / sizeof(budgets[0]), job, remedy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
