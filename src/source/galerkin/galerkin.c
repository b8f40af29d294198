/* Joins a kernel, a form and two spaces to an integrator, and tells what follows of the rows and columns. */
#include "source/galerkin/galerkin.h"
#include "integrate/green_rows.h"
#include "mesh/cell.h"
#include "mesh/two_meshes.h"
#include "source/galerkin/block.h"
#include "source/galerkin/space_side.h"

/* The integrator takes a kernel for zero once it has decayed by e^200. Across a gap of more decay lengths than this,
   that cuts off entries which count beside the largest. */
static const PetscReal DEEPEST_DECAY = 170;

static PetscErrorCode Destroy(GCASource *source)
{
  GCAGalerkin *galerkin = source->ctx;

  PetscFunctionBegin;
  if (source->side[GCA_COLS].box != source->side[GCA_ROWS].box)
    PetscCall(GCASourceSideDestroy(&source->side[GCA_COLS]));
  PetscCall(GCASourceSideDestroy(&source->side[GCA_ROWS]));
  if (!galerkin) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASpaceDestroy(&galerkin->space[side]));
  PetscCall(GCAIntegratorDestroy(&galerkin->integrator));
  GCAMultipoleSide *poles = galerkin->multipoles.side;

  if (poles[GCA_COLS].hats != poles[GCA_ROWS].hats) PetscCall(GCACohortFree(poles[GCA_COLS].hats));
  PetscCall(GCACohortFree(poles[GCA_ROWS].hats));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCAMeshDestroy(&galerkin->mesh[side]));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCAGalerkin *galerkin    = source->ctx;
  const int          derivatives = GCAFormDerivatives(galerkin->form);
  const PetscReal    least       = PetscMax(distance, galerkin->gap);

  return galerkin->damping *
         GCAExaminedEnvelope(&galerkin->examined, derivatives, least, galerkin->integrator->diameter);
}

/* The outer factor carries the form's sign. */
static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAGalerkin *galerkin   = source->ctx;
  const PetscBool    derivative = galerkin->form->normal_derivative[request->side];
  const PetscReal    factor     = request->outer ? galerkin->form->sign : 1;

  PetscCall(GCAExaminedCheckGreen(&galerkin->examined, request->outer));
  return GCAGreenFillOnSpace(galerkin->integrator, &galerkin->space[request->side], derivative, factor, request, arena);
}

static PetscErrorCode DescribeSide(GCACohort *cohort, GCASource *source, GCASide side)
{
  const GCAGalerkin *galerkin = source->ctx;

  PetscFunctionBegin;
  source->bytes += GCASpaceBytes(&galerkin->space[side]);
  if (side == GCA_COLS && GCASpacesAreAlike(&galerkin->space[GCA_COLS], &galerkin->space[GCA_ROWS])) {
    source->side[GCA_COLS] = source->side[GCA_ROWS];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GCASourceSideFromSpace(cohort, &galerkin->space[side], &source->side[side]));
  const GCAFormInstance instance = GCAGalerkinInstance(source, side);

  if (galerkin->form->find_scales)
    galerkin->form->find_scales(&instance, GCACohortPart(cohort, source->side[side].nodes), source->side[side].scale);
  source->bytes += GCASourceSideBytes(&source->side[side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The moments that the form needs: with terms those of g itself, and otherwise its entries. */
static PetscErrorCode CreateIntegrator(GCACohort *cohort, const GCAProblem *problem, GCAGalerkin *galerkin)
{
  const GCAForm  *form        = galerkin->form;
  GCAContraction *contraction = &galerkin->contraction;
  GCAIntegrand    integrand   = {.kernel         = galerkin->examined.kernel,
                                 .y_side         = GCA_COLS,
                                 .by_parts       = GCAFormIsByParts(form),
                                 .regular_order  = problem->regular_order,
                                 .singular_order = problem->singular_order,
                                 .isa            = problem->isa};

  PetscFunctionBegin;
  if (integrand.by_parts)
    contraction->nterms = form->list_terms(&integrand.kernel, galerkin->mesh[GCA_COLS], contraction->term);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASpace *space  = &galerkin->space[side];
    const int       degree = integrand.by_parts ? GCAContractionDegree(contraction, side) : space->type->degree;

    contraction->space[side] = space;
    integrand.shapes[side]   = degree == 0 ? 1 : (int)space->mesh->dim;
    if (integrand.by_parts || !form->normal_derivative[side]) continue;
    integrand.normal_derivative = PETSC_TRUE;
    integrand.y_side            = side;
  }
  PetscCall(GCAIntegratorCreate(cohort, &integrand, (const GCAMesh *const *)galerkin->mesh, &galerkin->integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareMultipoleSide(GCACohort *cohort, GCASource *source, GCASide side)
{
  GCAGalerkin      *galerkin = source->ctx;
  GCAMultipoleSide *own      = &galerkin->multipoles.side[side];

  PetscFunctionBegin;
  *own = (GCAMultipoleSide){.space    = &galerkin->space[side],
                            .dipole   = galerkin->form->normal_derivative[side],
                            .box      = source->side[side].box,
                            .integral = source->side[side].strength};
  if (own->space->shapes == 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (side == GCA_COLS && source->symmetric) {
    own->hats = galerkin->multipoles.side[GCA_ROWS].hats;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const GCARange nodes = GCACohortPart(cohort, own->space->nodes);

  PetscCall(GCACohortAllocate(cohort, own->space->nodes, &own->hats));
  (*GCA_SIMD_SELECT(galerkin->integrator->integrand.isa, GCAFindHatMoments))(&galerkin->multipoles, side, nodes.first,
                                                                             nodes.end);
  source->bytes += GCACohortBytes(own->hats);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareMultipoles(GCACohort *cohort, GCASource *source)
{
  GCAGalerkin *galerkin = source->ctx;

  PetscFunctionBegin;
  if (source->local || !GCAMultipolesServe(galerkin->integrator)) PetscFunctionReturn(PETSC_SUCCESS);
  if (galerkin->space[GCA_ROWS].sign || galerkin->space[GCA_COLS].sign) PetscFunctionReturn(PETSC_SUCCESS);
  galerkin->multipoles.triangles = (const GCATriangles *)galerkin->integrator;
  galerkin->multipoles.factor    = galerkin->form->sign * galerkin->examined.kernel.g.pole;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(PrepareMultipoleSide(cohort, source, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a plane the normal derivative of a function of the distance vanishes. */
static PetscErrorCode FindWhetherLocal(GCACohort *cohort, GCASource *source)
{
  const GCAGalerkin *galerkin = source->ctx;
  const PetscBool   *flat     = &source->local;

  PetscFunctionBegin;
  if (!galerkin->integrator->integrand.normal_derivative || source->user_defined) PetscFunctionReturn(PETSC_SUCCESS);
  if (GCACohortLeads(cohort))
    PetscCall(GCAMeshesAreFlat(galerkin->mesh[GCA_ROWS], galerkin->mesh[GCA_COLS], &source->local));
  PetscCall(GCACohortGather(cohort, &source->local, sizeof(source->local), &flat));
  source->local = flat[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The envelope falls at half the rate of a kernel that decays. Across a gap that would overstate every entry, and the
   promise is relative to the block's own norm. */
static PetscErrorCode FindGap(GCACohort *cohort, GCAGalerkin *galerkin)
{
  const GCAFormula *g    = &galerkin->examined.kernel.g;
  const GCAMesh    *rows = galerkin->mesh[GCA_ROWS];
  const GCAMesh    *cols = galerkin->mesh[GCA_COLS];

  PetscFunctionBegin;
  if (rows == cols || !g->decays || galerkin->examined.has_rest) PetscFunctionReturn(PETSC_SUCCESS);
  if (GCACohortLeads(cohort)) PetscCall(GCAMeshesFindGap(rows, cols, 1 / g->decay[0], &galerkin->gap));
  PetscCall(GCACohortMax(cohort, &galerkin->gap));
  const PetscReal lengths        = PetscMin(g->decay[0] * galerkin->gap, DEEPEST_DECAY);
  const PetscReal of_derivatives = PetscPowRealInt(1 + lengths, GCAFormDerivatives(galerkin->form));

  galerkin->damping = PetscMin(of_derivatives * PetscExpReal(-lengths / 2), 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms of an entry by parts exceed their sum by the squared distance over the two cells' sizes. Between
   meshes that are far apart, no entries of cells that touch hide that. */
static PetscReal FloorByParts(const GCAGalerkin *galerkin)
{
  const GCABox *rows = &galerkin->mesh[GCA_ROWS]->box;
  const GCABox *cols = &galerkin->mesh[GCA_COLS]->box;
  PetscReal     loss = PetscSqr(GCABoxDistance(rows, cols));

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCAMesh  *mesh = galerkin->mesh[side];
    const PetscReal mean = mesh->findings.measure / (PetscReal)mesh->ncells;

    loss /= mesh->dim == 3 ? PetscSqrtReal(mean) : mean;
  }
  return PETSC_MACHINE_EPSILON * loss;
}

static PetscErrorCode FindFloor(GCACohort *cohort, GCASource *source)
{
  const GCAGalerkin   *galerkin   = source->ctx;
  const GCAIntegrator *integrator = galerkin->integrator;
  const GCASide        first      = galerkin->mesh[GCA_ROWS] == galerkin->mesh[GCA_COLS] ? GCA_COLS : GCA_ROWS;

  PetscFunctionBegin;
  if (integrator->integrand.by_parts) source->floor = FloorByParts(galerkin);
  if (galerkin->gap * galerkin->examined.kernel.g.decay[0] > DEEPEST_DECAY) source->floor = 1;
  for (GCASide side = first; side <= GCA_COLS; side++) {
    const GCARange own = GCACohortPart(cohort, galerkin->mesh[side]->ncells);

    source->floor = fmax(source->floor, integrator->find_floor(integrator, side, own));
  }
  PetscCall(GCACohortMax(cohort, &source->floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(GCACohort *cohort, const GCAProblem *problem, GCAMesh *mesh, GCASource *source)
{
  GCAMesh     *row_mesh = problem->row_mesh ? problem->row_mesh : mesh;
  GCABox       region   = mesh->box;
  GCAGalerkin *galerkin;

  PetscFunctionBegin;
  PetscCall(PetscNew(&galerkin));
  source->ctx = galerkin;
  *galerkin   = (GCAGalerkin){
      .mesh = {GCAMeshShare(row_mesh), GCAMeshShare(mesh)}, .form = problem->form, .mass = problem->mass, .damping = 1};
  GCABoxAddBox(&region, &row_mesh->box);
  PetscCall(GCAProblemExamineKernel(problem, mesh, &region, &galerkin->examined));
  const GCAKernel *kernel = &galerkin->examined.kernel;

  PetscCall(GCAFormulaCheckGrowth(&kernel->g, GCABoxDiagonal(&region), "across the mesh"));
  PetscCall(FindGap(cohort, galerkin));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    PetscCall(GCAProblemCreateSpace(cohort, problem, mesh, side, &galerkin->space[side]));
    PetscCall(DescribeSide(cohort, source, side));
  }
  PetscCall(CreateIntegrator(cohort, problem, galerkin));
  PetscCall(GCAProblemGetTraits(problem, mesh->dim, &source->traits));
  source->symmetric    = GCAProblemIsSymmetric(problem);
  source->user_defined = (PetscBool)(kernel->g.whole != NULL);
  source->serial       = source->user_defined;
  source->green_terms  = GCAKernelGreenTerms(kernel);
  source->wavenumber   = GCAFormulaWavenumber(&kernel->g);
  PetscCall(FindFloor(cohort, source));
  source->bytes += sizeof(*source) + sizeof(*galerkin) + galerkin->integrator->bytes;
  PetscCall(FindWhetherLocal(cohort, source));
  if (source->green_terms > 0) {
    source->fill_green = FillGreen;
    source->envelope   = Envelope;
    for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
      source->side[side].monopoles = (PetscBool)!galerkin->form->normal_derivative[side];
  }
  PetscCall(PrepareMultipoles(cohort, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(GCACohort *cohort, const GCAProblem *problem, GCAMesh *mesh, GCASource **source)
{
  PetscFunctionBegin;
  PetscCall(GCAProblemCheckResolved(problem, mesh));
  PetscCall(PetscNew(source));
  **source = (GCASource){.dim = mesh->dim, .fill_block = GCAGalerkinFillBlock, .destroy = Destroy};
  PetscCall(Build(cohort, problem, mesh, *source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateSharedGalerkin(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh,
                                             GCASource **source)
{
  GCACohort     *cohort;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *source = NULL;
  PetscCall(GCACohortCreate(comm, &cohort));
  ierr = GCACohortFinish(comm, &cohort, Create(cohort, problem, mesh, source));
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateGalerkin(const GCAProblem *problem, GCAMesh *mesh, GCASource **source)
{
  return GCASourceCreateSharedGalerkin(PETSC_COMM_SELF, problem, mesh, source);
}
