/* A small dense matrix, and where it belongs. It travels between processes, and is kept, as plain bytes. */
#pragma once
#include "source/source.h"

enum {
  GCA_GENERATORS = -1 /* in the place of a cluster */
};

/* Some of a cluster's present unknowns, or some generators. */
typedef struct {
  PetscInt        cluster; /* or GCA_GENERATORS */
  PetscInt        count, first;
  const PetscInt *list; /* their numbers, or NULL if they are consecutive from `first` on */
} GCASelection;

/* A submatrix of the side GCA_COLS is a part of the transposed matrix. */
typedef struct {
  GCASide      side;
  GCASelection rows, cols;
  PetscScalar *values;
  PetscInt     ld;
} GCASubmatrix;

static inline PetscInt GCASelected(const GCASelection *selection, PetscInt i)
{
  return selection->list ? selection->list[i] : selection->first + i;
}

size_t GCASubmatrixBytes(const GCASubmatrix *submatrix);
/* Writes it, without its values if it has none, to memory that is aligned to 16 bytes. */
void GCASubmatrixWrite(const GCASubmatrix *submatrix, void *bytes);
/* The result points into the bytes, and its values are contiguous. */
GCASubmatrix GCASubmatrixRead(const void *bytes);
