/* The fundamental solutions. A PDE is one file that fills in a GCAKernelType, and one row in kernel.c. */
#pragma once
#include "base/definiteness.h"
#include "kernel/formula.h"

/* As MatGCAKernelFn. */
typedef PetscErrorCode GCAKernelFunction(PetscInt count, const PetscReal x[], const PetscReal y[], PetscScalar g[],
                                         PetscScalar gradient[], void *ctx);

typedef struct {
  GCAKernelFunction *function;
  void              *ctx;
  PetscScalar        c;
} GCAKernelCallback;

typedef struct {
  PetscScalar       wavenumber;
  PetscReal         mu, nu;
  GCAKernelCallback user;
} GCAKernelParameters;

/* A function u(x, z) in a representation formula, and its flux Tu through a surface at z with the normal n. For a
   scalar u the flux is du / dn(z). For a tensor u, with r = x - z, it is the traction

     (shear ((n . r) I + n r^T - r n^T) + stretch (n . r) r r^T / |r|^2) / |r|^3,

   where the row is the component at x. */
typedef struct {
  GCAFormula u;
  PetscReal  shear, stretch;
  int        length_power; /* u is a length to this power, times the first trace's u */
} GCATrace;

#define GCA_MAX_TRACES 2

/* For x inside a closed surface and y outside, and with t' = ntraces - 1 - t, Green's formula reads

     g(x, y) = sum over t of the integral of u_t(x, z) Tu_t'(y, z)^T - Tu_t(x, z) u_t'(y, z)^T over z. */
typedef struct {
  GCAFormula      g;
  int             ntraces; /* 0 if there is no such formula */
  GCATrace        trace[GCA_MAX_TRACES];
  GCADefiniteness definiteness;    /* of the integral of g(x, y) f(x) f(y) over any surface */
  PetscBool       constants_solve; /* a constant solves the PDE */
  PetscBool       incompressible;  /* the columns of g have no divergence */
} GCAKernel;

/* Fills a zeroed kernel, or fails and names the parameter that is out of range. */
typedef PetscErrorCode GCAKernelDefinition(const GCAKernelParameters *parameters, GCAKernel *kernel);

typedef struct {
  const char          *name;
  GCAKernelDefinition *in_space, *in_plane;            /* NULL where there is none */
  PetscInt             bs;                             /* components of the density */
  int                  derivatives;                    /* of g that are offered, from 0 to 2 */
  PetscBool            has_wavenumber, has_mu, has_nu; /* the parameters that it depends on */
  PetscBool            resonates;     /* its operators on a closed surface are singular at some real wavenumbers */
  PetscReal            relative_size; /* about the least memory an unknown, as a multiple of Laplace's */
} GCAKernelType;

extern const GCAKernelType GCAKernelLaplace;
extern const GCAKernelType GCAKernelYukawa;
extern const GCAKernelType GCAKernelHelmholtz;
extern const GCAKernelType GCAKernelStokes;
extern const GCAKernelType GCAKernelLame;
extern const GCAKernelType GCAKernelBiharmonic;
/* A user's callback; see user.h. It is found by name, but is not in the list. */
extern const GCAKernelType GCAKernelUser;

/* Ends with NULL. */
extern const GCAKernelType *const GCAKernelTypes[];

/* Fails, listing the names, if there is none of that name. */
PetscErrorCode GCAKernelTypeFind(const char name[], const GCAKernelType **type);
/* The kernel in the plane (dim = 2) or in space. Fails if the type has none there. */
PetscErrorCode GCAKernelDefine(const GCAKernelType *type, PetscInt dim, const GCAKernelParameters *parameters,
                               GCAKernel *kernel);

/* The columns of a Green factor, for each point of its quadrature. */
static inline PetscInt GCAKernelGreenTerms(const GCAKernel *kernel)
{
  return 2 * kernel->ntraces * kernel->g.bs;
}
