#define GCA_SINGLE
#include "compress/net.h"
#include "base/reals.h"
#include <float.h>

GCA_INLINE float Largest(Reals x)
{
  return (float)PackLargest(PackMax(RealsGetPack(&x, 0), RealsGetPack(&x, GCA_LANES)));
}

static void FindImages(const GCANet *net, PetscInt npacks)
{
  for (PetscInt i = net->count; i < npacks * GCA_WIDTH; i++)
    for (int d = 0; d < 3; d++) net->at[d][i] = net->at[d][0];
  for (PetscInt p = 0; p < npacks; p++) {
    Reals at[3], gap[3];

    GCA_UNROLL
    for (int d = 0; d < 3; d++) {
      at[d]  = ((const Reals *)net->at[d])[p];
      gap[d] = RealsMax(RealsAbs(at[d]) - net->half[d], (Reals){0});
    }
    const Reals nearness = 1 / (net->depth + RealsSqrt(RealsDot(gap, gap)));
    const Reals factor   = (nearness + net->waves) / RealsSqrt(RealsDot(at, at));

    GCA_UNROLL
    for (int d = 0; d < 3; d++) ((Reals *)net->image[d])[p] = factor * at[d];
    ((Reals *)net->nearness)[p]    = nearness;
    ((Reals *)net->squares)[p]     = RealsSplat(FLT_MAX);
    ((RealsMask *)net->nearest)[p] = (RealsMask){0};
  }
}

/* Takes a newly chosen piece into account. Returns the piece that is now the farthest. */
static PetscInt Cover(const GCANet *net, PetscInt npacks, PetscInt piece, int32_t position)
{
  const Reals *x = (const Reals *)net->image[0], *y = (const Reals *)net->image[1], *z = (const Reals *)net->image[2];
  const float  at[3]   = {net->image[0][piece], net->image[1][piece], net->image[2][piece]};
  Reals       *squares = (Reals *)net->squares;
  RealsMask   *nearest = (RealsMask *)net->nearest;
  Reals        largest = RealsSplat(-1);
  RealsMask    pack    = {0};

  for (int32_t p = 0; p < npacks; p++) {
    const Reals     d[3]   = {x[p] - at[0], y[p] - at[1], z[p] - at[2]};
    const Reals     square = RealsDot(d, d);
    const RealsMask nearer = square < squares[p];
    const Reals     least  = RealsMin(square, squares[p]);
    const RealsMask larger = least > largest;

    squares[p] = least;
    nearest[p] = (nearer & position) | (~nearer & nearest[p]);
    largest    = RealsMax(least, largest);
    pack       = (larger & p) | (~larger & pack);
  }
  /* The first of the farthest, whatever the vectors' width. Floats hold these numbers exactly. */
  const Reals index = __builtin_convertvector(pack * GCA_WIDTH + RealsLanes(), Reals);

  return (PetscInt)-Largest(RealsSelect(largest == Largest(largest), -index, RealsSplat(-FLT_MAX)));
}

PetscReal GCA_SIMD(GCAChooseNet)(const GCANet *net, PetscInt count, PetscInt chosen[])
{
  const PetscInt npacks = (net->count + GCA_WIDTH - 1) / GCA_WIDTH;
  PetscInt       next   = 0;

  FindImages(net, npacks);
  for (PetscInt k = 0; k < count; k++) {
    chosen[k] = next;
    next      = Cover(net, npacks, next, (int32_t)k);
  }
  return PetscSqrtReal((PetscReal)net->squares[next]);
}
