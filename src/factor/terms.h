/* Reading the terms of the input: their scaling, and where the user's unknowns lie among the leaves. */
#pragma once
#include "factor/job.h"

/* How a term is read. Its stored blocks are multiplied by the factor, and if both_ways are also taken as their own
   transposes. */
typedef struct {
  PetscScalar factor;
  PetscBool   both_ways;
  PetscBool   folded; /* its rows and columns have the same generators */
} GCATermReading;

GCATermReading GCAReadingOf(const GCAFactorJob *job, const GCAFactorTerm *term);

/* A block that is stored on one side is read on the sides from that one up to this. */
static inline GCASide GCALastSideRead(const GCATermReading *reading, GCASide stored)
{
  return reading->both_ways ? GCA_COLS : stored;
}

/* Under a symmetry each submatrix stands for its mirror image too, so entries that are all read count half. */
static inline PetscReal GCAShareOfEntry(const GCAFactorJob *job)
{
  return job->nsides == 1 ? 0.5 : 1;
}

/* A term's factor over its modulus. The root of the modulus goes to each side, so that no square overflows. */
static inline PetscScalar GCAPhaseOf(const GCAFactorTerm *term)
{
  return term->factor == 0 ? 1 : term->factor / PetscAbsScalar(term->factor);
}

/* What turns the rows or columns that a term's operator stores into those of the scaled sum, for a list of the user's
   unknowns. */
void GCATermScales(const GCAFactorJob *job, const GCAFactorTerm *term, GCASide side, PetscInt count,
                   const PetscInt unknown[], PetscScalar scale[]);
/* One of a term's packed matrices, contiguous and in the first arena. */
PetscErrorCode GCAUnpackToArena(const GCAFactorJob *job, const GCAPacked *matrix, PetscScalar **values);

/* The first unknowns of a list, as far as they lie in one leaf. positions has room for all of the list, and may become
   the selection's. */
GCASelection GCASelectLeafRun(const GCAFactorJob *job, GCASide side, PetscInt count, const PetscInt unknown[],
                              PetscInt positions[]);
/* The unknowns of this process's part of the user's layout, in the tree's order, in the first arena. */
PetscErrorCode GCAListLocalUnknowns(GCAFactorJob *job, GCASide side, PetscInt **list);
