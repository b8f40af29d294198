/* Green factors: a kernel's traces, integrated over triangles, with one point z of the box's boundary in each lane.
   Here d = x - z. */
#pragma once
#include "integrate/green/green.h"
#include "integrate/lanes/cells.h"
#include "integrate/lanes/choose.h"
#include <float.h>

enum {
  /* A tensor trace is put together from d d^T / r^3, (n . d) d d^T / r^5 and d / r^3. */
  MOMENT_DYAD    = 0,
  MOMENT_STRETCH = 6,
  MOMENT_VECTOR  = 12,
  MOST_MOMENTS   = 15,
  /* Higher ones are needed only where a cell is about to cross the boundary, and then Green's formula fails too. */
  HIGHEST_RUNG = GCA_MOST_RUNGS - 4
};

/* In floats the boundary's points are rounded by this part of their coordinates, and are a unit or so from the cells.
   Beyond so many units 1 / r^5 would underflow, and beyond so many decay lengths a kernel that decays. */
#define FLOAT_ROUNDING 1e-7
#define FLOAT_DISTANCE 1e4
#define FLOAT_DECAY    20
/* The bound on a phase's rounding error, over its mean in a factor. */
#define WORST_PER_MEAN 10

typedef struct {
  Reals at[3], normal[3];
} BoundaryPoints;

typedef struct {
  const GCATriangles  *triangles;
  const GCAKernel     *kernel;
  const GCAGreenBlock *block;
  Frame                frame;
  CellList             cells;
  int                  shapes;
  PetscInt             npacks;
  BoundaryPoints      *boundary;
  RealsMask           *rung; /* of each cell; NULL for points */
  Radial               radial;
  /* real numbers for a point: a scalar trace has u and Tu, in turn for the real and the imaginary part */
  int    moments;
  Reals *sums; /* [(slot * npacks + pack) * moments + moment] */
} Traces;

GCA_INLINE int FamilyMoments(GCAFamily family)
{
  return family == GCA_FAMILY_TENSOR ? MOST_MOMENTS : 2 * FamilyPlanes(family);
}

/* direction is NULL, or that of the derivative in x. */
GCA_INLINE void FindMoments(GCAFamily family, const Radial *radial, const Reals d[3], const Reals normal[3],
                            const Reals direction[3], Reals moment[])
{
  const Reals square = RealsDot(d, d);
  const Reals height = RealsDot(normal, d);
  Reals       f[3][2];

  if (family == GCA_FAMILY_SCREENED) RadialWave(radial, square, direction ? 2 : 1, f);
  else {
    const Reals inverse  = RealsRsqrt(square);
    const Reals inverse2 = inverse * inverse;

    f[0][0] = family == GCA_FAMILY_LINEAR ? (square + radial->ratio) * inverse : inverse;
    f[1][0] = family == GCA_FAMILY_LINEAR ? (radial->ratio * inverse2 - 1) * inverse : inverse * inverse2;
    f[2][0] = f[1][0] * (family == GCA_FAMILY_TENSOR ? inverse2 : 3 * inverse2);
  }
  if (family == GCA_FAMILY_TENSOR) {
    GCA_UNROLL
    for (int m = 0; m < MOST_MOMENTS; m++) moment[m] = m < MOMENT_VECTOR ? -(Reals){0} : f[1][0] * d[m % 3];
    AddDyad(f[1][0], d, moment + MOMENT_DYAD);
    AddDyad(f[2][0] * height, d, moment + MOMENT_STRETCH);
    return;
  }
  GCA_UNROLL
  for (int part = 0; part < FamilyMoments(family) / 2; part++) {
    moment[2 * part]     = direction ? -f[1][part] * RealsDot(direction, d) : f[0][part];
    moment[2 * part + 1] = direction
                             ? f[1][part] * RealsDot(direction, normal) - f[2][part] * RealsDot(direction, d) * height
                             : f[1][part] * height;
  }
}

GCA_INLINE void IntegrateCell(const Traces *traces, GCAFamily family, PetscBool derivative, int shapes,
                              const Cell *cell, const GCARung *rung, const PetscInt slot[])
{
  const GCA_REAL(GCARulePoint) *point = rung->GCA_REAL(point);
  const int   moments                 = FamilyMoments(family);
  const int   npoints                 = rung->npoints;
  const Reals direction[3] = {RealsSplat(cell->normal[0]), RealsSplat(cell->normal[1]), RealsSplat(cell->normal[2])};
  Real        x[GCA_MOST_RUNG_POINTS][3], weight[GCA_MOST_RUNG_POINTS][3];

  for (int q = 0; q < npoints; q++) {
    GCA_UNROLL
    for (int k = 0; k < 3; k++) {
      x[q][k]      = cell->center[k] + (cell->low[k] + point[q].s * cell->edge[0][k] + point[q].t * cell->edge[1][k]);
      weight[q][k] = cell->area * point[q].weight[shapes == 1 ? 0 : 1 + k];
    }
  }
  for (PetscInt p = 0; p < traces->npacks; p++) {
    const BoundaryPoints z = traces->boundary[p];
    Reals                total[3][MOST_MOMENTS];

    GCA_UNROLL
    for (int s = 0; s < shapes; s++) {
      GCA_UNROLL
      for (int m = 0; m < moments; m++) total[s][m] = traces->sums[(slot[s] * traces->npacks + p) * moments + m];
    }
    for (int q = 0; q < npoints; q++) {
      const Reals d[3] = {x[q][0] - z.at[0], x[q][1] - z.at[1], x[q][2] - z.at[2]};
      Reals       moment[MOST_MOMENTS];

      FindMoments(family, &traces->radial, d, z.normal, derivative ? direction : NULL, moment);
      GCA_UNROLL
      for (int s = 0; s < shapes; s++) {
        GCA_UNROLL
        for (int m = 0; m < moments; m++) total[s][m] += weight[q][s] * moment[m];
      }
    }
    /* Only the spare slot can come twice, and it is never read. */
    GCA_UNROLL
    for (int s = 0; s < shapes; s++) {
      GCA_UNROLL
      for (int m = 0; m < moments; m++) traces->sums[(slot[s] * traces->npacks + p) * moments + m] = total[s][m];
    }
  }
}

GCA_INLINE void IntegrateCells(const Traces *shared, GCAFamily family, PetscBool derivative)
{
  static const GCA_REAL(GCARulePoint) center = {.weight = {1}};
  static const GCARung point                 = {.npoints = 1, .GCA_REAL(point) = &center};
  const Traces         traces                = *shared; /* a copy that no store can change */
  const GCALadder     *ladder                = &traces.triangles->ladder;

  for (PetscInt k = 0; k < traces.cells.count; k++) {
    const GCARung  *rung = &point;
    const PetscInt *slot = traces.block->patch.shape_slot + traces.shapes * k;

    if (traces.rung) rung = &ladder->rung[PetscMin(((const RealBits *)traces.rung)[k], HIGHEST_RUNG)];
    if (traces.shapes == 1) IntegrateCell(&traces, family, derivative, 1, &traces.cells.cell[k], rung, slot);
    else IntegrateCell(&traces, family, derivative, 3, &traces.cells.cell[k], rung, slot);
    traces.block->arena->evaluations += rung->npoints * traces.npacks * GCA_WIDTH;
  }
}

static void IntegrateTrace(const Traces *traces)
{
  const GCAFamily family = traces->radial.family;

  memset(traces->sums, 0, sizeof(Reals) * (traces->block->patch.nslots + 1) * traces->npacks * traces->moments);
  if (family == GCA_FAMILY_TENSOR) IntegrateCells(traces, GCA_FAMILY_TENSOR, PETSC_FALSE);
  else if (family == GCA_FAMILY_LINEAR) IntegrateCells(traces, GCA_FAMILY_LINEAR, PETSC_FALSE);
  else if (family == GCA_FAMILY_SCREENED && traces->block->derivative)
    IntegrateCells(traces, GCA_FAMILY_SCREENED, PETSC_TRUE);
  else if (family == GCA_FAMILY_SCREENED) IntegrateCells(traces, GCA_FAMILY_SCREENED, PETSC_FALSE);
  else if (traces->block->derivative) IntegrateCells(traces, GCA_FAMILY_INVERSE, PETSC_TRUE);
  else IntegrateCells(traces, GCA_FAMILY_INVERSE, PETSC_FALSE);
}

/* Component (a, b) of u and of Tu, from a tensor trace's moments. */
GCA_INLINE void TensorTrace(const Traces *traces, const GCATrace *trace, const Reals moment[], const Reals normal[3],
                            int a, int b, Reals pair[2])
{
  const Reals *dyad   = moment + MOMENT_DYAD;
  const Reals *vector = moment + MOMENT_VECTOR;
  const int    plane  = trace->u.component[a][b];
  const Reals  shear  = a == b ? RealsDot(normal, vector) : normal[a] * vector[b] - vector[a] * normal[b];

  pair[0] = a == b ? dyad[plane] + traces->radial.ratio * (dyad[0] + dyad[1] + dyad[2]) : dyad[plane];
  pair[1] = (Real)(trace->shear / trace->u.dyadic) * shear +
            (Real)(trace->stretch / trace->u.dyadic) * moment[MOMENT_STRETCH + plane];
}

/* Stores factor * weight * (re + i im) for the points of one pack. */
GCA_INLINE void StoreTerm(const GCAGreenSurface *surface, PetscInt pack, PetscReal factor, Reals re, Reals im,
                          PetscScalar term[])
{
  GCA_UNROLL
  for (int l = 0; l < GCA_WIDTH; l += GCA_LANES) {
    const PetscInt first = pack * GCA_WIDTH + l;
    const PetscInt count = PetscMin(GCA_LANES, surface->npoints - first);

    if (count <= 0) break;
    const Pack weight = factor * PackLoad(surface->weight + first);

    StoreParts(term + first, weight * RealsGetPack(&re, l), weight * RealsGetPack(&im, l), count);
  }
}

static void StoreTrace(const Traces *traces, int t)
{
  const GCAGreenBlock   *block         = traces->block;
  const GCAGreenRequest *request       = block->request;
  const GCAKernel       *kernel        = traces->kernel;
  const PetscInt         npoints       = request->surface->npoints;
  const PetscInt         bs            = kernel->g.bs;
  const int              place         = request->outer ? kernel->ntraces - 1 - t : t;
  const PetscReal        unit          = traces->frame.unit;
  const PetscReal        delta         = request->surface->delta;
  const PetscReal        of_cell       = block->point ? 1 : unit * unit;
  const PetscReal        of_derivative = block->derivative ? unit : 1;
  const int              power         = kernel->trace[place].length_power;
  const PetscReal        balance       = PetscPowRealInt(delta, request->outer ? power : -power);
  const PetscReal        common        = block->factor * traces->radial.factor * of_cell / of_derivative * balance;
  /* of u and Tu */
  const PetscReal factor[2] = {request->outer ? -common / delta : common,
                               (request->outer ? common : common * delta) / unit};

  for (PetscInt i = 0; i < request->count; i++)
    for (PetscInt b = 0; b < bs; b++)
      for (PetscInt p = 0; p < traces->npacks; p++) {
        const Reals *moment = traces->sums + (block->patch.index_slot[i] * traces->npacks + p) * traces->moments;
        Reals        re[2]  = {moment[0], moment[1]};
        Reals        im[2]  = {{0}};

        if (traces->radial.family == GCA_FAMILY_TENSOR)
          TensorTrace(traces, &kernel->trace[t], moment, traces->boundary[p].normal, (int)(request->indices[i] % bs),
                      (int)b, re);
        else if (traces->moments == 4) memcpy(im, moment + 2, sizeof(im));
        GCA_UNROLL
        for (int flux = 0; flux < 2; flux++) {
          const PetscInt term = (2 * place + (request->outer ? 1 - flux : flux)) * bs + b;

          StoreTerm(request->surface, p, factor[flux], re[flux], im[flux],
                    request->values + (size_t)i * request->ld + term * npoints);
        }
      }
}

/* Points are cells of area 1 without edges. */
static PetscErrorCode ListPoints(const GCAGreenBlock *block, const Frame *frame, CellList *list)
{
  PetscCall(CellListAllocate(block->patch.ncells, block->arena, list));
  for (PetscInt k = 0; k < list->count; k++) {
    const PetscInt node = block->patch.cell[k];

    list->cell[k]                  = (Cell){.area = 1};
    list->cell[k].normal[node % 3] = 1;
    for (int d = 0; d < 3; d++) {
      list->cell[k].center[d] =
        (Real)((block->point[block->derivative ? node / 3 : node][d] - frame->origin[d]) / frame->unit);
      list->extent = PetscMax(list->extent, PetscAbsReal(list->cell[k].center[d]));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ListBoundary(Traces *traces, PetscReal *extent)
{
  const GCAGreenSurface *surface = traces->block->request->surface;
  Reals                  largest = {0};

  traces->npacks = (surface->npoints + GCA_WIDTH - 1) / GCA_WIDTH;
  PetscCall(GCAArenaTake(traces->block->arena, traces->npacks, &traces->boundary));
  for (PetscInt p = 0; p < traces->npacks; p++)
    for (int d = 0; d < 3; d++) {
      for (int l = 0; l < GCA_WIDTH; l += GCA_LANES) {
        const PetscInt first = p * GCA_WIDTH + l < surface->npoints ? p * GCA_WIDTH + l : 0;

        RealsSetPack(&traces->boundary[p].at[d], l, PackLoad(surface->point[d] + first) / traces->frame.unit);
        RealsSetPack(&traces->boundary[p].normal[d], l, PackLoad(surface->normal[d] + first));
      }
      largest = RealsMax(largest, RealsAbs(traces->boundary[p].at[d]));
    }
  *extent = RealsLargest(largest);
  return PETSC_SUCCESS;
}

static PetscErrorCode ChooseForCells(Traces *traces)
{
  const GCAGreenBlock *block   = traces->block;
  const Chooser        chooser = {&traces->triangles->ladder, &traces->radial, traces->shapes == 3,
                           block->derivative || traces->radial.family == GCA_FAMILY_TENSOR ? 2 : 1};

  PetscCall(GCAArenaTake(block->arena, traces->cells.npacks, &traces->rung));
  for (PetscInt c = 0; c < traces->cells.npacks; c++) {
    const Reals *center = traces->cells.packs[c].center;
    const Reals  radius = traces->cells.radius[c];
    Reals        least  = RealsSplat(FLT_MAX);

    for (PetscInt k = 0; k < block->request->surface->npoints; k++) {
      const Reals *z    = traces->boundary[k / GCA_WIDTH].at;
      const Reals  d[3] = {center[0] - z[0][k % GCA_WIDTH], center[1] - z[1][k % GCA_WIDTH],
                           center[2] - z[2][k % GCA_WIDTH]};

      least = RealsMin(least, RealsDot(d, d));
    }
    traces->rung[c] = ChooseRungs(&chooser, &(Demand){radius, radius * RealsRoughRsqrt(least), RealsSplat(1),
                                                      RealsSplat((Real)block->request->tolerance)});
  }
  return PETSC_SUCCESS;
}

/* extent bounds the coordinates of the boundary's points. */
static inline PetscBool FloatsSuffice(const Traces *traces, PetscReal extent)
{
  const GCAGreenRequest *request   = traces->block->request;
  const PetscBool        scattered = request->surface->scattered;
  const PetscReal        tolerance = scattered ? WORST_PER_MEAN * request->noise : request->tolerance;
  const PetscReal        distance  = AXES_TO_LENGTH * (extent + traces->cells.extent);
  const Radial          *radial    = &traces->radial;

  if (!traces->cells.fits || (!scattered && extent * FLOAT_ROUNDING >= tolerance)) return PETSC_FALSE;
  if (distance >= FLOAT_DISTANCE || radial->decay[0] * distance >= FLOAT_DECAY) return PETSC_FALSE;
  return RadialSuitsFloats(radial, distance, tolerance);
}

static inline PetscBool FloatsMaySuffice(const GCAGreenRequest *request)
{
  if (request->surface->scattered) return (PetscBool)(request->noise >= FLOAT_ROUNDING);
  return (PetscBool)(request->tolerance >= GCA_SINGLE_TOLERANCE);
}

PetscErrorCode GCA_SIMD_REAL(GCAIntegrateTraces)(const GCATriangles *triangles, const GCAGreenBlock *block,
                                                 PetscBool *done)
{
  const GCAGreenSurface *surface = block->request->surface;
  const GCAKernel       *kernel  = &triangles->base.integrand.kernel;
  const GCAPatch        *patch   = &block->patch;
  const GCAMesh         *mesh    = triangles->base.mesh[block->request->side];
  Traces    traces = {triangles, kernel, block, FrameCreate(surface->origin, surface->delta), .shapes = block->shapes};
  PetscReal extent = 0;

  *done = (PetscBool)(!GCA_IS_SINGLE || FloatsMaySuffice(block->request));
  if (!*done) return PETSC_SUCCESS;
  memcpy(traces.frame.origin, surface->origin, sizeof(surface->origin));
  if (block->point) PetscCall(ListPoints(block, &traces.frame, &traces.cells));
  else PetscCall(CellListCreate(mesh, patch->ncells, patch->cell, &traces.frame, block->arena, &traces.cells));
  PetscCall(ListBoundary(&traces, &extent));
  traces.radial = RadialCreate(&kernel->g, traces.frame.unit);
  *done         = (PetscBool)(!GCA_IS_SINGLE || FloatsSuffice(&traces, extent));
  if (!*done) return PETSC_SUCCESS;
  if (!block->point) PetscCall(ChooseForCells(&traces));
  for (int t = 0; t < kernel->ntraces; t++) {
    traces.radial  = RadialCreate(&kernel->trace[t].u, traces.frame.unit);
    traces.moments = FamilyMoments(traces.radial.family);
    PetscCall(GCAArenaTake(block->arena, (patch->nslots + 1) * traces.npacks * traces.moments, &traces.sums));
    IntegrateTrace(&traces);
    StoreTrace(&traces, t);
  }
  return PETSC_SUCCESS;
}
