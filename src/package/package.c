/* Registration, by a call or through -dll_append. */
#include "mat/state/state.h"

GCALogEvents     GCAEvents;
static PetscBool registered;

static PetscErrorCode Finalize(void)
{
  registered = PETSC_FALSE;
  return PETSC_SUCCESS;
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
             "%s scalars and %d-bit indices. "
             "Build petsc-gca with the program's PETSC_DIR",
             PetscDefined(USE_COMPLEX) ? "complex" : "real", (int)(8 * sizeof(PetscInt)),
             scalar == PETSC_COMPLEX ? "complex" : (scalar == PETSC_DOUBLE ? "real" : "other"), (int)(8 * index_bytes));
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
  PetscCall(PetscLogEventRegister("MatGCAMesh", MAT_CLASSID, &GCAEvents.mesh));
  PetscCall(PetscLogEventRegister("MatGCASource", MAT_CLASSID, &GCAEvents.source));
  PetscCall(PetscLogEventRegister("MatGCACompress", MAT_CLASSID, &GCAEvents.compress));
  PetscCall(PetscLogEventRegister("MatGCAEstimate", MAT_CLASSID, &GCAEvents.estimate));
  PetscCall(PetscLogEventRegister("MatGCAApply", MAT_CLASSID, &GCAEvents.apply));
  PetscCall(PetscLogEventRegister("MatGCAEntries", MAT_CLASSID, &GCAEvents.entries));
  PetscCall(PetscLogEventRegister("MatGCAFactor", MAT_CLASSID, &GCAEvents.factor));
  PetscCall(PetscLogEventRegister("MatGCASolve", MAT_CLASSID, &GCAEvents.solve));
  /* Ranks ask for entries unequally often, so -log_sync must not make them wait. PETSc omits to say that of its own
     event. */
  PetscCall(PetscLogEventSetCollective(GCAEvents.entries, PETSC_FALSE));
  PetscCall(PetscLogEventSetCollective(MAT_GetValues, PETSC_FALSE));
  PetscCall(PetscRegisterFinalize(Finalize));
  registered = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscDLLibraryRegister_petscgca(void)
{
  return PetscGCAInitializePackage();
}
