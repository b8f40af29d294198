/* The kept moments of basis functions that are made of hats: finding and packing them, and unpacking them into lanes.

   A node's moments are those of its function over its integral, with its radius as the unit of length. Its words are

     0 to 5    the centroid from the mesh's first vertex, as the sums of two floats, in the mesh's unit
     6         the radius, in that unit
     8 to 11   the norms of the degrees from 1 on, as halves of words, rounded up
     12 to 35  the moments of the degrees 1 to 4, as floats
     36 to 63  the higher ones as halves of words, each a share of its degree's norm. Their terms need few digits. */
#pragma once
#include "integrate/multipole/poles.h"

enum {
  WORD_CENTER = 0,
  WORD_LOW    = 3,
  WORD_RADIUS = 6,
  WORD_NORMS  = 8,
  WORD_FLOATS = 12,
  WORD_HALVES = 36,

  FLOAT_DEGREE = 4,
  FIRST_HALF   = (FLOAT_DEGREE + 1) * (FLOAT_DEGREE + 1), /* the first moment that is not a float */
  LARGEST_HALF = 32767
};
_Static_assert(WORD_FLOATS + FIRST_HALF - 1 == WORD_HALVES &&
                 2 * (GCA_MULTIPOLE_WORDS - WORD_HALVES) == MOMENTS - FIRST_HALF,
               "The moments must fill the words");

/* A dipole's norm of degree n is at most n. */
#define NORM_STEP ((Real)(DEGREE + 1) / LARGEST_HALF)

/* Two floats keep a centroid to 4e-15 of its distance from the first vertex. A radius counts as at least this share of
   that distance, so that functions are apart only where the rounding is below a float's in their own distance. */
#define LEAST_KEPT_RADIUS 1e-7

typedef struct {
  Reals word[GCA_MULTIPOLE_WORDS];
} HatWords;

static inline Frame MeshFrame(const GCAMultipoleSide *side)
{
  const GCAMesh *mesh = side->space->mesh;

  return FrameCreate(mesh->vertex[0], GCABoxDiameter(&mesh->box));
}

/* Signed half k of the words from first on. */
GCA_INLINE Reals GetHalf(const HatWords *words, int first, int k)
{
  typedef uint32_t Unsigned __attribute__((vector_size(sizeof(Reals))));
  const Unsigned   word = (Unsigned)words->word[first + k / 2];

  return __builtin_convertvector((RealsMask)(k % 2 ? word : word << 16) >> 16, Reals);
}

static inline void SetHalf(GCAHatMoments *hat, int first, int k, Real value)
{
  hat->word[first + k / 2] |= (uint32_t)(uint16_t)(int16_t)value << (k % 2 ? 16 : 0);
}

static inline void SetFloat(GCAHatMoments *hat, int word, float value)
{
  memcpy(&hat->word[word], &value, sizeof(value));
}

/* A node's support, in the mesh's unit. */
typedef struct {
  GCAPoint  peak;   /* the corner at which its function is 1, from the mesh's first vertex */
  GCAPoint  center; /* from there */
  PetscReal radius; /* of a ball about the centre that holds it */
  PetscReal area;
} Support;

/* The k-th triangle of a support, with the peak as its first corner, from there. */
static inline GCASimplex SupportTriangle(const GCASpace *space, PetscInt node, PetscInt k, PetscReal unit)
{
  int            shape;
  const PetscInt cell     = GCASpaceSupportCell(space, node, k, &shape);
  const GCAPoint peak     = GCAPointAt(GCACellCorner(space->mesh, cell, shape));
  GCASimplex     triangle = {.dim = 3};

  for (int c = 1; c < 3; c++) {
    const GCAPoint corner = GCAPointAt(GCACellCorner(space->mesh, cell, (shape + c) % 3));

    triangle.corner[c] = GCAPointScale(1 / unit, GCAPointMinus(corner, peak));
  }
  return triangle;
}

static Support MeasureSupport(const GCASpace *space, PetscInt node, const Frame *frame)
{
  const PetscInt size    = GCASpaceSupportSize(space, node);
  Support        support = {0};
  GCAPoint       peak;

  GCASpaceLocateNode(space, node, peak.x);
  support.peak = GCAPointScale(1 / frame->unit, GCAPointMinus(peak, GCAPointAt(frame->origin)));
  for (PetscInt k = 0; k < size; k++) {
    const GCASimplex triangle = SupportTriangle(space, node, k, frame->unit);
    const PetscReal  area     = GCASimplexMeasure(&triangle);

    /* A hat has its centroid at a quarter of the sum of its edges. */
    support.center = GCAPointStep(support.center, area / 4, GCAPointStep(triangle.corner[1], 1, triangle.corner[2]));
    support.area += area;
  }
  support.center = GCAPointScale(1 / support.area, support.center);
  for (PetscInt k = 0; k < size; k++) {
    const GCASimplex triangle = SupportTriangle(space, node, k, frame->unit);

    for (int c = 0; c < 3; c++) {
      const GCAPoint offset = GCAPointMinus(triangle.corner[c], support.center);

      support.radius = PetscMax(support.radius, GCAPointDot(offset, offset));
    }
  }
  const PetscReal least = LEAST_KEPT_RADIUS * GCAPointNorm(support.peak);

  support.radius = (float)fmax(sqrt(support.radius), least);
  return support;
}

/* Puts a support's triangle into one lane, with the support's radius as the unit. Returns its share of the function. */
static Real SetLane(const Support *support, const GCASimplex *triangle, int lane, Cells *cells, Reals offset[3])
{
  const GCAPoint  normal = GCASimplexNormal(triangle);
  const PetscReal area   = GCAPointNorm(normal);
  const PetscReal scale  = 1 / support->radius;

  for (int d = 0; d < 3; d++) {
    const PetscReal centroid = (triangle->corner[1].x[d] + triangle->corner[2].x[d]) / 3;

    cells->edge[0][d][lane] = (Real)(scale * triangle->corner[1].x[d]);
    cells->edge[1][d][lane] = (Real)(scale * triangle->corner[2].x[d]);
    cells->normal[d][lane]  = (Real)(normal.x[d] / area);
    offset[d][lane]         = (Real)(scale * (centroid - support->center.x[d]));
  }
  return (Real)(3 * area / support->area);
}

static void PackPlace(const Support *support, GCAHatMoments *hat)
{
  *hat = (GCAHatMoments){0};
  for (int d = 0; d < 3; d++) {
    const PetscReal center = support->peak.x[d] + support->center.x[d];

    SetFloat(hat, WORD_CENTER + d, (float)center);
    SetFloat(hat, WORD_LOW + d, (float)(center - (float)center));
  }
  SetFloat(hat, WORD_RADIUS, (float)support->radius);
}

GCA_INLINE Reals RealsRound(Reals x)
{
  return (x + ROUNDER) - ROUNDER;
}

GCA_INLINE void PackDegree(int n, const Reals moment[], int lanes, GCAHatMoments hats[])
{
  const Reals steps = RealsRound(HarmonicNorm(n, moment) / NORM_STEP + 1);
  const Reals scale = LARGEST_HALF / (steps * NORM_STEP);

  for (int l = 0; l < lanes; l++) SetHalf(&hats[l], WORD_NORMS, n - 1, steps[l]);
  for (int k = n * n; k < (n + 1) * (n + 1); k++) {
    if (n <= FLOAT_DEGREE) {
      for (int l = 0; l < lanes; l++) SetFloat(&hats[l], WORD_FLOATS + k - 1, moment[k][l]);
      continue;
    }
    const Reals share = RealsRound(moment[k] * HarmonicWeight(n, k) * scale);

    for (int l = 0; l < lanes; l++) SetHalf(&hats[l], WORD_HALVES, k - FIRST_HALF, share[l]);
  }
}

/* Of up to a register of nodes from first on. */
static void FindHatMoments(const GCAMultipoles *multipoles, const GCAMultipoleSide *side, PetscInt first, int lanes)
{
  const Frame frame           = MeshFrame(side);
  Reals       moment[MOMENTS] = {{0}};
  PetscInt    most            = 0;
  Support     support[GCA_WIDTH];

  for (int l = 0; l < lanes; l++) {
    support[l] = MeasureSupport(side->space, first + l, &frame);
    most       = PetscMax(most, GCASpaceSupportSize(side->space, first + l));
    PackPlace(&support[l], &side->hats[first + l]);
  }
  for (PetscInt k = 0; k < most; k++) {
    Cells  cells     = {0};
    Reals  offset[3] = {{0}};
    Pieces pieces    = {&cells, offset, .hat = 1};

    for (int l = 0; l < lanes; l++) {
      if (k >= GCASpaceSupportSize(side->space, first + l)) continue;
      const GCASimplex triangle = SupportTriangle(side->space, first + l, k, frame.unit);

      pieces.share[l] = SetLane(&support[l], &triangle, l, &cells, offset);
    }
    AddMoments(&multipoles->triangles->ladder, &pieces, side->dipole, DEGREE, moment);
  }
  for (int n = 1; n <= DEGREE; n++) PackDegree(n, moment, lanes, side->hats + first);
}

/* Transposes at least the words first <= w < end of the count nodes into lanes. The last node fills the rest. */
GCA_INLINE void GatherWords(const GCAHatMoments hats[], PetscInt count, const PetscInt node[], int first, int end,
                            HatWords *words)
{
  for (int w = first / GCA_WIDTH * GCA_WIDTH; w < end; w += GCA_WIDTH) {
    Reals square[GCA_WIDTH];

    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) memcpy(&square[l], hats[node[PetscMin(l, count - 1)]].word + w, sizeof(Reals));
    RealsTranspose(square);
    GCA_UNROLL
    for (int l = 0; l < GCA_WIDTH; l++) words->word[w + l] = square[l];
  }
}

/* Sets all but the moments, in the frame. */
static void PlaceHats(const GCAMultipoleSide *side, PetscInt count, const PetscInt node[], const Frame *frame,
                      Poles *poles)
{
  const Frame  mesh  = MeshFrame(side);
  const double scale = mesh.unit / frame->unit;
  HatWords     words;

  GatherWords(side->hats, count, node, 0, WORD_FLOATS, &words);
  for (int d = 0; d < 3; d++) {
    const double shift = (mesh.origin[d] - frame->origin[d]) / frame->unit;

    for (int l = 0; l < GCA_WIDTH; l += GCA_LANES) {
      const Pack kept   = RealsGetPack(&words.word[WORD_CENTER + d], l) + RealsGetPack(&words.word[WORD_LOW + d], l);
      const Pack center = kept * scale + shift;

      RealsSetPack(&poles->center[d], l, center);
      RealsSetPack(&poles->low[d], l, center - RealsGetPack(&poles->center[d], l));
    }
  }
  poles->radius  = words.word[WORD_RADIUS] * (Real)scale;
  poles->norm[0] = RealsSplat(side->dipole ? 0 : 1);
  GCA_UNROLL
  for (int n = 1; n <= DEGREE; n++) poles->norm[n] = GetHalf(&words, WORD_NORMS, n - 1) * NORM_STEP;
}

/* *scale is the radius to the power of the degree's dimension, and is raised for the next. */
GCA_INLINE void UnpackDegree(int n, const HatWords *words, Reals *scale, Poles *poles)
{
  const Reals of_half = *scale * poles->norm[n] * ((Real)1 / LARGEST_HALF);

  GCA_UNROLL
  for (int k = n * n; k < (n + 1) * (n + 1); k++) {
    if (n <= FLOAT_DEGREE) poles->moment[k] = *scale * words->word[WORD_FLOATS + k - 1];
    else poles->moment[k] = GetHalf(words, WORD_HALVES, k - FIRST_HALF) * of_half * (1 / HarmonicWeight(n, k));
  }
  *scale *= poles->radius;
}

static void UnpackHatMoments(const GCAMultipoleSide *side, PetscInt count, const PetscInt node[], int degree,
                             Poles *poles)
{
  const int moments = (degree + 1) * (degree + 1);
  const int end     = degree <= FLOAT_DEGREE ? WORD_FLOATS + moments - 1 : WORD_HALVES + (moments - FIRST_HALF + 1) / 2;
  Reals     scale   = side->dipole ? RealsSplat(1) : poles->radius;
  HatWords  words;

  GatherWords(side->hats, count, node, WORD_FLOATS, end, &words);
  FOR_DEGREES(1, degree, UnpackDegree, &words, &scale, poles);
}
