#include "support/green_box.h"
#include "quadrature/rules.h"
#include "support/galerkin.h"

enum {
  MOST_ORDER = 32
};

/* Far below any error that the factors are to show. */
static const PetscReal ENTRY_TOLERANCE = 1e-11;

void GreenBoxSet(PetscInt dim, const PetscReal centre[3], PetscReal half_edge, int order, GreenBox *box)
{
  const int on_face = dim == 3 ? order * order : order;
  const int npoints = 2 * (int)dim * on_face;
  PetscReal node[MOST_ORDER], weight[MOST_ORDER];

  memset(box, 0, sizeof(*box));
  GCAGaussLegendre(order, node, weight);
  for (int k = 0; k < GREEN_BOX_MOST_POINTS; k++) {
    const int point    = PetscMin(k, npoints - 1); /* copies of the last one fill the register */
    const int face     = point / on_face;
    const int axis     = face / 2;
    const int along[2] = {point % order, point % on_face / order};
    PetscReal measure  = 1;

    box->normal[axis][k] = face % 2 ? 1 : -1;
    box->point[axis][k]  = half_edge * box->normal[axis][k];
    for (int e = 0; e < dim - 1; e++) {
      box->point[(axis + 1 + e) % dim][k] = half_edge * (2 * node[along[e]] - 1);
      measure *= 2 * half_edge * weight[along[e]];
    }
    box->weight[k] = sqrt(measure);
  }
  box->surface = (GCAGreenSurface){.npoints = npoints, .weight = box->weight, .delta = half_edge / 2};
  for (int d = 0; d < 3; d++) {
    box->surface.origin[d] = centre[d];
    box->surface.point[d]  = box->point[d];
    box->surface.normal[d] = box->normal[d];
  }
}

void GreenBoxSetAroundOctahedron(GreenBox *box)
{
  const int order = 13; /* so that the points do not fill the last register */

  GreenBoxSet(3, (const PetscReal[]){2, 1, 0.5}, 0.6, order, box);
}

PetscErrorCode GreenBoxError(const GreenBox *box, const GCASource *source, GCASide inner_side, GreenUnknowns inner,
                             GreenUnknowns outer, PetscReal tolerance, PetscReal *error)
{
  const PetscInt      width = source->green_terms * box->surface.npoints;
  const PetscInt      ld    = width + 3; /* no register's multiple */
  const GreenUnknowns rows  = inner_side == GCA_ROWS ? inner : outer;
  const GreenUnknowns cols  = inner_side == GCA_ROWS ? outer : inner;
  const PetscInt      size  = rows.count * cols.count;
  PetscScalar        *factor[2], *block, *product;
  GCAArena            arena = {0};

  PetscFunctionBegin;
  PetscCall(
    PetscCalloc4(rows.count * ld, &factor[GCA_ROWS], cols.count * ld, &factor[GCA_COLS], size, &block, size, &product));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GreenUnknowns   list     = side == GCA_ROWS ? rows : cols;
    const PetscBool       is_outer = (PetscBool)(side != inner_side);
    const GCAGreenRequest request  = {side,      is_outer,     list.count, list.index, &box->surface,
                                      tolerance, factor[side], ld,         0};

    PetscCall(source->fill_green(source, &request, &arena));
  }
  for (PetscInt i = 0; i < rows.count; i++)
    for (PetscInt j = 0; j < cols.count; j++)
      for (PetscInt z = 0; z < width; z++)
        product[i * cols.count + j] += factor[GCA_ROWS][i * ld + z] * factor[GCA_COLS][j * ld + z];
  PetscCall(GalerkinFill(source, rows.count, rows.index, cols.count, cols.index, ENTRY_TOLERANCE, block));
  *error = GalerkinDifference((size_t)size, product, block);
  PetscCall(GCAArenaDestroy(&arena));
  PetscCall(PetscFree4(factor[GCA_ROWS], factor[GCA_COLS], block, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GreenBoxCheckBodies(const GCASource *source, GCASide inner_side, PetscReal tolerance)
{
  /* Gauss's error falls as rho^(-2 order). The octahedron comes within half the box's half edge of a face, so rho is
     at least 1.6, and that makes 5e-6. Each of up to two derivatives costs a factor of about four. */
  const PetscReal quadrature_error = 1e-4;
  const PetscInt  size             = GCASourceSize(source, inner_side);
  const PetscInt  last[]           = {size - 2, size - 1, size - 6, size - 4, size - 3, size - 5};
  const PetscInt  first[]          = {3, 0, 4, 1, 2};
  static GreenBox box;
  PetscReal       error;

  PetscFunctionBegin;
  CheckRow("the %s inside, tolerance %g", inner_side == GCA_ROWS ? "rows" : "columns", tolerance);
  GreenBoxSetAroundOctahedron(&box);
  PetscCall(
    GreenBoxError(&box, source, inner_side, (GreenUnknowns){6, last}, (GreenUnknowns){5, first}, tolerance, &error));
  CheckAtMost(error, quadrature_error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
