/* Settings: their options, refusals and warnings, and rebuilding after a change. The harness checks that no failure
   leaks. ranks: 1 3 */
#include "support/scratch.h"
#include "support/twin.h"
#include <string.h>

#define SPHERE "-mat_gca_shape sphere -mat_gca_resolution 3 "

/* A is, bit for bit, the matrix that these options give. */
static PetscErrorCode CheckIs(Mat A, const char options[])
{
  Mat  fresh;
  Twin a, b;

  CheckRow("%s", options);

  PetscCall(BuildFromString(PETSC_COMM_WORLD, options, &fresh));
  PetscCall(TwinFromProducts(A, &a));
  PetscCall(TwinFromProducts(fresh, &b));
  CheckAtMost(TwinDistance(a, b), 0);
  PetscCall(TwinDestroy(&a));
  PetscCall(TwinDestroy(&b));
  return MatDestroy(&fresh);
}

#define CheckGetter(Name, Type, expected)                                                                              \
  do {                                                                                                                 \
    Type found_;                                                                                                       \
    PetscCall(MatGCAGet##Name(A, &found_));                                                                            \
    Check(found_ == (expected));                                                                                       \
  } while (0)

static PetscErrorCode OptionsReachGetters(void)
{
  Mat         A;
  const char *text;
  MatGCASpace spaces[2];
  MatGCAShape shape;
  PetscInt    numbers[2];

  PetscCall(CreateFromString("", &A));
  PetscCall(MatSetOptionsPrefix(A, "w_"));
  PetscCall(SetFromString(A, "-mat_gca_refine 9 -prefix_push w_mat_gca_ -mesh a.stl -mesh_labels 1,top "
                             "-mesh_keep_orientation -mesh_join -mesh_boundary -refine 2 -kernel lame "
                             "-wavenumber 3 -mu 4 -nu 0.25 -operator hypersingular -col_space p0 -mass 0.5 -rtol 1e-3 "
                             "-method aca -order 5 -delta 0.75 -eta 1.5 "
                             "-leaf_size 17 -aca_tol 1e-4 -recompress 0 -quadrature 3,5 -stability -estimate_error "
                             "-isa plain -threads 2 -monitor -prefix_pop"));
  PetscCall(MatGCAGetMeshFile(A, &text));
  Check(!strcmp(text, "a.stl"));
  PetscCall(MatGCAGetMeshLabels(A, &text));
  Check(!strcmp(text, "1,top"));
  PetscCall(MatGCAGetKernel(A, &text));
  Check(!strcmp(text, MAT_GCA_KERNEL_LAME));
  PetscCall(MatGCAGetSpaces(A, &spaces[0], &spaces[1]));
  Check(spaces[0] == MAT_GCA_SPACE_P1 && spaces[1] == MAT_GCA_SPACE_P0);
  PetscCall(MatGCAGetQuadrature(A, &numbers[0], &numbers[1]));
  Check(numbers[0] == 3 && numbers[1] == 5);
  CheckGetter(MeshKeepOrientation, PetscBool, PETSC_TRUE);
  CheckGetter(MeshBoundary, PetscBool, PETSC_TRUE);
  CheckGetter(MeshJoin, PetscBool, PETSC_TRUE);
  CheckGetter(Refine, PetscInt, 2);
  CheckGetter(Wavenumber, PetscScalar, 3);
  CheckGetter(Mu, PetscReal, 4);
  CheckGetter(Nu, PetscReal, 0.25);
  CheckGetter(Operator, MatGCAOperator, MAT_GCA_OPERATOR_HYPERSINGULAR);
  CheckGetter(Mass, PetscScalar, 0.5);
  CheckGetter(Tolerance, PetscReal, 1e-3);
  CheckGetter(Method, MatGCAMethod, MAT_GCA_METHOD_ACA);
  CheckGetter(Order, PetscInt, 5);
  CheckGetter(Delta, PetscReal, 0.75);
  CheckGetter(Eta, PetscReal, 1.5);
  CheckGetter(LeafSize, PetscInt, 17);
  CheckGetter(ACATolerance, PetscReal, 1e-4);
  CheckGetter(Recompress, PetscBool, PETSC_FALSE);
  CheckGetter(Stability, PetscBool, PETSC_TRUE);
  CheckGetter(ErrorEstimation, PetscBool, PETSC_TRUE);
  CheckGetter(InstructionSet, MatGCAInstructionSet, MAT_GCA_ISA_PLAIN);
  CheckGetter(Threads, PetscInt, 2);
  CheckGetter(Monitor, PetscBool, PETSC_TRUE);
  PetscCall(MatGCASetEta(A, PETSC_DECIDE));
  CheckGetter(Eta, PetscReal, PETSC_DECIDE);
  PetscCall(MatGCASetMeshShape(A, MAT_GCA_SHAPE_CUBE, 7));
  PetscCall(MatGCAGetMeshShape(A, &shape, &numbers[0]));
  PetscCall(MatGCAGetMeshFile(A, &text));
  Check(shape == MAT_GCA_SHAPE_CUBE && numbers[0] == 7 && !text[0]);
  return MatDestroy(&A);
}

static PetscErrorCode SetAndAssemble(Mat A, const char options[])
{
  PetscCall(SetFromString(A, options));
  return Assemble(A);
}

static PetscErrorCode Refusals(void)
{
  static const char *const bad[][2] = {
    {"", "has no mesh"},
    {"-mat_gca_mesh", "-mat_gca_mesh needs a value"},
    {"-mat_gca_mesh no-such-file.stl", "no-such-file.stl"},
    {SPHERE "-mat_gca_mesh a.stl", "not both"},
    {SPHERE "-mat_gca_rtol 0", "-mat_gca_rtol must be above 0"},
    {SPHERE "-mat_gca_rtol 1", "-mat_gca_rtol must be below 1"},
    {SPHERE "-mat_gca_rtol nan", "-mat_gca_rtol"},
    {SPHERE "-mat_gca_rtol tight", "-mat_gca_rtol"},
    {SPHERE "-mat_gca_refine -1", "-mat_gca_refine must be from 0"},
    {SPHERE "-mat_gca_refine 1.5", "-mat_gca_refine"},
    {SPHERE "-mat_gca_eta -1", "-mat_gca_eta must be above 0"},
    {SPHERE "-mat_gca_leaf_size 0", "-mat_gca_leaf_size must be from 1"},
    {SPHERE "-mat_gca_quadrature 3", "two orders"},
    {SPHERE "-mat_gca_quadrature 3,0", "-mat_gca_quadrature must be from 1"},
    {SPHERE "-mat_gca_method fmm", "hybrid"},
    {SPHERE "-mat_gca_kernel poisson", "laplace"},
    {SPHERE "-mat_gca_kernel lame -mat_gca_nu 0.7", "0.7"},
    {SPHERE "-mat_gca_refine 20", "of memory"},
    {"-mat_gca_shape sphere -mat_gca_refine 6 -mat_gca_method dense", "The dense operator of 8388608 by 8388608"},
  };
  Mat A;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(bad); k++) {
    CheckRow("options \"%s\"", bad[k][0]);
    PetscCall(CreateFromString("", &A));
    CheckFails(SetAndAssemble(A, bad[k][0]), bad[k][1]);
    PetscCall(MatDestroy(&A));
  }
  PetscCall(CreateFromString(SPHERE, &A));
  PetscCall(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, 70, 70));
  CheckFails(MatSetUp(A), "the mesh and the spaces give 72");
  PetscCall(MatDestroy(&A));

  /* A matrix works again once the cause is removed. */
  PetscCall(CreateFromString("", &A));
  CheckFails(SetAndAssemble(A, SPHERE "-mat_gca_refine 20"), "of memory");
  PetscCall(SetAndAssemble(A, "-mat_gca_refine 0"));
  CheckFails(MatSetValue(A, 0, 0, 1, INSERT_VALUES), "MatAXPY");
  CheckFails(MatGCAGetErrorBound(A, NULL, NULL), "-mat_gca_stability");
  PetscCall(CheckIs(A, SPHERE));
  return MatDestroy(&A);
}

/* Three triangles on one edge. */
static PetscErrorCode Branching(void)
{
  const PetscReal x[]     = {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, -1, -1};
  const PetscInt  cells[] = {0, 1, 2, 0, 1, 3, 0, 1, 4}, labels[] = {7, 4, 7}, *found;
  PetscInt        count, number;
  Mat             A;

  PetscCall(CreateFromString("", &A));
  PetscCall(MatGCASetMeshArrays(A, 3, 5, x, 3, cells, labels));
  PetscCall(Assemble(A));
  PetscCall(MatGCAGetCellLabels(A, &count, &found));
  PetscCall(MatGCAGetLabel(A, 1, &number, NULL));
  Check(count == 2 && found[1] == 4 && number == 7);
  CheckFails(SetAndAssemble(A, "-mat_gca_operator double"), "manifold");
  CheckFails(SetAndAssemble(A, "-mat_gca_operator hypersingular"), "manifold");
  PetscCall(SetAndAssemble(A, "-mat_gca_operator double -mat_gca_mesh_labels 7"));
  PetscCall(MatGetSize(A, &count, NULL));
  PetscCall(MatGCAGetFileNumbering(A, &found, NULL));
  Check(count == 2 && found[1] == 2);
  return MatDestroy(&A);
}

static PetscErrorCode Rebuilding(void)
{
  Mat      A, K;
  Vec      x, y;
  PetscInt rows, cols;

  PetscCall(BuildFromString(PETSC_COMM_WORLD, SPHERE, &A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatShift(A, 1));
  PetscCall(MatGCASetMass(A, 1e6));
  CheckFails(MatMult(A, x, y), "unassembled");
  PetscCall(Assemble(A));
  PetscCall(CheckIs(A, SPHERE "-mat_gca_mass 1e6"));

  /* A setter leads back to the plain operator even with the old value, also in a duplicate without values. */
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &K));
  PetscCall(MatGCASetMass(K, 1e6));
  PetscCall(Assemble(K));
  PetscCall(CheckIs(K, SPHERE "-mat_gca_mass 1e6"));
  PetscCall(SetAndAssemble(K, "-mat_gca_mass 0 -mat_gca_operator double -mat_gca_col_space p1 -mat_gca_refine 1"));
  PetscCall(MatGetSize(K, &rows, &cols));
  Check(rows == 288 && cols == 146);
  PetscCall(CheckIs(K, SPHERE "-mat_gca_operator double -mat_gca_col_space p1 -mat_gca_refine 1"));
  PetscCall(CheckIs(A, SPHERE "-mat_gca_mass 1e6"));
  PetscCall(MatDestroy(&K));

  const PetscInt *cells[2];

  PetscCall(CreateFromString("-mat_gca_operator adjoint", &K));
  PetscCall(MatGCASetMeshFromMat(K, A));
  PetscCall(SetAndAssemble(K, SPHERE));
  PetscCall(MatGCAGetMesh(A, NULL, NULL, NULL, NULL, &cells[0]));
  PetscCall(MatGCAGetMesh(K, NULL, NULL, NULL, NULL, &cells[1]));
  Check(cells[0] == cells[1]);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&K);
}

#if defined(PETSC_USE_COMPLEX)
/* A sweep of the wavenumber, and a second operator on the mesh, say nothing new until the mesh is twice as bad. */
static PetscErrorCode WavelengthWarning(void)
{
  const PetscReal wavenumbers[] = {0.1, 2, 2.1, 1.9, 4.1};
  Mat             A, B;

  PetscCall(CreateFromString(SPHERE "-mat_gca_kernel helmholtz", &A));
  PetscCall(WarningsBegin());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wavenumbers); k++) {
    if (k == 1) PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &B));
    PetscCall(MatGCASetWavenumber(k % 2 ? B : A, wavenumbers[k]));
    PetscCall(MatSetUp(k % 2 ? B : A));
  }
  PetscCall(CheckWarnings(2, "elements a wavelength"));
  PetscCall(MatDestroy(&B));
  return MatDestroy(&A);
}
#endif

static const CheckCase cases[] = {
  {"options reach the getters, with a prefix", OptionsReachGetters},
  {"bad settings and jobs too large are refused", Refusals},
  {"labels, and operators on a branching surface", Branching},
  {"a changed setting rebuilds", Rebuilding},
#if defined(PETSC_USE_COMPLEX)
  {"too few elements a wavelength are reported once", WavelengthWarning},
#endif
};
CHECK_MAIN(cases)
