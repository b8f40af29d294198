/* The search for cells that cross or overlap. The processes share out space, and each compares the cells that extend
   into its region. */
#include "mesh/containers/match.h"
#include "mesh/crossing/celltree.h"
#include "mesh/crossing/contact.h"

enum {
  SAMPLES = 1024 /* cells that place a cut between regions, which they balance to a few per cent */
};

/* Halves the processes and their region, until only this process is left. The sample is thinned anew for each cut. */
static PetscErrorCode FindRegion(const GCAMesh *mesh, PetscMPIInt process, PetscMPIInt size, GCABox *region)
{
  *region =
    (GCABox){{-PETSC_MAX_REAL, -PETSC_MAX_REAL, -PETSC_MAX_REAL}, {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}};
  for (PetscMPIInt processes = size; processes > 1;) {
    const PetscMPIInt lower = processes / 2;
    const PetscInt64  tries = PetscMin((PetscInt64)mesh->ncells, (PetscInt64)SAMPLES * size / processes);
    PetscReal         sample[3][SAMPLES];
    GCABox            box   = GCABoxEmpty();
    PetscInt          count = 0;
    int               axis  = 0;

    for (PetscInt64 t = 0; t < tries && count < SAMPLES; t++) {
      const PetscInt   cell  = (PetscInt)(GCAHashMix((uint64_t)t) % (uint64_t)mesh->ncells);
      const PetscReal *x     = mesh->vertex[mesh->cell[mesh->dim * cell]];
      GCABox           point = GCABoxEmpty();

      GCABoxAddPoint(&point, x);
      if (GCABoxDistance(&point, region) > 0) continue;
      GCABoxAddPoint(&box, x);
      for (int d = 0; d < 3; d++) sample[d][count] = x[d];
      count++;
    }
    if (!count) break; /* the processes that are left all take this region, which is almost empty */
    for (int d = 1; d < 3; d++) axis = box.hi[d] - box.lo[d] > box.hi[axis] - box.lo[axis] ? d : axis;
    PetscCall(PetscSortReal(count, sample[axis]));
    const PetscReal cut = sample[axis][(PetscInt64)count * lower / processes];

    if (process < lower) {
      region->hi[axis] = cut;
      processes        = lower;
    } else {
      region->lo[axis] = cut;
      process -= lower;
      processes -= lower;
    }
  }
  return PETSC_SUCCESS;
}

typedef struct {
  GCAFacetPairs   pairs;
  const PetscInt *group;
  PetscBool       only_overlaps;
  GCAMeshCrossing first; /* so far */
} Search;

static PetscErrorCode Compare(void *context, const GCAFacet *facet, size_t count, const int32_t near[])
{
  Search         *search = context;
  const PetscInt *first  = search->first.cell;

  for (size_t i = 0; i < count; i++) {
    const PetscInt low  = PetscMin(facet->cell, near[i]);
    const PetscInt high = PetscMax(facet->cell, near[i]);
    GCAMeshContact contact;

    if (low > first[0] || (low == first[0] && high > first[1])) continue;
    if (search->group && search->group[low] == search->group[high]) continue;
    PetscCall(GCAFacetCompare(&search->pairs, facet, near[i], &contact));
    if (search->only_overlaps ? contact == GCA_CELLS_OVERLAP : contact != GCA_CELLS_APART)
      search->first = (GCAMeshCrossing){contact, {low, high}};
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SearchOwnRegion(MPI_Comm comm, GCACohort *cohort, Search *search)
{
  const GCACellVisitor visitor = {Compare, search, &search->first.cell[0]};
  PetscMPIInt          process, size;
  GCABox               region;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(FindRegion(search->pairs.mesh, process, size, &region));
  PetscCall(GCAVisitCloseCells(cohort, search->pairs.mesh, &region, &visitor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFirst(MPI_Comm comm, const GCAMesh *mesh, const PetscInt group[], PetscBool only_overlaps,
                                GCAMeshCrossing *crossing)
{
  const PetscInt        none   = mesh->ncells;
  const GCAMeshCrossing apart  = {GCA_CELLS_APART, {none, none}};
  Search                search = {.pairs.mesh = mesh, .group = group, .only_overlaps = only_overlaps, .first = apart};
  PetscInt              first[3];
  GCACohort            *cohort;
  PetscErrorCode        ierr;

  PetscFunctionBegin;
  PetscCall(GCACohortCreate(comm, &cohort));
  ierr = GCACohortFinish(comm, &cohort, SearchOwnRegion(comm, cohort, &search));
  PetscCall(PetscFree(search.pairs.mate));
  PetscCall(ierr);
  /* The least of the processes' findings, number by number */
  const PetscInt own[] = {search.first.cell[0], search.first.cell[1], search.first.contact};

  for (int k = 0, leading = 1; k < 3; k++) {
    first[k] = leading ? own[k] : PETSC_MAX_INT;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first[k], 1, MPIU_INT, MPI_MIN, comm));
    leading = leading && own[k] == first[k];
  }
  if (first[0] == none) *crossing = (GCAMeshCrossing){GCA_CELLS_APART, {-1, -1}};
  else *crossing = (GCAMeshCrossing){(GCAMeshContact)first[2], {first[0], first[1]}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshFindCrossing(MPI_Comm comm, const GCAMesh *mesh, const PetscInt group[],
                                   GCAMeshCrossing *crossing)
{
  return FindFirst(comm, mesh, group, PETSC_FALSE, crossing);
}

/* A matrix on another communicator may have had the mesh searched on only some of these processes. */
PetscErrorCode GCAMeshNoteCrossings(MPI_Comm comm, GCAMesh *mesh)
{
  GCAMeshNotes   *notes    = &mesh->notes;
  int             searched = notes->searched;
  GCAMeshCrossing overlap;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &searched, 1, MPI_INT, MPI_MIN, comm));
  if (searched) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindFirst(comm, mesh, NULL, PETSC_FALSE, &notes->crossing));
  overlap = notes->crossing;
  if (overlap.contact == GCA_CELLS_CROSS) PetscCall(FindFirst(comm, mesh, NULL, PETSC_TRUE, &overlap));
  notes->overlaps = (PetscBool)(overlap.contact == GCA_CELLS_OVERLAP);
  notes->searched = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
