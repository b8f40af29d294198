/* The promise for sums and block systems: each block is right to rtol of its own norm. The reference has the same
   terms, each with all its entries. */
#include "support/families.h"
#include "support/hard_meshes.h"
#include "support/systems.h"
#include "support/vectors.h"

/* The terms of a difference need the digits that it loses. */
static const char REFERENCE[]  = "-mat_gca_method dense -mat_gca_rtol 2e-6";
static const char CANCELLING[] = "-mat_gca_method dense -mat_gca_rtol 1e-8";
/* Small leaves give a small mesh a far field of several levels. */
static const char      TESTED[] = "-mat_gca_rtol 1e-4 -mat_gca_leaf_size 16";
static const PetscReal RTOL     = 1e-4;

/* Destroys the mesh. The wave has so many radians along it. */
static PetscErrorCode CheckPromise(SystemKind kind, GCAMesh *mesh, PetscReal phase)
{
  SystemSettings settings = {mesh, phase / GCABoxDiameter(&mesh->box), TESTED};
  PetscReal      error[2];
  Mat            A, reference;

  CheckRow("%s", SystemNames[kind]);
  PetscCall(SystemCreate(kind, &settings, &A));
  settings.options = kind == SYSTEM_DIFFERENCE ? CANCELLING : REFERENCE;
  PetscCall(SystemCreateParts(kind, &settings, &reference));
  PetscCall(SystemMeasure(A, reference, error));
  CheckAtMost(error[0], RTOL);
  CheckAtMost(error[1], RTOL);
  return MatDestroy(&A) || MatDestroy(&reference) || GCAMeshDestroy(&mesh);
}

static PetscErrorCode OnBar(void)
{
  const SystemKind kinds[] = {SYSTEM_COMBINED, SYSTEM_BURTON_MILLER, SYSTEM_DIFFERENCE, SYSTEM_TRANSMISSION};
  GCAMesh         *mesh;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(kinds); k++) {
    PetscCall(HardMeshCreate(HARD_BAR, 300, k, &mesh));
    PetscCall(CheckPromise(kinds[k], mesh, 4));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode InAnyUnits(void)
{
  for (int power = -3; power <= 3; power += 6) {
    GCAMesh *mesh;

    CheckRow("times 1e%d", power);
    PetscCall(HardMeshCreate(HARD_BAR, 400, 7, &mesh));
    for (PetscInt v = 0; v < mesh->nvertices; v++)
      for (int d = 0; d < 3; d++) mesh->vertex[v][d] *= pow(10, power);
    PetscCall(CheckPromise(power < 0 ? SYSTEM_DIELECTRIC : SYSTEM_ONE_SIDED, mesh, 1));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode OnOtherShapes(void)
{
  GCAMesh *mesh;

  PetscCall(HardMeshCreate(HARD_GRADED, 400, 1, &mesh));
  PetscCall(CheckPromise(SYSTEM_DIELECTRIC, mesh, 1));
  PetscCall(FamilyCreateMesh(FAMILY_CURVES, 400, 1, &mesh));
  PetscCall(CheckPromise(SYSTEM_DIELECTRIC, mesh, 1));
  PetscCall(GCAMeshCreateShape(GCA_MESH_CUBE, 6, &mesh));
  return CheckPromise(SYSTEM_COUPLED, mesh, 1);
}

/* With no block below it, a faint block could be scaled up without bound. */
static PetscErrorCode BesideFaintBlock(void)
{
  GCAMesh *near, *far;
  Mat      block[2], nest, A, V;
  Vec      x, y, expected, part;
  IS       line[2];

  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 20, &near) || GCAMeshCreateShape(GCA_MESH_SPHERE, 4, &far));
  for (PetscInt v = 0; v < far->nvertices; v++) far->vertex[v][0] += 1e7;
  PetscCall(SystemCreateTerm(&(SystemSettings){near, 0, TESTED}, "-mat_gca_deferred", &block[0]));
  PetscCall(SystemCreateTerm(&(SystemSettings){near, 0, "-mat_gca_rtol 2e-6"}, "", &V));
  PetscCall(CreateFromString("-mat_gca_rtol 1e-4 -mat_gca_operator adjoint -mat_gca_deferred", &block[1]));
  PetscCall(SetMesh(block[1], far) || MatGCASetRowMeshFromMat(block[1], V) || Assemble(block[1]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 2, NULL, block, &nest) || Assemble(nest) || SystemJoin(nest, &A));
  PetscCall(MatNestGetISs(nest, NULL, line) || MatCreateVecs(A, &x, &y) || MatCreateVecs(V, &part, &expected));
  /* A smooth vector meets the norm of V. */
  PetscCall(SetSeededVec(1, part) || VecShift(part, 1) || MatMult(V, part, expected));
  PetscCall(VecZeroEntries(x) || VecISCopy(x, line[0], SCATTER_FORWARD, part) || MatMult(A, x, y));
  CheckClose(y, expected, RTOL);
  PetscCall(VecDestroy(&x) || VecDestroy(&y) || VecDestroy(&part) || VecDestroy(&expected));
  PetscCall(MatDestroy(&block[0]) || MatDestroy(&block[1]) || MatDestroy(&nest) || MatDestroy(&A) || MatDestroy(&V));
  return GCAMeshDestroy(&near) || GCAMeshDestroy(&far);
}

static const CheckCase cases[] = {
  {"sums of waves keep the promise, also where they cancel", OnBar},
  {"each block keeps the promise in any units", InAnyUnits},
  {"each block keeps the promise on a graded mesh, on curves and beside a volume", OnOtherShapes},
  {"a block keeps the promise beside one to a very distant body", BesideFaintBlock},
};

CHECK_MAIN(cases)
