/* Cells that cross or overlap: bodies whose contact is known, random cells against a slow test, and the work on awkward
   meshes. ranks: 1 3 */
#include "check.h"
#include "mesh/crossing/celltree.h"
#include "mesh/crossing/contact.h"
#include "mesh/containers/list.h"
#include "support/hard_meshes.h"
#include "support/matrices.h"
#include "support/scratch.h"
#include <float.h>

typedef struct {
  PetscInt dim;
  GCAListOf(GCAPoint) vertices;
  GCAListOf(PetscInt) corners;
} Model;

static PetscErrorCode AddCell(Model *model, PetscInt a, PetscInt b, PetscInt c)
{
  GCAListAppend(&model->corners, a);
  GCAListAppend(&model->corners, b);
  if (model->dim == 3) GCAListAppend(&model->corners, c);
  return PETSC_SUCCESS;
}

/* A parallelogram of n by n pairs of triangles, or in 2D its first side in n segments. */
static PetscErrorCode AddPlate(Model *model, GCAPoint origin, GCAPoint u, GCAPoint v, int n)
{
  const PetscInt first = (PetscInt)model->vertices.count;
  const int      rows  = model->dim == 3 ? n : 0;

  for (int j = 0; j <= rows; j++)
    for (int i = 0; i <= n; i++) {
      const PetscInt here = first + j * (n + 1) + i;

      GCAListAppend(&model->vertices, GCAPointStep(GCAPointStep(origin, (PetscReal)i / n, u), (PetscReal)j / n, v));
      if (i < n && (j < rows || !rows)) PetscCall(AddCell(model, here, here + 1, here + n + 2));
      if (i < n && j < rows) PetscCall(AddCell(model, here, here + n + 2, here + n + 1));
    }
  return PETSC_SUCCESS;
}

/* Its faces share their vertices, and no other body does. */
typedef struct {
  GCAPoint origin, edge[3];
  int      n;
} Body;

static PetscErrorCode JoinFrom(Model *model, size_t first_vertex, size_t first_corner)
{
  for (size_t k = first_corner; k < model->corners.count; k++) {
    const GCAPoint point = model->vertices.item[model->corners.item[k]];
    size_t         v     = first_vertex;

    while (GCAPointNorm(GCAPointMinus(model->vertices.item[v], point)) > 1e-12) v++;
    model->corners.item[k] = (PetscInt)v;
  }
  return PETSC_SUCCESS;
}

/* A box, or if its last edge is zero a plate. */
static PetscErrorCode AddBody(Model *model, const Body *body)
{
  const size_t first_vertex = model->vertices.count, first_corner = model->corners.count;
  const int    dim = (int)model->dim;

  if (GCAPointNorm(body->edge[dim - 1]) == 0)
    return AddPlate(model, body->origin, body->edge[0], body->edge[1], body->n);
  for (int d = 0; d < dim; d++)
    for (int far = 0; far < 2; far++)
      PetscCall(AddPlate(model, GCAPointStep(body->origin, far, body->edge[d]), body->edge[(d + 1) % dim],
                         body->edge[(d + 2) % dim], body->n));
  return JoinFrom(model, first_vertex, first_corner);
}

static void Turn(Model *model, uint64_t seed, PetscBool single_precision)
{
  const PetscReal angle = 2 * PETSC_PI * CheckRandom(&seed), cosine = cos(angle), sine = sin(angle);
  PetscReal       rotation[3][3] = {{cosine, -sine, 0}, {sine, cosine, 0}, {0, 0, 1}};

  if (model->dim == 3) HardRotation(&seed, rotation);
  for (size_t v = 0; v < model->vertices.count; v++) {
    const GCAPoint point = model->vertices.item[v];

    for (int d = 0; d < model->dim; d++) {
      const PetscReal x = 3 + GCAPointDot(GCAPointAt(rotation[d]), point);

      model->vertices.item[v].x[d] = single_precision ? (float)x : x;
    }
  }
}

/* Gives the model to a new mesh, or to the matrix, and empties it. */
static PetscErrorCode Finish(Model *model, GCAMesh **mesh, Mat A)
{
  const PetscInt dim = model->dim, nvertices = (PetscInt)model->vertices.count;
  const PetscInt ncells = (PetscInt)model->corners.count / dim;
  PetscReal     *coordinates;

  PetscCall(PetscMalloc1(dim * nvertices, &coordinates));
  for (PetscInt i = 0; i < dim * nvertices; i++) coordinates[i] = model->vertices.item[i / dim].x[i % dim];
  if (mesh) PetscCall(GCAMeshCreateFromArrays(dim, nvertices, coordinates, ncells, model->corners.item, mesh));
  else PetscCall(MatGCASetMeshArrays(A, dim, nvertices, coordinates, ncells, model->corners.item, NULL));
  PetscCall(PetscFree(coordinates));
  PetscCall(PetscFree(model->vertices.item));
  PetscCall(PetscFree(model->corners.item));
  *model = (Model){.dim = dim};
  return PETSC_SUCCESS;
}

// clang-format off
#define AT(x, y, z)         {{x, y, z}}
#define CUBE(x, y, z, n)    {AT(x, y, z), {AT(1, 0, 0), AT(0, 1, 0), AT(0, 0, 1)}, n}
#define SQUARE(x, y, z, n)  {AT(x, y, z), {AT(1, 0, 0), AT(0, 1, 0)}, n}
#define DIAMOND(x, y, z, n) {AT(x, y, z), {AT(0.25, 0.25, 0), AT(-0.25, 0.25, 0), AT(0, 0, 0.5)}, n}
#define LINE(x, y, u, v, n) {AT(x, y, 0), {AT(u, v, 0)}, n}
static const struct {
  const char    *name;
  PetscInt       dim;
  Body           body[2];
  GCAMeshContact contact;
  PetscBool      needs_double; /* single precision would change the contact */
} PAIRS[] = {
  {"boxes through each other", 3, {CUBE(0, 0, 0, 3), CUBE(0.41, 0.52, 0.63, 2)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"boxes that cross along edges of both", 3, {CUBE(0, 0, 0, 2), CUBE(0.5, 0.5, 0.5, 2)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"a box that crosses a plate along its own edges", 3, {{AT(-1, -2, 0.5), {AT(9, 0, 0), AT(0, 4, 0)}, 1}, CUBE(0, 0, 0, 2)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"a box dipped into another", 3, {CUBE(0, 0, 0, 1), DIAMOND(0.5, 0.2, 0.99, 1)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"boxes face to face", 3, {CUBE(0, 0, 0, 2), CUBE(0, 0, 1, 3)}, GCA_CELLS_OVERLAP, PETSC_TRUE},
  {"plates that overlap in part", 3, {SQUARE(0, 0, 0, 3), SQUARE(0.9, 0.8, 0, 2)}, GCA_CELLS_OVERLAP, PETSC_TRUE},
  {"plates 1e-12 apart", 3, {SQUARE(0, 0, 0, 3), SQUARE(0, 0, 1e-12, 4)}, GCA_CELLS_APART, PETSC_TRUE},
  {"boxes 1e-8 apart", 3, {CUBE(0, 0, 0, 2), CUBE(0.5, 0, 1 + 1e-8, 3)}, GCA_CELLS_APART, PETSC_TRUE},
  {"a box 1e-8 inside another", 3, {CUBE(0, 0, 0, 2), {AT(1e-8, 1e-8, 1e-8), {AT(0.5, 0, 0), AT(0, 0.5, 0), AT(0, 0, 0.5)}, 3}}, GCA_CELLS_APART, PETSC_TRUE},
  {"T-junctions", 3, {SQUARE(0, 0, 0, 3), SQUARE(1, 0, 0, 7)}, GCA_CELLS_APART, PETSC_FALSE},
  {"a fin on a box", 3, {CUBE(0, 0, 0, 2), {AT(0.1, 0.2, 1), {AT(0.7, 0.5, 0), AT(0, 0, 1)}, 3}}, GCA_CELLS_APART, PETSC_FALSE},
  {"boxes edge to edge", 3, {CUBE(0, 0, 0, 2), CUBE(1, 1, 0.25, 3)}, GCA_CELLS_APART, PETSC_FALSE},
  {"boxes corner to corner", 3, {CUBE(0, 0, 0, 2), CUBE(1, 1, 1, 2)}, GCA_CELLS_APART, PETSC_FALSE},
  {"an edge on a face", 3, {CUBE(0, 0, 0, 3), DIAMOND(0.4, 1, 0.2, 2)}, GCA_CELLS_APART, PETSC_FALSE},
  {"an edge on an edge of a face", 3, {CUBE(0, 0, 0, 2), DIAMOND(0.5, 1, 0.2, 2)}, GCA_CELLS_APART, PETSC_FALSE},
  {"curves through each other", 2, {CUBE(0, 0, 0, 3), CUBE(0.41, 0.52, 0, 2)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"curves that cross at vertices of both", 2, {CUBE(0, 0, 0, 2), CUBE(0.5, 0.5, 0, 2)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"curves that cross at a vertex of one", 2, {LINE(0, 0, 1, 0, 1), LINE(0.3, -1, 0, 2, 2)}, GCA_CELLS_CROSS, PETSC_FALSE},
  {"lines that overlap", 2, {LINE(0, 0, 1, 0, 3), LINE(0.9, 0, 1, 0, 2)}, GCA_CELLS_OVERLAP, PETSC_TRUE},
  {"lines 1e-12 apart", 2, {LINE(0, 0, 1, 0, 3), LINE(0, 1e-12, 1, 0, 4)}, GCA_CELLS_APART, PETSC_TRUE},
  {"a line that ends on another", 2, {LINE(0, 0, 1, 0, 3), LINE(0.4, 0, 1, 1, 2)}, GCA_CELLS_APART, PETSC_FALSE},
  {"a corner on a curve", 2, {CUBE(0, 0, 0, 3), DIAMOND(0.4, 1, 0, 2)}, GCA_CELLS_APART, PETSC_FALSE},
  {"a corner on a vertex", 2, {CUBE(0, 0, 0, 2), DIAMOND(0.5, 1, 0, 2)}, GCA_CELLS_APART, PETSC_FALSE},
};
// clang-format on

/* Each pair as it stands, turned, and turned and rounded to single precision. */
static PetscErrorCode KnownContacts(void)
{
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(PAIRS); p++)
    for (int pose = 0; pose < (PAIRS[p].needs_double ? 4 : 8); pose++) {
      Model           model = {.dim = PAIRS[p].dim};
      GCAMesh        *mesh;
      GCAMeshCrossing found;

      CheckRow("%s, pose %d", PAIRS[p].name, pose);
      for (int b = 0; b < 2; b++) PetscCall(AddBody(&model, &PAIRS[p].body[(b + pose) % 2]));
      if (pose) Turn(&model, 100 * p + (uint64_t)pose, (PetscBool)(pose >= 4));
      PetscCall(Finish(&model, &mesh, NULL));
      PetscCall(GCAMeshFindCrossing(PETSC_COMM_WORLD, mesh, NULL, &found));
      Check(found.contact == PAIRS[p].contact);
      Check(found.contact == GCA_CELLS_APART ? found.cell[0] == -1 : found.cell[0] < found.cell[1]);
      PetscCall(GCAMeshDestroy(&mesh));
    }
  return PETSC_SUCCESS;
}

static PetscReal Volume(GCAPoint a, GCAPoint b, GCAPoint c, GCAPoint d)
{
  return GCAPointDot(GCAPointCross(GCAPointMinus(b, a), GCAPointMinus(c, a)), GCAPointMinus(d, a));
}

/* Whether an edge of a passes through b, by the signs of volumes. It is right for cells in general position. */
static PetscBool Pierces(const GCASimplex *a, const GCASimplex *b)
{
  const GCAPoint *t = b->corner, up = {{0, 0, 1}};

  for (int k = 0; k < 3; k++) {
    const GCAPoint p = a->corner[k], q = a->corner[(k + 1) % 3];
    int            turns = 0;

    if (a->dim == 2)
      return (PetscBool)(Volume(t[0], t[1], up, p) * Volume(t[0], t[1], up, q) < 0 &&
                         Volume(p, q, up, t[0]) * Volume(p, q, up, t[1]) < 0);
    for (int j = 0; j < 3; j++) turns += Volume(p, q, t[j], t[(j + 1) % 3]) > 0;
    if (turns % 3 == 0 && Volume(t[0], t[1], t[2], p) * Volume(t[0], t[1], t[2], q) < 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static GCAPoint RandomPoint(PetscInt dim, PetscReal size, uint64_t *seed)
{
  GCAPoint point = {{0}};

  for (int d = 0; d < dim; d++) point.x[d] = size * (CheckRandom(seed) - 0.5);
  return point;
}

typedef struct {
  GCAFacetPairs pairs;
  PetscInt      compared, found;
} Tally;

static PetscErrorCode CountPairs(void *context, const GCAFacet *facet, size_t count, const int32_t near[])
{
  Tally *tally = context;

  for (size_t i = 0; i < count; i++) {
    GCAMeshContact contact;

    PetscCall(GCAFacetCompare(&tally->pairs, facet, near[i], &contact));
    tally->compared++;
    tally->found += contact != GCA_CELLS_APART;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TallyAll(const GCAMesh *mesh, Tally *tally)
{
  const GCABox everywhere = {{-1e9, -1e9, -1e9}, {1e9, 1e9, 1e9}};

  *tally = (Tally){.pairs.mesh = mesh};
  PetscCall(GCAVisitCloseCells(NULL, mesh, &everywhere, &(GCACellVisitor){CountPairs, tally, &mesh->ncells}));
  return PetscFree(tally->pairs.mate);
}

/* Every other scatter is of slivers that point about the same way, so that the tree has thin bundles. */
static PetscErrorCode RandomCells(void)
{
  const PetscInt count = 200;

  for (uint64_t round = 0; round < 24; round++) {
    uint64_t        seed  = round;
    Model           model = {.dim = round % 3 ? 3 : 2};
    const GCAPoint  along = RandomPoint(model.dim, round % 2 ? 8 : 0, &seed);
    PetscInt        group[200], first[2] = {-1, -1}, crossing = 0, agreed = 0;
    GCAMesh        *mesh;
    GCAMeshCrossing found;
    Tally           tally, slow = {0};

    CheckRow("round %d", (int)round);
    for (PetscInt c = 0; c < count; c++) {
      const GCAPoint centre = RandomPoint(model.dim, 1, &seed);

      for (int k = 0; k < 3; k++)
        GCAListAppend(&model.vertices,
                      GCAPointStep(GCAPointStep(centre, k == 1, along), 1, RandomPoint(model.dim, 0.25, &seed)));
      PetscCall(AddCell(&model, 3 * c, 3 * c + 1, 3 * c + 2));
      group[c] = c % 2;
    }
    PetscCall(Finish(&model, &mesh, NULL));
    slow.pairs.mesh = mesh;
    for (PetscInt i = 0; i < count; i++)
      for (int32_t j = (int32_t)i + 1; j < count; j++) {
        const GCASimplex a = GCAMeshSimplex(mesh, i), b = GCAMeshSimplex(mesh, j);
        const PetscBool  crosses = (PetscBool)(Pierces(&a, &b) || Pierces(&b, &a));
        const PetscInt   before  = slow.found;
        GCAFacet         facet;

        GCAFacetCreate(mesh, i, &facet);
        PetscCall(CountPairs(&slow, &facet, 1, &j));
        Check(crosses || slow.found == before);
        crossing += crosses;
        agreed += slow.found > before;
        if (slow.found > before && group[i] != group[j] && first[0] < 0)
          memcpy(first, (PetscInt[]){i, j}, sizeof(first));
      }
    Check(crossing >= 10);              /* so that the round tests something */
    Check(10 * agreed >= 9 * crossing); /* the others meet only within the margins */
    PetscCall(PetscFree(slow.pairs.mate));
    PetscCall(TallyAll(mesh, &tally));
    Check(tally.found == slow.found);
    PetscCall(GCAMeshFindCrossing(PETSC_COMM_WORLD, mesh, group, &found));
    Check(found.cell[0] == first[0] && found.cell[1] == first[1]);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* A surface of revolution through these radii and heights, in n sectors. A radius of 0 is the hub of a fan. */
static PetscErrorCode AddLathe(Model *model, int nrings, const PetscReal ring[][2], PetscInt n)
{
  for (int r = 0; r < nrings; r++)
    for (PetscInt i = 0; i < n; i++) {
      const PetscReal angle = 2 * PETSC_PI * (PetscReal)i / (PetscReal)n;
      const PetscInt  next = (i + 1) % n, here = r * n, before = here - n;

      GCAListAppend(&model->vertices, (GCAPoint){{ring[r][0] * cos(angle), ring[r][0] * sin(angle), ring[r][1]}});
      if (r && ring[r - 1][0] > 0)
        PetscCall(AddCell(model, before + i, before + next, here + (ring[r][0] > 0 ? i : 0)));
      if (r && ring[r][0] > 0)
        PetscCall(AddCell(model, before + (ring[r - 1][0] > 0 ? next : 0), here + next, here + i));
    }
  return PETSC_SUCCESS;
}

/* Boxes alone would compare thousands of others with each cell of these bodies. */
static PetscErrorCode AwkwardMeshes(void)
{
  static const PetscReal bodies[][4][2] = {
    {{0, 0}, {1, 0}, {1, 5}, {0, 5}},        /* a can */
    {{0, 0}, {1, 0}, {1, 1e-6}, {0, 1e-6}},  /* a coin */
    {{0, 1}, {1, 0}, {1, 1e-4}, {0, 1.0001}} /* a thin funnel */
  };
  const char *const names[] = {"a can", "a coin", "a thin funnel", "a graded cone"};
  /* A cell touches about a dozen others, and the search may compare it with eight times as many. */
  const PetscInt  most_per_cell = 8 * 12;
  PetscReal       graded[40][2];
  GCAMesh        *mesh;
  GCAMeshCrossing found;
  Tally           tally;

  for (int r = 0; r < 40; r++) graded[r][0] = graded[r][1] = pow(0.7, r);
  for (uint64_t b = 0; b < 4; b++) {
    Model model = {.dim = 3};

    CheckRow("%s", names[b]);
    if (b < 3) PetscCall(AddLathe(&model, 4, bodies[b], 4000));
    else PetscCall(AddLathe(&model, 40, (const PetscReal(*)[2])graded, 200));
    Turn(&model, b, PETSC_FALSE);
    PetscCall(Finish(&model, &mesh, NULL));
    PetscCall(TallyAll(mesh, &tally));
    Check(!tally.found);
    CheckAtMost(tally.compared, most_per_cell * mesh->ncells);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  for (HardMesh kind = 0; kind < HARD_MESHES; kind++) {
    CheckRow("%s", HardMeshNames[kind]);
    PetscCall(HardMeshCreate(kind, 2000, kind, &mesh));
    PetscCall(GCAMeshFindCrossing(PETSC_COMM_WORLD, mesh, NULL, &found));
    Check(found.contact == GCA_CELLS_APART);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* A fan that goes round its hub twice, and a triangle folded onto its neighbour. */
static PetscErrorCode Neighbours(void)
{
  for (PetscInt sectors = 2; sectors <= 1001; sectors += 999) {
    Model           model = {.dim = 3};
    GCAMesh        *mesh;
    GCAMeshCrossing found;

    CheckRow("%d sectors", (int)sectors);
    GCAListAppend(&model.vertices, (GCAPoint){{0}});
    for (PetscInt i = 0; i <= sectors; i++) {
      const PetscReal angle =
        sectors == 2 ? (PetscReal[]){0, 1, 0.5}[i] : 4 * PETSC_PI * (PetscReal)i / (PetscReal)(sectors + 2);

      GCAListAppend(&model.vertices, (GCAPoint){{cos(angle), sin(angle), 0}});
      if (i) PetscCall(AddCell(&model, 0, i, i + 1));
    }
    PetscCall(Finish(&model, &mesh, NULL));
    PetscCall(GCAMeshFindCrossing(PETSC_COMM_WORLD, mesh, NULL, &found));
    Check(found.contact == GCA_CELLS_OVERLAP && found.cell[0] == 0 && found.cell[1] == (sectors + 1) / 2);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateMatrix(Model *model, Mat *A)
{
  PetscCall(CreateEmpty(PETSC_COMM_WORLD, A));
  return Finish(model, NULL, *A);
}

static PetscErrorCode Warnings(void)
{
  const Body plates[] = {SQUARE(5, 0, 0, 1), SQUARE(0, 0, 0, 1), {AT(0.7, 0.1, -1), {AT(0.1, 0, 0), AT(0, 0, 3)}, 1}};
  const PetscInt *part, *origin;
  PetscInt        cells[2], together[24];
  Model           model = {.dim = 3};
  Mat             A;

  for (int p = 0; p < 3; p++) PetscCall(AddBody(&model, &plates[p]));
  PetscCall(CreateMatrix(&model, &A));
  PetscCall(MatGCASetRefine(A, 1));
  PetscCall(WarningsBegin());
  PetscCall(MatSetUp(A));
  PetscCall(MatGCASetMass(A, 1));
  PetscCall(MatSetUp(A));
  PetscCall(
    CheckWarnings(1, "parts 1 and 2 of the mesh cross, first at triangles 2 and 4 (counted from 0). The single layer"));
  PetscCall(WarningsBegin());
  PetscCall(MatGCASetOperator(A, MAT_GCA_OPERATOR_DOUBLE));
  PetscCall(MatSetUp(A));
  PetscCall(CheckWarnings(1, "means nothing"));
  PetscCall(MatGCAGetCellParts(A, NULL, &part));
  PetscCall(MatGCAGetFileNumbering(A, &origin, NULL));
  PetscCall(MatGCAFindCrossing(A, part, cells));
  Check(origin[cells[0]] == 2 && part[cells[1]] == 2);
  for (int c = 0; c < 24; c++) together[c] = part[c] > 0;
  PetscCall(MatGCAFindCrossing(A, together, cells));
  Check(cells[0] == -1 && cells[1] == -1);
  return MatDestroy(&A);
}

static PetscErrorCode One(PETSC_UNUSED const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3],
                          PetscScalar value[], PETSC_UNUSED void *ctx)
{
  value[0] = 1;
  return PETSC_SUCCESS;
}

/* By CG with the default tolerance of the matrix, and 100 times that for the residual. */
static PetscErrorCode Capacity(Model *model, int warnings, PetscReal *capacity)
{
  Mat                V;
  KSP                ksp;
  PC                 pc;
  Vec                areas, density;
  KSPConvergedReason reason;

  PetscCall(CreateMatrix(model, &V));
  PetscCall(WarningsBegin());
  PetscCall(MatAssemblyBegin(V, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(V, MAT_FINAL_ASSEMBLY));
  PetscCall(CheckWarnings(warnings, "Cells that overlap make it singular"));
  PetscCall(MatCreateVecs(V, &density, &areas));
  PetscCall(MatGCAIntegrate(V, MAT_GCA_ROWS, One, NULL, areas));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, V, V));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(ksp, 1e-4, 0, PETSC_DEFAULT, 30));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(KSPSolve(ksp, areas, density));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason > 0);
  PetscCall(VecDotRealPart(areas, density, capacity));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&areas));
  PetscCall(VecDestroy(&density));
  return MatDestroy(&V);
}

/* A coarser copy of a plate, or of a part of it, adds no function to the space, and so leaves the capacity as it is. In
   single precision the copies are a little apart, and V is only nearly singular. */
static PetscErrorCode SingularSolves(void)
{
  const Body fine     = SQUARE(0, 0, 0, 12);
  const Body copies[] = {SQUARE(0, 0, 0, 6), {AT(0.25, 0.5, 0), {AT(0.5, 0, 0), AT(0, 0.5, 0)}, 3}};
  Model      model    = {.dim = 3};
  PetscReal  expected, capacity;

  PetscCall(AddBody(&model, &fine));
  PetscCall(Capacity(&model, 0, &expected));
  for (int round = 0; round < 4; round++) {
    CheckRow("a copy of %s, in %s precision", round % 2 ? "a part" : "the whole", round >= 2 ? "single" : "double");
    PetscCall(AddBody(&model, &fine));
    PetscCall(AddBody(&model, &copies[round % 2]));
    if (round >= 2) Turn(&model, (uint64_t)round, PETSC_TRUE);
    PetscCall(Capacity(&model, 1, &capacity));
    /* The two matrices' tolerances, and the rounding of coordinates up to 4 at both ends of a side and in both
       directions. */
    CheckAtMost(fabs(capacity / expected - 1), 2 * 1e-6 + 4 * 4 * FLT_EPSILON);
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"known contacts", KnownContacts}, {"random cells", RandomCells}, {"awkward meshes", AwkwardMeshes},
  {"neighbours", Neighbours},        {"warnings", Warnings},        {"singular solves", SingularSolves}};
CHECK_MAIN(cases)
