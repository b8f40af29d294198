/* The fundamental solutions in 3D. A PDE is one file that fills in a GCAKernelType, and one row in kernel.c. */
#pragma once
#include "kernel/singularity.h"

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
  GCASingularity u;
  PetscReal      shear, stretch;
  int            length_power; /* u is a length to this power, times the first trace's u */
} GCATrace;

#define GCA_MAX_TRACES 2

/* For x inside a closed surface and y outside, and with t' = ntraces - 1 - t, Green's formula reads

     g(x, y) = sum over t of the integral of u_t(x, z) Tu_t'(y, z)^T - Tu_t(x, z) u_t'(y, z)^T over z. */
typedef struct {
  GCASingularity g;
  int            ntraces; /* 0 if there is no such formula */
  GCATrace       trace[GCA_MAX_TRACES];
} GCAKernel;

typedef struct {
  const char *name;
  PetscInt    bs;             /* components of the density */
  PetscBool   all_operators;  /* K, K' and W as well as V */
  PetscBool   has_wavenumber; /* the kernel depends on it */
  /* Fills a zeroed kernel, or fails and names the parameter that is out of range. */
  PetscErrorCode (*define)(const GCAKernelParameters *parameters, GCAKernel *kernel);
} GCAKernelType;

extern const GCAKernelType GCAKernelLaplace, GCAKernelYukawa, GCAKernelHelmholtz, GCAKernelStokes, GCAKernelLame,
  GCAKernelBiharmonic;

/* A user's callback; see user.h. It is found by name, but is not in the list. */
extern const GCAKernelType GCAKernelUser;

/* Ends with NULL. */
extern const GCAKernelType *const GCAKernelTypes[];

/* Fails, listing the names, if there is none of that name. */
PetscErrorCode GCAKernelTypeFind(const char name[], const GCAKernelType **type);
PetscErrorCode GCAKernelDefine(const GCAKernelType *type, const GCAKernelParameters *parameters, GCAKernel *kernel);

/* Where component (a, b) of a symmetric tensor is among xx, yy, zz, xy, xz, yz. */
static inline int GCATensorPlane(PetscInt a, PetscInt b)
{
  return (int)(a == b ? a : a + b + 2);
}

/* g = exp(-decay r) / (4 pi r), the fundamental solution of -Laplace + decay^2, with Green's second identity as its
   formula. */
void GCAKernelSetScreened(PetscReal decay_real, PetscReal decay_imaginary, GCAKernel *kernel);
/* Kelvin's solution of Lame's equations, with Somigliana's identity as its formula. At nu = 1/2 it is the Stokeslet. */
PetscErrorCode GCAKernelSetKelvin(PetscReal mu, PetscReal nu, GCAKernel *kernel);

/* A bound on the size of g (derivatives = 0) or of its first or second derivatives in any direction, that falls with
   the distance up to the diameter. Where g decays exponentially the bound does so at half the rate, which leaves room
   for the errors of quadrature. */
PetscReal GCAKernelEnvelope(const GCASingularity *g, int derivatives, PetscReal distance, PetscReal diameter);
