/* Registration, by a call or through -dll_append. */
#include "mat/create.h"
#include "mat/direct/factor.h"
#include "mat/state/events.h"
#include "pc/create.h"
#include <limits.h>
#include <petscgca.h>

static PetscBool registered;

static const char *NameOfScalars(PetscDataType scalar)
{
  if (scalar == PETSC_COMPLEX) return "complex";
  return scalar == PETSC_DOUBLE ? "real" : "other";
}

/* PETSc loads a plugin that was built for other scalars or indices without a word, so ask the host what it uses. */
static PetscErrorCode CheckHost(void)
{
  PetscDataType scalar;
  PetscBool     found;
  size_t        index_bytes;
  PetscInt      major, minor;

  PetscFunctionBegin;
  PetscCall(PetscDataTypeFromString("scalar", &scalar, &found));
  PetscCall(PetscDataTypeGetSize(PETSC_INT, &index_bytes));
  PetscCheck(found && scalar == PETSC_SCALAR && index_bytes == sizeof(PetscInt), PETSC_COMM_SELF, PETSC_ERR_SUP_SYS,
             "This libpetscgca was built for a PETSc with %s scalars and %d-bit indices, but the program's PETSc has "
             "%s scalars and %d-bit indices. Build petsc-gca with the program's PETSC_DIR",
             NameOfScalars(PETSC_SCALAR), (int)(CHAR_BIT * sizeof(PetscInt)), NameOfScalars(scalar),
             (int)(CHAR_BIT * index_bytes));
  PetscCall(PetscGetVersionNumber(&major, &minor, NULL, NULL));
  PetscCheck(major == PETSC_VERSION_MAJOR && minor == PETSC_VERSION_MINOR, PETSC_COMM_SELF, PETSC_ERR_SUP_SYS,
             "This libpetscgca was built for PETSc %d.%d, but the program uses %d.%d. Build petsc-gca with the "
             "program's PETSC_DIR",
             PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, (int)major, (int)minor);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscGCAInitializePackage(void)
{
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckHost());
  PetscCall(MatRegister(MATGCA, GCAMatCreate));
  PetscCall(PCRegister(PCGCA, GCAPCCreate));
  PetscCall(GCAMatRegisterFactors());
  PetscCall(GCARegisterEvents());
  PetscCall(PetscRegisterFinalize(PetscGCAFinalizePackage));
  registered = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc has no way to take back a registration: it frees its lists in PetscFinalize(). */
PetscErrorCode PetscGCAFinalizePackage(void)
{
  registered = PETSC_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode PetscDLLibraryRegister_petscgca(void)
{
  return PetscGCAInitializePackage();
}
