/* The Galerkin source of a user's kernel: the source on triangles, inside one that owns the callback and knows of the
   kernel's rest. */
#include "source/galerkin/problem.h"
#include "kernel/user.h"

typedef struct {
  GCAUserKernel user;
  GCASource    *inner;
  int           derivatives;
  PetscReal     diameter;
} UserSurface;

static PetscErrorCode FillBlock(const GCASource *source, const GCABlockRequest *request, GCAArena *arena)
{
  const UserSurface *surface = source->ctx;

  return surface->inner->fill_block(surface->inner, request, arena);
}

static PetscErrorCode FillGreen(const GCASource *source, const GCAGreenRequest *request, GCAArena *arena)
{
  const UserSurface *surface = source->ctx;

  PetscCall(GCAUserKernelCheckGreen(&surface->user, request->outer));
  return surface->inner->fill_green(surface->inner, request, arena);
}

static PetscReal Envelope(const GCASource *source, PetscReal distance)
{
  const UserSurface *surface = source->ctx;

  return GCAUserKernelEnvelope(&surface->user, surface->derivatives, distance, surface->diameter);
}

static PetscErrorCode Destroy(GCASource *source)
{
  UserSurface *surface = source->ctx;

  PetscFunctionBegin;
  PetscCall(GCASourceDestroy(&surface->inner));
  PetscCall(PetscFree(source->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASourceCreateUserSurface(const GCAProblem *problem, GCAMesh *mesh, GCASource **source)
{
  GCABox         box = GCABoxEmpty();
  UserSurface   *surface;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(problem->op != GCA_BEM_HYPERSINGULAR, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The hypersingular operator is not offered for a kernel function");
  for (PetscInt v = 0; v < mesh->nvertices; v++) GCABoxAddPoint(&box, mesh->vertex[v]);
  PetscCall(PetscNew(&surface));
  surface->derivatives = problem->op != GCA_BEM_SINGLE;
  surface->diameter    = sqrt(3) * GCABoxDiameter(&box);
  ierr                 = GCAUserKernelExamine(&problem->parameters, mesh, &box, &surface->user);
  if (!ierr) ierr = GCASourceCreateSurface(problem, &surface->user.kernel, mesh, &surface->inner);
  if (ierr) PetscCall(PetscFree(surface));
  PetscCall(ierr);
  PetscCall(PetscNew(source));
  **source              = *surface->inner;
  (*source)->ctx        = surface;
  (*source)->fill_block = FillBlock;
  (*source)->fill_green = surface->inner->green_terms ? FillGreen : NULL;
  (*source)->envelope   = surface->inner->green_terms ? Envelope : NULL;
  (*source)->destroy    = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}
