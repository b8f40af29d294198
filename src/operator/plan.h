/* The product as lists of steps on work vectors (see sweep.h).

   Each side has a work vector: the entries of the leaves that this process reads, then the coefficients of the cluster
   bases (see slots.h), then those of the low-rank block rows. */
#pragma once
#include "operator/slots.h"
#include "operator/step_list.h"

typedef struct {
  PetscInt   *entry_start;    /* of each cluster whose entries this process reads, else -1 */
  PetscInt    nentries, size; /* of the work vector: the leaves' entries, and all */
  GCASlots    slots;          /* relative to nentries */
  GCAStepList up;             /* from entries to the bases' coefficients, sons before fathers */
  GCAStepList low_rank;       /* from entries to the coefficients of the low-rank block rows */
  GCAStepList near, far;      /* this side's block rows; the near ones need no other process's coefficients */
} GCAPlanSide;

/* From the user's vectors to a work vector's entries. A symmetric operator has two too, as the two layouts may
   differ. */
typedef struct {
  PetscSF    sf;            /* the roots are the user's entries */
  PetscInt   first, nlocal; /* the user's entries on this process */
  PetscReal *unweight;      /* 1 / weight, for each of those */
  /* on one process, where each is in the work vector: the product then needs neither sf nor the plan's user */
  PetscInt *entry;
} GCAPlanLink;

struct GCAPlan {
  GCAPlanSide    side[2];
  GCAPlanLink    link[2];
  size_t         nranges;
  GCAIndexRange *range;
  GCACrew        crew;
  PetscInt       widest;    /* columns of a step */
  PetscInt       capacity;  /* the vectors that the arrays below have room for */
  int            scratches; /* the threads that they have room for */
  PetscLogDouble flops;     /* of one vector's product, on this process */
  size_t         work_bytes;
  char          *memory;
  /* in memory, each aligned to a line. user holds the user's vectors, unweighted and interleaved */
  PetscScalar *work[2], *user, *scratch;
};

/* Makes room for so many vectors, and for the crew. */
PetscErrorCode GCAPlanReserve(GCAOperator *op, PetscInt width);
/* Also takes a zeroed link. */
PetscErrorCode GCAPlanLinkDestroy(GCAPlanLink *link);
PetscErrorCode GCAPlanDestroy(GCAPlan **plan);
