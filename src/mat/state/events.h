/* The events that -log_view shows. */
#pragma once
#include "base/compat.h"

typedef struct {
  PetscLogEvent mesh, source, compress, estimate, apply, entries, factor, solve;
} GCALogEvents;

/* Set when the package is registered, and only read afterwards. */
extern GCALogEvents GCAEvents;

PetscErrorCode GCARegisterEvents(void);
