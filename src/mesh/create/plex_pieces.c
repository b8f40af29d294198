#include "mesh/create/plex_pieces.h"
#include "base/error.h"
#include "mesh/build.h"
#include <petscsf.h>

typedef struct {
  DM                 dm; /* with its faces */
  PetscInt           dim, space_dim, vertex_start, vertex_end;
  PetscBool          solid; /* a volume or a plane region, of which the boundary is wanted */
  DMLabel            label, cell_sets;
  IS                 numbering;
  const PetscInt    *global;
  PetscSection       section;
  Vec                coordinates;
  const PetscScalar *x;
  unsigned char     *foreign; /* of each point */
  GCAPlexPieceList   own, inner;
  PetscBool          lists_inner;
} Plex;

static PetscErrorCode AddCorner(const Plex *plex, PetscInt vertex, GCAPlexPiece *piece)
{
  const PetscInt global = plex->global[vertex - plex->vertex_start];
  const PetscInt k      = piece->ncorners++;
  PetscInt       dof, offset;

  PetscFunctionBegin;
  PetscCheck(k < 4, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s has a face of more than four vertices", GCA_PLEX_NAME);
  PetscCall(PetscSectionGetDof(plex->section, vertex, &dof));
  PetscCall(PetscSectionGetOffset(plex->section, vertex, &offset));
  PetscCheck(dof == plex->space_dim, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s has no coordinates at its vertices",
             GCA_PLEX_NAME);
  piece->local[k]  = vertex;
  piece->vertex[k] = global < 0 ? -(global + 1) : global;
  for (PetscInt d = 0; d < dof; d++) {
    piece->point[k].x[d] = PetscRealPart(plex->x[offset + d]) + 0.0; /* no -0, as in GCADraftAddVertex() */
    PetscCheck(GCAIsCoordinate(piece->point[k].x[d]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "%s: vertex %" PetscInt_FMT " has a coordinate that is not a finite number up to %g", GCA_PLEX_NAME,
               piece->vertex[k], GCA_MESH_MAX_COORDINATE);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 if the point has none. */
static PetscErrorCode GetValue(DMLabel label, PetscInt point, PetscInt *value)
{
  *value = 0;
  if (label) PetscCall(DMLabelGetValue(label, point, value));
  *value = PetscClipInterval(*value, 0, INT32_MAX);
  return PETSC_SUCCESS;
}

static PetscErrorCode AddPiece(const Plex *plex, PetscInt point, PetscInt volume, GCAPlexPieceList *list)
{
  GCAPlexPiece   piece;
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
             PETSC_ERR_SUP, "%s has a face of %" PetscInt_FMT " vertices", GCA_PLEX_NAME, piece.ncorners);
  PetscCall(DMPlexGetCellType(plex->dm, point, &type));
  if (type == DM_POLYTOPE_SEG_PRISM_TENSOR) { /* its corners run in a Z */
    const GCAPlexPiece z = piece;

    for (int k = 2; k < 4; k++) {
      piece.local[k]  = z.local[5 - k];
      piece.vertex[k] = z.vertex[5 - k];
      piece.point[k]  = z.point[5 - k];
    }
  }
  piece.number = point;
  piece.volume = volume;
  PetscCall(GetValue(plex->label, point, &piece.label));
  GCAListAppend(list, piece);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBorderFaces(Plex *plex, PetscInt cell)
{
  const PetscInt *faces, *cells;
  PetscInt        nfaces, ncells, volume, label, other;

  PetscFunctionBegin;
  PetscCall(GetValue(plex->cell_sets, cell, &volume));
  PetscCall(DMPlexGetConeSize(plex->dm, cell, &nfaces));
  PetscCall(DMPlexGetCone(plex->dm, cell, &faces));
  for (PetscInt f = 0; f < nfaces; f++) {
    PetscInt own = 0;

    PetscCall(DMPlexGetSupportSize(plex->dm, faces[f], &ncells));
    PetscCall(DMPlexGetSupport(plex->dm, faces[f], &cells));
    for (PetscInt c = 0; c < ncells; c++) own += !plex->foreign[cells[c]];
    if (own == 1) PetscCall(AddPiece(plex, faces[f], volume, &plex->own));
    if (own != 2 || !plex->lists_inner) continue;
    PetscCall(GetValue(plex->label, faces[f], &label));
    PetscCall(GetValue(plex->cell_sets, cells[cells[0] == cell], &other));
    if (label || other != volume) PetscCall(AddPiece(plex, faces[f], volume, &plex->inner));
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
    if (!plex->foreign[c]) PetscCall(plex->solid ? AddBorderFaces(plex, c) : AddPiece(plex, c, 0, &plex->own));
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
             GCA_PLEX_NAME, plex->dim, plex->space_dim);
  PetscCall(DMGetCoordinatesLocalized(dm, &periodic));
  PetscCheck(!periodic, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s is periodic, so it bounds no body", GCA_PLEX_NAME);
  PetscCall(DMPlexIsInterpolatedCollective(dm, &interpolated));
  if (plex->solid && interpolated != DMPLEX_INTERPOLATED_FULL) PetscCall(InterpolateLocally(dm, &plex->dm));
  else {
    PetscCall(PetscObjectReference((PetscObject)dm));
    plex->dm = dm;
  }
  PetscCall(DMGetLabel(plex->dm, plex->solid ? "Face Sets" : "Cell Sets", &plex->label));
  PetscCall(DMGetLabel(plex->dm, "Cell Sets", &plex->cell_sets));
  PetscCall(DMPlexGetDepthStratum(plex->dm, 0, &plex->vertex_start, &plex->vertex_end));
  PetscCall(DMGetCoordinateSection(plex->dm, &plex->section));
  PetscCall(DMGetCoordinatesLocal(plex->dm, &plex->coordinates));
  PetscCheck(plex->coordinates, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "%s has no coordinates", GCA_PLEX_NAME);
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode List(DM dm, PetscBool lists_inner, GCAPlexPieces *pieces)
{
  Plex           plex = {.lists_inner = lists_inner};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Open(dm, &plex);
  if (!ierr) ierr = GCAAgreeOnError(PetscObjectComm((PetscObject)dm), ListOwnPieces(dm, &plex));
  *pieces = (GCAPlexPieces){.dim = plex.dim, .solid = plex.solid, .own = plex.own, .inner = plex.inner};
  PetscCall(Close(&plex));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAPlexListPieces(DM dm, GCAPlexPieces *pieces)
{
  return List(dm, PETSC_FALSE, pieces);
}

PetscErrorCode GCAPlexListAllPieces(DM dm, GCAPlexPieces *pieces)
{
  return List(dm, PETSC_TRUE, pieces);
}
