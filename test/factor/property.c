/* Solves and inertia of random matrices against dense LAPACK. -trials and -seed give longer and other runs.
   ranks: 1 2 5 */
#include "support/factors.h"
#include "support/rounding.h"

enum {
  MOST_UNKNOWNS = 330
};

typedef struct {
  uint64_t  seed;
  char      story[1024]; /* what the matrix is, for a failure's message */
  PetscInt  dim, size;
  PetscReal point[3 * MOST_UNKNOWNS], width;
  int       skew; /* of the entry function: 0 is symmetric */
  PetscBool scaled_diagonally;
} Trial;

static const PetscReal DIAGONAL_SPREAD = 100;

static PetscInt Pick(Trial *trial, size_t count)
{
  return (PetscInt)(CheckRandom(&trial->seed) * (PetscReal)count);
}

#define PICK(trial, list) ((list)[Pick(trial, PETSC_STATIC_ARRAY_LENGTH(list))])

static PetscErrorCode Tell(Trial *trial, const char text[])
{
  return PetscStrlcat(trial->story, text, sizeof(trial->story));
}

/* A smooth kernel on top of a diagonal that keeps it regular. */
static PetscErrorCode Entries(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                              PetscScalar values[], void *ctx)
{
  const Trial *trial = ctx;

  for (PetscInt i = 0; i < m; i++)
    for (PetscInt j = 0; j < n; j++) {
      const PetscReal *x = &trial->point[trial->dim * rows[i]], *y = &trial->point[trial->dim * cols[j]];
      PetscReal        square = PetscSqr(trial->width);

      for (PetscInt d = 0; d < trial->dim; d++) square += PetscSqr(x[d] - y[d]);
      const PetscReal kernel = trial->width / PetscSqrtReal(square);
      const PetscReal skew   = 1 + trial->skew * (x[0] - y[0]);

      values[i * n + j] = kernel * skew + (rows[i] == cols[j] ? 0.1 : 0);
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildOnPoints(Trial *trial, PetscInt size, PetscInt local, Mat *A)
{
  char     options[128];
  PetscInt first;

  trial->size  = size;
  trial->dim   = 1 + Pick(trial, 3);
  trial->width = 0.02 + 0.05 * CheckRandom(&trial->seed);
  trial->skew  = Pick(trial, 3) == 0;
  for (PetscInt i = 0; i < trial->dim * size; i++) trial->point[i] = CheckRandom(&trial->seed);
  PetscCall(
    PetscSNPrintf(options, sizeof(options), " -mat_gca_leaf_size %d -mat_gca_rtol 1e-4", (int)(2 + Pick(trial, 20))));
  PetscCall(Tell(trial, trial->skew ? " unsymmetric entries" : " symmetric entries"));
  PetscCall(Tell(trial, options));
  PetscCall(SplitAmongProcesses(size, &local, &first));
  const PetscReal *own = trial->point + trial->dim * first;

  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetEntryFunction(*A, trial->dim, local, own, local, own, (PetscBool)!trial->skew, Entries, trial));
  return Assemble(*A);
}

static const char *const SHAPES[] = {
  "sphere -mat_gca_resolution 1", "sphere -mat_gca_resolution 6", "cube -mat_gca_resolution 2",
  "cube -mat_gca_resolution 5",   "square -mat_gca_resolution 1", "square -mat_gca_resolution 12",
};
static const char *const OPERATORS[] = {
  "",
  "-mat_gca_row_space p1 -mat_gca_col_space p1",
  "-mat_gca_operator double -mat_gca_mass -0.5",
  "-mat_gca_operator hypersingular -mat_gca_mass 1",
  "-mat_gca_kernel yukawa -mat_gca_wavenumber 3",
  "-mat_gca_kernel biharmonic",
#if defined(PETSC_USE_COMPLEX)
  "-mat_gca_kernel helmholtz -mat_gca_wavenumber 0.7",
  "-mat_gca_kernel helmholtz -mat_gca_wavenumber 0.7 -mat_gca_operator adjoint -mat_gca_mass 0.5",
#endif
};
/* Each with its operator. */
static const char *const OTHERS[] = {
  "circle -mat_gca_resolution 3",
  "circle -mat_gca_resolution 300",
  "circle -mat_gca_resolution 200 -mat_gca_operator double -mat_gca_mass -0.5",
  "cube -mat_gca_resolution 3 -mat_gca_kernel lame",
};
static const char *const METHODS[] = {"h2",     "h2",  "h2",    "h2 -mat_gca_recompress 0",
                                      "hybrid", "aca", "dense", "h2 -mat_gca_eta 6"};

static PetscErrorCode BuildOnMesh(Trial *trial, Mat *A)
{
  const PetscBool other     = (PetscBool)(Pick(trial, 4) == 0);
  const char     *shape     = other ? PICK(trial, OTHERS) : PICK(trial, SHAPES);
  const char     *op        = other ? "" : PICK(trial, OPERATORS);
  const char     *method    = PICK(trial, METHODS);
  const int       leaf_size = 4 + (int)Pick(trial, 12);
  const int       digits    = 3 + (int)Pick(trial, 3);
  char            options[512];

  PetscCall(PetscSNPrintf(options, sizeof(options),
                          " -mat_gca_shape %s %s -mat_gca_method %s -mat_gca_leaf_size %d -mat_gca_rtol 1e-%d", shape,
                          op, method, leaf_size, digits));
  PetscCall(Tell(trial, options));
  return BuildFromString(PETSC_COMM_WORLD, options, A);
}

static PetscErrorCode TypicalEntry(Mat A, PetscReal *size)
{
  PetscInt rows;

  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatNorm(A, NORM_FROBENIUS, size));
  *size /= PetscSqrtReal((PetscReal)rows);
  return PETSC_SUCCESS;
}

/* Entries near and far from the diagonal, with their mirror images if it is to be Hermitian. */
static PetscErrorCode CreateSparse(Trial *trial, Mat A, PetscBool hermitian, Mat *S)
{
  PetscInt size, local, first, end;

  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetLocalSize(A, &local, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local, local, size, size, 8, NULL, 8, NULL, S));
  PetscCall(MatSetOption(*S, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt k = 0; k < 1 + size / 4; k++) {
    const PetscInt i = Pick(trial, size), j = k % 4 ? (i + 1) % size : Pick(trial, size);
    PetscScalar    value = CheckRandom(&trial->seed) - 0.5;

#if defined(PETSC_USE_COMPLEX)
    value *= PetscExpScalar(PETSC_i * CheckRandom(&trial->seed));
#endif
    if (i >= first && i < end) PetscCall(MatSetValue(*S, i, j, value, ADD_VALUES));
    if (hermitian && j >= first && j < end) PetscCall(MatSetValue(*S, j, i, PetscConj(value), ADD_VALUES));
  }
  return Assemble(*S);
}

/* Over a factor of DIAGONAL_SPREAD, with signs or phases. */
static PetscErrorCode ScaleDiagonally(Trial *trial, Mat A)
{
  enum {
    HERMITIAN,
    SYMMETRIC,
    UNRELATED,
    KINDS
  };
  const char *const names[KINDS] = {", D A D^H", ", D A D", ", D A E"};
  const PetscInt    kind         = Pick(trial, KINDS);
  Vec               left, right;

  trial->scaled_diagonally = PETSC_TRUE;
  PetscCall(Tell(trial, names[kind]));
  PetscCall(MatCreateVecs(A, &right, &left));
  PetscCall(SetSeededVec(trial->seed, left));
  PetscCall(SetSeededVec(trial->seed + (kind == UNRELATED), right));
  for (Vec *d = (Vec[]){left, right, NULL}; *d; d++) {
    PetscCall(VecScale(*d, PetscLogReal(DIAGONAL_SPREAD)));
    PetscCall(VecExp(*d));
  }
  if (kind == HERMITIAN) PetscCall(VecConjugate(right));
  PetscCall(MatDiagonalScale(A, left, right));
  PetscCall(VecDestroy(&left));
  return VecDestroy(&right);
}

typedef enum {
  SCALE,
  SCALE_DIAGONALLY,
  ADD_SPARSE,
  ADD_ON_OTHER_TREE,
  ADD_TRANSPOSE,
  ADD_PRODUCTS_ONLY,
  ZERO_ROWS,
  CHANGES
} Change;

static PetscErrorCode CreateSummand(Trial *trial, Change change, Mat A, Mat *X)
{
  PetscInt size, local;
  Mat      sparse;

  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetLocalSize(A, &local, NULL));
  if (change == ADD_ON_OTHER_TREE) {
    PetscCall(Tell(trial, ", plus"));
    return BuildOnPoints(trial, size, local, X);
  }
  if (change == ADD_SPARSE) {
    PetscCall(Tell(trial, ", plus sparse"));
    return CreateSparse(trial, A, (PetscBool)Pick(trial, 2), X);
  }
  PetscCall(Tell(trial, ", plus a shell"));
  PetscCall(CreateSparse(trial, A, PETSC_TRUE, &sparse));
  PetscCall(MatConvert(sparse, MATSHELL, MAT_INITIAL_MATRIX, X));
  return MatDestroy(&sparse);
}

/* Each at most once, so that the entry function's points serve one term. */
static PetscErrorCode ApplyChange(Trial *trial, Change change, Mat A)
{
  PetscReal size;
  PetscInt  rows;
  Mat       X;

  PetscCall(MatGetSize(A, &rows, NULL));
  if (change == SCALE_DIAGONALLY) return ScaleDiagonally(trial, A);
  if (change == SCALE) {
    const PetscScalar factors[] = {-1, 1e-9, 1e7, PetscSqrtScalar(PetscDefined(USE_COMPLEX) ? -2 : 2)};

    PetscCall(Tell(trial, ", scaled"));
    return MatScale(A, PICK(trial, factors));
  }
  if (change == ADD_TRANSPOSE) {
    PetscCall(Tell(trial, ", plus its transpose"));
    PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &X));
    PetscCall(MatAXPY(A, 1, X, DIFFERENT_NONZERO_PATTERN));
    return MatDestroy(&X);
  }
  PetscCall(TypicalEntry(A, &size));
  if (change == ZERO_ROWS) {
    const PetscInt zeroed[] = {Pick(trial, rows), Pick(trial, rows)};

    PetscCall(Tell(trial, ", rows zeroed"));
    return (Pick(trial, 2) ? MatZeroRows : MatZeroRowsColumns)(A, 2, zeroed, size, NULL, NULL);
  }
  PetscCall(CreateSummand(trial, change, A, &X));
  PetscCall(MatAXPY(A, size / 3, X, DIFFERENT_NONZERO_PATTERN));
  return MatDestroy(&X);
}

static PetscBool IsHermitian(Twin twin)
{
  for (PetscInt i = 0; i < twin.rows; i++)
    for (PetscInt j = 0; j <= i; j++) {
      const PetscScalar entry = *TwinAt(twin, i, j), mirrored = PetscConj(*TwinAt(twin, j, i));
      const PetscReal   diagonal = PetscSqrtReal(PetscAbsScalar(*TwinAt(twin, i, i) * *TwinAt(twin, j, j)));

      if (PetscAbsScalar(entry - mirrored) > PRODUCT_ROUNDING * (diagonal + PetscAbsScalar(entry))) return PETSC_FALSE;
    }
  return PETSC_TRUE;
}

/* Between two eigenvalues anywhere in the spectrum, or below all. Rounding hides gaps under 1e-9 of the largest. */
static PetscReal ChooseShift(Trial *trial, PetscInt count, const PetscReal values[])
{
  const PetscReal largest = PetscMax(-values[0], values[count - 1]);
  PetscInt        above   = Pick(trial, 3) ? Pick(trial, count) : 0;

  while (above && values[above] - values[above - 1] < 1e-9 * largest) above--;
  return above ? (values[above] + values[above - 1]) / 2 : values[0] - 1e-3 * largest;
}

/* Refinement would hide a wrong factorisation, so the bare one must be exact at a tight tolerance. */
static PetscErrorCode CheckMatrix(Trial *trial, Mat A)
{
  /* The tolerance is 450 epsilon, and pivots on two levels may magnify that 400 times each. That holds for the
     equilibrated matrix, whose rows the residual weighs unequally. */
  const PetscReal     most_growth = 1e8 * (trial->scaled_diagonally ? DIAGONAL_SPREAD : 1);
  const MatFactorType type        = Pick(trial, 2) ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY;
  PetscReal          *values = NULL, shift = 0, bare, refined;
  Twin                twin;
  Mat                 F;

  PetscCall(TwinFromProducts(A, &twin));
  if (IsHermitian(twin)) {
    PetscCall(TwinEigenvalues(twin, &values));
    shift = ChooseShift(trial, twin.rows, values);
    PetscCall(MatShift(A, -shift));
    for (PetscInt i = 0; i < twin.rows; i++) *TwinAt(twin, i, i) -= shift;
  }
  PetscCall(FactorFromString(A, type, Pick(trial, 2) ? "" : "-mat_gca_factor_rtol 1e-2", &F));
  PetscCall(CheckLikeDenseSolves(A, F, twin, shift));
  if (values) PetscCall(CheckInertia(F, twin.rows, values, shift));
  PetscCall(SolveResidual(A, F, PETSC_FALSE, PETSC_FALSE, &refined));
  PetscCall(MatDestroy(&F));
  PetscCall(FactorFromString(A, type, "-mat_gca_factor_rtol 1e-13 -mat_gca_factor_refine 0", &F));
  for (int transposed = 0; transposed < 2; transposed++) {
    CheckRow("bare, %s", transposed ? "transposed" : "plain");
    PetscCall(SolveResidual(A, F, (PetscBool)transposed, PETSC_FALSE, &bare));
    CheckAtMost(bare, most_growth * PetscMax(refined, PETSC_MACHINE_EPSILON));
  }
  PetscCall(MatDestroy(&F));
  PetscCall(PetscFree(values));
  return TwinDestroy(&twin);
}

/* A size of 0 asks for a mesh. */
static PetscErrorCode RunTrial(Trial *trial, PetscInt size)
{
  Mat A;

  PetscCall(size ? BuildOnPoints(trial, size, PETSC_DECIDE, &A) : BuildOnMesh(trial, &A));
  PetscBool unchanged[CHANGES];

  for (int change = 0; change < CHANGES; change++)
    unchanged[change] = (PetscBool)(Pick(trial, 5) || (size && change == ADD_ON_OTHER_TREE));
  /* A shell has no norm and no transpose, so it comes last. */
  const Change order[] = {ADD_ON_OTHER_TREE, SCALE,     SCALE_DIAGONALLY, ADD_SPARSE,
                          ADD_TRANSPOSE,     ZERO_ROWS, ADD_PRODUCTS_ONLY};

  for (int k = 0; k < CHANGES; k++)
    if (!unchanged[order[k]]) PetscCall(ApplyChange(trial, order[k], A));
  CheckRow("the matrix is%s", trial->story);
  PetscCall(CheckMatrix(trial, A));
  return MatDestroy(&A);
}

static PetscErrorCode RunTrials(PetscInt count, PetscInt (*size_of)(PetscInt))
{
  PetscInt first = 1000 * PetscGlobalSize;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &count, NULL));
  for (PetscInt t = 0; t < count; t++) {
    Trial trial = {.seed = (uint64_t)(first + t) * 0x9e3779b97f4a7c15U};

    CheckRow("seed %d, size %d", (int)(first + t), (int)size_of(t));
    PetscCall(RunTrial(&trial, size_of(t)));
  }
  return PETSC_SUCCESS;
}

static PetscInt GrowingSize(PetscInt trial)
{
  const PetscInt sizes[] = {1, 2, 3, 4, 5, 7, 12, 33, 70, 150, MOST_UNKNOWNS};

  return sizes[trial % PETSC_STATIC_ARRAY_LENGTH(sizes)];
}

static PetscInt NoSize(PETSC_UNUSED PetscInt trial)
{
  return 0;
}

static PetscErrorCode OnPoints(void)
{
  return RunTrials(11, GrowingSize);
}

static PetscErrorCode OnMeshes(void)
{
  return RunTrials(24, NoSize);
}

static const CheckCase cases[] = {
  {"entry functions of sizes from 1 up", OnPoints},
  {"operators on meshes, and sums of them", OnMeshes},
};
CHECK_MAIN(cases)
