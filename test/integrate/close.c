/* Integrals over touching and close triangles, against the independent reference, closed forms and their own sums over
   parts. -trials N runs N random extreme pairs for each kernel. */
#include "check.h"
#include "kernel/kernel.h"
#include "integrate/close/close.h"
#include "support/hard_meshes.h"
#include "support/reference_vector.h"

static const ReferenceKernel kernels[] = {
  {"laplace", 0, 1, 0},
  {"yukawa", 1.5, 1, 0},
  {"yukawa", 25, 1, 0},
  {"stokes", 0, 0.7, 0},
  {"lame", 0, 2, 0.3},
  {"biharmonic", 0, 1, 0},
#if defined(PETSC_USE_COMPLEX)
  {"helmholtz", 2 + 0.3 * I, 1, 0},
  {"helmholtz", 12, 1, 0},
#endif
};
#define KERNELS            ((int)PETSC_STATIC_ARRAY_LENGTH(kernels))
#define KERNEL_ROW(kernel) CheckRow("%s of wavenumber %g", (kernel)->name, cabs((kernel)->wavenumber))

enum {
  MOST_MOMENTS = 3 * 3 * GCA_MAX_COMPONENTS, /* of one pair */
  MOST_CELLS   = 12                          /* of a Soup */
};

/* Loose triangles as a mesh. Equal corners get one number, as in a real mesh. */
typedef struct {
  GCAMesh   mesh;
  PetscReal vertex[3 * MOST_CELLS][3];
  PetscInt  cell[3 * MOST_CELLS];
} Soup;

static void SoupSetUp(int count, const ReferenceTriangle triangles[], Soup *soup)
{
  soup->mesh = (GCAMesh){.dim = 3, .ncells = count, .nvertices = 3 * count, .vertex = soup->vertex, .cell = soup->cell};
  for (int k = 0; k < 3 * count; k++) {
    memcpy(soup->vertex[k], triangles[k / 3].corner[k % 3], sizeof(soup->vertex[k]));
    for (soup->cell[k] = 0; Length(Difference(VectorOf(soup->vertex[k]), VectorOf(soup->vertex[soup->cell[k]]))) > 0;)
      soup->cell[k]++;
  }
}

static PetscErrorCode Settings(const ReferenceKernel *kernel, PetscBool normal_derivative, int x_shapes, int y_shapes,
                               GCACloseSettings *settings)
{
  const GCAKernelParameters parameters = {
    .wavenumber = (PetscScalar)kernel->wavenumber, .mu = kernel->mu, .nu = kernel->nu};
  const GCAKernelType *type;
  GCAKernel            defined;

  PetscCall(GCAKernelTypeFind(kernel->name, &type));
  PetscCall(GCAKernelDefine(type, 3, &parameters, &defined));
  *settings = (GCACloseSettings){defined.g, normal_derivative, x_shapes, y_shapes, 0, GCAIsaWidest()};
  return PETSC_SUCCESS;
}

static int Layers(const ReferenceKernel *kernel)
{
  return ReferenceBlockSize(kernel) == 1 ? 2 : 1;
}

/* A variant is a kernel's value or normal derivative, with the function 1 or the hats on each side. */
static int Variants(const ReferenceKernel *kernel)
{
  return 4 * Layers(kernel);
}

static PetscErrorCode VariantSettings(const ReferenceKernel *kernel, int variant, GCACloseSettings *settings)
{
  return Settings(kernel, (PetscBool)(variant / 4), variant & 2 ? 3 : 1, variant & 1 ? 3 : 1, settings);
}

#define SETTINGS_ROW(s)                                                                                                \
  CheckRow("%s, %d x %d shapes, instruction set %d", (s)->normal_derivative ? "normal derivative" : "value",           \
           (s)->x_shapes, (s)->y_shapes, (int)(s)->isa)

#define TWICE(mesh) ((const GCAMesh *const[]){mesh, mesh})

static PetscErrorCode IntegrateOne(const GCAClose *close, ReferenceTriangle x, ReferenceTriangle y, double tolerance,
                                   PetscScalar values[MOST_MOMENTS])
{
  Soup soup;

  SoupSetUp(2, (ReferenceTriangle[]){x, y}, &soup);
  return GCACloseIntegratePairs(close, TWICE(&soup.mesh), 1, (const PetscInt[][2]){{0, 1}}, tolerance, values);
}

/* The largest error, over a bound from below on the envelope's integral. For a normal derivative that follows from
   Cauchy and Schwarz. */
static double Error(const GCACloseSettings *settings, ReferenceTriangle x, ReferenceTriangle y,
                    const ReferenceIntegrals *exact, const PetscScalar values[])
{
  const int    nx         = settings->x_shapes;
  const int    ny         = settings->y_shapes;
  const int    components = settings->kernel.components;
  const double areas      = Length(Spanned(&x)) * Length(Spanned(&y)) / 4;
  const double decay      = settings->kernel.decay[0];
  double       single = 0, at_y = 0, span = 0, largest = 0;

  for (int k = 0; k < 9; k++) {
    for (int c = 0; c < PetscMin(components, 3); c++)
      single += cabs(exact->single[k / 3][k % 3][c]) / PetscMin(components, 3);
    at_y += cabs(exact->at_y[k / 3][k % 3]);
    span = fmax(span, Length(Difference(Corner(&x, k / 3), Corner(&y, k % 3))));
  }
  single                 = fmax(single, fabs(settings->kernel.pole) * areas / span / (1 + decay * span));
  const double of_pole   = 4 * PETSC_PI * single * single / areas;
  const double of_linear = areas / (8 * PETSC_PI);
  const double of_slope  = fmax(at_y, settings->kernel.family == GCA_FAMILY_LINEAR ? of_linear : of_pole);
  const double envelope  = settings->normal_derivative ? of_slope : single;

  for (int k = 0; k < nx * ny * components; k++) {
    double complex sum = 0;

    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++)
        if ((nx == 1 || i == k / components / ny) && (ny == 1 || j == k / components % ny))
          sum += !settings->normal_derivative ? exact->single[i][j][k % components] : exact->at_y[i][j];
    if (!(cabs(values[k] - sum) <= largest) && !isnan(largest)) largest = cabs(values[k] - sum);
  }
  return largest * nx * ny / envelope;
}

/* Identical in another order, folded along an edge both ways round, sharing a vertex, and apart. */
static const ReferenceTriangle base    = {{{0.1, 0, 0.05}, {0.7, 0.1, 0}, {0.2, 0.55, 0.1}}};
static const ReferenceTriangle other[] = {
  {{{0.2, 0.55, 0.1}, {0.1, 0, 0.05}, {0.7, 0.1, 0}}},   {{{0.5, -0.3, 0.4}, {0.7, 0.1, 0}, {0.1, 0, 0.05}}},
  {{{0.7, 0.1, 0}, {0.2, 0.55, 0.1}, {0.6, 0.5, -0.3}}}, {{{0, 1, 0.4}, {0.2, 0.55, 0.1}, {0.5, 0.9, 0.2}}},
  {{{0.6, 0.7, 0.4}, {0.9, 0.4, 0.5}, {0.9, 0.8, 0.6}}},
};
#define OTHERS ((int)PETSC_STATIC_ARRAY_LENGTH(other))

/* Sauter and Schwab's rule gains about two thirds of a digit with each order on such triangles, if the kernel varies
   little over them. */
#define FIXED_ORDER       7
#define FIXED_ORDER_ERROR pow(10, -2.0 / 3 * FIXED_ORDER)

static PetscErrorCode CheckPairs(const GCACloseSettings *settings, const ReferenceIntegrals exact[OTHERS],
                                 double tolerance, double limit)
{
  SETTINGS_ROW(settings);
  GCAClose *close;

  PetscCall(GCACloseCreate(settings, &close));
  for (int p = 0; p < OTHERS; p++) {
    CheckRow("pair %d to %g", p, tolerance);
    PetscScalar values[MOST_MOMENTS];

    PetscCall(IntegrateOne(close, base, other[p], tolerance, values));
    CheckAtMost(Error(settings, base, other[p], &exact[p], values), limit);
  }
  PetscCall(GCACloseDestroy(&close));
  return PETSC_SUCCESS;
}

static PetscErrorCode EveryKernel(void)
{
  for (int k = 0; k < KERNELS; k++) {
    KERNEL_ROW(&kernels[k]);
    ReferenceIntegrals exact[OTHERS];

    for (int p = 0; p < OTHERS; p++) PetscCall(ReferenceByBisection(&kernels[k], base, other[p], 1e-12, &exact[p]));
    for (int variant = 0; variant < Variants(&kernels[k]); variant++) {
      GCACloseSettings settings;

      PetscCall(VariantSettings(&kernels[k], variant, &settings));
      for (int isa = 0; isa <= (int)GCAIsaWidest(); isa++) {
        settings.isa = (GCAIsa)isa;
        for (int digits = 2; digits <= 11; digits += 3)
          PetscCall(CheckPairs(&settings, exact, pow(10, -digits), pow(10, -digits)));
      }
      settings.fixed_order = FIXED_ORDER;
      if (cabs(kernels[k].wavenumber) < 3) PetscCall(CheckPairs(&settings, exact, 1e-7, FIXED_ORDER_ERROR));
    }
  }
  return PETSC_SUCCESS;
}

/* A bent band of needles, and beside it a flat triangle, a small one and a needle that lies across. Pairs with the
   first need one or several subintervals, one or two parts, and either triangle as the outer one. */
static const ReferenceTriangle band[] = {
  {{{0, 0, 0}, {0.5, 0, 0}, {0.5, 0.04, 0}}},
  {{{0, 0, 0}, {0.5, 0.04, 0}, {0, 0.04, 0.01}}},
  {{{0, 0.04, 0.01}, {0.5, 0.04, 0}, {0.5, 0.08, 0.02}}},
  {{{0, 0.04, 0.01}, {0.5, 0.08, 0.02}, {0, 0.08, 0.04}}},
  {{{0.5, 0, 0}, {0.9, 0.02, 0.1}, {0.5, 0.04, 0}}},
  {{{0.5, 0.08, 0.02}, {0.9, 0.07, 0.1}, {0.5, 0.11, 0.03}}},
  {{{0.1, -0.08, 0.05}, {0.7, -0.1, 0.06}, {0.35, -0.11, 0.04}}},
  {{{0.3, -0.06, -0.02}, {0.33, -0.06, -0.02}, {0.31, -0.04, -0.03}}},
  {{{0.3, -0.2, 0.07}, {0.32, 0.3, 0.08}, {0.29, 0.3, 0.08}}},
  {{{0, 0.2, 0}, {0.5, 0.2, 0.05}, {0.3, 0.6, 0}}},
};
#define BAND ((int)PETSC_STATIC_ARRAY_LENGTH(band))

/* All pairs in one call, which must give the same bits as a call for each. */
static PetscErrorCode CheckBand(const GCACloseSettings *settings, const ReferenceIntegrals exact[BAND],
                                double tolerance)
{
  SETTINGS_ROW(settings);
  const int   size = settings->x_shapes * settings->y_shapes * settings->kernel.components;
  PetscInt    pairs[BAND][2];
  PetscScalar together[BAND * MOST_MOMENTS], alone[MOST_MOMENTS];
  GCAClose   *close;
  Soup        soup;

  SoupSetUp(BAND, band, &soup);
  for (int p = 0; p < BAND; p++) memcpy(pairs[p], (PetscInt[]){0, p}, sizeof(pairs[p]));
  PetscCall(GCACloseCreate(settings, &close));
  PetscCall(GCACloseIntegratePairs(close, TWICE(&soup.mesh), BAND, (const PetscInt(*)[2])pairs, tolerance, together));
  for (int p = 0; p < BAND; p++) {
    CheckRow("pair %d to %g", p, tolerance);

    PetscCall(GCACloseIntegratePairs(close, TWICE(&soup.mesh), 1, (const PetscInt(*)[2])pairs + p, tolerance, alone));
    CheckAtMost(Error(settings, band[0], band[p], &exact[p], alone), tolerance);
    for (int k = 0; k < size; k++) Check(alone[k] == together[p * size + k]);
  }
  return GCACloseDestroy(&close);
}

static PetscErrorCode Slivers(void)
{
  for (int k = 0; k < KERNELS; k++) {
    KERNEL_ROW(&kernels[k]);
    ReferenceIntegrals exact[BAND];

    for (int p = 0; p < BAND; p++) PetscCall(ReferenceByBisection(&kernels[k], band[0], band[p], 1e-10, &exact[p]));
    for (int variant = 0; variant < Variants(&kernels[k]); variant++)
      for (int isa = 0; isa <= (int)GCAIsaWidest(); isa++) {
        GCACloseSettings settings;

        PetscCall(VariantSettings(&kernels[k], variant, &settings));
        settings.isa = (GCAIsa)isa;
        for (int digits = 3; digits <= 9; digits += 2) PetscCall(CheckBand(&settings, exact, pow(10, -digits)));
      }
  }
  return PETSC_SUCCESS;
}

/* cos(2 r) / (4 pi r), a real fundamental solution of -Laplace - 4, plus a smooth function of x and y that is linear in
   each. */
static PetscErrorCode WithRest(void *ctx, PetscInt count, const PetscReal x[][3], const PetscReal y[][3],
                               const PetscReal normal[3], PetscScalar values[])
{
  (void)ctx;
  for (PetscInt k = 0; k < count; k++) {
    const Vector r = Difference(VectorOf(x[k]), VectorOf(y[k]));
    const double d = Length(r), g = cos(2 * d) / (4 * PETSC_PI * d);

    values[k] = normal ? (g + sin(2 * d) / (2 * PETSC_PI)) * Inner(r, VectorOf(normal)) / (d * d) + x[k][0] * normal[1]
                       : g + x[k][0] * y[k][1];
  }
  return PETSC_SUCCESS;
}

/* The integral of a hat function times a coordinate. */
static double HatMoment(const ReferenceTriangle *t, int hat, int axis)
{
  return Length(Spanned(t)) / 24 *
         (t->corner[0][axis] + t->corner[1][axis] + t->corner[2][axis] + t->corner[hat][axis]);
}

static PetscErrorCode UserKernel(void)
{
  const ReferenceKernel helmholtz = {"helmholtz", 2, 1, 0};
  GCACloseSettings   settings = {GCAFormulaScreened(1 / (4 * PETSC_PI), 0, -2), PETSC_FALSE, 3, 3, 0, GCAIsaWidest()};
  ReferenceIntegrals exact[OTHERS];

  settings.kernel.whole = WithRest;
  for (int p = 0; p < OTHERS; p++) {
    PetscCall(ReferenceByBisection(&helmholtz, base, other[p], 1e-10, &exact[p]));
    for (int k = 0; k < 9; k++) {
      double complex *single = exact[p].single[k / 3][k % 3], *at_y = &exact[p].at_y[k / 3][k % 3];

      *single = creal(*single) + HatMoment(&base, k / 3, 0) * HatMoment(&other[p], k % 3, 1);
      *at_y   = creal(*at_y) + HatMoment(&base, k / 3, 0) * Spanned(&other[p]).y / 6;
    }
  }
  PetscCall(CheckPairs(&settings, exact, 1e-9, 1e-9));
  settings.normal_derivative = PETSC_TRUE;
  return CheckPairs(&settings, exact, 1e-9, 1e-9);
}

static double Aspect(const ReferenceTriangle *t)
{
  double longest = 0;

  for (int c = 0; c < 3; c++) longest = fmax(longest, Length(Difference(Corner(t, c), Corner(t, c + 1))));
  return longest * longest / Length(Spanned(t));
}

/* Each row of K sums to minus half the cell's area, and a sample of near pairs agrees with the integrals along
   edges. */
static PetscErrorCode CheckHardRow(const GCAMesh *mesh, PetscInt row, GCAClose *const close[2],
                                   const GCACloseSettings settings[2])
{
  const ReferenceTriangle x = ReferenceCell(mesh, row);
  PetscInt                pairs[100][2];
  const double            tolerance[2] = {1e-4, 1e-9};
  PetscScalar             values[2][2][300];
  PetscScalar             sum = 0;

  Check(mesh->ncells <= 100);
  for (PetscInt c = 0; c < mesh->ncells; c++) memcpy(pairs[c], (PetscInt[]){row, c}, sizeof(pairs[c]));
  for (int k = 0; k < 4; k++)
    PetscCall(GCACloseIntegratePairs(close[k / 2], TWICE(mesh), mesh->ncells, (const PetscInt(*)[2])pairs,
                                     tolerance[k % 2], values[k / 2][k % 2]));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    CheckRow("cells %d and %d", (int)row, (int)c);
    const ReferenceTriangle y     = ReferenceCell(mesh, c);
    ReferenceIntegrals      exact = {0};
    PetscScalar             alone[3];
    double                  single, at_y[3];

    for (int j = 0; j < 3; j++) sum += values[1][1][3 * c + j];
    PetscCall(GCACloseIntegratePairs(close[1], TWICE(mesh), 1, (const PetscInt(*)[2])pairs + c, tolerance[0], alone));
    for (int j = 0; j < 3; j++) Check(alone[j] == values[1][0][3 * c + j]);
    /* Between two slivers the reference's own rounding is too large. */
    if (!ReferenceAreClose(x, y) || (row + c) % 2 || fmin(Aspect(&x), Aspect(&y)) > 500) continue;
    ReferenceByEdges(x, y, 1e-10, &single, at_y);
    exact.single[0][0][0] = single;
    for (int j = 0; j < 3; j++) exact.at_y[0][j] = at_y[j];
    for (int k = 0; k < 4; k++)
      CheckAtMost(Error(&settings[k / 2], x, y, &exact, values[k / 2][k % 2] + c * settings[k / 2].y_shapes),
                  tolerance[k % 2]);
  }
  /* The moduli of a row add up to a small multiple of the half that their sum is. */
  CheckAtMost(PetscAbsScalar(sum / GCAMeshCellMeasure(mesh, row) + 0.5), 2 * tolerance[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckHardMeshes(GCAIsa isa)
{
  GCACloseSettings settings[2];
  GCAClose        *close[2];

  for (int layer = 0; layer < 2; layer++) {
    PetscCall(Settings(&kernels[0], (PetscBool)layer, 1, layer ? 3 : 1, &settings[layer]));
    settings[layer].isa = isa;
    PetscCall(GCACloseCreate(&settings[layer], &close[layer]));
  }
  for (int kind = HARD_GRADED; kind < HARD_MESHES; kind++) {
    CheckRow("hard mesh %d, instruction set %d", kind, (int)isa);
    GCAMesh *mesh;

    PetscCall(HardMeshCreate((HardMesh)kind, 48, 7 + kind, &mesh));
    CheckAtMost(GCACloseFloor(close[1], mesh, (GCARange){0, mesh->ncells}), 1e-10); /* a tenth of a row's tolerance */
    for (PetscInt row = 2 * isa; row < mesh->ncells; row += 7) PetscCall(CheckHardRow(mesh, row, close, settings));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  for (int layer = 0; layer < 2; layer++) PetscCall(GCACloseDestroy(&close[layer]));
  return PETSC_SUCCESS;
}

static PetscErrorCode HardMeshes(void)
{
  for (int isa = 0; isa <= (int)GCAIsaWidest(); isa++) PetscCall(CheckHardMeshes((GCAIsa)isa));
  return PETSC_SUCCESS;
}

/* The short edge of a needle gets so few points that the rule's first missing term shows, at some tolerance. */
static PetscErrorCode NeedleOnEdge(void)
{
  const ReferenceTriangle needle = {{{0, 0, 0}, {1, 0, 0}, {1, 0.001, 0.002}}};
  const ReferenceTriangle wide   = {{{1, 0, 0}, {0, 0, 0}, {0.2, -0.9, 0}}};
  ReferenceIntegrals      exact  = {0};
  double                  single, at_y[3];

  ReferenceByEdges(needle, wide, 1e-10, &single, at_y);
  exact.single[0][0][0] = single;
  for (int j = 0; j < 3; j++) exact.at_y[0][j] = at_y[j];
  for (int layer = 0; layer < 2; layer++) {
    GCACloseSettings settings;
    GCAClose        *close;

    PetscCall(Settings(&kernels[0], (PetscBool)layer, 1, layer ? 3 : 1, &settings));
    PetscCall(GCACloseCreate(&settings, &close));
    for (int quarters = 12; quarters <= 32; quarters++) {
      const double tolerance = pow(10, -quarters / 4.0);
      SETTINGS_ROW(&settings);
      PetscScalar values[MOST_MOMENTS];

      PetscCall(IntegrateOne(close, needle, wide, tolerance, values));
      CheckAtMost(Error(&settings, needle, wide, &exact, values), tolerance);
    }
    PetscCall(GCACloseDestroy(&close));
  }
  return PETSC_SUCCESS;
}

/* The unit square, cut into a sliver of aspect 16384 and triangles that meet in T-junctions. */
static PetscErrorCode UnitSquare(void)
{
  const double            w         = 0x1p-14;
  const double            tolerance = 1e-13;
  const double            exact     = (log(1 + sqrt(2.0)) - (sqrt(2.0) - 1) / 3) / PETSC_PI;
  const ReferenceTriangle cells[]   = {{{{0, 0, 0}, {1, 0, 0}, {1, w, 0}}},
                                       {{{0, 0, 0}, {1, w, 0}, {1, 1, 0}}},
                                       {{{0, 0, 0}, {w, w, 0}, {0, 1, 0}}},
                                       {{{w, w, 0}, {0.5, 0.5, 0}, {0, 1, 0}}},
                                       {{{0.5, 0.5, 0}, {1, 1, 0}, {0, 1, 0}}}};
  Soup                    soup;

  SoupSetUp(5, cells, &soup);
  for (int layer = 0; layer < 2; layer++) {
    GCACloseSettings settings;
    GCAClose        *close;
    PetscScalar      sum = 0, value;

    PetscCall(Settings(&kernels[0], (PetscBool)layer, 1, 1, &settings));
    PetscCall(GCACloseCreate(&settings, &close));
    for (int k = 0; k < 25; k++) {
      PetscCall(
        GCACloseIntegratePairs(close, TWICE(&soup.mesh), 1, (const PetscInt[][2]){{k / 5, k % 5}}, tolerance, &value));
      Check(!layer || value == 0);
      sum += value;
    }
    if (!layer) CheckAtMost(PetscAbsScalar(sum - exact), tolerance * exact);
    PetscCall(GCACloseDestroy(&close));
  }
  return PETSC_SUCCESS;
}

enum {
  FLOOR_CELLS = 6,
  WALL_CELLS  = 2
};

/* The unit square in z = 0, with pairs of every kind, and the one in y = 0. */
static const ReferenceTriangle floor_and_wall[FLOOR_CELLS + WALL_CELLS] = {
  {{{0, 0, 0}, {1, 0, 0}, {0.6, 0.3, 0}}},     {{{1, 0, 0}, {1, 1, 0}, {0.6, 0.3, 0}}},
  {{{1, 1, 0}, {0.3, 0.7, 0}, {0.6, 0.3, 0}}}, {{{1, 1, 0}, {0, 1, 0}, {0.3, 0.7, 0}}},
  {{{0, 1, 0}, {0, 0, 0}, {0.3, 0.7, 0}}},     {{{0, 0, 0}, {0.6, 0.3, 0}, {0.3, 0.7, 0}}},
  {{{0, 0, 0}, {1, 0, 1}, {1, 0, 0}}},         {{{0, 0, 0}, {0, 0, 1}, {1, 0, 1}}},
};

/* The integral of u(x) u(y) times the kernel over y in the floor, and x in the floor or for a normal derivative in the
   wall. u is 1 on a side with one shape function, and else the first coordinate. */
static PetscErrorCode SumOverSquares(const GCACloseSettings *settings, double tolerance, PetscScalar *sum)
{
  const int first = settings->normal_derivative ? FLOOR_CELLS : 0;
  const int count = settings->normal_derivative ? WALL_CELLS : FLOOR_CELLS;
  const int nx    = settings->x_shapes;
  const int ny    = settings->y_shapes;
  GCAClose *close;

  *sum = 0;
  PetscCall(GCACloseCreate(settings, &close));
  for (int k = 0; k < count * FLOOR_CELLS; k++) {
    const ReferenceTriangle x = floor_and_wall[first + k / FLOOR_CELLS];
    const ReferenceTriangle y = floor_and_wall[k % FLOOR_CELLS];
    PetscScalar             values[MOST_MOMENTS];

    PetscCall(IntegrateOne(close, x, y, tolerance, values));
    for (int i = 0; i < nx; i++)
      for (int j = 0; j < ny; j++)
        *sum += (nx == 3 ? x.corner[i][0] : 1) * (ny == 3 ? y.corner[j][0] : 1) * values[i * ny + j];
  }
  return GCACloseDestroy(&close);
}

/* SumOverSquares() in polar coordinates about x = y, which leaves out only terms like exp(-k). By symmetry one factor u
   halves the integral. */
static double SquaresInClosedForm(const GCACloseSettings *settings, double k)
{
  const int linear = (settings->x_shapes == 3) + (settings->y_shapes == 3);
  double    constant, quadratic;

  if (settings->normal_derivative) {
    constant  = PETSC_PI / k - 2 / pow(k, 2);
    quadratic = PETSC_PI / (3 * k) - 1 / pow(k, 2) + 4 / (3 * pow(k, 4));
  } else {
    constant  = 2 * PETSC_PI / k - 8 / pow(k, 2) + 4 / pow(k, 3);
    quadratic = 2 * PETSC_PI / (3 * k) - 10 / (3 * pow(k, 2)) + 2 / pow(k, 3) + 8 / (3 * pow(k, 4)) - 4 / pow(k, 5);
  }
  return (linear == 2 ? quadratic : constant / (1 + linear)) / (4 * PETSC_PI);
}

static PetscErrorCode FastDecay(void)
{
  static const struct {
    double decay, tolerance;
  } rows[] = {{40, 1e-10}, {300, 1e-4}, {300, 1e-9}, {1e5, 1e-3}, {1e5, 1e-8}, {1e8, 1e-6}};

  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rows); r++) {
    const ReferenceKernel kernel = {"yukawa", rows[r].decay, 1, 0};
    KERNEL_ROW(&kernel);

    for (int variant = 0; variant < Variants(&kernel); variant++) {
      GCACloseSettings settings;
      PetscScalar      sum;

      PetscCall(VariantSettings(&kernel, variant, &settings));
      settings.isa = (GCAIsa)((r + variant) % (GCAIsaWidest() + 1));
      SETTINGS_ROW(&settings);
      const double exact = SquaresInClosedForm(&settings, rows[r].decay);

      PetscCall(SumOverSquares(&settings, rows[r].tolerance, &sum));
      CheckAtMost(PetscAbsScalar(sum - exact), rows[r].tolerance * exact); /* the integrand has one sign */
    }
  }
  return PETSC_SUCCESS;
}

/* Slivers, thin gaps and wedges, very different sizes and intersections. Midpoints of edges are exact. */
static void ExtremePair(uint64_t *seed, ReferenceTriangle t[2])
{
  const int    shared = (int)(3.2 * CheckRandom(seed)); /* seldom all three */
  const int    kinds  = (int)(16 * CheckRandom(seed));  /* a bit for each of the next four */
  const double narrow = kinds & 1 ? pow(10, -4 * CheckRandom(seed)) : 1;
  const double flat   = kinds & 2 ? pow(1e-6 / narrow, CheckRandom(seed)) : 1;
  const double small  = kinds & 4 ? pow(10, -3 * CheckRandom(seed)) : 1;
  const double lift   = kinds & 8 && !shared ? 1 : 0;
  const int    tiny   = CheckRandom(seed) < 0.5;
  PetscReal    rotation[3][3];

  HardRotation(seed, rotation);
  for (int k = 0; k < 6; k++) {
    const double scale = k / 3 == tiny || k < shared ? small : 1;
    const double size  = k == 0 && shared ? 0 : scale;
    double       x[3];

    for (int d = 0; d < 3; d++) x[d] = size * (CheckRandom(seed) - 0.5) + (d == 2 && k >= 3 ? lift : 0);
    for (int d = 0; d < 3; d++)
      t[k / 3].corner[k % 3][d] =
        0x1p-48 *
        round(0x1p48 * (rotation[d][0] * x[0] + narrow * (rotation[d][1] * x[1] + flat * rotation[d][2] * x[2])));
  }
  for (int c = 0; c < shared; c++) memcpy(t[1].corner[(c + kinds) % 3], t[0].corner[c], sizeof(t[0].corner[c]));
}

/* Adds the integrals of half of x with y to those of the whole. The half has the midpoint of corners 0 and 1 in place
   of one of them. */
static void AddHalf(int half, PetscBool normal_derivative, int components, const PetscScalar values[],
                    ReferenceIntegrals *sum)
{
  for (int k = 0; k < 9 * components; k++) {
    const int i = k / components / 3, j = k / components % 3;

    for (int hat = 0; hat < 3; hat++) {
      double complex *entry = !normal_derivative ? &sum->single[hat][j][k % components] : &sum->at_y[hat][j];

      *entry += (i == half ? (hat < 2) / 2.0 : hat == i) * values[k];
    }
  }
}

static PetscErrorCode SumOverHalves(const ReferenceKernel *kernel, const ReferenceTriangle t[2], double tolerance,
                                    ReferenceIntegrals *sum, double *floor)
{
  *sum = (ReferenceIntegrals){0};
  for (int k = 0; k < 2 * Layers(kernel); k++) {
    ReferenceTriangle half = t[0];
    GCACloseSettings  settings;
    GCAClose         *close;
    PetscScalar       values[MOST_MOMENTS];
    Soup              soup;

    for (int d = 0; d < 3; d++) half.corner[k % 2][d] = (t[0].corner[0][d] + t[0].corner[1][d]) / 2;
    SoupSetUp(3, (ReferenceTriangle[]){half, t[0], t[1]}, &soup);
    PetscCall(Settings(kernel, (PetscBool)(k / 2), 3, 3, &settings));
    PetscCall(GCACloseCreate(&settings, &close));
    PetscCall(IntegrateOne(close, half, t[1], tolerance, values));
    AddHalf(k % 2, settings.normal_derivative, settings.kernel.components, values, sum);
    *floor = fmax(*floor, GCACloseFloor(close, &soup.mesh, (GCARange){0, soup.mesh.ncells}));
    PetscCall(GCACloseDestroy(&close));
  }
  return PETSC_SUCCESS;
}

/* Fewer for the kernels that take longer. */
static PetscInt DefaultTrials(int k)
{
  if (k == 0) return 60;
  return cabs(kernels[k].wavenumber) > 3 ? 3 : 8;
}

/* Halving a triangle turns shared edges into T-junctions and moves every singularity, so the sum is by other rules and
   often another method. */
static PetscErrorCode ExtremePairs(void)
{
  PetscInt trials = 0;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  for (int k = 0; k < KERNELS; k++)
    for (PetscInt trial = 0; trial < (trials ? trials : DefaultTrials(k)); trial++) {
      KERNEL_ROW(&kernels[k]);
      CheckRow("trial %d", (int)trial);
      uint64_t           seed      = 1000003 * (uint64_t)k + (uint64_t)trial;
      const double       tolerance = pow(10, -2 - (trials ? 8 : 5) * CheckRandom(&seed));
      double             floor     = 0;
      ReferenceTriangle  t[2];
      ReferenceIntegrals sum;

      ExtremePair(&seed, t);
      PetscCall(SumOverHalves(&kernels[k], t, tolerance / 30, &sum, &floor));
      for (int variant = 0; variant < Variants(&kernels[k]); variant++) {
        GCACloseSettings settings;
        GCAClose        *close;
        PetscScalar      values[MOST_MOMENTS];

        PetscCall(VariantSettings(&kernels[k], variant, &settings));
        settings.isa = (GCAIsa)((trial + variant) % (GCAIsaWidest() + 1));
        SETTINGS_ROW(&settings);

        PetscCall(GCACloseCreate(&settings, &close));
        PetscCall(IntegrateOne(close, t[0], t[1], tolerance, values));
        PetscCall(GCACloseDestroy(&close));
        CheckAtMost(Error(&settings, t[0], t[1], &sum, values), tolerance + floor);
      }
    }
  return PETSC_SUCCESS;
}

#define REFERENCE_ACCURACY 1e-13

/* The reference gives the potentials at a point as means over a tiny triangle about it, and differences of those give
   the gradients. */
static PetscErrorCode ReferenceAtPoint(const ReferenceKernel *kernel, const PetscReal x[3],
                                       double complex value[2][3][GCA_MAX_COMPONENTS])
{
  const double            h    = 0x1p-26;
  const ReferenceTriangle tiny = {{{x[0] + h, x[1], x[2]}, {x[0], x[1] + h, x[2]}, {x[0] - h, x[1] - h, x[2]}}};
  ReferenceIntegrals      exact;

  PetscCall(ReferenceByBisection(kernel, tiny, base, REFERENCE_ACCURACY, &exact));
  memset(value, 0, 2 * sizeof(value[0]));
  for (int k = 0; k < 9; k++) {
    for (int c = 0; c < GCA_MAX_COMPONENTS; c++) value[0][k % 3][c] += exact.single[k / 3][k % 3][c] / (1.5 * h * h);
    value[1][k % 3][0] += exact.at_y[k / 3][k % 3] / (1.5 * h * h);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckPoint(const ReferenceKernel *kernel, const PetscReal x[3])
{
  KERNEL_ROW(kernel);
  CheckRow("at (%g, %g, %g)", x[0], x[1], x[2]);
  const double step           = 0x1p-18;
  const double tolerance      = 1e-11;
  const double value_limit    = tolerance / 10; /* the envelope's integral at these points is about a tenth */
  const double gradient_limit = 2 * REFERENCE_ACCURACY / step; /* what the differences make of the reference's errors */
  double complex exact[7][2][3][GCA_MAX_COMPONENTS];
  Soup           soup;

  SoupSetUp(1, &base, &soup);
  for (int k = 0; k < (Layers(kernel) == 2 ? 7 : 1); k++) {
    PetscReal moved[3] = {x[0], x[1], x[2]};

    if (k) moved[(k - 1) / 2] += k % 2 ? step : -step;
    PetscCall(ReferenceAtPoint(kernel, moved, exact[k]));
  }
  for (int layer = 0; layer < Layers(kernel); layer++) {
    GCACloseSettings settings;
    GCAClose        *close;
    PetscScalar      value[3 * GCA_MAX_COMPONENTS], gradient[3 * 3];

    PetscCall(Settings(kernel, (PetscBool)layer, 1, 3, &settings));
    PetscCall(GCACloseCreate(&settings, &close));
    const int components = settings.kernel.components;

    PetscCall(GCACloseIntegratePoint(close, &soup.mesh, 0, x, PETSC_FALSE, tolerance, value));
    for (int k = 0; k < 3 * components; k++)
      CheckAtMost(cabs(value[k] - exact[0][layer][k / components][k % components]), value_limit);
    if (components == 1) PetscCall(GCACloseIntegratePoint(close, &soup.mesh, 0, x, PETSC_TRUE, tolerance, gradient));
    for (int k = 0; k < 9 && components == 1; k++)
      CheckAtMost(
        cabs(gradient[k] -
             (exact[1 + 2 * (k % 3)][layer][k / 3][0] - exact[2 + 2 * (k % 3)][layer][k / 3][0]) / (2 * step)),
        gradient_limit);
    PetscCall(GCACloseDestroy(&close));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Points(void)
{
  for (int k = 0; k < KERNELS; k++) {
    PetscCall(CheckPoint(&kernels[k], (PetscReal[]){0.3125, 0.1875, 0.125}));
    PetscCall(CheckPoint(&kernels[k], (PetscReal[]){0.5, -0.0625, 0}));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Limits(void)
{
  const ReferenceTriangle needle = {{{0, 0, 0}, {1, 0, 0}, {0.5, 1e-9, 0}}};
  GCACloseSettings        settings;
  GCAClose               *close;
  Soup                    soup;

  PetscCall(Settings(&kernels[0], PETSC_FALSE, 3, 3, &settings));
  PetscCall(GCACloseCreate(&settings, &close));
  SoupSetUp(1, &base, &soup);
  CheckAtMost(GCACloseFloor(close, &soup.mesh, (GCARange){0, soup.mesh.ncells}), 1e-13); /* as in UnitSquare() */
  SoupSetUp(1, &needle, &soup);
  Check(GCACloseFloor(close, &soup.mesh, (GCARange){0, soup.mesh.ncells}) > 1e-7); /* the aspect times rounding */
  PetscCall(GCACloseDestroy(&close));
  settings.fixed_order = 99;
  CheckFails(GCACloseCreate(&settings, &close), "order 99");
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {{"every_kernel", EveryKernel},
                                  {"slivers", Slivers},
                                  {"fast_decay", FastDecay},
                                  {"user_kernel", UserKernel},
                                  {"hard_meshes", HardMeshes},
                                  {"needle_on_edge", NeedleOnEdge},
                                  {"unit_square", UnitSquare},
                                  {"extreme_pairs", ExtremePairs},
                                  {"points", Points},
                                  {"limits", Limits}};
CHECK_MAIN(cases)
