/* The boundary of volume elements, or of the triangles of a plane region: the faces that belong to only one. */
#include "mesh/draft/draft.h"
#include "mesh/containers/match.h"

/* The vertices in the key of a cell, a face and a volume element. */
enum {
  CELL_KEY   = 3,
  FACE_KEY   = 4,
  VOLUME_KEY = 8
};

/* By the number of corners. */
static const struct {
  int           nfaces;
  unsigned char face[6][4]; /* turning outward; an edge or triangle repeats its last corner */
} SOLIDS[] = {
  [3] = {3, {{0, 1, 1, 1}, {1, 2, 2, 2}, {2, 0, 0, 0}}},
  [4] = {4, {{1, 2, 3, 3}, {0, 3, 2, 2}, {0, 1, 3, 3}, {0, 2, 1, 1}}},
  [5] = {5, {{0, 3, 2, 1}, {0, 1, 4, 4}, {1, 2, 4, 4}, {2, 3, 4, 4}, {3, 0, 4, 4}}},
  [6] = {5, {{0, 2, 1, 1}, {3, 4, 5, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
  [8] = {6, {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}},
};

/* The corners in rising order, with the last repeated to fill the width. */
static void MakeKey(int ncorners, const int32_t corner[], int width, int32_t key[])
{
  memcpy(key, corner, ncorners * sizeof(*key));
  GCASortKey(ncorners, key);
  for (int k = ncorners; k < width; k++) key[k] = key[ncorners - 1];
}

static GCADraftFace GetFace(const GCADraftVolume *volume, int f)
{
  const unsigned char *k    = SOLIDS[volume->ncorners].face[f];
  GCADraftFace         face = {.ncorners = 2 + (k[1] != k[2]) + (k[2] != k[3]), .label = volume->label};

  for (int i = 0; i < 4; i++) face.corner[i] = volume->corner[k[i]];
  return face;
}

/* Gmsh 2.2 lists an element once for each of its physical groups. */
static PetscErrorCode DropRepeatedVolumes(GCADraft *draft, PETSC_UNUSED const GCADraftCells *cells, int32_t keys[],
                                          int32_t first[])
{
  GCADraftVolume *volume = draft->volumes.item;
  size_t          kept   = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < draft->volumes.count; i++)
    MakeKey(volume[i].ncorners, volume[i].corner, VOLUME_KEY, &keys[VOLUME_KEY * i]);
  PetscCall(GCAMatchIndices(draft->volumes.count, VOLUME_KEY, keys, draft->vertices.count, first));
  for (size_t i = 0; i < draft->volumes.count; i++)
    if (first[i] == (int32_t)i) volume[kept++] = volume[i];
  draft->volumes.count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Around an inner vertex each face occurs twice, so that their hashes cancel. Leaving those faces out saves most of the
   memory. */
static PetscErrorCode ListOuterFaces(GCADraft *draft, uint64_t hash[])
{
  const GCADraftVolume *volumes = draft->volumes.item;

  PetscFunctionBegin;
  for (const GCADraftVolume *volume = volumes; volume < volumes + draft->volumes.count; volume++)
    for (int f = 0; f < SOLIDS[volume->ncorners].nfaces; f++) {
      const GCADraftFace face = GetFace(volume, f);
      int32_t            key[FACE_KEY];

      MakeKey(face.ncorners, face.corner, FACE_KEY, key);
      const uint64_t own = GCAKeyHash(sizeof(key), key);

      for (int k = 0; k < face.ncorners; k++)
        if (!k || key[k] != key[k - 1]) hash[key[k]] ^= own;
    }
  for (const GCADraftVolume *volume = volumes; volume < volumes + draft->volumes.count; volume++)
    for (int f = 0; f < SOLIDS[volume->ncorners].nfaces; f++) {
      const GCADraftFace face   = GetFace(volume, f);
      const int32_t     *corner = face.corner;

      if (hash[corner[0]] && hash[corner[1]] && hash[corner[2]] && hash[corner[3]]) GCAListAppend(&draft->faces, face);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepFaces(GCADraft *draft, PetscBool labelled_too, int32_t keys[], int32_t first[])
{
  GCADraftFace *face = draft->faces.item;
  size_t        kept = 0;

  PetscFunctionBegin;
  for (size_t f = 0; f < draft->faces.count; f++)
    MakeKey(face[f].ncorners, face[f].corner, FACE_KEY, &keys[FACE_KEY * f]);
  PetscCall(GCAMatchIndices(draft->faces.count, FACE_KEY, keys, draft->vertices.count, first));
  for (size_t f = 0; f < draft->faces.count; f++)
    if (first[f] != (int32_t)f && !(labelled_too && face[first[f]].label)) first[first[f]] = -1;
  for (size_t f = 0; f < draft->faces.count; f++)
    if (first[f] == (int32_t)f) face[kept++] = face[f];
  draft->faces.count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepLoneFaces(GCADraft *draft, PETSC_UNUSED const GCADraftCells *cells, int32_t keys[],
                                    int32_t first[])
{
  return KeepFaces(draft, PETSC_FALSE, keys, first);
}

static PetscErrorCode KeepLoneAndLabelledFaces(GCADraft *draft, PETSC_UNUSED const GCADraftCells *cells, int32_t keys[],
                                               int32_t first[])
{
  return KeepFaces(draft, PETSC_TRUE, keys, first);
}

/* Each face has two keys. Whichever way a quadrilateral was split, one half has its first two corners, and the third or
   the fourth. */
static PetscErrorCode LabelFaces(GCADraft *draft, const GCADraftCells *cells, int32_t keys[], int32_t first[])
{
  const int     ncorners = cells == &draft->segments ? 2 : 3;
  const size_t  ncells   = cells->count;
  GCADraftFace *face     = draft->faces.item;

  PetscFunctionBegin;
  for (size_t c = 0; c < ncells; c++) MakeKey(ncorners, cells->item[c].corner, CELL_KEY, &keys[CELL_KEY * c]);
  for (size_t i = 0; i < 2 * draft->faces.count; i++) {
    const int32_t *corner = face[i / 2].corner;
    const int32_t  half[] = {corner[0], corner[1], corner[2 + i % 2]};

    MakeKey(ncorners, half, CELL_KEY, &keys[CELL_KEY * (ncells + i)]);
  }
  PetscCall(GCAMatchIndices(ncells + 2 * draft->faces.count, CELL_KEY, keys, draft->vertices.count, first));
  for (size_t f = 0; f < draft->faces.count; f++) {
    const size_t match = (size_t)PetscMin(first[ncells + 2 * f], first[ncells + 2 * f + 1]);

    face[f].label = match < ncells ? cells->item[match].label : GCA_NO_LABEL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode KeyedWork(GCADraft *draft, const GCADraftCells *cells, int32_t keys[], int32_t first[]);

static PetscErrorCode WithKeys(GCADraft *draft, const GCADraftCells *cells, size_t count, size_t width, KeyedWork *work)
{
  int32_t       *keys, *first;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(count <= GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s: more than the limit of %d faces",
             draft->source, GCA_MESH_MAX_COUNT);
  PetscCall(PetscMalloc2(width * count, &keys, count, &first));
  ierr = work(draft, cells, keys, first);
  PetscCall(PetscFree2(keys, first));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftListFaces(GCADraft *draft)
{
  uint64_t      *hash;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(WithKeys(draft, NULL, draft->volumes.count, VOLUME_KEY, DropRepeatedVolumes));
  PetscCall(PetscCalloc1(draft->vertices.count, &hash));
  ierr = ListOuterFaces(draft, hash);
  PetscCall(PetscFree(hash));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCADraftKeepLoneFaces(GCADraft *draft)
{
  return WithKeys(draft, NULL, draft->faces.count, FACE_KEY, KeepLoneFaces);
}

PetscErrorCode GCADraftKeepLoneAndLabelledFaces(GCADraft *draft)
{
  return WithKeys(draft, NULL, draft->faces.count, FACE_KEY, KeepLoneAndLabelledFaces);
}

PetscErrorCode GCADraftLabelFaces(GCADraft *draft, const GCADraftCells *cells)
{
  return WithKeys(draft, cells, cells->count + 2 * draft->faces.count, CELL_KEY, LabelFaces);
}

PetscErrorCode GCADraftAddFaces(GCADraft *draft)
{
  for (size_t f = 0; f < draft->faces.count; f++) PetscCall(GCADraftAddFace(draft, &draft->faces.item[f]));
  return PETSC_SUCCESS;
}
