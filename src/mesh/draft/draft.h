/* A mesh as its source states it, before any check. Readers fill a draft, and repair/finish.h makes a mesh of it. */
#pragma once
#include "mesh/build.h"
#include "mesh/containers/list.h"
#include "mesh/containers/match.h"

enum {
  GCA_ANY_DIM = -1
};

/* Of a face that no cell lies on. */
#define GCA_NO_LABEL INT32_MIN

/* In place of the first corner of a volume's border: the source has no cells there. The second tells such borders
   apart. */
#define GCA_UNMESHED (-1)

/* Where a label is negative, it stands for the numbers that GCADraftAddLabelSet() was given. */
typedef struct {
  int32_t corner[3], label;
  int32_t origin; /* the position in the list that it was added to */
} GCADraftCell;

typedef struct {
  int32_t corner[8], ncorners; /* unused corners are 0 */
  int32_t label;
} GCADraftVolume;

typedef struct {
  int32_t corner[4], ncorners, label;
} GCADraftFace;

typedef struct {
  int       dim; /* of the elements that it names, or GCA_ANY_DIM */
  int32_t   number;
  char     *text;
  PetscBool is_list; /* each word of the text names a group that the elements belong to */
} GCADraftName;

typedef GCAListOf(GCADraftCell) GCADraftCells;
typedef GCAListOf(GCADraftFace) GCADraftFaces;

typedef struct {
  const char *source;  /* for messages */
  PetscBool   soup;    /* vertices are listed anew for each cell, and numbered by first appearance */
  PetscBool   plane;   /* the source calls its triangles a region in the plane */
  PetscBool   bounded; /* the cells are a boundary that was taken already */
  GCAListOf(GCAPoint) vertices;
  GCADraftCells triangles, segments;
  GCAListOf(GCADraftVolume) volumes;
  GCADraftFaces faces;    /* of volume elements, or edges of plane ones */
  GCADraftFaces borders;  /* of the physical volumes, each with its volume's number as the label */
  GCADraftFaces labelled; /* cells once more, with labels that they may not keep as their own */
  GCAListOf(GCADraftName) names;
  GCAIndexList label_sets; /* each a count and so many numbers */
  GCAIndexList polygon;    /* the corners that GCADraftAddPolygon() takes */
  GCAKeySet    distinct;   /* the vertices of a soup that GCADraftCondense() has left ... */
  size_t       ncondensed; /* ... and the triangles that it has seen */
} GCADraft;

/* The caller has checked the coordinates, and that corners are in range. */
PetscErrorCode GCADraftAddVertex(GCADraft *draft, GCAPoint point);
PetscErrorCode GCADraftAddCell(GCADraft *draft, int ncorners, const int32_t corners[], int32_t label);
/* Leaves one vertex of a soup at each place. Later triangles may use only later vertices. A reader may call it after
   any triangle, which saves memory; it does nothing for a few vertices unless `all` is set. */
PetscErrorCode GCADraftCondense(GCADraft *draft, PetscBool all);
/* Splits draft->polygon into triangles and empties it. If that cannot be done, *fault says why; otherwise it is
   NULL. */
PetscErrorCode GCADraftAddPolygon(GCADraft *draft, int32_t label, const char **fault);
/* A segment, triangle or quadrilateral. */
PetscErrorCode GCADraftAddFace(GCADraft *draft, const GCADraftFace *face);
/* A tetrahedron, pyramid, prism or hexahedron, told by the number of its corners, which are in Gmsh's order; or a plane
   region's triangle. */
PetscErrorCode GCADraftAddVolume(GCADraft *draft, int ncorners, const int32_t corners[], int32_t label);
/* Lists the faces of the volume elements that may be on the boundary, counting a repeated element once. */
PetscErrorCode GCADraftListFaces(GCADraft *draft);
/* Keeps the faces that are listed only once. */
PetscErrorCode GCADraftKeepLoneFaces(GCADraft *draft);
/* The same, but of the others it keeps one copy if that has a label. */
PetscErrorCode GCADraftKeepLoneAndLabelledFaces(GCADraft *draft);
/* Gives each face the label of the first of the draft's triangles, or segments, that lies on it. */
PetscErrorCode GCADraftLabelFaces(GCADraft *draft, const GCADraftCells *cells);
/* Adds the listed faces as triangles or segments. */
PetscErrorCode GCADraftAddFaces(GCADraft *draft);
/* Whether the cells lie in z = 0, but for the rounding errors that a mesher may leave. */
PetscBool GCADraftIsFlat(const GCADraft *draft, const GCADraftCells *cells);

/* The segment (dim = 1) or triangle (2) as a face with this label. */
GCADraftFace GCADraftFaceOfCell(int dim, const GCADraftCell *cell, int32_t label);
/* States that a range of the segments or triangles bounds a volume. */
PetscErrorCode GCADraftAddBorders(GCADraft *draft, int dim, size_t start, size_t end, int32_t volume);
/* Drops the borders that are stated twice for one volume, and so lie inside it. */
PetscErrorCode GCADraftCancelBorders(GCADraft *draft);
/* Replaces the stated borders by those of the volume elements (dim = 3), or of the triangles of a plane region (2).
   It needs the labels as they are before a selection. */
PetscErrorCode GCADraftFindBorders(GCADraft *draft, int dim, const GCAMeshOptions *options);
/* Adds a cell with the label 0 on each border that none of the cells lies on. */
PetscErrorCode GCADraftAddBareBorders(GCADraft *draft, const GCADraftCells *cells);

static inline PetscBool GCADraftNamesDimension(const GCADraftName *name, int dim)
{
  return name->dim == dim || name->dim == GCA_ANY_DIM ? PETSC_TRUE : PETSC_FALSE;
}

/* The text is UTF-8, or else taken as Latin-1. */
PetscErrorCode GCADraftAddName(GCADraft *draft, int dim, int32_t number, const char text[], size_t length);
/* One label for cells in all these groups. A minus sign says that the group holds the cells reversed. */
PetscErrorCode GCADraftAddLabelSet(GCADraft *draft, size_t count, const int32_t numbers[], int32_t *label);
/* The numbers that a label stands for. Returns how many they are. */
int32_t GCADraftLabelNumbers(const GCADraft *draft, const int32_t *label, const int32_t **numbers);
/* Keeps the segments (dim = 1), triangles (2) or volume elements (3) that the selection names, and gives each one
   label, and its orientation in that group. A cell's other groups go to draft->labelled. */
PetscErrorCode GCADraftSelect(GCADraft *draft, int dim, const char selection[]);
/* Whether any word of the selection names elements of that dim. */
PetscErrorCode GCADraftKnowsSelection(GCADraft *draft, int dim, const char selection[], PetscBool *known);
/* Lists the labels of the mesh's cells, with the names that the draft has for that dim. */
PetscErrorCode GCADraftNameLabels(GCADraft *draft, int dim, GCAMesh *mesh);

typedef struct {
  int              cell_dim;  /* 1 if the segments are the mesh, 2 if the triangles are */
  int              label_dim; /* of the elements that the labels came from */
  PetscBool        boundary;  /* the cells are faces, and so have no orientation of their own */
  GCAMeshOmissions omitted;
} GCADraftChoice;

/* Triangles are the surface. Without any, the boundary of the volume elements is, and without those the segments are a
   curve. The options may ask for a boundary instead, or for the volumes' borders as well, and select labels. */
PetscErrorCode GCADraftChoose(GCADraft *draft, const GCAMeshOptions *options, GCADraftChoice *choice);
