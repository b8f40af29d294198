/* Each closed sheet has a probe just inside it, which sends a ray along the x axis. The sheet bounds a cavity if the
   ray crosses the other closed sheets an odd number of times. Only sheets whose box holds the probe's sheet count, so
   that bodies that merely overlap both stay solid. */
#include "mesh/containers/pointtree.h"
#include "mesh/ray.h"
#include "mesh/repair/repair.h"

/* How deep a probe lies, in lengths of its cell's longest edge: above rounding, and within the thinnest wall. */
static const PetscReal PROBE_DEPTH = 1e-6;

typedef struct {
  GCASheet     *sheets;
  const GCABox *boxes;
  int32_t       sheet; /* that the cell belongs to */
  GCASimplex    cell;
} Target;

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
  probe = GCARayStart(&cell);
  if (largest == 0) return probe;
  const PetscReal depth        = PROBE_DEPTH * GCASimplexLongestEdge(&cell);
  const PetscReal along_normal = r->flip[best] ? depth : -depth;

  return GCAPointStep(probe, along_normal / largest, GCASimplexNormal(&cell));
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

  if (Encloses(&target->boxes[target->sheet], &target->boxes[probe->id]) && GCARayCrosses(&target->cell, probe->point))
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
      GCABox shadow = GCARayShadow(&target.cell, &boxes[s]);

      (void)GCAPointTreeVisit(nclosed, probes, &shadow, CountCrossing, &target);
    }
  PetscCall(PetscFree2(probes, boxes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
