/* The product as lists of steps, each a packed matrix between pieces of the work vectors.

   Each side has a work vector: the entries of the leaves that this process reads, then the coefficients of the cluster
   bases (see slots.h), then those of the low-rank block rows. */
#pragma once
#include "operator/slots.h"

typedef struct {
  PetscInt start, length;
} GCAIndexRange;

/* The matrix's rows meet one piece of a work vector, and its columns the ranges, one after the other. */
typedef struct {
  GCAPacked matrix;
  PetscInt  own, nranges;
  size_t    first_range;
} GCAProductStep;

typedef struct {
  PetscInt        count;
  GCAProductStep *step;
} GCAProductSteps;

typedef struct {
  PetscInt       *entry_start; /* of each cluster whose entries this process reads, else -1 */
  PetscInt        nentries, size;
  GCASlots        slots;     /* relative to nentries */
  GCAProductSteps up;        /* from entries to coefficients, sons before fathers */
  GCAProductSteps near, far; /* this side's block rows; the near ones need no other process's coefficients */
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
  PetscInt       widest;   /* columns of a step */
  PetscInt       capacity; /* the vectors that the arrays below have room for */
  PetscLogDouble flops;    /* of one vector's product, on this process */
  size_t         work_bytes;
  char          *memory;
  /* in memory, each aligned to a line. user holds the user's vectors, unweighted and interleaved */
  PetscScalar *work[2], *user, *scratch;
};

/* One pass over a list of steps, for `width` vectors whose entries are interleaved: one, or whole lines of them. With
   own_out it adds matrix * other_in to own_out, and with other_out it adds matrix^T * own_in to other_out. */
typedef struct {
  const GCAIndexRange *range;
  PetscBool            reverse;
  PetscInt             width, widest;
  const PetscScalar   *own_in, *other_in;
  PetscScalar         *own_out, *other_out, *scratch;
} GCASweep;

enum {
  GCA_LINE_DOUBLES = 8, /* in a cache line, and in the widest register */
  GCA_WORK_PADDING = 16 /* scalars after a work vector or a buffer, which vector loads may touch */
};

enum {
  GCA_LINE_SCALARS   = GCA_LINE_DOUBLES * sizeof(double) / sizeof(PetscScalar),
  GCA_VECTORS_A_PASS = 16
};

/* Of a sweep for so many vectors: one, or whole lines. */
static inline PetscInt GCASweepWidth(PetscInt count)
{
  return count == 1 ? 1 : (count + GCA_LINE_SCALARS - 1) / GCA_LINE_SCALARS * GCA_LINE_SCALARS;
}

static inline size_t GCAWholeLines(size_t scalars)
{
  return (scalars + GCA_LINE_DOUBLES - 1) / GCA_LINE_DOUBLES * GCA_LINE_DOUBLES;
}

/* A sweep's scratch is four rows of so many scalars. */
static inline size_t GCASweepPitch(PetscInt widest)
{
  return (size_t)(widest / GCA_LINE_DOUBLES + 3) * GCA_LINE_DOUBLES;
}

typedef void GCASweepFunction(const GCAProductSteps *steps, const GCASweep *sweep);
GCA_SIMD_DECLARE(GCASweepFunction, GCASweepOne);
GCA_SIMD_DECLARE(GCASweepFunction, GCASweepMany);

PetscErrorCode GCAPlanDestroy(GCAPlan **plan);
/* Makes room for so many vectors. */
PetscErrorCode GCAPlanReserve(GCAOperator *op, PetscInt width);
