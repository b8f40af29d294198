#include "compress/green.h"
#include "quadrature/rules.h"

enum {
  POINT_ARRAYS = 7 /* of a surface: three for the points, three for the normals, and the weights */
};

PetscErrorCode GCAGreenSurfaceCreate(PetscInt dim, const GCABox *box, PetscReal delta, PetscInt order, GCAArena *arena,
                                     GCAGreenSurface *surface)
{
  const PetscInt count   = GCAGreenPoints(dim, order);
  const PetscInt on_face = count / (2 * dim);
  const size_t   padded  = GCAPadToLanes(count);
  PetscReal     *data, *point[3], *normal[3], half[3];

  PetscCall(GCAArenaTake(arena, POINT_ARRAYS * padded + 2 * order, &data));
  PetscReal *root_weight  = data + (POINT_ARRAYS - 1) * padded;
  PetscReal *gauss_node   = data + POINT_ARRAYS * padded;
  PetscReal *gauss_weight = gauss_node + order;

  GCAGaussLegendre(order, gauss_node, gauss_weight);
  *surface = (GCAGreenSurface){.npoints = count, .weight = root_weight, .delta = delta};
  for (int d = 0; d < 3; d++) {
    point[d]           = data + d * padded;
    normal[d]          = data + (3 + d) * padded;
    surface->point[d]  = point[d];
    surface->normal[d] = normal[d];
    surface->origin[d] = (box->lo[d] + box->hi[d]) / 2;
    half[d]            = PetscMax(box->hi[d] - surface->origin[d], surface->origin[d] - box->lo[d]) + delta;
  }
  for (PetscInt p = 0; p < (PetscInt)padded; p++) {
    const PetscInt q      = PetscMin(p, count - 1);
    const PetscInt face   = q / on_face;
    const PetscInt axis   = face / 2;
    PetscInt       digits = q % on_face; /* in the base `order`: a Gauss node for each direction along the face */
    PetscReal      area   = 1;

    for (int d = 0; d < 3; d++) point[d][p] = normal[d][p] = 0;
    normal[axis][p] = face % 2 ? 1 : -1;
    point[axis][p]  = normal[axis][p] * half[axis];
    for (PetscInt along = 1; along < dim; along++) {
      const PetscInt d = (axis + along) % dim;

      point[d][p] = (2 * gauss_node[digits % order] - 1) * half[d];
      area *= 2 * half[d] * gauss_weight[digits % order];
      digits /= order;
    }
    root_weight[p] = PetscSqrtReal(area);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAJobFillGreen(const GCAJob *job, GCAGreenRequest *request, GCAArena *arena)
{
  const PetscInt cols = job->source->green_terms * request->surface->npoints;
  PetscReal     *weight;

  request->ld = GCAPadToLanes(cols);
  PetscCall(GCAArenaTake(arena, (size_t)request->count * request->ld, &request->values));
  if (request->count) PetscCall(job->source->fill_green(job->source, request, arena));
  PetscCall(GCAJobGatherWeights(job, request->side, request->count, request->indices, arena, &weight));
  job->dense->scale(request->count, cols, weight, NULL, request->values, request->ld);
  return PETSC_SUCCESS;
}
