#include "support/corners.h"
#include "support/plane.h"

static const double SURFACE_ACCURACY = 1e-10;

PetscErrorCode UnjoinedMeshCreate(const GCAMesh *mesh, GCAMesh *unjoined)
{
  const PetscInt ncorners = mesh->dim * mesh->ncells;

  *unjoined = (GCAMesh){.dim = mesh->dim, .nvertices = ncorners, .ncells = mesh->ncells};
  PetscCall(PetscMalloc2(ncorners, &unjoined->vertex, ncorners, &unjoined->cell));
  for (PetscInt k = 0; k < ncorners; k++) {
    unjoined->cell[k] = k;
    memcpy(unjoined->vertex[k], mesh->vertex[mesh->cell[k]], sizeof(*mesh->vertex));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode UnjoinedMeshDestroy(GCAMesh *unjoined)
{
  return PetscFree2(unjoined->vertex, unjoined->cell);
}

PetscInt CornerNode(const GCAMesh *mesh, const GCASpaceType *space, PetscInt cell, PetscInt corner)
{
  if (space->place == GCA_AT_CELLS) return cell;
  return space->place == GCA_AT_VERTICES ? mesh->cell[mesh->dim * cell + corner] : mesh->dim * cell + corner;
}

static PetscErrorCode IntegrateOnSurface(const ReferenceKernel *kernel, CornerIntegrals *integrals)
{
  ReferenceMatrix matrix[4];
  GCAMesh         unjoined;

  for (int k = 0; k < 4; k++)
    matrix[k] = (ReferenceMatrix){.kind = "VKAW"[k], .p1_rows = PETSC_TRUE, .p1_cols = PETSC_TRUE};
  PetscCall(UnjoinedMeshCreate(integrals->mesh, &unjoined));
  PetscCall(ReferenceAssemble(&unjoined, kernel, SURFACE_ACCURACY, 4, matrix));
  for (int k = 0; k < 4; k++) integrals->of_operator[k] = (Twin){matrix[k].rows, matrix[k].cols, matrix[k].values};
  return UnjoinedMeshDestroy(&unjoined);
}

/* W is V between the hats' slopes. */
static void IntegrateSegments(PetscInt x, PetscInt y, CornerIntegrals *integrals)
{
  const GCAMesh *mesh   = integrals->mesh;
  const Twin    *matrix = integrals->of_operator;
  long double    single_layer[2][2], double_layer[2][2];

  PlanePairIntegrals(mesh, x, y, PETSC_FALSE, single_layer);
  PlanePairIntegrals(mesh, x, y, PETSC_TRUE, double_layer);
  const long double whole = single_layer[0][0] + single_layer[0][1] + single_layer[1][0] + single_layer[1][1];
  const double      mean  = (double)(whole / GCAMeshCellMeasure(mesh, x) / GCAMeshCellMeasure(mesh, y));

  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) {
      const PetscInt row = 2 * x + i;
      const PetscInt col = 2 * y + j;

      *TwinAt(matrix[MAT_GCA_OPERATOR_SINGLE], row, col)        = (double)single_layer[i][j];
      *TwinAt(matrix[MAT_GCA_OPERATOR_DOUBLE], row, col)        = (double)double_layer[i][j];
      *TwinAt(matrix[MAT_GCA_OPERATOR_ADJOINT], col, row)       = (double)double_layer[i][j];
      *TwinAt(matrix[MAT_GCA_OPERATOR_HYPERSINGULAR], row, col) = i == j ? mean : -mean;
    }
}

PetscErrorCode CornerIntegralsCreate(const GCAMesh *mesh, const ReferenceKernel *kernel, CornerIntegrals *integrals)
{
  *integrals = (CornerIntegrals){.mesh = mesh, .bs = ReferenceBlockSize(kernel)};
  if (mesh->dim == 3) return IntegrateOnSurface(kernel, integrals);
  for (int k = 0; k < 4; k++) PetscCall(TwinCreate(2 * mesh->ncells, 2 * mesh->ncells, &integrals->of_operator[k]));
  for (PetscInt x = 0; x < mesh->ncells; x++)
    for (PetscInt y = 0; y < mesh->ncells; y++) IntegrateSegments(x, y, integrals);
  return PETSC_SUCCESS;
}

PetscErrorCode CornerIntegralsDestroy(CornerIntegrals *integrals)
{
  for (int k = 0; k < 4; k++) PetscCall(TwinDestroy(&integrals->of_operator[k]));
  return PETSC_SUCCESS;
}

/* Between two unknowns of corners. */
static PetscReal Mass(const CornerIntegrals *integrals, PetscInt row, PetscInt col)
{
  const PetscInt dim  = integrals->mesh->dim;
  const PetscInt bs   = integrals->bs;
  const PetscInt cell = row / bs / dim;

  if (cell != col / bs / dim || row % bs != col % bs) return 0;
  return GCAMeshCellMeasure(integrals->mesh, cell) * (row == col ? 2 : 1) / (PetscReal)(dim * (dim + 1));
}

/* The space's unknown that an unknown of a corner belongs to. */
static PetscInt Unknown(const CornerIntegrals *integrals, const GCASpaceType *space, PetscInt of_corner)
{
  const GCAMesh *mesh   = integrals->mesh;
  const PetscInt bs     = integrals->bs;
  const PetscInt corner = of_corner / bs;

  return bs * CornerNode(mesh, space, corner / mesh->dim, corner % mesh->dim) + of_corner % bs;
}

PetscErrorCode CornerIntegralsAssemble(const CornerIntegrals *integrals, const GCAProblem *problem, Twin *matrix)
{
  const Twin          corners = integrals->of_operator[GCAFormNumber(problem->form)];
  const GCASpaceType *rows    = problem->space[GCA_ROWS];
  const GCASpaceType *cols    = problem->space[GCA_COLS];
  const PetscInt      nrows   = integrals->bs * GCAMeshCount(integrals->mesh, rows->place);
  const PetscInt      ncols   = integrals->bs * GCAMeshCount(integrals->mesh, cols->place);

  PetscCall(TwinCreate(nrows, ncols, matrix));
  for (PetscInt i = 0; i < corners.rows; i++)
    for (PetscInt j = 0; j < corners.cols; j++) {
      const PetscScalar value = *TwinAt(corners, i, j) + problem->mass * Mass(integrals, i, j);

      *TwinAt(*matrix, Unknown(integrals, rows, i), Unknown(integrals, cols, j)) += value;
    }
  return PETSC_SUCCESS;
}
