/* A block of Galerkin entries: it goes in parts of bounded size, each to the multipoles or to the integrator. */
#include "source/galerkin/block.h"
#include <float.h>

enum {
  MOST_INDICES     = 1024, /* on a side of a part, which keeps its cells in the cache */
  FEWEST_TO_EXPAND = 4,    /* on the inner side; with fewer, most lanes would be idle */
  MOST_TO_EXPAND   = 48    /* there too: the nearest of them sets the degree for all */
};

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

static void AddMassOfCell(const GCAGalerkin *galerkin, const GCAPairBlock *block, GCACellPair pair)
{
  const GCASpace   *rows     = &galerkin->space[GCA_ROWS];
  const GCASpace   *cols     = &galerkin->space[GCA_COLS];
  const GCAFormula *g        = &galerkin->examined.kernel.g;
  const PetscInt   *row_slot = block->patch[GCA_ROWS].shape_slot + rows->shapes * pair.cell[GCA_ROWS];
  const PetscInt   *col_slot = block->patch[GCA_COLS].shape_slot + cols->shapes * pair.cell[GCA_COLS];
  const PetscInt    cell     = GCAPairMeshCell(block, pair, GCA_ROWS);
  const PetscScalar multiple = galerkin->mass * GCAMeshCellMeasure(galerkin->mesh, cell);

  for (int i = 0; i < rows->shapes; i++)
    for (int j = 0; j < cols->shapes; j++) {
      const int   sign                      = GCASpaceSign(rows, cell, i) * GCASpaceSign(cols, cell, j);
      PetscScalar value[GCA_MAX_COMPONENTS] = {0};

      for (int a = 0; a < g->bs; a++) value[g->component[a][a]] = sign * multiple * GCAShapeProduct(rows, i, cols, j);
      GCAPairBlockAddValue(block, g, row_slot[i], col_slot[j], value);
    }
}

static PetscErrorCode AddMass(const GCAGalerkin *galerkin, const GCAPairBlock *block)
{
  PetscInt *match;

  PetscCall(GCAPatchMatchCells(&block->patch[GCA_ROWS], &block->patch[GCA_COLS], block->arena, &match));
  for (int32_t k = 0; k < block->patch[GCA_COLS].ncells; k++)
    if (match[k] >= 0) AddMassOfCell(galerkin, block, (GCACellPair){{(int32_t)match[k], k}});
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

static PetscErrorCode IntegratePart(const GCASource *source, const GCABlockRequest *request, Part part, GCAArena *arena)
{
  const GCAGalerkin *galerkin  = source->ctx;
  const PetscBool    in_square = (PetscBool)(request->lower && part.first[GCA_COLS] < request->nrows);
  GCAPairBlock       block     = {.arena = arena, .values = PartValues(request, part)};

  block.tolerance = PetscClipInterval(request->tolerance, TIGHTEST, LOOSEST);
  block.allowed   = PetscMax(block.tolerance, request->allowed);
  for (PetscInt i = 0; i < part.count[GCA_ROWS]; i++)
    memset(block.values + (size_t)i * request->ld, 0, sizeof(PetscScalar) * part.count[GCA_COLS]);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(SetSide(&galerkin->space[side], request, part, side, &block));
    if (in_square) PetscCall(SetPositions(&galerkin->space[side], request, part, side, &block));
  }
  if (!source->local) PetscCall(AddIntegrals(galerkin, &block));
  if (galerkin->mass != 0.0) PetscCall(AddMass(galerkin, &block));
  if (galerkin->space[GCA_ROWS].held) AddHeldDiagonal(source, &block);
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

/* Fills what it can from the multipoles, and integrates the rest of the outer side's rows or columns. */
static PetscErrorCode ExpandPart(const GCASource *source, const GCABlockRequest *request, Part part, GCAArena *arena)
{
  const GCAGalerkin      *galerkin  = source->ctx;
  const GCAIntegrand     *integrand = &galerkin->integrator->integrand;
  const GCASide           outer     = integrand->y_side;
  const GCAMultipoleBlock block     = {.count = {part.count[GCA_ROWS], part.count[GCA_COLS]},
                                       .node = {PartIndices(request, part, GCA_ROWS), PartIndices(request, part, GCA_COLS)},
                                       .tolerance = request->tolerance,
                                       .values    = PartValues(request, part),
                                       .ld        = request->ld};
  PetscInt                nrest, *rest;

  PetscCall(GCAArenaTake(arena, part.count[outer], &rest));
  PetscCall((*GCA_SIMD_SELECT(integrand->isa, GCAFillByExpansion))(&galerkin->multipoles, &block, arena, &nrest, rest));
  if (nrest == 0) return PETSC_SUCCESS;
  if (nrest == part.count[outer]) return IntegratePart(source, request, part, arena);
  return IntegrateLines(source, request, part, outer, nrest, rest, arena);
}

/* The size of about equal parts, in whole registers. */
static PetscInt EvenStep(PetscInt count, PetscInt most)
{
  const PetscInt even = PetscCeilInt(count, PetscCeilInt(count, most));

  return GCA_MAX_FLOAT_LANES * PetscCeilInt(even, GCA_MAX_FLOAT_LANES);
}

PetscErrorCode GCAGalerkinFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCAGalerkin *galerkin = source->ctx;
  const GCAArenaMark mark     = GCAArenaGetMark(arena);
  const GCASide      inner    = GCAOtherSide(galerkin->integrator->integrand.y_side);
  const PetscInt     all[2]   = {request->nrows, request->ncols};
  const PetscBool    suits  = (PetscBool)(all[inner] >= FEWEST_TO_EXPAND && request->tolerance >= GCA_SINGLE_TOLERANCE);
  const PetscBool    expand = (PetscBool)(galerkin->multipoles.triangles && !request->lower && suits);
  PetscInt           step[2] = {MOST_INDICES, MOST_INDICES};

  if (expand) step[inner] = EvenStep(all[inner], MOST_TO_EXPAND);
  for (PetscInt i = 0; i < all[GCA_ROWS]; i += step[GCA_ROWS])
    for (PetscInt j = 0; j < all[GCA_COLS]; j += step[GCA_COLS]) {
      const PetscInt nrows = PetscMin(step[GCA_ROWS], all[GCA_ROWS] - i);
      const PetscInt ncols = PetscMin(step[GCA_COLS], all[GCA_COLS] - j);

      PetscCall((expand ? ExpandPart : IntegratePart)(source, request, (Part){{i, j}, {nrows, ncols}}, arena));
      GCAArenaRewind(arena, mark);
    }
  return PETSC_SUCCESS;
}
