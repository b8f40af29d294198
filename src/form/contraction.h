/* From a kernel's moments over pairs of cells to the entries of a form that is a sum of terms.

   With C the values of a term's local operators and M the moments, its entries are C_rows^T M C_cols. The moments come
   in tiles that fit the cache. The rows are contracted first, along whole rows of a tile, and then the columns. */
#pragma once
#include "form/form.h"
#include "integrate/integrator.h"

typedef struct {
  int             nterms;
  GCAFormTerm     term[GCA_MAX_TERMS];
  const GCASpace *space[2];
} GCAContraction;

/* Of the shape functions whose moments the side needs. */
static inline int GCAContractionDegree(const GCAContraction *contraction, GCASide side)
{
  int degree = 0;

  for (int t = 0; t < contraction->nterms; t++) degree = PetscMax(degree, contraction->term[t].local[side].degree);
  return degree;
}

/* Adds the form's entries to a block whose patches are those of the spaces. Threads may call this. */
typedef PetscErrorCode GCAContractor(const GCAContraction *contraction, const GCAIntegrator *integrator,
                                     const GCAPairBlock *block);
GCA_SIMD_DECLARE(GCAContractor, GCAContract);
