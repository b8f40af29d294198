/* Each term's source is saved as the submatrix of all its rows and columns, for which there is a recipe. */
#include "mat/io/saved_terms.h"
#include "mat/io/saved_recipe.h"
#include "source/composite/composite.h"
#include "source/restrict.h"
#include "store/store.h"

/* Owns all that it points to. */
typedef struct {
  GCATermList      list;
  PetscInt         nterms; /* in the file */
  GCACompositeTerm term;   /* the one that is being read, or the whole that is being saved */
  PetscInt         saved;  /* the number of the term that is being saved */
  GCACore          core;   /* of the term in hand: only its source and recipe */
  PetscInt        *all;    /* the numbers from 0 */
} Terms;

static PetscErrorCode ForgetTerm(Terms *terms)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAMapDestroy(&terms->term.map[side]));
  PetscCall(GCASourceDestroy(&terms->core.source));
  PetscCall(PetscFree(terms->all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutFields(GCAEncoder *out, const void *ctx)
{
  const GCATermList *list = &((const Terms *)ctx)->list;

  GCAFrameBegin(out);
  GCAPut32(out, list->nterms);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && list->nterms > 0; side++)
    for (PetscInt i = 0; i < list->size[side]; i++) GCAPut32(out, list->field[side][i]);
  GCAFrameEnd(out);
}

static void PutTerm(GCAEncoder *out, const void *ctx)
{
  const Terms            *terms = ctx;
  const GCACompositeTerm *term  = &terms->list.term[terms->saved];

  GCAFrameBegin(out);
  GCAPutScalar(out, term->factor);
  GCAPut32(out, term->transposed);
  GCAPut32(out, term->source->symmetric);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    GCAPut32(out, term->source->side[side].nodes);
    GCAPut32(out, term->source->side[side].bs);
  }
  for (const GCAMap *map = term->map; map < term->map + 2; map++) {
    GCAPut32(out, map->count);
    for (PetscInt k = 0; k < map->count; k++) {
      GCAPut32(out, map->entry[k].outer);
      GCAPut32(out, map->entry[k].inner);
      GCAPutScalar(out, map->entry[k].value);
    }
  }
  GCAFrameEnd(out);
}

/* A list of the source alone takes apart a submatrix or a transpose of a composite too. */
static PetscErrorCode ListTerms(GCASource *source, Terms *terms)
{
  const PetscInt size[2] = {GCASourceSize(source, GCA_ROWS), GCASourceSize(source, GCA_COLS)};

  PetscFunctionBegin;
  if (!GCASourceIsComposed(source)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCATermListCreate(size, &terms->list));
  terms->term = (GCACompositeTerm){.source = source, .factor = 1};
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(GCAMapCreateFromLists(size[side], NULL, NULL, NULL, &terms->term.map[side]));
  PetscCall(GCATermListAdd(&terms->list, &terms->term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeTerm(Terms *terms)
{
  const GCACompositeTerm *term    = &terms->list.term[terms->saved];
  const PetscInt          size[2] = {GCASourceSize(term->source, GCA_ROWS), GCASourceSize(term->source, GCA_COLS)};
  const PetscInt          bs[2]   = {term->source->side[GCA_ROWS].bs, term->source->side[GCA_COLS].bs};
  const PetscInt          longer  = PetscMax(size[GCA_ROWS], size[GCA_COLS]);

  PetscFunctionBegin;
  PetscCall(ForgetTerm(terms));
  PetscCall(PetscMalloc1(longer, &terms->all));
  for (PetscInt i = 0; i < longer; i++) terms->all[i] = i;
  PetscCall(
    GCASourceRestrict(term->source, size, (const PetscInt *[]){terms->all, terms->all}, bs, &terms->core.source));
  terms->core.recipe = *(const GCARecipe *)term->note.data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(GCAArchive *archive, GCASource *source, Terms *terms)
{
  PetscFunctionBegin;
  GCACallOnAll(archive->comm, ListTerms(source, terms));
  PetscCall(GCAArchiveWrite(archive, 0, PutFields, terms));
  for (terms->saved = 0; terms->saved < terms->list.nterms; terms->saved++) {
    GCACallOnAll(archive->comm, DescribeTerm(terms));
    PetscCall(GCAArchiveWrite(archive, 0, PutTerm, terms));
    PetscCall(GCASavedRecipeWrite(archive, &terms->core));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedTermsWrite(GCAArchive *archive, const GCACore *core)
{
  Terms          terms = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Write(archive, core->source, &terms);
  PetscCall(ForgetTerm(&terms));
  PetscCall(GCATermListDestroy(&terms.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFields(GCADecoder *in, void *ctx)
{
  Terms       *terms = ctx;
  GCATermList *list  = &terms->list;

  terms->nterms = GCAGet32(in, 0, INT32_MAX);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && terms->nterms > 0; side++)
    for (PetscInt i = 0; i < list->size[side]; i++) {
      list->field[side][i] = GCAGet32(in, 0, GCA_MOST_FIELDS - 1);
      list->nfields[side]  = PetscMax(list->nfields[side], list->field[side][i] + 1);
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode GetMap(GCADecoder *in, PetscInt outer, PetscInt inner, GCAMap *map)
{
  const PetscInt count = GCAGet32(in, 1, INT32_MAX);

  PetscFunctionBegin;
  if (!GCAExpect(in, outer > 0) || !GCAExpectRoom(in, count, 2 * sizeof(int32_t) + sizeof(PetscReal)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMapCreate(count, map));
  for (GCAMapEntry *entry = map->entry; entry < map->entry + count; entry++) {
    entry->outer = GCAGet32(in, 0, outer - 1);
    entry->inner = GCAGet32(in, 0, inner - 1);
    entry->value = GCAGetScalar(in);
    GCAExpect(in, !PetscIsInfOrNanScalar(entry->value));
  }
  GCAMapTidy(map);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves a source that has only the sizes which its recipe must give. */
static PetscErrorCode GetTerm(GCADecoder *in, void *ctx)
{
  Terms            *terms = ctx;
  GCACompositeTerm *term  = &terms->term;

  PetscFunctionBegin;
  PetscCall(ForgetTerm(terms));
  PetscCall(PetscNew(&terms->core.source));
  GCASource *sizes = terms->core.source;

  terms->core.recipe = (GCARecipe){0};
  term->factor       = GCAGetScalar(in);
  term->transposed   = GCAGetFlag(in);
  sizes->dim         = terms->list.dim;
  sizes->symmetric   = GCAGetFlag(in);
  for (GCASourceSide *side = sizes->side; side < sizes->side + 2; side++) {
    side->nodes = GCAGet32(in, 1, INT32_MAX);
    side->bs    = GCAGet32(in, 1, INT32_MAX / side->nodes);
  }
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(GetMap(in, terms->list.size[side], GCASourceSize(sizes, GCAInnerSide(term, side)), &term->map[side]));
  GCAExpect(in, !PetscIsInfOrNanScalar(term->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms may be more symmetric than the operator that was stored. */
static PetscErrorCode Replace(MPI_Comm comm, GCATermList *list, GCACore *core)
{
  const PetscInt bs[2] = {core->source->side[GCA_ROWS].bs, core->source->side[GCA_COLS].bs};
  GCASource     *composite;

  PetscFunctionBegin;
  PetscCall(GCASourceCreateComposite(comm, list, bs, &composite));
  if (!core->source->symmetric) composite->symmetric = PETSC_FALSE;
  if (GCAStandInMatches(core->source, composite)) {
    PetscCall(GCASourceDestroy(&core->source));
    core->source = GCASourceShare(composite);
  }
  PetscCall(GCASourceDestroy(&composite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(GCAArchive *archive, const GCASettings *settings, GCACore *core, Terms *terms)
{
  const PetscInt size[2]  = {GCASourceSize(core->source, GCA_ROWS), GCASourceSize(core->source, GCA_COLS)};
  bool           complete = true;

  PetscFunctionBegin;
  GCACallOnAll(archive->comm, GCATermListCreate(size, &terms->list));
  terms->list.dim = core->source->dim;
  PetscCall(GCAArchiveRead(archive, "the fields of its terms", GetFields, terms));
  PetscCall(GCAArchiveCheck(archive, !terms->nterms || !core->recipe.mesh, "the fields of its terms"));
  for (PetscInt t = 0; t < terms->nterms; t++) {
    PetscCall(GCAArchiveRead(archive, "the maps of its terms", GetTerm, terms));
    PetscCall(GCASavedRecipeRead(archive, settings, &terms->core));
    terms->term.source = terms->core.source;
    terms->term.note   = (GCATermNote){&terms->core.recipe, sizeof(GCARecipe)};
    if (!terms->core.recipe.mesh) complete = false;
    else GCACallOnAll(archive->comm, GCATermListAdd(&terms->list, &terms->term));
  }
  if (complete && terms->nterms > 0) PetscCall(Replace(archive->comm, &terms->list, core));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedTermsRead(GCAArchive *archive, const GCASettings *settings, GCACore *core)
{
  Terms          terms = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Read(archive, settings, core, &terms);
  PetscCall(ForgetTerm(&terms));
  PetscCall(GCATermListDestroy(&terms.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
