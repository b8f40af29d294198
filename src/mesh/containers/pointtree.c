#include "mesh/containers/pointtree.h"

/* Hoare's selection, with scattered pivots because meshes are full of patterns. */
static void SelectMedian(size_t count, GCATreePoint points[], int axis)
{
  const ptrdiff_t middle = (ptrdiff_t)count / 2;
  uint64_t        random = count;

  for (ptrdiff_t low = 0, high = (ptrdiff_t)count - 1; low < high;) {
    ptrdiff_t i = low;
    ptrdiff_t j = high;

    random = random * 6364136223846793005U + 1; /* a linear congruential generator, whose high bits are good */
    const ptrdiff_t chosen = low + (ptrdiff_t)(random >> 33) % (high - low + 1);
    const PetscReal pivot  = points[chosen].point.x[axis];

    while (i <= j) {
      while (points[i].point.x[axis] < pivot) i++;
      while (points[j].point.x[axis] > pivot) j--;
      if (i <= j) {
        const GCATreePoint swap = points[i];

        points[i++] = points[j];
        points[j--] = swap;
      }
    }
    if (j < middle) low = i;
    if (middle < i) high = j;
  }
}

void GCAPointTreeBuild(size_t count, GCATreePoint points[])
{
  GCABox box  = GCABoxEmpty();
  int    axis = 0;

  if (!count) return;
  for (size_t i = 0; i < count; i++) GCABoxAddPoint(&box, points[i].point.x);
  for (int d = 1; d < 3; d++)
    if (box.hi[d] - box.lo[d] > box.hi[axis] - box.lo[axis]) axis = d;
  SelectMedian(count, points, axis);
  points[count / 2].axis = axis;
  GCAPointTreeBuild(count / 2, points);
  GCAPointTreeBuild(count - count / 2 - 1, points + count / 2 + 1);
}

static PetscBool Holds(const GCABox *box, const PetscReal x[3])
{
  for (int d = 0; d < 3; d++)
    if (x[d] < box->lo[d] || x[d] > box->hi[d]) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool GCAPointTreeVisit(size_t count, const GCATreePoint points[], const GCABox *box, GCAPointVisitor *visit,
                            void *context)
{
  while (count) {
    const GCATreePoint *middle = &points[count / 2];
    const PetscReal     split  = middle->point.x[middle->axis];

    if (Holds(box, middle->point.x) && !visit(middle, context)) return PETSC_FALSE;
    if (box->lo[middle->axis] <= split && !GCAPointTreeVisit(count / 2, points, box, visit, context))
      return PETSC_FALSE;
    if (box->hi[middle->axis] < split) break;
    points = middle + 1;
    count -= count / 2 + 1;
  }
  return PETSC_TRUE;
}
