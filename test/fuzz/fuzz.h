/* What the libFuzzer targets share. Each other C file here is one target; see fuzz.mk. */
#pragma once
#include "mesh/read/formats.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Options that vary with the input, so that all are tried. */
const GCAMeshOptions *FuzzOptions(size_t size);
/* Takes the outcome of making a mesh. Traps unless that is an error with no mesh, or a sound mesh that survives
   packing. */
int FuzzCheckMesh(PetscErrorCode ierr, GCAMesh **mesh);
/* Gives the bytes to one reader, whatever they look like. */
int FuzzReader(GCAReader *read, const uint8_t *data, size_t size);
