#include "compress/green.h"
#include "compress/cross.h"
#include "quadrature/rules.h"
#include <stdlib.h>
#define KNOB(n, v) (getenv(n) ? atof(getenv(n)) : (v))

enum {
  COMPONENTS = 7 /* of a quadrature point: position, normal and weight */
};

PetscErrorCode GCAGreenSurfaceCreate(PetscInt dim, const GCABox *box, PetscReal delta, PetscInt order, GCAArena *arena, GCAGreenSurface *surface)
{
  const PetscInt on_face = dim == 3 ? order * order : order, count = 2 * dim * on_face, padded = (count + 7) / 8 * 8;
  PetscReal     *data, *node, *weight, half[3], *column[COMPONENTS];

  PetscCall(GCAArenaTake(arena, (size_t)COMPONENTS * padded + 2 * order, &data));
  for (int k = 0; k < COMPONENTS; k++) column[k] = data + (size_t)k * padded;
  node   = data + (size_t)COMPONENTS * padded;
  weight = node + order;
  GCAGaussLegendre(order, node, weight);
  *surface = (GCAGreenSurface){count, {0}, {column[0], column[1], column[2]}, {column[3], column[4], column[5]}, column[6], delta};
  for (int d = 0; d < 3; d++) {
    surface->origin[d] = (box->lo[d] + box->hi[d]) / 2;
    half[d]            = PetscMax(box->hi[d] - surface->origin[d], surface->origin[d] - box->lo[d]) + delta;
  }
  for (PetscInt p = 0; p < padded; p++) {
    const PetscInt q = PetscMin(p, count - 1), face = q / on_face, axis = face / 2;
    PetscReal      area = 1;

    for (int k = 0; k < COMPONENTS; k++) column[k][p] = 0;
    column[3 + axis][p] = face % 2 ? 1 : -1;
    column[axis][p]     = column[3 + axis][p] * half[axis];
    for (PetscInt along = 1, digits = q % on_face; along < dim; along++, digits /= order) {
      const PetscInt d = (axis + along) % dim;

      column[d][p] = (2 * node[digits % order] - 1) * half[d];
      area *= 2 * half[d] * weight[digits % order];
    }
    column[6][p] = PetscSqrtReal(area);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobFillGreen(const GCAJob *job, GCAGreenRequest *request, GCAArena *arena)
{
  const PetscInt cols = job->source->green_terms * request->surface->npoints;
  PetscReal     *weight;

  request->ld = (cols + 7) / 8 * 8;
  PetscCall(GCAArenaTake(arena, (size_t)request->count * request->ld, &request->values));
  if (request->count) PetscCall(job->source->fill_green(job->source, request, arena));
  PetscCall(GCAJobGatherWeights(job, request->side, request->count, request->indices, arena, &weight));
  job->dense->scale(request->count, cols, weight, NULL, request->values, request->ld);
  return PETSC_SUCCESS;
}

/* Only the span of the factor's columns matters here, not how well the quadrature converges. So the box may reach right up to the far
   field, though never into it, and a low order does, as long as the factor has several times more columns than its rank. */
static PetscReal ChooseDelta(const GCAJob *job, GCASide side, PetscInt c)
{
  const PetscReal diameter = GCABoxDiameter(&job->tree->box[side][c]), reach = job->budget[side][c].reach;

  if (diameter == 0) return job->source->wavenumber > 0 ? PetscMin(reach, 1 / job->source->wavenumber) : reach;
  return job->settings.delta > 0 ? job->settings.delta * diameter : PetscMin(reach * KNOB("K_DELTA", 1), diameter);
}

static PetscInt ChooseOrder(const GCAJob *job, PetscReal tolerance, PetscReal side_length)
{
  const PetscReal digits = -PetscLog10Real(tolerance), waves = job->source->wavenumber * side_length / (2 * PETSC_PI);

  if (job->settings.order > 0) return job->settings.order;
  return (PetscInt)PetscCeilReal(job->source->dim == 3 ? KNOB("K_M0", 0.8) + KNOB("K_M1", 0.4) * digits + waves : 1 + digits + 2 * waves);
}

static PetscErrorCode InterpolateWithOrder(const GCAJob *job, GCASide side, PetscInt c, PetscReal delta, GCAArena *arena, GCAInterpolation *in, PetscInt *cols)
{
  const PetscReal tolerance = GCACrossTolerance(job, side, c);
  GCAGreenSurface surface;
  GCAGreenRequest request = {.side = side, .count = in->count, .indices = in->indices, .surface = &surface, .tolerance = GCAFarEntryTolerance(job, side, c)};

  PetscCall(GCAGreenSurfaceCreate(job->source->dim, &job->tree->box[side][c], delta, in->order, arena, &surface));
  *cols = job->source->green_terms * surface.npoints;
  PetscCall(GCAJobFillGreen(job, &request, arena));
  if (in->importance) job->dense->scale(in->count, *cols, in->importance, NULL, request.values, request.ld);
  PetscCall(GCAArenaTake(arena, in->count, &in->position));
  PetscCall(GCAArenaTake(arena, (size_t)PetscMin(in->count, *cols) * in->count, &in->et));
  in->rank =
    GCA_SIMD_SELECT(job->settings.isa, GCACrossApproximate)(&(GCACross){in->count, *cols, request.ld, request.values, tolerance, in->position, in->et});
  PetscCheck(in->rank >= 0, PETSC_COMM_SELF, PETSC_ERR_FP, "A Green factor is not finite. Check the mesh's coordinates, and the kernel or its parameters");
  return PETSC_SUCCESS;
}

PetscErrorCode GCAInterpolate(const GCAJob *job, GCASide side, PetscInt c, GCAArena *arena, GCAInterpolation *in)
{
  const GCAArenaMark mark  = GCAArenaGetMark(arena);
  const PetscReal    delta = ChooseDelta(job, side, c), oversampling = KNOB("K_OVER", 3);
  PetscReal         *left, *right;

  for (in->order = ChooseOrder(job, GCACrossTolerance(job, side, c), GCABoxDiameter(&job->tree->box[side][c]) + 2 * delta);; in->order += 1 + in->order / 4) {
    PetscInt cols = 0;

    PetscCall(InterpolateWithOrder(job, side, c, delta, arena, in, &cols));
    if (job->settings.order > 0 || in->rank == in->count || oversampling * (PetscReal)in->rank <= (PetscReal)cols) break;
    GCAArenaRewind(arena, mark);
  }
  if (!in->importance) return PETSC_SUCCESS;
  PetscCall(GCAArenaTake(arena, in->rank, &left));
  PetscCall(GCAArenaTake(arena, in->count, &right));
  for (PetscInt k = 0; k < in->rank; k++) left[k] = in->importance[in->position[k]];
  for (PetscInt i = 0; i < in->count; i++) right[i] = 1 / in->importance[i];
  job->dense->scale(in->rank, in->count, left, right, in->et, in->count);
  return PETSC_SUCCESS;
}
