/* The preconditioner's threads take turns in an OpenBLAS that has no locks. This program poses as one. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include "support/matrices.h"
#include <dlfcn.h>
#include <petscblaslapack.h>
#include <stdatomic.h>
#include <unistd.h>

#define NAME_OF(symbol) PetscStringize(symbol)

static atomic_int inside, calls, overlaps;

int openblas_get_parallel(void);
int openblas_get_parallel(void)
{
  return 0;
}

/* The pause lets the other threads arrive, also on one core. */
void LAPACKgetrf_(const PetscBLASInt *m, const PetscBLASInt *n, PetscScalar *a, const PetscBLASInt *ld,
                  PetscBLASInt *pivot, PetscBLASInt *info)
{
  __typeof__(LAPACKgetrf_) *factor = (__typeof__(LAPACKgetrf_) *)dlsym(RTLD_NEXT, NAME_OF(LAPACKgetrf_));

  calls++;
  overlaps += inside++ > 0;
  (void)usleep(2000);
  factor(m, n, a, ld, pivot, info);
  inside--;
}

static PetscErrorCode TakeTurns(void)
{
  Mat K;
  PC  pc;

  PetscCall(BuildFromString(
    PETSC_COMM_WORLD,
    "-mat_gca_shape sphere -mat_gca_resolution 6 -mat_gca_operator double -mat_gca_mass -0.5 -mat_gca_threads 3", &K));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCGCA));
  PetscCall(PCGCASetType(pc, PC_GCA_FACTOR));
  PetscCall(PCSetOperators(pc, K, K));
  PetscCall(PCSetUp(pc));
  Check(calls > 3); /* more calls than threads, so that they could have met */
  Check(overlaps == 0);

  PetscCall(PCDestroy(&pc));
  return MatDestroy(&K);
}

static const CheckCase cases[] = {{"take turns", TakeTurns}};
CHECK_MAIN(cases)
