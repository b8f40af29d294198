/* At a point on the surface, a formula gives the wave times the share of the surroundings in which it holds. */
#include "total_wave.h"

#if defined(PETSC_USE_COMPLEX)

/* The shares' tolerance, and the distance from 0 or 1 within which a point is taken to be off the surface. */
static const PetscReal SHARE_TOLERANCE = 1e-5, LEAST_SHARE = 1e-3;

PetscScalar IncidentWave(PetscScalar kappa, const PetscReal d[3], const PetscReal point[3])
{
  return PetscExpScalar(PETSC_i * kappa * (d[0] * point[0] + d[1] * point[1] + d[2] * point[2]));
}

/* Laplace's double layer potential of -1. */
static PetscErrorCode FindShares(Mat model, PetscInt count, const PetscReal points[], Vec share)
{
  Mat A, D;
  Vec density;

  PetscFunctionBeginUser;
  PetscCall(Assemble(model));
  PetscCall(MatDuplicate(model, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(MatGCASetKernel(A, MAT_GCA_KERNEL_LAPLACE));
  PetscCall(MatGCASetTolerance(A, SHARE_TOLERANCE));
  PetscCall(MatGCACreatePotential(A, MAT_GCA_POTENTIAL_DOUBLE, count, points, &D));
  PetscCall(MatCreateVecs(D, &density, NULL));
  PetscCall(VecSet(density, -1));
  PetscCall(MatMult(D, density, share));
  PetscCall(VecDestroy(&density));
  PetscCall(MatDestroy(&D));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point inside a body that no wave enters is in neither zone. */
static PetscErrorCode SortPoints(PetscBool penetrable, PetscInt count, const PetscReal points[], TotalWave *wave)
{
  Zone *const  zones[] = {&wave->outside, &wave->inside};
  PetscScalar *shares;

  PetscFunctionBeginUser;
  for (int z = 0; z < 2; z++) PetscCall(PetscMalloc2(count, &zones[z]->number, 3 * count, &zones[z]->point));
  PetscCall(VecGetArray(wave->share, &shares));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal share = PetscRealPart(shares[i]);

    if (share < LEAST_SHARE) share = 0;
    if (share > 1 - LEAST_SHARE) share = 1;
    shares[i] = share;
    if (share == 1 && !penetrable) continue;
    Zone *zone = penetrable && share > 0.75 ? &wave->inside : &wave->outside; /* clear of a face's 1/2 */

    PetscCall(PetscArraycpy(zone->point + 3 * zone->count, points + 3 * i, 3));
    zone->number[zone->count++] = i;
  }
  PetscCall(VecRestoreArray(wave->share, &shares));
  for (int z = 0; z < 2; z++)
    PetscCallMPI(MPI_Allreduce(&zones[z]->count, &zones[z]->total, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TotalWaveCreate(Mat model, const Scatterer *body, PetscInt count, const PetscReal points[],
                               TotalWave *wave)
{
  PetscFunctionBeginUser;
  *wave = (TotalWave){0};
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, count, PETSC_DETERMINE, &wave->share));
  PetscCall(VecZeroEntries(wave->share));
  if (body->closed) PetscCall(FindShares(model, count, points, wave->share));
  PetscCall(SortPoints(body->boundary == BOUNDARY_PENETRABLE, count, points, wave));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetField(Zone *zone, const WaveSystem *system, const Layer layers[])
{
  PetscFunctionBeginUser;
  PetscCall(WaveFieldDestroy(&zone->field));
  if (zone->total)
    PetscCall(WaveFieldCreate(system, layers, MatGCACreatePotential, zone->count, zone->point, &zone->field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TotalWaveSetSystem(TotalWave *wave, const WaveSystem *system)
{
  PetscFunctionBeginUser;
  PetscCall(SetField(&wave->outside, system, system->formulation.scattered));
  PetscCall(SetField(&wave->inside, system, system->formulation.inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TotalWaveEvaluate(const TotalWave *wave, Vec x, PetscScalar kappa, const PetscReal direction[3],
                                 Vec total)
{
  const Zone        *outside = &wave->outside;
  const Zone        *inside  = &wave->inside;
  const PetscScalar *share;
  PetscScalar       *values, *scattered, *within;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(outside->count, &scattered, inside->count, &within));
  if (outside->total) PetscCall(WaveFieldEvaluate(&outside->field, x, scattered));
  if (inside->total) PetscCall(WaveFieldEvaluate(&inside->field, x, within));
  PetscCall(VecZeroEntries(total));
  PetscCall(VecGetArray(total, &values));
  PetscCall(VecGetArrayRead(wave->share, &share));
  for (PetscInt k = 0; k < outside->count; k++) {
    const PetscScalar incident = IncidentWave(kappa, direction, outside->point + 3 * k);

    values[outside->number[k]] = (incident + scattered[k]) / (1 - share[outside->number[k]]);
  }
  for (PetscInt k = 0; k < inside->count; k++) values[inside->number[k]] = within[k] / share[inside->number[k]];
  PetscCall(VecRestoreArrayRead(wave->share, &share));
  PetscCall(VecRestoreArray(total, &values));
  PetscCall(PetscFree2(scattered, within));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TotalWaveDestroy(TotalWave *wave)
{
  Zone *const zones[] = {&wave->outside, &wave->inside};

  PetscFunctionBeginUser;
  for (int z = 0; z < 2; z++) {
    PetscCall(WaveFieldDestroy(&zones[z]->field));
    PetscCall(PetscFree2(zones[z]->number, zones[z]->point));
  }
  PetscCall(VecDestroy(&wave->share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
