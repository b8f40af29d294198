#include "factor/job.h"
#include "tree/order.h"

/* Clusters are neighbours if the smaller's diameter is more than this times their distance. With fewer neighbours the
   panels are smaller and the skeletons larger, at about the same cost. This is the operators' own value, so the
   rounding errors of their near blocks, which no skeleton can compress, stay out of the far rows. */
static const PetscReal NEIGHBOUR_ETA = 2;

/* A step fills in the square of its neighbours' number. Where there are too many, as for a coarse cluster around a fine
   body, it takes only those that about touch it, and failing that none. It then keeps most of its unknowns until the
   others have been joined. */
static const PetscReal TOUCHING_ETA = 8;
enum {
  MOST_NEIGHBOURS = 80 /* a cluster has 8 to 12 on a smooth surface, and up to 74 in a volume */
};

/* A leaf is best at about twice its skeleton, which grows with the digits. */
static PetscInt ChooseLeafSize(const GCAFactorJob *job)
{
  const PetscReal digits     = -PetscLog10Real(job->settings->tolerance);
  const PetscReal components = (PetscReal)PetscMin(job->input->geometry->bs, 3);
  const PetscInt  best       = (PetscInt)(components * (job->input->dim == 3 ? PetscMax(32, 16 * digits) : 32));

  return job->settings->leaf_size > 0 ? PetscMin(job->settings->leaf_size, best) : best;
}

static PetscErrorCode FindNeighbours(GCAFactorJob *job)
{
  bool          *in_cut;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAPartnersDestroy(&job->neighbours));
  PetscCall(GCAPartnersDestroy(&job->touching));
  PetscCall(PetscMalloc1(job->tree.nclusters, &in_cut));
  for (PetscInt c = 0; c < job->tree.nclusters; c++) in_cut[c] = job->active[c] == c;
  ierr = GCANeighboursBuild(&job->tree, in_cut, NEIGHBOUR_ETA, &job->neighbours);
  if (!ierr) ierr = GCANeighboursBuild(&job->tree, in_cut, TOUCHING_ETA, &job->touching);
  PetscCall(PetscFree(in_cut));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAEnterLevel(GCAFactorJob *job, PetscInt level)
{
  const GCATree  *tree = &job->tree;
  const PetscInt *end  = job->by_level + tree->nclusters;

  PetscFunctionBegin;
  job->level = level;
  job->fresh = level ? job->fresh + job->nfresh : job->by_level;
  for (job->nfresh = 0; job->fresh + job->nfresh < end && job->height[job->fresh[job->nfresh]] == level;) {
    const PetscInt c = job->fresh[job->nfresh++];
    PetscInt       sons[2];

    job->full_size[c] =
      GCATreeSons(tree, c, sons) ? job->size[sons[0]] + job->size[sons[1]] : tree->cluster[c].size[GCA_ROWS];
    job->size[c] = job->full_size[c];
  }
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (job->height[c] > level) job->active[c] = -1;
    else job->active[c] = GCAJoinLevel(job, c) > level ? c : job->active[tree->cluster[c].father];
  }
  PetscCall(FindNeighbours(job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt GCAEliminationPartners(const GCAFactorJob *job, PetscInt c, const PetscInt **list)
{
  const PetscInt neighbours = GCAPartnersOf(&job->neighbours, c, list);

  if (neighbours <= MOST_NEIGHBOURS) return neighbours;
  const PetscInt touching = GCAPartnersOf(&job->touching, c, list);

  return touching <= MOST_NEIGHBOURS ? touching : 0;
}

/* The leaves' panels stand for all the work, since the levels above repeat their pattern. */
static PetscErrorCode Partition(GCAFactorJob *job)
{
  PetscReal     *cost;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(job->tree.nclusters, &cost));
  for (const PetscInt *leaf = job->fresh; leaf < job->fresh + job->nfresh; leaf++) {
    const PetscInt *neighbour, count = GCAEliminationPartners(job, *leaf, &neighbour);

    cost[*leaf] = (PetscReal)job->size[*leaf] * (PetscReal)(count + 1);
  }
  ierr = GCAPartitionBuild(job->comm, &job->tree, cost, &job->partition);
  PetscCall(PetscFree(cost));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABuildLevels(GCAFactorJob *job)
{
  const GCATree *tree     = &job->tree;
  const PetscInt unknowns = job->input->layout->N;

  PetscFunctionBegin;
  PetscCall(GCATreeBuild(job->input->geometry, NULL, ChooseLeafSize(job), &job->tree));
  const PetscInt n = tree->nclusters;

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscMalloc3(unknowns, &job->unknown[side], unknowns, &job->leaf[side], unknowns, &job->place[side]));
  PetscCall(GCAPairColumns(job));
  PetscCall(PetscCalloc6(n, &job->height, n, &job->by_level, n, &job->full_size, n, &job->active, n, &job->size, n,
                         &job->done));
  for (PetscInt c = n - 1; c >= 0; c--) {
    PetscInt sons[2];

    job->by_level[c] = c;
    if (GCATreeSons(tree, c, sons)) job->height[c] = 1 + PetscMax(job->height[sons[0]], job->height[sons[1]]);
    for (GCASide side = GCA_ROWS; side <= GCA_COLS && !job->height[c]; side++)
      for (PetscInt i = 0; i < tree->cluster[c].size[GCA_ROWS]; i++) {
        const PetscInt unknown = GCAUnknownsOf(job, side, c)[i];

        job->leaf[side][unknown]  = c;
        job->place[side][unknown] = i;
      }
  }
  PetscCall(GCASortByKey(n, job->by_level, job->height));
  PetscCall(GCAEnterLevel(job, 0));
  PetscCall(Partition(job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAShareSizes(GCAFactorJob *job)
{
  GCAArena          *arena = job->team.arena;
  const GCAArenaMark mark  = GCAArenaGetMark(arena);
  PetscInt          *size;

  PetscFunctionBegin;
  GCACallOnAll(job->comm, GCAArenaTake(arena, job->nfresh, &size));
  for (PetscInt i = 0; i < job->nfresh; i++)
    size[i] = GCAOwns(&job->partition, job->fresh[i]) ? job->size[job->fresh[i]] : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, size, (int)job->nfresh, MPIU_INT, MPI_MAX, job->comm));
  for (PetscInt i = 0; i < job->nfresh; i++) {
    job->size[job->fresh[i]] = size[i];
    job->done[job->fresh[i]] = true;
  }
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADestroyLevels(GCAFactorJob *job)
{
  PetscFunctionBegin;
  PetscCall(GCAPartnersDestroy(&job->neighbours));
  PetscCall(GCAPartnersDestroy(&job->touching));
  PetscCall(PetscFree6(job->height, job->by_level, job->full_size, job->active, job->size, job->done));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscFree3(job->unknown[side], job->leaf[side], job->place[side]));
  PetscCall(GCAPartitionDestroy(&job->partition));
  PetscCall(GCATreeDestroy(&job->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
