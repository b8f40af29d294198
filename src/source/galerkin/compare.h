/* What two sources have in common, as far as they are Galerkin's. Any other is like itself alone. The sources may have
   been made apart, so their meshes are compared by their contents. */
#pragma once
#include "source/source.h"
#include <stdbool.h>

/* Whether a side of one and a side of the other have the same inner Green factors: the same basis functions, kernel and
   derivative. */
bool GCASidesAreAlike(const GCASource *a, GCASide side_of_a, const GCASource *b, GCASide side_of_b);
/* Whether a is b, or with `transposed` the transpose of b. */
bool GCASourcesAreEqual(const GCASource *a, const GCASource *b, bool transposed);
/* The sign that the outer Green factors carry. */
PetscReal GCASourceSign(const GCASource *source);
/* Whether the envelope is lowered for a gap between the sides, across which the kernel decays. */
bool GCASourceHasGap(const GCASource *source);
/* The envelope without that, which bounds the Green factors at any points too. */
PetscReal GCASourceKernelBound(const GCASource *source, PetscReal distance);
