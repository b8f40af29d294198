/* A bound on slivers that lie askew or in a fan, where boxes would all overlap: the convex hull of two parallel
   rectangles. */
#pragma once
#include "base/box.h"
#include "mesh/geometry.h"

typedef struct {
  /* to which the rectangles are normal; or -1 if the frustum is just a box, which both ends then are */
  int    axis;
  GCABox end[2]; /* the lower and the upper one */
} GCAFrustum;

static inline GCAFrustum GCAFrustumOfBox(const GCABox *box)
{
  return (GCAFrustum){-1, {*box, *box}};
}

/* Turns a triangle, or a segment with its last corner repeated, so that its longest edge runs from the first corner to
   the second, and forward along the axis that it follows most. Returns that axis. */
int GCAAlignSliver(GCAPoint corner[3]);
/* Holds all points whose coordinates differ by at most `padding` from those of a point of the sliver. */
GCAFrustum GCAFrustumOfSliver(const GCAPoint given[3], PetscReal padding);
/* Holds both. If their axes differ, it takes that of the first. */
GCAFrustum GCAFrustumJoin(const GCAFrustum *a, const GCAFrustum *b);
/* Whether it is much smaller than its box can be. */
PetscBool GCAFrustumIsThin(const GCAFrustum *frustum);
/* True only if a plane parts them. */
PetscBool GCAFrustumsAreApart(const GCAFrustum *a, const GCAFrustum *b);
