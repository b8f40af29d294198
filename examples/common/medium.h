/* A medium is a connected space of one permittivity e, whose walls are conductors and interfaces. Let U be a potential
   at the vertices of the whole mesh. With normals out of the medium, its flux t on the walls and its energy are

     V t = B U, with B = M/2 + K,        e U^T S U, with S = B^T V^-1 B + W.

   W is the sum of C^T V C over the three components C of the surface curl. So it takes no operator of its own, and
   annihilates constants whatever the error of V, which a large e would magnify.

   A conductor's potential is constant, so that its double layer is known unless an interface ends on it. K has no
   columns for such a conductor, nor for a plate with the medium on both sides, where t is the sum of both fluxes. */
#pragma once
#include "materials.h"

/* What a potential U comes to on the walls. */
typedef struct {
  Vec flux;    /* t */
  Vec trace;   /* U on the columns of K; this and the next are NULL without K */
  Vec curl[3]; /* C U */
} Field;

typedef struct {
  PetscReal permittivity;
  Mat       V, K; /* K is NULL if no wall is an interface */
  KSP       solver;
  /* sparse matrices that take U: B = mass + K trace */
  Mat mass, trace, curl[3];
  Mat charged; /* picks the conducting walls from the triangles of the whole mesh */
  Vec on_walls, on_trace;
} Medium;

/* Creates the media that hold a field, for potentials like the vector. They are not assembled yet. */
PetscErrorCode MediaCreate(const Materials *materials, Vec on_vertices, PetscInt *count, Medium *media[]);
PetscErrorCode MediaDestroy(PetscInt count, Medium *media[]);

PetscErrorCode FieldCreate(const Medium *medium, Field *field);
PetscErrorCode FieldDestroy(Field *field);
/* Computes the field of U, and adds e S U to the load. */
PetscErrorCode MediumAddLoad(const Medium *medium, Vec U, Field *field, Vec load);

/* The energy U^T (sum of e S) U' of two fields, and what compression may change in it. */
typedef struct {
  PetscInt  field[2];
  PetscReal size;
  PetscReal cut;   /* the share of the promised bound that must be reached for the result to be good enough */
  PetscReal error; /* the sum over the media */
} Result;

/* Adds the medium's errors. They are the promised bounds where cut is 1 or more, and cost a sample otherwise. */
PetscErrorCode MediumAddErrors(const Medium *medium, const Field fields[], PetscInt count, Result results[]);

/* CG for a single layer operator that is solved with many times. It has the prefix medium_, and no operator yet. */
PetscErrorCode CreateInnerSolver(KSP *solver);
/* An empty AIJ matrix with so many entries a row, that maps vectors like `from` to vectors like `to`. */
PetscErrorCode CreateSparse(Vec to, Vec from, PetscInt entries, Mat *A);
PetscErrorCode AssembleSparse(Mat A);
/* The area of a triangle, and the surface curl of each corner's hat function. */
PetscReal MeasureTriangle(const Materials *materials, PetscInt cell, PetscReal curl[3][3]);
