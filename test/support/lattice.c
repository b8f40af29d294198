#include "support/lattice.h"
#include "check.h"
#include "support/hard_meshes.h"

typedef struct {
  Lattice          *lattice;
  const LatticeBox *box;
  PetscInt         *number; /* of each point of the box: 1 + its vertex, or 0 */
} Builder;

static PetscInt VertexAt(const Builder *b, const int at[3])
{
  const int *steps  = b->box->steps;
  const int  level  = b->box->sharp && at[0] == 0 ? 0 : at[2];
  PetscInt  *number = &b->number[(at[0] * (steps[1] + 1) + at[1]) * (steps[2] + 1) + level];

  if (!*number) {
    PetscReal *x = b->lattice->vertex[b->lattice->nvertices];

    for (int d = 0; d < 3; d++) {
      x[d] = at[d];
      if (at[d] > 0 && at[d] < steps[d]) x[d] += b->box->jitter * (CheckRandom(&b->lattice->seed) - 0.5);
    }
    b->box->map(b->box->ctx, x);
    *number = ++b->lattice->nvertices;
  }
  return *number - 1;
}

static void AddSquare(const Builder *b, int axis, int high, int i, int j)
{
  Lattice  *lattice = b->lattice;
  const int first = (axis + 2 - high) % 3, second = (axis + 1 + high) % 3;
  const int turn = CheckRandom(&lattice->seed) < 0.5;
  PetscInt  corner[4];

  for (int c = 0; c < 4; c++) {
    int at[3];

    at[axis]   = high * b->box->steps[axis];
    at[first]  = i + (c == 1 || c == 2);
    at[second] = j + (c >= 2);
    corner[c]  = VertexAt(b, at);
  }
  for (int half = 0; half < 2; half++) {
    PetscInt *cell = lattice->cell + 3 * lattice->ncells;

    for (int c = 0; c < 3; c++) cell[c] = corner[(turn + 2 * half + c) % 4];
    lattice->ncells += cell[0] != cell[1] && cell[1] != cell[2] && cell[2] != cell[0];
  }
}

PetscErrorCode LatticeAddBox(Lattice *lattice, const LatticeBox *box)
{
  const int *steps   = box->steps;
  const int  squares = 2 * (steps[0] * steps[1] + steps[1] * steps[2] + steps[2] * steps[0]);
  Builder    b       = {lattice, box, NULL};

  PetscCall(PetscRealloc(sizeof(PetscReal[3]) * (size_t)(lattice->nvertices + squares + 2), &lattice->vertex));
  PetscCall(PetscRealloc(sizeof(PetscInt[3]) * (size_t)(lattice->ncells + 2 * squares), &lattice->cell));
  PetscCall(PetscCalloc1((steps[0] + 1) * (steps[1] + 1) * (steps[2] + 1), &b.number));
  for (int face = 0; face < 6; face++) {
    const int axis = face / 2, high = face % 2;

    if (box->open && (axis != 2 || high)) continue;
    for (int i = 0; i < steps[(axis + 2 - high) % 3]; i++)
      for (int j = 0; j < steps[(axis + 1 + high) % 3]; j++) AddSquare(&b, axis, high, i, j);
  }
  return PetscFree(b.number);
}

PetscErrorCode LatticeFinish(Lattice *lattice, PetscReal scale, PetscReal shift, GCAMesh **mesh)
{
  PetscReal rotation[3][3];

  HardRotation(&lattice->seed, rotation);
  for (PetscInt v = 0; v < lattice->nvertices; v++) {
    PetscReal      *to   = lattice->vertex[v];
    const PetscReal x[3] = {to[0], to[1], to[2]};

    for (int d = 0; d < 3; d++)
      to[d] = scale * (rotation[d][0] * x[0] + rotation[d][1] * x[1] + rotation[d][2] * x[2]) + shift;
  }
  PetscCall(GCAMeshCreateFromArrays(3, lattice->nvertices, lattice->vertex[0], lattice->ncells, lattice->cell, mesh));
  PetscCall(PetscFree(lattice->vertex));
  return PetscFree(lattice->cell);
}
