/* Which column goes with which row. A cluster's diagonal block must hold the strong entries, so its columns must lie
   where its rows do. Mostly column i lies at row i. Where the user has numbered them otherwise, the columns are split
   as the rows were, to equal counts. */
#include "factor/job.h"

enum {
  KEYS = 6 /* as in tree/cluster.c: the centre of a box, and its sides */
};

/* Up to this share of the columns may lie away from their rows: a few cost less than pairing them all anew. */
static const PetscReal MOST_STRAY = 0.1;

static const GCABox *BoxOf(const GCAFactorJob *job, GCASide side, PetscInt unknown)
{
  return GCAUnknownBox(&job->input->geometry[side], unknown);
}

static PetscReal KeyOf(const GCABox *box, int key)
{
  return key < 3 ? box->hi[key] + box->lo[key] : box->hi[key - 3] - box->lo[key - 3];
}

/* Whether all but a few columns touch the leaf that holds the row of their number. */
static bool ColumnsLieAtRows(const GCAFactorJob *job)
{

  const GCATree *tree  = &job->tree;
  PetscInt       stray = 0;

  for (PetscInt c = 0; c < tree->nclusters; c++) {
    const GCABox *leaf = &tree->box[GCA_ROWS][c];

    if (!GCATreeIsLeaf(tree, c)) continue;
    for (PetscInt i = 0; i < tree->cluster[c].size[GCA_ROWS]; i++)
      stray += GCABoxDistance(leaf, BoxOf(job, GCA_COLS, GCATreeIndices(tree, GCA_ROWS, c)[i])) > 0;
  }
  return (PetscReal)stray <= MOST_STRAY * (PetscReal)job->input->layout->N;
}

/* The key in which the second son's rows lie furthest beyond the first's. */
static int SplittingKey(const GCAFactorJob *job, const PetscInt sons[2])
{
  PetscReal widest_gap = -PETSC_MAX_REAL;
  int       best       = 0;

  for (int key = 0; key < KEYS; key++) {
    PetscReal end_of_first    = -PETSC_MAX_REAL;
    PetscReal start_of_second = PETSC_MAX_REAL;

    for (int son = 0; son < 2; son++)
      for (PetscInt i = 0; i < job->tree.cluster[sons[son]].size[GCA_ROWS]; i++) {
        const PetscReal value = KeyOf(BoxOf(job, GCA_ROWS, GCATreeIndices(&job->tree, GCA_ROWS, sons[son])[i]), key);

        if (son) start_of_second = PetscMin(start_of_second, value);
        else end_of_first = PetscMax(end_of_first, value);
      }
    if (start_of_second - end_of_first <= widest_gap) continue;
    widest_gap = start_of_second - end_of_first;
    best       = key;
  }
  return best;
}

PetscErrorCode GCAPairColumns(GCAFactorJob *job)
{
  const GCATree     *tree = &job->tree;
  const GCAArenaMark mark = GCAArenaGetMark(job->team.arena);
  PetscReal         *value;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscArraycpy(job->unknown[side], tree->index[GCA_ROWS], job->input->layout->N));
  if (job->nsides == 1 || ColumnsLieAtRows(job)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAArenaTake(job->team.arena, job->input->layout->N, &value));
  for (PetscInt c = 0; c < tree->nclusters; c++) {
    PetscInt  sons[2];
    PetscInt *column = job->unknown[GCA_COLS] + tree->cluster[c].first[GCA_ROWS];

    if (!GCATreeSons(tree, c, sons)) continue;
    const int key = SplittingKey(job, sons);

    for (PetscInt i = 0; i < tree->cluster[c].size[GCA_ROWS]; i++)
      value[i] = KeyOf(BoxOf(job, GCA_COLS, column[i]), key);
    PetscCall(PetscRealSortSemiOrderedWithArrayInt(tree->cluster[c].size[GCA_ROWS], value, column));
  }
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}
