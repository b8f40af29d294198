/* A bound on slivers that lie askew or in a fan, where boxes would all overlap: the convex hull of two rectangles. */
#pragma once
#include "base/box.h"
#include "mesh/geometry.h"

typedef struct {
  /* to which the rectangles are normal; or -1 if the bundle is just a box, which both ends then are */
  int    axis;
  GCABox end[2]; /* the lower and the upper one */
} GCABundle;

static inline GCABundle GCABundleOfBox(const GCABox *box)
{
  return (GCABundle){-1, {*box, *box}};
}

/* Turns a triangle, or a segment with its last corner repeated, so that its longest edge runs from the first corner to
   the second, and forward along the axis that it follows most. Returns that axis. */
int GCAAlignSliver(GCAPoint corner[3]);
/* Holds all points whose coordinates differ by at most `reach` from those of a point of the sliver. */
GCABundle GCABundleOfSliver(const GCAPoint given[3], PetscReal reach);
/* Holds both. If their axes differ, it takes that of the first. */
GCABundle GCABundleJoin(const GCABundle *a, const GCABundle *b);
/* Whether it is much smaller than its box can be. */
PetscBool GCABundleIsThin(const GCABundle *bundle);
/* True only if a plane parts them. */
PetscBool GCABundlesAreApart(const GCABundle *a, const GCABundle *b);
