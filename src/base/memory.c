#include "base/memory.h"
#include "base/cohort.h"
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
  char  line[256];
  char *at = line;
  char *end;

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
    char  *version1 = strstr(line, ":memory:");
    double limit    = PETSC_MAX_REAL;

    if (version1) limit = GroupLimit("/sys/fs/cgroup/memory", version1 + strlen(":memory:"), "memory.limit_in_bytes");
    else if (!strncmp(line, "0::", 3)) limit = GroupLimit("/sys/fs/cgroup", line + 3, "memory.max");
    least = fmin(least, limit);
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
  static const char *const units[]     = {"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
  int                      unit        = 0;
  const int                largest     = (int)PETSC_STATIC_ARRAY_LENGTH(units) - 1;
  const double             four_digits = 999.5; /* from here on %.3g would print an exponent */

  for (bytes = PetscMax(bytes, 0); bytes >= four_digits && unit < largest; unit++) bytes /= 1024;
  (void)snprintf(text, 32, "%.3g %s", bytes, units[unit]);
  return text;
}

static PetscErrorCode CheckBudget(Budget budget, const char job[], const char remedy[])
{
  char needed[32], left[32];

  PetscFunctionBegin;
  PetscCheck(!budget.limit, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "%s needs about %s of memory on this %s, but only %s are left of its %s. %s", job,
             FormatBytes(budget.needed, needed), budget.where, FormatBytes(budget.left, left), budget.limit, remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASumOverNode(MPI_Comm comm, int count, double values[])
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

/* Of this process, in bytes. */
typedef struct {
  double mapped, own, data; /* own has its share of the cohorts' arrays, and no libraries */
} Usage;

static Usage ReadUsage(void)
{
  enum {
    MAPPED,
    RESIDENT,
    SHARED,
    DATA = 5,
    FIELDS
  };
  const double page          = (double)sysconf(_SC_PAGESIZE);
  double       pages[FIELDS] = {0};

  ReadNumbers("/proc/self/statm", FIELDS, pages);
  const double own = page * (pages[RESIDENT] - pages[SHARED]) + GCACohortBytesInUse();

  return (Usage){page * pages[MAPPED], own, page * pages[DATA]};
}

double GCAMemoryInUse(void)
{
  return ReadUsage().own;
}

static double PhysicalMemory(void)
{
  const double pages = (double)sysconf(_SC_PHYS_PAGES);

  return pages > 0 ? pages * (double)sysconf(_SC_PAGESIZE) : PETSC_MAX_REAL;
}

/* Collective. The first budget that this process's request exceeds, or one without a limit. */
static PetscErrorCode FindExceeded(MPI_Comm comm, GCAMemoryRequest request, Budget *exceeded)
{
  double largest = PetscMax(request.bytes, request.all_blocks);

  PetscFunctionBegin;
  *exceeded = (Budget){0};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (largest < SMALL_BYTES) PetscFunctionReturn(PETSC_SUCCESS);
  const Usage  usage    = ReadUsage();
  const double physical = PhysicalMemory();
  const double group    = ControlGroupLimit();
  double       node[2]  = {request.bytes, usage.own};

  PetscCall(GCASumOverNode(comm, 2, node));
  const double node_needs = node[0];
  const double node_uses  = node[1];
  const Budget budgets[]  = {
     {node_needs, physical - node_uses, "node", "physical memory"},
     {node_needs, group - node_uses, "node", "control group's limit"},
     {request.all_blocks, physical - request.before_blocks, "node, with the other blocks there", "physical memory"},
     {request.all_blocks, group - request.before_blocks, "node, with the other blocks there", "control group's limit"},
     {request.bytes, ResourceLimit(RLIMIT_AS) - usage.mapped, "rank", "address space limit (ulimit -v)"},
     {request.bytes, ResourceLimit(RLIMIT_DATA) - usage.data, "rank", "data limit (ulimit -d)"},
  };

  for (size_t b = 0; b < PETSC_STATIC_ARRAY_LENGTH(budgets) && !exceeded->limit; b++)
    if (!(budgets[b].needed <= PetscMax(budgets[b].left, 0))) *exceeded = budgets[b];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMemoryFits(MPI_Comm comm, GCAMemoryRequest request, PetscBool *fits)
{
  Budget exceeded;
  int    everywhere;

  PetscFunctionBegin;
  PetscCall(FindExceeded(comm, request, &exceeded));
  everywhere = !exceeded.limit;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_MIN, comm));
  *fits = everywhere ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACheckRequest(MPI_Comm comm, GCAMemoryRequest request, const char remedy[], const char job_format[],
                               ...)
{
  Budget  exceeded;
  char    job[512];
  va_list arguments;

  PetscFunctionBegin;
  PetscCall(FindExceeded(comm, request, &exceeded));
  va_start(arguments, job_format);
  (void)vsnprintf(job, sizeof(job), job_format, arguments);
  va_end(arguments);
  GCACallOnAll(comm, CheckBudget(exceeded, job, remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
