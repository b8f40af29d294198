/* The cells that are connected through sides form an island. One of its shells is its coast, which looks outward. Each
   of the others is the outer wall of a region. The coast looks into the region of the smallest wall around the island,
   which a ray from the island finds. */
#include "mesh/containers/list.h"
#include "mesh/containers/match.h"
#include "mesh/containers/pointtree.h"
#include "mesh/ray.h"
#include "mesh/regions/shells.h"

/* An island may stick out of the box of one around it by this share of that box, as a plate that ends on a wall does
   through rounding. If it sticks out further, the two cross, and neither holds the other. */
static const PetscReal PROTRUSION = 1e-3;

typedef struct {
  GCABox    box;
  GCAPoint  probe; /* on its largest cell */
  PetscReal largest;
  int32_t   coast, host; /* shells */
} Island;

/* The ray of an island passes through a wall. */
typedef struct {
  int32_t island, wall;
} Passage;

typedef struct {
  const GCAMesh *mesh;
  const int32_t *shell;
  int32_t       *island_of; /* of each shell, by its least face */
  PetscReal     *volume;    /* of each shell: a multiple of what it encloses, negative if it looks outward */
  size_t         nislands;
  Island        *islands;
  GCATreePoint  *probes;
  GCAListOf(Passage) passages;
} Nesting;

static void NumberIslands(Nesting *n)
{
  const int32_t nfaces = 2 * (int32_t)n->mesh->ncells;
  int32_t      *parent = n->island_of;

  for (int32_t f = 0; f < nfaces; f++) parent[f] = n->shell[f];
  for (int32_t f = 0; f < nfaces; f += 2) GCASetUnite(parent, f, f + 1);
  /* A parent precedes its sons, and so has its number already. */
  for (int32_t f = 0; f < nfaces; f++) parent[f] = parent[f] == f ? (int32_t)n->nislands++ : parent[parent[f]];
}

static void MeasureIslands(Nesting *n)
{
  for (size_t i = 0; i < n->nislands; i++) n->islands[i] = (Island){GCABoxEmpty(), .coast = -1, .host = GCA_NO_WALL};
  for (PetscInt c = 0; c < n->mesh->ncells; c++) {
    const GCASimplex cell   = GCAMeshSimplex(n->mesh, c);
    Island          *island = &n->islands[n->island_of[2 * c]];

    for (int k = 0; k < cell.dim; k++) GCABoxAddPoint(&island->box, cell.corner[k].x);
    if (GCASimplexMeasure(&cell) <= island->largest) continue;
    island->largest = GCASimplexMeasure(&cell);
    island->probe   = GCARayStart(&cell);
  }
}

static void FindCoasts(Nesting *n)
{
  for (PetscInt c = 0; c < n->mesh->ncells; c++) {
    if (n->shell[2 * c] == n->shell[2 * c + 1]) continue;
    const GCASimplex cell   = GCAMeshSimplex(n->mesh, c);
    const GCAPoint   origin = n->islands[n->island_of[2 * c]].probe;
    const PetscReal  cone   = GCAPointDot(GCASimplexNormal(&cell), GCAPointMinus(cell.corner[0], origin));

    n->volume[n->shell[2 * c]] += cone;
    n->volume[n->shell[2 * c + 1]] -= cone;
  }
  for (int32_t f = 0; f < 2 * n->mesh->ncells; f++) {
    Island *island = &n->islands[n->island_of[f]];

    if (n->shell[f] == f && (island->coast < 0 || n->volume[f] < n->volume[island->coast])) island->coast = f;
  }
}

static PetscBool MayHold(const Island *outer, const Island *inner)
{
  GCABox room = outer->box;

  GCABoxWiden(&room, PROTRUSION * GCABoxDiameter(&room));
  for (int d = 0; d < 3; d++)
    if (inner->box.lo[d] < room.lo[d] || inner->box.hi[d] > room.hi[d]) return PETSC_FALSE;
  return (PetscBool)(outer != inner);
}

typedef struct {
  Nesting       *nesting;
  PetscInt       cell;
  GCASimplex     simplex;
  PetscErrorCode ierr;
} Target;

static PetscErrorCode AddPassages(const Target *target, int32_t island)
{
  Nesting      *n     = target->nesting;
  const Island *outer = &n->islands[n->island_of[2 * target->cell]];

  if (!MayHold(outer, &n->islands[island])) return PETSC_SUCCESS;
  if (!GCARayCrosses(&target->simplex, n->islands[island].probe)) return PETSC_SUCCESS;
  for (PetscInt f = 2 * target->cell; f < 2 * target->cell + 2; f++)
    if (n->shell[f] != outer->coast) GCAListAppend(&n->passages, (Passage){island, n->shell[f]});
  return PETSC_SUCCESS;
}

static PetscBool VisitProbe(const GCATreePoint *probe, void *context)
{
  Target *target = context;

  target->ierr = AddPassages(target, probe->id);
  return (PetscBool)!target->ierr;
}

static PetscErrorCode SendRays(Nesting *n)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < n->nislands; i++) n->probes[i] = (GCATreePoint){n->islands[i].probe, (int32_t)i, 0};
  GCAPointTreeBuild(n->nislands, n->probes);
  for (PetscInt c = 0; c < n->mesh->ncells; c++) {
    if (n->shell[2 * c] == n->shell[2 * c + 1]) continue;
    Target       target = {n, c, GCAMeshSimplex(n->mesh, c), PETSC_SUCCESS};
    const GCABox shadow = GCARayShadow(&target.simplex, &n->islands[n->island_of[2 * c]].box);

    (void)GCAPointTreeVisit(n->nislands, n->probes, &shadow, VisitProbe, &target);
    PetscCall(target.ierr);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ComparePassages(const void *a, const void *b)
{
  const Passage *p = a;
  const Passage *q = b;

  if (p->island != q->island) return p->island < q->island ? -1 : 1;
  return (p->wall > q->wall) - (p->wall < q->wall);
}

/* A wall holds an island if the ray passes through it an odd number of times. */
static void ChooseHosts(Nesting *n)
{
  const Passage *passage = n->passages.item;
  const size_t   count   = n->passages.count;

  if (count) qsort(n->passages.item, count, sizeof(*passage), ComparePassages);
  for (size_t p = 0; p < count; p++) {
    Island       *island = &n->islands[passage[p].island];
    const int32_t wall   = passage[p].wall;

    if (p + 1 < count && !ComparePassages(&passage[p], &passage[p + 1])) p++;
    else if (island->host == GCA_NO_WALL || n->volume[wall] < n->volume[island->host]) island->host = wall;
  }
}

static PetscErrorCode Nest(Nesting *n, int32_t shell[])
{
  PetscFunctionBegin;
  NumberIslands(n);
  PetscCall(PetscMalloc2(n->nislands, &n->islands, n->nislands, &n->probes));
  MeasureIslands(n);
  FindCoasts(n);
  if (n->nislands > 1) PetscCall(SendRays(n));
  ChooseHosts(n);
  for (int32_t f = 0; f < 2 * n->mesh->ncells; f++) {
    const Island *island = &n->islands[n->island_of[f]];

    if (shell[f] == island->coast) shell[f] = island->host;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshNestShells(const GCAMesh *mesh, int32_t shell[])
{
  Nesting        n = {.mesh = mesh, .shell = shell};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(2 * mesh->ncells, &n.island_of, 2 * mesh->ncells, &n.volume));
  ierr = Nest(&n, shell);
  PetscCall(PetscFree2(n.island_of, n.volume));
  PetscCall(PetscFree2(n.islands, n.probes));
  PetscCall(PetscFree(n.passages.item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
