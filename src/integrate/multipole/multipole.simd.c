/* With x = c + u and y = c' + v, the mean of 1 / |x - y| pairs the harmonics I(c - c') with the convolution of the
   moments of -u and of v. The functions of one side, the inner one, lie in the lanes, and meet those of the other one
   by one. */
#define GCA_SINGLE
#include "integrate/lanes/sort.h"
#include "integrate/multipole/degree.h"
#include "integrate/multipole/hats.h"

enum {
  INNER,
  OUTER,
  FRAME_SAMPLES = 4 /* nodes of a side, from whose boxes a unit of length is taken */
};

/* Distances are first taken from centres that are rounded to floats. A radius counts as at least this share of its
   centre's coordinates, so that the rounding cannot hide that two functions are close. */
#define LEAST_RADIUS 1e-5F

/* The functions of one side of a block. */
typedef struct {
  const GCAMultipoleSide *side;
  PetscInt                count, npacks;
  const PetscInt         *node;
  Poles                  *poles;
  Cells                  *cells;  /* where each function is one cell */
  PetscReal              *weight; /* of each function: its entries over their means */
} Functions;

void GCA_SIMD(GCAFindHatMoments)(const GCAMultipoles *multipoles, GCASide side, PetscInt first, PetscInt end)
{
  for (; first < end; first += GCA_WIDTH)
    FindHatMoments(multipoles, &multipoles->side[side], first, (int)PetscMin(GCA_WIDTH, end - first));
}

static inline int LanesOfPack(const Functions *functions, PetscInt pack)
{
  return (int)PetscMin(GCA_WIDTH, functions->count - pack * GCA_WIDTH);
}

static void PlacePack(const Functions *functions, PetscInt pack, const Frame *frame)
{
  const PetscInt *node  = functions->node + pack * GCA_WIDTH;
  const int       lanes = LanesOfPack(functions, pack);
  Poles          *poles = &functions->poles[pack];

  if (functions->cells) {
    for (int first = 0; first < GCA_WIDTH; first += GCA_LANES)
      CellsSetFromMesh(&functions->cells[pack], first, functions->side->space->mesh, node, lanes, frame);
    PlaceCells(&functions->cells[pack], functions->side->dipole, poles);
  } else {
    PlaceHats(functions->side, lanes, node, frame, poles);
  }
}

/* Sets all but the moments. */
static PetscErrorCode FunctionsCreate(const GCAMultipoles *multipoles, const GCAMultipoleBlock *block, GCASide side,
                                      const Frame *frame, PetscReal factor, GCAArena *arena, Functions *functions)
{
  const GCAMultipoleSide *from   = &multipoles->side[side];
  const PetscInt          count  = block->count[side];
  const PetscInt          npacks = PetscCeilInt(count, GCA_WIDTH);

  *functions = (Functions){from, count, npacks, .node = block->node[side]};
  PetscCall(GCAArenaTake(arena, npacks, &functions->poles));
  if (!from->hats) PetscCall(GCAArenaTake(arena, npacks, &functions->cells));
  PetscCall(GCAArenaTake(arena, npacks * GCA_WIDTH, &functions->weight));
  for (PetscInt p = 0; p < npacks; p++) PlacePack(functions, p, frame);
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt node = functions->node[k];

    functions->weight[k] = GCASpaceIsHeld(from->space, node) ? 0 : factor * from->integral[node];
  }
  for (PetscInt k = count; k < npacks * GCA_WIDTH; k++) functions->weight[k] = 0;
  return PETSC_SUCCESS;
}

static void FindMoments(const GCAMultipoles *multipoles, const Functions *functions, PetscInt pack, int degree)
{
  const GCAMultipoleSide *side  = functions->side;
  Poles                  *poles = &functions->poles[pack];

  if (functions->cells)
    FindCellMoments(&multipoles->triangles->ladder, &functions->cells[pack], side->dipole, degree, poles);
  else UnpackHatMoments(side, LanesOfPack(functions, pack), functions->node + pack * GCA_WIDTH, degree, poles);
}

/* From the moments of u to those of -u. */
static void Reflect(int degree, Poles *poles)
{
  for (int n = 1; n <= degree; n += 2)
    for (int k = n * n; k < (n + 1) * (n + 1); k++) poles->moment[k] = -poles->moment[k];
}

/* One outer function against a register of inner ones. */
typedef struct {
  const Reals *inner, *outer; /* moments */
  int          lane;          /* of the outer function */
  PetscBool    dipole[2];
  Reals        image[3], square; /* of the offset in the unit sphere, and its squared length */
} Meeting;

/* Without a dipole the moments of degree 1 are 0. */
GCA_INLINE void AddInnerDegree(int j, int n, const Meeting *meeting, Reals moment[])
{
  if ((j == 1 && !meeting->dipole[INNER]) || (j == n - 1 && !meeting->dipole[OUTER])) return;
  AddConvolution(j, n, meeting->inner, meeting->outer, meeting->lane, PETSC_TRUE, moment);
}

/* Without a dipole the moment of degree 0 is 1, and the convolution starts with the other side's own moments. */
GCA_INLINE void AddDegree(int n, const Meeting *meeting, Reals h[], Reals *sum)
{
  const Real inner_mass = meeting->dipole[INNER] ? 0 : 1;
  const Real outer_mass = meeting->dipole[OUTER] ? 0 : 1;
  Reals      moment[2 * DEGREE + 1];

  GCA_RELOAD();
  NextHarmonics(n, PETSC_FALSE, meeting->image, meeting->square, h);
  if (n == 1 && meeting->dipole[INNER] == meeting->dipole[OUTER]) return;
  GCA_RELOAD();
  GCA_UNROLL
  for (int k = 0; k <= 2 * n; k++) {
    const Real of_outer = ((const Real *)&meeting->outer[n * n + k])[meeting->lane];

    moment[k] = inner_mass * RealsSplat(of_outer) + outer_mass * meeting->inner[n * n + k];
  }
  FOR_DEGREES(1, n - 1, AddInnerDegree, n, meeting, moment);
  GCA_RELOAD();
  Reals part[2] = {moment[2] * h[n * n + 2], moment[1] * h[n * n + 1]};

  GCA_UNROLL
  for (int k = 3; k <= 2 * n; k++) part[k % 2] += moment[k] * h[n * n + k];
  *sum += moment[0] * h[n * n] + 2 * (part[0] + part[1]);
}

/* Sets the means of the listed outer functions with the inner ones. */
static void SumExpansions(const InnerPoles *inner, const Poles outer[], PetscInt count, const int32_t list[],
                          const RealBits degrees[], Reals means[])
{
  const Poles *own     = inner->poles;
  Meeting      meeting = {.inner = own->moment, .dipole = {inner->dipole[INNER], inner->dipole[OUTER]}};
  const Real   first   = inner->dipole[INNER] || inner->dipole[OUTER] ? 0 : 1;

  for (PetscInt k = 0; k < count; k++) {
    const Poles *pack = &outer[(uint32_t)list[k] / GCA_WIDTH];
    const int    lane = (int)((uint32_t)list[k] % GCA_WIDTH);
    const int    last = degrees[list[k]];
    Reals        sum  = RealsSplat(first);
    Reals        offset[3], h[MOMENTS];

    GCA_UNROLL
    for (int d = 0; d < 3; d++) {
      const Reals high = own->center[d] - ((const Real *)&pack->center[d])[lane];

      offset[d] = high + (own->low[d] - ((const Real *)&pack->low[d])[lane]);
    }
    meeting.outer  = pack->moment;
    meeting.lane   = lane;
    meeting.square = 1 / RealsDot(offset, offset);
    GCA_UNROLL
    for (int d = 0; d < 3; d++) meeting.image[d] = offset[d] * meeting.square;
    h[0] = RealsSplat(1); /* so that the harmonics lack the factor 1 / distance */
    FOR_DEGREES(1, last, AddDegree, &meeting, h, &sum);
    means[list[k]] = sum * RealsSqrt(meeting.square);
  }
}

/* Stores factor * weight[l] * x[l] for l < count. */
GCA_INLINE void StoreWeighted(Reals x, PetscInt count, PetscReal factor, const PetscReal weight[], PetscScalar values[])
{
  GCA_UNROLL
  for (int l = 0; l < GCA_WIDTH; l += GCA_LANES)
    if (l < count)
      StoreParts(values + l, factor * PackLoad(weight + l) * RealsGetPack(&x, l), (Pack){0},
                 PetscMin(GCA_LANES, count - l));
}

/* An entry is its mean times the weights of its row and column. */
static void StoreMeans(const GCAMultipoleBlock *block, const Functions functions[2], GCASide inner, PetscInt pack,
                       const Reals means[])
{
  const PetscReal *of_row = functions[GCA_ROWS].weight;
  const PetscReal *of_col = functions[GCA_COLS].weight;
  const PetscInt   ncols  = block->count[GCA_COLS];
  const PetscInt   first  = pack * GCA_WIDTH;

  if (inner == GCA_COLS) {
    for (PetscInt i = 0; i < block->count[GCA_ROWS]; i++)
      StoreWeighted(means[i], ncols - first, of_row[i], of_col + first, block->values + (size_t)i * block->ld + first);
    return;
  }
  for (PetscInt j = 0; j < ncols; j += GCA_WIDTH) {
    Reals square[GCA_WIDTH];

    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) square[l] = means[j + l];
    RealsTranspose(square);
    for (PetscInt i = first; i < first + LanesOfPack(&functions[GCA_ROWS], pack); i++)
      StoreWeighted(square[i - first], ncols - j, of_row[i], of_col + j, block->values + (size_t)i * block->ld + j);
  }
}

/* Around the side that is less spread out, as far as a few of its nodes tell. */
static Frame ChooseFrame(const GCAMultipoles *multipoles, const GCAMultipoleBlock *block)
{
  GCABox box[2] = {GCABoxEmpty(), GCABoxEmpty()};

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    for (int k = 0; k < FRAME_SAMPLES; k++) {
      const PetscInt node = block->node[side][k * (block->count[side] - 1) / (FRAME_SAMPLES - 1)];

      GCABoxAddBox(&box[side], &multipoles->side[side].box[node]);
    }
  const GCABox *smaller = &box[GCABoxDiameter(&box[GCA_COLS]) < GCABoxDiameter(&box[GCA_ROWS])];

  return FrameCreate(smaller->lo, GCABoxDiameter(smaller));
}

/* The side that leaves fewer lanes idle. */
static GCASide ChooseInner(const PetscInt count[2])
{
  const PetscInt of_rows = PetscCeilInt(count[GCA_ROWS], GCA_WIDTH) * count[GCA_COLS];
  const PetscInt of_cols = PetscCeilInt(count[GCA_COLS], GCA_WIDTH) * count[GCA_ROWS];

  return of_rows < of_cols ? GCA_ROWS : GCA_COLS;
}

static InnerPoles DescribeInner(const GCAMultipoleBlock *block, const Functions *inner, const Functions *outer,
                                PetscInt pack)
{
  const Poles *poles  = &inner->poles[pack];
  const Reals  far    = RealsAbs(poles->center[0]) + RealsAbs(poles->center[1]) + RealsAbs(poles->center[2]);
  InnerPoles   result = {.poles   = poles,
                         .lanes   = LanesOfPack(inner, pack),
                         .largest = FindLargest(poles, (PetscBool)(inner->cells != NULL)),
                         .dipole  = {inner->side->dipole, outer->side->dipole},
                         .degree  = block->degree};
  /* The envelope of a second derivative is 2 / distance^3. */
  const PetscReal envelope = result.dipole[INNER] && result.dipole[OUTER] ? 2 : 1;

  result.tolerance      = (Real)(envelope * block->tolerance);
  result.largest.radius = PetscMax(result.largest.radius, LEAST_RADIUS * RealsLargest(far));
  return result;
}

/* The highest degree among these, or 0 if all are too close. */
static int HighestDegree(const RealsMask degrees[], PetscInt count, PetscInt stride)
{
  Reals highest = {0};

  for (PetscInt k = 0; k < count; k++) {
    const RealsMask degree = degrees[k * stride];

    highest = RealsMax(highest, __builtin_convertvector(degree & (degree != TOO_CLOSE), Reals));
  }
  return (int)RealsLargest(highest);
}

PetscErrorCode GCA_SIMD(GCAFillByExpansion)(const GCAMultipoles *multipoles, const GCAMultipoleBlock *block,
                                            GCAArena *arena, GCAMultipoleRest *rest)
{
  const GCASide    in      = ChooseInner(block->count);
  const Frame      frame   = ChooseFrame(multipoles, block);
  const int        dipoles = (multipoles->side[GCA_ROWS].dipole ? 1 : 0) + (multipoles->side[GCA_COLS].dipole ? 1 : 0);
  const PetscReal  factor  = multipoles->factor / PetscPowRealInt(frame.unit, 1 + dipoles);
  Functions        functions[2];
  const Functions *inner = &functions[in];
  const Functions *outer = &functions[GCAOtherSide(in)];
  InnerPoles      *described;
  RealsMask       *degrees; /* by inner and outer register */
  int32_t         *order;
  Reals           *means;

  PetscCall(FunctionsCreate(multipoles, block, GCA_ROWS, &frame, factor, arena, &functions[GCA_ROWS]));
  PetscCall(FunctionsCreate(multipoles, block, GCA_COLS, &frame, 1, arena, &functions[GCA_COLS]));
  *rest = (GCAMultipoleRest){.inner = in, .width = GCA_WIDTH};
  PetscCall(GCAArenaTake(arena, inner->npacks * outer->count, &rest->close));
  PetscCall(GCAArenaTake(arena, inner->npacks, &described));
  PetscCall(GCAArenaTake(arena, inner->npacks * outer->npacks, &degrees));
  PetscCall(GCAArenaTake(arena, outer->count, &order));
  PetscCall(GCAArenaTake(arena, outer->npacks * GCA_WIDTH, &means));
  memset(rest->close, 0, (size_t)inner->npacks * outer->count);
  memset(means, 0, sizeof(Reals) * outer->npacks * GCA_WIDTH);

  for (PetscInt p = 0; p < inner->npacks; p++) {
    described[p] = DescribeInner(block, inner, outer, p);
    for (PetscInt o = 0; o < outer->npacks; o++)
      degrees[p * outer->npacks + o] = ChooseDegrees(&described[p], &outer->poles[o]);
  }
  for (PetscInt o = 0; o < outer->npacks; o++) {
    const int highest = HighestDegree(degrees + o, inner->npacks, outer->npacks);

    if (highest > 0) FindMoments(multipoles, outer, o, highest);
  }
  for (PetscInt p = 0; p < inner->npacks; p++) {
    const RealBits *degree = (const RealBits *)(degrees + p * outer->npacks);
    int32_t         start[TOO_CLOSE + 2];

    SortByKey(outer->count, degree, TOO_CLOSE + 1, start, order);
    const PetscInt napart = start[TOO_CLOSE];

    for (PetscInt k = napart; k < outer->count; k++) rest->close[p * outer->count + order[k]] = 1;
    if (napart < outer->count) rest->any = PETSC_TRUE;
    if (napart == 0) continue;
    FindMoments(multipoles, inner, p, degree[order[napart - 1]]);
    Reflect(degree[order[napart - 1]], &inner->poles[p]);
    SumExpansions(&described[p], outer->poles, napart, order, degree, means);
    StoreMeans(block, functions, in, p, means);
  }
  return PETSC_SUCCESS;
}
