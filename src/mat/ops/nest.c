#include "mat/ops/nest.h"
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/compose.h"
#include "mat/ops/sparse.h"
#include "mat/ops/virtual_transpose.h"
#include "mat/steps/promise.h"

/* factor times a matrix, or times its transpose. */
typedef struct {
  Mat         X;
  bool        transposed;
  PetscScalar factor;
} Block;

/* Owns all but the nest. */
typedef struct {
  Mat            nest;
  PetscInt       count[2];
  IS            *own[2], *whole[2]; /* by side and block line: the nest's numbers of this process's part, and of all */
  GCAComposition composition;
  GCASum         sparse; /* without terms */
  GCACore       *core;
  Mat            result;
  /* of the block in hand */
  Mat          inner, aij, placed; /* a nest as a MATGCA, a sparse block as AIJ, and that in the nest's numbers */
  GCAMap       map[2];
  PetscInt    *index[2];
  PetscScalar *value;
} Conversion;

static PetscErrorCode ConvertUncompressed(Mat nest, Mat *result);

static PetscErrorCode ForgetBlock(Conversion *c)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAMapDestroy(&c->map[side]));
  PetscCall(MatDestroy(&c->inner));
  PetscCall(MatDestroy(&c->aij));
  PetscCall(MatDestroy(&c->placed));
  PetscCall(PetscFree3(c->index[GCA_ROWS], c->index[GCA_COLS], c->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherLines(Conversion *c)
{
  PetscFunctionBegin;
  PetscCall(MatNestGetSize(c->nest, &c->count[GCA_ROWS], &c->count[GCA_COLS]));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(PetscCalloc2(c->count[side], &c->own[side], c->count[side], &c->whole[side]));
  PetscCall(MatNestGetISs(c->nest, c->own[GCA_ROWS], c->own[GCA_COLS]));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    for (PetscInt line = 0; line < c->count[side]; line++) {
      IS parallel;

      PetscCall(ISOnComm(c->own[side][line], GCAMatComm(c->nest), PETSC_USE_POINTER, &parallel));
      PetscCall(ISAllGather(parallel, &c->whole[side][line]));
      PetscCall(ISDestroy(&parallel));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each block row and each block column is a field. */
static PetscErrorCode StartList(Conversion *c)
{
  const PetscInt size[2] = {c->nest->rmap->N, c->nest->cmap->N};
  GCATermList   *list    = &c->composition.list;

  PetscFunctionBegin;
  PetscCall(GCATermListCreate(size, list));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    list->nfields[side] = c->count[side];
    for (PetscInt line = 0; line < c->count[side]; line++) {
      const PetscInt *index;
      PetscInt        count, lowest, highest;

      PetscCall(ISGetLocalSize(c->whole[side][line], &count));
      PetscCall(ISGetMinMax(c->whole[side][line], &lowest, &highest));
      PetscCheck(!count || (lowest >= 0 && highest < size[side]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
                 "An index set of the nest has numbers outside the matrix");
      PetscCall(ISGetIndices(c->whole[side][line], &index));
      for (PetscInt i = 0; i < count; i++) list->field[side][index[i]] = line;
      PetscCall(ISRestoreIndices(c->whole[side][line], &index));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unwrap(Block *block)
{
  PetscBool   unwrapped;
  PetscScalar factor;

  PetscFunctionBegin;
  for (;;) {
    PetscCall(GCAMatUnwrapTranspose(&block->X, &unwrapped, &factor));
    if (!unwrapped) PetscFunctionReturn(PETSC_SUCCESS);
    block->transposed = !block->transposed;
    block->factor *= factor;
  }
}

/* Lists this process's entries of an AIJ block, in the nest's numbers, and counts them on from 0. */
static PetscErrorCode ListEntries(Conversion *c, Block block, const PetscInt *const number[2], PetscInt64 *count)
{
  const GCASide of_rows = block.transposed ? GCA_COLS : GCA_ROWS;
  const GCASide of_cols = GCAOtherSide(of_rows);
  MatInfo       info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(block.X, MAT_LOCAL, &info));
  const size_t room = (size_t)info.nz_used;

  PetscCall(PetscMalloc3(room, &c->index[GCA_ROWS], room, &c->index[GCA_COLS], room, &c->value));
  for (PetscInt row = block.X->rmap->rstart; row < block.X->rmap->rend; row++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           length;

    PetscCall(MatGetRow(block.X, row, &length, &cols, &values));
    for (PetscInt k = 0; k < length; k++, ++*count) {
      c->index[of_rows][*count] = number[of_rows][row];
      c->index[of_cols][*count] = number[of_cols][cols[k]];
      c->value[*count]          = values[k];
    }
    PetscCall(MatRestoreRow(block.X, row, &length, &cols, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSparse(Conversion *c, Block block, const PetscInt *const number[2])
{
  PetscInt64 count = 0;

  PetscFunctionBegin;
  GCACallOnAll(GCAMatComm(c->nest), ListEntries(c, block, number, &count));
  PetscCall(GCAMatCreateSparse(c->nest, 0, 0, &c->placed));
  PetscCall(MatSetPreallocationCOO(c->placed, (PetscCount)count, c->index[GCA_ROWS], c->index[GCA_COLS]));
  PetscCall(MatSetValuesCOO(c->placed, c->value, ADD_VALUES));
  PetscCall(GCASumAddSparse(&c->sparse, block.factor, c->placed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCores(Conversion *c, Block block, const GCASum *sum, const PetscInt *const number[2])
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscInt size = GCAMatLayout(block.X, block.transposed ? GCAOtherSide(side) : side)->N;

    PetscCall(GCAMapCreateFromLists(size, number[side], NULL, NULL, &c->map[side]));
  }
  PetscCall(GCACompositionAdd(&c->composition, sum, block.factor, block.transposed, c->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBlock(Conversion *c, Block block, const PetscInt at[2], const PetscInt *const number[2])
{
  const MPI_Comm comm = GCAMatComm(c->nest);
  PetscBool      nested, shell, has_entries;
  Mat_GCA       *gca;

  PetscFunctionBegin;
  PetscCall(Unwrap(&block));
  PetscCall(PetscObjectTypeCompare((PetscObject)block.X, MATNEST, &nested));
  if (nested) PetscCall(ConvertUncompressed(block.X, &c->inner));
  if (nested) block.X = c->inner;
  PetscCall(GCAMatGetToSet(block.X, &gca));
  PetscCall(MatIsShell(block.X, &shell));
  PetscCheck(block.X->assembled, comm, PETSC_ERR_ARG_WRONGSTATE,
             "Block (%" PetscInt_FMT ", %" PetscInt_FMT ") of the nest is not assembled", at[GCA_ROWS], at[GCA_COLS]);
  has_entries = (PetscBool)(gca || (!shell && block.X->ops->getrow));
  for (PetscInt t = 0; gca && t < gca->sum.nterms; t++)
    if (!gca->sum.term[t].core) has_entries = PETSC_FALSE;
  PetscCheck(has_entries, comm, PETSC_ERR_SUP,
             "Block (%" PetscInt_FMT ", %" PetscInt_FMT
             ") of the nest, of type %s, %s only products, and cannot become "
             "part of one gca matrix. Give that block as gca and aij matrices, or keep the nest and use -pc_type "
             "fieldsplit",
             at[GCA_ROWS], at[GCA_COLS], ((PetscObject)block.X)->type_name, gca ? "has a term that offers" : "offers");
  if (gca) GCACallOnAll(comm, AddCores(c, block, &gca->sum, number));
  else PetscCall(MatConvert(block.X, MATAIJ, MAT_INITIAL_MATRIX, &c->aij));
  block.X = gca ? gca->sum.sparse : c->aij;
  if (block.X) PetscCall(AddSparse(c, block, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSizes(const Conversion *c, Mat X, const PetscInt at[2])
{
  PetscInt local;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(ISGetLocalSize(c->own[side][at[side]], &local));
    PetscCheck(local == GCAMatLayout(X, side)->n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "Block (%" PetscInt_FMT ", %" PetscInt_FMT ") is not laid out as the nest's index sets are. Give the "
               "blocks of one row, and those of one column, the same local sizes",
               at[GCA_ROWS], at[GCA_COLS]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitBlock(Conversion *c, const PetscInt at[2])
{
  Block           block = {.factor = 1};
  const PetscInt *number[2];
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMat(c->nest, at[GCA_ROWS], at[GCA_COLS], &block.X));
  if (!block.X) PetscFunctionReturn(PETSC_SUCCESS);
  GCACallOnAll(GCAMatComm(c->nest), CheckSizes(c, block.X, at));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(ISGetIndices(c->whole[side][at[side]], &number[side]));
  ierr = AddBlock(c, block, at, number);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(ISRestoreIndices(c->whole[side][at[side]], &number[side]));
  PetscCall(ForgetBlock(c));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Conversion *c)
{
  Mat            nest     = c->nest;
  const MPI_Comm comm     = GCAMatComm(nest);
  const PetscInt local[2] = {nest->rmap->n, nest->cmap->n};

  PetscFunctionBegin;
  PetscCall(GatherLines(c));
  GCACallOnAll(comm, StartList(c));
  for (PetscInt a = 0; a < c->count[GCA_ROWS]; a++)
    for (PetscInt b = 0; b < c->count[GCA_COLS]; b++) PetscCall(VisitBlock(c, (const PetscInt[]){a, b}));
  /* An inner nest may be all sparse. */
  if (!c->composition.ncores) c->composition.settings = GCASettingsDefaults();
  PetscCall(GCACompositionCreateCore(comm, &c->composition, local, &c->core));
  PetscCall(MatCreate(comm, &c->result));
  PetscCall(MatSetType(c->result, MATGCA));
  PetscCall(MatSetSizes(c->result, local[GCA_ROWS], local[GCA_COLS], nest->rmap->N, nest->cmap->N));
  PetscCall(GCAMatAdoptCore(c->result, c->core, c->sparse.sparse, "block system"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertUncompressed(Mat nest, Mat *result)
{
  Conversion     c = {.nest = nest};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Run(&c);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    for (PetscInt line = 0; c.whole[side] && line < c.count[side]; line++) PetscCall(ISDestroy(&c.whole[side][line]));
    PetscCall(PetscFree2(c.own[side], c.whole[side]));
  }
  PetscCall(GCATermListDestroy(&c.composition.list));
  PetscCall(GCASumClear(&c.sparse));
  PetscCall(GCACoreDestroy(&c.core));
  if (ierr) PetscCall(MatDestroy(&c.result));
  *result = c.result;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(Mat nest, Mat *A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  GCACallUnviewed(ConvertUncompressed(nest, A));
  PetscCall(GCAMatGet(*A, &gca));
  PetscCheck(gca->sum.nterms > 0, GCAMatComm(nest), PETSC_ERR_ARG_WRONG,
             "The nest has no gca block that is not zero. Convert it to MATAIJ instead");
  PetscCall(GCACoreProvide(gca->sum.term->core, *A));
  PetscCall(GCAMatNoticeSymmetry(*A));
  PetscCall(MatSetNullSpace(*A, nest->nullsp));
  if (nest->transnullsp) PetscCall(MatSetTransposeNullSpace(*A, nest->transnullsp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatConvertNest(Mat nest, MatReuse reuse, Mat *result)
{
  Mat            A = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Convert(nest, &A);
  if (!ierr && reuse == MAT_REUSE_MATRIX) ierr = MatCopy(A, *result, SAME_NONZERO_PATTERN);
  if (ierr || reuse == MAT_REUSE_MATRIX) PetscCall(MatDestroy(&A));
  else if (reuse == MAT_INPLACE_MATRIX) PetscCall(MatHeaderReplace(nest, &A));
  else *result = A;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
