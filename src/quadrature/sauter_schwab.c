/* Sauter and Schwab's maps from the unit cube in 4D onto pairs of points of the triangle 0 <= u2 <= u1 <= 1. Their
   Jacobians cancel the singularity. */
#include "quadrature/rules.h"

/* A pair of points and the Jacobian, before the common scaling by the first coordinate of the cube. */
typedef struct {
  double x[2], y[2], jacobian;
} Image;

static int Regions(int shared)
{
  static const int regions[3] = {2, 5, 6}; /* for a corner, an edge and a face */

  return regions[shared - 1];
}

static Image Exchanged(Image image)
{
  return (Image){{image.y[0], image.y[1]}, {image.x[0], image.x[1]}, image.jacobian};
}

static Image Map(int shared, int region, double a, double b, double c)
{
  const double ab      = a * b;
  const double abc     = ab * c;
  const Image  vertex  = {{1, a}, {b, b * c}, b};
  const Image  edge[5] = {
     {{1, a * c}, {1 - ab, a - ab}, a * a}, {{1, a}, {1 - abc, ab - abc}, a * ab}, {{1 - ab, a - ab}, {1, abc}, a * ab},
     {{1 - abc, ab - abc}, {1, a}, a * ab}, {{1 - abc, a - abc}, {1, ab}, a * ab},
  };
  const Image face[3] = {
    {{1, 1 - a + ab}, {1 - abc, 1 - a}, a * ab},
    {{1, a - ab + abc}, {1 - ab, a - ab}, a * ab},
    {{1 - abc, a - abc}, {1, a - ab}, a * ab},
  };
  const Image image = shared == 3 ? face[region / 2] : vertex;

  if (shared == 2) return edge[region];
  return region % 2 ? Exchanged(image) : image;
}

static void ToBarycentric(double scale, const double u[2], PetscReal point[3])
{
  point[0] = 1 - scale * u[0];
  point[1] = scale * (u[0] - u[1]);
  point[2] = scale * u[1];
}

int GCASauterSchwabSize(int shared, int n)
{
  return Regions(shared) * n * n * n * n;
}

void GCASauterSchwabRule(int shared, int n, PetscReal x[][3], PetscReal y[][3], PetscReal weight[])
{
  PetscReal t[GCA_SAUTER_SCHWAB_ORDER], w[GCA_SAUTER_SCHWAB_ORDER];

  GCAGaussLegendre(n, t, w);
  for (int q = 0; q < GCASauterSchwabSize(shared, n); q++) {
    const int   i     = q % n;
    const int   a     = q / n % n;
    const int   b     = q / (n * n) % n;
    const int   c     = q / (n * n * n) % n;
    const Image image = Map(shared, q / (n * n * n * n), t[a], t[b], t[c]);

    ToBarycentric(t[i], image.x, x[q]);
    ToBarycentric(t[i], image.y, y[q]);
    weight[q] = 4 * t[i] * t[i] * t[i] * image.jacobian * w[i] * w[a] * w[b] * w[c];
  }
}
