/* Entries and Green factors in doubles. */
#include "bem/lanes/sweep.h"
#include "bem/lanes/traces.h"
