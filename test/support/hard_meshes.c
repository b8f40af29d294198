#include "support/hard_meshes.h"
#include "check.h"

const char *const HardMeshNames[HARD_MESHES] = {"bar", "graded", "thin", "sharp", "touching", "remote"};

typedef struct {
  HardMesh kind;
  int      steps[3], body;
  double   severity; /* in [1, 2) */
  uint64_t seed;
  PetscInt nvertices, ncells, *cell, *number; /* number: of each lattice point, 1 + its vertex, or 0 */
  PetscReal (*vertex)[3];
} Builder;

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
static void Deform(const Builder *b, PetscReal x[3])
{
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

/* A wedge's two faces share the vertices at its sharp edge. */
static PetscInt VertexAt(Builder *b, const int at[3])
{
  const int level  = b->kind == HARD_SHARP && at[0] == 0 ? 0 : at[2];
  PetscInt *number = &b->number[(at[0] * (b->steps[1] + 1) + at[1]) * (b->steps[2] + 1) + level];

  if (!*number) {
    PetscReal *x = b->vertex[b->nvertices];

    for (int d = 0; d < 3; d++) x[d] = at[d] + (at[d] > 0 && at[d] < b->steps[d] ? 0.3 * (CheckRandom(&b->seed) - 0.5) : 0);
    Deform(b, x);
    *number = ++b->nvertices;
  }
  return *number - 1;
}

static void AddQuadrilateral(Builder *b, int axis, int high, int i, int j)
{
  const int first = (axis + 2 - high) % 3, second = (axis + 1 + high) % 3, turn = CheckRandom(&b->seed) < 0.5;
  PetscInt  corner[4];

  for (int c = 0; c < 4; c++) {
    int at[3];

    at[axis]   = high * b->steps[axis];
    at[first]  = i + (c == 1 || c == 2);
    at[second] = j + (c >= 2);
    corner[c]  = VertexAt(b, at);
  }
  for (int half = 0; half < 2; half++) {
    PetscInt *cell = b->cell + 3 * b->ncells;

    for (int c = 0; c < 3; c++) cell[c] = corner[(turn + 2 * half + c) % 4];
    b->ncells += cell[0] != cell[1] && cell[1] != cell[2] && cell[2] != cell[0];
  }
}

static void AddBox(Builder *b)
{
  for (int face = 0; face < 6; face++) {
    const int axis = face / 2, high = face % 2;

    for (int i = 0; i < b->steps[(axis + 2 - high) % 3]; i++)
      for (int j = 0; j < b->steps[(axis + 1 + high) % 3]; j++) AddQuadrilateral(b, axis, high, i, j);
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
  Builder   b = {.kind = kind, .seed = seed};
  PetscReal rotation[3][3];

  b.severity = 1 + CheckRandom(&b.seed);
  ChooseSteps(kind, cells, b.steps);
  const int lattice = (b.steps[0] + 1) * (b.steps[1] + 1) * (b.steps[2] + 1);

  PetscCall(PetscMalloc3(lattice, &b.number, 2 * lattice, &b.vertex, 12 * lattice, &b.cell));
  for (b.body = 0; b.body < (kind == HARD_TOUCHING ? 2 : 1); b.body++) {
    PetscCall(PetscArrayzero(b.number, lattice));
    AddBox(&b);
  }
  HardRotation(&b.seed, rotation);
  for (PetscInt v = 0; v < b.nvertices; v++) {
    const PetscReal x[3] = {b.vertex[v][0], b.vertex[v][1], b.vertex[v][2]}, scale = kind == HARD_REMOTE ? 1e-5 / b.steps[0] : 1;

    for (int d = 0; d < 3; d++)
      b.vertex[v][d] = scale * (rotation[d][0] * x[0] + rotation[d][1] * x[1] + rotation[d][2] * x[2]) + (kind == HARD_REMOTE ? 58 : 0);
  }
  PetscCall(GCAMeshCreateFromArrays(3, b.nvertices, b.vertex[0], b.ncells, b.cell, mesh));
  PetscCall(PetscFree3(b.number, b.vertex, b.cell));
  return PETSC_SUCCESS;
}
