/* PCGCA's private state. Each PCGCAType but the automatic one is a form: one file that fills in a GCAPCForm. */
#pragma once
#include "mat/gcamat.h"
#include "pc/inverse.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  const char *description;
  /* pc->pmat is a square, assembled MATGCA. If this fails, reset() follows. */
  PetscErrorCode (*setup)(PC pc);
  PetscErrorCode (*apply)(PC pc, GCAPart part, Vec x, Vec y);
  PetscErrorCode (*apply_block)(PC pc, Mat X, Mat Y);
  PetscErrorCode (*view)(PC pc, PetscViewer viewer);
  PetscErrorCode (*reset)(PC pc);
} GCAPCForm;

extern const GCAPCForm GCAPCFactor, GCAPCOpposite, GCAPCNear, GCAPCHierarchical;

typedef struct {
  PCGCAType        type;
  PetscInt         neighbours;
  PetscReal        rtol;
  PC               near; /* made when it is first asked for, and kept with its settings */
  const GCAPCForm *form; /* NULL until set-up */
  void            *data; /* the form's */
} GCAPC;

extern const char *const GCAPCTypeNames[];

PetscErrorCode GCAPCSetFromOptions(PC pc, GCAOptionItems PetscOptionsObject);

/* create.c: replaces the form. If that fails, there is none. */
PetscErrorCode GCAPCSetUpForm(PC pc, const GCAPCForm *form);
/* automatic.c */
PetscErrorCode GCAPCSetUpAutomatically(PC pc);

/* verify.c: after a solve, turns a false convergence into KSP_DIVERGED_BREAKDOWN. */
PetscErrorCode GCAPCVerifySolve(PC pc, KSP ksp, Vec b, Vec x);
