#include "tree/blocks.h"

enum {
  FIRST_CAPACITY = 1024 /* pairs */
};

/* A cluster whose diameter is smaller than its partner's by more than this factor is not split with it. That keeps the
   clusters of a block alike in size, at the cost of blocks between different levels. */
static const PetscReal UNEVEN = 1.5;

typedef struct {
  PetscInt (*pair)[2];
  size_t count, capacity;
} Pairs;

typedef struct {
  const GCATree   *tree;
  GCAAdmissibility admissibility;
  GCARange         own;      /* the clusters whose lists this member makes */
  PetscInt        *ancestor; /* by level: those of the first of them, and then -1 */
  Pairs            far, near;
} Walk;

static PetscErrorCode Append(Pairs *pairs, PetscInt t, PetscInt s)
{
  if (pairs->count == pairs->capacity) {
    pairs->capacity = 2 * pairs->capacity + FIRST_CAPACITY;
    PetscCall(PetscRealloc(pairs->capacity * sizeof(*pairs->pair), &pairs->pair));
  }
  pairs->pair[pairs->count][GCA_ROWS]   = t;
  pairs->pair[pairs->count++][GCA_COLS] = s;
  return PETSC_SUCCESS;
}

static bool LeadsToOwn(const Walk *walk, PetscInt c)
{
  return c < walk->own.end && (c >= walk->own.first || walk->ancestor[walk->tree->cluster[c].level] == c);
}

static bool IsSmall(const Walk *walk, PetscInt c, PetscReal diameter)
{
  if (diameter <= walk->admissibility.largest_diameter) return true;
  return walk->admissibility.any_leaf && GCATreeIsLeaf(walk->tree, c);
}

/* With one side, only the blocks with t <= s are visited. A member of a cohort leaves out those that are in none of its
   lists, which keeps the order of the others. */
static PetscErrorCode Visit(Walk *walk, PetscInt t, PetscInt s)
{
  const GCATree          *tree          = walk->tree;
  const GCAAdmissibility *admissibility = &walk->admissibility;

  if (!tree->cluster[t].size[GCA_ROWS] || !tree->cluster[s].size[GCA_COLS]) return PETSC_SUCCESS;
  if (!LeadsToOwn(walk, t) && !LeadsToOwn(walk, s)) return PETSC_SUCCESS;
  const PetscReal row_diameter = GCABoxDiameter(&tree->box[GCA_ROWS][t]);
  const PetscReal col_diameter = GCABoxDiameter(&tree->box[GCA_COLS][s]);
  const PetscReal distance     = GCABoxDistance(&tree->box[GCA_ROWS][t], &tree->box[GCA_COLS][s]);
  const PetscReal admissible   = admissibility->eta * distance;
  const PetscReal diameter     = PetscMax(row_diameter, col_diameter);

  if (distance > admissibility->cutoff) return PETSC_SUCCESS;
  if (admissible > 0 && diameter <= admissible && IsSmall(walk, t, row_diameter) && IsSmall(walk, s, col_diameter))
    return Append(&walk->far, t, s);
  PetscInt rows[2], cols[2];
  PetscInt nrows = GCATreeSons(tree, t, rows);
  PetscInt ncols = GCATreeSons(tree, s, cols);

  if (!nrows && !ncols) return Append(&walk->near, t, s);
  if (ncols && col_diameter > UNEVEN * row_diameter) nrows = 0;
  else if (nrows && row_diameter > UNEVEN * col_diameter) ncols = 0;
  if (!nrows) rows[nrows++] = t;
  if (!ncols) cols[ncols++] = s;
  const bool diagonal = tree->nsides == 1 && t == s;

  for (PetscInt i = 0; i < nrows; i++)
    for (PetscInt j = diagonal ? i : 0; j < ncols; j++) PetscCall(Visit(walk, rows[i], cols[j]));
  return PETSC_SUCCESS;
}

/* Lists the pairs by the cluster of one side, and if mirrored by the other's too. Each member of the cohort has the
   pairs of its part of the clusters. */
static PetscErrorCode Group(GCACohort *cohort, const Pairs *pairs, PetscInt nclusters, GCASide by, PetscBool mirrored,
                            GCAPartners *partners)
{
  const GCASide  other = GCAOtherSide(by);
  const GCARange own   = GCACohortPart(cohort, nclusters);
  size_t        *start;
  size_t         count = 0, end, total;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, nclusters + 1, &partners->start));
  start = partners->start;
  for (PetscInt c = own.first; c < own.end; c++) start[c] = 0;
  for (size_t p = 0; p < pairs->count; p++) {
    const PetscInt c = pairs->pair[p][by], partner = pairs->pair[p][other];

    if (GCARangeHas(own, c)) start[c]++;
    if (mirrored && partner != c && GCARangeHas(own, partner)) start[partner]++;
  }
  for (PetscInt c = own.first; c < own.end; c++) count += start[c];
  PetscCall(GCACohortScan(cohort, count, &end, &total));
  PetscCall(GCACohortAllocate(cohort, total, &partners->partner));
  for (PetscInt c = own.first; c < own.end; c++) {
    end += start[c];
    start[c] = end;
  }
  /* Each start is now the end of its list, which is filled backwards. */
  for (size_t p = pairs->count; p-- > 0;) {
    const PetscInt c = pairs->pair[p][by], partner = pairs->pair[p][other];

    if (GCARangeHas(own, c)) partners->partner[--start[c]] = partner;
    if (mirrored && partner != c && GCARangeHas(own, partner)) partners->partner[--start[partner]] = c;
  }
  if (GCACohortLeads(cohort)) start[nclusters] = total;
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(GCACohort *cohort, Walk *walk, GCABlocks *blocks)
{
  const GCATree  *tree     = walk->tree;
  const PetscBool mirrored = (PetscBool)(tree->nsides == 1);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tree->depth, &walk->ancestor));
  for (PetscInt level = 0; level < tree->depth; level++) walk->ancestor[level] = -1;
  for (PetscInt c = walk->own.first; c >= 0; c = tree->cluster[c].father) walk->ancestor[tree->cluster[c].level] = c;
  if (tree->active >= 0) PetscCall(Visit(walk, tree->active, tree->active));
  PetscCall(Group(cohort, &walk->near, tree->nclusters, GCA_ROWS, mirrored, &blocks->near));
  for (GCASide side = GCA_ROWS; side < tree->nsides; side++)
    PetscCall(Group(cohort, &walk->far, tree->nclusters, side, mirrored, &blocks->far[side]));
  blocks->far[GCA_COLS] = blocks->far[GCATreeSide(tree, GCA_COLS)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABlocksBuild(GCACohort *cohort, const GCATree *tree, GCAAdmissibility admissibility, GCABlocks *blocks)
{
  Walk           walk = {.tree = tree, .admissibility = admissibility, .own = GCACohortPart(cohort, tree->nclusters)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *blocks = (GCABlocks){0};
  ierr    = Build(cohort, &walk, blocks);
  PetscCall(PetscFree(walk.ancestor));
  PetscCall(PetscFree(walk.far.pair));
  PetscCall(PetscFree(walk.near.pair));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitNeighbours(const GCATree *tree, const bool in_cut[], PetscReal eta, PetscInt t, PetscInt s,
                                      Pairs *pairs)
{
  const GCABox   *box      = tree->box[GCA_ROWS];
  const PetscReal diameter = PetscMin(GCABoxDiameter(&box[t]), GCABoxDiameter(&box[s]));
  PetscInt        rows[2] = {t}, cols[2] = {s};

  if (eta * GCABoxDistance(&box[t], &box[s]) > diameter) return PETSC_SUCCESS;
  if (in_cut[t] && in_cut[s]) return t == s ? PETSC_SUCCESS : Append(pairs, t, s);
  const PetscInt nrows = in_cut[t] ? 1 : GCATreeSons(tree, t, rows);
  const PetscInt ncols = in_cut[s] ? 1 : GCATreeSons(tree, s, cols);

  for (PetscInt i = 0; i < nrows; i++)
    for (PetscInt j = t == s ? i : 0; j < ncols; j++)
      PetscCall(VisitNeighbours(tree, in_cut, eta, rows[i], cols[j], pairs));
  return PETSC_SUCCESS;
}

PetscErrorCode GCANeighboursBuild(const GCATree *tree, const bool in_cut[], PetscReal eta, GCAPartners *neighbours)
{
  Pairs          pairs = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *neighbours = (GCAPartners){0};
  ierr        = VisitNeighbours(tree, in_cut, eta, 0, 0, &pairs);
  if (!ierr) ierr = Group(NULL, &pairs, tree->nclusters, GCA_ROWS, PETSC_TRUE, neighbours);
  PetscCall(PetscFree(pairs.pair));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPartnersDestroy(GCAPartners *partners)
{
  PetscFunctionBegin;
  PetscCall(GCACohortFree(partners->start));
  PetscCall(GCACohortFree(partners->partner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCABlocksDestroy(GCABlocks *blocks)
{
  PetscFunctionBegin;
  if (blocks->far[GCA_COLS].start == blocks->far[GCA_ROWS].start) blocks->far[GCA_COLS] = (GCAPartners){0};
  PetscCall(GCAPartnersDestroy(&blocks->near));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAPartnersDestroy(&blocks->far[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
