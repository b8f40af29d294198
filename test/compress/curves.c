/* The accuracy promise on curves, against slow integrals. */
#include "support/corners.h"
#include "support/plane.h"

enum {
  CELLS       = 80,
  MOST_NODES  = 3 * CELLS, /* a curve may have a few more cells than were asked for, and dp1 has two nodes on each */
  POWER_STEPS = 15
};

/* Of diag(left) A diag(right), by power iteration. */
static PetscReal SpectralNorm(Twin a, const PetscReal left[], const PetscReal right[])
{
  PetscReal x[MOST_NODES], y[MOST_NODES];
  PetscReal norm = 0;
  uint64_t  seed = 1;

  for (PetscInt j = 0; j < a.cols; j++) x[j] = CheckRandom(&seed) - 0.4;
  for (int step = 0; step < POWER_STEPS; step++) {
    PetscReal length = 0;

    for (PetscInt i = 0; i < a.rows; i++) {
      y[i] = 0;
      for (PetscInt j = 0; j < a.cols; j++) y[i] += left[i] * PetscRealPart(*TwinAt(a, i, j)) * right[j] * x[j];
      length = hypot(length, y[i]);
    }
    if (length == 0) return 0;
    norm = 0;
    for (PetscInt j = 0; j < a.cols; j++) {
      x[j] = 0;
      for (PetscInt i = 0; i < a.rows; i++)
        x[j] += left[i] * PetscRealPart(*TwinAt(a, i, j)) * right[j] * y[i] / length;
      norm = hypot(norm, x[j]);
    }
  }
  return norm;
}

/* A symmetric matrix is scaled by its diagonal where that is safely positive, and any other by the supports' lengths.
 */
static void FindScales(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, Twin exact, PetscReal scale[])
{
  const PetscBool by_diagonal        = (PetscBool)(GCAProblemIsSymmetric(problem) && mesh->findings.longest_edge <= 1);
  PetscReal       length[MOST_NODES] = {0};

  for (PetscInt c = 0; c < mesh->ncells; c++)
    for (int end = 0; end < 2; end++)
      length[CornerNode(mesh, problem->space[side], c, end)] += GCAMeshCellMeasure(mesh, c);
  for (PetscInt i = 0; i < (side == GCA_ROWS ? exact.rows : exact.cols); i++)
    scale[i] = 1 / sqrt(by_diagonal ? PetscRealPart(*TwinAt(exact, i, i)) : length[i]);
}

static PetscErrorCode CheckPromise(const GCAProblem *problem, const CornerIntegrals *integrals)
{
  PetscReal left[MOST_NODES], right[MOST_NODES], ones[MOST_NODES];
  Twin      exact, error;
  Mat       A;

  GalerkinRow(problem);
  PetscCall(CornerIntegralsAssemble(integrals, problem, &exact));
  Check(exact.rows <= MOST_NODES && exact.cols <= MOST_NODES);
  for (PetscInt i = 0; i < MOST_NODES; i++) ones[i] = 1;
  FindScales(problem, integrals->mesh, GCA_ROWS, exact, left);
  FindScales(problem, integrals->mesh, GCA_COLS, exact, right);
  PetscCall(GalerkinCreateMatrix(problem, integrals->mesh, &A));
  PetscCall(MatGCASetLeafSize(A, 8));
  for (int digits = 3; digits <= 9; digits += 3) {
    const PetscReal rtol = pow(10, -digits);

    CheckRow("rtol %g", rtol);
    PetscCall(MatGCASetTolerance(A, rtol));
    PetscCall(Assemble(A));
    PetscCall(TwinFromProducts(A, &error));
    for (PetscInt k = 0; k < exact.rows * exact.cols; k++) error.values[k] -= exact.values[k];
    CheckAtMost(SpectralNorm(error, ones, ones), rtol * SpectralNorm(exact, ones, ones));
    CheckAtMost(SpectralNorm(error, left, right), rtol * SpectralNorm(exact, left, right));
    PetscCall(TwinDestroy(&error));
  }
  PetscCall(MatDestroy(&A));
  return TwinDestroy(&exact);
}

static PetscErrorCode Promise(void)
{
  const GCAProblem problems[] = {
    GalerkinProblemOn(&GalerkinLaplace, 'V', MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0),
    GalerkinProblemOn(&GalerkinLaplace, 'K', MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1),
    GalerkinProblemOn(&GalerkinLaplace, 'W', MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1),
    GalerkinProblemOn(&GalerkinLaplace, 'V', MAT_GCA_SPACE_DP1, MAT_GCA_SPACE_DP1),
    GalerkinProblemOn(&GalerkinLaplace, 'A', MAT_GCA_SPACE_P1, MAT_GCA_SPACE_DP1),
  };

  for (PlaneCurve curve = 0; curve < PLANE_CROSSED; curve++) {
    GCAMesh        *mesh;
    CornerIntegrals integrals;

    CheckRow("curve %d", (int)curve);
    PetscCall(PlaneCreateCurve(curve, CELLS, &mesh));
    PetscCall(CornerIntegralsCreate(mesh, &GalerkinLaplace, &integrals));
    for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(problems); p++) PetscCall(CheckPromise(&problems[p], &integrals));
    PetscCall(CornerIntegralsDestroy(&integrals));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Green's quadrature compresses only large clusters, so this compares it with the library's own tight entries. K' is
   its hardest case. */
static PetscErrorCode GreenMethod(void)
{
  const PetscInt  cells = 4000;
  const PetscReal rtol  = 1e-4;
  PetscReal       unscaled, scaled;
  MatInfo         info;
  Mat             A;

  PetscCall(CreateFromString("-mat_gca_operator adjoint -mat_gca_method green", &A));
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_CIRCLE, cells));
  PetscCall(MatGCASetTolerance(A, rtol));
  PetscCall(Assemble(A));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  CheckAtMost(info.nz_used, 0.75 * cells * cells); /* or there would be no Green factor to test */
  PetscCall(MatGCAEstimateError(A, &unscaled, &scaled));
  CheckAtMost(unscaled, rtol);
  CheckAtMost(scaled, rtol);
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"the accuracy promise holds on hard curves", Promise},
  {"Green's quadrature alone keeps the tolerance", GreenMethod},
};
CHECK_MAIN(cases)
