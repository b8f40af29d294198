/* Lists of steps, each a packed matrix between pieces of work vectors, and the sweeps that apply them. Products and the
   direct solver's solves both run on these. */
#pragma once
#include "operator/packed.h"

typedef struct {
  PetscInt start, length;
} GCAIndexRange;

/* The matrix's rows meet one piece of a work vector, and its columns some ranges, one after the other. */
typedef struct {
  GCAPacked matrix;
  PetscInt  own; /* where the rows' piece starts */
  PetscInt  nranges;
  size_t    first_range; /* in the sweep's list */
} GCAProductStep;

typedef struct {
  PetscInt        count;
  GCAProductStep *step;
} GCAProductSteps;

/* One pass over a list of steps, for `width` vectors whose entries are interleaved: one, or whole lines of them. With
   own_out it adds matrix * other_in to own_out, and with other_out it adds matrix^T * own_in to other_out. */
typedef struct {
  const GCAIndexRange *range;
  PetscBool            reverse; /* the steps go from last to first */
  PetscBool            shared;  /* other threads write too, so nothing beside a step's entries may be rewritten */
  PetscInt             width;
  PetscInt             widest; /* the most columns of a step */
  const PetscScalar   *own_in, *other_in;
  PetscScalar         *own_out, *other_out;
  PetscScalar         *scratch; /* of GCASweepScratch() scalars, aligned to a line */
} GCASweep;

/* A line is a register of the widest build, and as long as a cache line. */
enum {
  GCA_LINE_BYTES     = GCA_MAX_VECTOR_BYTES,
  GCA_LINE_DOUBLES   = GCA_MAX_LANES,
  GCA_LINE_SCALARS   = GCA_LINE_BYTES / sizeof(PetscScalar),
  GCA_WORK_PADDING   = 2 * GCA_LINE_DOUBLES, /* scalars after a work vector or a buffer, which vector loads may touch */
  GCA_VECTORS_A_PASS = 16 /* at most: more would save few reads of the matrix, and push the vectors out of the cache */
};

/* Of a sweep for so many vectors: one, or whole lines. */
static inline PetscInt GCASweepWidth(PetscInt count)
{
  return count == 1 ? 1 : (count + GCA_LINE_SCALARS - 1) / GCA_LINE_SCALARS * GCA_LINE_SCALARS;
}

/* How many of the vectors that are left go into the next pass. A line that is mostly zeros costs more than its vectors
   one by one, and the more so if a single vector's sweep uses each number twice. */
static inline PetscInt GCAVectorsInPass(PetscInt left, PetscBool both_ways)
{
  const PetscInt few = both_ways ? GCA_LINE_SCALARS / 2 : GCA_LINE_SCALARS / 3;

  return left <= few ? 1 : PetscMin(left, GCA_VECTORS_A_PASS);
}

/* The width that the work vectors need for so many vectors, in all their passes. */
static inline PetscInt GCAWidestPass(PetscInt count)
{
  return GCASweepWidth(PetscMin(count, GCA_VECTORS_A_PASS));
}

static inline size_t GCAWholeLines(size_t scalars)
{
  return (scalars + GCA_LINE_DOUBLES - 1) / GCA_LINE_DOUBLES * GCA_LINE_DOUBLES;
}

/* The scalars of a work vector with so many entries, with its padding. */
static inline size_t GCAWorkScalars(PetscInt entries, PetscInt width)
{
  return GCAWholeLines((size_t)entries * width + GCA_WORK_PADDING);
}

/* The first line that starts after the beginning of some memory. */
static inline PetscScalar *GCAFirstLine(char *memory)
{
  return (PetscScalar *)(memory + (GCA_LINE_BYTES - (uintptr_t)memory % GCA_LINE_BYTES));
}

/* The scalars in a row of the scratch: a step's columns in whole lines, and their padding. */
static inline size_t GCASweepPitch(PetscInt widest)
{
  const size_t lines = (size_t)widest / GCA_LINE_DOUBLES + 1;

  return lines * GCA_LINE_DOUBLES + GCA_WORK_PADDING;
}

/* The scratch has a row for each part of a complex number, both for what is gathered and for what is scattered. */
static inline size_t GCASweepScratch(PetscInt widest)
{
  return 4 * GCASweepPitch(widest);
}

/* The MPI type of one entry of all the vectors. PetscSF cannot add in a contiguous type of one scalar. */
static inline PetscErrorCode GCASweepUnitCreate(PetscInt width, MPI_Datatype *unit)
{
  PetscFunctionBegin;
  *unit = MPIU_SCALAR;
  if (width == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous((int)width, MPIU_SCALAR, unit));
  PetscCallMPI(MPI_Type_commit(unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GCASweepUnitDestroy(PetscInt width, MPI_Datatype *unit)
{
  PetscFunctionBegin;
  if (width > 1) PetscCallMPI(MPI_Type_free(unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef void GCASweepFunction(const GCAProductSteps *steps, const GCASweep *sweep);
GCA_SIMD_DECLARE(GCASweepFunction, GCASweepOne);
GCA_SIMD_DECLARE(GCASweepFunction, GCASweepMany);

static inline void GCARunSweep(GCAIsa isa, const GCAProductSteps *steps, const GCASweep *sweep)
{
  if (sweep->width == 1) GCA_SIMD_SELECT(isa, GCASweepOne)(steps, sweep);
  else GCA_SIMD_SELECT(isa, GCASweepMany)(steps, sweep);
}
