#include "form/contraction.h"
#include "base/scalars.h"

/* Cells on a side of a tile, for one moment a pair and for several: its moments then take about half a megabyte. Both
   are multiples of the widest vector. */
enum {
  WIDE_TILE   = 256,
  NARROW_TILE = 64
};

/* Some consecutive cells of a patch. */
typedef struct {
  PetscInt first, count;
} CellRange;

/* The state for one range of columns. A line is a vector over those cells, of `width` scalars. */
typedef struct {
  const GCAContraction *contraction;
  const GCAPairBlock   *block;
  int                   hats[2]; /* moments of a cell, by side */
  CellRange             cols;
  PetscInt              width;
  GCALocalValues       *row_values[GCA_MAX_TERMS]; /* of each of the block's row cells */
  PetscScalar          *moments;                   /* lines by row cell, row hat and column hat */
  PetscScalar          *half[GCA_MAX_TERMS];       /* lines by row slot, component and column corner */
  PetscScalar          *scratch;                   /* one line */
} Tile;

/* The corners at which a local operator's values are set: first <= corner < end. */
typedef struct {
  int first, end;
} Corners;

static inline int CountCorners(const Tile *tile, const GCALocalOperator *local, GCASide side)
{
  return local->degree == 0 ? 1 : tile->hats[side];
}

static inline Corners CornersOf(const Tile *tile, const GCALocalOperator *local, GCASide side, int shape)
{
  return local->diagonal ? (Corners){shape, shape + 1} : (Corners){0, CountCorners(tile, local, side)};
}

/* The scalars of a row slot in a term's half-contracted moments. */
static inline size_t HalfSize(const Tile *tile, const GCAFormTerm *term)
{
  const GCALocalOperator *local = &term->local[GCA_COLS];

  return (size_t)local->components * CountCorners(tile, local, GCA_COLS) * tile->width;
}

/* y += alpha x, where n is a multiple of the vector's length. */
static inline void AddMultiple(size_t n, double alpha, const PetscScalar *x, PetscScalar *y)
{
  for (size_t j = 0; j < n; j += GCA_PACK_SCALARS) ScalarsStore(y + j, ScalarsLoad(y + j) + alpha * ScalarsLoad(x + j));
}

static void Evaluate(const GCASpace *space, const GCALocalOperator *local, PetscInt cell, GCALocalValues values)
{
  memset(values, 0, sizeof(GCALocalValues));
  local->evaluate(space->mesh, cell, values);
  for (int s = 0; s < space->shapes && space->sign; s++)
    for (int c = 0; c < local->components; c++)
      for (int k = 0; k < GCA_MAX_SHAPES; k++) values[s][c][k] *= GCASpaceSign(space, cell, s);
}

/* Every hat of every cell gets a slot of its own, with the cells' stride and the hats'. */
static PetscErrorCode SetSide(const Tile *tile, GCASide side, CellRange range, ptrdiff_t cell_step, ptrdiff_t hat_step,
                              GCAPairBlock *pairs)
{
  const int      hats     = tile->hats[side];
  const PetscInt nslots   = hats * range.count;
  const float   *position = tile->block->position[side];
  PetscInt      *slot;
  ptrdiff_t     *offset;

  PetscCall(GCAArenaTake(pairs->arena, nslots, &slot));
  PetscCall(GCAArenaTake(pairs->arena, nslots + 1, &offset));
  for (PetscInt k = 0; k < range.count; k++)
    for (int hat = 0; hat < hats; hat++) {
      slot[hats * k + hat]   = hats * k + hat;
      offset[hats * k + hat] = k * cell_step + hat * hat_step;
    }
  offset[nslots]     = -1;
  pairs->patch[side] = (GCAPatch){
    .nslots = nslots, .ncells = range.count, .cell = tile->block->patch[side].cell + range.first, .shape_slot = slot};
  pairs->offset[side]   = offset;
  pairs->position[side] = position ? position + range.first : NULL;
  return PETSC_SUCCESS;
}

static PetscErrorCode FindMoments(const Tile *tile, const GCAIntegrator *integrator, CellRange rows)
{
  const ptrdiff_t    row_length = (ptrdiff_t)tile->hats[GCA_COLS] * tile->width;
  const ptrdiff_t    cell_size  = tile->hats[GCA_ROWS] * row_length;
  const GCAArenaMark mark       = GCAArenaGetMark(tile->block->arena);
  GCAPairBlock       pairs      = *tile->block;

  pairs.values = tile->moments;
  memset(tile->moments, 0, sizeof(PetscScalar) * rows.count * cell_size);
  PetscCall(SetSide(tile, GCA_ROWS, rows, cell_size, row_length, &pairs));
  PetscCall(SetSide(tile, GCA_COLS, tile->cols, 1, tile->width, &pairs));
  PetscCall(integrator->add_pairs(integrator, &pairs));
  GCAArenaRewind(pairs.arena, mark);
  return PETSC_SUCCESS;
}

/* The function 1 is the sum of the hats, so a term of degree 0 on both sides needs only the sum of a cell's lines. */
static const PetscScalar *SumLines(const Tile *tile, const PetscScalar lines[])
{
  const int count = tile->hats[GCA_ROWS] * tile->hats[GCA_COLS];

  if (count == 1) return lines;
  memcpy(tile->scratch, lines, sizeof(PetscScalar) * tile->width);
  for (int k = 1; k < count; k++) AddMultiple(tile->width, 1, lines + (size_t)k * tile->width, tile->scratch);
  return tile->scratch;
}

/* Adds one row cell's lines, times its values, to the slots of its shape functions. */
static void ContractRow(const Tile *tile, int t, PetscInt cell, const PetscScalar lines[])
{
  const GCAFormTerm      *term   = &tile->contraction->term[t];
  const GCALocalOperator *local  = &term->local[GCA_ROWS];
  const GCAPatch         *patch  = &tile->block->patch[GCA_ROWS];
  const int               shapes = tile->contraction->space[GCA_ROWS]->shapes;
  const size_t            length = HalfSize(tile, term) / local->components;

  if (local->degree == 0) lines = SumLines(tile, lines);
  for (int s = 0; s < shapes; s++) {
    const PetscInt slot    = patch->shape_slot[shapes * cell + s];
    const Corners  corners = CornersOf(tile, local, GCA_ROWS, s);
    PetscScalar   *half    = tile->half[t] + slot * HalfSize(tile, term);

    if (slot == patch->nslots) continue;
    for (int c = 0; c < local->components; c++)
      for (int k = corners.first; k < corners.end; k++)
        AddMultiple(length, tile->row_values[t][cell][s][c][k], lines + k * length, half + c * length);
  }
}

/* The values of the column cells as lines, by shape function, component and corner. Each stands in all parts of its
   scalar, so that a product of vectors scales a complex number by it. */
static PetscErrorCode ListColumnValues(const Tile *tile, const GCAFormTerm *term, PetscScalar *lines[])
{
  const GCALocalOperator *local    = &term->local[GCA_COLS];
  const GCASpace         *space    = tile->contraction->space[GCA_COLS];
  const PetscInt         *cell     = tile->block->patch[GCA_COLS].cell + tile->cols.first;
  const int               ncorners = CountCorners(tile, local, GCA_COLS);
  const size_t            size     = space->shapes * HalfSize(tile, term);

  PetscCall(GCAArenaTake(tile->block->arena, size, lines));
  memset(*lines, 0, sizeof(PetscScalar) * size);
  for (PetscInt j = 0; j < tile->cols.count; j++) {
    PetscScalar   *to = *lines + j;
    GCALocalValues values;

    Evaluate(space, local, cell[j], values);
    for (int s = 0; s < space->shapes; s++)
      for (int c = 0; c < local->components; c++)
        for (int k = 0; k < ncorners; k++, to += tile->width) *to = ScalarFromParts(values[s][c][k], values[s][c][k]);
  }
  return PETSC_SUCCESS;
}

/* Sets the scratch line to the entries of one row slot with one shape function of each column cell. */
static void ContractShape(const Tile *tile, const GCAFormTerm *term, int shape, const PetscScalar half[],
                          const PetscScalar values[])
{
  const GCALocalOperator *local    = &term->local[GCA_COLS];
  const Corners           corners  = CornersOf(tile, local, GCA_COLS, shape);
  const int               ncorners = CountCorners(tile, local, GCA_COLS);

  for (PetscInt j = 0; j < tile->width; j += GCA_PACK_SCALARS) {
    Pack sum = {0};

    for (int c = 0; c < local->components; c++)
      for (int k = corners.first; k < corners.end; k++) {
        const size_t at = (size_t)(c * ncorners + k) * tile->width + j;

        sum += ScalarsLoad(half + at) * ScalarsLoad(values + at);
      }
    ScalarsStore(tile->scratch + j, ScalarsAxpy(term->factor, sum, (Pack){0}));
  }
}

static PetscErrorCode ContractColumns(const Tile *tile, int t)
{
  const GCAFormTerm  *term   = &tile->contraction->term[t];
  const GCAPairBlock *block  = tile->block;
  const int           shapes = tile->contraction->space[GCA_COLS]->shapes;
  const PetscInt     *slot   = block->patch[GCA_COLS].shape_slot + shapes * tile->cols.first;
  PetscScalar        *values;
  PetscInt           *wanted;
  ptrdiff_t          *offset;

  PetscCall(ListColumnValues(tile, term, &values));
  PetscCall(GCAArenaTake(block->arena, tile->cols.count, &wanted));
  PetscCall(GCAArenaTake(block->arena, tile->cols.count, &offset));
  for (int s = 0; s < shapes; s++) {
    PetscInt count = 0;

    for (PetscInt j = 0; j < tile->cols.count; j++) {
      wanted[count] = j;
      offset[count] = block->offset[GCA_COLS][slot[shapes * j + s]];
      count += offset[count] >= 0;
    }
    for (PetscInt i = 0; i < block->patch[GCA_ROWS].nslots && count > 0; i++) {
      PetscScalar *row = block->values + block->offset[GCA_ROWS][i];

      ContractShape(tile, term, s, tile->half[t] + i * HalfSize(tile, term), values + s * HalfSize(tile, term));
      for (PetscInt k = 0; k < count; k++) row[offset[k]] += tile->scratch[wanted[k]];
    }
  }
  return PETSC_SUCCESS;
}

/* The range that starts at first, if count cells are cut into ranges of about equal size, in whole vectors. */
static CellRange RangeAt(PetscInt first, PetscInt count, PetscInt most)
{
  const PetscInt even = PetscCeilInt(count, PetscCeilInt(count, most));
  const PetscInt size = GCA_MAX_FLOAT_LANES * PetscCeilInt(even, GCA_MAX_FLOAT_LANES);

  return (CellRange){first, PetscMin(size, count - first)};
}

/* All rows against the tile's columns. */
static PetscErrorCode AddColumns(Tile *tile, const GCAIntegrator *integrator, PetscInt most)
{
  const GCAContraction *contraction = tile->contraction;
  const GCAPatch       *patch       = &tile->block->patch[GCA_ROWS];
  GCAArena             *arena       = tile->block->arena;
  const size_t          cell_size   = (size_t)tile->hats[GCA_ROWS] * tile->hats[GCA_COLS] * tile->width;
  CellRange             rows        = RangeAt(0, patch->ncells, most);

  PetscCall(GCAArenaTake(arena, rows.count * cell_size, &tile->moments));
  PetscCall(GCAArenaTake(arena, tile->width, &tile->scratch));
  for (int t = 0; t < contraction->nterms; t++) {
    const size_t size = patch->nslots * HalfSize(tile, &contraction->term[t]);

    PetscCall(GCAArenaTake(arena, size, &tile->half[t]));
    memset(tile->half[t], 0, sizeof(PetscScalar) * size);
  }
  for (; rows.count > 0; rows = RangeAt(rows.first + rows.count, patch->ncells, most)) {
    PetscCall(FindMoments(tile, integrator, rows));
    for (PetscInt k = 0; k < rows.count; k++)
      for (int t = 0; t < contraction->nterms; t++) ContractRow(tile, t, rows.first + k, tile->moments + k * cell_size);
  }
  for (int t = 0; t < contraction->nterms; t++) PetscCall(ContractColumns(tile, t));
  return PETSC_SUCCESS;
}

PetscErrorCode GCA_SIMD(GCAContract)(const GCAContraction *contraction, const GCAIntegrator *integrator,
                                     const GCAPairBlock *block)
{
  const int      *hats  = integrator->integrand.shapes;
  const GCAPatch *rows  = &block->patch[GCA_ROWS];
  const PetscInt  ncols = block->patch[GCA_COLS].ncells;
  const PetscInt  most  = hats[GCA_ROWS] * hats[GCA_COLS] == 1 ? WIDE_TILE : NARROW_TILE;
  Tile            tile  = {.contraction = contraction, .block = block, .hats = {hats[GCA_ROWS], hats[GCA_COLS]}};

  for (int t = 0; t < contraction->nterms; t++) {
    const GCALocalOperator *local = &contraction->term[t].local[GCA_ROWS];

    PetscCall(GCAArenaTake(block->arena, rows->ncells, &tile.row_values[t]));
    for (PetscInt k = 0; k < rows->ncells; k++)
      Evaluate(contraction->space[GCA_ROWS], local, rows->cell[k], tile.row_values[t][k]);
  }
  for (PetscInt first = 0; first < ncols; first += tile.cols.count) {
    const GCAArenaMark mark = GCAArenaGetMark(block->arena);

    tile.cols  = RangeAt(first, ncols, most);
    tile.width = GCA_MAX_LANES * PetscCeilInt(tile.cols.count, GCA_MAX_LANES);
    PetscCall(AddColumns(&tile, integrator, most));
    GCAArenaRewind(block->arena, mark);
  }
  return PETSC_SUCCESS;
}
