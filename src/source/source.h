/* The entry source: all that compression, storage and the preconditioner know of a matrix.

   Each side has nodes with bs unknowns each; unknown bs * node + component is a row or column in the user's numbering.
   Every process can evaluate every entry. The callbacks do not communicate, change nothing in the source, and may be
   called by several threads at once, each with its own arena (see base/arena.h). Their results do not depend on earlier
   calls. Blocks are row-major. */
#pragma once
#include "base/arena.h"
#include "base/box.h"
#include "base/cohort.h"
#include "base/definiteness.h"
#include "quadrature/green.h"

typedef struct {
  PetscInt   nodes, bs;
  GCABox    *box;       /* around each node's support */
  PetscReal *strength;  /* positive: |A_ij| is at most about strength_i strength_j envelope(distance); for Galerkin
                           entries, the integral of the basis function */
  PetscReal *scale;     /* positive; see GCAPromise */
  PetscBool  monopoles; /* the entries are known to take no derivative of the kernel on this side */
  /* NULL on both sides, or each node's weight in the stored matrix, whose error is then below rtol itself. The blocks
     of a system have norms of their own, and so need this. */
  PetscReal *weight;
  PetscInt nidle; /* nodes whose entries are all zero. Their strength is 0, and their box is no guide to their place */
} GCASourceSide;

/* What entries are wanted for. Where they are only multiplied by, their rounding matters in its sum of squares and not
   at its worst, and cannot be taken for rank by cross approximation. So single precision serves longer. */
typedef enum {
  GCA_FOR_ANY,
  GCA_FOR_COUPLINGS,
  GCA_FOR_NEAR_FIELD /* errors there count beside the entries of cells that touch */
} GCAPurpose;

/* Entries (rows[i], cols[j]), to be put in values[i * ld + j]. Indices come in any order, and none twice in a list. */
typedef struct {
  PetscInt        nrows, ncols;
  const PetscInt *rows, *cols;
  /* of each entry, relative to the two strengths times the envelope at the supports' distance, or at their size if
     larger */
  PetscReal tolerance;
  /* cols starts with rows, and the entries with i < j < nrows are not read: the source may skip them */
  PetscBool    lower;
  PetscScalar *values;
  PetscInt     ld;
  /* 0, or a larger tolerance that would do. The source may go up to it where the terms of an entry keep the smaller
     one */
  PetscReal  allowed;
  GCAPurpose purpose;
} GCABlockRequest;

/* What is known of the matrix without computing an entry. */
typedef struct {
  PetscBool       known;         /* the rest is set; if not, only `real` may be */
  int             order;         /* as a pseudodifferential operator: -1 smooths, and 1 differentiates */
  PetscBool       resonates;     /* at some real wavenumbers it is singular */
  PetscBool3      real;          /* if true, the Green factors are real too, and a complex build stores reals */
  GCADefiniteness definiteness;  /* of a symmetric matrix's real part */
  PetscReal       relative_size; /* about the least memory an unknown, as a multiple of the default problem's */
} GCASourceTraits;

/* What rtol means for the error E of a compressed matrix A. R and C hold the scales of the rows and of the columns. */
typedef enum {
  GCA_PROMISE_NORMWISE, /* |E|_2 <= rtol |A|_2, and |R E C|_2 <= rtol |R A C|_2 */
  GCA_PROMISE_ROWWISE   /* each row of R E C has a 2-norm below rtol itself, as a potential needs */
} GCAPromise;

typedef struct GCASource GCASource;
struct GCASource {
  PetscInt        dim; /* 2 or 3 */
  GCASourceSide   side[2];
  PetscBool       symmetric; /* A = A^T, without conjugation, and the two sides are equal */
  GCASourceTraits traits;
  GCAPromise      promise;
  /* entries of nodes whose supports do not meet are zero, as for a normal derivative on a plane */
  PetscBool local;
  /* the entries come from a user's function: nothing is known of how they decay, and no file holds them */
  PetscBool user_defined;
  PetscBool serial; /* only one thread may call the callbacks */
  /* There is no Green factor, but the sides' boxes lie apart and the entries are smooth in the nodes' places: a sample
     of the other side's nodes stands for any cluster's far field. */
  PetscBool sampled;
  PetscInt  green_terms; /* 0 if there is no Green factor */
  PetscReal wavenumber;  /* |kappa|: how fast the kernel oscillates or decays */
  /* the smallest tolerance that the entries meet, given rounding or rules that the user fixed; may be 0 */
  PetscReal floor;
  size_t    bytes;   /* this process's share of what the source holds, without the mesh */
  PetscInt  sharers; /* owners beyond the first */
  void     *ctx;

  PetscErrorCode (*fill_block)(const GCASource *source, const GCABlockRequest *request, GCAArena *arena);
  PetscErrorCode (*fill_green)(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena);
  /* A decreasing bound on the size of the kernel, with the operator's derivatives, in any direction. NULL if none is
     known. */
  PetscReal (*envelope)(const GCASource *source, PetscReal distance);
  /* Frees ctx and the sides' arrays. */
  PetscErrorCode (*destroy)(GCASource *source);
};

static inline PetscInt GCASourceSize(const GCASource *source, GCASide side)
{
  return source->side[side].nodes * source->side[side].bs;
}

static inline PetscBool GCANodeIsIdle(const GCASourceSide *side, PetscInt node)
{
  return (PetscBool)(side->nidle > 0 && side->strength[node] == 0);
}

/* Adds an owner, who calls GCASourceDestroy() in turn. */
static inline GCASource *GCASourceShare(GCASource *source)
{
  if (source) source->sharers++;
  return source;
}

/* The last owner frees a source from PetscNew(), which may be NULL or half built. */
PetscErrorCode GCASourceDestroy(GCASource **source);

/* A side whose arrays the cohort shares. They are not initialised. */
PetscErrorCode GCASourceSideAllocate(GCACohort *cohort, PetscInt nodes, PetscInt bs, GCASourceSide *side);
/* Frees the arrays of such a side, which may be zeroed or half built. */
PetscErrorCode GCASourceSideDestroy(GCASourceSide *side);

static inline size_t GCASourceSideBytes(const GCASourceSide *side)
{
  return GCACohortBytes(side->box) + GCACohortBytes(side->strength) + GCACohortBytes(side->scale);
}
