/* Which problems are defined, and what follows from one without any integral. */
#include "source/galerkin/problem.h"
#include "base/error.h"
#include "source/galerkin/curve.h"
#include "quadrature/rules.h"
#include <string.h>

static const char *const OPERATOR_NAMES[] = {"The single layer operator", "The double layer operator",
                                             "The adjoint double layer operator", "The hypersingular operator"};

GCAProblem GCAProblemDefaults(void)
{
  return (GCAProblem){.kernel = "laplace", .parameters = {.mu = 1, .nu = 0.3}, .isa = GCAIsaWidest()};
}

PetscErrorCode GCAProblemGetKernel(const GCAProblem *problem, GCAKernel *kernel)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(GCAKernelDefine(type, &problem->parameters, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool GCAProblemHasUserKernel(const GCAProblem *problem)
{
  return strcmp(problem->kernel, GCAKernelUser.name) ? PETSC_FALSE : PETSC_TRUE;
}

static PetscErrorCode CheckSettings(const GCAProblem *problem, const GCAKernelType *type)
{
  const PetscInt regular = problem->regular_order, singular = problem->singular_order;
  GCAKernel      kernel;

  PetscFunctionBegin;
  PetscCall(GCAKernelDefine(type, &problem->parameters, &kernel));
  PetscCheck((unsigned)problem->op <= GCA_BEM_HYPERSINGULAR, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no operator number %d", (int)problem->op);
  PetscCheck((unsigned)problem->space[GCA_ROWS] <= GCA_P1 && (unsigned)problem->space[GCA_COLS] <= GCA_P1,
             PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "A space must be p0 or p1");
  PetscCheck(problem->op == GCA_BEM_SINGLE || type->all_operators, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "%s is not offered for the %s kernel. Use -mat_gca_operator single", OPERATOR_NAMES[problem->op],
             type->name);
  PetscCheck(problem->op != GCA_BEM_HYPERSINGULAR ||
               (problem->space[GCA_ROWS] == GCA_P1 && problem->space[GCA_COLS] == GCA_P1),
             PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
             "The hypersingular operator is defined only for continuous functions. Use -mat_gca_row_space p1 "
             "-mat_gca_col_space p1");
  PetscCheck(!PetscIsInfOrNanScalar(problem->mass), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The multiple of the mass matrix (-mat_gca_mass) must be finite");
  PetscCheck(
    regular >= 0 && singular >= 0 && PetscMax(regular, singular) <= GCA_SAUTER_SCHWAB_ORDER, PETSC_COMM_SELF,
    PETSC_ERR_ARG_OUTOFRANGE,
    "The fixed quadrature orders (-mat_gca_quadrature) must be at most %d and not negative, but they are %" PetscInt_FMT
    " and %" PetscInt_FMT,
    GCA_SAUTER_SCHWAB_ORDER, regular, singular);
  PetscCheck((unsigned)problem->isa <= GCAIsaWidest(), PETSC_COMM_SELF, PETSC_ERR_SUP_SYS,
             "This processor or build lacks the instruction set that was asked for. Choose a narrower one");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMesh(const GCAProblem *problem, const GCAKernelType *type, const GCAMesh *mesh)
{
  PetscFunctionBegin;
  PetscCheck(
    mesh->dim == 3 || type == &GCAKernelLaplace, PETSC_COMM_SELF, PETSC_ERR_SUP,
    "The mesh is a curve, where only the laplace kernel is offered. The %s kernel needs a surface of triangles",
    type->name);
  if (problem->op != GCA_BEM_SINGLE) PetscCall(GCAMeshRequireNormals(mesh, OPERATOR_NAMES[problem->op]));
  if (problem->op == GCA_BEM_HYPERSINGULAR) PetscCall(GCAMeshRequireContinuity(mesh, OPERATOR_NAMES[problem->op]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemCheck(const GCAProblem *problem, const GCAMesh *mesh, PetscInt size[2], PetscInt *bs)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(CheckSettings(problem, type));
  if (mesh) PetscCall(CheckMesh(problem, type, mesh));
  if (bs) *bs = type->bs;
  if (mesh && size)
    for (int side = 0; side < 2; side++)
      size[side] = type->bs * (problem->space[side] == GCA_P0 ? mesh->ncells : mesh->nvertices);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemWarn(MPI_Comm comm, const GCAProblem *problem, const GCAMesh *mesh, PetscReal *warned_phase)
{
  GCAKernel kernel;
  PetscReal phase; /* along the longest edge */

  PetscFunctionBegin;
  PetscCall(GCAProblemGetKernel(problem, &kernel));
  phase = PetscAbsReal(kernel.g.decay[1]) * mesh->findings.longest_edge;
  if (6 * phase <= 2 * PETSC_PI || phase < 2 * *warned_phase) PetscFunctionReturn(PETSC_SUCCESS);
  *warned_phase = phase;
  PetscCall(GCAWarn(comm,
                    "The mesh has only %.2g elements a wavelength where it is coarsest, and a solution needs six or "
                    "more. Refine it (-mat_gca_refine)",
                    floor(20 * PETSC_PI / phase) / 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemCreateSpace(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, GCASpace *space)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(
    GCASpaceCreate(mesh, problem->space[side], type->bs, (PetscBool)(problem->op == GCA_BEM_HYPERSINGULAR), space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The work for a close pair grows steeply with the waves on it, unless they die out first. So many are a mistake, most
   often one of units. */
static PetscErrorCode CheckWaves(const GCASingularity *g, PetscReal edge)
{
  const PetscReal most_waves = 20, decay_lengths = 30;
  const PetscReal waves = PetscAbsReal(g->decay[1]) *
                          (g->decay[0] * edge > decay_lengths ? decay_lengths / g->decay[0] : edge) / (2 * PETSC_PI);

  PetscFunctionBegin;
  PetscCheck(waves <= most_waves, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh's longest edge spans %.3g wavelengths, but a solution needs six elements a wavelength. Check "
             "that the wavenumber "
             "(-mat_gca_wavenumber) is in the mesh's units, or refine the mesh (-mat_gca_refine)",
             (double)(PetscAbsReal(g->decay[1]) * edge / (2 * PETSC_PI)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemCheckResolved(const GCAProblem *problem, const GCAMesh *mesh)
{
  GCAKernel kernel;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(problem, mesh, NULL, NULL));
  PetscCall(GCAProblemGetKernel(problem, &kernel));
  PetscCall(CheckWaves(&kernel.g, mesh->findings.longest_edge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateGalerkin(const GCAProblem *problem, GCAMesh *mesh, GCASource **source)
{
  GCAKernel kernel;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheckResolved(problem, mesh));
  PetscCall(GCAProblemGetKernel(problem, &kernel));
  if (mesh->dim == 2) PetscCall(GCASourceCreateCurve(problem, mesh, source));
  else if (GCAProblemHasUserKernel(problem)) PetscCall(GCASourceCreateUserSurface(problem, mesh, source));
  else PetscCall(GCASourceCreateSurface(problem, &kernel, mesh, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemGetCoordinates(const GCAProblem *problem, const GCAMesh *mesh, GCASide side, PetscInt first,
                                        PetscInt last, PetscReal coordinates[])
{
  const PetscInt dim = mesh->dim;

  PetscFunctionBegin;
  for (PetscInt i = first; i < last; i++)
    for (PetscInt d = 0; d < dim; d++) {
      PetscReal sum = 0;

      if (problem->space[side] == GCA_P0)
        for (PetscInt k = 0; k < dim; k++) sum += mesh->vertex[mesh->cell[dim * i + k]][d];
      coordinates[dim * (i - first) + d] = problem->space[side] == GCA_P0 ? sum / dim : mesh->vertex[i][d];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
