/* Lists a side's nodes so that each is the farthest from all before it. Any start of the list then covers the side
   evenly, with its outliers and its edges, and the nodes that follow are those that it covers worst. */
#include "compress/samples.h"

enum {
  /* No rank exceeds the other side's size, and none needs more samples than so many for each pivot. */
  NODES_PER_OTHER_UNKNOWN = 16,
  /* Clusters span few wavelengths, so ranks stay below a thousand. */
  MOST_NODES = 1000 * NODES_PER_OTHER_UNKNOWN,
  /* The first samples and their tests, where the other side is tiny. */
  FEWEST_NODES = 256
};

/* Negative once the node is listed. */
typedef struct {
  PetscReal square; /* of its distance from the list */
  PetscInt  node;
} Gap;

typedef struct {
  const GCATree       *tree;
  const GCASourceSide *nodes;
  GCASide              side;
  PetscReal           *square; /* of each node's gap */
  Gap                 *widest; /* in each cluster */
  PetscReal            newest[3];
} Spreader;

static void GetMiddle(const GCABox *box, PetscReal middle[3])
{
  for (int d = 0; d < 3; d++) middle[d] = (box->lo[d] + box->hi[d]) / 2;
}

static Gap Wider(Gap a, Gap b)
{
  return b.square > a.square ? b : a;
}

static Gap NarrowInLeaf(const Spreader *spreader, PetscInt c)
{
  const PetscInt *index  = GCATreeIndices(spreader->tree, spreader->side, c);
  Gap             widest = {-1, 0};

  for (PetscInt i = 0; i < spreader->tree->cluster[c].size[spreader->side]; i += spreader->nodes->bs) {
    const PetscInt node = index[i] / spreader->nodes->bs;
    PetscReal      middle[3];
    PetscReal      square = 0;

    GetMiddle(&spreader->nodes->box[node], middle);
    for (int d = 0; d < 3; d++) square += PetscSqr(middle[d] - spreader->newest[d]);
    spreader->square[node] = PetscMin(spreader->square[node], square);
    widest                 = Wider(widest, (Gap){spreader->square[node], node});
  }
  return widest;
}

/* Takes account of the newest node, and returns the cluster's widest gap. */
static Gap Narrow(const Spreader *spreader, PetscInt c)
{
  PetscInt sons[2];

  if (!spreader->tree->cluster[c].size[spreader->side]) return (Gap){-1, 0};
  if (GCABoxSquaredDistance(&spreader->tree->box[spreader->side][c], spreader->newest) > spreader->widest[c].square)
    return spreader->widest[c];
  if (!GCATreeSons(spreader->tree, c, sons)) return spreader->widest[c] = NarrowInLeaf(spreader, c);
  return spreader->widest[c] = Wider(Narrow(spreader, sons[0]), Narrow(spreader, sons[1]));
}

static PetscErrorCode Spread(const GCAJob *job, GCASide side, GCASpread *spread)
{
  const int64_t useful   = (int64_t)NODES_PER_OTHER_UNKNOWN * GCASourceSize(job->source, GCAOtherSide(side));
  Spreader      spreader = {.tree = job->tree, .nodes = &job->source->side[side], .side = side};
  PetscInt      next     = 0;

  PetscFunctionBegin;
  spread->count = PetscMin(spreader.nodes->nodes, (PetscInt)PetscClipInterval(useful, FEWEST_NODES, MOST_NODES));
  PetscCall(PetscMalloc1(spread->count, &spread->node));
  PetscCall(PetscMalloc2(spreader.nodes->nodes, &spreader.square, job->tree->nclusters, &spreader.widest));
  for (PetscInt node = 0; node < spreader.nodes->nodes; node++) spreader.square[node] = PETSC_MAX_REAL;
  for (PetscInt c = 0; c < job->tree->nclusters; c++) spreader.widest[c] = (Gap){PETSC_MAX_REAL, 0};
  for (PetscInt k = 0; k < spread->count; k++) {
    spread->node[k]       = next;
    spreader.square[next] = -1;
    GetMiddle(&spreader.nodes->box[next], spreader.newest);
    next = Narrow(&spreader, 0).node;
  }
  PetscCall(PetscFree2(spreader.square, spreader.widest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpreadNodes(GCAJob *job)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(Spread(job, side, &job->spread[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
