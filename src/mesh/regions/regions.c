#include "mesh/regions/regions.h"
#include "mesh/containers/match.h"
#include "mesh/regions/shells.h"
#include <petscviewer.h>

enum {
  MAX_REGIONS_SHOWN = 100
};

/* number[] is zero, and gets the region of each wall. The regions and their arrays are one block of memory. */
static PetscErrorCode Find(GCAMesh *mesh, int32_t wall[], int32_t number[])
{
  const PetscInt  ncells = mesh->ncells;
  GCAMeshRegions *regions;

  PetscFunctionBegin;
  PetscCall(GCAMeshFindShells(mesh, wall));
  PetscCall(GCAMeshNestShells(mesh, wall));
  PetscCall(PetscMalloc(sizeof(*regions) + 2 * (size_t)ncells * sizeof(PetscInt), &regions));
  regions->count  = 1;
  regions->behind = (PetscInt *)(regions + 1);
  regions->ahead  = regions->behind + ncells;
  for (PetscInt f = 0; f < 2 * ncells; f++) {
    PetscInt *region = f % 2 ? &regions->ahead[f / 2] : &regions->behind[f / 2];

    if (wall[f] != GCA_NO_WALL && !number[wall[f]]) number[wall[f]] = (int32_t)regions->count++;
    *region = wall[f] == GCA_NO_WALL ? 0 : number[wall[f]];
  }
  mesh->regions = regions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshGetRegions(GCAMesh *mesh, const GCAMeshRegions **regions)
{
  int32_t       *wall, *number;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!mesh->regions) {
    PetscCall(PetscCalloc2(2 * mesh->ncells, &wall, 2 * mesh->ncells, &number));
    ierr = Find(mesh, wall, number);
    PetscCall(PetscFree2(wall, number));
    PetscCall(ierr);
  }
  *regions = mesh->regions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Bounds(const GCAMeshRegions *regions, PetscInt cell, PetscInt region)
{
  return (PetscBool)((regions->behind[cell] == region) != (regions->ahead[cell] == region));
}

PetscErrorCode GCAMeshGetRegionBoundary(GCAMesh *mesh, PetscInt region, PetscInt *count, PetscInt **cells,
                                        unsigned char **flip)
{
  const GCAMeshRegions *regions;

  PetscFunctionBegin;
  PetscCall(GCAMeshGetRegions(mesh, &regions));
  PetscCheck(
    regions->count > 1, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
    "The mesh encloses nothing, so no region has a boundary. Close its holes, or choose cells by their labels");
  PetscCheck(region >= 0 && region < regions->count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has the regions 0 to %" PetscInt_FMT ", and no region %" PetscInt_FMT
             ". -mat_view ::ascii_info_detail lists them",
             regions->count - 1, region);
  *count = 0;
  for (PetscInt c = 0; c < mesh->ncells; c++) *count += Bounds(regions, c, region);
  PetscCheck(*count, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Region %" PetscInt_FMT " has no boundary, since cells cross. Mesh the boundary of the bodies' union",
             region);
  PetscCall(PetscMalloc1(*count, cells));
  PetscCall(PetscMalloc1(*count, flip));
  for (PetscInt c = 0, i = 0; c < mesh->ncells; c++) {
    if (!Bounds(regions, c, region)) continue;
    (*cells)[i]  = c;
    (*flip)[i++] = regions->ahead[c] == region;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNormalsAgree(const GCAMesh *mesh, const GCAMeshRegions *regions)
{
  PetscBool *is_body;
  PetscBool  agree = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(regions->count, &is_body));
  for (PetscInt c = 0; c < mesh->ncells; c++) is_body[regions->behind[c]] = PETSC_TRUE;
  for (PetscInt c = 0; c < mesh->ncells; c++)
    if (is_body[regions->ahead[c]]) agree = PETSC_FALSE;
  PetscCall(PetscFree(is_body));
  PetscCheck(agree, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The normals of the mesh's parts disagree on which side is the body. Drop -mat_gca_mesh_keep_orientation");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Regions that touch at a vertex border the same part, and so count as one. */
PetscErrorCode GCAMeshGroupParts(GCAMesh *mesh, PetscBool behind, PetscBool unbounded_counts, PetscInt *of_part[])
{
  const GCAMeshRegions *regions;
  int32_t              *set;    /* of the regions, and then the parts */
  PetscInt             *number; /* of each set: one more than its parts get */
  PetscInt              count = 0;

  PetscFunctionBegin;
  PetscCall(GCAMeshGetRegions(mesh, &regions));
  PetscCall(CheckNormalsAgree(mesh, regions));
  const PetscInt *region = behind ? regions->behind : regions->ahead;
  const PetscInt  nparts = mesh->findings.nparts;
  const int32_t   first  = (int32_t)regions->count;

  PetscCall(PetscMalloc1(nparts, of_part));
  PetscCall(PetscCalloc2(first + nparts, &set, first + nparts, &number));
  for (int32_t i = 0; i < first + nparts; i++) set[i] = i;
  for (PetscInt c = 0; c < mesh->ncells; c++) GCASetUnite(set, (int32_t)region[c], first + (int32_t)mesh->part[c]);
  for (int32_t p = 0; p < nparts; p++) {
    const int32_t own = GCASetFind(set, first + p);

    if (!number[own] && (own || unbounded_counts)) number[own] = ++count;
    (*of_part)[p] = number[own] - 1;
  }
  PetscCall(PetscFree2(set, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewRegion(const GCAMesh *mesh, const GCAMeshRegions *regions, PetscInt region,
                                 PetscViewer viewer)
{
  const char *cells  = mesh->dim == 3 ? "triangles" : "segments";
  GCABox      box    = GCABoxEmpty();
  PetscReal   size   = 0;
  PetscInt    count  = 0;
  GCAPoint    origin = {{0}};

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    if (!Bounds(regions, c, region)) continue;
    const GCASimplex cell = GCAMeshSimplex(mesh, c);

    if (!count++) origin = cell.corner[0];
    const PetscReal cone = GCAPointDot(GCASimplexNormal(&cell), GCAPointMinus(cell.corner[0], origin)) / cell.dim;

    size += regions->behind[c] == region ? cone : -cone;
    for (int k = 0; k < cell.dim; k++) GCABoxAddPoint(&box, cell.corner[k].x);
  }
  if (!region) PetscCall(PetscViewerASCIIPrintf(viewer, "region 0: %" PetscInt_FMT " %s, unbounded\n", count, cells));
  else
    PetscCall(PetscViewerASCIIPrintf(
      viewer, "region %" PetscInt_FMT ": %" PetscInt_FMT " %s, %s %.7g, within [%g, %g] x [%g, %g] x [%g, %g]\n",
      region, count, cells, mesh->dim == 3 ? "volume" : "area", (double)size, (double)box.lo[0], (double)box.hi[0],
      (double)box.lo[1], (double)box.hi[1], (double)box.lo[2], (double)box.hi[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshViewRegions(GCAMesh *mesh, PetscViewer viewer)
{
  const GCAMeshRegions *regions;

  PetscFunctionBegin;
  PetscCall(GCAMeshGetRegions(mesh, &regions));
  for (PetscInt r = 0; r < PetscMin(regions->count, MAX_REGIONS_SHOWN); r++)
    PetscCall(ViewRegion(mesh, regions, r, viewer));
  if (regions->count > MAX_REGIONS_SHOWN)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "and %" PetscInt_FMT " more regions\n", regions->count - MAX_REGIONS_SHOWN));
  PetscFunctionReturn(PETSC_SUCCESS);
}
