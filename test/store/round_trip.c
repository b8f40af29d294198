/* What is saved loads as the same matrix. ranks: 1 3 */
#include "mat/state/state.h"
#include "mat/state/properties.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/twin.h"

/* V, and 3 (L V R + K / 2) + I / 4. */
static PetscErrorCode BuildPlainAndSum(MPI_Comm comm, Mat A[2], Vec scaling[2])
{
  Mat K;

  PetscCall(BuildFromString(comm, SampleOperators[0], &A[0]));
  PetscCall(BuildFromString(comm, SampleOperators[2], &K));
  PetscCall(SampleCreateScalings(A[0], scaling));
  PetscCall(MatDuplicate(A[0], MAT_COPY_VALUES, &A[1]));
  PetscCall(MatDiagonalScale(A[1], scaling[GCA_ROWS], scaling[GCA_COLS]));
  PetscCall(MatAXPY(A[1], 0.5, K, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(A[1], 3));
  PetscCall(MatShift(A[1], 0.25));
  return MatDestroy(&K);
}

/* A matrix that is the same on any number of ranks. */
typedef struct {
  const char     *options; /* NULL for the sum above */
  PetscInt        points;  /* if it is a potential */
  MatGCAPotential potential;
  int             selections; /* how often a submatrix is taken */
  PetscBool       principal;
} Sample;

/* Two of three nodes, backwards. Unless the submatrix is principal, its columns are every other unknown. */
static PetscErrorCode Select(Mat A, PetscBool principal, Mat *S)
{
  IS is[2];

  for (GCASide side = 0; side < 2; side++) {
    const PetscBool by_nodes = (PetscBool)(principal || side == GCA_ROWS);
    const PetscInt  bs = by_nodes ? PetscAbs(GCAMatLayout(A, side)->bs) : 1, nodes = GCAMatLayout(A, side)->N / bs;
    PetscInt       *index;
    PetscLayout     map;

    PetscCall(PetscLayoutCreateFromSizes(GCAMatComm(A), PETSC_DECIDE, by_nodes ? 2 * nodes / 3 : nodes / 2, 1, &map));
    PetscCall(PetscMalloc1(map->n, &index));
    for (PetscInt k = map->rstart; k < map->rend; k++)
      index[k - map->rstart] = by_nodes ? nodes - 1 - 3 * k / 2 : 2 * k;
    PetscCall(ISCreateBlock(GCAMatComm(A), bs, map->n, index, PETSC_OWN_POINTER, &is[side]));
    PetscCall(PetscLayoutDestroy(&map));
  }
  PetscCall(MatCreateSubMatrix(A, is[GCA_ROWS], is[GCA_COLS], MAT_INITIAL_MATRIX, S));
  return ISDestroy(&is[GCA_ROWS]) || ISDestroy(&is[GCA_COLS]);
}

static PetscErrorCode CreatePotential(Mat A, const Sample *sample, Mat *P)
{
  uint64_t    seed = 1;
  PetscInt    dim;
  PetscReal  *points;
  PetscLayout map;

  PetscCall(MatGCAGetMesh(A, &dim, NULL, NULL, NULL, NULL));
  PetscCall(PetscLayoutCreateFromSizes(GCAMatComm(A), PETSC_DECIDE, sample->points, 1, &map));
  PetscCall(PetscMalloc1(dim * map->N, &points));
  for (PetscInt k = 0; k < dim * map->N; k++) points[k] = 3 * CheckRandom(&seed);
  PetscCall(MatGCACreatePotential(A, sample->potential, map->n, points + dim * map->rstart, P));
  return PetscFree(points) || PetscLayoutDestroy(&map);
}

/* Replaces the operator by the sample's potential and submatrices. */
static PetscErrorCode Derive(const Sample *sample, Mat *A)
{
  for (int step = sample->points ? 0 : 1; step <= sample->selections; step++) {
    Mat from = *A;

    PetscCall(step ? Select(from, sample->principal, A) : CreatePotential(from, sample, A));
    PetscCall(MatDestroy(&from));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Build(MPI_Comm comm, const Sample *sample, Mat *A)
{
  Mat both[2];
  Vec scaling[2];

  if (sample->options) PetscCall(BuildFromString(comm, sample->options, A));
  else {
    PetscCall(BuildPlainAndSum(comm, both, scaling));
    PetscCall(MatDestroy(&both[0]) || VecDestroy(&scaling[0]) || VecDestroy(&scaling[1]));
    *A = both[1];
  }
  return Derive(sample, A);
}

/* With three ranks, two build and save, and then the third alone loads, and all three. */
static PetscErrorCode RoundTrip(const Sample *sample, MPI_Comm part, const Scratch file[2])
{
  const PetscBool builds = PetscGlobalRank < 2 ? PETSC_TRUE : PETSC_FALSE;
  Mat             A      = NULL;
  Twin            dense  = {0};

  if (builds) {
    PetscCall(Build(part, sample, &A));
    PetscCall(SavedStore(A, file[0].path));
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (!builds) PetscCall(SavedLoad(part, file[0].path, &A));
  PetscCall(TwinFromProducts(A, &dense));
  PetscCall(MatDestroy(&A));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file[0].path, &A));
  PetscCall(TwinCheckProducts(A, dense, 1e-13));
  PetscCall(SavedStore(A, file[1].path));
  /* The frames of a sum's sparse part end where the ranks' rows do. */
  if (PetscGlobalRank == 0 && sample->options) PetscCall(CheckSameBytes(file[0].path, file[1].path));
  PetscCall(MatDestroy(&A));
  return TwinDestroy(&dense);
}

static PetscErrorCode CheckSameEntries(Mat built, Mat loaded)
{
  Twin      entries[2];
  Vec       diagonal;
  PetscReal allowed;

  PetscCall(TwinFromEntries(built, &entries[0]));
  PetscCall(TwinFromEntries(loaded, &entries[1]));
  allowed = 1e-14 * TwinFrobenius(entries[0]);
  Check(allowed > 0 && built->rmap->n == loaded->rmap->n && built->cmap->n == loaded->cmap->n);
  CheckAtMost(TwinDistance(entries[0], entries[1]), allowed);
  for (int k = 0; k < 2; k++) {
    Mat                A = k ? loaded : built;
    PetscInt           count;
    const PetscScalar *row;

    PetscCall(MatGetRow(A, A->rmap->rstart, &count, NULL, &row));
    PetscCall(PetscArraycpy(TwinAt(entries[k], 0, 0), row, count));
    PetscCall(MatRestoreRow(A, A->rmap->rstart, &count, NULL, &row));
    PetscCall(MatCreateVecs(A, NULL, &diagonal));
    PetscCall(MatGetDiagonal(A, diagonal));
    PetscCall(VecGetArrayRead(diagonal, &row));
    PetscCall(PetscArraycpy(TwinAt(entries[k], 1, 0), row, A->rmap->n));
    PetscCall(VecRestoreArrayRead(diagonal, &row));
    PetscCall(VecDestroy(&diagonal));
  }
  /* with a row and the diagonal written over their first rows */
  CheckAtMost(TwinDistance(entries[0], entries[1]), allowed);
  return TwinDestroy(&entries[0]) || TwinDestroy(&entries[1]);
}

static PetscErrorCode CheckSamePreconditioner(const Mat A[2])
{
  Vec       vectors[2][2];
  PetscReal norm, error;

  for (int k = 0; k < 2; k++) {
    PC pc;

    PetscCall(SampleCreateScalings(A[k], vectors[k]));
    PetscCall(PCCreate(GCAMatComm(A[k]), &pc));
    PetscCall(PCSetOperators(pc, A[k], A[k]));
    PetscCall(PCSetType(pc, "gca"));
    PetscCall(PCApply(pc, vectors[k][0], vectors[k][1]));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(VecNorm(vectors[0][1], NORM_2, &norm));
  PetscCall(VecAXPY(vectors[1][1], -1, vectors[0][1]));
  PetscCall(VecNorm(vectors[1][1], NORM_2, &error));
  Check(norm > 0);
  CheckAtMost(error, 1e-12 * norm);
  for (int k = 0; k < 4; k++) PetscCall(VecDestroy(&vectors[k / 2][k % 2]));
  return PETSC_SUCCESS;
}

/* A submatrix of each is compressed anew, so its products show that the scales and the Green factors are the same
   too. */
static PetscErrorCode CheckLikeBuilt(MPI_Comm comm, const Sample *sample, const char path[])
{
  Mat  A[2], S[2];
  Twin dense;

  PetscCall(Build(comm, sample, &A[0]));
  PetscCall(SavedLoad(comm, path, &A[1]));
  PetscCall(CheckSameEntries(A[0], A[1]));
  if (sample->principal) PetscCall(CheckSamePreconditioner(A));
  for (int k = 0; k < 2; k++) {
    if (sample->selections) CheckFails(MatGCASetTolerance(A[k], 0.1), "cannot change a submatrix");
    else PetscCall(MatGCASetTolerance(A[k], 0.1) || Assemble(A[k]));
    PetscCall(Select(A[k], sample->principal, &S[k]));
    PetscCall(MatDestroy(&A[k]));
  }
  PetscCall(CheckSameEntries(S[0], S[1]));
  PetscCall(TwinFromProducts(S[0], &dense));
  PetscCall(TwinCheckProducts(S[1], dense, 1e-13));
  return MatDestroy(&S[0]) || MatDestroy(&S[1]) || TwinDestroy(&dense);
}

static PetscErrorCode CheckOnAnyRanks(const Sample *sample)
{
  Scratch  file[2];
  MPI_Comm part;

  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank < 2, 0, &part));
  for (int k = 0; k < 2; k++) PetscCall(ScratchCreate(&file[k]));
  PetscCall(RoundTrip(sample, part, file));
  if (sample->points || sample->selections) {
    if (PetscGlobalRank >= 2) PetscCall(CheckLikeBuilt(part, sample, file[0].path));
    PetscCall(CheckLikeBuilt(PETSC_COMM_WORLD, sample, file[0].path));
  }
  for (int k = 0; k < 2; k++) PetscCall(ScratchRemove(&file[k]));
  PetscCallMPI(MPI_Comm_free(&part));
  return PETSC_SUCCESS;
}

static PetscErrorCode AnyRanks(void)
{
  for (int k = 0; SampleOperators[k]; k++) PetscCall(CheckOnAnyRanks(&(Sample){.options = SampleOperators[k]}));
  return PETSC_SUCCESS;
}

#define CUBE   "-mat_gca_shape cube -mat_gca_resolution 1 -mat_gca_refine 2 -mat_gca_leaf_size 12 -mat_gca_rtol 1e-2 "
#define CIRCLE "-mat_gca_shape circle -mat_gca_resolution 60 -mat_gca_leaf_size 8 -mat_gca_rtol 1e-5 "
#if defined(PETSC_USE_COMPLEX)
  #define WAVES CUBE "-mat_gca_kernel helmholtz -mat_gca_wavenumber 1+0.25i "
#else
  #define WAVES CUBE "-mat_gca_kernel yukawa -mat_gca_wavenumber 2 "
#endif

static PetscErrorCode Potentials(void)
{
  const Sample samples[] = {
    {CUBE, .points = 50, .potential = MAT_GCA_POTENTIAL_SINGLE_GRADIENT},
    {WAVES "-mat_gca_operator hypersingular", .points = 50, .potential = MAT_GCA_POTENTIAL_DOUBLE},
    {CUBE "-mat_gca_kernel lame -mat_gca_mu 2 -mat_gca_nu 0.4 -mat_gca_col_space p1", .points = 20, .selections = 1},
    {CIRCLE, .points = 25, .potential = MAT_GCA_POTENTIAL_DOUBLE_GRADIENT},
  };

  for (size_t k = 0; k < sizeof(samples) / sizeof(samples[0]); k++) PetscCall(CheckOnAnyRanks(&samples[k]));
  return PETSC_SUCCESS;
}

static PetscErrorCode Submatrices(void)
{
  const Sample samples[] = {
    {WAVES, .selections = 1, .principal = PETSC_TRUE},
    {CUBE "-mat_gca_kernel stokes -mat_gca_mu 3", .selections = 3, .principal = PETSC_TRUE},
    {CUBE "-mat_gca_operator double -mat_gca_col_space p1 -mat_gca_mass 0.5 -mat_gca_quadrature 2,3", .selections = 1},
    {CIRCLE "-mat_gca_operator hypersingular", .selections = 1, .principal = PETSC_TRUE},
    {NULL, .selections = 2},
  };

  for (size_t k = 0; k < sizeof(samples) / sizeof(samples[0]); k++) PetscCall(CheckOnAnyRanks(&samples[k]));
  return PETSC_SUCCESS;
}

static PetscErrorCode OpenViewer(const char path[], PetscFileMode mode, PetscBool mpiio, PetscViewer *viewer)
{
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetUseMPIIO(*viewer, mpiio));
  PetscCall(PetscViewerBinarySkipInfo(*viewer));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  return PetscViewerFileSetName(*viewer, path);
}

/* Entries come from the sources that were made anew, and products from the saved operators. */
static PetscErrorCode CheckSameMatrix(Mat A, Mat B)
{
  const GCAProperties a = GCAMatGetProperties(A), b = GCAMatGetProperties(B);
  Twin                dense;
  Vec                 diagonal[2];
  PetscReal           error, norm;

  Check(a.symmetric == b.symmetric && a.hermitian == b.hermitian && a.spd == b.spd);
  PetscCall(TwinFromProducts(A, &dense));
  PetscCall(TwinCheckProducts(B, dense, 1e-13));
  PetscCall(MatCreateVecs(A, &diagonal[0], &diagonal[1]));
  PetscCall(MatGetDiagonal(A, diagonal[0]));
  PetscCall(MatGetDiagonal(B, diagonal[1]));
  PetscCall(VecAXPY(diagonal[1], -1, diagonal[0]));
  PetscCall(VecNorm(diagonal[0], NORM_2, &norm));
  PetscCall(VecNorm(diagonal[1], NORM_2, &error));
  CheckAtMost(error, 1e-13 * norm);
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&diagonal[k]));
  return TwinDestroy(&dense);
}

static PetscErrorCode SharedFile(void)
{
  Scratch     file;
  PetscViewer viewer;
  Mat         A[2], loaded;
  Vec         scaling[2], x;
  PetscBool   equal;

  PetscCall(ScratchCreate(&file));
  PetscCall(BuildPlainAndSum(PETSC_COMM_WORLD, A, scaling));
  PetscCall(VecDuplicate(scaling[0], &x));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &loaded));
  PetscCall(MatSetType(loaded, MATGCA));
  for (int write_mpiio = 0; write_mpiio <= PetscDefined(HAVE_MPIIO); write_mpiio++) {
    PetscCall(OpenViewer(file.path, FILE_MODE_WRITE, (PetscBool)write_mpiio, &viewer));
    for (int k = 0; k < 2; k++) {
      PetscCall(VecView(scaling[k], viewer));
      PetscCall(MatView(A[k], viewer));
    }
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(OpenViewer(file.path, FILE_MODE_READ, (PetscBool)(PetscDefined(HAVE_MPIIO) && !write_mpiio), &viewer));
    for (int k = 0; k < 2; k++) {
      PetscCall(VecLoad(x, viewer));
      PetscCall(VecEqual(x, scaling[k], &equal));
      Check(equal);
      PetscCall(MatLoad(loaded, viewer));
      PetscCall(CheckSameMatrix(A[k], loaded));
    }
    PetscCall(PetscViewerDestroy(&viewer));
  }
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]) || VecDestroy(&scaling[k]));
  PetscCall(MatDestroy(&loaded));
  PetscCall(VecDestroy(&x));
  return ScratchRemove(&file);
}

/* A file of a vector and a plain matrix, which is loaded over W and keeps neither its null space nor its flags. */
static PetscErrorCode PlainMatrix(void)
{
  Scratch     file;
  PetscViewer viewer;
  PetscBool   equal;
  Mat         A, M;
  Vec         v;

  PetscCall(ScratchCreate(&file));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, SampleOperators[3], &A));
  PetscCall(MatGCACreateMassMatrix(A, &M));
  PetscCall(MatCreateVecs(M, &v, NULL));
  for (int reading = 0; reading < 2; reading++) {
    PetscCall(OpenViewer(file.path, reading ? FILE_MODE_READ : FILE_MODE_WRITE, PETSC_FALSE, &viewer));
    if (reading) CheckFails(MatLoad(A, viewer), "not a matrix");
    PetscCall(reading ? VecLoad(v, viewer) : VecView(v, viewer));
    PetscCall(reading ? MatLoad(A, viewer) : MatView(M, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(MatEqual(A, M, &equal));
  Check(equal && !A->nullsp && !A->transnullsp && !A->symmetry_eternal);
  PetscCall(VecDestroy(&v) || MatDestroy(&M) || MatDestroy(&A));
  return ScratchRemove(&file);
}

static PetscErrorCode Reload(Mat A, Mat *loaded)
{
  Scratch file;

  PetscCall(ScratchCreate(&file));
  PetscCall(SavedStore(A, file.path));
  PetscCall(SavedLoad(PETSC_COMM_WORLD, file.path, loaded));
  return ScratchRemove(&file);
}

/* Products keep W's null space exactly. They must go on doing so in a sum, which has no null space itself, whichever
   part W is. */
static PetscErrorCode SingularSummand(void)
{
  Mat A[2], loaded;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SampleOperators[3], &A[0]));
  PetscCall(MatDuplicate(A[0], MAT_DO_NOT_COPY_VALUES, &A[1]));
  PetscCall(SetFromString(A[1], "-mat_gca_operator single -mat_gca_row_space p1 -mat_gca_col_space p1"));
  PetscCall(Assemble(A[1]));
  PetscCall(MatAXPY(A[1], 2, A[0], DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatShift(A[0], 1e-3));
  for (int k = 0; k < 2; k++) {
    PetscCall(Reload(A[k], &loaded));
    PetscCall(CheckSameMatrix(A[k], loaded));
    PetscCall(MatDestroy(&loaded));
    PetscCall(MatDestroy(&A[k]));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CountIterations(Mat A, PetscInt *iterations)
{
  KSP                ksp;
  PC                 pc;
  Vec                vectors[2];
  KSPConvergedReason reason;

  PetscCall(SampleCreateScalings(A, vectors));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, "gca"));
  PetscCall(KSPSolve(ksp, vectors[0], vectors[1]));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason > 0);
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&vectors[k]));
  return KSPDestroy(&ksp);
}

static PetscErrorCode LikeABuiltOne(void)
{
  Mat          A[2];
  PetscInt     iterations[2];
  MatNullSpace null_space;

  PetscCall(BuildFromString(
    PETSC_COMM_WORLD,
    "-mat_gca_shape sphere -mat_gca_resolution 2 -mat_gca_refine 1 -mat_gca_operator hypersingular -mat_gca_rtol 1e-3",
    &A[0]));
  PetscCall(Reload(A[0], &A[1]));
  PetscCall(MatGetNullSpace(A[1], &null_space));
  Check(null_space);
  for (int k = 0; k < 2; k++) {
    PetscCall(CountIterations(A[k], &iterations[k]));
    PetscCall(MatGCASetOperator(A[k], MAT_GCA_OPERATOR_SINGLE));
    PetscCall(MatGCASetRefine(A[k], 0));
    PetscCall(Assemble(A[k]));
  }
  Check(iterations[0] == iterations[1] && A[1]->rmap->N == 32);
  PetscCall(CheckSameMatrix(A[0], A[1]));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]));
  return PETSC_SUCCESS;
}

/* factor / r. */
static PetscErrorCode Coulomb(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                              PetscScalar gradient[], void *factor)
{
  for (PetscInt k = 0; k < count; k++, x += 3, y += 3) {
    const PetscReal square = PetscSqr(x[0] - y[0]) + PetscSqr(x[1] - y[1]) + PetscSqr(x[2] - y[2]);

    g[k] = *(const PetscReal *)factor / sqrt(square);
    for (int d = 0; d < 3 && gradient; d++) gradient[3 * k + d] = g[k] * (x[d] - y[d]) / square;
  }
  return PETSC_SUCCESS;
}

/* factor / (1 + |i - j|), for points on a line. */
static PetscErrorCode Toeplitz(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                               PetscScalar values[], void *factor)
{
  for (PetscInt k = 0; k < m * n; k++)
    values[k] = *(const PetscReal *)factor / (PetscReal)(1 + PetscAbsInt(rows[k / n] - cols[k % n]));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateWithFunction(PetscBool entries, PetscReal *factor, Mat *A)
{
  enum {
    POINTS = 100 /* a rank */
  };
  PetscReal points[POINTS];

  for (int i = 0; i < POINTS; i++) points[i] = POINTS * PetscGlobalRank + i;
  PetscCall(CreateFromString("", A));
  if (entries) return MatGCASetEntryFunction(*A, 1, POINTS, points, POINTS, points, PETSC_TRUE, Toeplitz, factor);
  return MatGCASetKernelFunction(*A, 0, Coulomb, factor);
}

/* Loads into a matrix that has been given the function with this factor. */
static PetscErrorCode LoadWithFunction(const char path[], PetscBool entries, PetscReal *factor, int warnings, Mat *A)
{
  PetscViewer viewer;

  PetscCall(CreateWithFunction(entries, factor, A));
  PetscCall(OpenViewer(path, FILE_MODE_READ, PETSC_FALSE, &viewer));
  PetscCall(WarningsBegin());
  PetscCall(MatLoad(*A, viewer));
  PetscCall(CheckWarnings(warnings, "differs from the saved operator"));
  return PetscViewerDestroy(&viewer);
}

static PetscErrorCode UserFunctions(void)
{
  PetscReal same = 2, other = 2.1;
  PetscInt  iterations[2];
  Scratch   file;
  Mat       A[2];

  PetscCall(ScratchCreate(&file));
  for (int entries = 0; entries < 2; entries++) {
    PetscCall(CreateWithFunction((PetscBool)entries, &same, &A[0]));
    PetscCall(SetFromString(A[0], "-mat_gca_shape cube -mat_gca_resolution 3 -mat_gca_leaf_size 8 -mat_gca_rtol 1e-3"));
    PetscCall(Assemble(A[0]));
    PetscCall(SavedStore(A[0], file.path));
    if (!entries) CheckFails(SavedLoad(PETSC_COMM_WORLD, file.path, &A[1]), "MatGCASetKernelFunction");
    PetscCall(LoadWithFunction(file.path, (PetscBool)entries, &other, 1, &A[1]));
    PetscCall(MatDestroy(&A[1]));
    PetscCall(LoadWithFunction(file.path, (PetscBool)entries, &same, 0, &A[1]));
    PetscCall(CheckSameMatrix(A[0], A[1]));
    for (int k = 0; k < 2; k++) {
      PetscCall(CountIterations(A[k], &iterations[k]));
      PetscCall(MatGCASetTolerance(A[k], 1e-2));
      PetscCall(Assemble(A[k]));
    }
    Check(iterations[0] == iterations[1]);
    PetscCall(CheckSameMatrix(A[0], A[1]));
    for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&A[k]));
  }
  return ScratchRemove(&file);
}

/* Destroys A. */
static PetscErrorCode CheckKeepsProducts(Mat *A)
{
  Mat       loaded;
  Vec       diagonal;
  Twin      dense;
  PetscReal norm;

  PetscCall(Reload(*A, &loaded));
  PetscCall(TwinFromProducts(*A, &dense));
  PetscCall(TwinCheckProducts(loaded, dense, 1e-13));
  PetscCall(MatNorm(loaded, NORM_FROBENIUS, &norm));
  CheckAtMost(fabs(norm - TwinFrobenius(dense)), 1e-12 * norm);
  PetscCall(MatCreateVecs(loaded, NULL, &diagonal));
  CheckFails(MatGetDiagonal(loaded, diagonal), "offers only products");
  PetscCall(MatDestroy(A) || MatDestroy(&loaded) || VecDestroy(&diagonal));
  return TwinDestroy(&dense);
}

/* A potential and a submatrix of a kernel function, and an entry function's matrix and its submatrix. */
static PetscErrorCode DerivedFromFunctions(void)
{
  const Sample samples[] = {{.points = 30}, {.selections = 1}, {.selections = 0}, {.selections = 1}};
  PetscReal    same = 2, other = 4;
  Scratch      file;
  Mat          A, loaded;

  PetscCall(ScratchCreate(&file));
  for (int k = 0; k < 4; k++) {
    PetscCall(CreateWithFunction((PetscBool)(k >= 2), &same, &A));
    PetscCall(SetFromString(A, "-mat_gca_shape cube -mat_gca_resolution 2 -mat_gca_rtol 1e-3"));
    PetscCall(Assemble(A));
    PetscCall(Derive(&samples[k], &A));
    PetscCall(SavedStore(A, file.path));
    for (int differs = 0; differs < 2 && k < 2; differs++) {
      PetscCall(LoadWithFunction(file.path, PETSC_FALSE, differs ? &other : &same, differs, &loaded));
      if (!differs) PetscCall(CheckSameEntries(A, loaded));
      PetscCall(MatDestroy(&loaded));
    }
    PetscCall(CheckKeepsProducts(&A));
  }
  return ScratchRemove(&file);
}

static const CheckCase cases[] = {
  {"an operator loads on other ranks", AnyRanks},
  {"so does a potential, and does all that the built one does", Potentials},
  {"so does a submatrix", Submatrices},
  {"sums share a file with vectors, also under MPI-IO", SharedFile},
  {"a plain matrix loads as AIJ", PlainMatrix},
  {"a sum with a singular operator keeps its products", SingularSummand},
  {"a loaded operator is preconditioned and rebuilt like a built one", LikeABuiltOne},
  {"so is one of a user's function, which is compared with the file", UserFunctions},
  {"without its function a matrix keeps its products", DerivedFromFunctions},
};
CHECK_MAIN(cases)
