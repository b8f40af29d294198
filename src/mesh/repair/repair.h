/* The steps that take a draft's cells to a checked and oriented mesh, in the order in which finish.c runs them.

   Side k of cell c has the number dim c + k. It runs from corner k to the next corner, or in 2D is corner k itself. */
#pragma once
#include "mesh/draft/draft.h"

/* What mate[] holds for a side without exactly one neighbour. */
enum {
  GCA_SIDE_RIM       = GCA_MATCH_NONE,
  GCA_SIDE_BRANCHING = GCA_MATCH_MANY
};

typedef enum {
  GCA_CELL_SOUND,
  GCA_CELL_FLAT, /* has no area, but still connects its neighbours until the mesh is made */
  GCA_CELL_DEGENERATE,
  GCA_CELL_REPEATED
} GCACellState;

typedef struct {
  int             dim;
  size_t          nvertices, ncells;
  GCAPoint       *vertex;    /* the draft's */
  GCADraftCell   *cell;      /* a copy of the draft's, in which neighbours are close in memory */
  int32_t        *position;  /* of each vertex: its position in an order that follows that of cell[] */
  int32_t        *twin;      /* of each vertex: the first one at the same place, or that it was joined to */
  PetscBool       has_twins; /* cells use several vertices at one place */
  int32_t        *node;      /* see GCARepairNode(); NULL without seams */
  int32_t        *mate;      /* of each side: the neighbour's side */
  unsigned char  *state;     /* of each cell */
  unsigned char  *flip;      /* of each cell */
  GCAMeshFindings findings;
  GCAMeshRepairs  repairs;
} GCARepair;

/* The vertex that stands for this one where cells are connected. That is itself, except on a seam. */
static inline int32_t GCARepairNode(const GCARepair *r, int32_t v)
{
  return r->node ? r->node[v] : v;
}

/* In a pass that is at cell c, asks for what an array over the vertices holds for a later cell. */
#define GCARepairPrefetch(r, c, array)                                                                                 \
  for (int k_ = 0; k_ < 3 && (c) + GCA_CELLS_AHEAD < (r)->ncells; k_++)                                                \
  GCAPrefetch(&(array)[(r)->cell[(c) + GCA_CELLS_AHEAD].corner[k_]], sizeof(*(array)))

static inline GCASimplex GCARepairSimplex(const GCARepair *r, size_t c)
{
  const int32_t *corner = r->cell[c].corner;

  return (GCASimplex){r->dim, {r->vertex[corner[0]], r->vertex[corner[1]], r->vertex[corner[2]]}};
}

/* The corner that lies `step` places after the start of a side. */
static inline int32_t GCARepairCorner(const GCARepair *r, size_t side, int step)
{
  return r->dim == 3 ? r->cell[side / 3].corner[(side + step) % 3] : r->cell[side / 2].corner[(side + step) % 2];
}

/* The start (0) or the end (1) of a side. */
static inline int32_t GCARepairSideEnd(const GCARepair *r, size_t side, int end)
{
  return GCARepairCorner(r, side, r->dim == 3 ? end : 0);
}

void GCARepairCountRemoval(GCARepair *r, size_t c);
/* Fills cell[] with the given cells, and position[]. */
PetscErrorCode GCARepairOrderCells(GCARepair *r, const GCADraftCell given[]);
/* Drops repeated and collapsed cells, and marks flat ones. */
PetscErrorCode GCARepairRemoveCells(GCARepair *r);
/* Fills mate[], and drops the flat cells that fill no crack. */
PetscErrorCode GCARepairConnect(GCARepair *r);
/* Connects rims that coincide exactly, through node[], without changing any cell's vertices. */
PetscErrorCode GCARepairConnectSeams(GCARepair *r);
/* Unites in twin[] the ends of rim sides that almost coincide. If it joined any, cells must be renumbered, removed and
   connected again. */
PetscErrorCode GCARepairJoinRims(GCARepair *r);
/* Fills flip[], and the findings on orientation. */
PetscErrorCode GCARepairOrient(GCARepair *r, PetscBool keep);
/* The given cells have the same corners as cell[], and the order that the mesh is to have. */
PetscErrorCode GCARepairMakeMesh(GCARepair *r, const GCADraftCells *given, const char source[], GCAMesh **mesh);
/* Gives the mesh that was made of those cells the draft's further labels and its volumes. */
PetscErrorCode GCARepairStateGroups(GCARepair *r, GCADraft *draft, const GCADraftCells *given, GCAMesh *mesh);

/* A set of cells that is connected through sides of exactly two cells. */
typedef struct {
  size_t    start, end; /* in a list of cells */
  PetscBool closed, cavity;
} GCASheet;

/* Marks the closed sheets that lie inside an odd number of others. flip[] must turn each sheet's normals away from what
   it encloses. */
PetscErrorCode GCARepairFindCavities(const GCARepair *r, const int32_t cells[], size_t nsheets, GCASheet sheets[]);
