/* One boundary condition for each label, from options such as -value hot=1,cold=0. */
#pragma once
#include <petscgca.h>

typedef struct {
  char      name[128]; /* the label's, or else its number */
  int       kind;      /* the place of its option in the list */
  PetscReal amount;
} Condition;

typedef struct {
  PetscInt   count;
  Condition *of_label; /* in the order of their numbers */
  PetscInt  *place;    /* of each cell: that of its label */
} Conditions;

/* Each option takes NAME=NUMBER,... A NAME is a label's name or number, or * for all labels that are not named. Fails
   unless each cell gets exactly one condition. */
PetscErrorCode ReadConditions(Mat A, int nkinds, const char *const options[], Conditions *conditions);
PetscErrorCode DestroyConditions(Conditions *conditions);
