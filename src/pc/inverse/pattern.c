#include "pc/inverse/pattern.h"

enum {
  COARSEST       = 256, /* the most unknowns on the coarsest level, which is factored densely */
  SAMPLED_LEVELS = 2    /* samples from farther away are too sparse to shield a row */
};

/* Each level beyond those that a pattern samples makes its missing tail so many times as large. Found by experiment. */
static const PetscReal TAIL_GROWTH = 3.5;

/* The pattern on one level. The rows of a coarse level are few, and their neighbours small and far apart, so they get
   more of them. */
typedef struct {
  PetscInt  run;                 /* nodes to a group: more share a local system, but make it larger */
  PetscReal neighbours, samples; /* as multiples of the finest level's neighbours */
} Shape;

static Shape ShapeOf(PetscInt level)
{
  static const Shape shapes[] = {
    {.run = 24, .neighbours = 1, .samples = 0.375},
    {.run = 32, .neighbours = 2, .samples = 0.75},
    {.run = 64, .neighbours = 5.5, .samples = 1.5}, /* and all coarser levels */
  };

  return shapes[PetscMin(level, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(shapes) - 1)];
}

PetscErrorCode GCAPatternCreate(PetscInt nodes, const GCABox box[], PetscInt bs, PetscInt neighbours,
                                GCAPattern *pattern)
{
  PetscInt l = 0;

  PetscFunctionBegin;
  *pattern = (GCAPattern){.neighbours = neighbours};
  PetscCall(GCALevelCreateFinest(nodes, box, ShapeOf(0).run, &pattern->level[0]));
  for (; pattern->level[l].count > COARSEST / bs; l++) {
    PetscCall(GCALevelCreateCoarser(&pattern->level[l], ShapeOf(l + 1).run, &pattern->level[l + 1]));
    pattern->first_group[l + 1] =
      pattern->first_group[l] + PetscCeilInt(pattern->level[l].count, pattern->level[l].run);
  }
  pattern->first_group[l + 1] = pattern->first_group[l] + 1;
  pattern->nlevels            = l + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddNeighbours(const GCALevel *level, const GCANeighbourQuery *query, GCALevelNeighbour found[],
                          char taken[], GCAGroup *group)
{
  const PetscInt count = GCALevelFindNeighbours(level, query, found);

  for (PetscInt n = 0; n < count; n++) {
    const PetscInt node = level->point[found[n].position].node;

    taken[node]                 = 1;
    group->node[group->count++] = node;
  }
}

PetscErrorCode GCAPatternGetGroup(const GCAPattern *pattern, PetscInt number, char taken[], GCAArena *arena,
                                  GCAGroup *group)
{
  PetscInt           l = 0;
  GCALevelPoint     *member;
  GCALevelNeighbour *found;

  while (number >= pattern->first_group[l + 1]) l++;

  const GCALevel *level      = &pattern->level[l];
  const PetscBool coarsest   = (PetscBool)(l == pattern->nlevels - 1);
  const PetscInt  begin      = (number - pattern->first_group[l]) * level->run;
  const PetscInt  end        = coarsest ? level->count : PetscMin(begin + level->run, level->count);
  const PetscInt  neighbours = (PetscInt)(ShapeOf(l).neighbours * (PetscReal)pattern->neighbours);
  const PetscInt  samples    = (PetscInt)(ShapeOf(l).samples * (PetscReal)pattern->neighbours);
  const PetscInt  unsampled  = pattern->nlevels - 1 - l - SAMPLED_LEVELS;

  *group = (GCAGroup){.missing_tail = unsampled < 0 ? 0 : PetscPowRealInt(TAIL_GROWTH, unsampled)};
  PetscCall(GCAArenaTake(arena, end - begin + neighbours + SAMPLED_LEVELS * samples, &group->node));
  PetscCall(GCAArenaTake(arena, end - begin, &member));
  PetscCall(GCAArenaTake(arena, PetscMax(neighbours, samples), &found));
  for (PetscInt p = begin; p < end; p++) {
    if (level->point[p].last > l) continue;
    member[group->count]        = level->point[p];
    group->node[group->count++] = level->point[p].node;
  }
  group->nmembers = group->count;
  if (coarsest || !group->nmembers) return PETSC_SUCCESS;

  GCANeighbourQuery query = {
    .ncentres = group->nmembers, .centre = member, .before = begin, .taken = taken, .wanted = neighbours};

  AddNeighbours(level, &query, found, taken, group);
  query.wanted = samples;
  query.before = PETSC_MAX_INT;
  for (PetscInt coarser = l + 1; coarser < pattern->nlevels && coarser <= l + SAMPLED_LEVELS; coarser++)
    AddNeighbours(&pattern->level[coarser], &query, found, taken, group);
  for (PetscInt n = group->nmembers; n < group->count; n++) taken[group->node[n]] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPatternDestroy(GCAPattern *pattern)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < GCA_MAX_LEVELS; l++) PetscCall(GCALevelDestroy(&pattern->level[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
