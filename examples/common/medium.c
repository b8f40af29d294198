#include "medium.h"

PetscErrorCode FieldCreate(const Medium *medium, Field *field)
{
  PetscFunctionBeginUser;
  *field = (Field){0};
  PetscCall(VecDuplicate(medium->on_walls, &field->flux));
  if (!medium->K) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(medium->on_trace, &field->trace));
  for (int d = 0; d < 3; d++) PetscCall(VecDuplicate(medium->on_walls, &field->curl[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldDestroy(Field *field)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&field->flux));
  PetscCall(VecDestroy(&field->trace));
  for (int d = 0; d < 3; d++) PetscCall(VecDestroy(&field->curl[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MediumAddLoad(const Medium *medium, Vec U, Field *field, Vec load)
{
  Vec work = medium->on_walls;

  PetscFunctionBeginUser;
  PetscCall(MatMult(medium->mass, U, work));
  if (medium->K) {
    PetscCall(MatMult(medium->trace, U, field->trace));
    PetscCall(MatMultAdd(medium->K, field->trace, work, work));
  }
  PetscCall(KSPSolve(medium->solver, work, field->flux));
  PetscCall(VecAXPBY(work, medium->permittivity, 0, field->flux));
  PetscCall(MatMultTransposeAdd(medium->mass, work, load, load));
  if (!medium->K) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMultTranspose(medium->K, work, medium->on_trace));
  PetscCall(MatMultTransposeAdd(medium->trace, medium->on_trace, load, load));
  for (int d = 0; d < 3; d++) {
    PetscCall(MatMult(medium->curl[d], U, field->curl[d]));
    PetscCall(MatMult(medium->V, field->curl[d], work));
    PetscCall(VecScale(work, medium->permittivity));
    PetscCall(MatMultTransposeAdd(medium->curl[d], work, load, load));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products y^T E x with the error E of one operator: so many for each result. */
typedef struct {
  PetscInt   each;
  Vec       *y, *x;
  PetscReal *allowed, *error;
} Products;

static PetscErrorCode AddProducts(const Medium *medium, Mat A, const Products *p, PetscInt count, Result results[])
{
  const PetscInt total   = p->each * count;
  PetscBool      samples = PETSC_FALSE;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < total; i++) p->allowed[i] = results[i / p->each].size / medium->permittivity;
  PetscCall(MatGCAEstimateResultError(A, total, p->y, p->x, p->allowed, p->error));
  for (PetscInt i = 0; i < total; i++) {
    if (results[i / p->each].cut >= 1) continue;
    p->allowed[i] = results[i / p->each].cut * p->error[i];
    samples       = PETSC_TRUE;
  }
  if (samples) PetscCall(MatGCAEstimateResultError(A, total, p->y, p->x, p->allowed, p->error));
  for (PetscInt i = 0; i < total; i++) results[i / p->each].error += medium->permittivity * p->error[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The energy changes by e (t^T dK U' + t'^T dK U - t^T dV t' + the sum of (C U)^T dV (C U')). */
PetscErrorCode MediumAddErrors(const Medium *medium, const Field fields[], PetscInt count, Result results[])
{
  Products p = {.each = medium->K ? 4 : 1};

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc4(4 * count, &p.y, 4 * count, &p.x, 4 * count, &p.allowed, 4 * count, &p.error));
  for (PetscInt i = 0; i < p.each * count; i++) {
    const Field   *left  = &fields[results[i / p.each].field[0]];
    const Field   *right = &fields[results[i / p.each].field[1]];
    const PetscInt term  = i % p.each;

    p.y[i] = term ? left->curl[term - 1] : left->flux;
    p.x[i] = term ? right->curl[term - 1] : right->flux;
  }
  PetscCall(AddProducts(medium, medium->V, &p, count, results));
  p.each = 2;
  for (PetscInt i = 0; i < p.each * count; i++) {
    p.y[i] = fields[results[i / 2].field[i % 2]].flux;
    p.x[i] = fields[results[i / 2].field[1 - i % 2]].trace;
  }
  if (medium->K) PetscCall(AddProducts(medium, medium->K, &p, count, results));
  PetscCall(PetscFree4(p.y, p.x, p.allowed, p.error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
