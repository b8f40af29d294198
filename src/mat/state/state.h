/* The inside of a MATGCA: its settings, the chain that they lead to, and the sum that is its present value. */
#pragma once
#include "mat/state/chain.h"
#include "mat/state/sum.h"
#include <petsc/private/matimpl.h>

/* The sequential submatrices, or blocks, that were taken from a matrix at one time, as far as they share this process's
   node. */
typedef struct {
  double unknowns, entries; /* summed over them; 0 if there are none */
  double used;              /* the node's bytes in use before them */
} GCABlockCensus;

typedef struct {
  GCASettings settings;
  GCAChain    chain;
  GCASum      sum;
  PetscBool   stale; /* the next assembly replaces the sum by the chain's core */
  PetscBool   sized; /* the layouts were set up before */

  GCABlockCensus peers;           /* the blocks that this matrix is one of */
  GCABlockCensus diagonal_blocks; /* its own, counted beforehand since MatGetDiagonalBlock() is not collective */

  /* NULL, or the sequential matrix of which this one is a band, but for the sparse part: see mat/ops/submatrix.c */
  Mat      band_of;
  PetscInt band_start; /* the first of those rows */

  MatNullSpace     null_space;     /* the one that this library attached */
  GCASource       *entries;        /* see GCAMatGetEntries() */
  Mat              block;          /* of MatGetDiagonalBlock() */
  PetscObjectState block_state;    /* the nonzero state that it was taken at */
  PetscScalar     *inverse_blocks; /* of MatInvertBlockDiagonal() */
  PetscInt         inverse_size;
  Vec              window[2]; /* by side, vectors without an array of their own */
  GCAArena         arena;
  char             picture[PETSC_MAX_PATH_LEN]; /* from -mat_gca_picture; a duplicate has none */
} Mat_GCA;

static inline MPI_Comm GCAMatComm(Mat A)
{
  return PetscObjectComm((PetscObject)A);
}

static inline PetscLayout GCAMatLayout(Mat A, GCASide side)
{
  return side == GCA_ROWS ? A->rmap : A->cmap;
}

/* The sides of x and of y in a product y = A x or y = A^T x. */
static inline GCASide GCAInputSide(GCAApplyMode mode)
{
  return mode == GCA_APPLY ? GCA_COLS : GCA_ROWS;
}

static inline GCASide GCAOutputSide(GCAApplyMode mode)
{
  return GCAOtherSide(GCAInputSide(mode));
}

/* Without the sides, which chain.recipe has once the matrix is set up. */
static inline GCAProblem GCAMatProblem(const Mat_GCA *gca)
{
  return GCASettingsProblem(&gca->settings);
}

/* Fails unless the side is one. */
PetscErrorCode GCAMatCheckSide(Mat A, MatGCASide side);
/* Fails unless A is a MATGCA. */
PetscErrorCode GCAMatGet(Mat A, Mat_GCA **gca);
/* For a setter: gives NULL if A is of another type. */
PetscErrorCode GCAMatGetToSet(Mat A, Mat_GCA **gca);
/* After MatSetUp(). The whole mesh, which belongs to A. Fails for a matrix that has none, such as a submatrix. */
PetscErrorCode GCAMatGetMesh(Mat A, GCAMesh **mesh);
/* The first compressed term of the assembled A, which figures and pictures are about. */
PetscErrorCode GCAMatGetCore(Mat A, GCACore **core);
