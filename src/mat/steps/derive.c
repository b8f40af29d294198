#include "mat/steps/derive.h"
#include "mat/state/properties.h"
#include "mat/state/state.h"
#include "mat/steps/deflate.h"

/* Of a symmetric matrix. */
static void DeriveFromTraits(const GCASourceTraits *traits, GCAProperties *properties)
{
  if (!traits->known || traits->real == PETSC_BOOL3_UNKNOWN) return;
  properties->hermitian = traits->real;
  if (traits->real == PETSC_BOOL3_FALSE) properties->spd = PETSC_BOOL3_FALSE;
  else if (traits->definiteness == GCA_DEFINITE) properties->spd = PETSC_BOOL3_TRUE;
}

PetscErrorCode GCAMatDeriveProperties(Mat A)
{
  GCAProperties properties = GCAMatGetProperties(A); /* what the user has asserted stays, unless we know better */
  Mat_GCA      *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  /* Between two meshes that mirror each other the matrix may be symmetric by chance. */
  const bool on_one_mesh = gca->chain.mesh && !gca->chain.recipe.problem.row_mesh;

  if (gca->chain.source->symmetric) properties.symmetric = PETSC_BOOL3_TRUE;
  else if (on_one_mesh || A->rmap->N != A->cmap->N)
    properties = (GCAProperties){PETSC_BOOL3_FALSE, PETSC_BOOL3_FALSE, PETSC_BOOL3_FALSE};
  if (gca->chain.source->symmetric) DeriveFromTraits(&gca->chain.source->traits, &properties);
  GCAMatSetProperties(A, properties);
  PetscCall(GCACoreFindNullSpace(gca->chain.core, A));
  PetscCall(GCAMatReplaceNullSpace(A, gca->chain.core->null_space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
