/* The inside of a MATGCA. Each file sets its own operations, in a function named GCAMatInstall...(). */
#pragma once
#include "source/galerkin/problem.h"
#include "mat/gcamat.h"
#include "mat/state/sum.h"
#include <petsc/private/matimpl.h>

typedef enum {
  GCA_FROM_NOTHING,
  GCA_FROM_FILE,
  GCA_FROM_SHAPE,
  GCA_FROM_ARRAYS,
  GCA_FROM_DM,
  GCA_FROM_SAVED,  /* a saved operator: its mesh cannot be read again */
  GCA_FROM_SOURCE, /* GCAMatSetSource(): there is no mesh */
  GCA_FROM_PARENT  /* a submatrix, built or loaded: there is no mesh, and the settings are fixed */
} GCAOrigin;

typedef struct GCAMeshArrays GCAMeshArrays;

/* What the user was told about waves on a mesh. The matrices that share the mesh share this, and so warn only once. */
typedef struct {
  PetscInt  references;
  PetscReal phase; /* of the wave along the longest edge, at the last warning; else 0 */
} GCAWaveWarning;

/* What the settings have led to so far, each made from the one before. All are shared by counting references. */
typedef struct {
  GCAOrigin       origin;
  GCAMeshArrays  *arrays;
  DM              dm;
  GCAMesh        *coarse, *mesh;
  GCAWaveWarning *wave_warning; /* comes and goes with the mesh */
  GCASource      *source;
  GCARecipe       recipe;      /* of the source, while there is one */
  const char     *source_name; /* if there is no mesh */
  GCACore        *core;
  PetscLogDouble  mesh_seconds, source_seconds;
} GCAChain;

/* The sequential blocks that were taken from a matrix at one time, as far as they share this rank's node. */
typedef struct {
  double unknowns, entries; /* summed over them; 0 if there are none */
  double used;              /* the node's bytes in use before them */
} GCABlockCensus;

typedef struct {
  GCASettings settings;
  GCAChain    chain;
  GCASum      sum;
  PetscBool   stale; /* the next assembly replaces the sum by the chain's core */
  PetscBool   sized; /* the layouts were set up before */

  GCABlockCensus peers;           /* the blocks that this matrix is one of */
  GCABlockCensus diagonal_blocks; /* its own, counted beforehand since MatGetDiagonalBlock() is not collective */

  /* NULL, or the sequential matrix whose consecutive rows this one is, but for the sparse part: see submatrix.c */
  Mat      band_of;
  PetscInt band_start; /* the first of those rows */

  MatNullSpace     null_space;     /* the one that we attached */
  GCASource       *entries;        /* see GCAMatGetEntries() */
  Mat              block;          /* the diagonal block */
  PetscObjectState block_state;    /* the nonzero state that it was taken at */
  PetscScalar     *inverse_blocks; /* of MatInvertBlockDiagonal() */
  PetscInt         inverse_size;
  Vec              window[2]; /* by side, vectors without an array of their own */
  GCAArena         arena;
  char             picture[PETSC_MAX_PATH_LEN]; /* from -mat_gca_picture; a duplicate has none */
} Mat_GCA;

typedef struct {
  PetscLogEvent mesh, source, compress, estimate, apply, entries, factor, solve;
} GCALogEvents;
extern GCALogEvents GCAEvents;

static inline MPI_Comm GCAMatComm(Mat A)
{
  return PetscObjectComm((PetscObject)A);
}

static inline PetscLayout GCAMatLayout(Mat A, GCASide side)
{
  return side == GCA_ROWS ? A->rmap : A->cmap;
}

/* True if it was known to be and the condition holds, and else unknown. */
static inline PetscBool3 GCATrueIf(PetscBool3 known, PetscBool condition)
{
  return known == PETSC_BOOL3_TRUE && condition ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
}

/* create.c */
PetscErrorCode GCAMatCreate(Mat A);
/* Fails unless A is a MATGCA. */
PetscErrorCode GCAMatGet(Mat A, Mat_GCA **gca);
/* For a setter: gives NULL if A is of another type. */
PetscErrorCode GCAMatGetToSet(Mat A, Mat_GCA **gca);
/* Collective. An unassembled matrix with the mesh and the settings of A, but for the operator, the spaces and the mass
   factor, which is 0. */
PetscErrorCode GCAMatCreateRelative(Mat A, MatGCAOperator op, MatGCASpace rows, MatGCASpace cols, Mat *B);
/* Undoes a step and the later ones, if changed, and leaves A unassembled. */
PetscErrorCode GCAMatUndo(Mat A, GCAStep step, PetscBool changed);
/* Drops what was derived from the sum, after a change to it. */
PetscErrorCode GCAMatChanged(Mat A);

/* mesh.c */
/* Makes the chain start anew from this origin. */
PetscErrorCode GCAMatSetOrigin(Mat A, GCAOrigin origin);
/* Collective. Fill chain.coarse and chain.mesh, unless that is done. */
PetscErrorCode GCAMatReadMesh(Mat A);
PetscErrorCode GCAMatRefineMesh(Mat A);
/* Gives an empty chain the origin and the meshes of another. */
PetscErrorCode GCAChainShareMesh(GCAChain *chain, const GCAChain *from);
PetscErrorCode GCAChainDropInput(GCAChain *chain);
/* For a chain that has just got a mesh of its own: no warning of waves has been given yet. */
PetscErrorCode GCAChainCreateWaveWarning(GCAChain *chain);
/* Drops the refined mesh and what goes with it. */
PetscErrorCode GCAChainDropMesh(GCAChain *chain);

/* setup.c */
GCAProblem GCASettingsProblem(const GCASettings *settings);
GCAIsa     GCASettingsIsa(const GCASettings *settings);

static inline GCAProblem GCAMatProblem(const Mat_GCA *gca)
{
  return GCASettingsProblem(&gca->settings);
}

/* properties.c */
typedef struct {
  PetscBool3 symmetric, hermitian, spd;
} GCAProperties;
GCAProperties GCAMatGetProperties(Mat A);
void          GCAMatSetProperties(Mat A, GCAProperties properties);
/* Collective. Sets the flags and the null space of the chain's core. */
PetscErrorCode GCAMatDeriveProperties(Mat A);
/* Replaces the null space that we attached, by another or by NULL. One that the user attached stays. */
PetscErrorCode GCAMatReplaceNullSpace(Mat A, MatNullSpace null_space);

/* product.c. Collective. As GCAOperatorApply(), for the whole sum. */
PetscErrorCode GCAMatApply(Mat A, GCAApplyMode mode, PetscInt count, const PetscScalar x[], PetscInt ldx,
                           PetscScalar y[], PetscInt ldy);

/* convert.c. Collective. Shows visit() the local rows of all columns of A, or of its transpose, a few columns at a
   time. */
typedef PetscErrorCode GCAColumnVisitor(PetscInt first, PetscInt count, PetscInt rows, const PetscScalar values[],
                                        void *ctx);
PetscErrorCode         GCAMatVisitColumns(Mat A, GCAApplyMode mode, GCAColumnVisitor *visit, void *ctx);

/* entries.c. Add the entries of a term with a core: to those of the request, or to the row-major values, for lists
   without repeats. */
PetscErrorCode GCATermAddRequest(const GCATerm *term, const GCABlockRequest *request, GCAArena *arena);
PetscErrorCode GCATermAddEntries(const GCATerm *term, PetscInt m, const PetscInt rows[], PetscInt n,
                                 const PetscInt cols[], PetscScalar values[], GCAArena *arena);

/* modify.c. Collective. An empty AIJ matrix with the layouts of A, and room for so many entries a row in and off the
   diagonal block. */
PetscErrorCode GCAMatCreateSparse(Mat A, PetscInt diagonal, PetscInt offdiagonal, Mat *sparse);

/* core.c. A core for the chain's source, not yet built. */
PetscErrorCode GCAChainCreateCore(GCAChain *chain, const GCASettings *settings);

/* info.c. The compressed term that figures and pictures are about. */
PetscErrorCode GCAMatGetCore(Mat A, GCACore **core);

/* saved.c. Collective, on a binary viewer. */
PetscErrorCode GCAMatSave(Mat A, PetscViewer viewer);
PetscErrorCode GCAMatLoadSaved(Mat A, PetscViewer viewer);

/* picture.c */
PetscErrorCode GCAMatDraw(Mat A, PetscViewer viewer);
PetscErrorCode GCAMatReadPictureOption(Mat A, GCAOptionItems PetscOptionsObject);
/* user.c. Says so if a source from the kernel of A has no Green factors, and the method needs them. */
PetscErrorCode GCAMatWarnOfUserKernel(Mat A, const GCASource *source);

/* factor.c */
PetscErrorCode GCAMatRegisterFactors(void);
/* Collective. A factor of A with this context, whose symbolic phase does nothing. The caller sets the other
   operations. */
PetscErrorCode GCAMatCreateFactor(Mat A, MatSolverType solver, MatFactorType type, void *ctx,
                                  PetscErrorCode (*destroy)(Mat), Mat *F);
/* factor_petsc.c */
PetscErrorCode GCAMatGetFactorPetsc(Mat A, MatFactorType type, Mat *factor);

void           GCAMatInstallSetUp(Mat A);
void           GCAMatInstallProperties(Mat A);
PetscErrorCode GCAMatInstallProducts(Mat A, PetscBool install);
void           GCAMatInstallModifications(Mat A);
void           GCAMatInstallTranspose(Mat A);
void           GCAMatInstallEntries(Mat A);
void           GCAMatInstallNorm(Mat A);
void           GCAMatInstallConversion(Mat A);
void           GCAMatInstallSubmatrices(Mat A);
void           GCAMatInstallOverlap(Mat A);
void           GCAMatInstallInfo(Mat A);
void           GCAMatInstallView(Mat A);
void           GCAMatInstallLoad(Mat A);
void           GCAMatInstallPointBlocks(Mat A);
void           GCAMatInstallRefusals(Mat A);
