/* The products that a preconditioner P offers. Its halves are P = RIGHT_HALF LEFT_HALF. */
#pragma once

typedef enum {
  GCA_WHOLE,
  GCA_WHOLE_TRANSPOSE,
  GCA_LEFT_HALF,
  GCA_RIGHT_HALF
} GCAPCProduct;
