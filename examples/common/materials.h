/* What a mesh is made of: the permittivity of each region, and the conductor that each triangle belongs to. Every
   process holds all of it. */
#pragma once
#include "conductors.h"

enum {
  NO_CONDUCTOR  = -1,
  NO_DIELECTRIC = -1
};

typedef struct {
  Mat              V; /* has the mesh */
  PetscInt         nvertices, ncells, nregions;
  const PetscReal *x;
  const PetscInt  *corner, *behind, *ahead;

  PetscInt   ndielectrics;
  char     **dielectric_name;
  PetscInt  *dielectric;   /* of each region */
  PetscReal *permittivity; /* of each region, relative to the vacuum's */
  PetscInt  *medium; /* of each region: the first one that it reaches without passing a conductor or an interface */

  PetscInt  nconductors;
  char    **conductor_name;
  PetscInt *conductor;        /* of each triangle */
  PetscInt *vertex_conductor; /* of each vertex */
} Materials;

/* The triangle parts two permittivities, so that its potential is unknown. */
static inline PetscBool IsInterface(const Materials *m, PetscInt cell)
{
  return m->conductor[cell] == NO_CONDUCTOR && m->permittivity[m->behind[cell]] != m->permittivity[m->ahead[cell]];
}

/* Reads -permittivity NAME=VALUE,... and -interfaces A,B, and prints what it has made of them. The mesh of V must have
   its vertices joined. */
PetscErrorCode MaterialsCreateFromOptions(Mat V, ConductorKind kind, Materials *m);
PetscErrorCode MaterialsDestroy(Materials *m);
