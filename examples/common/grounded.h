/* The preconditioner for the potential on the interfaces.

   If all permittivities were 1, a charge on the interfaces would cause the potential of the Green's function with all
   conductors grounded: G = V - V_c V_cc^-1 V_c^T, with c for the conductors' triangles. The preconditioner is

     T^T G T + L^-1.

   T spreads a load at the vertices over the interfaces' triangles, and divides it by the root of the local
   permittivity. A medium that touches no conductor can change its potential as a whole, and only the permittivity
   around it resists that. So T divides the net load on such a medium by the root of that one instead.

   The sparse L stands in for the oscillations that the triangles' means miss. It has each triangle's energy with
   itself in W, which couples the corners of a sliver strongly, and a diagonal that leaves smooth potentials to G. Since
   G knows the conductors, a thin coat or an interface that ends on a conductor costs few iterations. */
#pragma once
#include "medium.h"

typedef struct {
  Mat V;                              /* on the whole mesh */
  Mat spread, spread_net, gather_net; /* T = spread + spread_net gather_net^T */
  Mat local;                          /* L */
  KSP local_solver;
  IS  conducting; /* c */
  KSP solver;     /* of V_cc */
  Vec charge, potential, induced, net;
} Grounded;

/* For potentials like the vector. The materials' V must be assembled. */
PetscErrorCode GroundedCreate(const Materials *materials, Vec on_vertices, Grounded *g);
PetscErrorCode GroundedDestroy(Grounded *g);
PetscErrorCode GroundedApply(const Grounded *g, Vec load, Vec potential);
