/* Overlap for additive Schwarz. All entries of the matrix are nonzero, so a level of overlap adds the unknowns whose
   supports' boxes touch the set's. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/install.h"
#include "mat/ops/places.h"
#include "mat/state/state.h"
#include "tree/cluster.h"

enum {
  LEAF_NODES = 8 /* of the search tree, and so about the neighbours that a point has */
};

typedef struct {
  const GCASourceSide *side;
  GCATree              tree;
  PetscBool           *member; /* of each node */
  PetscInt            *nodes, count;
} Growth;

static void Add(Growth *growth, PetscInt node)
{
  if (growth->member[node]) return;
  growth->member[node]           = PETSC_TRUE;
  growth->nodes[growth->count++] = node;
}

/* A support that is a point touches nothing, so its neighbours are the nodes of the leaves around it. */
static void AddNeighbours(Growth *growth, const GCABox *box, PetscInt c)
{
  const GCATree *tree = &growth->tree;
  PetscInt       sons[2];

  if (GCABoxDistance(box, &tree->box[GCA_ROWS][c]) > 0) return;
  if (GCATreeSons(tree, c, sons)) {
    for (int s = 0; s < 2; s++) AddNeighbours(growth, box, sons[s]);
    return;
  }
  for (PetscInt i = 0; i < tree->cluster[c].size[GCA_ROWS]; i += growth->side->bs) {
    const PetscInt node = GCATreeIndices(tree, GCA_ROWS, c)[i] / growth->side->bs;

    if (GCABoxDiameter(box) == 0 || GCABoxDistance(box, &growth->side->box[node]) == 0) Add(growth, node);
  }
}

static PetscErrorCode Grow(Growth *growth, PetscInt levels, IS *is)
{
  const PetscInt  bs = growth->side->bs;
  const PetscInt *index;
  PetscInt        count, *grown;
  PetscInt        done = 0;
  MPI_Comm        comm = PetscObjectComm((PetscObject)*is);
  IS              result;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(*is, &count));
  PetscCall(ISGetIndices(*is, &index));
  growth->count = 0;
  for (PetscInt i = 0; i < count; i++) Add(growth, index[i] / bs);
  PetscCall(ISRestoreIndices(*is, &index));
  for (PetscInt level = 0; level < levels; level++) {
    const PetscInt front = growth->count; /* the nodes that this level adds wait for the next */

    for (; done < front; done++) AddNeighbours(growth, &growth->side->box[growth->nodes[done]], 0);
  }
  PetscCall(PetscSortInt(growth->count, growth->nodes));
  PetscCall(PetscMalloc1(growth->count * bs, &grown));
  for (PetscInt i = 0; i < growth->count * bs; i++) grown[i] = growth->nodes[i / bs] * bs + i % bs;
  for (PetscInt i = 0; i < growth->count; i++) growth->member[growth->nodes[i]] = PETSC_FALSE;
  GCACallUnviewed(ISCreateGeneral(comm, growth->count * bs, grown, PETSC_OWN_POINTER, &result));
  PetscCall(ISDestroy(is));
  *is = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GrowAll(const GCASourceSide *side, PetscInt count, IS is[], PetscInt levels)
{
  Growth growth = {.side = side};

  PetscFunctionBegin;
  PetscCall(GCATreeBuild(NULL, side, NULL, LEAF_NODES * side->bs, &growth.tree));
  PetscCall(PetscCalloc2(side->nodes, &growth.member, side->nodes, &growth.nodes));
  for (PetscInt k = 0; k < count; k++) PetscCall(Grow(&growth, levels, &is[k]));
  PetscCall(PetscFree2(growth.member, growth.nodes));
  PetscCall(GCATreeDestroy(&growth.tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRows(Mat A, PetscInt count, const IS is[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscInt lowest, highest;

    PetscCall(ISGetMinMax(is[k], &lowest, &highest));
    PetscCheck(lowest >= 0 && highest < A->rmap->N, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The matrix has no row %" PetscInt_FMT, lowest < 0 ? lowest : highest);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IncreaseOverlap(Mat A, PetscInt count, IS is[], PetscInt levels)
{
  Mat_GCA   *gca;
  GCASource *places;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(A->rmap->N == A->cmap->N, GCAMatComm(A), PETSC_ERR_ARG_SIZ, "Overlap is defined only for a square matrix");
  PetscCheck(levels >= 0, GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE, "The overlap cannot be negative");
  GCACallOnAll(GCAMatComm(A), CheckRows(A, count, is));
  PetscCall(GCAMatCreatePlaces(A, gca->chain.source, &places));
  if (count > 0 && A->rmap->N > 0) PetscCall(GrowAll(&places->side[GCA_ROWS], count, is, levels));
  PetscCall(GCASourceDestroy(&places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallOverlap(Mat A)
{
  A->ops->increaseoverlap = IncreaseOverlap;
}
