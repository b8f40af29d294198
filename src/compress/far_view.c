#include "compress/far_view.h"
#include "compress/error_model.h"

enum {
  MOST_DIVISIONS = 6, /* of a leaf, along each axis */
  /* A cluster is cut into no more than so many times the pieces that were asked for, or into one. */
  MOST_EXCESS = 12
};

/* The nearness is 1 / (DEPTH + distance from the cluster's box): its unknowns lie about so deep in the box. */
static const PetscReal DEPTH = 0.5;
/* A wave's direction matters at any distance: `waves` is this times the wavenumber. */
static const PetscReal WAVE_SHARE = 0.1;
/* The share of a node's box that stands for it. Its support leaves the corners empty, and its integral smooths. */
static const PetscReal NODE_CORE = 0.6;

static inline GCAPlace Locate(const GCAFarView *view, const GCABox *box)
{
  GCAPlace place;

#pragma GCC unroll 3
  for (int d = 0; d < 3; d++) {
    place.at[d]   = ((box->lo[d] + box->hi[d]) / 2 - view->centre[d]) * view->inverse_radius;
    place.half[d] = (box->hi[d] - box->lo[d]) / 2 * view->inverse_radius;
  }
  return place;
}

/* About the area of a cluster's image, by the nearness half way from its middle to its edge. Zero only if it is
   empty. */
static PetscReal ImageArea(const GCAFarView *view, PetscInt s)
{
  const GCATree *tree = view->job->tree;
  PetscReal      gaps = 0, widths = PETSC_MACHINE_EPSILON;

  if (!tree->cluster[s].size[view->other]) return 0;
  const GCAPlace place = Locate(view, &tree->box[view->other][s]);

#pragma GCC unroll 3
  for (int d = 0; d < 3; d++) {
    const PetscReal gap = fabs(place.at[d]) - view->net.half[d] - place.half[d] / 2;

    gaps += PetscSqr(gap + fabs(gap)) / 4;
    widths += PetscSqr(place.half[d]);
  }
  const PetscReal nearness = 1 / (DEPTH + PetscSqrtReal(gaps));

  return widths * PetscSqr(nearness * (nearness + view->net.waves));
}

static inline void AddPiece(GCAFarView *view, GCAPlace extent, PetscReal squares)
{
#pragma GCC unroll 3
  for (int d = 0; d < 3; d++) view->net.at[d][view->net.count] = (float)extent.at[d];
  view->extent[view->net.count]    = extent;
  view->squares[view->net.count++] = squares;
}

static inline const GCABox *BoxOf(const GCASourceSide *side, PetscInt unknown)
{
  return side->bs == 1 ? &side->box[unknown] : GCAUnknownBox(side, unknown);
}

/* Every node gets as many pieces, at random places. */
static void CutNodes(GCAFarView *view, PetscInt s, PetscInt each, PetscReal gain)
{
  const GCAJob        *job    = view->job;
  const GCASourceSide *side   = &job->source->side[view->other];
  const PetscInt      *index  = GCATreeIndices(job->tree, view->other, s);
  const PetscReal      shrink = NODE_CORE / PetscSqrtReal((PetscReal)each);

  for (PetscInt i = 0; i < job->tree->cluster[s].size[view->other]; i += side->bs) {
    const GCAPlace  node    = Locate(view, BoxOf(side, index[i]));
    const PetscReal squares = gain * PetscSqr(GCAWeightedStrength(job, view->other, index[i])) / (PetscReal)each;

    for (PetscInt k = 0; k < each; k++) {
      GCAPlace piece = node;

      for (int d = 0; d < 3; d++) {
        piece.at[d] += (1 - shrink) * GCAFarViewRandom(view) * node.half[d];
        piece.half[d] *= shrink;
      }
      AddPiece(view, piece, squares);
    }
  }
}

/* The nodes in each cell of a grid form a piece, so that none is left out, however it stands apart. */
static void GatherNodes(const GCAJob *job, GCASide s, PetscInt c, int divisions, GCANodeGroup group[])
{
  const GCASourceSide *side     = &job->source->side[s];
  const PetscInt      *index    = GCATreeIndices(job->tree, s, c);
  const GCABox        *leaf     = &job->tree->box[s][c];
  const PetscReal      diameter = GCABoxDiameter(leaf);
  const PetscReal      inverse  = diameter > 0 ? divisions / diameter : 0;
  const PetscReal     *weight   = job->op->weight[s];
  const PetscInt       size     = job->tree->cluster[c].size[s];
  const PetscInt       bs       = side->bs;

  for (int cell = 0; cell < divisions * divisions * divisions; cell++) group[cell] = (GCANodeGroup){GCABoxEmpty(), 0};
  /* The loop has no branch that depends on a node, so that the nodes' cache misses overlap. */
  for (PetscInt i = 0; i < size; i += bs) {
    const PetscInt node  = bs == 1 ? index[i] : index[i] / bs;
    const GCABox  *whole = &side->box[node];
    PetscReal      middle[3];
    int            cell = 0;

#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
      middle[d]       = (whole->lo[d] + whole->hi[d]) / 2;
      const int along = (int)((middle[d] - leaf->lo[d]) * inverse);

      cell = cell * divisions + along - (along >= divisions);
    }
    GCABox *box = &group[cell].box;

#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
      const PetscReal half = NODE_CORE * (whole->hi[d] - middle[d]);

      box->lo[d] = PetscMin(box->lo[d], middle[d] - half);
      box->hi[d] = PetscMax(box->hi[d], middle[d] + half);
    }
    group[cell].squares += PetscSqr(weight[index[i]] * side->strength[node]);
  }
}

static inline void AddGroups(GCAFarView *view, int count, const GCANodeGroup group[], PetscReal gain)
{
  for (int k = 0; k < count; k++)
    if (group[k].box.lo[0] <= group[k].box.hi[0]) AddPiece(view, Locate(view, &group[k].box), gain * group[k].squares);
}

static void CutByGrid(GCAFarView *view, PetscInt s, int divisions, PetscReal gain)
{
  GCANodeGroup group[MOST_DIVISIONS * MOST_DIVISIONS * MOST_DIVISIONS];

  GatherNodes(view->job, view->other, s, divisions, group);
  AddGroups(view, divisions * divisions * divisions, group, gain);
}

PetscErrorCode GCAFarViewsPrepare(GCAJob *job)
{
  const GCATree *tree = job->tree;
  const GCARange own  = GCACohortPart(job->cohort, tree->nclusters);

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s < tree->nsides; s++) {
    PetscCall(GCACohortAllocate(job->cohort, tree->nclusters, &job->octants[s]));
    for (PetscInt c = own.first; c < own.end; c++)
      if (GCATreeIsLeaf(tree, c)) GatherNodes(job, s, c, 2, job->octants[s][c].group);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CutLeaf(GCAFarView *view, PetscInt s, PetscReal pieces, PetscReal gain)
{
  const PetscInt  nodes     = view->job->tree->cluster[s].size[view->other] / view->job->source->side[view->other].bs;
  const PetscReal divisions = PetscSqrtReal(pieces) + 0.5;

  if ((PetscReal)nodes <= 2 * pieces || (divisions >= MOST_DIVISIONS + 1 && (PetscReal)nodes <= MOST_EXCESS * pieces))
    CutNodes(view, s, (PetscInt)(pieces / (PetscReal)nodes) + 1, gain);
  else if (divisions < 3) AddGroups(view, GCA_OCTANTS, view->job->octants[view->other][s].group, gain);
  else CutByGrid(view, s, (int)PetscMin(divisions, MOST_DIVISIONS), gain);
}

/* Into about so many pieces. Its squares count `gain` times. */
static void CutCluster(GCAFarView *view, PetscInt s, PetscReal pieces, PetscReal gain)
{
  const GCATree  *tree    = view->job->tree;
  const PetscReal squares = gain * PetscSqr(view->job->budget[view->other][s].strength);
  PetscInt        sons[2];

  if (!tree->cluster[s].size[view->other]) return;
  if (!(pieces >= 1.5)) AddPiece(view, Locate(view, &tree->box[view->other][s]), squares);
  else if (!GCATreeSons(tree, s, sons)) CutLeaf(view, s, pieces, gain);
  else {
    const PetscReal area[2] = {ImageArea(view, sons[0]), ImageArea(view, sons[1])};
    PetscReal       first   = pieces * (area[0] / (area[0] + area[1]));

    if (area[0] > 0 && area[1] > 0) first = PetscClipInterval(first, 0.5, pieces - 0.5);
    CutCluster(view, sons[0], first, gain);
    CutCluster(view, sons[1], pieces - first, gain);
  }
}

static PetscErrorCode Allocate(GCAFarView *view, PetscInt capacity, GCAArena *arena)
{
  for (int d = 0; d < 3; d++) {
    PetscCall(GCAArenaTake(arena, capacity, &view->net.at[d]));
    PetscCall(GCAArenaTake(arena, capacity, &view->net.image[d]));
  }
  PetscCall(GCAArenaTake(arena, capacity, &view->net.nearness));
  PetscCall(GCAArenaTake(arena, capacity, &view->net.squares));
  PetscCall(GCAArenaTake(arena, capacity, &view->net.nearest));
  PetscCall(GCAArenaTake(arena, capacity, &view->extent));
  return GCAArenaTake(arena, capacity, &view->squares);
}

/* The partners of the cluster and of its ancestors share the pieces by the areas of their images. */
static PetscErrorCode CutFarField(GCAFarView *view, GCASide side, PetscInt c, PetscInt pieces, GCAArena *arena)
{
  const GCAJob      *job     = view->job;
  const GCAPartners *far     = &job->blocks.far[side];
  const GCACluster  *cluster = job->tree->cluster;
  const PetscInt    *partner;
  PetscInt           npartners = 0;
  PetscReal         *area, total = 0, gain = 1;

  for (PetscInt t = c; t >= 0; t = cluster[t].father) npartners += GCAPartnerCount(far, t);
  PetscCall(GCAArenaTake(arena, npartners, &area));
  PetscCall(Allocate(view, npartners + MOST_EXCESS * pieces + GCA_MAX_FLOAT_LANES, arena));
  for (PetscInt t = c, k = 0; t >= 0; t = cluster[t].father)
    for (PetscInt p = 0, count = GCAPartnersOf(far, t, &partner); p < count; p++, k++) {
      area[k] = ImageArea(view, partner[p]);
      total += area[k];
    }
  const PetscReal per_area = (PetscReal)pieces / total;

  for (PetscInt t = c, k = 0; t >= 0; t = cluster[t].father) {
    for (PetscInt p = 0, count = GCAPartnersOf(far, t, &partner); p < count; p++, k++)
      CutCluster(view, partner[p], per_area * area[k], gain);
    if (job->model->adds_to_brother(job->tree, side, t)) gain *= GCA_INHERITED_SQUARES;
  }
  return PETSC_SUCCESS;
}

static GCAFarView CreateView(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCABox *box  = &job->tree->box[side][c];
  GCAFarView    view = {.job = job, .other = GCAJobOtherSide(job, side), .radius = GCABoxDiagonal(box) / 2};

  view.inverse_radius = 1 / view.radius;
  view.random         = (uint64_t)c << 32;
  view.net.depth      = (float)DEPTH;
  view.net.waves      = (float)(WAVE_SHARE * job->source->wavenumber * view.radius);
  for (int d = 0; d < 3; d++) {
    view.centre[d]   = (box->lo[d] + box->hi[d]) / 2;
    view.net.half[d] = (float)((box->hi[d] - box->lo[d]) / 2 * view.inverse_radius);
  }
  return view;
}

PetscErrorCode GCAFarViewCreate(const GCAJob *job, GCASide side, PetscInt c, PetscInt pieces, GCAArena *arena,
                                GCAFarView *view)
{
  *view = CreateView(job, side, c);
  return CutFarField(view, side, c, pieces, arena);
}
