#include "support/point_integrals.h"
#include "support/plane.h"
#include <petscdt.h>
#include <string.h>

enum {
  ORDER = 10
};

static PetscReal gauss[ORDER + 1][2][ORDER];

static double Dot(const Point a, const Point b)
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The kernel for r = x - y, with mu = 1 and nu = 0.3. */
static void Evaluate(const Kernel *kernel, const Point r, const Point n, Complex value[KINDS][9])
{
  const double  d = sqrt(Dot(r, r)), nu = kernel->name[0] == 's' ? 0.5 : 0.3;
  const Complex k     = kernel->name[0] == 'h' ? -I * kernel->kappa : kernel->kappa;
  const Complex g     = (k == 0 ? 1 : cexp(-k * d)) / (4 * PETSC_PI * d);
  const Complex first = -g * (k + 1 / d), second = g * (k * k + 2 * k / d + 2 / (d * d));

  value[0][0] = kernel->name[0] == 'b' ? -d / (8 * PETSC_PI) : g;
  value[1][0] = -first * Dot(n, r) / d;
  for (int a = 0; a < 3; a++) {
    value[2][a] = first * r[a] / d;
    value[3][a] = -first * n[a] / d - (second - first / d) * Dot(n, r) * r[a] / (d * d);
  }
  if (kernel->kinds > 1 || (strcmp(kernel->name, "stokes") != 0 && strcmp(kernel->name, "lame") != 0)) return;
  for (int c = 0; c < 9; c++)
    value[0][c] = ((3 - 4 * nu) * (c % 4 == 0) + r[c / 3] * r[c % 3] / (d * d)) / (16 * PETSC_PI * (1 - nu) * d);
}

/* A corner is x - y, and then the three hat functions there. Long doubles keep the digits of x - y through the
   bisections. */
typedef struct {
  long double corner[3][6];
} Piece;

/* The mesh is no farther from the point than `nearest`. */
static void AddPiece(const Kernel *kernel, const Piece *piece, const Point normal, double area, double nearest,
                     int depth, Integrals sum)
{
  double length = 0, distance = INFINITY;
  int    longest = 0;

  for (int k = 0; k < 3; k++) {
    const long double *a = piece->corner[k], *b = piece->corner[(k + 1) % 3];
    const double       edge = (double)sqrtl(PetscSqr(a[0] - b[0]) + PetscSqr(a[1] - b[1]) + PetscSqr(a[2] - b[2]));

    distance = fmin(distance, (double)sqrtl(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]));
    if (edge > length) longest = k;
    length = fmax(length, edge);
  }
  const double decay = PetscRealPart(kernel->name[0] == 'y' ? kernel->kappa : 0);

  if (decay * (distance - length - nearest) > 30) return;
  if ((distance < 1.5 * length || decay * length > 6) && depth < 100) {
    for (int half = 0; half < 2; half++) {
      Piece part = *piece;

      for (int d = 0; d < 6; d++)
        part.corner[(longest + half) % 3][d] = (piece->corner[longest][d] + piece->corner[(longest + 1) % 3][d]) / 2;
      AddPiece(kernel, &part, normal, area / 2, nearest, depth + 1, sum);
    }
    return;
  }
  const int n          = depth || distance < 4 * length || decay * length > 1 ? ORDER : 6;
  const int components = kernel->kinds == 1 ? 9 : 3;
  double    corner[3][6];

  for (int k = 0; k < 18; k++) corner[k / 6][k % 6] = (double)piece->corner[k / 6][k % 6];
  for (int q = 0; q < n * n; q++) {
    const double s               = gauss[n][0][q / n];
    const double t               = gauss[n][0][q % n];
    const double weight          = 2 * area * s * gauss[n][1][q / n] * gauss[n][1][q % n];
    Complex      value[KINDS][9] = {{0}};
    double       at[6];

    for (int d = 0; d < 6; d++) at[d] = (1 - s) * corner[0][d] + s * (1 - t) * corner[1][d] + s * t * corner[2][d];
    Evaluate(kernel, at, normal, value);
    for (int kind = 0; kind < kernel->kinds; kind++)
      for (int j = 0; j < 3; j++)
        for (int c = 0; c < components; c++) sum[kind][j][c] += weight * at[3 + j] * value[kind][c];
  }
}

static void IntegrateTriangle(const GCAMesh *mesh, const Kernel *kernel, PetscInt cell, const Point x, Integrals sum)
{
  const double area    = GCAMeshCellMeasure(mesh, cell);
  Piece        piece   = {{{0}}};
  double       nearest = INFINITY;
  Point        normal;
  long double  edge[2][3];

  for (int k = 0; k < 9; k++)
    piece.corner[k / 3][k % 3] = (long double)x[k % 3] - mesh->vertex[mesh->cell[3 * cell + k / 3]][k % 3];
  for (int k = 0; k < 3; k++) piece.corner[k][3 + k] = 1;
  for (int k = 0; k < 6; k++) edge[k / 3][k % 3] = piece.corner[1 + k / 3][k % 3] - piece.corner[0][k % 3];
  for (int d = 0; d < 3; d++)
    normal[d] =
      (double)(edge[0][(d + 1) % 3] * edge[1][(d + 2) % 3] - edge[0][(d + 2) % 3] * edge[1][(d + 1) % 3]) / (2 * area);
  for (PetscInt v = 0; v < mesh->nvertices && kernel->name[0] == 'y'; v++) {
    const Point r = {x[0] - mesh->vertex[v][0], x[1] - mesh->vertex[v][1], x[2] - mesh->vertex[v][2]};

    nearest = fmin(nearest, sqrt(Dot(r, r)));
  }
  AddPiece(kernel, &piece, normal, area, nearest, 0, sum);
}

/* Beside a segment, differences lose too many digits. By parts, the gradient of a hat function's double layer is a
   vortex at its own end, and its slope times the turned gradient of the single layer of 1. */
static void DoubleGradientByParts(const Point a, const Point b, const Point x, Integrals sum)
{
  const double length = hypot(b[0] - a[0], b[1] - a[1]);

  for (int j = 0; j < 2; j++) {
    const PetscReal *end  = j ? b : a;
    const double     r[2] = {x[0] - end[0], x[1] - end[1]};

    for (int axis = 0; axis < 2; axis++)
      sum[3][j][axis] =
        (j ? 1 : -1) * (axis ? -1 : 1) *
        (r[!axis] / (2 * PETSC_PI * (r[0] * r[0] + r[1] * r[1])) + (sum[2][0][!axis] + sum[2][1][!axis]) / length);
  }
}

/* The gradient is a difference of fourth order, with a step well below the distance to the segment. */
static void IntegrateSegment(const GCAMesh *mesh, PetscInt cell, const Point x, Integrals sum)
{
  const PetscReal *a = mesh->vertex[mesh->cell[2 * cell]], *b = mesh->vertex[mesh->cell[2 * cell + 1]];
  const Point      edge = {b[0] - a[0], b[1] - a[1], 0}, r = {x[0] - a[0], x[1] - a[1], 0};
  const double     t    = PetscClipInterval(Dot(edge, r) / Dot(edge, edge), 0, 1);
  const double     step = 4e-3 * hypot(r[0] - t * edge[0], r[1] - t * edge[1]);
  long double      value[2];

  for (int layer = 0; layer < 2; layer++) {
    PlanePointIntegrals(mesh, cell, (PetscBool)layer, x, (long double[]){0, 0}, value);
    for (int j = 0; j < 2; j++) sum[layer][j][0] = (double)value[j];
    for (int axis = 0; axis < 2; axis++) {
      long double difference[2] = {0, 0};

      for (int k = -2; k <= 2; k += 1 + (k == -1)) {
        PlanePointIntegrals(mesh, cell, (PetscBool)layer, x, (long double[]){k * step * !axis, k * step * axis}, value);
        for (int j = 0; j < 2; j++) difference[j] += value[j] * (k * k == 1 ? 8.0L * k : -0.5L * k);
      }
      for (int j = 0; j < 2; j++) sum[2 + layer][j][axis] = (double)(difference[j] / (12 * step));
    }
  }
  if (step < 1e-4 * sqrt(Dot(edge, edge))) DoubleGradientByParts(a, b, x, sum);
}

PetscErrorCode PointIntegralsSetUp(void)
{
  for (int n = 6; n <= ORDER; n++) PetscCall(PetscDTGaussQuadrature(n, 0, 1, gauss[n][0], gauss[n][1]));
  return PETSC_SUCCESS;
}

void PointIntegralsOfCell(const GCAMesh *mesh, const Kernel *kernel, PetscInt cell, const Point x, Integrals sum)
{
  if (mesh->dim == 3) IntegrateTriangle(mesh, kernel, cell, x, sum);
  else IntegrateSegment(mesh, cell, x, sum);
}
