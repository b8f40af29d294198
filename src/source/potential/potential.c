#include "source/potential/potential.h"
#include "base/error.h"
#include "integrate/green_rows.h"
#include "mesh/cell.h"
#include "source/points.h"
#include "source/galerkin/space_side.h"
#include <string.h>

/* A kernel that has decayed by more than e to this power counts as that large, which keeps a row's scale finite. */
static const PetscReal DEEPEST_DECAY = 100;
/* In decay lengths: the horizon of a row of any size, and what is added to that of a known one for the powers of the
   distance beside the exponential. */
static const PetscReal FARTHEST_HORIZON = 150, HORIZON_MARGIN = 3;
/* What rounding leaves of an integral, and of a row, which sums many. */
static const PetscReal TIGHTEST = 1e-14, FLOOR = 1e-12;

typedef struct {
  const GCAPotentialForm *form;
  GCAMesh                *mesh;
  GCASpace                space;
  GCAExaminedKernel       examined;
  GCAIntegrator          *integrator;
  PetscReal (*point)[3];
  PetscReal diameter; /* of the mesh and the points together */
  GCABox    body;     /* around the mesh */
} Potential;

static PetscBool DiesOut(const Potential *potential)
{
  return (PetscBool)(potential->examined.kernel.g.decays && !potential->examined.has_rest);
}

static PetscReal Size(const Potential *potential, PetscReal distance, PetscReal diameter)
{
  const GCAFormula *g           = &potential->examined.kernel.g;
  const int         derivatives = GCAPotentialFormDerivatives(potential->form);

  if (!DiesOut(potential)) return GCAExaminedEnvelope(&potential->examined, derivatives, distance, diameter);
  /* A far point's row is as small as the kernel, so the bound must decay at the full rate. */
  const GCAFormula undamped = GCAFormulaScreened(g->pole, 0, GCAFormulaWavenumber(g));
  const PetscReal  damping  = exp(-PetscMin(g->decay[0] * distance, DEEPEST_DECAY));

  return GCAFormulaEnvelope(&undamped, derivatives, distance, diameter) * damping;
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const Potential *potential = source->ctx;

  return Size(potential, distance, potential->diameter);
}

PetscReal GCAPotentialKernelSize(const GCASource *source, PetscReal distance)
{
  return Size(source->ctx, distance, distance);
}

/* What a point's scaled row would be if the whole mesh were at that distance, and nothing cancelled. */
static PetscReal ScaledSize(const GCASource *source, PetscInt point, PetscReal distance)
{
  const Potential *potential = source->ctx;
  const PetscReal  measure   = potential->mesh->findings.measure;

  return source->side[GCA_ROWS].scale[point] * measure * GCAPotentialKernelSize(source, distance);
}

/* A row that cancels needs its entries to as many more digits. */
static PetscReal Tighten(const GCASource *source, const GCAPatch *rows, PetscReal tolerance)
{
  const Potential *potential = source->ctx;
  PetscReal        loss      = 1;

  for (PetscInt i = 0; i < rows->nslots && source->promise == GCA_PROMISE_ROWWISE; i++) {
    const PetscInt  point    = rows->node[i];
    const PetscReal distance = GCAFarthestInBox(potential->point[point], &potential->body);

    loss = PetscMax(loss, ScaledSize(source, point, distance));
  }
  return PetscMax(tolerance / loss, TIGHTEST);
}

/* Beyond this distance the whole mesh would add less than the tolerance to a row. Until the rows have their scales, any
   row may be as small as it can. */
static PetscReal Horizon(const GCASource *source, PetscInt point, PetscReal tolerance)
{
  const Potential *potential = source->ctx;
  const PetscReal  decay     = potential->examined.kernel.g.decay[0];

  if (!DiesOut(potential)) return PETSC_MAX_REAL;
  if (source->promise != GCA_PROMISE_ROWWISE) return FARTHEST_HORIZON / decay;
  const PetscReal undamped = ScaledSize(source, point, 1 / decay);

  return (HORIZON_MARGIN + fmax(log(undamped / tolerance), 0)) / decay;
}

/* From the sums of each slot to the entries of the unknowns that were asked for. */
static void StoreSums(const GCASource *source, const GCAPointBlock *block, const GCABlockRequest *request)
{
  const GCAFormula *g          = &((const Potential *)source->ctx)->examined.kernel.g;
  const GCAPatch   *cols       = &block->patch[GCA_COLS];
  const PetscInt   *slot       = cols->index_slot;
  const size_t      components = (size_t)block->components;
  const size_t      row_size   = (size_t)(cols->nslots + 1) * components;

  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscScalar *sums   = block->sums + row_size * (size_t)block->patch[GCA_ROWS].index_slot[i];
    const PetscInt     axis   = request->rows[i] % source->side[GCA_ROWS].bs;
    PetscScalar       *values = request->values + (size_t)i * (size_t)request->ld;

    if (g->bs == 1)
      for (PetscInt j = 0; j < request->ncols; j++) values[j] = sums[slot[j] * components + axis];
    else
      for (PetscInt j = 0; j < request->ncols; j++)
        values[j] = sums[slot[j] * components + g->component[axis][request->cols[j] % g->bs]];
  }
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const Potential   *potential = source->ctx;
  const GCAArenaMark mark      = GCAArenaGetMark(arena);
  const PetscBool    gradient  = potential->form->gradient;
  GCAPointBlock      block     = {.arena      = arena,
                                  .point      = (const PetscReal(*)[3])potential->point,
                                  .gradient   = gradient,
                                  .components = gradient ? (int)source->dim : potential->examined.kernel.g.components};
  GCAPatch          *rows      = &block.patch[GCA_ROWS];
  GCAPatch          *cols      = &block.patch[GCA_COLS];
  PetscReal         *horizon;

  PetscCall(GCAPatchCreateOnNodes(source->side[GCA_ROWS].bs, request->nrows, request->rows, arena, rows));
  PetscCall(GCAPatchCreate(&potential->space, request->ncols, request->cols, arena, cols));
  const size_t size = (size_t)rows->nslots * (size_t)(cols->nslots + 1) * (size_t)block.components;

  block.tolerance = Tighten(source, rows, request->tolerance);
  PetscCall(GCAArenaTake(arena, rows->nslots, &horizon));
  for (PetscInt i = 0; i < rows->nslots; i++) horizon[i] = Horizon(source, rows->node[i], block.tolerance);
  block.horizon = horizon;
  PetscCall(GCAArenaTake(arena, size, &block.sums));
  memset(block.sums, 0, sizeof(PetscScalar) * size);
  PetscCall(potential->integrator->add_points(potential->integrator, &block));
  StoreSums(source, &block, request);
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const Potential        *potential  = source->ctx;
  const GCAPotentialForm *form       = potential->form;
  const GCAIntegrator    *integrator = potential->integrator;

  PetscCall(GCAExaminedCheckGreen(&potential->examined, request->outer));
  if (request->side == GCA_COLS)
    return GCAGreenFillOnSpace(integrator, &potential->space, form->normal_derivative, 1, request, arena);
  return GCAGreenFillAtPoints(integrator, (const PetscReal(*)[3])potential->point, form->gradient, request, arena);
}

static PetscErrorCode Destroy(GCASource *source)
{
  Potential *potential = source->ctx;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASourceSideDestroy(&source->side[side]));
  PetscCall(GCASpaceDestroy(&potential->space));
  PetscCall(GCAIntegratorDestroy(&potential->integrator));
  PetscCall(GCAMeshDestroy(&potential->mesh));
  PetscCall(GCACohortFree(potential->point));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The region holds the mesh and the points. */
static PetscErrorCode CreateIntegrator(GCACohort *cohort, const GCAProblem *problem, const GCABox *region,
                                       Potential *potential)
{
  GCAIntegrand integrand = {.shapes            = {1, potential->space.shapes},
                            .y_side            = GCA_COLS,
                            .normal_derivative = potential->form->normal_derivative,
                            .isa               = problem->isa};

  PetscFunctionBegin;
  PetscCall(GCAProblemExamineKernel(problem, potential->mesh, region, &potential->examined));
  integrand.kernel = potential->examined.kernel;
  PetscCall(GCAFormulaCheckGrowth(&integrand.kernel.g, potential->diameter, "from the mesh to the points"));
  PetscCall(GCAIntegratorCreate(cohort, &integrand, (const GCAMesh *const[]){potential->mesh, potential->mesh},
                                &potential->integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the points from their boxes, and widens the region to hold them. */
static PetscErrorCode ListPoints(GCACohort *cohort, const GCASourceSide *rows, Potential *potential, GCABox *region)
{
  const GCARange own     = GCACohortPart(cohort, rows->nodes);
  const GCABox  *regions = NULL;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, rows->nodes, &potential->point));
  for (PetscInt i = own.first; i < own.end; i++) {
    PetscCall(PetscArraycpy(potential->point[i], rows->box[i].lo, 3));
    GCABoxAddPoint(region, potential->point[i]);
  }
  PetscCall(GCACohortGather(cohort, region, sizeof(*region), &regions));
  for (int m = 0; m < GCACohortSize(cohort); m++) GCABoxAddBox(region, &regions[m]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that follows the gathering of the points. */
static PetscErrorCode Build(GCACohort *cohort, const GCAProblem *problem, GCASource *source)
{
  Potential           *potential = source->ctx;
  const GCAKernel     *kernel    = &potential->examined.kernel;
  const GCASourceSide *rows      = &source->side[GCA_ROWS];
  GCASourceSide       *cols      = &source->side[GCA_COLS];
  GCABox               region    = potential->mesh->box;

  PetscFunctionBegin;
  PetscCall(GCAProblemCreateDensitySpace(cohort, problem, potential->mesh, &potential->space));
  PetscCall(GCASourceSideFromSpace(cohort, &potential->space, cols));
  source->side[GCA_ROWS].monopoles = (PetscBool)!potential->form->gradient;
  cols->monopoles                  = (PetscBool)!potential->form->normal_derivative;
  potential->body                  = region;
  PetscCall(ListPoints(cohort, rows, potential, &region));
  potential->diameter = GCABoxDiagonal(&region);
  PetscCall(CreateIntegrator(cohort, problem, &region, potential));
  source->green_terms  = GCAKernelGreenTerms(kernel);
  source->user_defined = (PetscBool)(kernel->g.whole != NULL);
  source->serial       = source->user_defined;
  if (!source->user_defined && !kernel->g.oscillates) source->traits.real = PETSC_BOOL3_TRUE;
  source->wavenumber = GCAFormulaWavenumber(&kernel->g);
  source->envelope   = source->green_terms > 0 ? Envelope : NULL;
  source->bytes      = sizeof(Potential) + GCASpaceBytes(&potential->space) + potential->integrator->bytes;
  source->bytes += GCASourceSideBytes(rows) + GCASourceSideBytes(cols) + GCACohortBytes(potential->point);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreatePotential(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh,
                                        const GCAPotentialForm *form, PetscInt count, const PetscReal points[],
                                        GCASource **source)
{
  const GCAKernelType *type;
  Potential           *potential;
  GCACohort           *cohort;
  PetscErrorCode       ierr;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(GCAPotentialFormCheck(form, type->name, type->derivatives));
  PetscCheck(!problem->space[GCA_COLS]->sign, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s is not offered for the space %s",
             form->title, problem->space[GCA_COLS]->name);
  if (form->normal_derivative) PetscCall(GCAMeshRequireNormals(mesh, form->title));
  const PetscInt rows_a_point = form->gradient ? mesh->dim : type->bs;

  PetscCall(PetscNew(&potential));
  PetscCall(PetscNew(source));
  *potential = (Potential){.form = form, .mesh = mesh};
  **source   = (GCASource){.dim        = mesh->dim,
                           .floor      = FLOOR,
                           .ctx        = potential,
                           .fill_block = FillBlock,
                           .fill_green = FillGreen,
                           .destroy    = Destroy};
  mesh->references++;
  ierr = GCASourceSideGatherPoints(comm, mesh->dim, count, points, rows_a_point, &(*source)->side[GCA_ROWS]);
  if (!ierr) ierr = GCACohortCreate(comm, &cohort);
  if (!ierr) ierr = GCACohortFinish(comm, &cohort, Build(cohort, problem, *source));
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
