/* As seen from a cluster, a source at z has the image w = (nearness + waves) z / |z|, where the nearness is about the
   cluster's radius over the distance. This is Kelvin's inversion, and the source's field in the cluster varies about
   equally fast with w everywhere. So the far field is cut into pieces, and the points are an even net on the pieces'
   images. No piece is then farther from a point than the net's spacing.

   Each point is moved at random by a part of that spacing, and its dipole has a random direction. So the points fill a
   layer around the far field, and stand for all sources in it, even where those that were chosen lie on a line or in
   a plane. That fails for a source that stands alone, which the test points are there to reveal: they lie anywhere
   within the pieces. */
#include "compress/far_points.h"
#include "compress/far_view.h"

enum {
  POINTS_PER_SPARE = 4 /* one in so many points is not of the net, but shares the load of one that has too much */
};

/* More pieces make the net more even, and take longer. */
static const PetscReal PIECES_PER_POINT = 2.5;
/* How far a point is moved, in spacings. A thicker layer is safer, and has a higher rank. */
static const PetscReal LAYER = 0.5;
/* But by no more than this share of its distance, so that it stays away from the centre. */
static const PetscReal LARGEST_TURN = 0.7;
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

static PetscReal Length(const PetscReal x[3])
{
  return PetscSqrtReal(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
}

/* The pieces around a point of the net. */
typedef struct {
  PetscInt  heaviest;            /* the piece that is likely to leave the largest error */
  PetscReal its_load, nearness;  /* the latter is the highest */
  PetscReal squares, discounted; /* of their size; in the latter, remote pieces count less */
  PetscInt  points;              /* that stand for them */
} Group;

/* The error that a field leaves falls with a high power of its nearness. */
static PetscReal Load(const GCAFarView *view, PetscInt piece, PetscReal squares)
{
  return squares * PetscSqr(PetscSqr((PetscReal)view->net.nearness[piece] + view->net.waves));
}

/* Within a group the kernel is taken to fall as the nearness does, from its envelope at the nearest piece. */
static void SumGroups(const GCAFarView *view, const PetscInt chosen[], PetscInt count, PetscReal spacing,
                      Group groups[])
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
static void AddSpares(const GCAFarView *view, const PetscInt chosen[], PetscInt count, PetscInt spares, Group groups[])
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

static void RandomDirection(GCAFarView *view, PetscReal length, PetscReal direction[3])
{
  for (int d = 0; d < 3; d++) direction[d] = GCAFarViewRandom(view);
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
static void PlacePoint(GCAFarView *view, PetscInt piece, PetscReal turn, PetscReal least, const Layer *layer,
                       PetscInt k)
{
  const GCASource *source = view->job->source;
  const GCANet    *net    = &view->net;
  const GCAPlace  *extent = &view->extent[piece];
  PetscReal        from[3];

  for (int d = 0; d < 3; d++) from[d] = extent->at[d] + (turn > 0 ? 0 : GCAFarViewRandom(view) * extent->half[d]);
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

static PetscErrorCode CreateLayer(const GCAFarView *view, GCAArena *arena, GCAGreenSurface *surface, Layer *layer)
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

/* Returns the spacing. A net may meet every piece, and yet miss what the pieces stand for. So the spacing is at least
   the radius of any piece's image. */
static PetscReal ChooseNet(GCAFarView *view, PetscInt count, PetscInt chosen[])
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
  GCAFarView     view;
  PetscInt      *chosen;
  Group         *groups;
  Layer          layer;

  *points = (GCAFarPoints){.count = count, .surface = {.npoints = 2 * count, .delta = delta, .scattered = PETSC_TRUE}};
  PetscCall(GCAArenaTake(arena, 2 * count, &points->size));
  PetscCall(GCAArenaTake(arena, ngroups, &chosen));
  PetscCall(GCAArenaTake(arena, ngroups, &groups));
  PetscCall(GCAFarViewCreate(job, side, c, (PetscInt)(PIECES_PER_POINT * (PetscReal)count), arena, &view));
  PetscCall(CreateLayer(&view, arena, &points->surface, &layer));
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
