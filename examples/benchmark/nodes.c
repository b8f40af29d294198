/* What the processes of a node hold together, and what each of them repeats, against one process. */
#include "benchmark.h"
#include "mat/state/state.h" /* for the time in tasks, which the interface does not offer */
#include "waiting.h"
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

typedef struct {
  int    triangles;
  double megabytes; /* by which the proportional set size grew */
  double reported;  /* the megabytes of MatGetInfo() */
  double seconds;   /* of CPU time in set-up, without the mesh and without waiting */
  double overhead;  /* the part of those that computes no basis and no block */
} Usage;

/* Each page counts divided by the processes that map it, so a sum over them counts it once. NaN outside Linux. */
static double ProportionalMegabytes(void)
{
  FILE  *rollup = fopen("/proc/self/smaps_rollup", "r");
  char   line[256];
  double size = NAN;

  if (!rollup) return size;
  while (fgets(line, sizeof(line), rollup))
    if (!strncmp(line, "Pss:", 4)) size = strtod(line + 4, NULL) / 1024;
  (void)fclose(rollup);
  return size;
}

/* The size is read while no process changes its mappings. */
static PetscErrorCode ReadMemory(MPI_Comm comm, double *megabytes)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(comm));
  *megabytes = ProportionalMegabytes();
  PetscCallMPI(MPI_Barrier(comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A change of the mass term discards all that follows the mesh. */
static PetscErrorCode MakeOnlyTheMesh(Mat A)
{
  PetscScalar mass;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMass(A, &mass));
  PetscCall(MatGCASetMass(A, mass + 1));
  PetscCall(MatSetUp(A));
  PetscCall(MatGCASetMass(A, mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives sums over the processes. The memory is that after a product, less what PETSc and MPI held before. */
static PetscErrorCode Measure(MPI_Comm comm, Body body, MatGCAOperator op, PetscReal rtol, Usage *usage)
{
  double   before, after;
  PetscInt ncells;
  MatInfo  info;
  Mat_GCA *gca;
  Mat      A;
  Vec      x, y;

  PetscFunctionBeginUser;
#if defined(__GLIBC__)
  (void)malloc_trim(0); /* what an earlier matrix has left */
#endif
  PetscCall(ReadMemory(comm, &before));
  PetscCall(StudyCreate(comm, body, op, rtol, &A));
  PetscCall(MatGCASetThreads(A, 1));
  PetscCall(MakeOnlyTheMesh(A));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &ncells, NULL));
  BeginWorkClock();
  PetscCall(MatSetUp(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  const double seconds = EndWorkClock();

  PetscCall(MatShellGetContext(A, &gca));
  const double in_tasks = gca->chain.core->report.task_seconds;

  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(A, x, y));
  PetscCall(ReadMemory(comm, &after));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  double sum[] = {after - before, seconds, seconds - in_tasks};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, PETSC_STATIC_ARRAY_LENGTH(sum), MPI_DOUBLE, MPI_SUM, comm));
  *usage = (Usage){(int)ncells, sum[0], info.memory / MEGABYTE, sum[1], sum[2]};
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintUsage(int processes, const Usage *usage)
{
  return PetscPrintf(PETSC_COMM_WORLD, "  %5d %12.1f %15.1f %10.3f %22.3f\n", processes, usage->megabytes,
                     usage->reported, usage->seconds, usage->overhead);
}

/* Work that is shared out adds nothing to the sum over the processes. So what each further one adds bounds what it
   repeats. The bound also holds its messages, and the cost of having to share the cores. */
static PetscErrorCode Compare(const Settings *settings, Body body, int o)
{
  Usage alone = {0}, together;

  PetscFunctionBeginUser;
  PetscCall(Measure(PETSC_COMM_WORLD, body, operators[o], settings->rtol, &together));
  if (PetscGlobalRank == 0) PetscCall(Measure(PETSC_COMM_SELF, body, operators[o], settings->rtol, &alone));
  PetscCall(SleepUntilAllArrive());
  const double repeated = (together.overhead - alone.overhead) / (PetscGlobalSize - 1);

  Print("%s on the %s of %d triangles\n", operator_names[o], body_names[body.kind], together.triangles);
  Print("  ranks  PSS sum, MB  MatGetInfo, MB  CPU sum, s  outside the blocks, s\n");
  PetscCall(PrintUsage(1, &alone));
  PetscCall(PrintUsage(PetscGlobalSize, &together));
  Print("  Together they hold %.2f times the memory of one. "
        "Each repeats at most %.0f ms, or %.2f%% of one rank's set-up.\n",
        together.megabytes / alone.megabytes, 1e3 * repeated, 100 * repeated / alone.seconds);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchNodes(const void *ctx)
{
  const Settings *settings = ctx;
  const double    times    = 64; /* the standard sphere's triangles: 2 million */
  Usage           first;

  PetscFunctionBeginUser;
  PetscCheck(PetscGlobalSize > 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The section nodes needs several ranks");
  /* The first matrix makes PETSc and MPI load their code and connect the processes. */
  PetscCall(Measure(PETSC_COMM_WORLD, settings->sphere, operators[0], settings->rtol, &first));
  PetscCall(Compare(settings, ScaledSphere(settings, times), 0));
  PetscCall(Compare(settings, ScaledSphere(settings, times / 4), 1));
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++)
    if (body->kind == BODY_FILE) PetscCall(Compare(settings, *body, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
