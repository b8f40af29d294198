/* A surface of flat triangles in 3D, or a curve of segments in the plane z = 0. Every process can read all of it, and
   it never changes once made. The processes of a node share its arrays, if it comes from a collective function.

   Whatever its origin, a mesh has no cell without area and none twice, and its normals point out of the body. A
   function that takes no communicator does not communicate, and gives the same result on every process. */
#pragma once
#include "base/box.h"
#include "base/cohort.h"
#include "mesh/geometry.h"
#include <petscdmtypes.h>
#include <petscviewertypes.h>

/* Of cells, and of vertices. Three times as many fit 32 bits. */
#define GCA_MESH_MAX_COUNT 700000000

typedef struct {
  PetscInt number;
  char    *name; /* UTF-8; empty if the file gives none */
} GCAMeshLabel;

/* What the checks found. A side is an edge of a triangle or an end of a segment. */
typedef struct {
  PetscInt  nparts;                     /* that do not touch */
  PetscInt  nclosed;                    /* parts without a rim */
  PetscInt  ncavities;                  /* closed surfaces that bound a cavity */
  PetscBool closed;                     /* there is no rim */
  PetscBool manifold;                   /* no side belongs to more than two cells */
  PetscBool orientable;                 /* no part is one-sided */
  PetscBool consistent;                 /* neighbours agree on the normal */
  PetscBool conforming;                 /* neighbours share their vertices, so that nodal functions are continuous */
  PetscInt  branching_cell;             /* unless manifold, a cell at such a side, in the file's numbering */
  PetscInt  one_sided_cell;             /* unless orientable, a cell of such a part, in the file's numbering */
  PetscReal measure;                    /* the area, or in 2D the length */
  PetscReal longest_edge, worst_aspect; /* the aspect is the longest edge over the height on it */
} GCAMeshFindings;

/* What was changed, counted before any refinement. */
typedef struct {
  PetscInt joined;               /* vertices moved onto a close one */
  PetscInt degenerate, repeated; /* cells removed */
  PetscInt first_removed;        /* in the file's numbering, or -1 */
  PetscInt flipped;              /* cells whose last two corners were swapped */
} GCAMeshRepairs;

typedef enum {
  GCA_CELLS_APART, /* or they only touch */
  GCA_CELLS_CROSS,
  GCA_CELLS_OVERLAP
} GCAMeshContact;

typedef struct {
  GCAMeshContact contact;
  PetscInt       cell[2]; /* in rising order; -1 if all are apart */
} GCAMeshCrossing;

/* What the source holds beside the cells that were taken, where that changes the body and the user did not choose
   them. */
typedef struct {
  PetscInt  faces; /* on the boundary of the volume elements, which no triangle covers */
  PetscInt  lines; /* that lie off the surface */
  PetscBool plane; /* the triangles are meant as a region in 2D */
} GCAMeshOmissions;

/* What there is to tell of a mesh, and what was told. It is neither packed nor handed on to a refinement. */
typedef struct {
  GCAMeshOmissions omitted;  /* on the process that read the mesh */
  PetscBool        searched; /* the next two are known */
  GCAMeshCrossing  crossing;
  PetscBool        overlaps;  /* those two cells, or any others */
  PetscBool        warned[2]; /* of it, by GCAMeshWarnOfCrossing() without and with normals */
} GCAMeshNotes;

typedef struct {
  PetscInt dim; /* of the space, 2 or 3, and so also the corners of a cell */
  PetscInt nvertices, ncells;
  PetscReal (*vertex)[3]; /* each is used by a cell */
  /* dim corners each. The normal is (b - a) x (c - a), or in 2D the tangent b - a turned clockwise */
  PetscInt *cell;
  PetscInt  references;

  struct GCASubmesh *submeshes; /* those in use, which hold this mesh: see mesh/submesh.h */

  PetscInt      *label;   /* of each cell: the number of its physical group or solid, or 0 */
  PetscInt       nlabels; /* the labels that occur, by rising number */
  GCAMeshLabel  *labels;
  PetscInt      *part; /* of each cell, from 0 in the order of first appearance */
  unsigned char *rim;  /* of each vertex: 1 on the rim of an open part */
  /* of each cell: the position, from 0, of it or its ancestor among the file's triangles or segments */
  PetscInt *file_cell;
  /* of each vertex: its position, from 0, in the file's vertex list, or -1 if refinement made it */
  PetscInt *file_vertex;

  GCABox          box; /* around the vertices */
  GCAMeshFindings findings;
  GCAMeshRepairs  repairs;
  GCAMeshNotes    notes;
  PetscBool       round; /* the built-in sphere or circle */

  struct GCAMeshGroups  *groups;  /* mesh/groups.h: further labels, and physical volumes; or NULL */
  struct GCAMeshRegions *regions; /* mesh/regions/regions.h; NULL until they are asked for */
} GCAMesh;

/* Where the values of a field are, and how they are numbered. */
typedef enum {
  GCA_AT_VERTICES,
  GCA_AT_CELLS,
  GCA_AT_CORNERS /* corner k of cell c has the number dim c + k */
} GCAMeshPlace;

static inline PetscInt GCAMeshCount(const GCAMesh *mesh, GCAMeshPlace place)
{
  if (place == GCA_AT_VERTICES) return mesh->nvertices;
  return place == GCA_AT_CELLS ? mesh->ncells : mesh->dim * mesh->ncells;
}

/* In 2D the last corner is repeated. */
static inline GCASimplex GCAMeshSimplex(const GCAMesh *mesh, PetscInt cell)
{
  const PetscInt *corner = &mesh->cell[mesh->dim * cell];
  const GCAPoint  first  = GCAPointAt(mesh->vertex[corner[0]]);
  const GCAPoint  second = GCAPointAt(mesh->vertex[corner[1]]);
  const GCAPoint  last   = GCAPointAt(mesh->vertex[corner[mesh->dim - 1]]);

  return (GCASimplex){(int)mesh->dim, {first, second, last}};
}

/* Zeroed options, or NULL in their place, are the defaults. */
typedef struct {
  /* numbers or names, separated by commas: only their cells are kept. NULL or empty keeps all */
  const char *labels;
  PetscBool   keep_orientation; /* no cell is flipped */
  PetscBool   join;             /* join coinciding vertices, as is always done for STL */
  PetscBool   boundary;         /* take that of the volume elements or the plane region, whatever else there is */
  PetscBool   interfaces;       /* add the faces that bound a physical volume, where the source has no cell */
} GCAMeshOptions;

typedef enum {
  GCA_MESH_SPHERE, /* the unit sphere from an octahedron: 8 resolution^2 triangles */
  GCA_MESH_CUBE,   /* the unit cube: 12 resolution^2 triangles */
  GCA_MESH_SQUARE, /* the unit square, an open surface: 2 resolution^2 triangles */
  GCA_MESH_CIRCLE  /* the unit circle: resolution segments */
} GCAMeshShape;

/* coordinates has dim numbers a vertex, and cells has dim vertices a cell. labels has one number a cell, or is NULL. */
PetscErrorCode GCAMeshCreateFromArrays(PetscInt dim, PetscInt nvertices, const PetscReal coordinates[], PetscInt ncells,
                                       const PetscInt cells[], GCAMesh **mesh);
PetscErrorCode GCAMeshCreateFromLabelledArrays(PetscInt dim, PetscInt nvertices, const PetscReal coordinates[],
                                               PetscInt ncells, const PetscInt cells[], const PetscInt labels[],
                                               const GCAMeshOptions *options, GCAMesh **mesh);
PetscErrorCode GCAMeshCreateShape(GCAMeshShape shape, PetscInt resolution, GCAMesh **mesh);
/* Collective: process 0 reads. */
PetscErrorCode GCAMeshCreateFromFile(MPI_Comm comm, const char path[], const GCAMeshOptions *options, GCAMesh **mesh);
/* The contents of a file. Messages call it by the name. */
PetscErrorCode GCAMeshCreateFromBytes(const char name[], const void *bytes, size_t size, const GCAMeshOptions *options,
                                      GCAMesh **mesh);
/* Collective on the DMPlex: a surface or plane curve, or the boundary of a volume or plane region. */
PetscErrorCode GCAMeshCreateFromDM(DM dm, const GCAMeshOptions *options, GCAMesh **mesh);
/* Whether a file of file_size bytes that starts with head, best 4096 bytes or more, is gzipped or in one of the mesh
   formats. */
PetscBool GCAMeshRecognize(const void *head, size_t head_size, size_t file_size);

/* Splits each triangle in four, or each segment in two, so many times. Vertices keep their numbers, and cell i becomes
   cells 4i to 4i + 3, or 2i and 2i + 1. The sphere and the circle stay round. With times = 0 the result is another
   reference to the coarse mesh. */
PetscErrorCode GCAMeshRefine(GCAMesh *coarse, PetscInt times, GCAMesh **fine);
/* Drops a reference. */
PetscErrorCode GCAMeshDestroy(GCAMesh **mesh);

/* Adds one, unless the mesh is NULL. */
static inline GCAMesh *GCAMeshShare(GCAMesh *mesh)
{
  if (mesh) mesh->references++;
  return mesh;
}

/* Fails if the surface branches or is one-sided. The error names the user, such as "The double layer operator". */
PetscErrorCode GCAMeshRequireNormals(const GCAMesh *mesh, const char user[]);
/* Fails likewise if normals or continuous functions jump between neighbours, which integration by parts forbids. */
PetscErrorCode GCAMeshRequireContinuity(const GCAMesh *mesh, const char user[]);
/* Process 0 warns of omissions, and if cells were removed, since the numbering is then not the file's. Call it once for
   each new mesh. */
PetscErrorCode GCAMeshWarnOfRepairs(MPI_Comm comm, const GCAMesh *mesh);
/* Collective. Finds the first two cells that cross or overlap, and are in different groups if there is a group for each
   cell. */
PetscErrorCode GCAMeshFindCrossing(MPI_Comm comm, const GCAMesh *mesh, const PetscInt group[],
                                   GCAMeshCrossing *crossing);
/* Collective. Fills in the mesh's notes on crossings, unless all processes have them. */
PetscErrorCode GCAMeshNoteCrossings(MPI_Comm comm, GCAMesh *mesh);
/* Process 0 warns of the crossing in the mesh's notes, if there is one, and says what it means for an operator that
   uses normals or not. */
PetscErrorCode GCAMeshWarnOfCrossing(MPI_Comm comm, GCAMesh *mesh, PetscBool uses_normals);
/* Sizes, findings, labels and repairs, on an ASCII viewer. */
PetscErrorCode GCAMeshView(const GCAMesh *mesh, PetscViewer viewer);
/* With this process's share of the arrays. */
size_t GCAMeshBytes(const GCAMesh *mesh);
/* The area of a triangle, or the length of a segment. */
PetscReal GCAMeshCellMeasure(const GCAMesh *mesh, PetscInt cell);

/* The whole mesh as bytes that depend on neither the machine nor the PETSc build. The caller frees them with
   PetscFree(). */
PetscErrorCode GCAMeshPack(const GCAMesh *mesh, unsigned char **bytes, size_t *size);
/* Trusts nothing in the bytes. */
PetscErrorCode GCAMeshUnpack(const unsigned char bytes[], size_t size, GCAMesh **mesh);
/* Collective. Gives every process the mesh that process 0 has. If it fails, no process has one. */
PetscErrorCode GCAMeshBroadcast(MPI_Comm comm, GCAMesh **mesh);
/* The members each have a copy of one mesh, or all NULL. Makes the copies share their arrays, which move. */
PetscErrorCode GCAMeshMerge(GCACohort *cohort, GCAMesh *mesh);
