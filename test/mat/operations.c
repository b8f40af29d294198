/* Random chains of shifts, scalings, sums and copies, with every operation checked against a dense twin after each
   link. -seed gives other chains. ranks: 1 3 */
#include "support/pair.h"
#include "support/vectors.h"

/* The default rtol of 1e-6 bounds an error's spectral norm. In the Frobenius norm the error counts more than the matrix
   does, since its singular values are about equal, while the matrix's decay. */
static const PetscReal COMPRESSION = 3 * 1e-6;

typedef enum {
  LEFT,
  RIGHT,
  BOTH,
  BOTH_ALIKE
} Sides;

static PetscErrorCode DiagonalScale(Pair *pair, Sides sides)
{
  PetscScalar l[PAIR_MOST], r[PAIR_MOST];
  Vec         x, y;

  PetscCall(MatCreateVecs(pair->A, &x, &y));
  PetscCall(PairRandomize(y, &pair->seed, l));
  PetscCall(PairRandomize(x, &pair->seed, r));
  const Vec of_rows = sides == RIGHT ? NULL : y;
  Vec       of_cols = sides == LEFT ? NULL : x;

  if (sides == BOTH_ALIKE) of_cols = y;
  PetscCall(MatDiagonalScale(pair->A, of_rows, of_cols));
  for (PetscInt i = 0; i < pair->twin.rows; i++)
    for (PetscInt j = 0; j < pair->twin.cols; j++) {
      if (of_rows) *TwinAt(pair->twin, i, j) *= l[i];
      if (of_cols) *TwinAt(pair->twin, i, j) *= sides == BOTH_ALIKE ? l[j] : r[j];
    }
  pair->slack *= PAIR_LARGEST_FACTOR;
  PetscCall(VecDestroy(&x));
  return VecDestroy(&y);
}

static PetscErrorCode Add(Pair *pair, const Pair *other)
{
  const PetscScalar factor = PairRandomScalar(&pair->seed);

  PetscCall(MatAXPY(pair->A, factor, other->A, DIFFERENT_NONZERO_PATTERN));
  for (PetscInt k = 0; k < pair->twin.rows * pair->twin.cols; k++)
    pair->twin.values[k] += factor * other->twin.values[k];
  pair->slack += PAIR_LARGEST_FACTOR * other->slack;
  return PETSC_SUCCESS;
}

/* Goes on with a copy, and spoils the original. */
static PetscErrorCode Copy(Pair *pair, MatDuplicateOption option)
{
  Mat copy;

  PetscCall(MatDuplicate(pair->A, option, &copy));
  if (option != MAT_COPY_VALUES) PetscCall(MatCopy(pair->A, copy, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(pair->A, 3));
  PetscCall(MatShift(pair->A, 3));
  PetscCall(MatDestroy(&pair->A));
  pair->A = copy;
  return PETSC_SUCCESS;
}

static PetscErrorCode ZeroRows(Pair *pair, PetscScalar diagonal)
{
  const PetscInt  rows[2] = {3, pair->twin.cols - 1};
  const PetscBool square  = pair->twin.rows == pair->twin.cols;

  PetscCall((square ? MatZeroRowsColumns : MatZeroRows)(pair->A, 2, rows, diagonal, NULL, NULL));
  for (int k = 0; k < 2; k++) {
    for (PetscInt j = 0; j < pair->twin.cols; j++) *TwinAt(pair->twin, rows[k], j) = 0;
    for (PetscInt i = 0; square && i < pair->twin.rows; i++) *TwinAt(pair->twin, i, rows[k]) = 0;
    *TwinAt(pair->twin, rows[k], rows[k]) = diagonal;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SetDiagonal(Pair *pair, PetscScalar size)
{
  PetscScalar whole[PAIR_MOST];
  Vec         d;

  for (PetscInt i = 0; i < PAIR_MOST; i++) whole[i] = size * PairRandomScalar(&pair->seed);
  for (PetscInt i = 0; i < pair->twin.cols; i++) *TwinAt(pair->twin, i, i) = whole[i];
  PetscCall(MatCreateVecs(pair->A, NULL, &d));
  PetscCall(TwinSetVec(d, whole));
  PetscCall(MatDiagonalSet(pair->A, d, INSERT_VALUES));
  return VecDestroy(&d);
}

enum {
  SHIFT,
  SCALE,
  SCALE_LEFT,
  SCALE_RIGHT,
  SCALE_BOTH,
  DUPLICATE,
  COPY,
  ADD_OPERATOR,
  ADD_SPARSE,
  ZERO_ROWS,
  SET_DIAGONAL,
  ASSEMBLE,
  KINDS_OF_LINK
};

static const char *const LINK_NAMES[KINDS_OF_LINK] = {
  "shift", "scale",           "scale the rows",      "scale the columns", "scale both sides", "duplicate",
  "copy",  "add an operator", "add a sparse matrix", "zero rows",         "set the diagonal", "assemble"};

/* The operators have at least as many rows as columns. */
static PetscErrorCode Link(Pair *pair, PetscInt kind, const Pair *others)
{
  const PetscScalar factor = PairRandomScalar(&pair->seed);
  const PetscScalar shift  = factor * TwinFrobenius(pair->twin) / 10;

  switch (kind) {
  case SHIFT:
    for (PetscInt i = 0; i < pair->twin.cols; i++) *TwinAt(pair->twin, i, i) += shift;
    return MatShift(pair->A, shift);
  case SCALE:
    for (PetscInt k = 0; k < pair->twin.rows * pair->twin.cols; k++) pair->twin.values[k] *= factor;
    pair->slack *= PetscAbsScalar(factor);
    return MatScale(pair->A, factor);
  case SCALE_LEFT:
    return DiagonalScale(pair, LEFT);
  case SCALE_RIGHT:
    return DiagonalScale(pair, RIGHT);
  case SCALE_BOTH:
    return DiagonalScale(pair, pair->twin.rows == pair->twin.cols ? BOTH_ALIKE : BOTH);
  case DUPLICATE:
    return Copy(pair, MAT_COPY_VALUES);
  case COPY:
    return Copy(pair, MAT_DO_NOT_COPY_VALUES);
  case ADD_OPERATOR:
    return Add(pair, &others[0]);
  case ADD_SPARSE:
    return Add(pair, &others[1]);
  case ZERO_ROWS:
    return ZeroRows(pair, shift);
  case SET_DIAGONAL:
    return SetDiagonal(pair, shift);
  default:
    return Assemble(pair->A);
  }
}

/* The chain has each kind of link once, in a random order. */
static PetscErrorCode RunChain(const char options[], const char second[], uint64_t seed)
{
  Pair     pairs[3] = {{.seed = seed}};
  PetscInt kinds[KINDS_OF_LINK], more = 0;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &more, NULL));
  pairs[0].seed += 1000 * (uint64_t)more;
  PetscCall(CreateFromString(options, &pairs[0].A));
  PetscCall(SetFromString(pairs[0].A, "-mat_gca_rtol 1e-6 -mat_gca_leaf_size 8"));
  PetscCall(Assemble(pairs[0].A));
  PetscCall(MatDuplicate(pairs[0].A, MAT_DO_NOT_COPY_VALUES, &pairs[1].A));
  PetscCall(SetFromString(pairs[1].A, second));
  PetscCall(Assemble(pairs[1].A));
  PetscCall(MatGCACreateMassMatrix(pairs[0].A, &pairs[2].A));
  for (int p = 0; p < 3; p++) {
    PetscCall(TwinFromEntries(pairs[p].A, &pairs[p].twin));
    pairs[p].slack = p < 2 ? COMPRESSION * TwinFrobenius(pairs[p].twin) : 0;
  }
  Shuffle(KINDS_OF_LINK, &pairs[0].seed, kinds);
  PetscCall(PairCheckAll(pairs, 0));
  for (int link = 0; link < KINDS_OF_LINK; link++) {
    CheckRow("link %d: %s", link, LINK_NAMES[kinds[link]]);
    PetscCall(Link(pairs, kinds[link], pairs + 1));
    PetscCall(PairCheckAll(pairs, link));
  }
  if (pairs->twin.rows == pairs->twin.cols) PetscCall(PairCheckTranspose(pairs));
  for (int p = 0; p < 3; p++) {
    PetscCall(MatDestroy(&pairs[p].A));
    PetscCall(TwinDestroy(&pairs[p].twin));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Symmetric(void)
{
  return RunChain("-mat_gca_shape square -mat_gca_resolution 8", "-mat_gca_kernel yukawa -mat_gca_wavenumber 2", 1);
}

static PetscErrorCode Rectangular(void)
{
  return RunChain("-mat_gca_shape cube -mat_gca_resolution 3 -mat_gca_operator double -mat_gca_col_space p1",
                  "-mat_gca_operator single", 2);
}

static PetscErrorCode Blocks(void)
{
  return RunChain("-mat_gca_shape square -mat_gca_resolution 4 -mat_gca_kernel lame", "-mat_gca_kernel stokes", 3);
}

/* After a shift and scalings, the near field has the twin's entries, the diagonal among them, but far from all. */
static PetscErrorCode NearField(void)
{
  Pair     pair = {.seed = 6};
  Mat      N;
  Twin     found;
  PetscInt stored = 0;

  PetscCall(CreateFromString("-mat_gca_shape square -mat_gca_resolution 9 -mat_gca_leaf_size 4", &pair.A));
  PetscCall(Assemble(pair.A));
  PetscCall(TwinFromEntries(pair.A, &pair.twin));
  pair.slack = COMPRESSION * TwinFrobenius(pair.twin);
  for (PetscInt kind = SHIFT; kind <= SCALE_RIGHT; kind++) PetscCall(Link(&pair, kind, NULL));
  PetscCall(MatGCACreateNearField(pair.A, &N));
  PetscCall(TwinFromEntries(N, &found));
  for (PetscInt k = 0; k < found.rows * found.cols; k++) {
    if (found.values[k] == 0 && k % (found.cols + 1) != 0) continue;
    CheckAtMost(PetscAbsScalar(found.values[k] - pair.twin.values[k]), pair.slack);
    stored++;
  }
  /* A leaf is at most two cells wide, and is near only to those within its diameter. On a side of nine cells that
 reaches at most seven. */
  CheckAtMost(stored, PetscSqr(7.0 / 9) * (PetscReal)(found.rows * found.cols));
  PetscCall(TwinDestroy(&found));
  PetscCall(TwinDestroy(&pair.twin));
  PetscCall(MatDestroy(&N));
  return MatDestroy(&pair.A);
}

/* A summand without entries takes part in products, norms and conversion, and is refused where entries are needed. */
static PetscErrorCode Opaque(void)
{
  Pair        pair = {.seed = 4}, shell = {0};
  Mat         M;
  PetscScalar value;

  PetscCall(CreateFromString("-mat_gca_shape sphere -mat_gca_resolution 2", &pair.A));
  PetscCall(Assemble(pair.A));
  PetscCall(TwinFromEntries(pair.A, &pair.twin));
  pair.slack = COMPRESSION * TwinFrobenius(pair.twin);
  PetscCall(MatGCACreateMassMatrix(pair.A, &M));
  PetscCall(TwinFromEntries(M, &shell.twin));
  PetscCall(MatConvert(M, MATSHELL, MAT_INITIAL_MATRIX, &shell.A));
  PetscCall(Add(&pair, &shell));
  PetscCall(DiagonalScale(&pair, BOTH));
  PetscCall(PairCheckProducts(&pair));
  PetscCall(PairCheckNorms(&pair));
  PetscCall(PairCheckConversion(&pair, MATDENSE));
  CheckFails(MatGetValues(pair.A, 1, (PetscInt[]){0}, 1, (PetscInt[]){0}, &value), "Convert that to MATAIJ");
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&shell.A));
  PetscCall(MatDestroy(&pair.A));
  PetscCall(TwinDestroy(&shell.twin));
  return TwinDestroy(&pair.twin);
}

static const CheckCase cases[] = {
  {"a chain of operations on a symmetric matrix", Symmetric},
  {"a chain of operations on a rectangular matrix", Rectangular},
  {"a chain of operations on a matrix with blocks", Blocks},
  {"the near field", NearField},
  {"a summand without entries", Opaque},
};
CHECK_MAIN(cases)
