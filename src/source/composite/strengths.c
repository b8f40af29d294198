/* One set of strengths and one envelope for all terms.

   Each functional has a gain, and an unknown's strength is the 2-norm of its functionals' strengths times their gains.
   The envelope is then the largest of the terms', each divided by its two gains. Any gains give a bound. They are
   chosen so that the terms' envelopes meet at one distance, and that distance so that the weighted bound is least. */
#include "source/composite/inside.h"
#include "source/composite/scaling.h"

enum {
  DISTANCES = 24 /* from the smallest support to the whole body, evenly on a logarithmic scale */
};

/* Points have no size, and are taken to be this share of the body apart. */
static const PetscReal POINT_SPACING = 1e-3;
/* An envelope that has decayed below this counts as this, so that it has a logarithm. */
static const PetscReal LEAST_ENVELOPE = 1e-100;

typedef struct {
  GCAComposite *composite;
  PetscReal    *norm[2], *count[2]; /* by functional: of its weighted strengths, and of its unknowns */
  PetscReal (*envelope)[DISTANCES]; /* by term: the logarithm, with the factor and the typical weighted strengths */
  GCALogMatrix matrix;              /* of the terms between the functionals, at one distance */
} Choice;

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCAComposite *composite = GCACompositeOf(source);
  PetscReal           largest   = 0;

  for (PetscInt k = 0; k < composite->nleading; k++)
    largest = fmax(largest, GCATermEnvelope(composite, composite->leading[k], distance));
  return largest;
}

/* The weights are about proportional to the scales, where they are not known yet. */
static PetscReal WeightOf(const GCASourceSide *side, PetscInt unknown)
{
  return (side->weight ? side->weight : side->scale)[unknown / side->bs];
}

/* Sets each link's level without the gain, and sums the squares of each functional's. */
static void FindLevels(const GCASource *source, GCASide s, Choice *choice)
{
  const GCACompositeSide *side = &choice->composite->side[s];

  for (PetscInt i = 0; i < GCASourceSize(source, s); i++)
    for (PetscInt l = side->start[i]; l < side->start[i + 1];) {
      const PetscInt       f     = side->link[l].functional;
      const GCASourceSide *inner = &side->functional[f].source->side[side->functional[f].side];
      PetscInt             end   = l;
      PetscReal            sum   = 0;

      for (; end < side->start[i + 1] && side->link[end].functional == f; end++)
        sum += PetscAbsScalar(side->link[end].value) * inner->strength[side->link[end].inner / inner->bs];
      sum *= WeightOf(&source->side[s], i);
      for (; l < end; l++) side->link[l].level = sum;
      choice->norm[s][f] += PetscSqr(sum);
      choice->count[s][f]++;
    }
}

static PetscReal TypicalLevel(const Choice *choice, GCASide s, PetscInt f)
{
  return PetscSqrtReal(choice->norm[s][f] / choice->count[s][f]);
}

static void ChooseDistances(const GCASource *source, PetscReal distance[DISTANCES])
{
  GCABox    all      = GCABoxEmpty();
  PetscReal smallest = PETSC_MAX_REAL;

  for (const GCASourceSide *side = source->side; side < source->side + 2; side++)
    for (PetscInt node = 0; node < side->nodes; node++) {
      GCABoxAddBox(&all, &side->box[node]);
      if (GCABoxDiameter(&side->box[node]) > 0) smallest = PetscMin(smallest, GCABoxDiameter(&side->box[node]));
    }
  const PetscReal whole = GCABoxDiameter(&all) > 0 ? GCABoxDiameter(&all) : 1;
  const PetscReal least = (smallest <= whole ? smallest : POINT_SPACING * whole) / 3;

  for (int k = 0; k < DISTANCES; k++) distance[k] = least * PetscPowReal(whole / least, k / (DISTANCES - 1.0));
}

/* Without Green factors nothing is known of the kernels, which then count as alike. */
static void TabulateTerms(const GCASource *source, Choice *choice)
{
  const GCAComposite *composite = choice->composite;
  PetscReal           distance[DISTANCES];

  ChooseDistances(source, distance);
  for (PetscInt t = 0; t < composite->list.nterms; t++) {
    const GCACompositeTerm *term  = &composite->list.term[t];
    GCALogEntry            *entry = &choice->matrix.entry[choice->matrix.count++];
    PetscReal               size  = log(PetscAbsScalar(term->factor));

    for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
      entry->at[s] = composite->side[s].of_term[t];
      size += log(TypicalLevel(choice, s, entry->at[s]));
    }
    for (int k = 0; k < DISTANCES; k++) {
      const PetscReal envelope = source->fill_green ? GCATermKernel(composite, t, distance[k]) : 1;

      choice->envelope[t][k] = size + log(PetscMax(envelope, LEAST_ENVELOPE));
    }
  }
}

static void MeetAt(Choice *choice, int k)
{
  for (PetscInt t = 0; t < choice->matrix.count; t++) choice->matrix.entry[t].size = choice->envelope[t][k];
  GCALogMatrixEquilibrate(&choice->matrix);
}

/* Under the present shifts, the largest term at a distance. */
static PetscInt FindLeader(const Choice *choice, int k, PetscReal *largest)
{
  PetscInt leader = 0;

  *largest = -PETSC_MAX_REAL;
  for (PetscInt t = 0; t < choice->matrix.count; t++) {
    GCALogEntry entry = choice->matrix.entry[t];

    entry.size = choice->envelope[t][k];
    if (!(GCAScaledSize(&choice->matrix, &entry) > *largest)) continue;
    *largest = GCAScaledSize(&choice->matrix, &entry);
    leader   = t;
  }
  return leader;
}

/* The mean logarithm of the bound on the weighted matrix, over the distances. */
static PetscReal MeanBound(const Choice *choice)
{
  PetscReal mean = 0;

  for (int k = 0; k < DISTANCES; k++) {
    PetscReal largest;

    (void)FindLeader(choice, k, &largest);
    mean += largest / DISTANCES;
  }
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscReal squares = 0;

    for (PetscInt f = 0; f < choice->matrix.lines[s]; f++)
      squares += choice->count[s][f] * exp(2 * choice->matrix.shift[s][f]);
    mean += log(squares) / 2;
  }
  return mean;
}

static void ChooseGains(Choice *choice)
{
  GCAComposite *composite = choice->composite;
  PetscReal     least     = PETSC_MAX_REAL, largest;
  int           best      = 0;

  for (int k = 0; k < DISTANCES; k++) {
    MeetAt(choice, k);
    const PetscReal bound = MeanBound(choice);

    if (bound < least) best = k;
    least = fmin(least, bound);
  }
  MeetAt(choice, best);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (PetscInt f = 0; f < composite->side[s].nfunctionals; f++)
      composite->side[s].functional[f].gain = exp(choice->matrix.shift[s][f]) / TypicalLevel(choice, s, f);
  composite->nleading = 0;
  for (int k = 0; k < DISTANCES; k++) {
    const PetscInt leader = FindLeader(choice, k, &largest);
    PetscInt       known  = 0;

    while (known < composite->nleading && composite->leading[known] != leader) known++;
    if (known == composite->nleading) composite->leading[composite->nleading++] = leader;
  }
}

/* A node is as strong as its strongest unknown. */
static void ApplyGains(GCASource *source, GCASide s)
{
  const GCACompositeSide *side = &GCACompositeOf(source)->side[s];
  GCASourceSide          *own  = &source->side[s];

  for (PetscInt node = 0; node < own->nodes; node++) own->strength[node] = 0;
  for (PetscInt i = 0; i < GCASourceSize(source, s); i++) {
    PetscReal squares = 0;

    for (PetscInt l = side->start[i]; l < side->start[i + 1]; l++) {
      GCALink *link = &side->link[l];

      link->level *= side->functional[link->functional].gain;
      if (l == side->start[i] || link->functional != link[-1].functional) squares += PetscSqr(link->level);
    }
    own->strength[i / own->bs] = PetscMax(own->strength[i / own->bs], PetscSqrtReal(squares) / WeightOf(own, i));
  }
  own->nidle = 0;
  for (PetscInt node = 0; node < own->nodes; node++) own->nidle += own->strength[node] == 0;
}

static PetscErrorCode Choose(GCASource *source, Choice *choice)
{
  GCAComposite  *composite = choice->composite;
  const PetscInt lines[2]  = {composite->side[GCA_ROWS].nfunctionals, composite->side[GCA_COLS].nfunctionals};

  PetscFunctionBegin;
  PetscCall(GCALogMatrixCreate(lines, composite->list.nterms, &choice->matrix));
  PetscCall(PetscMalloc1(composite->list.nterms, &choice->envelope));
  if (!composite->leading) PetscCall(PetscMalloc1(DISTANCES, &composite->leading));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(PetscCalloc2(lines[s], &choice->norm[s], lines[s], &choice->count[s]));
    FindLevels(source, s, choice);
  }
  TabulateTerms(source, choice);
  if (composite->list.nterms > 0) ChooseGains(choice);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    for (PetscInt f = 0; f < lines[s]; f++)
      PetscCheck(isnormal(composite->side[s].functional[f].gain), PETSC_COMM_SELF, PETSC_ERR_FP,
                 "The terms of a gca matrix differ in size by more than double precision holds. Scale them alike");
    ApplyGains(source, s);
  }
  source->envelope = source->fill_green ? Envelope : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACompositeFindStrengths(GCASource *source)
{
  Choice         choice = {.composite = GCACompositeOf(source)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Choose(source, &choice);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(PetscFree2(choice.norm[s], choice.count[s]));
  PetscCall(PetscFree(choice.envelope));
  PetscCall(GCALogMatrixDestroy(&choice.matrix));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
