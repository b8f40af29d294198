/* The accuracy promise, unscaled and scaled, against integrals that the independent reference computes.
   -cells N takes larger meshes and leaves, -seed S other meshes, and -report prints each error over its rtol. */
#include "check.h"
#include "compress/compress.h"
#include "support/galerkin.h"
#include "support/hard_meshes.h"

typedef struct {
  PetscInt  cells, seed;
  PetscBool large, report, every_method;
} Study;

static PetscErrorCode StudyFromOptions(PetscInt cells, Study *study)
{
  *study = (Study){.cells = cells, .seed = 1};
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &study->cells, &study->large));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &study->seed, NULL));
  return PetscOptionsGetBool(NULL, NULL, "-report", &study->report, NULL);
}

/* Of diag(left) a diag(right), by power iteration. */
static PetscErrorCode SpectralNorm(PetscInt rows, PetscInt cols, const PetscScalar a[], const PetscReal left[],
                                   const PetscReal right[], PetscReal *norm)
{
  PetscScalar *x, *next;
  uint64_t     seed = 11;

  PetscCall(PetscMalloc2(cols, &x, cols, &next));
  for (PetscInt j = 0; j < cols; j++) x[j] = CheckRandom(&seed) - 0.4;
  for (int step = 0; step < 16; step++) {
    PetscReal square = 0;

    for (PetscInt j = 0; j < cols; j++) {
      x[j] *= right ? right[j] : 1;
      next[j] = 0;
    }
    for (PetscInt i = 0; i < rows; i++) {
      const PetscScalar *row = a + (size_t)i * cols;
      PetscScalar        y   = 0;

      for (PetscInt j = 0; j < cols; j++) y += row[j] * x[j];
      for (PetscInt j = 0; j < cols; j++) next[j] += PetscConj(row[j]) * (left ? left[i] * left[i] * y : y);
    }
    for (PetscInt j = 0; j < cols && right; j++) next[j] *= right[j];
    for (PetscInt j = 0; j < cols; j++) square += PetscRealPart(next[j] * PetscConj(next[j]));
    for (PetscInt j = 0; j < cols; j++) x[j] = square > 0 ? next[j] / PetscSqrtReal(square) : next[j];
    *norm = PetscSqrtReal(PetscSqrtReal(square));
  }
  return PetscFree2(x, next);
}

/* To a unit diagonal for V and W, and by the square roots of the supports' areas for K and its adjoint. */
static void Scaling(const GCAMesh *mesh, const ReferenceMatrix *exact, PetscBool p1, PetscInt size, PetscReal scale[])
{
  const PetscBool by_area = (PetscBool)(exact->kind == 'K' || exact->kind == 'A');

  for (PetscInt i = 0; i < size; i++) scale[i] = by_area ? 0 : PetscAbsScalar(exact->values[(size_t)i * size + i]);
  for (PetscInt c = 0; c < mesh->ncells && by_area; c++)
    for (int k = 0; k < (p1 ? 3 : 1); k++) scale[p1 ? mesh->cell[3 * c + k] : c] += GCAMeshCellMeasure(mesh, c);
  for (PetscInt i = 0; i < size; i++) scale[i] = 1 / PetscSqrtReal(scale[i]);
}

/* The compressed operator less the exact one, row-major. */
static PetscErrorCode CompressionError(const Study *study, const GCASource *source, const ReferenceMatrix *exact,
                                       GCACompressSettings settings, PetscScalar error[], GCAOperatorInfo *info)
{
  GCACompressReport report;
  GCAOperator      *op;
  PetscLayout       layout[2];
  PetscScalar      *identity;

  if (study->cells) settings.leaf_size = PetscMax(3, study->cells / 24);
  PetscCall(GCACompress(PETSC_COMM_SELF, source, &settings, &op, &report));
  for (int side = 0; side < 2; side++)
    PetscCall(
      PetscLayoutCreateFromSizes(PETSC_COMM_SELF, PETSC_DECIDE, side ? exact->cols : exact->rows, 1, &layout[side]));
  PetscCall(GCAOperatorSetLayouts(op, layout[GCA_ROWS], layout[GCA_COLS]));
  PetscCall(PetscCalloc1((size_t)exact->rows * exact->rows, &identity));
  for (PetscInt i = 0; i < exact->rows; i++) identity[(size_t)i * exact->rows + i] = 1;
  PetscCall(GCAOperatorApply(op, GCA_APPLY_TRANSPOSE, exact->rows, identity, exact->rows, error, exact->cols));
  for (size_t k = 0; k < (size_t)exact->rows * exact->cols; k++) error[k] -= exact->values[k];
  PetscCall(GCAOperatorGetInfo(op, info));
  for (int side = 0; side < 2; side++) PetscCall(PetscLayoutDestroy(&layout[side]));
  PetscCall(PetscFree(identity));
  return GCAOperatorDestroy(&op);
}

static const struct {
  GCAMethod method;
  int       digits;
} runs[] = {{GCA_METHOD_H2, 3}, {GCA_METHOD_H2, 5},     {GCA_METHOD_H2, 7},
            {GCA_METHOD_H2, 9}, {GCA_METHOD_HYBRID, 5}, {GCA_METHOD_ACA, 7}};

/* Adds to misses the number of runs, of at most the tightest digits, in which the promise fails. */
static PetscErrorCode CheckOperator(const Study *study, const char name[], GCAMesh *mesh, const ReferenceKernel *kernel,
                                    const ReferenceMatrix *exact, int tightest, int *misses)
{
  const GCAProblem problem = GalerkinProblem(kernel, exact->kind, exact->p1_rows, exact->p1_cols);
  const PetscInt   m = exact->rows, n = exact->cols;
  GCASource       *source;
  PetscScalar     *error;
  PetscReal       *left, *right, norm[2];

  PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
  PetscCall(PetscMalloc3((size_t)m * n, &error, m, &left, n, &right));
  Scaling(mesh, exact, exact->p1_rows, m, left);
  Scaling(mesh, exact, exact->p1_cols, n, right);
  for (int scaled = 0; scaled < 2; scaled++)
    PetscCall(SpectralNorm(m, n, exact->values, scaled ? left : NULL, scaled ? right : NULL, &norm[scaled]));
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(runs); r++) {
    const PetscReal     rtol     = PetscPowRealInt(0.1, runs[r].digits);
    GCACompressSettings settings = GCACompressDefaults();
    GCAOperatorInfo     info;
    PetscReal           size[2];

    if (runs[r].digits > tightest || (runs[r].method != GCA_METHOD_H2 && !study->every_method)) continue;
    settings.rtol   = rtol;
    settings.method = runs[r].method;
    CheckRow("%s, %s, %c, method %d, rtol %g", name, kernel->name, exact->kind, (int)settings.method, (double)rtol);
    PetscCall(CompressionError(study, source, exact, settings, error, &info));
    for (int scaled = 0; scaled < 2; scaled++)
      PetscCall(SpectralNorm(m, n, error, scaled ? left : NULL, scaled ? right : NULL, &size[scaled]));
    const PetscBool kept = (PetscBool)(size[0] <= rtol * norm[0] && size[1] <= rtol * norm[1]);

    *misses += !kept;
    Check(info.far_blocks > 0 || exact->p1_rows || exact->p1_cols);
    if (kept && !study->report) continue;
    PetscCall(PetscPrintf(PETSC_COMM_SELF,
                          "%-8s %4d cells %-10s %c p%d x p%d method %d rtol %.0e: error / rtol %.3f, scaled %.3f; %.0f "
                          "far blocks, %.0f kB%s\n",
                          name, (int)mesh->ncells, kernel->name, exact->kind, (int)exact->p1_rows, (int)exact->p1_cols,
                          (int)settings.method, rtol, size[0] / (rtol * norm[0]), size[1] / (rtol * norm[1]),
                          info.far_blocks, info.bytes / 1024, kept ? "" : " MISSED"));
  }
  PetscCall(PetscFree3(error, left, right));
  return GCASourceDestroy(&source);
}

static PetscErrorCode CheckMesh(const Study *study, HardMesh kind, const ReferenceKernel *kernel, int count,
                                ReferenceMatrix exact[], int tightest, int *misses)
{
  GCAMesh *mesh;

  PetscCall(HardMeshCreate(kind, study->cells, (uint64_t)study->seed * HARD_MESHES + kind, &mesh));
  /* On well-shaped cells the reference is far more exact than it is asked to be. */
  PetscCall(ReferenceAssemble(mesh, kernel, PetscPowRealInt(0.1, tightest + (kind != HARD_BAR)), count, exact));
  for (int k = 0; k < count; k++) {
    PetscCall(CheckOperator(study, HardMeshNames[kind], mesh, kernel, &exact[k], tightest, misses));
    PetscCall(PetscFree(exact[k].values));
  }
  return GCAMeshDestroy(&mesh);
}

static PetscErrorCode LaplaceOnHardMeshes(void)
{
  Study study;
  int   misses = 0;

  PetscCall(StudyFromOptions(72, &study));
  study.every_method = PETSC_TRUE;
  for (int kind = HARD_GRADED; kind < HARD_MESHES; kind++) {
    ReferenceMatrix exact[] = {{.kind = 'V'}, {.kind = 'K'}, {.kind = 'K', .p1_cols = PETSC_TRUE}};

    PetscCall(CheckMesh(&study, (HardMesh)kind, &GalerkinKernels[0], 3, exact, 9, &misses));
  }
  Check(misses == 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode EveryKernelAndOperator(void)
{
  Study study;
  int   misses = 0;

  PetscCall(StudyFromOptions(64, &study));
  for (int k = 0; k < GalerkinKernelCount; k++) {
    ReferenceKernel kernel  = GalerkinKernels[k];
    ReferenceMatrix exact[] = {{.kind = 'V'},
                               {.kind = 'V', .p1_rows = PETSC_TRUE, .p1_cols = PETSC_TRUE},
                               {.kind = 'K', .p1_cols = PETSC_TRUE},
                               {.kind = 'A', .p1_rows = PETSC_TRUE},
                               {.kind = 'W', .p1_rows = PETSC_TRUE, .p1_cols = PETSC_TRUE}};
    ReferenceMatrix forms[13];

    kernel.wavenumber /= 3; /* for six cells a wavelength */
    PetscCall(CheckMesh(&study, HARD_BAR, &kernel, GalerkinListForms(&kernel, forms) > 4 ? 5 : 2, exact,
                        study.large ? 9 : 7, &misses));
  }
  Check(misses == 0);
  return PETSC_SUCCESS;
}

#if defined(PETSC_USE_COMPLEX)
/* The bar is 29 units long. */
static PetscErrorCode TenWavelengths(void)
{
  const ReferenceKernel kernel  = {.name = "helmholtz", .wavenumber = 2.2};
  ReferenceMatrix       exact[] = {
          {.kind = 'V'}, {.kind = 'K', .p1_cols = PETSC_TRUE}, {.kind = 'W', .p1_rows = PETSC_TRUE, .p1_cols = PETSC_TRUE}};
  Study study;
  int   misses = 0;

  PetscCall(StudyFromOptions(236, &study));
  PetscCall(CheckMesh(&study, HARD_BAR, &kernel, 3, exact, 3, &misses));
  Check(misses == 0);
  return PETSC_SUCCESS;
}
#endif

/* An open tube whose wall zigzags and wobbles, so that clusters fill their boxes, and their far fields come close on
   all sides. */
static PetscErrorCode CreateBellows(GCAMesh **mesh)
{
  enum {
    AROUND = 14,
    RINGS  = 56
  };
  static const PetscReal radius[]  = {0.1, 0.2, 0.3, 0.3, 0.2, 0.1};
  static const PetscReal advance[] = {0.08, 0, 0, 0.06, 0, 0};
  PetscReal              x[RINGS][AROUND][3];
  PetscInt               cells[RINGS - 1][AROUND][6];
  PetscReal              z = 0;

  for (int r = 0; r < RINGS; r++) {
    z += advance[r % 6];
    for (int k = 0; k < AROUND; k++) {
      const PetscReal angle = 2 * PETSC_PI * (k + 0.5 * r) / AROUND;
      const PetscInt  a = r * AROUND + k, b = r * AROUND + (k + 1) % AROUND;
      const PetscInt  quad[6] = {a, b, a + AROUND, b, b + AROUND, a + AROUND};

      x[r][k][0] = radius[r % 6] * PetscCosReal(angle) + 0.15 * PetscSinReal(9 * z);
      x[r][k][1] = radius[r % 6] * PetscSinReal(angle) + 0.15 * PetscCosReal(7 * z);
      x[r][k][2] = z;
      if (r + 1 < RINGS) PetscCall(PetscArraycpy(cells[r][k], quad, 6));
    }
  }
  return GCAMeshCreateFromArrays(3, RINGS * AROUND, &x[0][0][0], 2 * (RINGS - 1) * AROUND, &cells[0][0][0], mesh);
}

/* Ranks above 100 need a mesh beyond the reference's reach. So this checks the compression alone, against the library's
   tight entries. */
static PetscErrorCode DoubleLayerAmongFolds(void)
{
  const GCAProblem problem = GalerkinProblem(&GalerkinKernels[0], 'K', PETSC_FALSE, PETSC_TRUE);
  ReferenceMatrix  exact   = {.kind = 'K', .p1_cols = PETSC_TRUE};
  GCAArena         arena   = {0};
  GCAMesh         *mesh;
  GCASource       *source;
  PetscInt        *all;
  Study            study;
  int              misses = 0;

  PetscCall(StudyFromOptions(0, &study));
  study.cells = 0; /* for the default leaves */
  PetscCall(CreateBellows(&mesh));
  PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
  exact.rows = mesh->ncells;
  exact.cols = mesh->nvertices;
  PetscCall(PetscMalloc2((size_t)exact.rows * exact.cols, &exact.values, exact.rows, &all));
  for (PetscInt i = 0; i < exact.rows; i++) all[i] = i;
  PetscCall(source->fill_block(
    source, &(GCABlockRequest){exact.rows, exact.cols, all, all, 1e-8, .values = exact.values, .ld = exact.cols},
    &arena));
  PetscCall(CheckOperator(&study, "bellows", mesh, &GalerkinKernels[0], &exact, 7, &misses));
  Check(misses == 0);
  PetscCall(PetscFree2(exact.values, all));
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(GCASourceDestroy(&source));
  return GCAMeshDestroy(&mesh);
}

static const CheckCase cases[] = {
  {"Laplace's operators on hard meshes", LaplaceOnHardMeshes},
  {"every kernel and operator", EveryKernelAndOperator},
#if defined(PETSC_USE_COMPLEX)
  {"ten wavelengths", TenWavelengths},
#endif
  {"the double layer among folds", DoubleLayerAmongFolds},
};
CHECK_MAIN(cases)
