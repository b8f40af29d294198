/* A cell is integrated by the process that owns the first unknown of its first shape function. */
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
  MOST_VALUES = 3,  /* of f at a point */
  /* Scaled by its diagonal, the mass matrix has a condition number of at most 4 on any mesh, so CG gains half a digit a
     step. */
  MOST_ITERATIONS = 200
};
static const PetscReal PROJECTION_RTOL = 1e-15;

typedef struct {
  const GCASpace     *space;
  GCASurfaceFunction *f;
  void               *ctx;
  int                 npoints;
  PetscReal           point[MOST_POINTS][3], weight[MOST_POINTS];
  PetscInt            ncells, *cell; /* of this process */
  Vec                 local;         /* the unknowns of each cell in turn */
  VecScatter          to_local;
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

static PetscBool OwnsCell(const GCASpace *space, PetscInt cell, PetscInt first, PetscInt last)
{
  const PetscInt unknown = GCASpaceNode(space, cell, 0) * space->bs;

  return (PetscBool)(unknown >= first && unknown < last);
}

static PetscErrorCode SamplerCreate(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec vector,
                                    Sampler *sampler)
{
  const GCAMesh *mesh  = space->mesh;
  PetscInt       count = 0;
  PetscInt       first, last, *unknown;
  IS             list;

  PetscFunctionBegin;
  *sampler = (Sampler){.space = space, .f = f, .ctx = ctx};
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
      for (PetscInt b = 0; b < space->bs; b++) unknown[count++] = GCASpaceNode(space, c, s) * space->bs + b;
  }
  GCACallUnviewed(ISCreateGeneral(PETSC_COMM_SELF, count, unknown, PETSC_OWN_POINTER, &list));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, count, &sampler->local));
  GCACallUnviewed(VecScatterCreate(vector, list, sampler->local, NULL, &sampler->to_local));
  PetscCall(ISDestroy(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SamplerDestroy(Sampler *sampler)
{
  PetscFunctionBegin;
  PetscCall(VecScatterDestroy(&sampler->to_local));
  PetscCall(VecDestroy(&sampler->local));
  PetscCall(PetscFree(sampler->cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallFunction(const Sampler *sampler, const PetscReal x[3], const PetscReal normal[3],
                                   PetscScalar value[], PetscErrorCode *returned)
{
  GCACallUser("function", *returned = sampler->f(x, normal, value, sampler->ctx));
  return PETSC_SUCCESS;
}

/* f at point q of a cell, and the shape functions there. */
static PetscErrorCode Sample(const Sampler *sampler, PetscInt cell, int q, const PetscReal normal[3],
                             PetscScalar value[], PetscReal shape[])
{
  const GCASpace *space = sampler->space;
  const GCAMesh  *mesh  = space->mesh;
  PetscReal       x[3]  = {0};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < mesh->dim; k++)
    for (int d = 0; d < 3; d++) x[d] += sampler->point[q][k] * GCACellCorner(mesh, cell, k)[d];

  PetscErrorCode       returned = PETSC_SUCCESS;
  const PetscErrorCode ierr     = CallFunction(sampler, x, normal, value, &returned);

  PetscCall(returned ? returned : ierr); /* the user gets the function's own code back */
  for (PetscInt b = 0; b < space->bs; b++)
    PetscCheck(!PetscIsInfOrNanScalar(value[b]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The function is not finite at the point (%g, %g, %g) of the surface", (double)x[0], (double)x[1],
               (double)x[2]);
  for (int s = 0; s < space->shapes; s++) {
    const PetscBool held = GCASpaceIsHeld(space, GCASpaceNode(space, cell, s));

    shape[s] = held ? 0 : GCASpaceSign(space, cell, s) * GCAShapeValue(space, s, sampler->point[q]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With squares NULL, adds the loads to the cells' unknowns. Otherwise reads those, and adds up the integrals of |f -
   u|^2 and |f|^2. */
static PetscErrorCode Integrate(const Sampler *sampler, PetscScalar unknowns[], PetscReal squares[2])
{
  const PetscInt bs     = sampler->space->bs;
  const int      shapes = sampler->space->shapes;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < sampler->ncells; k++) {
    PetscScalar    *u                  = unknowns + (size_t)k * shapes * bs;
    PetscScalar     value[MOST_VALUES] = {0};
    PetscReal       normal[3], shape[GCA_MAX_SHAPES];
    const PetscReal measure = GCACellNormal(sampler->space->mesh, sampler->cell[k], normal);

    for (int q = 0; q < sampler->npoints; q++) {
      const PetscReal weight = measure * sampler->weight[q];

      PetscCall(Sample(sampler, sampler->cell[k], q, normal, value, shape));
      for (PetscInt b = 0; b < bs; b++) {
        PetscScalar difference = value[b];

        for (int s = 0; s < shapes; s++) {
          if (squares) difference -= shape[s] * u[s * bs + b];
          else u[s * bs + b] += weight * shape[s] * value[b];
        }
        if (!squares) continue;
        squares[0] += weight * PetscRealPart(difference * PetscConj(difference));
        squares[1] += weight * PetscRealPart(value[b] * PetscConj(value[b]));
      }
    }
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

PetscErrorCode GCASpaceLoad(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec load)
{
  Sampler sampler;

  PetscFunctionBegin;
  PetscCall(SamplerCreate(space, f, ctx, load, &sampler));
  PetscCall(VecZeroEntries(sampler.local));
  PetscCall(IntegrateOnAll(PetscObjectComm((PetscObject)load), &sampler, NULL));
  PetscCall(VecZeroEntries(load));
  PetscCall(VecScatterBegin(sampler.to_local, sampler.local, load, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(sampler.to_local, sampler.local, load, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(SamplerDestroy(&sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceProject(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec u)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)u);
  PetscInt local;
  Mat      mass;
  KSP      ksp;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(GCASpaceLoad(space, f, ctx, u));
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

PetscErrorCode GCASpaceErrorL2(const GCASpace *space, GCASurfaceFunction *f, void *ctx, Vec u, PetscReal *error,
                               PetscReal *norm)
{
  MPI_Comm  comm       = PetscObjectComm((PetscObject)u);
  PetscReal squares[2] = {0};
  Sampler   sampler;

  PetscFunctionBegin;
  PetscCall(SamplerCreate(space, f, ctx, u, &sampler));
  PetscCall(VecScatterBegin(sampler.to_local, u, sampler.local, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(sampler.to_local, u, sampler.local, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(IntegrateOnAll(comm, &sampler, squares));
  PetscCall(SamplerDestroy(&sampler));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, comm));
  *error = PetscSqrtReal(squares[0]);
  if (norm) *norm = PetscSqrtReal(squares[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
