/* Which problems are defined, and what follows from one without any integral. */
#include "source/galerkin/problem.h"
#include "base/error.h"
#include "form/forms.h"
#include "form/null_space.h"
#include "quadrature/rules.h"
#include "space/types.h"
#include <string.h>

/* Elements a wavelength that a solution needs. */
static const PetscReal RESOLVING_ELEMENTS = 6;
/* The work for a close pair grows steeply with the waves on it, unless they die out first. More on one edge are a
   mistake, most often one of units. They count as far as so many decay lengths, where nothing is left of them. */
static const PetscReal MOST_WAVES    = 20;
static const PetscReal DECAY_LENGTHS = 30;

GCAProblem GCAProblemDefaults(void)
{
  return (GCAProblem){.kernel     = "laplace",
                      .parameters = {.mu = 1, .nu = 0.3},
                      .form       = GCAFormAt(0),
                      .space      = {GCASpaceTypeAt(0), GCASpaceTypeAt(0)},
                      .isa        = GCAIsaWidest()};
}

PetscErrorCode GCAProblemGetKernel(const GCAProblem *problem, PetscInt dim, GCAKernel *kernel)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(GCAKernelDefine(type, dim, &problem->parameters, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool GCAProblemHasUserKernel(const GCAProblem *problem)
{
  return strcmp(problem->kernel, GCAKernelUser.name) ? PETSC_FALSE : PETSC_TRUE;
}

PetscErrorCode GCAProblemExamineKernel(const GCAProblem *problem, const GCAMesh *mesh, const GCABox *region,
                                       GCAExaminedKernel *examined)
{
  PetscFunctionBegin;
  *examined = (GCAExaminedKernel){0};
  PetscCall(GCAProblemGetKernel(problem, mesh->dim, &examined->kernel));
  if (GCAProblemHasUserKernel(problem)) PetscCall(GCAUserKernelExamine(&problem->parameters, mesh, region, examined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool GCAProblemIsSymmetric(const GCAProblem *problem)
{
  return (PetscBool)(GCAFormIsSymmetric(problem->form) && GCAProblemSidesAreAlike(problem));
}

PetscErrorCode GCAProblemGetTraits(const GCAProblem *problem, PetscInt dim, GCASourceTraits *traits)
{
  const GCAForm       *form = problem->form;
  const GCAKernelType *type;
  GCAKernel            kernel;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  PetscCall(GCAKernelDefine(type, dim, &problem->parameters, &kernel));
  *traits = (GCASourceTraits){
    .known         = PETSC_TRUE,
    .order         = GCAFormOrder(form),
    .resonates     = type->resonates,
    .real          = PETSC_BOOL3_UNKNOWN,
    .relative_size = type->relative_size * form->relative_size[GCAProblemIsSymmetric(problem) ? 0 : 1],
  };
  if (GCAProblemHasUserKernel(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  traits->real = kernel.g.oscillates || PetscImaginaryPart(problem->mass) != 0 ? PETSC_BOOL3_FALSE : PETSC_BOOL3_TRUE;
  if (GCAProblemIsSymmetric(problem) && form->definiteness && PetscRealPart(problem->mass) >= 0)
    traits->definiteness = form->definiteness(&kernel);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForm(const GCAProblem *problem, const GCAKernelType *type)
{
  const GCAForm  *form    = problem->form;
  const PetscBool offered = (PetscBool)(GCAFormDerivatives(form) <= type->derivatives);
  const PetscBool continuous =
    (PetscBool)(problem->space[GCA_ROWS]->continuous && problem->space[GCA_COLS]->continuous);
  const char *usual = GCAUsualSpaceType(PETSC_TRUE)->name;

  PetscFunctionBegin;
  PetscCheck(GCAFormDerivatives(form) != 1 || form->transpose, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%s has a derivative on one side, and so must name its transpose", form->title);
  PetscCheck(offered || !GCAProblemHasUserKernel(problem), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "%s is not offered for a kernel function", form->title);
  PetscCheck(offered, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "%s is not offered for the %s kernel. Use -mat_gca_operator single", form->title, type->name);
  PetscCheck(continuous || !GCAFormIsByParts(form), PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
             "%s is defined only for continuous functions. Use -mat_gca_row_space %s -mat_gca_col_space %s",
             form->title, usual, usual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without terms the integrator's moments go straight into the block. */
static PetscErrorCode CheckMomentsAreEntries(const GCAProblem *problem)
{
  const GCAForm *form = problem->form;

  PetscFunctionBegin;
  PetscCheck(form->sign == 1 && GCAFormDerivatives(form) < 2, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%s has a sign or two derivatives, and so must list its terms", form->title);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCheck(!problem->space[side]->sign, PETSC_COMM_SELF, PETSC_ERR_SUP, "%s is not offered for the space %s",
               form->title, problem->space[side]->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A contraction takes only a scalar kernel. */
static PetscErrorCode CheckTerms(const GCAProblem *problem, const GCAKernel *kernel, const GCAMesh *mesh)
{
  GCAFormTerm terms[GCA_MAX_TERMS];

  PetscFunctionBegin;
  PetscCheck(kernel->g.bs == 1 && problem->form->list_terms(kernel, mesh, terms) > 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "%s is not offered for the %s kernel on a %s", problem->form->title, problem->kernel,
             mesh->dim == 3 ? "surface" : "curve");
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(GCAMeshRequireContinuity(GCAProblemMesh(problem, mesh, side), problem->form->title));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNumbers(const GCAProblem *problem)
{
  const PetscInt regular  = problem->regular_order;
  const PetscInt singular = problem->singular_order;

  PetscFunctionBegin;
  PetscCheck(!PetscIsInfOrNanScalar(problem->mass), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The multiple of the mass matrix (-mat_gca_mass) must be finite");
  PetscCheck(PetscMin(regular, singular) >= 0 && PetscMax(regular, singular) <= GCA_SAUTER_SCHWAB_ORDER,
             PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The fixed quadrature orders (-mat_gca_quadrature) must be at most %d and not negative, but they are "
             "%" PetscInt_FMT " and %" PetscInt_FMT,
             GCA_SAUTER_SCHWAB_ORDER, regular, singular);
  PetscCheck((unsigned)problem->isa <= GCAIsaWidest(), PETSC_COMM_SELF, PETSC_ERR_SUP_SYS,
             "This processor or build lacks the instruction set that was asked for. Choose a narrower one");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemCheck(const GCAProblem *problem, const GCAMesh *mesh, PetscInt *bs)
{
  const GCAForm       *form = problem->form;
  const GCAKernelType *type;
  GCAKernel            kernel;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  const PetscInt any_dim = type->in_space ? 3 : 2;

  PetscCall(GCAKernelDefine(type, mesh ? mesh->dim : any_dim, &problem->parameters, &kernel));
  PetscCall(CheckForm(problem, type));
  if (!GCAFormIsByParts(form)) PetscCall(CheckMomentsAreEntries(problem));
  PetscCall(CheckNumbers(problem));
  if (bs) *bs = type->bs;
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(GCAProblemMesh(problem, mesh, GCA_ROWS)->dim == mesh->dim, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
             "The rows' mesh (-mat_gca_row_mesh) is a %s, but the columns' is not. Give two surfaces or two curves",
             mesh->dim == 3 ? "curve" : "surface");
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    if (form->normal_derivative[side])
      PetscCall(GCAMeshRequireNormals(GCAProblemMesh(problem, mesh, side), form->title));
  if (GCAFormIsByParts(form)) PetscCall(CheckTerms(problem, &kernel, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LongestEdge(const GCAProblem *problem, const GCAMesh *mesh)
{
  return PetscMax(mesh->findings.longest_edge, GCAProblemMesh(problem, mesh, GCA_ROWS)->findings.longest_edge);
}

PetscErrorCode GCAProblemCheckResolved(const GCAProblem *problem, const GCAMesh *mesh)
{
  const PetscReal edge = LongestEdge(problem, mesh);
  GCAKernel       kernel;

  PetscFunctionBegin;
  PetscCall(GCAProblemCheck(problem, mesh, NULL));
  PetscCall(GCAProblemGetKernel(problem, mesh->dim, &kernel));
  const PetscReal waves_a_length = PetscAbsReal(kernel.g.decay[1]) / (2 * PETSC_PI);
  const PetscReal alive          = kernel.g.decays ? PetscMin(edge, DECAY_LENGTHS / kernel.g.decay[0]) : edge;

  PetscCheck(waves_a_length * alive <= MOST_WAVES, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh's longest edge spans %.3g wavelengths, but a solution needs six elements a wavelength. Check "
             "that the wavenumber (-mat_gca_wavenumber) is in the mesh's units, or refine the mesh (-mat_gca_refine)",
             (double)(waves_a_length * edge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemWarn(MPI_Comm comm, const GCAProblem *problem, const GCAMesh *mesh, PetscReal *warned_phase)
{
  GCAKernel kernel;

  PetscFunctionBegin;
  PetscCall(GCAProblemGetKernel(problem, mesh->dim, &kernel));
  const PetscReal phase = PetscAbsReal(kernel.g.decay[1]) * LongestEdge(problem, mesh);

  if (RESOLVING_ELEMENTS * phase <= 2 * PETSC_PI || phase < 2 * *warned_phase) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal elements = 2 * PETSC_PI / phase;

  *warned_phase = phase;
  /* Rounded down, so that it never reads 6. */
  PetscCall(GCAWarn(comm,
                    "The mesh has only %.2g elements a wavelength where it is coarsest, and a solution needs six or "
                    "more. Refine it (-mat_gca_refine)",
                    floor(10 * elements) / 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rule is for a rim that is not dropped. */
static PetscErrorCode CreateSpace(GCACohort *cohort, const GCAProblem *problem, const GCAMesh *mesh, GCASide side,
                                  GCARimRule rule, GCASpace *space)
{
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem->kernel, &type));
  if (problem->drops_rim[side]) rule = GCA_RIM_DROPPED;
  PetscCall(GCASpaceCreate(cohort, problem->space[side], GCAProblemMesh(problem, mesh, side), type->bs, rule, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAProblemCreateSpace(GCACohort *cohort, const GCAProblem *problem, const GCAMesh *mesh, GCASide side,
                                     GCASpace *space)
{
  return CreateSpace(cohort, problem, mesh, side, GCAFormIsByParts(problem->form) ? GCA_RIM_HELD : GCA_RIM_FREE, space);
}

PetscErrorCode GCAProblemCreateDensitySpace(GCACohort *cohort, const GCAProblem *problem, const GCAMesh *mesh,
                                            GCASpace *space)
{
  return CreateSpace(cohort, problem, mesh, GCA_COLS, GCA_RIM_FREE, space);
}

PetscErrorCode GCAProblemCreateNullSpace(const GCAProblem *problem, const GCAMesh *mesh, const PetscInt body[],
                                         Vec model, MatNullSpace *null_space)
{
  const GCAForm *form = problem->form;
  GCAKernel      kernel;
  GCASpace       space;

  PetscFunctionBegin;
  *null_space = NULL;
  if (!form->null_field || !GCAProblemIsSymmetric(problem) || problem->mass != 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAProblemGetKernel(problem, mesh->dim, &kernel));
  const GCANullField field = form->null_field(&kernel, problem->space[GCA_COLS], mesh);

  if (field == GCA_NULL_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAProblemCreateSpace(NULL, problem, mesh, GCA_COLS, &space));
  if (body) PetscCall(GCANullSpaceCreateOnBodies(&space, field, body, model, null_space));
  else PetscCall(GCANullSpaceCreate(&space, field, model, null_space));
  PetscCall(GCASpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
