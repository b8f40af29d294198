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
  PetscBool   *lacks_rim; /* of each field: its vector has no values there, which are written as 0 */
} Output;

/* The whole field, from a vector without the rim. */
static void FillInRim(const GCAMesh *mesh, PetscInt ncomponents, const PetscScalar inner[], PetscScalar values[])
{
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    for (PetscInt c = 0; c < ncomponents; c++) *values++ = mesh->rim[v] ? 0 : *inner++;
}

/* rimless is NULL, or the field if its vector lacks the rim. */
static PetscErrorCode Gather(Output *out, Vec v, const GCAVtuField *rimless, const PetscScalar **values)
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
    if (rimless) FillInRim(out->vtu.mesh, rimless->ncomponents, array, out->store + out->used);
    else PetscCall(PetscArraycpy(out->store + out->used, array, size));
    out->used += rimless ? (size_t)rimless->ncomponents * out->vtu.mesh->nvertices : (size_t)size;
  }
  PetscCall(VecRestoreArrayRead(whole, &array));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh that the fields may live on. */
typedef struct {
  const GCAMesh *mesh;
  PetscInt       inner; /* its vertices off the rim, if a side on it has only those; else 0 */
} Canvas;

/* A field has one component or one for each direction, at one of these places. Where its size allows several readings,
   the block size decides first, and then the order of the places. Returns whether there is any. */
static bool Place(Canvas canvas, int nplaces, const GCAMeshPlace place[], PetscInt size, PetscInt block,
                  GCAVtuField *field, PetscBool *lacks_rim)
{
  for (int attempt = 0; attempt < 2 * nplaces; attempt++) {
    field->ncomponents = attempt < nplaces ? block : canvas.mesh->dim;
    field->location    = place[attempt % nplaces];
    *lacks_rim         = (PetscBool)(field->location == GCA_AT_VERTICES && canvas.inner &&
                             size == (PetscInt64)field->ncomponents * canvas.inner);
    if (*lacks_rim || size == (PetscInt64)field->ncomponents * GCAMeshCount(canvas.mesh, field->location)) return true;
  }
  return false;
}

/* What the user asked to write. */
typedef struct {
  const Vec         *fields;
  const MatGCASpace *spaces; /* or NULL */
  const GCAProblem  *problem;
} Request;

/* Unless the user gave a field's space, the matrix's own come first. misfit is the first field that has no place on the
   canvas, or -1. */
static PetscErrorCode PlaceAll(const Request *request, Canvas canvas, Output *out, PetscInt *misfit)
{
  const GCASpaceType *const *own   = request->problem->space;
  const GCAMeshPlace         any[] = {own[GCA_COLS]->place, own[GCA_ROWS]->place, GCA_AT_CELLS, GCA_AT_VERTICES};

  PetscFunctionBegin;
  out->vtu.mesh = canvas.mesh;
  *misfit       = -1;
  for (PetscInt f = 0; f < out->vtu.nfields && *misfit < 0; f++) {
    const bool          given   = request->spaces && request->spaces[f] != MAT_GCA_SPACE_DEFAULT;
    const GCAMeshPlace *place   = given ? &GCASpaceTypeAt(request->spaces[f])->place : any;
    const int           nplaces = given ? 1 : (int)PETSC_STATIC_ARRAY_LENGTH(any);
    PetscInt            size, block;

    PetscCall(VecGetSize(request->fields[f], &size));
    PetscCall(VecGetBlockSize(request->fields[f], &block));
    if (!Place(canvas, nplaces, place, size, block, &out->fields[f], &out->lacks_rim[f])) *misfit = f;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Canvas CanvasOfSide(const GCAChain *chain, GCASide side)
{
  const GCAProblem *problem = &chain->recipe.problem;
  const bool dropped = problem->drops_rim[side] || (!problem->row_mesh && problem->drops_rim[GCAOtherSide(side)]);
  Canvas     canvas  = {.mesh = chain->side[side]->mesh};

  for (PetscInt v = 0; v < canvas.mesh->nvertices && dropped; v++) canvas.inner += !canvas.mesh->rim[v];
  return canvas;
}

static PetscErrorCode RefuseMisfit(const Request *request, const GCAMesh *mesh, const Output *out, PetscInt f)
{
  const bool given = request->spaces && request->spaces[f] != MAT_GCA_SPACE_DEFAULT;
  PetscInt   size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(request->fields[f], &size));
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
          "The field \"%s\" has %" PetscInt_FMT " entries, which does not fit %s of a mesh with %" PetscInt_FMT
          " cells and %" PetscInt_FMT " vertices",
          out->fields[f].name, size, given ? GCASpaceTypeAt(request->spaces[f])->name : "any space", mesh->ncells,
          mesh->nvertices);
}

/* The file shows the columns' cells, the rows' or the whole mesh: the first that all fields fit. */
static PetscErrorCode ChooseMesh(const Mat_GCA *gca, const Vec fields[], const MatGCASpace spaces[], Output *out)
{
  const GCAChain  *chain   = &gca->chain;
  const GCAProblem problem = GCAMatProblem(gca);
  const Request    request = {fields, spaces, &problem};
  const Canvas     whole   = {.mesh = chain->mesh};
  const Canvas     cols    = chain->source ? CanvasOfSide(chain, GCA_COLS) : whole;
  PetscInt         of_rows = 0, of_cols, of_whole;

  PetscFunctionBegin;
  if (chain->source && chain->recipe.problem.row_mesh)
    PetscCall(PlaceAll(&request, CanvasOfSide(chain, GCA_ROWS), out, &of_rows));
  PetscCall(PlaceAll(&request, cols, out, &of_cols));
  PetscCheck(of_rows >= 0 || of_cols >= 0 || out->vtu.nfields == 0, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
             "The fields fit the cells of both the rows and the columns, which differ. Write them with a matrix that "
             "has both sides on their cells");
  if (of_cols < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlaceAll(&request, of_rows < 0 ? CanvasOfSide(chain, GCA_ROWS) : whole, out, &of_whole));
  if (of_whole >= 0) PetscCall(RefuseMisfit(&request, cols.mesh, out, of_cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameFields(Output *out, const char *const names[], const Vec fields[], const MatGCASpace spaces[])
{
  const GCAVtu *vtu = &out->vtu;

  PetscFunctionBegin;
  PetscCheck(vtu->nfields == 0 || (vtu->nfields > 0 && fields), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The list of %" PetscInt_FMT " fields to write is not valid", vtu->nfields);
  PetscCall(PetscCalloc2(vtu->nfields, &out->fields, vtu->nfields, &out->lacks_rim));
  for (PetscInt f = 0; f < vtu->nfields; f++) {
    const MatGCASpace given = spaces ? spaces[f] : MAT_GCA_SPACE_DEFAULT;

    PetscCheck(fields[f], PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "Field %" PetscInt_FMT " to write is NULL", f);
    PetscCheck(given >= MAT_GCA_SPACE_DEFAULT && (int)given < GCASpaceTypeCount(), PETSC_COMM_SELF,
               PETSC_ERR_ARG_OUTOFRANGE, "There is no space number %d", (int)given);
    if (names && names[f]) out->fields[f].name = names[f];
    else PetscCall(PetscObjectGetName((PetscObject)fields[f], &out->fields[f].name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceAtPoints(const Vec fields[], Output *out)
{
  const GCAVtu *vtu = &out->vtu;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < vtu->nfields; f++) {
    PetscInt size;

    PetscCall(VecGetSize(fields[f], &size));
    PetscCheck(size && size % vtu->npoints == 0, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "The field \"%s\" has %" PetscInt_FMT " entries, which does not fit %" PetscInt_FMT " points",
               out->fields[f].name, size, vtu->npoints);
    out->fields[f].ncomponents = size / vtu->npoints;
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
    total += out->lacks_rim[f] ? (size_t)out->fields[f].ncomponents * out->vtu.mesh->nvertices : (size_t)size;
  }
  if (process != 0) total = 0;
  PetscCall(
    GCACheckMemory(comm, (double)(total * sizeof(PetscScalar)), "Write fewer fields to one file.", "Writing %s", path));
  GCACallOnAll(comm, PetscMalloc1(total, &out->store));
  if (points) PetscCall(Gather(out, points, NULL, &out->vtu.coordinates));
  for (PetscInt f = 0; f < out->vtu.nfields; f++) {
    GCAVtuField *field = &out->fields[f];

    PetscCall(Gather(out, fields[f], out->lacks_rim[f] ? field : NULL, &field->values));
  }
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
  PetscCall(PetscFree2(out->fields, out->lacks_rim));
  PetscCall(PetscFree(out->store));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCAWriteVTU(Mat A, const char path[], PetscInt nfields, const char *const names[], const Vec fields[],
                              const MatGCASpace spaces[])
{
  Output         out = {.vtu.nfields = nfields};
  GCAMesh       *mesh;
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(GCAMatGet(A, &gca));
  ierr = NameFields(&out, names, fields, spaces);
  if (!ierr) ierr = ChooseMesh(gca, fields, spaces, &out);
  PetscCall(Finish(GCAMatComm(A), path, &out, ierr, NULL, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscGCAWritePointsVTU(Vec points, const char path[], PetscInt nfields, const char *const names[],
                                      const Vec fields[])
{
  Output         out = {.vtu.nfields = nfields};
  PetscInt       size;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(VecGetSize(points, &size));
  PetscCall(VecGetBlockSize(points, &out.vtu.dim));
  PetscCheck(
    size > 0 && (out.vtu.dim == 2 || out.vtu.dim == 3), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
    "The vector of points must not be empty, and its block size must be the dimension, 2 or 3, not %" PetscInt_FMT,
    out.vtu.dim);
  out.vtu.npoints = size / out.vtu.dim;
  ierr            = NameFields(&out, names, fields, NULL);
  if (!ierr) ierr = PlaceAtPoints(fields, &out);
  PetscCall(Finish(PetscObjectComm((PetscObject)points), path, &out, ierr, points, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}
