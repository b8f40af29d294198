static const char help[] =
  "Solves Laplace's Dirichlet problem V alpha = (K + M/2) beta inside a closed surface or curve, "
  "for three harmonic functions,\n"
  "and prints times, sizes, iterations and the L2 errors of the Neumann data, beside the paper's where it has them.\n"
  "  -mat_gca_mesh FILE   the boundary; or -mat_gca_shape sphere|cube|circle and -mat_gca_resolution S\n"
  "  -mat_gca_rtol 1e-6   the accuracy of V and K\n"
  "  -levels 1            solve on so many meshes, each twice as fine as the last\n"
  "  -output FILE.vtu     write the Neumann data on the last mesh, for ParaView\n"
  "  -csv FILE            write the table\n"
  "Example: gca-dirichlet -mat_gca_shape sphere -mat_gca_resolution 16 -levels 3\n";

#include "checks.h"
#include "digits.h"
#include "harmonic.h"
#include "paper_tables.h"

/* The share of a printed error that compression and the solver may have. */
static const PetscReal goal = 1e-2;
/* The solver's, far below the errors of any mesh that fits in memory. */
static const PetscReal solver_tolerance = 1e-8;

/* The table. The solves' time includes the preconditioner's set-up, and their iterations are the most that one took.
   Times add up over the rounds, if the results needed a tighter tolerance. */
enum {
  CELLS,
  V_SECONDS,
  V_MEGABYTES,
  K_SECONDS,
  K_MEGABYTES,
  SOLVE_SECONDS,
  ITERATIONS,
  ERRORS,
  COLUMNS    = ERRORS + HARMONICS,
  MAX_LEVELS = 20
};
static const char *const headings[COLUMNS] = {"n",          "V (s)",      "V (MB)", "K (s)", "K (MB)",
                                              "solves (s)", "iterations", "eps1",   "eps2",  "eps3"};

static PetscErrorCode CreateFromOptions(Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetType(*A, MATGCA));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(RefuseSides(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V on p0 x p0, and K + M/2 on p0 x p1. All levels share the mesh of coarsest, so that a file is read and warned of
   once. */
static PetscErrorCode CreateOperators(Mat coarsest, PetscInt level, Mat *V, Mat *K)
{
  MatGCAShape  shape;
  MatGCAKernel kernel;
  PetscInt     resolution, refine, rim_size;
  IS           rim;

  PetscFunctionBeginUser;
  PetscCall(CreateFromOptions(V));
  PetscCall(MatGCAGetKernel(*V, &kernel));
  PetscCheck(!strcmp(kernel, MAT_GCA_KERNEL_LAPLACE), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "This program solves Laplace's equation, not %s", kernel);
  PetscCall(RefuseDiscontinuousLinears(*V));
  PetscCall(MatGCASetOperator(*V, MAT_GCA_OPERATOR_SINGLE));
  PetscCall(MatGCASetSpaces(*V, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0));
  PetscCall(MatGCASetMass(*V, 0));
  PetscCall(MatGCAGetMeshShape(*V, &shape, &resolution));
  PetscCall(MatGCAGetRefine(*V, &refine));
  if (shape != MAT_GCA_SHAPE_NONE) {
    PetscCall(MatGCASetMeshShape(*V, shape, resolution * (1 << level)));
  } else {
    PetscCall(MatGCASetMeshFromMat(*V, coarsest));
    PetscCall(MatGCASetRefine(*V, refine + level));
  }
  PetscCall(MatSetUp(*V));

  PetscCall(CreateFromOptions(K));
  PetscCall(MatSetOptionsPrefix(*K, "k_"));
  PetscCall(MatGCASetMeshFromMat(*K, *V));
  PetscCall(MatGCASetOperator(*K, MAT_GCA_OPERATOR_DOUBLE));
  PetscCall(MatGCASetSpaces(*K, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1));
  PetscCall(MatGCASetMass(*K, 0.5));
  PetscCall(MatSetUp(*K));

  PetscCall(MatGCACreateRimIS(*K, MAT_GCA_COLS, &rim));
  PetscCall(ISGetSize(rim, &rim_size));
  PetscCall(ISDestroy(&rim));
  PetscCheck(!rim_size, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The mesh is open at %" PetscInt_FMT
             " vertices, so it has no inside. If it only has seams, try -mat_gca_mesh_join",
             rim_size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds A to the tolerance of V, unless that is done. */
static PetscErrorCode Build(Mat A, Mat V, double *seconds, double *megabytes)
{
  MatInfo info;

  PetscFunctionBeginUser;
  *seconds -= MPI_Wtime();
  PetscCall(AssembleLike(A, V));
  *seconds += MPI_Wtime();
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  *megabytes = info.memory / (1 << 20);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In 2D, V is singular on a curve of capacity 1, such as the unit circle. The kernel -ln(r / L) / (2 pi) with L above
   the diameter is definite: it adds a matrix of rank one, which does not change the solution, since Neumann data have
   no mean. */
static PetscErrorCode MakeDefinite(Mat V, PetscReal length, Mat *A)
{
  Mat      M, U;
  Vec      lengths, factor;
  PetscInt m, n;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateMassMatrix(V, &M));
  PetscCall(MatGetLocalSize(V, &m, NULL));
  PetscCall(MatGetSize(V, &n, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, m, PETSC_DECIDE, n, 1, NULL, &U));
  PetscCall(MatSetOptionsPrefix(U, "lengths_"));
  PetscCall(MatDenseGetColumnVecWrite(U, 0, &lengths));
  PetscCall(MatGetDiagonal(M, lengths));
  PetscCall(MatDenseRestoreColumnVecWrite(U, 0, &lengths));
  PetscCall(MatAssemblyBegin(U, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(U, MAT_FINAL_ASSEMBLY));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, 1, &factor));
  PetscCall(VecSet(factor, PetscLogReal(length) / (2 * PETSC_PI)));
  PetscCall(MatCreateLRC(V, U, factor, NULL, A));
  PetscCall(VecDestroy(&factor));
  PetscCall(MatDestroy(&U));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In 2D a direct solver would factor V, and not the matrix that is solved with. As a preconditioner, that factor takes
   two steps. */
static PetscErrorCode ChooseSolver(const Harmonic *f, KSP *ksp)
{
  PetscBool direct;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(f->dim == 2 ? KSPFGMRES : KSPCG, solver_tolerance, PETSC_DEFAULT, ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)*ksp, KSPPREONLY, &direct));
  if (direct && f->dim == 2) PetscCall(KSPSetType(*ksp, KSPFGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperators(KSP ksp, Mat V, const Harmonic *f)
{
  const PetscReal above_diameter = 4 * f->radius; /* the bounding box's diagonal is at most 2.83 radii */
  Mat             definite       = NULL;

  PetscFunctionBeginUser;
  if (f->dim == 2) PetscCall(MakeDefinite(V, above_diameter, &definite));
  PetscCall(KSPSetOperators(ksp, definite ? definite : V, V));
  PetscCall(MatDestroy(&definite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One round: builds the operators, solves, and finds the errors and what compression and the solver add to them. */
static PetscErrorCode Solve(Mat V, Mat K, KSP ksp, Harmonic *f, Systems *systems, Digits *digits,
                            PetscReal row[COLUMNS])
{
  Systems   adjoint;
  Vec       beta[HARMONICS];
  PetscReal square[HARMONICS];

  PetscFunctionBeginUser;
  PetscCall(Build(V, V, &row[V_SECONDS], &row[V_MEGABYTES]));
  PetscCall(Build(K, V, &row[K_SECONDS], &row[K_MEGABYTES]));
  for (f->which = 0; f->which < HARMONICS; f->which++) {
    PetscCall(MatCreateVecs(K, &beta[f->which], NULL));
    PetscCall(HarmonicLoad(f, K, beta[f->which], systems->b[f->which]));
  }
  row[SOLVE_SECONDS] -= MPI_Wtime();
  PetscCall(SetOperators(ksp, V, f));
  PetscCall(SolveSystems(ksp, PETSC_FALSE, systems));
  row[SOLVE_SECONDS] += MPI_Wtime();
  row[ITERATIONS] = (PetscReal)systems->iterations;

  PetscCall(SystemsCreate(V, HARMONICS, &adjoint));
  for (int j = 0; j < HARMONICS; j++) {
    f->which = j;
    PetscCall(MatGCAComputeL2Error(V, MAT_GCA_ROWS, HarmonicNeumann, f, systems->x[j], &row[ERRORS + j]));
    PetscCall(ComputeErrorGradient(V, HarmonicNeumann, f, systems->x[j], adjoint.b[j]));
    square[j] = PetscSqr(row[ERRORS + j]);
  }
  PetscCall(DigitsAddFunctionals(digits, ksp, systems, &adjoint, square));
  PetscCall(DigitsAddCompression(digits, K, HARMONICS, adjoint.x, beta, square));
  PetscCall(SystemsDestroy(&adjoint));
  for (int j = 0; j < HARMONICS; j++) PetscCall(VecDestroy(&beta[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintRow(PetscInt level, const PetscReal row[COLUMNS], const PaperRow *paper)
{
  PetscFunctionBeginUser;
  for (int c = 0; c < COLUMNS && level == 0; c++)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%10s%c", headings[c], c + 1 < COLUMNS ? ' ' : '\n'));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%10.0f %10.2f %10.1f %10.2f %10.1f %10.2f %10.0f %10.3e %10.3e %10.3e\n",
                        row[CELLS], row[V_SECONDS], row[V_MEGABYTES], row[K_SECONDS], row[K_MEGABYTES],
                        row[SOLVE_SECONDS], row[ITERATIONS], row[ERRORS], row[ERRORS + 1], row[ERRORS + 2]));
  if (paper)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%10s %21.0f %21.0f %32.1e %10.1e %10.1e\n", "paper", paper->megabytes[0],
                          paper->megabytes[1], paper->error[0], paper->error[1], paper->error[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnLevel(Mat coarsest, PetscInt level, const char output[], PetscReal row[COLUMNS])
{
  static const char *const names[HARMONICS] = {"neumann_1", "neumann_2", "neumann_3"};
  const PaperRow          *paper            = NULL;
  Mat                      V, K;
  KSP                      ksp;
  Systems                  systems;
  Digits                   digits;
  Harmonic                 f;
  PetscBool                again;
  PetscInt                 n;

  PetscFunctionBeginUser;
  PetscCall(CreateOperators(coarsest, level, &V, &K));
  PetscCall(MatGetSize(V, &n, NULL));
  row[CELLS] = (PetscReal)n;
  PetscCall(HarmonicFitToMesh(V, &f));
  PetscCall(SystemsCreate(V, HARMONICS, &systems));
  PetscCall(ChooseSolver(&f, &ksp));
  PetscCall(DigitsStart(V, ksp, goal, &digits));
  do {
    PetscCall(Solve(V, K, ksp, &f, &systems, &digits, row));
    PetscCall(DigitsReview(&digits, V, ksp, &again));
  } while (again);
  PetscCall(PaperFindRow(V, &paper));
  PetscCall(PrintRow(level, row, paper));
  if (output[0]) PetscCall(MatGCAWriteVTU(V, output, HARMONICS, names, systems.x, NULL));

  PetscCall(SystemsDestroy(&systems));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dirichlet(void)
{
  char      output[PETSC_MAX_PATH_LEN]  = "";
  char      csv[PETSC_MAX_PATH_LEN]     = "";
  PetscInt  levels                      = 1;
  PetscReal table[MAX_LEVELS * COLUMNS] = {0};
  PetscBool write_vtu, write_csv;
  Mat       coarsest;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-levels", &levels, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", output, sizeof(output), &write_vtu));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-csv", csv, sizeof(csv), &write_csv));
  if (write_vtu) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, output));
  if (write_csv) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, csv));
  PetscCheck(levels >= 1 && levels <= MAX_LEVELS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-levels must be from 1 to %d", MAX_LEVELS);
  PetscCall(CreateFromOptions(&coarsest));
  for (PetscInt level = 0; level < levels; level++)
    PetscCall(SolveOnLevel(coarsest, level, level == levels - 1 ? output : "", &table[level * COLUMNS]));
  PetscCall(MatDestroy(&coarsest));
  if (write_csv) PetscCall(PetscGCAWriteCSV(PETSC_COMM_WORLD, csv, levels, COLUMNS, headings, NULL, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Dirichlet);
}
