#include "mat/steps/fit.h"
#include "mat/steps/census.h"

typedef struct {
  double    rows, cols;
  PetscInt  bs, dim;
  PetscBool symmetric;
  double    entry_bytes; /* in double precision */
} Shape;

static double EntryBytes(const GCASourceTraits *traits)
{
  return traits->real == PETSC_BOOL3_TRUE ? sizeof(PetscReal) : sizeof(PetscScalar);
}

/* The figures below are fitted to measured sizes. test/mat/queries.c compares the estimates with real operators. */
static const double SURFACE_ROW_BASE      = 100;  /* entries a row of any H^2 matrix on a surface ... */
static const double SURFACE_ROW_GROWTH    = 12;   /* ... and what each squared digit of the tolerance adds */
static const double CURVE_ROW_BASE        = 10;   /* likewise on a curve ... */
static const double CURVE_ROW_GROWTH      = 3;    /* ... for each digit */
static const double UNKNOWNS_ON_ONE_LEVEL = 256;  /* up to which an H-matrix counts as having one level */
static const double LEVELS_LIKE_NESTED    = 4;    /* an H-matrix of so many levels is as large as an H^2 matrix */
static const double LOOSEST_IN_DOUBLE     = 1e-7; /* below this tolerance the numbers are stored in double precision */

/* For any source and method. Matrix ranks grow with the digits to the power dim - 1. */
static double RoughBytes(const GCASettings *settings, Shape shape)
{
  const bool   dense        = settings->method == MAT_GCA_METHOD_DENSE;
  const double all          = shape.rows * shape.cols;
  const double shorter_side = PetscMin(shape.rows, shape.cols);
  const double digits       = PetscMax(-log10(settings->rtol), 1);
  const double levels       = PetscMax(log2(sqrt(all) / UNKNOWNS_ON_ONE_LEVEL), 1);
  const double surface_row  = SURFACE_ROW_BASE + SURFACE_ROW_GROWTH * digits * digits;
  const double curve_row    = CURVE_ROW_BASE + CURVE_ROW_GROWTH * digits;
  const bool   in_double    = settings->rtol < LOOSEST_IN_DOUBLE || dense;
  const double scalar_bytes = in_double ? shape.entry_bytes : shape.entry_bytes / 2;
  double       entries      = shorter_side * shape.bs * (shape.dim == 3 ? surface_row : curve_row);

  if (settings->method != MAT_GCA_METHOD_H2) entries *= levels / LEVELS_LIKE_NESTED;
  entries = PetscMax(entries, shorter_side * settings->leaf_size);
  if (dense || entries > all) entries = all;
  if (shape.symmetric) entries /= 2;
  return entries * scalar_bytes;
}

/* The default problem on a plane takes the bytes of PLANE_BASE + PLANE_GROWTH digits^4 scalars an unknown. Beyond
   PLANE_STEEP_DIGITS the power is 3. */
static const double PLANE_BASE         = 42;
static const double PLANE_GROWTH       = 0.145;
static const double PLANE_STEEP_DIGITS = 6;

/* Two meshes may be far apart. Little is then left but the leaves' bases, of about so many entries an unknown. */
static const double LEAST_BASIS_ENTRIES = 2;

/* For a whole operator on a surface, with the parameters that rtol chooses. */
static double SurfaceBytes(const GCASettings *settings, Shape shape, double relative_size)
{
  const double all                = shape.rows * shape.cols;
  const double digits             = -log10(settings->rtol);
  const double scalars_an_unknown = PLANE_BASE + PLANE_GROWTH * pow(digits, 3) * PetscMin(digits, PLANE_STEEP_DIGITS);
  const double compressed         = sqrt(all) * scalars_an_unknown * relative_size;
  const double uncompressed       = all / 4; /* one triangle, in single precision */

  return shape.entry_bytes * PetscMin(compressed, uncompressed);
}

static double ActiveUnknowns(const GCASourceSide *side)
{
  return (double)(side->nodes - side->nidle) * (double)side->bs;
}

static Shape ShapeOf(const GCASource *source)
{
  return (Shape){.rows        = ActiveUnknowns(&source->side[GCA_ROWS]),
                 .cols        = ActiveUnknowns(&source->side[GCA_COLS]),
                 .bs          = source->side[GCA_COLS].bs,
                 .dim         = source->dim,
                 .symmetric   = source->symmetric,
                 .entry_bytes = EntryBytes(&source->traits)};
}

double GCACoreEstimateBytes(const GCACore *core)
{
  const GCASettings *settings = &core->settings;
  const GCASource   *source   = core->source;
  const PetscBool    surface  = core->mesh && source->traits.known && source->dim == 3 && !source->user_defined;
  const PetscBool    chosen =
    settings->method == MAT_GCA_METHOD_H2 && settings->leaf_size <= 0 && !GCASettingsOverrideTolerance(settings);

  if (core->recipe.problem.row_mesh && settings->method != MAT_GCA_METHOD_DENSE) {
    const Shape shape = ShapeOf(source);

    return LEAST_BASIS_ENTRIES * (shape.rows + shape.cols) * shape.entry_bytes;
  }
  if (surface && chosen && !source->local) return SurfaceBytes(settings, ShapeOf(source), source->traits.relative_size);
  return RoughBytes(settings, ShapeOf(source));
}

static PetscErrorCode CheckBytes(Mat A, MatGCAMethod method, Shape shape, double bytes)
{
  const GCAGrowth  growth = method == MAT_GCA_METHOD_DENSE ? GCA_LIKE_ENTRIES : GCA_LIKE_UNKNOWNS;
  const char      *remedy = "Use -mat_gca_method h2, a coarser mesh, or more nodes.";
  PetscMPIInt      processes;
  GCAMemoryRequest request;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  PetscCall(GCAMatGetRequest(A, bytes / processes, growth, &request));
  if (method == MAT_GCA_METHOD_H2) remedy = "Use a coarser mesh, a looser -mat_gca_rtol, or more nodes.";
  PetscCall(GCACheckRequest(GCAMatComm(A), request, remedy, "The %s operator of %.0f by %.0f", MatGCAMethods[method],
                            shape.rows, shape.cols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACheckCoreFits(Mat A, const GCACore *core)
{
  return CheckBytes(A, core->settings.method, ShapeOf(core->source), GCACoreEstimateBytes(core));
}

PetscErrorCode GCACheckRefinedFits(Mat A, const GCASettings *settings, const GCAMesh *coarse)
{
  const GCAProblem problem = GCASettingsProblem(settings);
  const double     cells   = ldexp(coarse->ncells, (int)((coarse->dim - 1) * settings->refine));
  double           size[2];
  PetscInt         bs;
  GCASourceTraits  traits;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(&problem, coarse, &bs));
  PetscCall(GCAProblemGetTraits(&problem, coarse->dim, &traits));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    size[side] = bs * GCASpaceTypeEstimateNodes(problem.space[side], coarse->dim, cells);
  const Shape shape = {size[GCA_ROWS],     size[GCA_COLS], bs, coarse->dim, GCAProblemIsSymmetric(&problem),
                       EntryBytes(&traits)};

  PetscCall(CheckBytes(A, settings->method, shape, RoughBytes(settings, shape)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
