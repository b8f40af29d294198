/* The Galerkin source on triangles: its data, and the state of one block that its scalar and vector parts share. */
#pragma once
#include "source/galerkin/problem.h"
#include "source/galerkin/green.h"
#include "integrate/close/singular.h"

typedef struct GCAHatMoments GCAHatMoments;

typedef struct {
  GCAMesh       *mesh;
  GCAKernel      kernel;
  GCABemOperator op;
  PetscScalar    mass;
  GCAIsa         isa;
  GCASpace       space[2];
  GCALadder      ladder, green_ladder; /* the second is used only if the first is fixed */
  GCASingular   *singular;
  PetscReal      diameter;
  PetscBool      vanishes;  /* the integrals are zero, as for the double layer on a plane */
  int            shapes[2]; /* of each side under the integral sign: Laplace's W needs only the function 1 */
  /* real numbers in a value of the kernel: 1, 2 if it is complex, 6 if it is a symmetric tensor */
  int            planes;
  PetscBool      expands; /* far entries may come from multipole moments */
  GCAHatMoments *hats;    /* then, if the outer side is p1 */
} GCASurface;

/* The side of y, whose normal a double layer's kernel has. */
static inline GCASide GCASurfaceNormalSide(const GCASurface *surface)
{
  return surface->op == GCA_BEM_ADJOINT ? GCA_ROWS : GCA_COLS;
}

static inline PetscBool GCASurfaceIsDoubleLayer(const GCASurface *surface)
{
  return (PetscBool)(surface->op == GCA_BEM_DOUBLE || surface->op == GCA_BEM_ADJOINT);
}

static inline PetscScalar GCASurfaceDecay(const GCASurface *surface)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(surface->kernel.g.decay[0], surface->kernel.g.decay[1]);
#else
  return surface->kernel.g.decay[0];
#endif
}

/* Places in the two patches' lists of cells, by GCASide. */
typedef struct {
  int32_t cell[2];
} GCACellPair;

/* A part of a request, of bounded size. Its values start at zero, and each pair of cells adds to them. */
typedef struct {
  const GCASurface *surface;
  GCAArena         *arena;
  PetscReal         tolerance, allowed; /* as in the request, but allowed is at least the tolerance */
  PetscScalar      *values;
  PetscInt          ld;
  GCAPatch          patch[2];
  /* [bs * slot + component]: how far into values that row or column is, or -1; also for the slot nslots */
  const ptrdiff_t *offset[2];
  /* NULL, or of each cell: a pair whose row's rank is below its column's may be left out */
  const float *rank[2];
} GCABlock;

/* Adds integrals[(row shape * column shapes + column shape) * components + component]. */
void GCABlockAddPair(const GCABlock *block, GCACellPair pair, const PetscScalar integrals[]);
/* Integrates and adds pairs that are too close for the ladder, to a tolerance as GCASingularIntegratePairs() takes
   it. */
PetscErrorCode GCABlockAddClosePairs(const GCABlock *block, PetscInt count, const GCACellPair pairs[],
                                     PetscReal tolerance);
/* Integrates and adds one pair with the rules of these rungs, where the kernel is a user's callback. */
PetscErrorCode GCABlockAddCallbackPair(const GCABlock *block, GCACellPair pair, const GCARung *rung[2]);

/* Adds all pairs, unless the precision does not suffice for the tolerance and the geometry: then it does nothing, and
   says so. */
typedef PetscErrorCode GCABlockIntegrator(const GCABlock *block, PetscBool *done);
GCA_SIMD_DECLARE(GCABlockIntegrator, GCABlockIntegrateSingle);
GCA_SIMD_DECLARE(GCABlockIntegrator, GCABlockIntegrateDouble);

PetscErrorCode GCASurfaceFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena);
