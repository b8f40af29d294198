static const char help[] =
  "Finds eigenvalues of A x = lambda M x, for a boundary element operator A and its mass matrix M, "
  "beside the exact ones for the sphere.\n"
  "It looks for the largest in magnitude, and of the hypersingular operator for the smallest.\n"
  "  -mat_gca_mesh FILE         the mesh; all other -mat_gca options choose the operator\n"
  "  -mat_gca_operator double   the plasmon modes of a particle, with the permittivity at which each resonates\n"
  "  -eps_nev 16                how many; SLEPc's other options apply too\n"
  "  -eps_target 0.14           those nearest to a value, by shift and invert\n"
  "  -eps_interval 0.1,0.4      all in an interval, if A is Hermitian\n"
  "  -steklov                   the smallest of the body's Dirichlet-to-Neumann map; with -exterior, of its outside's\n"
  "  -svd                       the largest singular values of A instead, or with -svd_smallest the smallest; "
  "-svd_nsv says how many\n"
  "  -csv FILE.csv              write the table\n"
  "  -output FILE.vtu           write the eigenvectors, or the right singular vectors, for ParaView\n"
  "Example: gca-eigen -mat_gca_shape cube -mat_gca_operator double -eps_nev 7 -output modes.vtu\n";

#include "checks.h"
#include "digits.h"
#include "eigen_solver.h"
#include "singular_values.h"
#include "sphere_modes.h"

/* The relative error that compression may leave in a value. */
static const PetscReal goal = 1e-4;
/* K's eigenvalue -1/2 belongs to a charged conductor, not to a plasmon. Up to here a computed value counts as that. */
static const PetscReal conductor_eigenvalue = -0.499;

typedef struct {
  PetscReal real, imaginary, residual;
  PetscReal degree, exact, permittivity; /* NaN where there is none */
} Row;

typedef struct {
  PetscInt   count;
  Row       *row;
  Vec       *vector;
  Vec       *left;   /* a change E of the matrix moves the value by left^T E vector / square */
  PetscReal *square; /* of an eigenvector, its square integral; of a singular vector, 1 */
} Modes;

static PetscErrorCode AllocateModes(Mat A, PetscInt count, Modes *modes)
{
  PetscFunctionBeginUser;
  modes->count = count;
  PetscCall(PetscMalloc4(count, &modes->row, count, &modes->vector, count, &modes->left, count, &modes->square));
  for (PetscInt i = 0; i < count; i++) {
    modes->row[i]    = (Row){0, 0, 0, NAN, NAN, NAN};
    modes->square[i] = 1;
    PetscCall(MatCreateVecs(A, &modes->vector[i], &modes->left[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyModes(Modes *modes)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < modes->count; i++) {
    PetscCall(VecDestroy(&modes->vector[i]));
    PetscCall(VecDestroy(&modes->left[i]));
  }
  PetscCall(PetscFree4(modes->row, modes->vector, modes->left, modes->square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsDoubleLayer(MatGCAOperator op)
{
  return op == MAT_GCA_OPERATOR_DOUBLE || op == MAT_GCA_OPERATOR_ADJOINT;
}

/* Adds the exact eigenvalue of each mode that can be identified, and the permittivity, relative to the surroundings',
   at which a mode of K is a plasmon. */
static PetscErrorCode Interpret(const Pencil *pencil, MatGCADomain domain, Modes *modes)
{
  const Mat    A        = pencil->A;
  Spectrum     spectrum = {.steklov = pencil->steklov, .domain = domain};
  MatGCAKernel kernel;
  PetscScalar  mass;
  PetscReal   *lambda;
  PetscInt    *degree;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetKernel(A, &kernel));
  if (strcmp(kernel, MAT_GCA_KERNEL_LAPLACE) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGCAGetMeshShape(A, &spectrum.shape, NULL));
  PetscCall(MatGCAGetOperator(A, &spectrum.op));
  PetscCall(MatGCAGetMass(A, &mass));
  PetscCall(PetscMalloc2(modes->count, &lambda, modes->count, &degree));
  for (PetscInt i = 0; i < modes->count; i++) lambda[i] = modes->row[i].real - PetscRealPart(mass);
  PetscCall(IdentifyModes(A, pencil->M, &spectrum, modes->count, lambda, modes->vector, modes->square, degree));
  for (PetscInt i = 0; i < modes->count; i++) {
    Row *row = &modes->row[i];

    if (degree[i] >= 0) {
      row->degree = (PetscReal)degree[i];
      row->exact  = ExactEigenvalue(&spectrum, degree[i]) + PetscRealPart(mass);
    }
    if (IsDoubleLayer(spectrum.op) && lambda[i] > conductor_eigenvalue)
      row->permittivity = (2 * lambda[i] - 1) / (2 * lambda[i] + 1);
  }
  PetscCall(PetscFree2(lambda, degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the mode lies in the attached null space, so that its value is 0 at any tolerance. */
static PetscErrorCode IsNullMode(Mat A, Vec mode, PetscBool *is)
{
  const PetscReal negligible = 1e-3; /* of the mode: above the eigensolver's error, far below a true part */
  PetscReal       whole, rest;
  Vec             copy;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(mode, &copy));
  PetscCall(VecCopy(mode, copy));
  PetscCall(RemoveNullSpace(A, copy));
  PetscCall(VecNorm(mode, NORM_2, &whole));
  PetscCall(VecNorm(copy, NORM_2, &rest));
  PetscCall(VecDestroy(&copy));
  *is = rest < negligible * whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A value's error is measured against itself. An eigenvalue counts as no smaller than the mass factor, or than the 1/2
   that goes with K, since these operators have eigenvalues that are 0. */
static PetscErrorCode AddCompression(Digits *digits, Mat A, PetscBool svd, const Modes *modes)
{
  MatGCAOperator op;
  PetscScalar    mass;
  PetscReal     *size;
  PetscBool      is_null = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetOperator(A, &op));
  PetscCall(MatGCAGetMass(A, &mass));
  const PetscReal jump  = IsDoubleLayer(op) ? 0.5 : 0;
  const PetscReal least = svd ? 0 : PetscMax(PetscAbsScalar(mass), jump);

  PetscCall(PetscMalloc1(modes->count, &size));
  for (PetscInt i = 0; i < modes->count; i++) {
    PetscCall(IsNullMode(A, modes->vector[i], &is_null));
    if (is_null) PetscCall(VecZeroEntries(modes->left[i]));
    size[i] = modes->square[i] * PetscMax(hypot(modes->row[i].real, modes->row[i].imaginary), least);
  }
  PetscCall(DigitsAddCompression(digits, A, modes->count, modes->left, modes->vector, size));
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W is NULL, unless A is a Dirichlet-to-Neumann map. */
static PetscErrorCode SolveEigenproblem(Mat A, Mat W, MatGCADomain domain, Modes *modes)
{
  Pencil      pencil;
  EPS         eps;
  Vec         imaginary;
  PetscInt    first, end;
  PetscScalar target;
  MatGCASpace rows, cols;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetSpaces(A, &rows, &cols));
  PetscCheck(rows == cols, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Eigenvalues need the same space for rows and columns. -svd takes any");
  PetscCall(CreatePencil(A, W, &pencil));
  PetscCall(FindModes(&pencil, &eps, &first, &end));
  PetscCall(AllocateModes(A, end - first, modes));
  PetscCall(MatCreateVecs(A, &imaginary, NULL));
  PetscCall(EPSGetTarget(eps, &target));
  for (PetscInt i = 0; i < modes->count; i++) {
    PetscScalar kr, ki;
    PetscReal   norm;

    PetscCall(EPSGetEigenpair(eps, first + i, &kr, &ki, modes->vector[i], imaginary));
    /* A real build gives a conjugate pair as the real and the imaginary part of one vector. */
    if (PetscRealPart(ki) < 0) PetscCall(VecCopy(imaginary, modes->vector[i]));
    modes->row[i].real      = PetscRealPart(kr);
    modes->row[i].imaginary = PetscImaginaryPart(kr) + PetscRealPart(ki);
    /* |A x - lambda M x| / |lambda M x|, with the target, or the size of the smallest eigenvalues, in place of a
       smaller lambda. */
    PetscCall(EPSComputeError(eps, first + i, EPS_ERROR_ABSOLUTE, &modes->row[i].residual));
    PetscCall(MatMult(pencil.M, modes->vector[i], imaginary));
    PetscCall(VecNorm(imaginary, NORM_2, &norm));
    PetscCall(VecDotRealPart(imaginary, modes->vector[i], &modes->square[i]));
    /* That is the left eigenvector if A is Hermitian, and otherwise stands in for it. */
    PetscCall(VecCopy(modes->vector[i], modes->left[i]));
    PetscCall(VecConjugate(modes->left[i]));
    const PetscReal magnitude = hypot(modes->row[i].real, modes->row[i].imaginary);
    const PetscReal least     = PetscMax(PetscAbsScalar(target), pencil.small);

    modes->row[i].residual /= norm * PetscMax(magnitude, least);
  }
  PetscCall(Interpret(&pencil, domain, modes));
  PetscCall(VecDestroy(&imaginary));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&pencil.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSingularValues(Mat A, Modes *modes)
{
  SingularSearch search;

  PetscFunctionBeginUser;
  PetscCall(FindSingularValues(A, &search));
  PetscCall(AllocateModes(A, search.wanted, modes));
  for (PetscInt i = 0; i < search.wanted; i++) {
    PetscCall(
      GetSingularTriplet(&search, i, &modes->row[i].real, modes->left[i], modes->vector[i], &modes->row[i].residual));
    PetscCall(VecConjugate(modes->left[i]));
  }
  PetscCall(DestroySingularSearch(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves out the columns that are empty. */
static PetscErrorCode Report(const Modes *modes, const char value_heading[], const char csv[])
{
  enum {
    IMAGINARY = 1,
    COLUMNS   = sizeof(Row) / sizeof(PetscReal)
  };
  const char *const headings[COLUMNS] = {value_heading, "imaginary", "residual", "degree", "exact", "permittivity"};
  const int         digits[COLUMNS]   = {9, 6, 2, 6, 9, 6};
  const PetscReal  *table             = (const PetscReal *)modes->row;
  PetscBool         shown[COLUMNS]    = {PETSC_TRUE, PETSC_FALSE, PETSC_TRUE};

  PetscFunctionBeginUser;
  for (PetscInt e = 0; e < modes->count * COLUMNS; e++) {
    const PetscInt column = e % COLUMNS;

    if (!isnan(table[e]) && (column != IMAGINARY || table[e] != 0)) shown[column] = PETSC_TRUE;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mode"));
  for (int c = 0; c < COLUMNS; c++)
    if (shown[c]) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %15s", headings[c]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  for (PetscInt i = 0; i < modes->count; i++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%4" PetscInt_FMT, i));
    for (int c = 0; c < COLUMNS; c++) {
      const PetscReal value    = table[i * COLUMNS + c];
      char            text[32] = "-";

      if (!isnan(value)) (void)snprintf(text, sizeof(text), "%.*g", digits[c], value);
      if (shown[c]) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %15s", text));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  if (!modes->count) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The interval holds no eigenvalue.\n"));
  if (csv[0]) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, csv, modes->count, COLUMNS, headings, NULL, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix that the options describe. For Steklov's problem it is W, which the map then shares. */
static PetscErrorCode CreateMatrix(PetscBool steklov, Mat *A)
{
  MatGCAOperator op;
  PetscScalar    mass;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetType(*A, MATGCA));
  if (steklov) PetscCall(MatGCASetOperator(*A, MAT_GCA_OPERATOR_HYPERSINGULAR));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(RefuseSides(*A));
  PetscCall(MatGCAGetOperator(*A, &op));
  PetscCall(MatGCAGetMass(*A, &mass));
  PetscCheck(!steklov || (op == MAT_GCA_OPERATOR_HYPERSINGULAR && mass == 0), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-steklov uses all four operators. Choose no operator or mass");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eigen(void)
{
  char      csv[PETSC_MAX_PATH_LEN]    = "";
  char      output[PETSC_MAX_PATH_LEN] = "";
  char      name[32];
  PetscBool svd      = PETSC_FALSE;
  PetscBool steklov  = PETSC_FALSE;
  PetscBool exterior = PETSC_FALSE;
  PetscBool write_csv, write_vtu, again;
  Modes     modes;
  Digits    digits;
  Mat       A;
  Mat       S = NULL;

  PetscFunctionBeginUser;
  PetscCall(SlepcInitializeNoArguments());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Eigenvalues", NULL);
  PetscCall(PetscOptionsBool("-svd", "Find singular values instead", NULL, svd, &svd, NULL));
  PetscCall(PetscOptionsBool("-steklov", "Take the Dirichlet-to-Neumann map", NULL, steklov, &steklov, NULL));
  PetscCall(PetscOptionsBool("-exterior", "Take that of the body's outside", NULL, exterior, &exterior, NULL));
  PetscCall(PetscOptionsString("-csv", "A file for the table", NULL, csv, csv, sizeof(csv), &write_csv));
  PetscCall(
    PetscOptionsString("-output", "A .vtu file for the vectors", NULL, output, output, sizeof(output), &write_vtu));
  PetscOptionsEnd();
  PetscCheck(steklov || !exterior, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-exterior needs -steklov");
  const MatGCADomain domain = exterior ? MAT_GCA_DOMAIN_EXTERIOR : MAT_GCA_DOMAIN_INTERIOR;

  if (write_csv) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, csv));
  if (write_vtu) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, output));
  PetscCall(CreateMatrix(steklov, &A));
  PetscCall(DigitsStart(A, NULL, goal, &digits));
  do {
    PetscCall(Assemble(A));
    if (steklov) PetscCall(MatGCACreateDirichletToNeumann(A, domain, &S));
    const Mat studied = steklov ? S : A;

    if (svd) PetscCall(SolveSingularValues(studied, &modes));
    else PetscCall(SolveEigenproblem(studied, steklov ? A : NULL, domain, &modes));
    PetscCall(AddCompression(&digits, studied, svd, &modes));
    PetscCall(MatDestroy(&S));
    PetscCall(DigitsReview(&digits, A, NULL, &again));
    if (again) PetscCall(DestroyModes(&modes));
  } while (again);
  PetscCall(Report(&modes, svd ? "singular value" : "eigenvalue", csv));
  for (PetscInt i = 0; i < modes.count; i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "mode_%" PetscInt_FMT, i));
    PetscCall(PetscObjectSetName((PetscObject)modes.vector[i], name));
  }
  if (write_vtu) PetscCall(MatGCAWriteVTU(A, output, modes.count, NULL, modes.vector, NULL));

  PetscCall(DestroyModes(&modes));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Eigen);
}
