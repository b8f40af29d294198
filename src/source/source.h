/* The entry source: all that compression, storage and the preconditioner know of a matrix.

   Each side has nodes with bs unknowns each; unknown bs * node + component is a row or column in the user's numbering.
   Every process can evaluate every entry. The callbacks do not communicate, change nothing in the source, and may be
   called by several threads at once, each with its own arena (see base/arena.h). Their results do not depend on earlier
   calls. Blocks are row-major. */
#pragma once
#include "base/arena.h"
#include "base/box.h"

/* Signed, so that a loop over the sides may end at a count. */
typedef int GCASide;
enum {
  GCA_ROWS,
  GCA_COLS
};

typedef struct {
  PetscInt   nodes, bs;
  GCABox    *box;      /* around each node's support */
  PetscReal *strength; /* positive: |A_ij| is at most about strength_i strength_j envelope(distance); for Galerkin
                          entries, the integral of the basis function */
  PetscReal *scale;    /* positive; see GCAPromise */
} GCASourceSide;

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
  PetscReal allowed;
} GCABlockRequest;

/* Quadrature points z = origin + point on the boundary of a box, for Green's representation formula. The arrays of
   points, normals and weights go on to a multiple of 8, with copies of the last point. */
typedef struct {
  PetscInt         npoints;
  PetscReal        origin[3];
  const PetscReal *point[3], *normal[3]; /* the normal points out of the box */
  const PetscReal *weight;               /* the square root of the quadrature weight */
  PetscReal        delta; /* from the cluster to the boundary: the length that balances the formula's terms */
} GCAGreenSurface;

/* Rows of a Green factor, of green_terms * npoints columns, to be put in values[i * ld + term * npoints + point]. With
   F the inner factor of rows in the box and G the outer factor of columns outside it, the block is F G^T up to
   quadrature error; likewise with the sides exchanged. */
typedef struct {
  GCASide                side;
  PetscBool              outer;
  PetscInt               count;
  const PetscInt        *indices;
  const GCAGreenSurface *surface;
  PetscReal              tolerance; /* of the integrals over the supports, relative to the row's largest entries */
  PetscScalar           *values;
  PetscInt               ld;
} GCAGreenRequest;

/* What rtol means for the error E of a compressed matrix A. R and C hold the scales of the rows and of the columns. */
typedef enum {
  GCA_PROMISE_NORMWISE, /* |E|_2 <= rtol |A|_2, and |R E C|_2 <= rtol |R A C|_2 */
  GCA_PROMISE_ROWWISE   /* each row of R E C has a 2-norm below rtol itself, as a potential needs */
} GCAPromise;

typedef struct GCASource GCASource;
struct GCASource {
  PetscInt      dim; /* 2 or 3 */
  GCASourceSide side[2];
  PetscBool     symmetric; /* A = A^T, without conjugation, and the two sides are equal */
  GCAPromise    promise;
  /* entries of nodes whose supports do not meet are zero, as for the double layer on a plane */
  PetscBool local;
  /* the entries come from a user's function: nothing is known of how they decay, and no file holds them */
  PetscBool user_defined;
  PetscBool serial;      /* only one thread may call the callbacks */
  PetscInt  green_terms; /* 0 if there is no Green factor */
  PetscReal wavenumber;  /* |kappa|: how fast the kernel oscillates or decays */
  /* the smallest tolerance that the entries meet, given rounding or rules that the user fixed; may be 0 */
  PetscReal floor;
  size_t    bytes;   /* held by the source, without the mesh */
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

static inline GCASide GCAOtherSide(GCASide side)
{
  return side == GCA_ROWS ? GCA_COLS : GCA_ROWS;
}

/* Adds an owner, who calls GCASourceDestroy() in turn. */
static inline GCASource *GCASourceShare(GCASource *source)
{
  if (source) source->sharers++;
  return source;
}

/* The last owner frees a source from PetscNew(), which may be NULL or half built. */
PetscErrorCode GCASourceDestroy(GCASource **source);
