/* The integrator on triangles: the rules that its parts share. */
#pragma once
#include "integrate/close/close.h"
#include "integrate/integrator.h"
#include "integrate/lanes/ladder.h"

/* Floats serve down to this tolerance. They could meet a smaller one, but cross approximation would take their noise
   for rank. */
#define GCA_SINGLE_TOLERANCE 0.99e-6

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
