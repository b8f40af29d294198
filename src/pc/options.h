/* PCGCA's settings. */
#pragma once
#include "pc/pcgca.h"

GCAPC          GCAPCDefaults(void);
PetscErrorCode GCAPCSetFromOptions(PC pc, GCAOptionItems PetscOptionsObject);
