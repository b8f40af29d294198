/* Random chains of shifts, scalings, sums and copies, with every operation checked against a dense twin after each
   link. ranks: 1 3 */
#include "mat/ops/sum_source.h"
#include <petscgca.h>
#include "support/twin.h"
#include <petsc/private/petscimpl.h>

enum {
  MOST = 192 /* rows or columns */
};

/* A matrix, its twin, and the error that is allowed between them in the Frobenius norm. */
typedef struct {
  Mat       A;
  Twin      twin;
  PetscReal slack;
  uint64_t  seed;
} Pair;

static PetscScalar RandomScalar(uint64_t *seed)
{
  const PetscReal size = (0.5 + CheckRandom(seed)) * (CheckRandom(seed) < 0.3 ? -1 : 1), angle = CheckRandom(seed);

#if defined(PETSC_USE_COMPLEX)
  if (angle < 0.5) return size * PetscExpScalar(PETSC_i * 6 * angle);
#else
  (void)angle;
#endif
  return size;
}

static PetscErrorCode Randomize(Vec v, uint64_t *seed, PetscScalar whole[MOST])
{
  for (PetscInt i = 0; i < MOST; i++) whole[i] = RandomScalar(seed);
  return TwinSetVec(v, whole);
}

/* Compares and frees the twin that was found. */
static PetscErrorCode CheckTwin(Twin *found, Twin expected, PetscReal slack)
{
  CheckAtMost(TwinDistance(*found, expected), slack);
  return TwinDestroy(found);
}

static PetscErrorCode CheckProduct(Pair *pair, int kind)
{
  PetscErrorCode (*const plain[])(Mat, Vec, Vec)      = {MatMult, MatMultTranspose, MatMultHermitianTranspose};
  PetscErrorCode (*const added[])(Mat, Vec, Vec, Vec) = {MatMultAdd, MatMultTransposeAdd, MatMultHermitianTransposeAdd};
  PetscScalar in[MOST], out[MOST] = {0};
  PetscReal   distance, norm;
  Vec         x, y, z;

  PetscCall(kind == 0 ? MatCreateVecs(pair->A, &x, &y) : MatCreateVecs(pair->A, &y, &x));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(Randomize(x, &pair->seed, in));
  PetscCall(VecNorm(x, NORM_2, &norm));
  for (PetscInt i = 0; i < pair->twin.rows; i++) {
    for (PetscInt j = 0; j < pair->twin.cols; j++) {
      const PetscScalar a = *TwinAt(pair->twin, i, j);

      if (kind == 0) out[i] += a * in[j];
      else out[j] += (kind == 1 ? a : PetscConj(a)) * in[i];
    }
  }
  PetscCall(VecSet(y, NAN));
  PetscCall(plain[kind](pair->A, x, y));
  PetscCall(added[kind](pair->A, x, y, z));
  PetscCall(added[kind](pair->A, x, z, z));
  PetscCall(VecScale(z, 1.0 / 3));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(TwinVecDistance(pass ? z : y, out, &distance));
    CheckAtMost(distance, pair->slack * norm / PetscSqrtReal(8));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return VecDestroy(&z);
}

/* A^T B for a few columns whose leading dimension is not their length, twice into the same result. */
static PetscErrorCode CheckTransposedBlockProduct(Pair *pair)
{
  const PetscInt width = 5;
  PetscInt       first, last;
  PetscScalar    storage[(MOST + 2) * 5];
  Mat            B, C;
  Twin           b, c, found;

  PetscCall(MatGetOwnershipRange(pair->A, &first, &last));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, last - first, PETSC_DECIDE, pair->twin.rows, width, storage, &B));
  PetscCall(MatDenseSetLDA(B, last - first + 2));
  PetscCall(Assemble(B));
  PetscCall(TwinCreate(pair->twin.rows, width, &b));
  PetscCall(TwinCreate(pair->twin.cols, width, &c));
  for (PetscInt k = 0; k < b.rows * width; k++) b.values[k] = RandomScalar(&pair->seed);
  for (PetscInt k = 0; k < width; k++) {
    for (PetscInt i = first; i < last; i++) storage[k * (last - first + 2) + i - first] = *TwinAt(b, i, k);
    for (PetscInt i = 0; i < b.rows; i++)
      for (PetscInt j = 0; j < c.rows; j++) *TwinAt(c, j, k) += *TwinAt(pair->twin, i, j) * *TwinAt(b, i, k);
  }
  PetscCall(MatTransposeMatMult(pair->A, B, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatTransposeMatMult(pair->A, B, MAT_REUSE_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(TwinFromEntries(C, &found));
  PetscCall(CheckTwin(&found, c, pair->slack * TwinFrobenius(b)));
  PetscCall(TwinDestroy(&b));
  PetscCall(TwinDestroy(&c));
  PetscCall(MatDestroy(&C));
  return MatDestroy(&B);
}

static PetscErrorCode CheckNorms(const Pair *pair)
{
  PetscReal sums[2][MOST] = {{0}}, largest[2] = {0, 0}, norm;

  for (PetscInt i = 0; i < pair->twin.rows; i++) {
    for (PetscInt j = 0; j < pair->twin.cols; j++) {
      sums[0][i] += PetscAbsScalar(*TwinAt(pair->twin, i, j));
      sums[1][j] += PetscAbsScalar(*TwinAt(pair->twin, i, j));
      largest[0] = PetscMax(largest[0], sums[0][i]);
      largest[1] = PetscMax(largest[1], sums[1][j]);
    }
  }
  for (int k = 0; k < 3; k++) {
    PetscCall(MatNorm(pair->A, (NormType[]){NORM_INFINITY, NORM_1, NORM_FROBENIUS}[k], &norm));
    CheckAtMost(PetscAbsReal(norm - (k < 2 ? largest[k] : TwinFrobenius(pair->twin))), 4 * pair->slack);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckEntries(const Pair *pair)
{
  PetscScalar      expected[MOST] = {0}, values[8] = {7, 7, 7, 7, 7, 7, 7, 7};
  PetscInt         first, last, count;
  PetscReal        distance;
  Vec              d;
  const GCASource *source;
  GCAArena         arena = {0};

  for (PetscInt i = 0; i < PetscMin(pair->twin.rows, pair->twin.cols); i++) expected[i] = *TwinAt(pair->twin, i, i);
  PetscCall(MatCreateVecs(pair->A, NULL, &d));
  PetscCall(MatGetDiagonal(pair->A, d));
  PetscCall(TwinVecDistance(d, expected, &distance));
  CheckAtMost(distance, pair->slack);
  for (PetscInt i = 0; i < pair->twin.rows; i++) expected[i] = *TwinAt(pair->twin, i, 7);
  PetscCall(MatGetColumnVector(pair->A, d, 7));
  PetscCall(TwinVecDistance(d, expected, &distance));
  CheckAtMost(distance, pair->slack);
  PetscCall(VecDestroy(&d));

  PetscCall(MatGetOwnershipRange(pair->A, &first, &last));
  if (first < last) {
    const PetscInt     picked[4] = {5, -1, first % pair->twin.cols, 5}, *cols;
    const PetscScalar *row;

    PetscCall(MatGetRow(pair->A, last - 1, &count, &cols, &row));
    Check(count == pair->twin.cols);
    for (PetscInt j = 0; j < count; j++)
      CheckAtMost(PetscAbsScalar(row[j] - *TwinAt(pair->twin, last - 1, cols[j])), pair->slack);
    PetscCall(MatRestoreRow(pair->A, last - 1, &count, &cols, &row));
    PetscCall(MatGetValues(pair->A, 2, (PetscInt[]){first, first}, 4, picked, values));
    for (int k = 0; k < 8; k++)
      CheckAtMost(PetscAbsScalar(values[k] - (picked[k % 4] < 0 ? 7 : *TwinAt(pair->twin, first, picked[k % 4]))),
                  pair->slack);
  }

  const PetscInt rows[2] = {pair->twin.rows - 1, 0}, cols[3] = {0, pair->twin.cols - 1, 1};

  PetscCall(GCAMatGetEntries(pair->A, &source));
  PetscCall(source->fill_block(source, &(GCABlockRequest){2, 3, rows, cols, 1e-8, .values = values, .ld = 4}, &arena));
  for (int k = 0; k < 6; k++)
    CheckAtMost(PetscAbsScalar(values[k / 3 * 4 + k % 3] - *TwinAt(pair->twin, rows[k / 3], cols[k % 3])), pair->slack);
  return GCAArenaDestroy(&arena);
}

/* No flag may claim what is not so. */
static PetscErrorCode CheckFlags(const Pair *pair)
{
  const Twin a            = pair->twin;
  PetscReal  asymmetry[2] = {0, 0};
  PetscBool  known, is;

  if (a.rows != a.cols) asymmetry[0] = asymmetry[1] = INFINITY;
  for (PetscInt k = 0; a.rows == a.cols && k < a.rows * a.rows; k++) {
    const PetscScalar mirrored = *TwinAt(a, k % a.rows, k / a.rows);

    asymmetry[0] = PetscMax(asymmetry[0], PetscAbsScalar(a.values[k] - mirrored));
    asymmetry[1] = PetscMax(asymmetry[1], PetscAbsScalar(a.values[k] - PetscConj(mirrored)));
  }
  PetscCall(MatIsSymmetricKnown(pair->A, &known, &is));
  Check(!known || !is || asymmetry[0] <= pair->slack);
  PetscCall(MatIsHermitianKnown(pair->A, &known, &is));
  Check(!known || !is || asymmetry[1] <= pair->slack);
  PetscCall(MatIsSPDKnown(pair->A, &known, &is));
  for (PetscInt i = 0; known && is && i < a.rows; i++)
    Check(asymmetry[1] <= pair->slack && PetscRealPart(*TwinAt(a, i, i)) > 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckSubmatrix(const Pair *pair, Mat S, const PetscInt count[2], const PetscInt rows[],
                                     const PetscInt cols[])
{
  Twin expected, found;

  PetscCall(TwinCreate(count[0], count[1], &expected));
  for (PetscInt k = 0; k < count[0] * count[1]; k++)
    expected.values[k] = *TwinAt(pair->twin, rows[k / count[1]], cols[k % count[1]]);
  PetscCall(TwinFromProducts(S, &found));
  PetscCall(CheckTwin(&found, expected, pair->slack));
  PetscCall(CheckFlags(&(Pair){S, expected, pair->slack, 0}));
  return TwinDestroy(&expected);
}

static void Shuffle(PetscInt count, uint64_t *seed, PetscInt order[])
{
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt j = (PetscInt)(CheckRandom(seed) * (PetscReal)(i + 1));

    order[i] = j < i ? order[j] : i;
    order[j] = i;
  }
}

/* Unsorted lists that ignore ownership; the last of several ranks selects nothing. */
static PetscErrorCode CheckSubmatrices(Pair *pair, PetscBool principal)
{
  PetscInt    index[2][MOST], count[2] = {45, principal ? 45 : 30}, own[2][2];
  PetscMPIInt rank, ranks, takers;
  IS          is[2];
  Mat         S, *list;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  takers = PetscMax(ranks - 1, 1);
  Shuffle(principal ? PetscMin(pair->twin.rows, pair->twin.cols) : pair->twin.rows, &pair->seed, index[0]);
  if (principal) PetscCall(PetscArraycpy(index[1], index[0], count[0]));
  else Shuffle(pair->twin.cols, &pair->seed, index[1]);
  for (int side = 0; side < 2; side++) {
    own[0][side] = count[side] * PetscMin(rank, takers) / takers;
    own[1][side] = count[side] * PetscMin(rank + 1, takers) / takers - own[0][side];
    PetscCall(
      ISCreateGeneral(PETSC_COMM_WORLD, own[1][side], index[side] + own[0][side], PETSC_USE_POINTER, &is[side]));
  }
  PetscCall(MatCreateSubMatrix(pair->A, is[0], is[1], MAT_INITIAL_MATRIX, &S));
  PetscCall(MatShift(S, 1));
  PetscCall(MatCreateSubMatrix(pair->A, is[0], is[1], MAT_REUSE_MATRIX, &S));
  PetscCall(CheckSubmatrix(pair, S, count, index[0], index[1]));
  PetscCall(MatDestroy(&S));
  for (int side = 0; side < 2; side++) {
    PetscCall(ISDestroy(&is[side]));
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, own[1][side], index[side] + own[0][side], PETSC_USE_POINTER, &is[side]));
  }
  PetscCall(MatCreateSubMatrices(pair->A, 1, &is[0], &is[1], MAT_INITIAL_MATRIX, &list));
  PetscCall(MatScale(list[0], 2));
  PetscCall(MatCreateSubMatrices(pair->A, 1, &is[0], &is[1], MAT_REUSE_MATRIX, &list));
  PetscCall(CheckSubmatrix(pair, list[0], own[1], index[0] + own[0][0], index[1] + own[0][1]));
  PetscCall(MatDestroySubMatrices(1, &list));
  for (int side = 0; side < 2; side++) PetscCall(ISDestroy(&is[side]));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckDiagonalBlock(const Pair *pair)
{
  PetscInt all[MOST], first[2], last[2];
  Mat      block;

  for (PetscInt i = 0; i < MOST; i++) all[i] = i;
  PetscCall(MatGetOwnershipRange(pair->A, &first[0], &last[0]));
  PetscCall(MatGetOwnershipRangeColumn(pair->A, &first[1], &last[1]));
  PetscCall(MatGetDiagonalBlock(pair->A, &block));
  return CheckSubmatrix(pair, block, (PetscInt[]){last[0] - first[0], last[1] - first[1]}, all + first[0],
                        all + first[1]);
}

static PetscErrorCode CheckConversion(const Pair *pair, MatType type)
{
  Mat  B;
  Twin found;

  PetscCall(MatDuplicate(pair->A, MAT_COPY_VALUES, &B));
  PetscCall(MatConvert(B, type, MAT_INPLACE_MATRIX, &B));
  PetscCall(MatScale(B, 2));
  PetscCall(MatConvert(pair->A, type, MAT_REUSE_MATRIX, &B));
  PetscCall(TwinFromEntries(B, &found));
  PetscCall(CheckTwin(&found, pair->twin, pair->slack));
  return MatDestroy(&B);
}

/* Twice transposed in place, and then into an earlier result. */
static PetscErrorCode CheckTranspose(const Pair *pair)
{
  Mat  T;
  Twin expected, found;

  PetscCall(TwinCreate(pair->twin.cols, pair->twin.rows, &expected));
  for (PetscInt k = 0; k < expected.rows * expected.cols; k++)
    expected.values[k] = *TwinAt(pair->twin, k % expected.cols, k / expected.cols);
  PetscCall(MatTranspose(pair->A, MAT_INITIAL_MATRIX, &T));
  for (int k = 0; k < 2; k++) PetscCall(MatTranspose(T, MAT_INPLACE_MATRIX, &T));
  PetscCall(TwinFromProducts(T, &found));
  PetscCall(CheckTwin(&found, expected, pair->slack));
  PetscCall(MatScale(T, 2));
  PetscCall(PetscObjectStateIncrease((PetscObject)pair->A));
  PetscCall(MatTranspose(pair->A, MAT_REUSE_MATRIX, &T));
  PetscCall(TwinFromProducts(T, &found));
  PetscCall(CheckTwin(&found, expected, pair->slack));
  PetscCall(TwinDestroy(&expected));
  return MatDestroy(&T);
}

/* Each inverse, which is column-major, times the twin's block is the identity. */
static PetscErrorCode CheckPointBlocks(const Pair *pair)
{
  const PetscScalar *inverse;
  PetscInt           first, last, bs;

  PetscCall(MatGetOwnershipRange(pair->A, &first, &last));
  PetscCall(MatGetBlockSize(pair->A, &bs));
  PetscCall(MatInvertBlockDiagonal(pair->A, &inverse));
  for (PetscInt node = first; node < last; node += bs, inverse += bs * bs) {
    for (PetscInt e = 0; e < bs * bs; e++) {
      PetscScalar product = e / bs == e % bs ? -1 : 0;

      for (PetscInt k = 0; k < bs; k++)
        product += inverse[k * bs + e / bs] * *TwinAt(pair->twin, node + k, node + e % bs);
      CheckAtMost(PetscAbsScalar(product), 1e-6);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckAll(Pair *pair, int link)
{
  Twin found;

  for (int kind = 0; kind < 3; kind++) PetscCall(CheckProduct(pair, kind));
  PetscCall(TwinFromProducts(pair->A, &found));
  PetscCall(CheckTwin(&found, pair->twin, pair->slack));
  PetscCall(CheckTransposedBlockProduct(pair));
  PetscCall(CheckNorms(pair));
  PetscCall(CheckEntries(pair));
  PetscCall(CheckFlags(pair));
  PetscCall(CheckSubmatrices(pair, link % 2 == 0));
  PetscCall(CheckDiagonalBlock(pair));
  if (pair->twin.rows == pair->twin.cols) PetscCall(CheckPointBlocks(pair));
  return CheckConversion(pair, link % 2 ? MATDENSE : MATAIJ);
}

static PetscErrorCode DiagonalScale(Pair *pair, PetscBool left, PetscBool right, PetscBool same)
{
  PetscScalar l[MOST], r[MOST];
  Vec         x, y;

  PetscCall(MatCreateVecs(pair->A, &x, &y));
  PetscCall(Randomize(y, &pair->seed, l));
  PetscCall(Randomize(x, &pair->seed, r));
  PetscCall(MatDiagonalScale(pair->A, left ? y : NULL, same ? y : (right ? x : NULL)));
  for (PetscInt i = 0; i < pair->twin.rows; i++)
    for (PetscInt j = 0; j < pair->twin.cols; j++)
      *TwinAt(pair->twin, i, j) *= (left ? l[i] : 1) * (same ? l[j] : (right ? r[j] : 1));
  pair->slack *= 1.5;
  PetscCall(VecDestroy(&x));
  return VecDestroy(&y);
}

static PetscErrorCode Add(Pair *pair, const Pair *other)
{
  const PetscScalar factor = RandomScalar(&pair->seed);

  PetscCall(MatAXPY(pair->A, factor, other->A, DIFFERENT_NONZERO_PATTERN));
  for (PetscInt k = 0; k < pair->twin.rows * pair->twin.cols; k++)
    pair->twin.values[k] += factor * other->twin.values[k];
  pair->slack += 1.5 * other->slack;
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

static PetscErrorCode ChangeDiagonal(Pair *pair, PetscScalar value, PetscBool zero_rows)
{
  const PetscInt  rows[2] = {3, pair->twin.cols - 1};
  const PetscBool square  = pair->twin.rows == pair->twin.cols;
  PetscScalar     whole[MOST];
  Vec             d;

  if (zero_rows) {
    PetscCall((square ? MatZeroRowsColumns : MatZeroRows)(pair->A, 2, rows, value, NULL, NULL));
    for (int k = 0; k < 2; k++) {
      for (PetscInt j = 0; j < pair->twin.cols; j++) *TwinAt(pair->twin, rows[k], j) = 0;
      for (PetscInt i = 0; square && i < pair->twin.rows; i++) *TwinAt(pair->twin, i, rows[k]) = 0;
      *TwinAt(pair->twin, rows[k], rows[k]) = value;
    }
    return PETSC_SUCCESS;
  }
  for (PetscInt i = 0; i < MOST; i++) whole[i] = value * RandomScalar(&pair->seed);
  for (PetscInt i = 0; i < pair->twin.cols; i++) *TwinAt(pair->twin, i, i) = whole[i];
  PetscCall(MatCreateVecs(pair->A, NULL, &d));
  PetscCall(TwinSetVec(d, whole));
  PetscCall(MatDiagonalSet(pair->A, d, INSERT_VALUES));
  return VecDestroy(&d);
}

enum {
  KINDS_OF_LINK = 12
};

/* The operators have at least as many rows as columns. */
static PetscErrorCode Link(Pair *pair, PetscInt kind, const Pair *others)
{
  const PetscScalar factor = RandomScalar(&pair->seed), shift = factor * TwinFrobenius(pair->twin) / 10;

  switch (kind) {
  case 0:
    for (PetscInt i = 0; i < pair->twin.cols; i++) *TwinAt(pair->twin, i, i) += shift;
    return MatShift(pair->A, shift);
  case 1:
    for (PetscInt k = 0; k < pair->twin.rows * pair->twin.cols; k++) pair->twin.values[k] *= factor;
    pair->slack *= PetscAbsScalar(factor);
    return MatScale(pair->A, factor);
  case 2:
  case 3:
    return DiagonalScale(pair, kind == 2, kind == 3, PETSC_FALSE);
  case 4:
    return DiagonalScale(pair, PETSC_TRUE, PETSC_TRUE, pair->twin.rows == pair->twin.cols);
  case 5:
  case 6:
    return Copy(pair, kind == 5 ? MAT_COPY_VALUES : MAT_DO_NOT_COPY_VALUES);
  case 7:
  case 8:
    return Add(pair, &others[kind - 7]);
  case 9:
  case 10:
    return ChangeDiagonal(pair, shift, kind == 9);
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
    pairs[p].slack = p < 2 ? 3e-6 * TwinFrobenius(pairs[p].twin) : 0;
  }
  Shuffle(KINDS_OF_LINK, &pairs[0].seed, kinds);
  PetscCall(CheckAll(pairs, 0));
  for (int link = 0; link < KINDS_OF_LINK; link++) {
    PetscCall(Link(pairs, kinds[link], pairs + 1));
    PetscCall(CheckAll(pairs, link));
  }
  if (pairs->twin.rows == pairs->twin.cols) PetscCall(CheckTranspose(pairs));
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
  pair.slack = 3e-6 * TwinFrobenius(pair.twin);
  for (PetscInt kind = 0; kind < 4; kind++) PetscCall(Link(&pair, kind, NULL));
  PetscCall(MatGCACreateNearField(pair.A, &N));
  PetscCall(TwinFromEntries(N, &found));
  for (PetscInt k = 0; k < found.rows * found.cols; k++) {
    if (found.values[k] == 0 && k % (found.cols + 1) != 0) continue;
    CheckAtMost(PetscAbsScalar(found.values[k] - pair.twin.values[k]), pair.slack);
    stored++;
  }
  CheckAtMost(stored, 0.6 * (PetscReal)(found.rows * found.cols));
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
  pair.slack = 3e-6 * TwinFrobenius(pair.twin);
  PetscCall(MatGCACreateMassMatrix(pair.A, &M));
  PetscCall(TwinFromEntries(M, &shell.twin));
  PetscCall(MatConvert(M, MATSHELL, MAT_INITIAL_MATRIX, &shell.A));
  PetscCall(Add(&pair, &shell));
  PetscCall(DiagonalScale(&pair, PETSC_TRUE, PETSC_TRUE, PETSC_FALSE));
  for (int kind = 0; kind < 3; kind++) PetscCall(CheckProduct(&pair, kind));
  PetscCall(CheckNorms(&pair));
  PetscCall(CheckConversion(&pair, MATDENSE));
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
