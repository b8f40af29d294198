/* Functions that are linear on each cell, and may jump between cells. */
#include "space/space.h"

const GCASpaceType GCASpaceDP1 = {.name = "dp1", .place = GCA_AT_CORNERS, .degree = 1};
