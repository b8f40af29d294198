#include "base/memory.h"
#include "mesh/build.h"
#include "mesh/containers/match.h"

/* At the peak of making a mesh: the draft, the tables of the checks, and the mesh. */
static const double BYTES_PER_CELL = 112 + 7 * sizeof(PetscInt);

PetscErrorCode GCAMeshCheckSize(MPI_Comm comm, double ncells, const char cause[], const char remedy[])
{
  PetscFunctionBegin;
  PetscCall(GCACheckMemory(comm, BYTES_PER_CELL * ncells, remedy, "%s, with %.3g cells,", cause, ncells));
  PetscCheck(ncells <= GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "%s has %.3g cells, more than the limit of %d. %s", cause, ncells, GCA_MESH_MAX_COUNT, remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshAllocate(PetscInt dim, PetscInt nvertices, PetscInt ncells, GCAMesh **mesh)
{
  GCAMesh *m;

  PetscFunctionBegin;
  PetscCall(PetscNew(mesh));
  m  = *mesh;
  *m = (GCAMesh){.dim = dim, .nvertices = nvertices, .ncells = ncells, .references = 1};
  PetscCall(PetscCalloc3(nvertices, &m->vertex, nvertices, &m->file_vertex, nvertices, &m->rim));
  PetscCall(PetscCalloc4(dim * ncells, &m->cell, ncells, &m->label, ncells, &m->part, ncells, &m->file_cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshDestroy(GCAMesh **mesh)
{
  GCAMesh *m = *mesh;

  PetscFunctionBegin;
  *mesh = NULL;
  if (!m || --m->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < m->nlabels; l++) PetscCall(PetscFree(m->labels[l].name));
  PetscCall(PetscFree(m->labels));
  PetscCall(PetscFree3(m->vertex, m->file_vertex, m->rim));
  PetscCall(PetscFree4(m->cell, m->label, m->part, m->file_cell));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCAMeshBytes(const GCAMesh *mesh)
{
  size_t bytes = sizeof(*mesh);

  bytes += (size_t)mesh->nvertices * (sizeof(*mesh->vertex) + sizeof(*mesh->file_vertex) + sizeof(*mesh->rim));
  bytes += (size_t)mesh->ncells * (size_t)(mesh->dim + 3) * sizeof(PetscInt); /* corners, label, part and file_cell */
  for (PetscInt l = 0; l < mesh->nlabels; l++) bytes += sizeof(*mesh->labels) + strlen(mesh->labels[l].name) + 1;
  return bytes;
}

PetscReal GCAMeshCellMeasure(const GCAMesh *mesh, PetscInt cell)
{
  const GCASimplex simplex = GCAMeshSimplex(mesh, cell);

  return GCASimplexMeasure(&simplex);
}

void GCAMeshMeasure(GCAMesh *mesh)
{
  PetscReal total   = 0;
  PetscReal longest = 0;
  PetscReal worst   = 1;

  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const GCASimplex simplex = GCAMeshSimplex(mesh, c);
    const PetscReal  measure = GCASimplexMeasure(&simplex);
    const PetscReal  edge    = GCASimplexLongestEdge(&simplex);

    for (PetscInt k = 0; k < mesh->dim && c + GCA_CELLS_AHEAD < mesh->ncells; k++)
      GCAPrefetch(mesh->vertex[mesh->cell[mesh->dim * (c + GCA_CELLS_AHEAD) + k]], sizeof(*mesh->vertex));
    total += measure;
    longest = PetscMax(longest, edge);
    if (mesh->dim == 3 && measure > 0) worst = PetscMax(worst, edge * edge / (2 * measure));
  }
  mesh->findings.measure      = total;
  mesh->findings.longest_edge = longest;
  mesh->findings.worst_aspect = worst;
}
