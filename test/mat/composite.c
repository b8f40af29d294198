/* Merged sums, converted nests and products with sparse matrices, against the matrices that they were made of.
   ranks: 1 3 */
#include "support/rounding.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/systems.h"
#include "support/twin.h"
#include "support/vectors.h"

#define SMALL "-mat_gca_rtol 1e-4 -mat_gca_leaf_size 12"
static const PetscReal RTOL = 1e-4;
/* Between two compressions of one matrix, in the Frobenius norm. */
static const PetscReal COMPRESSED = 2e-4;
/* Entries are integrated anew to at least 1e-8 (docs/interface.md), on both sides of a comparison. */
static const PetscReal ENTRIES = 2e-8;

static GCAMesh       *cube;
static SystemSettings compressed, deferred;

static PetscErrorCode SetUp(void)
{
  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 3, &cube));
  compressed = (SystemSettings){cube, 1, SMALL};
  deferred   = (SystemSettings){cube, 1, SMALL " -mat_gca_deferred"};
  return PETSC_SUCCESS;
}

static PetscErrorCode TearDown(void)
{
  return GCAMeshDestroy(&cube);
}

/* Products with a seeded vector, by A and by its transpose. */
static PetscErrorCode CheckSameMap(Mat A, Mat expected, PetscReal tolerance)
{
  Vec x[2], y[2];

  PetscCall(MatCreateVecs(A, &x[0], &y[0]) || MatCreateVecs(A, &x[1], &y[1]));
  PetscCall(SetSeededVec(1, x[0]) || MatMult(A, x[0], y[0]) || MatMult(expected, x[0], y[1]));
  CheckClose(y[0], y[1], tolerance);
  PetscCall(SetSeededVec(2, y[0]) || MatMultTranspose(A, y[0], x[0]) || MatMultTranspose(expected, y[0], x[1]));
  CheckClose(x[0], x[1], tolerance);
  return VecDestroy(&x[0]) || VecDestroy(&x[1]) || VecDestroy(&y[0]) || VecDestroy(&y[1]);
}

static PetscErrorCode IsCompressed(Mat A, PetscBool *is)
{
  PetscLogDouble bytes;

  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES, &bytes));
  *is = (PetscBool)(bytes > 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckFlags(Mat A, PetscBool symmetric)
{
  PetscBool known, holds;

  PetscCall(MatIsSymmetricKnown(A, &known, &holds));
  Check((known && holds) == symmetric);
  return PETSC_SUCCESS;
}

/* The diagonal is integrated anew, and so shows that the entries are there. */
static PetscErrorCode CheckSameDiagonal(Mat A, Mat expected)
{
  Vec d[2];

  PetscCall(MatCreateVecs(A, &d[0], &d[1]));
  PetscCall(MatGetDiagonal(A, d[0]) || MatGetDiagonal(expected, d[1]));
  CheckClose(d[0], d[1], ENTRIES);
  return VecDestroy(&d[0]) || VecDestroy(&d[1]);
}

static PetscErrorCode CheckSaves(Mat A)
{
  Scratch     file;
  Mat         loaded;
  PetscInt    m, n;
  PetscViewer viewer;

  PetscCall(ScratchCreate(&file) || SavedStore(A, file.path));
  PetscCall(MatGetLocalSize(A, &m, &n) || CreateEmpty(PETSC_COMM_WORLD, &loaded));
  PetscCall(MatSetSizes(loaded, m, n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file.path, FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(loaded, viewer) || PetscViewerDestroy(&viewer));
  PetscCall(CheckSameMap(loaded, A, PRODUCT_ROUNDING));
  PetscCall(CheckSameDiagonal(loaded, A));
  return MatDestroy(&loaded) || ScratchRemove(&file);
}

/* The estimated error of the sum of all entries bounds the true one, and like that of the matrix is within rtol. */
static PetscErrorCode CheckEstimates(Mat A)
{
  const PetscReal generous = 1e10; /* an allowed error for which the promise's bound suffices */
  PetscReal       bound, plain, scaled;
  PetscScalar     exact = 0, found;
  Twin            entries;
  Vec             x, y;

  PetscCall(MatGCAEstimateError(A, &plain, &scaled));
  CheckAtMost(PetscMax(plain, scaled), RTOL);
  PetscCall(MatCreateVecs(A, &x, &y) || VecSet(x, 1) || MatMult(A, x, y) || VecSum(y, &found));
  PetscCall(MatGCAEstimateResultError(A, 1, &x, &x, &generous, &bound) || TwinFromEntries(A, &entries));
  for (PetscInt k = 0; k < entries.rows * entries.cols; k++) exact += entries.values[k];
  CheckAtMost(PetscAbsScalar(found - exact), bound);
  CheckAtMost(bound, RTOL * TwinFrobenius(entries) * (PetscReal)entries.rows);
  return TwinDestroy(&entries) || VecDestroy(&x) || VecDestroy(&y);
}

static PetscErrorCode CheckTransposes(Mat A)
{
  Mat transposed, expected;

  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &transposed) || MatCreateTranspose(A, &expected));
  PetscCall(CheckSameMap(transposed, expected, PRODUCT_ROUNDING));
  return MatDestroy(&transposed) || MatDestroy(&expected);
}

static PetscErrorCode Systems(void)
{
  const SystemKind kinds[] = {SYSTEM_BURTON_MILLER, SYSTEM_ONE_SIDED, SYSTEM_COUPLED};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    Mat parts, A;

    CheckRow("%s", SystemNames[kinds[k]]);
    PetscCall(SystemCreateParts(kinds[k], &deferred, &parts));
    PetscCall(SystemJoin(parts, &A));
    PetscCall(CheckSameMap(A, parts, COMPRESSED));
    PetscCall(CheckSameDiagonal(A, parts));
    PetscCall(CheckFlags(A, (PetscBool)(kinds[k] == SYSTEM_COUPLED)));
    PetscCall(CheckSaves(A) || CheckEstimates(A) || CheckTransposes(A));
    PetscCall(SetFromString(A, SMALL));
    PetscCall(MatDestroy(&A) || MatDestroy(&parts));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode MergingKeepsTheRest(void)
{
  Mat       K, transposed, A, before;
  Vec       scaling[2];
  PetscBool built;
  PetscInt  cells;

  PetscCall(SystemCreateTerm(&deferred, "-mat_gca_operator double", &K));
  PetscCall(MatTranspose(K, MAT_INITIAL_MATRIX, &transposed) || MatDuplicate(K, MAT_COPY_VALUES, &A));
  PetscCall(MatAXPY(A, 1, transposed, DIFFERENT_NONZERO_PATTERN) || MatShift(A, 0.1));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &before) || MatGCAMerge(A));
  PetscCall(IsCompressed(K, &built));
  Check(!built);
  PetscCall(CheckFlags(A, PETSC_TRUE));
  PetscCall(CheckSameMap(A, before, COMPRESSED));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, &cells, NULL));
  Check(cells == cube->ncells);
  /* A merged sum, scaled by diagonal matrices, is a term like any other. */
  PetscCall(SampleCreateScalings(A, scaling) || MatDiagonalScale(A, scaling[GCA_ROWS], scaling[GCA_COLS]));
  PetscCall(MatAXPY(A, -3, K, DIFFERENT_NONZERO_PATTERN) || MatCopy(A, before, SAME_NONZERO_PATTERN));
  PetscCall(MatGCAMerge(A) || CheckFlags(A, PETSC_FALSE));
  PetscCall(CheckSameMap(A, before, COMPRESSED) || CheckSameDiagonal(A, before));
  PetscCall(VecDestroy(&scaling[GCA_ROWS]) || VecDestroy(&scaling[GCA_COLS]));
  return MatDestroy(&K) || MatDestroy(&transposed) || MatDestroy(&A) || MatDestroy(&before);
}

/* Rows laid out as A's rows or columns, with two entries each. Every fifth column is empty. */
static PetscErrorCode CreateSparse(Mat A, GCASide side, PetscInt cols, Mat *P)
{
  PetscInt local[2], first, end;

  PetscCall(MatGetLocalSize(A, &local[GCA_ROWS], &local[GCA_COLS]));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local[side], PETSC_DECIDE, PETSC_DETERMINE, cols, 2, NULL, 2, NULL, P));
  PetscCall(MatGetOwnershipRange(*P, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = i / 2; j < i / 2 + 2; j++)
      if (j % cols % 5 != 0) PetscCall(MatSetValue(*P, i, j % cols, SampleScaling(side, i + j), INSERT_VALUES));
  return Assemble(*P);
}

/* Against a chain of the factors, which act from the first to the last. Destroys the product. */
static PetscErrorCode CheckProduct(Mat *C, PetscInt count, const Mat factors[])
{
  PetscBool built;
  Mat       chain;
  Twin      entries;

  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, count, factors, &chain));
  PetscCall(MatCompositeSetType(chain, MAT_COMPOSITE_MULTIPLICATIVE));
  PetscCall(CheckSameMap(*C, chain, PRODUCT_ROUNDING) || CheckTransposes(*C));
  PetscCall(IsCompressed(*C, &built));
  Check(!built);
  PetscCall(TwinFromEntries(*C, &entries) || TwinCheckProducts(*C, entries, COMPRESSED));
  PetscCall(MatGCAMerge(*C) || IsCompressed(*C, &built));
  Check(built);
  PetscCall(TwinCheckProducts(*C, entries, COMPRESSED));
  return TwinDestroy(&entries) || MatDestroy(&chain) || MatDestroy(C);
}

static PetscErrorCode Products(void)
{
  Mat K, V, P, Q, Pt, Qt, Kt, C;

  PetscCall(SystemCreateTerm(&compressed, "-mat_gca_operator double -mat_gca_col_space p1", &K));
  PetscCall(SystemCreateTerm(&compressed, "", &V) || MatShift(V, 0.01));
  PetscCall(CreateSparse(K, GCA_ROWS, 50, &P) || CreateSparse(K, GCA_COLS, 20, &Q));
  PetscCall(MatTranspose(P, MAT_INITIAL_MATRIX, &Pt) || MatTranspose(Q, MAT_INITIAL_MATRIX, &Qt));
  PetscCall(MatCreateTranspose(K, &Kt));
  PetscCall(MatMatMult(K, Q, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatScale(Q, 2) || MatScale(Qt, 2) || MatMatMult(K, Q, MAT_REUSE_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(CheckProduct(&C, 2, (Mat[]){Q, K}));
  PetscCall(MatTransposeMatMult(K, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C) || CheckProduct(&C, 2, (Mat[]){P, Kt}));
  PetscCall(MatMatTransposeMult(Qt, K, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C) || CheckProduct(&C, 2, (Mat[]){Kt, Qt}));
  PetscCall(MatMatMatMult(Pt, K, Q, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C) || CheckProduct(&C, 3, (Mat[]){Q, K, Pt}));
  PetscCall(MatRARt(V, Pt, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C) || CheckProduct(&C, 3, (Mat[]){P, V, Pt}));
  PetscCall(MatPtAP(V, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C) || CheckFlags(C, PETSC_TRUE));
  CheckFails(MatGCASetTolerance(C, 0.1), "cannot change a product with a sparse matrix");
  PetscCall(CheckSaves(C) || MatDestroy(&C));
  PetscCall(MatDestroy(&K) || MatDestroy(&V) || MatDestroy(&Kt));
  return MatDestroy(&P) || MatDestroy(&Q) || MatDestroy(&Pt) || MatDestroy(&Qt);
}

/* The Dirichlet-to-Neumann map has a term without entries. */
static PetscErrorCode TermsWithoutEntries(void)
{
  Mat V, S, P, C, chain, nest, A;

  PetscCall(SystemCreateTerm(&deferred, "", &V) || MatGCACreateDirichletToNeumann(V, MAT_GCA_DOMAIN_EXTERIOR, &S));
  PetscCall(CreateSparse(S, GCA_COLS, 20, &P) || MatMatMult(S, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &C));
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 2, (Mat[]){P, S}, &chain));
  PetscCall(MatCompositeSetType(chain, MAT_COMPOSITE_MULTIPLICATIVE));
  PetscCall(CheckSameMap(C, chain, PRODUCT_ROUNDING));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){V, NULL, NULL, S}, &nest) || Assemble(nest));
  CheckFails(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &A), "Block (1, 1) of the nest, of type gca, has a term");
  PetscCall(MatDestroy(&nest));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &P, &nest) || Assemble(nest));
  CheckFails(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &A), "has no gca block");
  PetscCall(MatDestroy(&nest) || MatDestroy(&chain));
  return MatDestroy(&V) || MatDestroy(&S) || MatDestroy(&P) || MatDestroy(&C);
}

/* A nest within a nest, a block of three components beside scalar ones, and blocks that are sparse or missing. */
static PetscErrorCode MixedBlocks(void)
{
  Mat      inner, stokes, coupling, nest, A, part, block;
  IS       line[2];
  PetscInt m, n;

  PetscCall(SystemCreateParts(SYSTEM_DIELECTRIC, &deferred, &inner));
  PetscCall(SystemCreateTerm(&deferred, "-mat_gca_kernel stokes -mat_gca_mu 1e-3", &stokes));
  PetscCall(MatGetLocalSize(stokes, &m, NULL) || MatGetLocalSize(inner, NULL, &n));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, m, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 1, NULL, &coupling));
  PetscCall(MatSetValue(coupling, 5, 7, 100, INSERT_VALUES) || Assemble(coupling));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, (Mat[]){inner, NULL, coupling, stokes}, &nest));
  PetscCall(Assemble(nest) || MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckFlags(A, PETSC_FALSE) || CheckSameMap(A, nest, COMPRESSED));
  PetscCall(MatNestGetISs(nest, line, NULL));
  for (int b = 0; b < 2; b++) {
    PetscCall(MatCreateSubMatrix(A, line[b], line[b], MAT_INITIAL_MATRIX, &part) ||
              MatNestGetSubMat(nest, b, b, &block));
    PetscCall(CheckSameMap(part, block, COMPRESSED));
    if (b == 0) PetscCall(CheckSaves(part));
    PetscCall(MatDestroy(&part));
  }
  PetscCall(MatConvert(nest, MATGCA, MAT_INPLACE_MATRIX, &nest) || CheckSameMap(nest, A, PRODUCT_ROUNDING));
  return MatDestroy(&inner) || MatDestroy(&stokes) || MatDestroy(&coupling) || MatDestroy(&nest) || MatDestroy(&A);
}

static PetscErrorCode Smooth(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[], PetscScalar values[],
                             void *ctx)
{
  const GCAMesh *mesh = ctx;

  for (PetscInt k = 0; k < m * n; k++)
    values[k] = 0.01 * cos(mesh->vertex[rows[k / n]][0] - mesh->vertex[cols[k % n]][1]);
  return PETSC_SUCCESS;
}

/* An entry function has no Green factor, and its entries are not in a file. */
static PetscErrorCode WithEntryFunction(void)
{
  Mat      W, F, A, loaded;
  Scratch  file;
  Vec      diagonal;
  PetscInt first, end;

  PetscCall(SystemCreateTerm(&deferred, "-mat_gca_operator hypersingular", &W));
  PetscCall(MatGetOwnershipRange(W, &first, &end) || CreateFromString(SMALL " -mat_gca_deferred", &F));
  PetscCall(MatGCASetEntryFunction(F, 3, end - first, cube->vertex[first], end - first, cube->vertex[first],
                                   PETSC_FALSE, Smooth, cube));
  PetscCall(Assemble(F) || MatAXPY(W, 1, F, DIFFERENT_NONZERO_PATTERN) || SystemJoin(W, &A));
  PetscCall(CheckSameMap(A, W, COMPRESSED) || CheckSameDiagonal(A, W));
  PetscCall(ScratchCreate(&file) || SavedStore(A, file.path) || SavedLoad(PETSC_COMM_WORLD, file.path, &loaded));
  PetscCall(CheckSameMap(loaded, A, PRODUCT_ROUNDING) || MatCreateVecs(loaded, NULL, &diagonal));
  CheckFails(MatGetDiagonal(loaded, diagonal), "offers only products");
  PetscCall(VecDestroy(&diagonal) || ScratchRemove(&file));
  return MatDestroy(&W) || MatDestroy(&F) || MatDestroy(&A) || MatDestroy(&loaded);
}

/* A representation formula, with all points on the first process. */
static PetscErrorCode RowOfPotentials(void)
{
  const PetscInt count = PetscGlobalRank == 0 ? 40 : 0;
  PetscReal      point[40][3];
  Mat            V, K, block[2], nest, A;

  for (int k = 0; k < 40; k++)
    for (int d = 0; d < 3; d++) point[k][d] = 1.1 + 0.1 * k * (d + 1) / (1 + d * (k % 3));
  PetscCall(SystemCreateTerm(&deferred, "", &V) || SystemCreateTerm(&deferred, "-mat_gca_col_space p1", &K));
  PetscCall(MatGCACreatePotential(V, MAT_GCA_POTENTIAL_SINGLE, count, point[0], &block[0]));
  PetscCall(MatGCACreatePotential(K, MAT_GCA_POTENTIAL_DOUBLE, count, point[0], &block[1]) || MatScale(block[1], -1));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 2, NULL, block, &nest) || Assemble(nest) || SystemJoin(nest, &A));
  PetscCall(CheckSameMap(A, nest, COMPRESSED));
  PetscCall(MatDestroy(&block[0]) || MatDestroy(&block[1]) || MatDestroy(&nest));
  return MatDestroy(&V) || MatDestroy(&K) || MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"a merged sum and a converted nest are the matrices that they were, and save and load", Systems},
  {"merging compresses no term by itself, finds symmetry, and keeps the mesh", MergingKeepsTheRest},
  {"a product with sparse matrices applies its factors, and has entries", Products},
  {"terms without entries may be multiplied, but are refused as blocks", TermsWithoutEntries},
  {"blocks may be nests, sparse, missing, or of another block size", MixedBlocks},
  {"a term may come from an entry function", WithEntryFunction},
  {"blocks may be potentials", RowOfPotentials},
};

CHECK_MAIN_WITH(cases, SetUp, TearDown)
