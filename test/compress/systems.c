/* The promise for sums and block systems: each block is right to rtol of its own norm. The reference has the same
   terms, each with all its entries. */
#include "support/families.h"
#include "support/hard_meshes.h"
#include "support/systems.h"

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

static const CheckCase cases[] = {
  {"sums of waves keep the promise, also where they cancel", OnBar},
  {"each block keeps the promise in any units", InAnyUnits},
  {"each block keeps the promise on a graded mesh, on curves and beside a volume", OnOtherShapes},
};

CHECK_MAIN(cases)
