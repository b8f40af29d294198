#include "source/composite/terms.h"
#include "source/composite/inside.h"
#include "source/galerkin/compare.h"
#include "source/restrict.h"
#include "source/transpose.h"
#include <petsc/private/hashmapij.h>

PetscErrorCode GCATermListCreate(const PetscInt size[2], GCATermList *list)
{
  PetscFunctionBegin;
  *list = (GCATermList){.size = {size[GCA_ROWS], size[GCA_COLS]}, .nfields = {1, 1}};
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(GCACohortAllocate(NULL, size[side], &list->field[side]));
    PetscCall(PetscArrayzero(list->field[side], size[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyMaps(GCACompositeTerm *term)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAMapDestroy(&term->map[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last term takes its place. */
static PetscErrorCode Remove(GCATermList *list, GCACompositeTerm *term)
{
  PetscFunctionBegin;
  PetscCall(GCASourceDestroy(&term->source));
  PetscCall(DestroyMaps(term));
  PetscCall(PetscFree(term->note.data));
  *term = list->term[--list->nterms];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATermListDestroy(GCATermList *list)
{
  PetscFunctionBegin;
  while (list->nterms > 0) PetscCall(Remove(list, list->term));
  PetscCall(PetscFree(list->term));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCACohortFree(list->field[side]));
  *list = (GCATermList){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

const GCATermList *GCASourceGetTerms(const GCASource *source)
{
  return source->fill_block == GCACompositeFillBlock ? &GCACompositeOf(source)->list : NULL;
}

bool GCASourceIsComposed(const GCASource *source)
{
  const GCASource *whole  = GCASourceGetWhole(source, NULL);
  const GCASource *parent = GCASourceGetUntransposed(whole);

  return parent ? GCASourceIsComposed(parent) : GCASourceGetTerms(whole) != NULL;
}

/* Whether a is b, or with `mirrored` its transpose, but for their factors. */
static bool AreAlike(const GCACompositeTerm *a, const GCACompositeTerm *b, bool mirrored)
{
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    if (!GCAMapsAreEqual(&a->map[side], &b->map[mirrored ? GCAOtherSide(side) : side])) return false;
  return GCASourcesAreEqual(a->source, b->source, (a->transposed != b->transposed) != mirrored);
}

static bool HasMirror(const GCATermList *list, const GCACompositeTerm *term)
{
  for (const GCACompositeTerm *other = list->term; other < list->term + list->nterms; other++)
    if (GCAEqualButForRounding(term->factor, other->factor) && AreAlike(term, other, true)) return true;
  return false;
}

bool GCATermListIsSymmetric(const GCATermList *list)
{
  if (list->size[GCA_ROWS] != list->size[GCA_COLS]) return false;
  for (PetscInt i = 0; i < list->size[GCA_ROWS]; i++)
    if (list->field[GCA_ROWS][i] != list->field[GCA_COLS][i]) return false;
  for (PetscInt t = 0; t < list->nterms; t++)
    if (!HasMirror(list, &list->term[t])) return false;
  return true;
}

static PetscErrorCode Append(GCATermList *list, const GCACompositeTerm *term)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(list->nterms + 1) * sizeof(*list->term), &list->term));
  GCACompositeTerm *copy = &list->term[list->nterms++];

  *copy = (GCACompositeTerm){.source     = GCASourceShare(term->source),
                             .transposed = term->transposed && !term->source->symmetric,
                             .factor     = term->factor,
                             .note.bytes = term->note.bytes};
  PetscCall(PetscMalloc(term->note.bytes, &copy->note.data));
  PetscCall(PetscMemcpy(copy->note.data, term->note.data, term->note.bytes));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(GCAMapCompose(&term->map[side], NULL, &copy->map[side]));
    copy->factor *= GCAMapNormalize(&copy->map[side]);
  }
  PetscCheck(!PetscIsInfOrNanScalar(copy->factor), PETSC_COMM_SELF, PETSC_ERR_FP,
             "A gca matrix was scaled or multiplied by something that is not finite");
  if (copy->factor == 0) PetscFunctionReturn(Remove(list, copy));
  for (GCACompositeTerm *like = list->term; like < copy; like++) {
    if (!AreAlike(like, copy, false)) continue;
    like->factor = GCAEqualButForRounding(like->factor, -copy->factor) ? 0 : like->factor + copy->factor;
    PetscCall(Remove(list, copy));
    if (like->factor == 0) PetscCall(Remove(list, like));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds `inner`, whose maps may be NULL for identities, in the place of the source of `outer`. */
static PetscErrorCode AddWithin(GCATermList *list, const GCACompositeTerm *outer, GCACompositeTerm inner,
                                const GCAMap inner_map[2])
{
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  inner.factor *= outer->factor;
  inner.transposed    = inner.transposed != outer->transposed;
  inner.map[GCA_ROWS] = inner.map[GCA_COLS] = (GCAMap){0};
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && !ierr; side++)
    ierr = GCAMapCompose(&outer->map[side], inner_map ? &inner_map[GCAInnerSide(outer, side)] : NULL, &inner.map[side]);
  if (!ierr) ierr = GCATermListAdd(list, &inner);
  PetscCall(DestroyMaps(&inner));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRestriction(GCATermList *list, const GCACompositeTerm *term)
{
  const PetscInt  *index[2];
  GCACompositeTerm whole = {
    .source = (GCASource *)GCASourceGetWhole(term->source, index), .factor = 1, .note = term->note};
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && !ierr; side++)
    ierr = GCAMapCreateFromLists(GCASourceSize(term->source, side), NULL, index[side], NULL, &whole.map[side]);
  if (!ierr) ierr = AddWithin(list, term, whole, whole.map);
  PetscCall(DestroyMaps(&whole));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two unknowns stay in one field only if they map to the same inner one. The fields are numbered as they first occur,
   so that sides with the same fields have the same numbers. */
static PetscErrorCode DivideFields(GCATermList *list, GCASide side, const GCAMap *map, const PetscInt inner_field[])
{
  PetscInt   *field = list->field[side];
  PetscInt    count = 0;
  PetscHMapIJ numbers;

  PetscFunctionBegin;
  PetscCall(PetscHMapIJCreate(&numbers));
  for (PetscInt i = 0, k = 0; i < list->size[side]; i++) {
    while (k < map->count && map->entry[k].outer < i) k++;
    const bool           mapped = k < map->count && map->entry[k].outer == i;
    const PetscHashIJKey key    = {field[i], mapped ? inner_field[map->entry[k].inner] : -1};

    PetscCall(PetscHMapIJGet(numbers, key, &field[i]));
    if (field[i] >= 0) continue;
    field[i] = count++;
    PetscCall(PetscHMapIJSet(numbers, key, field[i]));
  }
  PetscCall(PetscHMapIJDestroy(&numbers));
  list->nfields[side] = PetscMax(count, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddComposite(GCATermList *list, const GCACompositeTerm *term)
{
  const GCATermList *inner  = GCASourceGetTerms(term->source);
  const bool         system = inner->nfields[GCA_ROWS] > 1 || inner->nfields[GCA_COLS] > 1;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; system && side <= GCA_COLS; side++)
    PetscCall(DivideFields(list, side, &term->map[side], inner->field[GCAInnerSide(term, side)]));
  for (PetscInt t = 0; t < inner->nterms; t++) PetscCall(AddWithin(list, term, inner->term[t], inner->term[t].map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCATermListAdd(GCATermList *list, const GCACompositeTerm *term)
{
  const GCACompositeTerm parent = {
    .source = GCASourceGetUntransposed(term->source), .transposed = true, .factor = 1, .note = term->note};

  PetscFunctionBegin;
  PetscCheck(!list->dim || list->dim == term->source->dim, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
             "One gca matrix cannot be made of operators in the plane and operators in space. Keep them apart");
  list->dim = term->source->dim;
  if (GCASourceGetWhole(term->source, NULL) != term->source) PetscCall(AddRestriction(list, term));
  else if (parent.source) PetscCall(AddWithin(list, term, parent, NULL));
  else if (GCASourceGetTerms(term->source)) PetscCall(AddComposite(list, term));
  else PetscCall(Append(list, term));
  PetscFunctionReturn(PETSC_SUCCESS);
}
