/* The paper's error bound: the nested interpolation's error is at most the sum of Lambda_r eps_r over all clusters r.
   The stability constant Lambda_r is 1 in a leaf, and otherwise the larger norm of the sons' bases. eps_r is the error
   of r's own interpolation, on its candidates' rows and its whole far field; the far clusters stand in through their
   skeletons, and the Frobenius norm for the spectral one. */
#include "compress/schedule.h"
#include "compress/skeleton.h"

enum {
  POWER_STEPS = 30 /* they cost little beside the entries that eps_r reads */
};

typedef struct {
  PetscReal lambda, eps;
} Term;

typedef struct {
  const GCASkeletons *skeletons;
  Term               *term; /* of each item, as schedule.h numbers them */
} Bound;

/* |V| = |L|, by power iteration. */
static PetscErrorCode BasisNorm(const GCADense *dense, const GCASkeleton *skeleton, GCAArena *arena, PetscReal *norm)
{
  const PetscInt n = skeleton->rank;
  PetscScalar   *gram, *x, *y;
  PetscReal      length = 0;

  if (skeleton->whole) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(arena, (size_t)n * (n + 2), &gram));
  x = gram + (size_t)n * n;
  y = x + n;
  dense->gram(n, n, skeleton->factor, n, gram);
  for (PetscInt i = 0; i < n; i++) x[i] = 1 / PetscSqrtReal((PetscReal)n);
  for (int step = 0; n && step < POWER_STEPS; step++) {
    dense->multiply(1, n, n, GCAPlain(x, n), gram, n, PETSC_FALSE, y, n);
    length = GCAVectorNorm(dense, n, y);
    for (PetscInt i = 0; i < n; i++) x[i] = y[i] / length;
  }
  *norm = PetscMax(*norm, PetscSqrtReal(length));
  return PETSC_SUCCESS;
}

/* Adds the squared error on the blocks of one ancestor, or of the cluster itself. */
static PetscErrorCode AddLocalError(const GCASkeletons *skeletons, GCASide side, PetscInt c, PetscInt ancestor,
                                    GCAArena *arena, PetscReal *squares)
{
  const GCAJob      *job      = skeletons->job;
  const GCASkeleton *skeleton = GCASkeletonOf(skeletons, side, c);
  const PetscInt    *partner;
  const PetscInt     count     = GCAPartnersOf(&job->blocks.far[side], ancestor, &partner);
  const PetscReal    tolerance = GCAFarEntryTolerance(job, side, c);
  GCAEntries         all       = {.side = side, .tolerance = tolerance};
  const GCAEntries   pivots    = {
         .side = side, .nown = skeleton->rank, .own = GCASkeletonPivots(skeleton), .tolerance = tolerance};
  PetscScalar *exact, *sampled, *interpolated;
  PetscInt     cols;

  PetscCall(GCAListCandidates(skeletons, side, c, arena, &all.nown, &all.own));
  PetscCall(GCAFillCouplings(skeletons, all, count, partner, PETSC_TRUE, arena, &cols, &exact));
  PetscCall(GCAFillCouplings(skeletons, pivots, count, partner, PETSC_TRUE, arena, &cols, &sampled));
  PetscCall(GCAExpand(skeletons, side, c, cols, sampled, arena, &interpolated));
  for (size_t i = 0; i < (size_t)all.nown * cols; i++) *squares += GCAAbsSquared(exact[i] - interpolated[i]);
  return PETSC_SUCCESS;
}

static PetscErrorCode BoundTask(void *ctx, PetscInt item, GCAArena *arena)
{
  const Bound   *bound  = ctx;
  const GCAJob  *job    = bound->skeletons->job;
  const GCASide  side   = GCAItemSide(job->tree, item);
  const PetscInt c      = GCAItemCluster(job->tree, item);
  PetscReal      lambda = 1, squares = 0;
  PetscInt       sons[2];

  if (!GCAOwns(job->partition, c) || !GCAHasFarField(job, side, c)) return PETSC_SUCCESS;
  for (PetscInt son = 0; son < GCATreeSons(job->tree, c, sons); son++)
    PetscCall(BasisNorm(job->dense, GCASkeletonOf(bound->skeletons, side, sons[son]), arena, &lambda));
  for (PetscInt ancestor = c; ancestor >= 0; ancestor = job->tree->cluster[ancestor].father) {
    const GCAArenaMark mark = GCAArenaGetMark(arena);

    PetscCall(AddLocalError(bound->skeletons, side, c, ancestor, arena, &squares));
    GCAArenaRewind(arena, mark);
  }
  bound->term[item] = (Term){.lambda = lambda, .eps = PetscSqrtReal(squares)};
  return PETSC_SUCCESS;
}

static PetscErrorCode SumOwn(GCAJob *job, Bound *bound, PetscReal *stability, PetscReal *sum)
{
  const PetscInt nitems = job->tree->nsides * job->tree->nclusters;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(nitems, &bound->term));
  PetscCall(GCATeamRun(&job->team, nitems, BoundTask, bound));
  for (PetscInt item = 0; item < nitems; item++) {
    *stability = PetscMax(*stability, bound->term[item].lambda);
    *sum += bound->term[item].lambda * bound->term[item].eps;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABoundInterpolationError(GCASkeletons *skeletons, PetscReal *stability, PetscReal *bound)
{
  Bound          own = {skeletons, NULL};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *stability = 1;
  *bound     = 0;
  ierr       = SumOwn(skeletons->job, &own, stability, bound);
  PetscCall(PetscFree(own.term));
  PetscCall(GCAAgreeOnError(skeletons->job->op->comm, ierr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
