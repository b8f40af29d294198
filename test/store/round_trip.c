/* What is saved loads as the same matrix. ranks: 1 3 */
#include "mat/state/state.h"
#include "support/loaded.h"
#include "support/rounding.h"
#include "support/samples.h"
#include "support/saved.h"
#include "support/scratch.h"
#include "support/vectors.h"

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

/* With three processes, two build and save, and then the third alone loads, and all three. */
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
  PetscCall(TwinCheckProducts(A, dense, PRODUCT_ROUNDING));
  PetscCall(SavedStore(A, file[1].path));
  /* The frames of a sum's sparse part end where the processes' rows do. */
  if (PetscGlobalRank == 0 && sample->options) PetscCall(CheckSameBytes(file[0].path, file[1].path));
  PetscCall(MatDestroy(&A));
  return TwinDestroy(&dense);
}

static PetscErrorCode CheckSamePreconditioner(const Mat A[2])
{
  Vec vectors[2][2];

  for (int k = 0; k < 2; k++) {
    PC pc;

    PetscCall(SampleCreateScalings(A[k], vectors[k]));
    PetscCall(PCCreate(GCAMatComm(A[k]), &pc));
    PetscCall(PCSetOperators(pc, A[k], A[k]));
    PetscCall(PCSetType(pc, "gca"));
    PetscCall(PCApply(pc, vectors[k][0], vectors[k][1]));
    PetscCall(PCDestroy(&pc));
  }
  /* Two triangular factors, from local systems that magnify the entries' rounding about tenfold. */
  CheckClose(vectors[1][1], vectors[0][1], 10 * PRODUCT_ROUNDING);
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
    PetscCall(SelectSubmatrix(A[k], sample->principal, &S[k]));
    PetscCall(MatDestroy(&A[k]));
  }
  PetscCall(CheckSameEntries(S[0], S[1]));
  PetscCall(TwinFromProducts(S[0], &dense));
  PetscCall(TwinCheckProducts(S[1], dense, PRODUCT_ROUNDING));
  return MatDestroy(&S[0]) || MatDestroy(&S[1]) || TwinDestroy(&dense);
}

static PetscErrorCode CheckOnAnyProcesses(const Sample *sample)
{
  Scratch  file[2];
  MPI_Comm part;

  CheckRow("%s", sample->options ? sample->options : "a sum");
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

static PetscErrorCode Operators(void)
{
  for (int k = 0; SampleOperators[k]; k++) PetscCall(CheckOnAnyProcesses(&(Sample){.options = SampleOperators[k]}));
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

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(samples); k++) PetscCall(CheckOnAnyProcesses(&samples[k]));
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

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(samples); k++) PetscCall(CheckOnAnyProcesses(&samples[k]));
  return PETSC_SUCCESS;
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
    CheckRow("%s", k ? "V + 2 W" : "W shifted");
    PetscCall(Reload(A[k], &loaded));
    PetscCall(CheckSameMatrix(A[k], loaded));
    PetscCall(MatDestroy(&loaded));
    PetscCall(MatDestroy(&A[k]));
  }
  return PETSC_SUCCESS;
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

static const CheckCase cases[] = {
  {"an operator loads on other processes", Operators},
  {"a loaded potential does all that the built one does", Potentials},
  {"a loaded submatrix does all that the built one does", Submatrices},
  {"a sum with a singular operator keeps its products", SingularSummand},
  {"a loaded operator is preconditioned and rebuilt like a built one", LikeABuiltOne},

};
CHECK_MAIN(cases)
