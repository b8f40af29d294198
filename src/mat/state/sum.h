/* The value of a MATGCA: a sum of scaled terms, plus one sparse matrix that takes all shifts and added entries.

   MATSHELL's own record of shifts and scalings is not used, since it cannot be read in every release, is lost at
   assembly, and is not applied in every product with a dense matrix. */
#pragma once
#include "compress/compress.h"
#include "mat/state/recipe.h"
#include "mat/state/settings.h"
#include "mesh/mesh.h"

/* A compressed source. Duplicates share it, and it never changes once built. */
typedef struct GCACore GCACore;
struct GCACore {
  PetscInt          references;
  GCASource        *source;
  GCARecipe         recipe;
  GCAMesh          *mesh; /* that the source was made from with the settings, or NULL */
  GCASettings       settings;
  GCAOperator      *op; /* NULL until it is needed, in a submatrix */
  GCACompressReport report;
  PetscLogDouble    seconds;
  PetscBool         estimated;
  PetscReal         error[2];   /* unscaled and scaled, if estimated */
  MatNullSpace      null_space; /* NULL, or that of a symmetric source, which products then keep exactly */
  /* NULL, or the core that this is the transpose of: it holds a reference, and uses its numbers */
  GCACore *original;
  GCACore *transpose; /* NULL, or the core whose original this is */
};

/* factor diag(scale[GCA_ROWS]) X diag(scale[GCA_COLS]), where X is the core or a matrix that offers only products. */
typedef struct {
  GCACore         *core;
  Mat              opaque;
  PetscObjectState opaque_state;
  PetscScalar      factor;
  /* NULL for ones. Whole on each rank, since any rank may ask for any column's entries on its own */
  PetscScalar *scale[2];
} GCATerm;

/* A zeroed sum is the zero matrix. */
typedef struct {
  PetscInt nterms;
  GCATerm *term;
  Mat      sparse; /* AIJ, or NULL */
} GCASum;

PetscErrorCode GCACoreCreate(GCASource *source, const GCARecipe *recipe, const GCASettings *settings, GCACore **core);
/* Collective. Compresses, for the layouts of A, unless that is done. */
PetscErrorCode GCACoreBuild(GCACore *core, Mat A);
/* The core's source, or one like it without the quadrature rules that the user fixed. */
PetscErrorCode GCACoreCreateExactSource(const GCACore *core, GCASource **exact);
/* Collective. Fills core->error, unless that is done. */
PetscErrorCode GCACoreEstimateError(GCACore *core, Mat A);
/* Collective. Fills core->null_space, for the layouts of A, if the operator has one. */
PetscErrorCode GCACoreFindNullSpace(GCACore *core, Mat A);
/* Collective, for a core with a null space. x = Q x or Q^T x, for the projection Q of deflate.c. */
PetscErrorCode GCACoreDeflate(const GCACore *core, PetscLayout map, GCAApplyMode mode, PetscScalar x[]);
PetscErrorCode GCACoreDestroy(GCACore **core);

static inline GCACore *GCACoreShare(GCACore *core)
{
  if (core) core->references++;
  return core;
}

PetscErrorCode GCATermClear(GCATerm *term);
/* Adds factor times a copy of the term, which has size[side] rows and columns. */
PetscErrorCode GCASumAddTerm(GCASum *sum, const PetscInt size[2], PetscScalar factor, const GCATerm *term);
/* Collective. Adds factor times an AIJ matrix. */
PetscErrorCode GCASumAddSparse(GCASum *sum, PetscScalar factor, Mat sparse);
PetscErrorCode GCASumAdd(GCASum *sum, const PetscInt size[2], PetscScalar factor, const GCASum *other);
PetscErrorCode GCASumClear(GCASum *sum);
/* Fails, naming what was asked for, if a term offers only products. */
PetscErrorCode GCASumRequireEntries(const GCASum *sum, const char purpose[]);

/* Whether the sum is a multiple of one core. */
static inline PetscBool GCASumIsOneTerm(const GCASum *sum)
{
  return sum->nterms == 1 && !sum->sparse && sum->term->core && !sum->term->scale[0] && !sum->term->scale[1];
}

static inline PetscScalar GCATermScale(const GCATerm *term, GCASide side, PetscInt index)
{
  return term->scale[side] ? term->scale[side][index] : 1;
}
