#include "wave_system.h"

/* Loads cost little, and at this tolerance their error need not be followed. */
static const PetscReal LOAD_TOLERANCE = 1e-10;

/* With the model's mesh and accuracy, between the spaces of two unknowns. */
static PetscErrorCode CreateLike(const WaveSystem *system, int rows, int cols, PetscScalar wavenumber, Mat *A)
{
  const Unknown *unknown = system->formulation.unknown;

  PetscFunctionBeginUser;
  PetscCall(Assemble(system->model));
  PetscCall(MatDuplicate(system->model, MAT_DO_NOT_COPY_VALUES, A));
  PetscCall(MatSetOptionsPrefix(*A, "term_"));
  PetscCall(MatGCASetSpaces(*A, unknown[rows].space, unknown[cols].space));
  PetscCall(MatGCASetWavenumber(*A, wavenumber));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term is deferred, so nothing is compressed yet. */
static PetscErrorCode AddTerm(const WaveSystem *system, const Term *term, Mat *block)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateLike(system, term->equation, term->unknown, term->wavenumber, &A));
  if (term->op == MAT_GCA_OPERATOR_DOUBLE || term->op == MAT_GCA_OPERATOR_ADJOINT)
    PetscCall(MatSetOptionsPrefix(A, "k_"));
  PetscCall(MatGCASetOperator(A, term->op));
  PetscCall(MatGCASetMass(A, term->mass));
  PetscCall(Assemble(A));
  if (*block) {
    PetscCall(MatAXPY(*block, term->factor, A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&A));
  } else {
    PetscCall(MatScale(A, term->factor));
    *block = A;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MergeSum(Mat sum, WaveSystem *system)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectReference((PetscObject)sum));
  system->A = sum;
  if (system->formulation.unknown[0].space == MAT_GCA_SPACE_P1)
    PetscCall(MatGCACreateRimIS(sum, MAT_GCA_ROWS, &system->rim));
  PetscCall(MatGCAMerge(sum));
  PetscCall(MatGetOwnershipRange(sum, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, first, 1, &system->unknown[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MergeBlocks(Mat block[MOST_UNKNOWNS][MOST_UNKNOWNS], WaveSystem *system)
{
  Mat nest;

  PetscFunctionBeginUser;
  PetscCall(MatCreateTranspose(block[1][0], &block[0][1]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, MOST_UNKNOWNS, NULL, MOST_UNKNOWNS, NULL, (Mat *)block, &nest));
  PetscCall(MatNestGetISs(nest, system->unknown, NULL));
  for (int u = 0; u < MOST_UNKNOWNS; u++) PetscCall(PetscObjectReference((PetscObject)system->unknown[u]));
  PetscCall(MatConvert(nest, MATGCA, MAT_INITIAL_MATRIX, &system->A));
  PetscCall(MatDestroy(&nest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveSystemCreate(Mat model, const Formulation *formulation, WaveSystem *system)
{
  Mat block[MOST_UNKNOWNS][MOST_UNKNOWNS] = {{NULL}};

  PetscFunctionBeginUser;
  *system = (WaveSystem){.model = model, .formulation = *formulation};
  for (const Term *term = formulation->term; term < formulation->term + MOST_TERMS && term->factor != 0; term++)
    PetscCall(AddTerm(system, term, &block[term->equation][term->unknown]));
  if (formulation->nunknowns == 1) PetscCall(MergeSum(block[0][0], system));
  else PetscCall(MergeBlocks(block, system));
  for (int i = 0; i < MOST_UNKNOWNS; i++)
    for (int j = 0; j < MOST_UNKNOWNS; j++) PetscCall(MatDestroy(&block[i][j]));
  PetscCall(MatSetOptionsPrefix(system->A, NULL));
  PetscCall(MatViewFromOptions(system->A, NULL, "-mat_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveSystemDestroy(WaveSystem *system)
{
  PetscFunctionBeginUser;
  for (int u = 0; u < MOST_UNKNOWNS; u++) PetscCall(ISDestroy(&system->unknown[u]));
  PetscCall(ISDestroy(&system->rim));
  PetscCall(MatDestroy(&system->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy of some entries. */
static PetscErrorCode Extract(Vec x, IS entries, Vec *part)
{
  Vec view;

  PetscFunctionBeginUser;
  PetscCall(VecGetSubVector(x, entries, &view));
  PetscCall(VecDuplicate(view, part));
  PetscCall(VecCopy(view, *part));
  PetscCall(VecRestoreSubVector(x, entries, &view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveSystemWrite(const WaveSystem *system, Vec x, const char path[])
{
  const int   count                = system->formulation.nunknowns;
  const char *name[MOST_UNKNOWNS]  = {0};
  MatGCASpace space[MOST_UNKNOWNS] = {0};
  Vec         trace[MOST_UNKNOWNS] = {0};

  PetscFunctionBeginUser;
  for (int u = 0; u < count; u++) {
    name[u]  = system->formulation.unknown[u].name;
    space[u] = system->formulation.unknown[u].space;
    PetscCall(Extract(x, system->unknown[u], &trace[u]));
    PetscCall(VecScale(trace[u], system->formulation.unknown[u].unit));
  }
  PetscCall(MatGCAWriteVTU(system->model, path, count, name, trace, space));
  for (int u = 0; u < count; u++) PetscCall(VecDestroy(&trace[u]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveFieldCreate(const WaveSystem *system, const Layer layers[], LayerMaker *make, PetscInt count,
                               const PetscReal places[], WaveField *field)
{
  Mat A;

  PetscFunctionBeginUser;
  *field = (WaveField){.system = system};
  for (int l = 0; l < MOST_LAYERS && layers[l].factor != 0; l++) {
    PetscCall(CreateLike(system, layers[l].unknown, layers[l].unknown, layers[l].wavenumber, &A));
    PetscCall(make(A, layers[l].potential, count, places, &field->layer[l]));
    PetscCall(MatDestroy(&A));
    PetscCall(MatScale(field->layer[l], layers[l].factor));
    field->unknown[l] = system->unknown[layers[l].unknown];
    field->count++;
  }
  PetscCall(MatCreateVecs(field->layer[0], NULL, &field->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveFieldDestroy(WaveField *field)
{
  PetscFunctionBeginUser;
  for (int l = 0; l < field->count; l++) PetscCall(MatDestroy(&field->layer[l]));
  PetscCall(VecDestroy(&field->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveFieldEvaluate(const WaveField *field, Vec x, PetscScalar values[])
{
  const PetscScalar *found;
  PetscInt           count;
  Vec                density;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(field->values));
  for (int l = 0; l < field->count; l++) {
    PetscCall(VecGetSubVector(x, field->unknown[l], &density));
    PetscCall(MatMultAdd(field->layer[l], density, field->values, field->values));
    PetscCall(VecRestoreSubVector(x, field->unknown[l], &density));
  }
  PetscCall(VecGetLocalSize(field->values, &count));
  PetscCall(VecGetArrayRead(field->values, &found));
  PetscCall(PetscArraycpy(values, found, count));
  PetscCall(VecRestoreArrayRead(field->values, &found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the transpose times the field's values to b, but leaves the rim at zero. */
static PetscErrorCode AddTranspose(const WaveField *field, Vec b)
{
  Vec load;

  PetscFunctionBeginUser;
  for (int l = 0; l < field->count; l++) {
    PetscCall(VecGetSubVector(b, field->unknown[l], &load));
    PetscCall(MatMultTransposeAdd(field->layer[l], field->values, load, load));
    PetscCall(VecRestoreSubVector(b, field->unknown[l], &load));
  }
  if (field->system->rim) PetscCall(VecISSet(b, field->system->rim, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WaveFieldAddResult(const WaveField *field, const PetscScalar weights[], Vec x, Vec c, Digits *digits)
{
  PetscScalar *values;
  PetscInt     count;
  Vec          density;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(field->values, &count));
  PetscCall(VecGetArrayWrite(field->values, &values));
  PetscCall(PetscArraycpy(values, weights, count));
  PetscCall(VecRestoreArrayWrite(field->values, &values));
  PetscCall(AddTranspose(field, c));
  for (int l = 0; l < field->count; l++) {
    PetscCall(VecGetSubVector(x, field->unknown[l], &density));
    PetscCall(DigitsAddCompression(digits, field->layer[l], 1, &field->values, &density, (PetscReal[]){1}));
    PetscCall(VecRestoreSubVector(x, field->unknown[l], &density));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The far field in the direction -d integrates exp(i kappa d.y) / (4 pi), or its normal derivative. */
static PetscErrorCode CreateLoads(Mat A, MatGCAPotential potential, PetscInt count, const PetscReal directions[],
                                  Mat *F)
{
  PetscReal *opposite, rtol;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(3 * count, &opposite));
  for (PetscInt k = 0; k < 3 * count; k++) opposite[k] = -directions[k];
  PetscCall(MatGCAGetTolerance(A, &rtol));
  PetscCall(MatGCASetTolerance(A, PetscMin(rtol, LOAD_TOLERANCE)));
  PetscCall(MatGCACreateFarField(A, potential, count, opposite, F));
  PetscCall(MatScale(*F, 4 * PETSC_PI));
  PetscCall(PetscFree(opposite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlaneWavesCreate(const WaveSystem *system, PetscInt count, const PetscReal directions[],
                                WaveField *waves)
{
  PetscMPIInt process;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &process));
  PetscCall(
    WaveFieldCreate(system, system->formulation.load, CreateLoads, process == 0 ? count : 0, directions, waves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlaneWavesGetLoad(const WaveField *waves, PetscInt k, Vec b)
{
  PetscScalar *values;
  PetscInt     count;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(waves->values, &count));
  PetscCall(VecGetArrayWrite(waves->values, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = i == k;
  PetscCall(VecRestoreArrayWrite(waves->values, &values));
  PetscCall(VecZeroEntries(b));
  PetscCall(AddTranspose(waves, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
