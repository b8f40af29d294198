#include "support/vectors.h"
#include "support/twin.h"

static PetscScalar RandomScalar(uint64_t *seed)
{
  PetscScalar value = CheckRandom(seed) - 0.5;

#if defined(PETSC_USE_COMPLEX)
  value += PETSC_i * (CheckRandom(seed) - 0.5);
#endif
  return value;
}

PetscErrorCode SetSeededVec(uint64_t seed, Vec v)
{
  PetscInt     size;
  PetscScalar *whole;

  PetscCall(VecGetSize(v, &size));
  PetscCall(PetscMalloc1(size, &whole));
  for (PetscInt i = 0; i < size; i++) whole[i] = RandomScalar(&seed);
  PetscCall(TwinSetVec(v, whole));
  return PetscFree(whole);
}

PetscErrorCode RelativeDistance(Vec found, Vec expected, PetscReal *distance)
{
  PetscReal size;
  Vec       difference;

  PetscCall(VecDuplicate(found, &difference));
  PetscCall(VecWAXPY(difference, -1, found, expected));
  PetscCall(VecNorm(difference, NORM_2, distance));
  PetscCall(VecNorm(expected, NORM_2, &size));
  *distance /= size;
  return VecDestroy(&difference);
}

void Shuffle(PetscInt count, uint64_t *seed, PetscInt order[])
{
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt j = (PetscInt)(CheckRandom(seed) * (PetscReal)(i + 1));

    order[i] = j < i ? order[j] : i;
    order[j] = i;
  }
}

PetscErrorCode SplitAmongProcesses(PetscInt total, PetscInt *own, PetscInt *first)
{
  PetscInt end;

  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, own, &total));
  PetscCallMPI(MPI_Scan(own, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  *first = end - *own;
  return PETSC_SUCCESS;
}
