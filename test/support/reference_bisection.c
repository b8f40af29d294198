/* The product of two touching triangles is a union of cones. Each joins the diagonal of the shared part to a product of
   two faces that do not touch. */
#include "support/reference_vector.h"

#define LARGEST_ORDER 14

/* A point, segment or triangle within a triangle, in its barycentric coordinates. */
typedef struct {
  int    corners;
  Vector corner[3];
} Simplex;

typedef struct {
  Vector              corner[2][3], normal[2];
  double complex      decay;
  double              scalar, dyadic; /* of a vector kernel */
  PetscBool           biharmonic;
  double              digits;
  ReferenceIntegrals *result;
} Problem;

typedef struct {
  int    count;
  Vector place[LARGEST_ORDER * LARGEST_ORDER], point[LARGEST_ORDER * LARGEST_ORDER];
  double weight[LARGEST_ORDER * LARGEST_ORDER];
} Rule;

/* The roots of the Legendre polynomial by bisection, and weights from the Christoffel function. */
const long double (*ReferenceGauss(int n))[2]
{
  static long double rules[REFERENCE_MAX_GAUSS + 1][REFERENCE_MAX_GAUSS][2];

  for (int q = 0; q < n && rules[n][n - 1][1] == 0; q++) {
    long double low = -cos(PETSC_PI * (q + 0.5) / (n + 0.5)), high = -cos(PETSC_PI * (q + 1) / (n + 0.5)), squares = 0;

    for (int step = 0; step < 70; step++) {
      long double x = (low + high) / 2, p[2] = {0, 1};

      squares = 0;
      for (int k = 0; k < n; k++) {
        const long double next = ((2 * k + 1) * x * p[1] - k * p[0]) / (k + 1);

        squares += (2 * k + 1) * p[1] * p[1];
        p[0] = p[1];
        p[1] = next;
      }
      if ((p[1] > 0) == ((n - q) % 2 == 0)) low = x;
      else high = x;
    }
    rules[n][q][0] = (1 + low) / 2;
    rules[n][q][1] = 1 / squares;
  }
  return (const long double(*)[2])rules[n];
}

static Vector Locate(const Problem *problem, int side, Vector place)
{
  const Vector *corner = problem->corner[side];

  return Mix(1, Mix(place.x, corner[0], place.y, corner[1]), place.z, corner[2]);
}

static void MakeRule(const Problem *problem, int side, const Simplex *s, int n, Rule *rule)
{
  const int first = s->corners > 1 ? n : 1, second = s->corners > 2 ? n : 1;
  const long double(*a)[2] = ReferenceGauss(first), (*b)[2] = ReferenceGauss(second);

  rule->count = first * second;
  for (int q = 0; q < rule->count; q++) {
    const double u[2] = {a[q / second][0], a[q / second][1]}, v[2] = {b[q % second][0], b[q % second][1]};
    const Vector far = Mix(1 - v[0], s->corner[1 % s->corners], v[0], s->corner[s->corners - 1]);

    rule->place[q]  = Mix(1 - u[0], s->corner[0], u[0], far);
    rule->point[q]  = Locate(problem, side, rule->place[q]);
    rule->weight[q] = u[1] * v[1] * (s->corners == 3 ? 2 * u[0] : 1);
  }
}

/* Returns the number of real values: the six components of a vector kernel, or the real and then the imaginary parts of
   g and its two derivatives. */
static inline int Evaluate(const Problem *problem, Vector r, double value[6])
{
  const double distance = Length(r), inverse = 1 / distance;
  double       g[2] = {inverse / (4 * PETSC_PI), 0}, slope[2] = {-g[0] * inverse, 0};

  if (problem->dyadic != 0) {
    const double s = problem->scalar * inverse, d = problem->dyadic * inverse * inverse * inverse;
    const double tensor[6] = {s + d * r.x * r.x, s + d * r.y * r.y, s + d * r.z * r.z,
                              d * r.x * r.y,     d * r.x * r.z,     d * r.y * r.z};

    memcpy(value, tensor, sizeof(tensor));
    return 6;
  }
  if (problem->biharmonic) {
    slope[0] = -1 / (8 * PETSC_PI);
    g[0]     = slope[0] * distance;
  } else if (problem->decay != 0) {
    const double complex screened =
      g[0] * (cimag(problem->decay) == 0 ? exp(-creal(problem->decay) * distance) : cexp(-problem->decay * distance));
    const double complex falling = -(inverse + problem->decay) * screened;

    g[0]     = creal(screened);
    g[1]     = cimag(screened);
    slope[0] = creal(falling);
    slope[1] = cimag(falling);
  }
  const double along_y = -Inner(r, problem->normal[1]) * inverse, along_x = Inner(r, problem->normal[0]) * inverse;

  for (int part = 0; part < 2; part++) {
    value[3 * part]     = g[part];
    value[3 * part + 1] = slope[part] * along_y;
    value[3 * part + 2] = slope[part] * along_x;
  }
  return cimag(problem->decay) == 0 ? 3 : 6;
}

static void ApplyRules(const Problem *problem, const Rule *x, const Rule *y, double weight)
{
  ReferenceIntegrals *result       = problem->result;
  double              sum[3][3][6] = {0};

  for (int p = 0; p < x->count; p++) {
    const double hat[3]      = {x->place[p].x, x->place[p].y, x->place[p].z};
    double       inner[3][6] = {0}, value[6];

    for (int q = 0; q < y->count; q++) {
      const int    count = Evaluate(problem, Difference(x->point[p], y->point[q]), value);
      const Vector w     = Mix(y->weight[q], y->place[q], 0, y->place[q]);

      for (int c = 0; c < count; c++) {
        inner[0][c] += w.x * value[c];
        inner[1][c] += w.y * value[c];
        inner[2][c] += w.z * value[c];
      }
    }
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++)
        for (int c = 0; c < 6; c++) sum[i][j][c] += weight * x->weight[p] * hat[i] * inner[j][c];
  }
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const double *s = sum[i][j];

      for (int c = 0; c < 6 && problem->dyadic != 0; c++) result->single[i][j][c] += s[c];
      if (problem->dyadic != 0) continue;
      result->single[i][j][0] += s[0] + I * s[3];
      result->at_y[i][j] += s[1] + I * s[4];
      result->at_x[i][j] += s[2] + I * s[5];
    }
}

/* The centroid, a radius about it, and the longest edge, which runs from that corner to the next. */
typedef struct {
  Vector centre, point[3];
  double radius, length;
  int    longest;
} Extent;

static Extent Measure(const Problem *problem, int side, const Simplex *s)
{
  Extent extent = {0};

  for (int c = 0; c < s->corners; c++) {
    extent.point[c] = Locate(problem, side, s->corner[c]);
    extent.centre   = Mix(1, extent.centre, 1.0 / s->corners, extent.point[c]);
  }
  for (int c = 0; c < s->corners; c++) {
    const double length = Length(Difference(extent.point[c], extent.point[(c + 1) % s->corners]));

    extent.radius = fmax(extent.radius, Length(Difference(extent.point[c], extent.centre)));
    if (length > extent.length) extent.longest = c;
    extent.length = fmax(extent.length, length);
  }
  return extent;
}

/* The order that the gap to the other side's ball and the exponential ask for. */
static double Order(const Problem *problem, const Extent *own, const Extent *other)
{
  const double ratio = (Length(Difference(own->centre, other->centre)) - other->radius) / own->radius;
  const double phase = cabs(problem->decay) * own->length;

  if (own->length == 0) return 1;
  if (!(ratio > 1.2)) return INFINITY;
  const double rho = fmin(ratio + sqrt(ratio * ratio - 1), 3 + 2 * problem->digits / (phase + 1e-30));

  return ceil((problem->digits + phase * rho / 4) / (2 * log(rho)) + 0.75);
}

/* Adds the weight times the mean over the product of two simplices. */
static PetscErrorCode AddSeparated(const Problem *problem, const Simplex s[2], double weight, int depth)
{
  const Extent extent[2] = {Measure(problem, 0, &s[0]), Measure(problem, 1, &s[1])};
  const double order[2]  = {Order(problem, &extent[0], &extent[1]), Order(problem, &extent[1], &extent[0])};

  PetscCheck(depth < 150, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The triangles touch elsewhere than in shared corners and edges");
  if (fmax(order[0], order[1]) <= fmin(LARGEST_ORDER, 2 + 0.4 * problem->digits)) {
    static Rule rule[2];

    for (int side = 0; side < 2; side++) MakeRule(problem, side, &s[side], (int)order[side], &rule[side]);
    ApplyRules(problem, &rule[0], &rule[1], weight);
    return PETSC_SUCCESS;
  }
  const int side    = extent[1].length > extent[0].length;
  const int ends[2] = {extent[side].longest, (extent[side].longest + 1) % s[side].corners};

  for (int half = 0; half < 2; half++) {
    Simplex part[2] = {s[0], s[1]};

    part[side].corner[ends[half]] = Mix(0.5, s[side].corner[ends[0]], 0.5, s[side].corner[ends[1]]);
    PetscCall(AddSeparated(problem, part, weight / 2, depth + 1));
  }
  return PETSC_SUCCESS;
}

/* The cone to two faces, each named by a string of the letters of its corners. hat[side] has the corners A, B and C,
   the shared ones first. */
static PetscErrorCode AddCone(const Problem *problem, Vector hat[2][3], int shared, const char *const face[2],
                              double weight)
{
  static const double apex[3][3][3] = {
    {{1, 0, 0}},
    {{0.78867513459481288, 0.21132486540518712, 0}, {0.21132486540518712, 0.78867513459481288, 0}},
    {{0.5, 0.5, 0}, {0, 0.5, 0.5}, {0.5, 0, 0.5}}};
  double reach = 0;

  for (int k = 0; k < 9; k++)
    reach = fmax(reach, Length(Difference(problem->corner[0][k / 3], problem->corner[1][k % 3])));
  const double phase = cabs(problem->decay) * reach;
  const int    n =
    (int)fmin(REFERENCE_MAX_GAUSS, phase > 0 ? 4 + sqrt(problem->digits * phase) / 2 + problem->digits / 10 + phase / 4
                                             : 3 + problem->biharmonic);
  const long double(*radial)[2] = ReferenceGauss(n);

  for (int k = 0; k < n * shared; k++) {
    const double *z       = apex[shared - 1][k % shared];
    const double  t       = radial[k / shared][0];
    const double  density = (shared == 1 ? 4 : 12) * pow(t, 4 - shared) * pow(1 - t, shared - 1);
    Simplex       s[2];

    for (int side = 0; side < 2; side++) {
      const Vector tip = Mix(1, Mix(z[0], hat[side][0], z[1], hat[side][1]), z[2], hat[side][2]);

      s[side].corners = (int)strlen(face[side]);
      for (int c = 0; c < s[side].corners; c++) s[side].corner[c] = Mix(1 - t, tip, t, hat[side][face[side][c] - 'A']);
    }
    PetscCall(AddSeparated(problem, s, weight * density * radial[k / shared][1] / shared, 0));
  }
  return PETSC_SUCCESS;
}

static Problem Pose(const ReferenceKernel *kernel, const ReferenceTriangle t[2], double accuracy,
                    ReferenceIntegrals *result)
{
  Problem problem = {.decay      = ReferenceDecay(kernel),
                     .biharmonic = (PetscBool)!strcmp(kernel->name, "biharmonic"),
                     .digits     = -log(accuracy),
                     .result     = result};

  if (!strcmp(kernel->name, "stokes")) problem.scalar = problem.dyadic = 1 / (8 * PETSC_PI * kernel->mu);
  if (!strcmp(kernel->name, "lame")) {
    problem.dyadic = 1 / (16 * PETSC_PI * kernel->mu * (1 - kernel->nu));
    problem.scalar = (3 - 4 * kernel->nu) * problem.dyadic;
  }
  for (int side = 0; side < 2; side++) {
    problem.normal[side] = Unit(Spanned(&t[side]));
    for (int c = 0; c < 3; c++) problem.corner[side][c] = Difference(Corner(&t[side], c), Corner(&t[0], 0));
  }
  return problem;
}

PetscErrorCode ReferenceByBisection(const ReferenceKernel *kernel, ReferenceTriangle x, ReferenceTriangle y,
                                    double accuracy, ReferenceIntegrals *result)
{
  static const Vector unit[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  /* Each stands for its mirror image too. */
  static const struct {
    int         shared;
    const char *face[2];
    double      share;
  } cones[]                    = {{1, {"BC", "ABC"}, 1.0 / 2}, {2, {"C", "ABC"}, 1.0 / 6}, {2, {"BC", "AC"}, 1.0 / 3},
                                  {3, {"A", "BC"}, 1.0 / 6},   {3, {"B", "AC"}, 1.0 / 6},  {3, {"C", "AB"}, 1.0 / 6}};
  const ReferenceTriangle t[2] = {x, y};
  const Problem           problem = Pose(kernel, t, accuracy, result);
  const double            areas   = Length(Spanned(&x)) * Length(Spanned(&y)) / 4;
  Vector                  hat[2][3];
  int                     shared = 0, last[2] = {2, 2};

  *result = (ReferenceIntegrals){0};
  for (int c = 0; c < 3; c++) {
    const int match = CornerAt(&y, Corner(&x, c));

    if (CornerAt(&x, Corner(&y, c)) < 0) hat[1][last[1]--] = unit[c];
    hat[0][match < 0 ? last[0]-- : shared] = unit[c];
    if (match >= 0) hat[1][shared++] = unit[match];
  }
  if (!shared)
    PetscCall(AddSeparated(&problem, (Simplex[]){{3, {unit[0], unit[1], unit[2]}}, {3, {unit[0], unit[1], unit[2]}}},
                           areas, 0));
  for (size_t k = 0; k < 2 * sizeof(cones) / sizeof(cones[0]); k++) {
    const char *const face[2] = {cones[k / 2].face[k % 2], cones[k / 2].face[1 - k % 2]};

    if (cones[k / 2].shared == shared) PetscCall(AddCone(&problem, hat, shared, face, areas * cones[k / 2].share));
  }
  return PETSC_SUCCESS;
}
