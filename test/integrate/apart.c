/* The fast paths in floats for cells that are apart, against plain quadrature in doubles. */
#include "support/galerkin.h"

/* A block of neighbouring unknowns against scattered ones. Neither count fills its last register. */
enum {
  FEW  = 21,
  MANY = 290
};

/* It is too tight for floats, and so for the expansions. */
static const PetscReal RIGHT_TOLERANCE = 3e-8;

typedef struct {
  PetscInt    count[2];
  PetscInt    index[MANY]; /* of the rows, and of the columns */
  PetscScalar right[FEW * MANY];
} Block;

static PetscErrorCode Fill(const GCASource *source, const Block *block, PetscReal tolerance, PetscScalar values[])
{
  return GalerkinFill(source, block->count[GCA_ROWS], block->index, block->count[GCA_COLS], block->index, tolerance,
                      values);
}

static PetscErrorCode CheckBlock(const GCASource *source, const Block *block, PetscReal tolerance)
{
  static PetscScalar values[FEW * MANY];
  const PetscInt     ncols = block->count[GCA_COLS];

  PetscFunctionBegin;
  CheckRow("%" PetscInt_FMT " columns, tolerance %g", ncols, tolerance);
  PetscCall(Fill(source, block, tolerance, values));
  for (PetscInt k = 0; k < FEW * MANY; k++) {
    const PetscReal size = GalerkinEntrySize(source, block->index[k / ncols], block->index[k % ncols]);

    CheckAtMost(PetscAbsScalar(values[k] - block->right[k]), tolerance * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The side that has the few decides which one lies in the lanes. The block leaves out the first triangle's nodes. */
static PetscErrorCode CheckProblem(GCAProblem problem, GCAMesh *mesh, GCASide few)
{
  static Block   block;
  const PetscInt skipped = 3;
  const PetscInt stride  = (mesh->nvertices - skipped) / MANY;

  PetscFunctionBegin;
  block.count[few]               = FEW;
  block.count[GCAOtherSide(few)] = MANY;
  for (PetscInt i = 0; i < MANY; i++) block.index[i] = skipped + (i < FEW ? i : stride * i);
  for (problem.isa = GCA_ISA_PLAIN; problem.isa <= GCAIsaWidest(); problem.isa++) {
    GCASource *source;

    GalerkinRow(&problem);
    PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
    if (problem.isa == GCA_ISA_PLAIN) PetscCall(Fill(source, &block, RIGHT_TOLERANCE, block.right));
    for (int digits = 2; digits <= 6; digits++) PetscCall(CheckBlock(source, &block, pow(10, -digits)));
    PetscCall(GCASourceDestroy(&source));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKernel(const ReferenceKernel *kernel, GCAMeshShape shape, PetscInt resolution)
{
  GCAProblem problems[GALERKIN_MOST_PROBLEMS];
  const int  count = GalerkinListProblems(kernel, problems);
  GCAMesh   *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(shape, resolution, &mesh));
  for (int p = 0; p < count; p++) PetscCall(CheckProblem(problems[p], mesh, p % 2 ? GCA_ROWS : GCA_COLS));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a smooth surface, where expansions and rules share a block. */
static PetscErrorCode Expansions(void)
{
  return CheckKernel(&(ReferenceKernel){.name = "laplace"}, GCA_MESH_SPHERE, 16);
}

/* At edges, where a hat has several normals, and on faces that look straight at each other. */
static PetscErrorCode ExpansionsAtEdges(void)
{
  return CheckKernel(&(ReferenceKernel){.name = "laplace"}, GCA_MESH_CUBE, 12);
}

/* A node that is held has no entry but its diagonal one, however far the other is. */
static PetscErrorCode ExpansionsHoldTheRim(void)
{
  const GCAProblem problem = GalerkinProblem(&(ReferenceKernel){.name = "laplace"}, 'W', PETSC_TRUE, PETSC_TRUE);
  GCAMesh         *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SQUARE, 40, &mesh));
  PetscCall(CheckProblem(problem, mesh, GCA_ROWS));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A triangle of size 1, and after it a sphere whose centroids need more digits from there than two floats have. */
static PetscErrorCode CreateMinuteSphere(GCAMesh **mesh)
{
  const PetscReal radius      = 1e-12;
  const PetscReal triangle[9] = {1.1, 0.5, 0.9, 1.7, 0.3, 0.9, 1.2, 1.4, 0.7};
  GCAMesh        *sphere;
  PetscReal      *coordinates;
  PetscInt       *cells;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 12, &sphere));
  const PetscInt nvertices = 3 + sphere->nvertices;
  const PetscInt ncells    = 1 + sphere->ncells;

  PetscCall(PetscMalloc2(3 * nvertices, &coordinates, 3 * ncells, &cells));
  for (PetscInt k = 0; k < 3 * nvertices; k++)
    coordinates[k] = k < 9 ? triangle[k] : radius * sphere->vertex[k / 3 - 3][k % 3];
  for (PetscInt k = 0; k < 3 * ncells; k++) cells[k] = k < 3 ? k : 3 + sphere->cell[k - 3];
  PetscCall(GCAMeshCreateFromArrays(3, nvertices, coordinates, ncells, cells, mesh));
  Check((*mesh)->ncells == ncells);
  PetscCall(PetscFree2(coordinates, cells));
  PetscCall(GCAMeshDestroy(&sphere));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MinuteHats(void)
{
  const GCAProblem problem = GalerkinProblem(&GalerkinLaplace, 'V', PETSC_TRUE, PETSC_TRUE);
  GCAMesh         *mesh;

  PetscFunctionBegin;
  PetscCall(CreateMinuteSphere(&mesh));
  PetscCall(CheckProblem(problem, mesh, GCA_ROWS));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The near field takes floats at a tolerance that their rounding just misses. What counts there is each row's sum of
   squared errors, beside the size of its entries with the cells that it touches. */
static PetscErrorCode CheckNearRows(const GCASource *source, PetscReal tolerance)
{
  static PetscScalar right[FEW * MANY], values[FEW * MANY];
  PetscInt           index[MANY];
  GCAArena           arena   = {0};
  GCABlockRequest    request = {
       FEW, MANY, index, index, tolerance, .values = values, .ld = MANY, .purpose = GCA_FOR_NEAR_FIELD};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < MANY; i++) index[i] = i;
  PetscCall(GalerkinFill(source, FEW, index, MANY, index, tolerance / 100, right));
  PetscCall(source->fill_block(source, &request, &arena));
  PetscCall(GCAArenaDestroy(&arena));
  for (PetscInt i = 0; i < FEW; i++) {
    PetscReal error = 0;
    PetscReal size  = 0;

    for (PetscInt j = 0; j < MANY; j++) {
      const PetscReal touching = GCABoxDiameter(&source->side[GCA_COLS].box[j]);
      const PetscReal strength = source->side[GCA_ROWS].strength[i] * source->side[GCA_COLS].strength[j];

      error = hypot(error, PetscAbsScalar(values[i * MANY + j] - right[i * MANY + j]));
      size  = PetscMax(size, strength * source->envelope(source, touching / 3));
    }
    CheckAtMost(error, tolerance * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NearFieldInFloats(void)
{
  GCAProblem problems[GALERKIN_MOST_PROBLEMS];
  const int  count = GalerkinListProblems(&(ReferenceKernel){.name = "laplace"}, problems);
  GCAMesh   *mesh;

  PetscFunctionBegin;
  PetscCall(GCAMeshCreateShape(GCA_MESH_SPHERE, 12, &mesh));
  for (int p = 0; p < count; p++) {
    GCASource *source;

    GalerkinRow(&problems[p]);
    PetscCall(GCASourceCreateGalerkin(&problems[p], mesh, &source));
    /* Just above the tolerances down to which floats serve. */
    PetscCall(CheckNearRows(source, GalerkinKind(&problems[p]) == 'W' ? 2e-6 : 2.1e-7));
    PetscCall(GCASourceDestroy(&source));
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_COMPLEX)
/* With six elements a wavelength, the phase across the mesh has no sixth digit in floats. */
static PetscErrorCode CentredWaves(void)
{
  PetscFunctionBegin;
  PetscCall(CheckKernel(&(ReferenceKernel){.name = "helmholtz", .wavenumber = 17}, GCA_MESH_CUBE, 24));
  PetscCall(CheckKernel(&(ReferenceKernel){.name = "helmholtz", .wavenumber = 6 + I}, GCA_MESH_SPHERE, 16));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static const CheckCase cases[] = {
  {"expansions match quadrature", Expansions},
  {"expansions match quadrature at edges", ExpansionsAtEdges},
  {"expansions hold the rim", ExpansionsHoldTheRim},
  {"minute hats far from the first vertex keep their digits", MinuteHats},
  {"the near field in floats meets its tolerance in each row", NearFieldInFloats},
#if defined(PETSC_USE_COMPLEX)
  {"waves with their phase from the centroids match those in doubles", CentredWaves},
#endif
};
CHECK_MAIN(cases)
