#include "support/plane.h"
#include <petscdt.h>

enum {
  ORDER = 10,
  MOST  = 4096 /* vertices */
};

typedef struct {
  PetscInt  nvertices, ncells, cell[MOST][2];
  PetscReal vertex[MOST][2];
} Draft;

static void AddVertex(Draft *draft, PetscReal x, PetscReal y)
{
  draft->vertex[draft->nvertices][0]   = x;
  draft->vertex[draft->nvertices++][1] = y;
}

static void Connect(Draft *draft, PetscInt first, PetscBool closed)
{
  for (PetscInt v = first; v < draft->nvertices - !closed; v++) {
    draft->cell[draft->ncells][0]   = v;
    draft->cell[draft->ncells++][1] = v + 1 < draft->nvertices ? v + 1 : first;
  }
}

static void AddPolygon(Draft *draft, int ncorners, const PetscReal corner[][2], PetscInt n, PetscReal grading)
{
  const PetscInt first = draft->nvertices;

  for (int c = 0; c < ncorners; c++) {
    const PetscReal *a = corner[c], *b = corner[(c + 1) % ncorners];
    const PetscInt   pieces = n / ncorners + c;

    for (PetscInt k = 0; k < pieces; k++) {
      const PetscReal s = (PetscReal)k / pieces, t = pow(s, grading) / (pow(s, grading) + pow(1 - s, grading));

      AddVertex(draft, a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]));
    }
  }
  Connect(draft, first, PETSC_TRUE);
}

static void AddEllipse(Draft *draft, PetscReal centre, PetscReal a, PetscReal b, PetscInt n)
{
  for (PetscInt k = 0; k < n; k++)
    AddVertex(draft, centre + a * cos(2 * PETSC_PI * k / n), centre + b * sin(2 * PETSC_PI * k / n));
  Connect(draft, 0, PETSC_TRUE);
}

PetscErrorCode PlaneCreateCurve(PlaneCurve curve, PetscInt n, GCAMesh **mesh)
{
  static const PetscReal ell[][2]   = {{0, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}};
  static const PetscReal wedge[][2] = {{0, 0}, {0.6, 0.8}, {0.5986, 0.801}};
  static const PetscReal below[][2] = {{0, -0.3}, {1, -0.3}, {1, 0}, {0, 0}};
  static const PetscReal above[][2] = {{0.21, 1e-7}, {0.9, 1e-7}, {0.9, 0.1}, {0.21, 0.1}};
  const PetscReal        radius     = exp(1.5) / (2 * sin(PETSC_PI / n));
  Draft                 *draft;

  PetscCall(PetscNew(&draft));
  if (curve == PLANE_GRADED) AddPolygon(draft, 6, ell, n, log(1e8) / log(n / 6.0));
  if (curve == PLANE_SHARP) AddPolygon(draft, 3, wedge, n, 1);
  if (curve == PLANE_TOUCHING) AddPolygon(draft, 4, below, n / 4, 1);
  if (curve == PLANE_TOUCHING) AddPolygon(draft, 4, above, 3 * n / 4, 2);
  if (curve == PLANE_TINY) AddEllipse(draft, 0, 1e-9, 3e-10, n);
  if (curve == PLANE_DISTANT) AddEllipse(draft, 1e5, 1e-2, 4e-3, n);
  if (curve == PLANE_LARGE) AddEllipse(draft, 0, radius, radius, n);
  if (curve == PLANE_CROSSED) {
    for (PetscInt k = 0; k <= n; k++)
      AddVertex(draft, pow(3.1 * k / n - 1.5, 2), pow(3.1 * k / n - 1.5, 3) - (3.1 * k / n - 1.5));
    Connect(draft, 0, PETSC_FALSE);
  }
  PetscCall(GCAMeshCreateFromArrays(2, draft->nvertices, draft->vertex[0], draft->ncells, draft->cell[0], mesh));
  PetscCall(PetscFree(draft));
  return PETSC_SUCCESS;
}

static PetscReal gauss_point[ORDER], gauss_weight[ORDER];

static void FindRule(void)
{
  if (gauss_weight[0] == 0)
    PetscCallAbort(PETSC_COMM_SELF, PetscDTGaussQuadrature(ORDER, 0, 1, gauss_point, gauss_weight));
}

/* Where x lies along the cell and above it, from its first end. Returns the length. */
static long double Locate(const GCAMesh *mesh, PetscInt cell, const PetscReal origin[], const long double offset[2],
                          long double *along, long double *height)
{
  const PetscReal  *a = mesh->vertex[mesh->cell[2 * cell]], *b = mesh->vertex[mesh->cell[2 * cell + 1]];
  const long double u = (long double)b[0] - a[0], v = (long double)b[1] - a[1], length = sqrtl(u * u + v * v);
  const long double x = (long double)origin[0] - a[0] + offset[0], y = (long double)origin[1] - a[1] + offset[1];

  *along  = (x * u + y * v) / length;
  *height = (x * v - y * u) / length;
  return length;
}

void PlanePointIntegrals(const GCAMesh *mesh, PetscInt cell, PetscBool double_layer, const PetscReal origin[],
                         const long double offset[2], long double value[2])
{
  /* the integrals of the kernel, and of the kernel times the distance from the first end */
  long double       s, d, plain = 0, moment = 0;
  const long double h = Locate(mesh, cell, origin, offset, &s, &d);

  FindRule();
  if ((s - h / 2) * (s - h / 2) + d * d > 4 * h * h) {
    for (int q = 0; q < ORDER; q++) {
      const double t = (double)h * gauss_point[q], square = (double)((s - t) * (s - t) + d * d);
      const double term = (double)h * gauss_weight[q] * (double_layer ? (double)d / square : -log(square) / 2);

      plain += term;
      moment += t * term;
    }
  } else {
    for (int end = 0; end < 2; end++) {
      const long double t         = end * h - s;
      const long double square    = t * t + d * d;
      const long double logarithm = square > 0 ? logl(square) : 0;
      const long double angle     = d != 0 ? atanl(t / d) : 0;
      const long double sign      = 2 * end - 1;

      plain += sign * (double_layer ? angle : t - t * logarithm / 2 - d * angle);
      moment += sign * (double_layer ? d * logarithm / 2 : (t * t - square * logarithm) / 4);
    }
    moment += s * plain;
  }
  value[1] = moment / h / (2 * PETSC_PI);
  value[0] = plain / (2 * PETSC_PI) - value[1];
}

/* The inner integral is analytic but at y's ends, and where x passes from one side of y to the other. */
static void AddPiece(const GCAMesh *mesh, PetscInt x, PetscInt y, PetscBool double_layer, long double from,
                     long double to, long double value[2][2])
{
  const PetscReal  *a = mesh->vertex[mesh->cell[2 * x]], *b = mesh->vertex[mesh->cell[2 * x + 1]];
  const long double u      = (long double)b[0] - a[0];
  const long double v      = (long double)b[1] - a[1];
  const long double length = (to - from) * sqrtl(u * u + v * v);
  long double       s[2], d[2];
  const long double h = Locate(mesh, y, a, (long double[]){from * u, from * v}, &s[0], &d[0]);

  (void)Locate(mesh, y, a, (long double[]){to * u, to * v}, &s[1], &d[1]);
  const long double along  = (s[0] + s[1]) / 2;
  const long double height = (d[0] + d[1]) / 2;
  const long double aside  = PetscMin(fabsl(along), fabsl(along - h));
  const PetscBool   crosses =
    (PetscBool)(x != y && d[0] * d[1] < 0 && fabsl(d[0] - d[1]) > 1e-3 * length && along > 0 && along < h);

  if (to - from > 1e-15 && (crosses || aside * aside + height * height < 2 * length * length)) {
    AddPiece(mesh, x, y, double_layer, from, (from + to) / 2, value);
    AddPiece(mesh, x, y, double_layer, (from + to) / 2, to, value);
    return;
  }
  for (int q = 0; q < ORDER; q++) {
    const long double t = from + (to - from) * gauss_point[q];
    long double       inner[2];

    PlanePointIntegrals(mesh, y, double_layer, a, (long double[]){t * u, t * v}, inner);
    for (int j = 0; j < 2; j++) {
      value[0][j] += length * gauss_weight[q] * (1 - t) * inner[j];
      value[1][j] += length * gauss_weight[q] * t * inner[j];
    }
  }
}

void PlanePairIntegrals(const GCAMesh *mesh, PetscInt x, PetscInt y, PetscBool double_layer, long double value[2][2])
{
  FindRule();
  value[0][0] = value[0][1] = value[1][0] = value[1][1] = 0;
  if (!double_layer || x != y) AddPiece(mesh, x, y, double_layer, 0, 1, value);
}
