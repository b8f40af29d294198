/* The benchmark's sections; docs/performance.md says what each measures. */
#pragma once
#include "../study/study.h"
#include "base/isa.h"

/* The sizes of the standard bodies, which have about as many triangles. */
enum {
  STANDARD_SPHERE    = 64,
  STANDARD_CUBE      = 50,
  STANDARD_TRIANGLES = 8 * STANDARD_SPHERE * STANDARD_SPHERE
};

typedef struct {
  PetscReal   rtol;
  Body        sphere;    /* the standard case */
  Body        bodies[3]; /* for the sections that compare bodies */
  int         nbodies;
  const char *peer, *factor_peer; /* commands, or "" */
} Settings;

/* The sphere with about so many times the triangles of the standard one. */
static inline Body ScaledSphere(const Settings *settings, double factor)
{
  const PetscInt size = (PetscInt)lround((double)settings->sphere.size * sqrt(factor));

  return (Body){BODY_SPHERE, PetscMax(1, size), NULL};
}

enum {
  ROUNDS = 3 /* Two set-ups that are compared take turns so many times, so that both meet the same noise. */
};

/* What one core can do in a second. */
typedef struct {
  double evaluations; /* of w / |x - y| in double precision, on data in the cache */
  double bytes;       /* read from main memory */
  double flops;       /* in multiplications and additions of doubles in registers */
} Limits;

/* PETSc counts an operation on complex numbers as one. */
static inline double RealFlops(double flops)
{
  return PetscDefined(USE_COMPLEX) ? 4 * flops : flops;
}

typedef PetscErrorCode MeasureLimitsFn(const Settings *settings, Limits *limits);
GCA_SIMD_DECLARE(MeasureLimitsFn, MeasureLimits);

static inline PetscErrorCode MeasureWidestLimits(const Settings *settings, Limits *limits)
{
  return GCA_SIMD_SELECT(GCAIsaWidest(), MeasureLimits)(settings, limits);
}

/* CG on V for the load of a quadratic polynomial. */
typedef struct {
  double    setup_seconds, seconds;
  PetscInt  iterations;
  PetscReal residual; /* true and relative */
} Solve;

PetscErrorCode MeasureSolve(Mat V, PCType type, Solve *solve);

/* Runs a command, and takes from its lines of "name value" the figures of these names. The others stay as they are. */
PetscErrorCode ReadPeer(const char command[], int count, const char *const names[], double figure[]);

/* Each takes the Settings. */
typedef PetscErrorCode SectionFn(const void *ctx);
/* operators.c */
SectionFn BenchOperators, BenchMethods, BenchInstructionSets, BenchTolerances, BenchKernels;
SectionFn BenchDirect, BenchMillion;              /* direct.c */
SectionFn BenchSystems;                           /* systems.c */
SectionFn BenchHalves;                            /* halves.c */
SectionFn BenchSums;                              /* sums.c */
SectionFn BenchNodes;                             /* nodes.c */
SectionFn BenchPeer;                              /* peer.c */
SectionFn BenchScaling, BenchRanks;               /* scaling.c */
SectionFn BenchThreads;                           /* threads.c */
SectionFn BenchSolve, BenchVectors;               /* solve.c */
SectionFn BenchStorage, BenchReading, BenchLarge; /* files.c */
