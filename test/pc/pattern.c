/* The pattern of the inverse factors, and the vector code for their blocks. */
#include "check.h"
#include "pc/inverse/pattern.h"
#include "pc/inverse/small.h"
#include "support/rounding.h"

enum {
  NODES = 3001
};

/* Boxes that shrink a thousand times towards a corner. The last ones coincide. */
static PetscErrorCode CreateGradedBoxes(GCABox **box)
{
  uint64_t seed = 1;

  PetscCall(PetscMalloc1(NODES, box));
  for (PetscInt n = 0; n < NODES; n++) {
    const PetscReal scale = PetscPowReal(1e-3, CheckRandom(&seed));

    for (int d = 0; d < 3; d++) {
      (*box)[n].lo[d] = scale * CheckRandom(&seed);
      (*box)[n].hi[d] = (*box)[n].lo[d] + 0.05 * scale;
    }
    if (n > NODES - 100) (*box)[n] = (*box)[n - 1];
  }
  return PETSC_SUCCESS;
}

static PetscReal Nearness(const GCANeighbourQuery *query, const GCALevelPoint *point)
{
  PetscReal least = PETSC_MAX_REAL;

  for (const GCALevelPoint *centre = query->centre; centre < query->centre + query->ncentres; centre++) {
    PetscReal sum = 0;

    for (int d = 0; d < 3; d++) sum += PetscSqr(centre->x[d] - point->x[d]);
    least = PetscMin(least, sum * centre->weight * point->weight);
  }
  return least;
}

static PetscErrorCode NeighboursAreTheNearest(void)
{
  enum {
    GROUP  = 16,
    WANTED = 20
  };
  /* Distances this close count as equal: the library rounds their sums of squares in another order. */
  const PetscReal   tie          = SumRounding(16);
  char              taken[NODES] = {0};
  GCABox           *box;
  GCALevel          fine, coarse;
  GCALevelNeighbour found[WANTED];

  PetscCall(CreateGradedBoxes(&box));
  PetscCall(GCALevelCreateFinest(NODES, box, GROUP, &fine));
  PetscCall(GCALevelCreateCoarser(&fine, GROUP, &coarse));
  for (PetscInt n = 0; n < NODES; n += 7) taken[n] = 1;
  for (PetscInt begin = 0; begin + GROUP <= NODES; begin += 5 * GROUP) {
    const GCANeighbourQuery query    = {GROUP, fine.point + begin, begin, taken, WANTED};
    PetscReal               farthest = 0;
    PetscInt                nearer = 0, as_near = 0;

    CheckRow("the group at %d", (int)begin);
    Check(GCALevelFindNeighbours(&fine, &query, found) == WANTED);
    for (int f = 0; f < WANTED; f++) farthest = PetscMax(farthest, found[f].distance);
    for (PetscInt p = 0; p < NODES; p++) {
      if (taken[fine.point[p].node] || (p >= begin && fine.point[p].last == 0)) continue;
      nearer += Nearness(&query, &fine.point[p]) < farthest * (1 - tie);
      as_near += Nearness(&query, &fine.point[p]) <= farthest * (1 + tie);
    }
    Check(nearer < WANTED && as_near >= WANTED);
  }
  PetscCall(GCALevelDestroy(&coarse));
  PetscCall(GCALevelDestroy(&fine));
  PetscCall(PetscFree(box));
  return PETSC_SUCCESS;
}

/* So the factors are triangular with a full diagonal, and the preconditioner is regular. */
static PetscErrorCode GroupsSeeOnlyPredecessors(void)
{
  char       taken[NODES] = {0}, ordered[NODES] = {0};
  GCABox    *box;
  GCAPattern pattern;
  GCAArena   arena = {0};
  PetscInt   count = 0;

  PetscCall(CreateGradedBoxes(&box));
  PetscCall(GCAPatternCreate(NODES, box, 1, 30, &pattern));
  Check(pattern.nlevels > 2);
  for (PetscInt l = pattern.nlevels - 1; l >= 0; l--)
    for (PetscInt g = pattern.first_group[l]; g < pattern.first_group[l + 1]; g++) {
      GCAGroup group;

      CheckRow("level %d, group %d", (int)l, (int)g);
      PetscCall(GCAPatternGetGroup(&pattern, g, taken, &arena, &group));
      for (PetscInt i = 0; i < group.count; i++) Check(ordered[group.node[i]] == (i >= group.nmembers));
      for (PetscInt i = 0; i < group.nmembers; i++) ordered[group.node[i]] = 1;
      count += group.nmembers;
      const PetscInt listed = group.count;

      PetscCall(PetscSortRemoveDupsInt(&group.count, group.node));
      Check(group.count == listed);
    }
  Check(count == NODES);
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(GCAPatternDestroy(&pattern));
  PetscCall(PetscFree(box));
  return PETSC_SUCCESS;
}

enum {
  N  = 28,
  LD = 32,
  M  = 8
};

/* X = L^-1 E makes X^T A X the identity, for A = L^T L. */
static PetscErrorCode CheckKernels(const GCASmallKernels *kernels)
{
  double   a[N][LD] = {{0}}, l[N][LD], x[N][M] = {{0}}, diagonal[N];
  double   column[LD] = {0}, product[N] = {0}, transposed[LD] = {0};
  float    rounded[N][LD] = {{0}};
  uint64_t seed           = 2;

  for (int i = 0; i < N; i++) {
    for (int j = 0; j < i; j++) a[i][j] = a[j][i] = CheckRandom(&seed) - 0.5;
    a[i][i] = diagonal[i] = 5 + i;
    column[i]             = CheckRandom(&seed);
    if (i < M) x[i][i] = 1;
  }
  PetscCall(PetscMemcpy(l, a, sizeof(a)));
  Check(kernels->cholesky(N, l[0], LD, diagonal, 1e-3) == 0);
  kernels->solve(N, l[0], LD, M, x[0]);
  for (int e = 0; e < M * M; e++) {
    double sum = 0;

    for (int k = 0; k < N * N; k++) sum += x[k / N][e / M] * a[k / N][k % N] * x[k % N][e % M];
    /* Cholesky's backward error is that of sums of N terms, and A is diagonally dominant. */
    CheckAtMost(fabs(sum - (e / M == e % M)), SumRounding(N));
  }
  for (int k = 0; k < N * N; k++) rounded[k / N][k % N] = (float)l[k / N][k % N];
  kernels->multiply(N, LD, rounded[0], 2, column, product);
  kernels->multiply_transpose(N, LD, rounded[0], 2, column, transposed);
  for (int k = 0; k < N * N; k++) {
    product[k / N] -= 2.0 * rounded[k / N][k % N] * column[k % N];
    transposed[k % N] -= 2.0 * rounded[k / N][k % N] * column[k / N];
  }
  /* The moduli of a row's terms add up to about 16: twice a diagonal entry of at most 6, and the small rest. */
  for (int i = 0; i < N; i++) CheckAtMost(fabs(product[i]) + fabs(transposed[i]), 16 * SumRounding(N));
  for (int k = 0; k < N * N; k++) l[k / N][k % N] = diagonal[k / N] = 1;
  Check(kernels->cholesky(N, l[0], LD, diagonal, 1e-3) == N - 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode EveryInstructionSetFactors(void)
{
  for (GCAIsa isa = GCA_ISA_PLAIN; isa <= GCAIsaWidest(); isa++) {
    CheckRow("instruction set %d", (int)isa);
    PetscCall(CheckKernels(GCA_SIMD_SELECT(isa, GCASmall)));
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"neighbours are the nearest", NeighboursAreTheNearest},
  {"groups see only predecessors", GroupsSeeOnlyPredecessors},
  {"every instruction set factors", EveryInstructionSetFactors},
};
CHECK_MAIN(cases)
