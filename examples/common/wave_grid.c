#include "wave_grid.h"
#include "../checks.h"

#if defined(PETSC_USE_COMPLEX)

enum {
  DEFAULT_POINTS = 101
};

/* By default the box reaches half the body's width beyond it. An axis of one point has it in the middle. */
static PetscErrorCode ReadGeometry(const Scatterer *body, WaveGrid *grid)
{
  PetscReal box[7], width = 0; /* here and below, with room to notice one number too many */
  PetscInt  size[4] = {DEFAULT_POINTS, DEFAULT_POINTS, 1};
  PetscInt  count   = 4;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(RequireValues((const char *[]){"-grid_points", "-grid_box", NULL}));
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

PetscErrorCode WaveGridCreate(Mat model, const Scatterer *body, WaveGrid *grid)
{
  PetscInt   count = PETSC_DECIDE;
  PetscInt   total, end;
  PetscReal *points;

  PetscFunctionBeginUser;
  PetscCall(ReadGeometry(body, grid));
  total = grid->size[0] * grid->size[1] * grid->size[2];
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &count, &total));
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscMalloc1(3 * count, &points));
  for (PetscInt i = 0; i < count; i++) Locate(grid, end - count + i, points + 3 * i);
  PetscCall(TotalWaveCreate(model, body, count, points, &grid->wave));
  PetscCall(PetscFree(points));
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
  PetscCall(VecDuplicate(grid->wave.share, &total));
  PetscCall(TotalWaveEvaluate(&grid->wave, x, kappa, direction, total));
  if (process == 0) file = fopen(path, "w");
  if (file) WriteHead(file, grid);
  PetscCall(WriteArray(file, "total_real", total, creal));
  PetscCall(WriteArray(file, "total_imag", total, cimag));
  PetscCall(WriteArray(file, "total_modulus", total, cabs));
  PetscCall(WriteArray(file, "inside", grid->wave.share, creal));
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

#endif
