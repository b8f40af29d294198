/* As seen from a cluster, a source at z has the image w = (nearness + waves) z / |z|, where the nearness is about the
   cluster's radius over the distance. This is Kelvin's inversion, and the source's field in the cluster varies about
   equally fast with w everywhere. So the far field is cut into pieces, and the points are an even net on the pieces'
   images. No piece is then farther from a point than the net's spacing.

   Each point is moved at random by a part of that spacing, and its dipole has a random direction. So the points fill a
   layer around the far field, and stand for all sources in it, even where those that were chosen lie on a line or in
   a plane. That fails for a source that stands alone, which the test points are there to reveal: they lie anywhere
   within the pieces.

   Lengths are in radii of the cluster, and places are from its centre. */
#include "compress/far_points.h"
#include "base/random.h"
#include "compress/error_model.h"
#include "compress/net.h"

enum {
  MOST_DIVISIONS = 6, /* of a leaf, along each axis */
  /* A cluster is cut into no more than so many times the pieces that were asked for, or into one. */
  MOST_EXCESS      = 12,
  POINTS_PER_SPARE = 4 /* one in so many points is not of the net, but shares the load of one that has too much */
};

/* The nearness is 1 / (DEPTH + distance from the cluster's box): its unknowns lie about so deep in the box. */
static const PetscReal DEPTH = 0.5;
/* More pieces make the net more even, and take longer. */
static const PetscReal PIECES_PER_POINT = 2.5;
/* A wave's direction matters at any distance: `waves` is this times the wavenumber. */
static const PetscReal WAVE_SHARE = 0.1;
/* How far a point is moved, in spacings. A thicker layer is safer, and has a higher rank. */
static const PetscReal LAYER = 0.5;
/* But by no more than this share of its distance, so that it stays away from the centre. */
static const PetscReal LARGEST_TURN = 0.7;
/* The share of a node's box that stands for it. Its support leaves the corners empty, and its integral smooths. */
static const PetscReal NODE_CORE = 0.6;
/* Pieces whose nearness is below so many spacings are remote. Their fields are large, but so smooth that they are
   interpolated far better than the others. Their size counts less, by the square of their nearness, which keeps the
   relative tolerance within what a Gram matrix resolves. */
static const PetscReal REMOTE = 1.5;
/* Points whose nearness is below so many spacings are brought in to there, which keeps their phases accurate. */
static const PetscReal HORIZON = 0.25, TEST_HORIZON = 0.05;
/* The arm of a dipole, over the length on which the kernel varies. Where the far field has only monopoles, the dipoles
   stand for their spread around the point. Elsewhere a random direction must stand for the true one. */
static const PetscReal SHORT_ARM = 0.3, LONG_ARM = 0.7;
/* The spacing is not zero even if the far field is a point. */
static const PetscReal LEAST_SPACING = 1e-9;

/* A box by its middle and its half widths. */
typedef struct {
  PetscReal at[3], half[3];
} Place;

typedef struct {
  const GCAJob *job;
  GCASide       other; /* the far field's side */
  PetscReal     centre[3], radius, inverse_radius;
  uint64_t      random; /* the position of the next random number */
  GCANet        net;
  PetscReal    *squares; /* of each piece's strength */
  Place        *extent;  /* around all that each piece stands for */
} View;

static PetscReal Random(View *view)
{
  return GCARandomAt(view->random++);
}

static PetscReal Length(const PetscReal x[3])
{
  return PetscSqrtReal(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
}

static inline Place Locate(const View *view, const GCABox *box)
{
  Place place;

#pragma GCC unroll 3
  for (int d = 0; d < 3; d++) {
    place.at[d]   = ((box->lo[d] + box->hi[d]) / 2 - view->centre[d]) * view->inverse_radius;
    place.half[d] = (box->hi[d] - box->lo[d]) / 2 * view->inverse_radius;
  }
  return place;
}

/* About the area of a cluster's image, by the nearness half way from its middle to its edge. Zero only if it is
   empty. */
static PetscReal ImageArea(const View *view, PetscInt s)
{
  const GCATree *tree = view->job->tree;
  PetscReal      gaps = 0, widths = PETSC_MACHINE_EPSILON;

  if (!tree->cluster[s].size[view->other]) return 0;
  const Place place = Locate(view, &tree->box[view->other][s]);

#pragma GCC unroll 3
  for (int d = 0; d < 3; d++) {
    const PetscReal gap = fabs(place.at[d]) - view->net.half[d] - place.half[d] / 2;

    gaps += PetscSqr(gap + fabs(gap)) / 4;
    widths += PetscSqr(place.half[d]);
  }
  const PetscReal nearness = 1 / (DEPTH + PetscSqrtReal(gaps));

  return widths * PetscSqr(nearness * (nearness + view->net.waves));
}

static inline void AddPiece(View *view, Place extent, PetscReal squares)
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
static void CutNodes(View *view, PetscInt s, PetscInt each, PetscReal gain)
{
  const GCAJob        *job    = view->job;
  const GCASourceSide *side   = &job->source->side[view->other];
  const PetscInt      *index  = GCATreeIndices(job->tree, view->other, s);
  const PetscReal      shrink = NODE_CORE / PetscSqrtReal((PetscReal)each);

  for (PetscInt i = 0; i < job->tree->cluster[s].size[view->other]; i += side->bs) {
    const Place     node    = Locate(view, BoxOf(side, index[i]));
    const PetscReal squares = gain * PetscSqr(GCAWeightedStrength(job, view->other, index[i])) / (PetscReal)each;

    for (PetscInt k = 0; k < each; k++) {
      Place piece = node;

      for (int d = 0; d < 3; d++) {
        piece.at[d] += (1 - shrink) * Random(view) * node.half[d];
        piece.half[d] *= shrink;
      }
      AddPiece(view, piece, squares);
    }
  }
}

/* The nodes in each cell of a grid form a piece, so that none is left out, however it stands apart. */
static void GatherNodes(View *view, PetscInt s, int divisions, PetscReal gain)
{
  enum {
    MOST_CELLS = MOST_DIVISIONS * MOST_DIVISIONS * MOST_DIVISIONS
  };
  const GCAJob        *job                = view->job;
  const GCASourceSide *side               = &job->source->side[view->other];
  const PetscInt      *index              = GCATreeIndices(job->tree, view->other, s);
  const GCABox        *leaf               = &job->tree->box[view->other][s];
  const PetscReal      diameter           = GCABoxDiameter(leaf);
  const PetscReal      inverse            = diameter > 0 ? divisions / diameter : 0;
  uint8_t              number[MOST_CELLS] = {0}; /* of each cell's piece, from 1 */
  GCABox               box[MOST_CELLS];
  PetscReal            squares[MOST_CELLS];
  int                  count = 0;

  for (PetscInt i = 0; i < job->tree->cluster[s].size[view->other]; i += side->bs) {
    const GCABox *node = BoxOf(side, index[i]);
    GCABox        core;
    int           cell = 0;

#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
      const PetscReal middle = (node->lo[d] + node->hi[d]) / 2, half = NODE_CORE * (node->hi[d] - middle);

      core.lo[d] = middle - half;
      core.hi[d] = middle + half;
      cell       = cell * divisions + PetscMin((int)((middle - leaf->lo[d]) * inverse), divisions - 1);
    }
    if (!number[cell]) {
      box[count]     = core;
      squares[count] = 0;
      number[cell]   = (uint8_t)++count;
    }
    GCABoxAddBox(&box[number[cell] - 1], &core);
    squares[number[cell] - 1] += PetscSqr(GCAWeightedStrength(job, view->other, index[i]));
  }
  for (int k = 0; k < count; k++) AddPiece(view, Locate(view, &box[k]), gain * squares[k]);
}

static void CutLeaf(View *view, PetscInt s, PetscReal pieces, PetscReal gain)
{
  const PetscInt  nodes     = view->job->tree->cluster[s].size[view->other] / view->job->source->side[view->other].bs;
  const PetscReal divisions = PetscSqrtReal(pieces) + 0.5;

  if ((PetscReal)nodes <= 2 * pieces || (divisions >= MOST_DIVISIONS + 1 && (PetscReal)nodes <= MOST_EXCESS * pieces))
    CutNodes(view, s, (PetscInt)(pieces / (PetscReal)nodes) + 1, gain);
  else GatherNodes(view, s, (int)PetscClipInterval(divisions, 2, MOST_DIVISIONS), gain);
}

/* Into about so many pieces. Its squares count `gain` times. */
static void CutCluster(View *view, PetscInt s, PetscReal pieces, PetscReal gain)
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

static PetscErrorCode Allocate(View *view, PetscInt capacity, GCAArena *arena)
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
static PetscErrorCode CutFarField(View *view, GCASide side, PetscInt c, PetscInt pieces, GCAArena *arena)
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

/* The pieces around a point of the net. */
typedef struct {
  PetscInt  heaviest;            /* the piece that is likely to leave the largest error */
  PetscReal its_load, nearness;  /* the latter is the highest */
  PetscReal squares, discounted; /* of their size; in the latter, remote pieces count less */
  PetscInt  points;              /* that stand for them */
} Group;

/* The error that a field leaves falls with a high power of its nearness. */
static PetscReal Load(const View *view, PetscInt piece, PetscReal squares)
{
  return squares * PetscSqr(PetscSqr((PetscReal)view->net.nearness[piece] + view->net.waves));
}

/* Within a group the kernel is taken to fall as the nearness does, from its envelope at the nearest piece. */
static void SumGroups(const View *view, const PetscInt chosen[], PetscInt count, PetscReal spacing, Group groups[])
{
  const GCASource *source  = view->job->source;
  const GCANet    *net     = &view->net;
  const PetscReal  inverse = 1 / (REMOTE * spacing);

  for (PetscInt k = 0; k < count; k++)
    groups[k] = (Group){.heaviest = chosen[k], .nearness = net->nearness[chosen[k]], .points = 1};
  for (PetscInt i = 0; i < net->count; i++) {
    const PetscReal relative = (net->nearness[i] + net->waves) * inverse;
    const PetscReal squares  = view->squares[i] * PetscSqr((PetscReal)net->nearness[i]);
    const PetscReal load     = Load(view, i, squares);
    Group          *group    = &groups[net->nearest[i]];

    group->squares += squares;
    group->discounted += squares * PetscSqr(PetscSqr(PetscMin(relative, 1)));
    group->nearness = PetscMax(group->nearness, net->nearness[i]);
    group->heaviest = load > group->its_load ? i : group->heaviest;
    group->its_load = PetscMax(load, group->its_load);
  }
  for (PetscInt k = 0; k < count; k++) {
    const PetscReal distance = 1 / groups[k].nearness;
    const PetscReal factor   = PetscSqr(source->envelope(source, distance * view->radius) * distance);

    groups[k].squares *= factor;
    groups[k].discounted *= factor;
  }
}

/* One point cannot stand for a group that is much stronger than those around it. So the groups share the spare points
   by their loads. */
static void AddSpares(const View *view, const PetscInt chosen[], PetscInt count, PetscInt spares, Group groups[])
{
  PetscReal total = 0, sum = 0;
  PetscInt  given = 0;

  for (PetscInt k = 0; k < count; k++) total += Load(view, chosen[k], groups[k].discounted);
  for (PetscInt k = 0; k < count; k++) {
    sum += Load(view, chosen[k], groups[k].discounted);
    for (; given < spares && sum * (PetscReal)spares > ((PetscReal)given + 0.5) * total; given++) groups[k].points++;
  }
  groups[0].points += spares - given;
}

/* A far field of a few points leaves groups empty. The others take their points in turn, and so get more dipoles. */
static void DissolveEmptyGroups(PetscInt count, Group groups[])
{
  PetscInt heir = 0;

  while (heir < count && !(groups[heir].squares > 0)) heir++;
  for (PetscInt k = 0; heir < count && k < count; k++) {
    if (groups[k].squares > 0) continue;
    groups[heir].points += groups[k].points;
    groups[k].points = 0;
    do heir = (heir + 1) % count;
    while (!(groups[heir].squares > 0));
  }
}

static void RandomDirection(View *view, PetscReal length, PetscReal direction[3])
{
  for (int d = 0; d < 3; d++) direction[d] = Random(view);
  const PetscReal factor = length / (Length(direction) + PETSC_MACHINE_EPSILON);

  for (int d = 0; d < 3; d++) direction[d] *= factor;
}

/* The arrays of a surface, while they are filled. */
typedef struct {
  PetscInt   count;
  PetscReal  delta;
  PetscReal *point, *normal; /* by axis, and then by point */
} Layer;

/* Turns a piece about the centre by a distance in the image, or without one takes any place in its extent. Keeps the
   point between the Green box and a least nearness. */
static void PlacePoint(View *view, PetscInt piece, PetscReal turn, PetscReal least, const Layer *layer, PetscInt k)
{
  const GCASource *source = view->job->source;
  const GCANet    *net    = &view->net;
  const Place     *extent = &view->extent[piece];
  PetscReal        from[3];

  for (int d = 0; d < 3; d++) from[d] = extent->at[d] + (turn > 0 ? 0 : Random(view) * extent->half[d]);
  const PetscReal distance = Length(from);
  const PetscReal angle    = PetscMin(turn / (net->nearness[piece] + net->waves), LARGEST_TURN);
  const PetscReal arm      = source->side[view->other].monopoles ? SHORT_ARM : LONG_ARM;
  const PetscReal varies   = PetscMax(net->nearness[piece], least) + source->wavenumber * view->radius;
  PetscReal       at[3]    = {0}, dipole[3];
  PetscReal       outside  = 0; /* above 1 outside the Green box */

  if (turn > 0) RandomDirection(view, angle * distance, at);
  for (int d = 0; d < 3; d++) {
    at[d] += from[d];
    outside = PetscMax(outside, fabs(at[d]) / (net->half[d] + layer->delta));
  }
  const PetscReal factor = PetscMax(PetscMin(distance, 1 / least) / Length(at), 1 / outside);

  /* The factor's columns are those of delta times the normal. */
  RandomDirection(view, arm / (varies * layer->delta), dipole);
  for (int d = 0; d < 3; d++) {
    layer->point[d * layer->count + k]  = at[d] * factor * view->radius;
    layer->normal[d * layer->count + k] = dipole[d];
  }
}

static PetscErrorCode CreateLayer(const View *view, GCAArena *arena, GCAGreenSurface *surface, Layer *layer)
{
  PetscReal *weight;

  *layer = (Layer){.count = surface->npoints, .delta = surface->delta * view->inverse_radius};
  PetscCall(GCAArenaTake(arena, 3 * layer->count, &layer->point));
  PetscCall(GCAArenaTake(arena, 3 * layer->count, &layer->normal));
  PetscCall(GCAArenaTake(arena, layer->count, &weight));
  for (PetscInt k = 0; k < layer->count; k++) weight[k] = surface->delta;
  for (int d = 0; d < 3; d++) {
    surface->origin[d] = view->centre[d];
    surface->point[d]  = layer->point + d * layer->count;
    surface->normal[d] = layer->normal + d * layer->count;
  }
  surface->weight = weight;
  return PETSC_SUCCESS;
}

static View CreateView(const GCAJob *job, GCASide side, PetscInt c)
{
  const GCABox *box  = &job->tree->box[side][c];
  View          view = {.job = job, .other = GCAJobOtherSide(job, side), .radius = GCABoxDiagonal(box) / 2};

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

/* Returns the spacing. A net may meet every piece, and yet miss what the pieces stand for. So the spacing is at least
   the radius of any piece's image. */
static PetscReal ChooseNet(View *view, PetscInt count, PetscInt chosen[])
{
  const GCANet *net     = &view->net;
  PetscReal     squares = PetscSqr(GCA_SIMD_SELECT(view->job->settings.isa, GCAChooseNet)(net, count, chosen));

  for (PetscInt i = 0; i < net->count; i++) {
    const PetscReal *half    = view->extent[i].half;
    const PetscReal  stretch = (PetscReal)net->nearness[i] * (net->nearness[i] + net->waves);

    squares = PetscMax(squares, (half[0] * half[0] + half[1] * half[1] + half[2] * half[2]) * PetscSqr(stretch));
  }
  return PetscSqrtReal(squares) + LEAST_SPACING;
}

PetscErrorCode GCAFarPointsCreate(const GCAJob *job, GCASide side, PetscInt c, PetscReal delta, PetscInt count,
                                  GCAArena *arena, GCAFarPoints *points)
{
  const PetscInt spares  = count / POINTS_PER_SPARE;
  const PetscInt ngroups = count - spares;
  View           view    = CreateView(job, side, c);
  PetscInt      *chosen;
  Group         *groups;
  Layer          layer;

  *points = (GCAFarPoints){.count = count, .surface = {.npoints = 2 * count, .delta = delta, .scattered = PETSC_TRUE}};
  PetscCall(GCAArenaTake(arena, 2 * count, &points->size));
  PetscCall(GCAArenaTake(arena, ngroups, &chosen));
  PetscCall(GCAArenaTake(arena, ngroups, &groups));
  PetscCall(CreateLayer(&view, arena, &points->surface, &layer));
  PetscCall(CutFarField(&view, side, c, (PetscInt)(PIECES_PER_POINT * (PetscReal)count), arena));
  const PetscReal spacing = ChooseNet(&view, ngroups, chosen);

  SumGroups(&view, chosen, ngroups, spacing, groups);
  AddSpares(&view, chosen, ngroups, spares, groups);
  DissolveEmptyGroups(ngroups, groups);
  for (PetscInt g = 0, k = 0; g < ngroups; g++) {
    const Group *group = &groups[g];

    for (const PetscInt end = k + group->points; k < end; k++) {
      PlacePoint(&view, chosen[g], LAYER * spacing, HORIZON * spacing, &layer, k);
      PlacePoint(&view, group->heaviest, 0, TEST_HORIZON * spacing, &layer, count + k);
      points->size[k]         = PetscSqrtReal(group->discounted / (PetscReal)group->points);
      points->size[count + k] = PetscSqrtReal(group->squares / (PetscReal)group->points);
    }
    points->field += group->discounted;
    points->test_field += group->squares;
  }
  points->field      = PetscSqrtReal(points->field);
  points->test_field = PetscSqrtReal(points->test_field);
  return PETSC_SUCCESS;
}
