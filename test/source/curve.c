/* Entries of the Galerkin source on curves, against slow integrals. */
#include "mesh/cell.h"
#include "support/corners.h"
#include "support/plane.h"

enum {
  CELLS = 24
};

/* W's terms are of size 1, and so is their rounding. */
static const PetscReal ROUNDING_OF_W = 1e-13;

/* The envelope's integral against two hat functions, from below: at the largest distance, or for 1 / r as if the cells
   were in line. */
static PetscReal EnvelopeOfHats(const GCASource *source, const GCAMesh *mesh, PetscInt x, PetscInt y, PetscBool inverse)
{
  const PetscReal shorter  = fmin(GCAMeshCellMeasure(mesh, x), GCAMeshCellMeasure(mesh, y));
  const PetscReal longer   = fmax(GCAMeshCellMeasure(mesh, x), GCAMeshCellMeasure(mesh, y));
  PetscReal       nearest  = INFINITY;
  PetscReal       farthest = 0;

  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) {
      const PetscReal *a        = GCACellCorner(mesh, x, i);
      const PetscReal *b        = GCACellCorner(mesh, y, j);
      const PetscReal  distance = hypot(a[0] - b[0], a[1] - b[1]);

      nearest  = fmin(nearest, distance);
      farthest = fmax(farthest, distance);
    }
  const PetscReal at_farthest = shorter * longer * source->envelope(source, farthest);
  const PetscReal in_line     = inverse ? shorter * log1p(longer / (nearest + shorter)) / (2 * PETSC_PI) : 0;

  return fmax(at_farthest, in_line) / 4;
}

/* What each entry's tolerance is relative to. The twin is zero at first. */
static PetscErrorCode AddEnvelopes(const GCAProblem *problem, GCAMesh *mesh, Twin size)
{
  const PetscBool inverse = (PetscBool)(GCAFormDerivatives(problem->form) == 1);
  GCASource      *source;

  PetscCall(GCASourceCreateGalerkin(problem, mesh, &source));
  for (PetscInt x = 0; x < 2 * mesh->ncells; x++)
    for (PetscInt y = 0; y < 2 * mesh->ncells; y++) {
      const PetscInt row = CornerNode(mesh, problem->space[GCA_ROWS], x / 2, x % 2);
      const PetscInt col = CornerNode(mesh, problem->space[GCA_COLS], y / 2, y % 2);

      *TwinAt(size, row, col) += EnvelopeOfHats(source, mesh, x / 2, y / 2, inverse);
    }
  return GCASourceDestroy(&source);
}

/* The largest error over what the tolerance allows. */
static PetscErrorCode EntryError(const GCAProblem *problem, GCAMesh *mesh, const CornerIntegrals *integrals,
                                 PetscReal tolerance, PetscReal *worst)
{
  const PetscBool by_parts = GCAFormIsByParts(problem->form);
  Twin            found, right, size;

  PetscCall(GalerkinAssemble(problem, mesh, tolerance, &found));
  PetscCall(CornerIntegralsAssemble(integrals, problem, &right));
  PetscCall(TwinCreate(right.rows, right.cols, &size));
  PetscCall(AddEnvelopes(problem, mesh, size));
  *worst = 0;
  for (PetscInt i = 0; i < right.rows; i++)
    for (PetscInt j = 0; j < right.cols; j++) {
      const PetscReal error   = PetscAbsScalar(*TwinAt(found, i, j) - *TwinAt(right, i, j));
      const PetscReal allowed = tolerance * PetscRealPart(*TwinAt(size, i, j)) + (by_parts ? ROUNDING_OF_W : 0);

      Check(isfinite(error));
      if (by_parts && (mesh->rim[i] || mesh->rim[j])) continue;
      *worst = fmax(*worst, error / allowed);
    }
  PetscCall(TwinDestroy(&found));
  PetscCall(TwinDestroy(&right));
  return TwinDestroy(&size);
}

static PetscErrorCode CheckTolerances(GCAProblem problem, GCAMesh *mesh, const CornerIntegrals *integrals)
{
  GalerkinRow(&problem);
  if (GalerkinKind(&problem) == 'K') problem.mass = 0.5;
  for (int digits = 2; digits <= 11; digits += 3) {
    PetscReal over_tolerance;

    CheckRow("%d digits", digits);
    PetscCall(EntryError(&problem, mesh, integrals, pow(10, -digits), &over_tolerance));
    CheckAtMost(over_tolerance, 1);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Entries(void)
{
  GCAProblem problems[GALERKIN_MOST_PROBLEMS];
  const int  count = GalerkinListProblems(&GalerkinLaplace, problems);

  for (PlaneCurve curve = 0; curve < PLANE_CURVES; curve++) {
    GCAMesh        *mesh;
    CornerIntegrals integrals;

    CheckRow("curve %d", (int)curve);
    PetscCall(PlaneCreateCurve(curve, CELLS, &mesh));
    PetscCall(CornerIntegralsCreate(mesh, &GalerkinLaplace, &integrals));
    for (int p = 0; p < count; p++) PetscCall(CheckTolerances(problems[p], mesh, &integrals));
    PetscCall(CornerIntegralsDestroy(&integrals));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Each of the two orders limits the accuracy, and high ones give the exact integrals. */
static PetscErrorCode FixedOrders(void)
{
  /* Two Gauss points cannot give seven digits next to a singularity, but they give one. */
  static const struct {
    PetscInt  regular, singular;
    PetscReal least_error, most_error;
  } rules[]                 = {{2, 16, 1e-7, 0.1}, {16, 2, 1e-7, 0.1}, {16, 16, 0, 1e-11}};
  const PetscReal tolerance = 1e-11;
  GCAMesh        *mesh;
  CornerIntegrals integrals;

  PetscCall(PlaneCreateCurve(PLANE_TINY, CELLS, &mesh));
  PetscCall(CornerIntegralsCreate(mesh, &GalerkinLaplace, &integrals));
  for (const char *kind = "VK"; *kind; kind++)
    for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rules); r++) {
      GCAProblem problem = GalerkinProblemOn(&GalerkinLaplace, *kind, MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1);
      PetscReal  over_tolerance;

      CheckRow("%c, orders %d and %d", *kind, (int)rules[r].regular, (int)rules[r].singular);
      problem.regular_order  = rules[r].regular;
      problem.singular_order = rules[r].singular;
      PetscCall(EntryError(&problem, mesh, &integrals, tolerance, &over_tolerance));
      CheckAtMost(rules[r].least_error, over_tolerance * tolerance);
      CheckAtMost(over_tolerance * tolerance, rules[r].most_error);
    }
  PetscCall(CornerIntegralsDestroy(&integrals));
  return GCAMeshDestroy(&mesh);
}

static const CheckCase cases[] = {
  {"entries on hard curves meet their tolerance", Entries},
  {"fixed quadrature orders hold on curves", FixedOrders},
};
CHECK_MAIN(cases)
