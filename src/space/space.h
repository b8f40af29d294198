/* A space of piecewise polynomial functions on a mesh, as a table from each cell's shape functions to nodes.

   A node's basis function is the sum of the shape functions that the table gives it, each with its sign. A node has bs
   unknowns. A new space is one file that fills in a GCASpaceType, and one row in types.c. */
#pragma once
#include "mesh/mesh.h"

enum {
  GCA_MAX_SHAPES = 3 /* on a cell */
};

typedef struct GCASpace GCASpace;

/* What becomes of the nodes on a rim. */
typedef enum {
  GCA_RIM_FREE,
  GCA_RIM_HELD,   /* they keep their unknowns, but have no basis functions */
  GCA_RIM_DROPPED /* they are no nodes, and the others move up */
} GCARimRule;

typedef struct {
  const char  *name;
  GCAMeshPlace place;      /* the nodes are numbered as these */
  int          degree;     /* 0: a cell's one shape function is 1. 1: its shape functions are the hats of its corners */
  PetscBool    continuous; /* across the cells' sides */
  /* Points the space's node, and its rim if it has one, at arrays of the mesh. NULL if each shape function is a node of
     its own. */
  void (*tabulate)(GCASpace *space);
  /* 1 or -1. NULL if all signs are 1. */
  int (*sign)(const GCAMesh *mesh, PetscInt cell, int shape);
} GCASpaceType;

struct GCASpace {
  const GCASpaceType *type;
  const GCAMesh      *mesh;
  PetscInt            nodes, bs;
  int                 shapes; /* on a cell. Shape function s of a cell has the number shapes * cell + s */

  const PetscInt      *node; /* of each shape function, or NULL for its own number. -1 on a dropped rim */
  signed char         *sign; /* of each shape function, or NULL for 1 */
  const unsigned char *rim;  /* NULL, or of each node: 1 on the rim of an open part */
  const unsigned char *held; /* NULL, or the rim if it is held at zero: such a node has no basis function */

  /* With a table, its inverse: node i has the shape functions member[k] for first[i] <= k < first[i + 1]. */
  PetscInt *first, *member;
  PetscInt *own_table; /* NULL unless a rim was dropped */
};

/* About the number of nodes on a large mesh of so many cells. */
double GCASpaceTypeEstimateNodes(const GCASpaceType *type, PetscInt dim, double ncells);

/* The space refers to the mesh without holding it. A zeroed space may be destroyed. */
PetscErrorCode GCASpaceCreate(GCACohort *cohort, const GCASpaceType *type, const GCAMesh *mesh, PetscInt bs,
                              GCARimRule rim, GCASpace *space);
PetscErrorCode GCASpaceDestroy(GCASpace *space);
size_t         GCASpaceBytes(const GCASpace *space);

/* Whether they have the same nodes. */
static inline bool GCASpacesAreAlike(const GCASpace *a, const GCASpace *b)
{
  return a->mesh == b->mesh && a->type == b->type && a->nodes == b->nodes;
}

/* Where the node's basis function is 1: at a centroid or a corner. */
void GCASpaceLocateNode(const GCASpace *space, PetscInt node, PetscReal x[3]);

static inline PetscInt GCASpaceNode(const GCASpace *space, PetscInt cell, int shape)
{
  const PetscInt number = space->shapes * cell + shape;

  return space->node ? space->node[number] : number;
}

static inline int GCASpaceSign(const GCASpace *space, PetscInt cell, int shape)
{
  return space->sign ? space->sign[space->shapes * cell + shape] : 1;
}

static inline PetscBool GCASpaceIsHeld(const GCASpace *space, PetscInt node)
{
  return space->held && space->held[node] ? PETSC_TRUE : PETSC_FALSE;
}

/* Whether a shape function with this node is part of a basis function. */
static inline bool GCASpaceIsFree(const GCASpace *space, PetscInt node)
{
  return node >= 0 && !GCASpaceIsHeld(space, node);
}

/* The number of cells in a node's support. */
static inline PetscInt GCASpaceSupportSize(const GCASpace *space, PetscInt node)
{
  return space->node ? space->first[node + 1] - space->first[node] : 1;
}

/* The k-th of them, and the node's shape function there. */
static inline PetscInt GCASpaceSupportCell(const GCASpace *space, PetscInt node, PetscInt k, int *shape)
{
  const PetscInt number = space->node ? space->member[space->first[node] + k] : node;
  PetscInt       cell   = number;

  /* A division by a constant is many times as fast. */
  if (space->shapes == 3) cell = number / 3;
  else if (space->shapes == 2) cell = number / 2;
  *shape = (int)(number - cell * space->shapes);
  return cell;
}

/* A range of cells that holds the supports of these nodes. A cohort's member that sums over those of them that meet its
   nodes adds in the order that one process would. */
static inline GCARange GCASpaceCellsAround(const GCASpace *space, GCARange nodes)
{
  if (space->node) return (GCARange){0, space->mesh->ncells};
  return (GCARange){nodes.first / space->shapes, (nodes.end + space->shapes - 1) / space->shapes};
}

static inline bool GCASpaceCellMeets(const GCASpace *space, PetscInt cell, GCARange nodes)
{
  for (int s = 0; s < space->shapes; s++)
    if (GCARangeHas(nodes, GCASpaceNode(space, cell, s))) return true;
  return false;
}

/* A shape function, without its sign, at the point with these barycentric coordinates. */
static inline PetscReal GCAShapeValue(const GCASpace *space, int shape, const PetscReal barycentric[])
{
  return space->type->degree == 0 ? 1 : barycentric[shape];
}

/* The integral of the product of two shape functions, without their signs, over a cell of measure 1. */
static inline PetscReal GCAShapeProduct(const GCASpace *rows, int i, const GCASpace *cols, int j)
{
  if (rows->type->degree == 0 || cols->type->degree == 0) return 1.0 / (rows->shapes * cols->shapes);
  return (i == j ? 2.0 : 1.0) / (rows->shapes * (rows->shapes + 1));
}
