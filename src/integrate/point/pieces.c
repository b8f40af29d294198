#include "integrate/point/pieces.h"
#include "mesh/cell.h"

#define LARGEST_PHASE 10  /* the modulus of the decay times a piece's longest edge */
#define LARGEST_RATIO 0.7 /* of that edge to the piece's distance */
/* Decay lengths beyond the tolerance's, for a triangle that widens away from the point and a hat that rises. */
#define MARGIN 8

/* From the origin. */
static double Distance(const GCAPoint corner[3], GCAPoint normal)
{
  double    square = PETSC_MAX_REAL;
  PetscBool above  = PETSC_TRUE;

  for (int e = 0; e < 3; e++) {
    const GCAPoint edge    = GCAPointMinus(corner[(e + 1) % 3], corner[e]);
    const double   along   = -GCAPointDot(corner[e], edge) / GCAPointDot(edge, edge);
    const GCAPoint nearest = GCAPointStep(corner[e], PetscClipInterval(along, 0, 1), edge);

    square = PetscMin(square, GCAPointDot(nearest, nearest));
    if (GCAPointDot(GCAPointCross(corner[e], edge), normal) <= 0) above = PETSC_FALSE;
  }
  return above ? fabs(GCAPointDot(corner[0], normal)) : sqrt(square);
}

void GCAPieceWalkBegin(const GCAMesh *mesh, PetscInt cell, const PetscReal x[3], const PetscReal decay[2],
                       PetscReal tolerance, GCAPieceWalk *walk)
{
  GCAPiece *whole = &walk->stack[0];

  *whole = (GCAPiece){.share = 1};
  (void)GCACellNormal(mesh, cell, walk->normal.x);
  for (int c = 0; c < 3; c++) {
    whole->corner[c]    = GCAPointMinus(GCAPointAt(mesh->vertex[mesh->cell[3 * cell + c]]), GCAPointAt(x));
    whole->hats[c].x[c] = 1;
  }
  walk->distance = whole->distance = Distance(whole->corner, walk->normal);
  walk->longest                    = LARGEST_PHASE / hypot(decay[0], decay[1]);
  walk->cutoff                     = walk->distance + (MARGIN - log(tolerance)) / decay[0];
  walk->depth                      = 1;
}

static GCAPoint Middle(GCAPoint a, GCAPoint b)
{
  return GCAPointStep(a, 0.5, GCAPointMinus(b, a));
}

PetscBool GCAPieceWalkNext(GCAPieceWalk *walk, GCAPiece *piece)
{
  while (walk->depth > 0) {
    double length = 0;
    int    from   = 0;

    *piece = walk->stack[--walk->depth];
    if (piece->distance > walk->cutoff) continue;
    for (int e = 0; e < 3; e++) {
      const double edge = GCAPointNorm(GCAPointMinus(piece->corner[(e + 1) % 3], piece->corner[e]));

      if (edge > length) from = e;
      length = PetscMax(length, edge);
    }
    if (length <= PetscMin(walk->longest, LARGEST_RATIO * piece->distance) || walk->depth + 2 > GCA_MAX_BISECTIONS)
      return PETSC_TRUE;
    for (int end = 0; end < 2; end++) {
      GCAPiece *half = &walk->stack[walk->depth++];

      *half                          = *piece;
      half->corner[(from + end) % 3] = Middle(piece->corner[from], piece->corner[(from + 1) % 3]);
      half->hats[(from + end) % 3]   = Middle(piece->hats[from], piece->hats[(from + 1) % 3]);
      half->share /= 2;
      half->distance = Distance(half->corner, walk->normal);
    }
  }
  return PETSC_FALSE;
}
