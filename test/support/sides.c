#include "support/sides.h"
#include "support/hard_meshes.h"
#include "support/spectral.h"

PetscErrorCode CopyMoved(const GCAMesh *mesh, PetscReal scale, uint64_t seed, GCAPoint shift, GCAMesh **copy)
{
  const GCAMeshOptions options        = {.keep_orientation = PETSC_TRUE};
  const PetscInt       dim            = mesh->dim;
  const PetscReal      c              = cos((double)seed);
  const PetscReal      s              = sin((double)seed);
  PetscReal            rotation[3][3] = {{c, -s, 0}, {s, c, 0}, {0, 0, 1}};
  PetscReal           *x;

  if (seed && dim == 3) HardRotation(&seed, rotation);
  PetscCall(PetscMalloc1(dim * mesh->nvertices, &x));
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    for (int d = 0; d < dim; d++)
      x[dim * v + d] = scale * GCAPointDot(GCAPointAt(rotation[d]), GCAPointAt(mesh->vertex[v])) + shift.x[d];
  PetscCall(GCAMeshCreateFromLabelledArrays(dim, mesh->nvertices, x, mesh->ncells, mesh->cell, NULL, &options, copy));
  return PetscFree(x);
}

GCAPoint CentroidOf(const GCAMesh *mesh, PetscInt cell)
{
  const GCASimplex simplex  = GCAMeshSimplex(mesh, cell);
  GCAPoint         centroid = {{0}};

  for (int k = 0; k < simplex.dim; k++) centroid = GCAPointStep(centroid, 1.0 / simplex.dim, simplex.corner[k]);
  return centroid;
}

PetscErrorCode CreateLabelled(const GCAMesh *mesh, LabelRule *rule, const char options[], Mat *A)
{
  const PetscInt dim = mesh->dim;
  PetscReal     *x;
  PetscInt      *label;

  PetscCall(PetscMalloc2(dim * mesh->nvertices, &x, mesh->ncells, &label));
  for (PetscInt k = 0; k < dim * mesh->nvertices; k++) x[k] = mesh->vertex[k / dim][k % dim];
  for (PetscInt c = 0; c < mesh->ncells; c++) label[c] = rule ? rule(CentroidOf(mesh, c)) : mesh->label[c];
  PetscCall(CreateFromString(options, A));
  PetscCall(MatGCASetMeshArrays(*A, dim, mesh->nvertices, x, mesh->ncells, mesh->cell, label));
  return PetscFree2(x, label);
}

PetscErrorCode CreateOnTwo(const GCAMesh *rows, const GCAMesh *cols, const char options[], Mat *A)
{
  Mat holder;

  PetscCall(CreateLabelled(rows, NULL, "-mat_gca_mesh_keep_orientation", &holder));
  PetscCall(CreateLabelled(cols, NULL, options, A));
  PetscCall(MatGCASetRowMeshFromMat(*A, holder));
  return MatDestroy(&holder);
}

PetscErrorCode MeasureAgainstDense(Mat A, PetscReal *error)
{
  PetscReal rtol, norm;
  Mat       dense;

  PetscCall(MatGCAGetTolerance(A, &rtol));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &dense));
  PetscCall(MatGCASetMethod(dense, MAT_GCA_METHOD_DENSE));
  PetscCall(MatGCASetTolerance(dense, rtol / 1000));
  PetscCall(Assemble(dense));
  PetscCall(SpectralNormOfDifference(dense, NULL, NULL, NULL, &norm));
  PetscCall(SpectralNormOfDifference(A, dense, NULL, NULL, error));
  *error /= norm;
  return MatDestroy(&dense);
}

static PetscErrorCode One(PETSC_UNUSED const PetscReal x[3], PETSC_UNUSED const PetscReal normal[3],
                          PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = 1;
  return PETSC_SUCCESS;
}

PetscErrorCode MeasureRowSums(Mat A, PetscReal multiple, PetscReal *deviation)
{
  Vec ones, sums, integrals;

  PetscCall(MatCreateVecs(A, &ones, &sums));
  PetscCall(VecDuplicate(sums, &integrals));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(A, ones, sums));
  PetscCall(MatGCAIntegrate(A, MAT_GCA_ROWS, One, NULL, integrals));
  PetscCall(VecPointwiseDivide(sums, sums, integrals));
  PetscCall(VecShift(sums, -multiple));
  PetscCall(VecNorm(sums, NORM_INFINITY, deviation));
  return VecDestroy(&ones) || VecDestroy(&sums) || VecDestroy(&integrals);
}

PetscErrorCode CheckTransposed(Mat A, Mat B, PetscReal accuracy)
{
  Twin entries, expected, found;

  PetscCall(TwinFromEntries(A, &entries));
  PetscCall(TwinCreate(entries.cols, entries.rows, &expected));
  for (PetscInt i = 0; i < entries.rows; i++)
    for (PetscInt j = 0; j < entries.cols; j++) *TwinAt(expected, j, i) = *TwinAt(entries, i, j);
  PetscCall(TwinFromEntries(B, &found));
  CheckAtMost(TwinDistance(found, expected), accuracy * TwinFrobenius(expected));
  PetscCall(TwinCheckProducts(B, expected, accuracy));
  return TwinDestroy(&entries) || TwinDestroy(&expected) || TwinDestroy(&found);
}
