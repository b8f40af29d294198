/* The readers, one a format, and what tells their files apart. */
#pragma once
#include "mesh/read/input.h"

/* Binary STL is a comment, a count, and so many facets. */
enum {
  GCA_STL_COMMENT_BYTES = 80,
  GCA_STL_HEADER_BYTES  = 84,
  GCA_STL_FACET_BYTES   = 50
};

typedef PetscErrorCode GCAReader(GCAInput *in, GCADraft *draft);
GCAReader              GCAReadGmsh, GCAReadTextStl, GCAReadBinaryStl, GCAReadObj, GCAReadPly, GCAReadOff, GCAReadNetgen;
/* Whether a file that starts with the word is in that format. */
PetscBool GCAIsObjKeyword(GCAWord word);
PetscBool GCAIsOffKeyword(GCAWord word);
/* The size that a binary STL file with this start would have, or 0 if the start is too short. */
uint64_t GCABinaryStlSize(const char head[], size_t head_size);
/* Whether a unit vector stands where binary STL has its first normal. */
PetscBool GCAHasStlNormal(const char head[], size_t head_size);
/* Whether a file with this start may be binary STL that is damaged: what stands for its first normal is one, or zero,
   or is missing. */
PetscBool GCAResemblesBinaryStl(const char head[], size_t head_size);
