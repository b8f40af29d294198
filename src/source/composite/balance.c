/* The weights of a system. A block between the fields a and b keeps the promise by itself if their weights w have
   w_a w_b >= 1 / |block|, and likewise for the scaled norm. Larger weights cost digits. So the matrix of the blocks'
   norms is first scaled to have the largest entry 1 in each line. What a block then lacks of 1, its two fields make up
   in equal parts. */
#include "base/error.h"
#include "compress/norms.h"
#include "source/composite/inside.h"
#include "source/composite/scaling.h"
#include "source/restrict.h"

/* A weaker block counts as this strong, since all blocks of its fields pay for its digits. K is so weak beside V and W
   on some 400000 triangles. */
static const PetscReal WEAKEST = 1.0 / 20;
/* A block may be so many times as weak before its fields make up for it. It has only a part of a cluster's error, and
   was measured at under a tenth of rtol, in the weighted norm. */
static const PetscReal TOLERATED = 3;

/* The weights would raise a faint block until its terms, on neighbouring supports, drowned the others in the Green
   factors. So its norm counts as at least a share of its entries there: the first if its rows and columns lie apart,
   and otherwise the second, which leaves room for terms that cancel. */
static const PetscReal FAINTEST_APART = 1e-2, FAINTEST = 1e-6;

/* All are 0 where a block vanishes. */
typedef struct {
  PetscReal norm[GCA_NORMS], typical_scale[2];
} Block;

typedef struct {
  GCASource         *source;
  const GCATermList *list;
  Block             *block;    /* row-major, by fields */
  bool              *occupied; /* likewise: whether a term has entries there */
  PetscInt          *index[2];
  GCALogMatrix       matrix;
  /* by side and field: a weight is the larger of the plain factor, and the scaled one times the node's scale */
  PetscReal (*factor[2])[GCA_NORMS];
} Balance;

static Block *BlockAt(const Balance *balance, PetscInt a, PetscInt b)
{
  return &balance->block[(size_t)a * (size_t)balance->list->nfields[GCA_COLS] + (size_t)b];
}

/* Lists a field's active unknowns, and returns their number. */
static PetscInt ListField(const Balance *balance, GCASide s, PetscInt field)
{
  const GCASourceSide *side  = &balance->source->side[s];
  PetscInt             count = 0;

  for (PetscInt i = 0; i < balance->list->size[s]; i++)
    if (balance->list->field[s][i] == field && !GCANodeIsIdle(side, i / side->bs)) balance->index[s][count++] = i;
  return count;
}

/* Lists the fields that a map reaches, and returns their number. */
static PetscInt ListReached(const GCATermList *list, const GCAMap *map, GCASide s, PetscInt reached[GCA_MOST_FIELDS])
{
  bool     seen[GCA_MOST_FIELDS] = {false};
  PetscInt count                 = 0;

  for (PetscInt k = 0; k < map->count; k++) {
    const PetscInt field = list->field[s][map->entry[k].outer];

    if (!seen[field]) reached[count++] = field;
    seen[field] = true;
  }
  return count;
}

/* Marks the blocks in which a term has entries. */
static void MarkBlocks(const GCATermList *list, const GCACompositeTerm *term, bool occupied[])
{
  PetscInt reached[2][GCA_MOST_FIELDS], count[2];

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) count[s] = ListReached(list, &term->map[s], s, reached[s]);
  for (PetscInt i = 0; i < count[GCA_ROWS]; i++)
    for (PetscInt j = 0; j < count[GCA_COLS]; j++)
      occupied[reached[GCA_ROWS][i] * list->nfields[GCA_COLS] + reached[GCA_COLS][j]] = true;
}

/* The root mean square of a term's strengths in a field, or 0. */
static PetscReal TypicalStrength(const GCATermList *list, const GCACompositeTerm *term, GCASide s, PetscInt field)
{
  const GCASourceSide *inner   = &term->source->side[GCAInnerSide(term, s)];
  PetscReal            squares = 0, count = 0;

  for (const GCAMapEntry *entry = term->map[s].entry; entry < term->map[s].entry + term->map[s].count; entry++) {
    if (list->field[s][entry->outer] != field) continue;
    squares += GCAAbsSquared(entry->value * inner->strength[entry->inner / inner->bs]);
    count++;
  }
  return count > 0 ? PetscSqrtReal(squares / count) : 0;
}

/* The box around a side's nodes. It raises *support to their mean diameter. */
static GCABox Surround(const GCASourceSide *side, PetscReal *support)
{
  GCABox    all = GCABoxEmpty();
  PetscReal sum = 0;

  for (PetscInt node = 0; node < side->nodes; node++) {
    GCABoxAddBox(&all, &side->box[node]);
    sum += GCABoxDiameter(&side->box[node]);
  }
  *support = PetscMax(*support, sum / (PetscReal)PetscMax(side->nodes, 1));
  return all;
}

/* The least norm that a block counts as having. No supports are closer than the composite's two sides are. */
static PetscReal FindFloor(const Balance *balance, const GCASource *part, PetscInt a, PetscInt b)
{
  const GCATermList *list    = balance->list;
  PetscReal          support = 0, unused = 0, entry = 0;
  GCABox             own[2], whole[2];

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    own[s]   = Surround(&part->side[s], &support);
    whole[s] = Surround(&balance->source->side[s], &unused);
  }
  const PetscReal distance = PetscMax(support, GCABoxDistance(&whole[GCA_ROWS], &whole[GCA_COLS]));

  if (!part->envelope || !(distance > 0)) return 0;
  for (PetscInt t = 0; t < list->nterms; t++) {
    const GCACompositeTerm *term = &list->term[t];
    const PetscReal strengths    = TypicalStrength(list, term, GCA_ROWS, a) * TypicalStrength(list, term, GCA_COLS, b);
    const PetscReal kernel       = GCATermKernel(GCACompositeOf(balance->source), t, distance);

    entry = PetscMax(entry, PetscAbsScalar(term->factor) * strengths * kernel);
  }
  return entry * (GCABoxDistance(&own[GCA_ROWS], &own[GCA_COLS]) > distance ? FAINTEST_APART : FAINTEST);
}

static PetscErrorCode EstimateBlock(const Balance *balance, PetscInt a, PetscInt b)
{
  const PetscInt count[2] = {ListField(balance, GCA_ROWS, a), ListField(balance, GCA_COLS, b)};
  const PetscInt bs[2]    = {balance->source->side[GCA_ROWS].bs, balance->source->side[GCA_COLS].bs};
  GCASource     *part;
  GCASourceNorms norms;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCASourceRestrict(balance->source, count, (const PetscInt *const *)balance->index, bs, &part));
  ierr                  = GCAEstimateNormsAlone(part, &norms);
  const PetscReal least = FindFloor(balance, part, a, b);

  PetscCall(GCASourceDestroy(&part));
  PetscCall(ierr);
  if (norms.vanishes) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal  raise = PetscMax(least / norms.norm[GCA_PLAIN_NORM], 1);
  const PetscReal  plain = raise * norms.norm[GCA_PLAIN_NORM], scaled = raise * norms.norm[GCA_SCALED_NORM];
  const PetscReal *typical = norms.typical_scale;

  *BlockAt(balance, a, b) = (Block){{plain, scaled}, {typical[GCA_ROWS], typical[GCA_COLS]}};
  if (balance->source->symmetric)
    *BlockAt(balance, b, a) = (Block){{plain, scaled}, {typical[GCA_COLS], typical[GCA_ROWS]}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The processes take the blocks in turn. */
static PetscErrorCode EstimateOwnBlocks(Balance *balance, PetscMPIInt process, PetscMPIInt processes)
{
  const GCATermList *list   = balance->list;
  const PetscInt     blocks = list->nfields[GCA_ROWS] * list->nfields[GCA_COLS];
  PetscInt           turn   = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(blocks, &balance->block, blocks, &balance->occupied));
  for (PetscInt t = 0; t < list->nterms; t++) MarkBlocks(list, &list->term[t], balance->occupied);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(PetscMalloc1(list->size[s], &balance->index[s]));
  for (PetscInt a = 0; a < list->nfields[GCA_ROWS]; a++)
    for (PetscInt b = balance->source->symmetric ? a : 0; b < list->nfields[GCA_COLS]; b++)
      if (balance->occupied[a * list->nfields[GCA_COLS] + b] && turn++ % processes == process)
        PetscCall(EstimateBlock(balance, a, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises the factors of a block's two fields to what it needs. */
static void ProvideFor(Balance *balance, const GCALogEntry *entry)
{
  const Block    *block    = BlockAt(balance, entry->at[GCA_ROWS], entry->at[GCA_COLS]);
  const PetscReal strength = PetscMax(exp(GCAScaledSize(&balance->matrix, entry)), WEAKEST);
  const PetscReal lacking  = PetscMax(1 / (TOLERATED * strength), 1);
  const PetscReal typical  = block->typical_scale[GCA_ROWS] * block->typical_scale[GCA_COLS];
  /* 1 on a uniform mesh */
  const PetscReal grading = block->norm[GCA_PLAIN_NORM] * typical / block->norm[GCA_SCALED_NORM];

  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscReal      *factor = balance->factor[s][entry->at[s]];
    const PetscReal plain  = PetscSqrtReal(lacking) * exp(-balance->matrix.shift[s][entry->at[s]]);
    const PetscReal scaled = plain * PetscSqrtReal(grading) / block->typical_scale[s];

    factor[GCA_PLAIN_NORM]  = PetscMax(factor[GCA_PLAIN_NORM], plain);
    factor[GCA_SCALED_NORM] = PetscMax(factor[GCA_SCALED_NORM], scaled);
  }
}

/* A field whose blocks all vanish has only its scales to go by. */
static PetscErrorCode SetWeights(const Balance *balance, GCASide s)
{
  GCASourceSide *side = &balance->source->side[s];

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(NULL, side->nodes, &side->weight));
  for (PetscInt node = 0; node < side->nodes; node++) {
    const PetscReal *factor = balance->factor[s][balance->list->field[s][node * side->bs]];
    const PetscReal  weight = PetscMax(factor[GCA_PLAIN_NORM], factor[GCA_SCALED_NORM] * side->scale[node]);

    side->weight[node] = weight > 0 ? weight : side->scale[node];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Weigh(Balance *balance)
{
  const PetscInt *nfields = balance->list->nfields;
  GCALogMatrix   *matrix  = &balance->matrix;

  PetscFunctionBegin;
  PetscCall(GCALogMatrixCreate(nfields, nfields[GCA_ROWS] * nfields[GCA_COLS], matrix));
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(PetscCalloc1(nfields[s], &balance->factor[s]));
  for (PetscInt a = 0; a < nfields[GCA_ROWS]; a++)
    for (PetscInt b = 0; b < nfields[GCA_COLS]; b++) {
      const PetscReal norm = BlockAt(balance, a, b)->norm[GCA_PLAIN_NORM];

      if (norm > 0) matrix->entry[matrix->count++] = (GCALogEntry){{a, b}, log(norm)};
    }
  GCALogMatrixEquilibrate(matrix);
  for (PetscInt k = 0; k < matrix->count; k++) ProvideFor(balance, &matrix->entry[k]);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(SetWeights(balance, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MPI_Comm comm, Balance *balance)
{
  const size_t blocks = (size_t)balance->list->nfields[GCA_ROWS] * (size_t)balance->list->nfields[GCA_COLS];
  PetscMPIInt  process, processes;

  PetscFunctionBegin;
  PetscCheck(PetscMax(balance->list->nfields[GCA_ROWS], balance->list->nfields[GCA_COLS]) <= GCA_MOST_FIELDS, comm,
             PETSC_ERR_SUP, "A gca matrix has at most %d block rows or columns. Join those of one kind",
             GCA_MOST_FIELDS);
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCallMPI(MPI_Comm_size(comm, &processes));
  GCACallOnAll(comm, EstimateOwnBlocks(balance, process, processes));
  const int reals = (int)(blocks * (sizeof(Block) / sizeof(PetscReal)));

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, balance->block, reals, MPIU_REAL, MPI_MAX, comm));
  GCACallOnAll(comm, Weigh(balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACompositeBalance(MPI_Comm comm, GCASource *source)
{
  Balance        balance = {.source = source, .list = &GCACompositeOf(source)->list};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Run(comm, &balance);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    PetscCall(PetscFree(balance.index[s]));
    PetscCall(PetscFree(balance.factor[s]));
  }
  PetscCall(PetscFree2(balance.block, balance.occupied));
  PetscCall(GCALogMatrixDestroy(&balance.matrix));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
