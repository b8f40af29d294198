#include "integrate/segments/curve.h"
#include "integrate/point/clearance.h"
#include "mesh/overlap.h"

/* The closed forms lose a few hundred units in the last place. */
static const PetscReal FLOOR = 1e-13;

static PetscReal TaxicabDistance(GCAPlanePoint a, GCAPlanePoint b)
{
  return fabs(creal(a - b)) + fabs(cimag(a - b));
}

/* The four terms of an entry by parts cancel down to the product of the lengths over the squared distance. A constant
   in g drops out of it, so the logarithm takes the unit that keeps it smallest. */
static GCASegmentSettings PairSettings(const GCACurve *curve, const GCASegment *x, const GCASegment *y,
                                       PetscReal tolerance)
{
  const GCAIntegrand *integrand = &curve->base.integrand;
  const PetscBool     hats      = (PetscBool)(integrand->shapes[GCA_ROWS] * integrand->shapes[GCA_COLS] > 1);

  if (!integrand->by_parts) return (GCASegmentSettings){&curve->rules, 1, tolerance, hats};
  const PetscReal distance = TaxicabDistance(x->end[0], y->end[0]) + x->length + y->length;
  const PetscReal survives = x->length * y->length / (4 * distance * distance);

  return (GCASegmentSettings){&curve->rules, curve->base.diameter, tolerance * survives, hats};
}

/* Segments of two meshes may lie on each other. Rounding must not decide between the limits of a normal derivative. */
static bool Vanishes(const GCAIntegrator *integrator, const PetscInt cell[2], const GCASegment *x, const GCASegment *y)
{
  if (!integrator->integrand.normal_derivative || integrator->mesh[GCA_ROWS] == integrator->mesh[GCA_COLS])
    return false;
  if (TaxicabDistance(x->end[0], y->end[0]) > 2 * (x->length + y->length)) return false;
  const GCASimplex row = GCAMeshSimplex(integrator->mesh[GCA_ROWS], cell[GCA_ROWS]);
  const GCASimplex col = GCAMeshSimplex(integrator->mesh[GCA_COLS], cell[GCA_COLS]);

  return GCACellsAreCoplanar(&row, &col);
}

static void AddPair(const GCACurve *curve, const GCAPairBlock *block, GCACellPair pair)
{
  const GCAIntegrand *integrand = &curve->base.integrand;
  const PetscInt      cell[2]   = {GCAPairMeshCell(block, pair, GCA_ROWS), GCAPairMeshCell(block, pair, GCA_COLS)};
  /* Without a normal, both triangles of the matrix take a pair in one order, and so round alike. */
  const GCASide            lower          = cell[GCA_ROWS] < cell[GCA_COLS] ? GCA_ROWS : GCA_COLS;
  const GCASide            y              = integrand->normal_derivative ? integrand->y_side : lower;
  const GCASide            x              = GCAOtherSide(y);
  const GCASegment        *at_x           = &curve->segment[x][cell[x]];
  const GCASegment        *at_y           = &curve->segment[y][cell[y]];
  const GCASegmentSettings settings       = PairSettings(curve, at_x, at_y, block->tolerance);
  const int               *shapes         = integrand->shapes;
  PetscScalar              moments[2 * 2] = {0};
  PetscReal                of_hats[2][2];

  if (Vanishes(&curve->base, cell, at_x, at_y)) return;
  GCASegmentIntegratePair(&settings, integrand->normal_derivative, at_x, at_y, of_hats);
  /* The function 1 is the sum of the two hats. */
  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) moments[(i % shapes[x]) * shapes[y] + j % shapes[y]] += of_hats[i][j];
  GCAPairBlockAdd(block, integrand, pair, x, moments);
}

static PetscErrorCode AddPairs(const GCAIntegrator *integrator, const GCAPairBlock *block)
{
  const float *const *position = block->position;

  for (int32_t i = 0; i < block->patch[GCA_ROWS].ncells; i++)
    for (int32_t j = 0; j < block->patch[GCA_COLS].ncells; j++) {
      if (position[GCA_ROWS] && position[GCA_ROWS][i] < position[GCA_COLS][j]) continue;
      AddPair((const GCACurve *)integrator, block, (GCACellPair){{i, j}});
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddPoints(const GCAIntegrator *integrator, const GCAPointBlock *block)
{
  const GCACurve          *curve       = (const GCACurve *)integrator;
  const GCAIntegrand      *integrand   = &integrator->integrand;
  const GCAPatch          *cols        = &block->patch[GCA_COLS];
  const int                shapes      = integrand->shapes[GCA_COLS];
  const int                derivatives = GCAPointBlockDerivatives(block, integrand);
  const GCASegmentSettings settings    = {&curve->rules, 1, block->tolerance, (PetscBool)(shapes > 1)};

  for (PetscInt k = 0; k < cols->ncells; k++) {
    const GCASegment   *segment   = &curve->segment[GCA_COLS][cols->cell[k]];
    const GCAPlanePoint factor    = integrand->normal_derivative ? -GCASegmentNormal(segment) : 1;
    const PetscReal     thickness = GCACellThickness(integrator->mesh[GCA_COLS], cols->cell[k]);

    for (PetscInt row = 0; row < block->patch[GCA_ROWS].nslots; row++) {
      const PetscReal    *point = GCAPointBlockPoint(block, row);
      const GCAPlanePoint x     = GCAPlanePointAt(point[0], point[1]);
      GCAPlanePoint       value[2];
      PetscReal           clearance;

      if (block->gradient && TaxicabDistance(x, segment->end[0]) < 2 * segment->length)
        PetscCall(GCAFindClearance(integrator->mesh[GCA_COLS], block, row, k, &clearance));
      GCASegmentIntegratePoint(&settings, derivatives, x, segment, thickness, value);
      for (int j = 0; j < 2; j++) {
        PetscScalar *sums = GCAPointBlockSums(block, integrand, row, k, j % shapes);

        sums[0] += creal(factor * value[j]);
        if (block->gradient) sums[1] -= cimag(factor * value[j]);
      }
    }
  }
  return PETSC_SUCCESS;
}

static PetscReal FindFloor(PETSC_UNUSED const GCAIntegrator *integrator, PETSC_UNUSED GCASide side,
                           PETSC_UNUSED GCARange cells)
{
  return FLOOR;
}

static PetscErrorCode Destroy(GCAIntegrator *integrator)
{
  GCASegment **segment = ((GCACurve *)integrator)->segment;

  PetscFunctionBegin;
  if (segment[GCA_ROWS] != segment[GCA_COLS]) PetscCall(GCACohortFree(segment[GCA_ROWS]));
  PetscCall(GCACohortFree(segment[GCA_COLS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListSegments(GCACohort *cohort, GCACurve *curve, GCASide side)
{
  const GCAMesh *mesh = curve->base.mesh[side];
  const GCARange own  = GCACohortPart(cohort, mesh->ncells);

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, mesh->ncells, &curve->segment[side]));
  for (PetscInt c = own.first; c < own.end; c++) curve->segment[side][c] = GCASegmentOfCell(mesh, c);
  PetscCall(GCACohortWait(cohort));
  curve->base.bytes += GCACohortBytes(curve->segment[side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACurveSetUp(GCACohort *cohort, GCACurve *curve)
{
  GCAIntegrator *base = &curve->base;

  PetscFunctionBegin;
  base->add_pairs  = AddPairs;
  base->fill_green = GCACurveFillGreen;
  base->add_points = AddPoints;
  base->find_floor = FindFloor;
  base->destroy    = Destroy;
  PetscCall(ListSegments(cohort, curve, GCA_COLS));
  if (base->mesh[GCA_ROWS] == base->mesh[GCA_COLS]) curve->segment[GCA_ROWS] = curve->segment[GCA_COLS];
  else PetscCall(ListSegments(cohort, curve, GCA_ROWS));
  GCASegmentRulesFill((int)base->integrand.regular_order, (int)base->integrand.singular_order, &curve->rules);
  PetscFunctionReturn(PETSC_SUCCESS);
}
