/* A cell is integrated by the process that owns the first unknown of its first shape function, or that of the
   first node if the cell has none. */
#include "space/projection.h"
#include "base/callback.h"
#include "base/error.h"
#include "base/helper.h"
#include "mesh/cell.h"
#include "quadrature/rules.h"
#include "space/mass.h"
#include <petscksp.h>

enum {
  DEGREE      = 8,  /* of the rule: its error is far below that of a linear space on any mesh that resolves f */
  MOST_POINTS = 25, /* of that rule */
  BATCH_CELLS =
    256, /* of one call: enough to hide the cost of a call into an interpreter, and few enough for the cache */
  /* Scaled by its diagonal, the mass matrix has a condition number of at most 4 on any mesh, so CG gains half a digit a
     step. */
  MOST_ITERATIONS = 200
};
static const PetscReal PROJECTION_RTOL = 1e-15;

/* The points of consecutive cells, cell by cell. */
typedef struct {
  PetscReal (*x)[3], (*normal)[3];
  PetscInt    *cell, *label;
  PetscScalar *value;
} Batch;

typedef struct {
  const GCASpace           *space;
  const GCASurfaceFunction *f;
  Batch                     batch;
  int                       npoints;
  PetscReal                 point[MOST_POINTS][3], weight[MOST_POINTS];
  PetscInt                  ncells, *cell; /* of this process */
  Vec                       local;         /* the unknowns of each cell in turn */
  VecScatter                to_local;
} Sampler;

static void SetRule(Sampler *sampler)
{
  PetscReal along[MOST_POINTS];

  if (sampler->space->mesh->dim == 3) {
    sampler->npoints = GCATriangleRuleSize(DEGREE);
    GCATriangleRule(DEGREE, sampler->point, sampler->weight);
    return;
  }
  sampler->npoints = DEGREE / 2 + 1;
  GCAGaussLegendre(sampler->npoints, along, sampler->weight);
  for (int q = 0; q < sampler->npoints; q++) {
    sampler->point[q][0] = 1 - along[q];
    sampler->point[q][1] = along[q];
  }
}

/* A shape function on a dropped rim counts as 0, so any node may stand in for its own. */
static PetscInt NodeOrStandIn(const GCASpace *space, PetscInt cell, int shape)
{
  PetscInt node = GCASpaceNode(space, cell, shape);

  for (int s = 0; s < space->shapes && node < 0; s++) node = GCASpaceNode(space, cell, s);
  return PetscMax(node, 0);
}

static PetscBool OwnsCell(const GCASpace *space, PetscInt cell, PetscInt first, PetscInt last)
{
  const PetscInt unknown = NodeOrStandIn(space, cell, 0) * space->bs;

  return (PetscBool)(unknown >= first && unknown < last);
}

static PetscErrorCode SamplerCreate(const GCASpace *space, const GCASurfaceFunction *f, Vec vector, Sampler *sampler)
{
  const GCAMesh *mesh  = space->mesh;
  PetscInt       count = 0;
  PetscInt       first, last, *unknown;
  IS             list;

  PetscFunctionBegin;
  *sampler = (Sampler){.space = space, .f = f};
  SetRule(sampler);
  PetscCall(VecGetOwnershipRange(vector, &first, &last));
  for (PetscInt c = 0; c < mesh->ncells; c++) count += OwnsCell(space, c, first, last);
  PetscCall(PetscMalloc1(count, &sampler->cell));
  PetscCall(PetscMalloc1((size_t)count * space->shapes * space->bs, &unknown));
  count = 0;
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    if (!OwnsCell(space, c, first, last)) continue;
    sampler->cell[sampler->ncells++] = c;
    for (int s = 0; s < space->shapes; s++)
      for (PetscInt b = 0; b < space->bs; b++) unknown[count++] = NodeOrStandIn(space, c, s) * space->bs + b;
  }
  GCACallUnviewed(ISCreateGeneral(PETSC_COMM_SELF, count, unknown, PETSC_OWN_POINTER, &list));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, count, &sampler->local));
  GCACallUnviewed(VecScatterCreate(vector, list, sampler->local, NULL, &sampler->to_local));
  PetscCall(ISDestroy(&list));
  const size_t size  = (size_t)PetscMin(sampler->ncells, BATCH_CELLS) * sampler->npoints;
  Batch       *batch = &sampler->batch;

  PetscCall(PetscMalloc5(size, &batch->x, size, &batch->normal, size, &batch->cell, size, &batch->label,
                         size * space->bs, &batch->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SamplerDestroy(Sampler *sampler)
{
  Batch *batch = &sampler->batch;

  PetscFunctionBegin;
  PetscCall(PetscFree5(batch->x, batch->normal, batch->cell, batch->label, batch->value));
  PetscCall(VecScatterDestroy(&sampler->to_local));
  PetscCall(VecDestroy(&sampler->local));
  PetscCall(PetscFree(sampler->cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PlacePoints(const Sampler *sampler, PetscInt count, const PetscInt cell[])
{
  const GCAMesh  *mesh   = sampler->space->mesh;
  const PetscInt *number = sampler->f->cell_number;
  const PetscInt *label  = sampler->f->label;
  const Batch    *batch  = &sampler->batch;

  for (PetscInt c = 0, p = 0; c < count; c++) {
    PetscReal normal[3];

    (void)GCACellNormal(mesh, cell[c], normal);
    for (int q = 0; q < sampler->npoints; q++, p++) {
      batch->cell[p]  = number ? number[cell[c]] : cell[c];
      batch->label[p] = label ? label[cell[c]] : 0;
      for (int d = 0; d < 3; d++) {
        batch->normal[p][d] = normal[d];
        batch->x[p][d]      = 0;
        for (PetscInt k = 0; k < mesh->dim; k++)
          batch->x[p][d] += sampler->point[q][k] * GCACellCorner(mesh, cell[c], k)[d];
      }
    }
  }
}

static PetscErrorCode CallOnBatch(const GCASurfaceFunction *f, PetscInt count, PetscInt bs, const Batch *batch)
{
  PetscErrorCode ierr = PETSC_SUCCESS;

  if (f->in_batches)
    return f->in_batches(count, *batch->x, *batch->normal, batch->cell, batch->label, batch->value, f->ctx);
  for (PetscInt p = 0; p < count && f->at_point && !ierr; p++)
    ierr = f->at_point(batch->x[p], batch->normal[p], batch->value + p * bs, f->ctx);
  return ierr;
}

static PetscErrorCode CallFunction(const Sampler *sampler, PetscInt count, PetscErrorCode *returned)
{
  GCACallUser("function", *returned = CallOnBatch(sampler->f, count, sampler->space->bs, &sampler->batch));
  return PETSC_SUCCESS;
}

/* Fills the batch for these cells. */
static PetscErrorCode Sample(const Sampler *sampler, PetscInt ncells, const PetscInt cell[])
{
  const Batch   *batch    = &sampler->batch;
  const PetscInt bs       = sampler->space->bs;
  const PetscInt count    = ncells * sampler->npoints;
  PetscErrorCode returned = PETSC_SUCCESS;

  PetscFunctionBegin;
  PlacePoints(sampler, ncells, cell);
  PetscCall(PetscArrayzero(batch->value, count * bs));
  const PetscErrorCode ierr = CallFunction(sampler, count, &returned);

  PetscCall(returned ? returned : ierr); /* the user gets the function's own code back */
  for (PetscInt k = 0; k < count * bs; k++) {
    const PetscReal *x = batch->x[k / bs];

    PetscCheck(!PetscIsInfOrNanScalar(batch->value[k]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The function is not finite at the point (%g, %g, %g) of the surface", (double)x[0], (double)x[1],
               (double)x[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With squares NULL, adds the loads to the cell's unknowns u. Otherwise reads those, and adds up the integrals of
   |f - u|^2 and |f|^2. */
static void IntegrateCell(const Sampler *sampler, PetscInt cell, const PetscScalar values[], PetscScalar u[],
                          PetscReal squares[2])
{
  const GCASpace *space   = sampler->space;
  const PetscInt  bs      = space->bs;
  const PetscReal measure = GCAMeshCellMeasure(space->mesh, cell);
  int             sign[GCA_MAX_SHAPES];

  for (int s = 0; s < space->shapes; s++)
    sign[s] = GCASpaceIsFree(space, GCASpaceNode(space, cell, s)) ? GCASpaceSign(space, cell, s) : 0;
  for (int q = 0; q < sampler->npoints; q++)
    for (PetscInt b = 0; b < bs; b++) {
      const PetscReal   weight     = measure * sampler->weight[q];
      const PetscScalar value      = values[q * bs + b];
      PetscScalar       difference = value;

      for (int s = 0; s < space->shapes; s++) {
        const PetscReal shape = sign[s] * GCAShapeValue(space, s, sampler->point[q]);

        if (squares) difference -= shape * u[s * bs + b];
        else u[s * bs + b] += weight * shape * value;
      }
      if (!squares) continue;
      squares[0] += weight * PetscRealPart(difference * PetscConj(difference));
      squares[1] += weight * PetscRealPart(value * PetscConj(value));
    }
}

static PetscErrorCode Integrate(const Sampler *sampler, PetscScalar unknowns[], PetscReal squares[2])
{
  const size_t values_a_cell   = (size_t)sampler->npoints * sampler->space->bs;
  const size_t unknowns_a_cell = (size_t)sampler->space->shapes * sampler->space->bs;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < sampler->ncells; first += BATCH_CELLS) {
    const PetscInt count = PetscMin(BATCH_CELLS, sampler->ncells - first);

    PetscCall(Sample(sampler, count, sampler->cell + first));
    for (PetscInt k = 0; k < count; k++)
      IntegrateCell(sampler, sampler->cell[first + k], sampler->batch.value + k * values_a_cell,
                    unknowns + (first + k) * unknowns_a_cell, squares);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Destroys the sampler if f fails on any process. */
static PetscErrorCode IntegrateOnAll(MPI_Comm comm, Sampler *sampler, PetscReal squares[2])
{
  PetscScalar   *unknowns;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(VecGetArray(sampler->local, &unknowns));
  ierr = GCAAgreeOnError(comm, Integrate(sampler, unknowns, squares));
  PetscCall(VecRestoreArray(sampler->local, &unknowns));
  if (ierr) PetscCall(SamplerDestroy(sampler));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceLoad(const GCASpace *space, const GCASurfaceFunction *f, Vec load)
{
  Sampler sampler;

  PetscFunctionBegin;
  PetscCall(SamplerCreate(space, f, load, &sampler));
  PetscCall(VecZeroEntries(sampler.local));
  PetscCall(IntegrateOnAll(PetscObjectComm((PetscObject)load), &sampler, NULL));
  PetscCall(VecZeroEntries(load));
  PetscCall(VecScatterBegin(sampler.to_local, sampler.local, load, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(sampler.to_local, sampler.local, load, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(SamplerDestroy(&sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceProject(const GCASpace *space, const GCASurfaceFunction *f, Vec u)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)u);
  PetscInt local;
  Mat      mass;
  KSP      ksp;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(GCASpaceLoad(space, f, u));
  PetscCall(VecGetLocalSize(u, &local));
  PetscCall(GCASpaceCreateMass(comm, space, local, space, local, &mass));
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(GCAMarkAsHelper((PetscObject)ksp));
  PetscCall(KSPSetOperators(ksp, mass, mass));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetTolerances(ksp, PROJECTION_RTOL, 0, PETSC_DEFAULT, MOST_ITERATIONS));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, u, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceErrorL2(const GCASpace *space, const GCASurfaceFunction *f, Vec u, PetscReal *error,
                               PetscReal *norm)
{
  MPI_Comm  comm       = PetscObjectComm((PetscObject)u);
  PetscReal squares[2] = {0};
  Sampler   sampler;

  PetscFunctionBegin;
  PetscCall(SamplerCreate(space, f, u, &sampler));
  PetscCall(VecScatterBegin(sampler.to_local, u, sampler.local, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(sampler.to_local, u, sampler.local, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(IntegrateOnAll(comm, &sampler, squares));
  PetscCall(SamplerDestroy(&sampler));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, comm));
  *error = PetscSqrtReal(squares[0]);
  if (norm) *norm = PetscSqrtReal(squares[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
