/* A potential's integrals that go cell by cell: over close triangles, with a user's kernel, and over segments. */
#include "source/potential/potential.h"
#include "source/galerkin/curve.h"

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* A point nearer than this to a cell's plane is in it, as far as its coordinates can tell. */
static PetscReal Thickness(const GCAMesh *mesh, PetscInt cell)
{
  PetscReal extent = 0;

  for (PetscInt k = 0; k < 3 * mesh->dim; k++)
    extent = PetscMax(extent, fabs(mesh->vertex[mesh->cell[mesh->dim * cell + k / 3]][k % 3]));
  return 4 * PETSC_MACHINE_EPSILON * extent;
}

/* From the point to the cell's plane, or to the line of a side that it lies beyond. A gradient jumps across a cell and
   is infinite at its edges, so this fails for a point on the cell. */
static PetscErrorCode FindClearance(const GCAPotential *potential, PetscInt point, PetscInt cell, PetscReal *clearance)
{
  const GCAMesh   *mesh   = potential->mesh;
  const PetscInt  *corner = mesh->cell + mesh->dim * cell;
  const PetscReal *x      = potential->point[point];
  PetscReal        n[3];

  (void)GCACellNormal(mesh, cell, n);
  *clearance = 0;
  for (PetscInt k = 0; k < mesh->dim; k++) {
    const PetscReal *a = mesh->vertex[corner[k]], *b = mesh->vertex[corner[(k + 1) % mesh->dim]];
    const PetscReal  e[3] = {b[0] - a[0], b[1] - a[1], b[2] - a[2]}, r[3] = {x[0] - a[0], x[1] - a[1], x[2] - a[2]};
    const PetscReal  inward[3] = {n[1] * e[2] - n[2] * e[1], n[2] * e[0] - n[0] * e[2], n[0] * e[1] - n[1] * e[0]};

    *clearance = fmax(*clearance, fmax(fabs(Dot(n, r)), -Dot(mesh->dim == 3 ? inward : e, r) / sqrt(Dot(e, e))));
  }
  PetscCheck(
    *clearance > 2 * Thickness(mesh, cell), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
    "Point %" PetscInt_FMT
    ", (%g, %g, %g), lies on the mesh, where a potential has no gradient. Move it a little to the side that is meant",
    point, x[0], x[1], x[2]);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPotentialAddClose(const GCAPotentialJob *job, PetscInt row, PetscInt cell)
{
  const GCAPotential *potential = job->potential;
  const PetscInt      point = job->patch[GCA_ROWS].node[row], triangle = job->patch[GCA_COLS].cell[cell];
  PetscScalar         values[3 * 6];
  PetscReal           tolerance = job->tolerance, clearance = 0;

  if (potential->kind.gradient) PetscCall(FindClearance(potential, point, triangle, &clearance));
  /* The terms in 1 / clearance cancel between neighbours, and the rounding of the clearance costs one more power. */
  if (GCAPotentialDerivatives(potential) == 2)
    tolerance *= PetscMin(1, clearance * clearance / GCAMeshCellMeasure(potential->mesh, triangle));
  PetscCall(GCASingularIntegratePoint(potential->singular, potential->mesh, triangle, potential->point[point],
                                      potential->kind.gradient, tolerance, values));
  for (int j = 0; j < potential->space.shapes; j++)
    for (int c = 0; c < potential->components; c++)
      GCAPotentialSums(job, row, cell, j)[c] += values[j * potential->components + c];
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPotentialAddByCallback(const GCAPotentialJob *job, PetscInt row, PetscInt cell, const GCARung *rung)
{
  const GCAPotential   *potential = job->potential;
  const GCASingularity *g         = &potential->user.kernel.g;
  const GCAMesh        *mesh      = potential->mesh;
  const PetscInt        triangle = job->patch[GCA_COLS].cell[cell], *corner = mesh->cell + 3 * triangle;
  const PetscReal      *a = mesh->vertex[corner[0]], *b = mesh->vertex[corner[1]], *c = mesh->vertex[corner[2]];
  const int             shapes = potential->space.shapes;
  PetscReal             x[GCA_MOST_RUNG_POINTS][3], y[GCA_MOST_RUNG_POINTS][3], normal[3];
  PetscScalar           value[GCA_MOST_RUNG_POINTS];
  const PetscReal       area = GCACellNormal(mesh, triangle, normal);

  for (int q = 0; q < rung->npoints; q++)
    for (int d = 0; d < 3; d++) {
      x[q][d] = potential->point[job->patch[GCA_ROWS].node[row]][d];
      y[q][d] = a[d] + ((rung->pointDouble[q].s + 1.0 / 3) * (b[d] - a[d]) +
                        (rung->pointDouble[q].t + 1.0 / 3) * (c[d] - a[d]));
    }
  PetscCall(g->whole(g->ctx, rung->npoints, (const PetscReal(*)[3])x, (const PetscReal(*)[3])y,
                     potential->kind.layer == GCA_DOUBLE_LAYER ? normal : NULL, value));
  for (int j = 0; j < shapes; j++)
    for (int q = 0; q < rung->npoints; q++)
      *GCAPotentialSums(job, row, cell, j) += area * rung->pointDouble[q].weight[shapes / 3 + j] * value[q];
  return PETSC_SUCCESS;
}

PetscErrorCode GCAPotentialIntegrateSegments(const GCAPotentialJob *job)
{
  const GCAPotential      *potential = job->potential;
  const GCACurve          *curve     = potential->curve->ctx;
  const GCAPatch          *rows = &job->patch[GCA_ROWS], *cols = &job->patch[GCA_COLS];
  const GCASegmentSettings settings = {&curve->rules, 1, job->tolerance, (PetscBool)(potential->space.shapes > 1)};

  for (PetscInt k = 0; k < cols->ncells; k++) {
    const GCASegment   *segment   = &curve->segment[cols->cell[k]];
    const GCAPlanePoint factor    = potential->kind.layer == GCA_DOUBLE_LAYER ? -GCASegmentNormal(segment) : 1;
    const PetscReal     thickness = Thickness(potential->mesh, cols->cell[k]);

    for (PetscInt row = 0; row < rows->nslots; row++) {
      const PetscReal *x = potential->point[rows->node[row]];
      GCAPlanePoint    value[2];
      PetscReal        clearance;

      if (potential->kind.gradient &&
          fabs(x[0] - creal(segment->end[0])) + fabs(x[1] - cimag(segment->end[0])) < 2 * segment->length)
        PetscCall(FindClearance(potential, rows->node[row], cols->cell[k], &clearance));
      GCASegmentIntegratePoint(&settings, GCAPotentialDerivatives(potential), GCAPlanePointAt(x[0], x[1]), segment,
                               thickness, value);
      for (int j = 0; j < 2; j++) {
        PetscScalar *sums = GCAPotentialSums(job, row, k, j % potential->space.shapes);

        sums[0] += creal(factor * value[j]);
        if (potential->kind.gradient) sums[1] -= cimag(factor * value[j]);
      }
    }
  }
  return PETSC_SUCCESS;
}
