/* A mesh from a DMPlex. Each process lists its own cells of a surface, or the faces at the border of its own cells of a
   volume. Process 0 gathers those, drops the faces that two processes list, and makes the mesh. So a volume is never
   gathered. */
#include "base/error.h"
#include "mesh/repair/finish.h"
#include <petscdmplex.h>
#include <petscsf.h>

/* A cell of a surface, or a face of a volume. */
typedef struct {
  PetscInt ncorners, label;
  PetscInt vertex[4]; /* in the global numbering */
  GCAPoint point[4];
} Piece;

typedef struct {
  DM                 dm; /* with its faces */
  PetscInt           dim, space_dim, vertex_start, vertex_end;
  PetscBool          solid; /* a volume or a plane region, of which the boundary is wanted */
  DMLabel            label;
  IS                 numbering;
  const PetscInt    *global;
  PetscSection       section;
  Vec                coordinates;
  const PetscScalar *x;
  unsigned char     *foreign; /* of each point */
  GCAListOf(Piece) own, all;
  PetscMPIInt *counts;
  PetscInt    *vertices; /* the global numbers of those in use, rising */
} Plex;

static const char SOURCE[] = "The DMPlex";

static PetscErrorCode AddCorner(const Plex *plex, PetscInt vertex, Piece *piece)
{
  const PetscInt global = plex->global[vertex - plex->vertex_start];
  const PetscInt k      = piece->ncorners++;
  PetscInt       dof, offset;

  PetscFunctionBegin;
  PetscCheck(k < 4, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s has a face of more than four vertices", SOURCE);
  PetscCall(PetscSectionGetDof(plex->section, vertex, &dof));
  PetscCall(PetscSectionGetOffset(plex->section, vertex, &offset));
  PetscCheck(dof == plex->space_dim, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s has no coordinates at its vertices", SOURCE);
  piece->vertex[k] = global < 0 ? -(global + 1) : global;
  for (PetscInt d = 0; d < dof; d++) {
    piece->point[k].x[d] = PetscRealPart(plex->x[offset + d]) + 0.0; /* no -0, as in GCADraftAddVertex() */
    PetscCheck(GCAIsCoordinate(piece->point[k].x[d]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "%s: vertex %" PetscInt_FMT " has a coordinate that is not a finite number up to %g", SOURCE,
               piece->vertex[k], GCA_MESH_MAX_COORDINATE);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPiece(Plex *plex, PetscInt point)
{
  Piece          piece;
  PetscInt       size;
  PetscInt      *closure = NULL;
  DMPolytopeType type;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(&piece, sizeof(piece)));
  PetscCall(DMPlexGetTransitiveClosure(plex->dm, point, PETSC_TRUE, &size, &closure));
  for (PetscInt i = 0; i < size && !ierr; i++)
    if (closure[2 * i] >= plex->vertex_start && closure[2 * i] < plex->vertex_end)
      ierr = AddCorner(plex, closure[2 * i], &piece);
  PetscCall(DMPlexRestoreTransitiveClosure(plex->dm, point, PETSC_TRUE, &size, &closure));
  PetscCall(ierr);
  PetscCheck(piece.ncorners >= plex->space_dim && (plex->space_dim == 3 || piece.ncorners == 2), PETSC_COMM_SELF,
             PETSC_ERR_SUP, "%s has a face of %" PetscInt_FMT " vertices", SOURCE, piece.ncorners);
  PetscCall(DMPlexGetCellType(plex->dm, point, &type));
  if (type == DM_POLYTOPE_SEG_PRISM_TENSOR) { /* its corners run in a Z */
    const Piece z = piece;

    for (int k = 2; k < 4; k++) {
      piece.vertex[k] = z.vertex[5 - k];
      piece.point[k]  = z.point[5 - k];
    }
  }
  if (plex->label) PetscCall(DMLabelGetValue(plex->label, point, &piece.label));
  piece.label = PetscClipInterval(piece.label, 0, INT32_MAX);
  GCAListAppend(&plex->own, piece);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBorderFaces(Plex *plex, PetscInt cell)
{
  const PetscInt *faces, *cells;
  PetscInt        nfaces, ncells;

  PetscFunctionBegin;
  PetscCall(DMPlexGetConeSize(plex->dm, cell, &nfaces));
  PetscCall(DMPlexGetCone(plex->dm, cell, &faces));
  for (PetscInt f = 0; f < nfaces; f++) {
    PetscInt own = 0;

    PetscCall(DMPlexGetSupportSize(plex->dm, faces[f], &ncells));
    PetscCall(DMPlexGetSupport(plex->dm, faces[f], &cells));
    for (PetscInt c = 0; c < ncells; c++) own += !plex->foreign[cells[c]];
    if (own == 1) PetscCall(AddPiece(plex, faces[f]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other processes' cells are foreign, and so are the ghost cells of finite volumes. */
static PetscErrorCode ListOwnPieces(DM given, Plex *plex)
{
  const PetscInt *leaves;
  PetscInt        nroots, nleaves, start, end;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(DMPlexGetChart(plex->dm, &start, &end));
  PetscCall(PetscCalloc1(PetscMax(end, 0), &plex->foreign));
  PetscCall(DMGetPointSF(given, &sf));
  PetscCall(PetscSFGetGraph(sf, &nroots, &nleaves, &leaves, NULL));
  for (PetscInt l = 0; l < nleaves && nroots >= 0; l++) plex->foreign[leaves ? leaves[l] : l] = 1;
  PetscCall(DMPlexGetHeightStratum(plex->dm, 0, &start, &end));
  for (PetscInt c = start; c < end; c++) {
    DMPolytopeType type;

    PetscCall(DMPlexGetCellType(plex->dm, c, &type));
    if (type == DM_POLYTOPE_FV_GHOST) plex->foreign[c] = 1;
  }
  for (PetscInt c = start; c < end; c++)
    if (!plex->foreign[c]) PetscCall(plex->solid ? AddBorderFaces(plex, c) : AddPiece(plex, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cells and vertices keep their numbers. Faces need not be matched between processes, which PETSc 3.18 cannot do where
   cells overlap. */
static PetscErrorCode InterpolateLocally(DM dm, DM *interpolated)
{
  DM       clone;
  PetscSF  unshared;
  PetscInt npoints;

  PetscFunctionBegin;
  PetscCall(DMClone(dm, &clone));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)dm), &unshared));
  PetscCall(DMPlexGetChart(dm, NULL, &npoints));
  PetscCall(PetscSFSetGraph(unshared, npoints, 0, NULL, PETSC_COPY_VALUES, NULL, PETSC_COPY_VALUES));
  PetscCall(DMSetPointSF(clone, unshared));
  PetscCall(PetscSFDestroy(&unshared));
  PetscCall(DMPlexInterpolate(clone, interpolated));
  PetscCall(DMDestroy(&clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(DM dm, Plex *plex)
{
  DMPlexInterpolatedFlag interpolated;
  PetscBool              is_plex, periodic;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &is_plex));
  PetscCheck(is_plex, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The mesh's DM must be a DMPlex. DMConvert() makes one");
  PetscCall(DMGetDimension(dm, &plex->dim));
  PetscCall(DMGetCoordinateDim(dm, &plex->space_dim));
  plex->solid = (PetscBool)(plex->dim == plex->space_dim);
  PetscCheck((plex->space_dim == 2 || plex->space_dim == 3) && (plex->solid || plex->dim == plex->space_dim - 1),
             PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "%s has dimension %" PetscInt_FMT " in a space of %" PetscInt_FMT
             ". It must be a surface or volume in 3D, or a curve or region in 2D",
             SOURCE, plex->dim, plex->space_dim);
  PetscCall(DMGetCoordinatesLocalized(dm, &periodic));
  PetscCheck(!periodic, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s is periodic, so it bounds no body", SOURCE);
  PetscCall(DMPlexIsInterpolatedCollective(dm, &interpolated));
  if (plex->solid && interpolated != DMPLEX_INTERPOLATED_FULL) PetscCall(InterpolateLocally(dm, &plex->dm));
  else {
    PetscCall(PetscObjectReference((PetscObject)dm));
    plex->dm = dm;
  }
  PetscCall(DMGetLabel(plex->dm, plex->solid ? "Face Sets" : "Cell Sets", &plex->label));
  PetscCall(DMPlexGetDepthStratum(plex->dm, 0, &plex->vertex_start, &plex->vertex_end));
  PetscCall(DMGetCoordinateSection(plex->dm, &plex->section));
  PetscCall(DMGetCoordinatesLocal(plex->dm, &plex->coordinates));
  PetscCheck(plex->coordinates, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "%s has no coordinates", SOURCE);
  PetscCall(VecGetArrayRead(plex->coordinates, &plex->x));
  PetscCall(DMPlexGetVertexNumbering(dm, &plex->numbering));
  PetscCall(ISGetIndices(plex->numbering, &plex->global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Plex *plex)
{
  PetscFunctionBegin;
  if (plex->numbering) {
    PetscCall(ISRestoreIndices(plex->numbering, &plex->global));
    PetscCall(VecRestoreArrayRead(plex->coordinates, &plex->x));
  }
  PetscCall(DMDestroy(&plex->dm));
  PetscCall(PetscFree(plex->foreign));
  PetscCall(PetscFree(plex->own.item));
  PetscCall(PetscFree(plex->all.item));
  PetscCall(PetscFree(plex->counts));
  PetscCall(PetscFree(plex->vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(MPI_Comm comm, Plex *plex)
{
  PetscInt64   total = (PetscInt64)plex->own.count;
  PetscMPIInt  size, process;
  PetscMPIInt  count = (PetscMPIInt)total;
  PetscMPIInt *starts;
  MPI_Datatype type;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_INT64, MPI_SUM, comm));
  if (plex->solid && plex->dim == 2)
    PetscCheck(total, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "%s has no boundary. If it is a closed surface, it lost z: give -dm_plex_gmsh_spacedim 3", SOURCE);
  PetscCheck(total, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "%s has no cells or no boundary", SOURCE);
  /* as if all were quadrilaterals */
  GCACallOnAll(comm, process ? PETSC_SUCCESS : GCAMeshCheckSize(2 * (double)total, SOURCE, "Use a coarser mesh."));
  PetscCall(PetscCalloc1(2 * size, &plex->counts));
  starts = plex->counts + size;
  PetscCallMPI(MPI_Gather(&count, 1, MPI_INT, plex->counts, 1, MPI_INT, 0, comm));
  for (PetscMPIInt peer = 1; peer < size; peer++) starts[peer] = starts[peer - 1] + plex->counts[peer - 1];
  GCACallOnAll(comm, GCAListReserve(&plex->all, process ? 0 : total));
  plex->all.count = process ? 0 : (size_t)total;
  PetscCallMPI(MPI_Type_contiguous(sizeof(Piece), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Gatherv(plex->own.item, count, type, plex->all.item, plex->counts, starts, type, 0, comm));
  PetscCallMPI(MPI_Type_free(&type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillDraft(Plex *plex, GCADraft *draft)
{
  const Piece *const pieces = plex->all.item;
  const Piece *const end    = pieces + plex->all.count;
  PetscInt           count  = 0;
  PetscInt           position;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(4 * plex->all.count, &plex->vertices));
  for (const Piece *piece = pieces; piece < end; piece++)
    for (PetscInt k = 0; k < piece->ncorners; k++) plex->vertices[count++] = piece->vertex[k];
  PetscCall(PetscSortRemoveDupsInt(&count, plex->vertices));
  for (PetscInt v = 0; v < count; v++) PetscCall(GCADraftAddVertex(draft, (GCAPoint){{0}}));
  for (const Piece *piece = pieces; piece < end; piece++) {
    GCADraftFace face = {.ncorners = (int32_t)piece->ncorners, .label = (int32_t)piece->label};

    for (PetscInt k = 0; k < piece->ncorners; k++) {
      PetscCall(PetscFindInt(piece->vertex[k], count, plex->vertices, &position));
      face.corner[k]                 = (int32_t)position;
      draft->vertices.item[position] = piece->point[k];
    }
    if (plex->solid) GCAListAppend(&draft->faces, face);
    else PetscCall(GCADraftAddFace(draft, &face));
  }
  draft->bounded = plex->solid;
  if (draft->bounded) PetscCall(GCADraftKeepLoneFaces(draft));
  PetscCall(GCADraftAddFaces(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeMesh(Plex *plex, const GCAMeshOptions *options, GCAMesh **mesh)
{
  GCADraft draft = {.source = SOURCE};

  PetscFunctionBegin;
  PetscCall(GCADraftFinish(&draft, FillDraft(plex, &draft), options, mesh));
  for (PetscInt v = 0; v < (*mesh)->nvertices; v++) (*mesh)->file_vertex[v] = plex->vertices[(*mesh)->file_vertex[v]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(DM dm, Plex *plex, const GCAMeshOptions *options, GCAMesh **mesh)
{
  MPI_Comm    comm;
  PetscMPIInt process;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetComm((PetscObject)dm, &comm));
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCall(Open(dm, plex));
  GCACallOnAll(comm, ListOwnPieces(dm, plex));
  PetscCall(Gather(comm, plex));
  GCACallOnAll(comm, process ? PETSC_SUCCESS : MakeMesh(plex, options, mesh));
  PetscCall(GCAMeshBroadcast(comm, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshCreateFromDM(DM dm, const GCAMeshOptions *options, GCAMesh **mesh)
{
  Plex           plex = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *mesh = NULL;
  ierr  = Create(dm, &plex, options, mesh);
  PetscCall(Close(&plex));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
