/* Each closed sheet has a probe just inside it, which sends a ray along the x axis. The sheet bounds a cavity if the
   ray crosses the other closed sheets an odd number of times. Only sheets whose box holds the probe's sheet count, so
   that bodies that merely overlap both stay solid. */
#include "mesh/containers/pointtree.h"
#include "mesh/repair/repair.h"

/* How deep a probe lies, in lengths of its cell's longest edge: above rounding, and within the thinnest wall. */
static const PetscReal PROBE_DEPTH = 1e-6;

typedef struct {
  GCASheet     *sheets;
  const GCABox *boxes;
  int32_t       sheet; /* that the cell belongs to */
  GCASimplex    cell;
} Target;

static GCABox CellBox(const GCASimplex *cell)
{
  GCABox box = GCABoxEmpty();

  for (int k = 0; k < cell->dim; k++) GCABoxAddPoint(&box, cell->corner[k].x);
  return box;
}

/* A point of the sheet's largest cell, at no special place, moved a little against the normal. */
static GCAPoint PlaceProbe(const GCARepair *r, const int32_t cells[], const GCASheet *sheet, GCABox *box)
{
  PetscReal  largest = 0;
  int32_t    best    = cells[sheet->start];
  GCASimplex cell;
  GCAPoint   probe;

  *box = GCABoxEmpty();
  for (size_t i = sheet->start; i < sheet->end; i++) {
    cell = GCARepairSimplex(r, cells[i]);
    for (int k = 0; k < r->dim; k++) GCABoxAddPoint(box, cell.corner[k].x);
    if (GCASimplexMeasure(&cell) > largest) {
      largest = GCASimplexMeasure(&cell);
      best    = cells[i];
    }
  }
  cell  = GCARepairSimplex(r, best);
  probe = GCAPointStep(cell.corner[0], 1 / PETSC_PI, GCAPointMinus(cell.corner[1], cell.corner[0]));
  probe = GCAPointStep(probe, 1 / exp(1), GCAPointMinus(cell.corner[2], cell.corner[0]));
  if (largest == 0) return probe;
  const PetscReal depth        = PROBE_DEPTH * GCASimplexLongestEdge(&cell);
  const PetscReal along_normal = r->flip[best] ? depth : -depth;

  return GCAPointStep(probe, along_normal / largest, GCASimplexNormal(&cell));
}

/* Whether the edge passes the point's y, and does so ahead of it along the axis. The answer is the same for both cells
   of an edge, to the last bit, so no ray slips between them or meets both. */
static PetscBool Passes(GCAPoint a, GCAPoint b, GCAPoint point, int axis)
{
  const GCAPoint low  = a.x[1] < b.x[1] ? a : b;
  const GCAPoint high = a.x[1] < b.x[1] ? b : a;

  if (point.x[1] < low.x[1] || point.x[1] >= high.x[1]) return PETSC_FALSE;
  const GCAPoint  edge  = GCAPointMinus(high, low);
  const PetscReal ahead = (low.x[axis] - point.x[axis]) * edge.x[1] + (point.x[1] - low.x[1]) * edge.x[axis];

  return (PetscBool)(ahead > 0);
}

static PetscBool RayCrosses(const GCASimplex *cell, GCAPoint from)
{
  const GCAPoint normal = GCASimplexNormal(cell);
  int            passes = 0;

  if (cell->dim == 2) return Passes(cell->corner[0], cell->corner[1], from, 0);
  for (int k = 0; k < 3; k++) passes += Passes(cell->corner[k], cell->corner[(k + 1) % 3], from, 2);
  if (passes % 2 == 0) return PETSC_FALSE; /* the ray's line misses the triangle */
  const PetscReal depth = GCAPointDot(normal, GCAPointMinus(cell->corner[0], from));

  return (PetscBool)((depth > 0) == (normal.x[0] > 0));
}

static PetscBool Encloses(const GCABox *outer, const GCABox *inner)
{
  for (int d = 0; d < 3; d++)
    if (inner->lo[d] < outer->lo[d] || inner->hi[d] > outer->hi[d]) return PETSC_FALSE;
  return GCABoxDiameter(inner) < GCABoxDiameter(outer) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool CountCrossing(const GCATreePoint *probe, void *context)
{
  const Target *target = context;
  GCASheet     *inner  = &target->sheets[probe->id];

  if (Encloses(&target->boxes[target->sheet], &target->boxes[probe->id]) && RayCrosses(&target->cell, probe->point))
    inner->cavity = inner->cavity ? PETSC_FALSE : PETSC_TRUE;
  return PETSC_TRUE;
}

PetscErrorCode GCARepairFindCavities(const GCARepair *r, const int32_t cells[], size_t nsheets, GCASheet sheets[])
{
  size_t        nclosed = 0;
  GCATreePoint *probes;
  GCABox       *boxes;

  PetscFunctionBegin;
  for (size_t s = 0; s < nsheets; s++) nclosed += sheets[s].closed;
  if (nclosed < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(nclosed, &probes, nsheets, &boxes));
  for (size_t s = 0, i = 0; s < nsheets; s++)
    if (sheets[s].closed) probes[i++] = (GCATreePoint){PlaceProbe(r, cells, &sheets[s], &boxes[s]), (int32_t)s, 0};
  GCAPointTreeBuild(nclosed, probes);
  for (size_t s = 0; s < nsheets; s++)
    for (size_t i = sheets[s].start; i < sheets[s].end && sheets[s].closed; i++) {
      Target target = {sheets, boxes, (int32_t)s, GCARepairSimplex(r, cells[i])};
      GCABox shadow = CellBox(&target.cell);

      shadow.lo[0] = boxes[s].lo[0];
      (void)GCAPointTreeVisit(nclosed, probes, &shadow, CountCrossing, &target);
    }
  PetscCall(PetscFree2(probes, boxes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
