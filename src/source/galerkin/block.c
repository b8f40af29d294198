/* A block of Galerkin entries: it goes in parts of bounded size, each to the multipoles or to the integrator. */
#include "source/galerkin/block.h"
#include "mesh/overlap.h"
#include "space/mass.h"
#include <float.h>

enum {
  MOST_INDICES     = 1024, /* on a side of a part, which keeps its cells in the cache */
  MOST_TO_EXPAND   = 512,  /* the same for multipole moments */
  FEWEST_TO_EXPAND = 4,    /* on either side; with fewer, the moments would cost more than they save */
  NEAR_DEGREE      = 6,    /* for cells that close, rules are cheaper than a higher degree */
  /* Preparing a row or a column for the rules costs as much as so many of its entries. */
  LINE_OVERHEAD = 12
};

/* Of a far entry's tolerance, left for the rounding of an expansion in floats: by the number of derivatives, which
   raise the power of the distance. */
static const PetscReal EXPANSION_ROUNDING[] = {2e-7, 3e-7, 4e-7};
/* A continuous function's cells lie on all sides of its node, so the leading errors of their rules cancel. In the near
   field of `make sweep` the worst error is a quarter of that with single cells. */
static const PetscReal HAT_CANCELLATION = 4;
/* No integral meets the first, and no model of a rule's error holds beyond the second. */
static const PetscReal TIGHTEST = 1e-15, LOOSEST = 0.1;

/* Some consecutive rows and columns of a request, by GCASide. */
typedef struct {
  PetscInt first[2], count[2];
} Part;

static const PetscInt *PartIndices(const GCABlockRequest *request, Part part, GCASide side)
{
  return (side == GCA_ROWS ? request->rows : request->cols) + part.first[side];
}

static PetscScalar *PartValues(const GCABlockRequest *request, Part part)
{
  return request->values + (size_t)part.first[GCA_ROWS] * request->ld + part.first[GCA_COLS];
}

static void AddMassOfPair(const GCAGalerkin *galerkin, const GCAPairBlock *block, GCACellPair pair)
{
  const GCASpace   *rows     = &galerkin->space[GCA_ROWS];
  const GCASpace   *cols     = &galerkin->space[GCA_COLS];
  const GCAFormula *g        = &galerkin->examined.kernel.g;
  const PetscInt   *row_slot = block->patch[GCA_ROWS].shape_slot + rows->shapes * pair.cell[GCA_ROWS];
  const PetscInt   *col_slot = block->patch[GCA_COLS].shape_slot + cols->shapes * pair.cell[GCA_COLS];
  PetscReal         mass[GCA_MAX_SHAPES][GCA_MAX_SHAPES];

  if (!GCAMassOfCells(rows, GCAPairMeshCell(block, pair, GCA_ROWS), cols, GCAPairMeshCell(block, pair, GCA_COLS), mass))
    return;
  for (int i = 0; i < rows->shapes; i++)
    for (int j = 0; j < cols->shapes; j++) {
      PetscScalar value[GCA_MAX_COMPONENTS] = {0};

      for (int a = 0; a < g->bs; a++) value[g->component[a][a]] = galerkin->mass * mass[i][j];
      GCAPairBlockAddValue(block, g, row_slot[i], col_slot[j], value);
    }
}

/* Most blocks are far, so that no column comes near the rows' hull. */
static PetscErrorCode AddMassOfTwoMeshes(const GCAGalerkin *galerkin, const GCAPairBlock *block)
{
  const GCAPatch *rows = &block->patch[GCA_ROWS];
  const GCAPatch *cols = &block->patch[GCA_COLS];
  GCABox          hull = GCABoxEmpty();
  GCABox         *row_box;

  PetscCall(GCAArenaTake(block->arena, rows->ncells, &row_box));
  for (PetscInt i = 0; i < rows->ncells; i++) {
    row_box[i] = GCAOverlapBox(galerkin->mesh[GCA_ROWS], rows->cell[i]);
    GCABoxAddBox(&hull, &row_box[i]);
  }
  for (int32_t j = 0; j < cols->ncells; j++) {
    const GCABox col_box = GCAOverlapBox(galerkin->mesh[GCA_COLS], cols->cell[j]);

    if (GCABoxDistance(&hull, &col_box) > 0) continue;
    for (int32_t i = 0; i < rows->ncells; i++)
      if (GCABoxDistance(&row_box[i], &col_box) == 0) AddMassOfPair(galerkin, block, (GCACellPair){{i, j}});
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddMass(const GCAGalerkin *galerkin, const GCAPairBlock *block)
{
  PetscInt *match;

  if (galerkin->mesh[GCA_ROWS] != galerkin->mesh[GCA_COLS]) return AddMassOfTwoMeshes(galerkin, block);
  PetscCall(GCAPatchMatchCells(&block->patch[GCA_ROWS], &block->patch[GCA_COLS], block->arena, &match));
  for (int32_t k = 0; k < block->patch[GCA_COLS].ncells; k++)
    if (match[k] >= 0) AddMassOfPair(galerkin, block, (GCACellPair){{(int32_t)match[k], k}});
  return PETSC_SUCCESS;
}

/* A node that is held at zero has no entry but this one. */
static void AddHeldDiagonal(const GCASource *source, const GCAPairBlock *block)
{
  const GCAGalerkin    *galerkin = source->ctx;
  const GCAFormInstance instance = GCAGalerkinInstance(source, GCA_ROWS);
  const GCAPatch       *rows     = &block->patch[GCA_ROWS];
  const GCAPatch       *cols     = &block->patch[GCA_COLS];

  for (PetscInt i = 0; i < rows->nslots; i++) {
    const PetscInt node = rows->node[i];

    if (!GCASpaceIsHeld(instance.space, node)) continue;
    const PetscScalar value = galerkin->form->held_diagonal(&instance, node, source->side[GCA_ROWS].scale[node]);

    for (PetscInt j = 0; j < cols->nslots; j++)
      if (cols->node[j] == node) GCAPairBlockAddValue(block, &instance.kernel->g, i, j, &value);
  }
}

static PetscErrorCode SetSide(const GCASpace *space, const GCABlockRequest *request, Part part, GCASide side,
                              GCAPairBlock *block)
{
  const PetscInt *indices = PartIndices(request, part, side);
  const PetscInt  count   = part.count[side];
  const PetscInt  bs      = space->bs;
  const ptrdiff_t step    = side == GCA_ROWS ? request->ld : 1;
  GCAPatch       *patch   = &block->patch[side];
  ptrdiff_t      *offset;

  PetscCall(GCAPatchCreate(space, count, indices, block->arena, patch));
  PetscCall(GCAArenaTake(block->arena, (patch->nslots + 1) * bs, &offset));
  block->offset[side] = offset;
  if (bs == 1) {
    for (PetscInt i = 0; i < count; i++) offset[i] = i * step;
    offset[count] = -1;
    return PETSC_SUCCESS;
  }
  for (PetscInt k = 0; k < (patch->nslots + 1) * bs; k++) offset[k] = -1;
  for (PetscInt i = 0; i < count; i++) offset[bs * patch->index_slot[i] + indices[i] % bs] = i * step;
  return PETSC_SUCCESS;
}

/* For a request of which only the lower triangle is read. A row cell's position is that of its last row. A column
   cell's is that of its first column, or the least of all if it has a column beyond the square. */
static PetscErrorCode SetPositions(const GCASpace *space, const GCABlockRequest *request, Part part, GCASide side,
                                   GCAPairBlock *block)
{
  const GCAPatch *patch = &block->patch[side];
  const float     sign  = side == GCA_ROWS ? 1 : -1; /* makes both a search for the largest */
  float          *of_slot, *of_cell;

  PetscCall(GCAArenaTake(block->arena, patch->nslots + 1, &of_slot));
  PetscCall(GCAArenaTake(block->arena, patch->ncells, &of_cell));
  for (PetscInt s = 0; s <= patch->nslots; s++) of_slot[s] = -FLT_MAX;
  for (PetscInt i = 0; i < part.count[side]; i++) {
    const PetscInt  place    = part.first[side] + i;
    const PetscBool beyond   = (PetscBool)(place >= request->nrows);
    const float     position = beyond ? FLT_MAX : sign * (float)(place - part.first[GCA_ROWS]);
    float          *largest  = &of_slot[patch->index_slot[i]];

    *largest = PetscMax(*largest, position);
  }
  for (PetscInt k = 0; k < patch->ncells; k++) {
    const PetscInt *slot    = patch->shape_slot + space->shapes * k;
    float           largest = -FLT_MAX;

    for (int s = 0; s < space->shapes; s++) largest = PetscMax(largest, of_slot[slot[s]]);
    of_cell[k] = sign * largest;
  }
  block->position[side] = of_cell;
  return PETSC_SUCCESS;
}

static PetscErrorCode AddIntegrals(const GCAGalerkin *galerkin, const GCAPairBlock *block)
{
  const GCAIntegrator *integrator = galerkin->integrator;

  if (block->patch[GCA_ROWS].ncells == 0 || block->patch[GCA_COLS].ncells == 0) return PETSC_SUCCESS;
  if (galerkin->contraction.nterms == 0) return integrator->add_pairs(integrator, block);
  return (*GCA_SIMD_SELECT(integrator->integrand.isa, GCAContract))(&galerkin->contraction, integrator, block);
}

static PetscBool IsNearFieldOfHats(const GCAGalerkin *galerkin, const GCABlockRequest *request)
{
  if (request->purpose != GCA_FOR_NEAR_FIELD) return PETSC_FALSE;
  return (PetscBool)(galerkin->space[GCA_ROWS].type->continuous || galerkin->space[GCA_COLS].type->continuous);
}

static PetscErrorCode IntegratePart(const GCASource *source, const GCABlockRequest *request, Part part, GCAArena *arena)
{
  const GCAGalerkin *galerkin  = source->ctx;
  const PetscBool    in_square = (PetscBool)(request->lower && part.first[GCA_COLS] < request->nrows);
  GCAPairBlock       block     = {.arena = arena, .values = PartValues(request, part)};

  block.tolerance    = galerkin->damping * PetscClipInterval(request->tolerance, TIGHTEST, LOOSEST);
  block.allowed      = PetscMax(block.tolerance, galerkin->damping * request->allowed);
  block.purpose      = request->purpose;
  block.cancellation = IsNearFieldOfHats(galerkin, request) ? HAT_CANCELLATION : 1;
  for (PetscInt i = 0; i < part.count[GCA_ROWS]; i++)
    memset(block.values + (size_t)i * request->ld, 0, sizeof(PetscScalar) * part.count[GCA_COLS]);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(SetSide(&galerkin->space[side], request, part, side, &block));
    if (in_square) PetscCall(SetPositions(&galerkin->space[side], request, part, side, &block));
  }
  if (!source->local) PetscCall(AddIntegrals(galerkin, &block));
  if (galerkin->mass != 0.0) PetscCall(AddMass(galerkin, &block));
  if (galerkin->space[GCA_ROWS].held && source->symmetric) AddHeldDiagonal(source, &block);
  return PETSC_SUCCESS;
}

/* Integrates the part's rows or columns at these places of one side. */
static PetscErrorCode IntegrateLines(const GCASource *source, const GCABlockRequest *request, Part part, GCASide side,
                                     PetscInt count, const PetscInt place[], GCAArena *arena)
{
  const PetscInt *indices[2] = {PartIndices(request, part, GCA_ROWS), PartIndices(request, part, GCA_COLS)};
  Part            lines      = {{0, 0}, {part.count[GCA_ROWS], part.count[GCA_COLS]}};
  GCABlockRequest rest       = *request;
  PetscScalar    *values     = PartValues(request, part);
  PetscInt       *chosen;

  PetscCall(GCAArenaTake(arena, count, &chosen));
  for (PetscInt k = 0; k < count; k++) chosen[k] = indices[side][place[k]];
  indices[side]     = chosen;
  lines.count[side] = count;
  rest.rows         = indices[GCA_ROWS];
  rest.cols         = indices[GCA_COLS];
  rest.nrows        = lines.count[GCA_ROWS];
  rest.ncols        = lines.count[GCA_COLS];
  rest.ld           = rest.ncols;
  PetscCall(GCAArenaTake(arena, rest.nrows * rest.ncols, &rest.values));
  PetscCall(IntegratePart(source, &rest, lines, arena));
  for (PetscInt i = 0; i < rest.nrows; i++) {
    const PetscScalar *from = rest.values + i * rest.ld;
    PetscScalar       *to   = values + (size_t)(side == GCA_ROWS ? place[i] : i) * request->ld;

    for (PetscInt j = 0; j < rest.ncols; j++) to[side == GCA_ROWS ? j : place[j]] = from[j];
  }
  return PETSC_SUCCESS;
}

/* Consecutive groups of the inner side, and the lines of the outer side that are too close to any of them. */
typedef struct {
  PetscInt       first, end; /* of the inner nodes */
  PetscInt       count;
  unsigned char *close; /* of each line */
} Remainder;

static double CostOfRules(PetscInt inner, PetscInt outer)
{
  return outer == 0 ? 0 : (double)(inner + LINE_OVERHEAD) * (double)(outer + LINE_OVERHEAD);
}

/* Takes in the next group if that is cheaper than integrating it by itself. */
static PetscBool Extend(Remainder *remainder, PetscInt size, PetscInt nlines, const unsigned char close[])
{
  const PetscInt before = remainder->end - remainder->first;
  PetscInt       own    = 0;
  PetscInt       both   = 0;

  for (PetscInt k = 0; k < nlines; k++) {
    own += close[k];
    both += close[k] | remainder->close[k];
  }
  const double apart = CostOfRules(before, remainder->count) + CostOfRules(size, own);

  if (before > 0 && CostOfRules(before + size, both) > apart) return PETSC_FALSE;
  for (PetscInt k = 0; k < nlines; k++) remainder->close[k] |= close[k];
  remainder->count = both;
  remainder->end += size;
  return PETSC_TRUE;
}

/* Integrates the entries of the part that the expansion left. */
static PetscErrorCode IntegrateRest(const GCASource *source, const GCABlockRequest *request, Part part,
                                    const GCAMultipoleRest *rest, GCAArena *arena)
{
  const GCASide  outer     = GCAOtherSide(rest->inner);
  const PetscInt ninner    = part.count[rest->inner];
  const PetscInt nlines    = part.count[outer];
  Remainder      remainder = {0};
  PetscInt      *place;

  PetscCall(GCAArenaTake(arena, nlines, &remainder.close));
  PetscCall(GCAArenaTake(arena, nlines, &place));
  for (const GCAArenaMark mark = GCAArenaGetMark(arena); remainder.end < ninner; GCAArenaRewind(arena, mark)) {
    Part     strip = part;
    PetscInt count = 0;

    remainder.first = remainder.end;
    remainder.count = 0;
    memset(remainder.close, 0, nlines);
    while (remainder.end < ninner) {
      const unsigned char *close = rest->close + remainder.end / rest->width * nlines;

      if (!Extend(&remainder, PetscMin(rest->width, ninner - remainder.end), nlines, close)) break;
    }
    strip.first[rest->inner] += remainder.first;
    strip.count[rest->inner] = remainder.end - remainder.first;
    for (PetscInt k = 0; k < nlines; k++)
      if (remainder.close[k]) place[count++] = k;
    if (count == nlines) PetscCall(IntegratePart(source, request, strip, arena));
    else if (count > 0) PetscCall(IntegrateLines(source, request, strip, outer, count, place, arena));
  }
  return PETSC_SUCCESS;
}

/* Fills what it can from the multipoles, and integrates the rest. */
static PetscErrorCode ExpandPart(const GCASource *source, const GCABlockRequest *request, Part part, GCAArena *arena)
{
  const GCAGalerkin *galerkin  = source->ctx;
  const PetscReal    tolerance = PetscMin(request->tolerance, LOOSEST);
  const PetscReal    rounding =
    request->purpose == GCA_FOR_ANY ? EXPANSION_ROUNDING[GCAFormDerivatives(galerkin->form)] : 0;
  const PetscBool         near   = (PetscBool)(request->purpose == GCA_FOR_NEAR_FIELD);
  const GCAMultipoleBlock block  = {.count = {part.count[GCA_ROWS], part.count[GCA_COLS]},
                                    .node = {PartIndices(request, part, GCA_ROWS), PartIndices(request, part, GCA_COLS)},
                                    .tolerance = tolerance - rounding,
                                    .degree    = near ? NEAR_DEGREE : GCA_MULTIPOLE_DEGREE,
                                    .values    = PartValues(request, part),
                                    .ld        = request->ld};
  GCAExpander            *expand = GCA_SIMD_SELECT(galerkin->integrator->integrand.isa, GCAFillByExpansion);
  GCAMultipoleRest        rest;

  PetscCall(expand(&galerkin->multipoles, &block, arena, &rest));
  if (rest.any) PetscCall(IntegrateRest(source, request, part, &rest, arena));
  return PETSC_SUCCESS;
}

static PetscBool SuitsMultipoles(const GCAGalerkin *galerkin, const GCABlockRequest *request)
{
  if (!galerkin->multipoles.triangles || request->lower) return PETSC_FALSE;
  if (PetscMin(request->nrows, request->ncols) < FEWEST_TO_EXPAND) return PETSC_FALSE;
  /* The hats that are too close for an expansion share their cells with most others, so it would save nothing. */
  if (IsNearFieldOfHats(galerkin, request)) return PETSC_FALSE;
  return GCAFloatsServe(&galerkin->integrator->integrand, request->tolerance, request->purpose);
}

PetscErrorCode GCAGalerkinFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCAArenaMark mark   = GCAArenaGetMark(arena);
  const PetscBool    expand = SuitsMultipoles(source->ctx, request);
  const PetscInt     step   = expand ? MOST_TO_EXPAND : MOST_INDICES;

  for (PetscInt i = 0; i < request->nrows; i += step)
    for (PetscInt j = 0; j < request->ncols; j += step) {
      const Part part = {{i, j}, {PetscMin(step, request->nrows - i), PetscMin(step, request->ncols - j)}};

      PetscCall((expand ? ExpandPart : IntegratePart)(source, request, part, arena));
      GCAArenaRewind(arena, mark);
    }
  return PETSC_SUCCESS;
}
