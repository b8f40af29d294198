#include "space/types.h"
#include <petscgca.h>

extern const GCASpaceType GCASpaceP0, GCASpaceP1, GCASpaceDP1;

static const GCASpaceType *const TYPES[] = {
  [MAT_GCA_SPACE_P0]  = &GCASpaceP0,
  [MAT_GCA_SPACE_P1]  = &GCASpaceP1,
  [MAT_GCA_SPACE_DP1] = &GCASpaceDP1,
};

int GCASpaceTypeCount(void)
{
  return (int)PETSC_STATIC_ARRAY_LENGTH(TYPES);
}

const GCASpaceType *GCASpaceTypeAt(int number)
{
  return TYPES[number];
}

int GCASpaceTypeNumber(const GCASpaceType *type)
{
  int number = 0;

  while (TYPES[number] != type) number++;
  return number;
}

const GCASpaceType *GCAUsualSpaceType(PetscBool continuous)
{
  return continuous ? &GCASpaceP1 : &GCASpaceP0;
}
