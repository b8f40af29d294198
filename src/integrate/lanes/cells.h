/* Triangles, one to a lane, in the working precision. Lengths are in a unit near the size of the job, from an origin
   nearby. */
#pragma once
#include "base/reals.h"
#include "base/arena.h"
#include "mesh/mesh.h"

/* In floats, the centroid alone must place a cell to a hundredth of its radius, and a product of two areas must not
   underflow. */
#define FLOAT_RADII_FROM_ORIGIN 1e5F
#define FLOAT_LEAST_AREA        1e-14F
/* A little above sqrt(3): from a bound on the coordinates of a vector to one on its length. */
#define AXES_TO_LENGTH 1.75

/* The centroid is center + low, so that differences of centroids keep their digits. The edges are b - a and c - a. */
typedef struct {
  Reals center[3], low[3], edge[2][3], normal[3], area;
} Cells;

typedef struct {
  Real center[3], low[3], edge[2][3], normal[3], area;
} Cell;

enum {
  CELL_FIELDS = sizeof(Cell) / sizeof(Real)
};

typedef struct {
  PetscReal origin[3];
  PetscReal unit; /* a power of two, so that scaling is exact */
} Frame;

/* A list of cells, in packs and one by one. The last pack is filled up with copies of the last cell. */
typedef struct {
  PetscInt  count, npacks;
  Cells    *packs;
  Cell     *cell;
  Reals    *radius;
  PetscReal extent;    /* no centroid has a larger coordinate */
  PetscReal steepness; /* no hat function has a larger gradient */
  PetscReal aspect;    /* the largest squared radius over the area: 0.77 for an equilateral triangle */
  PetscReal largest_radius;
  PetscBool fits; /* the working precision resolves every cell */
} CellList;

static inline Frame FrameCreate(const PetscReal near[3], PetscReal size)
{
  Frame frame = {.unit = ldexp(1, ilogb(size))};

  /* Doubles need no origin, and subtracting one would round. */
  for (int d = 0; d < 3; d++) frame.origin[d] = GCA_IS_SINGLE ? near[d] : 0;
  return frame;
}

GCA_INLINE void CellsSetCenter(Cells *cells, int first, int axis, Pack corner, Pack to_center)
{
  RealsSetPack(&cells->center[axis], first, corner + to_center);
  RealsSetPack(&cells->low[axis], first, (corner - RealsGetPack(&cells->center[axis], first)) + to_center);
}

/* Sets the lanes from first on, as many as a Pack has. */
GCA_INLINE void CellsSetFromMesh(Cells *cells, int first, const GCAMesh *mesh, const PetscInt cell[], PetscInt count,
                                 const Frame *frame)
{
  const double scale = 1 / frame->unit;
  double       corner[3][3][GCA_LANES];
  Pack         edge[2][3], normal[3], length;

  GCA_UNROLL
  for (int l = 0; l < GCA_LANES; l++) {
    const PetscInt *vertex = mesh->cell + 3 * cell[PetscMin(first + l, count - 1)];

    GCA_UNROLL
    for (int k = 0; k < 9; k++) corner[k / 3][k % 3][l] = mesh->vertex[vertex[k / 3]][k % 3];
  }
  GCA_UNROLL
  for (int d = 0; d < 3; d++) {
    const Pack a = PackLoad(corner[0][d]);

    edge[0][d] = (PackLoad(corner[1][d]) - a) * scale;
    edge[1][d] = (PackLoad(corner[2][d]) - a) * scale;
    RealsSetPack(&cells->edge[0][d], first, edge[0][d]);
    RealsSetPack(&cells->edge[1][d], first, edge[1][d]);
    CellsSetCenter(cells, first, d, (a - frame->origin[d]) * scale, (edge[0][d] + edge[1][d]) * (1.0 / 3));
  }
  GCA_UNROLL
  for (int d = 0; d < 3; d++)
    normal[d] = edge[0][(d + 1) % 3] * edge[1][(d + 2) % 3] - edge[0][(d + 2) % 3] * edge[1][(d + 1) % 3];
  length = PackSqrt(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
  RealsSetPack(&cells->area, first, 0.5 * length);
  length = 1 / length;
  GCA_UNROLL
  for (int d = 0; d < 3; d++) RealsSetPack(&cells->normal[d], first, normal[d] * length);
}

/* From the centroid to each corner. */
GCA_INLINE void CellsGetCorners(const Cells *cells, Reals corner[3][3])
{
  GCA_UNROLL
  for (int d = 0; d < 3; d++) {
    corner[0][d] = (cells->edge[0][d] + cells->edge[1][d]) * (Real)(-1.0 / 3);
    corner[1][d] = corner[0][d] + cells->edge[0][d];
    corner[2][d] = corner[0][d] + cells->edge[1][d];
  }
}

GCA_INLINE Reals CornersRadius(Reals corner[3][3])
{
  return RealsSqrt(
    RealsMax(RealsDot(corner[0], corner[0]), RealsMax(RealsDot(corner[1], corner[1]), RealsDot(corner[2], corner[2]))));
}

/* From a's centroids to b's. */
GCA_INLINE void CellsGetOffset(const Cells *a, const Cells *b, Reals offset[3])
{
  GCA_UNROLL
  for (int d = 0; d < 3; d++) offset[d] = (b->center[d] - a->center[d]) + (b->low[d] - a->low[d]);
}

GCA_INLINE void CellsBroadcast(const Cell *cell, Cells *cells)
{
  GCA_UNROLL
  for (int f = 0; f < CELL_FIELDS; f++) ((Reals *)cells)[f] = RealsSplat(((const Real *)cell)[f]);
}

GCA_INLINE void CellsGather(const Cell *const cell[GCA_WIDTH], Cells *cells)
{
  for (int f = 0; f < CELL_FIELDS; f += GCA_WIDTH) {
    Reals square[GCA_WIDTH];

    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) memcpy(&square[l], (const Real *)cell[l] + f, sizeof(Reals));
    RealsTranspose(square);
    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) ((Reals *)cells)[f + l] = square[l];
  }
}

GCA_INLINE void CellsScatter(const Cells *cells, Cell cell[GCA_WIDTH])
{
  for (int f = 0; f < CELL_FIELDS; f += GCA_WIDTH) {
    Reals square[GCA_WIDTH];

    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) square[l] = ((const Reals *)cells)[f + l];
    RealsTranspose(square);
    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) memcpy((Real *)&cell[l] + f, &square[l], sizeof(Reals));
  }
}

static inline Real RealsLargest(Reals x)
{
  GCA_UNROLL
  for (int bit = GCA_WIDTH / 2; bit > 0; bit /= 2) x = RealsMax(x, RealsShuffle(x, x, RealsLanes() ^ bit));
  return x[0];
}

static inline PetscErrorCode CellListAllocate(PetscInt count, GCAArena *arena, CellList *list)
{
  *list = (CellList){.count = count, .npacks = (count + GCA_WIDTH - 1) / GCA_WIDTH, .fits = PETSC_TRUE};
  PetscCall(GCAArenaTake(arena, list->npacks, &list->packs));
  PetscCall(GCAArenaTake(arena, list->npacks * GCA_WIDTH, &list->cell));
  PetscCall(GCAArenaTake(arena, list->npacks, &list->radius));
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CellListCreate(const GCAMesh *mesh, PetscInt count, const PetscInt cell[],
                                            const Frame *frame, GCAArena *arena, CellList *list)
{
  Reals     extent     = {0};
  Reals     steepness  = {0};
  Reals     aspect     = {0};
  Reals     radius     = {0};
  RealsMask unresolved = {0};

  PetscCall(CellListAllocate(count, arena, list));
  for (PetscInt p = 0; p < list->npacks; p++) {
    Cells *cells = &list->packs[p];
    Reals  corner[3][3], far;

    for (int first = 0; first < GCA_WIDTH; first += GCA_LANES)
      CellsSetFromMesh(cells, first, mesh, cell + p * GCA_WIDTH, list->count - p * GCA_WIDTH, frame);
    CellsScatter(cells, list->cell + p * GCA_WIDTH);
    CellsGetCorners(cells, corner);
    list->radius[p] = CornersRadius(corner);
    far    = RealsMax(RealsAbs(cells->center[0]), RealsMax(RealsAbs(cells->center[1]), RealsAbs(cells->center[2])));
    extent = RealsMax(extent, far);
    const Reals gradient = list->radius[p] / cells->area;

    steepness = RealsMax(steepness, gradient);
    aspect    = RealsMax(aspect, gradient * list->radius[p]);
    radius    = RealsMax(radius, list->radius[p]);
    unresolved |= (far > FLOAT_RADII_FROM_ORIGIN * list->radius[p]) | (cells->area < FLOAT_LEAST_AREA);
  }
  list->extent         = RealsLargest(extent);
  list->aspect         = RealsLargest(aspect);
  list->largest_radius = RealsLargest(radius);
  list->steepness      = RealsLargest(steepness);
  list->fits           = (PetscBool)(!GCA_IS_SINGLE || !RealsAny(unresolved));
  return PETSC_SUCCESS;
}
