/* An unknown that no integral touches lies at the mean of its neighbours in the sparse part's graph. That is a discrete
   Laplace equation for the coordinates, with the known places as boundary values. The true coordinates of a mesh nearly
   solve it, and any solution keeps neighbours together, which is all that a tree needs. */
#include "mat/ops/places.h"
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/sparse.h"
#include "mat/state/state.h"
#include "source/points.h"
#include <petscksp.h>

/* An unknown with so many times the mean number of neighbours is a hub, such as a Lagrange multiplier. It would draw
   them all together, and is left out. */
static const PetscReal HUB_DEGREE = 20;
/* The places need be right only to about the distance between neighbours. */
static const PetscReal PLACE_TOLERANCE = 1e-4;
enum {
  MOST_ITERATIONS = 2000
};

/* The arrays of all unknowns are whole on each process. */
typedef struct {
  Mat        A;
  GCASource *places;
  GCABox    *box, all; /* the rows' boxes, which are empty while they are not known; around the known ones */
  PetscReal *degree, *own_reals;
  PetscReal  most_neighbours;
  PetscReal (*point)[3]; /* from the middle of `all` */
  Mat graph, laplacian;
  Vec b, x;
  KSP ksp;
} Search;

static bool IsKnown(const GCABox *box)
{
  return box->lo[0] <= box->hi[0];
}

static PetscReal Middle(const GCABox *box, int d)
{
  return (box->lo[d] + box->hi[d]) / 2;
}

static PetscErrorCode Destroy(GCASource *source)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASourceSideDestroy(&source->side[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeKnownBoxes(const GCASourceSide *from, GCASourceSide *to)
{
  for (PetscInt i = 0; i < to->nodes; i++)
    if (!IsKnown(&to->box[i]) && !GCANodeIsIdle(from, i / from->bs)) to->box[i] = from->box[i / from->bs];
}

/* Each unknown is a node. A row that has no place takes its column's, and the other way round. */
static PetscErrorCode Start(Search *search, const Mat_GCA *gca)
{
  const PetscInt n = search->A->rmap->N;

  PetscFunctionBegin;
  PetscCall(PetscNew(&search->places));
  *search->places     = (GCASource){.dim = gca->chain.source->dim, .destroy = Destroy};
  GCASourceSide *side = search->places->side;

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(GCASourceSideAllocate(NULL, n, 1, &side[s]));
    for (PetscInt i = 0; i < n; i++) {
      side[s].box[i]      = GCABoxEmpty();
      side[s].strength[i] = side[s].scale[i] = 1;
    }
    for (PetscInt t = 0; t < gca->sum.nterms; t++)
      if (gca->sum.term[t].core) TakeKnownBoxes(&gca->sum.term[t].core->source->side[s], &side[s]);
    TakeKnownBoxes(&gca->chain.source->side[s], &side[s]);
  }
  TakeKnownBoxes(&side[GCA_COLS], &side[GCA_ROWS]);
  search->box = side[GCA_ROWS].box;
  search->all = GCABoxEmpty();
  for (PetscInt i = 0; i < n; i++) GCABoxAddBox(&search->all, &search->box[i]);
  PetscCall(PetscCalloc3(n, &search->degree, n, &search->point, 6 * (size_t)search->A->rmap->n, &search->own_reals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every process an array with so many reals an unknown, of which own_reals has this process's. */
static PetscErrorCode ShareOwn(const Search *search, size_t each, PetscReal whole[])
{
  const PetscLayout map = search->A->rmap;

  return GCAShareReals(map->comm, NULL, each * map->N, whole, each * map->rstart, each * map->n, search->own_reals);
}

static PetscErrorCode CreateGraph(Search *search, Mat sparse)
{
  const PetscLayout map   = search->A->rmap;
  PetscReal         edges = 0, joined = 0;

  PetscFunctionBegin;
  PetscCall(MatTranspose(sparse, MAT_INITIAL_MATRIX, &search->graph));
  PetscCall(MatAXPY(search->graph, 1, sparse, DIFFERENT_NONZERO_PATTERN));
  for (PetscInt i = map->rstart; i < map->rend; i++) {
    PetscInt count;

    PetscCall(MatGetRow(search->graph, i, &count, NULL, NULL));
    search->own_reals[i - map->rstart] = (PetscReal)count;
    PetscCall(MatRestoreRow(search->graph, i, &count, NULL, NULL));
  }
  PetscCall(ShareOwn(search, 1, search->degree));
  for (PetscInt i = 0; i < map->N; i++) {
    edges += search->degree[i];
    joined += search->degree[i] > 0;
  }
  search->most_neighbours = HUB_DEGREE * edges / PetscMax(joined, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsHub(const Search *search, PetscInt i)
{
  return search->degree[i] > search->most_neighbours;
}

/* Whether the place of i follows from that of its neighbour j. */
static bool Follows(const Search *search, PetscInt i, PetscInt j)
{
  return i != j && !IsKnown(&search->box[i]) && !IsHub(search, i) && !IsHub(search, j);
}

/* Fills a row of the Laplacian, and its three right-hand sides. A known unknown gets a row of the identity. */
static PetscErrorCode FillRow(const Search *search, PetscInt i, PetscReal right[3])
{
  const PetscInt *neighbour;
  PetscInt        count, followed = 0;

  PetscFunctionBegin;
  right[0] = right[1] = right[2] = 0;
  PetscCall(MatGetRow(search->graph, i, &count, &neighbour, NULL));
  for (const PetscInt *j = neighbour; j < neighbour + count; j++) {
    if (!Follows(search, i, *j)) continue;
    followed++;
    if (!IsKnown(&search->box[*j])) PetscCall(MatSetValue(search->laplacian, i, *j, -1, INSERT_VALUES));
    else
      for (int d = 0; d < 3; d++) right[d] += Middle(&search->box[*j], d) - Middle(&search->all, d);
  }
  PetscCall(MatRestoreRow(search->graph, i, &count, &neighbour, NULL));
  PetscCall(MatSetValue(search->laplacian, i, i, (PetscReal)PetscMax(followed, 1), INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Search *search)
{
  const PetscLayout map  = search->A->rmap;
  PetscInt          most = 0;
  PC                pc;

  PetscFunctionBegin;
  for (PetscInt i = map->rstart; i < map->rend; i++)
    if (!IsHub(search, i)) most = PetscMax(most, (PetscInt)search->degree[i]);
  PetscCall(GCAMatCreateSparse(search->A, most + 1, most, &search->laplacian));
  for (PetscInt i = 0; i < map->n; i++) PetscCall(FillRow(search, map->rstart + i, search->own_reals + 3 * (size_t)i));
  PetscCall(GCAAssembleHelper(search->laplacian));
  PetscCall(MatCreateVecs(search->laplacian, &search->x, &search->b));
  PetscCall(KSPCreate(map->comm, &search->ksp));
  PetscCall(GCAMarkAsHelper((PetscObject)search->ksp));
  PetscCall(KSPSetOperators(search->ksp, search->laplacian, search->laplacian));
  PetscCall(KSPSetType(search->ksp, KSPCG));
  PetscCall(KSPSetTolerances(search->ksp, PLACE_TOLERANCE, 0, PETSC_DEFAULT, MOST_ITERATIONS));
  PetscCall(KSPGetPC(search->ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a coordinate's right-hand side in own_reals by its solution. */
static PetscErrorCode Solve(const Search *search, int d)
{
  const size_t       count = (size_t)search->A->rmap->n;
  PetscScalar       *b;
  const PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(search->b, &b));
  for (size_t i = 0; i < count; i++) b[i] = search->own_reals[3 * i + d];
  PetscCall(VecRestoreArrayWrite(search->b, &b));
  PetscCall(KSPSolve(search->ksp, search->b, search->x));
  PetscCall(VecGetArrayRead(search->x, &x));
  for (size_t i = 0; i < count; i++)
    search->own_reals[3 * i + d] = PetscIsInfOrNanScalar(x[i]) ? 0 : PetscRealPart(x[i]);
  PetscCall(VecRestoreArrayRead(search->x, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddPlace(const Search *search, PetscInt i, GCABox *box)
{
  const bool known = IsKnown(&search->box[i]);
  PetscReal  x[3];

  for (int d = 0; d < 3; d++) x[d] = known ? Middle(&search->box[i], d) : Middle(&search->all, d) + search->point[i][d];
  GCABoxAddPoint(box, x);
}

/* As a hat's support does, a box reaches to the neighbours. */
static PetscErrorCode FindBox(const Search *search, PetscInt i, GCABox *box)
{
  const PetscInt *neighbour;
  PetscInt        count;

  PetscFunctionBegin;
  *box = search->box[i];
  if (IsKnown(box)) PetscFunctionReturn(PETSC_SUCCESS);
  AddPlace(search, i, box);
  PetscCall(MatGetRow(search->graph, i, &count, &neighbour, NULL));
  for (const PetscInt *j = neighbour; j < neighbour + count; j++)
    if (!IsHub(search, *j)) AddPlace(search, *j, box);
  PetscCall(MatRestoreRow(search->graph, i, &count, &neighbour, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceByGraph(Search *search, Mat sparse)
{
  const PetscLayout map = search->A->rmap;

  PetscFunctionBegin;
  PetscCall(CreateGraph(search, sparse));
  PetscCall(CreateSolver(search));
  for (int d = 0; d < search->places->dim; d++) PetscCall(Solve(search, d));
  PetscCall(ShareOwn(search, 3, (PetscReal *)search->point));
  for (PetscInt i = 0; i < map->n; i++) PetscCall(FindBox(search, map->rstart + i, (GCABox *)search->own_reals + i));
  PetscCall(ShareOwn(search, sizeof(GCABox) / sizeof(PetscReal), (PetscReal *)search->box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Search *search)
{
  Mat_GCA  *gca;
  PetscBool congruent;
  bool      complete = true;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(search->A, &gca));
  PetscCall(MatHasCongruentLayouts(search->A, &congruent));
  GCACallOnAll(GCAMatComm(search->A), Start(search, gca));
  for (PetscInt i = 0; i < search->A->rmap->N; i++) complete = complete && IsKnown(&search->box[i]);
  if (!complete && congruent && gca->sum.sparse) GCACallUnviewed(PlaceByGraph(search, gca->sum.sparse));
  for (PetscInt i = 0; i < search->A->rmap->N; i++)
    if (!IsKnown(&search->box[i])) AddPlace(search, i, &search->box[i]);
  TakeKnownBoxes(&search->places->side[GCA_ROWS], &search->places->side[GCA_COLS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCreatePlaces(Mat A, GCASource *model, GCASource **places)
{
  Search         search = {.A = A};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!model->side[GCA_ROWS].nidle && !model->side[GCA_COLS].nidle) {
    *places = GCASourceShare(model);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ierr = Run(&search);
  PetscCall(KSPDestroy(&search.ksp));
  PetscCall(VecDestroy(&search.b));
  PetscCall(VecDestroy(&search.x));
  PetscCall(MatDestroy(&search.laplacian));
  PetscCall(MatDestroy(&search.graph));
  PetscCall(PetscFree3(search.degree, search.point, search.own_reals));
  if (ierr) PetscCall(GCASourceDestroy(&search.places));
  *places = search.places;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
