#include "mixed_regions.h"

/* Fluxes balance if their sum is below this share of what flows in and out: areas from a file in single precision are
   no better. */
static const PetscReal BALANCED = 1e-5;

/* Normals that were kept as given, and those of a wall between two bodies, may point into a body. */
static PetscErrorCode CheckNormals(PetscInt nregions, PetscInt ncells, const PetscInt behind[], const PetscInt ahead[])
{
  PetscBool *is_body;
  PetscBool  agree = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(nregions, &is_body));
  for (PetscInt c = 0; c < ncells; c++) is_body[behind[c]] = PETSC_TRUE;
  for (PetscInt c = 0; c < ncells; c++) agree = agree && !is_body[ahead[c]] && !is_body[UNBOUNDED_REGION];
  PetscCall(PetscFree(is_body));
  PetscCheck(agree, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The normals do not all point out of the body. Leave out -mat_gca_mesh_keep_orientation, and any faces "
             "inside the body");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindWalls(const MixedProblem *problem, Regions *regions)
{
  const PetscInt *behind, *ahead, *corner;
  PetscInt        nvertices, ncells;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(problem->model, &regions->dim, &nvertices, NULL, &ncells, &corner));
  PetscCall(MatGCAGetCellRegions(problem->model, &regions->count, &behind, &ahead));
  PetscCall(CheckNormals(regions->count, ncells, behind, ahead));
  PetscCall(PetscCalloc3(regions->count, &regions->region, nvertices, &regions->of_vertex, nvertices, &regions->held));
  regions->of_cell = problem->domain == MAT_GCA_DOMAIN_INTERIOR ? behind : ahead;
  for (PetscInt k = 0; k < regions->dim * ncells; k++) {
    const PetscInt cell = k / regions->dim;

    regions->of_vertex[corner[k]] = regions->of_cell[cell];
    if (problem->has_value[cell])
      regions->held[corner[k]] = regions->region[regions->of_cell[cell]].has_value = PETSC_TRUE;
  }
  for (PetscInt k = 0; k < regions->dim * ncells; k++)
    PetscCheck(regions->of_vertex[corner[k]] == regions->of_cell[k / regions->dim], PETSC_COMM_WORLD,
               PETSC_ERR_USER_INPUT,
               "Two pieces of the domain share only the vertex %" PetscInt_FMT
               ", through which nothing can flow. Part them, or join them by a face",
               corner[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level is midway between the least and the greatest value, so equal values become exactly 0. Outside a body in
   space, infinity has the value 0, and so the level is. */
static PetscErrorCode TakeLevels(Regions *regions, Vec value)
{
  PetscReal(*extreme)[2]; /* of each region: the greatest value, and the least one negated */
  PetscScalar *u;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(regions->count, &extreme));
  for (PetscInt r = 0; r < regions->count; r++) extreme[r][0] = extreme[r][1] = PETSC_MIN_REAL;
  PetscCall(VecGetOwnershipRange(value, &first, &end));
  PetscCall(VecGetArray(value, &u));
  for (PetscInt v = first; v < end; v++) {
    PetscReal *own = extreme[regions->of_vertex[v]];

    if (!regions->held[v]) continue;
    own[0] = PetscMax(own[0], PetscRealPart(u[v - first]));
    own[1] = PetscMax(own[1], -PetscRealPart(u[v - first]));
  }
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, extreme, (PetscMPIInt)(2 * regions->count), MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  for (PetscInt r = 0; r < regions->count; r++)
    if (regions->region[r].has_value && (r != UNBOUNDED_REGION || regions->dim == 2))
      regions->region[r].level = (extreme[r][0] - extreme[r][1]) / 2;
  for (PetscInt v = first; v < end; v++)
    u[v - first] = regions->held[v] ? u[v - first] - regions->region[regions->of_vertex[v]].level : 0;
  PetscCall(VecRestoreArray(value, &u));
  PetscCall(PetscFree(extreme));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the walls of one region. */
typedef struct {
  PetscReal area, net, gross; /* the integrals of 1, of a function, and of its modulus */
} Integrals;

/* region_of is that of each entry of the two vectors. The caller frees the integrals. */
static PetscErrorCode Integrate(const Regions *regions, const PetscInt region_of[], Vec weight, Vec function,
                                Integrals *integrals[])
{
  const size_t       reals = sizeof(Integrals) / sizeof(PetscReal) * regions->count;
  const PetscScalar *w, *f;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(regions->count, integrals));
  PetscCall(VecGetOwnershipRange(function, &first, &end));
  PetscCall(VecGetArrayRead(weight, &w));
  PetscCall(VecGetArrayRead(function, &f));
  for (PetscInt i = 0; i < end - first; i++) {
    Integrals *own = &(*integrals)[region_of[first + i]];

    own->area += PetscRealPart(w[i]);
    own->net += PetscRealPart(w[i] * f[i]);
    own->gross += PetscAbsScalar(w[i] * f[i]);
  }
  PetscCall(VecRestoreArrayRead(weight, &w));
  PetscCall(VecRestoreArrayRead(function, &f));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *integrals, (PetscMPIInt)reals, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In space, infinity takes up any flux. */
static PetscBool MustBalance(const Regions *regions, PetscInt r)
{
  return !regions->region[r].has_value && (r != UNBOUNDED_REGION || regions->dim == 2);
}

static PetscErrorCode RefuseImbalance(const MixedProblem *problem, const Regions *regions, const Integrals flux[])
{
  const PetscReal *x;
  PetscInt         nvertices;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(problem->model, NULL, &nvertices, &x, NULL, NULL));
  for (PetscInt v = 0; v < nvertices; v++) {
    const PetscInt  r    = regions->of_vertex[v];
    const PetscReal net  = flux[r].net;
    const char     *name = problem->domain == MAT_GCA_DOMAIN_INTERIOR ? "body" : "cavity";

    PetscCheck(!MustBalance(regions, r) || PetscAbsReal(net) <= BALANCED * flux[r].gross, PETSC_COMM_WORLD,
               PETSC_ERR_USER_INPUT,
               "The fluxes do not balance: the %s with the vertex (%g, %g, %g) has no given value, and %.3g%% of what "
               "flows %s. Balance its total fluxes, or give one of its labels a value",
               r == UNBOUNDED_REGION ? "outside of the curve" : name, (double)x[3 * v], (double)x[3 * v + 1],
               (double)x[3 * v + 2], (double)(200 * PetscAbsReal(net) / (flux[r].gross + PetscAbsReal(net))),
               net > 0 ? "in does not flow out" : "out does not flow in");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BalanceFluxes(const MixedProblem *problem, const Regions *regions, Vec area)
{
  Integrals     *integrals;
  PetscScalar   *q;
  PetscInt       first, end;
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  PetscCall(Integrate(regions, regions->of_cell, area, problem->flux, &integrals));
  ierr = RefuseImbalance(problem, regions, integrals);
  PetscCall(VecGetOwnershipRange(problem->flux, &first, &end));
  PetscCall(VecGetArray(problem->flux, &q));
  for (PetscInt c = first; c < end; c++) {
    const PetscInt r = regions->of_cell[c];

    if (problem->has_value[c]) q[c - first] = 0;
    if (MustBalance(regions, r)) q[c - first] -= integrals[r].net / integrals[r].area;
  }
  PetscCall(VecRestoreArray(problem->flux, &q));
  PetscCall(PetscFree(integrals));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Floats(const Regions *regions, PetscInt r)
{
  return !regions->region[r].has_value && r != UNBOUNDED_REGION;
}

/* Holding one vertex of each floating region makes the system regular. */
static PetscErrorCode HoldFloatingRegions(Regions *regions, PetscInt nvertices)
{
  PetscBool *done;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(regions->count, &done));
  for (PetscInt v = 0; v < nvertices; v++) {
    const PetscInt r = regions->of_vertex[v];

    if (Floats(regions, r) && !done[r]) regions->held[v] = done[r] = PETSC_TRUE;
  }
  PetscCall(PetscFree(done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsCreate(const MixedProblem *problem, Vec area, Regions *regions)
{
  PetscInt nvertices;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(problem->value, &nvertices));
  PetscCall(FindWalls(problem, regions));
  PetscCall(BalanceFluxes(problem, regions, area));
  PetscCall(TakeLevels(regions, problem->value));
  PetscCall(HoldFloatingRegions(regions, nvertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsRestoreLevels(const Regions *regions, Vec weight, Vec value)
{
  Integrals   *integrals;
  PetscScalar *u;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(Integrate(regions, regions->of_vertex, weight, value, &integrals));
  PetscCall(VecGetOwnershipRange(value, &first, &end));
  PetscCall(VecGetArray(value, &u));
  for (PetscInt v = first; v < end; v++) {
    const PetscInt r = regions->of_vertex[v];

    u[v - first] += Floats(regions, r) ? -integrals[r].net / integrals[r].area : regions->region[r].level;
  }
  PetscCall(VecRestoreArray(value, &u));
  PetscCall(PetscFree(integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsMeasureLeak(const Regions *regions, Vec fluxes, PetscReal *leak, PetscReal *inflow)
{
  Integrals *sums;
  Vec        ones;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(fluxes, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(Integrate(regions, regions->of_vertex, ones, fluxes, &sums));
  *leak = *inflow = 0;
  for (PetscInt r = 0; r < regions->count; r++) {
    if (r != UNBOUNDED_REGION) *leak = PetscMax(*leak, PetscAbsReal(sums[r].net));
    *inflow += sums[r].gross / 2;
  }
  PetscCall(PetscFree(sums));
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsDestroy(Regions *regions)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree3(regions->region, regions->of_vertex, regions->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}
