/* requires: complex */
static const char help[] =
  "The wave that a sound-soft body scatters from the plane wave exp(i kappa d.x), in directions around the z axis.\n"
  "  -mat_gca_mesh FILE         the body's surface\n"
  "  -mat_gca_wavenumber KAPPA  by default pi\n"
  "  -direction X,Y,Z           d, by default along x\n"
  "  -radius R                  where the wave is shown, by default twice as far from the origin as the body reaches\n"
  "  -csv FILE                  writes the table\n"
  "  -output FILE.vtu           writes the total wave's normal derivative\n"
  "For example: gca-scatter -mat_gca_mesh part.stl -mat_gca_wavenumber 5 -csv wave.csv\n";

#include "checks.h"
#include "digits.h"

#define ANGLES 24

/* The error that the waves may have, relative to their root mean square over the angles. */
static const PetscReal goal = 1e-4;
/* The defaults for the matrix and for the solver, which meet the goal on most bodies. */
static const PetscReal tolerance        = 1e-5;
static const PetscReal solver_tolerance = 1e-6;

typedef struct {
  PetscScalar kappa, coupling;
  PetscReal   direction[3];
} Wave;

/* u + coupling du/dn */
static PetscErrorCode PlaneWave(const PetscReal x[3], const PetscReal n[3], PetscScalar value[], void *ctx)
{
  const Wave       *wave      = (const Wave *)ctx;
  const PetscReal  *d         = wave->direction;
  const PetscScalar ik        = PETSC_i * wave->kappa;
  const PetscReal   travelled = d[0] * x[0] + d[1] * x[1] + d[2] * x[2];
  const PetscReal   cosine    = d[0] * n[0] + d[1] * n[1] + d[2] * n[2];

  value[0] = PetscExpScalar(ik * travelled) * (1 + wave->coupling * ik * cosine);
  return PETSC_SUCCESS;
}

/* Reads the mesh, and finds whether it is closed, its size, and its greatest distance from the origin. */
static PetscErrorCode Survey(Mat A, PetscBool *closed, PetscReal *size, PetscReal *farthest)
{
  const PetscReal *x;
  PetscInt         count;
  IS               rim;

  PetscFunctionBeginUser;
  PetscCall(RefuseDiscontinuousLinears(A));
  PetscCall(MatGCASetSpaces(A, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1));
  PetscCall(MatSetUp(A));
  PetscCall(MatGCACreateRimIS(A, MAT_GCA_ROWS, &rim));
  PetscCall(ISGetSize(rim, &count));
  PetscCall(ISDestroy(&rim));
  *closed = count ? PETSC_FALSE : PETSC_TRUE;
  PetscCall(MatGCAGetMesh(A, NULL, &count, &x, NULL, NULL));
  *size = *farthest = 0;
  for (const PetscReal *v = x; v < x + 3 * count; v += 3) {
    *size     = PetscMax(*size, hypot(hypot(v[0] - x[0], v[1] - x[1]), v[2] - x[2]));
    *farthest = PetscMax(*farthest, hypot(hypot(v[0], v[1]), v[2]));
  }
  PetscCall(MatGCASetSpaces(A, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scattered wave is minus the single layer potential of the flux. Far away it tends to exp(i kappa r) / r times the
   far field. */
typedef struct {
  PetscReal   radius;
  PetscScalar near[ANGLES]; /* on process 0 */
  PetscScalar far[ANGLES];
} Fields;

static PetscReal Angle(int k)
{
  return 2 * PETSC_PI * k / ANGLES;
}

/* One mixture of all the values stands for them, since each of its own would need a solve. These weights favour no
   pattern over the angles. */
static PetscScalar MixingWeight(int k)
{
  return PetscExpScalar(PETSC_i * PETSC_PI * k * k / ANGLES);
}

/* Sets the mixture such that mixture^T flux mixes the far field, relative to its norm. */
static PetscErrorCode FindFarField(Mat A, Vec flux, Fields *fields, Vec mixture)
{
  PetscReal   norm = 0;
  PetscScalar kappa;
  Vec         phases;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetWavenumber(A, &kappa));
  PetscCall(VecDuplicate(flux, &phases));
  PetscCall(VecZeroEntries(mixture));
  for (int k = 0; k < ANGLES; k++) {
    Wave incoming = {kappa, 0, {-cos(Angle(k)), -sin(Angle(k)), 0}};

    PetscCall(MatGCAIntegrate(A, MAT_GCA_COLS, PlaneWave, &incoming, phases));
    PetscCall(VecScale(phases, -1 / (4 * PETSC_PI)));
    PetscCall(VecTDot(phases, flux, &fields->far[k]));
    PetscCall(VecAXPY(mixture, MixingWeight(k), phases));
    norm = hypot(norm, PetscAbsScalar(fields->far[k]));
  }
  if (norm > 0) PetscCall(VecScale(mixture, 1 / norm));
  PetscCall(VecDestroy(&phases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the same for the near field to the mixture, and the potential's own share to the digits. */
static PetscErrorCode FindNearField(Mat A, Vec flux, Fields *fields, Vec mixture, Digits *digits)
{
  PetscReal    points[ANGLES][3], norm;
  PetscScalar *value;
  PetscMPIInt  process;
  Mat          S;
  Vec          values;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  const int count = process == 0 ? ANGLES : 0;

  for (int k = 0; k < ANGLES; k++) {
    points[k][0] = fields->radius * cos(Angle(k));
    points[k][1] = fields->radius * sin(Angle(k));
    points[k][2] = 0;
  }
  PetscCall(MatGCACreatePotential(A, MAT_GCA_POTENTIAL_SINGLE, count, (const PetscReal *)points, &S));
  PetscCall(MatCreateVecs(S, NULL, &values));
  PetscCall(MatMult(S, flux, values));
  PetscCall(VecNorm(values, NORM_2, &norm));
  PetscCall(VecGetArray(values, &value));
  for (int k = 0; k < count; k++) {
    fields->near[k] = -value[k];
    value[k]        = norm > 0 ? MixingWeight(k + ANGLES / 2) / norm : 0;
  }
  PetscCall(VecRestoreArray(values, &value));
  PetscCall(MatMultTransposeAdd(S, values, mixture, mixture));
  PetscCall(DigitsAddCompression(digits, S, 1, &values, &flux, (PetscReal[]){1}));
  PetscCall(VecDestroy(&values));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Mat A, Vec flux, const Fields *fields)
{
  const char *const headings[] = {"degrees", "wave_real", "wave_imag", "far_real", "far_imag"};
  PetscReal         table[ANGLES][5];
  char              path[PETSC_MAX_PATH_LEN];
  PetscBool         given;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7s %19s%-8g %27s\n", "degrees", "wave at the radius ", fields->radius,
                        "far field"));
  for (int k = 0; k < ANGLES; k++) {
    table[k][0] = 360.0 * k / ANGLES;
    table[k][1] = PetscRealPart(fields->near[k]);
    table[k][2] = PetscImaginaryPart(fields->near[k]);
    table[k][3] = PetscRealPart(fields->far[k]);
    table[k][4] = PetscImaginaryPart(fields->far[k]);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7.0f %13.5e %+12.5ei %13.5e %+12.5ei\n", table[k][0], table[k][1],
                          table[k][2], table[k][3], table[k][4]));
  }
  PetscCall(PetscOptionsGetString(NULL, NULL, "-csv", path, sizeof(path), &given));
  if (given) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, path, ANGLES, 5, headings, NULL, (const PetscReal *)table));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", path, sizeof(path), &given));
  if (given) PetscCall(MatGCAWriteVTU(A, path, 1, (const char *[]){"flux"}, &flux, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The total wave's flux q solves V q = u and (K' + M / 2) q = du/dn for the incident wave u. Each equation fails where
   the inside resonates; their combination never does. An open surface has only the first. */
static PetscErrorCode BuildOperator(Mat A, PetscScalar coupling)
{
  PetscBool built;
  Mat       K;

  PetscFunctionBeginUser;
  PetscCall(MatAssembled(A, &built));
  PetscCall(Assemble(A));
  if (built || coupling == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &K));
  PetscCall(MatSetOptionsPrefix(K, "k_"));
  PetscCall(MatGCASetOperator(K, MAT_GCA_OPERATOR_ADJOINT));
  PetscCall(MatGCASetMass(K, 0.5));
  PetscCall(Assemble(K));
  PetscCall(MatAXPY(A, coupling, K, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat A, Wave *wave, Systems *system, Fields *fields)
{
  Systems   adjoint;
  Digits    digits;
  KSP       ksp;
  PetscBool again;

  PetscFunctionBeginUser;
  PetscCall(MatGCAIntegrate(A, MAT_GCA_ROWS, PlaneWave, wave, system->b[0]));
  PetscCall(SystemsCreate(A, 1, &adjoint));
  PetscCall(CreateSolver(KSPGMRES, solver_tolerance, MOST_ITERATIONS, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(DigitsStart(A, ksp, goal, &digits));
  do {
    PetscCall(BuildOperator(A, wave->coupling));
    PetscCall(SolveSystems(ksp, PETSC_FALSE, system));
    PetscCall(FindFarField(A, system->x[0], fields, adjoint.b[0]));
    PetscCall(FindNearField(A, system->x[0], fields, adjoint.b[0], &digits));
    PetscCall(DigitsAddFunctionals(&digits, ksp, system, &adjoint, (PetscReal[]){1}));
    PetscCall(DigitsReview(&digits, A, ksp, &again));
  } while (again);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SystemsDestroy(&adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  Wave      wave     = {PETSC_PI, 0, {1, 0, 0}};
  Fields    fields   = {0};
  PetscReal size     = 0;
  PetscReal farthest = 0;
  PetscReal length;
  PetscInt  count  = 3;
  PetscBool closed = PETSC_FALSE;
  PetscBool given;
  Mat       A;
  Systems   system;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-direction", wave.direction, &count, &given));
  length = hypot(hypot(wave.direction[0], wave.direction[1]), wave.direction[2]);
  PetscCheck((!given || count == 3) && length > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-direction takes three numbers, not all zero, as in -direction 0,0,1");
  for (int d = 0; d < 3; d++) wave.direction[d] /= length;
  PetscCall(CheckOutput("-csv"));
  PetscCall(CheckOutput("-output"));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatSetType(A, MATGCA));
  PetscCall(MatGCASetTolerance(A, tolerance));
  PetscCall(MatGCASetWavenumber(A, wave.kappa));
  PetscCall(SetEquationAndOptions(A, MAT_GCA_KERNEL_HELMHOLTZ, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(MatGCAGetWavenumber(A, &wave.kappa));
  PetscCall(Survey(A, &closed, &size, &farthest));
  fields.radius = 2 * farthest;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-radius", &fields.radius, NULL));
  PetscCheck(fields.radius > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-radius must be positive");
  if (closed) wave.coupling = PETSC_i / PetscMax(PetscAbsScalar(wave.kappa), 1 / size);
  PetscCall(MatSetUp(A));
  PetscCall(SystemsCreate(A, 1, &system));
  PetscCall(Solve(A, &wave, &system, &fields));
  PetscCall(Report(A, system.x[0], &fields));

  PetscCall(SystemsDestroy(&system));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Run);
}
