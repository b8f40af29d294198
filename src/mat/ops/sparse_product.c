/* Products of a MATGCA with AIJ matrices. The result is a MATGCA with entries. As long as it is only multiplied by, it
   applies its factors in turn, and nothing is compressed again. */
#include "base/error.h"
#include "base/helper.h"
#include "mat/ops/compose.h"
#include "mat/ops/factors.h"
#include "mat/ops/install.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"
#include "source/points.h"
#include <string.h>

/* The product of sparse[GCA_ROWS], X and sparse[GCA_COLS]. A sparse factor may be NULL. It owns all of them. */
typedef struct {
  Mat            X, sparse[2];
  GCAMap         map[2], own;
  GCAComposition composition;
  GCACore       *core;
  Mat            part, factored, sparse_part;
} Product;

static PetscErrorCode ListOwnEntries(Mat sparse, GCASide outer, GCAMap *own)
{
  MatInfo  info;
  PetscInt next = 0;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(sparse, MAT_LOCAL, &info));
  PetscCall(GCAMapCreate((PetscInt)info.nz_used, own));
  for (PetscInt row = sparse->rmap->rstart; row < sparse->rmap->rend; row++) {
    const PetscInt    *cols;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(sparse, row, &count, &cols, &values));
    for (PetscInt k = 0; k < count; k++) {
      const PetscInt at[2] = {row, cols[k]};

      own->entry[next++] = (GCAMapEntry){at[outer], at[GCAOtherSide(outer)], values[k]};
    }
    PetscCall(MatRestoreRow(sparse, row, &count, &cols, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every process a sparse factor as a map. Each leaves zero what the others give, so their bits combine. */
static PetscErrorCode GatherMap(Product *product, GCASide side)
{
  const MPI_Comm comm = GCAMatComm(product->X);
  GCAMap        *map  = &product->map[side];
  PetscInt64     count, end, total;

  PetscFunctionBegin;
  if (!product->sparse[side]) {
    GCACallOnAll(comm, GCAMapCreateFromLists(GCAMatLayout(product->X, side)->N, NULL, NULL, NULL, map));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  GCACallOnAll(comm, ListOwnEntries(product->sparse[side], side, &product->own));
  count = product->own.count;
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(&count, &total, 1, MPIU_INT64, MPI_SUM, comm));
  PetscCheck(total <= INT32_MAX, comm, PETSC_ERR_SUP,
             "The sparse factor has too many entries for a gca matrix. Keep it apart, with MatCreateComposite()");
  GCACallOnAll(comm, GCAMapCreate((PetscInt)total, map));
  const size_t reals = sizeof(GCAMapEntry) / sizeof(PetscReal);

  PetscCall(GCAShareReals(comm, NULL, reals * total, (PetscReal *)map->entry, reals * (end - count), reals * count,
                          (const PetscReal *)product->own.entry));
  PetscCall(GCAMapDestroy(&product->own));
  GCAMapTidy(map);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes product->factored the product with only those terms of X that have cores, or only the others, as a matrix that
   applies its factors in turn. It stays NULL if there are no such terms. */
static PetscErrorCode CreateFactored(Product *product, bool with_cores)
{
  const PetscInt size[2] = {product->X->rmap->N, product->X->cmap->N};
  Mat_GCA       *whole, *part;
  Mat            factors[3];
  PetscInt       count = 0;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&product->factored));
  PetscCall(MatDuplicate(product->X, MAT_DO_NOT_COPY_VALUES, &product->part));
  PetscCall(GCAMatGet(product->X, &whole));
  PetscCall(GCAMatGet(product->part, &part));
  for (const GCATerm *term = whole->sum.term; term < whole->sum.term + whole->sum.nterms; term++)
    if ((term->core != NULL) == with_cores) PetscCall(GCASumAddTerm(&part->sum, size, 1, term));
  if (product->sparse[GCA_ROWS]) factors[count++] = product->sparse[GCA_ROWS];
  factors[count++] = product->part;
  if (product->sparse[GCA_COLS]) factors[count++] = product->sparse[GCA_COLS];
  if (part->sum.nterms > 0) PetscCall(GCAMatCreateFromFactors(count, factors, &product->factored));
  PetscCall(MatDestroy(&product->part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplySparsePart(Product *product, Mat sparse)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)sparse));
  product->sparse_part = sparse;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    Mat pair[2], next;

    if (!product->sparse[side]) continue;
    pair[side]               = product->sparse[side];
    pair[GCAOtherSide(side)] = product->sparse_part;
    PetscCall(MatMatMult(pair[GCA_ROWS], pair[GCA_COLS], MAT_INITIAL_MATRIX, PETSC_DEFAULT, &next));
    PetscCall(MatProductClear(next));
    PetscCall(MatDestroy(&product->sparse_part));
    product->sparse_part = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Product *product, Mat C)
{
  const MPI_Comm  comm        = GCAMatComm(C);
  const PetscInt  size[2]     = {C->rmap->N, C->cmap->N};
  const PetscInt  local[2]    = {C->rmap->n, C->cmap->n};
  GCAComposition *composition = &product->composition;
  Mat_GCA        *from, *to;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(product->X, &from));
  PetscCall(GCAMatGet(C, &to));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GatherMap(product, side));
  GCACallOnAll(comm, GCATermListCreate(size, &composition->list));
  composition->list.dim = from->chain.source->dim;
  composition->settings = from->settings;
  GCACallOnAll(comm, GCACompositionAdd(composition, &from->sum, 1, false, product->map));
  PetscCall(GCACompositionCreateCore(comm, composition, local, &product->core));
  PetscCall(CreateFactored(product, true));
  product->core->factors = product->factored;
  product->factored      = NULL;
  if (from->sum.sparse) PetscCall(MultiplySparsePart(product, from->sum.sparse));
  PetscCall(GCAMatAdoptCore(C, product->core, product->sparse_part, "product with a sparse matrix"));
  PetscCall(CreateFactored(product, false));
  if (product->factored) {
    GCATerm term = {.opaque = product->factored, .factor = 1};

    PetscCall(PetscObjectStateGet((PetscObject)term.opaque, &term.opaque_state));
    PetscCall(GCASumAddTerm(&to->sum, size, 1, &term));
  }
  PetscCall(GCAMatNoticeSymmetry(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of the user's matrices, which may be NULL, as it enters the product. */
typedef struct {
  Mat  X;
  bool transposed;
} Operand;

typedef struct {
  Operand gca, sparse[2];
} Operands;

static bool IsGCA(Mat X)
{
  return strcmp(((PetscObject)X)->type_name, MATGCA) == 0;
}

/* There is no gca operand if the product is not one of ours. */
static Operands ListOperands(const Mat_Product *product)
{
  const Operand a            = {product->A, product->type == MATPRODUCT_AtB};
  const Operand b            = {product->B, product->type == MATPRODUCT_ABt};
  const Operand b_transposed = {product->B, true};

  switch (product->type) {
  case MATPRODUCT_AB:
  case MATPRODUCT_AtB:
  case MATPRODUCT_ABt:
    return IsGCA(a.X) ? (Operands){.gca = a, .sparse[GCA_COLS] = b} : (Operands){.gca = b, .sparse[GCA_ROWS] = a};
  case MATPRODUCT_PtAP:
    return IsGCA(a.X) ? (Operands){a, {b_transposed, b}} : (Operands){0};
  case MATPRODUCT_RARt:
    return IsGCA(a.X) ? (Operands){a, {b, b_transposed}} : (Operands){0};
  case MATPRODUCT_ABC:
    return (Operands){b, {a, {product->C, false}}};
  default:
    return (Operands){0};
  }
}

static PetscLayout LayoutOf(Operand operand, GCASide side)
{
  return GCAMatLayout(operand.X, operand.transposed ? GCAOtherSide(side) : side);
}

/* The user may change the operands afterwards. */
static PetscErrorCode CopyOperand(Operand operand, Mat *copy)
{
  if (!operand.X) return PETSC_SUCCESS;
  return operand.transposed ? MatTranspose(operand.X, MAT_INITIAL_MATRIX, copy)
                            : MatDuplicate(operand.X, MAT_COPY_VALUES, copy);
}

static PetscErrorCode Run(Product *product, Mat C)
{
  const Operands operands = ListOperands(C->product);
  const bool     mirrored = C->product->type == MATPRODUCT_PtAP || C->product->type == MATPRODUCT_RARt;

  PetscFunctionBegin;
  PetscCall(CopyOperand(operands.gca, &product->X));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(CopyOperand(operands.sparse[side], &product->sparse[side]));
  PetscCall(Multiply(product, C));
  GCAProperties properties = GCAMatGetProperties(C);

  if (mirrored && product->X->symmetric == PETSC_BOOL3_TRUE) properties.symmetric = PETSC_BOOL3_TRUE;
  GCAMatSetProperties(C, properties);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunAndFree(Mat C)
{
  Product        product = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Run(&product, C);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(MatDestroy(&product.sparse[side]));
    PetscCall(GCAMapDestroy(&product.map[side]));
  }
  PetscCall(GCAMapDestroy(&product.own));
  PetscCall(GCATermListDestroy(&product.composition.list));
  PetscCall(GCACoreDestroy(&product.core));
  PetscCall(MatDestroy(&product.X));
  PetscCall(MatDestroy(&product.part));
  PetscCall(MatDestroy(&product.factored));
  PetscCall(MatDestroy(&product.sparse_part));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Numeric(Mat C)
{
  PetscFunctionBegin;
  GCACallUnviewed(RunAndFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Symbolic(Mat C)
{
  const Operands operands = ListOperands(C->product);
  PetscLayout    outer[2];

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const Operand sparse     = operands.sparse[side];
    PetscBool     conforming = PETSC_TRUE;

    outer[side] = LayoutOf(sparse.X ? sparse : operands.gca, side);
    if (sparse.X)
      PetscCall(PetscLayoutCompare(LayoutOf(sparse, GCAOtherSide(side)), LayoutOf(operands.gca, side), &conforming));
    PetscCheck(conforming, GCAMatComm(C), PETSC_ERR_ARG_SIZ,
               "The sparse matrix is not laid out as the gca matrix needs: see MatGetLocalSize()");
  }
  PetscCall(MatSetSizes(C, outer[GCA_ROWS]->n, outer[GCA_COLS]->n, outer[GCA_ROWS]->N, outer[GCA_COLS]->N));
  PetscCall(MatSetType(C, MATGCA));
  C->ops->productsymbolic = Symbolic;
  C->ops->productnumeric  = Numeric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(Mat C)
{
  if (ListOperands(C->product).gca.X) C->ops->productsymbolic = Symbolic;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAMatInstallSparseProducts(Mat A, PetscBool install)
{
  static const char *const operands[] = {"gca_seqaij", "seqaij_gca", "seqaij_gca_seqaij",
                                         "gca_mpiaij", "mpiaij_gca", "mpiaij_gca_mpiaij"};
  PetscErrorCode (*function)(Mat)     = install ? SetFromOptions : NULL;
  char name[64];

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(operands); k++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "MatProductSetFromOptions_%s_C", operands[k]));
    PetscCall(PetscObjectComposeFunction((PetscObject)A, name, function));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
