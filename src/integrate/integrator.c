/* The choice of an integrator, and the parts of that for triangles. */
#include "integrate/green/green.h"
#include "integrate/point/point.h"
#include "integrate/regular/regular.h"
#include "integrate/segments/curve.h"
#include "source/points.h"

/* Vector instructions may take the first guess at 1 / r from floats, in which the square of a distance overflows not
   far beyond so many roots of the mesh's area. */
static const PetscReal REMOTE = 1e18;

static PetscErrorCode AddPairs(const GCAIntegrator *integrator, const GCAPairBlock *block)
{
  const GCATriangles *triangles = (const GCATriangles *)integrator;
  const GCAIsa        isa       = integrator->integrand.isa;
  PetscBool           done;

  PetscCall((*GCA_SIMD_SELECT(isa, GCAIntegratePairsSingle))(triangles, block, &done));
  if (!done) PetscCall((*GCA_SIMD_SELECT(isa, GCAIntegratePairsDouble))(triangles, block, &done));
  return PETSC_SUCCESS;
}

static PetscErrorCode FillGreen(const GCAIntegrator *integrator, const GCAGreenBlock *block)
{
  const GCATriangles *triangles = (const GCATriangles *)integrator;
  const GCAIsa        isa       = integrator->integrand.isa;
  PetscBool           done;

  PetscCall((*GCA_SIMD_SELECT(isa, GCAIntegrateTracesSingle))(triangles, block, &done));
  if (!done) PetscCall((*GCA_SIMD_SELECT(isa, GCAIntegrateTracesDouble))(triangles, block, &done));
  return PETSC_SUCCESS;
}

static PetscBool HasRemotePoint(const GCAMesh *mesh, const GCAPointBlock *block)
{
  const PetscReal remote = REMOTE * PetscSqrtReal(mesh->findings.measure);

  for (PetscInt row = 0; row < block->patch[GCA_ROWS].nslots; row++)
    if (GCAFarthestInBox(GCAPointBlockPoint(block, row), &mesh->box) > remote) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode AddPoints(const GCAIntegrator *integrator, const GCAPointBlock *block)
{
  const GCAIsa isa = HasRemotePoint(integrator->mesh[GCA_COLS], block) ? GCA_ISA_PLAIN : integrator->integrand.isa;

  return (*GCA_SIMD_SELECT(isa, GCAIntegratePoints))((const GCATriangles *)integrator, block);
}

static PetscReal FindFloor(const GCAIntegrator *integrator, GCASide side, GCARange cells)
{
  return GCACloseFloor(((const GCATriangles *)integrator)->close, integrator->mesh[side], cells);
}

static PetscErrorCode Destroy(GCAIntegrator *integrator)
{
  GCATriangles *triangles = (GCATriangles *)integrator;

  PetscFunctionBegin;
  PetscCall(GCALadderDestroy(&triangles->ladder));
  PetscCall(GCALadderDestroy(&triangles->fixed_rule));
  PetscCall(GCACloseDestroy(&triangles->close));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpTriangles(GCATriangles *triangles)
{
  GCAIntegrator         *base      = &triangles->base;
  const GCAIntegrand    *integrand = &base->integrand;
  const GCACloseSettings settings  = {.kernel            = integrand->kernel.g,
                                      .normal_derivative = integrand->normal_derivative,
                                      .x_shapes          = integrand->shapes[GCAOtherSide(integrand->y_side)],
                                      .y_shapes          = integrand->shapes[integrand->y_side],
                                      .fixed_order       = (int)integrand->singular_order,
                                      .isa               = integrand->isa};

  PetscFunctionBegin;
  base->add_pairs  = AddPairs;
  base->fill_green = FillGreen;
  base->add_points = AddPoints;
  base->find_floor = FindFloor;
  base->destroy    = Destroy;
  PetscCall(GCALadderCreate(0, &triangles->ladder));
  if (integrand->regular_order > 0) PetscCall(GCALadderCreate((int)integrand->regular_order, &triangles->fixed_rule));
  PetscCall(GCACloseCreate(&settings, &triangles->close));
  base->bytes += GCALadderBytes(&triangles->ladder) + GCALadderBytes(&triangles->fixed_rule);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAIntegratorCreate(GCACohort *cohort, const GCAIntegrand *integrand, const GCAMesh *const mesh[2],
                                   GCAIntegrator **integrator)
{
  const PetscInt dim   = mesh[GCA_COLS]->dim;
  const size_t   bytes = dim == 3 ? sizeof(GCATriangles) : sizeof(GCACurve);
  GCABox         both  = mesh[GCA_COLS]->box;

  PetscFunctionBegin;
  PetscCall(PetscCalloc(bytes, integrator));
  GCABoxAddBox(&both, &mesh[GCA_ROWS]->box);
  **integrator = (GCAIntegrator){*integrand, {mesh[GCA_ROWS], mesh[GCA_COLS]}, GCABoxDiagonal(&both), .bytes = bytes};
  if (dim == 3) PetscCall(SetUpTriangles((GCATriangles *)*integrator));
  else PetscCall(GCACurveSetUp(cohort, (GCACurve *)*integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAIntegratorDestroy(GCAIntegrator **integrator)
{
  PetscFunctionBegin;
  if (*integrator) PetscCall((*integrator)->destroy(*integrator));
  PetscCall(PetscFree(*integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}
