/* The borders of the physical volumes: the faces that have a volume on just one side. */
#include "mesh/draft/draft.h"

PetscErrorCode GCADraftAddBorders(GCADraft *draft, int dim, size_t start, size_t end, int32_t volume)
{
  const GCADraftCells *cells = dim == 1 ? &draft->segments : &draft->triangles;

  for (size_t c = start; c < end; c++) GCAListAppend(&draft->borders, GCADraftFaceOfCell(dim, &cells->item[c], volume));
  return PETSC_SUCCESS;
}

/* first[f] becomes the first border with the same corners and, if that is asked, the same volume. */
static PetscErrorCode MatchBorders(const GCADraft *draft, PetscBool by_volume, GCAIndexList *first)
{
  const size_t   count = draft->borders.count;
  GCADraftFace  *keys;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(count <= GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s: more than the limit of %d faces",
             draft->source, GCA_MESH_MAX_COUNT);
  PetscCall(GCAListReserve(first, count));
  PetscCall(PetscCalloc1(count, &keys));
  for (size_t f = 0; f < count; f++) {
    const GCADraftFace *face = &draft->borders.item[f];

    memcpy(keys[f].corner, face->corner, (size_t)face->ncorners * sizeof(*face->corner));
    GCASortKey(face->ncorners, keys[f].corner);
    keys[f].ncorners = face->ncorners;
    if (by_volume) keys[f].label = face->label;
  }
  ierr = GCAMatchBytes(count, sizeof(*keys), keys, first->item);
  PetscCall(PetscFree(keys));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftCancelBorders(GCADraft *draft)
{
  GCAIndexList *first = &draft->polygon; /* empty between cells */
  size_t        kept  = 0;

  PetscFunctionBegin;
  if (!draft->borders.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatchBorders(draft, PETSC_TRUE, first));
  for (size_t f = 0; f < draft->borders.count; f++)
    if (first->item[f] != (int32_t)f) first->item[first->item[f]] = -1;
  for (size_t f = 0; f < draft->borders.count; f++)
    if (first->item[f] == (int32_t)f) draft->borders.item[kept++] = draft->borders.item[f];
  draft->borders.count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftAddBareBorders(GCADraft *draft, const GCADraftCells *cells)
{
  GCAIndexList *first = &draft->polygon;

  PetscFunctionBegin;
  if (!draft->borders.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatchBorders(draft, PETSC_FALSE, first));
  draft->faces.count = 0;
  for (size_t f = 0; f < draft->borders.count; f++)
    if (first->item[f] == (int32_t)f) GCAListAppend(&draft->faces, draft->borders.item[f]);
  PetscCall(GCADraftLabelFaces(draft, cells));
  for (size_t f = 0; f < draft->faces.count; f++) {
    GCADraftFace face = draft->faces.item[f];

    if (face.label != GCA_NO_LABEL) continue;
    face.label = 0;
    PetscCall(GCADraftAddFace(draft, &face));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Elements that follow each other in one volume. */
typedef struct {
  int32_t volume;
  size_t  start, end;
} Run;

/* One volume at a time becomes a draft of its own, with its own numbers for the vertices. So the time does not grow
   with the number of volumes. */
typedef struct {
  GCADraft *draft;
  int       dim;
  GCAListOf(Run) runs;
  GCADraft     own;
  int32_t     *twin;   /* of each vertex: the one that stands for it */
  int32_t     *local;  /* of each vertex: one more than its number in the volume, or 0 */
  GCAIndexList global; /* of each of the volume's vertices */
} Volumes;

static GCADraftVolume Element(const Volumes *v, size_t e)
{
  if (v->dim == 3) return v->draft->volumes.item[e];
  const GCADraftCell *cell = &v->draft->triangles.item[e];

  return (GCADraftVolume){{cell->corner[0], cell->corner[1], cell->corner[2]}, 3, cell->label};
}

static int CompareRuns(const void *a, const void *b)
{
  const Run *r = a;
  const Run *s = b;

  if (r->volume != s->volume) return r->volume < s->volume ? -1 : 1;
  return (r->start > s->start) - (r->start < s->start);
}

static PetscErrorCode ListRuns(Volumes *v)
{
  const size_t count = v->dim == 3 ? v->draft->volumes.count : v->draft->triangles.count;

  PetscFunctionBegin;
  for (size_t start = 0, end = 0; start < count; start = end) {
    const int32_t  label = Element(v, start).label;
    const int32_t *numbers;
    const int32_t  nvolumes = GCADraftLabelNumbers(v->draft, &label, &numbers);

    while (end < count && Element(v, end).label == label) end++;
    for (int32_t n = 0; n < nvolumes; n++) GCAListAppend(&v->runs, (Run){abs(numbers[n]), start, end});
  }
  if (v->runs.count) qsort(v->runs.item, v->runs.count, sizeof(Run), CompareRuns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeRun(Volumes *v, const Run *run)
{
  PetscFunctionBegin;
  PetscCall(GCAListReserve(&v->own.volumes, run->end - run->start));
  for (size_t e = run->start; e < run->end; e++) {
    GCADraftVolume element = Element(v, e);

    for (int k = 0; k < element.ncorners; k++) {
      const int32_t vertex = v->twin[element.corner[k]];

      if (!v->local[vertex]) {
        GCAListAppend(&v->global, vertex);
        v->local[vertex] = (int32_t)v->global.count;
      }
      element.corner[k] = v->local[vertex] - 1;
    }
    PetscCall(GCADraftAddVolume(&v->own, element.ncorners, element.corner, run->volume));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the borders of the elements that were taken, and forgets those. */
static PetscErrorCode FinishVolume(Volumes *v)
{
  PetscFunctionBegin;
  v->own.vertices.count = v->global.count; /* their places are not needed */
  PetscCall(GCADraftListFaces(&v->own));
  PetscCall(GCADraftKeepLoneFaces(&v->own));
  for (size_t f = 0; f < v->own.faces.count; f++) {
    GCADraftFace face = v->own.faces.item[f];

    for (int k = 0; k < 4; k++) face.corner[k] = v->global.item[face.corner[k]];
    GCAListAppend(&v->draft->borders, face);
  }
  for (size_t i = 0; i < v->global.count; i++) v->local[v->global.item[i]] = 0;
  v->global.count = v->own.volumes.count = v->own.faces.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBorders(Volumes *v, const GCAMeshOptions *options)
{
  const size_t nvertices = v->draft->vertices.count;

  PetscFunctionBegin;
  for (size_t i = 0; i < nvertices; i++) v->twin[i] = (int32_t)i;
  if (options->join) PetscCall(GCAMatchBytes(nvertices, sizeof(GCAPoint), v->draft->vertices.item, v->twin));
  PetscCall(ListRuns(v));
  for (size_t r = 0; r < v->runs.count; r++) {
    const Run *run = &v->runs.item[r];

    if (!run->volume && !options->interfaces) continue;
    PetscCall(TakeRun(v, run));
    if (r + 1 == v->runs.count || run[1].volume != run->volume) PetscCall(FinishVolume(v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftFindBorders(GCADraft *draft, int dim, const GCAMeshOptions *options)
{
  Volumes        v = {.draft = draft, .dim = dim, .own.source = draft->source};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  draft->borders.count = 0;
  PetscCall(PetscCalloc2(draft->vertices.count, &v.twin, draft->vertices.count, &v.local));
  ierr = FindBorders(&v, options);
  PetscCall(PetscFree2(v.twin, v.local));
  PetscCall(PetscFree(v.runs.item));
  PetscCall(PetscFree(v.global.item));
  PetscCall(PetscFree(v.own.volumes.item));
  PetscCall(PetscFree(v.own.faces.item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
