/* A core: a source with its compressed operator. Duplicates share it, and it never changes once built. */
#pragma once
#include "compress/compress.h"
#include "mat/state/recipe.h"
#include "mat/state/settings.h"
#include "mesh/submesh.h"

typedef struct GCACore GCACore;
struct GCACore {
  PetscInt     references;
  GCASource   *source;
  GCARecipe    recipe;
  GCAMesh     *mesh;    /* the whole one that the source was made from with the settings, or NULL */
  GCASubmesh  *side[2]; /* by GCASide, if there is a mesh. The rows' may be of another */
  GCASettings  settings;
  GCAOperator *op; /* NULL until it is needed, in a submatrix or a deferred matrix */
  /* NULL, or the same map as a product of other matrices, which products apply as long as there is no operator */
  Mat               factors;
  PetscBool         owes_check; /* its promise is to be checked when it is compressed */
  GCACompressReport report;
  PetscLogDouble    seconds;
  PetscBool         estimated;
  PetscReal         error[2];   /* unscaled and scaled, if estimated */
  MatNullSpace      null_space; /* NULL, or that of a symmetric source, which products then keep exactly */
  /* NULL, or the core that this is the transpose of: it holds a reference, and uses its numbers */
  GCACore *original;
  GCACore *transpose; /* NULL, or the core whose original this is */
};

/* Shares the source. The core is not yet compressed: see mat/steps/compress.h. */
PetscErrorCode GCACoreCreate(GCASource *source, const GCARecipe *recipe, const GCASettings *settings, GCACore **core);
/* Shares the sides, and the columns' whole mesh. They may both be NULL. */
void GCACoreSetSides(GCACore *core, GCASubmesh *rows, GCASubmesh *cols);
/* The core's source, or one like it without the quadrature rules that the user fixed. */
PetscErrorCode GCACoreCreateExactSource(MPI_Comm comm, const GCACore *core, GCASource **exact);
PetscErrorCode GCACoreDestroy(GCACore **core);

static inline GCACore *GCACoreShare(GCACore *core)
{
  if (core) core->references++;
  return core;
}
