/* The product as lists of steps, each a packed matrix between pieces of the work vectors.

   Each side has a work vector: the entries of the leaves that this rank reads, then the coefficients of the cluster bases (see slots.h),
   then those of the low-rank panels. */
#pragma once
#include "operator/slots.h"

typedef struct {
  PetscInt start, length;
} GCASegment;

/* The matrix's rows meet one piece of a work vector, and its columns the segments, one after the other. */
typedef struct {
  GCAPacked matrix;
  PetscInt  own, nsegments;
  size_t    first_segment;
} GCAStep;

typedef struct {
  PetscInt count;
  GCAStep *step;
} GCASteps;

typedef struct {
  PetscInt *entry_start; /* of each cluster whose entries this rank reads, else -1 */
  PetscInt  nentries, size;
  GCASlots  slots;     /* relative to nentries */
  GCASteps  up;        /* from entries to coefficients, sons before fathers */
  GCASteps  near, far; /* this side's panels; the near ones need no other rank's coefficients */
} GCAPlanSide;

/* From the user's vectors to a work vector's entries. A symmetric operator has two too, as the two layouts may differ. */
typedef struct {
  PetscSF    sf;       /* the roots are the user's entries */
  PetscInt   nlocal;   /* the user's entries on this rank */
  PetscReal *unweight; /* 1 / weight, for each entry of the work vector */
} GCAPlanLink;

struct GCAPlan {
  GCAPlanSide  side[2];
  GCAPlanLink  link[2];
  size_t       nsegments;
  GCASegment  *segment;
  PetscInt     widest;   /* columns of a step */
  size_t       largest;  /* entries of a step */
  PetscInt     capacity; /* the vectors that work and scratch have room for */
  size_t       work_bytes;
  PetscScalar *work[2], *scratch;
};

/* One pass over a list of steps, for `width` vectors whose entries are interleaved. With own_out it adds matrix * other_in to own_out, and with
   other_out it adds matrix^T * own_in to other_out. */
typedef struct {
  const GCASegment  *segment;
  PetscBool          reverse;
  PetscInt           width, widest;
  const PetscScalar *own_in, *other_in;
  PetscScalar       *own_out, *other_out, *scratch;
} GCASweep;

enum {
  GCA_WORK_PADDING = 16 /* scalars after a work vector or a buffer, which vector loads may touch */
};

/* The scalars of scratch that a sweep needs. */
static inline size_t GCASweepScratch(const GCAPlan *plan, PetscInt width)
{
  return (size_t)4 * (plan->widest + 2 * GCA_WORK_PADDING) * width + (width > 1 ? plan->largest : 0);
}

typedef void GCASweepFunction(const GCASteps *steps, const GCASweep *sweep);
GCA_SIMD_DECLARE(GCASweepFunction, GCASweepOne);
GCA_SIMD_DECLARE(GCASweepFunction, GCASweepMany);

PetscErrorCode GCAPlanDestroy(GCAPlan **plan);
/* Makes room for so many vectors. */
PetscErrorCode GCAPlanReserve(GCAOperator *op, PetscInt width);
