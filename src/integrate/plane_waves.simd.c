#include "integrate/plane_waves.h"
#include "base/pack.h"

/* The reach is |s| times the distance from the centroid to the farthest corner. The series cancels like exp(reach), so
   a triangle that reaches further is cut in four. */
static const PetscReal LONGEST_REACH = 2;

enum {
  MOST_TERMS = 26 /* at that reach, the next is far below rounding */
};

/* A triangle within the cell. */
typedef struct {
  PetscReal hat[3][3]; /* [corner][shape]: the cell's hats at the piece's corners */
  PetscReal area;
} Piece;

typedef struct {
  PetscReal centroid[3];
  PetscReal arm[3][3]; /* |s| (corner - centroid) */
  int       terms;
  PetscReal coefficient[MOST_TERMS][2]; /* of h_n of the arms' components along d */
} Series;

typedef struct {
  Pack re, im;
} Complex;

static PetscReal Modulus(const PetscReal z[2])
{
  return sqrt(z[0] * z[0] + z[1] * z[1]);
}

/* Sets the centroid and the arms, and returns the reach. */
static PetscReal Locate(const GCAPlaneWaves *waves, const GCAWaveCell *cell, const Piece *piece, Series *series)
{
  const PetscReal modulus      = Modulus(waves->rate);
  PetscReal       corner[3][3] = {{0}};
  PetscReal       longest      = 0;

  for (int k = 0; k < 3; k++)
    for (int shape = 0; shape < 3; shape++)
      for (int d = 0; d < 3; d++) corner[k][d] += piece->hat[k][shape] * cell->corner[shape][d];
  for (int d = 0; d < 3; d++) series->centroid[d] = (corner[0][d] + corner[1][d] + corner[2][d]) / 3;
  for (int k = 0; k < 3; k++) {
    PetscReal *arm = series->arm[k];

    for (int d = 0; d < 3; d++) arm[d] = modulus * (corner[k][d] - series->centroid[d]);
    longest = PetscMax(longest, arm[0] * arm[0] + arm[1] * arm[1] + arm[2] * arm[2]);
  }
  return sqrt(longest);
}

/* Term n is at most reach^n / n! of the first. */
static void Expand(const GCAPlaneWaves *waves, PetscReal area, PetscReal reach, Series *series)
{
  const PetscReal modulus = Modulus(waves->rate);
  const int       offset  = waves->shapes == 1 ? 2 : 3; /* in the factorial */
  PetscReal       bound   = reach;

  series->coefficient[0][0] = area / waves->shapes;
  series->coefficient[0][1] = 0;
  for (series->terms = 1; series->terms < MOST_TERMS && bound > waves->tolerance; series->terms++) {
    const int        n      = series->terms;
    const PetscReal *former = series->coefficient[n - 1];
    const PetscReal  step   = 1 / (modulus * (n + offset));

    series->coefficient[n][0] = step * (former[0] * waves->rate[0] - former[1] * waves->rate[1]);
    series->coefficient[n][1] = step * (former[0] * waves->rate[1] + former[1] * waves->rate[0]);
    bound *= reach / (n + 1);
  }
}

GCA_INLINE Pack Along(const Pack direction[3], const PetscReal v[3])
{
  return direction[0] * v[0] + direction[1] * v[1] + direction[2] * v[2];
}

/* Against 1 into sum[0], or against the piece's own hats. h_n(..., t) is h_n(...) + t h_(n-1)(..., t). */
GCA_INLINE void SumSeries(const Series *series, const Pack direction[3], const int shapes, Complex sum[3])
{
  Pack t[3], h[3], with_hat[3]; /* h[k] has the arguments t_0 to t_k */

#pragma GCC unroll 3
  for (int k = 0; k < 3; k++) {
    t[k] = Along(direction, series->arm[k]);
    h[k] = with_hat[k] = PackSplat(1);
    sum[k]             = (Complex){PackSplat(series->coefficient[0][0]), PackSplat(0)};
  }
  for (int n = 1; n < series->terms; n++) {
    h[0] = t[0] * h[0];
    h[1] = t[1] * h[1] + h[0];
    h[2] = t[2] * h[2] + h[1];
#pragma GCC unroll 3
    for (int k = 0; k < shapes; k++) {
      with_hat[k] = shapes == 1 ? h[2] : t[k] * with_hat[k] + h[2];
      sum[k].re += series->coefficient[n][0] * with_hat[k];
      sum[k].im += series->coefficient[n][1] * with_hat[k];
    }
  }
}

GCA_INLINE Complex WaveAt(const GCAPlaneWaves *waves, const Pack direction[3], const PetscReal y[3])
{
  const Pack height = Along(direction, y);
  Complex    wave   = {PackSplat(1), PackSplat(0)};

  if (waves->rate[1] != 0) PackSinCos(waves->rate[1] * height, &wave.im, &wave.re);
  if (waves->rate[0] == 0) return wave;
  const Pack size = PackExp(waves->rate[0] * height);

  return (Complex){size * wave.re, size * wave.im};
}

GCA_INLINE void AddProduct(Complex a, Complex b, int first, GCAWaveSums *sums)
{
  PetscReal *re = sums->part[0] + first;
  PetscReal *im = sums->part[1] + first;

  PackStore(re, PackLoad(re) + a.re * b.re - a.im * b.im);
  PackStore(im, PackLoad(im) + a.re * b.im + a.im * b.re);
}

/* On the piece, a hat of the cell is a sum of the piece's own. */
GCA_INLINE Complex CombineHats(const Piece *piece, int shape, const Complex own[3])
{
  Complex sum = {{0}, {0}};

#pragma GCC unroll 3
  for (int k = 0; k < 3; k++) {
    sum.re += piece->hat[k][shape] * own[k].re;
    sum.im += piece->hat[k][shape] * own[k].im;
  }
  return sum;
}

GCA_INLINE void AddSeries(const GCAPlaneWaves *waves, const GCAWaveCell *cell, const Piece *piece, const Series *series,
                          const int shapes, GCAWaveSums *const sums[])
{
  for (int first = 0; first < waves->count; first += GCA_LANES) {
    const Pack direction[3] = {PackLoad(waves->direction[0] + first), PackLoad(waves->direction[1] + first),
                               PackLoad(waves->direction[2] + first)};
    Complex    wave         = WaveAt(waves, direction, series->centroid);
    Complex    own[3];

    if (waves->normal_derivative) {
      const Pack cosine = Along(direction, cell->normal);

      wave = (Complex){cosine * wave.re, cosine * wave.im};
    }
    SumSeries(series, direction, shapes, own);
#pragma GCC unroll 3
    for (int shape = 0; shape < shapes; shape++)
      AddProduct(wave, shapes == 1 ? own[0] : CombineHats(piece, shape, own), first, sums[shape]);
  }
}

static void AddPiece(const GCAPlaneWaves *waves, const GCAWaveCell *cell, const Piece *piece, GCAWaveSums *const sums[])
{
  /* Each corner of a quarter lies midway between two corners of the piece, which may be the same. */
  static const int between[4][3][2] = {
    {{0, 0}, {0, 1}, {0, 2}}, {{1, 1}, {1, 2}, {1, 0}}, {{2, 2}, {2, 0}, {2, 1}}, {{0, 1}, {1, 2}, {2, 0}}};
  Series          series;
  const PetscReal reach = Locate(waves, cell, piece, &series);

  if (reach <= LONGEST_REACH) {
    Expand(waves, piece->area, reach, &series);
    if (waves->shapes == 1) AddSeries(waves, cell, piece, &series, 1, sums);
    else AddSeries(waves, cell, piece, &series, 3, sums);
    return;
  }
  for (int q = 0; q < 4; q++) {
    Piece quarter = {.area = piece->area / 4};

    for (int k = 0; k < 3; k++)
      for (int shape = 0; shape < 3; shape++)
        quarter.hat[k][shape] = (piece->hat[between[q][k][0]][shape] + piece->hat[between[q][k][1]][shape]) / 2;
    AddPiece(waves, cell, &quarter, sums);
  }
}

void GCA_SIMD(GCAAddPlaneWaves)(const GCAPlaneWaves *waves, const GCAWaveCell *cell, GCAWaveSums *const sums[])
{
  const Piece whole = {.hat = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .area = cell->area};

  AddPiece(waves, cell, &whole, sums);
}
