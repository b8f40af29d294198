#include "mat/steps/derive.h"
#include "mat/state/properties.h"
#include "mat/state/state.h"
#include "mat/steps/deflate.h"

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
