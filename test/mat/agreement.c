/* What the processes of a matrix have in common: settings, the node's memory, errors, and what was set before
   MatSetUp(). ranks: 3 */
#include "mat/steps/fit.h"
#include "mat/steps/census.h"
#include "support/twin.h"

#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 2 "

static PetscBool IsAlone(void)
{
  return PetscGlobalSize == 1 ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode CreateWithOddProcess(const char odd[], Mat *A)
{
  char options[256];

  PetscCall(PetscSNPrintf(options, sizeof(options), SPHERE "%s", PetscGlobalRank == 1 ? odd : ""));
  return CreateFromString(options, A);
}

/* Nothing in the settings tells these apart. */
static PetscErrorCode CheckDifferentMeshes(void)
{
  const PetscReal vertices[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0};
  const PetscInt  cells[]    = {0, 1, 2, 2, 1, 3};
  Mat             own, A;

  PetscCall(MatCreate(PETSC_COMM_SELF, &own));
  PetscCall(MatSetType(own, MATGCA));
  PetscCall(MatGCASetMeshArrays(own, 3, 4, vertices, PetscGlobalRank ? 1 : 2, cells, NULL));
  PetscCall(CreateFromString("", &A));
  PetscCall(MatGCASetMeshFromMat(A, own));
  CheckFails(MatSetUp(A), "the size of the mesh");
  PetscCall(MatDestroy(&own));
  return MatDestroy(&A);
}

static PetscErrorCode DifferentSettings(void)
{
  const char *const options[][2] = {
    {"-mat_gca_resolution", "3"},    {"-mat_gca_kernel", "stokes"},
    {"-mat_gca_rtol", "1e-3"},       {"-mat_gca_rtol", "1e-6"},
    {"-mat_gca_method", "aca"},      {"-mat_gca_leaf_size", "5"},
    {"-mat_gca_estimate_error", ""}, {"-mat_gca_picture", "unwritten.svg"},
  };
  Mat A;
  PC  pc;

  if (IsAlone()) return PETSC_SUCCESS;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++) {
    char odd[64];

    CheckRow("%s %s", options[k][0], options[k][1]);
    PetscCall(PetscSNPrintf(odd, sizeof(odd), "%s %s", options[k][0], options[k][1]));
    PetscCall(CreateWithOddProcess(odd, &A));
    CheckFails(MatSetUp(A), options[k][0]);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(CheckDifferentMeshes());
  CheckFails(CreateWithOddProcess("-mat_gca_rtol 7", &A), "must be below 1");
  PetscCall(MatDestroy(&A));

  PetscCall(CreateWithOddProcess("-mat_gca_threads 2 -mat_gca_isa plain -mat_gca_monitor", &A));
  PetscCall(Assemble(A));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCGCASetType(pc, PetscGlobalRank ? PC_GCA_NEAR : PC_GCA_FACTOR));
  CheckFails(PCSetUp(pc), "-pc_gca_type");
  PetscCall(PCDestroy(&pc));

  /* A setter on one process leaves only that one with work to do, even if the value is the old one. */
  if (PetscGlobalRank == 1) PetscCall(MatGCASetMethod(A, MAT_GCA_METHOD_H2));
  CheckFails(Assemble(A), "the setters that were called");
  PetscCall(MatGCASetMethod(A, MAT_GCA_METHOD_H2));
  PetscCall(Assemble(A));
  return MatDestroy(&A);
}

static PetscErrorCode Fits(Mat A, double bytes, PetscBool *fits)
{
  GCAMemoryRequest request;

  PetscCall(GCAMatGetRequest(A, bytes, GCA_LIKE_ENTRIES, &request));
  return GCAMemoryFits(GCAMatComm(A), request, fits);
}

/* The memory of the node, within 2%. Nothing is allocated. */
static PetscErrorCode FindRoom(double *room)
{
  PetscBool fits = PETSC_FALSE;

  *room = 1e15;
  while (!fits) {
    *room *= 0.98;
    PetscCall(GCAMemoryFits(PETSC_COMM_SELF, (GCAMemoryRequest){.all_blocks = *room}, &fits));
  }
  return PETSC_SUCCESS;
}

/* A is one of so many about equal blocks on the node, or has its rows on so many processes. */
static PetscErrorCode CheckShare(Mat A, double room, int sharers)
{
  PetscBool fits;

  /* Refusal starts at 1. The margin covers the 2% of FindRoom(), unequal shares, and other programs' changing use. */
  PetscCall(Fits(A, 1.3 * room / sharers, &fits));
  Check(!fits);
  PetscCall(Fits(A, 1e-2 * room / sharers, &fits));
  Check(fits);
  return PETSC_SUCCESS;
}

static PetscErrorCode BlocksShareTheNode(void)
{
  double room;
  Mat    A, copy, block, *parts;
  IS     sets[4];

  PetscCall(FindRoom(&room));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape sphere -mat_gca_resolution 3", &A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(CheckShare(copy, room, PetscGlobalSize));
  PetscCall(MatGetDiagonalBlock(copy, &block));
  PetscCall(CheckShare(block, room, PetscGlobalSize));
  for (int k = 0; k < 4; k++) PetscCall(ISCreateStride(PETSC_COMM_SELF, 5, k, 1, &sets[k]));
  for (int nested = 0; nested < 2; nested++) {
    CheckRow("blocks of %s", nested ? "a block" : "the matrix");
    PetscCall(MatCreateSubMatrices(nested ? block : A, 4, sets, sets, MAT_INITIAL_MATRIX, &parts));
    PetscCall(CheckShare(parts[3], room, 4 * PetscGlobalSize));
    PetscCall(MatDestroySubMatrices(4, &parts));
  }
  for (int k = 0; k < 4; k++) PetscCall(ISDestroy(&sets[k]));
  PetscCall(MatDestroy(&copy));
  return MatDestroy(&A);
}

/* Each dense block would take 128 MB or more, and all of them more than the node has. */
static PetscErrorCode DenseBlocksAreRefused(void)
{
  double room;
  Mat    A, *blocks, dense;
  IS     all, *sets;

  PetscCall(FindRoom(&room));
  PetscCall(BuildFromString(PETSC_COMM_WORLD, "-mat_gca_shape circle -mat_gca_resolution 4096 -mat_gca_rtol 1e-2", &A));
  const double   block_bytes = 4096.0 * 4096 * sizeof(PetscScalar);
  const PetscInt count       = (PetscInt)(1.1 * room / block_bytes / PetscGlobalSize) + 1;

  PetscCall(ISCreateStride(PETSC_COMM_SELF, 4096, 0, 1, &all));
  PetscCall(PetscMalloc1(count, &sets));
  for (PetscInt k = 0; k < count; k++) sets[k] = all;
  PetscCall(MatCreateSubMatrices(A, count, sets, sets, MAT_INITIAL_MATRIX, &blocks));
  CheckFails(MatConvert(blocks[0], MATDENSE, MAT_INITIAL_MATRIX, &dense), "with the other blocks there");
  PetscCall(MatDestroySubMatrices(count, &blocks));
  PetscCall(PetscFree(sets));
  PetscCall(ISDestroy(&all));
  return MatDestroy(&A);
}

static PetscErrorCode BareFunction(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[], void *ctx)
{
  (void)x, (void)normal, (void)ctx;
  value[0] = 0;
  return PetscGlobalRank ? PETSC_SUCCESS : PETSC_ERR_LIB;
}

static PetscErrorCode BareKernel(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                                 PetscScalar gradient[], void *ctx)
{
  (void)count, (void)x, (void)y, (void)g, (void)gradient, (void)ctx;
  return PETSC_ERR_LIB;
}

static PetscErrorCode BareEntries(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                                  PetscScalar values[], void *ctx)
{
  (void)m, (void)rows, (void)n, (void)cols, (void)values, (void)ctx;
  return PETSC_ERR_LIB;
}

static PetscErrorCode RaiseOlderError(Mat A)
{
  CheckFails(MatGCASetTolerance(A, 7), "must be below 1");
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckOlderErrorIsGone(void)
{
  char *message;

  PetscCall(PetscErrorMessage(PETSC_SUCCESS, NULL, (void *)&message));
  Check(!strstr(message, "must be below 1"));
  return PETSC_SUCCESS;
}

static PetscErrorCode BareErrorCodes(void)
{
  const PetscReal point = PetscGlobalRank;
  Mat             A;
  Vec             load;
  PetscErrorCode  ierr;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE, &A));
  PetscCall(MatCreateVecs(A, &load, NULL));
  PetscCall(RaiseOlderError(A));
  CheckFails(ierr = MatGCAIntegrate(A, MAT_GCA_COLS, BareFunction, NULL, load),
             "The function returned the error code 76.");
  Check(ierr == PETSC_ERR_LIB);
  PetscCall(CheckOlderErrorIsGone());
  PetscCall(VecDestroy(&load));

  PetscCall(MatGCASetKernelFunction(A, 0, BareKernel, NULL));
  PetscCall(RaiseOlderError(A));
  CheckFails(MatSetUp(A), "The kernel function returned the error code 76.");
  PetscCall(CheckOlderErrorIsGone());
  PetscCall(MatDestroy(&A));

  PetscCall(CreateFromString("", &A));
  PetscCall(MatGCASetEntryFunction(A, 1, 1, &point, 1, &point, PETSC_FALSE, BareEntries, NULL));
  PetscCall(RaiseOlderError(A));
  CheckFails(Assemble(A), "The entry function returned the error code 76.");
  PetscCall(CheckOlderErrorIsGone());
  return MatDestroy(&A);
}

static PetscErrorCode BlockSizes(void)
{
  const struct {
    const char *options;
    PetscInt    asked, kept; /* 0 if it is refused */
  } rows[] = {
    {SPHERE, 4, 4},
    {SPHERE, 5, 0},
    {SPHERE "-mat_gca_kernel stokes", 1, 3},
    {SPHERE "-mat_gca_kernel stokes", 6, 6},
    {SPHERE "-mat_gca_kernel stokes", 2, 0},
  };

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rows); k++) {
    Mat      A;
    Twin     twin;
    PetscInt bs[2];

    CheckRow("%s, block size %d", rows[k].options, (int)rows[k].asked);
    PetscCall(CreateFromString(rows[k].options, &A));
    PetscCall(MatSetBlockSize(A, rows[k].asked));
    if (rows[k].kept) {
      PetscCall(Assemble(A));
      PetscCall(MatGetBlockSizes(A, &bs[0], &bs[1]));
      Check(bs[0] == rows[k].kept && bs[1] == rows[k].kept && A->rmap->n % rows[k].kept == 0);
      PetscCall(TwinFromEntries(A, &twin));
      PetscCall(TwinCheckProducts(A, twin, 1e-6)); /* the default rtol */

      PetscCall(TwinDestroy(&twin));
    } else CheckFails(MatSetUp(A), "The block size");
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Each process's local row 0 is row 20 + process. */
static PetscErrorCode Mapping(void)
{
  ISLocalToGlobalMapping mapping;
  Mat                    A;
  Twin                   twin;

  PetscCall(CreateFromString(SPHERE, &A));
  PetscCall(ISLocalToGlobalMappingCreate(PETSC_COMM_WORLD, 1, 1, (PetscInt[]){20 + PetscGlobalRank}, PETSC_COPY_VALUES,
                                         &mapping));
  PetscCall(MatSetLocalToGlobalMapping(A, mapping, mapping));
  PetscCall(ISLocalToGlobalMappingDestroy(&mapping));
  PetscCall(Assemble(A));
  PetscCall(MatZeroRowsColumnsLocal(A, 1, (PetscInt[]){0}, 7, NULL, NULL));
  PetscCall(TwinFromProducts(A, &twin));
  for (PetscInt i = 0; i < twin.rows; i++) Check((*TwinAt(twin, i, i) == 7) == (i >= 20 && i < 20 + PetscGlobalSize));
  PetscCall(TwinDestroy(&twin));
  return MatDestroy(&A);
}

static const CheckCase cases[] = {
  {"different settings", DifferentSettings},
  {"blocks share the node", BlocksShareTheNode},
  {"dense blocks are refused", DenseBlocksAreRefused},
  {"bare error codes", BareErrorCodes},
  {"block sizes", BlockSizes},
  {"mapping", Mapping},
};
CHECK_MAIN(cases)
