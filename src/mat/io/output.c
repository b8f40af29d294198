/* Distributed vectors as .vtu files. Process 0 gathers them and writes. */
#include "base/error.h"
#include "base/memory.h"
#include "mat/state/state.h"
#include "mesh/vtu.h"
#include "space/types.h"

typedef struct {
  GCAVtu       vtu;
  GCAVtuField *fields;
  PetscScalar *store; /* on process 0, all that was gathered */
  size_t       used;
} Output;

static PetscErrorCode Gather(Output *out, Vec v, const PetscScalar **values)
{
  const PetscScalar *array;
  VecScatter         scatter;
  Vec                whole;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecScatterCreateToZero(v, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, v, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetLocalSize(whole, &size));
  PetscCall(VecGetArrayRead(whole, &array));
  if (out->store) {
    *values = out->store + out->used;
    PetscCall(PetscArraycpy(out->store + out->used, array, size));
    out->used += (size_t)size;
  }
  PetscCall(VecRestoreArrayRead(whole, &array));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field has one component or one for each direction, at one of these places. Where its size allows several readings,
   the block size decides first, and then the order of the places. */
static PetscErrorCode Place(const GCAMesh *mesh, int nplaces, const GCAMeshPlace place[], const char spaces[], Vec v,
                            GCAVtuField *field)
{
  PetscInt size, block;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v, &size));
  PetscCall(VecGetBlockSize(v, &block));
  for (int attempt = 0; attempt < 2 * nplaces; attempt++) {
    field->ncomponents = attempt < nplaces ? block : mesh->dim;
    field->location    = place[attempt % nplaces];
    if (size == (PetscInt64)field->ncomponents * GCAMeshCount(mesh, field->location))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
          "The field \"%s\" has %" PetscInt_FMT " entries, which does not fit %s of a mesh with %" PetscInt_FMT
          " cells and %" PetscInt_FMT " vertices",
          field->name, size, spaces, mesh->ncells, mesh->nvertices);
}

/* Unless the user gave the space, the matrix's own come first. */
static PetscErrorCode PlaceOnMesh(const GCAMesh *mesh, const MatGCASpace own[2], MatGCASpace given, Vec v,
                                  GCAVtuField *field)
{
  const GCAMeshPlace any[] = {GCASpaceTypeAt(own[MAT_GCA_COLS])->place, GCASpaceTypeAt(own[MAT_GCA_ROWS])->place,
                              GCA_AT_CELLS, GCA_AT_VERTICES};

  if (given == MAT_GCA_SPACE_DEFAULT)
    return Place(mesh, (int)PETSC_STATIC_ARRAY_LENGTH(any), any, "any space", v, field);
  return Place(mesh, 1, &GCASpaceTypeAt(given)->place, GCASpaceTypeAt(given)->name, v, field);
}

/* own is the matrix's spaces, or NULL for points. */
static PetscErrorCode DescribeFields(Output *out, const MatGCASpace own[2], const char *const names[],
                                     const Vec fields[], const MatGCASpace spaces[])
{
  const GCAVtu *vtu = &out->vtu;

  PetscFunctionBegin;
  PetscCheck(vtu->nfields == 0 || (vtu->nfields > 0 && fields), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The list of %" PetscInt_FMT " fields to write is not valid", vtu->nfields);
  PetscCall(PetscCalloc1(vtu->nfields, &out->fields));
  for (PetscInt f = 0; f < vtu->nfields; f++) {
    const MatGCASpace given = spaces ? spaces[f] : MAT_GCA_SPACE_DEFAULT;
    GCAVtuField      *field = &out->fields[f];
    PetscInt          size;

    PetscCheck(fields[f], PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "Field %" PetscInt_FMT " to write is NULL", f);
    PetscCheck(given >= MAT_GCA_SPACE_DEFAULT && (int)given < GCASpaceTypeCount(), PETSC_COMM_SELF,
               PETSC_ERR_ARG_OUTOFRANGE, "There is no space number %d", (int)given);
    if (names && names[f]) field->name = names[f];
    else PetscCall(PetscObjectGetName((PetscObject)fields[f], &field->name));
    if (own) PetscCall(PlaceOnMesh(vtu->mesh, own, given, fields[f], field));
    else {
      PetscCall(VecGetSize(fields[f], &size));
      PetscCheck(size && size % vtu->npoints == 0, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
                 "The field \"%s\" has %" PetscInt_FMT " entries, which does not fit %" PetscInt_FMT " points",
                 field->name, size, vtu->npoints);
      field->ncomponents = size / vtu->npoints;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherAndWrite(MPI_Comm comm, const char path[], Output *out, Vec points, const Vec fields[])
{
  size_t      total = (size_t)out->vtu.dim * (size_t)out->vtu.npoints;
  PetscMPIInt process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  for (PetscInt f = 0; f < out->vtu.nfields; f++) {
    PetscInt size;

    PetscCall(VecGetSize(fields[f], &size));
    total += (size_t)size;
  }
  if (process != 0) total = 0;
  PetscCall(
    GCACheckMemory(comm, (double)(total * sizeof(PetscScalar)), "Write fewer fields to one file.", "Writing %s", path));
  GCACallOnAll(comm, PetscMalloc1(total, &out->store));
  if (points) PetscCall(Gather(out, points, &out->vtu.coordinates));
  for (PetscInt f = 0; f < out->vtu.nfields; f++) PetscCall(Gather(out, fields[f], &out->fields[f].values));
  out->vtu.fields = out->fields;
  PetscCall(GCAVtuWrite(comm, path, &out->vtu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes unless describing the fields ended in an error, and frees. */
static PetscErrorCode Finish(MPI_Comm comm, const char path[], Output *out, PetscErrorCode ierr, Vec points,
                             const Vec fields[])
{
  PetscFunctionBegin;
  if (!ierr) ierr = GatherAndWrite(comm, path, out, points, fields);
  PetscCall(PetscFree(out->fields));
  PetscCall(PetscFree(out->store));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAWriteVTU(Mat A, const char path[], PetscInt nfields, const char *const names[], const Vec fields[],
                              const MatGCASpace spaces[])
{
  Output      out = {.vtu.nfields = nfields};
  GCAMesh    *mesh;
  MatGCASpace own[2];

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(MatGCAGetSpaces(A, &own[MAT_GCA_ROWS], &own[MAT_GCA_COLS]));
  out.vtu.mesh              = mesh;
  const PetscErrorCode ierr = DescribeFields(&out, own, names, fields, spaces);

  PetscCall(Finish(GCAMatComm(A), path, &out, ierr, NULL, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscGCAWritePointsVTU(Vec points, const char path[], PetscInt nfields, const char *const names[],
                                      const Vec fields[])
{
  Output   out = {.vtu.nfields = nfields};
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(points, &size));
  PetscCall(VecGetBlockSize(points, &out.vtu.dim));
  PetscCheck(
    size > 0 && (out.vtu.dim == 2 || out.vtu.dim == 3), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
    "The vector of points must not be empty, and its block size must be the dimension, 2 or 3, not %" PetscInt_FMT,
    out.vtu.dim);
  out.vtu.npoints           = size / out.vtu.dim;
  const PetscErrorCode ierr = DescribeFields(&out, NULL, names, fields, NULL);

  PetscCall(Finish(PetscObjectComm((PetscObject)points), path, &out, ierr, points, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}
