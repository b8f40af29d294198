#include "grounded.h"

/* A triangle adds this multiple of e V_ii (curl . curl' + 1 / area on the diagonal) to L. With two thirds more, the
   iterations change by one or two. */
static const PetscReal LOCAL_WEIGHT = 2;
/* The solves with L are so tight that CG sees a linear map. They cost little beside one with V. */
static const PetscReal LOCAL_TOLERANCE = 1e-10;

/* Sums over the interfaces' triangles at a vertex. */
typedef struct {
  PetscReal area;         /* a third of theirs */
  PetscReal permittivity; /* that, times the mean of each one's two sides */
  PetscInt  count;
} Patch;

static PetscReal MeanPermittivity(const Materials *m, PetscInt cell)
{
  return (m->permittivity[m->behind[cell]] + m->permittivity[m->ahead[cell]]) / 2;
}

static void SumPatches(const Materials *m, Patch patch[])
{
  PetscReal curl[3][3];

  for (PetscInt c = 0; c < m->ncells; c++) {
    if (!IsInterface(m, c)) continue;
    const PetscReal area = MeasureTriangle(m, c, curl);

    for (int k = 0; k < 3; k++) {
      patch[m->corner[3 * c + k]].area += area / 3;
      patch[m->corner[3 * c + k]].permittivity += MeanPermittivity(m, c) * area / 3;
      patch[m->corner[3 * c + k]].count++;
    }
  }
}

/* A triangle's row of T, and its share of L. own is its diagonal entry of V. */
static PetscErrorCode AddTriangle(const Materials *m, const Patch patch[], PetscInt cell, PetscScalar own, Grounded *g)
{
  const PetscInt   *corner = &m->corner[3 * cell];
  const PetscScalar weight = LOCAL_WEIGHT * MeanPermittivity(m, cell) * own;
  PetscReal         curl[3][3];
  const PetscReal   area = MeasureTriangle(m, cell, curl);

  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) {
    const PetscInt  v       = corner[k];
    const PetscReal density = 1 / (3 * PetscSqrtReal(patch[v].area * patch[v].permittivity));

    if (m->vertex_conductor[v] != NO_CONDUCTOR) continue;
    PetscCall(MatSetValue(g->spread, cell, v, density, INSERT_VALUES));
    PetscCall(MatSetValue(g->local, v, v, weight / area, ADD_VALUES));
    for (int l = 0; l < 3; l++) {
      const PetscReal stiffness = curl[k][0] * curl[l][0] + curl[k][1] * curl[l][1] + curl[k][2] * curl[l][2];

      if (m->vertex_conductor[corner[l]] == NO_CONDUCTOR)
        PetscCall(MatSetValue(g->local, v, corner[l], weight * stiffness, ADD_VALUES));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L without the triangles' shares. It is the identity at the vertices whose potential is no unknown. */
static PetscErrorCode CreateLocal(const Materials *m, const Patch patch[], Vec on_vertices, Grounded *g)
{
  PetscInt  first, last;
  PetscInt *inside, *outside;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(on_vertices, &first, &last));
  const PetscInt n = last - first;

  PetscCall(PetscMalloc2(n, &inside, n, &outside));
  for (PetscInt v = first; v < last; v++) {
    inside[v - first]  = PetscMin(1 + 2 * patch[v].count, n);
    outside[v - first] = PetscMin(2 * patch[v].count, m->nvertices - n);
  }
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, m->nvertices, m->nvertices, 0, inside, 0, outside, &g->local));
  PetscCall(MatSetOptionsPrefix(g->local, "sparse_"));
  PetscCall(PetscFree2(inside, outside));
  for (PetscInt v = first; v < last; v++)
    if (!patch[v].count || m->vertex_conductor[v] != NO_CONDUCTOR)
      PetscCall(MatSetValue(g->local, v, v, 1, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLocalSolver(Grounded *g)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &g->local_solver));
  PetscCall(KSPSetOptionsPrefix(g->local_solver, "sparse_"));
  PetscCall(KSPSetType(g->local_solver, KSPCG));
  PetscCall(KSPSetNormType(g->local_solver, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(g->local_solver, LOCAL_TOLERANCE, 0, PETSC_MAX_REAL, PETSC_DEFAULT));
  PetscCall(KSPGetPC(g->local_solver, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetOperators(g->local_solver, g->local, g->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpread(const Materials *m, Vec on_vertices, Grounded *g)
{
  const PetscScalar *own;
  PetscInt           first, last;
  Patch             *patch;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(m->nvertices, &patch));
  SumPatches(m, patch);
  PetscCall(CreateSparse(g->charge, on_vertices, 3, &g->spread));
  PetscCall(CreateLocal(m, patch, on_vertices, g));
  PetscCall(MatGetDiagonal(g->V, g->potential));
  PetscCall(VecGetOwnershipRange(g->potential, &first, &last));
  PetscCall(VecGetArrayRead(g->potential, &own));
  for (PetscInt c = first; c < last; c++)
    if (IsInterface(m, c)) PetscCall(AddTriangle(m, patch, c, own[c - first], g));
  PetscCall(VecRestoreArrayRead(g->potential, &own));
  PetscCall(PetscFree(patch));
  PetscCall(AssembleSparse(g->spread));
  PetscCall(AssembleSparse(g->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums over the walls of a medium. */
typedef struct {
  PetscReal area;
  PetscReal around; /* the area times the permittivity beyond */
  PetscBool touches_conductor;
} Hull;

static void SumHulls(const Materials *m, Hull hull[])
{
  PetscReal curl[3][3];

  for (PetscInt c = 0; c < m->ncells; c++) {
    const PetscInt  side[] = {m->medium[m->behind[c]], m->medium[m->ahead[c]]};
    const PetscReal area   = IsInterface(m, c) ? MeasureTriangle(m, c, curl) : 0;

    for (int s = 0; s < 2; s++) {
      hull[side[s]].area += area;
      hull[side[s]].around += area * m->permittivity[side[1 - s]];
      if (m->conductor[c] != NO_CONDUCTOR) hull[side[s]].touches_conductor = PETSC_TRUE;
    }
  }
}

/* The density that a net load of 1 on the medium gets, beyond what it gets vertex by vertex. */
static PetscReal NetDensity(const Materials *m, const Hull hull[], PetscInt medium)
{
  if (!medium || hull[medium].touches_conductor) return 0;
  const PetscReal around = hull[medium].around / hull[medium].area;
  const PetscReal mean   = (around + m->permittivity[medium]) / 2;

  return PetscMax(1 / PetscSqrtReal(around) - 1 / PetscSqrtReal(mean), 0) / hull[medium].area;
}

/* The wall's entries in this process's rows. */
static PetscErrorCode AddNetLoad(const Materials *m, PetscInt cell, PetscInt medium, PetscReal density, Grounded *g)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(g->spread_net, &first, &last));
  if (cell >= first && cell < last) PetscCall(MatSetValue(g->spread_net, cell, medium, density, INSERT_VALUES));
  PetscCall(MatGetOwnershipRange(g->gather_net, &first, &last));
  for (int k = 0; k < 3; k++) {
    const PetscInt v = m->corner[3 * cell + k];

    if (v >= first && v < last && m->vertex_conductor[v] == NO_CONDUCTOR)
      PetscCall(MatSetValue(g->gather_net, v, medium, 1, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNetSpread(const Materials *m, Vec on_vertices, Grounded *g)
{
  const PetscInt usual = 4; /* media at a vertex */
  Hull          *hull;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(m->nregions, &hull));
  SumHulls(m, hull);
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, m->nregions, &g->net));
  PetscCall(CreateSparse(g->charge, g->net, 2, &g->spread_net));
  PetscCall(CreateSparse(on_vertices, g->net, usual, &g->gather_net));
  PetscCall(MatSetOption(g->gather_net, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt c = 0; c < m->ncells; c++)
    for (int s = 0; s < 2 && IsInterface(m, c); s++) {
      const PetscInt  medium  = m->medium[s ? m->ahead[c] : m->behind[c]];
      const PetscReal density = NetDensity(m, hull, medium);

      if (density > 0) PetscCall(AddNetLoad(m, c, medium, density, g));
    }
  PetscCall(PetscFree(hull));
  PetscCall(AssembleSparse(g->spread_net));
  PetscCall(AssembleSparse(g->gather_net));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateConductorSolver(const Materials *m, Grounded *g)
{
  PetscInt  first, last;
  PetscInt  count = 0;
  PetscInt *cells;
  Mat       block;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(g->charge, &first, &last));
  PetscCall(PetscMalloc1(last - first, &cells));
  for (PetscInt c = first; c < last; c++)
    if (m->conductor[c] != NO_CONDUCTOR) cells[count++] = c;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, cells, PETSC_OWN_POINTER, &g->conducting));
  PetscCall(MatCreateSubMatrix(g->V, g->conducting, g->conducting, MAT_INITIAL_MATRIX, &block));
  PetscCall(MatCreateVecs(block, &g->induced, NULL));
  PetscCall(CreateInnerSolver(&g->solver));
  PetscCall(KSPSetOperators(g->solver, block, block));
  PetscCall(MatDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroundedCreate(const Materials *m, Vec on_vertices, Grounded *g)
{
  PetscFunctionBeginUser;
  *g = (Grounded){.V = m->V};
  PetscCall(MatCreateVecs(g->V, &g->charge, &g->potential));
  PetscCall(CreateSpread(m, on_vertices, g));
  PetscCall(CreateLocalSolver(g));
  PetscCall(CreateNetSpread(m, on_vertices, g));
  PetscCall(CreateConductorSolver(m, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroundedDestroy(Grounded *g)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&g->spread));
  PetscCall(MatDestroy(&g->spread_net));
  PetscCall(MatDestroy(&g->gather_net));
  PetscCall(VecDestroy(&g->net));
  PetscCall(MatDestroy(&g->local));
  PetscCall(KSPDestroy(&g->local_solver));
  PetscCall(ISDestroy(&g->conducting));
  PetscCall(KSPDestroy(&g->solver));
  PetscCall(VecDestroy(&g->charge));
  PetscCall(VecDestroy(&g->potential));
  PetscCall(VecDestroy(&g->induced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GroundedApply(const Grounded *g, Vec load, Vec potential)
{
  PetscReal size;
  Vec       on_conductors;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(g->local_solver, load, potential));
  PetscCall(MatMult(g->spread, load, g->charge));
  PetscCall(MatMultTranspose(g->gather_net, load, g->net));
  PetscCall(MatMultAdd(g->spread_net, g->net, g->charge, g->charge));
  PetscCall(VecNorm(g->charge, NORM_INFINITY, &size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS); /* so without interfaces V_cc is never factored */
  PetscCall(MatMult(g->V, g->charge, g->potential));
  PetscCall(VecGetSubVector(g->potential, g->conducting, &on_conductors));
  PetscCall(KSPSolve(g->solver, on_conductors, g->induced));
  PetscCall(VecRestoreSubVector(g->potential, g->conducting, &on_conductors));
  PetscCall(VecISAXPY(g->charge, g->conducting, -1, g->induced));
  PetscCall(MatMult(g->V, g->charge, g->potential));
  PetscCall(MatMultTransposeAdd(g->spread, g->potential, potential, potential));
  PetscCall(MatMultTranspose(g->spread_net, g->potential, g->net));
  PetscCall(MatMultAdd(g->gather_net, g->net, potential, potential));
  PetscFunctionReturn(PETSC_SUCCESS);
}
