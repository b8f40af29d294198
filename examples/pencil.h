/* The eigenproblem A x = lambda M x of gca-eigen, with the sizes that the choice of a method rests on. */
#pragma once
#include "bounding_box.h"
#include <petscgca.h>

enum {
  LARGEST_DENSE = 20000 /* unknowns of a dense copy that is made unasked: 3 GB */
};

/* If the Dirichlet-to-Neumann map is so much stiffer than W, iterations with W cost more products than a dense copy
   does. */
static const PetscReal THIN_STIFFENING = 10;

typedef struct {
  Mat       A, M;
  PetscBool steklov; /* A is a Dirichlet-to-Neumann map */
  Mat       W;       /* the map's hypersingular part, if that is to be factored in its place; else NULL */
  PetscReal small;   /* the size of the smallest eigenvalues but 0, if they are the ones to look for; else 0 */
  PetscReal load;    /* |M x| for the constant x with x^H M x = 1 */
} Pencil;

/* Across a thin wall the map is far stiffer than W, which a rough function shows. */
static PetscErrorCode MeasureStiffening(const Pencil *pencil, PetscReal *ratio)
{
  PetscReal of_map, of_W;
  Vec       rough, image;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(pencil->A, &rough, &image));
  PetscCall(VecSetRandom(rough, NULL));
  PetscCall(MatMult(pencil->A, rough, image));
  PetscCall(VecNorm(image, NORM_2, &of_map));
  PetscCall(MatMult(pencil->W, rough, image));
  PetscCall(VecNorm(image, NORM_2, &of_W));
  *ratio = of_map / of_W;
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotient of the coordinate in which the body is longest. It is near the smallest eigenvalues, also where
   a thin body makes them tiny. */
static PetscErrorCode EstimateSmallest(Mat A, Mat M, PetscReal *small)
{
  PetscReal   lo[3], hi[3];
  PetscReal   longest = 0;
  PetscScalar mean, energy, square;
  PetscInt    size;
  Vec         points, coordinate, image;

  PetscFunctionBeginUser;
  PetscCall(MatGCACreateCoordinates(A, MAT_GCA_ROWS, &points));
  PetscCall(GetBoundingBox(points, lo, hi));
  PetscCall(MatCreateVecs(A, &coordinate, &image));
  for (PetscInt d = 0; d < 3; d++) {
    if (hi[d] - lo[d] > longest) PetscCall(VecStrideGather(points, d, coordinate, INSERT_VALUES));
    longest = PetscMax(longest, hi[d] - lo[d]);
  }
  PetscCall(VecGetSize(coordinate, &size));
  PetscCall(VecSum(coordinate, &mean));
  PetscCall(VecShift(coordinate, -mean / (PetscReal)size));
  PetscCall(MatMult(A, coordinate, image));
  PetscCall(VecDot(image, coordinate, &energy));
  PetscCall(MatMult(M, coordinate, image));
  PetscCall(VecDot(image, coordinate, &square));
  *small = PetscMin(PetscAbsScalar(energy / square), 1 / longest);
  PetscCall(VecDestroy(&points));
  PetscCall(VecDestroy(&coordinate));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureLoad(Mat M, PetscReal *load)
{
  PetscScalar measure;
  Vec         lumped;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(M, NULL, &lumped));
  PetscCall(MatGetRowSum(M, lumped));
  PetscCall(VecSum(lumped, &measure));
  PetscCall(VecNorm(lumped, NORM_2, load));
  PetscCall(VecDestroy(&lumped));
  *load /= PetscSqrtReal(PetscRealPart(measure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W is NULL, unless A is a Dirichlet-to-Neumann map. That has no entries, so factoring it takes a dense copy. W is of
   the same order and stands in for it, unless a wall is thin and the mesh small. The caller destroys M. */
static PetscErrorCode CreatePencil(Mat A, Mat W, Pencil *pencil)
{
  MatGCAOperator op;
  PetscReal      stiffening = 1;
  PetscInt       n;

  PetscFunctionBeginUser;
  *pencil = (Pencil){.A = A, .steklov = (PetscBool)(W != NULL), .W = W};
  PetscCall(MatGetSize(A, &n, NULL));
  if (W && n <= LARGEST_DENSE) PetscCall(MeasureStiffening(pencil, &stiffening));
  if (stiffening > THIN_STIFFENING) pencil->W = NULL;
  PetscCall(MatGCACreateMassMatrix(A, &pencil->M));
  PetscCall(MeasureLoad(pencil->M, &pencil->load));
  PetscCall(MatGCAGetOperator(A, &op));
  if (op == MAT_GCA_OPERATOR_HYPERSINGULAR) PetscCall(EstimateSmallest(A, pencil->M, &pencil->small));
  PetscFunctionReturn(PETSC_SUCCESS);
}
