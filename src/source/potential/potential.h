/* The single and double layer potentials of a space's functions at points, and their gradients. */
#pragma once
#include "source/galerkin/problem.h"
#include "integrate/regular/ladder.h"
#include "kernel/user.h"
#include "integrate/close/singular.h"

typedef struct {
  GCALayer  layer;
  PetscBool gradient;
} GCAPotentialKind;

/* Collective. The columns are the problem's trial space, with none of it held at zero, and the rows are the points of
   all ranks; this one gives count, of mesh->dim coordinates. The scales are left to the caller. The source holds a
   reference to the mesh. */
PetscErrorCode GCASourceCreatePotential(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh, GCAPotentialKind kind,
                                        PetscInt count, const PetscReal points[], GCASource **source);

/* The size of the potential's kernel at a distance, before its terms cancel. Unlike the envelope it does not depend on
   the other points. */
PetscReal GCAPotentialKernelSize(const GCASource *source, PetscReal distance);

/* ---- Inside the source ---- */

typedef struct {
  GCAPotentialKind kind;
  GCAMesh         *mesh;
  GCASpace         space;
  PetscReal (*point)[3];
  int           components; /* of an integral: 1, the axes of a gradient, or the 6 of a symmetric tensor */
  PetscReal     diameter;   /* of the mesh and the points together */
  GCABox        body;       /* around the mesh */
  GCAIsa        isa;
  GCASource    *curve; /* in 2D, V or K with these columns; in 3D the members below serve */
  GCAUserKernel user;  /* for a built-in kernel only its member kernel is set */
  GCALadder     ladder;
  GCASingular  *singular;
} GCAPotential;

/* All cells of the columns' patch, seen from each point of the rows' patch. */
typedef struct {
  const GCAPotential *potential;
  GCAPatch            patch[2];
  PetscReal           tolerance;
  PetscReal          *horizon; /* of each row slot: the distance from which on a decaying kernel counts as zero */
  PetscScalar        *sums;    /* [(row slot * (column slots + 1) + column slot) * components + component] */
  GCAArena           *arena;
} GCAPotentialJob;

static inline int GCAPotentialDerivatives(const GCAPotential *potential)
{
  return (potential->kind.layer == GCA_DOUBLE_LAYER) + (potential->kind.gradient == PETSC_TRUE);
}

static inline PetscScalar *GCAPotentialSums(const GCAPotentialJob *job, PetscInt row, PetscInt cell, int shape)
{
  const GCAPatch *cols = &job->patch[GCA_COLS];

  return job->sums + ((size_t)row * (size_t)(cols->nslots + 1) +
                      (size_t)cols->shape_slot[job->potential->space.shapes * cell + shape]) *
                       (size_t)job->potential->components;
}

/* Add one triangle's integrals to the sums: however close the point, and by a rule of the ladder for a user's
   kernel. */
PetscErrorCode GCAPotentialAddClose(const GCAPotentialJob *job, PetscInt row, PetscInt cell);
PetscErrorCode GCAPotentialAddByCallback(const GCAPotentialJob *job, PetscInt row, PetscInt cell, const GCARung *rung);

typedef PetscErrorCode GCAPotentialIntegrator(const GCAPotentialJob *job);
GCA_SIMD_DECLARE(GCAPotentialIntegrator, GCAPotentialIntegrateTriangles);
PetscErrorCode GCAPotentialIntegrateSegments(const GCAPotentialJob *job);
