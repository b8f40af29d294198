#include "mat/state/events.h"
#include <petsc/private/matimpl.h>

GCALogEvents GCAEvents;

PetscErrorCode GCARegisterEvents(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("MatGCAMesh", MAT_CLASSID, &GCAEvents.mesh));
  PetscCall(PetscLogEventRegister("MatGCASource", MAT_CLASSID, &GCAEvents.source));
  PetscCall(PetscLogEventRegister("MatGCACompress", MAT_CLASSID, &GCAEvents.compress));
  PetscCall(PetscLogEventRegister("MatGCAEstimate", MAT_CLASSID, &GCAEvents.estimate));
  PetscCall(PetscLogEventRegister("MatGCAApply", MAT_CLASSID, &GCAEvents.apply));
  PetscCall(PetscLogEventRegister("MatGCAEntries", MAT_CLASSID, &GCAEvents.entries));
  PetscCall(PetscLogEventRegister("MatGCAFactor", MAT_CLASSID, &GCAEvents.factor));
  PetscCall(PetscLogEventRegister("MatGCASolve", MAT_CLASSID, &GCAEvents.solve));
  /* Processes ask for entries unequally often, so -log_sync must not make them wait. PETSc omits to say that of its own
     event. */
  PetscCall(PetscLogEventSetCollective(GCAEvents.entries, PETSC_FALSE));
  PetscCall(PetscLogEventSetCollective(MAT_GetValues, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
