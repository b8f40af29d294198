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

static inline PetscBool GCAFloatsServe(PetscReal tolerance, PetscBool near)
{
  return (PetscBool)(tolerance >= (near ? GCA_NEAR_SINGLE_TOLERANCE : GCA_SINGLE_TOLERANCE));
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
