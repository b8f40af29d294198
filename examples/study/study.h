/* What the benchmark and the paper's experiments share: bodies, and timed builds, products and solves. */
#pragma once
#include "../harmonic.h"
#include "../paper_tables.h"

#define Print(...) PetscCall(PetscPrintf(PETSC_COMM_WORLD, __VA_ARGS__))
#define MEGABYTE   1048576.0

typedef enum {
  BODY_SPHERE, /* 8 size^2 triangles */
  BODY_CUBE,   /* 12 size^2 triangles, graded toward the edges; the aspect is 30 at size 50 */
  BODY_FILE    /* refined size times */
} BodyKind;

typedef struct {
  BodyKind    kind;
  PetscInt    size;
  const char *file;
} Body;

enum {
  OPERATORS = 2 /* V and K */
};

extern const MatGCAOperator operators[OPERATORS];
extern const char *const operator_names[OPERATORS], *const body_names[];

/* An unassembled V, or K + M/2 on p0 x p1. The options database has the last word on its tolerance, but none on its
   mesh. */
PetscErrorCode StudyCreate(MPI_Comm comm, Body body, MatGCAOperator op, PetscReal rtol, Mat *A);

typedef struct {
  int    triangles;
  double seconds;        /* of the assembly, without making the mesh */
  double megabytes;      /* held by all processes, with the mesh */
  double peak_megabytes; /* the most by which this process grew during assembly; NaN outside Linux */
} Cost;

/* Linux's high-water mark of this process's memory, since the last StudyAssemble() began. */
double StudyPeakMegabytes(void);

PetscErrorCode StudyAssemble(Mat A, Cost *cost);
/* StudyCreate() on all processes, then StudyAssemble(). */
PetscErrorCode StudyBuild(Body body, MatGCAOperator op, PetscReal rtol, Mat *A, Cost *cost);

/* The shortest time of up to 20 calls. */
PetscErrorCode StudyTimeBest(PetscErrorCode (*action)(void *ctx), void *ctx, double *seconds);
PetscErrorCode StudyTimeProduct(Mat A, double *seconds);

/* CG to a relative residual of 1e-8, set up. */
PetscErrorCode StudyCreateSolver(Mat V, PCType type, KSP *ksp, double *setup_seconds);
/* The paper's three Dirichlet problems, with PCGCA. */
PetscErrorCode StudySolveDirichlet(Mat V, Mat K, HarmonicResult result[HARMONICS]);
/* Whether all errors are at most 5% above the paper's. */
PetscBool StudyMeetsTable(const PaperRow *row, const HarmonicResult result[HARMONICS]);

typedef struct {
  const char *name;
  PetscErrorCode (*run)(const void *settings);
} Part;

/* Runs the parts that an option lists, separated by commas, or else the first ndefault. */
PetscErrorCode StudyRunParts(const char option[], size_t count, size_t ndefault, const Part parts[],
                             const void *settings);
