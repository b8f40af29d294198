#include "observer.h"

#if defined(PETSC_USE_COMPLEX)

enum {
  DEFAULT_ANGLES = 24,
  MOST_ROWS      = 100000000, /* of all tables together */
  /* Of the CSV file. The wavenumber and the direction are left out if there is only one wave. */
  COLUMNS_OF_ONE = 5,
  COLUMNS        = 9
};

/* A scattered wave below this share of the incident one is rounding, and has no digits to keep. That happens in the
   plane of a hard screen. */
static const PetscReal FAINTEST = 1e-14;
/* The default, over the distance that the body reaches. */
static const PetscReal CLEAR_RADIUS = 2;

PetscScalar MixingWeight(PetscInt k, PetscInt count)
{
  return PetscExpScalar(PETSC_i * PETSC_PI * PetscSqr((PetscReal)k) / (PetscReal)count);
}

static PetscInt CountWaves(const Observer *observer)
{
  return observer->incidence->nwavenumbers * observer->incidence->ndirections;
}

/* Of the wave with this direction and the present wavenumber. */
static PetscInt WaveIndex(const Observer *observer, PetscInt direction)
{
  return observer->wavenumber * observer->incidence->ndirections + direction;
}

static PetscErrorCode ReadOptions(Observer *observer)
{
  const double waves = (double)observer->incidence->nwavenumbers * (double)observer->incidence->ndirections;
  PetscBool    is_image;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-radius", &observer->radius, NULL));
  PetscCheck(observer->radius > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-radius must be positive");
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-angles", &observer->nangles, NULL));
  PetscCheck(observer->nangles > 0 && waves * (double)observer->nangles <= MOST_ROWS, PETSC_COMM_WORLD,
             PETSC_ERR_USER_INPUT, "-angles must be positive, and all tables together may have at most %d rows",
             MOST_ROWS);
  PetscCall(PetscOptionsGetString(NULL, NULL, "-csv", observer->csv_path, PETSC_MAX_PATH_LEN, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", observer->surface_path, PETSC_MAX_PATH_LEN, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-grid", observer->grid_path, PETSC_MAX_PATH_LEN, NULL));
  PetscCall(PetscStrendswith(observer->grid_path, ".vti", &is_image));
  PetscCheck(!observer->grid_path[0] || is_image, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-grid writes image data, which ParaView knows by its ending: name the file as in -grid wave.vti");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ObserverCreate(Mat model, const Scatterer *body, const Incidence *incidence, Observer *observer)
{
  PetscMPIInt process;

  PetscFunctionBeginUser;
  *observer = (Observer){.incidence = incidence, .nangles = DEFAULT_ANGLES, .radius = CLEAR_RADIUS * body->farthest};
  PetscCall(ReadOptions(observer));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  observer->own = process == 0 ? observer->nangles : 0;
  for (Range range = NEAR; range < RANGES; range++) {
    PetscCall(PetscMalloc1(observer->own, &observer->place[range]));
    PetscCall(PetscCalloc1(CountWaves(observer) * observer->own + 1, &observer->value[range]));
  }
  for (PetscInt k = 0; k < observer->own; k++) {
    AroundAxis(k, observer->nangles, observer->place[FAR][k]);
    for (int d = 0; d < 3; d++) observer->place[NEAR][k][d] = observer->radius * observer->place[FAR][k][d];
  }
  if (body->closed && body->boundary != BOUNDARY_SOFT && observer->radius < CLEAR_RADIUS * body->farthest)
    PetscCall(TotalWaveCreate(model, body, observer->own, (const PetscReal *)observer->place[NEAR], &observer->circle));
  if (observer->grid_path[0]) PetscCall(WaveGridCreate(model, body, &observer->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ObserverSetSystem(Observer *observer, const WaveSystem *system, PetscInt wavenumber)
{
  LayerMaker *const make[RANGES] = {[NEAR] = MatGCACreatePotential, [FAR] = MatGCACreateFarField};

  PetscFunctionBeginUser;
  observer->wavenumber = wavenumber;
  for (Range range = NEAR; range < RANGES; range++) {
    PetscCall(WaveFieldDestroy(&observer->field[range]));
    PetscCall(WaveFieldCreate(system, system->formulation.scattered, make[range], observer->own,
                              (const PetscReal *)observer->place[range], &observer->field[range]));
  }
  if (observer->circle.share) PetscCall(TotalWaveSetSystem(&observer->circle, system));
  if (observer->grid_path[0]) PetscCall(TotalWaveSetSystem(&observer->grid.wave, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With several waves, wave.vti becomes wave_0.vti, wave_1.vti and so on, which ParaView opens as a series. */
static PetscErrorCode NumberPath(const Observer *observer, const char path[], PetscInt wave,
                                 char numbered[PETSC_MAX_PATH_LEN])
{
  const char *ending = strrchr(path, '.');

  if (CountWaves(observer) == 1) return PetscStrncpy(numbered, path, PETSC_MAX_PATH_LEN);
  if (!ending || strchr(ending, '/')) ending = path + strlen(path);
  const int stem = (int)(ending - path);

  PetscCheck(snprintf(numbered, PETSC_MAX_PATH_LEN, "%.*s_%d%s", stem, path, (int)wave, ending) < PETSC_MAX_PATH_LEN,
             PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The path is too long to take a number: %s", path);
  return PETSC_SUCCESS;
}

/* The layers give the scattered wave only outside. On the body and in it, that is the total less the incident wave. */
static PetscErrorCode RecordInBody(Observer *observer, PetscInt direction, Vec x)
{
  const PetscScalar  kappa = observer->incidence->wavenumber[observer->wavenumber];
  const PetscReal   *d     = observer->incidence->direction[direction];
  PetscScalar       *value = observer->value[NEAR] + WaveIndex(observer, direction) * observer->own;
  const PetscScalar *share, *wave;
  Vec                total;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(observer->circle.share, &total));
  PetscCall(TotalWaveEvaluate(&observer->circle, x, kappa, d, total));
  PetscCall(VecGetArrayRead(total, &wave));
  PetscCall(VecGetArrayRead(observer->circle.share, &share));
  for (PetscInt k = 0; k < observer->own; k++)
    if (share[k] != 0) value[k] = wave[k] - IncidentWave(kappa, d, observer->place[NEAR][k]);
  PetscCall(VecRestoreArrayRead(observer->circle.share, &share));
  PetscCall(VecRestoreArrayRead(total, &wave));
  PetscCall(VecDestroy(&total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ObserverRecord(Observer *observer, PetscInt direction, Vec x)
{
  const Incidence *incidence = observer->incidence;
  const PetscInt   wave      = WaveIndex(observer, direction);
  char             path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (Range range = NEAR; range < RANGES; range++)
    PetscCall(WaveFieldEvaluate(&observer->field[range], x, observer->value[range] + wave * observer->own));
  if (observer->circle.share) PetscCall(RecordInBody(observer, direction, x));
  if (observer->surface_path[0]) {
    PetscCall(NumberPath(observer, observer->surface_path, wave, path));
    PetscCall(WaveSystemWrite(observer->field[FAR].system, x, path));
  }
  if (observer->grid_path[0]) {
    PetscCall(NumberPath(observer, observer->grid_path, wave, path));
    PetscCall(WaveGridWrite(&observer->grid, x, incidence->wavenumber[observer->wavenumber],
                            incidence->direction[direction], path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root mean square over the directions of the 2-norm over this process's angles. */
static PetscReal MeanNorm(const Observer *observer, Range range)
{
  const PetscInt     ndirections = observer->incidence->ndirections;
  const PetscScalar *value       = observer->value[range] + WaveIndex(observer, 0) * observer->own;
  PetscReal          norm        = 0;

  for (PetscInt k = 0; k < ndirections * observer->own; k++) norm = hypot(norm, PetscAbsScalar(value[k]));
  return norm / PetscSqrtReal((PetscReal)ndirections);
}

PetscErrorCode ObserverMix(const Observer *observer, Vec x, Vec c, Digits *digits)
{
  const PetscBool faint = MeanNorm(observer, NEAR) < FAINTEST;
  PetscScalar    *weights;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(observer->own, &weights));
  PetscCall(VecZeroEntries(c));
  for (Range range = NEAR; range < RANGES; range++) {
    const PetscInt  shift = range == NEAR ? observer->nangles / 2 : 0; /* so that the ranges' errors do not cancel */
    const PetscReal norm  = faint ? 0 : MeanNorm(observer, range);

    for (PetscInt k = 0; k < observer->own; k++)
      weights[k] = norm > 0 ? MixingWeight(k + shift, observer->nangles) / norm : 0;
    PetscCall(WaveFieldAddResult(&observer->field[range], weights, x, c, digits));
  }
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row number `row` of all tables together. */
static void GetRow(const Observer *observer, PetscInt row, PetscReal column[COLUMNS])
{
  const Incidence *incidence = observer->incidence;
  const PetscInt   wave      = row / observer->nangles;

  *column++ = 360.0 * (PetscReal)(row % observer->nangles) / (PetscReal)observer->nangles;
  for (Range range = NEAR; range < RANGES; range++) {
    *column++ = PetscRealPart(observer->value[range][row]);
    *column++ = PetscImaginaryPart(observer->value[range][row]);
  }
  *column++ = PetscRealPart(incidence->wavenumber[wave / incidence->ndirections]);
  for (int d = 0; d < 3; d++) *column++ = incidence->direction[wave % incidence->ndirections][d];
}

static PetscErrorCode PrintTable(const Observer *observer, PetscInt wave)
{
  PetscReal c[COLUMNS];

  PetscFunctionBeginUser;
  GetRow(observer, wave * observer->nangles, c);
  if (CountWaves(observer) > 1)
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "%swave %" PetscInt_FMT ": wavenumber %.6g, direction %.6f,%.6f,%.6f\n",
                          wave ? "\n" : "", wave, c[5], c[6], c[7], c[8]));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "%7s %19s%-8g %27s\n", "degrees", "wave at the radius ", observer->radius,
                        "far field"));
  for (PetscInt k = 0; k < observer->nangles; k++) {
    GetRow(observer, wave * observer->nangles + k, c);
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "%7.5g %13.5e %+12.5ei %13.5e %+12.5ei\n", c[0], c[1], c[2], c[3], c[4]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteTables(const Observer *observer)
{
  const char *const headings[COLUMNS] = {"degrees",    "wave_real",   "wave_imag",   "far_real",   "far_imag",
                                         "wavenumber", "direction_x", "direction_y", "direction_z"};
  const PetscInt    ncols             = CountWaves(observer) > 1 ? COLUMNS : COLUMNS_OF_ONE;
  const PetscInt    nrows             = CountWaves(observer) * observer->own;
  PetscReal        *table;

  PetscFunctionBeginUser;
  PetscCall(
    PetscMalloc1((size_t)nrows * (size_t)ncols + COLUMNS, &table)); /* a row overwrites its forerunner's excess */
  for (PetscInt row = 0; row < nrows; row++) GetRow(observer, row, table + (size_t)row * (size_t)ncols);
  PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, observer->csv_path, nrows, ncols, headings, NULL, table));
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ObserverReport(const Observer *observer)
{
  const Incidence *incidence = observer->incidence;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < incidence->ndirections && observer->own; k++)
    PetscCall(PrintTable(observer, WaveIndex(observer, k)));
  if (observer->csv_path[0] && observer->wavenumber == incidence->nwavenumbers - 1) PetscCall(WriteTables(observer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ObserverDestroy(Observer *observer)
{
  PetscFunctionBeginUser;
  for (Range range = NEAR; range < RANGES; range++) {
    PetscCall(WaveFieldDestroy(&observer->field[range]));
    PetscCall(PetscFree(observer->place[range]));
    PetscCall(PetscFree(observer->value[range]));
  }
  PetscCall(TotalWaveDestroy(&observer->circle));
  PetscCall(TotalWaveDestroy(&observer->grid.wave));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
