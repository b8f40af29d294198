#include "mesh/containers/boxtree.h"

/* Of the range from first to before end. */
static GCABox FindHulls(const GCABoxTree *tree, size_t first, size_t end)
{
  if (first == end) return GCABoxEmpty();
  const size_t middle = first + (end - first) / 2;
  const GCABox below  = FindHulls(tree, first, middle);
  const GCABox above  = FindHulls(tree, middle + 1, end);

  tree->hull[middle] = tree->box[tree->centre[middle].id];
  GCABoxAddBox(&tree->hull[middle], &below);
  GCABoxAddBox(&tree->hull[middle], &above);
  return tree->hull[middle];
}

PetscErrorCode GCABoxTreeCreate(size_t count, const GCABox box[], GCABoxTree *tree)
{
  PetscFunctionBegin;
  *tree = (GCABoxTree){.count = count, .box = box};
  PetscCall(PetscMalloc2(count, &tree->centre, count, &tree->hull));
  for (size_t i = 0; i < count; i++) {
    tree->centre[i] = (GCATreePoint){.id = (int32_t)i};
    for (int d = 0; d < 3; d++) tree->centre[i].point.x[d] = (box[i].lo[d] + box[i].hi[d]) / 2;
  }
  GCAPointTreeBuild(count, tree->centre);
  (void)FindHulls(tree, 0, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABoxTreeDestroy(GCABoxTree *tree)
{
  return PetscFree2(tree->centre, tree->hull);
}

static PetscReal Distance(const GCABox *a, const GCABox *b)
{
  GCAPoint gap;

  for (int d = 0; d < 3; d++) gap.x[d] = PetscMax(PetscMax(a->lo[d] - b->hi[d], b->lo[d] - a->hi[d]), 0);
  return GCAPointNorm(gap);
}

static PetscErrorCode Search(const GCABoxTree *tree, const GCABoxQuery *query, size_t first, size_t end)
{
  const size_t middle = first + (end - first) / 2;

  if (first == end || Distance(&tree->hull[middle], &query->box) > query->reach) return PETSC_SUCCESS;
  const int32_t   number   = tree->centre[middle].id;
  const PetscReal distance = Distance(&tree->box[number], &query->box);

  if (distance <= query->reach) PetscCall(query->visit(query->context, number, distance));
  PetscCall(Search(tree, query, first, middle));
  return Search(tree, query, middle + 1, end);
}

PetscErrorCode GCABoxTreeSearch(const GCABoxTree *tree, const GCABoxQuery *query)
{
  return Search(tree, query, 0, tree->count);
}
