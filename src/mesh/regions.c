/* A part with the wanted side inside it is the outer wall of a region. Every other part borders the region of the
   smallest part around it. */
#include "mesh/regions.h"
#include "base/box.h"

typedef struct {
  GCABox    box;
  GCAPoint  point;  /* on the part */
  PetscReal volume; /* a multiple of what it encloses, negative if its normals point inwards */
  PetscInt  first;  /* of its cells, or -1 */
} Part;

/* next_cell links the cells of each part. */
static void DescribeParts(const GCAMesh *mesh, Part parts[], PetscInt next_cell[])
{
  for (PetscInt p = 0; p < mesh->findings.nparts; p++) parts[p] = (Part){.box = GCABoxEmpty(), .first = -1};
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    const GCASimplex cell = GCAMeshSimplex(mesh, c);
    Part            *part = &parts[mesh->part[c]];

    if (part->first < 0) part->point = cell.corner[0];
    next_cell[c] = part->first;
    part->first  = c;
    part->volume += GCAPointDot(GCASimplexNormal(&cell), GCAPointMinus(cell.corner[0], part->point));
    for (int k = 0; k < cell.dim; k++) GCABoxAddPoint(&part->box, cell.corner[k].x);
  }
}

/* The signed share of all directions that the cell takes up; for a triangle, by van Oosterom and Strackee. */
static PetscReal ShareOfView(const GCASimplex *cell, GCAPoint from)
{
  const GCAPoint a = GCAPointUnit(GCAPointMinus(cell->corner[0], from));
  const GCAPoint b = GCAPointUnit(GCAPointMinus(cell->corner[1], from));
  const GCAPoint c = GCAPointUnit(GCAPointMinus(cell->corner[2], from));

  if (cell->dim == 2) return atan2(GCAPointCross(a, b).x[2], GCAPointDot(a, b)) / (2 * PETSC_PI);
  const PetscReal triple_product = GCAPointDot(a, GCAPointCross(b, c));
  const PetscReal denominator    = 1 + GCAPointDot(a, b) + GCAPointDot(b, c) + GCAPointDot(c, a);

  return atan2(triple_product, denominator) / (2 * PETSC_PI);
}

static PetscBool Surrounds(const GCAMesh *mesh, const PetscInt next_cell[], const Part *outer, const Part *inner)
{
  PetscReal winding = 0;

  if (!(PetscAbsReal(outer->volume) > PetscAbsReal(inner->volume))) return PETSC_FALSE;
  for (int d = 0; d < 3; d++)
    if (inner->box.lo[d] < outer->box.lo[d] || inner->box.hi[d] > outer->box.hi[d]) return PETSC_FALSE;
  for (PetscInt c = outer->first; c >= 0; c = next_cell[c]) {
    const GCASimplex cell = GCAMeshSimplex(mesh, c);

    winding += ShareOfView(&cell, inner->point);
  }
  return (PetscBool)(PetscAbsReal(winding) > 0.5); /* it is 0 or 1, but for rounding */
}

/* The smallest part around this one, or -1. */
static PetscInt FindHost(const GCAMesh *mesh, const PetscInt next_cell[], const Part parts[], PetscInt inner)
{
  PetscInt host = -1;

  for (PetscInt p = 0; p < mesh->findings.nparts; p++) {
    if (host >= 0 && PetscAbsReal(parts[p].volume) > PetscAbsReal(parts[host].volume)) continue;
    if (Surrounds(mesh, next_cell, &parts[p], &parts[inner])) host = p;
  }
  return host;
}

PetscErrorCode GCAMeshFindRegions(const GCAMesh *mesh, PetscBool behind_normals, GCAMeshRegions *regions)
{
  const PetscInt  nparts         = mesh->findings.nparts;
  const PetscReal sign           = behind_normals ? 1 : -1;
  PetscReal       outmost_volume = 0;
  PetscBool       agree          = PETSC_TRUE;
  PetscInt       *next_cell;
  Part           *parts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(nparts, &parts, mesh->ncells, &next_cell));
  PetscCall(PetscMalloc1(nparts, &regions->of_part));
  DescribeParts(mesh, parts, next_cell);
  regions->bounded = 0;
  for (PetscInt p = 0; p < nparts; p++) regions->of_part[p] = sign * parts[p].volume > 0 ? regions->bounded++ : -1;
  for (PetscInt p = 0; p < nparts; p++) {
    const PetscInt host = FindHost(mesh, next_cell, parts, p);

    if (host < 0 && outmost_volume == 0) outmost_volume = parts[p].volume;
    /* The outermost parts all face one way, and every other part faces against its host. */
    const int should_face_out = host < 0 ? outmost_volume > 0 : parts[host].volume < 0;

    if ((parts[p].volume > 0) != should_face_out) agree = PETSC_FALSE;
    if (regions->of_part[p] < 0) regions->of_part[p] = host < 0 ? regions->bounded : regions->of_part[host];
  }
  PetscCall(PetscFree2(parts, next_cell));
  if (!agree) PetscCall(PetscFree(regions->of_part));
  PetscCheck(agree, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The normals of the mesh's parts disagree on which side is the body. Drop -mat_gca_mesh_keep_orientation");
  PetscFunctionReturn(PETSC_SUCCESS);
}
