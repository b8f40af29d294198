/* The promise holds in two norms: |E| <= rtol |A|, and the same for the scaled D E D and D A D. With weights w = max(d
   / sqrt|D A D|, 1 / sqrt|A|), both follow from |W E W| <= rtol. The norms are estimated before any of the matrix
   exists; too low an estimate only costs time. */
#include "compress/job.h"

enum {
  PLAIN,
  SCALED,
  NORMS
};

enum {
  SAMPLE_UNKNOWNS = 96, /* at least, and up to a few times as many */
  SAMPLE_LEAVES   = 4,
  POWER_STEPS     = 6
};

static const PetscReal SAMPLE_TOLERANCE = 1e-3;

typedef struct {
  GCAJob    *job;
  GCAArena  *arena;
  PetscReal *mass[2][NORMS]; /* of each cluster: the sum of its nodes' squared strengths, scaled as the norm is */
  PetscReal  norm[NORMS];
} Estimate;

static PetscReal Scale(const GCASourceSide *side, int norm, PetscInt node)
{
  return norm == SCALED ? side->scale[node] : 1;
}

static PetscErrorCode SumMasses(Estimate *e, GCASide s, int norm)
{
  const GCATree       *tree = e->job->tree;
  const GCASourceSide *side = &e->job->source->side[s];
  PetscReal           *mass;

  PetscCall(GCAArenaTake(e->arena, tree->nclusters, &mass));
  for (PetscInt c = tree->nclusters - 1; c >= 0; c--) {
    const PetscInt *index = GCATreeIndices(tree, s, c), second = tree->cluster[c].second;

    mass[c] = second ? mass[c + 1] + mass[second] : 0;
    for (PetscInt i = 0; !second && i < tree->cluster[c].size[s]; i += side->bs)
      mass[c] += PetscSqr(side->strength[index[i] / side->bs] * Scale(side, norm, index[i] / side->bs));
  }
  e->mass[s][norm] = mass;
  return PETSC_SUCCESS;
}

/* A lower bound on the norm of diag(left) A diag(right), by power iteration. */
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
  for (PetscInt j = 0; j < n; j++) x[j] = (1 + (PetscReal)(j * 7 % 5)) / largest;
  for (int step = 0; step < POWER_STEPS; step++) {
    /* x holds the conjugate of the iterate, which is rescaled so that nothing overflows. */
    for (PetscInt i = 0; i < m; i++) y[i] = PetscConj(dense->dot(n, b + (size_t)i * n, x));
    const PetscReal length = PetscSqrtReal(PetscRealPart(dense->dot(m, y, y)));

    if (!(length > 0)) break;
    for (PetscInt i = 0; i < m; i++) y[i] /= length * largest;
    dense->multiply(1, n, m, GCAPlain(y, m), b, n, PETSC_FALSE, x, n);
    *norm = PetscMax(*norm, largest * PetscSqrtReal(PetscRealPart(dense->dot(n, x, x))));
    for (PetscInt j = 0; j < n; j++) x[j] /= largest;
  }
  return PETSC_SUCCESS;
}

/* One node stands for each cluster of a cut through the tree. */
typedef struct {
  PetscInt   count, *index, *cluster;
  PetscReal *factor[NORMS], diameter;
} Sample;

static PetscBool IsHeavy(const Estimate *e, GCASide s, PetscInt c, PetscReal share)
{
  return e->job->tree->cluster[c].second && (e->mass[s][PLAIN][c] > share * e->mass[s][PLAIN][0] ||
                                             e->mass[s][SCALED][c] > share * e->mass[s][SCALED][0])
           ? PETSC_TRUE
           : PETSC_FALSE;
}

static void AddRepresentative(const Estimate *e, GCASide s, PetscInt c, Sample *sample)
{
  const GCASourceSide *side  = &e->job->source->side[s];
  const PetscInt      *index = GCATreeIndices(e->job->tree, s, c);
  PetscInt             node  = index[0] / side->bs;

  for (PetscInt i = 0; i < e->job->tree->cluster[c].size[s]; i += side->bs)
    if (side->strength[index[i] / side->bs] > side->strength[node]) node = index[i] / side->bs;
  for (PetscInt component = 0; component < side->bs; component++, sample->count++) {
    sample->index[sample->count]   = node * side->bs + component;
    sample->cluster[sample->count] = c;
    for (int norm = 0; norm < NORMS; norm++)
      sample->factor[norm][sample->count] = PetscSqrtReal(e->mass[s][norm][c]) / side->strength[node];
  }
  sample->diameter = PetscMax(sample->diameter, GCABoxDiameter(&e->job->tree->box[s][c]));
}

static PetscErrorCode Cut(const Estimate *e, GCASide s, Sample *sample)
{
  const GCATree  *tree = e->job->tree;
  const PetscInt  bs = e->job->source->side[s].bs, capacity = 16 * SAMPLE_UNKNOWNS + bs;
  const PetscReal share = (PetscReal)PetscMin(bs, 3) / SAMPLE_UNKNOWNS;

  *sample = (Sample){0};
  PetscCall(GCAArenaTake(e->arena, capacity, &sample->index));
  PetscCall(GCAArenaTake(e->arena, capacity, &sample->cluster));
  for (int norm = 0; norm < NORMS; norm++) PetscCall(GCAArenaTake(e->arena, capacity, &sample->factor[norm]));
  for (PetscInt c = 0; c < tree->nclusters && sample->count + bs <= capacity; c++)
    if (tree->cluster[c].size[s] && !IsHeavy(e, s, c, share) && (!c || IsHeavy(e, s, tree->cluster[c].father, share)))
      AddRepresentative(e, s, c, sample);
  return PETSC_SUCCESS;
}

/* Nodes that are much closer than their clusters are large stand for nothing. */
static void DropClosePairs(const Estimate *e, const Sample sample[2], PetscScalar values[])
{
  const GCASourceSide *side = e->job->source->side;

  for (PetscInt i = 0; i < sample[GCA_ROWS].count; i++) {
    const GCABox   *row      = &side[GCA_ROWS].box[sample[GCA_ROWS].index[i] / side[GCA_ROWS].bs];
    const PetscReal diameter = GCABoxDiameter(&e->job->tree->box[GCA_ROWS][sample[GCA_ROWS].cluster[i]]);

    for (PetscInt j = 0; j < sample[GCA_COLS].count; j++) {
      const PetscReal distance =
        GCABoxDistance(row, &side[GCA_COLS].box[sample[GCA_COLS].index[j] / side[GCA_COLS].bs]);

      if (3 * distance <= PetscMax(diameter, GCABoxDiameter(&e->job->tree->box[GCA_COLS][sample[GCA_COLS].cluster[j]])))
        values[(size_t)i * sample[GCA_COLS].count + j] = 0;
    }
  }
}

static PetscErrorCode Fill(const Estimate *e, GCABlockRequest *request)
{
  request->tolerance = SAMPLE_TOLERANCE;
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
  GCABlockRequest request = {.nrows = sample[GCA_ROWS].count,
                             .ncols = sample[GCA_COLS].count,
                             .rows  = sample[GCA_ROWS].index,
                             .cols  = sample[GCA_COLS].index};
  const PetscReal waves =
    source->wavenumber * PetscMax(sample[GCA_ROWS].diameter, sample[GCA_COLS].diameter) / PETSC_PI;

  PetscCall(Fill(e, &request));
  DropClosePairs(e, sample, request.values);
  for (int norm = 0; norm < NORMS; norm++) {
    PetscCall(BoundNorm(e, &request, sample[GCA_ROWS].factor[norm], sample[GCA_COLS].factor[norm], &e->norm[norm]));
    e->norm[norm] /= source->envelope ? PetscMax(1, waves) : 4;
  }
  return PETSC_SUCCESS;
}

/* Any block's norm is a lower bound, and a near one is a good one for operators that do not smooth. */
static PetscErrorCode SampleNearBlock(Estimate *e, PetscInt t)
{
  const GCAJob   *job = e->job;
  const PetscInt *partner, count = GCAPartnersOf(&job->blocks.near, t, &partner);
  PetscInt        pair[2] = {t, count ? partner[0] : t};
  PetscReal      *factor[2];

  for (PetscInt p = 0; p < count; p++)
    if (partner[p] == t) pair[GCA_COLS] = t;
  GCABlockRequest request = {.nrows = job->tree->cluster[t].size[GCA_ROWS],
                             .ncols = job->tree->cluster[pair[GCA_COLS]].size[GCA_COLS],
                             .rows  = GCATreeIndices(job->tree, GCA_ROWS, t),
                             .cols  = GCATreeIndices(job->tree, GCA_COLS, pair[GCA_COLS])};

  PetscCall(Fill(e, &request));
  for (int norm = 0; norm < NORMS; norm++) {
    for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
      const GCASourceSide *side = &job->source->side[s];

      PetscCall(GCAArenaTake(e->arena, job->tree->cluster[pair[s]].size[s], &factor[s]));
      for (PetscInt i = 0; i < job->tree->cluster[pair[s]].size[s]; i++)
        factor[s][i] = Scale(side, norm, GCATreeIndices(job->tree, s, pair[s])[i] / side->bs);
    }
    PetscCall(BoundNorm(e, &request, factor[GCA_ROWS], factor[GCA_COLS], &e->norm[norm]));
  }
  return PETSC_SUCCESS;
}

/* In each of a few parts of the tree, the leaf with the largest elements. */
static PetscErrorCode SampleNearField(Estimate *e)
{
  const GCATree *tree = e->job->tree;

  for (PetscInt part = 0, c = 0; part < SAMPLE_LEAVES; part++) {
    PetscInt heaviest = -1;

    for (; c < (PetscInt64)tree->nclusters * (part + 1) / SAMPLE_LEAVES; c++)
      if (!tree->cluster[c].second &&
          (heaviest < 0 || e->mass[GCA_ROWS][PLAIN][c] > e->mass[GCA_ROWS][PLAIN][heaviest]))
        heaviest = c;
    if (heaviest >= 0) PetscCall(SampleNearBlock(e, heaviest));
  }
  return PETSC_SUCCESS;
}

/* A matrix whose samples all vanish is measured against the rounding errors of its kernel. */
static void KeepPositive(Estimate *e)
{
  const GCASource *source = e->job->source;
  GCABox           all    = e->job->tree->box[GCA_ROWS][0];

  GCABoxAddBox(&all, &e->job->tree->box[GCA_COLS][0]);
  const PetscReal kernel =
    source->envelope && GCABoxDiameter(&all) > 0 ? source->envelope(source, GCABoxDiameter(&all)) : 0;

  for (int norm = 0; norm < NORMS; norm++) {
    e->norm[norm] = PetscMax(e->norm[norm], 1e-12 * kernel * PetscSqrtReal(e->mass[GCA_ROWS][norm][0]) *
                                              PetscSqrtReal(e->mass[GCA_COLS][norm][0]));
    if (!(e->norm[norm] > 0 && e->norm[norm] < PETSC_MAX_REAL)) e->norm[norm] = 1e-12;
  }
}

static PetscErrorCode EstimateNorms(Estimate *e)
{
  for (int norm = 0; norm < NORMS; norm++) {
    for (GCASide s = GCA_ROWS; s < e->job->tree->nsides; s++) PetscCall(SumMasses(e, s, norm));
    e->mass[GCA_COLS][norm] = e->mass[GCATreeSide(e->job->tree, GCA_COLS)][norm];
  }
  PetscCall(SampleFarField(e));
  PetscCall(SampleNearField(e));
  KeepPositive(e);
  return PETSC_SUCCESS;
}

/* A side's typical scale, by which the scaled norm is shared between the sides. */
static PetscReal TypicalScale(const Estimate *e, GCASide s)
{
  return e->mass[s][PLAIN][0] > 0 ? PetscSqrtReal(e->mass[s][SCALED][0] / e->mass[s][PLAIN][0]) : 1;
}

PetscErrorCode GCAChooseWeights(GCAJob *job)
{
  Estimate           e                = {.job = job, .arena = job->team.arena};
  PetscReal          factor[2][NORMS] = {{0, 1}, {0, 1}};
  const GCAArenaMark mark             = GCAArenaGetMark(e.arena);
  PetscErrorCode     ierr             = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (job->source->promise == GCA_PROMISE_NORMWISE) ierr = EstimateNorms(&e);
  for (GCASide s = GCA_ROWS; !ierr && job->source->promise == GCA_PROMISE_NORMWISE && s <= GCA_COLS; s++) {
    factor[s][PLAIN]  = 1 / PetscSqrtReal(e.norm[PLAIN]);
    factor[s][SCALED] = PetscSqrtReal(TypicalScale(&e, GCAOtherSide(s)) / TypicalScale(&e, s) / e.norm[SCALED]);
  }
  GCAArenaRewind(e.arena, mark);
  PetscCall(GCAAgreeOnError(job->op->comm, ierr));
  /* Ranks on different processors may round differently, but their weights must be the same. */
  PetscCallMPI(MPI_Bcast(factor, 2 * NORMS, MPIU_REAL, 0, job->op->comm));
  for (GCASide s = GCA_ROWS; s < job->tree->nsides; s++) {
    const GCASourceSide *side = &job->source->side[s];

    for (PetscInt node = 0, i = 0; node < side->nodes; node++)
      for (PetscInt component = 0; component < side->bs; component++)
        job->op->weight[s][i++] = PetscMax(factor[s][PLAIN], factor[s][SCALED] * side->scale[node]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
