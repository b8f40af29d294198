#include "base/memory.h"
#include "mesh/build.h"
#include "mesh/containers/match.h"
#include "mesh/groups.h"

/* At the peak of making a mesh: the draft, the tables of the checks, and the mesh. */
static const double BYTES_PER_CELL = 112 + 7 * sizeof(PetscInt);

PetscErrorCode GCAMeshCheckSize(double ncells, const char cause[], const char remedy[])
{
  PetscFunctionBegin;
  PetscCall(GCACheckMemory(PETSC_COMM_SELF, BYTES_PER_CELL * ncells, remedy, "%s, with %.3g cells,", cause, ncells));
  PetscCheck(ncells <= GCA_MESH_MAX_COUNT, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "%s has %.3g cells, more than the limit of %d. %s", cause, ncells, GCA_MESH_MAX_COUNT, remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ARRAY(field, count)                                                                                            \
  (GCAMeshArray)                                                                                                       \
  {                                                                                                                    \
    (void *)&(field), field, (size_t)(count) * sizeof(*(field))                                                        \
  }

void GCAMeshListArrays(const GCAMesh *mesh, GCAMeshArray array[GCA_MESH_ARRAYS])
{
  array[0] = ARRAY(mesh->vertex, mesh->nvertices);
  array[1] = ARRAY(mesh->file_vertex, mesh->nvertices);
  array[2] = ARRAY(mesh->rim, mesh->nvertices);
  array[3] = ARRAY(mesh->cell, mesh->dim * mesh->ncells);
  array[4] = ARRAY(mesh->label, mesh->ncells);
  array[5] = ARRAY(mesh->part, mesh->ncells);
  array[6] = ARRAY(mesh->file_cell, mesh->ncells);
}

PetscErrorCode GCAMeshAllocateArrays(GCACohort *cohort, GCAMesh *mesh)
{
  GCAMeshArray array[GCA_MESH_ARRAYS];

  PetscFunctionBegin;
  GCAMeshListArrays(mesh, array);
  for (int a = 0; a < GCA_MESH_ARRAYS; a++) PetscCall(GCACohortAllocateBytes(cohort, array[a].bytes, array[a].field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshAllocate(PetscInt dim, PetscInt nvertices, PetscInt ncells, GCAMesh **mesh)
{
  GCAMeshArray array[GCA_MESH_ARRAYS];

  PetscFunctionBegin;
  PetscCall(PetscNew(mesh));
  **mesh = (GCAMesh){.dim = dim, .nvertices = nvertices, .ncells = ncells, .references = 1};
  PetscCall(GCAMeshAllocateArrays(NULL, *mesh));
  GCAMeshListArrays(*mesh, array);
  for (int a = 0; a < GCA_MESH_ARRAYS; a++) memset(array[a].data, 0, array[a].bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshDestroy(GCAMesh **mesh)
{
  GCAMesh     *m = *mesh;
  GCAMeshArray array[GCA_MESH_ARRAYS];

  PetscFunctionBegin;
  *mesh = NULL;
  if (!m || --m->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < m->nlabels; l++) PetscCall(PetscFree(m->labels[l].name));
  PetscCall(PetscFree(m->labels));
  PetscCall(GCAMeshFreeGroups(m));
  PetscCall(PetscFree(m->regions));
  GCAMeshListArrays(m, array);
  for (int a = 0; a < GCA_MESH_ARRAYS; a++) PetscCall(GCACohortFree(array[a].data));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCAMeshBytes(const GCAMesh *mesh)
{
  size_t       bytes = sizeof(*mesh);
  GCAMeshArray array[GCA_MESH_ARRAYS];

  GCAMeshListArrays(mesh, array);
  for (int a = 0; a < GCA_MESH_ARRAYS; a++) bytes += GCACohortBytes(array[a].data);
  for (PetscInt l = 0; l < mesh->nlabels; l++) bytes += sizeof(*mesh->labels) + strlen(mesh->labels[l].name) + 1;
  if (mesh->regions) bytes += 2 * (size_t)mesh->ncells * sizeof(PetscInt);
  return bytes + GCAMeshGroupBytes(mesh);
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
  mesh->box = GCABoxEmpty();
  for (PetscInt v = 0; v < mesh->nvertices; v++) GCABoxAddPoint(&mesh->box, mesh->vertex[v]);
  mesh->findings.measure      = total;
  mesh->findings.longest_edge = longest;
  mesh->findings.worst_aspect = worst;
}
