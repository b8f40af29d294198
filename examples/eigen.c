static const char help[] =
  "Finds eigenvalues of A x = lambda M x, for a boundary element operator A and its mass matrix M, beside the exact ones for the sphere.\n"
  "It looks for the largest in magnitude, and of the hypersingular operator for the smallest.\n"
  "  -mat_gca_mesh FILE         the mesh; all other -mat_gca options choose the operator\n"
  "  -mat_gca_operator double   the plasmon modes of a particle, with the permittivity at which each resonates\n"
  "  -eps_nev 16                how many; SLEPc's other options apply too\n"
  "  -eps_target 0.14           those nearest to a value, by shift and invert\n"
  "  -svd                       the largest singular values of A instead; -svd_nsv says how many\n"
  "  -csv FILE.csv              write the table\n"
  "  -output FILE.vtu           write the eigenvectors, or the right singular vectors, for ParaView\n"
  "Example: gca-eigen -mat_gca_shape cube -mat_gca_operator double -eps_nev 7 -output modes.vtu\n";

#include "digits.h"
#include "sphere_modes.h"
#include <slepceps.h>
#include <slepcsvd.h>

/* The relative error that compression may leave in a value. */
static const PetscReal goal = 1e-4;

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

/* Adds the exact eigenvalue of each mode that can be identified, and the permittivity, relative to the surroundings', at which a mode of K is a plasmon. */
static PetscErrorCode Interpret(Mat A, Mat M, Modes *modes)
{
  MatGCAKernel   kernel;
  MatGCAShape    shape;
  MatGCAOperator op;
  PetscScalar    mass;
  PetscReal     *lambda;
  PetscInt      *degree;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetKernel(A, &kernel));
  if (strcmp(kernel, MAT_GCA_KERNEL_LAPLACE) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGCAGetMeshShape(A, &shape, NULL));
  PetscCall(MatGCAGetOperator(A, &op));
  PetscCall(MatGCAGetMass(A, &mass));
  PetscCall(PetscMalloc2(modes->count, &lambda, modes->count, &degree));
  for (PetscInt i = 0; i < modes->count; i++) lambda[i] = modes->row[i].real - PetscRealPart(mass);
  PetscCall(IdentifyModes(A, M, modes->count, lambda, modes->vector, modes->square, degree));
  for (PetscInt i = 0; i < modes->count; i++) {
    Row *row = &modes->row[i];

    if (degree[i] >= 0) {
      row->degree = (PetscReal)degree[i];
      row->exact  = ExactEigenvalue(shape, op, degree[i]) + PetscRealPart(mass);
    }
    /* The eigenvalue -1/2 belongs to a charged conductor. */
    if (IsDoubleLayer(op) && lambda[i] > -0.499) row->permittivity = (2 * lambda[i] - 1) / (2 * lambda[i] + 1);
  }
  PetscCall(PetscFree2(lambda, degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the mode lies in the attached null space, so that its value is 0 at any tolerance. */
static PetscErrorCode IsNullMode(Mat A, Vec mode, PetscBool *is)
{
  const PetscReal negligible = 1e-3;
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

/* A value's error is measured against itself. An eigenvalue counts as no smaller than the mass factor, or than the 1/2 that goes with K,
   since these operators have eigenvalues that are 0. */
static PetscErrorCode AddCompression(Digits *digits, Mat A, PetscBool svd, const Modes *modes)
{
  MatGCAOperator op;
  PetscScalar    mass;
  PetscReal     *size;
  PetscBool      is_null = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetOperator(A, &op));
  PetscCall(MatGCAGetMass(A, &mass));
  const PetscReal least = svd ? 0 : PetscMax(PetscAbsScalar(mass), IsDoubleLayer(op) ? 0.5 : 0);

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

/* SLEPc would factor its matrices. M is well conditioned once scaled, and so is A - sigma M, but for the eigenvalues beyond sigma, unless A is W.
   PCGCA can be nearly singular where that matrix is indefinite, so GMRES watches the true residual. The user's options have the last word. */
static PetscErrorCode ChooseLinearSolver(Mat A, EPS eps)
{
  MatGCAOperator op;
  ST             st;
  KSP            ksp;
  PC             pc;
  PetscBool      mass_only, precondition_only, is_gmres, is_minres, has_side, has_norm;
  PetscReal      tolerance;

  PetscFunctionBeginUser;
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &mass_only));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STPRECOND, &precondition_only));
  PetscCall(MatGCAGetOperator(A, &op));
  PetscCall(PCSetType(pc, precondition_only || (!mass_only && op == MAT_GCA_OPERATOR_HYPERSINGULAR) ? PCGCA : PCJACOBI));
  if (!precondition_only) {
    PetscCall(KSPSetType(ksp, mass_only ? KSPCG : KSPGMRES));
    PetscCall(KSPGMRESSetRestart(ksp, 500));
    PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
    PetscCall(KSPSetTolerances(ksp, PetscMax(tolerance / 100, 1e-13), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  }
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &is_gmres));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-st_ksp_pc_side", &has_side));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-st_ksp_norm_type", &has_norm));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &is_minres));
  if (is_minres) PetscCall(PCJacobiSetUseAbs(pc, PETSC_TRUE)); /* it needs a definite preconditioner */
  if (is_gmres && !mass_only && !has_side && !has_norm) PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W's smallest eigenvalues are about 1 / diameter, and may start at 0. */
static PetscErrorCode ChooseTarget(Mat A, EPS eps)
{
  MatGCAOperator op;
  PetscBool      targeted, typed;
  PetscReal      lo, hi, diameter = 0;
  PetscInt       dim;
  Vec            points;
  ST             st;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetOperator(A, &op));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-eps_target", &targeted));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-eps_type", &typed));
  if (op == MAT_GCA_OPERATOR_HYPERSINGULAR) {
    PetscCall(MatGCACreateCoordinates(A, MAT_GCA_ROWS, &points));
    PetscCall(VecGetBlockSize(points, &dim));
    for (PetscInt d = 0; d < dim; d++) {
      PetscCall(VecStrideMin(points, d, NULL, &lo));
      PetscCall(VecStrideMax(points, d, NULL, &hi));
      diameter = PetscMax(diameter, hi - lo);
    }
    PetscCall(VecDestroy(&points));
    PetscCall(EPSSetTarget(eps, -1 / diameter));
  } else if (!targeted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSGetST(eps, &st));
  if (!typed) PetscCall(STSetType(st, STSINVERT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveEigenproblem(Mat A, Modes *modes)
{
  Mat         M;
  EPS         eps;
  Vec         imaginary;
  PetscBool   known, hermitian;
  PetscInt    n, wanted, converged;
  PetscScalar target;
  MatGCASpace rows, cols;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetSpaces(A, &rows, &cols));
  PetscCheck(rows == cols, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Eigenvalues need the same space for rows and columns. -svd takes any");
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, M));
  PetscCall(EPSSetProblemType(eps, known && hermitian ? EPS_GHEP : EPS_GNHEP));
  PetscCall(EPSSetDimensions(eps, PetscMin(16, n), PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, 1e-8, PETSC_DEFAULT));
  PetscCall(ChooseTarget(A, eps));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(ChooseLinearSolver(A, eps));
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  PetscCheck(wanted <= n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-eps_nev is above the %" PetscInt_FMT " unknowns", n);
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCheck(converged >= wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Only %" PetscInt_FMT " of %" PetscInt_FMT " eigenvalues converged. Raise -eps_ncv or -eps_max_it", converged, wanted);

  PetscCall(AllocateModes(A, wanted, modes));
  PetscCall(MatCreateVecs(A, &imaginary, NULL));
  PetscCall(EPSGetTarget(eps, &target));
  for (PetscInt i = 0; i < wanted; i++) {
    PetscScalar kr, ki;
    PetscReal   norm;

    PetscCall(EPSGetEigenpair(eps, i, &kr, &ki, modes->vector[i], imaginary));
    /* A real build gives a conjugate pair as the real and the imaginary part of one vector. */
    if (PetscRealPart(ki) < 0) PetscCall(VecCopy(imaginary, modes->vector[i]));
    modes->row[i].real      = PetscRealPart(kr);
    modes->row[i].imaginary = PetscImaginaryPart(kr) + PetscRealPart(ki);
    /* |A x - lambda M x| / |lambda M x|, with the target in place of a smaller lambda. */
    PetscCall(EPSComputeError(eps, i, EPS_ERROR_ABSOLUTE, &modes->row[i].residual));
    PetscCall(MatMult(M, modes->vector[i], imaginary));
    PetscCall(VecNorm(imaginary, NORM_2, &norm));
    PetscCall(VecDotRealPart(imaginary, modes->vector[i], &modes->square[i]));
    /* That is the left eigenvector if A is Hermitian, and otherwise stands in for it. */
    PetscCall(VecCopy(modes->vector[i], modes->left[i]));
    PetscCall(VecConjugate(modes->left[i]));
    modes->row[i].residual /= norm * PetscMax(hypot(modes->row[i].real, modes->row[i].imaginary), PetscAbsScalar(target));
  }
  PetscCall(Interpret(A, M, modes));
  PetscCall(VecDestroy(&imaginary));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSingularValues(Mat A, Modes *modes)
{
  SVD      svd;
  PetscInt m, n, wanted, converged;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &m, &n));
  PetscCall(SVDCreate(PETSC_COMM_WORLD, &svd));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetType(svd, SVDTRLANCZOS));
  PetscCall(SVDSetImplicitTranspose(svd, PETSC_TRUE));
  PetscCall(SVDSetDimensions(svd, PetscMin(16, PetscMin(m, n)), PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDGetDimensions(svd, &wanted, NULL, NULL));
  PetscCheck(wanted <= PetscMin(m, n), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-svd_nsv is above the %" PetscInt_FMT " singular values", PetscMin(m, n));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetConverged(svd, &converged));
  PetscCheck(converged >= wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Only %" PetscInt_FMT " of %" PetscInt_FMT " singular values converged. Raise -svd_ncv or -svd_max_it", converged, wanted);
  PetscCall(AllocateModes(A, wanted, modes));
  for (PetscInt i = 0; i < wanted; i++) {
    PetscCall(SVDGetSingularTriplet(svd, i, &modes->row[i].real, modes->left[i], modes->vector[i]));
    PetscCall(VecConjugate(modes->left[i]));
    PetscCall(SVDComputeError(svd, i, SVD_ERROR_RELATIVE, &modes->row[i].residual));
  }
  PetscCall(SVDDestroy(&svd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves out the columns that are empty. */
static PetscErrorCode Report(const Modes *modes, const char value_heading[], const char csv[])
{
  enum {
    COLUMNS = sizeof(Row) / sizeof(PetscReal)
  };
  const char *const headings[COLUMNS] = {value_heading, "imaginary", "residual", "degree", "exact", "permittivity"};
  const int         digits[COLUMNS]   = {9, 6, 2, 6, 9, 6};
  const PetscReal  *table             = (const PetscReal *)modes->row;
  PetscBool         shown[COLUMNS]    = {PETSC_TRUE, PETSC_FALSE, PETSC_TRUE};

  PetscFunctionBeginUser;
  for (PetscInt e = 0; e < modes->count * COLUMNS; e++)
    if (!isnan(table[e]) && (e % COLUMNS != 1 || table[e] != 0)) shown[e % COLUMNS] = PETSC_TRUE;
  for (PetscInt i = -1; i < modes->count; i++) {
    if (i < 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mode"));
    else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%4" PetscInt_FMT, i));
    for (int c = 0; c < COLUMNS; c++) {
      char text[32];

      (void)snprintf(text, sizeof(text), "%.*g", digits[c], i < 0 ? 0 : table[i * COLUMNS + c]);
      if (shown[c]) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %15s", i < 0 ? headings[c] : isnan(table[i * COLUMNS + c]) ? "-" : text));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  if (csv[0]) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, csv, modes->count, COLUMNS, headings, NULL, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eigen(void)
{
  char      csv[PETSC_MAX_PATH_LEN] = "", output[PETSC_MAX_PATH_LEN] = "", name[32];
  PetscBool svd = PETSC_FALSE, write_csv, write_vtu, again;
  Modes     modes;
  Digits    digits;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(SlepcInitializeNoArguments());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Eigenvalues", NULL);
  PetscCall(PetscOptionsBool("-svd", "Find singular values instead", NULL, svd, &svd, NULL));
  PetscCall(PetscOptionsString("-csv", "A file for the table", NULL, csv, csv, sizeof(csv), &write_csv));
  PetscCall(PetscOptionsString("-output", "A .vtu file for the vectors", NULL, output, output, sizeof(output), &write_vtu));
  PetscOptionsEnd();
  if (write_csv) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, csv));
  if (write_vtu) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, output));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatSetType(A, MATGCA));
  PetscCall(MatSetFromOptions(A));
  PetscCall(DigitsStart(A, NULL, goal, &digits));
  do {
    PetscCall(Assemble(A));
    PetscCall(svd ? SolveSingularValues(A, &modes) : SolveEigenproblem(A, &modes));
    PetscCall(AddCompression(&digits, A, svd, &modes));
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
