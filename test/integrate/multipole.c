/* Far entries from multipole expansions, against quadrature. */
#include "support/galerkin.h"

/* A block of neighbouring unknowns against scattered ones. Neither count fills its last register. */
enum {
  FEW  = 21,
  MANY = 290
};

/* It is too tight for the expansions, so the entries come from quadrature in doubles. */
static const PetscReal RIGHT_TOLERANCE = 3e-8;

typedef struct {
  PetscInt    nrows, ncols;
  PetscInt    index[MANY]; /* of the rows, and of the columns */
  PetscScalar right[FEW * MANY];
} Block;

static PetscErrorCode CheckBlock(const GCASource *source, const Block *block, PetscReal tolerance)
{
  static PetscScalar values[FEW * MANY];

  PetscFunctionBegin;
  CheckRow("tolerance %g", tolerance);
  PetscCall(GalerkinFill(source, block->nrows, block->index, block->ncols, block->index, tolerance, values));
  for (PetscInt k = 0; k < FEW * MANY; k++) {
    const PetscReal size = GalerkinEntrySize(source, block->index[k / block->ncols], block->index[k % block->ncols]);

    CheckAtMost(PetscAbsScalar(values[k] - block->right[k]), tolerance * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProblem(GCAProblem problem, GCAMesh *mesh)
{
  static Block block;

  PetscFunctionBegin;
  /* The many are on the side of the normal derivative. */
  block.nrows = GalerkinKind(&problem) == 'A' ? MANY : FEW;
  block.ncols = FEW + MANY - block.nrows;
  for (PetscInt i = 0; i < MANY; i++) block.index[i] = i < FEW ? i : 7 * i;
  for (problem.isa = GCA_ISA_PLAIN; problem.isa <= GCAIsaWidest(); problem.isa++) {
    GCASource *source;

    GalerkinRow(&problem);
    PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
    if (problem.isa == GCA_ISA_PLAIN)
      PetscCall(GalerkinFill(source, block.nrows, block.index, block.ncols, block.index, RIGHT_TOLERANCE, block.right));
    for (int digits = 2; digits <= 6; digits++) PetscCall(CheckBlock(source, &block, pow(10, -digits)));
    PetscCall(GCASourceDestroy(&source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a smooth surface, where expansions and rules share a block. The few are constants, as the expansions need. */
static PetscErrorCode ExpansionsMatchQuadrature(void)
{
  GCAProblem problems[GALERKIN_MOST_PROBLEMS];
  const int  count = GalerkinListProblems(&(ReferenceKernel){.name = "laplace"}, problems);
  GCAMesh   *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 24, &mesh));
  for (int p = 0; p < count; p++) {
    const GCASide few = GalerkinKind(&problems[p]) == 'A' ? GCA_COLS : GCA_ROWS;

    if (problems[p].space[few]->degree == 0) PetscCall(CheckProblem(problems[p], mesh));
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"expansions match quadrature", ExpansionsMatchQuadrature},
};
CHECK_MAIN(cases)
