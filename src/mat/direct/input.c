#include "mat/direct/input.h"
#include "base/error.h"
#include "base/helper.h"
#include "form/null_space.h"
#include "mat/ops/places.h"
#include "mat/state/properties.h"
#include "mat/steps/census.h"
#include "mat/steps/promise.h"

/* Two products that should be equal are so if they agree to this in every entry. */
static const PetscReal SAME_PRODUCTS = 1e-10;
/* A random vector's part in a null space is new to a basis if this much of the vector is left of it. */
static const PetscReal NEW_DIRECTION = 1e-10;

/* Steps of the power method for a matrix's norm, of which only the order of magnitude matters. */
static const int POWER_STEPS = 4;
/* A null vector's image may be so many tolerances: the norm is a lower bound, and the terms' errors add up. */
static const PetscReal NULL_SLACK = 3;

/* The matrix, with work vectors for products with random ones. */
typedef struct {
  Mat         A;
  PetscRandom random;
  Vec         x, y, z, difference;
} Probe;

/* A term that offers only products becomes a dense matrix, which also no longer depends on the user's. */
static PetscErrorCode MakeDense(Mat A, GCATerm *term)
{
  const double     dense_bytes = (double)A->rmap->n * (double)A->cmap->N * sizeof(PetscScalar);
  GCAMemoryRequest request;
  Mat              dense;

  PetscFunctionBegin;
  PetscCall(GCAMatGetRequest(A, 2 * dense_bytes, GCA_LIKE_ENTRIES, &request));
  PetscCall(GCACheckRequest(GCAMatComm(A), request, "Add that matrix as MATAIJ or MATGCA instead.",
                            "Factoring a sum with a matrix that offers only products"));
  GCACallUnviewed(MatComputeOperator(term->opaque, MATDENSE, &dense));
  PetscCall(MatDestroy(&term->opaque));
  term->opaque  = dense;
  term->derived = NULL;
  PetscCall(PetscObjectStateGet((PetscObject)dense, &term->opaque_state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a complex build, whether an operator maps a real vector to one that is real to the last bit. */
static PetscErrorCode IsReal(const Probe *probe, GCAOperator *op, PetscBool *real)
{
  const PetscInt     n = probe->A->rmap->n;
  const PetscScalar *x;
  PetscScalar       *y;
  int                holds = 1;

  PetscFunctionBegin;
  *real = PETSC_TRUE;
  if (!PetscDefined(USE_COMPLEX)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSetRandom(probe->x, probe->random));
  PetscCall(VecRealPart(probe->x));
  PetscCall(VecGetArrayRead(probe->x, &x));
  PetscCall(VecGetArrayWrite(probe->y, &y));
  PetscCall(GCAOperatorApply(op, GCA_APPLY, 1, x, n, y, n));
  for (PetscInt i = 0; i < n; i++) holds &= PetscImaginaryPart(y[i]) == 0;
  PetscCall(VecRestoreArrayWrite(probe->y, &y));
  PetscCall(VecRestoreArrayRead(probe->x, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &holds, 1, MPI_INT, MPI_MIN, GCAMatComm(probe->A)));
  *real = (PetscBool)holds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of mat/steps/deflate.h. */
static PetscErrorCode DescribeProjection(const GCACore *core, GCAProjection *projection)
{
  const GCASourceSide  *side = &core->source->side[GCA_COLS];
  const GCANullVectors *vectors;
  PetscReal            *products;

  PetscFunctionBegin;
  PetscCall(GCANullSpaceGetVectors(core->null_space, &vectors));
  if (!vectors) PetscFunctionReturn(PETSC_SUCCESS);
  *projection = (GCAProjection){.count = vectors->count, .body = vectors->body, .value = vectors->value};
  PetscCall(PetscMalloc1(vectors->size, &projection->weight));
  PetscCall(PetscCalloc1(vectors->count, &products));
  for (PetscInt i = 0; i < vectors->size; i++) {
    projection->weight[i] = vectors->value[i] / PetscSqr(side->scale[i / side->bs]);
    if (vectors->body[i] >= 0) products[vectors->body[i]] += projection->weight[i] * vectors->value[i];
  }
  for (PetscInt i = 0; i < vectors->size; i++)
    if (vectors->body[i] >= 0) projection->weight[i] /= products[vectors->body[i]];
  PetscCall(PetscFree(products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListTerms(const Probe *probe, GCAFactorInput *input, GCASource **places)
{
  GCASource *model = NULL;
  Mat_GCA   *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(probe->A, &gca));
  PetscCall(PetscCalloc1(gca->sum.nterms, &input->term));
  for (GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++) {
    GCAFactorTerm *listed = &input->term[input->nterms++];

    PetscCall(term->core ? GCACoreProvide(term->core, probe->A) : MakeDense(probe->A, term));
    *listed = (GCAFactorTerm){
      .dense = term->opaque, .factor = term->factor, .scale = {term->scale[GCA_ROWS], term->scale[GCA_COLS]}};
    if (!term->core) continue;
    listed->op = term->core->op;
    PetscCall(DescribeProjection(term->core, &listed->projection));
    PetscCall(IsReal(probe, term->core->op, &listed->real));
    if (!model) model = term->core->source;
  }
  if (!model) model = gca->chain.source;
  PetscCall(GCAMatCreatePlaces(probe->A, model, places));
  input->geometry = (*places)->side;
  input->dim      = (*places)->dim;
  input->sparse   = gca->sum.sparse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flags may be unknown, as after SLEPc has added a loaded matrix, or a user's may be true only to rtol. So products
   are compared, entry by entry since rows may differ greatly in size, and for two vectors since one entry of a product
   may be small by chance. */
static PetscErrorCode EqualsMirror(const Probe *probe, PetscErrorCode (*mirrored)(Mat, Vec, Vec), PetscBool *equal)
{
  PetscReal excess;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(probe->difference));
  for (int vector = 0; vector < 2; vector++) {
    PetscCall(VecSetRandom(probe->x, probe->random));
    PetscCall(MatMult(probe->A, probe->x, probe->y));
    PetscCall(mirrored(probe->A, probe->x, probe->z));
    PetscCall(VecAXPY(probe->z, -1, probe->y));
    PetscCall(VecAbs(probe->y));
    PetscCall(VecAbs(probe->z));
    PetscCall(VecAXPBYPCZ(probe->difference, 1, -SAME_PRODUCTS, 1, probe->z, probe->y));
  }
  PetscCall(VecMax(probe->difference, NULL, &excess));
  *equal = (PetscBool)(excess <= 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A multiple of one symmetric operator needs no products. */
static PetscErrorCode FindSymmetry(const Probe *probe, GCAFactorInput *input)
{
  const GCAFactorTerm *term = input->term;
  Mat_GCA             *gca;
  PetscBool            hermitian = PETSC_FALSE;
  PetscBool            symmetric = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(probe->A, &gca));
  if (GCASumIsOneTerm(&gca->sum) && gca->sum.term->core->source->symmetric) {
    symmetric = PETSC_TRUE;
    hermitian = (PetscBool)(term->real && PetscImaginaryPart(term->factor) == 0);
  } else {
    PetscCall(EqualsMirror(probe, probe->A->ops->multhermitiantranspose, &hermitian));
    if (PetscDefined(USE_COMPLEX) && !hermitian)
      PetscCall(EqualsMirror(probe, probe->A->ops->multtranspose, &symmetric));
  }
  if (hermitian) input->symmetry = GCA_HERMITIAN;
  else input->symmetry = symmetric ? GCA_SYMMETRIC : GCA_UNSYMMETRIC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the vector, whole, to *values. */
static PetscErrorCode AppendWhole(Vec v, PetscInt count, PetscScalar **values)
{
  VecScatter         scatter;
  Vec                whole;
  PetscInt           size;
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v, &size));
  GCACallOnAll(PetscObjectComm((PetscObject)v), PetscRealloc((count + 1) * (size_t)size * sizeof(PetscScalar), values));
  GCACallUnviewed(VecScatterCreateToAll(v, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(whole, &entries));
  PetscCall(PetscArraycpy(*values + (size_t)count * size, entries, size));
  PetscCall(VecRestoreArrayRead(whole, &entries));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from y its parts along count orthonormal vectors that are stored whole. One pass would leave rounding errors
   along them, so there are two. */
static PetscErrorCode Orthogonalize(const Probe *probe, PetscInt count, const PetscScalar basis[])
{
  const PetscLayout layout = probe->A->rmap;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * count; k++) {
    PetscScalar dot;

    PetscCall(VecPlaceArray(probe->z, basis + (size_t)(k % count) * layout->N + layout->rstart));
    PetscCall(VecDot(probe->y, probe->z, &dot));
    PetscCall(VecAXPY(probe->y, -dot, probe->z));
    PetscCall(VecResetArray(probe->z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user's null space may be the constant, vectors, a function, or all three. What it removes from random vectors spans
   it. */
static PetscErrorCode FindBasis(const Probe *probe, MatNullSpace null_space, PetscInt *count, PetscScalar **basis)
{
  PetscFunctionBegin;
  for (*count = 0; *count < probe->A->rmap->N; ++*count) {
    PetscReal whole, left;

    PetscCall(VecSetRandom(probe->x, probe->random));
    PetscCall(VecNorm(probe->x, NORM_2, &whole));
    PetscCall(VecCopy(probe->x, probe->y));
    PetscCall(MatNullSpaceRemove(null_space, probe->y));
    PetscCall(VecAYPX(probe->y, -1, probe->x));
    PetscCall(Orthogonalize(probe, *count, *basis));
    PetscCall(VecNormalize(probe->y, &left));
    if (!(left > NEW_DIRECTION * whole)) break;
    PetscCall(AppendWhole(probe->y, *count, basis));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListNullVectors(const Probe *probe, const MatNullSpace null_space[2], GCANullLayers *null)
{
  const size_t          n = probe->A->rmap->N;
  const GCANullVectors *of_bodies;
  PetscInt              transposed_count = 0;

  PetscFunctionBegin;
  if (!null_space[GCA_COLS]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCANullSpaceGetVectors(null_space[GCA_COLS], &of_bodies));
  if (of_bodies) {
    *null = (GCANullLayers){.count = of_bodies->count, .nlayers = 1};
    PetscCall(PetscMalloc1(n, &null->value[GCA_COLS]));
    for (size_t i = 0; i < n; i++) null->value[GCA_COLS][i] = of_bodies->value[i];
  } else {
    PetscCall(FindBasis(probe, null_space[GCA_COLS], &null->count, &null->value[GCA_COLS]));
    null->nlayers = null->count;
    if (null_space[GCA_ROWS])
      PetscCall(FindBasis(probe, null_space[GCA_ROWS], &transposed_count, &null->value[GCA_ROWS]));
    if (transposed_count != null->count) PetscCall(PetscFree(null->value[GCA_ROWS]));
  }
  PetscCall(PetscMalloc1(null->nlayers * n, &null->vector));
  for (size_t position = 0; position < null->nlayers * n; position++)
    null->vector[position] = of_bodies ? of_bodies->body[position] : (PetscInt)(position / n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null space that the user attached stays through a shift, after which it is none. It counts if the matrix maps a
   vector of it to 0 within the terms' tolerances, relative to the norm that a few steps of the power method find. */
static PetscErrorCode IsStillNull(const Probe *probe, MatNullSpace null_space, PetscBool *is)
{
  PetscReal tolerance = PETSC_SQRT_MACHINE_EPSILON;
  PetscReal norm      = 0;
  PetscReal length, image;
  Mat_GCA  *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(probe->A, &gca));
  *is = PETSC_TRUE;
  if (!null_space || null_space == gca->null_space) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt t = 0; t < gca->sum.nterms; t++)
    if (gca->sum.term[t].core) tolerance = PetscMax(tolerance, gca->sum.term[t].core->settings.rtol);
  PetscCall(VecSetRandom(probe->x, probe->random));
  PetscCall(VecCopy(probe->x, probe->y));
  PetscCall(MatNullSpaceRemove(null_space, probe->x));
  PetscCall(VecAXPY(probe->y, -1, probe->x));
  PetscCall(VecNorm(probe->y, NORM_2, &length));
  PetscCall(MatMult(probe->A, probe->y, probe->z));
  PetscCall(VecNorm(probe->z, NORM_2, &image));
  PetscCall(VecNormalize(probe->x, NULL));
  for (int step = 0; step < POWER_STEPS; step++) {
    PetscReal growth;

    PetscCall(MatMult(probe->A, probe->x, probe->y));
    PetscCall(VecNormalize(probe->y, &growth));
    PetscCall(VecCopy(probe->y, probe->x));
    norm = PetscMax(norm, growth);
  }
  *is = (PetscBool)(image <= NULL_SLACK * tolerance * norm * length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(Probe *probe, MatNullSpace null_space[2], GCASource **places, GCADirectSolver *solver)
{
  GCAFactorInput *input      = &solver->input;
  PetscBool       still_null = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(probe->A, &probe->x, &probe->y));
  PetscCall(MatCreateVecs(probe->A, &probe->z, &probe->difference));
  PetscCall(PetscRandomCreate(GCAMatComm(probe->A), &probe->random));
  PetscCall(PetscRandomSetType(probe->random, PETSCRANDER48));
  PetscCall(PetscRandomSeed(probe->random));
  input->layout = probe->A->rmap;
  PetscCall(ListTerms(probe, input, places));
  PetscCall(FindSymmetry(probe, input));
  /* A preconditioner must be definite for what the user calls Hermitian, and need not be exact. */
  if (solver->use == GCA_USE_PRECONDITIONER && GCAMatGetProperties(probe->A).hermitian == PETSC_BOOL3_TRUE)
    input->symmetry = GCA_HERMITIAN;
  if (input->symmetry == GCA_HERMITIAN && !null_space[GCA_COLS]) {
    null_space[GCA_COLS] = null_space[GCA_ROWS];
    PetscCall(PetscObjectReference((PetscObject)null_space[GCA_COLS]));
  }
  PetscCall(IsStillNull(probe, null_space[GCA_COLS], &still_null));
  for (GCASide side = GCA_ROWS; !still_null && side <= GCA_COLS; side++)
    PetscCall(MatNullSpaceDestroy(&null_space[side]));
  PetscCall(ListNullVectors(probe, null_space, &input->null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectCreateInput(Mat A, MatNullSpace null_space[2], GCASource **places, GCADirectSolver *solver)
{
  Probe          probe = {.A = A};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Describe(&probe, null_space, places, solver);
  PetscCall(VecDestroy(&probe.x));
  PetscCall(VecDestroy(&probe.y));
  PetscCall(VecDestroy(&probe.z));
  PetscCall(VecDestroy(&probe.difference));
  PetscCall(PetscRandomDestroy(&probe.random));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADirectDestroyInput(GCAFactorInput *input)
{

  PetscFunctionBegin;
  for (PetscInt t = 0; t < input->nterms; t++) PetscCall(PetscFree(input->term[t].projection.weight));
  PetscCall(PetscFree(input->term));
  PetscCall(PetscFree(input->null.vector));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PetscFree(input->null.value[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
