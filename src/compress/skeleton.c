#include "compress/skeleton.h"
#include "compress/interpolate.h"
#include <string.h>

PetscErrorCode GCAListPivots(const GCASkeletons *skeletons, GCASide side, PetscInt nclusters, const PetscInt clusters[],
                             GCAArena *arena, PetscInt *count, PetscInt **indices)
{
  *count = 0;
  for (PetscInt p = 0; p < nclusters; p++) *count += GCASkeletonOf(skeletons, side, clusters[p])->rank;
  PetscCall(GCAArenaTake(arena, *count, indices));
  for (PetscInt p = 0, next = 0; p < nclusters; p++) {
    const GCASkeleton *skeleton = GCASkeletonOf(skeletons, side, clusters[p]);

    for (PetscInt k = 0; k < skeleton->rank; k++) (*indices)[next++] = GCASkeletonPivots(skeleton)[k];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAListCandidates(const GCASkeletons *skeletons, GCASide side, PetscInt c, GCAArena *arena,
                                 PetscInt *count, const PetscInt **indices)
{
  const GCATree *tree = skeletons->job->tree;
  PetscInt       sons[2], *pivots;

  *count   = tree->cluster[c].size[side];
  *indices = GCATreeIndices(tree, side, c);
  if (!GCATreeSons(tree, c, sons)) return PETSC_SUCCESS;
  PetscCall(GCAListPivots(skeletons, side, 2, sons, arena, count, &pivots));
  *indices = pivots;
  return PETSC_SUCCESS;
}

static const PetscInt *Positions(const GCAExpansion *expansion, PetscInt rank)
{
  return (const PetscInt *)(expansion->rest + (size_t)rank * (expansion->candidates - rank));
}

PetscErrorCode GCAExpand(const GCASkeletons *skeletons, GCASide side, PetscInt c, PetscInt cols, const PetscScalar in[],
                         GCAArena *arena, PetscScalar **out)
{
  const GCAExpansion *expansion = skeletons->expansion[side][c].data;
  const PetscInt      rank      = GCASkeletonOf(skeletons, side, c)->rank;
  const PetscInt      others    = expansion->candidates - rank;
  const PetscInt     *position  = Positions(expansion, rank);
  PetscScalar        *rest;

  PetscCall(GCAArenaTake(arena, (size_t)expansion->candidates * cols, out));
  PetscCall(GCAArenaTake(arena, (size_t)others * cols, &rest));
  skeletons->job->dense->multiply(others, cols, rank, GCATransposed(expansion->rest, others), in, cols, PETSC_FALSE,
                                  rest, cols);
  for (PetscInt i = 0; i < expansion->candidates; i++) {
    const PetscScalar *row = i < rank ? in + (size_t)i * cols : rest + (size_t)(i - rank) * cols;

    memcpy(*out + (size_t)position[i] * cols, row, cols * sizeof(PetscScalar));
  }
  return PETSC_SUCCESS;
}

/* X <- X diag(L_1, L_2, ...) for the factors of some clusters. */
static void TimesFactors(const GCASkeletons *skeletons, GCASide side, PetscInt nclusters, const PetscInt clusters[],
                         PetscInt rows, PetscInt ld, PetscScalar x[])
{
  for (PetscInt p = 0; p < nclusters; p++) {
    const GCASkeleton *skeleton = GCASkeletonOf(skeletons, side, clusters[p]);

    if (!skeleton->whole) skeletons->job->dense->times_lower(rows, skeleton->rank, x, ld, skeleton->factor);
    x += skeleton->rank;
  }
}

PetscErrorCode GCAFillCouplings(const GCASkeletons *skeletons, GCAEntries own, PetscInt npartners,
                                const PetscInt partners[], PetscBool orthonormal, GCAArena *arena, PetscInt *cols,
                                PetscScalar **values)
{
  const GCASide other = GCAJobOtherSide(skeletons->job, own.side);
  PetscInt     *pivots;

  PetscCall(GCAListPivots(skeletons, other, npartners, partners, arena, cols, &pivots));
  own.nother = *cols;
  own.other  = pivots;
  PetscCall(GCAArenaTake(arena, (size_t)own.nown * *cols, values));
  PetscCall(GCAJobFill(skeletons->job, own, *values, *cols, arena));
  if (orthonormal) TimesFactors(skeletons, other, npartners, partners, own.nown, *cols, *values);
  return PETSC_SUCCESS;
}

/* A son's pivot stands for many unknowns: its error counts as much as the norm of its column of the son's basis. */
static PetscErrorCode WeighCandidates(const GCASkeletons *skeletons, GCASide side, const PetscInt sons[2],
                                      GCAArena *arena, GCAInterpolation *in)
{
  PetscReal *importance;

  PetscCall(GCAArenaTake(arena, in->count, &importance));
  in->importance = importance;
  for (int son = 0; son < 2; son++) {
    const GCASkeleton *skeleton = GCASkeletonOf(skeletons, side, sons[son]);

    in->rank = PetscMax(in->rank, skeleton->rank);
    for (PetscInt k = 0; k < skeleton->rank; k++) {
      const PetscScalar *row = skeleton->factor + (size_t)k * skeleton->rank;

      *importance++ = skeleton->whole ? 1 : GCAVectorNorm(skeletons->job->dense, k + 1, row);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode KeepExpansion(const GCAInterpolation *in, GCAParcel *parcel)
{
  const PetscInt others       = in->count - in->rank;
  const size_t   matrix_bytes = (size_t)in->rank * others * sizeof(PetscScalar);
  GCAExpansion  *expansion;

  PetscCall(GCAParcelCreate(sizeof(*expansion) + matrix_bytes + in->count * sizeof(PetscInt), parcel));
  expansion             = parcel->data;
  expansion->candidates = in->count;
  for (PetscInt k = 0; k < in->rank; k++)
    for (PetscInt i = 0; i < others; i++)
      expansion->rest[(size_t)k * others + i] = in->et[(size_t)k * in->count + in->position[in->rank + i]];
  memcpy(expansion->rest + (size_t)in->rank * others, in->position, in->count * sizeof(PetscInt));
  return PETSC_SUCCESS;
}

/* V holds the identity in the pivots' rows, so it is well conditioned, and the Cholesky factor of its Gram matrix is
   accurate. Overwrites in->et. */
static PetscErrorCode KeepSkeleton(const GCASkeletons *skeletons, GCASide side, PetscInt c, const GCAInterpolation *in)
{
  const GCAJob *job    = skeletons->job;
  const bool    whole  = in->rank == job->tree->cluster[c].size[side];
  const size_t  square = whole ? 0 : (size_t)in->rank * in->rank;
  PetscInt      sons[2];
  GCASkeleton  *skeleton;

  PetscCall(GCAParcelCreate(sizeof(*skeleton) + square * sizeof(PetscScalar) + in->rank * sizeof(PetscInt),
                            &skeletons->skeleton[side][c]));
  skeleton         = skeletons->skeleton[side][c].data;
  skeleton->rank   = in->rank;
  skeleton->order  = in->order;
  skeleton->whole  = whole;
  PetscInt *pivots = (PetscInt *)(skeleton->factor + square);

  for (PetscInt k = 0; k < in->rank; k++) pivots[k] = in->indices[in->position[k]];
  if (skeleton->whole) return PETSC_SUCCESS;
  const PetscInt nsons = GCATreeSons(job->tree, c, sons);

  TimesFactors(skeletons, side, nsons, sons, in->rank, in->count, in->et);
  job->dense->gram(in->rank, in->count, in->et, in->count, skeleton->factor);
  const PetscBool definite = job->dense->cholesky(in->rank, skeleton->factor, in->rank);

  PetscCheck(definite, PETSC_COMM_SELF, PETSC_ERR_FP,
             "A cluster basis is singular. Try another -mat_gca_rtol, or -mat_gca_method aca");
  return PETSC_SUCCESS;
}

typedef struct {
  GCASkeletons *skeletons;
  PetscInt     *cluster; /* the tasks are these, once for each side */
} Level;

static PetscErrorCode SkeletonTask(void *ctx, PetscInt task, GCAArena *arena)
{
  const Level     *level = ctx;
  const GCAJob    *job   = level->skeletons->job;
  const GCASide    side  = (GCASide)(task % job->tree->nsides);
  const PetscInt   c     = level->cluster[task / job->tree->nsides];
  GCAInterpolation in    = {0};
  PetscInt         sons[2];

  if (!GCAHasFarField(job, side, c)) return PETSC_SUCCESS;
  PetscCall(GCAListCandidates(level->skeletons, side, c, arena, &in.count, &in.indices));
  if (GCATreeSons(job->tree, c, sons)) PetscCall(WeighCandidates(level->skeletons, side, sons, arena, &in));
  PetscCall(GCAInterpolate(job, side, c, arena, &in));
  PetscCall(KeepExpansion(&in, &level->skeletons->expansion[side][c]));
  return KeepSkeleton(level->skeletons, side, c, &in);
}

/* The owned clusters of one level that are shared, or that are not. */
static PetscInt ListLevel(const GCAJob *job, PetscInt level, bool shared, PetscInt cluster[])
{
  PetscInt count = 0;

  GCAForPresent (c, job->partition)
    if (job->tree->cluster[c].level == level && job->partition->cluster[c].shared == shared &&
        GCAOwns(job->partition, c))
      cluster[count++] = c;
  return count;
}

static PetscErrorCode BuildPrivate(Level *level)
{
  GCAJob  *job   = level->skeletons->job;
  PetscInt owned = 0;

  PetscFunctionBegin;
  GCAForPresent (c, job->partition) owned += GCAOwns(job->partition, c) ? 1 : 0;
  GCATeamPlan(&job->team, owned * job->tree->nsides); /* with those of BuildShared() */
  for (PetscInt l = job->tree->depth - 1; l >= 0; l--) {
    const PetscInt count = ListLevel(job, l, false, level->cluster);

    PetscCall(GCATeamRun(&job->team, count * job->tree->nsides, SkeletonTask, level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildShared(Level *level)
{
  GCASkeletons *skeletons = level->skeletons;
  GCAJob       *job       = skeletons->job;

  PetscFunctionBegin;
  for (PetscInt l = job->partition->shared_depth - 1; l >= 0; l--) {
    const PetscInt count = ListLevel(job, l, true, level->cluster);

    for (GCASide side = GCA_ROWS; side < job->tree->nsides; side++) {
      for (PetscInt i = 0; i < count; i++) {
        PetscInt sons[2];

        GCATreeSons(job->tree, level->cluster[i], sons);
        skeletons->wanted[sons[0]] = skeletons->wanted[sons[1]] = true;
      }
      PetscCall(GCAFetch(job->tree, job->partition, GCA_FROM_OWNER, skeletons->wanted, skeletons->skeleton[side]));
    }
    GCACallOnAll(job->op->comm, GCATeamRun(&job->team, count * job->tree->nsides, SkeletonTask, level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error bound also needs the partners of the owned clusters' ancestors. */
static PetscErrorCode FetchPartners(GCASkeletons *skeletons, GCASide side)
{
  const GCAJob *job = skeletons->job;

  PetscFunctionBegin;
  GCAForPresent (c, job->partition) {
    const PetscInt *partner;
    const PetscInt  count  = GCAPartnersOf(&job->blocks.far[side], c, &partner);
    const bool      needed = job->settings.stability || GCAOwns(job->partition, c);

    if (needed)
      for (PetscInt p = 0; p < count; p++) skeletons->wanted[partner[p]] = true;
    job->report->order = PetscMax(job->report->order, GCASkeletonOf(skeletons, side, c)->order);
  }
  PetscCall(GCAFetch(job->tree, job->partition, GCA_FROM_OWNER, skeletons->wanted,
                     skeletons->skeleton[GCAJobOtherSide(job, side)]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Level *level)
{
  GCASkeletons  *skeletons = level->skeletons;
  const GCATree *tree      = skeletons->job->tree;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side < tree->nsides; side++) {
    PetscCall(PetscCalloc1(tree->nclusters, &skeletons->skeleton[side]));
    PetscCall(PetscCalloc1(tree->nclusters, &skeletons->expansion[side]));
  }
  PetscCall(PetscCalloc1(tree->nclusters, &skeletons->wanted));
  PetscCall(PetscMalloc1(tree->nclusters, &level->cluster));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASkeletonsBuild(GCAJob *job, GCASkeletons *skeletons)
{
  Level          level = {skeletons, NULL};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *skeletons = (GCASkeletons){.job = job};
  ierr       = Allocate(&level);
  if (!ierr) ierr = BuildPrivate(&level);
  ierr = GCAAgreeOnError(job->op->comm, ierr);
  if (!ierr) ierr = BuildShared(&level);
  PetscCall(PetscFree(level.cluster));
  PetscCall(ierr);
  for (GCASide side = GCA_ROWS; side < job->tree->nsides; side++) PetscCall(FetchPartners(skeletons, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASkeletonsDestroy(GCASkeletons *skeletons)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; skeletons->job && side <= GCA_COLS; side++) {
    PetscCall(GCAParcelsDestroy(skeletons->job->tree->nclusters, &skeletons->skeleton[side]));
    PetscCall(GCAParcelsDestroy(skeletons->job->tree->nclusters, &skeletons->expansion[side]));
  }
  PetscCall(PetscFree(skeletons->wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
