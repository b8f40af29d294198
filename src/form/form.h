/* A form turns a kernel's moments over pairs of cells into the entries of an operator, and says what is known of that
   operator. A new one is one file that fills in a GCAForm, and one row in forms.c.

   Between supports that are apart, its entries are the integrals of

     sign D_x D_y g(x, y) phi(x) psi(y),

   where each D is the normal derivative or nothing. That gives its Green traces, its envelope, its multipole moments
   and its order. Most forms are that integral everywhere, and the moments are their entries. The others are sums of
   terms, which a contraction (form/contraction.h) puts together. */
#pragma once
#include "base/side.h"
#include "kernel/kernel.h"
#include "space/space.h"

enum {
  GCA_MAX_TERMS            = 2,
  GCA_MAX_LOCAL_COMPONENTS = 3
};

/* By shape function, component and corner. */
typedef PetscReal GCALocalValues[GCA_MAX_SHAPES][GCA_MAX_LOCAL_COMPONENTS][GCA_MAX_SHAPES];

/* An operator L that maps each of a cell's shape functions to a vector of polynomials on that cell. */
typedef struct {
  int       components;
  int       degree;   /* 0: only the values at corner 0 are set. 1: those at all corners */
  PetscBool diagonal; /* of degree 1, and shape function k is 0 at every corner but k, which alone is set */
  void (*evaluate)(const GCAMesh *mesh, PetscInt cell, GCALocalValues values);
} GCALocalOperator;

/* The integral of factor g(x, y) (L phi)(x) . (L psi)(y), for a scalar kernel. */
typedef struct {
  PetscScalar      factor;
  GCALocalOperator local[2]; /* by GCASide; both have the same components and degree */
} GCAFormTerm;

/* On each closed part of the mesh. */
typedef enum {
  GCA_NULL_NONE,
  GCA_NULL_CONSTANT,
  GCA_NULL_NORMAL
} GCANullField;

/* The form with a kernel, plus a multiple of the mass matrix, on one space. */
typedef struct {
  const GCAKernel *kernel;
  PetscScalar      mass;
  const GCASpace  *space;
  const PetscReal *strength; /* of each node: the integral of its basis function */
} GCAFormInstance;

typedef struct GCAForm GCAForm;
struct GCAForm {
  const char    *title;                /* as the subject of a sentence */
  PetscBool      normal_derivative[2]; /* by GCASide */
  PetscReal      sign;                 /* 1, unless the form has terms */
  const GCAForm *transpose;            /* NULL if it is symmetric */

  /* NULL if the moments are the entries. Otherwise sets the terms and returns their number, which is 0 where the form
     is not defined. The spaces must then be continuous, and are held at zero on the rim, since the terms come from
     integrating by parts. */
  int (*list_terms)(const GCAKernel *kernel, const GCAMesh *mesh, GCAFormTerm terms[GCA_MAX_TERMS]);
  /* With terms: the diagonal entry of a node that is held, which should be like its neighbours'. */
  PetscScalar (*held_diagonal)(const GCAFormInstance *instance, PetscInt node, PetscReal scale);

  /* The next three may be NULL, and are for the same space on both sides of a symmetric form. */
  GCADefiniteness (*definiteness)(const GCAKernel *kernel);
  GCANullField (*null_field)(const GCAKernel *kernel, const GCASpaceType *space, const GCAMesh *mesh);
  /* Sets these nodes' scales to about 1 / sqrt(the diagonal entry). If NULL, a scale is 1 / sqrt(the support's
     measure). */
  void (*find_scales)(const GCAFormInstance *instance, GCARange nodes, PetscReal scale[]);

  /* About the least memory an unknown, as a multiple of the symmetric single layer's: of a symmetric matrix, and of
     another. It was measured on a square, a sphere and a cube. */
  PetscReal relative_size[2];
};

static inline int GCAFormDerivatives(const GCAForm *form)
{
  return (form->normal_derivative[GCA_ROWS] ? 1 : 0) + (form->normal_derivative[GCA_COLS] ? 1 : 0);
}

/* As a pseudodifferential operator: -1 smooths, and 1 differentiates. */
static inline int GCAFormOrder(const GCAForm *form)
{
  return GCAFormDerivatives(form) - 1;
}

/* With the same space on both sides. */
static inline PetscBool GCAFormIsSymmetric(const GCAForm *form)
{
  return (PetscBool)(form->transpose == NULL);
}

static inline const GCAForm *GCAFormTranspose(const GCAForm *form)
{
  return GCAFormIsSymmetric(form) ? form : form->transpose;
}

static inline PetscBool GCAFormIsByParts(const GCAForm *form)
{
  return (PetscBool)(form->list_terms != NULL);
}
