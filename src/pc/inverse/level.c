#include "pc/inverse/level.h"

enum {
  LEAF = 2 * GCA_COARSENING /* the most points in a leaf of the tree */
};

static inline PetscReal SquaredDistance(const PetscReal x[3], const PetscReal y[3])
{
  return PetscSqr(x[0] - y[0]) + PetscSqr(x[1] - y[1]) + PetscSqr(x[2] - y[2]);
}

static inline PetscReal Median(PetscReal a, PetscReal b, PetscReal c)
{
  return PetscMax(PetscMin(a, b), PetscMin(PetscMax(a, b), c));
}

/* Hoare's selection: no point before position nth lies beyond any from there on. */
static void Select(GCALevelPoint point[], PetscInt count, PetscInt nth, int axis)
{
  PetscInt lo = 0;
  PetscInt hi = count - 1;

  while (lo < hi) {
    const PetscReal pivot = Median(point[lo].x[axis], point[nth].x[axis], point[hi].x[axis]);
    PetscInt        i     = lo;
    PetscInt        j     = hi;

    while (i <= j) {
      while (point[i].x[axis] < pivot) i++;
      while (point[j].x[axis] > pivot) j--;
      if (i > j) break;

      const GCALevelPoint held = point[i];

      point[i++] = point[j];
      point[j--] = held;
    }
    if (j < nth) lo = i;
    if (nth < i) hi = j;
  }
}

/* A cluster is split at a multiple of this, so that no run, leaf or set of GCA_COARSENING points is cut. */
static PetscInt SplittingUnit(const GCALevel *level, PetscInt count)
{
  if (count > level->run) return level->run;
  return count > LEAF ? LEAF : GCA_COARSENING;
}

/* Builds the subtree at cluster[at], and returns the first cluster after it. */
static PetscInt Split(GCALevel *level, PetscInt at, PetscInt begin, PetscInt end)
{
  const PetscInt  count   = end - begin;
  const PetscInt  unit    = SplittingUnit(level, count);
  const PetscInt  half    = unit * ((PetscCeilInt(count, unit) + 1) / 2);
  GCALevelCluster cluster = {.box = GCABoxEmpty(), .weight = PETSC_MAX_REAL, .begin = begin, .end = end};
  int             axis    = 0;

  for (PetscInt p = begin; p < end; p++) {
    GCABoxAddPoint(&cluster.box, level->point[p].x);
    cluster.weight = PetscMin(cluster.weight, level->point[p].weight);
  }
  for (int d = 1; d < 3; d++)
    if (cluster.box.hi[d] - cluster.box.lo[d] > cluster.box.hi[axis] - cluster.box.lo[axis]) axis = d;
  if (half < count) Select(level->point + begin, count, half, axis);
  if (count > LEAF) cluster.second = Split(level, at + 1, begin, begin + half);
  level->cluster[at] = cluster;
  return cluster.second ? Split(level, cluster.second, begin + half, end) : at + 1;
}

static PetscErrorCode Allocate(PetscInt number, PetscInt count, PetscInt run, GCALevel *level)
{
  PetscFunctionBegin;
  *level = (GCALevel){.number = number, .count = count, .run = run};
  PetscCall(PetscMalloc2(count, &level->point, 2 * (count / LEAF + 1), &level->cluster));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCALevelCreateFinest(PetscInt nodes, const GCABox box[], PetscInt run, GCALevel *level)
{
  PetscBool sized = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(Allocate(0, nodes, run, level));
  for (PetscInt n = 0; n < nodes; n++)
    if (!(GCABoxDiameter(&box[n]) > 0)) sized = PETSC_FALSE;
  for (PetscInt n = 0; n < nodes; n++) {
    const PetscReal size = sized ? PetscSqrtReal(SquaredDistance(box[n].lo, box[n].hi)) : 1;

    level->point[n] = (GCALevelPoint){.weight = 1 / size, .node = n};
    for (int d = 0; d < 3; d++) level->point[n].x[d] = (box[n].lo[d] + box[n].hi[d]) / 2;
  }
  Split(level, 0, 0, nodes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point that stands best for the others: large, and near to them. */
static GCALevelPoint *Representative(GCALevelPoint point[], PetscInt count)
{
  PetscInt  best  = 0;
  PetscReal least = PETSC_MAX_REAL;

  for (PetscInt i = 0; i < count; i++) {
    PetscReal sum = 0;

    for (PetscInt j = 0; j < count; j++) sum += SquaredDistance(point[i].x, point[j].x) * point[i].weight;
    if (sum < least) {
      least = sum;
      best  = i;
    }
  }
  return &point[best];
}

PetscErrorCode GCALevelCreateCoarser(GCALevel *fine, PetscInt run, GCALevel *coarse)
{
  PetscFunctionBegin;
  PetscCall(Allocate(fine->number + 1, PetscCeilInt(fine->count, GCA_COARSENING), run, coarse));
  for (PetscInt c = 0; c < coarse->count; c++) {
    const PetscInt first  = c * GCA_COARSENING;
    GCALevelPoint *chosen = Representative(fine->point + first, PetscMin(GCA_COARSENING, fine->count - first));

    chosen->last     = coarse->number;
    coarse->point[c] = *chosen;
  }
  Split(coarse, 0, 0, coarse->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const GCALevel          *level;
  const GCANeighbourQuery *query;
  GCABox                   box;    /* around the centres */
  PetscReal                weight; /* their smallest */
  GCALevelNeighbour       *heap;   /* the farthest first */
  PetscInt                 count;
  PetscReal                limit; /* what is not nearer than this cannot enter */
} Search;

/* Of the distance, as GCANeighbourQuery defines it, of any point in this box with at least this weight. */
static inline PetscReal LowerBound(const Search *search, const PetscReal lo[3], const PetscReal hi[3], PetscReal weight)
{
  PetscReal sum = 0;

  for (int d = 0; d < 3; d++) {
    const PetscReal gap = PetscMax(lo[d] - search->box.hi[d], search->box.lo[d] - hi[d]);

    sum += PetscSqr(gap + PetscAbsReal(gap)); /* 4 max(gap, 0)^2, without a branch */
  }
  return sum / 4 * weight * search->weight;
}

static void PushOnHeap(Search *search, GCALevelNeighbour candidate)
{
  GCALevelNeighbour *heap = search->heap;
  PetscInt           at   = search->count++;

  while (at > 0) {
    const PetscInt father = (at - 1) / 2;

    if (heap[father].distance >= candidate.distance) break;
    heap[at] = heap[father];
    at       = father;
  }
  heap[at] = candidate;
}

static void ReplaceFarthest(Search *search, GCALevelNeighbour candidate)
{
  GCALevelNeighbour *heap = search->heap;
  PetscInt           at   = 0;

  for (PetscInt son = 1; son < search->count; son = 2 * at + 1) {
    /* The farther of the two sons, chosen without a branch that would be mispredicted. */
    son += son + 1 < search->count && heap[son + 1].distance > heap[son].distance;
    if (heap[son].distance <= candidate.distance) break;
    heap[at] = heap[son];
    at       = son;
  }
  heap[at] = candidate;
}

static void Offer(Search *search, GCALevelNeighbour candidate)
{
  if (search->count < search->query->wanted) PushOnHeap(search, candidate);
  else ReplaceFarthest(search, candidate);
  if (search->count == search->query->wanted) search->limit = search->heap[0].distance;
}

static void SearchLeaf(Search *search, const GCALevelCluster *cluster)
{
  const GCANeighbourQuery *query = search->query;

  for (PetscInt p = cluster->begin; p < cluster->end; p++) {
    const GCALevelPoint *point    = &search->level->point[p];
    PetscReal            distance = PETSC_MAX_REAL;

    if ((p >= query->before && point->last == search->level->number) || query->taken[point->node]) continue;
    if (LowerBound(search, point->x, point->x, point->weight) >= search->limit) continue;
    for (PetscInt c = 0; c < query->ncentres; c++) {
      const PetscReal to_centre = SquaredDistance(point->x, query->centre[c].x) * query->centre[c].weight;

      distance = PetscMin(distance, to_centre);
    }
    if (distance * point->weight < search->limit) Offer(search, (GCALevelNeighbour){distance * point->weight, p});
  }
}

static void SearchCluster(Search *search, PetscInt at)
{
  const GCALevelCluster *cluster = search->level->cluster;
  const PetscInt         son[2]  = {at + 1, cluster[at].second};
  PetscReal              bound[2];

  if (!cluster[at].second) {
    SearchLeaf(search, &cluster[at]);
    return;
  }
  for (int s = 0; s < 2; s++)
    bound[s] = LowerBound(search, cluster[son[s]].box.lo, cluster[son[s]].box.hi, cluster[son[s]].weight);

  const int nearer = bound[1] < bound[0];

  if (bound[nearer] < search->limit) SearchCluster(search, son[nearer]);
  if (bound[!nearer] < search->limit) SearchCluster(search, son[!nearer]);
}

static void SortByPosition(PetscInt count, GCALevelNeighbour list[])
{
  for (PetscInt n = 1; n < count; n++) {
    const GCALevelNeighbour held = list[n];
    PetscInt                at   = n;

    for (; at > 0 && list[at - 1].position > held.position; at--) list[at] = list[at - 1];
    list[at] = held;
  }
}

PetscInt GCALevelFindNeighbours(const GCALevel *level, const GCANeighbourQuery *query, GCALevelNeighbour found[])
{
  Search search = {.level  = level,
                   .query  = query,
                   .box    = GCABoxEmpty(),
                   .weight = PETSC_MAX_REAL,
                   .heap   = found,
                   .limit  = PETSC_MAX_REAL};

  for (PetscInt c = 0; c < query->ncentres; c++) {
    GCABoxAddPoint(&search.box, query->centre[c].x);
    search.weight = PetscMin(search.weight, query->centre[c].weight);
  }
  if (query->wanted > 0) SearchCluster(&search, 0);
  SortByPosition(search.count, found);
  return search.count;
}

PetscErrorCode GCALevelDestroy(GCALevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(level->point, level->cluster));
  PetscFunctionReturn(PETSC_SUCCESS);
}
