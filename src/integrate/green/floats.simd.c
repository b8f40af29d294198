/* traces.h in floats, which fill a register twice as well and serve loose tolerances. */
#define GCA_SINGLE
#include "integrate/green/traces.h"
