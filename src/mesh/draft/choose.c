/* Which of a draft's elements become the mesh, and what that leaves out. */
#include "mesh/draft/draft.h"

static GCADraftCells *CellsOfDim(GCADraft *draft, int dim)
{
  return dim == 1 ? &draft->segments : &draft->triangles;
}

static PetscErrorCode CountBareFaces(GCADraft *draft, PetscInt *count)
{
  PetscFunctionBegin;
  PetscCall(GCADraftListFaces(draft));
  PetscCall(GCADraftKeepLoneFaces(draft));
  PetscCall(GCADraftLabelFaces(draft, &draft->triangles));
  for (size_t f = 0; f < draft->faces.count; f++) *count += draft->faces.item[f].label == GCA_NO_LABEL;
  draft->faces.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line is loose if an end is at no corner of a triangle or volume element. */
static PetscErrorCode CountLooseLines(const GCADraft *draft, int32_t twin[], unsigned char used[], PetscInt *count)
{
  PetscFunctionBegin;
  PetscCall(GCAMatchBytes(draft->vertices.count, sizeof(GCAPoint), draft->vertices.item, twin));
  for (size_t c = 0; c < draft->triangles.count; c++)
    for (int k = 0; k < 3; k++) used[twin[draft->triangles.item[c].corner[k]]] = 1;
  for (size_t c = 0; c < draft->volumes.count; c++)
    for (int k = 0; k < draft->volumes.item[c].ncorners; k++) used[twin[draft->volumes.item[c].corner[k]]] = 1;
  for (size_t c = 0; c < draft->segments.count; c++) {
    const int32_t *end = draft->segments.item[c].corner;

    *count += !used[twin[end[0]]] || !used[twin[end[1]]];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOmissions(GCADraft *draft, GCAMeshOmissions *omitted)
{
  int32_t       *twin;
  unsigned char *used;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (draft->triangles.count && draft->volumes.count) PetscCall(CountBareFaces(draft, &omitted->faces));
  if (!draft->segments.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(draft->vertices.count, &twin, draft->vertices.count, &used));
  ierr = CountLooseLines(draft, twin, used, &omitted->lines);
  PetscCall(PetscFree2(twin, used));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRegion(const GCADraft *draft)
{
  PetscFunctionBegin;
  PetscCheck(GCADraftIsFlat(draft, &draft->triangles), PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s: -mat_gca_mesh_boundary needs volume elements, or a region in the plane z = 0, but this is a surface "
             "in space. Leave it out",
             draft->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the triangles of a plane region the volume elements. Their edges can be matched only if equal vertices are
   joined first. */
static PetscErrorCode MakeRegion(GCADraft *draft, PetscBool join)
{
  GCAIndexList *twin = &draft->polygon; /* empty between cells */

  PetscFunctionBegin;
  PetscCall(CheckRegion(draft));
  PetscCall(GCAListReserve(twin, draft->vertices.count));
  if (join) PetscCall(GCAMatchBytes(draft->vertices.count, sizeof(GCAPoint), draft->vertices.item, twin->item));
  for (size_t c = 0; c < draft->triangles.count; c++) {
    GCADraftCell cell = draft->triangles.item[c];

    for (int k = 0; k < 3 && join; k++) cell.corner[k] = twin->item[cell.corner[k]];
    PetscCall(GCADraftAddVolume(draft, 3, cell.corner, cell.label));
  }
  draft->triangles.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces take the labels of the cells that lie on them, and those cells go. A bare face gets 0, or goes too. */
static PetscErrorCode HandLabelsToFaces(GCADraft *draft, int dim, PetscBool drop_bare)
{
  GCADraftCells *cells = CellsOfDim(draft, dim);
  size_t         kept  = 0;

  PetscFunctionBegin;
  PetscCall(GCADraftLabelFaces(draft, cells));
  for (size_t c = 0; c < cells->count; c++)
    GCAListAppend(&draft->labelled, GCADraftFaceOfCell(dim, &cells->item[c], cells->item[c].label));
  cells->count = 0;
  for (size_t f = 0; f < draft->faces.count; f++) {
    GCADraftFace face = draft->faces.item[f];

    if (face.label == GCA_NO_LABEL && drop_bare) continue;
    if (face.label == GCA_NO_LABEL) face.label = 0;
    draft->faces.item[kept++] = face;
  }
  draft->faces.count = kept;
  PetscCheck(kept || !drop_bare, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s: none of the cells that -mat_gca_mesh_labels selects lies on the boundary", draft->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the elements of this dimension. The labels select from the cells on the boundary if they name any, and otherwise
   from the elements. */
static PetscErrorCode TakeBoundary(GCADraft *draft, int dim, const GCAMeshOptions *options, GCADraftChoice *choice)
{
  GCADraftCells *cells       = CellsOfDim(draft, dim - 1);
  PetscBool      names_cells = PETSC_FALSE;

  PetscFunctionBegin;
  *choice = (GCADraftChoice){.cell_dim = dim - 1, .label_dim = cells->count ? dim - 1 : dim, .boundary = PETSC_TRUE};
  if (cells->count) PetscCall(GCADraftKnowsSelection(draft, dim - 1, options->labels, &names_cells));
  PetscCall(GCADraftSelect(draft, dim, names_cells ? NULL : options->labels));
  PetscCall(GCADraftSelect(draft, dim - 1, names_cells ? options->labels : NULL));
  if (dim == 2) PetscCall(MakeRegion(draft, options->join));
  PetscCall(GCADraftListFaces(draft));
  PetscCall(GCADraftKeepLoneFaces(draft));
  if (cells->count) PetscCall(HandLabelsToFaces(draft, dim - 1, names_cells));
  PetscCall(GCADraftAddFaces(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells, and the borders of the elements of this dimension. The labels select from the cells if there are any, and
   otherwise from the elements. */
static PetscErrorCode TakeInterfaces(GCADraft *draft, int dim, const GCAMeshOptions *options, GCADraftChoice *choice)
{
  const GCADraftCells *cells = CellsOfDim(draft, dim - 1);

  PetscFunctionBegin;
  *choice = (GCADraftChoice){.cell_dim = dim - 1, .label_dim = dim - 1, .boundary = (PetscBool)!cells->count};
  if (dim == 2) PetscCall(CheckRegion(draft));
  if (cells->count) PetscCall(GCADraftSelect(draft, dim - 1, options->labels));
  else if (options->labels && *options->labels) PetscCall(GCADraftSelect(draft, dim, options->labels));
  PetscCall(GCADraftFindBorders(draft, dim, options));
  PetscCall(GCADraftAddBareBorders(draft, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int HighestDimension(const GCADraft *draft)
{
  if (draft->volumes.count) return 3;
  return draft->triangles.count ? 2 : 1;
}

PetscErrorCode GCADraftChoose(GCADraft *draft, const GCAMeshOptions *options, GCADraftChoice *choice)
{
  const int        highest      = HighestDimension(draft);
  const PetscBool  selected     = (PetscBool)(options->labels && *options->labels);
  const PetscBool  has_boundary = (PetscBool)(highest > 1 && !draft->bounded);
  const PetscBool  boundary     = (PetscBool)(has_boundary && (options->boundary || !draft->triangles.count));
  const PetscBool  has_elements = (PetscBool)(highest == 3 || boundary);
  GCAMeshOmissions omitted      = {.plane = (PetscBool)(draft->plane && highest == 2 && !boundary)};

  PetscFunctionBegin;
  PetscCheck(highest > 1 || draft->segments.count || draft->bounded, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "%s: there are no triangles, polygons, volume elements or lines", draft->source);
  if (highest > 1 && !selected && !options->boundary) PetscCall(FindOmissions(draft, &omitted));
  if (has_elements && !options->interfaces) PetscCall(GCADraftFindBorders(draft, highest, options));
  if (has_elements && options->interfaces) {
    PetscCall(TakeInterfaces(draft, highest, options, choice));
    omitted.faces = 0;
  } else if (boundary) PetscCall(TakeBoundary(draft, highest, options, choice));
  else {
    const int dim = PetscMin(highest, 2);

    *choice = (GCADraftChoice){.cell_dim = dim, .label_dim = dim, .boundary = draft->bounded};
    PetscCall(GCADraftSelect(draft, dim, options->labels));
    if (draft->bounded && options->interfaces) PetscCall(GCADraftAddBareBorders(draft, CellsOfDim(draft, dim)));
  }
  choice->omitted = omitted;
  PetscFunctionReturn(PETSC_SUCCESS);
}
