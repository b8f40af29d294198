#include "support/families.h"
#include "check.h"
#include "support/hard_meshes.h"
#include "support/lattice.h"

const char *const FamilyNames[FAMILIES] = {"rod",    "ribbon", "needle", "slab",  "wedge",
                                           "graded", "nested", "many",   "curves"};

/* The cube [-1, 1]^3 undergoes these steps, in this order. A zero leaves a step out. */
typedef struct {
  LatticeBox box;
  /* the power by which cells shrink towards all edges; the exponent by which they do so towards a corner */
  PetscReal to_edges, to_corner;
  int       round_axes; /* the last 2 axes make a disc, or all 3 a ball */
  PetscReal half[3];    /* the body's half widths */
  /* the angles by which each end is twisted about the x-axis, and bent away from it */
  PetscReal twist, bend;
  PetscReal rotation[3][3], centre[3];
} Body;

PetscReal RandomLogUniform(uint64_t *seed, PetscReal low, PetscReal high)
{
  return low * pow(high / low, CheckRandom(seed));
}

static PetscBool RandomChance(uint64_t *seed, PetscReal probability)
{
  return (PetscBool)(CheckRandom(seed) < probability);
}

static void MakeRound(int axes, PetscReal x[3])
{
  PetscReal largest = 0, square = 0;

  for (int d = 3 - axes; d < 3; d++) {
    largest = fmax(largest, fabs(x[d]));
    square += x[d] * x[d];
  }
  for (int d = 3 - axes; d < 3 && square > 0; d++) x[d] *= largest / sqrt(square);
}

static void TwistAndBend(const Body *body, PetscReal x[3])
{
  const PetscReal along = x[0] / body->half[0], turn = body->twist * along, y = x[1];

  x[1] = cos(turn) * y - sin(turn) * x[2];
  x[2] = sin(turn) * y + cos(turn) * x[2];
  if (body->bend == 0) return;
  const PetscReal radius = body->half[0] / body->bend + x[1];

  x[0] = radius * sin(body->bend * along);
  x[1] = radius * cos(body->bend * along);
}

static void Deform(const void *ctx, PetscReal x[3])
{
  const Body *body = ctx;
  PetscReal   y[3];

  for (int d = 0; d < 3; d++) {
    y[d] = 2 * x[d] / body->box.steps[d] - 1;
    if (body->to_edges > 0) y[d] = copysign(1 - pow(1 - fabs(y[d]), body->to_edges), y[d]);
    if (body->to_corner > 0) y[d] = 2 * expm1(body->to_corner * (y[d] + 1) / 2) / expm1(body->to_corner) - 1;
  }
  MakeRound(body->round_axes, y);
  if (body->box.sharp) y[2] *= (y[0] + 1) / 2;
  for (int d = 0; d < 3; d++) y[d] *= body->half[d];
  TwistAndBend(body, y);
  for (int d = 0; d < 3; d++)
    x[d] = body->centre[d] + body->rotation[d][0] * y[0] + body->rotation[d][1] * y[1] + body->rotation[d][2] * y[2];
}

/* The cube, with regular or with uneven cells. */
static Body PlainBody(uint64_t *seed)
{
  return (Body){.box      = {.jitter = RandomChance(seed, 0.5) ? 0.3 : 0, .map = Deform},
                .half     = {1, 1, 1},
                .rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}

/* The close pairs of a cell grow in number with its aspect, and at a tight tolerance each is slow. So larger meshes are
   less extreme. */
static PetscReal LargestStretch(PetscReal at_500_cells, PetscReal cells)
{
  return at_500_cells * pow(500 / cells, 0.75);
}

static int Steps(PetscReal wanted)
{
  return (int)PetscMax(1, lround(wanted));
}

/* Sets the steps across y and z, and along x as many as the cells allow. */
static void SetSteps(Body *body, PetscReal cells, PetscReal along_y, PetscReal along_z)
{
  int *steps = body->box.steps;

  steps[1] = Steps(along_y);
  steps[2] = Steps(along_z);
  steps[0] = Steps(body->box.open ? cells / (2 * steps[1]) : (cells / 4 - steps[1] * steps[2]) / (steps[1] + steps[2]));
}

static void SetCubeSteps(Body *body, PetscReal cells)
{
  SetSteps(body, cells, sqrt(cells / 12), sqrt(cells / 12));
}

/* Sets the length so that a cell on the face z = 0 has this aspect. */
static void Stretch(Body *body, PetscReal aspect)
{
  body->half[0] = body->half[1] * aspect * body->box.steps[0] / body->box.steps[1];
}

static PetscErrorCode AddBody(Lattice *lattice, Body *body)
{
  body->box.ctx = body;
  return LatticeAddBox(lattice, &body->box);
}

static PetscErrorCode AddRod(Lattice *lattice, PetscReal cells)
{
  uint64_t       *seed   = &lattice->seed;
  Body            body   = PlainBody(seed);
  const PetscReal across = RandomLogUniform(seed, 1, 6);

  SetSteps(&body, cells, across, across);
  Stretch(&body, RandomLogUniform(seed, 2, LargestStretch(1000, cells)));
  body.round_axes = RandomChance(seed, 0.7) ? 2 : 0;
  /* Uneven rings would cut through a bent rod that is thinner than its cells' sag. */
  if (body.box.jitter == 0 && RandomChance(seed, 0.5)) body.bend = 0.2 + CheckRandom(seed);
  return AddBody(lattice, &body);
}

static PetscErrorCode AddRibbon(Lattice *lattice, PetscReal cells)
{
  uint64_t *seed = &lattice->seed;
  Body      body = PlainBody(seed);

  body.box.open = RandomChance(seed, 0.4);
  SetSteps(&body, cells, RandomLogUniform(seed, 3, 10), 1);
  Stretch(&body, RandomLogUniform(seed, 1, LargestStretch(100, cells)));
  body.half[2] = RandomLogUniform(seed, 0.01, 0.3);
  /* A twisted square leaves its plane, and must stay clear of the opposite face. */
  body.twist = (0.2 + CheckRandom(seed)) * (body.box.open ? 3 : fmin(3, body.half[2] * body.box.steps[0] / 2));
  return AddBody(lattice, &body);
}

static PetscErrorCode AddNeedle(Lattice *lattice, PetscReal cells)
{
  uint64_t *seed = &lattice->seed;
  Body      body = PlainBody(seed);

  SetCubeSteps(&body, cells);
  body.round_axes = 3;
  body.half[2]    = 1 / RandomLogUniform(seed, 5, LargestStretch(150, cells));
  body.half[1] =
    RandomChance(seed, 0.75) ? body.half[2] * RandomLogUniform(seed, 1, 3) : RandomLogUniform(seed, 0.2, 1);
  return AddBody(lattice, &body);
}

static PetscErrorCode AddSlab(Lattice *lattice, PetscReal cells)
{
  uint64_t *seed = &lattice->seed;
  Body      body = PlainBody(seed);

  SetSteps(&body, cells, sqrt(cells / 4) / RandomLogUniform(seed, 1, 2), 1);
  Stretch(&body, RandomLogUniform(seed, 1, 5));
  body.half[2] = RandomLogUniform(seed, 1e-3, 1) / body.box.steps[1];
  return AddBody(lattice, &body);
}

static PetscErrorCode AddWedge(Lattice *lattice, PetscReal cells)
{
  uint64_t *seed = &lattice->seed;
  Body      body = PlainBody(seed);

  body.box.sharp = PETSC_TRUE;
  SetSteps(&body, cells, sqrt(cells / 4) * RandomLogUniform(seed, 0.5, 2), RandomLogUniform(seed, 1, 3));
  Stretch(&body, RandomLogUniform(seed, 0.1, 10));
  body.half[2] = body.half[0] * RandomLogUniform(seed, 0.5, 30) * PETSC_PI / 180;
  return AddBody(lattice, &body);
}

static PetscErrorCode AddGraded(Lattice *lattice, PetscReal cells)
{
  uint64_t *seed = &lattice->seed;
  Body      body = PlainBody(seed);

  SetCubeSteps(&body, cells);
  for (int d = 1; d < 3; d++) body.half[d] = RandomLogUniform(seed, 0.3, 1);
  const PetscReal log_aspect = log(RandomLogUniform(seed, 5, LargestStretch(500, cells)));

  if (RandomChance(seed, 0.5)) body.to_edges = 1 + log_aspect / log(body.box.steps[0]);
  else body.to_corner = log_aspect;
  return AddBody(lattice, &body);
}

/* The shells have the same cells, so that they do not cross however close they are. */
static PetscErrorCode AddNested(Lattice *lattice, PetscReal cells)
{
  Body      body   = PlainBody(&lattice->seed);
  const int shells = 2 + (int)(3 * CheckRandom(&lattice->seed));

  SetCubeSteps(&body, cells / shells);
  body.round_axes = RandomChance(&lattice->seed, 0.7) ? 3 : 0;
  for (int d = 1; d < 3; d++) body.half[d] = RandomLogUniform(&lattice->seed, 0.1, 1);
  const PetscReal growth = 1 + RandomLogUniform(&lattice->seed, 0.03, 3) * 2 / body.box.steps[0];
  const uint64_t  seed   = lattice->seed;

  for (int shell = 0; shell < shells; shell++) {
    lattice->seed = seed;
    PetscCall(AddBody(lattice, &body));
    for (int d = 0; d < 3; d++) body.half[d] *= growth;
  }
  return PETSC_SUCCESS;
}

/* Each body stays within its own cube of a grid. */
static PetscErrorCode AddMany(Lattice *lattice, PetscReal cells)
{
  uint64_t       *seed    = &lattice->seed;
  const int       steps   = Steps(RandomLogUniform(seed, 1, 3.4));
  const int       count   = Steps(cells / (12 * steps * steps));
  const int       in_line = (int)ceil(RandomChance(seed, 0.5) ? cbrt(count) : sqrt(count));
  const PetscReal spacing = 2 * sqrt(3) * RandomLogUniform(seed, 1, 10);

  for (int k = 0; k < count; k++) {
    Body            body = PlainBody(seed);
    const PetscReal size = RandomLogUniform(seed, 0.03, 1);

    SetCubeSteps(&body, 12 * steps * steps);
    body.round_axes = RandomChance(seed, 0.5) ? 3 : 0;
    HardRotation(seed, body.rotation);
    for (int d = 0, place = k; d < 3; d++, place /= in_line) {
      body.half[d]   = size * (d ? RandomLogUniform(seed, 0.05, 1) : 1);
      body.centre[d] = spacing * (place % in_line);
    }
    PetscCall(AddBody(lattice, &body));
  }
  return PETSC_SUCCESS;
}

/* Ellipses above one another. Segments shrink towards one end. */
static PetscErrorCode CreateCurves(PetscInt cells, uint64_t seed, PetscReal scale, GCAMesh **mesh)
{
  const PetscInt  count = Steps(RandomLogUniform(&seed, 0.6, 8)), each = cells / count;
  const PetscReal height  = RandomLogUniform(&seed, 1e-4, 1);
  const PetscReal spacing = 2 * height * (1 + RandomLogUniform(&seed, 0.1, 10));
  const PetscReal grading = RandomLogUniform(&seed, 1, 2);
  const PetscReal wave    = 0.3 * CheckRandom(&seed);
  PetscReal(*x)[2];
  PetscInt(*segment)[2];

  PetscCall(PetscMalloc2(count * each, &x, count * each, &segment));
  for (PetscInt v = 0; v < count * each; v++) {
    const PetscInt  body = v / each, k = v % each;
    const PetscReal place = 2 * (k + 0.3 * CheckRandom(&seed)) / each - 1;
    const PetscReal angle = PETSC_PI * copysign(pow(fabs(place), grading), place);

    x[v][0]       = scale * cos(angle);
    x[v][1]       = scale * (height * sin(angle) * (1 - wave * PetscSqr(sin(5 * angle))) + spacing * body);
    segment[v][0] = v;
    segment[v][1] = body * each + (k + 1) % each;
  }
  PetscCall(GCAMeshCreateFromArrays(2, count * each, x[0], count * each, segment[0], mesh));
  return PetscFree2(x, segment);
}

PetscErrorCode FamilyCreateMesh(Family family, PetscInt cells, uint64_t seed, GCAMesh **mesh)
{
  static PetscErrorCode (*const add[])(Lattice *, PetscReal) = {AddRod,   AddRibbon, AddNeedle, AddSlab,
                                                                AddWedge, AddGraded, AddNested, AddMany};
  const PetscReal scale                                      = RandomLogUniform(&seed, 1e-3, 1e3);
  const PetscReal shift                                      = scale * 3 * CheckRandom(&seed);
  Lattice         lattice                                    = {.seed = seed};

  if (family == FAMILY_CURVES) return CreateCurves(cells, seed, scale, mesh);
  PetscCall(add[family](&lattice, (PetscReal)cells));
  return LatticeFinish(&lattice, scale, shift, mesh);
}
