#include "rooms.h"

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
  for (PetscInt c = 0; c < ncells; c++) agree = agree && !is_body[ahead[c]] && !is_body[UNBOUNDED_ROOM];
  PetscCall(PetscFree(is_body));
  PetscCheck(agree, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The normals do not all point out of the body. Leave out -mat_gca_mesh_keep_orientation, and any faces "
             "inside the body");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindWalls(const MixedProblem *problem, Rooms *rooms)
{
  const PetscInt *behind, *ahead, *corner;
  PetscInt        nvertices, ncells;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(problem->model, &rooms->dim, &nvertices, NULL, &ncells, &corner));
  PetscCall(MatGCAGetCellRegions(problem->model, &rooms->count, &behind, &ahead));
  PetscCall(CheckNormals(rooms->count, ncells, behind, ahead));
  PetscCall(PetscCalloc3(rooms->count, &rooms->room, nvertices, &rooms->of_vertex, nvertices, &rooms->held));
  rooms->of_cell = problem->domain == MAT_GCA_DOMAIN_INTERIOR ? behind : ahead;
  for (PetscInt k = 0; k < rooms->dim * ncells; k++) {
    const PetscInt cell = k / rooms->dim;

    rooms->of_vertex[corner[k]] = rooms->of_cell[cell];
    if (problem->has_value[cell]) rooms->held[corner[k]] = rooms->room[rooms->of_cell[cell]].has_value = PETSC_TRUE;
  }
  for (PetscInt k = 0; k < rooms->dim * ncells; k++)
    PetscCheck(rooms->of_vertex[corner[k]] == rooms->of_cell[k / rooms->dim], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "Two pieces of the domain share only the vertex %" PetscInt_FMT
               ", through which nothing can flow. Part them, or join them by a face",
               corner[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level is midway between the least and the greatest value, so equal values become exactly 0. Outside a body in
   space, infinity has the value 0, and so the level is. */
static PetscErrorCode TakeLevels(Rooms *rooms, Vec value)
{
  PetscReal(*extreme)[2]; /* of each room: the greatest value, and the least one negated */
  PetscScalar *u;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(rooms->count, &extreme));
  for (PetscInt r = 0; r < rooms->count; r++) extreme[r][0] = extreme[r][1] = PETSC_MIN_REAL;
  PetscCall(VecGetOwnershipRange(value, &first, &end));
  PetscCall(VecGetArray(value, &u));
  for (PetscInt v = first; v < end; v++) {
    PetscReal *own = extreme[rooms->of_vertex[v]];

    if (!rooms->held[v]) continue;
    own[0] = PetscMax(own[0], PetscRealPart(u[v - first]));
    own[1] = PetscMax(own[1], -PetscRealPart(u[v - first]));
  }
  PetscCallMPI(
    MPI_Allreduce(MPI_IN_PLACE, extreme, (PetscMPIInt)(2 * rooms->count), MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  for (PetscInt r = 0; r < rooms->count; r++)
    if (rooms->room[r].has_value && (r != UNBOUNDED_ROOM || rooms->dim == 2))
      rooms->room[r].level = (extreme[r][0] - extreme[r][1]) / 2;
  for (PetscInt v = first; v < end; v++)
    u[v - first] = rooms->held[v] ? u[v - first] - rooms->room[rooms->of_vertex[v]].level : 0;
  PetscCall(VecRestoreArray(value, &u));
  PetscCall(PetscFree(extreme));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the walls of one room. */
typedef struct {
  PetscReal area, net, gross; /* the integrals of 1, of a function, and of its modulus */
} Integrals;

/* room_of is that of each entry of the two vectors. The caller frees the integrals. */
static PetscErrorCode Integrate(const Rooms *rooms, const PetscInt room_of[], Vec weight, Vec function,
                                Integrals *integrals[])
{
  const size_t       reals = sizeof(Integrals) / sizeof(PetscReal) * rooms->count;
  const PetscScalar *w, *f;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(rooms->count, integrals));
  PetscCall(VecGetOwnershipRange(function, &first, &end));
  PetscCall(VecGetArrayRead(weight, &w));
  PetscCall(VecGetArrayRead(function, &f));
  for (PetscInt i = 0; i < end - first; i++) {
    Integrals *own = &(*integrals)[room_of[first + i]];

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
static PetscBool MustBalance(const Rooms *rooms, PetscInt r)
{
  return !rooms->room[r].has_value && (r != UNBOUNDED_ROOM || rooms->dim == 2);
}

static PetscErrorCode RefuseImbalance(const MixedProblem *problem, const Rooms *rooms, const Integrals flux[])
{
  const PetscReal *x;
  PetscInt         nvertices;

  PetscFunctionBeginUser;
  PetscCall(MatGCAGetMesh(problem->model, NULL, &nvertices, &x, NULL, NULL));
  for (PetscInt v = 0; v < nvertices; v++) {
    const PetscInt  r    = rooms->of_vertex[v];
    const PetscReal net  = flux[r].net;
    const char     *name = problem->domain == MAT_GCA_DOMAIN_INTERIOR ? "body" : "cavity";

    PetscCheck(!MustBalance(rooms, r) || PetscAbsReal(net) <= BALANCED * flux[r].gross, PETSC_COMM_WORLD,
               PETSC_ERR_USER_INPUT,
               "The fluxes do not balance: the %s with the vertex (%g, %g, %g) has no given value, and %.3g%% of what "
               "flows %s. Balance its total fluxes, or give one of its labels a value",
               r == UNBOUNDED_ROOM ? "outside of the curve" : name, (double)x[3 * v], (double)x[3 * v + 1],
               (double)x[3 * v + 2], (double)(200 * PetscAbsReal(net) / (flux[r].gross + PetscAbsReal(net))),
               net > 0 ? "in does not flow out" : "out does not flow in");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BalanceFluxes(const MixedProblem *problem, const Rooms *rooms, Vec area)
{
  Integrals     *integrals;
  PetscScalar   *q;
  PetscInt       first, end;
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  PetscCall(Integrate(rooms, rooms->of_cell, area, problem->flux, &integrals));
  ierr = RefuseImbalance(problem, rooms, integrals);
  PetscCall(VecGetOwnershipRange(problem->flux, &first, &end));
  PetscCall(VecGetArray(problem->flux, &q));
  for (PetscInt c = first; c < end; c++) {
    const PetscInt r = rooms->of_cell[c];

    if (problem->has_value[c]) q[c - first] = 0;
    if (MustBalance(rooms, r)) q[c - first] -= integrals[r].net / integrals[r].area;
  }
  PetscCall(VecRestoreArray(problem->flux, &q));
  PetscCall(PetscFree(integrals));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Floats(const Rooms *rooms, PetscInt r)
{
  return !rooms->room[r].has_value && r != UNBOUNDED_ROOM;
}

/* Holding one vertex of each floating room makes the system regular. */
static PetscErrorCode HoldFloatingRooms(Rooms *rooms, PetscInt nvertices)
{
  PetscBool *done;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(rooms->count, &done));
  for (PetscInt v = 0; v < nvertices; v++) {
    const PetscInt r = rooms->of_vertex[v];

    if (Floats(rooms, r) && !done[r]) rooms->held[v] = done[r] = PETSC_TRUE;
  }
  PetscCall(PetscFree(done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomsCreate(const MixedProblem *problem, Vec area, Rooms *rooms)
{
  PetscInt nvertices;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(problem->value, &nvertices));
  PetscCall(FindWalls(problem, rooms));
  PetscCall(BalanceFluxes(problem, rooms, area));
  PetscCall(TakeLevels(rooms, problem->value));
  PetscCall(HoldFloatingRooms(rooms, nvertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomsRestoreLevels(const Rooms *rooms, Vec weight, Vec value)
{
  Integrals   *integrals;
  PetscScalar *u;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCall(Integrate(rooms, rooms->of_vertex, weight, value, &integrals));
  PetscCall(VecGetOwnershipRange(value, &first, &end));
  PetscCall(VecGetArray(value, &u));
  for (PetscInt v = first; v < end; v++) {
    const PetscInt r = rooms->of_vertex[v];

    u[v - first] += Floats(rooms, r) ? -integrals[r].net / integrals[r].area : rooms->room[r].level;
  }
  PetscCall(VecRestoreArray(value, &u));
  PetscCall(PetscFree(integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomsMeasureLeak(const Rooms *rooms, Vec fluxes, PetscReal *leak, PetscReal *inflow)
{
  Integrals *sums;
  Vec        ones;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(fluxes, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(Integrate(rooms, rooms->of_vertex, ones, fluxes, &sums));
  *leak = *inflow = 0;
  for (PetscInt r = 0; r < rooms->count; r++) {
    if (r != UNBOUNDED_ROOM) *leak = PetscMax(*leak, PetscAbsReal(sums[r].net));
    *inflow += sums[r].gross / 2;
  }
  PetscCall(PetscFree(sums));
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoomsDestroy(Rooms *rooms)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree3(rooms->room, rooms->of_vertex, rooms->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}
