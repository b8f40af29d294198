/* The integrator on triangles: the rules that its parts share. */
#pragma once
#include "integrate/close/close.h"
#include "integrate/integrator.h"
#include "integrate/lanes/ladder.h"

/* Floats serve down to this tolerance. They could meet a smaller one, but cross approximation would take their noise
   for rank. */
#define GCA_SINGLE_TOLERANCE 0.99e-6
/* In the near field they serve down to this one. Their noise, of about 5e-8 an entry, is then a tenth of rtol. */
#define GCA_NEAR_SINGLE_TOLERANCE 2e-7
/* A coupling's noise counts for all the unknowns that its pivots stand for, so it must be lower. That of a normal
   derivative is, since the derivative itself is mostly well below its envelope. */
#define GCA_COUPLING_SINGLE_TOLERANCE 4e-7

static inline PetscBool GCAFloatsServe(const GCAIntegrand *integrand, PetscReal tolerance, GCAPurpose purpose)
{
  if (purpose == GCA_FOR_ANY) return (PetscBool)(tolerance >= GCA_SINGLE_TOLERANCE);
  if (purpose == GCA_FOR_COUPLINGS && !integrand->normal_derivative)
    return (PetscBool)(tolerance >= GCA_COUPLING_SINGLE_TOLERANCE);
  return (PetscBool)(tolerance >= GCA_NEAR_SINGLE_TOLERANCE);
}

typedef struct {
  GCAIntegrator base;
  GCALadder     ladder;
  GCALadder     fixed_rule; /* of pairs, if the user chose one; else zeroed */
  GCAClose     *close;
} GCATriangles;

static inline const GCALadder *GCAPairLadder(const GCATriangles *triangles)
{
  return triangles->fixed_rule.fixed ? &triangles->fixed_rule : &triangles->ladder;
}
