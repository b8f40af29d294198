/* The accuracy promise as users meet it: random shapes of real sizes, with default settings. ranks: 1 3

   Problem p has the family p mod 9 and the next operator in turn, and the seed draws all else. Each is built at several
   tolerances. Without options a quick slice runs, another on several processes than on one. -full takes every family
   with every operator, and prints each case; with it, -seed S takes other problems, -first P and -last P a part of
   them, -family NAME one family, -largest N smaller meshes, and -digits D tolerances down to 10^-D. */
#include "support/families.h"
#include "support/true_error.h"
#include "support/matrices.h"
#include <time.h>

/* A build with complex scalars takes the operators that the others lack. The count shares no factor with that of the
   families. */
static const struct {
  const char *kernel;
  char        kind;
} OPERATORS[] = {
#if defined(PETSC_USE_COMPLEX)
  {"helmholtz", 'W'},
  {"helmholtz", 'K'},
  {"helmholtz", 'V'},
  {"helmholtz", 'A'},
#else
  {"laplace", 'W'}, {"laplace", 'K'}, {"yukawa", 'W'},     {"laplace", 'A'}, {"laplace", 'V'},
  {"yukawa", 'K'},  {"stokes", 'V'},  {"laplace", 'W'},    {"yukawa", 'V'},  {"laplace", 'K'},
  {"lame", 'V'},    {"yukawa", 'A'},  {"biharmonic", 'V'},
#endif
};

enum {
  NOPERATORS   = PETSC_STATIC_ARRAY_LENGTH(OPERATORS),
  TOLERANCES   = 4,
  FEWEST_CELLS = 500,
  LARGE_MESH   = 4000,
  MANY_SLIVERS = 250000 /* cells times their worst aspect */
};

typedef struct {
  PetscInt  seed, first, last, largest;
  PetscReal most_digits;
  char      family[16]; /* empty for all */
  PetscBool full;
  int       cases, misses;
  PetscReal worst;
} Sweep;

static PetscReal Diameter(const GCAMesh *mesh)
{
  GCABox box = GCABoxEmpty();

  for (PetscInt v = 0; v < mesh->nvertices; v++) GCABoxAddPoint(&box, mesh->vertex[v]);
  return GCABoxDiameter(&box);
}

/* Yukawa's kernel may die out within a cell. A wave has six cells a wavelength or more, the body is at most ten long,
   and some are damped. */
static double complex DrawWavenumber(const char kernel[], const GCAMesh *mesh, uint64_t *seed)
{
  const PetscReal edge = mesh->findings.longest_edge, diameter = Diameter(mesh);

  if (!strcmp(kernel, "yukawa")) return RandomLogUniform(seed, 0.3 / diameter, 4 / edge);
  if (strcmp(kernel, "helmholtz") != 0) return 0;
  const PetscReal real = RandomLogUniform(seed, 0.1, 1) * 2 * PETSC_PI * PetscMin(1 / (6 * edge), 10 / diameter);

  return CheckRandom(seed) < 0.7 ? real : real * (1 + 0.3 * I);
}

/* Most meshes are small, since time is short, but every eleventh is of the upper third of the logarithmic range. */
static PetscInt DrawCells(const Sweep *sweep, PetscInt number, uint64_t *seed)
{
  const PetscReal u = CheckRandom(seed), place = number % 11 == 5 ? 1 - u * u / 3 : u * u * u / 2;

  return (PetscInt)(FEWEST_CELLS * pow((PetscReal)sweep->largest / FEWEST_CELLS, place));
}

static PetscErrorCode DrawProblem(const Sweep *sweep, PetscInt number, uint64_t *seed, PosedProblem *problem)
{
  const Family     family = (Family)(number % FAMILIES);
  const char       kind   = OPERATORS[number % NOPERATORS].kind;
  const PetscInt   cells  = DrawCells(sweep, number, seed);
  ReferenceKernel *kernel = &problem->kernel;

  *problem     = (PosedProblem){.form = {.kind = kind}};
  kernel->name = family == FAMILY_CURVES ? "laplace" : OPERATORS[number % NOPERATORS].kernel;
  for (PetscInt wanted = PetscMax(FEWEST_CELLS, cells / ReferenceBlockSize(kernel)); !problem->mesh;
       wanted += wanted / 10) {
    PetscCall(FamilyCreateMesh(family, wanted, ~*seed, &problem->mesh));
    if (problem->mesh->ncells < FEWEST_CELLS) PetscCall(GCAMeshDestroy(&problem->mesh));
  }
  kernel->wavenumber = DrawWavenumber(kernel->name, problem->mesh, seed);
  kernel->mu         = RandomLogUniform(seed, 1e-3, 1e10);
  kernel->nu         = 0.49 * CheckRandom(seed);
  /* The side with the double layer's normal is mostly p1, and any other side mostly p0. */
  problem->form.p1_rows = (PetscBool)(CheckRandom(seed) < (kind == 'W' ? 1 : kind == 'A' ? 0.7 : 0.25));
  problem->form.p1_cols = (PetscBool)(CheckRandom(seed) < (kind == 'W' ? 1 : kind == 'K' ? 0.7 : 0.25));
  if (kind == 'V' && CheckRandom(seed) < 0.8) problem->form.p1_cols = problem->form.p1_rows;
  if ((kind == 'K' || kind == 'A') && CheckRandom(seed) < 0.3) problem->mass = CheckRandom(seed) < 0.5 ? 0.5 : -0.5;
  return PETSC_SUCCESS;
}

/* A fifth of the problems go to the end of the range. On a mesh that is large or has many slivers, kernels other than
   Laplace's stop two digits short of it. */
static PetscReal DrawMostDigits(const Sweep *sweep, const PosedProblem *problem, uint64_t *seed)
{
  const PetscReal cells = (PetscReal)problem->mesh->ncells;
  const PetscBool large =
    (PetscBool)(cells > LARGE_MESH || cells * problem->mesh->findings.worst_aspect > MANY_SLIVERS);
  const PetscBool slow = (PetscBool)(large && strcmp(problem->kernel.name, "laplace") != 0);

  return sweep->most_digits - (slow ? 2 : 0) - fmax(0, 3.75 * CheckRandom(seed) - 0.75);
}

static PetscErrorCode Describe(PetscInt number, const Yardstick *yardstick)
{
  const PosedProblem *p = &yardstick->problem;

  return PetscPrintf(
    PETSC_COMM_WORLD,
    "%3d %-6s %5d cells of aspect %-6.3g %-10s %c p%d x p%d mass %4.1f, yardstick's error %.0e:", (int)number,
    FamilyNames[number % FAMILIES], (int)p->mesh->ncells, p->mesh->findings.worst_aspect, p->kernel.name, p->form.kind,
    (int)p->form.p1_rows, (int)p->form.p1_cols, p->mass, yardstick->doubt);
}

/* The tolerances are evenly spread over the digits. A fifth of the problems start at 1e-2. */
static PetscErrorCode RunProblem(Sweep *sweep, PetscInt number)
{
  uint64_t        seed   = (uint64_t)sweep->seed << 32 | (uint64_t)number << 8;
  const PetscReal fewest = fmax(2, 1.75 + 1.25 * CheckRandom(&seed));
  const clock_t   start  = clock();
  PosedProblem    problem;
  Yardstick       yardstick;
  PetscReal       rtol[TOLERANCES], error[TOLERANCES][2];
  int             misses = 0;

  CheckRow("problem %d, %s", (int)number, FamilyNames[number % FAMILIES]);
  PetscCall(DrawProblem(sweep, number, &seed, &problem));
  const PetscReal most = DrawMostDigits(sweep, &problem, &seed);

  PetscCall(YardstickCreate(&problem, pow(10, -most), &yardstick));
  for (int k = 0; k < TOLERANCES; k++) {
    rtol[k] = pow(10, -fewest - (most - fewest) * k / (TOLERANCES - 1));
    PetscCall(YardstickMeasure(&yardstick, rtol[k], error[k]));
    misses += !(error[k][0] <= rtol[k] && error[k][1] <= rtol[k]);
    sweep->worst = PetscMax(sweep->worst, PetscMax(error[k][0], error[k][1]) / rtol[k]);
  }
  sweep->cases += TOLERANCES;
  sweep->misses += misses;
  if (sweep->full || misses) {
    PetscCall(Describe(number, &yardstick));
    for (int k = 0; k < TOLERANCES; k++)
      PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "  %.0e %.2f %.2f", rtol[k], error[k][0] / rtol[k], error[k][1] / rtol[k]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %.1f s%s\n", (double)(clock() - start) / CLOCKS_PER_SEC,
                          misses ? " MISSED" : ""));
  }
  PetscCall(YardstickDestroy(&yardstick));
  return GCAMeshDestroy(&problem.mesh);
}

static PetscErrorCode SweepFromOptions(Sweep *sweep)
{
  const PetscBool alone = (PetscBool)(PetscGlobalSize == 1);
  PetscBool       full  = PETSC_FALSE;

  PetscCall(PetscOptionsGetBool(NULL, NULL, "-full", &full, NULL));
  *sweep =
    (Sweep){.seed = 1, .first = alone ? 3 : 7, .last = alone ? 8 : 10, .largest = FEWEST_CELLS, .most_digits = 6};
  if (!full) return PETSC_SUCCESS;
  *sweep =
    (Sweep){.seed = 1, .last = FAMILIES * NOPERATORS - 1, .largest = 20000, .most_digits = 9, .full = PETSC_TRUE};
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &sweep->seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &sweep->first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-last", &sweep->last, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-largest", &sweep->largest, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-digits", &sweep->most_digits, NULL));
  return PetscOptionsGetString(NULL, NULL, "-family", sweep->family, sizeof(sweep->family), NULL);
}

static PetscErrorCode RandomShapes(void)
{
  Sweep sweep;

  PetscCall(PetscGCAInitializePackage());
  PetscCall(SweepFromOptions(&sweep));
  if (sweep.full)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "After each rtol come the unscaled and the scaled error over it.\n"));
  for (PetscInt number = sweep.first; number <= sweep.last; number++)
    if (!sweep.family[0] || !strcmp(sweep.family, FamilyNames[number % FAMILIES]))
      PetscCall(RunProblem(&sweep, number));
  if (sweep.full)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d cases, %d missed. The worst error is %.2f of rtol.\n", sweep.cases,
                          sweep.misses, sweep.worst));
  Check(sweep.cases > 0 && sweep.misses == 0);
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {
  {"sweep", RandomShapes},
};
CHECK_MAIN(cases)
