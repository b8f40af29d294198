#include "support/hard_meshes.h"
#include "check.h"
#include "support/lattice.h"

const char *const HardMeshNames[HARD_MESHES] = {"bar", "graded", "thin", "sharp", "touching", "remote"};

typedef struct {
  HardMesh kind;
  int      steps[3], body;
  double   severity; /* in [1, 2) */
} Body;

void HardRotation(uint64_t *seed, PetscReal rotation[3][3])
{
  double q[4], square = 0;

  for (int k = 0; k < 4; k++) {
    q[k] = CheckRandom(seed) - 0.5;
    square += q[k] * q[k];
  }
  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;

    rotation[i][i] = 1 - 2 * (q[j] * q[j] + q[k] * q[k]) / square;
    rotation[i][j] = 2 * (q[i] * q[j] - q[k] * q[3]) / square;
    rotation[j][i] = 2 * (q[i] * q[j] + q[k] * q[3]) / square;
  }
}

/* From the box whose cells have size 1 to the body. */
static void Deform(const void *ctx, PetscReal x[3])
{
  const Body *b = ctx;

  if (b->kind == HARD_GRADED)
    for (int d = 0; d < 3; d++) x[d] = expm1(4 * b->severity * x[d] / b->steps[d]);
  if (b->kind == HARD_THIN) x[2] *= 1e-3 / b->severity;
  if (b->kind == HARD_SHARP) x[2] *= x[0] * (2 * b->severity - 1) * PETSC_PI / 180;
  if (b->kind == HARD_TOUCHING && b->body) {
    x[0] += 0.3 * b->severity;
    x[1] += 0.2 + 0.05 * x[0];
    x[2] += b->steps[2] + 1e-6 * b->severity;
  }
}

static void ChooseSteps(HardMesh kind, PetscInt cells, int steps[3])
{
  const int    bodies = kind == HARD_TOUCHING ? 2 : 1;
  const double quads  = (double)cells / (4 * bodies);
  const int    across = 1 + (int)sqrt(quads / (kind == HARD_THIN || kind == HARD_SHARP ? 20 : 60));

  steps[1] = across;
  steps[2] = kind == HARD_THIN || kind == HARD_SHARP ? 1 : across;
  steps[0] = PetscMax(1, (int)(quads / (steps[1] + steps[2])));
  if (kind == HARD_GRADED) steps[0] = steps[1] = steps[2] = PetscMax(1, (int)lround(sqrt(quads / 3)));
}

PetscErrorCode HardMeshCreate(HardMesh kind, PetscInt cells, uint64_t seed, GCAMesh **mesh)
{
  Lattice         lattice = {.seed = seed};
  Body            b       = {.kind = kind, .severity = 1 + CheckRandom(&lattice.seed)};
  LatticeBox      box     = {.sharp = (PetscBool)(kind == HARD_SHARP), .jitter = 0.3, .map = Deform, .ctx = &b};
  const PetscBool remote  = (PetscBool)(kind == HARD_REMOTE);

  ChooseSteps(kind, cells, b.steps);
  PetscCall(PetscArraycpy(box.steps, b.steps, 3));
  for (b.body = 0; b.body < (kind == HARD_TOUCHING ? 2 : 1); b.body++) PetscCall(LatticeAddBox(&lattice, &box));
  return LatticeFinish(&lattice, remote ? 1e-5 / b.steps[0] : 1, remote ? 58 : 0, mesh);
}
