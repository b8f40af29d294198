/* Entries and Green factors in floats, which fill a register twice as well and serve loose tolerances. */
#define GCA_SINGLE
#include "bem/lanes/sweep.h"
#include "bem/lanes/traces.h"
