/* Entries and Green factors in doubles. */
#include "integrate/regular/sweep.h"
#include "integrate/regular/traces.h"
