/* An integrator gives a kernel's moments: its integrals against the function 1 or the hats of cells. It knows no
   operator, and of a space only the slots that it is to add to. Threads may call its members at once. */
#pragma once
#include "base/isa.h"
#include "kernel/kernel.h"
#include "source/source.h"
#include "space/patch.h"

typedef struct {
  GCAKernel kernel;
  int       shapes[2];         /* on a cell, by GCASide: 1 for the function 1, or the number of corners for the hats */
  GCASide   y_side;            /* x is on the other */
  PetscBool normal_derivative; /* dg / dn(y) in place of g */
  /* The moments will be multiplied by the gradients of hats on both sides, and summed so that they cancel to a second
     derivative of g. The tolerance is that of those sums. */
  PetscBool by_parts;
  PetscInt  regular_order, singular_order; /* if positive, fixed Gauss and Sauter-Schwab orders for pairs of cells */
  GCAIsa    isa;
} GCAIntegrand;

/* All pairs of cells of two patches. The moments of shape functions that have the same slots are added up. */
typedef struct {
  GCAArena  *arena;
  PetscReal  tolerance, allowed; /* as in GCABlockRequest, but allowed is at least the tolerance */
  GCAPurpose purpose;
  /* At least 1. Quadrature errors cancel by this factor in the entries, so integrals on triangles may be as much looser
   */
  PetscReal    cancellation;
  GCAPatch     patch[2];
  PetscScalar *values;
  /* [bs * slot + component]: how far into values that row or column is, or -1; also for the spare slot. Where a scalar
     side has one shape function a cell, the slots are the cells, and the columns lie side by side. */
  const ptrdiff_t *offset[2];
  /* NULL, or of each cell: a pair may be left out if its row's position is below its column's */
  const float *position[2];
} GCAPairBlock;

/* Rows of a Green factor, over a patch of cells or at points. With w a quadrature point's weight, p a trace's
   length_power and t' as in kernel.h, trace t gives the terms

     inner:  w u_t / delta^p,   w Tu_t / delta^(p - 1)
     outer:  w Tu_t' delta^p,  -w u_t' delta^(p - 1)

   each with one column for each component. */
typedef struct {
  GCAArena              *arena;
  const GCAGreenRequest *request;
  GCAPatch               patch;
  int                    shapes;
  /* NULL, or the points that the patch's cells stand for. With a derivative, cell dim * i + d is axis d at point i */
  const PetscReal (*point)[3];
  PetscBool derivative; /* of a scalar kernel's traces, along the cell's normal or the point's axis */
  PetscReal factor;     /* of all rows */
} GCAGreenBlock;

/* All cells of the columns' patch, seen from each point of the rows' patch. */
typedef struct {
  GCAArena *arena;
  PetscReal tolerance;
  GCAPatch  patch[2];
  const PetscReal (*point)[3]; /* by node */
  PetscBool        gradient;   /* in x */
  int              components; /* of an integral: the kernel's, or the axes of a gradient */
  const PetscReal *horizon;    /* of each row slot: the distance from which on a decaying kernel counts as zero */
  PetscScalar     *sums;       /* [(row slot * (column slots + 1) + column slot) * components + component] */
} GCAPointBlock;

typedef struct GCAIntegrator GCAIntegrator;
struct GCAIntegrator {
  GCAIntegrand   integrand;
  const GCAMesh *mesh[2];  /* by GCASide, not held; often the same */
  PetscReal      diameter; /* of both together */
  size_t         bytes;

  PetscErrorCode (*add_pairs)(const GCAIntegrator *integrator, const GCAPairBlock *block);
  PetscErrorCode (*fill_green)(const GCAIntegrator *integrator, const GCAGreenBlock *block);
  PetscErrorCode (*add_points)(const GCAIntegrator *integrator, const GCAPointBlock *block);
  /* The smallest tolerance that rounding lets the pairs with these cells of a side meet. */
  PetscReal (*find_floor)(const GCAIntegrator *integrator, GCASide side, GCARange cells);
  /* Frees what a half built integrator holds, too. */
  PetscErrorCode (*destroy)(GCAIntegrator *integrator);
};

/* For triangles or segments. Points have no mesh, so give them the columns'. Destroy the integrator also after an
 * error. */
PetscErrorCode GCAIntegratorCreate(GCACohort *cohort, const GCAIntegrand *integrand, const GCAMesh *const mesh[2],
                                   GCAIntegrator **integrator);
PetscErrorCode GCAIntegratorDestroy(GCAIntegrator **integrator);

/* Places in the two patches' lists of cells, by GCASide. */
typedef struct {
  int32_t cell[2];
} GCACellPair;

static inline PetscInt GCAPairMeshCell(const GCAPairBlock *block, GCACellPair pair, GCASide side)
{
  return block->patch[side].cell[pair.cell[side]];
}

/* Adds one value of the kernel g, with its components, to the entries of two slots. */
static inline void GCAPairBlockAddValue(const GCAPairBlock *block, const GCAFormula *g, PetscInt row, PetscInt col,
                                        const PetscScalar value[])
{
  if (g->bs == 1) {
    const ptrdiff_t down   = block->offset[GCA_ROWS][row];
    const ptrdiff_t across = block->offset[GCA_COLS][col];

    if ((down | across) >= 0) block->values[down + across] += *value;
    return;
  }
  for (int a = 0; a < g->bs; a++)
    for (int b = 0; b < g->bs; b++) {
      const ptrdiff_t down   = block->offset[GCA_ROWS][g->bs * row + a];
      const ptrdiff_t across = block->offset[GCA_COLS][g->bs * col + b];

      if ((down | across) >= 0) block->values[down + across] += value[g->component[a][b]];
    }
}

/* Adds a pair's moments[(shape of side major * shapes of the other + its shape) * components + component]. */
static inline void GCAPairBlockAdd(const GCAPairBlock *block, const GCAIntegrand *integrand, GCACellPair pair,
                                   GCASide major, const PetscScalar moments[])
{
  const GCAFormula *g          = &integrand->kernel.g;
  const int        *shapes     = integrand->shapes;
  const PetscInt   *row        = block->patch[GCA_ROWS].shape_slot + shapes[GCA_ROWS] * pair.cell[GCA_ROWS];
  const PetscInt   *col        = block->patch[GCA_COLS].shape_slot + shapes[GCA_COLS] * pair.cell[GCA_COLS];
  const int         row_stride = g->components * (major == GCA_ROWS ? shapes[GCA_COLS] : 1);
  const int         col_stride = g->components * (major == GCA_ROWS ? 1 : shapes[GCA_ROWS]);

  for (int i = 0; i < shapes[GCA_ROWS]; i++)
    for (int j = 0; j < shapes[GCA_COLS]; j++)
      GCAPairBlockAddValue(block, g, row[i], col[j], moments + i * row_stride + j * col_stride);
}

static inline const PetscReal *GCAPointBlockPoint(const GCAPointBlock *block, PetscInt row)
{
  return block->point[block->patch[GCA_ROWS].node[row]];
}

/* Where a row's integral against a cell's shape function is added. */
static inline PetscScalar *GCAPointBlockSums(const GCAPointBlock *block, const GCAIntegrand *integrand, PetscInt row,
                                             PetscInt cell, int shape)
{
  const GCAPatch *cols = &block->patch[GCA_COLS];
  const size_t    slot = (size_t)cols->shape_slot[integrand->shapes[GCA_COLS] * cell + shape];

  return block->sums + ((size_t)row * (size_t)(cols->nslots + 1) + slot) * (size_t)block->components;
}

static inline int GCAPointBlockDerivatives(const GCAPointBlock *block, const GCAIntegrand *integrand)
{
  return (integrand->normal_derivative ? 1 : 0) + (block->gradient ? 1 : 0);
}
