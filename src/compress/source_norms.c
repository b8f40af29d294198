/* The norms of a matrix that does not exist yet: the larger of the estimates from a coarse sample of its far field, and
   from a few near blocks. */
#include "compress/norms.h"
#include "tree/sweep.h"

enum {
  SAMPLE_UNKNOWNS      = 96, /* at least, and up to a few times as many */
  MOST_SAMPLE_UNKNOWNS = 16 * SAMPLE_UNKNOWNS,
  SAMPLE_LEAVES        = 4,
  POWER_STEPS          = 6
};

/* Of the sampled entries. The norms need only one digit. */
static const PetscReal SAMPLE_TOLERANCE = 1e-3;
/* A norm below the first share of what the kernel could give may be the samples' own error, as for a normal derivative
   between surfaces that are all but coplanar. They are then taken again, to the second tolerance. */
static const PetscReal DOUBTFUL_NORM = 1e-5, CAREFUL_TOLERANCE = 1e-12;
/* Two nodes stand for their clusters if those are less than this many times as large as the nodes are apart. */
static const PetscReal LARGEST_DIAMETER_PER_DISTANCE = 3;
/* The same where the rows and the columns lie on different surfaces. If those face each other, two nodes meet at the
   kernel's peak, which is only as wide as the gap. */
static const PetscReal LARGEST_DIAMETER_PER_GAP = 0.5;
/* The search for the nearest leaves passes over pairs that cannot come below this share of the least distance so far.
 */
static const PetscReal WORTHWHILE_APPROACH = 0.9;
/* The far field's estimate is divided by this if the source has no envelope, since the kernel may oscillate. */
static const PetscReal UNKNOWN_KERNEL_MARGIN = 4;
/* No norm counts as less than this share of what the kernel could give: the rest would be rounding errors. */
static const PetscReal SMALLEST_NORM = 1e-12;

/* Of one side of a cluster. */
typedef struct {
  PetscReal mass[GCA_NORMS]; /* the sum of its nodes' squared strengths, scaled as the norm is */
  PetscInt  strongest;       /* the first such node, or -1 */
} Content;

typedef struct {
  GCAJob   *job;
  GCAArena *arena;
  Content  *content[2]; /* by side and cluster, shared by the cohort */
  PetscReal norm[GCA_NORMS];
  PetscReal tolerance; /* of the samples */
} Estimate;

static void AddContent(const GCASourceSide *side, const Content *part, Content *whole)
{
  for (int norm = 0; norm < GCA_NORMS; norm++) whole->mass[norm] += part->mass[norm];
  if (part->strongest < 0) return;
  if (whole->strongest < 0 || side->strength[part->strongest] > side->strength[whole->strongest])
    whole->strongest = part->strongest;
}

static void SumContents(void *estimate, PetscInt c)
{
  const Estimate *e    = estimate;
  const GCATree  *tree = e->job->tree;
  PetscInt        sons[2];
  const PetscInt  nsons = GCATreeSons(tree, c, sons);

  for (GCASide s = GCA_ROWS; s < tree->nsides; s++) {
    const GCASourceSide *side  = &e->job->source->side[s];
    const PetscInt      *index = GCATreeIndices(tree, s, c);
    Content              sum   = {.strongest = -1};

    for (PetscInt son = 0; son < nsons; son++) AddContent(side, &e->content[s][sons[son]], &sum);
    for (PetscInt i = 0; !nsons && i < tree->cluster[c].size[s]; i += side->bs) {
      Content of_node = {.strongest = index[i] / side->bs};

      if (GCANodeIsIdle(side, of_node.strongest)) continue;
      for (int norm = 0; norm < GCA_NORMS; norm++)
        of_node.mass[norm] = PetscSqr(side->strength[of_node.strongest] * GCANodeScale(side, norm, of_node.strongest));
      AddContent(side, &of_node, &sum);
    }
    e->content[s][c] = sum;
  }
}

/* Raises *norm to a lower bound on the norm of diag(left) A diag(right), by power iteration. */
static PetscErrorCode BoundNorm(const Estimate *e, const GCABlockRequest *a, const PetscReal left[],
                                const PetscReal right[], PetscReal *norm)
{
  const GCADense *dense = e->job->dense;
  const PetscInt  m = a->nrows, n = a->ncols;
  PetscScalar    *b, *x, *y;
  PetscReal       largest = 0;

  PetscCall(GCAArenaTake(e->arena, (size_t)m * n + m + n, &b));
  x = b + (size_t)m * n;
  y = x + n;
  PetscCall(PetscArraycpy(b, a->values, (size_t)m * n));
  dense->scale(m, n, left, right, b, n);
  for (size_t i = 0; i < (size_t)m * n; i++)
    largest = PetscMax(largest, PetscAbsReal(PetscRealPart(b[i])) + PetscAbsReal(PetscImaginaryPart(b[i])));
  if (!(largest > 0 && largest < PETSC_MAX_REAL)) return PETSC_SUCCESS;
  /* The start is positive and uneven, so that it has both a smooth and a rough part. */
  for (PetscInt j = 0; j < n; j++) x[j] = (1 + (PetscReal)(j * 7 % 5)) / largest;
  for (int step = 0; step < POWER_STEPS; step++) {
    /* x holds the conjugate of the iterate, which is rescaled so that nothing overflows. */
    for (PetscInt i = 0; i < m; i++) y[i] = PetscConj(dense->dot(n, b + (size_t)i * n, x));
    const PetscReal length = GCAVectorNorm(dense, m, y);

    if (!(length > 0)) break;
    for (PetscInt i = 0; i < m; i++) y[i] /= length * largest;
    dense->multiply(1, n, m, GCAPlain(y, m), b, n, PETSC_FALSE, x, n);
    const PetscReal bound = largest * GCAVectorNorm(dense, n, x);

    *norm = PetscMax(*norm, bound);
    for (PetscInt j = 0; j < n; j++) x[j] /= largest;
  }
  return PETSC_SUCCESS;
}

/* One node stands for each cluster of a cut through the tree. The arrays have an entry for each of their unknowns. */
typedef struct {
  PetscInt   count;
  PetscInt  *index, *cluster;
  PetscReal *factor[GCA_NORMS]; /* gives the node its cluster's mass */
  PetscReal  diameter;          /* of the largest cluster */
} Sample;

/* Whether a cluster has sons, and more than this share of the whole mass in either norm. */
static PetscBool IsHeavy(const Estimate *e, GCASide s, PetscInt c, PetscReal share)
{
  if (GCATreeIsLeaf(e->job->tree, c)) return PETSC_FALSE;
  for (int norm = 0; norm < GCA_NORMS; norm++)
    if (e->content[s][c].mass[norm] > share * e->content[s][0].mass[norm]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* A cluster's strongest node stands for it. */
static void AddRepresentative(const Estimate *e, GCASide s, PetscInt c, Sample *sample)
{
  const GCASourceSide *side = &e->job->source->side[s];
  const PetscInt       node = e->content[s][c].strongest;

  for (PetscInt component = 0; component < side->bs; component++) {
    const PetscInt k = sample->count++;

    sample->index[k]   = node * side->bs + component;
    sample->cluster[k] = c;
    for (int norm = 0; norm < GCA_NORMS; norm++)
      sample->factor[norm][k] = PetscSqrtReal(e->content[s][c].mass[norm]) / side->strength[node];
  }
  sample->diameter = PetscMax(sample->diameter, GCABoxDiameter(&e->job->tree->box[s][c]));
}

/* The cut runs just below the heavy clusters. */
static void CutBelow(const Estimate *e, GCASide s, PetscInt c, Sample *sample)
{
  const GCATree  *tree  = e->job->tree;
  const PetscReal share = (PetscReal)GCACountedComponents(e->job->source->side[s].bs) / SAMPLE_UNKNOWNS;

  if (e->content[s][c].strongest < 0 || sample->count > MOST_SAMPLE_UNKNOWNS) return;
  if (IsHeavy(e, s, c, share)) {
    CutBelow(e, s, c + 1, sample);
    CutBelow(e, s, tree->cluster[c].second, sample);
  } else AddRepresentative(e, s, c, sample);
}

static PetscErrorCode Cut(const Estimate *e, GCASide s, Sample *sample)
{
  const PetscInt capacity = MOST_SAMPLE_UNKNOWNS + e->job->source->side[s].bs;

  *sample = (Sample){0};
  PetscCall(GCAArenaTake(e->arena, capacity, &sample->index));
  PetscCall(GCAArenaTake(e->arena, capacity, &sample->cluster));
  for (int norm = 0; norm < GCA_NORMS; norm++) PetscCall(GCAArenaTake(e->arena, capacity, &sample->factor[norm]));
  CutBelow(e, s, 0, sample);
  return PETSC_SUCCESS;
}

static bool SidesDifferInExtent(const GCATree *tree)
{
  const GCABox *rows = &tree->box[GCA_ROWS][0];
  const GCABox *cols = &tree->box[GCA_COLS][0];

  for (int d = 0; d < 3; d++)
    if (rows->lo[d] != cols->lo[d] || rows->hi[d] != cols->hi[d]) return true;
  return false;
}

/* Nodes that are much closer than their clusters are large stand for nothing. */
static void DropClosePairs(const Estimate *e, const Sample sample[2], PetscScalar values[])
{
  const GCATree       *tree = e->job->tree;
  const GCASourceSide *side = e->job->source->side;
  const Sample        *rows = &sample[GCA_ROWS], *cols = &sample[GCA_COLS];
  const bool           two_surfaces = e->job->source->envelope && SidesDifferInExtent(tree);
  const PetscReal      largest      = two_surfaces ? LARGEST_DIAMETER_PER_GAP : LARGEST_DIAMETER_PER_DISTANCE;

  for (PetscInt i = 0; i < rows->count; i++) {
    const GCABox   *row          = GCAUnknownBox(&side[GCA_ROWS], rows->index[i]);
    const PetscReal row_diameter = GCABoxDiameter(&tree->box[GCA_ROWS][rows->cluster[i]]);

    for (PetscInt j = 0; j < cols->count; j++) {
      const PetscReal distance     = GCABoxDistance(row, GCAUnknownBox(&side[GCA_COLS], cols->index[j]));
      const PetscReal col_diameter = GCABoxDiameter(&tree->box[GCA_COLS][cols->cluster[j]]);

      if (largest * distance <= PetscMax(row_diameter, col_diameter)) values[(size_t)i * cols->count + j] = 0;
    }
  }
}

static PetscErrorCode Fill(const Estimate *e, GCABlockRequest *request)
{
  request->tolerance = e->tolerance;
  request->ld        = request->ncols;
  PetscCall(GCAArenaTake(e->arena, (size_t)request->nrows * request->ncols, &request->values));
  if (request->nrows && request->ncols) PetscCall(e->job->source->fill_block(e->job->source, request, e->arena));
  return PETSC_SUCCESS;
}

/* The norm of a smoothing operator is that of a coarse Nystroem matrix. Unresolved waves would pass for coherent ones,
   so the estimate is lowered for them, and for kernels that we know nothing of. */
static PetscErrorCode SampleFarField(Estimate *e)
{
  const GCASource *source = e->job->source;
  Sample           sample[2];

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(Cut(e, s, &sample[s]));
  const Sample   *rows = &sample[GCA_ROWS], *cols = &sample[GCA_COLS];
  GCABlockRequest request    = {.nrows = rows->count, .ncols = cols->count, .rows = rows->index, .cols = cols->index};
  const PetscReal half_waves = source->wavenumber * PetscMax(rows->diameter, cols->diameter) / PETSC_PI;
  const PetscReal margin     = source->envelope ? PetscMax(1, half_waves) : UNKNOWN_KERNEL_MARGIN;

  PetscCall(Fill(e, &request));
  DropClosePairs(e, sample, request.values);
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    PetscCall(BoundNorm(e, &request, rows->factor[norm], cols->factor[norm], &e->norm[norm]));
    e->norm[norm] /= margin;
  }
  return PETSC_SUCCESS;
}

/* The leaf itself if it is among its near partners or has none, and otherwise the first. */
static PetscInt ChooseNearPartner(const GCAJob *job, PetscInt t)
{
  const PetscInt *partner;
  const PetscInt  count = GCAPartnersOf(&job->blocks.near, t, &partner);

  for (PetscInt p = 0; p < count; p++)
    if (partner[p] == t) return t;
  return count ? partner[0] : t;
}

/* Any block's norm is a lower bound, and a near one is a good one for operators that do not smooth. */
static PetscErrorCode SampleBlock(Estimate *e, const PetscInt pair[2])
{
  const GCAJob   *job     = e->job;
  GCABlockRequest request = {.nrows = job->tree->cluster[pair[GCA_ROWS]].size[GCA_ROWS],
                             .ncols = job->tree->cluster[pair[GCA_COLS]].size[GCA_COLS],
                             .rows  = GCATreeIndices(job->tree, GCA_ROWS, pair[GCA_ROWS]),
                             .cols  = GCATreeIndices(job->tree, GCA_COLS, pair[GCA_COLS])};

  PetscCall(Fill(e, &request));
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    PetscReal *factor[2];

    for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
      const PetscInt  size  = job->tree->cluster[pair[s]].size[s];
      const PetscInt *index = GCATreeIndices(job->tree, s, pair[s]);

      PetscCall(GCAArenaTake(e->arena, size, &factor[s]));
      for (PetscInt i = 0; i < size; i++) factor[s][i] = GCAUnknownScale(&job->source->side[s], norm, index[i]);
    }
    PetscCall(BoundNorm(e, &request, factor[GCA_ROWS], factor[GCA_COLS], &e->norm[norm]));
  }
  return PETSC_SUCCESS;
}

/* In each of a few parts of the tree, the leaf with the largest elements. */
static PetscErrorCode SampleNearField(Estimate *e)
{
  const GCATree *tree    = e->job->tree;
  const Content *content = e->content[GCA_ROWS];
  PetscInt       c       = 0;

  for (PetscInt part = 0; part < SAMPLE_LEAVES; part++) {
    const PetscInt64 end      = (PetscInt64)tree->nclusters * (part + 1) / SAMPLE_LEAVES;
    PetscInt         heaviest = -1;

    for (; c < end; c++)
      if (GCATreeIsLeaf(tree, c) &&
          (heaviest < 0 || content[c].mass[GCA_PLAIN_NORM] > content[heaviest].mass[GCA_PLAIN_NORM]))
        heaviest = c;
    if (heaviest >= 0) PetscCall(SampleBlock(e, (PetscInt[]){heaviest, ChooseNearPartner(e->job, heaviest)}));
  }
  return PETSC_SUCCESS;
}

typedef struct {
  PetscInt  pair[2]; /* by side */
  PetscReal distance;
} Nearest;

/* Splits the larger cluster of the pair. */
static void FindNearestLeaves(const GCATree *tree, const PetscInt pair[2], Nearest *nearest)
{
  const GCABox *box[2] = {&tree->box[GCA_ROWS][pair[GCA_ROWS]], &tree->box[GCA_COLS][pair[GCA_COLS]]};
  GCASide       split  = GCABoxDiameter(box[GCA_ROWS]) >= GCABoxDiameter(box[GCA_COLS]) ? GCA_ROWS : GCA_COLS;
  PetscInt      sons[2];

  if (!tree->cluster[pair[GCA_ROWS]].size[GCA_ROWS] || !tree->cluster[pair[GCA_COLS]].size[GCA_COLS]) return;
  const PetscReal distance = GCABoxDistance(box[GCA_ROWS], box[GCA_COLS]);

  if (distance >= WORTHWHILE_APPROACH * nearest->distance) return;
  if (GCATreeIsLeaf(tree, pair[split])) split = GCAOtherSide(split);
  const PetscInt nsons = GCATreeSons(tree, pair[split], sons);

  if (!nsons) *nearest = (Nearest){{pair[GCA_ROWS], pair[GCA_COLS]}, distance};
  for (PetscInt son = 0; son < nsons; son++) {
    PetscInt next[2] = {pair[GCA_ROWS], pair[GCA_COLS]};

    next[split] = sons[son];
    FindNearestLeaves(tree, next, nearest);
  }
}

/* Where the rows and the columns lie apart, a kernel that falls steeply has its norm where they come closest. */
static PetscErrorCode SampleNearestLeaves(Estimate *e)
{
  const GCATree *tree    = e->job->tree;
  Nearest        nearest = {.distance = PETSC_MAX_REAL};

  if (tree->nsides == 1 || tree->active < 0) return PETSC_SUCCESS;
  FindNearestLeaves(tree, (PetscInt[]){tree->active, tree->active}, &nearest);
  return nearest.distance < PETSC_MAX_REAL ? SampleBlock(e, nearest.pair) : PETSC_SUCCESS;
}

static PetscErrorCode TakeSamples(Estimate *e, PetscReal tolerance)
{
  e->tolerance = tolerance;
  for (int norm = 0; norm < GCA_NORMS; norm++) e->norm[norm] = 0;
  PetscCall(SampleFarField(e));
  PetscCall(SampleNearField(e));
  return SampleNearestLeaves(e);
}

/* What the norm would be if all nodes were as far apart as the farthest, and nothing cancelled. 0 without an envelope.
 */
static PetscReal NormOfKernel(const Estimate *e, int norm)
{
  const GCASource *source = e->job->source;
  GCABox           all    = e->job->tree->box[GCA_ROWS][0];

  GCABoxAddBox(&all, &e->job->tree->box[GCA_COLS][0]);
  const PetscReal diameter     = GCABoxDiameter(&all);
  const PetscReal kernel       = source->envelope && diameter > 0 ? source->envelope(source, diameter) : 0;
  const PetscReal row_strength = PetscSqrtReal(e->content[GCA_ROWS][0].mass[norm]);
  const PetscReal col_strength = PetscSqrtReal(e->content[GCA_COLS][0].mass[norm]);

  return kernel * row_strength * col_strength;
}

/* A matrix whose samples all vanish is measured against the rounding errors of its kernel. */
static void KeepPositive(Estimate *e)
{
  for (int norm = 0; norm < GCA_NORMS; norm++) {
    e->norm[norm] = PetscMax(e->norm[norm], SMALLEST_NORM * NormOfKernel(e, norm));
    if (!(e->norm[norm] > 0 && e->norm[norm] < PETSC_MAX_REAL)) e->norm[norm] = SMALLEST_NORM;
  }
}

static PetscErrorCode Run(Estimate *e, GCASourceNorms *norms)
{
  const GCATree *tree = e->job->tree;

  for (GCASide s = GCA_ROWS; s < tree->nsides; s++)
    PetscCall(GCACohortAllocate(e->job->cohort, tree->nclusters, &e->content[s]));
  e->content[GCA_COLS] = e->content[GCATreeSide(tree, GCA_COLS)];
  PetscCall(GCATreeSweepUp(e->job->cohort, tree, SumContents, e));
  PetscCall(TakeSamples(e, SAMPLE_TOLERANCE));
  if (e->norm[GCA_PLAIN_NORM] < DOUBTFUL_NORM * NormOfKernel(e, GCA_PLAIN_NORM))
    PetscCall(TakeSamples(e, CAREFUL_TOLERANCE));
  const PetscReal sampled = e->norm[GCA_PLAIN_NORM];

  KeepPositive(e);
  norms->vanishes = (PetscBool)(e->norm[GCA_PLAIN_NORM] != sampled);
  for (int norm = 0; norm < GCA_NORMS; norm++) norms->norm[norm] = e->norm[norm];
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    const PetscReal plain  = e->content[s][0].mass[GCA_PLAIN_NORM];
    const PetscReal scaled = e->content[s][0].mass[GCA_SCALED_NORM];

    norms->typical_scale[s] = plain > 0 ? PetscSqrtReal(scaled / plain) : 1;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAEstimateSourceNorms(GCAJob *job, GCASourceNorms *norms)
{
  Estimate           e    = {.job = job, .arena = job->team.arena};
  const GCAArenaMark mark = GCAArenaGetMark(e.arena);
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  ierr = Run(&e, norms);
  GCAArenaRewind(e.arena, mark);
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) PetscCall(GCACohortFree(e.content[s]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildAndEstimate(GCAJob *job, GCATree *tree, GCASourceNorms *norms)
{
  const GCASourceSide   *side          = job->source->side;
  const GCAAdmissibility admissibility = {
    .eta = job->settings.eta, .largest_diameter = PETSC_MAX_REAL, .cutoff = PETSC_MAX_REAL};

  PetscFunctionBegin;
  PetscCall(GCATreeBuild(NULL, &side[GCA_ROWS], job->source->symmetric ? NULL : &side[GCA_COLS],
                         job->settings.leaf_size, tree));
  PetscCall(GCABlocksBuild(NULL, tree, admissibility, &job->blocks));
  PetscCall(GCAEstimateSourceNorms(job, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAEstimateNormsAlone(const GCASource *source, GCASourceNorms *norms)
{
  const GCACompressSettings defaults = GCACompressDefaults();
  GCATree                   tree     = {0};
  GCAArena                  arena    = {0};
  GCAJob                    job      = {.source     = source,
                                        .settings   = GCACompleteSettings(source, &defaults),
                                        .tree       = &tree,
                                        .dense      = GCADenseGet(defaults.isa),
                                        .team.arena = &arena};
  PetscErrorCode            ierr;

  PetscFunctionBegin;
  ierr = BuildAndEstimate(&job, &tree, norms);
  PetscCall(GCABlocksDestroy(&job.blocks));
  PetscCall(GCATreeDestroy(&tree));
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
