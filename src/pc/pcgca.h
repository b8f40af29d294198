/* PCGCA's private state. Each PCGCAType but the automatic one is a variant: one file that fills in a GCAPCVariant. */
#pragma once
#include "base/compat.h"
#include "pc/product.h"
#include <petscgca.h>
#include <petsc/private/pcimpl.h>

typedef struct {
  const char *description;
  /* pc->pmat is a square, assembled MATGCA. If this fails, reset() follows. */
  PetscErrorCode (*setup)(PC pc);
  PetscErrorCode (*apply)(PC pc, GCAPCProduct product, Vec x, Vec y);
  PetscErrorCode (*apply_block)(PC pc, Mat X, Mat Y);
  PetscErrorCode (*view)(PC pc, PetscViewer viewer);
  PetscErrorCode (*reset)(PC pc);
} GCAPCVariant;

extern const GCAPCVariant GCAPCFactor, GCAPCOpposite, GCAPCNear, GCAPCHierarchical;

typedef struct {
  PCGCAType           type;
  PetscInt            neighbours;
  PetscReal           rtol;
  PC                  near;             /* made when it is first asked for, and kept with its settings */
  const GCAPCVariant *variant;          /* NULL until set-up */
  void               *data;             /* the variant's */
  PetscBool           system;           /* the matrix is a block system */
  PetscBool           must_be_definite; /* for the Krylov method that is running */
} GCAPC;

/* pc is a PCGCA. */
static inline GCAPC *GCAPCState(PC pc)
{
  return pc->data;
}

/* Collective. Replaces the variant. If that fails, there is none. */
PetscErrorCode GCAPCSetUpVariant(PC pc, const GCAPCVariant *variant);
/* Collective. Leaves none. */
PetscErrorCode GCAPCResetVariant(PC pc);
