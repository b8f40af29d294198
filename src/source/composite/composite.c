#include "source/composite/composite.h"
#include "base/error.h"
#include "base/traps.h"
#include "source/composite/inside.h"
#include "source/galerkin/compare.h"
#include <petscbt.h>

static PetscErrorCode Destroy(GCASource *source)
{
  GCAComposite *composite = GCACompositeOf(source);

  PetscFunctionBegin;
  if (!composite) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    GCACompositeSide *side = &composite->side[s];

    PetscCall(GCASourceSideDestroy(&source->side[s]));
    PetscCall(GCACohortFree(source->side[s].weight));
    PetscCall(PetscFree2(side->functional, side->of_term));
    PetscCall(GCACohortFree(side->start));
    PetscCall(GCACohortFree(side->link));
  }
  PetscCall(GCATermListDestroy(&composite->list));
  PetscCall(PetscFree(composite->leading));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeMap(GCAFunctional *functional)
{
  const GCAMap *map = functional->map;
  PetscBT       seen;

  PetscFunctionBegin;
  functional->injective = functional->unit = true;
  PetscCall(PetscBTCreate(GCASourceSize(functional->source, functional->side), &seen));
  for (PetscInt k = 0; k < map->count; k++) {
    if (PetscBTLookupSet(seen, map->entry[k].inner)) functional->injective = false;
    if (map->entry[k].value != 1) functional->unit = false;
  }
  PetscCall(PetscBTDestroy(&seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AreAlike(const GCAFunctional *a, const GCAFunctional *b)
{
  return GCAMapsAreEqual(a->map, b->map) && GCASidesAreAlike(a->source, a->side, b->source, b->side);
}

static PetscErrorCode ListFunctionals(const GCATermList *list, GCASide s, GCACompositeSide *side)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc2(list->nterms, &side->functional, list->nterms, &side->of_term));
  for (PetscInt t = 0; t < list->nterms; t++) {
    const GCACompositeTerm *term = &list->term[t];
    const GCAFunctional     own  = {.source = term->source, .side = GCAInnerSide(term, s), .map = &term->map[s]};
    PetscInt                f    = 0;

    while (f < side->nfunctionals && !AreAlike(&side->functional[f], &own)) f++;
    side->of_term[t] = f;
    if (f < side->nfunctionals) continue;
    side->functional[side->nfunctionals++] = own;
    PetscCall(DescribeMap(&side->functional[f]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkUnknowns(PetscInt size, GCACompositeSide *side)
{
  PetscInt64 count = 0;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < side->nfunctionals; f++) count += side->functional[f].map->count;
  PetscCheck(count <= INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The terms have too many rows or columns together. Make several gca matrices of them");
  PetscCall(GCACohortAllocate(NULL, size + 1, &side->start));
  PetscCall(GCACohortAllocate(NULL, count, &side->link));
  PetscCall(PetscArrayzero(side->start, size + 1));
  for (PetscInt f = 0; f < side->nfunctionals; f++)
    for (PetscInt k = 0; k < side->functional[f].map->count; k++)
      side->start[side->functional[f].map->entry[k].outer]++;
  for (PetscInt i = 0; i < size; i++) side->start[i + 1] += side->start[i];
  /* Each start is now the end of its list, which is filled backwards. */
  for (PetscInt f = side->nfunctionals - 1; f >= 0; f--)
    for (PetscInt k = side->functional[f].map->count - 1; k >= 0; k--) {
      const GCAMapEntry *entry = &side->functional[f].map->entry[k];

      side->link[--side->start[entry->outer]] =
        (GCALink){.functional = f, .inner = entry->inner, .value = entry->value};
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool KeepsNodes(const GCAComposite *composite, GCASide s, PetscInt bs)
{
  const GCACompositeSide *side  = &composite->side[s];
  const PetscInt         *field = composite->list.field[s];

  if (composite->list.size[s] % bs != 0) return false;
  for (PetscInt f = 0; f < side->nfunctionals; f++)
    if (side->functional[f].source->side[side->functional[f].side].bs != bs) return false;
  for (PetscInt i = 0; i < composite->list.size[s]; i++) {
    if (field[i] != field[i - i % bs]) return false;
    for (PetscInt l = side->start[i]; l < side->start[i + 1]; l++)
      if (side->link[l].inner % bs != i % bs) return false;
  }
  return true;
}

/* A node's box holds all that it maps to. An idle one's is the middle of the others. */
static void FindBoxes(const GCACompositeSide *side, GCASourceSide *own)
{
  GCABox all = GCABoxEmpty(), middle;

  for (PetscInt node = 0; node < own->nodes; node++) {
    own->box[node] = GCABoxEmpty();
    for (PetscInt l = side->start[node * own->bs]; l < side->start[(node + 1) * own->bs]; l++) {
      const GCAFunctional *functional = &side->functional[side->link[l].functional];
      const GCASourceSide *inner      = &functional->source->side[functional->side];

      GCABoxAddBox(&own->box[node], &inner->box[side->link[l].inner / inner->bs]);
    }
    GCABoxAddBox(&all, &own->box[node]);
  }
  for (int d = 0; d < 3; d++) middle.lo[d] = middle.hi[d] = (all.lo[d] + all.hi[d]) / 2;
  for (PetscInt node = 0; node < own->nodes; node++)
    if (side->start[node * own->bs] == side->start[(node + 1) * own->bs]) own->box[node] = middle;
}

/* Adds a term's part of the diagonal, which is about one over the squared scales. */
static void AddDiagonal(const GCACompositeTerm *term, GCASide s, PetscInt bs, PetscReal diagonal[])
{
  const GCASourceSide *inner = &term->source->side[GCAInnerSide(term, s)];

  for (const GCAMapEntry *entry = term->map[s].entry; entry < term->map[s].entry + term->map[s].count; entry++) {
    const PetscReal root = PetscAbsScalar(entry->value) / inner->scale[entry->inner / inner->bs];

    diagonal[entry->outer / bs] += PetscAbsScalar(term->factor) * PetscSqr(root) / (PetscReal)bs;
  }
}

/* The terms off the diagonal of a system have other units, and count only for nodes that have no other. */
static PetscErrorCode FindScales(const GCATermList *list, GCASide s, GCASourceSide *own)
{
  PetscReal *on, *off;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(own->nodes, &on, own->nodes, &off));
  for (const GCACompositeTerm *term = list->term; term < list->term + list->nterms; term++)
    AddDiagonal(term, s, own->bs, GCAMapsMeet(&term->map[GCA_ROWS], &term->map[GCA_COLS]) ? on : off);
  for (PetscInt node = 0; node < own->nodes; node++) {
    const PetscReal diagonal = on[node] > 0 ? on[node] : off[node];

    own->scale[node] = diagonal > 0 ? 1 / PetscSqrtReal(diagonal) : 1;
  }
  PetscCall(PetscFree2(on, off));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeSide(GCASource *source, GCASide s, PetscInt bs)
{
  GCAComposite     *composite = GCACompositeOf(source);
  GCACompositeSide *side      = &composite->side[s];
  GCASourceSide    *own       = &source->side[s];

  PetscFunctionBegin;
  PetscCall(ListFunctionals(&composite->list, s, side));
  PetscCall(LinkUnknowns(composite->list.size[s], side));
  if (!KeepsNodes(composite, s, bs)) bs = 1;
  PetscCall(GCASourceSideAllocate(NULL, composite->list.size[s] / bs, bs, own));
  FindBoxes(side, own);
  PetscCall(FindScales(&composite->list, s, own));
  own->monopoles = PETSC_TRUE;
  for (const GCAFunctional *f = side->functional; f < side->functional + side->nfunctionals; f++)
    if (!f->source->side[f->side].monopoles) own->monopoles = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsReal(const GCACompositeTerm *term)
{
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++)
    for (PetscInt k = 0; k < term->map[s].count; k++)
      if (PetscImaginaryPart(term->map[s].entry[k].value) != 0) return false;
  return term->source->traits.real == PETSC_BOOL3_TRUE && PetscImaginaryPart(term->factor) == 0;
}

static void Inherit(const GCATermList *list, GCASource *source)
{
  GCASourceTraits *traits    = &source->traits;
  bool             has_green = list->nterms > 0;

  *traits = (GCASourceTraits){.known = (PetscBool)(list->nterms > 0), .order = INT_MIN, .real = PETSC_BOOL3_TRUE};
  for (const GCACompositeTerm *term = list->term; term < list->term + list->nterms; term++) {
    const GCASource *part = term->source;

    if (!part->fill_green || !part->envelope) has_green = false;
    if (!part->traits.known) traits->known = PETSC_FALSE;
    if (part->traits.resonates) traits->resonates = PETSC_TRUE;
    if (!IsReal(term)) traits->real = PETSC_BOOL3_UNKNOWN;
    if (part->user_defined) source->user_defined = PETSC_TRUE;
    if (part->serial) source->serial = PETSC_TRUE;
    traits->order         = PetscMax(traits->order, part->traits.order);
    traits->relative_size = PetscMax(traits->relative_size, part->traits.relative_size);
    source->green_terms   = PetscMax(source->green_terms, part->green_terms);
    source->wavenumber    = PetscMax(source->wavenumber, part->wavenumber);
    source->floor         = PetscMax(source->floor, part->floor);
  }
  if (has_green) source->fill_green = GCACompositeFillGreen;
  else source->green_terms = 0;
}

static PetscErrorCode Describe(GCATermList *list, const PetscInt bs[2], GCASource **result)
{
  GCAComposite *composite;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  GCASource *source = *result;

  *source = (GCASource){.dim = list->dim, .fill_block = GCACompositeFillBlock, .destroy = Destroy};
  PetscCall(PetscNew(&composite));
  source->ctx     = composite;
  composite->list = *list;
  *list           = (GCATermList){0};
  Inherit(&composite->list, source);
  composite->has_gap = true;
  for (PetscInt t = 0; t < composite->list.nterms; t++)
    if (!GCASourceHasGap(composite->list.term[t].source)) composite->has_gap = false;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) PetscCall(DescribeSide(source, s, bs[s]));
  source->symmetric =
    (PetscBool)(source->side[GCA_ROWS].bs == source->side[GCA_COLS].bs && GCATermListIsSymmetric(&composite->list));
  PetscCall(GCACompositeFindStrengths(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the cohort share an array, which may be NULL, and counts its bytes. */
static PetscErrorCode ShareArray(GCACohort *cohort, GCASource *source, void *array)
{
  void *start;

  PetscFunctionBegin;
  PetscCall(PetscMemcpy(&start, array, sizeof(start)));
  if (start) PetscCall(GCACohortMerge(cohort, array));
  PetscCall(PetscMemcpy(&start, array, sizeof(start)));
  source->bytes += GCACohortBytes(start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Share(GCACohort *cohort, GCASource *source)
{
  GCAComposite *composite = GCACompositeOf(source);
  GCATermList  *list      = &composite->list;

  PetscFunctionBegin;
  for (GCASide s = GCA_ROWS; s <= GCA_COLS; s++) {
    GCASourceSide *own      = &source->side[s];
    void *const    arrays[] = {&own->box,      &own->strength,           &own->scale,
                               &own->weight,   &composite->side[s].link, &composite->side[s].start,
                               &list->field[s]};

    for (size_t a = 0; a < PETSC_STATIC_ARRAY_LENGTH(arrays); a++) PetscCall(ShareArray(cohort, source, arrays[a]));
    for (PetscInt t = 0; t < list->nterms; t++) PetscCall(ShareArray(cohort, source, &list->term[t].map[s].entry));
  }
  for (PetscInt t = 0; t < list->nterms; t++) {
    PetscInt first = 0;

    while (list->term[first].source != list->term[t].source) first++;
    if (first == t) source->bytes += list->term[t].source->bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, GCATermList *list, const PetscInt bs[2], GCASource **source)
{
  const bool system = list->nfields[GCA_ROWS] > 1 || list->nfields[GCA_COLS] > 1;
  GCACohort *cohort;

  PetscFunctionBegin;
  GCACallOnAll(comm, Describe(list, bs, source));
  if (system) {
    PetscCall(GCACompositeBalance(comm, *source));
    GCACallOnAll(comm, GCACompositeFindStrengths(*source));
  }
  PetscCall(GCACohortCreate(comm, &cohort));
  PetscCall(GCACohortFinish(comm, &cohort, Share(cohort, *source)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateComposite(MPI_Comm comm, GCATermList *list, const PetscInt bs[2], GCASource **source)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *source = NULL;
  ierr    = GCAUntrapped(Create(comm, list, bs, source));
  PetscCall(GCATermListDestroy(list));
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
