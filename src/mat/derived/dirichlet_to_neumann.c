/* The Dirichlet-to-Neumann map as a MATGCA: the Calderon projector's block W between values, plus a flux term. */
#include "base/error.h"
#include "base/helper.h"
#include "base/traps.h"
#include "form/null_space.h"
#include "mat/derived/flux_term.h"
#include "mat/derived/relative.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"
#include "mesh/regions/regions.h"

/* Laplace's map annihilates a constant on the walls of each bounded region. In the plane a solution stays bounded at
   infinity, and need not decay, so the unbounded region counts too. Gives NULL if there is no such region. */
static PetscErrorCode CreateNullSpace(Mat W, MatGCADomain domain, MatNullSpace *null_space)
{
  PetscInt *body;
  Mat_GCA  *gca;
  Vec       model;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(W, &gca));
  GCAMesh         *mesh    = gca->chain.recipe.mesh;
  const GCAProblem problem = gca->chain.recipe.problem;
  const PetscBool  behind  = (PetscBool)(domain == MAT_GCA_DOMAIN_INTERIOR);

  GCACallOnAll(GCAMatComm(W), GCAUntrapped(GCAMeshGroupParts(mesh, behind, (PetscBool)(mesh->dim == 2), &body)));
  *null_space = NULL;
  PetscCall(MatCreateVecs(W, &model, NULL));
  if (W->nullsp) PetscCall(GCAProblemCreateNullSpace(&problem, mesh, body, model, null_space));
  PetscCall(VecDestroy(&model));
  PetscCall(PetscFree(body));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S is the assembled W. */
static PetscErrorCode AddFluxTerm(Mat S, MatGCADomain domain, MatNullSpace null_space)
{
  GCAProperties  properties = GCAMatGetProperties(S);
  const PetscInt size[2]    = {S->rmap->N, S->cmap->N};
  Mat_GCA       *gca;
  GCATerm        term;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(S, &gca));
  if (S->nullsp) properties.spd = null_space ? PETSC_BOOL3_FALSE : PETSC_BOOL3_TRUE;
  PetscCall(GCAFluxTermCreate(S, domain, null_space, &term));
  PetscCall(GCASumAddTerm(&gca->sum, size, 1, &term));
  PetscCall(GCATermClear(&term));
  PetscCall(GCAMatChanged(S));
  GCAMatSetProperties(S, properties);
  PetscCall(GCAMatReplaceNullSpace(S, null_space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A, MatGCADomain domain, Mat S)
{
  MatNullSpace   null_space;
  PetscBool      congruent;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)S, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(S, ((PetscObject)A)->prefix));
  PetscCall(MatSetUp(S));
  PetscCall(MatHasCongruentLayouts(S, &congruent));
  PetscCheck(congruent, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "The Dirichlet-to-Neumann map needs each rank to own as many rows as columns. Give MatSetSizes() equal "
             "local sizes");
  PetscCall(GCAAssembleHelper(S));
  PetscCall(CreateNullSpace(S, domain, &null_space));
  ierr = AddFluxTerm(S, domain, null_space);
  PetscCall(MatNullSpaceDestroy(&null_space));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKernel(Mat A, const Mat_GCA *gca)
{
  const GCAProblem     problem = GCAMatProblem(gca);
  const GCAKernelType *type;

  PetscFunctionBegin;
  PetscCall(GCAKernelTypeFind(problem.kernel, &type));
  PetscCheck(
    type->derivatives == 2, GCAMatComm(A), PETSC_ERR_SUP,
    "The Dirichlet-to-Neumann map needs all four operators, which the %s kernel does not offer. Choose another kernel",
    problem.kernel);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGCACreateDirichletToNeumann(Mat A, MatGCADomain domain, Mat *S)
{
  GCAMesh       *mesh;
  Mat_GCA       *gca;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCheck(S, GCAMatComm(A), PETSC_ERR_ARG_NULL, "The place for the Dirichlet-to-Neumann map is NULL");
  *S = NULL;
  PetscCall(GCACheckSameOnAll(GCAMatComm(A), 1, &(GCANamedValue){"the domain", &domain, sizeof(domain)}));
  PetscCheck((unsigned)domain <= MAT_GCA_DOMAIN_EXTERIOR, GCAMatComm(A), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no domain number %d", (int)domain);
  PetscCall(MatSetUp(A));
  PetscCall(GCAMatGetMesh(A, &mesh));
  PetscCall(CheckKernel(A, gca));
  PetscCheck(!gca->chain.recipe.problem.row_mesh, GCAMatComm(A), PETSC_ERR_ARG_WRONG,
             "The Dirichlet-to-Neumann map needs the rows and the columns on the same cells. Give both the same labels "
             "and region, and no -mat_gca_row_mesh");
  PetscCheck(
    gca->chain.recipe.mesh->findings.closed, GCAMatComm(A), PETSC_ERR_ARG_WRONG,
    "The Dirichlet-to-Neumann map needs a mesh with an inside and an outside, but this one has a rim. Close its holes");
  PetscCall(GCAMatCreateCalderonBlock(A, GCA_VALUES, GCA_VALUES, S));
  ierr = Assemble(A, domain, *S);
  if (ierr) PetscCall(MatDestroy(S));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
