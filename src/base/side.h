/* The two sides of a matrix. */
#pragma once

/* Signed, so that a loop over the sides may end at a count. */
typedef int GCASide;
enum {
  GCA_ROWS,
  GCA_COLS
};

static inline GCASide GCAOtherSide(GCASide side)
{
  return side == GCA_ROWS ? GCA_COLS : GCA_ROWS;
}
