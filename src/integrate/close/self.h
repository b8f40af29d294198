/* The integral of 1 / |x - y| over a triangle twice. */
#pragma once
#include "mesh/mesh.h"

/* It is 4/3 area^2 times the sum over the edges of log(perimeter / (perimeter - 2 length)) / length. The difference
   would cancel in a flat triangle, so it is taken from the angle opposite the edge. */
static inline double GCASelfIntegral(const GCAMesh *mesh, PetscInt cell)
{
  const GCASimplex triangle = GCAMeshSimplex(mesh, cell);
  GCAPoint         edge[3];
  double           length[3];
  double           sum = 0;

  for (int e = 0; e < 3; e++) {
    edge[e]   = GCAPointMinus(triangle.corner[(e + 1) % 3], triangle.corner[e]);
    length[e] = GCAPointNorm(edge[e]);
  }
  const GCAPoint normal    = GCAPointCross(edge[0], edge[1]);
  const double   square    = GCAPointDot(normal, normal); /* of twice the area */
  const double   perimeter = length[0] + length[1] + length[2];

  for (int e = 0; e < 3; e++) {
    const double product = length[(e + 1) % 3] * length[(e + 2) % 3];
    const double dot     = -GCAPointDot(edge[(e + 1) % 3], edge[(e + 2) % 3]);
    const double inverse = dot < 0 ? (product - dot) / square : 1 / (product + dot); /* of product + dot */

    sum += log1p(length[e] * perimeter * inverse) / length[e];
  }
  return square / 3 * sum;
}
