/* Galerkin matrices by slow methods that share no code with the library. */
#pragma once
#include "mesh/mesh.h"
#include <complex.h>

typedef struct {
  const char    *name; /* as for -mat_gca_kernel */
  double complex wavenumber;
  double         mu, nu;
} ReferenceKernel;

/* Integrals over x in one triangle and y in another, against the hat functions of their corners. */
typedef struct {
  double complex single[3][3][6]; /* of g; for a vector kernel its components xx, yy, zz, xy, xz, yz */
  double complex at_y[3][3];      /* of dg / dn(y) */
  double complex at_x[3][3];      /* of dg / dn(x) */
} ReferenceIntegrals;

typedef struct {
  double corner[3][3];
} ReferenceTriangle;

/* The k for which a scalar kernel is exp(-k r) / (4 pi r), or else 0. */
double complex    ReferenceDecay(const ReferenceKernel *kernel);
int               ReferenceBlockSize(const ReferenceKernel *kernel);
ReferenceTriangle ReferenceCell(const GCAMesh *mesh, PetscInt cell);

/* Any kernel, by Duffy's transformation, bisection and Gauss rules alone. Triangles may touch only in shared corners
   and edges. The work grows like the square of their size over the gap between them. */
PetscErrorCode ReferenceByBisection(const ReferenceKernel *kernel, ReferenceTriangle x, ReferenceTriangle y,
                                    double accuracy, ReferenceIntegrals *result);

/* Whether bisection may be slow: the gap between the triangles' balls is small beside the smaller one. */
PetscBool ReferenceAreClose(ReferenceTriangle x, ReferenceTriangle y);

/* Laplace's single layer of 1 x 1, and double layer of 1 x the hat functions, by Stokes's theorem and adaptive
   integrals along the six edges. Triangles may touch only in shared corners and edges, but any gap is cheap. Rounding
   grows with their aspects, to about 1e-10 at 1000. */
void ReferenceByEdges(ReferenceTriangle x, ReferenceTriangle y, double accuracy, double *single, double at_y[3]);

typedef struct {
  char         kind; /* 'V', 'K', 'A' for the adjoint of K, or 'W' */
  PetscBool    p1_rows, p1_cols;
  PetscInt     rows, cols;
  PetscScalar *values; /* row-major; the caller frees them */
} ReferenceMatrix;

/* True for Laplace's V of p0 x p0, its K with p0 rows, and its W. Other matrices are too slow on slivers and narrow
   gaps. */
PetscBool ReferenceReachesHardMeshes(const ReferenceKernel *kernel, const ReferenceMatrix *matrix);
/* Fills in the sizes and values of several matrices. Hard meshes are in reach only if they are so for each. */
PetscErrorCode ReferenceAssemble(const GCAMesh *mesh, const ReferenceKernel *kernel, double accuracy, int count,
                                 ReferenceMatrix matrices[]);
/* The same for the rows of one node. */
PetscErrorCode ReferenceAssembleRow(const GCAMesh *mesh, const ReferenceKernel *kernel, double accuracy, PetscInt node,
                                    ReferenceMatrix *matrix);
