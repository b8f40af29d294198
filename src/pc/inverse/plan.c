/* The order in which the supernodes are applied, and the slots that they work on. */
#include "base/error.h"
#include "pc/inverse/storage.h"

enum {
  FINER = 2 /* times as many tasks as usual, since one of a coarse level meets all those beneath it */
};

/* Each index is also read and written once. */
static size_t CostOf(const GCASupernode *supernode)
{
  return supernode->bytes + 2 * sizeof(PetscScalar) * supernode->count;
}

static size_t Describe(const void *ctx, PetscInt task, GCAClaims *claims)
{
  const GCAInverse *inverse = ctx;
  size_t            cost    = 0;

  for (PetscInt p = inverse->first_supernode[task]; p < inverse->first_supernode[task + 1]; p++) {
    const GCASupernode *supernode = &inverse->supernode[p];

    for (PetscInt j = 0; j < supernode->count; j++) GCAClaim(claims, supernode->index[j], 1);
    cost += CostOf(supernode);
  }
  return cost;
}

/* The indices are below entries. */
static GCATaskList ListTasks(const GCAInverse *inverse, PetscInt entries)
{
  return (GCATaskList){.count = inverse->ntasks, .entries = entries, .describe = Describe, .ctx = inverse};
}

static PetscErrorCode CutIntoTasks(GCAInverse *inverse)
{
  const PetscInt count  = inverse->nsupernodes;
  size_t         total  = 0;
  size_t         so_far = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count + 1, &inverse->first_supernode));
  for (PetscInt p = 0; p < count; p++) total += CostOf(&inverse->supernode[p]);
  for (PetscInt p = 0; p < count; p++) {
    so_far += CostOf(&inverse->supernode[p]);
    if (p + 1 < count && so_far < GCATaskCost(total / FINER)) continue;
    inverse->first_supernode[++inverse->ntasks] = p + 1;
    so_far                                      = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpreadOut(GCAInverse *inverse, PetscInt unknowns)
{
  const PetscInt    ntasks = inverse->ntasks;
  const GCATaskList list   = ListTasks(inverse, unknowns);
  PetscInt         *order, *old_first;
  GCASupernode     *old;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(ntasks, &order, ntasks + 1, &old_first, inverse->nsupernodes, &old));
  PetscCall(GCATasksSpreadOut(&list, order));
  PetscCall(PetscArraycpy(old_first, inverse->first_supernode, ntasks + 1));
  PetscCall(PetscArraycpy(old, inverse->supernode, inverse->nsupernodes));
  for (PetscInt t = 0; t < ntasks; t++) {
    const PetscInt count = old_first[order[t] + 1] - old_first[order[t]];

    PetscCall(PetscArraycpy(inverse->supernode + inverse->first_supernode[t], old + old_first[order[t]], count));
    inverse->first_supernode[t + 1] = inverse->first_supernode[t] + count;
  }
  PetscCall(PetscFree3(order, old_first, old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the order in which the supernodes use them. */
static PetscErrorCode NumberSlots(GCAInverse *inverse, PetscInt unknowns)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc2(unknowns, &inverse->slot_of_unknown, unknowns, &inverse->unknown_of_slot));
  PetscInt *slot = inverse->slot_of_unknown;

  for (PetscInt i = 0; i < unknowns; i++) slot[i] = -1;
  for (PetscInt p = 0; p < inverse->nsupernodes; p++) {
    const GCASupernode *supernode = &inverse->supernode[p];

    for (PetscInt *index = supernode->index; index < supernode->index + supernode->count; index++) {
      if (slot[*index] < 0) {
        inverse->unknown_of_slot[inverse->nslots] = *index;
        slot[*index]                              = inverse->nslots++;
      }
      *index = slot[*index];
    }
    inverse->width = PetscMax(inverse->width, GCASupernodeWidth(supernode));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanLocally(GCAInverse *inverse, PetscInt unknowns)
{
  PetscFunctionBegin;
  PetscCall(CutIntoTasks(inverse));
  PetscCall(SpreadOut(inverse, unknowns));
  PetscCall(NumberSlots(inverse, unknowns));
  const GCATaskList list = ListTasks(inverse, inverse->nslots);

  if (inverse->crew.helpers) PetscCall(GCATaskGraphCreate(&list, &inverse->graph));
  PetscCall(PetscMalloc1(GCACrewSize(&inverse->crew) * GCAInverseScratch(inverse), &inverse->scratch));
  PetscCall(PetscMalloc1(2 * (size_t)inverse->nslots, &inverse->slot));
  inverse->capacity = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAInversePlan(GCAInverse *inverse, PetscLayout layout, PetscInt threads)
{
  PetscFunctionBegin;
  inverse->nrows = layout->n;
  GCACrewSetThreads(&inverse->crew, threads);
  GCACallOnAll(layout->comm, PlanLocally(inverse, layout->N));
  if (layout->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(layout->comm, &inverse->owners));
  PetscCall(
    PetscSFSetGraphLayout(inverse->owners, layout, inverse->nslots, NULL, PETSC_COPY_VALUES, inverse->unknown_of_slot));
  PetscCall(PetscSFSetUp(inverse->owners));
  PetscCall(PetscFree2(inverse->slot_of_unknown, inverse->unknown_of_slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
