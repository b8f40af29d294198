/* What the header offers beside the matrix's own calls: the version, the enums' names, finalising, and the one-call
   constructor. ranks: 1 2 */
#include "check.h"
#include <petscgca.h>
#include <string.h>
#include <unistd.h>

#if !PETSCGCA_VERSION_GE(0, 2, 0) || PETSCGCA_VERSION_LT(0, 2, 0)
  #error "The comparisons must work in #if"
#endif

static PetscErrorCode Version(void)
{
  const int own[3] = {PETSCGCA_VERSION_MAJOR, PETSCGCA_VERSION_MINOR, PETSCGCA_VERSION_SUBMINOR};
  PetscInt  loaded[3];
  char      text[64], expected[64];

  PetscFunctionBegin;
  PetscCall(PetscGCAGetVersionNumber(NULL, NULL, NULL));
  PetscCall(PetscGCAGetVersionNumber(&loaded[0], &loaded[1], &loaded[2]));
  for (int k = 0; k < 3; k++) Check(loaded[k] == own[k]);
  PetscCall(PetscSNPrintf(expected, sizeof(expected), "petsc-gca %d.%d.%d", own[0], own[1], own[2]));
  PetscCall(PetscGCAGetVersion(text, sizeof(text)));
  Check(!strcmp(text, expected));
  PetscCall(PetscGCAGetVersion(text, 6));
  Check(!strcmp(text, "petsc"));
  /* Every version whose three numbers are each within 1 of the header's. The earliest number that differs decides. */
  for (int neighbour = 0; neighbour < 27; neighbour++) {
    const int step[3]  = {neighbour / 9 - 1, neighbour / 3 % 3 - 1, neighbour % 3 - 1};
    const int ahead    = 9 * step[0] + 3 * step[1] + step[2];
    const int major    = own[0] + step[0];
    const int minor    = own[1] + step[1];
    const int subminor = own[2] + step[2];

    Check(PETSCGCA_VERSION_EQ(major, minor, subminor) == (ahead == 0));
    Check(PETSCGCA_VERSION_LT(major, minor, subminor) == (ahead > 0));
    Check(PETSCGCA_VERSION_LE(major, minor, subminor) == (ahead >= 0));
    Check(PETSCGCA_VERSION_GT(major, minor, subminor) == (ahead < 0));
    Check(PETSCGCA_VERSION_GE(major, minor, subminor) == (ahead <= 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadsAs(const char *const names[], const char type[], const char name[], int value)
{
  PetscEnum read  = (PetscEnum)0;
  int       count = 0;

  PetscFunctionBegin;
  while (names[count]) count++;
  Check(!strcmp(names[count - 2], type));
  PetscCall(PetscOptionsSetValue(NULL, "-choice", name));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "A program's own options", NULL);
  PetscCall(PetscOptionsEnum("-choice", "A choice", NULL, names, read, &read, NULL));
  PetscOptionsEnd();
  PetscCall(PetscOptionsClearValue(NULL, "-choice"));
  PetscCheck((int)read == value, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The %s \"%s\" is %d, not %d", type, name, (int)read,
             value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A late value of each enum shows a name that is missing or extra before it. */
static PetscErrorCode Names(void)
{
  PetscFunctionBegin;
  PetscCall(ReadsAs(MatGCAShapes, "MatGCAShape", "circle", MAT_GCA_SHAPE_CIRCLE));
  PetscCall(ReadsAs(MatGCAOperators, "MatGCAOperator", "hypersingular", MAT_GCA_OPERATOR_HYPERSINGULAR));
  PetscCall(ReadsAs(MatGCASpaces, "MatGCASpace", "p1", MAT_GCA_SPACE_P1));
  PetscCall(ReadsAs(MatGCAMethods, "MatGCAMethod", "dense", MAT_GCA_METHOD_DENSE));
  PetscCall(ReadsAs(MatGCAInstructionSets, "MatGCAInstructionSet", "avx512", MAT_GCA_ISA_AVX512));
  PetscCall(ReadsAs(MatGCAStatistics, "MatGCAStatistic", "evaluations", MAT_GCA_STAT_EVALUATIONS));
  PetscCall(ReadsAs(MatGCASides, "MatGCASide", "cols", MAT_GCA_COLS));
  PetscCall(ReadsAs(MatGCADomains, "MatGCADomain", "exterior", MAT_GCA_DOMAIN_EXTERIOR));
  PetscCall(ReadsAs(MatGCAPotentials, "MatGCAPotential", "double_gradient", MAT_GCA_POTENTIAL_DOUBLE_GRADIENT));
  PetscCall(ReadsAs(PCGCATypes, "PCGCAType", "hierarchical", PC_GCA_HIERARCHICAL));
  Check(!strcmp(MatGCASpaces[MAT_GCA_SPACE_DEFAULT], "default"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithDefaults(const char prefix[], const char path[], Mat *A)
{
  return MatCreateGCA(PETSC_COMM_WORLD, prefix, path, NULL, 0, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_SPACE_DEFAULT,
                      MAT_GCA_SPACE_DEFAULT, PETSC_DEFAULT, A);
}

/* The largest entry of A times ones, in size. */
static PetscErrorCode LargestRowSum(Mat A, PetscReal *largest)
{
  Vec ones, sums;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &ones, &sums));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(A, ones, sums));
  PetscCall(VecNorm(sums, NORM_INFINITY, largest));
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Process 0 writes the unit octahedron, and all get the file's name. */
static PetscErrorCode WriteOctahedron(char path[PETSC_MAX_PATH_LEN])
{
  int   id = (int)getpid();
  FILE *file;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&id, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/gca-octahedron-%d.off",
                          getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp", id));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, path, "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "OFF\n6 8 0\n1 0 0\n-1 0 0\n0 1 0\n0 -1 0\n0 0 1\n0 0 -1\n"));
  PetscCall(
    PetscFPrintf(PETSC_COMM_WORLD, file, "3 0 2 4\n3 2 1 4\n3 1 3 4\n3 3 0 4\n3 2 0 5\n3 1 2 5\n3 3 1 5\n3 0 3 5\n"));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Laplace's K maps 1 to -1/2, so each row on p0 sums to minus half the area of a face. Yukawa's kernel decays, and
   gives less. */
static PetscErrorCode ConstructorArguments(void)
{
  const PetscReal rtol      = 1e-7;
  const PetscReal half_face = PetscSqrtReal(3.0) / 4;
  char            path[PETSC_MAX_PATH_LEN];
  Mat             K, screened;
  PetscInt        rows, cols;
  PetscReal       sum, tolerance;
  PetscMPIInt     process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  PetscCall(WriteOctahedron(path));
  PetscCall(MatCreateGCA(PETSC_COMM_WORLD, "k_", path, MAT_GCA_KERNEL_LAPLACE, 0, MAT_GCA_OPERATOR_DOUBLE,
                         MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1, rtol, &K));
  PetscCall(MatCreateGCA(PETSC_COMM_WORLD, "k_", path, MAT_GCA_KERNEL_YUKAWA, 2, MAT_GCA_OPERATOR_DOUBLE,
                         MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P1, rtol, &screened));
  if (process == 0) Check(remove(path) == 0);
  PetscCall(MatGetSize(K, &rows, &cols));
  Check(rows == 8 && cols == 6);
  PetscCall(MatGCAGetTolerance(K, &tolerance));
  Check(tolerance == rtol);
  PetscCall(LargestRowSum(K, &sum));
  CheckAtMost(PetscAbsReal(sum / half_face - 1), PetscSqrtReal((PetscReal)rows) * rtol);
  PetscCall(LargestRowSum(screened, &sum));
  CheckAtMost(sum / half_face, 0.99);
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&screened));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstructorOptions(void)
{
  Mat       A;
  PetscBool is_gca, assembled;
  PetscInt  rows;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInsertString(
    NULL, "-w_mat_gca_shape sphere -w_mat_gca_resolution 2 -w_mat_gca_operator hypersingular -w_mat_type aij"));
  PetscCall(CreateWithDefaults("w_", "overridden.stl", &A));
  PetscCall(PetscOptionsClearValue(NULL, "-w_mat_type"));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATGCA, &is_gca));
  PetscCall(MatAssembled(A, &assembled));
  PetscCall(MatGetSize(A, &rows, NULL));
  Check(is_gca && assembled);
  Check(rows == 18); /* the vertices of a closed surface of 32 triangles */
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstructorErrors(void)
{
  Mat A;

  PetscFunctionBegin;
  CheckFails(CreateWithDefaults("none_", NULL, &A), "has no mesh");
  Check(!A);
  CheckFails(CreateWithDefaults("none_", "no-such-file.stl", &A), "no-such-file.stl");
  Check(!A);
  CheckFails(MatCreateGCA(PETSC_COMM_WORLD, "none_", NULL, "poisson", 0, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_SPACE_P0,
                          MAT_GCA_SPACE_P0, 1e-4, &A),
             "poisson");
  CheckFails(MatCreateGCA(PETSC_COMM_WORLD, "none_", NULL, NULL, 0, MAT_GCA_OPERATOR_SINGLE, MAT_GCA_SPACE_P0,
                          MAT_GCA_SPACE_P0, 2, &A),
             "-mat_gca_rtol");
  PetscCall(PetscOptionsSetValue(NULL, "-bad_mat_gca_method", "MatGCAMethod"));
  CheckFails(CreateWithDefaults("bad_", NULL, &A), "choose one of h2, hybrid, green, aca, dense");
  Check(!A);
  CheckFails(CreateWithDefaults(NULL, NULL, NULL), "is NULL");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finalize(void)
{
  Mat       before, after;
  PetscReal sum_before, sum_after;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInsertString(NULL, "-v_mat_gca_shape cube -v_mat_gca_resolution 1"));
  PetscCall(CreateWithDefaults("v_", NULL, &before));
  PetscCall(PetscGCAFinalizePackage());
  PetscCall(PetscGCAFinalizePackage());
  PetscCall(LargestRowSum(before, &sum_before));
  PetscCall(PetscGCAInitializePackage());
  PetscCall(CreateWithDefaults("v_", NULL, &after));
  PetscCall(LargestRowSum(after, &sum_after));
  Check(sum_before > 0 && sum_after == sum_before);
  PetscCall(MatDestroy(&before));
  PetscCall(MatDestroy(&after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"version", Version},
  {"names of the enums", Names},
  {"constructor: arguments", ConstructorArguments},
  {"constructor: options", ConstructorOptions},
  {"constructor: errors", ConstructorErrors},
  {"finalize", Finalize},
};
CHECK_MAIN(cases)
