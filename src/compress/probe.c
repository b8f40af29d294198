/* A few true columns of a cluster's far field, to test its interpolation on. The Green factor stands for sources
   anywhere outside the box. Against it, the true far field's error is ten times smaller where the surface is smooth,
   and ten times larger among folds. */
#include "compress/green.h"

enum {
  FEW_PARTNERS   = 8, /* with fewer, all of the father's are probed too */
  FATHER_PROBES  = 4,
  EARLIER_PROBES = 1
};

typedef struct {
  const GCAJob *job;
  GCASide       other;
  const GCABox *box;
  PetscReal     centre[3];
  PetscInt      count, *index;
  PetscReal    *factor;
} Probes;

static PetscReal SquaredDistance(const PetscReal x[3], const GCABox *box)
{
  PetscReal sum = 0;

  for (int d = 0; d < 3; d++) {
    const PetscReal gap = PetscMax(box->lo[d] - x[d], x[d] - box->hi[d]);

    sum += gap > 0 ? gap * gap : 0;
  }
  return sum;
}

/* About the nearest node of a partner. */
static PetscInt NearestNode(const Probes *probes, PetscInt s)
{
  const GCATree       *tree  = probes->job->tree;
  const GCASourceSide *side  = &probes->job->source->side[probes->other];
  const GCABox        *box   = tree->box[probes->other];
  PetscReal            least = PETSC_MAX_REAL;
  PetscInt             sons[2], nearest = 0;

  while (GCATreeSons(tree, s, sons)) {
    if (!tree->cluster[sons[0]].size[probes->other] || !tree->cluster[sons[1]].size[probes->other])
      s = sons[!tree->cluster[sons[0]].size[probes->other]];
    else s = sons[SquaredDistance(probes->centre, &box[sons[1]]) < SquaredDistance(probes->centre, &box[sons[0]])];
  }
  const PetscInt *index = GCATreeIndices(tree, probes->other, s);

  for (PetscInt i = 0; i < tree->cluster[s].size[probes->other]; i += side->bs) {
    const PetscInt  node     = side->bs == 1 ? index[i] : index[i] / side->bs;
    const PetscReal distance = SquaredDistance(probes->centre, &side->box[node]);

    if (!i || distance < least) {
      least   = distance;
      nearest = node;
    }
  }
  return nearest;
}

/* The error falls fast with the distance, so a probe stands for only the near part of a partner that is large for its
   distance. */
static void AddProbe(Probes *probes, PetscInt s, PetscReal multiple)
{
  const GCAJob        *job  = probes->job;
  const GCASourceSide *side = &job->source->side[probes->other];
  const GCABox        *box  = &job->tree->box[probes->other][s];
  const PetscInt       node = NearestNode(probes, s), index = node * side->bs + probes->count % side->bs;
  const PetscReal      near = 0.7 * GCABoxDistance(probes->box, box),
                  part      = near < GCABoxDiameter(box) ? near / GCABoxDiameter(box) : 1;

  probes->index[probes->count]    = index;
  probes->factor[probes->count++] = part * job->budget[probes->other][s].strength *
                                    PetscSqrtReal(multiple * (PetscReal)side->bs) /
                                    (job->op->weight[probes->other][index] * side->strength[node]);
}

PetscErrorCode GCAFillProbes(const GCAJob *job, GCASide side, PetscInt c, const GCAInterpolation *in,
                             PetscReal tolerance, GCAArena *arena, GCACrossMatrix *matrix)
{
  const GCACluster *cluster = job->tree->cluster;
  const PetscInt   *partner, own = GCAPartnersOf(&job->blocks.far[side], c, &partner);
  const PetscInt    of_father =
    own < FEW_PARTNERS && c ? GCAPartnersOf(&job->blocks.far[side], cluster[c].father, &partner) : FATHER_PROBES;
  Probes    probes = {.job = job, .other = GCAJobOtherSide(job, side), .box = &job->tree->box[side][c]};
  PetscReal gain   = 1;

  for (int d = 0; d < 3; d++) probes.centre[d] = (probes.box->lo[d] + probes.box->hi[d]) / 2;
  PetscCall(GCAArenaTake(arena, own + of_father + FEW_PARTNERS * cluster[c].level, &probes.index));
  PetscCall(GCAArenaTake(arena, own + of_father + FEW_PARTNERS * cluster[c].level, &probes.factor));
  for (PetscInt a = c; a >= 0 && (a == c || job->settings.method == GCA_METHOD_H2); a = cluster[a].father) {
    const PetscInt all    = GCAPartnersOf(&job->blocks.far[side], a, &partner);
    const PetscInt wanted = a == c                        ? own
                            : a == cluster[c].father      ? of_father
                            : probes.count < FEW_PARTNERS ? FEW_PARTNERS
                                                          : EARLIER_PROBES,
                   taken  = PetscMin(all, wanted);

    for (PetscInt p = 0; p < taken; p++)
      AddProbe(&probes, partner[((PetscInt64)p * all / taken + c) % all], gain * (PetscReal)all / (PetscReal)taken);
    if (GCASharesErrors(job, side, a)) gain *= GCA_INHERITED_SQUARES;
  }
  *matrix = (GCACrossMatrix){NULL, probes.count, (probes.count + 7) / 8 * 8};
  PetscCall(GCAArenaTake(arena, (size_t)in->count * matrix->ld, &matrix->v));
  PetscCall(GCAJobFill(job,
                       (GCAEntries){side, in->count, probes.count, in->indices, probes.index, .tolerance = tolerance},
                       matrix->v, matrix->ld, arena));
  job->dense->scale(in->count, probes.count, in->importance, probes.factor, matrix->v, matrix->ld);
  return PETSC_SUCCESS;
}
