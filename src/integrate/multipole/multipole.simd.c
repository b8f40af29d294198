/* With x = c + u and y = c' + v, the mean of 1 / |x - y| pairs I(c - c') with the convolution of the means of R(-u) and
   of R(v). For a dipole the latter is the mean of n . grad R(v), which is R_1(n) convolved with R(v). */
#define GCA_SINGLE
#include "integrate/multipole/multipole.h"
#include "integrate/lanes/cells.h"
#include "integrate/multipole/harmonics.h"
#include "integrate/lanes/sort.h"

enum {
  DEGREE  = GCA_EXPANSION_DEGREE,
  MOMENTS = GCA_EXPANSION_MOMENTS,
  NEAR    = DEGREE + 1 /* in place of a degree */
};

static const PetscReal ROUNDING = 2e-7; /* of the tolerance, left for the floats */

/* Supports, one to a lane, about their centroids. The spread is the square of the 8-norm of the distance from the
   centroid. */
typedef struct {
  Reals center[3], low[3], radius, spread;
  Reals moment[MOMENTS];
} Poles;

typedef struct {
  PetscInt        count, npacks;
  const PetscInt *node;
  Poles          *packs;
  CellList        cells; /* where each is one cell */
} Supports;

GCA_INLINE void AddHarmonics(int n, const Reals x[3], Reals square, Real weight, Reals h[], Reals sum[])
{
  NextHarmonics(n, PETSC_TRUE, x, square, h);
  GCA_UNROLL
  for (int k = n * n; k < (n + 1) * (n + 1); k++) sum[k] += weight * h[k];
}

GCA_INLINE void AddDipoles(int n, const Reals of_normal[], const Reals mean[], Reals moment[])
{
  AddConvolution(1, n, of_normal, mean, 0, PETSC_FALSE, moment + n * n);
}

/* Adds share times the moments of triangles whose centroids are at offset, for the function 1 (shape = 0) or the first
   corner's hat (1). Returns share times the mean of |v|^8. */
static Reals AddMoments(const GCALadder *ladder, const Cells *cells, const Reals offset[3], Reals share, int shape,
                        PetscBool dipole, int degree, Reals moment[])
{
  const int      last = dipole ? degree - 1 : degree;
  const GCARung *rung = ladder->rung;
  Reals          mean[MOMENTS], h[MOMENTS], eighth = {0};

  while (rung->order[shape] <= last) rung++;
  for (int k = 0; k < (last + 1) * (last + 1); k++) mean[k] = (Reals){0};
  h[0] = RealsSplat(1);
  for (const GCARulePointSingle *point = rung->pointSingle; point < rung->pointSingle + rung->npoints; point++) {
    Reals v[3], square;

    GCA_UNROLL
    for (int d = 0; d < 3; d++) v[d] = offset[d] + point->s * cells->edge[0][d] + point->t * cells->edge[1][d];
    square = RealsDot(v, v);
    mean[0] += point->weight[shape];
    eighth += point->weight[shape] * PetscSqr(square * square);
    FOR_DEGREES(1, last, AddHarmonics, v, square, point->weight[shape], h, mean);
  }
  if (dipole) {
    const Reals of_normal[4] = {
      {0}, share * cells->normal[2], share * cells->normal[0] / 2, share * cells->normal[1] / 2};

    FOR_DEGREES(1, degree, AddDipoles, of_normal, mean, moment);
  } else
    for (int k = 0; k < (last + 1) * (last + 1); k++) moment[k] += share * mean[k];
  return share * eighth;
}

/* The k-th triangle around a vertex, as its two edges from there in the unit of length. Returns its area. */
static PetscReal EdgesFromVertex(const GCASpace *space, PetscInt node, PetscInt k, PetscReal unit, PetscReal edge[2][3],
                                 PetscReal normal[3])
{
  const GCAMesh *mesh = space->mesh;
  int            shape;
  const PetscInt cell = GCASpaceSupportCell(space, node, k, &shape);

  for (int e = 0; e < 2; e++)
    for (int d = 0; d < 3; d++)
      edge[e][d] =
        (mesh->vertex[mesh->cell[3 * cell + (shape + 1 + e) % 3]][d] - GCACellCorner(mesh, cell, shape)[d]) / unit;
  return GCACellNormal(mesh, cell, normal);
}

/* Sets all but the spread and the moments, and returns the support's area. */
static PetscReal PlaceHat(const GCAMultipoles *multipoles, const GCASpace *space, PetscInt node, GCAHatMoments *hat)
{
  const PetscInt size = GCASpaceSupportSize(space, node);
  PetscReal      edge[2][3], normal[3], center[3] = {0}, area = 0, square = 0;

  for (PetscInt k = 0; k < size; k++) {
    const PetscReal part = EdgesFromVertex(space, node, k, multipoles->triangles->base.diameter, edge, normal);

    area += part;
    for (int d = 0; d < 3; d++) center[d] += part * (edge[0][d] + edge[1][d]) / 4;
    for (int e = 0; e < 2; e++)
      square = PetscMax(square, PetscSqr(edge[e][0]) + PetscSqr(edge[e][1]) + PetscSqr(edge[e][2]));
  }
  hat->unit = (float)sqrt(square);
  for (int d = 0; d < 3; d++) hat->center[d] = (float)(center[d] / (area * hat->unit));
  hat->radius = 1 + sqrtf(PetscSqr(hat->center[0]) + PetscSqr(hat->center[1]) + PetscSqr(hat->center[2]));
  return area;
}

void GCA_SIMD(GCAFindHatMoments)(const GCAMultipoles *multipoles)
{
  const GCAIntegrand *integrand = &multipoles->triangles->base.integrand;
  const GCASpace     *space     = multipoles->space[integrand->y_side];
  GCAHatMoments      *hats      = multipoles->hats;

  for (PetscInt first = 0; first < space->nodes; first += GCA_WIDTH) {
    const int lanes = (int)PetscMin(GCA_WIDTH, space->nodes - first);
    PetscReal area[GCA_WIDTH];
    PetscInt  most            = 0;
    Reals     moment[MOMENTS] = {{0}}, eighth = {0};

    for (int l = 0; l < lanes; l++) {
      area[l] = PlaceHat(multipoles, space, first + l, &hats[first + l]);
      most    = PetscMax(most, GCASpaceSupportSize(space, first + l));
    }
    for (PetscInt k = 0; k < most; k++) {
      Cells cells     = {0};
      Reals offset[3] = {{0}}, share = {0};

      for (int l = 0; l < lanes; l++) {
        PetscReal edge[2][3], normal[3];

        if (k >= GCASpaceSupportSize(space, first + l)) continue;
        share[l] = (Real)(3 *
                          EdgesFromVertex(space, first + l, k,
                                          hats[first + l].unit * multipoles->triangles->base.diameter, edge, normal) /
                          area[l]);
        for (int d = 0; d < 3; d++) {
          cells.edge[0][d][l] = (Real)edge[0][d];
          cells.edge[1][d][l] = (Real)edge[1][d];
          cells.normal[d][l]  = (Real)normal[d];
          offset[d][l]        = (Real)((edge[0][d] + edge[1][d]) / 3 - hats[first + l].center[d]);
        }
      }
      eighth += AddMoments(&multipoles->triangles->ladder, &cells, offset, share, 1, integrand->normal_derivative,
                           DEGREE, moment);
    }
    for (int l = 0; l < lanes; l++) {
      hats[first + l].spread = sqrtf(sqrtf(eighth[l]));
      for (int k = 0; k < MOMENTS; k++) hats[first + l].moment[k] = moment[k][l];
    }
  }
}

/* All but the moments. */
static PetscErrorCode SupportsCreate(const GCAMultipoles *multipoles, GCASide side, PetscInt count,
                                     const PetscInt node[], const Frame *frame, GCAArena *arena, Supports *supports)
{
  *supports = (Supports){.count = count, .npacks = (count + GCA_WIDTH - 1) / GCA_WIDTH, .node = node};
  PetscCall(GCAArenaTake(arena, supports->npacks, &supports->packs));
  if (multipoles->space[side]->shapes == 1) {
    PetscCall(CellListCreate(multipoles->triangles->base.mesh, count, node, frame, arena, &supports->cells));
    for (PetscInt p = 0; p < supports->npacks; p++) {
      Poles *pack = &supports->packs[p];

      memcpy(pack->center, supports->cells.packs[p].center, sizeof(pack->center));
      memcpy(pack->low, supports->cells.packs[p].low, sizeof(pack->low));
      pack->radius = supports->cells.radius[p];
      pack->spread = 0.42F * pack->radius * pack->radius; /* that of the equilateral triangle, the largest */
    }
    return PETSC_SUCCESS;
  }
  for (PetscInt k = 0; k < supports->npacks * GCA_WIDTH; k++) {
    const PetscInt       vertex = node[PetscMin(k, count - 1)];
    const GCAHatMoments *hat    = &multipoles->hats[vertex];
    const PetscReal      scale = 1 / frame->unit, unit = hat->unit * multipoles->triangles->base.diameter * scale;
    Poles               *pack = &supports->packs[k / GCA_WIDTH];
    const int            l    = (int)(k % GCA_WIDTH);
    PetscReal            peak[3];

    GCASpaceLocateNode(multipoles->space[side], vertex, peak);
    for (int d = 0; d < 3; d++) {
      const PetscReal center = (peak[d] - frame->origin[d]) * scale + unit * hat->center[d];

      ((Real *)&pack->center[d])[l] = (Real)center;
      ((Real *)&pack->low[d])[l]    = (Real)(center - (Real)center);
    }
    ((Real *)&pack->radius)[l] = (Real)(unit * hat->radius);
    ((Real *)&pack->spread)[l] = (Real)(unit * unit * hat->spread);
  }
  return PETSC_SUCCESS;
}

static void FindCellMoments(const GCAMultipoles *multipoles, const Supports *supports, PetscInt pack, PetscBool dipole,
                            int degree)
{
  Reals *moment = supports->packs[pack].moment;

  for (int k = 0; k < (degree + 1) * (degree + 1); k++) moment[k] = (Reals){0};
  (void)AddMoments(&multipoles->triangles->ladder, &supports->cells.packs[pack], (const Reals[3]){{0}}, RealsSplat(1),
                   0, dipole, degree, moment);
}

GCA_INLINE void ScaleDegree(int n, Real unit, Real *scale, const float from[], Real to[])
{
  GCA_UNROLL
  for (int k = n * n; k < (n + 1) * (n + 1); k++) to[k * GCA_WIDTH] = *scale * from[k];
  *scale *= unit;
}

/* Of the supports that are not near, each up to its degree. */
static void FindOuterMoments(const GCAMultipoles *multipoles, const Supports *outer, const Frame *frame,
                             const RealBits degree[])
{
  const PetscBool dipole = multipoles->triangles->base.integrand.normal_derivative;

  for (PetscInt p = 0; p < outer->npacks; p++) {
    int highest = 0;

    for (PetscInt k = p * GCA_WIDTH; k < PetscMin((p + 1) * GCA_WIDTH, outer->count); k++) {
      if (degree[k] == NEAR) continue;
      highest = PetscMax(highest, degree[k]);
      if (!multipoles->hats) continue;
      const GCAHatMoments *hat   = &multipoles->hats[outer->node[k]];
      const Real           unit  = (Real)(hat->unit * multipoles->triangles->base.diameter / frame->unit);
      Real                 scale = dipole ? 1 : unit;

      FOR_DEGREES(1, degree[k], ScaleDegree, unit, &scale, hat->moment, (Real *)outer->packs[p].moment + k % GCA_WIDTH);
    }
    if (highest && !multipoles->hats) FindCellMoments(multipoles, outer, p, dipole, highest);
  }
}

/* The degree that each outer support needs against all inner ones. The first term left out, of order k in the supports'
   sizes, is at most 0.4 (the two spreads / distance^2)^(k / 2) of the envelope, and k + 1 times that for a dipole. */
static RealsMask ChooseDegrees(const Supports *inner, const Poles *outer, PetscBool dipole, Real tolerance)
{
  Reals     spread = {0}, ratio = {0}, closeness = {0}, term;
  RealsMask degree = (RealsMask){0} + 1, near;

  for (PetscInt p = 0; p < inner->npacks; p++)
    for (int l = 0; l < PetscMin(GCA_WIDTH, inner->count - p * GCA_WIDTH); l++) {
      const Poles *pack    = &inner->packs[p];
      const Reals  d[3]    = {outer->center[0] - pack->center[0][l], outer->center[1] - pack->center[1][l],
                              outer->center[2] - pack->center[2][l]};
      const Reals  inverse = RealsRoughRsqrt(RealsDot(d, d));

      spread    = RealsMax(spread, (outer->spread + pack->spread[l]) * inverse * inverse);
      ratio     = RealsMax(ratio, (outer->radius + pack->radius[l]) * inverse);
      closeness = RealsMax(closeness, inverse);
    }
  /* The limits on the distance keep its powers within the range of a float. */
  near   = ~((ratio < 0.6F) & (closeness < 1e3F) & (closeness > 1e-4F));
  spread = RealsSqrt(RealsZeroWhere(near, spread));
  term   = (dipole ? spread : spread * spread) * 0.4F / (1 - RealsZeroWhere(near, ratio));
  for (int n = 1; n <= DEGREE; n++, term *= spread) degree -= near | (term * (Real)(dipole ? n + 1 : 1) > tolerance);
  return degree;
}

/* The inner moments start 1, 0. The outer ones do too, unless they are a dipole's, which start with 0. */
GCA_INLINE void AddInnerDegree(int j, int n, const Poles *inner, const Poles *outer, int lane, Reals moment[])
{
  AddConvolution(j, n, inner->moment, outer->moment, lane, PETSC_TRUE, moment);
}

GCA_INLINE void AddDegree(int n, PetscBool dipole, const Poles *inner, const Poles *outer, int lane,
                          const Reals image[3], Reals square, Reals h[], Reals *sum)
{
  Reals moment[2 * DEGREE + 1], part[2] = {{0}};

  GCA_RELOAD();
  NextHarmonics(n, PETSC_FALSE, image, square, h);
  if (n == 1 && !dipole) return;
  GCA_RELOAD();
  GCA_UNROLL
  for (int k = 0; k <= 2 * n; k++) {
    moment[k] = RealsSplat(((const Real *)&outer->moment[n * n + k])[lane]);
    if (!dipole) moment[k] += inner->moment[n * n + k];
  }
  FOR_DEGREES(2, dipole ? n - 1 : n - 2, AddInnerDegree, n, inner, outer, lane, moment);
  GCA_RELOAD();
  part[0] = moment[1] * h[n * n + 1];
  part[1] = moment[2] * h[n * n + 2];
  GCA_UNROLL
  for (int k = 3; k <= 2 * n; k++) part[k % 2] += moment[k] * h[n * n + k];
  *sum += moment[0] * h[n * n] + 2 * (part[0] + part[1]);
}

GCA_INLINE void SumExpansions(PetscBool dipole, const Poles *inner, const Poles outer[], PetscInt count,
                              const int32_t list[], const RealBits degrees[], Reals means[])
{
  for (PetscInt k = 0; k < count; k++) {
    const Poles *pack = &outer[(uint32_t)list[k] / GCA_WIDTH];
    const int    lane = (int)((uint32_t)list[k] % GCA_WIDTH), degree = degrees[list[k]];
    Reals        image[3], h[MOMENTS], square, sum = RealsSplat(dipole ? 0 : 1);

    GCA_UNROLL
    for (int d = 0; d < 3; d++)
      image[d] = (inner->center[d] - ((const Real *)&pack->center[d])[lane]) +
                 (inner->low[d] - ((const Real *)&pack->low[d])[lane]);
    square = 1 / RealsDot(image, image);
    GCA_UNROLL
    for (int d = 0; d < 3; d++) image[d] *= square;
    h[0] = RealsSplat(1); /* so that the harmonics lack the factor 1 / distance */
    FOR_DEGREES(1, degree, AddDegree, dipole, inner, pack, lane, image, square, h, &sum);
    means[list[k]] = sum * RealsSqrt(square);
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
static void StoreMeans(const GCAMultipoleBlock *request, GCASide inner, PetscInt pack, const Reals means[],
                       PetscReal *const weight[2])
{
  const PetscInt first = pack * GCA_WIDTH;

  if (inner == GCA_COLS)
    for (PetscInt i = 0; i < request->count[GCA_ROWS]; i++)
      StoreWeighted(means[i], request->count[GCA_COLS] - first, weight[GCA_ROWS][i], weight[GCA_COLS] + first,
                    request->values + (size_t)i * request->ld + first);
  else
    for (PetscInt j = 0; j < request->count[GCA_COLS]; j += GCA_WIDTH) {
      Reals square[GCA_WIDTH];

      GCA_UNROLL
      for (int l = 0; l < GCA_WIDTH; l++) square[l] = means[j + l];
      RealsTranspose(square);
      for (PetscInt i = first; i < PetscMin(first + GCA_WIDTH, request->count[GCA_ROWS]); i++)
        StoreWeighted(square[i - first], request->count[GCA_COLS] - j, weight[GCA_ROWS][i], weight[GCA_COLS] + j,
                      request->values + (size_t)i * request->ld + j);
    }
}

static PetscErrorCode ListWeights(const PetscReal integral[], const Supports *supports, PetscReal factor,
                                  GCAArena *arena, PetscReal *weight[])
{
  PetscCall(GCAArenaTake(arena, supports->npacks * GCA_WIDTH, weight));
  for (PetscInt k = 0; k < supports->npacks * GCA_WIDTH; k++)
    (*weight)[k] = k < supports->count ? factor * integral[supports->node[k]] : 0;
  return PETSC_SUCCESS;
}

/* Its unit is the size of the inner cells together. */
static Frame FrameAround(const GCABox support[], PetscInt count, const PetscInt node[])
{
  GCABox box = GCABoxEmpty();

  for (PetscInt k = 0; k < count; k++) GCABoxAddBox(&box, &support[node[k]]);
  return FrameCreate(box.lo, GCABoxDiameter(&box));
}

PetscErrorCode GCA_SIMD(GCAFillByExpansion)(const GCAMultipoles *multipoles, const GCAMultipoleBlock *request,
                                            GCAArena *arena, PetscInt *nrest, PetscInt rest[])
{
  const GCAIntegrand    *integrand = &multipoles->triangles->base.integrand;
  const PetscBool        dipole    = integrand->normal_derivative;
  const GCASide          out       = integrand->y_side;
  const GCASide          in        = GCAOtherSide(out);
  const PetscInt        *count     = request->count;
  const PetscInt *const *node      = request->node;
  const Frame            frame     = FrameAround(multipoles->box[in], count[in], node[in]);
  Supports               inner, outer;
  RealsMask             *degree_packs;
  const RealBits        *degree;
  int32_t                start[NEAR + 2], *order;
  Reals                 *means;
  PetscReal             *weight[2];

  PetscCall(SupportsCreate(multipoles, in, count[in], node[in], &frame, arena, &inner));
  PetscCall(SupportsCreate(multipoles, out, count[out], node[out], &frame, arena, &outer));
  PetscCall(GCAArenaTake(arena, outer.npacks, &degree_packs));
  PetscCall(GCAArenaTake(arena, outer.count, &order));
  for (PetscInt p = 0; p < outer.npacks; p++)
    degree_packs[p] = ChooseDegrees(&inner, &outer.packs[p], dipole, (Real)(request->tolerance - ROUNDING));
  degree = (const RealBits *)degree_packs;
  SortByKey(outer.count, degree, NEAR + 1, start, order);
  *nrest = outer.count - start[NEAR];
  for (PetscInt k = 0; k < *nrest; k++) rest[k] = order[start[NEAR] + k];
  if (!start[NEAR]) return PETSC_SUCCESS;

  FindOuterMoments(multipoles, &outer, &frame, degree);
  PetscCall(ListWeights(multipoles->integral[in], &inner,
                        integrand->kernel.g.pole / (dipole ? frame.unit * frame.unit : frame.unit), arena,
                        &weight[in]));
  PetscCall(ListWeights(multipoles->integral[out], &outer, 1, arena, &weight[out]));
  PetscCall(GCAArenaTake(arena, outer.npacks * GCA_WIDTH, &means));
  memset(means, 0, sizeof(Reals) * outer.npacks * GCA_WIDTH);
  for (PetscInt p = 0; p < inner.npacks; p++) {
    for (int k = 0; k < 6; k++) inner.cells.packs[p].edge[k / 3][k % 3] *= -1; /* for the moments of -u */
    FindCellMoments(multipoles, &inner, p, PETSC_FALSE, degree[order[start[NEAR] - 1]]);
    if (dipole) SumExpansions(PETSC_TRUE, &inner.packs[p], outer.packs, start[NEAR], order, degree, means);
    else SumExpansions(PETSC_FALSE, &inner.packs[p], outer.packs, start[NEAR], order, degree, means);
    StoreMeans(request, in, p, means, weight);
  }
  return PETSC_SUCCESS;
}
