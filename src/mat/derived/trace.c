/* From a volume DMPlex to a side of a MATGCA: the trace of linear finite elements, and the faces of the cells. */
#include "base/error.h"
#include "base/helper.h"
#include "base/traps.h"
#include "mat/ops/side_space.h"
#include "mesh/cover.h"
#include <petscsf.h>

typedef struct {
  MPI_Comm    comm;
  DM          dm;
  GCASpace    space;
  PetscLayout layout; /* of the space's unknowns */
  GCACover    cover;
} Coupling;

static PetscErrorCode CouplingCreate(Mat A, MatGCASide side, DM dm, Coupling *coupling)
{
  PetscMPIInt relation;

  PetscFunctionBegin;
  *coupling = (Coupling){.comm = GCAMatComm(A), .dm = dm};
  PetscCheck(dm, coupling->comm, PETSC_ERR_ARG_NULL, "The DM is NULL");
  PetscCallMPI(MPI_Comm_compare(coupling->comm, PetscObjectComm((PetscObject)dm), &relation));
  PetscCheck(relation == MPI_IDENT || relation == MPI_CONGRUENT, coupling->comm, PETSC_ERR_ARG_NOTSAMECOMM,
             "The matrix and the DM must be on the same ranks. Create both on one communicator");
  PetscCall(GCAMatCreateSpace(A, side, &coupling->space, NULL));
  coupling->layout = GCAMatLayout(A, side);
  PetscCall(GCAUntrapped(GCACoverCreate(dm, coupling->space.mesh, &coupling->cover)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CouplingDestroy(Coupling *coupling)
{
  PetscFunctionBegin;
  PetscCall(GCACoverDestroy(&coupling->cover));
  PetscCall(GCASpaceDestroy(&coupling->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The face that a cell lies in, or NULL if another process has it. */
static const GCAPlexPiece *FaceOf(const Coupling *coupling, PetscInt cell)
{
  const PetscInt piece = coupling->cover.piece[cell];

  return piece < 0 ? NULL : &coupling->cover.pieces.own.item[piece];
}

/* The field's own section, whose offsets are places in the local vector. A section without fields counts as one. */
static PetscErrorCode GetFieldSection(DM dm, PetscInt field, PetscSection *section)
{
  PetscInt  nfields = 0;
  PetscInt  size    = 0;
  PetscBool rotated;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, section));
  if (*section) PetscCall(PetscSectionGetNumFields(*section, &nfields));
  if (*section) PetscCall(PetscSectionGetStorageSize(*section, &size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &size, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)dm)));
  PetscCheck(size > 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The DMPlex has no unknowns. Call DMSetField() and DMCreateDS(), or DMSetLocalSection()");
  PetscCheck(field >= 0 && field < PetscMax(nfields, 1), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The DMPlex has no field %" PetscInt_FMT ": its fields run from 0 to %" PetscInt_FMT, field,
             PetscMax(nfields, 1) - 1);
  PetscCall(DMHasBasisTransform(dm, &rotated));
  PetscCheck(!rotated, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The DMPlex's global vector is in a rotated basis. Take the trace of a DM without the rotation");
  if (nfields) PetscCall(PetscSectionGetField(*section, field, section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountUnknowns(PetscSection section, PetscInt point, PetscInt *count)
{
  PetscInt start, end;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(PetscSectionGetChart(section, &start, &end));
  if (point >= start && point < end) PetscCall(PetscSectionGetDof(section, point, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interpolating a trace that is not linear on each cell would lower the order of a coupled method, without a sign. An
   unknown inside an element, as a bubble has, does not show on the boundary. */
static PetscErrorCode CheckLinear(const Coupling *coupling, PetscSection section)
{
  PetscInt     top, start, end, count;
  PetscSection anchors;

  PetscFunctionBegin;
  PetscCall(DMPlexGetDepth(coupling->dm, &top));
  for (PetscInt depth = 1; depth < top; depth++) {
    PetscCall(DMPlexGetDepthStratum(coupling->dm, depth, &start, &end));
    for (PetscInt point = start; point < end; point++) {
      PetscCall(CountUnknowns(section, point, &count));
      PetscCheck(
        !count, PETSC_COMM_SELF, PETSC_ERR_SUP,
        "The field has unknowns on edges or faces, so its trace is not linear. Use Lagrange elements of degree "
        "1, or couple through MatGCACreateFaceSF()");
    }
  }
  for (PetscInt cell = 0; cell < coupling->space.mesh->ncells; cell++) {
    const GCAPlexPiece *face = FaceOf(coupling, cell);

    PetscCheck(!face || face->ncorners < 4, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "The DMPlex's boundary has quadrilaterals, on which the trace is not linear. Mesh the volume with "
               "tetrahedra, or couple through MatGCACreateFaceSF()");
    for (PetscInt k = 0; face && k < face->ncorners; k++) {
      PetscCall(CountUnknowns(section, face->local[k], &count));
      PetscCheck(count == coupling->space.bs, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
                 "The field has %" PetscInt_FMT
                 " unknowns at a vertex of the boundary, but the kernel needs %" PetscInt_FMT
                 ". Use continuous Lagrange elements of degree 1 with that many components",
                 count, coupling->space.bs);
    }
  }
  PetscCall(DMPlexGetAnchors(coupling->dm, &anchors, NULL));
  count = 0;
  if (anchors) PetscCall(PetscSectionGetStorageSize(anchors, &count));
  PetscCheck(!count, PETSC_COMM_SELF, PETSC_ERR_SUP, "The DMPlex has hanging vertices. Use a conforming mesh");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each entry of the local vector its place in the global one, or -1 if it is constrained. */
static PetscErrorCode NumberUnknowns(DM dm, PetscInt *owned, PetscInt *global[])
{
  PetscSection section;
  PetscSF      sf;
  PetscInt     size, end;
  PetscInt    *numbers;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &size));
  PetscCall(DMGetSectionSF(dm, &sf));
  PetscCall(PetscSFGetGraph(sf, owned, NULL, NULL, NULL));
  PetscCallMPI(MPI_Scan(owned, &end, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)dm)));
  PetscCall(PetscMalloc1(*owned, &numbers));
  PetscCall(PetscMalloc1(size, global));
  for (PetscInt i = 0; i < *owned; i++) numbers[i] = end - *owned + i;
  for (PetscInt i = 0; i < size; i++) (*global)[i] = -1;
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, numbers, *global, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, numbers, *global, MPI_REPLACE));
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node's rows are set by the process that has the face of the node's first cell. */
static PetscErrorCode SetRows(const Coupling *coupling, PetscSection section, const PetscInt global[], Mat T)
{
  const GCASpace *space = &coupling->space;

  PetscFunctionBegin;
  for (PetscInt node = 0; node < space->nodes; node++) {
    GCAPoint  x;
    PetscReal weight[3];
    PetscInt  offset;
    int       shape;

    if (GCASpaceIsHeld(space, node)) continue;
    const GCAPlexPiece *face = FaceOf(coupling, GCASpaceSupportCell(space, node, 0, &shape));

    if (!face) continue;
    GCASpaceLocateNode(space, node, x.x);
    GCAPlexPieceWeights(face, x, weight);
    for (PetscInt k = 0; k < face->ncorners; k++) {
      if (weight[k] == 0) continue;
      PetscCall(PetscSectionGetOffset(section, face->local[k], &offset));
      for (PetscInt c = 0; c < space->bs; c++)
        PetscCall(MatSetValue(T, space->bs * node + c, global[offset + c], weight[k], INSERT_VALUES));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTrace(const Coupling *coupling, PetscInt field, Mat *T)
{
  const PetscInt corners = coupling->space.mesh->dim;
  PetscSection   section;
  PetscInt       owned;
  PetscInt      *global;

  PetscFunctionBegin;
  PetscCheck(coupling->space.type->degree == 1, coupling->comm, PETSC_ERR_ARG_WRONG,
             "A trace is linear on each cell, but this side of the matrix has the space %s. Choose p1 with "
             "MatGCASetSpaces()",
             coupling->space.type->name);
  PetscCall(GCACheckSameOnAll(coupling->comm, 1, &(GCANamedValue){"the field", &field, sizeof(field)}));
  PetscCall(GetFieldSection(coupling->dm, field, &section));
  GCACallOnAll(coupling->comm, CheckLinear(coupling, section));
  PetscCall(NumberUnknowns(coupling->dm, &owned, &global));
  PetscCall(MatCreateAIJ(coupling->comm, coupling->layout->n, owned, coupling->layout->N, PETSC_DETERMINE, corners,
                         NULL, corners, NULL, T));
  PetscCall(SetRows(coupling, section, global, *T));
  PetscCall(PetscFree(global));
  PetscCall(GCAAssembleHelper(*T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateTrace(Mat A, MatGCASide side, DM dm, PetscInt field, Mat *T)
{
  Coupling       coupling;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(T, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The place for the trace is NULL");
  *T   = NULL;
  ierr = CouplingCreate(A, side, dm, &coupling);
  if (!ierr) ierr = CreateTrace(&coupling, field, T);
  PetscCall(CouplingDestroy(&coupling));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each cell of the mesh its face's owner, and the face's point there. */
static PetscErrorCode FindOwners(const Coupling *coupling, PetscInt npoints, PetscInt rank[], PetscInt point[])
{
  const PetscInt     ncells = coupling->space.mesh->ncells;
  const PetscInt    *leaves;
  const PetscSFNode *roots;
  PetscSFNode       *owner;
  PetscInt           nroots, nleaves;
  PetscMPIInt        process;
  PetscSF            shared;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(coupling->comm, &process));
  PetscCall(PetscMalloc1(npoints, &owner));
  for (PetscInt p = 0; p < npoints; p++) owner[p] = (PetscSFNode){.rank = process, .index = p};
  PetscCall(DMGetPointSF(coupling->dm, &shared));
  PetscCall(PetscSFGetGraph(shared, &nroots, &nleaves, &leaves, &roots));
  for (PetscInt l = 0; l < nleaves && nroots >= 0; l++) owner[leaves ? leaves[l] : l] = roots[l];
  for (PetscInt cell = 0; cell < ncells; cell++) {
    const GCAPlexPiece *face = FaceOf(coupling, cell);

    rank[cell]  = face ? owner[face->number].rank : -1;
    point[cell] = face ? owner[face->number].index : -1;
  }
  PetscCall(PetscFree(owner));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, rank, (PetscMPIInt)ncells, MPIU_INT, MPI_MAX, coupling->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, point, (PetscMPIInt)ncells, MPIU_INT, MPI_MAX, coupling->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFaceSF(const Coupling *coupling, PetscSF *sf)
{
  const GCASpace        *space = &coupling->space;
  const PetscInt         first = coupling->layout->rstart / space->bs;
  const PetscInt         count = coupling->layout->n / space->bs;
  DMPlexInterpolatedFlag interpolated;
  PetscSFNode           *faces;
  PetscInt              *rank, *point;
  PetscInt               npoints;

  PetscFunctionBegin;
  PetscCheck(space->type->place == GCA_AT_CELLS, coupling->comm, PETSC_ERR_ARG_WRONG,
             "A face belongs to a cell, but this side of the matrix has the space %s. Choose p0 with MatGCASetSpaces()",
             space->type->name);
  PetscCall(DMPlexIsInterpolatedCollective(coupling->dm, &interpolated));
  PetscCheck(interpolated == DMPLEX_INTERPOLATED_FULL, coupling->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The DMPlex has no faces. DMPlexInterpolate() makes them");
  PetscCall(DMPlexGetChart(coupling->dm, NULL, &npoints));
  PetscCall(PetscMalloc2(space->nodes, &rank, space->nodes, &point));
  PetscCall(FindOwners(coupling, npoints, rank, point));
  PetscCall(PetscMalloc1(count, &faces));
  for (PetscInt i = 0; i < count; i++) faces[i] = (PetscSFNode){.rank = rank[first + i], .index = point[first + i]};
  PetscCall(PetscFree2(rank, point));
  PetscCall(PetscSFCreate(coupling->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, npoints, count, NULL, PETSC_OWN_POINTER, faces, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateFaceSF(Mat A, MatGCASide side, DM dm, PetscSF *sf)
{
  Coupling       coupling;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(sf, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The place for the map to the faces is NULL");
  *sf  = NULL;
  ierr = CouplingCreate(A, side, dm, &coupling);
  if (!ierr) ierr = CreateFaceSF(&coupling, sf);
  PetscCall(CouplingDestroy(&coupling));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
