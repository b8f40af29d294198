#include "fuzz.h"
#include "mesh/regions/regions.h"
#include "mesh/repair/finish.h"
#include <sanitizer/lsan_interface.h>

#define Require(condition)                                                                                             \
  do {                                                                                                                 \
    if (!(condition)) __builtin_trap();                                                                                \
  } while (0)

int LLVMFuzzerInitialize(PETSC_UNUSED int *argc, PETSC_UNUSED char ***argv)
{
  __lsan_disable(); /* what MPI keeps is no leak of ours */
  Require(!PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  Require(!PetscInitializeNoArguments());
  Require(!PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  __lsan_enable();
  return 0;
}

const GCAMeshOptions *FuzzOptions(size_t size)
{
  static const GCAMeshOptions options[] = {{0},
                                           {.join = PETSC_TRUE},
                                           {0},
                                           {.keep_orientation = PETSC_TRUE},
                                           {.labels = "1, wall"},
                                           {.boundary = PETSC_TRUE},
                                           {.interfaces = PETSC_TRUE},
                                           {.labels = "1", .boundary = PETSC_TRUE, .interfaces = PETSC_TRUE},
                                           {.labels = "1", .join = PETSC_TRUE, .boundary = PETSC_TRUE}};

  return &options[size % PETSC_STATIC_ARRAY_LENGTH(options)];
}

/* A name may be unknown or not closed, but the search must end. */
static void CheckRegions(GCAMesh *mesh)
{
  const GCAMeshRegions *regions;
  PetscBool            *inside;

  Require(!GCAMeshGetRegions(mesh, &regions));
  Require(!PetscMalloc1(regions->count, &inside));
  if (!GCAMeshFindEnclosed(mesh, "wall", inside)) Require(!inside[0]);
  if (!GCAMeshFindEnclosed(mesh, "volume 1", inside)) Require(!inside[0]);
  Require(!PetscFree(inside));
}

int FuzzCheckMesh(PetscErrorCode ierr, GCAMesh **mesh)
{
  GCAMesh        *copy, *fine;
  unsigned char  *bytes;
  size_t          size;
  GCAMeshCrossing crossing;

  Require(!ierr == !!*mesh);
  if (ierr) return 0;
  Require(isfinite((*mesh)->findings.measure) && (*mesh)->findings.measure > 0);
  Require(!GCAMeshPack(*mesh, &bytes, &size));
  Require(!GCAMeshUnpack(bytes, size, &copy)); /* which checks every index and area */
  Require(!GCAMeshFindCrossing(PETSC_COMM_SELF, copy, NULL, &crossing));
  Require(!GCAMeshRefine(copy, 1, &fine));
  CheckRegions(fine);
  Require(!PetscFree(bytes) && !GCAMeshDestroy(&copy) && !GCAMeshDestroy(&fine) && !GCAMeshDestroy(mesh));
  return 0;
}

int FuzzReader(GCAReader *read, const uint8_t *data, size_t size)
{
  GCAInput             in    = GCAInputOpen("input", (const char *)data, size);
  GCADraft             draft = {.source = in.name};
  GCAMesh             *mesh;
  const PetscErrorCode reading = read(&in, &draft);

  return FuzzCheckMesh(GCADraftFinish(&draft, reading, FuzzOptions(size), &mesh), &mesh);
}
