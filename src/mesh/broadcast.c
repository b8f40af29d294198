/* Giving each cohort one shared copy of a mesh that process 0 has made, or that all processes have loaded. */
#include "base/error.h"
#include "base/memory.h"
#include "mesh/build.h"
#include "mesh/groups.h"

/* MPI counts in int. */
static PetscErrorCode BroadcastBytes(MPI_Comm comm, void *bytes, size_t size)
{
  const size_t piece = (size_t)1 << 30;

  PetscFunctionBegin;
  for (size_t sent = 0; sent < size; sent += piece)
    PetscCallMPI(MPI_Bcast((char *)bytes + sent, (int)PetscMin(piece, size - sent), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh like the model, without arrays, and with blank labels. */
static PetscErrorCode CreateBlank(const GCAMesh *model, GCAMesh **mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(mesh));
  **mesh = (GCAMesh){.dim        = model->dim,
                     .nvertices  = model->nvertices,
                     .ncells     = model->ncells,
                     .references = 1,
                     .box        = model->box,
                     .findings   = model->findings,
                     .repairs    = model->repairs,
                     .round      = model->round};
  PetscCall(PetscCalloc1(model->nlabels, &(*mesh)->labels));
  (*mesh)->nlabels = model->nlabels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The labels as text: each is its number in bytes, and then its name with the final zero. */
static size_t WriteLabels(const GCAMesh *mesh, char text[])
{
  size_t size = 0;

  for (const GCAMeshLabel *label = mesh->labels; label < mesh->labels + mesh->nlabels; label++) {
    const size_t length = strlen(label->name) + 1;

    if (text) {
      memcpy(text + size, &label->number, sizeof(label->number));
      memcpy(text + size + sizeof(label->number), label->name, length);
    }
    size += sizeof(label->number) + length;
  }
  return size;
}

static PetscErrorCode ReadLabels(const char text[], GCAMesh *mesh)
{
  PetscFunctionBegin;
  for (GCAMeshLabel *label = mesh->labels; label < mesh->labels + mesh->nlabels; label++) {
    memcpy(&label->number, text, sizeof(label->number));
    text += sizeof(label->number);
    PetscCall(PetscStrallocpy(text, &label->name));
    text += strlen(text) + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MPI_Comm       comm;
  GCACohort     *cohort;
  GCAMesh       *original; /* on process 0 */
  GCAMesh       *copy;
  char          *labels;
  unsigned char *groups;
} Transfer;

static PetscErrorCode SendGroups(Transfer *t)
{
  size_t size = 0;

  PetscFunctionBegin;
  GCACallOnAll(t->comm, t->original ? GCAMeshPackGroups(t->original, &t->groups, &size) : PETSC_SUCCESS);
  PetscCall(BroadcastBytes(t->comm, &size, sizeof(size)));
  GCACallOnAll(t->comm, t->original ? PETSC_SUCCESS : PetscMalloc1(size, &t->groups));
  PetscCall(BroadcastBytes(t->comm, t->groups, size));
  GCACallOnAll(t->comm, GCAMeshUnpackGroups(t->groups, size, t->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All but the arrays. */
static PetscErrorCode SendDescription(Transfer *t)
{
  GCAMesh model = t->original ? *t->original : (GCAMesh){0};
  size_t  size  = t->original ? WriteLabels(t->original, NULL) : 0;

  PetscFunctionBegin;
  PetscCall(BroadcastBytes(t->comm, &model, sizeof(model)));
  PetscCall(BroadcastBytes(t->comm, &size, sizeof(size)));
  GCACallOnAll(t->comm, CreateBlank(&model, &t->copy));
  GCACallOnAll(t->comm, PetscMalloc1(size + 1, &t->labels));
  if (t->original) {
    t->copy->notes = t->original->notes;
    (void)WriteLabels(t->original, t->labels);
  }
  PetscCall(BroadcastBytes(t->comm, t->labels, size));
  GCACallOnAll(t->comm, ReadLabels(t->labels, t->copy));
  if (model.groups) PetscCall(SendGroups(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendArrays(const Transfer *t)
{
  GCAMeshArray from[GCA_MESH_ARRAYS], to[GCA_MESH_ARRAYS];
  double       bytes = 0;
  MPI_Comm     leaders;

  PetscFunctionBegin;
  GCAMeshListArrays(t->copy, to);
  for (int a = 0; a < GCA_MESH_ARRAYS; a++) bytes += (double)to[a].bytes;
  PetscCall(GCACheckMemory(t->comm, bytes / GCACohortSize(t->cohort), "Use a coarser mesh.", "A copy of the mesh"));
  GCACallOnCohorts(t->comm, t->cohort, GCAMeshAllocateArrays(t->cohort, t->copy));
  GCAMeshListArrays(t->copy, to);
  if (t->original) {
    GCAMeshListArrays(t->original, from);
    for (int a = 0; a < GCA_MESH_ARRAYS; a++) memcpy(to[a].data, from[a].data, to[a].bytes);
  }
  PetscCallMPI(MPI_Comm_split(t->comm, GCACohortLeads(t->cohort) ? 0 : 1, 0, &leaders));
  if (GCACohortLeads(t->cohort))
    for (int a = 0; a < GCA_MESH_ARRAYS; a++) PetscCall(BroadcastBytes(leaders, to[a].data, to[a].bytes));
  PetscCallMPI(MPI_Comm_free(&leaders));
  GCACallOnCohorts(t->comm, t->cohort, PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshBroadcast(MPI_Comm comm, GCAMesh **mesh)
{
  Transfer       t = {.comm = comm};
  PetscMPIInt    size, process;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (process == 0) t.original = *mesh;
  ierr = GCACohortCreate(comm, &t.cohort);
  if (!ierr) ierr = SendDescription(&t);
  if (!ierr) ierr = SendArrays(&t);
  PetscCall(GCACohortDestroy(&t.cohort));
  PetscCall(PetscFree(t.labels));
  PetscCall(PetscFree(t.groups));
  PetscCall(GCAMeshDestroy(&t.original));
  if (ierr) PetscCall(GCAMeshDestroy(&t.copy));
  *mesh = t.copy;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshMerge(GCACohort *cohort, GCAMesh *mesh)
{
  GCAMeshArray array[GCA_MESH_ARRAYS];

  PetscFunctionBegin;
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  GCAMeshListArrays(mesh, array);
  for (int a = 0; a < GCA_MESH_ARRAYS; a++) PetscCall(GCACohortMerge(cohort, array[a].field));
  PetscFunctionReturn(PETSC_SUCCESS);
}
