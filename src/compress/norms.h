/* The two norms of the norm-wise promise: that of A, and that of A between the scales of its rows and columns. */
#pragma once
#include "compress/job.h"

enum {
  GCA_PLAIN_NORM,
  GCA_SCALED_NORM,
  GCA_NORMS
};

/* What a norm multiplies a node's row or column by. */
static inline PetscReal GCANodeScale(const GCASourceSide *side, int norm, PetscInt node)
{
  return norm == GCA_SCALED_NORM ? side->scale[node] : 1;
}

static inline PetscReal GCAUnknownScale(const GCASourceSide *side, int norm, PetscInt unknown)
{
  return norm == GCA_SCALED_NORM ? side->scale[unknown / side->bs] : 1;
}

typedef struct {
  PetscReal norm[GCA_NORMS];  /* positive, and rather too low than too high */
  PetscReal typical_scale[2]; /* by side: the root mean square of the scales, weighted by the squared strengths */
  PetscBool vanishes;         /* all samples were at the level of rounding */
} GCASourceNorms;

/* source_norms.c: estimates from a sample of entries, before any of the matrix exists. Does not communicate. */
PetscErrorCode GCAEstimateSourceNorms(GCAJob *job, GCASourceNorms *norms);
/* The same outside a compression, on a tree of its own. */
PetscErrorCode GCAEstimateNormsAlone(const GCASource *source, GCASourceNorms *norms);
/* operator_norms.c, collective: lower bounds, by power iteration. */
PetscErrorCode GCAEstimateOperatorNorms(GCAOperator *op, const GCASource *source, PetscReal norm[GCA_NORMS]);
