/* The far blocks of the terms, as products X S Y^T of generators. A nested basis gives each of its clusters generators
   of their own, and so does each factor of a low-rank block row, whose S is the identity. S stays in the term's
   operator, on the process that holds it.

   A block is due on the level at which the clusters outgrow its own. It is then multiplied out, in the few unknowns
   that are left. Until then the skeletons keep what its generators span, so the choice of that level affects the cost
   and not the error. */
#pragma once
#include "factor/generators.h"
#include "factor/terms.h"

/* One term with an operator. */
typedef struct {
  const GCAFactorTerm *term;
  GCATermReading       reading;
  PetscInt             first[2]; /* by GCASide: the term's first generator. The next two count from it */
  /* by the side of the operator's tree: the first generator of each cluster's basis */
  PetscInt *of_basis[2];
  /* of each low-rank block row of this process: its left factor's, which its right factor's follow */
  PetscInt *of_block_row;
  PetscInt *due[2]; /* by GCASide: the level of each of its clusters */
  /* by GCASide: for each position in its tree's order, the first after it that lies in another of our leaves */
  PetscInt *end_of_run[2];
} GCAFarTerm;

/* Besides the terms' blocks there are single products x y^T: one for each null vector, and then those of the terms'
   projections. */
struct GCACouplings {
  PetscInt    nterms;
  GCAFarTerm *term;
  PetscInt    npairs;
  PetscInt    first_pair; /* the first of the pairs' generators */
  PetscInt   *home;       /* of each pair: a cluster that contains its support, on whose level it is due */
};

/* The generator of one side of a pair. */
static inline PetscInt GCAPairGenerator(const GCACouplings *couplings, PetscInt pair, GCASide side)
{
  return couplings->first_pair + 2 * pair + side;
}

/* far_import.c. Collective. Numbers the generators, and gives the leaves theirs. */
PetscErrorCode GCAImportFarField(GCAFactorJob *job);
PetscErrorCode GCACouplingsDestroy(GCAFactorJob *job);

/* completion.c. Makes up the term for the null vectors, as generators and for the result. Does not communicate. */
PetscErrorCode GCAImportCompletion(GCAFactorJob *job);

/* projection.c. The pairs that a term's projection takes, and collectively their generators. */
PetscInt       GCAProjectionPairs(const GCAFactorJob *job, const GCAFactorTerm *term);
PetscErrorCode GCAImportProjection(GCAFactorJob *job, const GCAFactorTerm *term, PetscInt first_pair);

/* couplings.c. Collective. Adds the blocks that are due on this level, and sets the generators' importance from the
   others. */
PetscErrorCode GCAAddDueCouplings(GCAFactorJob *job);
