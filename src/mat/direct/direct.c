#include "mat/direct/direct.h"
#include "base/error.h"
#include "base/helper.h"
#include "mat/direct/input.h"
#include "mat/ops/product.h"
#include "mat/state/events.h"
#include "mat/steps/census.h"

static PetscErrorCode Multiply(void *ctx, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                               PetscScalar y[], PetscInt ldy)
{
  return GCAMatApply(ctx, mode, count, x, ldx, y, ldy);
}

static PetscErrorCode CheckShape(Mat A)
{
  PetscBool congruent;

  PetscFunctionBegin;
  PetscCheck(A->rmap->N == A->cmap->N, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "Only a square matrix can be factored, but this one is %" PetscInt_FMT " by %" PetscInt_FMT
             ". Use the same space for its rows and columns",
             A->rmap->N, A->cmap->N);
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  PetscCheck(congruent, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "A factorisation needs each rank to own as many rows as columns. Give MatSetSizes(), or the index sets of "
             "a submatrix, equal local sizes");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps are explicit inverses, whose rounding errors grow with their blocks' condition. Near the limit of double
   precision, as for a Gaussian kernel, they may fail where a dense factorisation does not. So that is tried, if the
   matrix is on one process and fits. */
static PetscErrorCode TryDenseCopy(GCADirect *direct)
{
  Mat              A           = direct->matrix;
  const double     dense_bytes = PetscSqr((double)A->rmap->N) * sizeof(PetscScalar);
  GCAMemoryRequest request;
  PetscMPIInt      processes;
  PetscBool        fits;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  if (processes > 1 || direct->solver.input.null.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMatGetRequest(A, 2 * dense_bytes, GCA_LIKE_ENTRIES, &request));
  PetscCall(GCAMemoryFits(GCAMatComm(A), request, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  GCACallUnviewed(MatConvert(A, MATSEQDENSE, MAT_INITIAL_MATRIX, &direct->dense));
  PetscCall(MatLUFactor(direct->dense, NULL, NULL, NULL));
  direct->solver.verdict = GCA_FACTOR_USABLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Mat A, GCADirect *direct)
{
  GCADirectSolver   *solver   = &direct->solver;
  GCAFactorSettings *settings = &solver->settings;
  Mat_GCA           *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  GCACallUnviewed(MatDuplicate(A, MAT_COPY_VALUES, &direct->matrix));
  direct->null_space[GCA_ROWS] = A->transnullsp;
  direct->null_space[GCA_COLS] = A->nullsp;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscObjectReference((PetscObject)direct->null_space[side]));
  PetscCall(GCADirectCreateInput(direct->matrix, direct->null_space, &direct->places, solver));
  settings->leaf_size   = gca->settings.leaf_size;
  settings->threads     = gca->settings.threads;
  settings->isa         = GCASettingsIsa(&gca->settings);
  settings->monitor     = direct->progress.wanted ? GCAProgressShow : NULL;
  settings->monitor_ctx = &direct->progress;
  PetscCall(GCAMatGetRequest(A, 1, GCA_LIKE_UNKNOWNS, &settings->request_per_byte));
  solver->system = (GCASystem){
    .layout = solver->input.layout, .isa = settings->isa, .product = Multiply, .product_ctx = direct->matrix};
  PetscCall(GCADirectSolverSetUp(solver));
  if (solver->verdict == GCA_FACTOR_NOT_ENOUGH) PetscCall(TryDenseCopy(direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectCreate(Mat A, GCAFactorUse use, PetscReal tolerance, GCADirect **direct)
{
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(CheckShape(A));
  PetscCall(PetscNew(direct));
  (*direct)->solver = (GCADirectSolver){.settings.tolerance = tolerance, .use = use};
  PetscCall(PetscLogEventBegin(GCAEvents.factor, A, 0, 0, 0));
  PetscCall(GCAProgressBegin(GCAMatComm(A), gca->settings.monitor, &(*direct)->progress));
  ierr = SetUp(A, *direct);
  PetscCall(GCAProgressEnd(&(*direct)->progress, ierr, &(*direct)->seconds));
  PetscCall(PetscLogEventEnd(GCAEvents.factor, A, 0, 0, 0));
  /* A later factorisation is part of a solve or a count, whose end would leave its line unfinished. */
  (*direct)->solver.settings.monitor = NULL;
  if (ierr) PetscCall(GCADirectDestroy(direct));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectDestroy(GCADirect **direct)
{
  PetscFunctionBegin;
  if (!*direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAFactorizationDestroy(&(*direct)->solver.system.factorization));
  PetscCall(GCADirectDestroyInput(&(*direct)->solver.input));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(MatNullSpaceDestroy(&(*direct)->null_space[side]));
  PetscCall(GCASourceDestroy(&(*direct)->places));
  PetscCall(MatDestroy(&(*direct)->dense));
  PetscCall(MatDestroy(&(*direct)->matrix));
  PetscCall(PetscFree(*direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transposed system's null vectors are the conjugates of the adjoint one's. */
static PetscErrorCode RemoveNullSpace(const GCADirect *direct, GCASide side, PetscBool conjugate, PetscInt count,
                                      PetscScalar x[], PetscInt ldx)
{
  const PetscLayout layout = direct->solver.input.layout;
  Vec               window;

  PetscFunctionBegin;
  if (!direct->null_space[side]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(direct->matrix, &window, NULL));
  for (PetscInt v = 0; v < count; v++) {
    PetscCall(VecPlaceArray(window, layout->n ? x + (size_t)v * ldx : NULL));
    if (conjugate) PetscCall(VecConjugate(window));
    PetscCall(MatNullSpaceRemove(direct->null_space[side], window));
    if (conjugate) PetscCall(VecConjugate(window));
    PetscCall(VecResetArray(window));
  }
  PetscCall(VecDestroy(&window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InvertDense(const GCADirect *direct, PetscBool transposed, PetscInt count, const PetscScalar b[],
                                  PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  Vec in, out;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(direct->dense, &out, &in));
  for (size_t v = 0; v < (size_t)count; v++) {
    PetscCall(VecPlaceArray(in, b + v * ldb));
    PetscCall(VecPlaceArray(out, x + v * ldx));
    PetscCall((transposed ? MatSolveTranspose : MatSolve)(direct->dense, in, out));
    PetscCall(VecResetArray(in));
    PetscCall(VecResetArray(out));
  }
  PetscCall(VecDestroy(&in));
  PetscCall(VecDestroy(&out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Invert(GCADirect *direct, GCASolveParts parts, PetscInt count, const PetscScalar b[],
                             PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  GCADirectSolver *solver  = &direct->solver;
  const bool       whole   = parts.forward && parts.backward;
  GCARefinement    outcome = {0};

  PetscFunctionBegin;
  if (!whole || (solver->use != GCA_USE_REFINED && !direct->dense)) {
    PetscCall(GCAFactorizationSolve(solver->system.factorization, parts, count, b, ldb, x, ldx));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!direct->dense) {
    const GCAApplyMode mode = parts.transposed ? GCA_APPLY_TRANSPOSE : GCA_APPLY;

    PetscCall(GCADirectSolverRefine(solver, mode, count, b, ldb, x, ldx, &outcome));
    if (outcome.converged) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(TryDenseCopy(direct));
  }
  PetscCheck(
    direct->dense, GCAMatComm(direct->matrix), PETSC_ERR_NOT_CONVERGED,
    "The direct solve stopped at a relative residual of %.1e, above rounding, even with the tightest factorisation. "
    "The matrix is all but singular: attach its null space with MatSetNullSpace(), or move the shift",
    (double)outcome.residual);
  PetscCall(InvertDense(direct, parts.transposed, count, b, ldb, x, ldx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With null spaces the solution is the pseudo-inverse's: the right-hand side loses what lies outside the range, and the
   solution its null part. */
static PetscErrorCode InvertOnRange(GCADirect *direct, GCASolveParts parts, PetscInt count, const PetscScalar b[],
                                    PetscInt ldb, PetscScalar x[], PetscInt ldx)
{
  const GCASide  of_b     = parts.transposed ? GCA_COLS : GCA_ROWS;
  const PetscInt n        = direct->solver.input.layout->n;
  PetscScalar   *in_range = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  GCACallOnAll(GCAMatComm(direct->matrix), PetscMalloc1((size_t)n * count + 1, &in_range));
  for (PetscInt v = 0; n && v < count; v++) PetscCall(PetscArraycpy(in_range + (size_t)v * n, b + (size_t)v * ldb, n));
  ierr = RemoveNullSpace(direct, of_b, parts.transposed, count, in_range, n);
  if (!ierr) ierr = Invert(direct, parts, count, in_range, n, x, ldx);
  PetscCall(PetscFree(in_range));
  PetscCall(ierr);
  PetscCall(RemoveNullSpace(direct, GCAOtherSide(of_b), parts.transposed, count, x, ldx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP does for its preconditioner what null spaces need. */
static PetscErrorCode Solve(GCADirect *direct, GCASolveParts parts, PetscInt count, const PetscScalar b[], PetscInt ldb,
                            PetscScalar x[], PetscInt ldx)
{
  const bool     whole    = parts.forward && parts.backward;
  const bool     projects = whole && direct->null_space[GCA_COLS] && direct->solver.use != GCA_USE_PRECONDITIONER;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  /* That is how PETSc marks the solutions of a failed factor. */
  if (direct->solver.verdict != GCA_FACTOR_USABLE) {
    for (PetscInt v = 0; v < count; v++)
      for (PetscInt i = 0; i < direct->solver.input.layout->n; i++) x[(size_t)v * ldx + i] = INFINITY;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(GCAEvents.solve, direct->matrix, 0, 0, 0));
  ierr = (projects ? InvertOnRange : Invert)(direct, parts, count, b, ldb, x, ldx);
  PetscCall(PetscLogEventEnd(GCAEvents.solve, direct->matrix, 0, 0, 0));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLocalSizes(const GCADirect *direct, PetscInt of_b, PetscInt of_x)
{
  const PetscInt n = direct->solver.input.layout->n;

  PetscCheck(of_b == n && of_x == n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The right-hand side or the solution is not laid out as the matrix's rows are: see MatCreateVecs() and "
             "MatGetLocalSize()");
  return PETSC_SUCCESS;
}

PetscErrorCode GCADirectSolve(GCADirect *direct, GCASolveParts parts, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           of_b, of_x;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &of_b));
  PetscCall(VecGetLocalSize(x, &of_x));
  GCACallOnAll(GCAMatComm(direct->matrix), CheckLocalSizes(direct, of_b, of_x));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  ierr = Solve(direct, parts, 1, in, of_b, out, of_x);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectSolveMany(GCADirect *direct, GCASolveParts parts, Mat B, Mat X)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           ldb, ldx;
  PetscBool          dense[2];
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)B, &dense[0], MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)X, &dense[1], MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense[0] && dense[1], GCAMatComm(direct->matrix), PETSC_ERR_ARG_WRONG,
             "The right-hand sides and the solutions must be of type MATDENSE");
  GCACallOnAll(GCAMatComm(direct->matrix), CheckLocalSizes(direct, B->rmap->n, X->rmap->n));
  /* A solve that has to be repeated needs its right-hand sides again. */
  if (B == X) GCACallUnviewed(MatDuplicate(X, MAT_COPY_VALUES, &B));
  else PetscCall(PetscObjectReference((PetscObject)B));
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &in));
  PetscCall(MatDenseGetArrayWrite(X, &out));
  ierr = B->cmap->N ? Solve(direct, parts, B->cmap->N, in, ldb, out, ldx) : PETSC_SUCCESS;
  PetscCall(MatDenseRestoreArrayWrite(X, &out));
  PetscCall(MatDenseRestoreArrayRead(B, &in));
  PetscCall(MatDestroy(&B));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *KindOf(const GCADirectSolver *solver, const GCAFactorInfo *info)
{
  if (solver->input.symmetry == GCA_UNSYMMETRIC) return "LU";
  if (solver->input.symmetry == GCA_SYMMETRIC) return "complex symmetric LL^T";
  return info->negative ? "LDL^T" : "Cholesky";
}

PetscErrorCode GCADirectView(const GCADirect *direct, PetscViewer viewer)
{
  const GCADirectSolver *solver = &direct->solver;
  const GCAFactorInfo    info   = GCAFactorizationGetInfo(solver->system.factorization);
  double                 sum[2] = {info.bytes, info.entries};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 2, MPI_DOUBLE, MPI_SUM, GCAMatComm(direct->matrix)));

  const double megabytes     = sum[0] / (1 << 20);
  const double entries_a_row = sum[1] / (double)PetscMax(solver->input.layout->N, 1);

  PetscCall(PetscViewerASCIIPrintf(viewer, "hierarchical %s to the tolerance %.2g", KindOf(solver, &info),
                                   (double)solver->settings.tolerance));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  if (solver->factorizations > 1)
    PetscCall(PetscViewerASCIIPrintf(viewer, ", after %" PetscInt_FMT " looser", solver->factorizations - 1));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " levels, skeletons of up to %" PetscInt_FMT " unknowns\n",
                                   info.levels, info.largest_rank));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.1f entries a row, %.2f MB, set up in %.3g s\n", entries_a_row, megabytes,
                                   direct->seconds));
  if (solver->input.null.count)
    PetscCall(PetscViewerASCIIPrintf(viewer, "null space of dimension %" PetscInt_FMT "\n", solver->input.null.count));
  if (direct->dense)
    PetscCall(PetscViewerASCIIPrintf(viewer, "that did not reach rounding, so solves use LU of a dense copy\n"));
  if (solver->use == GCA_USE_BARE) PetscCall(PetscViewerASCIIPrintf(viewer, "solves are not refined\n"));
  if (solver->iterations)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the last solve took %" PetscInt_FMT " iterations to reach rounding\n",
                                     solver->iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}
