/* A few true columns of a cluster's far field, to test its interpolation on. The Green factor stands for sources
   anywhere outside the box. Against it, the true far field's error is ten times smaller where the surface is smooth,
   and ten times larger among folds. */
#include "compress/error_model.h"
#include "compress/interpolate.h"

/* A cluster probes all its own partners, and a few of each ancestor's, which are farther and so matter less. */
enum {
  FEW_PROBES    = 8, /* with fewer, it takes all of its father's partners, and up to so many of an earlier ancestor's */
  FATHER_PROBES = 4,
  EARLIER_PROBES = 1
};

/* The error falls fast with the distance. So of a large partner, a probe stands only for the part whose diameter is
   this share of its distance. */
static const PetscReal NEAR_PART = 0.7;

typedef struct {
  const GCAJob *job;
  GCASide       other; /* the probes' side */
  const GCABox *box;   /* the cluster's */
  PetscReal     centre[3];
  PetscInt      count;
  PetscInt     *index;  /* of each probe's unknown */
  PetscReal    *factor; /* makes its column as large as those that it stands for */
} Probes;

/* Of two sons, the one with unknowns on the probes' side, or else the nearer. */
static PetscInt NearerSon(const Probes *probes, const PetscInt sons[2])
{
  const GCATree *tree = probes->job->tree;
  const GCABox  *box  = tree->box[probes->other];

  if (!tree->cluster[sons[0]].size[probes->other]) return sons[1];
  if (!tree->cluster[sons[1]].size[probes->other]) return sons[0];
  const bool second =
    GCABoxSquaredDistance(&box[sons[1]], probes->centre) < GCABoxSquaredDistance(&box[sons[0]], probes->centre);

  return sons[second];
}

/* About the nearest node of a partner. */
static PetscInt NearestNode(const Probes *probes, PetscInt s)
{
  const GCATree       *tree    = probes->job->tree;
  const GCASourceSide *side    = &probes->job->source->side[probes->other];
  PetscReal            least   = PETSC_MAX_REAL;
  PetscInt             nearest = 0;
  PetscInt             sons[2];

  while (GCATreeSons(tree, s, sons)) s = NearerSon(probes, sons);
  const PetscInt *index = GCATreeIndices(tree, probes->other, s);

  for (PetscInt i = 0; i < tree->cluster[s].size[probes->other]; i += side->bs) {
    const PetscInt  node     = side->bs == 1 ? index[i] : index[i] / side->bs;
    const PetscReal distance = GCABoxSquaredDistance(&side->box[node], probes->centre);

    if (!i || distance < least) {
      least   = distance;
      nearest = node;
    }
  }
  return nearest;
}

/* A probe in the partner s, whose square counts `multiple` times. The probes take the components in turn. */
static void AddProbe(Probes *probes, PetscInt s, PetscReal multiple)
{
  const GCAJob        *job      = probes->job;
  const GCASourceSide *side     = &job->source->side[probes->other];
  const GCABox        *box      = &job->tree->box[probes->other][s];
  const PetscInt       index    = NearestNode(probes, s) * side->bs + probes->count % side->bs;
  const PetscReal      diameter = GCABoxDiameter(box);
  const PetscReal      near     = NEAR_PART * GCABoxDistance(probes->box, box);
  const PetscReal      part     = near < diameter ? near / diameter : 1;
  const PetscReal      strength =
    part * job->budget[probes->other][s].strength * PetscSqrtReal(multiple * (PetscReal)side->bs);

  probes->index[probes->count]  = index;
  probes->factor[probes->count] = strength / GCAWeightedStrength(job, probes->other, index);
  probes->count++;
}

/* Of the partners of a cluster itself (generation 0) or of an ancestor, given the probes so far. */
static PetscInt CountToProbe(PetscInt generation, PetscInt partners, PetscInt so_far)
{
  const bool few = so_far < FEW_PROBES;

  if (generation == 0) return partners;
  if (generation == 1) return few ? partners : PetscMin(partners, FATHER_PROBES);
  return PetscMin(partners, few ? FEW_PROBES : EARLIER_PROBES);
}

/* Only nested bases serve the ancestors' blocks too. */
static PetscErrorCode ChooseProbes(Probes *probes, GCASide side, PetscInt c, GCAArena *arena)
{
  const GCAJob      *job         = probes->job;
  const GCAPartners *far         = &job->blocks.far[side];
  const GCACluster  *cluster     = job->tree->cluster;
  const PetscInt     generations = job->settings.method == GCA_METHOD_H2 ? cluster[c].level + 1 : 1;
  const PetscInt     of_father   = c ? GCAPartnerCount(far, cluster[c].father) : 0;
  const PetscInt     capacity    = GCAPartnerCount(far, c) + of_father + FEW_PROBES * generations;
  PetscInt           ancestor    = c;
  PetscReal          gain        = 1;

  PetscCall(GCAArenaTake(arena, capacity, &probes->index));
  PetscCall(GCAArenaTake(arena, capacity, &probes->factor));
  for (PetscInt generation = 0; generation < generations; generation++) {
    const PetscInt *partner;
    const PetscInt  all   = GCAPartnersOf(far, ancestor, &partner);
    const PetscInt  taken = CountToProbe(generation, all, probes->count);

    for (PetscInt p = 0; p < taken; p++) {
      /* Evenly spaced, from a start that differs between clusters. */
      const PetscInt64 position = ((PetscInt64)p * all / taken + c) % all;

      AddProbe(probes, partner[position], gain * (PetscReal)all / (PetscReal)taken);
    }
    if (job->model->adds_to_brother(job->tree, side, ancestor)) gain *= GCA_INHERITED_SQUARES;
    ancestor = cluster[ancestor].father;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAFillProbes(const GCAJob *job, GCASide side, PetscInt c, const GCAInterpolation *in,
                             PetscReal tolerance, GCAArena *arena, GCACrossMatrix *matrix)
{
  Probes probes = {.job = job, .other = GCAJobOtherSide(job, side), .box = &job->tree->box[side][c]};

  for (int d = 0; d < 3; d++) probes.centre[d] = (probes.box->lo[d] + probes.box->hi[d]) / 2;
  PetscCall(ChooseProbes(&probes, side, c, arena));
  const GCAEntries entries = {.side      = side,
                              .nown      = in->count,
                              .nother    = probes.count,
                              .own       = in->indices,
                              .other     = probes.index,
                              .tolerance = tolerance};

  *matrix = (GCACrossMatrix){.cols = probes.count, .ld = GCAPadToLanes(probes.count)};
  PetscCall(GCAArenaTake(arena, (size_t)in->count * matrix->ld, &matrix->v));
  PetscCall(GCAJobFill(job, entries, matrix->v, matrix->ld, arena));
  job->dense->scale(in->count, probes.count, in->importance, probes.factor, matrix->v, matrix->ld);
  return PETSC_SUCCESS;
}
