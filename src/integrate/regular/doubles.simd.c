/* sweep.h in doubles. */
#include "integrate/regular/sweep.h"
