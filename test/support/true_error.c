#include "support/true_error.h"
#include "support/corners.h"
#include "support/spectral.h"

enum {
  SAMPLED_ROWS       = 12,
  MOST_DENSE_ENTRIES = 3000 * 3000
};

static const PetscReal YARDSTICK_SHARE = 0.05; /* of the tightest tolerance */
static const PetscReal EXACT_SHARE     = 1e-3; /* of the yardstick's, for the entries of an exact row */

/* Times the squared aspect, the least error that the independent integrals reach in a fair time. */
static const PetscReal INDEPENDENT_ROUNDING = 1e-13;

static GCAProblem Pose(const PosedProblem *problem, PetscBool linear_rows, PetscBool linear_cols)
{
  const MatGCASpace linear = problem->discontinuous ? MAT_GCA_SPACE_DP1 : MAT_GCA_SPACE_P1;
  const MatGCASpace rows   = linear_rows ? linear : MAT_GCA_SPACE_P0;
  const MatGCASpace cols   = linear_cols ? linear : MAT_GCA_SPACE_P0;
  GCAProblem        posed  = GalerkinProblemOn(&problem->kernel, problem->form.kind, rows, cols);

  posed.mass = problem->mass;
  return posed;
}

static PetscErrorCode CreateMatrix(const PosedProblem *problem, PetscReal rtol, Mat *A)
{
  const GCAProblem posed = Pose(problem, problem->form.p1_rows, problem->form.p1_cols);

  PetscCall(GalerkinCreateMatrix(&posed, problem->mesh, A));
  return MatGCASetTolerance(*A, rtol);
}

static PetscErrorCode CreateSource(const PosedProblem *problem, PetscBool p1_rows, PetscBool p1_cols,
                                   GCASource **source)
{
  const GCAProblem posed = Pose(problem, p1_rows, p1_cols);

  return GCASourceCreateGalerkin(&posed, problem->mesh, source);
}

/* To a unit diagonal for V and W on a surface, and otherwise as the source says. scale has a number for each of the
   side's unknowns. */
static PetscErrorCode FindScale(const PosedProblem *problem, PetscBool p1, PetscScalar scale[])
{
  const PetscBool by_diagonal =
    (PetscBool)(problem->mesh->dim == 3 && (problem->form.kind == 'V' || problem->form.kind == 'W'));
  GCAArena   arena = {0};
  GCASource *source;

  PetscCall(CreateSource(problem, p1, p1, &source));
  for (PetscInt i = 0; i < GCASourceSize(source, GCA_ROWS); i++) {
    PetscScalar entry;

    scale[i] = source->side[GCA_ROWS].scale[i / source->side[GCA_ROWS].bs];
    if (!by_diagonal) continue;
    PetscCall(source->fill_block(source, &(GCABlockRequest){1, 1, &i, &i, 1e-3, .values = &entry, .ld = 1}, &arena));
    scale[i] = 1 / PetscSqrtReal(PetscAbsScalar(entry));
  }
  PetscCall(GCAArenaDestroy(&arena));
  return GCASourceDestroy(&source);
}

/* The error of one row bounds that of the matrix from below. */
static PetscErrorCode CompareRow(Yardstick *yardstick, PetscInt row, const PetscScalar exact[],
                                 PetscScalar *const scale[2])
{
  Vec       unit, error, expected;
  PetscReal size[2];

  PetscCall(MatCreateVecs(yardstick->matrix, &error, &unit));
  PetscCall(VecDuplicate(error, &expected));
  PetscCall(VecSetValue(unit, row, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(unit));
  PetscCall(VecAssemblyEnd(unit));
  PetscCall(MatMultTranspose(yardstick->matrix, unit, error));
  PetscCall(TwinSetVec(expected, exact));
  PetscCall(VecAXPY(error, -1, expected));
  PetscCall(VecNorm(error, NORM_2, &size[0]));
  PetscCall(VecPointwiseMult(error, yardstick->scale[GCA_COLS], error));
  PetscCall(VecNorm(error, NORM_2, &size[1]));
  size[1] *= PetscRealPart(scale[GCA_ROWS][row]);
  Check(isfinite(size[0] + size[1]));
  for (int norm = 0; norm < 2; norm++)
    yardstick->doubt = PetscMax(yardstick->doubt, size[norm] / yardstick->norm[norm]);
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&expected));
  return VecDestroy(&error);
}

static PetscErrorCode CompareExactRows(Yardstick *yardstick, const GCASource *source, PetscScalar *const scale[2])
{
  const PetscInt nrows = GCASourceSize(source, GCA_ROWS), ncols = GCASourceSize(source, GCA_COLS);
  PetscInt       rows[SAMPLED_ROWS], *cols;
  PetscScalar   *exact;
  GCAArena       arena = {0};
  uint64_t       seed  = (uint64_t)nrows;

  PetscCall(PetscMalloc2(ncols, &cols, SAMPLED_ROWS * ncols, &exact));
  for (PetscInt j = 0; j < ncols; j++) cols[j] = j;
  for (PetscInt k = 0, stride = nrows / SAMPLED_ROWS; k < SAMPLED_ROWS; k++)
    rows[k] = k * stride + (PetscInt)(CheckRandom(&seed) * (PetscReal)stride);
  PetscCall(source->fill_block(
    source,
    &(GCABlockRequest){SAMPLED_ROWS, ncols, rows, cols, EXACT_SHARE * yardstick->rtol, .values = exact, .ld = ncols},
    &arena));
  for (PetscInt k = 0; k < SAMPLED_ROWS; k++) PetscCall(CompareRow(yardstick, rows[k], exact + k * ncols, scale));
  PetscCall(GCAArenaDestroy(&arena));
  return PetscFree2(cols, exact);
}

/* The independent integrals know neither a mass term nor a rim that is held at zero. */
static PetscErrorCode CompareIndependentRow(Yardstick *yardstick, PetscInt row, PetscScalar *const scale[2])
{
  const PosedProblem *problem = &yardstick->problem;
  ReferenceMatrix     exact   = problem->form;
  GCAMesh             unjoined;

  if (problem->mesh->dim != 3 || !ReferenceReachesHardMeshes(&problem->kernel, &exact)) return PETSC_SUCCESS;
  if (problem->mass != 0 || (exact.kind == 'W' && !problem->mesh->findings.closed)) return PETSC_SUCCESS;
  if (PetscSqr(problem->mesh->findings.worst_aspect) * INDEPENDENT_ROUNDING > yardstick->rtol) return PETSC_SUCCESS;
  PetscCall(UnjoinedMeshCreate(problem->mesh, &unjoined));
  const GCAMesh *mesh = problem->discontinuous ? &unjoined : problem->mesh;

  PetscCall(ReferenceAssembleRow(mesh, &problem->kernel, yardstick->rtol, row, &exact));
  PetscCall(UnjoinedMeshDestroy(&unjoined));
  PetscCall(CompareRow(yardstick, row, exact.values, scale));
  return PetscFree(exact.values);
}

PetscErrorCode YardstickCreate(const PosedProblem *problem, PetscReal tightest, Yardstick *yardstick)
{
  const PetscBool p1[2] = {problem->form.p1_rows, problem->form.p1_cols};
  GCASource      *source;
  PetscScalar    *scale[2];

  *yardstick = (Yardstick){.problem = *problem, .rtol = YARDSTICK_SHARE * tightest};
  PetscCall(CreateSource(problem, p1[GCA_ROWS], p1[GCA_COLS], &source));
  const PetscInt size[2] = {GCASourceSize(source, GCA_ROWS), GCASourceSize(source, GCA_COLS)};

  PetscCall(CreateMatrix(problem, yardstick->rtol, &yardstick->matrix));
  if ((double)size[GCA_ROWS] * (double)size[GCA_COLS] <= MOST_DENSE_ENTRIES)
    PetscCall(MatGCASetMethod(yardstick->matrix, MAT_GCA_METHOD_DENSE));
  PetscCall(Assemble(yardstick->matrix));
  PetscCall(MatCreateVecs(yardstick->matrix, &yardstick->scale[GCA_COLS], &yardstick->scale[GCA_ROWS]));
  PetscCall(PetscMalloc2(size[GCA_ROWS], &scale[GCA_ROWS], size[GCA_COLS], &scale[GCA_COLS]));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    if (side == GCA_COLS && p1[GCA_COLS] == p1[GCA_ROWS])
      PetscCall(PetscArraycpy(scale[side], scale[GCA_ROWS], size[side]));
    else PetscCall(FindScale(problem, p1[side], scale[side]));
    PetscCall(TwinSetVec(yardstick->scale[side], scale[side]));
  }
  PetscCall(SpectralNormOfDifference(yardstick->matrix, NULL, NULL, NULL, &yardstick->norm[0]));
  PetscCall(SpectralNormOfDifference(yardstick->matrix, NULL, yardstick->scale[GCA_ROWS], yardstick->scale[GCA_COLS],
                                     &yardstick->norm[1]));
  PetscCall(CompareExactRows(yardstick, source, scale));
  PetscCall(CompareIndependentRow(yardstick, size[GCA_ROWS] * 2 / 5, scale));
  PetscCall(PetscFree2(scale[GCA_ROWS], scale[GCA_COLS]));
  return GCASourceDestroy(&source);
}

PetscErrorCode YardstickDestroy(Yardstick *yardstick)
{
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(VecDestroy(&yardstick->scale[side]));
  return MatDestroy(&yardstick->matrix);
}

PetscErrorCode YardstickMeasure(const Yardstick *yardstick, PetscReal rtol, PetscReal error[2])
{
  Mat A;

  PetscCall(CreateMatrix(&yardstick->problem, rtol, &A));
  PetscCall(MatSetOptionsPrefix(A, "tested_"));
  PetscCall(MatSetFromOptions(A));
  PetscCall(Assemble(A));
  PetscCall(SpectralNormOfDifference(A, yardstick->matrix, NULL, NULL, &error[0]));
  PetscCall(
    SpectralNormOfDifference(A, yardstick->matrix, yardstick->scale[GCA_ROWS], yardstick->scale[GCA_COLS], &error[1]));
  for (int norm = 0; norm < 2; norm++)
    error[norm] = error[norm] / yardstick->norm[norm] + PetscMax(yardstick->rtol, yardstick->doubt);
  return MatDestroy(&A);
}
