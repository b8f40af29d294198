/* One group's rows of the inverse factors.

   With B the block of the group's pattern and N the block without its members, right^T left = B^-1 - diag(0, N^-1). The
   preconditioner is the sum of these over the groups. If B is definite, left holds rows of its inverse Cholesky factor,
   and right is the same up to sign. */
#pragma once
#include "pc/pattern.h"
#include "pc/small.h"
#include "source/source.h"

/* What is known of a real symmetric matrix, or of its negative. */
typedef enum {
  GCA_DEFINITENESS_UNKNOWN,
  GCA_SEMIDEFINITE,
  GCA_CONDITIONALLY_DEFINITE /* definite once a large enough constant is added to the kernel, as -ln r and -r are */
} GCADefiniteness;

typedef struct {
  const GCASource       *source;
  GCADefiniteness        definiteness;
  PetscReal              tolerance; /* of the entries, at the first try */
  const GCASmallKernels *kernels;
} GCAPanelSettings;

/* scale (part[0] + i part[1]), padded with zeros as small.h asks. part[1] is NULL if the rows are real. */
typedef struct {
  float *part[2];
  double scale;
} GCAPanelRows;

typedef struct {
  PetscInt     nmembers, count; /* unknowns */
  PetscInt    *index;           /* the members first */
  GCAPanelRows left, right;
  void        *memory;
  size_t       bytes;
  PetscBool    pivoted;  /* it has the LU form */
  PetscInt     singular; /* pivots that were replaced */
} GCAPanel;

static inline PetscInt GCAPanelHeight(const GCAPanel *panel)
{
  return GCA_SMALL_ROWS * PetscCeilInt(panel->nmembers, GCA_SMALL_ROWS);
}

static inline PetscInt GCAPanelWidth(const GCAPanel *panel)
{
  return GCA_SMALL_COLS * PetscCeilInt(panel->count, GCA_SMALL_COLS);
}

/* Threads may call it. The indices are the source's. GCAThreadFree(panel->memory) frees the panel. */
PetscErrorCode GCAPanelCreate(const GCAPanelSettings *settings, const GCAGroup *group, GCAArena *arena,
                              GCAPanel *panel);
