#include "mesh/cover.h"
#include "base/error.h"
#include "mesh/containers/pointtree.h"

/* A point lies in a face if it misses it by less than this share of the longest edge: far below any cell's thickness,
   and above what two readers of a file disagree by ... */
static const PetscReal SHARE_OF_EDGE = 1e-10;
/* ... plus this share of the coordinates, for the rounding of repeated midpoints. */
static const PetscReal SHARE_OF_COORDINATES = 32 * PETSC_MACHINE_EPSILON;

static PetscReal Margin(const GCASimplex *face)
{
  const PetscReal longest = GCASimplexLongestEdge(face);

  return SHARE_OF_EDGE * longest + SHARE_OF_COORDINATES * (GCAPointMaxNorm(face->corner[0]) + longest);
}

/* The simplex of the piece's corners from `first` on. The four of a quadrilateral are both ways to split it. */
static GCASimplex SimplexOf(const GCAPlexPiece *piece, PetscInt first)
{
  GCASimplex simplex = {.dim = (int)PetscMin(piece->ncorners, 3)};

  for (int k = 0; k < simplex.dim; k++) simplex.corner[k] = piece->point[(first + k) % piece->ncorners];
  return simplex;
}

/* Across the side opposite corner k, toward that corner. Its length is that of the side, or 1 for a segment's end. */
static GCAPoint Inward(const GCASimplex *face, GCAPoint normal, int k)
{
  const GCAPoint on_side = face->corner[(k + 1) % face->dim];

  if (face->dim == 2) return GCAPointUnit(GCAPointMinus(face->corner[k], on_side));
  return GCAPointCross(normal, GCAPointMinus(face->corner[(k + 2) % 3], on_side));
}

/* Whether x lies in the face. If so, the weights are in proportion to its barycentric coordinates. */
static bool Locate(const GCASimplex *face, GCAPoint x, PetscReal weight[3])
{
  const GCAPoint  normal = GCAPointUnit(GCASimplexNormal(face));
  const PetscReal margin = Margin(face);
  bool            inside = fabs(GCAPointDot(normal, GCAPointMinus(x, face->corner[0]))) <= margin;

  if (GCAPointMaxNorm(normal) == 0) return false;
  for (int k = 0; k < face->dim; k++) {
    const GCAPoint  inward     = Inward(face, normal, k);
    const PetscReal negligible = margin * GCAPointNorm(inward);

    weight[k] = GCAPointDot(inward, GCAPointMinus(x, face->corner[(k + 1) % face->dim]));
    if (weight[k] < -negligible) inside = false;
    if (weight[k] <= negligible) weight[k] = 0;
  }
  return inside;
}

void GCAPlexPieceWeights(const GCAPlexPiece *piece, GCAPoint x, PetscReal weight[3])
{
  const GCASimplex face = SimplexOf(piece, 0);

  weight[0] = weight[1] = weight[2] = 0;
  (void)Locate(&face, x, weight);

  const PetscReal sum = weight[0] + weight[1] + weight[2];

  for (int k = 0; k < face.dim; k++) weight[k] /= sum;
}

static bool Holds(const GCAPlexPiece *piece, const GCASimplex *cell)
{
  const PetscInt nsimplices = piece->ncorners == 4 ? 4 : 1;
  PetscReal      weight[3];

  for (PetscInt first = 0; first < nsimplices; first++) {
    const GCASimplex face   = SimplexOf(piece, first);
    int              inside = 0;

    while (inside < cell->dim && Locate(&face, cell->corner[inside], weight)) inside++;
    if (inside == cell->dim) return true;
  }
  return false;
}

typedef struct {
  const GCAMesh *mesh;
  GCACover      *cover;
  PetscInt       piece;  /* that is being searched */
  GCATreePoint  *tree;   /* of the cells' centroids */
  PetscInt      *nfaces; /* that each cell lies in */
} Search;

static PetscBool VisitCell(const GCATreePoint *found, void *context)
{
  Search          *search = context;
  const GCASimplex cell   = GCAMeshSimplex(search->mesh, found->id);

  if (Holds(&search->cover->pieces.own.item[search->piece], &cell)) {
    search->cover->piece[found->id] = search->piece;
    search->nfaces[found->id]++;
  }
  return PETSC_TRUE;
}

static GCAPoint Centroid(const GCAMesh *mesh, PetscInt cell)
{
  const GCASimplex simplex  = GCAMeshSimplex(mesh, cell);
  GCAPoint         centroid = {{0}};

  for (int k = 0; k < simplex.dim; k++) centroid = GCAPointStep(centroid, 1.0 / simplex.dim, simplex.corner[k]);
  return centroid;
}

static PetscErrorCode SearchOwnPieces(Search *search)
{
  const GCAPlexPieceList *own    = &search->cover->pieces.own;
  const PetscInt          ncells = search->mesh->ncells;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ncells, &search->cover->piece));
  PetscCall(PetscMalloc2(ncells, &search->tree, ncells, &search->nfaces));
  for (PetscInt c = 0; c < ncells; c++) {
    search->cover->piece[c] = -1;
    search->nfaces[c]       = 0;
    search->tree[c]         = (GCATreePoint){.point = Centroid(search->mesh, c), .id = (int32_t)c};
  }
  GCAPointTreeBuild(ncells, search->tree);
  for (search->piece = 0; search->piece < (PetscInt)own->count; search->piece++) {
    const GCAPlexPiece *piece = &own->item[search->piece];
    const GCASimplex    face  = SimplexOf(piece, 0);
    GCABox              box   = GCABoxEmpty();

    for (PetscInt k = 0; k < piece->ncorners; k++) GCABoxAddPoint(&box, piece->point[k].x);
    GCABoxWiden(&box, Margin(&face));
    (void)GCAPointTreeVisit(ncells, search->tree, &box, VisitCell, search);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inner face is listed by no process, or by two. */
static PetscErrorCode CheckEachCellFound(MPI_Comm comm, const GCAMesh *mesh, PetscInt nfaces[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, nfaces, (PetscMPIInt)mesh->ncells, MPIU_INT, MPI_SUM, comm));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const GCAPoint x = Centroid(mesh, c);

    PetscCheck(nfaces[c] == 1, comm, PETSC_ERR_ARG_INCOMP,
               "The matrix's cell at (%g, %g, %g) does not lie in exactly one face of the DMPlex's boundary. Give the "
               "matrix its mesh with MatGCASetMeshDM(), after any refinement or movement of the DMPlex",
               (double)x.x[0], (double)x.x[1], (double)x.x[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoverCreate(DM dm, const GCAMesh *mesh, GCACover *cover)
{
  MPI_Comm       comm   = PetscObjectComm((PetscObject)dm);
  Search         search = {.mesh = mesh, .cover = cover};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *cover = (GCACover){0};
  PetscCall(GCAPlexListPieces(dm, &cover->pieces));
  PetscCheck(cover->pieces.solid && cover->pieces.dim == mesh->dim, comm, PETSC_ERR_ARG_INCOMP,
             "The matrix's mesh is a %s, so the DMPlex must be the %s that it bounds",
             mesh->dim == 3 ? "surface" : "curve", mesh->dim == 3 ? "volume" : "plane region");
  ierr = GCAAgreeOnError(comm, SearchOwnPieces(&search));
  if (!ierr) ierr = CheckEachCellFound(comm, mesh, search.nfaces);
  PetscCall(PetscFree2(search.tree, search.nfaces));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACoverDestroy(GCACover *cover)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(cover->pieces.own.item));
  PetscCall(PetscFree(cover->piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}
