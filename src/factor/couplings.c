/* The far blocks of one level: those that are due become dense blocks, and the others tell what each generator counts
   for. */
#include "factor/couplings.h"
#include "factor/blocks.h"

/* What a generator counts for while any block needs it, however small that is. So a block's generators are kept or
   dropped together. */
static const PetscReal LEAST_IMPORTANCE = 1e-100;

/* The generators of one side of a block, and where they are not zero. */
typedef struct {
  PetscInt        first, count;
  PetscInt        nclusters;
  const PetscInt *cluster; /* of the term's tree; without a term, one active cluster of ours */
} Group;

/* factor X S Y^T. */
typedef struct {
  const GCAFarTerm *far; /* NULL for a single pair of generators */
  Group             group[2];
  PetscScalar       factor;
  GCALeftOperand    middle; /* S; the identity if it has no values */
} Coupling;

typedef struct Pass Pass;
typedef struct {
  bool later;        /* visits the blocks that are due later, and not those that are due now */
  bool needs_middle; /* reads S */
  PetscErrorCode (*visit)(const Pass *pass, const Coupling *coupling);
} Visitor;

struct Pass {
  GCAFactorJob *job;
  Visitor       visitor;
  bool         *wanted, *seen; /* by cluster */
  PetscInt     *cover[2];      /* room for a list of clusters */
  PetscReal    *squares;       /* by generator */
};

static bool Selects(const Pass *pass, PetscInt due)
{
  return pass->visitor.later ? due > pass->job->level : due == pass->job->level;
}

/* Visits a stored block, whose generators are numbered within the term, in each way that the term is read. */
static PetscErrorCode VisitStored(const Pass *pass, const GCAFarTerm *far, const GCABlockRow *block_row, Group own,
                                  Group other, const PetscScalar middle[])
{
  for (GCASide side = block_row->side; side <= GCALastSideRead(&far->reading, block_row->side); side++) {
    Coupling coupling = {.far = far, .factor = far->reading.factor};

    coupling.group[side]               = own;
    coupling.group[GCAOtherSide(side)] = other;
    for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) coupling.group[s].first += far->first[s];
    if (side == GCA_ROWS) coupling.middle = GCAPlain(middle, block_row->matrix.cols);
    else coupling.middle = GCATransposed(middle, block_row->matrix.cols);
    PetscCall(pass->visitor.visit(pass, &coupling));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode VisitCouplingBlockRow(const Pass *pass, const GCAFarTerm *far, const GCABlockRow *block_row)
{
  const GCAOperator *op      = far->term->op;
  const GCASide      other   = GCAPartnerSide(op, block_row);
  const PetscInt     own_due = far->due[block_row->side][block_row->cluster];
  const Group        own     = {.first     = far->of_basis[block_row->side][block_row->cluster],
                                .count     = block_row->matrix.rows,
                                .nclusters = 1,
                                .cluster   = &block_row->cluster};
  PetscScalar       *values  = NULL;

  for (PetscInt p = 0, column = 0; p < block_row->npartners; p++) {
    const PetscInt *s       = &block_row->partner[p];
    const PetscInt  rank    = op->basis[other].rank[*s];
    const Group     partner = {.first = far->of_basis[other][*s], .count = rank, .nclusters = 1, .cluster = s};

    if (partner.count && Selects(pass, PetscMin(own_due, far->due[other][*s]))) {
      if (pass->visitor.needs_middle && !values) PetscCall(GCAUnpackToArena(pass->job, &block_row->matrix, &values));
      PetscCall(VisitStored(pass, far, block_row, own, partner, values ? values + column : NULL));
    }
    column += partner.count;
  }
  return PETSC_SUCCESS;
}

/* All its blocks are due together, since they share their generators. */
static PetscErrorCode VisitLowRankBlockRow(const Pass *pass, const GCAFarTerm *far, PetscInt p)
{
  const GCABlockRow *block_row = &far->term->op->block_row[p];
  const GCASide      other     = GCAPartnerSide(far->term->op, block_row);
  const PetscInt     rank      = block_row->matrix.rows;
  const Group left  = {.first = far->of_block_row[p], .count = rank, .nclusters = 1, .cluster = &block_row->cluster};
  Group       right = {.first = left.first + rank, .count = rank};
  PetscInt    due   = far->due[block_row->side][block_row->cluster];

  right.nclusters = block_row->npartners;
  right.cluster   = block_row->partner;
  for (PetscInt s = 0; s < block_row->npartners; s++) due = PetscMin(due, far->due[other][block_row->partner[s]]);
  return Selects(pass, due) ? VisitStored(pass, far, block_row, left, right, NULL) : PETSC_SUCCESS;
}

static PetscErrorCode VisitAll(const Pass *pass)
{
  const GCAFactorJob *job       = pass->job;
  const GCACouplings *couplings = job->couplings;
  const GCAArenaMark  mark      = GCAArenaGetMark(job->team.arena);

  PetscFunctionBegin;
  for (PetscInt t = 0; t < couplings->nterms; t++) {
    const GCAFarTerm  *far = &couplings->term[t];
    const GCAOperator *op  = far->term->op;

    for (PetscInt p = 0; p < op->nblock_rows; p++) {
      if (op->block_row[p].kind == GCA_BLOCK_ROW_COUPLING)
        PetscCall(VisitCouplingBlockRow(pass, far, &op->block_row[p]));
      if (op->block_row[p].kind == GCA_BLOCK_ROW_LOW_RANK) PetscCall(VisitLowRankBlockRow(pass, far, p));
      GCAArenaRewind(job->team.arena, mark);
    }
  }
  for (PetscInt k = 0; k < couplings->npairs; k++) {
    const PetscInt *home     = &couplings->home[k];
    Coupling        coupling = {.factor = GCAShareOfEntry(job)};

    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
      coupling.group[side] =
        (Group){.first = GCAPairGenerator(couplings, k, side), .count = 1, .nclusters = 1, .cluster = home};
    if (GCAOwns(&job->partition, *home) && Selects(pass, job->height[*home]))
      PetscCall(pass->visitor.visit(pass, &coupling));
    GCAArenaRewind(job->team.arena, mark);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists in pass->cover[side] the active clusters that one side of a block lies on. */
static PetscInt ListCover(const Pass *pass, const Coupling *coupling, GCASide side)
{
  const Group *group = &coupling->group[side];
  PetscInt    *cover = pass->cover[side];
  PetscInt     count = 0;

  if (!coupling->far) {
    cover[0] = *group->cluster;
    return 1;
  }
  const GCATree *tree      = &coupling->far->term->op->tree;
  const GCASide  tree_side = GCATreeSide(tree, side);

  for (PetscInt g = 0; g < group->nclusters; g++) {
    const GCACluster *cluster = &tree->cluster[group->cluster[g]];
    const PetscInt    end     = cluster->first[tree_side] + cluster->size[tree_side];

    for (PetscInt i = cluster->first[tree_side]; i < end; i = coupling->far->end_of_run[side][i]) {
      const PetscInt leaf = pass->job->leaf[side][tree->index[tree_side][i]];
      const PetscInt c    = pass->job->active[leaf];

      if (!pass->seen[c]) cover[count++] = c;
      pass->seen[c] = true;
    }
  }
  for (PetscInt i = 0; i < count; i++) pass->seen[cover[i]] = false;
  return count;
}

static PetscErrorCode WantGenerators(const Pass *pass, const Coupling *coupling)
{
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    bool          *wanted = pass->wanted + (size_t)GCAKeptSide(pass->job, side) * pass->job->tree.nclusters;
    const PetscInt count  = ListCover(pass, coupling, side);

    for (PetscInt i = 0; i < count; i++) wanted[pass->cover[side][i]] = true;
  }
  return PETSC_SUCCESS;
}

static bool IsZeroRow(const GCASubmatrix *submatrix, PetscInt i)
{
  for (PetscInt j = 0; j < submatrix->cols.count; j++)
    if (submatrix->values[(size_t)i * submatrix->ld + j] != 0) return false;
  return true;
}

/* A cluster's part of a group, without the rows at its ends that are zero: a father's are on all of one son. It may
   have no rows. */
static PetscErrorCode FindPart(const GCAFactorJob *job, const Group *group, GCASide side, PetscInt c,
                               GCASubmatrix *part)
{
  PetscInt column = -1;

  *part = GCAGeneratorsOf(job, side, c);
  if (part->values) PetscCall(PetscFindInt(group->first, part->cols.count, part->cols.list, &column));
  if (column < 0) {
    part->rows.count = 0;
    return PETSC_SUCCESS;
  }
  part->values += column;
  part->cols.count = group->count;
  while (part->rows.count && IsZeroRow(part, part->rows.count - 1)) part->rows.count--;
  for (; part->rows.count && IsZeroRow(part, 0); part->values += part->ld) {
    part->rows.first++;
    part->rows.count--;
  }
  return PETSC_SUCCESS;
}

/* factor S Y^T, contiguous. */
static PetscErrorCode MultiplyRight(const GCAFactorJob *job, const Coupling *coupling, const GCASubmatrix *y,
                                    PetscScalar **product)
{
  const PetscInt rows  = coupling->group[GCA_ROWS].count;
  const PetscInt inner = y->cols.count;
  const PetscInt cols  = y->rows.count;
  PetscScalar   *transposed;

  PetscCall(GCAArenaTake(job->team.arena, (size_t)inner * cols, &transposed));
  job->kernels->transpose(cols, inner, y->values, y->ld, GCAMirrorConjugates(job), PETSC_FALSE, transposed, cols);
  *product = transposed;
  if (coupling->middle.v) {
    PetscCall(GCAArenaTake(job->team.arena, (size_t)rows * cols, product));
    job->dense->multiply(rows, cols, inner, coupling->middle, transposed, cols, PETSC_FALSE, *product, cols);
  }
  if (coupling->factor != 1)
    for (size_t i = 0; i < (size_t)rows * cols; i++) (*product)[i] *= coupling->factor;
  return PETSC_SUCCESS;
}

static PetscErrorCode MultiplyOut(const Pass *pass, const Coupling *coupling)
{
  GCAFactorJob      *job    = pass->job;
  const PetscInt     nrows  = ListCover(pass, coupling, GCA_ROWS);
  const PetscInt     ncols  = ListCover(pass, coupling, GCA_COLS);
  const GCAArenaMark before = GCAArenaGetMark(job->team.arena);

  for (PetscInt j = 0; j < ncols; j++) {
    GCASubmatrix x, y;
    PetscScalar *right;

    PetscCall(FindPart(job, &coupling->group[GCA_COLS], GCA_COLS, pass->cover[GCA_COLS][j], &y));
    if (!y.rows.count) continue;
    PetscCall(MultiplyRight(job, coupling, &y, &right));
    for (PetscInt i = 0; i < nrows; i++) {
      PetscCall(FindPart(job, &coupling->group[GCA_ROWS], GCA_ROWS, pass->cover[GCA_ROWS][i], &x));
      if (!x.rows.count) continue;
      GCASubmatrix block = {.side = GCA_ROWS, .rows = x.rows, .cols = y.rows, .ld = y.rows.count};

      PetscCall(GCAArenaTake(job->team.arena, (size_t)x.rows.count * y.rows.count, &block.values));
      job->dense->multiply(x.rows.count, y.rows.count, x.cols.count, GCAPlain(x.values, x.ld), right, y.rows.count,
                           PETSC_FALSE, block.values, block.ld);
      PetscCall(GCAAddSubmatrix(job, &block));
    }
    GCAArenaRewind(job->team.arena, before);
  }
  return PETSC_SUCCESS;
}

/* Generator i of X is multiplied by row i of S Y^T, whose squared norm is about the sum of |s_ij|^2 |y_j|^2. That
   leaves out only the products of different generators, which are small for the singular vectors that recompression
   makes them. */
static PetscErrorCode AddImportance(const Pass *pass, const Coupling *coupling)
{
  const Group     *x         = &coupling->group[GCA_ROWS];
  const Group     *y         = &coupling->group[GCA_COLS];
  const PetscReal *x_squares = pass->squares + x->first;
  const PetscReal *y_squares = pass->squares + y->first;
  const PetscReal  factor    = GCAAbsSquared(coupling->factor);
  PetscReal       *of_x      = pass->job->generators->importance + x->first;
  PetscReal       *of_y      = pass->job->generators->importance + y->first;

  for (PetscInt i = 0; i < x->count; i++) {
    PetscReal sum = 0;

    if (coupling->middle.v) {
      const PetscScalar *row  = coupling->middle.v + (size_t)i * coupling->middle.row;
      const size_t       step = coupling->middle.col;

#pragma omp simd reduction(+ : sum)
      for (PetscInt j = 0; j < y->count; j++) {
        const PetscReal square = factor * GCAAbsSquared(row[j * step]);

        sum += square * y_squares[j];
        of_y[j] += square * x_squares[i];
      }
    } else {
      sum = factor * y_squares[i];
      of_y[i] += factor * x_squares[i];
    }
    of_x[i] += sum + LEAST_IMPORTANCE;
  }
  for (PetscInt j = 0; j < y->count; j++) of_y[j] += LEAST_IMPORTANCE;
  return PETSC_SUCCESS;
}

static PetscErrorCode RunPass(Pass *pass, Visitor visitor)
{
  pass->visitor = visitor;
  return GCAAgreeOnError(pass->job->comm, VisitAll(pass));
}

static PetscErrorCode TakeRoom(Pass *pass)
{
  const GCAFactorJob *job = pass->job;
  const size_t        n   = job->tree.nclusters;

  PetscFunctionBegin;
  PetscCall(GCAArenaTake(job->team.arena, 3 * n, &pass->seen));
  PetscCall(PetscArrayzero(pass->seen, 3 * n));
  pass->wanted = pass->seen + n;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(GCAArenaTake(job->team.arena, n, &pass->cover[side]));
  PetscCall(GCAArenaTake(job->team.arena, job->generators->count + 1, &pass->squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Fetches the generators of other processes' clusters that the due blocks lie on. */
static PetscErrorCode FetchGenerators(Pass *pass)
{
  const GCAFactorJob *job = pass->job;

  PetscFunctionBegin;
  PetscCall(RunPass(pass, (Visitor){.visit = WantGenerators}));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    bool *wanted = pass->wanted + (size_t)side * job->tree.nclusters;

    PetscCall(GCAFetch(&job->tree, &job->partition, GCA_FROM_OWNER, wanted, job->generators->parcel[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAAddDueCouplings(GCAFactorJob *job)
{
  const GCAArenaMark mark       = GCAArenaGetMark(job->team.arena);
  GCAGenerators     *generators = job->generators;
  Pass               pass       = {.job = job};

  PetscFunctionBegin;
  GCACallOnAll(job->comm, TakeRoom(&pass));
  if (job->mail.size > 1) PetscCall(FetchGenerators(&pass));
  PetscCall(RunPass(&pass, (Visitor){.needs_middle = true, .visit = MultiplyOut}));
  PetscCall(GCADeliverSubmatrices(job));
  for (PetscInt c = 0; c < job->tree.nclusters; c++)
    for (GCASide side = GCA_ROWS; side < job->nsides && !GCAOwns(&job->partition, c); side++)
      PetscCall(GCAParcelDestroy(&generators->parcel[side][c]));

  PetscCall(GCAMeasureGenerators(job, pass.squares));
  PetscCall(PetscArrayzero(generators->importance, generators->count));
  PetscCall(RunPass(&pass, (Visitor){.later = true, .needs_middle = true, .visit = AddImportance}));
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, generators->importance, (int)generators->count, MPIU_REAL, MPI_SUM, job->comm));
  GCAArenaRewind(job->team.arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}
