/* Small operators that between them have every kind of block and of number, and scalings for them. */
#pragma once
#include "source/source.h"
#include <petscmat.h>

/* Their options; the list ends with NULL. The first is V, and the third K' + M / 2 on the same mesh. */
extern const char *const SampleOperators[];

/* The path of a saved operator of version 1, 2 or 3. These were written once, and are never written again; see the
   README beside them. */
#define KEPT(name)  "test/store/version1/" name ".gca"
#define KEPT2(name) "test/store/version2/" name ".gca"
#define KEPT3(name) "test/store/version3/" name ".gca"

PetscScalar    SampleScaling(GCASide side, PetscInt i);
PetscErrorCode SampleCreateScalings(Mat A, Vec scaling[2]);
