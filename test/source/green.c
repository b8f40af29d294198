/* Green factors of the Galerkin source, and of points. */
#include "integrate/green_rows.h"
#include "source/galerkin/block.h"
#include "support/galerkin.h"
#include "support/green_box.h"
#include "support/plane.h"

/* The first is met in floats, and the second in doubles. */
static const PetscReal TOLERANCES[2] = {1e-6, 1e-8};

static PetscErrorCode FactorsMultiplyToTheBlock(void)
{
  GCAMesh *mesh;

  PetscFunctionBegin;
  PetscCall(GalerkinCreateBodies(&mesh));
  for (int k = 0; k < GalerkinKernelCount; k++) {
    GCAProblem problems[GALERKIN_MOST_PROBLEMS];
    const int  count = GalerkinListProblems(&GalerkinKernels[k], problems);

    for (int p = 0; p < count; p++)
      for (GCAIsa isa = GCA_ISA_PLAIN; isa <= GCAIsaWidest(); isa++) {
        GCASource *source;

        problems[p].isa = isa;
        GalerkinRow(&problems[p]);
        PetscCall(GCASourceCreateGalerkin(&problems[p], mesh, &source));
        for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
          PetscCall(GreenBoxCheckBodies(source, side, TOLERANCES[(p + side) % 2]));
        PetscCall(GCASourceDestroy(&source));
      }
  }
  PetscCall(GCAMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point's row is that of a tiny cell there, over its area. The cell's normal is the third axis, so K' gives the last
   row of a gradient. */
static PetscErrorCode CheckPoint(const ReferenceKernel *kernel, PetscBool gradient)
{
  const GCAProblem problem     = GalerkinProblemOn(kernel, gradient ? 'A' : 'V', MAT_GCA_SPACE_P0, MAT_GCA_SPACE_P0);
  const PetscReal  point[2][3] = {{0}, {2.1, 0.9, 0.6}};
  const PetscReal *x           = point[1];
  const PetscReal  edge        = 1e-7;
  const PetscReal  corners[]   = {x[0], x[1], x[2], x[0] + edge, x[1], x[2], x[0], x[1] + edge, x[2]};
  const PetscInt   cell_row    = ReferenceBlockSize(kernel) - 1;
  const PetscInt   point_row   = 2 * (gradient ? 3 : ReferenceBlockSize(kernel)) - 1;
  static GreenBox  box;
  PetscScalar     *of_cell, *of_point;
  GCAArena         arena = {0};
  GCAMesh         *mesh;
  GCASource       *source;

  PetscFunctionBegin;
  GalerkinRow(&problem);
  GreenBoxSetAroundOctahedron(&box);
  PetscCall(GCAMeshCreateFromArrays(3, 3, corners, 1, (const PetscInt[]){0, 1, 2}, &mesh));
  PetscCall(GCASourceCreateGalerkin(&problem, mesh, &source));
  const PetscInt       width      = source->green_terms * box.surface.npoints;
  const GCAIntegrator *integrator = ((const GCAGalerkin *)source->ctx)->integrator;

  PetscCall(PetscMalloc2(width, &of_cell, width, &of_point));
  const GCAGreenRequest for_cell  = {GCA_ROWS,     PETSC_FALSE,   1,       &cell_row,
                                     &box.surface, TOLERANCES[1], of_cell, .ld = width};
  const GCAGreenRequest for_point = {GCA_ROWS,     PETSC_FALSE,   1,        &point_row,
                                     &box.surface, TOLERANCES[0], of_point, .ld = width};

  PetscCall(source->fill_green(source, &for_cell, &arena));
  PetscCall(GCAGreenFillAtPoints(integrator, point, gradient, &for_point, &arena));
  for (PetscInt k = 0; k < width; k++) of_point[k] *= GCAMeshCellMeasure(mesh, 0);
  /* Beside the tolerance there is the step to the centroid: the edge over the distance to the box, for each power of
     that distance. */
  CheckAtMost(GalerkinDifference((size_t)width, of_point, of_cell), TOLERANCES[0] + 3 * edge / 0.5);
  PetscCall(PetscFree2(of_cell, of_point));
  PetscCall(GCASourceDestroy(&source));
  PetscCall(GCAMeshDestroy(&mesh));
  PetscCall(GCAArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorsOfPoints(void)
{
  PetscFunctionBegin;
  for (int k = 0; k < GalerkinKernelCount; k++) PetscCall(CheckPoint(&GalerkinKernels[k], PETSC_FALSE));
  PetscCall(CheckPoint(&(ReferenceKernel){.name = "yukawa", .wavenumber = 2.5}, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a square around two nodes of a side, with the other side's nodes that lie well outside it. */
static PetscErrorCode CheckOnCurve(const GCASource *source, GCASide side)
{
  /* Nothing comes nearer to an edge than half the half edge, where Gauss's error falls as 1.6^(-2 order), to 2e-10. Two
     derivatives each cost a factor of about the order. */
  const int            order            = 24;
  const PetscReal      quadrature_error = 1e-7;
  const PetscInt       inner[]          = {1, 2};
  const GCASourceSide *other            = &source->side[GCAOtherSide(side)];
  GCABox               support          = source->side[side].box[1];
  static GreenBox      box;
  PetscInt             nouter = 0;
  PetscInt            *outer;
  PetscReal            error;

  PetscFunctionBegin;
  CheckRow("the %s inside", side == GCA_ROWS ? "rows" : "columns");
  GCABoxAddBox(&support, &source->side[side].box[2]);
  const PetscReal size      = GCABoxDiameter(&support);
  const PetscReal centre[3] = {support.lo[0] + size / 2, support.lo[1] + size / 2, 0};

  GreenBoxSet(2, centre, size, order, &box);
  PetscCall(PetscMalloc1(other->nodes, &outer));
  for (PetscInt j = 0; j < other->nodes; j++)
    if (GCABoxDistance(&support, &other->box[j]) > 2 * size) outer[nouter++] = j;
  Check(nouter > 5);
  PetscCall(
    GreenBoxError(&box, source, side, (GreenUnknowns){2, inner}, (GreenUnknowns){nouter, outer}, 1e-13, &error));
  CheckAtMost(error, quadrature_error);
  PetscCall(PetscFree(outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormulaOnCurves(void)
{
  GCAProblem problems[GALERKIN_MOST_PROBLEMS];
  const int  count = GalerkinListProblems(&GalerkinLaplace, problems);

  PetscFunctionBegin;
  for (PlaneCurve curve = PLANE_TINY; curve <= PLANE_LARGE; curve++) {
    GCAMesh *mesh;

    CheckRow("curve %d", (int)curve);
    PetscCall(PlaneCreateCurve(curve, 48, &mesh));
    for (int p = 0; p < count; p++) {
      GCASource *source;

      GalerkinRow(&problems[p]);
      PetscCall(GCASourceCreateGalerkin(&problems[p], mesh, &source));
      for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(CheckOnCurve(source, side));
      PetscCall(GCASourceDestroy(&source));
    }
    PetscCall(GCAMeshDestroy(&mesh));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const CheckCase cases[] = {
  {"Green factors multiply to the block", FactorsMultiplyToTheBlock},
  {"Green factors of points", FactorsOfPoints},
  {"Green's formula holds on curves of any size", FormulaOnCurves},
};
CHECK_MAIN(cases)
