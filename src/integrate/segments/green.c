/* Green factors in the plane. With z on the box and n its normal there, the two terms are

     inner:  g_delta,  delta dg / dn(z);       outer:  dg / dn(z),  -g / delta.

   Green's formula holds with any fundamental solution in the inner factor. g_delta = -ln(r / delta) / (2 pi) makes that
   factor the same at every size of the box, and its second term spans the constant by which g_delta differs from g. */
#include "integrate/segments/curve.h"

static GCAPlanePoint Normal(const GCAGreenSurface *surface, PetscInt p)
{
  return GCAPlanePointAt(surface->normal[0][p], surface->normal[1][p]);
}

/* The p-th point, seen from x. */
static GCAPlanePoint Offset(const GCAGreenSurface *surface, PetscInt p, GCAPlanePoint x)
{
  return GCAPlanePointAt(surface->origin[0], surface->origin[1]) - x +
         GCAPlanePointAt(surface->point[0][p], surface->point[1][p]);
}

/* Re value is the kernel as a function of z, and slope its complex derivative. */
static void AddTerms(const GCAGreenRequest *request, PetscInt row, PetscInt p, GCAPlanePoint value, GCAPlanePoint slope)
{
  const GCAGreenSurface *surface = request->surface;
  const PetscReal        g       = surface->weight[p] * creal(value);
  const PetscReal        flux    = surface->weight[p] * creal(Normal(surface, p) * slope);
  PetscScalar           *terms   = request->values + (size_t)row * (size_t)request->ld + (size_t)p;

  terms[0] += request->outer ? flux : g;
  terms[surface->npoints] += request->outer ? -g / surface->delta : surface->delta * flux;
}

static void Clear(const GCAGreenRequest *request)
{
  for (PetscInt i = 0; i < request->count; i++)
    for (PetscInt j = 0; j < 2 * request->surface->npoints; j++)
      request->values[(size_t)i * (size_t)request->ld + (size_t)j] = 0;
}

/* The unit of the logarithm. */
static PetscReal Unit(const GCAGreenRequest *request)
{
  return request->outer ? 1 : request->surface->delta;
}

static void AddCell(const GCACurve *curve, const GCAGreenBlock *block, PetscInt k)
{
  const GCAGreenRequest   *request    = block->request;
  const int                derivative = block->derivative ? 1 : 0;
  const GCASegmentSettings settings   = {&curve->rules, Unit(request), request->tolerance,
                                         (PetscBool)(block->shapes > 1)};
  const GCASegment        *cell       = &curve->segment[request->side][block->patch.cell[k]];
  const GCASegment         moved      = {{0, cell->end[1] - cell->end[0]}, cell->length};
  const GCAPlanePoint      factor     = block->factor * (derivative ? -GCASegmentNormal(cell) : 1);

  for (PetscInt p = 0; p < request->surface->npoints; p++) {
    const GCAPlanePoint z = Offset(request->surface, p, cell->end[0]);
    GCAPlanePoint       value[2], slope[2];

    GCASegmentIntegratePoint(&settings, derivative, z, &moved, 0, value);
    GCASegmentIntegratePoint(&settings, derivative + 1, z, &moved, 0, slope);
    for (int j = 0; j < 2; j++) {
      const PetscInt row = block->patch.shape_slot[block->shapes * k + j % block->shapes];

      if (row < request->count) AddTerms(request, row, p, factor * value[j], factor * slope[j]);
    }
  }
}

static void AddPoint(const GCAGreenBlock *block, PetscInt row)
{
  const GCAGreenRequest *request    = block->request;
  const int              derivative = block->derivative ? 1 : 0;
  const PetscInt         index      = request->indices[row];
  const PetscReal       *x          = block->point[derivative ? index / 2 : index];
  const GCAPlanePoint    axis       = index % 2 ? GCAPlanePointAt(0, 1) : 1;
  const GCAPlanePoint    factor     = block->factor * (derivative ? -axis : 1);

  for (PetscInt p = 0; p < request->surface->npoints; p++) {
    const GCAPlanePoint z     = Offset(request->surface, p, GCAPlanePointAt(x[0], x[1]));
    const GCAPlanePoint value = GCASegmentKernel(derivative, z, Unit(request));
    const GCAPlanePoint slope = GCASegmentKernel(derivative + 1, z, Unit(request));

    AddTerms(request, row, p, factor * value, factor * slope);
  }
}

PetscErrorCode GCACurveFillGreen(const GCAIntegrator *integrator, const GCAGreenBlock *block)
{
  Clear(block->request);
  for (PetscInt k = 0; k < block->patch.ncells; k++) {
    if (block->point) AddPoint(block, k);
    else AddCell((const GCACurve *)integrator, block, k);
  }
  return PETSC_SUCCESS;
}
