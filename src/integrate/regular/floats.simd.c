/* sweep.h in floats, which fill a register twice as well and serve loose tolerances. */
#define GCA_SINGLE
#include "integrate/regular/sweep.h"
