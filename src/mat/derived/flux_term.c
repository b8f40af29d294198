#include "mat/derived/flux_term.h"
#include "base/helper.h"
#include "form/null_space.h"
#include "mat/derived/relative.h"
#include "mat/direct/factor.h"
#include "mat/ops/product.h"
#include "mesh/cell.h"

/* What MatView() and messages call the term. */
static const char TYPE_NAME[] = "B^T V^-1 B";

static PetscErrorCode Deflate(const GCAFluxTerm *flux, PetscBool transposed, PetscScalar x[])
{
  const GCASourceSide  *side = &flux->on_values->side[GCA_COLS];
  const GCANullVectors *vectors;

  PetscFunctionBegin;
  PetscCall(GCANullSpaceGetVectors(flux->null_space, &vectors));
  if (vectors) PetscCall(GCANullVectorsRemove(vectors, flux->B->cmap, side->scale, side->bs, transposed, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateColumns(PetscLayout layout, PetscInt count, Mat *columns)
{
  PetscFunctionBegin;
  GCACallUnviewed(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, count, NULL, columns));
  PetscCall(GCAAssembleHelper(*columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a curve the flux has the mean 0, and solves V t = b up to a constant. That does not depend on the unit of length,
   as V does. */
static PetscErrorCode RemoveMeans(const GCAFluxTerm *flux, Mat loads, Mat fluxes)
{
  PetscScalar amount;
  Vec         column;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < loads->cmap->N; c++) {
    PetscCall(MatDenseGetColumnVecRead(loads, c, &column));
    PetscCall(VecTDot(flux->equilibrium, column, &amount));
    PetscCall(MatDenseRestoreColumnVecRead(loads, c, &column));
    PetscCall(MatDenseGetColumnVec(fluxes, c, &column));
    PetscCall(VecAXPY(column, -amount, flux->equilibrium));
    PetscCall(MatDenseRestoreColumnVec(fluxes, c, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deflates the columns of u in place, and gives their fluxes, whose leading dimension is their local size. The caller
   destroys them also if this fails. */
static PetscErrorCode FindFluxes(const GCAFluxTerm *flux, PetscInt count, PetscScalar u[], PetscInt ldu, Mat *fluxes)
{
  Mat            loads;
  PetscScalar   *values;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < count; c++) PetscCall(Deflate(flux, PETSC_FALSE, u ? u + (size_t)c * ldu : NULL));
  PetscCall(CreateColumns(flux->B->rmap, count, &loads));
  PetscCall(CreateColumns(flux->B->rmap, count, fluxes));
  PetscCall(MatDenseGetArrayWrite(loads, &values));
  PetscCall(GCAMatApply(flux->B, GCA_APPLY, count, u, ldu, values, flux->B->rmap->n));
  PetscCall(MatDenseRestoreArrayWrite(loads, &values));
  ierr = KSPMatSolve(flux->solver, loads, *fluxes);
  if (!ierr && flux->equilibrium) ierr = RemoveMeans(flux, loads, *fluxes);
  PetscCall(MatDestroy(&loads));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Mat term, PetscInt count, const PetscScalar x[], PetscInt ldx, PetscScalar y[],
                            PetscInt ldy)
{
  const PetscInt     n = term->rmap->n;
  const PetscScalar *values;
  GCAFluxTerm       *flux;
  Mat                fluxes = NULL;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(term, &flux));
  for (PetscInt c = 0; n && c < count; c++) PetscCall(PetscArraycpy(y + (size_t)c * ldy, x + (size_t)c * ldx, n));
  ierr = FindFluxes(flux, count, y, ldy, &fluxes);
  if (ierr) PetscCall(MatDestroy(&fluxes));
  PetscCall(ierr);
  PetscCall(MatDenseGetArrayRead(fluxes, &values));
  PetscCall(GCAMatApply(flux->B, GCA_APPLY_TRANSPOSE, count, values, flux->B->rmap->n, y, ldy));
  PetscCall(MatDenseRestoreArrayRead(fluxes, &values));
  PetscCall(MatDestroy(&fluxes));
  for (PetscInt c = 0; c < count; c++) PetscCall(Deflate(flux, PETSC_TRUE, y ? y + (size_t)c * ldy : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat term, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  ierr = Apply(term, 1, in, term->cmap->n, out, term->rmap->n);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller destroys the count fluxes. */
static PetscErrorCode FindFluxVectors(const GCAFluxTerm *flux, PetscInt count, Vec u[], Vec *t[])
{
  PetscScalar *values;
  Mat          column;
  Vec          model;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(flux->B, NULL, &model));
  PetscCall(VecDuplicateVecs(model, count, t));
  PetscCall(VecDestroy(&model));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(VecGetArray(u[k], &values));
    PetscCall(FindFluxes(flux, 1, values, flux->B->cmap->n, &column));
    PetscCall(VecRestoreArray(u[k], &values));
    PetscCall(MatGetColumnVector(column, (*t)[k], 0));
    PetscCall(MatDestroy(&column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the fluxes s of y and t of x, errors E of B and F of V change the result by s^T E x + t^T E y - s^T F t. */
static PetscErrorCode AddResultError(Mat term, PetscInt count, Vec y[], Vec x[], const PetscReal allowed[],
                                     PetscReal error[])
{
  GCAFluxTerm *flux;
  PetscReal   *share, *found;
  Vec         *s, *t;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(term, &flux));
  PetscCall(FindFluxVectors(flux, count, y, &s));
  PetscCall(FindFluxVectors(flux, count, x, &t));

  const struct {
    Mat  matrix;
    Vec *left, *right;
  } causes[] = {{flux->B, s, x}, {flux->B, t, y}, {flux->V, s, t}};

  const size_t ncauses = PETSC_STATIC_ARRAY_LENGTH(causes);

  PetscCall(PetscMalloc2(count, &share, count, &found));
  for (PetscInt k = 0; k < count; k++) share[k] = allowed[k] / (PetscReal)ncauses;
  for (size_t c = 0; c < ncauses; c++) {
    PetscCall(MatGCAEstimateResultError(causes[c].matrix, count, causes[c].left, causes[c].right, share, found));
    for (PetscInt k = 0; k < count; k++) error[k] += found[k];
  }
  PetscCall(PetscFree2(share, found));
  PetscCall(VecDestroyVecs(count, &s));
  PetscCall(VecDestroyVecs(count, &t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetThreads(Mat term, PetscInt threads)
{
  GCAFluxTerm *flux;
  PC           pc;
  PetscBool    factored;
  Mat          factor;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(term, &flux));
  PetscCall(MatGCASetThreads(flux->B, threads));
  PetscCall(MatGCASetThreads(flux->V, threads));
  PetscCall(KSPGetPC(flux->solver, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factored, PCLU, PCCHOLESKY, ""));
  if (!factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(GCAFactorSetThreads(factor, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Mat term)
{
  GCAFluxTerm *flux;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(term, &flux));
  PetscCall(MatDestroy(&flux->B));
  PetscCall(MatDestroy(&flux->V));
  PetscCall(KSPDestroy(&flux->solver));
  PetscCall(VecDestroy(&flux->equilibrium));
  PetscCall(MatNullSpaceDestroy(&flux->null_space));
  PetscCall(GCASourceDestroy(&flux->on_values));
  PetscCall(PetscFree(flux));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A curve's V is singular at one size of the curve, and definite below the diameter 1. So it gets a copy of the curve
   that is smaller than that. Its entries are factor^2 times the curve's own, if a constant is added to the kernel,
   which a flux with the mean 0 does not see. */
static PetscErrorCode ShrinkCurve(Mat V, const GCAMesh *mesh, PetscReal *factor)
{
  const GCABox box = mesh->box;
  PetscReal   *coordinates;
  Mat_GCA     *gca;

  PetscFunctionBegin;
  *factor = ldexp(1, -ilogb(GCABoxDiameter(&box)) - 1); /* a power of two, which rounds nothing */
  PetscCall(PetscMalloc1(2 * mesh->nvertices, &coordinates));
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    for (int d = 0; d < 2; d++) coordinates[2 * v + d] = *factor * mesh->vertex[v][d];
  PetscCall(MatGCASetMeshArrays(V, 2, mesh->nvertices, coordinates, mesh->ncells, mesh->cell, NULL));
  PetscCall(PetscFree(coordinates));
  PetscCall(GCAMatGet(V, &gca));
  gca->settings.input  = GCASettingsDefaults().input;
  gca->settings.refine = 0;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) gca->settings.side[side] = GCASettingsDefaults().side[side];
  PetscCall(MatGCASetRowMeshFile(V, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindEquilibrium(GCAFluxTerm *flux)
{
  PetscScalar total;
  Mat         mass;
  Vec         lengths;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(flux->V, &flux->equilibrium, &lengths));
  PetscCall(MatGCACreateMassMatrix(flux->V, &mass));
  PetscCall(MatGetDiagonal(mass, lengths));
  PetscCall(MatDestroy(&mass));
  PetscCall(KSPSolve(flux->solver, lengths, flux->equilibrium));
  PetscCall(VecTDot(lengths, flux->equilibrium, &total));
  PetscCall(VecScale(flux->equilibrium, 1 / PetscSqrtScalar(total)));
  PetscCall(VecDestroy(&lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat W, GCAFluxTerm *flux)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(GCAMatComm(W), &flux->solver));
  PetscCall(PetscObjectSetOptions((PetscObject)flux->solver, ((PetscObject)W)->options));
  PetscCall(KSPSetOptionsPrefix(flux->solver, ((PetscObject)W)->prefix));
  PetscCall(KSPAppendOptionsPrefix(flux->solver, "dtn_"));
  PetscCall(KSPSetOperators(flux->solver, flux->V, flux->V));
  PetscCall(KSPSetType(flux->solver, KSPPREONLY));
  PetscCall(KSPSetErrorIfNotConverged(flux->solver, PETSC_TRUE));
  PetscCall(KSPGetPC(flux->solver, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)W)->options));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(KSPSetFromOptions(flux->solver));
  PetscCall(KSPSetUp(flux->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Mat W, MatGCADomain domain, GCAFluxTerm *flux)
{
  Mat_GCA  *gca;
  PetscReal shrunk = 1;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(W, &gca));

  const GCAMesh  *mesh        = gca->chain.recipe.mesh;
  const PetscBool logarithmic = (PetscBool)(mesh->dim == 2 && W->nullsp);

  PetscCall(GCAMatCreateCalderonBlock(W, GCA_FLUXES, GCA_VALUES, &flux->B));
  PetscCall(MatGCASetMass(flux->B, domain == MAT_GCA_DOMAIN_INTERIOR ? 0.5 : -0.5));
  PetscCall(MatSetUp(flux->B));
  PetscCall(GCAAssembleHelper(flux->B));
  PetscCall(GCAMatCreateCalderonBlock(flux->B, GCA_FLUXES, GCA_FLUXES, &flux->V));
  if (logarithmic) PetscCall(ShrinkCurve(flux->V, mesh, &shrunk));
  PetscCall(MatSetUp(flux->V));
  PetscCall(GCAAssembleHelper(flux->V));
  PetscCall(MatScale(flux->V, 1 / PetscSqr(shrunk)));
  PetscCall(CreateSolver(W, flux));
  if (logarithmic) PetscCall(FindEquilibrium(flux));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAFluxTermCreate(Mat W, MatGCADomain domain, MatNullSpace null_space, GCATerm *term)
{
  static const GCADerivedMethods methods = {Apply, AddResultError, SetThreads};

  Mat            X;
  Mat_GCA       *gca;
  GCAFluxTerm   *flux;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(W, &gca));
  PetscCall(PetscNew(&flux));
  PetscCall(PetscObjectReference((PetscObject)null_space));
  flux->null_space = null_space;
  flux->on_values  = GCASourceShare(gca->chain.source);
  PetscCall(MatCreateShell(GCAMatComm(W), W->rmap->n, W->cmap->n, W->rmap->N, W->cmap->N, flux, &X));
  PetscCall(MatShellSetOperation(X, MATOP_DESTROY, GCA_OPERATION(Destroy)));
  PetscCall(MatShellSetOperation(X, MATOP_MULT, GCA_OPERATION(Multiply)));
  PetscCall(MatShellSetOperation(X, MATOP_MULT_TRANSPOSE, GCA_OPERATION(Multiply)));
  PetscCall(PetscObjectChangeTypeName((PetscObject)X, TYPE_NAME));
  ierr = SetUp(W, domain, flux);
  if (ierr) PetscCall(MatDestroy(&X));
  PetscCall(ierr);
  *term = (GCATerm){.opaque = X, .derived = &methods, .factor = 1};
  PetscCall(PetscObjectStateGet((PetscObject)X, &term->opaque_state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
