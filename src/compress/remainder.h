/* What a sum of crosses leaves of a far block, judged from entries that the crosses did not choose. */
#pragma once
#include "compress/job.h"

/* The block of two clusters is about the sum over k < rank of factor[GCA_ROWS][k]^T factor[GCA_COLS][k]. Arrays of two
   are by GCASide. */
typedef struct {
  const GCAJob   *job;
  GCAArena       *arena;
  PetscInt        cluster[2], size[2];
  const PetscInt *index[2];
  PetscReal       entry_tolerance;
  PetscInt        rank;
  PetscScalar    *factor[2];
} GCACrosses;

/* Sets squares[i] to an estimate of the squared norm of the remainder's row i, which is exact if per_row is the number
   of columns. Each row is read in per_row random columns, or more if it takes that to read every column. The draw
   depends on the block and its rank alone. The rows and columns of the closest and of the outermost points are read
   against each other too: a kernel's support begins and ends there. */
PetscErrorCode GCASampleRemainder(const GCACrosses *crosses, PetscInt per_row, PetscReal squares[]);
