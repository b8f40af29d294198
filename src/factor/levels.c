/* The tree of a factorisation, and what changes from one of its levels to the next. */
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

/* A leaf is best at about twice its skeleton, which on a surface grows with the digits. These count nodes. */
static const PetscReal SMALLEST_LEAF          = 32;
static const PetscReal SURFACE_LEAF_PER_DIGIT = 16;

static PetscInt ChooseLeafSize(const GCAFactorJob *job)
{
  const PetscReal digits     = -PetscLog10Real(job->settings->tolerance);
  const PetscReal on_surface = PetscMax(SMALLEST_LEAF, SURFACE_LEAF_PER_DIGIT * digits);
  const PetscReal nodes      = job->input->dim == 3 ? on_surface : SMALLEST_LEAF;
  const PetscInt  best       = (PetscInt)((PetscReal)GCACountedComponents(job->input->geometry->bs) * nodes);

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
  job->level  = level;
  job->fresh  = level ? job->fresh + job->nfresh : job->by_level;
  job->nfresh = 0;
  for (const PetscInt *c = job->fresh; c < end && job->height[*c] == level; c++) {
    PetscInt sons[2];

    if (GCATreeSons(tree, *c, sons)) job->full_size[*c] = job->size[sons[0]] + job->size[sons[1]];
    else job->full_size[*c] = tree->cluster[*c].size[GCA_ROWS];
    job->size[*c] = job->full_size[*c];
    job->nfresh++;
  }
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    if (job->height[c] > level) job->active[c] = -1;
    else if (GCAJoinLevel(job, c) > level) job->active[c] = c;
    else job->active[c] = job->active[tree->cluster[c].father];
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
    const PetscInt *neighbour;
    const PetscInt  count = GCAEliminationPartners(job, *leaf, &neighbour);

    cost[*leaf] = (PetscReal)job->size[*leaf] * (PetscReal)(count + 1);
  }
  ierr = GCAPartitionBuild(job->comm, &job->tree, cost, &job->partition);
  PetscCall(PetscFree(cost));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void LocateUnknowns(GCAFactorJob *job, PetscInt leaf)
{
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    for (PetscInt i = 0; i < job->tree.cluster[leaf].size[GCA_ROWS]; i++) {
      const PetscInt unknown = GCAUnknownsOf(job, side, leaf)[i];

      job->leaf[side][unknown]     = leaf;
      job->position[side][unknown] = i;
    }
}

PetscErrorCode GCABuildLevels(GCAFactorJob *job)
{
  const GCATree *tree     = &job->tree;
  const PetscInt unknowns = job->input->layout->N;

  PetscFunctionBegin;
  PetscCall(GCATreeBuild(NULL, job->input->geometry, NULL, ChooseLeafSize(job), &job->tree));
  const PetscInt n = tree->nclusters;

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscMalloc3(unknowns, &job->unknown[side], unknowns, &job->leaf[side], unknowns, &job->position[side]));
  PetscCall(GCAPairColumns(job));
  PetscCall(PetscCalloc6(n, &job->height, n, &job->by_level, n, &job->full_size, n, &job->active, n, &job->size, n,
                         &job->done));
  for (PetscInt c = n - 1; c >= 0; c--) {
    PetscInt sons[2];

    job->by_level[c] = c;
    if (GCATreeSons(tree, c, sons)) job->height[c] = 1 + PetscMax(job->height[sons[0]], job->height[sons[1]]);
    else LocateUnknowns(job, c);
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

PetscErrorCode GCACheckFactorFits(const GCAFactorJob *job, double bytes)
{
  const GCAMemoryRequest per_byte = job->settings->request_per_byte;
  const GCAMemoryRequest request  = {.bytes         = bytes,
                                     .all_blocks    = job->level ? 0 : bytes * per_byte.all_blocks,
                                     .before_blocks = per_byte.before_blocks};

  return GCACheckRequest(
    job->comm, request, "Use more nodes, a looser -mat_gca_factor_rtol, or -pc_type gca -pc_gca_type factor.",
    "Level %" PetscInt_FMT " of %" PetscInt_FMT " of the factorisation", job->level + 1, job->height[0] + 1);
}

PetscErrorCode GCADestroyLevels(GCAFactorJob *job)
{
  PetscFunctionBegin;
  PetscCall(GCAPartnersDestroy(&job->neighbours));
  PetscCall(GCAPartnersDestroy(&job->touching));
  PetscCall(PetscFree6(job->height, job->by_level, job->full_size, job->active, job->size, job->done));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscFree3(job->unknown[side], job->leaf[side], job->position[side]));
  PetscCall(GCAPartitionDestroy(&job->partition));
  PetscCall(GCATreeDestroy(&job->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
