/* The Galerkin source on triangles: what it holds, and what it tells of its rows and columns. */
#include "integrate/regular/expansion.h"

static PetscErrorCode Destroy(GCASource *source)
{
  GCASurface *surface = source->ctx;

  PetscFunctionBegin;
  if (source->side[GCA_COLS].box != source->side[GCA_ROWS].box)
    PetscCall(GCASourceSideDestroy(&source->side[GCA_COLS]));
  PetscCall(GCASourceSideDestroy(&source->side[GCA_ROWS]));
  if (!surface) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2; side++) PetscCall(GCASpaceDestroy(&surface->space[side]));
  PetscCall(GCALadderDestroy(&surface->ladder));
  PetscCall(GCALadderDestroy(&surface->green_ladder));
  PetscCall(GCASingularDestroy(&surface->singular));
  PetscCall(PetscFree(surface->hats));
  PetscCall(GCAMeshDestroy(&surface->mesh));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCASurface *surface     = source->ctx;
  const int         derivatives = surface->op == GCA_BEM_SINGLE ? 0 : surface->op == GCA_BEM_HYPERSINGULAR ? 2 : 1;

  return GCAKernelEnvelope(&surface->kernel.g, derivatives, distance, surface->diameter);
}

/* Between supports that are apart, W's kernel is minus the derivative along both normals. */
static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const GCASurface  *surface       = source->ctx;
  const PetscBool    hypersingular = (PetscBool)(surface->op == GCA_BEM_HYPERSINGULAR);
  const GCAGreenForm form          = {
             .kernel     = &surface->kernel,
             .isa        = surface->isa,
             .ladder     = surface->ladder.fixed ? &surface->green_ladder : &surface->ladder,
             .derivative = (PetscBool)(hypersingular ||
                              (GCASurfaceIsDoubleLayer(surface) && request->side == GCASurfaceNormalSide(surface))),
             .factor     = hypersingular && request->outer ? -1 : 1,
  };

  return GCAGreenFill(&form, &surface->space[request->side], request, arena);
}

static GCABox BoundingBox(const GCAMesh *mesh)
{
  GCABox box = GCABoxEmpty();

  for (PetscInt v = 0; v < mesh->nvertices; v++) GCABoxAddPoint(&box, mesh->vertex[v]);
  return box;
}

/* The vertex that is farthest from the flat through the origin with these orthonormal directions, and what is left of
   it across the flat. */
static PetscReal Farthest(const GCAMesh *mesh, const PetscReal origin[3], int ndirections, PetscReal direction[][3],
                          PetscReal across[3])
{
  PetscReal largest = 0;

  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    PetscReal x[3] = {mesh->vertex[v][0] - origin[0], mesh->vertex[v][1] - origin[1], mesh->vertex[v][2] - origin[2]};

    /* Twice, since the directions are orthogonal only up to rounding. */
    for (int k = 0; k < 2 * ndirections; k++) {
      const PetscReal *u = direction[k % ndirections], along = x[0] * u[0] + x[1] * u[1] + x[2] * u[2];

      for (int d = 0; d < 3; d++) x[d] -= along * u[d];
    }
    if (x[0] * x[0] + x[1] * x[1] + x[2] * x[2] <= largest) continue;
    largest = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
    memcpy(across, x, sizeof(x));
  }
  largest = PetscSqrtReal(largest);
  for (int d = 0; d < 3 && largest > 0; d++) across[d] /= largest;
  return largest;
}

/* Up to the rounding of the coordinates. A closed surface is never plane, however thin the body. */
static PetscBool IsPlane(const GCAMesh *mesh, const GCABox *box)
{
  PetscReal direction[3][3] = {{0}}, height = 0, rounding = 0;

  if (mesh->findings.nclosed > 0) return PETSC_FALSE;
  for (int k = 0; k < 3; k++) height = Farthest(mesh, mesh->vertex[0], k, direction, direction[k]);
  for (int d = 0; d < 3; d++)
    rounding += PetscAbsReal(direction[2][d]) * PetscMax(PetscAbsReal(box->lo[d]), PetscAbsReal(box->hi[d]));
  return (PetscBool)(height <= 16 * PETSC_MACHINE_EPSILON * (rounding + GCABoxDiameter(box)));
}

/* The integral of 1 / |x - y| over a triangle twice is 4/3 area^2 times the sum over the edges l of log(perimeter /
   (perimeter - 2 l)) / l. Also gives the squared edges, each opposite its corner. */
static PetscReal SelfEnergy(const GCAMesh *mesh, PetscInt cell, PetscReal area, PetscReal square[3])
{
  const PetscInt *corner = mesh->cell + 3 * cell;
  PetscReal       edge[3], sum = 0, perimeter = 0;

  for (int k = 0; k < 3; k++) {
    square[k] = 0;
    for (int d = 0; d < 3; d++)
      square[k] += PetscSqr(mesh->vertex[corner[(k + 1) % 3]][d] - mesh->vertex[corner[(k + 2) % 3]][d]);
    edge[k] = PetscSqrtReal(square[k]);
    perimeter += edge[k];
  }
  /* On a flat triangle the difference rounds to nothing. By Heron's formula it is at least 16 area^2 / perimeter^3. */
  for (int k = 0; k < 3; k++)
    sum += PetscLogReal(perimeter / PetscMax(perimeter - 2 * edge[k], 16 * PetscSqr(area / perimeter) / perimeter)) /
           edge[k];
  return 4 * area * area * sum / 3;
}

/* A cell's part in the size of a shape function's diagonal entry. It is exact for Laplace's V on p0, and otherwise
   right within a small factor: it cannot vanish or change sign, as the entry itself may with a wavenumber or a mass
   term. */
static void EstimateDiagonal(const GCASurface *surface, const GCASpace *space, PetscInt cell, PetscReal part[3])
{
  const GCASingularity *g    = &surface->kernel.g;
  const PetscReal       area = GCAMeshCellMeasure(surface->mesh, cell), decay = hypot(g->decay[0], g->decay[1]);
  PetscReal             square[3];
  const PetscReal       energy = SelfEnergy(surface->mesh, cell, area, square);
  /* A kernel that decays or oscillates within the cell gives 2 pi area / decay. */
  const PetscReal inverse =
    (PetscAbsReal(g->screened) + PetscAbsReal(g->dyadic) / 3) / (1 / energy + decay / (2 * PETSC_PI * area));
  const PetscReal single =
    inverse + PetscAbsReal(g->linear) * area * area * 0.27 * PetscSqrtReal(square[0] + square[1] + square[2]);
  /* A hat's neighbouring cells add to V's entry, and take from W's. */
  const PetscReal of_hat = decay * energy > 2 * PETSC_PI * area ? single / 6 : single / 3;

  for (int s = 0; s < space->shapes; s++) {
    if (surface->op == GCA_BEM_HYPERSINGULAR)
      part[s] = 0.6 * square[s] / (4 * area * area) * single + decay * decay * of_hat;
    else part[s] = space->kind == GCA_P0 ? single : of_hat;
    part[s] += PetscAbsScalar(surface->mass) * area * GCAShapeProduct(space, s, space, s);
  }
}

static void ScaleToUnitDiagonal(const GCASurface *surface, const GCASpace *space, PetscReal scale[])
{
  for (PetscInt i = 0; i < space->nodes; i++) scale[i] = 0;
  for (PetscInt c = 0; c < surface->mesh->ncells; c++) {
    PetscReal part[3];

    EstimateDiagonal(surface, space, c, part);
    for (int s = 0; s < space->shapes; s++) scale[GCASpaceNode(space, c, s)] += part[s];
  }
  for (PetscInt i = 0; i < space->nodes; i++) scale[i] = 1 / PetscSqrtReal(scale[i]);
}

static PetscErrorCode DescribeSides(const GCASurface *surface, GCASource *source)
{
  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    const GCASpace *space = &surface->space[side];

    source->bytes += GCASpaceBytes(space);
    if (side == GCA_COLS && space->kind == surface->space[GCA_ROWS].kind) {
      source->side[GCA_COLS] = source->side[GCA_ROWS];
      break;
    }
    PetscCall(GCASpaceDescribeSide(space, &source->side[side]));
    if (!GCASurfaceIsDoubleLayer(surface)) ScaleToUnitDiagonal(surface, space, source->side[side].scale);
    source->bytes += (size_t)space->nodes * (sizeof(GCABox) + 2 * sizeof(PetscReal));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRules(const GCAProblem *problem, GCASurface *surface)
{
  const GCASide       y        = GCASurfaceNormalSide(surface);
  GCASingularSettings settings = {.kernel      = surface->kernel.g,
                                  .layer       = GCASurfaceIsDoubleLayer(surface) ? GCA_DOUBLE_LAYER : GCA_SINGLE_LAYER,
                                  .x_shapes    = surface->shapes[GCAOtherSide(y)],
                                  .y_shapes    = surface->shapes[y],
                                  .fixed_order = (int)problem->singular_order,
                                  .isa         = problem->isa};

  PetscFunctionBegin;
  PetscCall(GCALadderCreate((int)problem->regular_order, &surface->ladder));
  if (surface->ladder.fixed) PetscCall(GCALadderCreate(0, &surface->green_ladder));
  PetscCall(GCASingularCreate(&settings, &surface->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareExpansions(GCASurface *surface, GCASource *source)
{
  const GCASingularity *g     = &surface->kernel.g;
  const GCASide         outer = GCASurfaceNormalSide(surface);
  const PetscBool       laplace =
    (PetscBool)(g->linear == 0 && g->dyadic == 0 && g->decay[0] == 0 && g->decay[1] == 0 && !g->whole);

  PetscFunctionBegin;
  surface->expands = (PetscBool)(laplace && surface->space[GCAOtherSide(outer)].kind == GCA_P0 &&
                                 !surface->ladder.fixed && !surface->vanishes);
  if (!surface->expands || surface->space[outer].kind == GCA_P0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(surface->space[outer].nodes, &surface->hats));
  (*GCA_SIMD_SELECT(surface->isa, GCAFindHatMoments))(surface, surface->hats);
  source->bytes += sizeof(GCAHatMoments) * surface->space[outer].nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(const GCAProblem *problem, const GCAKernel *kernel, GCAMesh *mesh, GCASource *source)
{
  const GCASingularity *g    = &kernel->g;
  const GCABox          box  = BoundingBox(mesh);
  const PetscBool       wave = (PetscBool)(g->decay[0] != 0 || g->decay[1] != 0);
  GCASurface           *surface;

  PetscFunctionBegin;
  PetscCall(PetscNew(&surface));
  source->ctx = surface;
  mesh->references++;
  *surface =
    (GCASurface){.mesh = mesh, .kernel = *kernel, .op = problem->op, .mass = problem->mass, .isa = problem->isa};
  surface->diameter = hypot(box.hi[0] - box.lo[0], hypot(box.hi[1] - box.lo[1], box.hi[2] - box.lo[2]));
  surface->planes   = g->dyadic != 0 ? 6 : wave && PetscDefined(USE_COMPLEX) ? 2 : 1;
  surface->vanishes = (PetscBool)(GCASurfaceIsDoubleLayer(surface) && !g->whole && IsPlane(mesh, &box));
  PetscCheck(-g->decay[0] * surface->diameter < 200, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "With this wavenumber the kernel grows by exp(%g) across the mesh, and would overflow. Check the sign of "
             "its imaginary part",
             (double)(-g->decay[0] * surface->diameter));
  for (int side = 0; side < 2; side++) {
    PetscCall(GCAProblemCreateSpace(problem, mesh, (GCASide)side, &surface->space[side]));
    surface->shapes[side] = problem->op == GCA_BEM_HYPERSINGULAR && !wave ? 1 : surface->space[side].shapes;
  }
  PetscCall(CreateRules(problem, surface));
  PetscCall(DescribeSides(surface, source));
  PetscCall(PrepareExpansions(surface, source));
  source->symmetric =
    (PetscBool)(!GCASurfaceIsDoubleLayer(surface) && problem->space[GCA_ROWS] == problem->space[GCA_COLS]);
  source->local        = surface->vanishes;
  source->user_defined = (PetscBool)(g->whole != NULL);
  source->serial       = source->user_defined;
  source->green_terms  = GCAGreenTerms(kernel);
  source->wavenumber   = hypot(g->decay[0], g->decay[1]);
  source->floor        = GCASingularFloor(surface->singular, mesh);
  source->bytes +=
    sizeof(*source) + sizeof(*surface) + GCALadderBytes(&surface->ladder) + GCALadderBytes(&surface->green_ladder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateSurface(const GCAProblem *problem, const GCAKernel *kernel, GCAMesh *mesh,
                                      GCASource **source)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscNew(source));
  **source = (GCASource){.dim        = 3,
                         .fill_block = GCASurfaceFillBlock,
                         .fill_green = kernel->ntraces ? FillGreen : NULL,
                         .envelope   = Envelope,
                         .destroy    = Destroy};
  ierr     = Build(problem, kernel, mesh, *source);
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
