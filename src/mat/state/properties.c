/* What PETSc is told about a MATGCA: symmetry, definiteness, null spaces. */
#include "mat/state/state.h"

GCAProperties GCAMatGetProperties(Mat A)
{
  return (GCAProperties){A->symmetric, A->hermitian, A->spd};
}

/* Every operation keeps the flags right, so assembly need not reset them. */
void GCAMatSetProperties(Mat A, GCAProperties properties)
{
  A->symmetric                   = properties.symmetric;
  A->hermitian                   = PetscDefined(USE_COMPLEX) ? properties.hermitian : properties.symmetric;
  A->spd                         = properties.spd;
  A->structurally_symmetric      = A->rmap->N == A->cmap->N ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
  A->symmetry_eternal            = PETSC_TRUE;
  A->structural_symmetry_eternal = PETSC_TRUE;
  A->spd_eternal                 = PETSC_TRUE;
}

PetscErrorCode GCAMatReplaceNullSpace(Mat A, MatNullSpace null_space)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(PetscObjectReference((PetscObject)null_space));
  if (!A->nullsp || A->nullsp == gca->null_space) PetscCall(MatSetNullSpace(A, null_space));
  if (!A->transnullsp || A->transnullsp == gca->null_space) PetscCall(MatSetTransposeNullSpace(A, null_space));
  PetscCall(MatNullSpaceDestroy(&gca->null_space));
  gca->null_space = null_space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a symmetric Galerkin matrix. V is definite if the kernel's Fourier transform is, and W if the kernel decays as
   well. */
static PetscErrorCode DeriveFromKernel(const GCAProblem *problem, PetscInt dim, GCAProperties *properties)
{
  const GCAKernelType *type;
  GCAKernel            kernel;
  PetscBool            real, definite;

  PetscFunctionBegin;
  if (GCAProblemHasUserKernel(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(GCAKernelDefine(type, &problem->parameters, &kernel));
  real     = kernel.g.decay[1] == 0 && PetscImaginaryPart(problem->mass) == 0;
  definite = dim == 3 && kernel.g.linear == 0 &&
             kernel.g.dyadic < kernel.g.screened * (1 - PETSC_SQRT_MACHINE_EPSILON) &&
             (problem->op == GCA_BEM_SINGLE ? kernel.g.decay[0] >= 0 : kernel.g.decay[0] > 0);
  properties->hermitian = real ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
  if (!real) properties->spd = PETSC_BOOL3_FALSE;
  else if (definite && PetscRealPart(problem->mass) >= 0) properties->spd = PETSC_BOOL3_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatDeriveProperties(Mat A)
{
  GCAProperties properties = GCAMatGetProperties(A); /* what the user has asserted stays, unless we know better */
  Mat_GCA      *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  if (gca->chain.source->symmetric) properties.symmetric = PETSC_BOOL3_TRUE;
  else if (gca->chain.mesh || A->rmap->N != A->cmap->N)
    properties = (GCAProperties){PETSC_BOOL3_FALSE, PETSC_BOOL3_FALSE, PETSC_BOOL3_FALSE};
  if (gca->chain.mesh && gca->chain.source->symmetric) {
    const GCAProblem problem = GCAMatProblem(gca);

    PetscCall(DeriveFromKernel(&problem, gca->chain.mesh->dim, &properties));
  }
  GCAMatSetProperties(A, properties);
  PetscCall(GCACoreFindNullSpace(gca->chain.core, A));
  PetscCall(GCAMatReplaceNullSpace(A, gca->chain.core->null_space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the flag is not known: compares the product with a random vector to that of the transpose, up to tolerance and
   rounding. */
static PetscErrorCode Probe(Mat A, PetscErrorCode (*transposed)(Mat, Vec, Vec), PetscReal tolerance, PetscBool *equal)
{
  Vec       x, y, z;
  PetscReal norm, difference;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(A, equal));
  if (!*equal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(x, &z));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscCall(MatMult(A, x, y));
  PetscCall(transposed(A, x, z));
  PetscCall(VecNorm(y, NORM_INFINITY, &norm));
  PetscCall(VecAXPY(z, -1, y));
  PetscCall(VecNorm(z, NORM_INFINITY, &difference));
  *equal = difference <= tolerance + 1000 * PETSC_MACHINE_EPSILON * norm;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetric(Mat A, PetscReal tolerance, PetscBool *is)
{
  return Probe(A, MatMultTranspose, tolerance, is);
}

static PetscErrorCode IsHermitian(Mat A, PetscReal tolerance, PetscBool *is)
{
  return Probe(A, MatMultHermitianTranspose, tolerance, is);
}

void GCAMatInstallProperties(Mat A)
{
  A->ops->issymmetric = IsSymmetric;
  A->ops->ishermitian = IsHermitian;
}
