/* Entries, Green factors and compressed matrices on curves, against slow integrals. */
#include "quadrature/rules.h"
#include "support/galerkin.h"
#include "support/plane.h"
#include "support/twin.h"

enum {
  CELLS = 24,
  MOST  = 100 /* cells or vertices */
};

typedef long double Moments[MOST][2][2];
static Moments      single_layer[MOST], double_layer[MOST];

static void IntegrateSlowly(const GCAMesh *mesh)
{
  for (PetscInt x = 0; x < mesh->ncells; x++)
    for (PetscInt y = 0; y < mesh->ncells; y++) {
      PlanePairIntegrals(mesh, x, y, PETSC_FALSE, single_layer[x][y]);
      PlanePairIntegrals(mesh, x, y, PETSC_TRUE, double_layer[x][y]);
    }
}

static long double SlowTerm(const GCAProblem *problem, const GCAMesh *mesh, PetscInt x, PetscInt y, int i, int j)
{
  const long double(*v)[2] = (const long double(*)[2])single_layer[x][y];

  if (GCAFormNumber(problem->form) == MAT_GCA_OPERATOR_SINGLE) return v[i][j];
  if (GCAFormNumber(problem->form) == MAT_GCA_OPERATOR_DOUBLE) return double_layer[x][y][i][j];
  if (GCAFormNumber(problem->form) == MAT_GCA_OPERATOR_ADJOINT) return double_layer[y][x][j][i];
  return (i == j ? 1 : -1) * (v[0][0] + v[0][1] + v[1][0] + v[1][1]) / GCAMeshCellMeasure(mesh, x) /
         GCAMeshCellMeasure(mesh, y);
}

static PetscErrorCode FillAll(const GCASource *source, PetscReal tolerance, PetscScalar values[][MOST])
{
  PetscInt index[MOST];
  GCAArena arena = {0};

  for (PetscInt i = 0; i < MOST; i++) index[i] = i;
  PetscCall(source->fill_block(source,
                               &(GCABlockRequest){source->side[0].nodes, source->side[1].nodes, index, index, tolerance,
                                                  .values = values[0], .ld = MOST},
                               &arena));
  PetscCall(GCAArenaDestroy(&arena));
  return PETSC_SUCCESS;
}

/* The envelope's integral against two hat functions, from below: at the largest distance, or for 1 / r as if the cells
   were in line. */
static PetscReal EnvelopeTerm(const GCASource *source, const GCAMesh *mesh, PetscInt x, PetscInt y, PetscBool inverse)
{
  const PetscReal hx = GCAMeshCellMeasure(mesh, x), hy = GCAMeshCellMeasure(mesh, y);
  PetscReal       nearest = INFINITY, farthest = 0;

  for (int k = 0; k < 4; k++) {
    const PetscReal *a = mesh->vertex[mesh->cell[2 * x + k / 2]], *b = mesh->vertex[mesh->cell[2 * y + k % 2]];

    nearest  = fmin(nearest, hypot(a[0] - b[0], a[1] - b[1]));
    farthest = fmax(farthest, hypot(a[0] - b[0], a[1] - b[1]));
  }
  return fmax(hx * hy * source->envelope(source, farthest),
              inverse * fmin(hx, hy) * log1p(fmax(hx, hy) / (nearest + fmin(hx, hy))) / (2 * PETSC_PI)) /
         4;
}

/* The largest error over what the tolerance allows. W's terms are of size 1, and so is their rounding. */
static PetscErrorCode EntryError(const GCAProblem *problem, GCAMesh *mesh, PetscReal tolerance, PetscReal *worst)
{
  static PetscScalar value[MOST][MOST];
  static PetscReal   size[MOST][MOST];
  const PetscBool    w = (PetscBool)(GCAFormNumber(problem->form) == MAT_GCA_OPERATOR_HYPERSINGULAR);
  GCASource         *source;

  PetscCall(GCASourceCreateGalerkin(problem, mesh, &source));
  PetscCall(FillAll(source, tolerance, value));
  PetscCall(PetscMemzero(size, sizeof(size)));
  for (PetscInt x = 0; x < mesh->ncells; x++)
    for (PetscInt y = 0; y < mesh->ncells; y++) {
      const PetscReal envelope =
        EnvelopeTerm(source, mesh, x, y, (PetscBool)(!w && GCAFormNumber(problem->form) != MAT_GCA_OPERATOR_SINGLE));

      for (int k = 0; k < 4; k++) {
        const int      i = k / 2, j = k % 2;
        const PetscInt row = problem->space[0]->degree == 0 ? x : mesh->cell[2 * x + i],
                       col = problem->space[1]->degree == 0 ? y : mesh->cell[2 * y + j];

        value[row][col] -= (double)SlowTerm(problem, mesh, x, y, i, j) +
                           (x == y ? problem->mass * GCAMeshCellMeasure(mesh, x) * (1 + (i == j)) / 6 : 0);
        size[row][col] += envelope;
      }
    }
  *worst = 0;
  for (PetscInt i = 0; i < source->side[0].nodes; i++)
    for (PetscInt j = 0; j < source->side[1].nodes; j++) {
      const PetscReal error = PetscAbsScalar(value[i][j]) / (tolerance * size[i][j] + (w ? 1e-13 : 0));

      if (!(w && (mesh->rim[i] || mesh->rim[j])) && !(error <= *worst)) *worst = error;
    }
  PetscCall(GCASourceDestroy(&source));
  return PETSC_SUCCESS;
}

static PetscErrorCode Entries(void)
{
  for (PlaneCurve curve = 0; curve < PLANE_CURVES; curve++) {
    GCAMesh *mesh;

    PetscCall(PlaneCreateCurve(curve, CELLS, &mesh));
    IntegrateSlowly(mesh);
    for (int k = 0; k < 16; k++) {
      GCAProblem problem = GCAProblemDefaults();

      problem.form     = GCAFormAt(k / 4);
      problem.space[0] = GCASpaceTypeAt(k % 2);
      problem.space[1] = GCASpaceTypeAt(k / 2 % 2);
      problem.mass     = GCAFormNumber(problem.form) == MAT_GCA_OPERATOR_DOUBLE ? 0.5 : 0;
      if (GCAFormNumber(problem.form) == MAT_GCA_OPERATOR_HYPERSINGULAR && k % 4 != 3) continue;
      for (int digits = 2; digits <= 11; digits += 3) {
        PetscReal error;

        PetscCall(EntryError(&problem, mesh, pow(10, -digits), &error));
        PetscCheck(error <= 1, PETSC_COMM_SELF, PETSC_ERR_PLIB,
                   "Curve %d, problem %d, %d digits: %g times the tolerance", curve, k, digits, error);
      }
    }
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Each of the two orders limits the accuracy, and high ones reach the exact integrals. */
static PetscErrorCode FixedOrders(void)
{
  const PetscInt orders[][2] = {{2, 16}, {16, 2}, {16, 16}};
  GCAMesh       *mesh;

  PetscCall(PlaneCreateCurve(PLANE_TINY, CELLS, &mesh));
  IntegrateSlowly(mesh);
  for (int k = 0; k < 6; k++) {
    GCAProblem problem = GCAProblemDefaults();
    PetscReal  error;

    problem.form           = GCAFormAt(k / 3 ? MAT_GCA_OPERATOR_DOUBLE : MAT_GCA_OPERATOR_SINGLE);
    problem.space[1]       = GCASpaceTypeAt(MAT_GCA_SPACE_P1);
    problem.regular_order  = orders[k % 3][0];
    problem.singular_order = orders[k % 3][1];
    PetscCall(EntryError(&problem, mesh, 1e-11, &error));
    Check(k % 3 == 2 ? error < 1 : error > 1e4 && error < 1e10);
  }
  PetscCall(GCAMeshDestroy(&mesh));
  return PETSC_SUCCESS;
}

/* Green's formula on a square around the first few nodes of a side gives their block with the nodes well outside. */
static PetscErrorCode GreenError(const GCASource *source, GCASide side, PetscReal *error)
{
  enum {
    ORDER  = 24,
    POINTS = 4 * ORDER,
    INNER  = 2
  };
  static PetscScalar entry[MOST][MOST], factor[2][MOST][2 * POINTS];
  PetscReal s[ORDER], w[ORDER], point[3][POINTS] = {{0}}, normal[3][POINTS] = {{0}}, weight[POINTS], largest = 0;
  PetscInt  inner[INNER] = {1, 2}, outer[MOST], nouter = 0;
  GCABox    box   = source->side[side].box[1];
  GCAArena  arena = {0};

  GCABoxAddBox(&box, &source->side[side].box[2]);
  const PetscReal delta   = GCABoxDiameter(&box) / 2;
  GCAGreenSurface surface = {POINTS,
                             {box.lo[0] + delta, box.lo[1] + delta, 0},
                             {point[0], point[1], point[2]},
                             {normal[0], normal[1], normal[2]},
                             weight,
                             delta};

  GCAGaussLegendre(ORDER, s, w);
  for (int p = 0; p < POINTS; p++) {
    const int axis = p / ORDER % 2;

    normal[axis][p]    = p < POINTS / 2 ? -1 : 1;
    point[axis][p]     = 2 * delta * normal[axis][p];
    point[1 - axis][p] = 4 * delta * (s[p % ORDER] - 0.5);
    weight[p]          = sqrt(4 * delta * w[p % ORDER]);
  }
  for (PetscInt j = 0; j < source->side[GCAOtherSide(side)].nodes; j++)
    if (GCABoxDistance(&box, &source->side[GCAOtherSide(side)].box[j]) > 4 * delta) outer[nouter++] = j;
  Check(nouter > 5);
  PetscCall(FillAll(source, 1e-13, entry));
  PetscCall(source->fill_green(
    source, &(GCAGreenRequest){side, PETSC_FALSE, INNER, inner, &surface, 1e-13, factor[0][0], 2 * POINTS}, &arena));
  PetscCall(source->fill_green(
    source,
    &(GCAGreenRequest){GCAOtherSide(side), PETSC_TRUE, nouter, outer, &surface, 1e-13, factor[1][0], 2 * POINTS},
    &arena));
  *error = 0;
  for (PetscInt i = 0; i < INNER; i++)
    for (PetscInt j = 0; j < nouter; j++) {
      PetscScalar rest = side == GCA_ROWS ? entry[inner[i]][outer[j]] : entry[outer[j]][inner[i]];

      largest = PetscMax(largest, PetscAbsScalar(rest));
      for (int k = 0; k < 2 * POINTS; k++) rest -= factor[0][i][k] * factor[1][j][k];
      *error += PetscAbsScalar(rest);
    }
  *error /= largest;
  PetscCall(GCAArenaDestroy(&arena));
  return PETSC_SUCCESS;
}

static PetscErrorCode GreenFormula(void)
{
  for (PlaneCurve curve = PLANE_TINY; curve <= PLANE_LARGE; curve++) {
    GCAMesh *mesh;

    PetscCall(PlaneCreateCurve(curve, 2 * CELLS, &mesh));
    for (int k = 0; k < 8; k++) {
      GCAProblem problem = GCAProblemDefaults();
      GCASource *source;
      PetscReal  error;

      problem.form     = GCAFormAt(k / 2);
      problem.space[0] = GCASpaceTypeAt(
        GCAFormNumber(problem.form) == MAT_GCA_OPERATOR_HYPERSINGULAR ? MAT_GCA_SPACE_P1 : MAT_GCA_SPACE_P0);
      problem.space[1] = GCASpaceTypeAt(MAT_GCA_SPACE_P1);
      PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
      PetscCall(GreenError(source, (GCASide)(k % 2), &error));
      CheckAtMost(error, 1e-7);
      PetscCall(GCASourceDestroy(&source));
    }
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Of diag(left) A diag(right), by power iteration. */
static PetscReal SpectralNorm(Twin a, const PetscReal left[], const PetscReal right[])
{
  PetscReal x[MOST], y[MOST], norm = 0;
  uint64_t  seed = 1;

  for (PetscInt j = 0; j < a.cols; j++) x[j] = CheckRandom(&seed) - 0.4;
  for (int step = 0; step < 15; step++) {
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

/* V is scaled by its diagonal where that is safely positive, K by the supports' lengths, and W not at all. */
static PetscErrorCode CheckPromise(const GCAProblem *problem, const GCAMesh *mesh, Mat A)
{
  PetscReal scale[2][MOST] = {{0}}, ones[MOST];
  PetscInt  size[2];
  Twin      exact, error;

  PetscCall(GCAProblemCheck(problem, mesh, size, NULL));
  PetscCall(TwinCreate(size[0], size[1], &exact));
  for (PetscInt k = 0; k < 4 * mesh->ncells * mesh->ncells; k++) {
    const PetscInt cell[2] = {k / 4 / mesh->ncells, k / 4 % mesh->ncells}, end[2] = {k % 2, k / 2 % 2};
    PetscInt       index[2];

    for (int s = 0; s < 2; s++) index[s] = problem->space[s]->degree == 0 ? cell[s] : mesh->cell[2 * cell[s] + end[s]];
    for (int s = 0; s < 2 && cell[0] == cell[1]; s++) scale[s][index[s]] += GCAMeshCellMeasure(mesh, cell[0]);
    *TwinAt(exact, index[0], index[1]) += (double)SlowTerm(problem, mesh, cell[0], cell[1], (int)end[0], (int)end[1]);
  }
  for (PetscInt i = 0; i < MOST; i++) ones[i] = 1;
  for (int s = 0; s < 2; s++)
    for (PetscInt i = 0; i < size[s]; i++)
      scale[s][i] = 1 / sqrt(GCAFormNumber(problem->form) == MAT_GCA_OPERATOR_DOUBLE || mesh->findings.longest_edge > 1
                               ? scale[s][i]
                               : PetscRealPart(*TwinAt(exact, i, i)));
  for (int digits = 3; digits <= 9; digits += 3) {
    PetscCall(MatGCASetTolerance(A, pow(10, -digits)));
    PetscCall(Assemble(A));
    PetscCall(TwinFromProducts(A, &error));
    for (PetscInt k = 0; k < size[0] * size[1]; k++) error.values[k] -= exact.values[k];
    CheckAtMost(SpectralNorm(error, ones, ones) / SpectralNorm(exact, ones, ones), pow(10, -digits));
    CheckAtMost(SpectralNorm(error, scale[0], scale[1]) / SpectralNorm(exact, scale[0], scale[1]), pow(10, -digits));
    PetscCall(TwinDestroy(&error));
  }
  return TwinDestroy(&exact);
}

static PetscErrorCode Promise(void)
{
  for (PlaneCurve curve = 0; curve < PLANE_CROSSED; curve++) {
    PetscReal x[MOST][2];
    GCAMesh  *mesh;
    Mat       A;

    PetscCall(PlaneCreateCurve(curve, MOST - 20, &mesh));
    IntegrateSlowly(mesh);
    for (PetscInt k = 0; k < 2 * mesh->nvertices; k++) x[k / 2][k % 2] = mesh->vertex[k / 2][k % 2];
    PetscCall(CreateFromString("-mat_gca_leaf_size 8", &A));
    PetscCall(MatSetFromOptions(A));
    PetscCall(MatGCASetMeshArrays(A, 2, mesh->nvertices, x[0], mesh->ncells, mesh->cell, NULL));
    for (int k = 0; k < 3; k++) {
      const GCAProblem problem = {
        .kernel = "laplace",
        .form   = GCAFormAt(k < 2 ? k : MAT_GCA_OPERATOR_HYPERSINGULAR),
        .space  = {GCAUsualSpaceType((PetscBool)(k == 2)), GCAUsualSpaceType((PetscBool)(k > 0))}};

      PetscCall(MatGCASetOperator(A, (MatGCAOperator)GCAFormNumber(problem.form)));
      PetscCall(MatGCASetSpaces(A, (MatGCASpace)GCASpaceTypeNumber(problem.space[0]),
                                (MatGCASpace)GCASpaceTypeNumber(problem.space[1])));
      PetscCheck(!CheckPromise(&problem, mesh, A), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Curve %d, operator %d", curve,
                 GCAFormNumber(problem.form));
    }
    PetscCall(MatDestroy(&A));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

/* Green's quadrature compresses only large clusters, so this compares it with the library's own tight entries. K' is
   its hardest case. */
static PetscErrorCode GreenMethod(void)
{
  PetscReal error[2];
  MatInfo   info;
  Mat       A;

  PetscCall(BuildFromString(
    PETSC_COMM_WORLD,
    "-mat_gca_shape circle -mat_gca_resolution 4000 -mat_gca_operator adjoint -mat_gca_method green -mat_gca_rtol 1e-4",
    &A));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  CheckAtMost(info.nz_used, 0.75 * 4000 * 4000); /* or there would be no Green factor to test */
  PetscCall(MatGCAEstimateError(A, &error[0], &error[1]));
  for (int k = 0; k < 2; k++) CheckAtMost(error[k], 1e-4);
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"the accuracy promise holds on hard curves", Promise},
  {"entries on hard curves meet their tolerance", Entries},
  {"fixed quadrature orders hold on curves", FixedOrders},
  {"Green's formula holds on curves of any size", GreenFormula},
  {"Green's quadrature alone keeps the tolerance", GreenMethod},
};
CHECK_MAIN(cases)
