/* traces.h in doubles. */
#include "integrate/green/traces.h"
