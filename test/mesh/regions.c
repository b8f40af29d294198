/* The regions of a mesh against a flood fill on a grid, and the names that files give them.
   ranks: 1 3 */
#include "mesh/regions/regions.h"
#include "check.h"
#include "mesh/groups.h"
#include "mesh/labels.h"
#include "support/mesh_files.h"
#include "support/saved.h"
#include "support/scratch.h"
#include <petscdmplex.h>
#include <petscgca.h>

enum {
  N      = 10, /* voxels along an axis. The outermost are empty */
  VOXELS = N * N * N,
  MOST   = 6 * VOXELS /* cells */
};

static const int STEP[] = {1, N, N *N};

typedef struct {
  int           dim;
  unsigned char wall[VOXELS][3]; /* on the lower face along each axis */
  int           region[VOXELS];
  PetscInt      ncells, cell[3 * MOST];
  int           behind[MOST], ahead[MOST]; /* voxels */
} Grid;

static int Below(uint64_t *seed, int count)
{
  return (int)(CheckRandom(seed) * count);
}

/* Hollow boxes, each within the one before or anywhere, and some loose walls. */
static void PlaceWalls(Grid *g, uint64_t *seed)
{
  int low[3] = {0}, high[3] = {N, N, N};

  for (int box = Below(seed, 6); box >= 0; box--) {
    for (int d = 0; d < 3; d++) {
      const int nests = high[d] - low[d] > 2 && Below(seed, 8);

      low[d]  = nests ? low[d] + 1 : 1 + Below(seed, N - 2);
      high[d] = nests ? high[d] - 1 : low[d] + 1 + Below(seed, N - 1 - low[d]);
    }
    for (int v = 0; v < VOXELS; v++)
      for (int axis = 0; axis < g->dim; axis++) {
        int on_face = 1;

        for (int d = 0; d < g->dim; d++) {
          const int at = v / STEP[d] % N;

          on_face &= d == axis ? at == low[d] || at == high[d] : at >= low[d] && at < high[d];
        }
        g->wall[v][axis] |= on_face;
      }
  }
  for (int loose = Below(seed, g->dim == 3 ? 600 : 40); loose > 0; loose--) {
    int v = 0;

    for (int d = 0; d < g->dim; d++) v += STEP[d] * (1 + Below(seed, N - 2));
    g->wall[v][Below(seed, g->dim)] = 1;
  }
}

static void Flood(Grid *g, int v, int region)
{
  if (g->region[v] >= 0) return;
  g->region[v] = region;
  for (int d = 0; d < g->dim; d++) {
    if (v / STEP[d] % N > 0 && !g->wall[v][d]) Flood(g, v - STEP[d], region);
    if (v / STEP[d] % N < N - 1 && !g->wall[v + STEP[d]][d]) Flood(g, v + STEP[d], region);
  }
}

/* With a random normal. As given, it points along the axis. */
static void AddCell(Grid *g, int v, int axis, const int corner[3], uint64_t *seed)
{
  const int flip = Below(seed, 2);

  for (int k = 0; k < g->dim; k++) g->cell[g->dim * g->ncells + k] = corner[flip ? g->dim - 1 - k : k];
  g->behind[g->ncells]  = flip ? v : v - STEP[axis];
  g->ahead[g->ncells++] = flip ? v - STEP[axis] : v;
}

/* The grid is sheared, so that cells meet at any angle. */
static PetscErrorCode MeshGrid(Grid *g, PetscReal shear, uint64_t *seed, GCAMesh **mesh)
{
  const int        count = g->dim == 3 ? VOXELS : N * N;
  static PetscReal x[3 * VOXELS];

  for (int v = 0; v < count; v++) {
    for (int d = 0; d < g->dim; d++) x[g->dim * v + d] = (PetscReal)(v / STEP[d] % N);
    for (int d = 0; d + 1 < g->dim; d++) x[g->dim * v + d] += shear * x[g->dim * v + d + 1];
    for (int axis = 0; axis < g->dim; axis++) {
      const int u = STEP[(axis + 1) % g->dim];
      const int w = STEP[(axis + 2) % 3];

      if (!g->wall[v][axis]) continue;
      if (g->dim == 2) AddCell(g, v, axis, (int[3]){axis ? v + u : v, axis ? v : v + u}, seed);
      if (g->dim == 3) AddCell(g, v, axis, (int[3]){v, v + u, v + u + w}, seed);
      if (g->dim == 3) AddCell(g, v, axis, (int[3]){v, v + u + w, v + w}, seed);
    }
  }
  return GCAMeshCreateFromLabelledArrays(g->dim, count, x, g->ncells, g->cell, NULL,
                                         &(GCAMeshOptions){.keep_orientation = PETSC_TRUE}, mesh);
}

/* With outward normals, the boundary encloses the region's voxels. */
static PetscErrorCode CheckBoundary(const Grid *g, GCAMesh *mesh, PetscInt region)
{
  PetscInt       count, *cells;
  unsigned char *flip;
  PetscReal      volume = 0;

  PetscCall(GCAMeshGetRegionBoundary(mesh, region, &count, &cells, &flip));
  for (PetscInt i = 0; i < count; i++) {
    const GCASimplex cell = GCAMeshSimplex(mesh, cells[i]);

    volume += (flip[i] ? -1 : 1) * GCAPointDot(GCASimplexNormal(&cell), cell.corner[0]) / g->dim;
  }
  for (int v = 0; v < VOXELS; v++) volume -= region ? g->region[v] == region : -(g->region[v] > 0);
  CheckAtMost(fabs(volume), 1e-6); /* a wrong cell would change it by far more than rounding does */
  PetscCall(PetscFree(cells));
  PetscCall(PetscFree(flip));
  return PETSC_SUCCESS;
}

static PetscErrorCode RandomWalls(void)
{
  static Grid           g;
  const GCAMeshRegions *regions;
  GCAMesh              *mesh;
  uint64_t              seed = 17;

  for (int trial = 0; trial < 60; trial++) {
    int count = 1;

    CheckRow("trial %d", trial);
    memset(&g, 0, sizeof(g));
    memset(g.region, -1, sizeof(g.region));
    g.dim = 2 + trial % 2;
    PlaceWalls(&g, &seed);
    PetscCall(MeshGrid(&g, trial % 3 ? 20 * CheckRandom(&seed) - 10 : 0, &seed, &mesh));
    PetscCall(GCAMeshGetRegions(mesh, &regions));
    Flood(&g, 0, 0);
    for (PetscInt c = 0; c < g.ncells; c++) {
      if (g.region[g.behind[c]] < 0) Flood(&g, g.behind[c], count++);
      if (g.region[g.ahead[c]] < 0) Flood(&g, g.ahead[c], count++);
      Check(regions->behind[c] == g.region[g.behind[c]] && regions->ahead[c] == g.region[g.ahead[c]]);
    }
    Check(regions->count == count);
    for (PetscInt r = 0; r < count; r++) PetscCall(CheckBoundary(&g, mesh, r));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* The volume of what the name stands for. */
static PetscErrorCode Enclosed(GCAMesh *mesh, const char name[], PetscReal *volume)
{
  const GCAMeshRegions *regions;
  PetscBool             inside[8];

  PetscCall(GCAMeshGetRegions(mesh, &regions));
  Check(regions->count <= (PetscInt)PETSC_STATIC_ARRAY_LENGTH(inside));
  PetscCall(GCAMeshFindEnclosed(mesh, name, inside));
  *volume = 0;
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const GCASimplex cell    = GCAMeshSimplex(mesh, c);
    const int        outward = (int)inside[regions->behind[c]] - (int)inside[regions->ahead[c]];

    *volume += outward * GCAPointDot(GCASimplexNormal(&cell), cell.corner[0]) / cell.dim;
  }
  return PETSC_SUCCESS;
}

#define CheckEncloses(mesh, name, expected)                                                                            \
  do {                                                                                                                 \
    PetscReal volume_;                                                                                                 \
    PetscCall(Enclosed(mesh, name, &volume_));                                                                         \
    CheckAtMost(fabs(volume_ - (expected)), 1e-12); /* rounding */                                                     \
  } while (0)

/* Two tetrahedra of volumes 1 and 2 on the face 1 2 3, and two triangles of areas 1 and 2 on the edge 1 2 */
// clang-format off
#define POINTS   "0 0 0\n2 0 0\n0 3 0\n0 0 1\n0 0 -2\n"
#define NODES2   "$Nodes\n5\n1 0 0 0\n2 2 0 0\n3 0 3 0\n4 0 0 1\n5 0 0 -2\n$EndNodes\n"
#define NODES4   "$Nodes\n1 5 1 5\n3 1 0 5\n1\n2\n3\n4\n5\n" POINTS "$EndNodes\n"
#define NAMES(d) "$PhysicalNames\n3\n" d " 1 \"small\"\n" d " 2 \"large\"\n" d " 3 \"both\"\n$EndPhysicalNames\n"
#define BOX      " 0 0 0 1 1 1 "
#define VOLUMES  "$Entities\n0 0 3 2\n1" BOX "0 0\n2" BOX "1 1 0\n3" BOX "0 0\n1" BOX "2 1 3 2 1 -2\n2" BOX "2 2 3 2 -1 3\n$EndEntities\n"
#define GROUPS   "$Entities\n0 0 3 0\n1" BOX "3 1 -2 3 0\n2" BOX "2 1 3 0\n3" BOX "2 3 2 0\n$EndEntities\n"
#define TOP      "2 2 2 3\n2 1 2 4\n3 2 3 4\n4 3 1 4\n"
#define BOTTOM   "2 3 2 3\n5 1 2 5\n6 2 3 5\n7 3 1 5\n"
#define SURFACES "$Elements\n3 7 1 7\n2 1 2 1\n1 1 2 3\n" TOP BOTTOM "$EndElements\n"
#define SOLIDS4  "$Elements\n3 5 1 9\n" TOP "3 1 4 1\n8 1 2 3 4\n3 2 4 1\n9 1 2 3 5\n$EndElements\n"
#define SOLIDS2  MSH2 NAMES("3") NODES2 "$Elements\n4\n1 4 1 1 1 2 3 4\n2 4 1 3 1 2 3 4\n3 4 1 2 1 2 3 5\n4 4 1 3 1 2 3 5\n$EndElements\n"
#define NETGEN   "mesh3d\nsurfaceelements\n7\n1 1 1 2 3 1 2 3\n1 1 1 0 3 1 2 4\n1 1 1 0 3 2 3 4\n1 1 0 1 3 3 1 4\n" \
                 "1 1 2 0 3 1 2 5\n1 1 2 0 3 2 3 5\n1 1 2 0 3 3 1 5\npoints\n5\n" POINTS "materials\n2\n1 small\n2 large\nendmesh\n"
#define OBJECTS  "v 0 0 0\nv 2 0 0\nv 0 3 0\nv 0 0 1\ng small\nf 1 2 3\nf 1 2 4\nf 2 3 4\nf 3 1 4\n" \
                 "v 0 0 0\nv 2 0 0\nv 0 3 0\nv 0 0 -2\ng large\nf 5 7 6\nf 5 6 8\nf 6 7 8\nf 7 5 8\n"
#define PLANE    MSH2 NAMES("2") "$Nodes\n4\n1 0 0 0\n2 2 0 0\n3 0 1 0\n4 0 -2 0\n$EndNodes\n$Elements\n2\n1 2 1 1 1 2 3\n2 2 1 2 1 2 4\n$EndElements\n"
#define CURVES   MSH4 NAMES("2") "$Entities\n0 3 2 0\n1" BOX "0 0\n2" BOX "0 0\n3" BOX "0 0\n1" BOX "1 1 2 1 2\n2" BOX "1 2 2 -1 3\n$EndEntities\n" \
                 "$Nodes\n1 4 1 4\n1 1 0 4\n1\n2\n3\n4\n0 0 0\n2 0 0\n0 1 0\n0 -2 0\n$EndNodes\n" \
                 "$Elements\n3 5 1 5\n1 1 1 1\n1 1 2\n1 2 1 2\n2 2 3\n3 3 1\n1 3 1 2\n4 2 4\n5 4 1\n$EndElements\n"
// clang-format on

static PetscErrorCode ReadText(const char text[], GCAMeshOptions options, GCAMesh **mesh)
{
  return GCAMeshCreateFromBytes("f", text, strlen(text), &options, mesh);
}

/* Broadcasts, refines, packs and unpacks it. No shorter run of the bytes is a mesh. */
static PetscErrorCode PassOn(GCAMesh **mesh)
{
  GCAMesh       *fine;
  unsigned char *bytes;
  size_t         size;
  PetscMPIInt    process;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  if (process) PetscCall(GCAMeshDestroy(mesh));
  PetscCall(GCAMeshBroadcast(PETSC_COMM_WORLD, mesh));
  PetscCall(GCAMeshRefine(*mesh, 1, &fine));
  PetscCall(GCAMeshDestroy(mesh));
  PetscCall(GCAMeshPack(fine, &bytes, &size));
  for (size_t cut = 1; cut < 100; cut++) CheckFails(GCAMeshUnpack(bytes, size - cut, mesh), "damaged");
  PetscCall(GCAMeshUnpack(bytes, size, mesh));
  PetscCall(GCAMeshDestroy(&fine));
  return PetscFree(bytes);
}

static PetscErrorCode NamesFromFiles(void)
{
  static const struct {
    const char    *what, *text;
    GCAMeshOptions options;
    PetscInt       ncells;
    PetscBool      has_both;
  } cases[] = {
    {"entities", MSH4 NAMES("3") VOLUMES NODES4 SURFACES, {0}, 7, PETSC_TRUE},
    {"groups of surfaces", MSH4 NAMES("2") GROUPS NODES4 SURFACES, {0}, 7, PETSC_TRUE},
    {"elements and a surface", MSH4 NAMES("3") VOLUMES NODES4 SOLIDS4, {.interfaces = PETSC_TRUE}, 7, PETSC_TRUE},
    {"repeated elements", SOLIDS2, {.interfaces = PETSC_TRUE}, 7, PETSC_TRUE},
    {"domains", NETGEN, {0}, 7, PETSC_FALSE},
    {"a repeated face", OBJECTS, {0}, 7, PETSC_FALSE},
    {"a repeated face, joined", OBJECTS, {.join = PETSC_TRUE}, 7, PETSC_FALSE},
    {"plane regions", PLANE, {.boundary = PETSC_TRUE, .interfaces = PETSC_TRUE}, 5, PETSC_FALSE},
    {"entities in the plane", CURVES, {0}, 5, PETSC_FALSE},
  };
  GCAMesh *mesh;

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    CheckRow("%s", cases[c].what);
    PetscCall(ReadText(cases[c].text, cases[c].options, &mesh));
    Check(mesh->ncells == cases[c].ncells);
    for (int passed = 0; passed < 2; passed++) {
      CheckEncloses(mesh, "small", 1);
      CheckEncloses(mesh, "large", 2);
      if (cases[c].has_both) CheckEncloses(mesh, "both", 3);
      PetscCall(passed ? GCAMeshDestroy(&mesh) : PassOn(&mesh));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Mistakes(void)
{
  GCAMesh       *mesh;
  PetscReal      volume;
  PetscInt       count, *cells;
  unsigned char *flip;

  PetscCall(ReadText(SOLIDS2, (GCAMeshOptions){0}, &mesh));
  CheckEncloses(mesh, "both", 3);
  CheckFails(Enclosed(mesh, "small", &volume), "give -mat_gca_mesh_interfaces");
  PetscCall(GCAMeshDestroy(&mesh));

  PetscCall(ReadText(MSH4 NAMES("3") VOLUMES NODES4 "$Elements\n2 6 1 7\n" TOP BOTTOM "$EndElements\n",
                     (GCAMeshOptions){0}, &mesh));
  CheckEncloses(mesh, "volume 3", 3);
  CheckEncloses(mesh, "3", 3);
  CheckFails(Enclosed(mesh, "large", &volume), "lacks part of the boundary");
  CheckFails(Enclosed(mesh, "1", &volume), "Write \"label 1\" or \"volume 1\"");
  CheckFails(Enclosed(mesh, "label 1", &volume), "\"label 1\" is not closed: its triangle 0");
  CheckFails(Enclosed(mesh, "", &volume), "It has volume 3 (both), volume 2 (large), volume 1 (small), label 1");
  CheckFails(GCAMeshGetRegionBoundary(mesh, 2, &count, &cells, &flip), "the regions 0 to 1, and no region 2");
  PetscCall(GCAMeshDestroy(&mesh));

  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 2, &mesh));
  CheckFails(GCAMeshGetRegionBoundary(mesh, 0, &count, &cells, &flip), "encloses nothing");
  PetscCall(GCAMeshDestroy(&mesh));
  return PETSC_SUCCESS;
}

/* Three nested triangles, of areas 32, 12.5 and 2. The outer two are the two walls of one body. */
static PetscErrorCode Cavity(void)
{
  const PetscReal x[]      = {0, 0, 8, 0, 0, 8, 1, 1, 6, 1, 1, 6, 2, 2, 4, 2, 2, 4};
  const PetscInt  cells[]  = {0, 1, 1, 2, 2, 0, 3, 4, 4, 5, 5, 3, 6, 7, 7, 8, 8, 6};
  const PetscInt  labels[] = {5, 5, 5, 5, 5, 5, 9, 9, 9};
  const PetscInt *behind, *ahead, *members;
  PetscBool       inside[4], is_volume;
  PetscInt        count, number;
  Mat             A;

  PetscCall(PetscGCAInitializePackage());
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatSetType(A, MATGCA));
  PetscCall(MatGCASetMeshArrays(A, 2, 9, x, 9, cells, labels));
  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetCellRegions(A, &count, &behind, &ahead));
  Check(count == 4);
  Check(behind[0] == 1 && ahead[0] == 0 && behind[3] == 1 && ahead[3] == 2 && behind[6] == 3 && ahead[6] == 2);
  PetscCall(MatGCAFindRegions(A, "5", inside));
  Check(!inside[0] && inside[1] && !inside[2] && !inside[3]);
  PetscCall(MatGCAGetGroupCount(A, &count));
  Check(count == 2);
  PetscCall(MatGCAGetGroup(A, 1, &is_volume, &number, NULL, &count, &members));
  Check(!is_volume && number == 9 && count == 3 && members[0] == 6);
  CheckFails(MatGCAGetGroup(A, 2, NULL, NULL, NULL, NULL, NULL), "none at place 2");
  return MatDestroy(&A);
}

/* A side takes the same cells as -mat_gca_mesh_labels, also after the mesh was refined, sent and packed. */
static PetscErrorCode ObjNames(void)
{
  static const char text[] = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 6\nv 0 0 -12\n"
                             "o top\ng small\nf 1 2 4\nf 2 3 4\ng small back 7\nf 3 1 4\ng small large\nf 1 2 3\n"
                             "o bottom\ng large\nf 1 2 5\nf 2 3 5\ng back large\nf 3 1 5\n";
  static const struct {
    const char *labels;
    PetscInt    ncells;
  } cases[] = {{"small", 4}, {"back", 2}, {"top", 4}, {"bottom,back", 4}, {"small large", 1}, {"1", 2}};
  unsigned char *chosen;
  PetscReal      volume;
  GCAMesh       *mesh;

  PetscCall(ReadText(text, (GCAMeshOptions){0}, &mesh));
  for (int passed = 0; passed < 2; passed++) {
    PetscCall(PetscMalloc1(mesh->ncells, &chosen));
    for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
      PetscInt count = 0;

      CheckRow("%s", cases[c].labels);
      PetscCall(GCAMeshChooseByLabels(mesh, cases[c].labels, chosen));
      for (PetscInt k = 0; k < mesh->ncells; k++) count += chosen[k];
      Check(7 * count == cases[c].ncells * mesh->ncells);
    }
    CheckFails(GCAMeshChooseByLabels(mesh, "7", chosen), "No cell of the mesh has the label");
    PetscCall(PetscFree(chosen));
    CheckEncloses(mesh, "small", 1);
    CheckEncloses(mesh, "large", 2);
    CheckFails(Enclosed(mesh, "top", &volume), "no label or physical volume");
    PetscCall(passed ? GCAMeshDestroy(&mesh) : PassOn(&mesh));
  }
  return PETSC_SUCCESS;
}

/* The face that the two bodies share has the label "large" only as its second. */
static PetscErrorCode SavedOperator(void)
{
  Scratch   file;
  FILE     *text;
  PetscBool inside[3];
  PetscInt  rows;
  Mat       A, loaded;

  PetscCall(PetscGCAInitializePackage());
  PetscCall(ScratchCreate(&file));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, file.path, "w", &text));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, text, "%s", MSH4 NAMES("2") GROUPS NODES4 SURFACES));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, text));
  PetscCall(PetscOptionsInsertString(NULL, "-mat_gca_row_labels large -mat_gca_refine 1"));
  PetscCall(MatCreateGCA(PETSC_COMM_WORLD, NULL, file.path, NULL, 0, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_SPACE_P0,
                         MAT_GCA_SPACE_P0, PETSC_DEFAULT, &A));
  PetscCall(SavedStore(A, file.path));
  PetscCall(PetscOptionsClearValue(NULL, "-mat_gca_row_labels"));
  PetscCall(PetscOptionsClearValue(NULL, "-mat_gca_refine"));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, &loaded));
  PetscCall(MatGetSize(loaded, &rows, NULL));
  Check(rows == 16);
  PetscCall(MatGCAFindRegions(loaded, "large", inside));
  Check(!inside[0] && inside[1] && !inside[2]); /* the first cell's normal points up, out of the large body */
  PetscCall(MatDestroy(&loaded));
  PetscCall(MatDestroy(&A));
  return ScratchRemove(&file);
}

/* The unit cube in 27 hexahedra, of which the middle one and the rest are two cell sets. */
static PetscErrorCode CellSets(void)
{
  PetscInt  start, end;
  PetscReal volume;
  GCAMesh  *mesh;
  DM        dm, spread;

  PetscCall(
    PetscOptionsInsertString(NULL, "-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces 3,3,3 -dm_distribute 0"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMPLEX));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateLabel(dm, "Cell Sets"));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &start, &end));
  for (PetscInt c = start; c < end; c++) PetscCall(DMSetLabelValue(dm, "Cell Sets", c, c == 13 ? 20 : 10));
  /* The default partitioner, PT-Scotch, fails in Debian's PETSc with 64-bit indices. */
  PetscPartitioner partitioner;

  PetscCall(DMPlexGetPartitioner(dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(DMPlexDistribute(dm, 0, NULL, &spread));
  PetscCall(GCAMeshCreateFromDM(spread ? spread : dm, NULL, &mesh));
  Check(mesh->ncells == 108);
  CheckFails(Enclosed(mesh, "10", &volume), "lacks part of the boundary");
  PetscCall(GCAMeshDestroy(&mesh));
  PetscCall(GCAMeshCreateFromDM(spread ? spread : dm, &(GCAMeshOptions){.interfaces = PETSC_TRUE}, &mesh));
  Check(mesh->ncells == 120);
  CheckEncloses(mesh, "10", 26.0 / 27);
  CheckEncloses(mesh, "20", 1.0 / 27);
  PetscCall(GCAMeshDestroy(&mesh));
  PetscCall(DMDestroy(&spread));
  return DMDestroy(&dm);
}

static const CheckCase cases[] = {{"random walls", RandomWalls},
                                  {"names from files", NamesFromFiles},
                                  {"names in OBJ", ObjNames},
                                  {"mistakes", Mistakes},
                                  {"a cavity", Cavity},
                                  {"a saved operator", SavedOperator},
                                  {"a DMPlex's cell sets", CellSets}};
CHECK_MAIN(cases)
