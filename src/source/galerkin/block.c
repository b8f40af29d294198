/* A block of Galerkin entries: its parts, and the pairs of triangles that the vector code hands back. */
#include "integrate/regular/expansion.h"
#include <float.h>

enum {
  MOST_INDICES     = 1024, /* on a side of a part */
  FEWEST_TO_EXPAND = 4,    /* on the inner side */
  MOST_TO_EXPAND   = 48,   /* there too: the nearest of them sets the degree for all */
  CLOSE_BATCH      = 256
};

void GCABlockAddPair(const GCABlock *block, GCACellPair pair, const PetscScalar integrals[])
{
  const GCASpace *space = block->surface->space;
  const PetscInt *row   = block->patch[GCA_ROWS].shape_slot + space[GCA_ROWS].shapes * pair.cell[GCA_ROWS];
  const PetscInt *col   = block->patch[GCA_COLS].shape_slot + space[GCA_COLS].shapes * pair.cell[GCA_COLS];

  for (int i = 0; i < space[GCA_ROWS].shapes; i++)
    for (int j = 0; j < space[GCA_COLS].shapes; j++) {
      if (space->bs == 1) {
        const ptrdiff_t down = block->offset[GCA_ROWS][row[i]], across = block->offset[GCA_COLS][col[j]];

        if ((down | across) >= 0) block->values[down + across] += *integrals;
        integrals++;
        continue;
      }
      for (int k = 0; k < 9; k++) {
        const ptrdiff_t down   = block->offset[GCA_ROWS][3 * row[i] + k / 3],
                        across = block->offset[GCA_COLS][3 * col[j] + k % 3];

        if ((down | across) >= 0) block->values[down + across] += integrals[GCATensorPlane(k / 3, k % 3)];
      }
      integrals += 6;
    }
}

static PetscInt MeshCell(const GCABlock *block, GCACellPair pair, GCASide side)
{
  return block->patch[side].cell[pair.cell[side]];
}

/* W's integrand is g (curl phi . curl psi + decay^2 n(x) . n(y) phi psi), and a hat's curl is the opposite edge over
   minus twice the area. */
static void IntegrateByParts(const GCASurface *surface, const PetscInt cell[2], const PetscScalar of_g[],
                             PetscScalar of_w[9])
{
  const GCAMesh    *mesh  = surface->mesh;
  const int         count = surface->shapes[0] * surface->shapes[1];
  const PetscScalar decay = GCASurfaceDecay(surface);
  PetscReal         normal[2][3], curl[2][3][3], cosine = 0;
  PetscScalar       whole = 0;

  for (int side = 0; side < 2; side++) {
    const PetscInt *corner = mesh->cell + 3 * cell[side];
    const PetscReal scale  = 0.5 / GCACellNormal(mesh, cell[side], normal[side]);

    for (int k = 0; k < 3; k++)
      for (int d = 0; d < 3; d++)
        curl[side][k][d] = scale * (mesh->vertex[corner[(k + 1) % 3]][d] - mesh->vertex[corner[(k + 2) % 3]][d]);
  }
  for (int d = 0; d < 3; d++) cosine += normal[0][d] * normal[1][d];
  for (int k = 0; k < count; k++) whole += of_g[k];
  for (int k = 0; k < 9; k++) {
    const PetscReal *a = curl[0][k / 3], *b = curl[1][k % 3];

    of_w[k] = (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) * whole + (count == 1 ? 0 : decay * decay * cosine * of_g[k]);
  }
}

/* Adds integrals that are laid out by x and y, where y is the side with the double layer's normal. */
static void AddKernelIntegrals(const GCABlock *block, GCACellPair pair, const PetscScalar integrals[])
{
  const GCASurface *surface = block->surface;
  const int        *shapes  = surface->shapes;
  PetscScalar       entries[9];

  if (surface->op == GCA_BEM_HYPERSINGULAR)
    IntegrateByParts(surface, (const PetscInt[]){MeshCell(block, pair, GCA_ROWS), MeshCell(block, pair, GCA_COLS)},
                     integrals, entries);
  if (surface->op == GCA_BEM_ADJOINT)
    for (int i = 0; i < shapes[GCA_ROWS]; i++)
      for (int j = 0; j < shapes[GCA_COLS]; j++)
        entries[i * shapes[GCA_COLS] + j] = integrals[j * shapes[GCA_ROWS] + i];
  GCABlockAddPair(block, pair,
                  surface->op == GCA_BEM_HYPERSINGULAR || surface->op == GCA_BEM_ADJOINT ? entries : integrals);
}

PetscErrorCode GCABlockAddClosePairs(const GCABlock *block, PetscInt count, const GCACellPair pairs[],
                                     PetscReal tolerance)
{
  const GCASurface *surface = block->surface;
  const GCASide     y = GCASurfaceNormalSide(surface), x = GCAOtherSide(y);
  const int         size = surface->shapes[x] * surface->shapes[y] * GCASingularityComponents(&surface->kernel.g);
  PetscInt          cells[CLOSE_BATCH][2];
  PetscScalar      *integrals;

  PetscCall(GCAArenaTake(block->arena, PetscMin(count, CLOSE_BATCH) * size, &integrals));
  for (PetscInt first = 0; first < count; first += CLOSE_BATCH) {
    const PetscInt batch = PetscMin(CLOSE_BATCH, count - first);

    for (PetscInt k = 0; k < batch; k++) {
      cells[k][0] = MeshCell(block, pairs[first + k], x);
      cells[k][1] = MeshCell(block, pairs[first + k], y);
    }
    PetscCall(GCASingularIntegratePairs(surface->singular, surface->mesh, batch, (const PetscInt(*)[2])cells, tolerance,
                                        integrals));
    for (PetscInt k = 0; k < batch; k++) AddKernelIntegrals(block, pairs[first + k], integrals + k * size);
  }
  return PETSC_SUCCESS;
}

static void RulePointOnCell(const GCAMesh *mesh, PetscInt cell, const GCARulePointDouble *point, PetscReal x[3])
{
  const PetscReal *a = mesh->vertex[mesh->cell[3 * cell]], *b = mesh->vertex[mesh->cell[3 * cell + 1]],
                  *c = mesh->vertex[mesh->cell[3 * cell + 2]];

  for (int d = 0; d < 3; d++)
    x[d] = a[d] + ((point->s + 1.0 / 3) * (b[d] - a[d]) + (point->t + 1.0 / 3) * (c[d] - a[d]));
}

PetscErrorCode GCABlockAddCallbackPair(const GCABlock *block, GCACellPair pair, const GCARung *rung[2])
{
  const GCASurface     *surface = block->surface;
  const GCASingularity *g       = &surface->kernel.g;
  const GCASide         y = GCASurfaceNormalSide(surface), x = GCAOtherSide(y);
  const int nx = rung[x]->npoints, ny = rung[y]->npoints, x_shapes = surface->shapes[x], y_shapes = surface->shapes[y];
  const GCAArenaMark mark = GCAArenaGetMark(block->arena);
  PetscReal(*at_x)[3], (*at_y)[3], normal[3];
  const PetscReal measure = GCAMeshCellMeasure(surface->mesh, MeshCell(block, pair, x)) *
                            GCACellNormal(surface->mesh, MeshCell(block, pair, y), normal);
  PetscScalar integrals[9] = {0}, *values;

  PetscCall(GCAArenaTake(block->arena, nx * ny, &at_x));
  PetscCall(GCAArenaTake(block->arena, nx * ny, &at_y));
  PetscCall(GCAArenaTake(block->arena, nx * ny, &values));
  for (int k = 0; k < nx * ny; k++) {
    RulePointOnCell(surface->mesh, MeshCell(block, pair, x), &rung[x]->pointDouble[k / ny], at_x[k]);
    RulePointOnCell(surface->mesh, MeshCell(block, pair, y), &rung[y]->pointDouble[k % ny], at_y[k]);
  }
  PetscCall(g->whole(g->ctx, nx * ny, (const PetscReal(*)[3])at_x, (const PetscReal(*)[3])at_y,
                     GCASurfaceIsDoubleLayer(surface) ? normal : NULL, values));
  for (int k = 0; k < nx * ny; k++) {
    const double *u = rung[x]->pointDouble[k / ny].weight + x_shapes / 3,
                 *v = rung[y]->pointDouble[k % ny].weight + y_shapes / 3;

    for (int i = 0; i < x_shapes; i++)
      for (int j = 0; j < y_shapes; j++) integrals[i * y_shapes + j] += measure * u[i] * v[j] * values[k];
  }
  AddKernelIntegrals(block, pair, integrals);
  GCAArenaRewind(block->arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode AddMass(const GCABlock *block)
{
  const GCASurface *surface = block->surface;
  const GCASpace   *rows = &surface->space[GCA_ROWS], *cols = &surface->space[GCA_COLS];
  const int         components = GCASingularityComponents(&surface->kernel.g);
  PetscInt         *match;

  PetscCall(GCAPatchMatchCells(&block->patch[GCA_ROWS], &block->patch[GCA_COLS], block->arena, &match));
  for (PetscInt k = 0; k < block->patch[GCA_COLS].ncells; k++) {
    if (match[k] < 0) continue;
    const PetscScalar multiple = surface->mass * GCAMeshCellMeasure(surface->mesh, block->patch[GCA_COLS].cell[k]);
    PetscScalar       integrals[3 * 3 * 6] = {0};

    for (int i = 0; i < rows->shapes; i++)
      for (int j = 0; j < cols->shapes; j++)
        for (PetscInt c = 0; c < rows->bs; c++)
          integrals[(i * cols->shapes + j) * components + c] = multiple * GCAShapeProduct(rows, i, cols, j);
    GCABlockAddPair(block, (GCACellPair){{(int32_t)match[k], (int32_t)k}}, integrals);
  }
  return PETSC_SUCCESS;
}

/* A node that is held at zero has the diagonal entry that its scale turns into 1. */
static void AddHeldDiagonal(const GCASource *source, const GCABlock *block)
{
  const GCAPatch *rows = &block->patch[GCA_ROWS], *cols = &block->patch[GCA_COLS];

  for (PetscInt i = 0; i < rows->nslots; i++) {
    if (!GCASpaceIsHeld(block->surface->space, rows->node[i])) continue;
    for (PetscInt j = 0; j < cols->nslots; j++)
      if (cols->node[j] == rows->node[i])
        block->values[i * block->ld + j] = 1 / PetscSqr(source->side[GCA_ROWS].scale[rows->node[i]]);
  }
}

static PetscErrorCode SetSide(GCABlock *block, GCASide side, PetscInt count, const PetscInt indices[])
{
  const GCASpace *space = &block->surface->space[side];
  const GCAPatch *patch = &block->patch[side];
  const ptrdiff_t step  = side == GCA_ROWS ? block->ld : 1;
  ptrdiff_t      *offset;

  PetscCall(GCAPatchCreate(space, count, indices, block->arena, &block->patch[side]));
  PetscCall(GCAArenaTake(block->arena, (patch->nslots + 1) * space->bs, &offset));
  for (PetscInt k = space->bs == 1 ? count : 0; k < (patch->nslots + 1) * space->bs; k++) offset[k] = -1;
  for (PetscInt i = 0; i < count; i++)
    offset[space->bs == 1 ? i : 3 * patch->index_slot[i] + indices[i] % 3] = i * step;
  block->offset[side] = offset;
  return PETSC_SUCCESS;
}

/* A row's cell ranks by the last of its rows, and a column's by the first of its columns, unless one of those is beyond
   the square. */
static PetscErrorCode SetRanks(GCABlock *block, const PetscInt first[2], const PetscInt count[2], PetscInt square)
{
  for (int side = 0; side < 2; side++) {
    const GCAPatch *patch  = &block->patch[side];
    const int       shapes = block->surface->space[side].shapes;
    const float     sign   = side == GCA_ROWS ? 1 : -1; /* makes both a search for the largest */
    float          *of_slot, *of_cell;

    PetscCall(GCAArenaTake(block->arena, patch->nslots + 1, &of_slot));
    PetscCall(GCAArenaTake(block->arena, patch->ncells, &of_cell));
    for (PetscInt s = 0; s <= patch->nslots; s++) of_slot[s] = -FLT_MAX;
    for (PetscInt i = 0; i < count[side]; i++) {
      const float rank =
        side == GCA_COLS && first[side] + i >= square ? FLT_MAX : sign * (float)(first[side] - first[GCA_ROWS] + i);

      of_slot[patch->index_slot[i]] = PetscMax(of_slot[patch->index_slot[i]], rank);
    }
    for (PetscInt k = 0; k < patch->ncells; k++) {
      float rank = -FLT_MAX;

      for (int s = 0; s < shapes; s++) rank = PetscMax(rank, of_slot[patch->shape_slot[shapes * k + s]]);
      of_cell[k] = sign * rank;
    }
    block->rank[side] = of_cell;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode FillPart(const GCASource *source, const GCABlockRequest *request, const PetscInt first[2],
                               const PetscInt count[2], GCAArena *arena)
{
  const GCASurface *surface = source->ctx;
  GCABlock          block   = {.surface   = surface,
                               .arena     = arena,
                               .tolerance = PetscClipInterval(request->tolerance, 1e-15, 0.1),
                               .values    = request->values + (size_t)first[GCA_ROWS] * request->ld + first[GCA_COLS],
                               .ld        = request->ld};
  PetscBool         done;

  block.allowed = PetscMax(block.tolerance, request->allowed);
  for (PetscInt i = 0; i < count[GCA_ROWS]; i++)
    memset(block.values + (size_t)i * block.ld, 0, sizeof(PetscScalar) * count[GCA_COLS]);
  PetscCall(SetSide(&block, GCA_ROWS, count[GCA_ROWS], request->rows + first[GCA_ROWS]));
  PetscCall(SetSide(&block, GCA_COLS, count[GCA_COLS], request->cols + first[GCA_COLS]));
  if (request->lower && first[GCA_COLS] < request->nrows) PetscCall(SetRanks(&block, first, count, request->nrows));
  done = (PetscBool)(surface->vanishes || !block.patch[GCA_ROWS].ncells || !block.patch[GCA_COLS].ncells);
  if (!done) PetscCall((*GCA_SIMD_SELECT(surface->isa, GCABlockIntegrateSingle))(&block, &done));
  if (!done) PetscCall((*GCA_SIMD_SELECT(surface->isa, GCABlockIntegrateDouble))(&block, &done));
  if (surface->mass != 0.0) PetscCall(AddMass(&block));
  if (surface->space->held) AddHeldDiagonal(source, &block);
  return PETSC_SUCCESS;
}

/* Fills what it can by expansion, and the rest of the outer side's rows or columns by quadrature. */
static PetscErrorCode ExpandPart(const GCASource *source, const GCABlockRequest *request, const PetscInt first[2],
                                 const PetscInt size[2], GCAArena *arena)
{
  const GCASurface *surface = source->ctx;
  const PetscBool   by_rows = (PetscBool)(GCASurfaceNormalSide(surface) == GCA_ROWS);
  GCABlockRequest   part    = *request, rest;
  PetscInt          count, *place, *indices;

  part.nrows = size[GCA_ROWS];
  part.ncols = size[GCA_COLS];
  part.rows += first[GCA_ROWS];
  part.cols += first[GCA_COLS];
  part.values += (size_t)first[GCA_ROWS] * request->ld + first[GCA_COLS];
  PetscCall(GCAArenaTake(arena, by_rows ? part.nrows : part.ncols, &place));
  PetscCall((*GCA_SIMD_SELECT(surface->isa, GCAFillByExpansion))(source, &part, arena, &count, place));
  if (!count) return PETSC_SUCCESS;
  if (count == (by_rows ? part.nrows : part.ncols)) return FillPart(source, request, first, size, arena);

  PetscCall(GCAArenaTake(arena, count, &indices));
  for (PetscInt k = 0; k < count; k++) indices[k] = (by_rows ? part.rows : part.cols)[place[k]];
  rest         = by_rows
                   ? (GCABlockRequest){count, part.ncols, indices, part.cols, .tolerance = part.tolerance, .ld = part.ncols}
                   : (GCABlockRequest){part.nrows, count, part.rows, indices, .tolerance = part.tolerance, .ld = count};
  rest.allowed = part.allowed;
  PetscCall(GCAArenaTake(arena, rest.nrows * rest.ncols, &rest.values));
  PetscCall(FillPart(source, &rest, (const PetscInt[]){0, 0}, (const PetscInt[]){rest.nrows, rest.ncols}, arena));
  for (PetscInt i = 0; i < rest.nrows; i++)
    for (PetscInt j = 0; j < rest.ncols; j++)
      part.values[(size_t)(by_rows ? place[i] : i) * part.ld + (by_rows ? j : place[j])] = rest.values[i * rest.ld + j];
  return PETSC_SUCCESS;
}

PetscErrorCode GCASurfaceFillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCASurface  *surface = source->ctx;
  const GCAArenaMark mark    = GCAArenaGetMark(arena);
  const GCASide      inner   = GCAOtherSide(GCASurfaceNormalSide(surface));
  const PetscInt     all[2]  = {request->nrows, request->ncols};
  const PetscBool    expand  = (PetscBool)(surface->expands && !request->lower && all[inner] >= FEWEST_TO_EXPAND &&
                                       request->tolerance >= GCA_SINGLE_TOLERANCE);
  PetscInt           step[2] = {MOST_INDICES, MOST_INDICES};

  /* Parts of about equal size, in whole registers. */
  if (expand) step[inner] = (PetscCeilInt(all[inner], PetscCeilInt(all[inner], MOST_TO_EXPAND)) + 15) / 16 * 16;
  for (PetscInt i = 0; i < all[GCA_ROWS]; i += step[GCA_ROWS])
    for (PetscInt j = 0; j < all[GCA_COLS]; j += step[GCA_COLS]) {
      const PetscInt first[2] = {i, j}, count[2] = {PetscMin(step[GCA_ROWS], all[GCA_ROWS] - i),
                                                    PetscMin(step[GCA_COLS], all[GCA_COLS] - j)};

      PetscCall((expand ? ExpandPart : FillPart)(source, request, first, count, arena));
      GCAArenaRewind(arena, mark);
    }
  return PETSC_SUCCESS;
}
