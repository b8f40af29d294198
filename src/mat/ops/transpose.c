/* MatTranspose(), which MatAXPY() also calls for a MatCreateTranspose(). Nothing is compressed again: each core gets a
   transpose that uses its numbers. The settings become those of the transposed operator, so that the transpose of K is
   K' in every respect. */
#include "base/error.h"
#include "base/helper.h"
#include "base/traps.h"
#include "form/forms.h"
#include "mat/ops/install.h"
#include "mat/state/undo.h"
#include "mat/steps/compress.h"
#include "source/galerkin/galerkin.h"
#include "source/restrict.h"
#include "source/transpose.h"

#define EXCHANGE(Type, a, b)                                                                                           \
  do {                                                                                                                 \
    Type first_ = (a);                                                                                                 \
    (a)         = (b);                                                                                                 \
    (b)         = first_;                                                                                              \
  } while (0)

static GCASettings TransposedSettings(GCASettings settings)
{
  settings.op = (MatGCAOperator)GCAFormNumber(GCAFormTranspose(GCAFormAt(settings.op)));
  EXCHANGE(MatGCASpace, settings.space[GCA_ROWS], settings.space[GCA_COLS]);
  EXCHANGE(GCASideSettings, settings.side[GCA_ROWS], settings.side[GCA_COLS]);
  return settings;
}

/* A transposed potential has none. */
static GCARecipe TransposedRecipe(GCARecipe recipe)
{
  if (recipe.is_potential || !recipe.mesh) return (GCARecipe){0};
  recipe.problem.form = GCAFormTranspose(recipe.problem.form);
  EXCHANGE(const GCASpaceType *, recipe.problem.space[GCA_ROWS], recipe.problem.space[GCA_COLS]);
  EXCHANGE(PetscBool, recipe.problem.drops_rim[GCA_ROWS], recipe.problem.drops_rim[GCA_COLS]);
  if (recipe.problem.row_mesh) EXCHANGE(GCAMesh *, recipe.problem.row_mesh, recipe.mesh);
  return recipe;
}

/* Collective. recipe is the transposed one. A submatrix stays a restriction of what its recipe makes, as saving needs.
 */
static PetscErrorCode TransposeSource(MPI_Comm comm, GCASource *source, const GCARecipe *recipe, GCASource **result)
{
  const PetscInt       *index[2]    = {NULL, NULL};
  const GCASource      *whole       = GCASourceGetWhole(source, index);
  const PetscInt        count[]     = {GCASourceSize(source, GCA_COLS), GCASourceSize(source, GCA_ROWS)};
  const PetscInt        bs[]        = {source->side[GCA_COLS].bs, source->side[GCA_ROWS].bs};
  const PetscInt *const exchanged[] = {index[GCA_COLS], index[GCA_ROWS]};
  GCASource            *transposed_whole;

  PetscFunctionBegin;
  if (source->symmetric) *result = GCASourceShare(source);
  else if (!recipe->mesh) PetscCall(GCASourceTranspose(source, result));
  else if (whole == source)
    PetscCall(GCAUntrapped(GCASourceCreateSharedGalerkin(comm, &recipe->problem, recipe->mesh, result)));
  else {
    PetscCall(GCAUntrapped(GCASourceCreateSharedGalerkin(comm, &recipe->problem, recipe->mesh, &transposed_whole)));
    PetscCall(GCASourceRestrict(transposed_whole, count, exchanged, bs, result));
    PetscCall(GCASourceDestroy(&transposed_whole));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective, for a core with the layouts of A. */
static PetscErrorCode CreateTransposedCore(Mat A, GCACore *core, GCACore **result)
{
  const GCASettings settings = TransposedSettings(core->settings);
  const GCARecipe   recipe   = TransposedRecipe(core->recipe);
  GCASource        *source   = NULL;
  GCACore          *made;

  PetscFunctionBegin;
  GCACallOnAll(GCAMatComm(A), TransposeSource(GCAMatComm(A), core->source, &recipe, &source));
  PetscCall(GCACoreCreate(source, &recipe, &settings, &made));
  PetscCall(GCASourceDestroy(&source));
  made->original = GCACoreShare(core);
  GCACoreSetSides(made, core->side[GCA_COLS], core->side[GCA_ROWS]);
  made->owes_check = core->owes_check;
  core->transpose  = made;
  *result          = made;
  if (core->op) PetscCall(GCACoreBuildForLayouts(made, A, A->cmap, A->rmap));
  if (core->factors) PetscCall(MatCreateTranspose(core->factors, &made->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Replaces a reference to a core by one to its transpose, of which it has only one at a time. */
static PetscErrorCode TransposeCore(Mat A, GCACore **core)
{
  GCACore  *old = *core;
  PetscBool congruent;

  PetscFunctionBegin;
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  if (!old || (old->source->symmetric && congruent)) PetscFunctionReturn(PETSC_SUCCESS);
  if (old->original) *core = GCACoreShare(old->original);
  else if (old->transpose) *core = GCACoreShare(old->transpose);
  else PetscCall(CreateTransposedCore(A, old, core));
  PetscCall(GCACoreDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chain keeps sharing its source with the core that had it. */
static PetscErrorCode TransposeChainAndTerms(Mat A, Mat_GCA *gca)
{
  GCAChain      *chain  = &gca->chain;
  GCASource     *old    = chain->source;
  const GCACore *sharer = NULL;

  PetscFunctionBegin;
  /* The cores of the terms, and last that of the chain. */
  for (PetscInt t = 0; t <= gca->sum.nterms; t++) {
    GCACore       **core   = t < gca->sum.nterms ? &gca->sum.term[t].core : &chain->core;
    const PetscBool shares = *core && (*core)->source == old;

    PetscCall(TransposeCore(A, core));
    if (shares) sharer = *core;
  }
  for (GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++)
    EXCHANGE(PetscScalar *, term->scale[GCA_ROWS], term->scale[GCA_COLS]);
  if (old->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  gca->settings = TransposedSettings(gca->settings);
  PetscCall(GCAChainExchangeSides(chain, &gca->settings));
  chain->recipe = sharer ? sharer->recipe : TransposedRecipe(chain->recipe);
  if (sharer) chain->source = GCASourceShare(sharer->source);
  else GCACallOnAll(GCAMatComm(A), TransposeSource(GCAMatComm(A), old, &chain->recipe, &chain->source));
  PetscCall(GCASourceDestroy(&old));
  if (chain->origin == GCA_FROM_SOURCE) chain->source_name = "transpose of a matrix without a mesh";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposeInPlace(Mat A)
{
  Mat_GCA *gca;
  Mat      sparse;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatChanged(A));
  PetscCall(TransposeChainAndTerms(A, gca));
  if (gca->sum.sparse) {
    GCACallUnviewed(MatTranspose(gca->sum.sparse, MAT_INITIAL_MATRIX, &sparse));
    PetscCall(MatDestroy(&gca->sum.sparse));
    PetscCall(GCASumAddSparse(&gca->sum, 1, sparse));
    PetscCall(MatDestroy(&sparse));
  }
  EXCHANGE(PetscLayout, A->rmap, A->cmap);
  EXCHANGE(MatNullSpace, A->nullsp, A->transnullsp);
  EXCHANGE(Vec, gca->window[GCA_ROWS], gca->window[GCA_COLS]);
  PetscCall(MatDestroy(&gca->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transpose(Mat A, MatReuse reuse, Mat *T)
{
  Mat_GCA       *gca;
  Mat            copy;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  for (const GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++)
    PetscCheck(term->core, GCAMatComm(A), PETSC_ERR_SUP,
               "A gca matrix cannot be transposed once MatAXPY() has added a matrix without entries. Use "
               "MatCreateTranspose(), which has all products. For MatAXPY(), wrap that in MatCreateComposite()");
  if (reuse == MAT_INPLACE_MATRIX) PetscFunctionReturn(TransposeInPlace(A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  ierr = TransposeInPlace(copy);
  if (!ierr && reuse == MAT_REUSE_MATRIX) ierr = MatCopy(copy, *T, SAME_NONZERO_PATTERN);
  if (!ierr && reuse == MAT_INITIAL_MATRIX) *T = copy;
  else PetscCall(MatDestroy(&copy));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GCAMatInstallTranspose(Mat A)
{
  A->ops->transpose = Transpose;
}
