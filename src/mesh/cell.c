#include "mesh/cell.h"

/* Units in the last place by which the coordinates of a flat surface, and of a straight curve, may be off. A plane is
   found from three vertices and a line from two, and each adds its own rounding. */
static const PetscReal PLANE_ROUNDING = 16;
static const PetscReal LINE_ROUNDING  = 4;

PetscReal GCACellNormal(const GCAMesh *mesh, PetscInt cell, PetscReal normal[3])
{
  const GCAPoint first = GCAPointAt(GCACellCorner(mesh, cell, 0));
  const GCAPoint along = GCAPointMinus(GCAPointAt(GCACellCorner(mesh, cell, 1)), first);
  GCAPoint       other = {{0, 0, 1}};

  if (mesh->dim == 3) other = GCAPointMinus(GCAPointAt(GCACellCorner(mesh, cell, 2)), first);
  const GCAPoint  cross  = GCAPointCross(along, other);
  const PetscReal length = GCAPointNorm(cross);

  for (int d = 0; d < 3; d++) normal[d] = cross.x[d] / length;
  return mesh->dim == 3 ? length / 2 : length;
}

GCABox GCACellBox(const GCAMesh *mesh, PetscInt cell)
{
  GCABox box = GCABoxEmpty();

  for (PetscInt k = 0; k < mesh->dim; k++) GCABoxAddPoint(&box, GCACellCorner(mesh, cell, k));
  return box;
}

/* From the span of these orthonormal directions through vertex 0 to the vertex that is farthest from it. */
static GCAPoint Farthest(const GCAMesh *mesh, int ndirections, const GCAPoint direction[])
{
  GCAPoint farthest = {{0}};

  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    GCAPoint x = GCAPointMinus(GCAPointAt(mesh->vertex[v]), GCAPointAt(mesh->vertex[0]));

    /* Twice, since the directions are orthogonal only up to rounding. */
    for (int k = 0; k < 2 * ndirections; k++) {
      const GCAPoint u = direction[k % ndirections];

      x = GCAPointStep(x, -GCAPointDot(x, u), u);
    }
    if (GCAPointDot(x, x) > GCAPointDot(farthest, farthest)) farthest = x;
  }
  return farthest;
}

/* A closed surface is never plane, however thin the body. */
static PetscBool IsPlane(const GCAMesh *mesh, const GCABox *box)
{
  GCAPoint  direction[3] = {{{0}}};
  PetscReal height       = 0;
  PetscReal magnitude    = GCABoxDiameter(box); /* of the coordinates that the height is computed from */

  if (mesh->findings.nclosed > 0) return PETSC_FALSE;
  for (int k = 0; k < 3; k++) {
    const GCAPoint across = Farthest(mesh, k, direction);

    height       = GCAPointNorm(across);
    direction[k] = GCAPointUnit(across);
  }
  for (int d = 0; d < 3; d++) magnitude += fabs(direction[2].x[d]) * PetscMax(fabs(box->lo[d]), fabs(box->hi[d]));
  return (PetscBool)(height <= PLANE_ROUNDING * PETSC_MACHINE_EPSILON * magnitude);
}

static PetscBool IsStraight(const GCAMesh *mesh, const GCABox *box)
{
  const int        along  = box->hi[1] - box->lo[1] > box->hi[0] - box->lo[0];
  const int        across = 1 - along;
  const PetscReal *first  = mesh->vertex[0];
  const PetscReal *last   = mesh->vertex[0];

  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    if (mesh->vertex[v][along] == box->lo[along]) first = mesh->vertex[v];
    if (mesh->vertex[v][along] == box->hi[along]) last = mesh->vertex[v];
  }
  const PetscReal slope     = (last[across] - first[across]) / (last[along] - first[along]);
  const PetscReal magnitude = PetscMax(fabs(box->lo[across]), fabs(box->hi[across])) +
                              fabs(slope) * PetscMax(fabs(first[along]), fabs(last[along]));

  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    const PetscReal *x   = mesh->vertex[v];
    const PetscReal  off = x[across] - first[across] - slope * (x[along] - first[along]);

    if (fabs(off) > LINE_ROUNDING * PETSC_MACHINE_EPSILON * magnitude) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscBool GCAMeshIsFlat(const GCAMesh *mesh)
{
  return mesh->dim == 3 ? IsPlane(mesh, &mesh->box) : IsStraight(mesh, &mesh->box);
}
