/* Galerkin entries on a curve. W is integrated by parts: it is V between the derivatives of the hat functions along the
   curve. */
#include "source/galerkin/curve.h"
#include <string.h>

PetscReal GCACurveEnvelope(int derivatives, PetscReal distance, PetscReal diameter)
{
  if (derivatives) return 1 / (2 * PETSC_PI * (derivatives == 1 ? distance : distance * distance));
  return (log1p(diameter / distance) + fabs(log(diameter)) + 1) / (2 * PETSC_PI);
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const GCACurve      *curve = source->ctx;
  const GCABemOperator op    = curve->problem.op;

  return GCACurveEnvelope(op == GCA_BEM_SINGLE ? 0 : op == GCA_BEM_HYPERSINGULAR ? 2 : 1, distance, curve->diameter);
}

/* The four terms of an entry cancel down to the product of the lengths over the squared distance. A constant in g drops
   out. */
static void IntegrateHypersingular(const GCACurve *curve, const GCASegment *x, const GCASegment *y, PetscReal tolerance,
                                   PetscReal value[2][2])
{
  const GCAPlanePoint apart         = x->end[0] - y->end[0];
  const PetscReal     distance      = fabs(creal(apart)) + fabs(cimag(apart)) + x->length + y->length,
                  lengths           = x->length * y->length;
  const GCASegmentSettings settings = {&curve->rules, curve->diameter, tolerance * lengths / (4 * distance * distance),
                                       PETSC_FALSE};
  PetscReal                mean;

  GCASegmentIntegratePair(&settings, PETSC_FALSE, x, y, value);
  mean        = (value[0][0] + value[0][1] + value[1][0] + value[1][1]) / lengths;
  value[0][0] = value[1][1] = mean;
  value[0][1] = value[1][0] = -mean;
}

/* The integrals against the hat functions of two cells. */
static void IntegrateCells(const GCACurve *curve, PetscInt row, PetscInt col, PetscReal tolerance,
                           PetscReal value[2][2])
{
  const GCABemOperator     op       = curve->problem.op;
  const GCASegmentSettings settings = {&curve->rules, 1, tolerance,
                                       (PetscBool)(curve->space[GCA_ROWS].shapes * curve->space[GCA_COLS].shapes > 1)};
  /* One order for both triangles of a symmetric matrix. */
  const PetscBool   exchange = (PetscBool)(op == GCA_BEM_ADJOINT || (op != GCA_BEM_DOUBLE && row < col));
  const GCASegment *x = &curve->segment[exchange ? col : row], *y = &curve->segment[exchange ? row : col];

  if (op == GCA_BEM_HYPERSINGULAR) IntegrateHypersingular(curve, x, y, tolerance, value);
  else if (op != GCA_BEM_SINGLE && curve->straight) value[0][0] = value[0][1] = value[1][0] = value[1][1] = 0;
  else GCASegmentIntegratePair(&settings, (PetscBool)(op != GCA_BEM_SINGLE), x, y, value);
  if (exchange) {
    const PetscReal upper = value[0][1];

    value[0][1] = value[1][0];
    value[1][0] = upper;
  }
}

static void AddCells(const GCACurve *curve, const GCAPatch patch[2], PetscInt a, PetscInt b,
                     const GCABlockRequest *request)
{
  const GCASpace *rows = &curve->space[GCA_ROWS], *cols = &curve->space[GCA_COLS];
  const PetscInt  row = patch[GCA_ROWS].cell[a], col = patch[GCA_COLS].cell[b];
  PetscReal       value[2][2];

  IntegrateCells(curve, row, col, request->tolerance, value);
  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) {
      /* The constant is the sum of the two hat functions. */
      const PetscInt r = patch[GCA_ROWS].shape_slot[rows->shapes * a + i % rows->shapes],
                     c = patch[GCA_COLS].shape_slot[cols->shapes * b + j % cols->shapes];

      if (r == request->nrows || c == request->ncols) continue;
      PetscScalar *entry = request->values + (size_t)r * (size_t)request->ld + (size_t)c;

      *entry += value[i][j];
      if (row == col) *entry += curve->problem.mass * curve->segment[row].length * (i == j ? 2 : 1) / 6;
    }
}

/* A vertex that is held at zero has about the diagonal entry that W has on an even curve, and its share of the mass. */
static void SetHeldDiagonal(const GCASource *source, const GCABlockRequest *request)
{
  const GCACurve *curve = source->ctx;

  for (PetscInt i = 0; i < request->nrows; i++) {
    const PetscInt node = request->rows[i];

    if (!GCASpaceIsHeld(&curve->space[GCA_ROWS], node)) continue;
    for (PetscInt j = 0; j < request->ncols; j++)
      if (request->cols[j] == node)
        request->values[(size_t)i * (size_t)request->ld + (size_t)j] =
          0.5 + curve->problem.mass * source->side[GCA_ROWS].strength[node] * 2 / 3;
  }
}

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const GCACurve    *curve = source->ctx;
  const GCAArenaMark mark  = GCAArenaGetMark(arena);
  const PetscBool    triangle =
    (PetscBool)(request->lower && curve->space[GCA_ROWS].shapes * curve->space[GCA_COLS].shapes == 1);
  GCAPatch patch[2];

  PetscCall(GCAPatchCreate(&curve->space[GCA_ROWS], request->nrows, request->rows, arena, &patch[GCA_ROWS]));
  PetscCall(GCAPatchCreate(&curve->space[GCA_COLS], request->ncols, request->cols, arena, &patch[GCA_COLS]));
  for (PetscInt i = 0; i < request->nrows; i++)
    memset(request->values + (size_t)i * (size_t)request->ld, 0, sizeof(PetscScalar) * request->ncols);
  for (PetscInt a = 0; a < patch[GCA_ROWS].ncells; a++)
    for (PetscInt b = 0; b < patch[GCA_COLS].ncells; b++)
      if (!triangle || b <= a || b >= request->nrows) AddCells(curve, patch, a, b, request);
  SetHeldDiagonal(source, request);
  GCAArenaRewind(arena, mark);
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(GCASource *source)
{
  GCACurve *curve = source->ctx;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    PetscCall(GCASourceSideDestroy(&source->side[side]));
    PetscCall(GCASpaceDestroy(&curve->space[side]));
  }
  PetscCall(PetscFree(curve->segment));
  PetscCall(GCAMeshDestroy(&curve->mesh));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Measure(GCACurve *curve)
{
  const GCAMesh *mesh = curve->mesh;
  GCABox         box  = GCABoxEmpty();
  PetscInt       low = 0, high = 0;
  PetscReal      extent = 0;

  for (PetscInt v = 0; v < mesh->nvertices; v++) GCABoxAddPoint(&box, mesh->vertex[v]);
  const int axis  = box.hi[1] - box.lo[1] > box.hi[0] - box.lo[0];
  curve->diameter = hypot(box.hi[0] - box.lo[0], box.hi[1] - box.lo[1]);
  for (PetscInt v = 0; v < mesh->nvertices; v++) {
    if (mesh->vertex[v][axis] == box.lo[axis]) low = v;
    if (mesh->vertex[v][axis] == box.hi[axis]) high = v;
    extent = PetscMax(extent, fabs(mesh->vertex[v][1 - axis]));
  }
  const PetscReal *a = mesh->vertex[low], *b = mesh->vertex[high],
                  slope = (b[1 - axis] - a[1 - axis]) / (b[axis] - a[axis]);
  const PetscReal noise = 4 * PETSC_MACHINE_EPSILON * (extent + fabs(slope) * PetscMax(fabs(a[axis]), fabs(b[axis])));

  curve->straight = PETSC_TRUE;
  for (PetscInt v = 0; v < mesh->nvertices; v++)
    if (fabs(mesh->vertex[v][1 - axis] - a[1 - axis] - slope * (mesh->vertex[v][axis] - a[axis])) > noise)
      curve->straight = PETSC_FALSE;
}

/* V's diagonal is h^2 (3/2 - ln h) / (2 pi) for p0, and nearly that for p1. It vanishes at h = 4.48, so lengths above 1
   count with |ln h|. W's diagonal does not depend on the lengths. */
static void SetScales(GCABemOperator op, GCASourceSide *side)
{
  for (PetscInt i = 0; i < side->nodes; i++) {
    const PetscReal h = side->strength[i];

    if (op == GCA_BEM_SINGLE) side->scale[i] = 1 / (h * sqrt((1.5 + fabs(log(h))) / (2 * PETSC_PI)));
    else if (op == GCA_BEM_HYPERSINGULAR) side->scale[i] = 1;
  }
}

static PetscErrorCode Build(const GCAProblem *problem, GCAMesh *mesh, GCASource *source)
{
  const PetscBool even = (PetscBool)(problem->op == GCA_BEM_SINGLE || problem->op == GCA_BEM_HYPERSINGULAR);
  GCACurve       *curve;

  PetscFunctionBegin;
  PetscCall(PetscNew(&curve));
  *source        = (GCASource){.dim         = 2,
                               .green_terms = 2,
                               .floor       = 1e-13,
                               .ctx         = curve,
                               .fill_block  = FillBlock,
                               .fill_green  = GCACurveFillGreen,
                               .envelope    = Envelope,
                               .destroy     = Destroy};
  curve->problem = *problem;
  PetscCall(GCAMeshRefine(mesh, 0, &curve->mesh));
  PetscCall(PetscMalloc1(mesh->ncells, &curve->segment));
  for (PetscInt c = 0; c < mesh->ncells; c++) curve->segment[c] = GCASegmentOfCell(mesh, c);
  GCASegmentRulesFill((int)problem->regular_order, (int)problem->singular_order, &curve->rules);
  Measure(curve);
  source->symmetric = (PetscBool)(even && problem->space[GCA_ROWS] == problem->space[GCA_COLS]);
  source->local     = (PetscBool)(!even && curve->straight);
  source->bytes     = sizeof(GCACurve) + sizeof(GCASegment) * (size_t)mesh->ncells;
  for (int side = 0; side < 2; side++) {
    PetscCall(GCAProblemCreateSpace(problem, mesh, (GCASide)side, &curve->space[side]));
    PetscCall(GCASpaceDescribeSide(&curve->space[side], &source->side[side]));
    SetScales(problem->op, &source->side[side]);
    source->bytes +=
      GCASpaceBytes(&curve->space[side]) + (sizeof(GCABox) + 2 * sizeof(PetscReal)) * (size_t)source->side[side].nodes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateCurve(const GCAProblem *problem, GCAMesh *mesh, GCASource **source)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscNew(source));
  ierr = Build(problem, mesh, *source);
  if (ierr) PetscCall(GCASourceDestroy(source));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
