/* The source of a potential: what it holds, and how its integrals become blocks and Green factors. */
#include "source/potential/potential.h"
#include "base/error.h"
#include "source/galerkin/curve.h"
#include "source/galerkin/green.h"
#include "source/points.h"
#include <string.h>

#define DEEPEST_DECAY 100 /* a kernel that has decayed by more than e to this power counts as that large */

static PetscReal Size(const GCAPotential *potential, PetscReal distance, PetscReal diameter)
{
  const GCASingularity *g           = &potential->user.kernel.g;
  const int             derivatives = GCAPotentialDerivatives(potential);
  GCASingularity        undamped    = *g;

  if (potential->curve) return GCACurveEnvelope(derivatives, distance, diameter);
  if (g->decay[0] <= 0 || potential->user.rest > 0)
    return GCAUserKernelEnvelope(&potential->user, derivatives, distance, diameter);
  /* A far point's row is as small as the kernel, so the bound must decay at the full rate. */
  undamped.decay[0] = 0;
  undamped.decay[1] = hypot(g->decay[0], g->decay[1]);
  return GCAKernelEnvelope(&undamped, derivatives, distance, diameter) *
         exp(-PetscMin(g->decay[0] * distance, DEEPEST_DECAY));
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCAPotential *potential = source->ctx;

  return Size(potential, distance, potential->diameter);
}

PetscReal GCAPotentialKernelSize(const GCASource *source, PetscReal distance)
{
  return Size(source->ctx, distance, distance);
}

/* A row that cancels needs its entries to as many more digits. */
static PetscReal Tighten(const GCASource *source, const GCAPatch *rows, PetscReal tolerance)
{
  const GCAPotential  *potential = source->ctx;
  const GCASourceSide *side      = &source->side[GCA_ROWS];
  PetscReal            loss      = 1;

  for (PetscInt i = 0; i < rows->nslots && source->promise == GCA_PROMISE_ROWWISE; i++) {
    const PetscReal distance = GCAFarthestInBox(potential->point[rows->node[i]], &potential->body);

    loss = PetscMax(loss, side->scale[rows->node[i]] * potential->mesh->findings.measure *
                            GCAPotentialKernelSize(source, distance));
  }
  return PetscMax(tolerance / loss, 1e-14);
}

/* Beyond this distance the whole mesh would add less than the tolerance to a row. Until the rows have their scales, any
   row may be as small as it can. */
static PetscReal Horizon(const GCASource *source, PetscInt point, PetscReal tolerance)
{
  const GCAPotential *potential = source->ctx;
  const PetscReal     decay     = potential->user.kernel.g.decay[0];

  if (decay <= 0 || potential->user.rest > 0) return PETSC_MAX_REAL;
  if (source->promise == GCA_PROMISE_NORMWISE) return 1.5 * DEEPEST_DECAY / decay;
  const PetscReal undamped =
    source->side[GCA_ROWS].scale[point] * potential->mesh->findings.measure * GCAPotentialKernelSize(source, 1 / decay);

  return (3 + fmax(log(undamped / tolerance), 0)) / decay;
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCAPotential *potential = source->ctx;
  const GCAArenaMark  mark      = GCAArenaGetMark(arena);
  const GCASpace      points    = {.kind = GCA_P0, .bs = source->side[GCA_ROWS].bs, .shapes = 1};
  GCAPotentialJob     job       = {.potential = potential, .arena = arena};

  PetscCall(GCAPatchCreate(&points, request->nrows, request->rows, arena, &job.patch[GCA_ROWS]));
  PetscCall(GCAPatchCreate(&potential->space, request->ncols, request->cols, arena, &job.patch[GCA_COLS]));
  const size_t row_size = (size_t)(job.patch[GCA_COLS].nslots + 1) * (size_t)potential->components,
               size     = row_size * (size_t)job.patch[GCA_ROWS].nslots;

  job.tolerance = Tighten(source, &job.patch[GCA_ROWS], request->tolerance);
  PetscCall(GCAArenaTake(arena, job.patch[GCA_ROWS].nslots, &job.horizon));
  for (PetscInt i = 0; i < job.patch[GCA_ROWS].nslots; i++)
    job.horizon[i] = Horizon(source, job.patch[GCA_ROWS].node[i], job.tolerance);
  PetscCall(GCAArenaTake(arena, size, &job.sums));
  memset(job.sums, 0, sizeof(PetscScalar) * size);
  PetscCall(potential->curve ? GCAPotentialIntegrateSegments(&job)
                             : (*GCA_SIMD_SELECT(potential->isa, GCAPotentialIntegrateTriangles))(&job));
  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscScalar *sums = job.sums + row_size * (size_t)job.patch[GCA_ROWS].index_slot[i];
    const PetscInt     axis = request->rows[i] % points.bs;

    for (PetscInt j = 0; j < request->ncols; j++)
      request->values[(size_t)i * (size_t)request->ld + (size_t)j] =
        sums[job.patch[GCA_COLS].index_slot[j] * potential->components +
             (potential->space.bs > 1 ? GCATensorPlane(axis, request->cols[j] % 3) : axis)];
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCAPotential *potential = source->ctx;
  const PetscReal(*point)[3]    = (const PetscReal(*)[3])potential->point;
  const PetscBool    at_points  = (PetscBool)(request->side == GCA_ROWS);
  const GCAGreenForm form       = {.kernel     = &potential->user.kernel,
                                   .isa        = potential->isa,
                                   .ladder     = &potential->ladder,
                                   .derivative = at_points ? potential->kind.gradient
                                                           : (PetscBool)(potential->kind.layer == GCA_DOUBLE_LAYER),
                                   .factor     = 1};

  PetscCall(GCAUserKernelCheckGreen(&potential->user, request->outer));
  if (!potential->curve)
    return at_points ? GCAGreenFillPoints(&form, point, request, arena)
                     : GCAGreenFill(&form, &potential->space, request, arena);
  if (!at_points) return GCACurveFillGreen(potential->curve, request, arena);
  GCACurveFillGreenPoints(point, potential->kind.gradient, request);
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(GCASource *source)
{
  GCAPotential *potential = source->ctx;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) PetscCall(GCASourceSideDestroy(&source->side[side]));
  PetscCall(GCASpaceDestroy(&potential->space));
  PetscCall(GCASourceDestroy(&potential->curve));
  PetscCall(GCALadderDestroy(&potential->ladder));
  PetscCall(GCASingularDestroy(&potential->singular));
  PetscCall(GCAMeshDestroy(&potential->mesh));
  PetscCall(PetscFree(potential->point));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKind(const GCAProblem *problem, const GCAMesh *mesh, GCAPotentialKind kind, PetscInt *bs)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCheck(type->all_operators || (kind.layer == GCA_SINGLE_LAYER && !kind.gradient), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Of the %s kernel only the single layer potential is offered, without its gradient", type->name);
  PetscCheck(type != &GCAKernelUser || !kind.gradient, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The gradient of a potential is not offered for a kernel function");
  if (kind.layer == GCA_DOUBLE_LAYER) PetscCall(GCAMeshRequireNormals(mesh, "The double layer potential"));
  *bs = type->bs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpCurve(GCAProblem problem, GCASource *source)
{
  GCAPotential *potential = source->ctx;

  PetscFunctionBegin;
  problem.op = potential->kind.layer == GCA_DOUBLE_LAYER ? GCA_BEM_DOUBLE : GCA_BEM_SINGLE;
  PetscCall(GCASourceCreateCurve(&problem, potential->mesh, &potential->curve));
  source->green_terms = potential->curve->green_terms;
  source->bytes += potential->curve->bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSurface(const GCAProblem *problem, const GCABox *region, GCASource *source)
{
  GCAPotential         *potential = source->ctx;
  const GCASingularity *g         = &potential->user.kernel.g;

  PetscFunctionBegin;
  if (GCAProblemHasUserKernel(problem))
    PetscCall(GCAUserKernelExamine(&problem->parameters, potential->mesh, region, &potential->user));
  else PetscCall(GCAProblemGetKernel(problem, &potential->user.kernel));
  PetscCheck(-g->decay[0] * potential->diameter < 200, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "With this wavenumber the kernel grows by exp(%g) from the mesh to the points. Check the sign of its "
             "imaginary part",
             -g->decay[0] * potential->diameter);
  PetscCall(GCALadderCreate(0, &potential->ladder));
  PetscCall(GCASingularCreate(&(GCASingularSettings){.kernel   = *g,
                                                     .layer    = potential->kind.layer,
                                                     .x_shapes = 1,
                                                     .y_shapes = potential->space.shapes,
                                                     .isa      = problem->isa},
                              &potential->singular));
  source->green_terms  = GCAGreenTerms(&potential->user.kernel);
  source->user_defined = (PetscBool)(g->whole != NULL);
  source->serial       = source->user_defined;
  source->wavenumber   = hypot(g->decay[0], g->decay[1]);
  source->bytes += GCALadderBytes(&potential->ladder);
  if (!source->green_terms) source->envelope = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that follows the gathering of the points. */
static PetscErrorCode Build(const GCAProblem *problem, PetscInt bs, GCASource *source)
{
  GCAPotential        *potential = source->ctx;
  const GCASourceSide *rows      = &source->side[GCA_ROWS];
  GCABox               region    = GCABoxEmpty();

  PetscFunctionBegin;
  PetscCall(GCASpaceCreate(potential->mesh, problem->space[GCA_COLS], bs, PETSC_FALSE, &potential->space));
  PetscCall(GCASpaceDescribeSide(&potential->space, &source->side[GCA_COLS]));
  PetscCall(PetscMalloc1(rows->nodes, &potential->point));
  for (PetscInt i = 0; i < rows->nodes; i++) PetscCall(PetscArraycpy(potential->point[i], rows->box[i].lo, 3));
  source->bytes =
    sizeof(GCAPotential) + GCASpaceBytes(&potential->space) + sizeof(*potential->point) * (size_t)rows->nodes;
  for (int side = GCA_COLS; side >= GCA_ROWS; side--) {
    for (PetscInt i = 0; i < source->side[side].nodes; i++) GCABoxAddBox(&region, &source->side[side].box[i]);
    if (side == GCA_COLS) potential->body = region;
    source->bytes += (sizeof(GCABox) + 2 * sizeof(PetscReal)) * (size_t)source->side[side].nodes;
  }
  potential->diameter =
    hypot(hypot(region.hi[0] - region.lo[0], region.hi[1] - region.lo[1]), region.hi[2] - region.lo[2]);
  potential->components = bs > 1 ? 6 : (int)rows->bs;
  PetscCall(source->dim == 2 ? SetUpCurve(*problem, source) : SetUpSurface(problem, &region, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreatePotential(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh, GCAPotentialKind kind,
                                        PetscInt count, const PetscReal points[], GCASource **source)
{
  GCAPotential  *potential;
  PetscInt       bs = 1;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(CheckKind(problem, mesh, kind, &bs));
  PetscCall(PetscNew(&potential));
  PetscCall(PetscNew(source));
  *potential = (GCAPotential){.kind = kind, .mesh = mesh, .isa = problem->isa};
  **source   = (GCASource){.dim        = mesh->dim,
                           .floor      = 1e-12,
                           .ctx        = potential,
                           .fill_block = FillBlock,
                           .fill_green = FillGreen,
                           .envelope   = Envelope,
                           .destroy    = Destroy};
  mesh->references++;
  ierr = GCASourceSideGatherPoints(comm, mesh->dim, count, points, kind.gradient ? mesh->dim : bs,
                                   &(*source)->side[GCA_ROWS]);
  if (!ierr) ierr = GCAAgreeOnError(comm, Build(problem, bs, *source));
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
