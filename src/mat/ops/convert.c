/* Conversion to a matrix with stored entries. They come from products, so the result is the same linear map up to
   rounding. And conversion from a nest. */
#include "base/helper.h"
#include "mat/ops/columns.h"
#include "mat/ops/install.h"
#include "mat/ops/nest.h"
#include "mat/ops/sparse.h"
#include "mat/steps/census.h"
#include <string.h>

static PetscErrorCode StoreInDense(PetscInt first, PetscInt count, PetscInt rows, const PetscScalar values[], void *ctx)
{
  PetscScalar *array;
  PetscInt     ld;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(ctx, &ld));
  PetscCall(MatDenseGetArray(ctx, &array));
  for (PetscInt c = 0; rows > 0 && c < count; c++)
    PetscCall(PetscArraycpy(array + (size_t)(first + c) * (size_t)ld, values + (size_t)c * (size_t)rows, rows));
  PetscCall(MatDenseRestoreArray(ctx, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreInAny(PetscInt first, PetscInt count, PetscInt rows, const PetscScalar values[], void *ctx)
{
  Mat B = ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows; i++)
    for (PetscInt c = 0; c < count; c++) {
      const PetscScalar value = values[(size_t)c * (size_t)rows + (size_t)i];

      PetscCall(MatSetValue(B, B->rmap->rstart + i, first + c, value, INSERT_VALUES));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Mat A, Mat B)
{
  PetscBool dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)B, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(GCAMatVisitColumns(A, GCA_APPLY, dense ? StoreInDense : StoreInAny, B));
  PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dense matrix if the type is one, and else a full AIJ matrix. */
static PetscErrorCode CreateFull(Mat A, MatType type, Mat *B)
{
  const double     entries     = (double)A->rmap->n * (double)A->cmap->N;
  const bool       dense       = strstr(type, "dense") != NULL;
  const size_t     entry_bytes = sizeof(PetscScalar) + (dense ? 0 : sizeof(PetscInt));
  double           most        = entries;
  GCAMemoryRequest request;

  PetscFunctionBegin;
  PetscCall(GCAMatGetRequest(A, entries * (double)entry_bytes, GCA_LIKE_ENTRIES, &request));
  PetscCall(
    GCACheckRequest(GCAMatComm(A), request,
                    "Keep the gca matrix and solve iteratively, or take its sparse part with MatGCACreateNearField().",
                    "Storing all %" PetscInt_FMT " by %" PetscInt_FMT " entries as %s", A->rmap->N, A->cmap->N, type));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE, MPI_MAX, GCAMatComm(A)));
  PetscCheck(most <= (double)PETSC_MAX_INT, GCAMatComm(A), PETSC_ERR_SUP,
             "A rank would store %.0f entries, more than PetscInt counts: use more ranks or 64-bit indices", most);
  if (dense) PetscCall(MatCreateDense(GCAMatComm(A), A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, NULL, B));
  else PetscCall(GCAMatCreateSparse(A, A->cmap->N, A->cmap->N, B));
  PetscCall(MatSetBlockSizesFromMats(*B, A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertByProducts(Mat A, MatType type, MatReuse reuse, Mat *result)
{
  Mat            B;
  PetscBool      ours;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(PetscObjectTypeCompare((PetscObject)*result, MATGCA, &ours));
    PetscCall(ours ? MatCopy(A, *result, SAME_NONZERO_PATTERN) : Fill(A, *result));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateFull(A, type, &B));
  ierr = Fill(A, B);
  if (!ierr && A->symmetric == PETSC_BOOL3_TRUE) ierr = MatSetOption(B, MAT_SYMMETRIC, PETSC_TRUE);
  if (!ierr) ierr = MatConvert(B, type, MAT_INPLACE_MATRIX, &B);
  if (ierr) PetscCall(MatDestroy(&B));
  PetscCall(ierr);
  if (reuse == MAT_INPLACE_MATRIX) {
    /* A change of type frees our data, whereas MatHeaderReplace() skips a shell's destructor. */
    PetscCall(MatSetType(A, MATSHELL));
    PetscCall(MatHeaderReplace(A, &B));
  } else {
    *result = B;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(Mat A, MatType type, MatReuse reuse, Mat *result)
{
  PetscFunctionBegin;
  GCACallUnviewed(ConvertByProducts(A, type, reuse, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertFrom(Mat X, PETSC_UNUSED MatType type, MatReuse reuse, Mat *result)
{
  PetscBool nest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)X, MATNEST, &nest));
  PetscCheck(nest, GCAMatComm(X), PETSC_ERR_SUP,
             "A matrix of type %s cannot become a gca matrix, which is built from a mesh: see MatGCASetMeshFile()",
             ((PetscObject)X)->type_name);
  PetscCall(GCAMatConvertNest(X, reuse, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallConversion(Mat A)
{
  A->ops->convert     = Convert;
  A->ops->convertfrom = ConvertFrom;
}
