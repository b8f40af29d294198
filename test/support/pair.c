#include "support/pair.h"
#include "mat/ops/sum_source.h"
#include "support/vectors.h"
#include <petsc/private/petscimpl.h>

PetscScalar PairRandomScalar(uint64_t *seed)
{
  const PetscReal size = (0.5 + CheckRandom(seed)) * (CheckRandom(seed) < 0.3 ? -1 : 1), angle = CheckRandom(seed);

#if defined(PETSC_USE_COMPLEX)
  if (angle < 0.5) return size * PetscExpScalar(PETSC_i * 6 * angle);
#else
  (void)angle;
#endif
  return size;
}

PetscErrorCode PairRandomize(Vec v, uint64_t *seed, PetscScalar whole[PAIR_MOST])
{
  for (PetscInt i = 0; i < PAIR_MOST; i++) whole[i] = PairRandomScalar(seed);
  return TwinSetVec(v, whole);
}

/* Compares and frees the twin that was found. */
static PetscErrorCode CheckTwin(Twin *found, Twin expected, PetscReal slack)
{
  CheckAtMost(TwinDistance(*found, expected), slack);
  return TwinDestroy(found);
}

typedef enum {
  PLAIN,
  TRANSPOSED,
  HERMITIAN,
  PRODUCTS
} Product;

static PetscErrorCode CheckProduct(Pair *pair, Product kind)
{
  PetscErrorCode (*const plain[])(Mat, Vec, Vec)      = {MatMult, MatMultTranspose, MatMultHermitianTranspose};
  PetscErrorCode (*const added[])(Mat, Vec, Vec, Vec) = {MatMultAdd, MatMultTransposeAdd, MatMultHermitianTransposeAdd};
  PetscScalar in[PAIR_MOST], out[PAIR_MOST] = {0};
  PetscReal   distance, norm;
  Vec         x, y, z;

  PetscCall(kind == PLAIN ? MatCreateVecs(pair->A, &x, &y) : MatCreateVecs(pair->A, &y, &x));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(PairRandomize(x, &pair->seed, in));
  PetscCall(VecNorm(x, NORM_2, &norm));
  for (PetscInt i = 0; i < pair->twin.rows; i++) {
    for (PetscInt j = 0; j < pair->twin.cols; j++) {
      const PetscScalar a = *TwinAt(pair->twin, i, j);

      if (kind == PLAIN) out[i] += a * in[j];
      else out[j] += (kind == TRANSPOSED ? a : PetscConj(a)) * in[i];
    }
  }
  PetscCall(VecSet(y, NAN));
  PetscCall(plain[kind](pair->A, x, y));
  PetscCall(added[kind](pair->A, x, y, z));
  PetscCall(added[kind](pair->A, x, z, z));
  PetscCall(VecScale(z, 1.0 / 3));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(TwinVecDistance(pass ? z : y, out, &distance));
    /* A random vector of n entries meets 1 / sqrt(n) of the Frobenius norm on average, and n is 32 or more. Twice that
       is allowed. */
    CheckAtMost(distance, 2 * pair->slack * norm / PetscSqrtReal(32));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return VecDestroy(&z);
}

PetscErrorCode PairCheckProducts(Pair *pair)
{
  const char *const names[PRODUCTS] = {"MatMult", "MatMultTranspose", "MatMultHermitianTranspose"};

  for (Product kind = PLAIN; kind < PRODUCTS; kind++) {
    CheckRow("%s", names[kind]);
    PetscCall(CheckProduct(pair, kind));
  }
  return PETSC_SUCCESS;
}

/* A^T B for a few columns whose leading dimension is not their length, twice into the same result. */
static PetscErrorCode CheckTransposedBlockProduct(Pair *pair)
{
  const PetscInt width = 5;
  PetscInt       first, last;
  PetscScalar    storage[(PAIR_MOST + 2) * 5];
  Mat            B, C;
  Twin           b, c, found;

  PetscCall(MatGetOwnershipRange(pair->A, &first, &last));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, last - first, PETSC_DECIDE, pair->twin.rows, width, storage, &B));
  PetscCall(MatDenseSetLDA(B, last - first + 2));
  PetscCall(Assemble(B));
  PetscCall(TwinCreate(pair->twin.rows, width, &b));
  PetscCall(TwinCreate(pair->twin.cols, width, &c));
  for (PetscInt k = 0; k < b.rows * width; k++) b.values[k] = PairRandomScalar(&pair->seed);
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

PetscErrorCode PairCheckNorms(const Pair *pair)
{
  PetscReal sums[2][PAIR_MOST] = {{0}}, largest[2] = {0, 0}, norm;

  for (PetscInt i = 0; i < pair->twin.rows; i++) {
    for (PetscInt j = 0; j < pair->twin.cols; j++) {
      sums[0][i] += PetscAbsScalar(*TwinAt(pair->twin, i, j));
      sums[1][j] += PetscAbsScalar(*TwinAt(pair->twin, i, j));
      largest[0] = PetscMax(largest[0], sums[0][i]);
      largest[1] = PetscMax(largest[1], sums[1][j]);
    }
  }
  const NormType  types[]    = {NORM_INFINITY, NORM_1, NORM_FROBENIUS};
  const PetscReal expected[] = {largest[0], largest[1], TwinFrobenius(pair->twin)};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    CheckRow("norm %s", NormTypes[types[k]]);
    PetscCall(MatNorm(pair->A, types[k], &norm));
    /* A row's 1-norm is at most sqrt(n) times its 2-norm. So this lets one row have 16 times its even share of the
       squared error. */
    CheckAtMost(PetscAbsReal(norm - expected[k]), 4 * pair->slack);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckEntries(const Pair *pair)
{
  PetscScalar      expected[PAIR_MOST] = {0}, values[8] = {7, 7, 7, 7, 7, 7, 7, 7};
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

/* Unsorted lists that ignore ownership; the last of several processes selects nothing. */
static PetscErrorCode CheckSubmatrices(Pair *pair, PetscBool principal)
{
  const PetscMPIInt process = PetscGlobalRank, takers = PetscMax(PetscGlobalSize - 1, 1);
  const PetscInt    count[2] = {45, principal ? 45 : 30};
  PetscInt          index[2][PAIR_MOST], first[2], own[2];
  IS                is[2];
  Mat               S, *list;

  Shuffle(principal ? PetscMin(pair->twin.rows, pair->twin.cols) : pair->twin.rows, &pair->seed, index[0]);
  if (principal) PetscCall(PetscArraycpy(index[1], index[0], count[0]));
  else Shuffle(pair->twin.cols, &pair->seed, index[1]);
  for (int side = 0; side < 2; side++) {
    first[side] = count[side] * PetscMin(process, takers) / takers;
    own[side]   = count[side] * PetscMin(process + 1, takers) / takers - first[side];
    PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, own[side], index[side] + first[side], PETSC_USE_POINTER, &is[side]));
  }
  PetscCall(MatCreateSubMatrix(pair->A, is[0], is[1], MAT_INITIAL_MATRIX, &S));
  PetscCall(MatShift(S, 1));
  PetscCall(MatCreateSubMatrix(pair->A, is[0], is[1], MAT_REUSE_MATRIX, &S));
  PetscCall(CheckSubmatrix(pair, S, count, index[0], index[1]));
  PetscCall(MatDestroy(&S));
  for (int side = 0; side < 2; side++) {
    PetscCall(ISDestroy(&is[side]));
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, own[side], index[side] + first[side], PETSC_USE_POINTER, &is[side]));
  }
  PetscCall(MatCreateSubMatrices(pair->A, 1, &is[0], &is[1], MAT_INITIAL_MATRIX, &list));
  PetscCall(MatScale(list[0], 2));
  PetscCall(MatCreateSubMatrices(pair->A, 1, &is[0], &is[1], MAT_REUSE_MATRIX, &list));
  PetscCall(CheckSubmatrix(pair, list[0], own, index[0] + first[0], index[1] + first[1]));
  PetscCall(MatDestroySubMatrices(1, &list));
  for (int side = 0; side < 2; side++) PetscCall(ISDestroy(&is[side]));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckDiagonalBlock(const Pair *pair)
{
  PetscInt all[PAIR_MOST], first[2], last[2];
  Mat      block;

  for (PetscInt i = 0; i < PAIR_MOST; i++) all[i] = i;
  PetscCall(MatGetOwnershipRange(pair->A, &first[0], &last[0]));
  PetscCall(MatGetOwnershipRangeColumn(pair->A, &first[1], &last[1]));
  PetscCall(MatGetDiagonalBlock(pair->A, &block));
  return CheckSubmatrix(pair, block, (PetscInt[]){last[0] - first[0], last[1] - first[1]}, all + first[0],
                        all + first[1]);
}

PetscErrorCode PairCheckConversion(const Pair *pair, MatType type)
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

PetscErrorCode PairCheckTranspose(const Pair *pair)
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
      /* Both sides have entries good to 1e-8, and scalings and shifts may give a block the condition number 100. */
      CheckAtMost(PetscAbsScalar(product), 100 * 1e-8);
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode PairCheckAll(Pair *pair, int link)
{
  Twin found;

  PetscCall(PairCheckProducts(pair));
  PetscCall(TwinFromProducts(pair->A, &found));
  PetscCall(CheckTwin(&found, pair->twin, pair->slack));
  PetscCall(CheckTransposedBlockProduct(pair));
  PetscCall(PairCheckNorms(pair));
  PetscCall(CheckEntries(pair));
  PetscCall(CheckFlags(pair));
  PetscCall(CheckSubmatrices(pair, link % 2 == 0));
  PetscCall(CheckDiagonalBlock(pair));
  if (pair->twin.rows == pair->twin.cols) PetscCall(CheckPointBlocks(pair));
  return PairCheckConversion(pair, link % 2 ? MATDENSE : MATAIJ);
}
