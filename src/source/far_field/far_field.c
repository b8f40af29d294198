/* For x = r d far away, g(x, y) = pole exp(-s |x - y|) / |x - y| tends to exp(-s r) / r times pole exp(s d . y). The
   entries are the integrals over y of the last factor, or of its normal derivative.

   They are smooth in d and in y, and a block's rank grows with its clusters' angle and width together. So a direction's
   box lies on a sphere as large as the mesh, where an angle weighs as much as a width, and that sphere lies beside the
   mesh, so that every block is far. */
#include "source/far_field/far_field.h"
#include "base/error.h"
#include "integrate/plane_waves.h"
#include "mesh/cell.h"
#include "source/galerkin/space_side.h"
#include "source/points.h"
#include "space/patch.h"
#include <string.h>

/* In radii of the mesh, from its centre to that of the directions' sphere: the gap is wider than either. */
static const PetscReal SPHERE_OFFSET = 5;
/* A term of a cell's series costs little, so the entries get this share of what is asked, down to rounding. */
static const PetscReal SERIES_SHARE = 1e-2;
/* What rounding leaves of an entry whose phase is small. */
static const PetscReal FLOOR = 1e-14;
/* The square of e to this power, as in a norm, is still far from overflow. */
static const PetscReal LARGEST_EXPONENT = 200;

typedef struct {
  GCAMesh   *mesh;
  GCASpace   space;
  GCAFormula g;
  PetscBool  normal_derivative;
  GCAIsa     isa;
  /* Of the mesh. Phases are taken from here, so that those of a remote body keep their digits */
  PetscReal centre[3];
  PetscReal (*direction)[3];
} FarField;

const PetscReal *GCAFarFieldDirection(const GCASource *source, PetscInt node)
{
  return ((const FarField *)source->ctx)->direction[node];
}

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The rows' strengths hold the kernel's size, which does not depend on the boxes' distance. */
static PetscReal Envelope(PETSC_UNUSED const GCASource *source, PETSC_UNUSED PetscReal distance)
{
  return 1;
}

static GCAWaveCell DescribeCell(const FarField *far, PetscInt c)
{
  GCAWaveCell cell;

  cell.area = GCACellNormal(far->mesh, c, cell.normal);
  for (int k = 0; k < 3; k++)
    for (int d = 0; d < 3; d++) cell.corner[k][d] = GCACellCorner(far->mesh, c, k)[d] - far->centre[d];
  return cell;
}

/* From the sums of each slot to the rows from first on. */
static void StoreSums(const FarField *far, const GCAPatch *cols, const GCAWaveSums sums[], PetscInt first, int count,
                      const GCABlockRequest *request)
{
  const PetscScalar rate   = GCAFormulaDecay(&far->g);
  const PetscScalar common = far->normal_derivative ? far->g.pole * rate : far->g.pole;

  for (int i = 0; i < count; i++) {
    const PetscReal  *direction = far->direction[request->rows[first + i]];
    const PetscScalar factor    = common * PetscExpScalar(rate * Dot(direction, far->centre));
    PetscScalar      *values    = request->values + (size_t)(first + i) * (size_t)request->ld;

    for (PetscInt j = 0; j < request->ncols; j++) {
      const GCAWaveSums *sum = &sums[cols->index_slot[j]];

#if defined(PETSC_USE_COMPLEX)
      values[j] = factor * PetscCMPLX(sum->part[0][i], sum->part[1][i]);
#else
      values[j] = factor * sum->part[0][i];
#endif
    }
  }
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const FarField    *far    = source->ctx;
  const GCAArenaMark mark   = GCAArenaGetMark(arena);
  const int          shapes = far->space.shapes;
  GCAPlaneWaves      waves  = {.rate              = {far->g.decay[0], far->g.decay[1]},
                               .tolerance         = PetscMax(SERIES_SHARE * request->tolerance, PETSC_MACHINE_EPSILON),
                               .shapes            = shapes,
                               .normal_derivative = far->normal_derivative};
  GCAPatch           cols;
  GCAWaveSums       *sums;

  PetscCall(GCAPatchCreate(&far->space, request->ncols, request->cols, arena, &cols));
  PetscCall(GCAArenaTake(arena, cols.nslots + 1, &sums));
  for (PetscInt first = 0; first < request->nrows; first += GCA_WAVES_AT_ONCE) {
    waves.count = (int)PetscMin(request->nrows - first, GCA_WAVES_AT_ONCE);
    for (int i = 0; i < waves.count; i++)
      for (int d = 0; d < 3; d++) waves.direction[d][i] = far->direction[request->rows[first + i]][d];
    memset(sums, 0, (size_t)(cols.nslots + 1) * sizeof(*sums));
    for (PetscInt k = 0; k < cols.ncells; k++) {
      const GCAWaveCell cell = DescribeCell(far, cols.cell[k]);
      GCAWaveSums      *of_shape[GCA_MAX_SHAPES];

      for (int s = 0; s < shapes; s++) of_shape[s] = &sums[cols.shape_slot[shapes * k + s]];
      GCA_SIMD_SELECT(far->isa, GCAAddPlaneWaves)(&waves, &cell, of_shape);
    }
    StoreSums(far, &cols, sums, first, waves.count, request);
  }
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(GCASource *source)
{
  FarField *far = source->ctx;

  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCASourceSideDestroy(&source->side[side]));
  PetscCall(GCASpaceDestroy(&far->space));
  PetscCall(GCAMeshDestroy(&far->mesh));
  PetscCall(GCACohortFree(far->direction));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest modulus on the mesh of what a row integrates, whatever the normals. */
static PetscReal RowStrength(const FarField *far, const PetscReal direction[3])
{
  const PetscReal wavenumber = GCAFormulaWavenumber(&far->g);
  const PetscReal factor     = far->normal_derivative && wavenumber > 0 ? wavenumber : 1;
  const PetscReal growth     = far->g.decay[0];
  PetscReal       exponent   = growth * Dot(direction, far->centre);

  if (far->g.decays || far->g.grows) {
    exponent = PETSC_MIN_REAL;
    for (PetscInt v = 0; v < far->mesh->nvertices; v++)
      exponent = PetscMax(exponent, growth * Dot(direction, far->mesh->vertex[v]));
  }
  return far->g.pole * factor * exp(exponent);
}

/* Takes the directions from the rows' boxes, and moves those onto their sphere. */
static PetscErrorCode PlaceRows(GCACohort *cohort, FarField *far, GCASourceSide *rows)
{
  const GCARange  own    = GCACohortPart(cohort, rows->nodes);
  const PetscReal radius = GCABoxDiagonal(&far->mesh->box) / 2;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, rows->nodes, &far->direction));
  for (PetscInt i = own.first; i < own.end; i++) {
    GCABox         *box    = &rows->box[i];
    const PetscReal length = hypot(hypot(box->lo[0], box->lo[1]), box->lo[2]);

    PetscCheck(length > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "Direction %" PetscInt_FMT " is zero. Give a vector of any other length", i);
    for (int d = 0; d < 3; d++) {
      const PetscReal offset = d == 0 ? SPHERE_OFFSET : 0;

      far->direction[i][d] = box->lo[d] / length;
      box->lo[d] = box->hi[d] = far->centre[d] + radius * (offset + far->direction[i][d]);
    }
    rows->strength[i] = RowStrength(far, far->direction[i]);
    rows->scale[i]    = 1 / (rows->strength[i] * far->mesh->findings.measure);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With these scales a row has a 2-norm of at most 1, and a density that of its root mean square. */
static PetscErrorCode Build(GCACohort *cohort, const GCAProblem *problem, GCASource *source)
{
  FarField      *far  = source->ctx;
  GCASourceSide *rows = &source->side[GCA_ROWS];
  GCASourceSide *cols = &source->side[GCA_COLS];

  PetscFunctionBegin;
  PetscCall(GCAProblemCreateDensitySpace(cohort, problem, far->mesh, &far->space));
  PetscCall(GCASourceSideFromSpace(cohort, &far->space, cols));
  const GCARange own = GCACohortPart(cohort, cols->nodes);

  for (PetscInt j = own.first; j < own.end; j++)
    cols->scale[j] = PetscSqrtReal(far->mesh->findings.measure / cols->strength[j]);
  PetscCall(PlaceRows(cohort, far, rows));
  source->bytes = sizeof(*far) + GCASpaceBytes(&far->space) + GCACohortBytes(far->direction);
  source->bytes += GCASourceSideBytes(rows) + GCASourceSideBytes(cols);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetFormula(const GCAProblem *problem, const GCAMesh *mesh, const GCAPotentialForm *form,
                                 GCAFormula *g)
{
  const PetscReal origin[3] = {0};
  GCAKernel       kernel;

  PetscFunctionBegin;
  PetscCheck(!form->gradient, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A far field is of the single or the double layer potential. That of a gradient is the same times the "
             "direction, and times i kappa for helmholtz or -kappa for yukawa");
  PetscCall(GCAProblemGetKernel(problem, mesh->dim, &kernel));
  const bool screened = kernel.g.family == GCA_FAMILY_SCREENED || kernel.g.family == GCA_FAMILY_INVERSE;

  PetscCheck(screened && !GCAProblemHasUserKernel(problem), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A far field needs the kernel helmholtz, yukawa or laplace on a surface, not %s%s. Evaluate a potential "
             "at distant points instead",
             problem->kernel, mesh->dim == 3 ? "" : " on a curve");
  PetscCheck(!problem->space[GCA_COLS]->sign, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A far field is not offered for the space %s", problem->space[GCA_COLS]->name);
  if (form->normal_derivative) PetscCall(GCAMeshRequireNormals(mesh, form->title));
  const PetscReal exponent = fabs(kernel.g.decay[0]) * GCAFarthestInBox(origin, &mesh->box);

  PetscCheck(exponent < LARGEST_EXPONENT, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "With this wavenumber a far field changes by exp(%g) from the origin to the mesh, and would overflow. "
             "Move the mesh to the origin, or evaluate a potential at points instead",
             (double)exponent);
  *g = kernel.g;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateFarField(MPI_Comm comm, const GCAProblem *problem, GCAMesh *mesh,
                                       const GCAPotentialForm *form, PetscInt count, const PetscReal directions[],
                                       GCASource **source)
{
  FarField      *far;
  GCAFormula     g;
  GCACohort     *cohort;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GetFormula(problem, mesh, form, &g));
  const PetscReal wavenumber = GCAFormulaWavenumber(&g);

  PetscCall(PetscNew(&far));
  PetscCall(PetscNew(source));
  *far = (FarField){.mesh = mesh, .g = g, .normal_derivative = form->normal_derivative, .isa = problem->isa};
  for (int d = 0; d < 3; d++) far->centre[d] = (mesh->box.lo[d] + mesh->box.hi[d]) / 2;
  **source = (GCASource){.dim        = mesh->dim,
                         .promise    = GCA_PROMISE_ROWWISE,
                         .sampled    = PETSC_TRUE,
                         .wavenumber = wavenumber,
                         .floor      = FLOOR + PETSC_MACHINE_EPSILON * wavenumber * sqrt(Dot(far->centre, far->centre)),
                         .ctx        = far,
                         .fill_block = FillBlock,
                         .envelope   = Envelope,
                         .destroy    = Destroy};
  if (!g.oscillates) (*source)->traits.real = PETSC_BOOL3_TRUE;
  mesh->references++;
  ierr = GCASourceSideGatherPoints(comm, mesh->dim, count, directions, 1, &(*source)->side[GCA_ROWS]);
  if (!ierr) ierr = GCACohortCreate(comm, &cohort);
  if (!ierr) ierr = GCACohortFinish(comm, &cohort, Build(cohort, problem, *source));
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
