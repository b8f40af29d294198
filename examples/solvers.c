static const char help[] =
  "Solves A x = M f for a smooth f with each of a list of solvers, all to the same true residual, and prints a table.\n"
  "  -mat_gca_mesh FILE   the mesh; all other -mat_gca options choose the operator\n"
  "  -solvers 'LIST'      choices separated by semicolons, each \"KSPTYPE PCTYPE [options]\"\n"
  "  -ksp_rtol 1e-8       the relative residual to reach\n"
  "  -ksp_max_it 1000     the iterations after which a solver has failed\n"
  "  -csv FILE.csv        write the table\n"
  "  -plot FILE.svg       draw the residuals against the iterations\n"
  "Example: gca-solvers -mat_gca_shape cube -solvers 'cg jacobi; cg gca; gmres gca -pc_gca_type near; preonly lu' "
  "-plot residuals.svg\n";

#include "bounding_box.h"
#include "trials.h"

/* A relative residual from which no solver returns. CG's may rise by the root of the condition number. */
static const PetscReal DIVERGED = 1e10;

/* A quadratic polynomial, in coordinates that run from -1 to 1 across the body. */
typedef struct {
  PetscReal centre[3], radius;
  PetscInt  components;
} Polynomial;

static PetscErrorCode EvaluatePolynomial(const PetscReal point[3], const PetscReal normal[3], PetscScalar value[],
                                         void *ctx)
{
  const Polynomial *f = ctx;

  (void)normal;
  for (PetscInt c = 0; c < f->components; c++) {
    PetscReal x[3];

    for (PetscInt d = 0; d < 3; d++) x[(c + d) % 3] = (point[d] - f->centre[d]) / f->radius;
    value[c] = x[0] * x[0] - x[2] * x[2] + x[0] * x[1] + x[1] / 2 + 0.25;
  }
  return PETSC_SUCCESS;
}

/* If A is singular, what lies outside its range is taken out. */
static PetscErrorCode CreateRightHandSide(Mat A, Vec *b)
{
  Polynomial   f = {{0, 0, 0}, 0, 1};
  PetscReal    lo[3], hi[3];
  Vec          points;
  MatNullSpace null_space;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_ROWS, &points));
  PetscCall(GetBoundingBox(points, lo, hi));
  for (PetscInt d = 0; d < 3; d++) {
    f.centre[d] = (lo[d] + hi[d]) / 2;
    f.radius    = PetscMax(f.radius, (hi[d] - lo[d]) / 2);
  }
  if (f.radius == 0) f.radius = 1;
  PetscCall(VecDestroy(&points));
  PetscCall(MatGetBlockSize(A, &f.components));
  PetscCall(MatCreateVecs(A, NULL, b));
  PetscCall(MatGCAIntegrate(A, MAT_GCA_ROWS, EvaluatePolynomial, &f, *b));
  PetscCall(MatGetTransposeNullSpace(A, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, *b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat       A;
  Vec       b, x, work;
  PetscReal rtol;
  PetscInt  max_it;
  Trial    *trial; /* the one that is running */
} Experiment;

static PetscErrorCode TrueResidual(const Experiment *experiment, Vec x, PetscReal *relative)
{
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(MatResidual(experiment->A, experiment->b, x, experiment->work));
  PetscCall(VecNorm(experiment->work, NORM_2, relative));
  PetscCall(VecNorm(experiment->b, NORM_2, &norm));
  if (norm > 0) *relative /= norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTrueResidual(KSP ksp, PetscInt iteration, PetscReal estimate, KSPConvergedReason *reason,
                                       void *ctx)
{
  const Experiment *experiment = ctx;
  PetscReal        *residual   = &experiment->trial->history[PetscMin(iteration, experiment->max_it)];
  Vec               x;

  PetscFunctionBeginUser;
  (void)estimate;
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(TrueResidual(experiment, x, residual));
  if (*residual <= experiment->rtol) *reason = KSP_CONVERGED_RTOL;
  else if (*residual < DIVERGED) *reason = KSP_CONVERGED_ITERATING;
  else *reason = KSP_DIVERGED_DTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SkipTest(PETSC_UNUSED KSP ksp, PetscInt iteration, PETSC_UNUSED PetscReal estimate,
                               KSPConvergedReason *reason, void *ctx)
{
  const Trial *trial = ctx;

  *reason = iteration >= trial->iterations ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* The choice's options get a prefix of their own, so that they apply to no other choice. */
static PetscErrorCode CreateSolver(const Experiment *experiment, const char prefix[], KSP *ksp)
{
  const char *choice = experiment->trial->choice;
  char        ksp_type[64], pc_type[64];
  int         length = 0;
  PC          pc;

  PetscFunctionBeginUser;
  const int ntypes = sscanf(choice, "%63s %63s %n", ksp_type, pc_type, &length);

  PetscCheck(ntypes == 2 && (!choice[length] || choice[length] == '-'), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The choice \"%s\" in -solvers is not \"KSPTYPE PCTYPE [options]\", such as \"cg gca\"", choice);
  PetscCall(PetscOptionsPrefixPush(NULL, prefix));
  PetscCall(PetscOptionsInsertString(NULL, choice + length));
  PetscCall(PetscOptionsPrefixPop(NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, experiment->A, experiment->A));
  PetscCall(KSPSetType(*ksp, ksp_type));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, pc_type));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseUnusedOptions(const char prefix[], const char choice[])
{
  PetscInt count;
  char   **names, **values;
  char     unused[256] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt n = 0; n < count; n++)
    if (!strncmp(names[n], prefix, strlen(prefix)))
      PetscCall(PetscStrncpy(unused, names[n] + strlen(prefix), sizeof(unused)));
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscCheck(!unused[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The option -%s was not used by \"%s\": it is misspelt, or does not apply", unused, choice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that nobody asked for may fail here, as a factor does that does not fit in memory. */
static PetscErrorCode SetUp(KSP ksp, Trial *trial)
{
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  if (trial->unasked) PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  trial->setup_seconds = -MPI_Wtime();
  ierr                 = KSPSetUp(ksp);
  if (!ierr) ierr = KSPSetUpOnBlocks(ksp);
  trial->setup_seconds += MPI_Wtime();
  if (!trial->unasked) PetscCall(ierr);
  if (trial->unasked) PetscCall(PetscPopErrorHandler());
  if (ierr) trial->failure = ierr == PETSC_ERR_MEM ? "OUT_OF_MEMORY" : "SET_UP_FAILED";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureFactor(KSP ksp, Trial *trial)
{
  PetscBool     factors;
  PC            pc;
  Mat           F;
  MatSolverType type;
  MatInfo       info;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, ""));
  if (!factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatFactorGetSolverType(F, &type));
  if (strcmp(type, MATSOLVERGCA) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(F, MAT_GLOBAL_SUM, &info));
  trial->factor_megabytes = info.memory / 1048576;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A first solve watches the true residual, which costs a product in each step. A second one takes as many steps without
   that, and is timed. */
static PetscErrorCode Solve(Experiment *experiment, KSP ksp, Trial *trial)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, experiment->max_it));
  PetscCall(KSPSetConvergenceTest(ksp, TestTrueResidual, experiment, NULL));
  PetscCall(KSPSolve(ksp, experiment->b, experiment->x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &trial->iterations));
  trial->iterations = PetscMin(trial->iterations, experiment->max_it);
  PetscCall(TrueResidual(experiment, experiment->x, &trial->history[trial->iterations]));
  if (trial->history[trial->iterations] <= experiment->rtol) trial->failure = NULL;
  else trial->failure = reason < 0 ? KSPConvergedReasons[reason] : "STOPPED_EARLY";

  PetscCall(KSPSetConvergenceTest(ksp, SkipTest, trial, NULL));
  PetscCall(KSPMonitorCancel(ksp));
  trial->solve_seconds = -MPI_Wtime();
  PetscCall(KSPSolve(ksp, experiment->b, experiment->x));
  trial->solve_seconds += MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrial(Experiment *experiment, Trial *trial, int number)
{
  KSP  ksp;
  char prefix[32];

  PetscFunctionBeginUser;
  experiment->trial = trial;
  PetscCall(PetscCalloc1(experiment->max_it + 1, &trial->history));
  trial->history[0]       = 1;
  trial->factor_megabytes = NAN;
  PetscCall(PetscSNPrintf(prefix, sizeof(prefix), "solver%d_", number));
  PetscCall(CreateSolver(experiment, prefix, &ksp));
  PetscCall(SetUp(ksp, trial));
  if (!trial->failure) {
    PetscCall(Solve(experiment, ksp, trial));
    PetscCall(MeasureFactor(ksp, trial));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(RefuseUnusedOptions(prefix, trial->choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTrial(const Trial *t, int width)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-*s  %10" PetscInt_FMT " %10.3f %10.3f %14.1e", width, t->choice,
                        t->iterations, t->setup_seconds, t->solve_seconds, (double)t->history[t->iterations]));
  if (t->failure) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s", t->failure));
  else if (!isnan(t->factor_megabytes))
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  the factor holds %.2f MB", t->factor_megabytes));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunTrials(Experiment *experiment, char list[], PetscBool listed, const char csv[],
                                const char plot[])
{
  Trial trial[MOST_TRIALS] = {{0}};
  int   count              = 0;
  int   failed             = 0;
  int   width              = (int)strlen("solver");
  char *rest;

  PetscFunctionBeginUser;
  for (char *choice = strtok_r(list, ";", &rest); choice; choice = strtok_r(NULL, ";", &rest)) {
    choice += strspn(choice, " \t\n");
    if (!choice[0]) continue;
    PetscCheck(count < MOST_TRIALS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-solvers has more than %d choices",
               MOST_TRIALS);
    trial[count++].choice = choice;
  }
  PetscCheck(count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-solvers names no choice, such as \"cg gca\"");
  /* An iteration can do with a matrix that is singular, or too large to factor. */
  if (!listed) trial[count++] = (Trial){.choice = "preonly lu", .unasked = PETSC_TRUE};
  for (int t = 0; t < count; t++) width = PetscMax(width, (int)strlen(trial[t].choice));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-*s  iterations  set-up, s   solve, s  true residual\n", width, "solver"));
  for (Trial *t = trial; t < trial + count; t++) {
    PetscCall(RunTrial(experiment, t, (int)(t - trial)));
    PetscCall(PrintTrial(t, width));
    failed += t->failure && !t->unasked;
  }
  if (csv[0]) PetscCall(TrialsWriteCSV(count, trial, csv));
  if (plot[0]) PetscCall(TrialsWritePlot(count, trial, plot));
  for (int t = 0; t < count; t++) PetscCall(PetscFree(trial[t].history));
  PetscCheck(!failed, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "%d of %d solvers did not converge", failed, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solvers(void)
{
  char         list[4096]               = "";
  char         csv[PETSC_MAX_PATH_LEN]  = "";
  char         plot[PETSC_MAX_PATH_LEN] = "";
  Experiment   experiment               = {.rtol = 1e-8, .max_it = 1000};
  PetscBool    listed, write_csv, write_plot, known, definite;
  PetscInt     m, n;
  MatNullSpace null_space;
  double       seconds;

  PetscFunctionBeginUser;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Solver experiments", NULL);
  PetscCall(PetscOptionsString("-solvers", "Choices \"KSPTYPE PCTYPE [options]\", separated by semicolons", NULL, list,
                               list, sizeof(list), &listed));
  PetscCall(PetscOptionsReal("-ksp_rtol", "The true relative residual to reach", NULL, experiment.rtol,
                             &experiment.rtol, NULL));
  PetscCall(PetscOptionsInt("-ksp_max_it", "The most iterations", NULL, experiment.max_it, &experiment.max_it, NULL));
  PetscCall(PetscOptionsString("-csv", "A file for the table", NULL, csv, csv, sizeof(csv), &write_csv));
  PetscCall(
    PetscOptionsString("-plot", "An .svg file for the convergence plot", NULL, plot, plot, sizeof(plot), &write_plot));
  PetscOptionsEnd();
  if (write_csv) PetscCall(PetscGCACheckWritable(PETSC_COMM_WORLD, csv));
  if (write_plot) PetscCall(TrialsCheckPlotName(plot));
  PetscCheck(experiment.rtol > 0 && experiment.rtol < 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-ksp_rtol must lie between 0 and 1");
  PetscCheck(experiment.max_it >= 1 && experiment.max_it <= 1000000, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-ksp_max_it must be from 1 to 1000000");

  PetscCall(MatCreate(PETSC_COMM_WORLD, &experiment.A));
  PetscCall(MatSetType(experiment.A, MATGCA));
  PetscCall(MatSetFromOptions(experiment.A));
  PetscCall(MatSetUp(experiment.A));
  PetscCall(MatGetSize(experiment.A, &m, &n));
  PetscCheck(m == n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The matrix is not square. Use the same space for its rows and columns");
  seconds = -MPI_Wtime();
  PetscCall(MatAssemblyBegin(experiment.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(experiment.A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " unknowns, built in %.3f s\n", n, seconds + MPI_Wtime()));

  PetscCall(MatIsSPDKnown(experiment.A, &known, &definite));
  PetscCall(MatGetNullSpace(experiment.A, &null_space));
  const PetscBool suits_cg = (known && definite) || null_space;
  const char     *usual    = suits_cg ? "cg none; cg jacobi; cg gca" : "gmres none; gmres gca";

  if (!listed) PetscCall(PetscStrncpy(list, usual, sizeof(list)));
  PetscCall(CreateRightHandSide(experiment.A, &experiment.b));
  PetscCall(MatCreateVecs(experiment.A, &experiment.x, &experiment.work));
  PetscCall(RunTrials(&experiment, list, listed, csv, plot));

  PetscCall(VecDestroy(&experiment.work));
  PetscCall(VecDestroy(&experiment.x));
  PetscCall(VecDestroy(&experiment.b));
  PetscCall(MatDestroy(&experiment.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, help, Solvers);
}
