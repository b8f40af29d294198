/* The version of the library that is loaded, which may be newer than the header that a program was compiled with. */
#include <petscgca.h>

PetscErrorCode PetscGCAGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor)
{
  if (major) *major = PETSCGCA_VERSION_MAJOR;
  if (minor) *minor = PETSCGCA_VERSION_MINOR;
  if (subminor) *subminor = PETSCGCA_VERSION_SUBMINOR;
  return PETSC_SUCCESS;
}

PetscErrorCode PetscGCAGetVersion(char version[], size_t size)
{
  if (version)
    (void)snprintf(version, size, "petsc-gca %d.%d.%d", PETSCGCA_VERSION_MAJOR, PETSCGCA_VERSION_MINOR,
                   PETSCGCA_VERSION_SUBMINOR);
  return PETSC_SUCCESS;
}
