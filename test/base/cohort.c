/* Arrays that the processes of a node share, and what is built in them: on one node, on several, and without shared
   memory. ranks: 1 5 */
#include "base/cohort.h"
#include "base/memory.h"
#include "support/matrices.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/vectors.h"
#include "tree/blocks.h"
#include <sys/resource.h>

/* Five processes make one node; nodes of 3 and 2; nodes of 2, 2 and 1; and five nodes. */
static const int NODE_SIZES[] = {5, 3, 2, 1};
enum {
  LAYOUTS = PETSC_STATIC_ARRAY_LENGTH(NODE_SIZES)
};

static PetscErrorCode SetNodeSize(int size)
{
  char value[16];

  (void)snprintf(value, sizeof(value), "%d", size);
  return PetscOptionsSetValue(NULL, "-gca_node_size", value);
}

static int CountNodes(int node_size)
{
  return (PetscGlobalSize + node_size - 1) / node_size;
}

static PetscErrorCode SumOverWorld(double *value)
{
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static PetscErrorCode FillWithSquares(GCACohort *cohort, PetscInt count, int64_t **array)
{
  const GCARange own = GCACohortPart(cohort, count);

  PetscCall(GCACohortAllocate(cohort, count, array));
  for (int64_t i = own.first; i < own.end; i++) (*array)[i] = i * i;
  return PETSC_SUCCESS;
}

/* The processes free the array one after the other, when the cohort is long gone. */
static PetscErrorCode ArraysAreHeldOnceANode(void)
{
  const PetscInt count = 30000;
  const double   page  = 1 << 16; /* the largest in use */

  for (int l = 0; l < LAYOUTS; l++) {
    const int  nodes = CountNodes(NODE_SIZES[l]);
    GCACohort *cohort;
    int64_t   *array;

    CheckRow("nodes of %d", NODE_SIZES[l]);
    PetscCall(SetNodeSize(NODE_SIZES[l]));
    PetscCall(GCACohortCreate(PETSC_COMM_WORLD, &cohort));
    const int size = GCACohortSize(cohort);

    Check(size == PetscMin(NODE_SIZES[l], PetscGlobalSize - PetscGlobalRank / NODE_SIZES[l] * NODE_SIZES[l]));
    PetscCall(GCACohortFinish(PETSC_COMM_WORLD, &cohort, FillWithSquares(cohort, count, &array)));
    double bytes = (double)GCACohortBytes(array);

    if (size > 1) CheckAtMost(fabs(GCACohortBytesInUse() - bytes), page);
    PetscCall(SumOverWorld(&bytes));
    Check(bytes == (double)nodes * count * sizeof(*array));
    for (int turn = 0; turn < PetscGlobalSize; turn++) {
      for (int64_t i = 0; array && i < count; i++) Check(array[i] == i * i);
      if (turn == PetscGlobalRank) PetscCall(GCACohortFree(array));
      PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    }
    Check(GCACohortBytesInUse() == 0);
  }
  PetscCall(SetNodeSize(0));
  CheckFails(GCACohortCreate(PETSC_COMM_WORLD, &(GCACohort *){NULL}), "-gca_node_size must be 1 or more");
  return PETSC_SUCCESS;
}

/* The culprit fails before the step of that number. */
static PetscErrorCode Stumble(GCACohort *cohort, int culprit, int fatal_step, char **array)
{
  size_t before, total;

  for (int step = 0; step <= 3; step++) {
    PetscCheck(PetscGlobalRank != culprit || step != fatal_step, PETSC_COMM_SELF, PETSC_ERR_USER, "It stumbled");
    if (step == 0) PetscCall(GCACohortAllocate(cohort, 100, array));
    if (step == 1) PetscCall(GCACohortScan(cohort, 1, &before, &total));
    if (step == 2) PetscCall(GCACohortWait(cohort));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode OneFailureEndsTheStageForAll(void)
{
  GCACohort *cohort;
  char      *array = NULL;
  size_t     before, total;

  PetscCall(SetNodeSize(3));
  PetscCall(GCACohortCreate(PETSC_COMM_WORLD, &cohort));
  for (int culprit = 0; culprit < PetscGlobalSize; culprit++)
    for (int step = 0; step <= 3; step++) {
      CheckRow("process %d at step %d", culprit, step);
      CheckFails(GCACohortAgree(PETSC_COMM_WORLD, cohort, Stumble(cohort, culprit, step, &array)), "It stumbled");
      PetscCall(GCACohortFree(array));
      PetscCall(GCACohortScan(cohort, 7 + step, &before, &total));
      Check(before == (size_t)(7 + step) * GCACohortMember(cohort) &&
            total == (size_t)(7 + step) * GCACohortSize(cohort));
    }
  if (PetscGlobalSize > 1)
    CheckFails(GCACohortAgree(PETSC_COMM_WORLD, cohort, GCACohortAllocate(cohort, (size_t)1 << 60, &array)),
               "Out of memory");
  return GCACohortDestroy(&cohort);
}

/* Under a limit on the size of files the leader makes none. */
static PetscErrorCode WithoutSharedMemoryEachWorksAlone(void)
{
  struct rlimit  saved;
  GCACohort     *cohort;
  PetscErrorCode ierr;

  Check(!getrlimit(RLIMIT_FSIZE, &saved));
  Check(PetscGlobalRank || !setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 30, saved.rlim_max}));
  ierr = GCACohortCreate(PETSC_COMM_WORLD, &cohort);
  Check(!setrlimit(RLIMIT_FSIZE, &saved));
  PetscCall(ierr);
  Check(!cohort);
  return PETSC_SUCCESS;
}

static PetscErrorCode MemoryChecksCountSharedBytesOnce(void)
{
  const double size = 1 << 30, noise = size / 16; /* the pages are never touched */
  GCACohort   *cohort;
  char        *array;

  if (PetscGlobalSize == 1) return PETSC_SUCCESS;
  PetscCall(GCACohortCreate(PETSC_COMM_WORLD, &cohort));
  double growth = -GCAMemoryInUse();

  PetscCall(GCACohortFinish(PETSC_COMM_WORLD, &cohort, GCACohortAllocate(cohort, size, &array)));
  growth += GCAMemoryInUse();
  PetscCall(SumOverWorld(&growth));
  CheckAtMost(fabs(growth - size), noise);
  return GCACohortFree(array);
}

typedef enum {
  UNIFORM,
  GRADED, /* toward a corner, over so many powers of ten that the cohort must restore the keys' digits */
  SORTED, /* so that the first plane moves no node */
  SAME,
  KINDS
} Kind;

static PetscErrorCode MakeSide(Kind kind, PetscInt nodes, PetscInt bs, uint64_t *seed, GCASourceSide *side)
{
  PetscCall(GCASourceSideAllocate(NULL, nodes, bs, side));
  for (GCABox *box = side->box; box < side->box + nodes; box++) {
    const PetscReal scale = kind == GRADED ? pow(1e-30, CheckRandom(seed)) : 1;

    for (int d = 0; d < 3; d++) {
      box->lo[d] = kind == SAME ? 1 : scale * CheckRandom(seed);
      if (kind == SORTED && d == 0) box->lo[d] = (PetscReal)(box - side->box);
      box->hi[d] = box->lo[d] + scale / 100;
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildTrees(GCACohort *cohort, const GCASourceSide *rows, const GCASourceSide *cols, GCATree *tree,
                                 GCABlocks *blocks)
{
  PetscCall(GCATreeBuild(cohort, rows, cols, 40, tree));
  return GCABlocksBuild(cohort, tree, (GCAAdmissibility){2, PETSC_MAX_REAL, PETSC_MAX_REAL, false}, blocks);
}

#define CheckSameArray(a, b, count) Check(!memcmp(a, b, (size_t)(count) * sizeof(*(a))))

static PetscErrorCode CheckSamePartners(PetscInt nclusters, const GCAPartners *a, const GCAPartners *b)
{
  CheckSameArray(a->start, b->start, nclusters + 1);
  CheckSameArray(a->partner, b->partner, a->start[nclusters]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckSameTrees(const GCATree tree[2], const GCABlocks blocks[2])
{
  const PetscInt n = tree[0].nclusters;

  Check(tree[1].nclusters == n && tree[1].depth == tree[0].depth);
  CheckSameArray(tree[0].cluster, tree[1].cluster, n);
  PetscCall(CheckSamePartners(n, &blocks[0].near, &blocks[1].near));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    CheckSameArray(tree[0].index[s], tree[1].index[s], tree[0].cluster[0].size[s]);
    CheckSameArray(tree[0].box[s], tree[1].box[s], n);
    PetscCall(CheckSamePartners(n, &blocks[0].far[s], &blocks[1].far[s]));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ACohortBuildsTheTreesOfOneProcess(void)
{
  const PetscInt sizes[] = {9000, 3}; /* above what a cohort splits together, and fewer than its members */
  uint64_t       seed    = 1;

  for (int run = 0; run < 4 * KINDS; run++) {
    const Kind     kind      = run % KINDS;
    const bool     two_sides = run / KINDS % 2;
    const PetscInt nodes     = sizes[run / KINDS / 2];
    GCASourceSide  side[2];
    GCATree        tree[2];
    GCABlocks      blocks[2];
    GCACohort     *cohort;

    CheckRow("kind %d, %d sides, %d nodes", kind, 1 + two_sides, (int)nodes);
    PetscCall(MakeSide(kind, nodes, 1, &seed, &side[GCA_ROWS]));
    PetscCall(MakeSide(kind, nodes / 3, 3, &seed, &side[GCA_COLS]));
    const GCASourceSide *cols = two_sides ? &side[GCA_COLS] : NULL;

    PetscCall(SetNodeSize(run % 3 ? 5 : 3));
    PetscCall(BuildTrees(NULL, side, cols, &tree[0], &blocks[0]));
    PetscCall(GCACohortCreate(PETSC_COMM_WORLD, &cohort));
    PetscCall(GCACohortFinish(PETSC_COMM_WORLD, &cohort, BuildTrees(cohort, side, cols, &tree[1], &blocks[1])));
    PetscCall(CheckSameTrees(tree, blocks));
    for (int k = 0; k < 2; k++) {
      PetscCall(GCABlocksDestroy(&blocks[k]));
      PetscCall(GCATreeDestroy(&tree[k]));
      PetscCall(GCASourceSideDestroy(&side[k]));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode MultiplySeeded(Mat A, Vec *y)
{
  Vec x;

  PetscCall(MatCreateVecs(A, &x, y));
  PetscCall(SetSeededVec(1, x));
  PetscCall(MatMult(A, x, *y));
  return VecDestroy(&x);
}

/* Replaces A by its potential at points of which each process has another number, and the first none. */
static PetscErrorCode ReplaceByPotential(Mat *A)
{
  PetscReal points[3 * 100];
  uint64_t  seed = 1 + (uint64_t)PetscGlobalRank;
  Mat       P;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(points); k++) points[k] = 4 * CheckRandom(&seed) - 2;
  PetscCall(MatGCACreatePotential(*A, MAT_GCA_POTENTIAL_SINGLE, PetscGlobalSize > 1 ? PetscGlobalRank * 23 % 100 : 9,
                                  points, &P));
  PetscCall(MatDestroy(A));
  *A = P;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReplaceByLoaded(Mat *A)
{
  Scratch file;

  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(*A, file.path));
  PetscCall(MatDestroy(A));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, A));
  return ScratchRemove(&file);
}

/* The last layout has private copies, and nothing is summed in another order when they are shared. */
static PetscErrorCode OperatorsDoNotDependOnTheNodes(void)
{
  static const struct {
    const char *options;
    PetscErrorCode (*replace)(Mat *A);
  } rows[] = {
    {"-mat_gca_shape sphere -mat_gca_resolution 5 -mat_gca_refine 2", ReplaceByLoaded},
    {"-mat_gca_shape cube -mat_gca_resolution 9 -mat_gca_operator double -mat_gca_col_space p1", NULL},
    {"-mat_gca_shape square -mat_gca_resolution 14 -mat_gca_operator hypersingular", NULL},
    {"-mat_gca_shape circle -mat_gca_resolution 500 -mat_gca_method aca", NULL},
    {"-mat_gca_shape sphere -mat_gca_resolution 6", ReplaceByPotential},
  };

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    char    options[256];
    Vec     y[LAYOUTS];
    MatInfo info[LAYOUTS];

    (void)snprintf(options, sizeof(options), "%s -mat_gca_rtol 1e-3", rows[r].options);
    for (int l = 0; l < LAYOUTS; l++) {
      Mat       A;
      PetscBool equal;

      CheckRow("%s, on nodes of %d", options, NODE_SIZES[l]);
      PetscCall(SetNodeSize(NODE_SIZES[l]));
      PetscCall(BuildFromString(PETSC_COMM_WORLD, options, &A));
      if (rows[r].replace) PetscCall(rows[r].replace(&A));
      PetscCall(MultiplySeeded(A, &y[l]));
      PetscCall(VecEqual(y[l], y[0], &equal));
      Check(equal);
      PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info[l]));
      PetscCall(MatDestroy(&A));
      Check(GCACohortBytesInUse() == 0);
    }
    /* Each further node adds one copy. A process rounds its share of each array down to whole bytes. */
    const double copy     = info[1].memory - info[0].memory;
    const double rounding = 32 * 5 * PetscGlobalSize;

    Check(PetscGlobalSize == 1 || copy > rounding);
    for (int l = 0; l < LAYOUTS; l++) {
      CheckAtMost(fabs(info[l].memory - info[0].memory - (CountNodes(NODE_SIZES[l]) - 1) * copy), rounding);
      PetscCall(VecDestroy(&y[l]));
    }
  }
  return PETSC_SUCCESS;
}

/* The last process keeps a sequential block, which needs the shared mesh and source after all others have let go. */
static PetscErrorCode ABlockOutlivesItsMatrix(void)
{
  const bool keeps = PetscGlobalRank == PetscGlobalSize - 1;
  Mat        A, *block;
  IS         rows;
  Vec        y[2];
  PetscBool  equal;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 5", &A));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 150, 0, 1, &rows));
  PetscCall(MatCreateSubMatrices(A, 1, &rows, &rows, MAT_INITIAL_MATRIX, &block));
  PetscCall(MatDestroy(&A));
  if (!keeps) PetscCall(MatDestroySubMatrices(1, &block));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (keeps) {
    PetscCall(MultiplySeeded(block[0], &y[0]));
    PetscCall(MatDestroySubMatrices(1, &block));
    PetscCall(BuildFromString(PETSC_COMM_SELF, "-mat_gca_shape sphere -mat_gca_resolution 5", &A));
    PetscCall(MatCreateSubMatrices(A, 1, &rows, &rows, MAT_INITIAL_MATRIX, &block));
    PetscCall(MultiplySeeded(block[0], &y[1]));
    PetscCall(VecEqual(y[0], y[1], &equal));
    Check(equal);
    for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&y[k]));
    PetscCall(MatDestroySubMatrices(1, &block));
    PetscCall(MatDestroy(&A));
  }
  Check(GCACohortBytesInUse() == 0);
  return ISDestroy(&rows);
}

static const CheckCase cases[] = {
  {"arrays are held once a node", ArraysAreHeldOnceANode},
  {"one failure ends the stage for all", OneFailureEndsTheStageForAll},
  {"without shared memory each works alone", WithoutSharedMemoryEachWorksAlone},
  {"memory checks count shared bytes once", MemoryChecksCountSharedBytesOnce},
  {"a cohort builds the trees of one process", ACohortBuildsTheTreesOfOneProcess},
  {"operators do not depend on the nodes", OperatorsDoNotDependOnTheNodes},
  {"a block outlives its matrix", ABlockOutlivesItsMatrix},
};
CHECK_MAIN(cases)
