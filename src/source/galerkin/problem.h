/* A Galerkin boundary element problem: its entry source, and the mass matrices and vectors that go with it.
   A function without a communicator or a Vec does not communicate, and has the same outcome on every rank. */
#pragma once
#include "base/isa.h"
#include "space/space.h"
#include "kernel/kernel.h"
#include <petscmat.h>

typedef enum {
  GCA_BEM_SINGLE,       /* V */
  GCA_BEM_DOUBLE,       /* K, with the kernel dg / dn(y) */
  GCA_BEM_ADJOINT,      /* K', with the kernel dg / dn(x) */
  GCA_BEM_HYPERSINGULAR /* W */
} GCABemOperator;

/* Plain data. */
typedef struct {
  char                kernel[32]; /* the name of a GCAKernelType */
  GCAKernelParameters parameters;
  GCABemOperator      op;
  GCASpaceKind        space[2]; /* by GCASide */
  PetscScalar         mass;     /* this multiple of the mass matrix is added */
  /* fixed Gauss and Sauter-Schwab orders; 0 leaves the rules to the tolerance */
  PetscInt regular_order, singular_order;
  GCAIsa   isa;
} GCAProblem;

/* Laplace's V on p0, wavenumber 0, mu = 1, nu = 0.3, the widest instruction set. */
GCAProblem GCAProblemDefaults(void);

/* Cheap. Fails, naming the cause and the remedy, unless the problem is defined on the mesh. Gives the rows and columns,
   by GCASide, and the block size; either may be NULL. With mesh NULL it checks what it can, and size is not set. */
PetscErrorCode GCAProblemCheck(const GCAProblem *problem, const GCAMesh *mesh, PetscInt size[2], PetscInt *bs);
/* The same, and fails too if an element spans many wavelengths. */
PetscErrorCode GCAProblemCheckResolved(const GCAProblem *problem, const GCAMesh *mesh);
/* Rank 0 warns if the mesh has under six elements a wavelength: once for a mesh, and again whenever the number has
   halved. *warned_phase, 0 at first, remembers the last warning. */
PetscErrorCode GCAProblemWarn(MPI_Comm comm, const GCAProblem *problem, const GCAMesh *mesh, PetscReal *warned_phase);
PetscErrorCode GCAProblemCreateSpace(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, GCASpace *space);
PetscErrorCode GCAProblemGetKernel(const GCAProblem *problem, GCAKernel *kernel);

/* The source holds a reference to the mesh. Free it with GCASourceDestroy(). */
PetscErrorCode GCASourceCreateGalerkin(const GCAProblem *problem, GCAMesh *mesh, GCASource **source);
/* The same on triangles, with this kernel in place of the one that the problem names, which must have the same block
   size. */
PetscErrorCode GCASourceCreateSurface(const GCAProblem *problem, const GCAKernel *kernel, GCAMesh *mesh,
                                      GCASource **source);
/* The same with the kernel "user", whose callback is examined first. Without Green factors, green_terms is 0. */
PetscErrorCode GCASourceCreateUserSurface(const GCAProblem *problem, GCAMesh *mesh, GCASource **source);
PetscBool      GCAProblemHasUserKernel(const GCAProblem *problem);

/* The centroids (p0) or vertices (p1) of the nodes first <= i < last, with mesh->dim numbers each. */
PetscErrorCode GCAProblemGetCoordinates(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, PetscInt first,
                                        PetscInt last, PetscReal coordinates[]);

/* Collective. The integrals of products of basis functions, as an AIJ matrix with these local sizes. row_side and
   col_side name the spaces: GCA_ROWS and GCA_COLS give the matrix of the operator's shape. */
PetscErrorCode GCAProblemCreateMass(MPI_Comm comm, const GCAProblem *problem, const GCAMesh *mesh, GCASide row_side,
                                    PetscInt local_rows, GCASide col_side, PetscInt local_cols, Mat *mass);
/* Collective. The known null space for vectors laid out like the model, or NULL: constants on each closed part for
   Laplace's W, and the normals of each closed part for an incompressible V on p0. Both operators are symmetric. See
   form/null_space.h. */
PetscErrorCode GCAProblemCreateNullSpace(const GCAProblem *problem, const GCAMesh *mesh, Vec model,
                                         MatNullSpace *null_space);

/* Sets the block size's many values at the point x, where the surface has that normal. In 2D the third coordinates are
   0. */
typedef PetscErrorCode GCASurfaceFunction(const PetscReal x[], const PetscReal normal[], PetscScalar value[],
                                          void *ctx);

/* Collective, for vectors of any layout. The integrals of f against the basis functions of a side; the coefficients of
   f's L2 projection; and the L2 norms of f - u and, unless norm is NULL, of f. */
PetscErrorCode GCAProblemLoad(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, GCASurfaceFunction *f,
                              void *ctx, Vec load);
PetscErrorCode GCAProblemProject(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, GCASurfaceFunction *f,
                                 void *ctx, Vec u);
PetscErrorCode GCAProblemErrorL2(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, GCASurfaceFunction *f,
                                 void *ctx, Vec u, PetscReal *error, PetscReal *norm);
