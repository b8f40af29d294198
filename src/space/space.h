/* Piecewise constant and continuous piecewise linear functions on a surface or curve. */
#pragma once
#include "mesh/mesh.h"
#include "source/source.h"

/* Floats serve down to this tolerance. They could meet a smaller one, but cross approximation would take their noise
   for rank. */
#define GCA_SINGLE_TOLERANCE 0.99e-6

typedef enum {
  GCA_P0, /* a node is a cell */
  GCA_P1  /* a node is a vertex */
} GCASpaceKind;

typedef struct {
  const GCAMesh *mesh;
  GCASpaceKind   kind;
  PetscInt       nodes, bs;
  int            shapes; /* basis functions that live on a cell: 1, or one for each corner */
  /* NULL, or of each node: 1 if it is held at zero, and so has no basis function */
  const unsigned char *held;
  PetscInt            *first, *corner; /* p1: node i is at mesh->cell[corner[k]] for first[i] <= k < first[i + 1] */
} GCASpace;

/* The space refers to the mesh without holding it. A zeroed space may be destroyed. */
PetscErrorCode GCASpaceCreate(const GCAMesh *mesh, GCASpaceKind kind, PetscInt bs, PetscBool hold_rim, GCASpace *space);
PetscErrorCode GCASpaceDestroy(GCASpace *space);
size_t         GCASpaceBytes(const GCASpace *space);

static inline PetscInt GCASpaceNode(const GCASpace *space, PetscInt cell, int shape)
{
  return space->kind == GCA_P0 ? cell : space->mesh->cell[space->shapes * cell + shape];
}

static inline PetscBool GCASpaceIsHeld(const GCASpace *space, PetscInt node)
{
  return space->held && space->held[node] ? PETSC_TRUE : PETSC_FALSE;
}

/* The number of cells in a node's support, and the k-th of them with the node's shape function there. */
static inline PetscInt GCASpaceSupportSize(const GCASpace *space, PetscInt node)
{
  return space->kind == GCA_P0 ? 1 : space->first[node + 1] - space->first[node];
}

static inline PetscInt GCASpaceSupportCell(const GCASpace *space, PetscInt node, PetscInt k, int *shape)
{
  const PetscInt corner = space->kind == GCA_P0 ? node : space->corner[space->first[node] + k];
  const PetscInt cell   = space->shapes == 3 ? corner / 3 : space->shapes == 2 ? corner / 2 : corner;

  *shape = (int)(corner - cell * space->shapes);
  return cell;
}

/* The integral of the product of two shape functions over a cell of measure 1. */
static inline PetscReal GCAShapeProduct(const GCASpace *rows, int i, const GCASpace *cols, int j)
{
  if (rows->kind == GCA_P1 && cols->kind == GCA_P1) return (i == j ? 2.0 : 1.0) / (rows->shapes * (rows->shapes + 1));
  return 1.0 / (rows->shapes * cols->shapes);
}

/* The cell's unit normal; returns its measure. */
PetscReal GCACellNormal(const GCAMesh *mesh, PetscInt cell, PetscReal normal[3]);

/* Allocates and fills a side: boxes, the integrals of the basis functions as strengths, and 1 / sqrt(the support's
   measure) as scales. */
PetscErrorCode GCASpaceDescribeSide(const GCASpace *space, GCASourceSide *side);
PetscErrorCode GCASourceSideDestroy(GCASourceSide *side);

/* The distinct nodes of a list of indices, each in a slot, and the distinct cells under them, both in the order of
   first appearance. */
typedef struct {
  PetscInt        nslots, ncells;
  const PetscInt *node;       /* of each slot */
  const PetscInt *index_slot; /* of each index */
  const PetscInt *cell;
  /* [shapes * k + shape] for cell[k]; nslots if that shape function is not in the list, or held */
  const PetscInt *shape_slot;
} GCAPatch;

/* Threads may call this. The patch lives in the arena and in the list. */
PetscErrorCode GCAPatchCreate(const GCASpace *space, PetscInt count, const PetscInt indices[], GCAArena *arena,
                              GCAPatch *patch);
/* For each cell of b, its place among a's cells, or -1. */
PetscErrorCode GCAPatchMatchCells(const GCAPatch *a, const GCAPatch *b, GCAArena *arena, PetscInt *match[]);
