/* Green factors in the plane. With z on the box and n its normal there, the two terms are

     inner:  g_delta,  delta dg / dn(z);       outer:  dg / dn(z),  -g / delta.

   Green's formula holds with any fundamental solution in the inner factor. g_delta = -ln(r / delta) / (2 pi) makes that
   factor the same at every size of the box, and its second term spans the constant by which g_delta differs from g. */
#include "source/galerkin/curve.h"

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
  const PetscReal g = surface->weight[p] * creal(value), flux = surface->weight[p] * creal(Normal(surface, p) * slope);
  PetscScalar    *terms = request->values + (size_t)row * (size_t)request->ld + (size_t)p;

  terms[0] += request->outer ? flux : g;
  terms[surface->npoints] += request->outer ? -g / surface->delta : surface->delta * flux;
}

static void Clear(const GCAGreenRequest *request)
{
  for (PetscInt i = 0; i < request->count; i++)
    for (PetscInt j = 0; j < 2 * request->surface->npoints; j++)
      request->values[(size_t)i * (size_t)request->ld + (size_t)j] = 0;
}

PetscErrorCode GCACurveFillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCACurve      *curve = source->ctx;
  const GCASpace      *space = &curve->space[request->side];
  const GCABemOperator op    = curve->problem.op;
  /* Away from the diagonal W has the kernel -d^2 g / dn(x) dn(y). */
  const int derivative =
    op == GCA_BEM_HYPERSINGULAR || op == (request->side == GCA_ROWS ? GCA_BEM_ADJOINT : GCA_BEM_DOUBLE);
  const PetscReal          sign     = op == GCA_BEM_HYPERSINGULAR && request->outer ? -1 : 1;
  const GCASegmentSettings settings = {&curve->rules, request->outer ? 1 : request->surface->delta, request->tolerance,
                                       (PetscBool)(space->shapes > 1)};
  const GCAArenaMark       mark     = GCAArenaGetMark(arena);
  GCAPatch                 patch;

  PetscCall(GCAPatchCreate(space, request->count, request->indices, arena, &patch));
  Clear(request);
  for (PetscInt k = 0; k < patch.ncells; k++) {
    const GCASegment   *cell   = &curve->segment[patch.cell[k]];
    const GCASegment    moved  = {{0, cell->end[1] - cell->end[0]}, cell->length};
    const GCAPlanePoint factor = derivative ? -sign * GCASegmentNormal(cell) : 1;

    for (PetscInt p = 0; p < request->surface->npoints; p++) {
      const GCAPlanePoint z = Offset(request->surface, p, cell->end[0]);
      GCAPlanePoint       value[2], slope[2];

      GCASegmentIntegratePoint(&settings, derivative, z, &moved, 0, value);
      GCASegmentIntegratePoint(&settings, derivative + 1, z, &moved, 0, slope);
      for (int j = 0; j < 2; j++) {
        const PetscInt row = patch.shape_slot[space->shapes * k + j % space->shapes];

        if (row < request->count) AddTerms(request, row, p, factor * value[j], factor * slope[j]);
      }
    }
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

void GCACurveFillGreenPoints(const PetscReal point[][3], PetscBool gradient, const GCAGreenRequest *request)
{
  const PetscReal unit = request->outer ? 1 : request->surface->delta;

  Clear(request);
  for (PetscInt i = 0; i < request->count; i++) {
    const PetscInt      index  = request->indices[i];
    const PetscReal    *x      = point[gradient ? index / 2 : index];
    const GCAPlanePoint factor = !gradient ? 1 : index % 2 ? GCAPlanePointAt(0, -1) : -1;

    for (PetscInt p = 0; p < request->surface->npoints; p++) {
      const GCAPlanePoint z = Offset(request->surface, p, GCAPlanePointAt(x[0], x[1]));

      AddTerms(request, i, p, factor * GCASegmentKernel(gradient, z, unit),
               factor * GCASegmentKernel(gradient + 1, z, unit));
    }
  }
}
