/* A mesh from a DMPlex. Process 0 gathers the pieces that each process lists, drops the faces that two processes list,
   and makes the mesh. So a volume is never gathered. */
#include "base/error.h"
#include "mesh/create/plex_pieces.h"
#include "mesh/repair/finish.h"

typedef struct {
  GCAPlexPieces    pieces;
  GCAPlexPieceList all;
  PetscMPIInt     *counts;
  PetscInt        *vertices; /* the global numbers of those in use, rising */
} Plex;

static PetscErrorCode CheckBoundary(MPI_Comm comm, const GCAPlexPieces *pieces)
{
  int any = pieces->own.count > 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, comm));
  if (pieces->solid && pieces->dim == 2)
    PetscCheck(any, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "%s has no boundary. If it is a closed surface, it lost z: give -dm_plex_gmsh_spacedim 3",
               GCA_PLEX_NAME);
  PetscCheck(any, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "%s has no cells or no boundary", GCA_PLEX_NAME);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendInner(GCAPlexPieces *pieces)
{
  for (size_t i = 0; i < pieces->inner.count; i++) GCAListAppend(&pieces->own, pieces->inner.item[i]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Gather(MPI_Comm comm, Plex *plex)
{
  PetscInt64   total = (PetscInt64)plex->pieces.own.count;
  PetscMPIInt  size, process;
  PetscMPIInt  count = (PetscMPIInt)total;
  PetscMPIInt *starts;
  MPI_Datatype type;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_INT64, MPI_SUM, comm));
  /* as if all were quadrilaterals */
  GCACallOnAll(comm,
               process ? PETSC_SUCCESS : GCAMeshCheckSize(2 * (double)total, GCA_PLEX_NAME, "Use a coarser mesh."));
  PetscCall(PetscCalloc1(2 * size, &plex->counts));
  starts = plex->counts + size;
  PetscCallMPI(MPI_Gather(&count, 1, MPI_INT, plex->counts, 1, MPI_INT, 0, comm));
  for (PetscMPIInt peer = 1; peer < size; peer++) starts[peer] = starts[peer - 1] + plex->counts[peer - 1];
  GCACallOnAll(comm, GCAListReserve(&plex->all, process ? 0 : total));
  plex->all.count = process ? 0 : (size_t)total;
  PetscCallMPI(MPI_Type_contiguous(sizeof(GCAPlexPiece), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Gatherv(plex->pieces.own.item, count, type, plex->all.item, plex->counts, starts, type, 0, comm));
  PetscCallMPI(MPI_Type_free(&type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillDraft(Plex *plex, PetscBool interfaces, GCADraft *draft)
{
  const GCAPlexPiece *const pieces = plex->all.item;
  const GCAPlexPiece *const end    = pieces + plex->all.count;
  PetscInt                  count  = 0;
  PetscInt                  position;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(4 * plex->all.count, &plex->vertices));
  for (const GCAPlexPiece *piece = pieces; piece < end; piece++)
    for (PetscInt k = 0; k < piece->ncorners; k++) plex->vertices[count++] = piece->vertex[k];
  PetscCall(PetscSortRemoveDupsInt(&count, plex->vertices));
  for (PetscInt v = 0; v < count; v++) PetscCall(GCADraftAddVertex(draft, (GCAPoint){{0}}));
  for (const GCAPlexPiece *piece = pieces; piece < end; piece++) {
    GCADraftFace face = {.ncorners = (int32_t)piece->ncorners, .label = (int32_t)piece->label};

    for (PetscInt k = 0; k < piece->ncorners; k++) {
      PetscCall(PetscFindInt(piece->vertex[k], count, plex->vertices, &position));
      face.corner[k]                 = (int32_t)position;
      draft->vertices.item[position] = piece->point[k];
    }
    if (plex->pieces.solid) GCAListAppend(&draft->faces, face);
    else PetscCall(GCADraftAddFace(draft, &face));
    face.label = (int32_t)piece->volume;
    if (face.label) GCAListAppend(&draft->borders, face);
  }
  draft->bounded = plex->pieces.solid;
  PetscCall(GCADraftCancelBorders(draft));
  if (draft->bounded) PetscCall(interfaces ? GCADraftKeepLoneAndLabelledFaces(draft) : GCADraftKeepLoneFaces(draft));
  PetscCall(GCADraftAddFaces(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeMesh(Plex *plex, const GCAMeshOptions *options, GCAMesh **mesh)
{
  GCADraft draft = {.source = GCA_PLEX_NAME};

  PetscFunctionBegin;
  PetscCall(
    GCADraftFinish(&draft, FillDraft(plex, (PetscBool)(options && options->interfaces), &draft), options, mesh));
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
  PetscCall(GCAPlexListAllPieces(dm, &plex->pieces));
  PetscCall(CheckBoundary(comm, &plex->pieces));
  GCACallOnAll(comm, AppendInner(&plex->pieces));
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
  PetscCall(PetscFree(plex.pieces.own.item));
  PetscCall(PetscFree(plex.pieces.inner.item));
  PetscCall(PetscFree(plex.all.item));
  PetscCall(PetscFree(plex.counts));
  PetscCall(PetscFree(plex.vertices));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
