/* What is known of the signs of a real symmetric kernel's or matrix's eigenvalues, from the least to the most. */
#pragma once

typedef enum {
  GCA_DEFINITENESS_UNKNOWN,
  GCA_CONDITIONALLY_DEFINITE, /* definite once a large enough constant is added to the kernel, as -ln r and -r are */
  GCA_SEMIDEFINITE,
  GCA_DEFINITE
} GCADefiniteness;
