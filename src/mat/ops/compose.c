#include "mat/ops/compose.h"
#include "base/error.h"
#include "mat/ops/sparse.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"
#include "source/composite/composite.h"

/* The maps of a term as the composite sees them: the given ones, and then the term's diagonal scalings. */
static PetscErrorCode FindMap(const GCATerm *term, const GCAMap *given, GCASide inner, GCAMap *map)
{
  const PetscInt size = GCASourceSize(term->core->source, inner);
  GCAMap         diagonal;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMapCreateFromLists(size, NULL, NULL, term->scale[inner], &diagonal));
  ierr = given ? GCAMapCompose(given, &diagonal, map) : GCAMapCompose(&diagonal, NULL, map);
  PetscCall(GCAMapDestroy(&diagonal));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A composite has no outer Green factor, which the method green needs, and the pivots of aca may miss a block. */
static void AdoptSettings(GCAComposition *composition, const GCACore *core, bool transposed)
{
  GCASettings *settings = &composition->settings;

  for (GCASide side = GCA_ROWS; side <= GCA_COLS && !composition->ncores; side++)
    composition->bs[side] = core->source->side[transposed ? GCAOtherSide(side) : side].bs;
  if (!composition->ncores++ || core->settings.rtol < settings->rtol) *settings = core->settings;
  if (settings->method == MAT_GCA_METHOD_GREEN || settings->method == MAT_GCA_METHOD_ACA)
    settings->method = MAT_GCA_METHOD_H2;
}

PetscErrorCode GCACompositionAdd(GCAComposition *composition, const GCASum *sum, PetscScalar factor, bool transposed,
                                 const GCAMap map[2])
{
  PetscFunctionBegin;
  for (const GCATerm *term = sum->term; term < sum->term + sum->nterms; term++) {
    PetscErrorCode ierr = PETSC_SUCCESS;

    if (!term->core) continue;
    GCACompositeTerm added = {.source     = term->core->source,
                              .transposed = transposed,
                              .factor     = factor * term->factor,
                              .note       = {&term->core->recipe, sizeof(GCARecipe)}};

    for (GCASide side = GCA_ROWS; side <= GCA_COLS && !ierr; side++)
      ierr = FindMap(term, map ? &map[side] : NULL, GCAInnerSide(&added, side), &added.map[side]);
    if (!ierr) ierr = GCATermListAdd(&composition->list, &added);
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAMapDestroy(&added.map[side]));
    PetscCall(ierr);
    AdoptSettings(composition, term->core, transposed);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACompositionCreateCore(MPI_Comm comm, GCAComposition *composition, const PetscInt local[2],
                                        GCACore **core)
{
  GCASettings *settings = &composition->settings;
  PetscInt     bs[2];
  GCASource   *source;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    bs[side] = composition->ncores && local[side] % composition->bs[side] == 0 ? composition->bs[side] : 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bs, 2, MPIU_INT, MPI_MIN, comm));
  PetscCall(GCASourceCreateComposite(comm, &composition->list, bs, &source));
  if (!source->green_terms && settings->method != MAT_GCA_METHOD_DENSE) settings->method = MAT_GCA_METHOD_ACA;
  PetscCall(GCACoreCreate(source, &(GCARecipe){0}, settings, core));
  (*core)->owes_check = PETSC_TRUE;
  PetscCall(GCASourceDestroy(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatAdoptCore(Mat A, GCACore *core, Mat sparse, const char name[])
{
  const PetscInt size[2] = {GCASourceSize(core->source, GCA_ROWS), GCASourceSize(core->source, GCA_COLS)};
  Mat_GCA       *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASumClear(&gca->sum));
  PetscCall(GCAMatSetOrigin(A, GCA_FROM_PARENT));
  gca->settings          = core->settings;
  gca->chain.source      = GCASourceShare(core->source);
  gca->chain.recipe      = core->recipe;
  gca->chain.source_name = name;
  PetscUseTypeMethod(A, setup);
  if (GCASourceGetTerms(core->source)->nterms > 0)
    PetscCall(GCASumAddTerm(&gca->sum, size, 1, &(GCATerm){.core = core, .factor = 1}));
  if (sparse) PetscCall(GCASumAddSparse(&gca->sum, 1, sparse));
  GCAMatSetProperties(A, GCANothingKnown());
  gca->stale   = PETSC_FALSE;
  A->assembled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatNoticeSymmetry(Mat A)
{
  GCAProperties properties = GCAMatGetProperties(A);
  PetscBool     symmetric, real = PETSC_TRUE, real_sparse = PETSC_TRUE;
  Mat_GCA      *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(MatHasCongruentLayouts(A, &symmetric));
  for (const GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++) {
    if (!term->core || !term->core->source->symmetric || GCATermIsScaled(term)) symmetric = PETSC_FALSE;
    else if (term->core->source->traits.real != PETSC_BOOL3_TRUE || PetscImaginaryPart(term->factor) != 0)
      real = PETSC_FALSE;
  }
  if (symmetric && gca->sum.sparse) PetscCall(GCASparseExamine(gca->sum.sparse, &symmetric, &real_sparse));
  if (!symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  properties.symmetric = PETSC_BOOL3_TRUE;
  if (real && real_sparse) properties.hermitian = PETSC_BOOL3_TRUE;
  GCAMatSetProperties(A, properties);
  PetscFunctionReturn(PETSC_SUCCESS);
}
