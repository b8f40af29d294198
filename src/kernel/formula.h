/* The formula of a fundamental solution g(x, y), as the integrators know it. With r = x - y, it is one of

     GCA_FAMILY_INVERSE     pole / |r|
     GCA_FAMILY_SCREENED    pole exp(-decay |r|) / |r|; Helmholtz has decay = -i kappa
     GCA_FAMILY_LINEAR      pole / |r| + linear |r|
     GCA_FAMILY_TENSOR      pole I / |r| + dyadic r r^T / |r|^3
     GCA_FAMILY_LOGARITHM   -ln |r| / (2 pi), in the plane

   Make one with the function of its family, which also sets the fields that describe it. Code asks those fields, and
   does not compare a coefficient with zero. A build with real scalars takes the real part. */
#pragma once
#include "base/compat.h"

enum {
  GCA_MAX_BLOCK_SIZE = 3, /* components of a density */
  GCA_MAX_COMPONENTS = 6  /* distinct numbers in a value of g; arrays on the stack have this size */
};

typedef enum {
  GCA_FAMILY_INVERSE,
  GCA_FAMILY_SCREENED,
  GCA_FAMILY_LINEAR,
  GCA_FAMILY_TENSOR,
  GCA_FAMILY_LOGARITHM
} GCAFamily;

/* Sets values[k] to g(x[k], y[k]), or if normal is not NULL to its derivative in y along the normal. */
typedef PetscErrorCode GCAWholeKernel(void *ctx, PetscInt count, const PetscReal x[][3], const PetscReal y[][3],
                                      const PetscReal normal[3], PetscScalar values[]);

typedef struct {
  GCAFamily     family;
  int           bs;                                                /* a value of g is a bs x bs matrix ... */
  int           components;                                        /* ... of so many distinct numbers ... */
  unsigned char component[GCA_MAX_BLOCK_SIZE][GCA_MAX_BLOCK_SIZE]; /* ... and this tells which stands where */
  PetscBool     decays, grows, oscillates;                         /* exponentially; only the screened family does */

  PetscReal pole, linear, dyadic;
  PetscReal decay[2]; /* the real and the imaginary part */

  /* NULL, or the whole of a user's scalar kernel, which is the family's function plus a rest that is smooth near the
     surface. */
  GCAWholeKernel *whole;
  void           *ctx;
} GCAFormula;

GCAFormula GCAFormulaInverse(PetscReal pole);
/* Without any decay this is the inverse family. */
GCAFormula GCAFormulaScreened(PetscReal pole, PetscReal decay_real, PetscReal decay_imaginary);
GCAFormula GCAFormulaLinear(PetscReal pole, PetscReal linear);
/* The components are xx, yy, zz, xy, xz, yz. */
GCAFormula GCAFormulaTensor(PetscReal pole, PetscReal dyadic);
GCAFormula GCAFormulaLogarithm(void);

/* |decay|: how fast the kernel oscillates or decays. */
static inline PetscReal GCAFormulaWavenumber(const GCAFormula *g)
{
  return hypot(g->decay[0], g->decay[1]);
}

static inline PetscScalar GCAFormulaDecay(const GCAFormula *g)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(g->decay[0], g->decay[1]);
#else
  return g->decay[0];
#endif
}

/* A positive bound on the size of g (derivatives = 0) or of its first or second derivatives in any direction, that
   falls with the distance up to the diameter. Where g decays exponentially the bound does so at half the rate, which
   leaves room for the errors of quadrature. */
PetscReal GCAFormulaEnvelope(const GCAFormula *g, int derivatives, PetscReal distance, PetscReal diameter);

/* Fails if g grows so much over the distance that it would overflow. The message names the span, as in "across the
   mesh". */
PetscErrorCode GCAFormulaCheckGrowth(const GCAFormula *g, PetscReal distance, const char span[]);
