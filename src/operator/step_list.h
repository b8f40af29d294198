/* A list of steps that is cut into tasks, runs of steps that threads share out. One thread does them in their order. */
#pragma once
#include "base/crew.h"
#include "operator/sweep.h"

/* A zeroed list is empty. It does not own the steps. */
typedef struct {
  GCAProductSteps steps;
  PetscBool       chained; /* steps read what others write, so their order is fixed */
  PetscInt        ntasks;
  PetscInt       *first_step; /* of each task, and then the number of steps */
  /* made when threads first need them: for the sweep that has no own_out, and for the one that has */
  GCATaskGraph *graph[2];
} GCAStepList;

/* See GCATaskList. */
size_t GCAStepCost(const GCAPacked *matrix);
/* Ends a task wherever it has reached this cost, and may_end, which is by step, allows it or is NULL. */
PetscErrorCode GCAStepListCut(GCAStepList *list, size_t cost, const PetscBool may_end[]);
/* For a list that is not chained: cuts it, and reorders its steps so that few tasks wait. one_vector says that the own
   pieces lie in the same work vector as the ranges. */
PetscErrorCode GCAStepListSpreadOut(GCAStepList *list, const GCAIndexRange range[], PetscBool one_vector);
/* The sweep's scratch has room for each of the crew's threads. Sweeps of a list that agree in whether they have an
   own_out must also agree in other_out and reverse. */
PetscErrorCode GCAStepListSweep(GCAStepList *list, GCACrew *crew, GCAIsa isa, const GCASweep *sweep);
PetscErrorCode GCAStepListDestroy(GCAStepList *list);
