/* From the materials to the operators of each medium. */
#include "medium.h"
#include "sets.h"

/* With a factor of this accuracy, CG gains four digits a step. */
static const PetscReal FACTOR_TOLERANCE = 1e-4;

/* The program's own -pc_ options, unless they are meant for the solve that joins the media. */
static PetscErrorCode TakePlainOptions(PC pc)
{
  char type[64] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", type, sizeof(type), NULL));
  const PetscBool is_outer = !strcmp(type, PCNONE) || !strcmp(type, PCLU) || !strcmp(type, PCCHOLESKY);

  if (!is_outer) PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateInnerSolver(KSP *solver)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, solver));
  PetscCall(KSPSetType(*solver, KSPCG));
  PetscCall(KSPSetNormType(*solver, KSP_NORM_NATURAL));
  PetscCall(KSPGetPC(*solver, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(PCGCASetType(pc, PC_GCA_HIERARCHICAL));
  PetscCall(PCGCASetTolerance(pc, FACTOR_TOLERANCE));
  PetscCall(TakePlainOptions(pc));
  PetscCall(KSPSetOptionsPrefix(*solver, "medium_"));
  PetscCall(KSPSetFromOptions(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSparse(Vec to, Vec from, PetscInt entries, Mat *A)
{
  PetscInt m, n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(to, &m));
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, m, n, PETSC_DETERMINE, PETSC_DETERMINE, PetscMin(entries, n), NULL, entries,
                         NULL, A));
  PetscCall(MatSetOptionsPrefix(*A, "sparse_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AssembleSparse(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Cross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  for (int d = 0; d < 3; d++) product[d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3];
}

/* A hat's curl runs along the opposite edge, and its length is one over the height. */
PetscReal MeasureTriangle(const Materials *m, PetscInt cell, PetscReal curl[3][3])
{
  const PetscInt *corner = &m->corner[3 * cell];
  PetscReal       normal[3];

  for (int k = 0; k < 3; k++)
    for (int d = 0; d < 3; d++) curl[k][d] = m->x[3 * corner[(k + 1) % 3] + d] - m->x[3 * corner[(k + 2) % 3] + d];
  Cross(curl[0], curl[1], normal);
  const PetscReal area = PetscSqrtReal(PetscSqr(normal[0]) + PetscSqr(normal[1]) + PetscSqr(normal[2])) / 2;

  for (int k = 0; k < 3; k++)
    for (int d = 0; d < 3; d++) curl[k][d] /= 2 * area;
  return area;
}

typedef struct {
  PetscInt  cell;
  int       outward; /* 1 if the normal points out of the medium, -1 if into it, and 0 for a plate within it */
  PetscBool layered; /* it carries a double layer */
} Wall;

/* The walls of one medium. Those that are no plates form closed shells, which are connected through vertices. */
typedef struct {
  const Materials *m;
  Vec              on_vertices, on_cells; /* of the whole mesh */
  PetscInt         count;
  Wall            *wall;
  PetscBool        has_interface;
  PetscInt         cage; /* a vertex of the shell around the medium, if that carries no double layer; or -1 */
} Walls;

static void ListWalls(Walls *w, PetscInt medium)
{
  const Materials *m = w->m;

  w->count         = 0;
  w->has_interface = PETSC_FALSE;
  for (PetscInt c = 0; c < m->ncells; c++) {
    const int behind = m->medium[m->behind[c]] == medium;
    const int ahead  = m->medium[m->ahead[c]] == medium;

    if ((!behind && !ahead) || (m->conductor[c] == NO_CONDUCTOR && !IsInterface(m, c))) continue;
    w->wall[w->count++] = (Wall){c, behind - ahead, PETSC_FALSE};
    if (IsInterface(m, c)) w->has_interface = PETSC_TRUE;
  }
}

/* The inside of a conductor holds none. */
static PetscBool HoldsField(const Walls *w, PetscBool bounded)
{
  for (PetscInt i = 1; i < w->count; i++)
    if (w->m->conductor[w->wall[i].cell] != w->m->conductor[w->wall[0].cell]) return PETSC_TRUE;
  return w->has_interface || !bounded;
}

/* Six times the signed volume of the cone over a triangle. */
static PetscReal ConeVolume(const Materials *m, PetscInt cell, PetscInt apex)
{
  PetscReal edge[3][3], normal[3];

  for (int k = 0; k < 3; k++)
    for (int d = 0; d < 3; d++) edge[k][d] = m->x[3 * m->corner[3 * cell + k] + d] - m->x[3 * apex + d];
  Cross(edge[0], edge[1], normal);
  return normal[0] * edge[2][0] + normal[1] * edge[2][1] + normal[2] * edge[2][2];
}

/* A shell carries a double layer if part of it is an interface. It lies around the medium if its volume is positive. */
static PetscErrorCode SortShells(Walls *w)
{
  const Materials *m = w->m;
  PetscInt        *shell;
  PetscBool       *layered;
  PetscReal       *volume;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc3(m->nvertices, &shell, m->nvertices, &layered, m->nvertices, &volume));
  SetsStart(m->nvertices, shell);
  for (const Wall *wall = w->wall; wall < w->wall + w->count; wall++)
    for (int k = 1; k < 3 && wall->outward; k++)
      SetsUnite(shell, m->corner[3 * wall->cell], m->corner[3 * wall->cell + k]);
  for (const Wall *wall = w->wall; wall < w->wall + w->count; wall++) {
    const PetscInt own = SetsFind(shell, m->corner[3 * wall->cell]);

    volume[own] += wall->outward * ConeVolume(m, wall->cell, own);
    if (IsInterface(m, wall->cell)) layered[own] = PETSC_TRUE;
  }
  w->cage = -1;
  for (Wall *wall = w->wall; wall < w->wall + w->count; wall++) {
    const PetscInt own = SetsFind(shell, m->corner[3 * wall->cell]);

    wall->layered = wall->outward && layered[own];
    if (!layered[own] && volume[own] > 0) w->cage = own;
  }
  PetscCall(PetscFree3(shell, layered, volume));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operator with the options of the program's, on the walls or only those with a double layer. Normals point out of
   the medium. vertex[] gets the number that each of its vertices has in the whole mesh. */
static PetscErrorCode CreateOnWalls(const Walls *w, PetscBool only_layered, PetscInt vertex[], Mat *A)
{
  const Materials *m         = w->m;
  PetscInt         nvertices = 0;
  PetscInt         ncorners  = 0;
  PetscInt        *number, *corner;
  PetscReal       *x;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc3(m->nvertices, &number, 3 * w->count, &corner, 9 * w->count, &x));
  for (const Wall *wall = w->wall; wall < w->wall + w->count; wall++)
    for (int k = 0; k < 3 && (wall->layered || !only_layered); k++) {
      const PetscInt v = m->corner[3 * wall->cell + (wall->outward < 0 ? 2 - k : k)];

      if (!number[v]) {
        PetscCall(PetscArraycpy(&x[3 * nvertices], &m->x[3 * v], 3));
        vertex[nvertices] = v;
        number[v]         = ++nvertices;
      }
      corner[ncorners++] = number[v] - 1;
    }
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetType(*A, MATGCA));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(MatSetOptionsPrefix(*A, only_layered ? "k_" : "medium_"));
  PetscCall(MatGCASetMeshArrays(*A, 3, nvertices, x, ncorners / 3, corner, NULL));
  PetscCall(MatGCASetMeshLabels(*A, ""));
  PetscCall(MatGCASetMeshJoin(*A, PETSC_FALSE));
  PetscCall(MatGCASetMeshBoundary(*A, PETSC_FALSE));
  PetscCall(MatGCASetMeshKeepOrientation(*A, PETSC_TRUE));
  PetscCall(MatGCASetRefine(*A, 0));
  PetscCall(PetscFree3(number, corner, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDoubleLayer(const Walls *w, PetscInt vertex[], Medium *medium)
{
  const PetscInt *behind;
  PetscInt        first, last;
  Mat             shells;

  PetscFunctionBeginUser;
  /* As the boundary of a region, the shells may branch, as they do where two bodies share only an edge. */
  PetscCall(CreateOnWalls(w, PETSC_TRUE, vertex, &shells));
  PetscCall(MatSetUp(shells));
  PetscCall(MatGCAGetCellRegions(shells, NULL, &behind, NULL));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &medium->K));
  PetscCall(MatSetType(medium->K, MATGCA));
  PetscCall(MatSetFromOptions(medium->K));
  PetscCall(MatSetOptionsPrefix(medium->K, "k_"));
  PetscCall(MatGCASetMeshFromMat(medium->K, shells));
  PetscCall(MatGCASetSideRegion(medium->K, MAT_GCA_COLS, behind[0]));
  PetscCall(MatGCASetRowMeshFromMat(medium->K, medium->V));
  PetscCall(MatGCASetOperator(medium->K, MAT_GCA_OPERATOR_DOUBLE));
  PetscCall(MatGCASetSpaces(medium->K, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1));
  PetscCall(MatSetUp(medium->K));
  PetscCall(MatDestroy(&shells));
  PetscCall(MatCreateVecs(medium->K, &medium->on_trace, NULL));
  PetscCall(CreateSparse(medium->on_trace, w->on_vertices, 1, &medium->trace));
  PetscCall(VecGetOwnershipRange(medium->on_trace, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(medium->trace, i, vertex[i], 1, INSERT_VALUES));
  PetscCall(AssembleSparse(medium->trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The double layer of a constant on a shell is zero in the medium, but minus that constant if the shell is the cage. So
   the walls without a double layer have M for M/2 + K, and the cage's potential is taken off everywhere. */
static PetscErrorCode FillRow(const Walls *w, PetscInt row, Medium *medium)
{
  const Materials *m      = w->m;
  const Wall      *wall   = &w->wall[row];
  const PetscInt  *corner = &m->corner[3 * wall->cell];
  PetscReal        curl[3][3];
  const PetscReal  area = MeasureTriangle(m, wall->cell, curl);

  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) {
    PetscCall(MatSetValue(medium->mass, row, corner[k], (wall->layered ? 0.5 : 1) * area / 3, ADD_VALUES));
    for (int d = 0; d < 3 && IsInterface(m, wall->cell); d++)
      PetscCall(MatSetValue(medium->curl[d], row, corner[k], wall->outward * curl[k][d], INSERT_VALUES));
  }
  if (w->cage >= 0) PetscCall(MatSetValue(medium->mass, row, w->cage, -area, ADD_VALUES));
  if (!IsInterface(m, wall->cell)) PetscCall(MatSetValue(medium->charged, row, wall->cell, 1, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMedium(Walls *w, Medium *medium)
{
  PetscInt *vertex;
  PetscInt  first, last;

  PetscFunctionBeginUser;
  PetscCall(SortShells(w));
  PetscCall(PetscMalloc1(3 * w->count, &vertex));
  PetscCall(CreateOnWalls(w, PETSC_FALSE, vertex, &medium->V));
  PetscCall(MatSetUp(medium->V));
  PetscCall(MatCreateVecs(medium->V, NULL, &medium->on_walls));
  if (w->has_interface) PetscCall(CreateDoubleLayer(w, vertex, medium));
  PetscCall(PetscFree(vertex));
  PetscCall(CreateInnerSolver(&medium->solver));
  PetscCall(KSPSetOperators(medium->solver, medium->V, medium->V));

  PetscCall(CreateSparse(medium->on_walls, w->on_vertices, 4, &medium->mass));
  PetscCall(CreateSparse(medium->on_walls, w->on_cells, 1, &medium->charged));
  for (int d = 0; d < 3 && medium->K; d++)
    PetscCall(CreateSparse(medium->on_walls, w->on_vertices, 3, &medium->curl[d]));
  PetscCall(VecGetOwnershipRange(medium->on_walls, &first, &last));
  for (PetscInt row = first; row < last; row++) PetscCall(FillRow(w, row, medium));
  PetscCall(AssembleSparse(medium->mass));
  PetscCall(AssembleSparse(medium->charged));
  for (int d = 0; d < 3 && medium->K; d++) PetscCall(AssembleSparse(medium->curl[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MediaCreate(const Materials *m, Vec on_vertices, PetscInt *count, Medium *media[])
{
  Walls w = {.m = m, .on_vertices = on_vertices};

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(m->V, NULL, &w.on_cells));
  PetscCall(PetscMalloc1(m->ncells, &w.wall));
  PetscCall(PetscCalloc1(m->nregions, media));
  *count = 0;
  for (PetscInt r = 0; r < m->nregions; r++) {
    if (m->medium[r] != r) continue;
    ListWalls(&w, r);
    if (!HoldsField(&w, r > 0)) continue;
    (*media)[*count].permittivity = m->permittivity[r];
    PetscCall(CreateMedium(&w, &(*media)[(*count)++]));
  }
  PetscCall(PetscFree(w.wall));
  PetscCall(VecDestroy(&w.on_cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MediaDestroy(PetscInt count, Medium *media[])
{
  PetscFunctionBeginUser;
  for (Medium *medium = *media; medium < *media + count; medium++) {
    PetscCall(KSPDestroy(&medium->solver));
    PetscCall(MatDestroy(&medium->V));
    PetscCall(MatDestroy(&medium->K));
    PetscCall(MatDestroy(&medium->mass));
    PetscCall(MatDestroy(&medium->trace));
    PetscCall(MatDestroy(&medium->charged));
    for (int d = 0; d < 3; d++) PetscCall(MatDestroy(&medium->curl[d]));
    PetscCall(VecDestroy(&medium->on_walls));
    PetscCall(VecDestroy(&medium->on_trace));
  }
  PetscCall(PetscFree(*media));
  PetscFunctionReturn(PETSC_SUCCESS);
}
