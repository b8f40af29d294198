#include "tree/sweep.h"

/* The clusters whose descendants reach beyond a run are the ancestors of the cluster after it. Gives the last. */
static PetscInt LastOpen(const GCATree *tree, GCARange run)
{
  return run.end < tree->nclusters ? tree->cluster[run.end].father : -1;
}

PetscErrorCode GCATreeSweepUp(GCACohort *cohort, const GCATree *tree, GCAClusterVisit *visit, void *ctx)
{
  const GCARange own  = GCACohortPart(cohort, tree->nclusters);
  PetscInt       open = LastOpen(tree, own);

  PetscFunctionBegin;
  for (PetscInt c = own.end - 1; c >= own.first; c--) {
    if (c == open) open = tree->cluster[c].father;
    else visit(ctx, c);
  }
  PetscCall(GCACohortWait(cohort));
  for (int m = GCACohortSize(cohort) - 1; m >= 0 && GCACohortLeads(cohort); m--) {
    const GCARange run = GCACohortPartOf(cohort, m, tree->nclusters);

    for (PetscInt c = LastOpen(tree, run); c >= run.first; c = tree->cluster[c].father) visit(ctx, c);
  }
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Visits c after those of its ancestors that are `first` or later. */
static void VisitLine(const GCATree *tree, PetscInt first, PetscInt c, GCAClusterVisit *visit, void *ctx)
{
  if (c < first) return;
  VisitLine(tree, first, tree->cluster[c].father, visit, ctx);
  visit(ctx, c);
}

/* Visits the clusters from first to end - 1 in rising order, but not `open` and its ancestors. */
static void VisitClosed(const GCATree *tree, GCARange range, PetscInt open, GCAClusterVisit *visit, void *ctx)
{
  if (open >= range.first) {
    VisitClosed(tree, (GCARange){range.first, open}, tree->cluster[open].father, visit, ctx);
    range.first = open + 1;
  }
  for (PetscInt c = range.first; c < range.end; c++) visit(ctx, c);
}

PetscErrorCode GCATreeSweepDown(GCACohort *cohort, const GCATree *tree, GCAClusterVisit *visit, void *ctx)
{
  const GCARange own = GCACohortPart(cohort, tree->nclusters);

  PetscFunctionBegin;
  for (int m = 0; m < GCACohortSize(cohort) && GCACohortLeads(cohort); m++) {
    const GCARange run = GCACohortPartOf(cohort, m, tree->nclusters);

    VisitLine(tree, run.first, LastOpen(tree, run), visit, ctx);
  }
  PetscCall(GCACohortWait(cohort));
  VisitClosed(tree, own, LastOpen(tree, own), visit, ctx);
  PetscCall(GCACohortWait(cohort));
  PetscFunctionReturn(PETSC_SUCCESS);
}
