/* A source with real entries, as code that is compiled with base/as_real.h needs it. */
#pragma once
#include "source/source.h"

typedef struct {
  /* a copy of the parent that owns nothing. Its callbacks take the values of a request for an array of PetscReal */
  GCASource        source;
  const GCASource *parent;
} GCANarrowSource;

/* The parent's traits must say that it is real: an imaginary part is an error. */
GCANarrowSource GCASourceNarrow(const GCASource *parent);
