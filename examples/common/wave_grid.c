/* At a point on the surface, a formula gives the wave times the share of the surroundings in which it holds. */
#include "wave_grid.h"

#if defined(PETSC_USE_COMPLEX)

enum {
  DEFAULT_POINTS = 101
};

/* The shares' tolerance, and the distance from 0 or 1 within which a point is taken to be off the surface. */
static const PetscReal SHARE_TOLERANCE = 1e-5, LEAST_SHARE = 1e-3;

/* By default the box reaches half the body's width beyond it. An axis of one point has it in the middle. */
static PetscErrorCode ReadGeometry(const Scatterer *body, WaveGrid *grid)
{
  PetscReal box[7], width = 0; /* here and below, with room to notice one number too many */
  PetscInt  size[4] = {DEFAULT_POINTS, DEFAULT_POINTS, 1};
  PetscInt  count   = 4;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-grid_points", size, &count, &given));
  PetscCheck((!given || count == 3) && size[0] > 0 && size[1] > 0 && size[2] > 0 &&
               (double)size[0] * (double)size[1] * (double)size[2] <= INT32_MAX / 3,
             PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-grid_points takes three positive numbers, as in -grid_points 101,101,1, for under 7e8 points in all");
  for (int d = 0; d < 3; d++) width = PetscMax(width, body->hi[d] - body->lo[d]);
  for (int d = 0; d < 3; d++) {
    box[2 * d]     = body->lo[d] - width / 2;
    box[2 * d + 1] = body->hi[d] + width / 2;
  }
  count = 7;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-grid_box", box, &count, &given));
  for (int d = 0; d < 3; d++) {
    const PetscReal extent = box[2 * d + 1] - box[2 * d];

    PetscCheck(
      (!given || count == 6) && isfinite(extent) && (size[d] > 1 ? extent > 0 : extent >= 0), PETSC_COMM_WORLD,
      PETSC_ERR_USER_INPUT,
      "-grid_box takes X0,X1,Y0,Y1,Z0,Z1, and each pair must rise unless -grid_points gives its axis one point");
    grid->size[d]    = size[d];
    grid->origin[d]  = size[d] > 1 ? box[2 * d] : box[2 * d] + extent / 2;
    grid->spacing[d] = size[d] > 1 ? extent / (PetscReal)(size[d] - 1) : width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x runs fastest. */
static void Locate(const WaveGrid *grid, PetscInt number, PetscReal point[3])
{
  for (int d = 0; d < 3; d++) {
    point[d] = grid->origin[d] + grid->spacing[d] * (PetscReal)(number % grid->size[d]);
    number /= grid->size[d];
  }
}

/* Laplace's double layer potential of -1. */
static PetscErrorCode FindShares(Mat model, WaveGrid *grid)
{
  PetscInt   first, end;
  PetscReal *points;
  Mat        A, D;
  Vec        density;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(grid->share, &first, &end));
  PetscCall(PetscMalloc1(3 * (end - first), &points));
  for (PetscInt i = first; i < end; i++) Locate(grid, i, points + 3 * (i - first));
  PetscCall(Assemble(model));
  PetscCall(MatDuplicate(model, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(MatGCASetKernel(A, MAT_GCA_KERNEL_LAPLACE));
  PetscCall(MatGCASetTolerance(A, SHARE_TOLERANCE));
  PetscCall(MatGCACreatePotential(A, MAT_GCA_POTENTIAL_DOUBLE, end - first, points, &D));
  PetscCall(MatCreateVecs(D, &density, NULL));
  PetscCall(VecSet(density, -1));
  PetscCall(MatMult(D, density, grid->share));
  PetscCall(VecDestroy(&density));
  PetscCall(MatDestroy(&D));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point inside a body that no wave enters is in neither zone. */
static PetscErrorCode SortPoints(PetscBool penetrable, WaveGrid *grid)
{
  GridZone *const zones[] = {&grid->outside, &grid->inside};
  PetscInt        first, end;
  PetscScalar    *shares;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(grid->share, &first, &end));
  for (int z = 0; z < 2; z++)
    PetscCall(PetscMalloc2(end - first, &zones[z]->number, 3 * (end - first), &zones[z]->point));
  PetscCall(VecGetArray(grid->share, &shares));
  for (PetscInt i = 0; i < end - first; i++) {
    PetscReal share = PetscRealPart(shares[i]);

    if (share < LEAST_SHARE) share = 0;
    if (share > 1 - LEAST_SHARE) share = 1;
    shares[i] = share;
    if (share == 1 && !penetrable) continue;
    GridZone *zone = penetrable && share > 0.75 ? &grid->inside : &grid->outside; /* clear of a face's 1/2 */

    Locate(grid, first + i, zone->point + 3 * zone->count);
    zone->number[zone->count++] = i;
  }
  PetscCall(VecRestoreArray(grid->share, &shares));
  for (int z = 0; z < 2; z++)
    PetscCallMPI(MPI_Allreduce(&zones[z]->count, &zones[z]->total, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveGridCreate(Mat model, const Scatterer *body, WaveGrid *grid)
{
  PetscFunctionBeginUser;
  *grid = (WaveGrid){0};
  PetscCall(ReadGeometry(body, grid));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, grid->size[0] * grid->size[1] * grid->size[2], &grid->share));
  PetscCall(VecZeroEntries(grid->share));
  if (body->closed) PetscCall(FindShares(model, grid));
  PetscCall(SortPoints(body->boundary == BOUNDARY_PENETRABLE, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetField(GridZone *zone, const WaveSystem *system, const Layer layers[])
{
  PetscFunctionBeginUser;
  PetscCall(WaveFieldDestroy(&zone->field));
  if (zone->total)
    PetscCall(WaveFieldCreate(system, layers, MatGCACreatePotential, zone->count, zone->point, &zone->field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveGridSetSystem(WaveGrid *grid, const WaveSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(SetField(&grid->outside, system, system->formulation.scattered));
  PetscCall(SetField(&grid->inside, system, system->formulation.inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeTotal(const WaveGrid *grid, Vec x, PetscScalar kappa, const PetscReal d[3], Vec total)
{
  const GridZone    *outside = &grid->outside;
  const GridZone    *inside  = &grid->inside;
  const PetscScalar *share;
  PetscScalar       *wave, *scattered, *within;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(outside->count, &scattered, inside->count, &within));
  if (outside->total) PetscCall(WaveFieldEvaluate(&outside->field, x, scattered));
  if (inside->total) PetscCall(WaveFieldEvaluate(&inside->field, x, within));
  PetscCall(VecZeroEntries(total));
  PetscCall(VecGetArray(total, &wave));
  PetscCall(VecGetArrayRead(grid->share, &share));
  for (PetscInt k = 0; k < outside->count; k++) {
    const PetscReal  *point = outside->point + 3 * k;
    const PetscScalar incident =
      PetscExpScalar(PETSC_i * kappa * (d[0] * point[0] + d[1] * point[1] + d[2] * point[2]));

    wave[outside->number[k]] = (incident + scattered[k]) / (1 - share[outside->number[k]]);
  }
  for (PetscInt k = 0; k < inside->count; k++) wave[inside->number[k]] = within[k] / share[inside->number[k]];
  PetscCall(VecRestoreArrayRead(grid->share, &share));
  PetscCall(VecRestoreArray(total, &wave));
  PetscCall(PetscFree2(scattered, within));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only process 0 has a file. */
static PetscErrorCode WriteArray(FILE *file, const char name[], Vec v, double (*part)(double _Complex))
{
  const PetscScalar *values;
  PetscInt           count;
  VecScatter         gather;
  Vec                whole;

  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToZero(v, &gather, &whole));
  PetscCall(VecScatterBegin(gather, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetLocalSize(whole, &count));
  PetscCall(VecGetArrayRead(whole, &values));
  if (file) {
    (void)fprintf(file, "<DataArray type=\"Float64\" Name=\"%s\" format=\"ascii\">\n", name);
    for (PetscInt i = 0; i < count; i++) (void)fprintf(file, "%.7g\n", part(values[i]));
    (void)fputs("</DataArray>\n", file);
  }
  PetscCall(VecRestoreArrayRead(whole, &values));
  PetscCall(VecScatterDestroy(&gather));
  PetscCall(VecDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteHead(FILE *file, const WaveGrid *grid)
{
  const PetscReal *origin = grid->origin;
  const PetscReal *step   = grid->spacing;
  char             extent[64];

  (void)snprintf(extent, sizeof(extent), "0 %d 0 %d 0 %d", (int)grid->size[0] - 1, (int)grid->size[1] - 1,
                 (int)grid->size[2] - 1);
  (void)fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"ImageData\" version=\"1.0\">\n", file);
  (void)fprintf(file, "<ImageData WholeExtent=\"%s\" Origin=\"%.17g %.17g %.17g\" Spacing=\"%.17g %.17g %.17g\">\n",
                extent, origin[0], origin[1], origin[2], step[0], step[1], step[2]);
  (void)fprintf(file, "<Piece Extent=\"%s\">\n<PointData Scalars=\"total_real\">\n", extent);
}

PetscErrorCode WaveGridWrite(const WaveGrid *grid, Vec x, PetscScalar kappa, const PetscReal direction[3],
                             const char path[])
{
  FILE       *file    = NULL;
  int         written = 0;
  PetscMPIInt process;
  Vec         total;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  PetscCall(VecDuplicate(grid->share, &total));
  PetscCall(ComputeTotal(grid, x, kappa, direction, total));
  if (process == 0) file = fopen(path, "w");
  if (file) WriteHead(file, grid);
  PetscCall(WriteArray(file, "total_real", total, creal));
  PetscCall(WriteArray(file, "total_imag", total, cimag));
  PetscCall(WriteArray(file, "total_modulus", total, cabs));
  PetscCall(WriteArray(file, "inside", grid->share, creal));
  PetscCall(VecDestroy(&total));
  if (file) {
    (void)fputs("</PointData>\n</Piece>\n</ImageData>\n</VTKFile>\n", file);
    written = !ferror(file);
    if (fclose(file)) written = 0;
  }
  PetscCallMPI(MPI_Bcast(&written, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(written, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "Cannot write %s: is the disk full?", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveGridDestroy(WaveGrid *grid)
{
  GridZone *const zones[] = {&grid->outside, &grid->inside};

  PetscFunctionBeginUser;
  for (int z = 0; z < 2; z++) {
    PetscCall(WaveFieldDestroy(&zones[z]->field));
    PetscCall(PetscFree2(zones[z]->number, zones[z]->point));
  }
  PetscCall(VecDestroy(&grid->share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
