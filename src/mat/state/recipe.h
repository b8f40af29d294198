/* What a source was made from: all that a saved matrix needs, beside points and index lists, to make it again. */
#pragma once
#include "mat/state/settings.h"

/* Plain data, which lasts as long as its source. A submatrix has the recipe of the whole matrix. */
typedef struct {
  GCAMesh        *mesh; /* the columns' own, held by the source; NULL if there is no recipe, as for a user's entries */
  GCAProblem      problem;
  PetscBool       is_potential; /* else the problem's Galerkin matrix */
  MatGCAPotential potential;
  PetscBool       is_far_field; /* of the potential: its points are directions */
} GCARecipe;

/* Of the Galerkin matrix between two sides' own meshes. */
GCARecipe GCARecipeOfOperator(const GCASettings *settings, GCAMesh *rows, GCAMesh *cols);
/* Collective. As GCASourceCreatePotential() or GCASourceCreateFarField(). */
PetscErrorCode GCARecipeCreatePotential(MPI_Comm comm, const GCARecipe *recipe, PetscInt count,
                                        const PetscReal points[], GCASource **source);
const char    *GCARecipePotentialName(const GCARecipe *recipe);
