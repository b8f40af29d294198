#include "mat/steps/fit.h"
#include <string.h>

typedef struct {
  double    rows, cols;
  PetscInt  bs, dim;
  PetscBool symmetric;
} Shape;

/* For any source and method. Ranks grow with the digits to the power dim - 1. */
static double RoughBytes(const GCASettings *settings, Shape shape)
{
  const double digits = PetscMax(-log10(settings->rtol), 1), all = shape.rows * shape.cols,
               levels = PetscMax(log2(sqrt(all) / 256), 1);
  const double scalar_bytes =
    settings->rtol < 1e-7 || settings->method == MAT_GCA_METHOD_DENSE ? sizeof(PetscScalar) : sizeof(PetscScalar) / 2.0;
  double entries =
    PetscMin(shape.rows, shape.cols) * shape.bs * (shape.dim == 3 ? 100 + 12 * digits * digits : 10 + 3 * digits);

  if (settings->method != MAT_GCA_METHOD_H2) entries *= levels / 4;
  entries = PetscMax(entries, PetscMin(shape.rows, shape.cols) * settings->leaf_size);
  if (settings->method == MAT_GCA_METHOD_DENSE || entries > all) entries = all;
  return entries * scalar_bytes / (shape.symmetric ? 2 : 1);
}

/* How many times as large an operator is as Laplace's V with as many unknowns. About the least that was seen on a
   square, a sphere and a cube. */
static double RelativeSize(const GCASettings *settings, Shape shape)
{
  const double kernel = shape.bs > 1 ? 0.9 * shape.bs : !strcmp(settings->kernel, MAT_GCA_KERNEL_BIHARMONIC) ? 0.5 : 1;

  if (settings->op == MAT_GCA_OPERATOR_HYPERSINGULAR) return settings->rtol >= 1e-6 ? 1.5 * kernel : kernel;
  if (settings->op == MAT_GCA_OPERATOR_SINGLE) return shape.symmetric ? kernel : 1.7 * kernel;
  return 2.2 * kernel;
}

/* For a whole operator on a surface, with the parameters that rtol chooses. The fit is to Laplace's V on a plane. */
static double SurfaceBytes(const GCASettings *settings, Shape shape)
{
  const double digits = -log10(settings->rtol), scalars_an_unknown = 42 + 0.145 * pow(digits, 3) * PetscMin(digits, 6);
  const double all = shape.rows * shape.cols;

  return sizeof(PetscScalar) * PetscMin(sqrt(all) * scalars_an_unknown * RelativeSize(settings, shape), all / 4);
}

static Shape ShapeOf(const GCASource *source)
{
  return (Shape){GCASourceSize(source, GCA_ROWS), GCASourceSize(source, GCA_COLS), source->side[GCA_COLS].bs,
                 source->dim, source->symmetric};
}

double GCACoreEstimateBytes(const GCACore *core)
{
  const GCASettings *settings = &core->settings;
  const GCASource   *source   = core->source;
  const PetscBool    surface  = core->mesh && source->dim == 3 && !source->user_defined;
  const PetscBool    chosen =
    settings->method == MAT_GCA_METHOD_H2 && settings->leaf_size <= 0 && !GCASettingsOverrideTolerance(settings);

  return (surface && chosen && !source->local ? SurfaceBytes : RoughBytes)(settings, ShapeOf(source));
}

static double Unknowns(double rows, double cols)
{
  return sqrt(rows * cols);
}

/* By how much the blocks on the node outweigh A, which is one of them; or 0. */
static double PeersOverOwn(Mat A, const GCABlockCensus *peers, GCAGrowth growth)
{
  const double rows = (double)A->rmap->N, cols = (double)A->cmap->N;

  if (rows <= 0 || cols <= 0) return 0;
  return growth == GCA_LIKE_ENTRIES ? peers->entries / (rows * cols) : peers->unknowns / Unknowns(rows, cols);
}

PetscErrorCode GCAMatGetRequest(Mat A, double bytes, GCAGrowth growth, GCAMemoryRequest *request)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  *request = (GCAMemoryRequest){bytes, bytes * PeersOverOwn(A, &gca->peers, growth), gca->peers.used};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From this rank's blocks to those of the node. If A is a block itself, its peers are taken to be divided in the same
   way. */
static PetscErrorCode CompleteCensus(Mat A, double unknowns, double entries, GCABlockCensus *census)
{
  double   node[3] = {unknowns, entries, GCAMemoryInUse()};
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCASumOverNode(GCAMatComm(A), 3, node));
  const double copies = PetscMax(PeersOverOwn(A, &gca->peers, GCA_LIKE_UNKNOWNS), 1);

  *census = (GCABlockCensus){copies * node[0], copies * node[1], PetscMax(node[2], gca->peers.used)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCountBlocks(Mat A, PetscInt count, const IS rows[], const IS cols[], GCABlockCensus *census)
{
  double unknowns = 0, entries = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscInt m, n;

    PetscCall(ISGetLocalSize(rows[k], &m));
    PetscCall(ISGetLocalSize(cols[k], &n));
    unknowns += Unknowns((double)m, (double)n);
    entries += (double)m * (double)n;
  }
  PetscCall(CompleteCensus(A, unknowns, entries, census));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCountDiagonalBlocks(Mat A)
{
  const double rows = (double)A->rmap->n, cols = (double)A->cmap->n;
  Mat_GCA     *gca;
  PetscMPIInt  ranks;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &ranks));
  if (ranks > 1) PetscCall(CompleteCensus(A, Unknowns(rows, cols), rows * cols, &gca->diagonal_blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBytes(Mat A, MatGCAMethod method, Shape shape, double bytes)
{
  PetscMPIInt      ranks;
  GCAMemoryRequest request;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &ranks));
  PetscCall(GCAMatGetRequest(A, bytes / ranks, method == MAT_GCA_METHOD_DENSE ? GCA_LIKE_ENTRIES : GCA_LIKE_UNKNOWNS,
                             &request));
  PetscCall(GCACheckRequest(GCAMatComm(A), request,
                            method == MAT_GCA_METHOD_H2 ? "Use a coarser mesh, a looser -mat_gca_rtol, or more nodes."
                                                        : "Use -mat_gca_method h2, a coarser mesh, or more nodes.",
                            "The %s operator of %.0f by %.0f", GCAMethodNames[method], shape.rows, shape.cols));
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
  const PetscBool  symmetric =
    problem.space[0] == problem.space[1] && (problem.op == GCA_BEM_SINGLE || problem.op == GCA_BEM_HYPERSINGULAR);
  double   size[2];
  PetscInt bs;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(&problem, coarse, NULL, &bs));
  for (int side = 0; side < 2; side++) size[side] = bs * cells / (problem.space[side] == GCA_P1 ? coarse->dim - 1 : 1);
  const Shape shape = {size[GCA_ROWS], size[GCA_COLS], bs, coarse->dim, symmetric};

  PetscCall(CheckBytes(A, settings->method, shape, RoughBytes(settings, shape)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
