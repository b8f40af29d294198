/* The block between two halves of a mesh, against the whole operator. */
#include "benchmark.h"

/* Gives A its own mesh again, with the label 1 below the mean height of the cells and 2 above. */
static PetscErrorCode LabelHalves(Mat A)
{
  const PetscReal *x;
  const PetscInt  *cell;
  PetscInt         nvertices, ncells, *label;
  PetscReal       *height, mean = 0;

  PetscFunctionBeginUser;
  PetscCall(MatSetUp(A));
  PetscCall(MatGCAGetMesh(A, NULL, &nvertices, &x, &ncells, &cell));
  PetscCall(PetscCalloc2(ncells, &height, ncells, &label));
  for (PetscInt k = 0; k < 3 * ncells; k++) height[k / 3] += x[3 * cell[k] + 2] / 3;
  for (PetscInt c = 0; c < ncells; c++) mean += height[c] / (PetscReal)ncells;
  for (PetscInt c = 0; c < ncells; c++) label[c] = height[c] < mean ? 1 : 2;
  PetscCall(MatGCASetMeshArrays(A, 3, nvertices, x, ncells, cell, label));
  PetscCall(MatGCASetRefine(A, 0));
  PetscCall(PetscFree2(height, label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double seconds, megabytes, product;
} Figures;

/* Adds one round's share. Unlike StudyAssemble() it times the set-up too, in which the halves are cut out. */
static PetscErrorCode AddRound(Mat model, PetscBool block, Figures *figures)
{
  PetscLogDouble bytes;
  double         product;
  Mat            A;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(model, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_ROWS, block ? "1" : "1,2"));
  PetscCall(MatGCASetSideLabels(A, MAT_GCA_COLS, block ? "2" : "1,2"));
  const double start = MPI_Wtime();

  PetscCall(MatSetUp(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  figures->seconds += (MPI_Wtime() - start) / ROUNDS;
  PetscCall(StudyTimeProduct(A, &product));
  PetscCall(MatGCAGetStatistic(A, MAT_GCA_STAT_BYTES, &bytes));
  figures->product += product / ROUNDS;
  figures->megabytes = bytes / MEGABYTE;
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const Settings *settings, Body body, MatGCAOperator op, const char name[])
{
  Figures whole = {0}, block = {0};
  Mat     model;

  PetscFunctionBeginUser;
  PetscCall(StudyCreate(PETSC_COMM_WORLD, body, op, settings->rtol, &model));
  if (op == MAT_GCA_OPERATOR_HYPERSINGULAR) PetscCall(MatGCASetSpaces(model, MAT_GCA_SPACE_P1, MAT_GCA_SPACE_P1));
  PetscCall(LabelHalves(model));
  /* So that it may be duplicated, and no round reads the mesh. */
  PetscCall(MatSetUp(model));
  PetscCall(MatAssemblyBegin(model, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(model, MAT_FINAL_ASSEMBLY));
  for (int round = 0; round < ROUNDS; round++) {
    PetscCall(AddRound(model, PETSC_FALSE, &whole));
    PetscCall(AddRound(model, PETSC_TRUE, &block));
  }
  Print("%-8s %s %10.3f %9.2f %10.1f %9.2f %12.3f %9.2f\n", body_names[body.kind], name, block.seconds,
        block.seconds / whole.seconds, block.megabytes, block.megabytes / whole.megabytes, 1e3 * block.product,
        block.product / whole.product);
  PetscCall(MatDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchHalves(const void *ctx)
{
  const Settings *settings = ctx;

  PetscFunctionBeginUser;
  Print("block       set-up, s  of whole   held, MB  of whole  product, ms  of whole\n");
  for (const Body *body = settings->bodies; body < settings->bodies + settings->nbodies; body++) {
    for (int o = 0; o < OPERATORS; o++) PetscCall(Compare(settings, *body, operators[o], operator_names[o]));
    PetscCall(Compare(settings, *body, MAT_GCA_OPERATOR_HYPERSINGULAR, "W"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
