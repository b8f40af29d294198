/* Giving every process the mesh that one has made. */
#include "base/error.h"
#include "base/memory.h"
#include "mesh/mesh.h"

/* A receiver holds the packed bytes and the mesh, which is up to twice as large with 64-bit indices. */
static const double PEAK_PER_PACKED_BYTE = 3;

static PetscErrorCode Broadcast(MPI_Comm comm, unsigned char **bytes, GCAMesh **mesh)
{
  const size_t piece = (size_t)1 << 30; /* MPI counts in int */
  size_t       size  = 0;
  PetscMPIInt  process;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  GCACallOnAll(comm, process ? PETSC_SUCCESS : GCAMeshPack(*mesh, bytes, &size));
  PetscCallMPI(MPI_Bcast(&size, 1, MPIU_SIZE_T, 0, comm));
  PetscCall(GCACheckMemory(comm, process ? PEAK_PER_PACKED_BYTE * (double)size : 0, "Use fewer ranks on each node.",
                           "A copy of the mesh on each rank"));
  GCACallOnAll(comm, process ? PetscMalloc1(size, bytes) : PETSC_SUCCESS);
  for (size_t sent = 0; sent < size; sent += piece)
    PetscCallMPI(MPI_Bcast(*bytes + sent, (int)PetscMin(piece, size - sent), MPI_BYTE, 0, comm));
  GCACallOnAll(comm, process ? GCAMeshUnpack(*bytes, size, mesh) : PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshBroadcast(MPI_Comm comm, GCAMesh **mesh)
{
  unsigned char *bytes = NULL;
  PetscMPIInt    size, process;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (process) *mesh = NULL;
  ierr = Broadcast(comm, &bytes, mesh);
  PetscCall(PetscFree(bytes));
  if (ierr) PetscCall(GCAMeshDestroy(mesh));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
