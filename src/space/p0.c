/* Functions that are constant on each cell. */
#include "space/space.h"

const GCASpaceType GCASpaceP0 = {.name = "p0", .place = GCA_AT_CELLS, .degree = 0};
