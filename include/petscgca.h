/* petsc-gca: boundary element matrices for PETSc, compressed by Green cross approximation.

   Unless its comment says otherwise, a function is collective on the matrix, a setter takes the same values on every
   process, a getter does not communicate, and an output that is not wanted may be NULL. A setter does nothing to a
   matrix of another type; a getter fails.

   Each enum has a list of its values' names, as the options spell them and as `PetscOptionsEnum()` takes them. */
#ifndef PETSCGCA_H
#define PETSCGCA_H

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#if defined(__cplusplus)
  #define PETSCGCA_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define PETSCGCA_EXTERN extern __attribute__((visibility("default")))
#endif

/* The version of this header. The makefile reads these three lines. */
#define PETSCGCA_VERSION_MAJOR    0
#define PETSCGCA_VERSION_MINOR    2
#define PETSCGCA_VERSION_SUBMINOR 0

/* Comparisons with it, which also work in #if. */
#define PETSCGCA_VERSION_EQ(major, minor, subminor)                                                                    \
  (PETSCGCA_VERSION_MAJOR == (major) && PETSCGCA_VERSION_MINOR == (minor) && PETSCGCA_VERSION_SUBMINOR == (subminor))
#define PETSCGCA_VERSION_LT(major, minor, subminor)                                                                    \
  (PETSCGCA_VERSION_MAJOR < (major) ||                                                                                 \
   (PETSCGCA_VERSION_MAJOR == (major) &&                                                                               \
    (PETSCGCA_VERSION_MINOR < (minor) ||                                                                               \
     (PETSCGCA_VERSION_MINOR == (minor) && PETSCGCA_VERSION_SUBMINOR < (subminor)))))
#define PETSCGCA_VERSION_LE(major, minor, subminor)                                                                    \
  (PETSCGCA_VERSION_LT(major, minor, subminor) || PETSCGCA_VERSION_EQ(major, minor, subminor))
#define PETSCGCA_VERSION_GT(major, minor, subminor) (!PETSCGCA_VERSION_LE(major, minor, subminor))
#define PETSCGCA_VERSION_GE(major, minor, subminor) (!PETSCGCA_VERSION_LT(major, minor, subminor))

/*@C
  PetscGCAGetVersionNumber - Gives the version of the library that is loaded, which may be newer than the header's. Not
  collective, and needs no `PetscInitialize()`.
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCAGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor);

/*@C
  PetscGCAGetVersion - Gives the same as "petsc-gca MAJOR.MINOR.SUBMINOR", cut to a buffer of this size
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCAGetVersion(char version[], size_t size);

/*MC
  MATGCA - "gca", the Galerkin matrix of a boundary integral operator, stored as an H^2 matrix

  Name a mesh and an operator, by options or by the setters below. `MatSetUp()` reads the mesh and takes the sizes from
  it, and `MatAssemblyEnd()` builds the matrix. `MatLoad()` does both. After a setter the matrix is unassembled, and the
  next assembly gives the operator that the settings describe, without earlier shifts, scalings and sums.
  `MatDuplicate()` shares the mesh and the compressed data.
M*/
#define MATGCA "gca"

/*@C
  PetscGCAInitializePackage - Registers the types. Call it after `PetscInitialize()`, unless the library is loaded with
  -dll_append. Not collective.
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCAInitializePackage(void);

/*@C
  PetscGCAFinalizePackage - Marks the package as not initialised, so that `PetscGCAInitializePackage()` registers it
  again. `PetscFinalize()` calls it, so a program need not. Existing objects stay usable. Not collective.
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCAFinalizePackage(void);

/*@C
  PetscGCARunProgram - The whole main() of a command-line program: initialises PETSc and this package, calls run, and
  returns the exit status

  An error becomes one line on stderr and the status 1; -on_error_abort shows where it arose. A stray argument is an
  error, and so is an option on the command line that nothing used, or a failed write to stdout. Without -mat_gca_mesh
  or -mat_gca_shape the sphere is chosen, and a line says so. Progress shows if stderr is a terminal. If only some
  processes fail and the others do not return, all are aborted.
@*/
PETSCGCA_EXTERN int PetscGCARunProgram(int argc, char **argv, const char help[], PetscErrorCode (*run)(void));
/* What -dll_append calls. */
PETSCGCA_EXTERN PetscErrorCode PetscDLLibraryRegister_petscgca(void);

/* ---- The mesh. The last of the five ways to give one holds. ---- */

/*E
  MatGCAShape - A built-in mesh, of resolution s
E*/
typedef enum {
  MAT_GCA_SHAPE_NONE,
  MAT_GCA_SHAPE_SPHERE, /* the unit sphere, 8 s^2 triangles */
  MAT_GCA_SHAPE_CUBE,   /* the unit cube, 12 s^2 triangles */
  MAT_GCA_SHAPE_SQUARE, /* the unit square, an open surface of 2 s^2 triangles */
  MAT_GCA_SHAPE_CIRCLE  /* the unit circle in 2D, s segments */
} MatGCAShape;
PETSCGCA_EXTERN const char *const *const MatGCAShapes;

/*@C
  MatGCASetMeshFile - Names the file of the surface or curve (-mat_gca_mesh). The getter gives "" if the mesh is not
  from a file.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshFile(Mat A, const char path[]);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshFile(Mat A, const char *path[]);

/*@C
  MatGCASetMeshShape - Chooses a built-in mesh (-mat_gca_shape, -mat_gca_resolution)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshShape(Mat A, MatGCAShape shape, PetscInt resolution);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshShape(Mat A, MatGCAShape *shape, PetscInt *resolution);

/*@C
  MatGCASetMeshArrays - Gives the whole mesh as arrays, which are copied. Processes other than 0 pass the same, or no
  vertices and no cells.

  Input Parameters:
+ dim         - 3 for triangles in space, 2 for segments in the plane
. coordinates - dim numbers a vertex
. cells       - dim vertex numbers a cell, from 0
- labels      - one number a cell, or NULL
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshArrays(Mat A, PetscInt dim, PetscInt nvertices,
                                                   const PetscReal coordinates[], PetscInt ncells,
                                                   const PetscInt cells[], const PetscInt labels[]);

/*@C
  MatGCASetMeshDM - Takes a `DMPLEX` surface or curve, or the boundary of a `DMPLEX` volume, serial or distributed. It
  is read at set-up.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshDM(Mat A, DM dm);

/*@C
  MatGCASetMeshFromMat - Shares the mesh of another `MATGCA`, with its selection and refinement, so that it is read and
  stored once. That is the whole mesh: each matrix keeps its own sides.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshFromMat(Mat A, Mat other);

/*@C
  MatGCASetMeshLabels - Keeps only the cells with these labels: numbers or names, separated by commas
  (-mat_gca_mesh_labels). "" keeps all.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshLabels(Mat A, const char labels[]);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshLabels(Mat A, const char *labels[]);

/*@C
  MatGCASetMeshKeepOrientation - Keeps the normals as given, instead of turning them out of the body
  (-mat_gca_mesh_keep_orientation)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshKeepOrientation(Mat A, PetscBool keep);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshKeepOrientation(Mat A, PetscBool *keep);

/*@C
  MatGCASetMeshJoin - Joins vertices that coincide, as is always done for STL (-mat_gca_mesh_join)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshJoin(Mat A, PetscBool join);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshJoin(Mat A, PetscBool *join);

/*@C
  MatGCASetMeshBoundary - Takes the boundary of the volume elements or, if there are none, of the triangles, which must
  lie in z = 0 (-mat_gca_mesh_boundary). Cells of the file on that boundary give it their labels.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshBoundary(Mat A, PetscBool boundary);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshBoundary(Mat A, PetscBool *boundary);

/*@C
  MatGCASetMeshInterfaces - Adds the faces of volume elements that lie between physical volumes or on the boundary,
  where the file has no cells (-mat_gca_mesh_interfaces). They come last, and have the label 0.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMeshInterfaces(Mat A, PetscBool interfaces);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMeshInterfaces(Mat A, PetscBool *interfaces);

/*@C
  MatGCASetRefine - Splits every triangle in four, or every segment in two, so many times (-mat_gca_refine)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetRefine(Mat A, PetscInt times);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetRefine(Mat A, PetscInt *times);

/*@C
  MatGCAGetMesh - Gives the whole mesh on every process, repaired and refined, after `MatSetUp()`. Like those of the
  next three functions, the arrays belong to the matrix and last until its mesh changes.

  Output Parameters:
+ coordinates - three numbers a vertex, in 2D too
- cells       - dim vertex numbers a cell
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMesh(Mat A, PetscInt *dim, PetscInt *nvertices, const PetscReal *coordinates[],
                                             PetscInt *ncells, const PetscInt *cells[]);

/*@C
  MatGCAGetCellLabels - Gives the number of distinct labels, and each cell's label: its physical group or solid, or 0
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetCellLabels(Mat A, PetscInt *nlabels, const PetscInt *label[]);

/*@C
  MatGCAGetCellParts - Gives the number of connected parts, and each cell's part, from 0
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetCellParts(Mat A, PetscInt *nparts, const PetscInt *part[]);

/*@C
  MatGCAGetFileNumbering - Gives each cell's and each vertex's place in the input, from 0. A refined cell has its
  ancestor's, a new vertex -1.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetFileNumbering(Mat A, const PetscInt *cell[], const PetscInt *vertex[]);

/*@C
  MatGCAGetLabel - Gives the number and the name, which may be "", of the i-th distinct label, in the order of their
  numbers
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetLabel(Mat A, PetscInt i, PetscInt *number, const char *name[]);

/*@C
  MatGCAFindCrossing - Finds the first two cells that cross or overlap, after `MatSetUp()`. Cells that only touch do not
  count.

  Input Parameter:
. group - a number for each cell, such as its part or label: only cells of different groups are compared. NULL compares
          all.

  Output Parameter:
. cells - their numbers in the mesh of `MatGCAGetMesh()`, or -1 twice if there are none
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAFindCrossing(Mat A, const PetscInt group[], PetscInt cells[2]);

/*@C
  MatGCAGetCellRegions - Gives the regions into which the mesh cuts space, after `MatSetUp()`. Region 0 is the unbounded
  one, and the others are in the order of their first cells. Collective, and fails if cells cross or overlap.

  Output Parameters:
+ behind - for each cell, the region that its normal points out of. The array lasts until the mesh changes
- ahead  - the region that the normal points into. On a plate it is the same
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetCellRegions(Mat A, PetscInt *nregions, const PetscInt *behind[],
                                                    const PetscInt *ahead[]);

/*@C
  MatGCAFindRegions - Tells for each region whether a physical volume fills it, or a label's closed surface encloses it.
  A cavity is not enclosed. Fails if the surface is not closed.

  Input Parameter:
. name - that of the volume or label, or its number, or a text such as "volume 3" or "label 3"
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAFindRegions(Mat A, const char name[], PetscBool inside[]);

/*@C
  MatGCAGetGroup - Gives the i-th group of cells, after `MatSetUp()`. The groups are the labels and then the physical
  volumes, each in the order of their numbers. A cell may be in several.

  Output Parameters:
+ name  - may be ""
- cells - all that have the label, or that bound the volume, in rising order. They last until the mesh changes
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetGroup(Mat A, PetscInt i, PetscBool *is_volume, PetscInt *number,
                                              const char *name[], PetscInt *ncells, const PetscInt *cells[]);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetGroupCount(Mat A, PetscInt *ngroups);

/* ---- The operator ---- */

/*J
  MatGCAKernel - The differential equation whose fundamental solution g is integrated
J*/
typedef const char *MatGCAKernel;
#define MAT_GCA_KERNEL_LAPLACE    "laplace"
#define MAT_GCA_KERNEL_YUKAWA     "yukawa"
#define MAT_GCA_KERNEL_HELMHOLTZ  "helmholtz"
#define MAT_GCA_KERNEL_STOKES     "stokes"
#define MAT_GCA_KERNEL_LAME       "lame"
#define MAT_GCA_KERNEL_BIHARMONIC "biharmonic"

/*E
  MatGCAOperator - The boundary integral operator
E*/
typedef enum {
  MAT_GCA_OPERATOR_SINGLE,       /* V, with the kernel g */
  MAT_GCA_OPERATOR_DOUBLE,       /* K, with dg/dn(y) */
  MAT_GCA_OPERATOR_ADJOINT,      /* K', with dg/dn(x) */
  MAT_GCA_OPERATOR_HYPERSINGULAR /* W */
} MatGCAOperator;
PETSCGCA_EXTERN const char *const *const MatGCAOperators;

/*E
  MatGCASpace - A space of test or trial functions
E*/
typedef enum {
  MAT_GCA_SPACE_DEFAULT = -1, /* p1 for the hypersingular operator, else p0 */
  MAT_GCA_SPACE_P0,           /* constant on each cell, numbered as the cells */
  MAT_GCA_SPACE_P1,           /* continuous and linear, numbered as the vertices */
  MAT_GCA_SPACE_DP1 /* linear on each cell, with jumps. Corner k of cell c is number 3 c + k, or on a curve 2 c + k */
} MatGCASpace;
PETSCGCA_EXTERN const char *const *const MatGCASpaces; /* it has the default's name too, at -1 */

/*@C
  MatGCASetKernel - Chooses the differential equation (-mat_gca_kernel)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetKernel(Mat A, MatGCAKernel kernel);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetKernel(Mat A, MatGCAKernel *kernel);

/*@C
  MatGCASetWavenumber - Sets kappa of the Yukawa and Helmholtz kernels (-mat_gca_wavenumber)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetWavenumber(Mat A, PetscScalar wavenumber);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetWavenumber(Mat A, PetscScalar *wavenumber);

/*@C
  MatGCASetMu - Sets the viscosity of the Stokes kernel, or the shear modulus of the Lame kernel (-mat_gca_mu)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMu(Mat A, PetscReal mu);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMu(Mat A, PetscReal *mu);

/*@C
  MatGCASetNu - Sets Poisson's ratio of the Lame kernel (-mat_gca_nu)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetNu(Mat A, PetscReal nu);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetNu(Mat A, PetscReal *nu);

/*@C
  MatGCASetOperator - Chooses the boundary integral operator (-mat_gca_operator)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetOperator(Mat A, MatGCAOperator op);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetOperator(Mat A, MatGCAOperator *op);

/*@C
  MatGCASetSpaces - Chooses the test and the trial space (-mat_gca_row_space, -mat_gca_col_space). The getter resolves
  the default.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetSpaces(Mat A, MatGCASpace rows, MatGCASpace cols);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetSpaces(Mat A, MatGCASpace *rows, MatGCASpace *cols);

/*@C
  MatGCASetMass - Adds this multiple of the mass matrix to the operator (-mat_gca_mass)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMass(Mat A, PetscScalar factor);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMass(Mat A, PetscScalar *factor);

/*@C
  MatCreateGCA - Creates and assembles a `MATGCA` in one call, which also initialises the package

  Input Parameters:
+ prefix     - of the matrix's options, or NULL
. mesh_file  - the surface or curve, or NULL to leave it to -mat_gca_mesh or -mat_gca_shape
. kernel     - or NULL for Laplace's
. wavenumber - of the Yukawa and Helmholtz kernels; the others ignore it
. op         - the boundary integral operator
. rows       - the test space, or `MAT_GCA_SPACE_DEFAULT`
. cols       - the trial space, likewise
- rtol       - the tolerance, or `PETSC_DEFAULT`

  The -mat_gca_ options with the prefix are then read: they override the arguments, and give all other settings.
  -mat_type is not read. The sizes come from the mesh, and PETSc decides the layouts. For other layouts, or a mesh in
  memory, use `MatCreate()` and the setters. If the call fails, the matrix is NULL.
@*/
PETSCGCA_EXTERN PetscErrorCode MatCreateGCA(MPI_Comm comm, const char prefix[], const char mesh_file[],
                                            MatGCAKernel kernel, PetscScalar wavenumber, MatGCAOperator op,
                                            MatGCASpace rows, MatGCASpace cols, PetscReal rtol, Mat *A);

/* ---- Accuracy and compression. Where a number is `PETSC_DECIDE`, as it is at first, the tolerance chooses it. ---- */

/*E
  MatGCAMethod - The compression
E*/
typedef enum {
  MAT_GCA_METHOD_H2,     /* Green cross approximation with nested bases */
  MAT_GCA_METHOD_HYBRID, /* Green cross approximation as an H-matrix */
  MAT_GCA_METHOD_GREEN,  /* Green quadrature alone */
  MAT_GCA_METHOD_ACA,    /* partially pivoted adaptive cross approximation */
  MAT_GCA_METHOD_DENSE   /* none */
} MatGCAMethod;
PETSCGCA_EXTERN const char *const *const MatGCAMethods;

/*E
  MatGCAInstructionSet - The vector instructions of set-up and products
E*/
typedef enum {
  MAT_GCA_ISA_AUTO, /* the widest that the processor has */
  MAT_GCA_ISA_PLAIN,
  MAT_GCA_ISA_AVX2,
  MAT_GCA_ISA_AVX512
} MatGCAInstructionSet;
PETSCGCA_EXTERN const char *const *const MatGCAInstructionSets;

/*@C
  MatGCASetTolerance - Sets the bound on the error in the spectral norm, relative to the matrix of exact integrals
  (-mat_gca_rtol)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetTolerance(Mat A, PetscReal rtol);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetTolerance(Mat A, PetscReal *rtol);

/*@C
  MatGCASetMethod - Chooses the compression (-mat_gca_method)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMethod(Mat A, MatGCAMethod method);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMethod(Mat A, MatGCAMethod *method);

/*@C
  MatGCASetOrder - Sets m, the Gauss points in each direction of a side of the Green box (-mat_gca_order)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetOrder(Mat A, PetscInt order);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetOrder(Mat A, PetscInt *order);

/*@C
  MatGCASetDelta - Sets the distance from a cluster to its Green box, as a multiple of the cluster's diameter
  (-mat_gca_delta)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetDelta(Mat A, PetscReal delta);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetDelta(Mat A, PetscReal *delta);

/*@C
  MatGCASetEta - Sets the admissibility parameter: a block is compressed if its clusters' diameters are at most eta
  times their distance (-mat_gca_eta)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetEta(Mat A, PetscReal eta);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetEta(Mat A, PetscReal *eta);

/*@C
  MatGCASetLeafSize - Sets the size up to which a cluster is not split (-mat_gca_leaf_size)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetLeafSize(Mat A, PetscInt size);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetLeafSize(Mat A, PetscInt *size);

/*@C
  MatGCASetACATolerance - Sets the relative tolerance of cross approximation (-mat_gca_aca_tol)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetACATolerance(Mat A, PetscReal tol);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetACATolerance(Mat A, PetscReal *tol);

/*@C
  MatGCASetRecompress - Turns algebraic recompression on or off (-mat_gca_recompress)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetRecompress(Mat A, PetscBool recompress);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetRecompress(Mat A, PetscBool *recompress);

/*@C
  MatGCASetQuadrature - Fixes the Gauss orders for separate cells, and of the Sauter-Schwab rules for cells that touch
  (-mat_gca_quadrature 3,5)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetQuadrature(Mat A, PetscInt regular, PetscInt singular);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetQuadrature(Mat A, PetscInt *regular, PetscInt *singular);

/*@C
  MatGCASetInstructionSet - Forces the vector instructions (-mat_gca_isa)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetInstructionSet(Mat A, MatGCAInstructionSet isa);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetInstructionSet(Mat A, MatGCAInstructionSet *isa);

/*@C
  MatGCASetThreads - Sets the OpenMP threads that each process uses in set-up and in products, at first 1
  (-mat_gca_threads). No result depends on it, and the matrix stays assembled. A preconditioner or a factor takes the
  number when it is set up.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetThreads(Mat A, PetscInt threads);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetThreads(Mat A, PetscInt *threads);

/*@C
  MatGCASetMonitor - Prints the progress of set-up to stderr (-mat_gca_monitor). The matrix stays assembled.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetMonitor(Mat A, PetscBool monitor);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetMonitor(Mat A, PetscBool *monitor);

/*@C
  MatGCASetErrorEstimation - Makes each later build end with `MatGCAEstimateError()`, and warn if the tolerance is
  missed (-mat_gca_estimate_error). The matrix stays assembled.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetErrorEstimation(Mat A, PetscBool estimate);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetErrorEstimation(Mat A, PetscBool *estimate);

/*@C
  MatGCASetDeferred - Makes assembly leave the compression to the first product that needs it (-mat_gca_deferred)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetDeferred(Mat A, PetscBool deferred);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetDeferred(Mat A, PetscBool *deferred);

/*@C
  MatGCASetStability - Makes assembly find what `MatGCAGetErrorBound()` gives (-mat_gca_stability)
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetStability(Mat A, PetscBool stability);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetStability(Mat A, PetscBool *stability);

/* ---- The accuracy and the cost of an assembled matrix. Shifts, scalings and added matrices are left out. ---- */

/*E
  MatGCAStatistic - A figure of the calling process
E*/
typedef enum {
  MAT_GCA_STAT_SECONDS,       /* of the whole build, without the mesh */
  MAT_GCA_STAT_SECONDS_MESH,  /* reading, repair and refinement */
  MAT_GCA_STAT_SECONDS_TREES, /* this and the next four are phases of the build */
  MAT_GCA_STAT_SECONDS_BASES,
  MAT_GCA_STAT_SECONDS_FAR,
  MAT_GCA_STAT_SECONDS_NEAR,
  MAT_GCA_STAT_SECONDS_PLAN,
  MAT_GCA_STAT_BYTES,      /* of the compressed operator, with its indices and work space */
  MAT_GCA_STAT_BYTES_NEAR, /* this and the next two are the matrix data among them */
  MAT_GCA_STAT_BYTES_FAR,
  MAT_GCA_STAT_BYTES_BASES,
  MAT_GCA_STAT_BYTES_GEOMETRY, /* this process's share of the mesh and the data for entries */
  MAT_GCA_STAT_PRODUCT_FLOPS,
  MAT_GCA_STAT_PRODUCT_MESSAGES,
  MAT_GCA_STAT_PRODUCT_MESSAGE_BYTES,
  MAT_GCA_STAT_NEAR_BLOCKS,
  MAT_GCA_STAT_FAR_BLOCKS,
  MAT_GCA_STAT_LARGEST_RANK,
  MAT_GCA_STAT_MEAN_RANK,
  MAT_GCA_STAT_EVALUATIONS /* of a built-in kernel on a surface, by the build's quadrature rules; closed forms and
                              expansions do not count */
} MatGCAStatistic;
PETSCGCA_EXTERN const char *const *const MatGCAStatistics;

/*@C
  MatGCAGetStatistic - Gives one figure of the calling process
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetStatistic(Mat A, MatGCAStatistic statistic, PetscLogDouble *value);

/*@C
  MatGCAEstimateError - Estimates the relative error in the spectral norm from a sample of exact rows, for the matrix
  and for its scaled form
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAEstimateError(Mat A, PetscReal *unscaled, PetscReal *scaled);

/*@C
  MatGCAEstimateResultError - Estimates |y^T (A - exact) x| for each of count pairs of vectors: what compression changes
  in a result

  For the result c^T x with A x = b, y solves A^T y = c. So for a capacity, a drag or the eigenvalue of a symmetric A, y
  is x. Neither is conjugated. The call costs next to nothing where the promise keeps error[k] below allowed[k].
  Otherwise it integrates up to 256 exact rows for each of the six worst pairs, until it is clear on which side the
  error lies, and judges the rest by those. Shifts, scalings and sums are followed.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAEstimateResultError(Mat A, PetscInt count, const Vec y[], const Vec x[],
                                                         const PetscReal allowed[], PetscReal error[]);

/*@C
  MatGCAGetErrorBound - Gives the largest stability constant of the nested bases, and the bound on the absolute
  interpolation error in the spectral norm that follows from them. Needs `MatGCASetStability()` before assembly.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAGetErrorBound(Mat A, PetscReal *stability, PetscReal *bound);

/* ---- The cells that the rows and the columns live on. A side's unknowns keep the order of the whole mesh. ---- */

/*E
  MatGCASide - The test space, with the layout of A x, or the trial space, with the layout of x
E*/
typedef enum {
  MAT_GCA_ROWS,
  MAT_GCA_COLS
} MatGCASide;
PETSCGCA_EXTERN const char *const *const MatGCASides;

/*@C
  MatGCASetSideLabels - Puts one side on the cells with these labels: numbers or names, separated by commas
  (-mat_gca_row_labels, -mat_gca_col_labels). "" takes all.

  The cells keep their normals, so that the matrix is a block of the whole one. If the whole mesh branches or is
  one-sided, they are oriented as if they were a mesh of their own.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetSideLabels(Mat A, MatGCASide side, const char labels[]);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetSideLabels(Mat A, MatGCASide side, const char *labels[]);

/*@C
  MatGCASetSideRegion - Puts one side on the boundary of a region, with the normals out of that region
  (-mat_gca_row_region, -mat_gca_col_region). -1 stands for none. Labels then choose among those cells.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetSideRegion(Mat A, MatGCASide side, PetscInt region);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetSideRegion(Mat A, MatGCASide side, PetscInt *region);

/*@C
  MatGCASetSideRim - Says whether a side in p1 has unknowns on the rim of its cells, where their hats are cut off
  (-mat_gca_row_rim, -mat_gca_col_rim)

  By default it has. The hypersingular operator is not defined for such hats, so with labels or a region its sides have
  none. The getter resolves the default.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetSideRim(Mat A, MatGCASide side, PetscBool rim);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetSideRim(Mat A, MatGCASide side, PetscBool *rim);

/*@C
  MatGCASetRowMeshFile - Puts the rows on a second mesh, which may lie anywhere (-mat_gca_row_mesh). "" puts them back.

  It is read and refined as the first is, but `MatGCASetMeshLabels()` does not apply. The rows' labels and region choose
  from it. The getter gives "" if the rows' mesh is not from a file.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetRowMeshFile(Mat A, const char path[]);
PETSCGCA_EXTERN PetscErrorCode MatGCAGetRowMeshFile(Mat A, const char *path[]);

/*@C
  MatGCASetRowMeshFromMat - The same with the mesh that `MatGCAGetMesh()` gives for another `MATGCA`. It is shared, and
  keeps that matrix's refinement.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetRowMeshFromMat(Mat A, Mat other);

/*@C
  MatGCACreateLabelIS - Creates the set of this process's unknowns of one side that lie on the cells with these labels.
  For p1, rim says whether those on the rim of these cells belong to it.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateLabelIS(Mat A, MatGCASide side, const char labels[], PetscBool rim, IS *is);

/*@C
  MatGCACreateRestriction - Creates the `MATAIJ` that takes coefficients on the whole mesh, in PETSc's default layout,
  to those of one side. Its transpose extends them by zero.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateRestriction(Mat A, MatGCASide side, Mat *R);

/* ---- Functions on the mesh, and what a preconditioner needs. All but the near field need only `MatSetUp()`. ---- */

/*S
  MatGCAFunctionFn - A function at the point x of a cell with this unit normal. It gives one value, or three for a
  vector kernel.
S*/
typedef PetscErrorCode MatGCAFunctionFn(const PetscReal x[3], const PetscReal normal[3], PetscScalar value[],
                                        void *ctx);

/*S
  MatGCACellFunctionFn - The same at count points at once, with each point's cell and that cell's label

  x and normal have three numbers a point, in 2D too, and value has one, or three for a vector kernel. Cells are
  numbered in the whole mesh. Processes call it unequally often, so it must not communicate.
S*/
typedef PetscErrorCode MatGCACellFunctionFn(PetscInt count, const PetscReal x[], const PetscReal normal[],
                                            const PetscInt cell[], const PetscInt label[], PetscScalar value[],
                                            void *ctx);

/*@C
  MatGCACreateMassMatrix - Creates the integrals of test times trial functions, as a `MATAIJ` with the layouts of A

  Between two meshes they are over the area that cells have in common. It is an error if the meshes almost overlap.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateMassMatrix(Mat A, Mat *M);

/*@C
  MatGCAIntegrate - Computes the load vector: the integrals of f times each basis function of one side
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAIntegrate(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec load);
PETSCGCA_EXTERN PetscErrorCode MatGCAIntegrateBatched(Mat A, MatGCASide side, MatGCACellFunctionFn *f, void *ctx,
                                                      Vec load);

/*@C
  MatGCAProject - Computes the coefficients of the L2 projection of f onto the space of one side
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAProject(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u);
PETSCGCA_EXTERN PetscErrorCode MatGCAProjectBatched(Mat A, MatGCASide side, MatGCACellFunctionFn *f, void *ctx, Vec u);

/*@C
  MatGCAComputeL2Error - Computes the L2 norm of f minus the function with the coefficients u. NULL for f stands for
  zero.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAComputeL2Error(Mat A, MatGCASide side, MatGCAFunctionFn *f, void *ctx, Vec u,
                                                    PetscReal *error);
PETSCGCA_EXTERN PetscErrorCode MatGCAComputeL2ErrorBatched(Mat A, MatGCASide side, MatGCACellFunctionFn *f, void *ctx,
                                                           Vec u, PetscReal *error);

/*@C
  MatGCACreateCoordinates - Creates a vector of the centroids (p0), vertices (p1) or corners (dp1) of this process's
  unknowns, as `PCSetCoordinates()` takes them. Its block size is the dimension, and the components of a vector kernel
  share one point.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateCoordinates(Mat A, MatGCASide side, Vec *coordinates);

/*@C
  MatGCACreateRimIS - Creates the set of this process's p1 unknowns on the rim of an open surface, which the
  hypersingular operator holds at zero
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateRimIS(Mat A, MatGCASide side, IS *rim);

/*@C
  MatGCACreateNearField - Creates a `MATAIJ` of the entries that are stored uncompressed, with the shifts, scalings and
  sums of A
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateNearField(Mat A, Mat *nearfield);

/* ---- Coupling to finite elements. The `DMPLEX` is a volume or a plane region, on the matrix's processes. Each cell of
   the side must lie in one face of its boundary, as it does after `MatGCASetMeshDM()`. ---- */

/*@C
  MatGCACreateTrace - Creates the `MATAIJ` that takes the global vector of a `DMPLEX` to the values of one field at the
  nodes of a side in p1 or dp1

  The field must be linear on each face, and have as many components as the kernel. A section without fields counts as
  field 0. Constrained unknowns count as zero.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateTrace(Mat A, MatGCASide side, DM dm, PetscInt field, Mat *T);

/*@C
  MatGCACreateFaceSF - Creates the map from the cells of a side in p0 to the faces of an interpolated `DMPLEX`

  The leaves are this process's cells, in the order of their unknowns. The roots are the points of the `DMPLEX`, and
  each cell has its face on the process that owns it.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateFaceSF(Mat A, MatGCASide side, DM dm, PetscSF *sf);

/* ---- Sums and block systems ---- */

/*@C
  MatGCAMerge - Compresses the sum that `MatAXPY()` has made of several `MATGCA` matrices as one operator, in place

  Collective. The result takes about the memory and the time for a product of one term. It has the tightest tolerance
  among the terms, relative to the norm of the sum. A keeps its mesh, its settings and its sparse part. Assemble the
  terms with `MatGCASetDeferred()`, so that they are not compressed one by one first.

  `MatConvert()` to `MATGCA` does the same for a `MATNEST` of `MATGCA` and sparse blocks.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAMerge(Mat A);

/* ---- The direct solver ---- */

/*MC
  MATSOLVERGCA - "gca", the hierarchical factorisation of a square `MATGCA`, in near-linear time and memory on any
  number of processes

  It is the default of `MatGetFactor()`, and so of -pc_type lu and cholesky, which are the same: the matrix's symmetry
  decides. `MatSolve()` iterates on the matrix until rounding stops it. `MatGetInertia()` gives a count that it has
  verified, or fails. An attached null space is respected.

  Options Database Keys, with the prefix of the `PC`:
+ -mat_gca_factor_rtol 1e-4 - the accuracy of the factors: for a definite matrix, about the residual that a solve leaves
                              before any iteration
- -mat_gca_factor_refine 0  - makes `MatSolve()` apply the factors once, which is a fixed linear map
M*/
#define MATSOLVERGCA "gca"

/* ---- The Dirichlet-to-Neumann map ---- */

/*E
  MatGCADomain - The side of a closed mesh on which the equation holds
E*/
typedef enum {
  MAT_GCA_DOMAIN_INTERIOR, /* the body, which the normals point out of */
  MAT_GCA_DOMAIN_EXTERIOR  /* all else, with the body's cavities */
} MatGCADomain;
PETSCGCA_EXTERN const char *const *const MatGCADomains;

/*@C
  MatGCACreateDirichletToNeumann - Creates the symmetric map S from a solution's values in p1 to the load vector of its
  normal derivative out of the domain

  S is W + (M/2 + K') V^-1 (M/2 + K) for the interior, and W + (M/2 - K') V^-1 (M/2 - K) for the exterior, with V on p0.
  Its eigenvalues against its mass matrix are Steklov's. It is an assembled `MATGCA` with the prefix of A, whose
  settings cannot change. It has products, shifts, scalings and sums, and `PCGCA` preconditions it, but it has no
  entries, and factoring it takes a dense copy.

  Input Parameter:
. A - gives the mesh, the kernel and the compression, and the layout if it has a side on p1. It need not be assembled

  Options Database Key, with the prefix of A:
. -dtn_ksp_type, -dtn_pc_type, ... - the solver of V, by default the direct one
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateDirichletToNeumann(Mat A, MatGCADomain domain, Mat *S);

/* ---- The preconditioner. Its setters do nothing to a `PC` of another type, and its getters fail. ---- */

/*MC
  PCGCA - "gca", a preconditioner for a square `MATGCA`, built in near-linear time and memory

  It follows shifts, scalings and sums, and is symmetric positive definite for the single layer and the hypersingular
  operator of a real kernel.
M*/
#define PCGCA "gca"

/*E
  PCGCAType - The variant of the preconditioner
E*/
typedef enum {
  /* opposite for the hypersingular operator, else factor; but hierarchical if a trial solve with that is slow */
  PC_GCA_AUTO,
  PC_GCA_FACTOR,      /* sparse inverse Cholesky or LU factors */
  PC_GCA_OPPOSITE,    /* the single layer between inverse mass matrices */
  PC_GCA_NEAR,        /* any other preconditioner, with the near field as its matrix */
  PC_GCA_HIERARCHICAL /* a loose factor of `MATSOLVERGCA`, made positive definite if the matrix is Hermitian */
} PCGCAType;
PETSCGCA_EXTERN const char *const *const PCGCATypes;

/*@C
  PCGCASetType - Chooses the variant (-pc_gca_type)
@*/
PETSCGCA_EXTERN PetscErrorCode PCGCASetType(PC pc, PCGCAType type);
PETSCGCA_EXTERN PetscErrorCode PCGCAGetType(PC pc, PCGCAType *type);

/*@C
  PCGCASetNeighbors - Sets how many nearest unknowns a row of the factors uses on the finest level (-pc_gca_neighbors).
  The rest of the pattern grows in proportion. More cost set-up time and save iterations.
@*/
PETSCGCA_EXTERN PetscErrorCode PCGCASetNeighbors(PC pc, PetscInt count);
PETSCGCA_EXTERN PetscErrorCode PCGCAGetNeighbors(PC pc, PetscInt *count);

/*@C
  PCGCASetTolerance - Sets the accuracy of the entries that the sparse factors are built from, of the operator of the
  opposite order, or at least of the hierarchical factor (-pc_gca_rtol)
@*/
PETSCGCA_EXTERN PetscErrorCode PCGCASetTolerance(PC pc, PetscReal rtol);
PETSCGCA_EXTERN PetscErrorCode PCGCAGetTolerance(PC pc, PetscReal *rtol);

/*@C
  PCGCAGetNearPC - Gives the preconditioner that `PC_GCA_NEAR` builds from the near field. It belongs to pc, and its
  options start with -near_. Collective on the first call.
@*/
PETSCGCA_EXTERN PetscErrorCode PCGCAGetNearPC(PC pc, PC *inner);

/* ---- Fields off the surface ---- */

/*E
  MatGCAPotential - What a density on the mesh gives at a point x
E*/
typedef enum {
  MAT_GCA_POTENTIAL_SINGLE,          /* the integral of g(x, y) times the density */
  MAT_GCA_POTENTIAL_DOUBLE,          /* the same with dg/dn(y) */
  MAT_GCA_POTENTIAL_SINGLE_GRADIENT, /* their gradients in x, with a row for each axis */
  MAT_GCA_POTENTIAL_DOUBLE_GRADIENT
} MatGCAPotential;
PETSCGCA_EXTERN const char *const *const MatGCAPotentials;

/*@C
  MatGCACreatePotential - Creates the assembled `MATGCA` that maps a density in the trial space of A to a potential at
  points

  Input Parameters:
+ A       - gives the mesh, the kernel, the trial space with its layout, the tolerance and the method. It need not be
            assembled
. npoints - of this process, which owns their rows; may be 0
- points  - as many coordinates a point as the mesh has dimensions. They are copied

  Each value holds to the tolerance, relative to its row's 1-norm times the density's maximum. On the mesh a potential
  takes its direct value, which for the double layer is the mean of the two sides' limits, and a gradient is an error.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreatePotential(Mat A, MatGCAPotential potential, PetscInt npoints,
                                                     const PetscReal points[], Mat *P);

/*@C
  MatGCACreateFarField - Creates the assembled `MATGCA` that maps a density in the trial space of A to the far field of
  its single or double layer potential

  At the distance r in the direction d, Helmholtz's potential tends to exp(i kappa r) / r times the far field. That is
  the integral of the density times exp(-i kappa d.y) / (4 pi), or times the normal derivative of this. So 4 pi times
  the transpose gives the loads of plane waves that travel along -d. Yukawa's has -kappa for i kappa, and Laplace's 0.

  Input Parameters:
+ A           - as for `MatGCACreatePotential()`
. ndirections - of this process, which owns their rows; may be 0
- directions  - as many coordinates each as the mesh has dimensions. They are copied, and may have any length but 0

  Each value holds to the tolerance, relative to the integrand's largest modulus, the area and the density's root mean
  square.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCACreateFarField(Mat A, MatGCAPotential potential, PetscInt ndirections,
                                                    const PetscReal directions[], Mat *F);

/* ---- A user's own kernel or entries. Any process may call the function for any arguments, from one thread, and it
   must not communicate. It and its context must last as long as the matrix and those made from it. Its error, or a
   value that is not finite, fails the assembly on all processes. ---- */

/*S
  MatGCAKernelFn - Sets g[k] to g(x_k, y_k) for count pairs of distinct points, of three coordinates each. Unless
  gradient is NULL, it also sets the three components of the gradient in y, from gradient[3 k] on.
S*/
typedef PetscErrorCode MatGCAKernelFn(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                                      PetscScalar gradient[], void *ctx);

/*@C
  MatGCASetKernelFunction - Makes the kernel "user": a positive multiple of a symmetric fundamental solution of -Laplace
  + c in 3D

  `MatSetUp()` checks this by sampling, and fails if it is not so. If the function is singular elsewhere near the mesh,
  as a half space's is at the mirror images, a warning says that the method is aca. The hypersingular operator and the
  gradients of potentials are not offered.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetKernelFunction(Mat A, PetscScalar c, MatGCAKernelFn *function, void *ctx);

/*S
  MatGCAEntryFn - Sets values[i * n + j] to the entry (rows[i], cols[j]), in the global numbering
S*/
typedef PetscErrorCode MatGCAEntryFn(PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt cols[],
                                     PetscScalar values[], void *ctx);

/*@C
  MatGCASetEntryFunction - Takes the entries from a function instead of a mesh. The method is aca, unless it is dense.

  Input Parameters:
+ dim       - coordinates a point: 1, 2 or 3
. m         - this process's row points. Each has one row, or a block of them after `MatSetBlockSizes()`; this sets the
              sizes
. n         - this process's column points, likewise
- symmetric - whether the matrix equals its transpose. The two sets of points must then be the same
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCASetEntryFunction(Mat A, PetscInt dim, PetscInt m, const PetscReal row_points[],
                                                      PetscInt n, const PetscReal col_points[], PetscBool symmetric,
                                                      MatGCAEntryFn *function, void *ctx);

/* ---- Output. Process 0 writes. A write that fails is an error on all processes, and leaves an older file whole. Names
   may be any text. ---- */

/*@C
  PetscGCACheckWritable - Fails if the functions below could not create this file, so that a program can stop before its
  work. Leaves no file.
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCACheckWritable(MPI_Comm comm, const char path[]);

/*@C
  MatGCAWriteVTU - Writes the mesh with its labels and parts, and functions on it, as a .vtu file for ParaView. Needs
  `MatSetUp()`.

  Input Parameters:
+ names  - of the fields, or NULL for the names of the vectors
. fields - coefficients in any layout, with one value or a vector's components at each cell, vertex or corner
- spaces - of the fields, or NULL for the first space that fits a field's size: the trial space, the test space, p0 or
           p1

  The file shows the columns' cells, the rows' or the whole mesh: the first that all fields fit. A field with an
  imaginary part is written as the two fields NAME_real and NAME_imag.
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAWriteVTU(Mat A, const char path[], PetscInt nfields, const char *const names[],
                                              const Vec fields[], const MatGCASpace spaces[]);

/*@C
  PetscGCAWritePointsVTU - Writes fields at points as `MatGCAWriteVTU()` does. The block size of the points' coordinates
  is the dimension.
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCAWritePointsVTU(Vec points, const char path[], PetscInt nfields,
                                                      const char *const names[], const Vec fields[]);

/*@C
  PetscGCAWriteCSV - Writes process 0's table. A name that a spreadsheet would take for a formula gets an apostrophe in
  front.

  Input Parameters:
+ headings  - one for each of the ncols columns, after one for the row names if there are any
. row_names - a first column of text, or NULL
- values    - row by row. NaN leaves its place empty
@*/
PETSCGCA_EXTERN PetscErrorCode PetscGCAWriteCSV(MPI_Comm comm, const char path[], PetscInt nrows, PetscInt ncols,
                                                const char *const headings[], const char *const row_names[],
                                                const PetscReal values[]);

/*@C
  MatGCAWritePicture - Saves a picture of the blocks and their ranks, as SVG or PNG by the ending of the path

  Options Database Key:
. -mat_gca_picture FILE - saves it whenever the operator is built or loaded
@*/
PETSCGCA_EXTERN PetscErrorCode MatGCAWritePicture(Mat A, const char path[]);

#endif
