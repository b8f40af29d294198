/* The public setters and getters of the settings. */
#include "kernel/user.h"
#include "mat/state/change.h"
#include "mat/state/undo.h"

#define SET(A, member, value) GCAMatSet(A, GCA_SETTING_AT(member), value)

#define GETTER(Name, Type, member)                                                                                     \
  PetscErrorCode MatGCAGet##Name(Mat A, Type *value) /* NOLINT(bugprone-macro-parentheses) */                          \
  {                                                                                                                    \
    Mat_GCA *gca;                                                                                                      \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(GCAMatGet(A, &gca));                                                                                     \
    if (value) *value = gca->settings.member;                                                                          \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

#define ACCESSORS(Name, Type, member)                                                                                  \
  PetscErrorCode MatGCASet##Name(Mat A, Type value)                                                                    \
  {                                                                                                                    \
    return SET(A, member, &value);                                                                                     \
  }                                                                                                                    \
  GETTER(Name, Type, member)

#define TEXT_ACCESSORS(Name, member)                                                                                   \
  PetscErrorCode MatGCASet##Name(Mat A, const char value[])                                                            \
  {                                                                                                                    \
    return SET(A, member, value);                                                                                      \
  }                                                                                                                    \
  GETTER(Name, const char *, member)

TEXT_ACCESSORS(MeshFile, input.file)
TEXT_ACCESSORS(MeshLabels, input.labels)
ACCESSORS(MeshKeepOrientation, PetscBool, input.keep_orientation)
ACCESSORS(MeshJoin, PetscBool, input.join)
ACCESSORS(MeshBoundary, PetscBool, input.boundary)
ACCESSORS(MeshInterfaces, PetscBool, input.interfaces)
TEXT_ACCESSORS(RowMeshFile, row_mesh)
ACCESSORS(Refine, PetscInt, refine)
TEXT_ACCESSORS(Kernel, kernel)
ACCESSORS(Wavenumber, PetscScalar, wavenumber)
ACCESSORS(Mu, PetscReal, mu)
ACCESSORS(Nu, PetscReal, nu)
ACCESSORS(Operator, MatGCAOperator, op)
ACCESSORS(Mass, PetscScalar, mass)
ACCESSORS(Tolerance, PetscReal, rtol)
ACCESSORS(Method, MatGCAMethod, method)
ACCESSORS(Order, PetscInt, order)
ACCESSORS(Delta, PetscReal, delta)
ACCESSORS(Eta, PetscReal, eta)
ACCESSORS(LeafSize, PetscInt, leaf_size)
ACCESSORS(ACATolerance, PetscReal, aca_tol)
ACCESSORS(Recompress, PetscBool, recompress)
ACCESSORS(InstructionSet, MatGCAInstructionSet, isa)
ACCESSORS(Threads, PetscInt, threads)
ACCESSORS(Monitor, PetscBool, monitor)
ACCESSORS(ErrorEstimation, PetscBool, estimate_error)
ACCESSORS(Deferred, PetscBool, deferred)
ACCESSORS(Stability, PetscBool, stability)

PetscErrorCode MatGCASetMeshShape(Mat A, MatGCAShape shape, PetscInt resolution)
{
  PetscFunctionBegin;
  PetscCall(SET(A, input.shape, &shape));
  PetscCall(SET(A, input.resolution, &resolution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetMeshShape(Mat A, MatGCAShape *shape, PetscInt *resolution)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (shape) *shape = gca->settings.input.shape;
  if (resolution) *resolution = gca->settings.input.resolution;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetSpaces(Mat A, MatGCASpace rows, MatGCASpace cols)
{
  PetscFunctionBegin;
  PetscCall(SET(A, space[GCA_ROWS], &rows));
  PetscCall(SET(A, space[GCA_COLS], &cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAGetSpaces(Mat A, MatGCASpace *rows, MatGCASpace *cols)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (rows) *rows = GCASettingsSpace(&gca->settings, GCA_ROWS);
  if (cols) *cols = GCASettingsSpace(&gca->settings, GCA_COLS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The offset is that of the rows' setting. */
static PetscErrorCode SetOfSide(Mat A, MatGCASide side, size_t offset, const void *value)
{
  PetscFunctionBegin;
  PetscCall(GCAMatCheckSide(A, side));
  PetscCall(GCAMatSet(A, offset + side * sizeof(GCASideSettings), value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SIDE_GETTER(Name, Type, expression)                                                                            \
  PetscErrorCode MatGCAGetSide##Name(Mat A, MatGCASide side, Type *value) /* NOLINT(bugprone-macro-parentheses) */     \
  {                                                                                                                    \
    Mat_GCA *gca;                                                                                                      \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(GCAMatGet(A, &gca));                                                                                     \
    PetscCall(GCAMatCheckSide(A, side));                                                                               \
    if (value) *value = expression;                                                                                    \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

SIDE_GETTER(Labels, const char *, gca->settings.side[side].labels)
SIDE_GETTER(Region, PetscInt, gca->settings.side[side].region)
SIDE_GETTER(Rim, PetscBool, GCASettingsKeepRim(&gca->settings, side))

PetscErrorCode MatGCASetSideLabels(Mat A, MatGCASide side, const char labels[])
{
  return SetOfSide(A, side, GCA_SETTING_AT(side[GCA_ROWS].labels), labels);
}

PetscErrorCode MatGCASetSideRegion(Mat A, MatGCASide side, PetscInt region)
{
  return SetOfSide(A, side, GCA_SETTING_AT(side[GCA_ROWS].region), &region);
}

PetscErrorCode MatGCASetSideRim(Mat A, MatGCASide side, PetscBool rim)
{
  return SetOfSide(A, side, GCA_SETTING_AT(side[GCA_ROWS].rim), &(int){rim ? 1 : 0});
}

PetscErrorCode MatGCASetQuadrature(Mat A, PetscInt regular, PetscInt singular)
{
  const PetscInt orders[2] = {regular, singular};

  return SET(A, quadrature, orders);
}

PetscErrorCode MatGCAGetQuadrature(Mat A, PetscInt *regular, PetscInt *singular)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (regular) *regular = gca->settings.quadrature[0];
  if (singular) *singular = gca->settings.quadrature[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCASetKernelFunction(Mat A, PetscScalar c, MatGCAKernelFn *function, void *ctx)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGetToSet(A, &gca));
  if (!gca) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(function, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The kernel function is NULL");
  PetscCheck(!PetscIsInfOrNanScalar(c), GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "The c of -Laplace + c must be finite");
  PetscCall(MatGCASetKernel(A, GCAKernelUser.name));
  gca->settings.user = (GCAKernelCallback){function, ctx, c};
  /* The same function and context may now give other values. */
  PetscCall(GCAMatUndo(A, GCA_STEP_SOURCE, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
