/* A side of a source whose nodes are those of a space. */
#pragma once
#include "source/source.h"
#include "space/space.h"

/* Allocates and fills a side: the supports' boxes, the integrals of the basis functions as strengths, and
   1 / sqrt(the support's measure) as scales. */
PetscErrorCode GCASourceSideFromSpace(GCACohort *cohort, const GCASpace *space, GCASourceSide *side);
