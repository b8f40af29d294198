/* A MATGCA as a whole in a file: its contents, its parts, the terms that are made of them, and the sparse matrix. */
#include "mat/io/saved.h"
#include "base/error.h"
#include "mat/io/saved_part.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"
#include "mat/steps/promise.h"
#include "mat/steps/deflate.h"

typedef struct {
  Mat           A;
  Mat_GCA      *gca;
  PetscInt      size[2], nparts, nterms;
  PetscBool     has_sparse, has_null_space;
  GCAProperties properties;
  GCACore     **core; /* of each part; the first is NULL unless a term has the matrix's own operator */
  GCATerm       term; /* the one in hand */
  Mat           helper;
} Contents;

static PetscInt PartOf(const Contents *contents, const GCACore *core)
{
  PetscInt part = 0;

  while (part < contents->nparts && contents->core[part] != core) part++;
  return part;
}

/* A file has -1 for unknown, 0 for false and 1 for true. */
static void PutKnown(GCAEncoder *out, PetscBool3 known)
{
  GCAPut32(out, known == PETSC_BOOL3_UNKNOWN ? -1 : known == PETSC_BOOL3_TRUE);
}

static PetscBool3 GetKnown(GCADecoder *in)
{
  const PetscInt value = GCAGet32(in, -1, 1);

  if (value < 0) return PETSC_BOOL3_UNKNOWN;
  return value ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
}

static void PutContents(GCAEncoder *out, const void *ctx)
{
  const Contents *contents = ctx;

  GCAFrameBegin(out);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) GCAPut32(out, contents->size[side]);
  GCAPut32(out, contents->nparts);
  GCAPut32(out, contents->nterms);
  GCAPut32(out, contents->has_sparse);
  GCAPut32(out, contents->has_null_space);
  PutKnown(out, contents->properties.symmetric);
  PutKnown(out, contents->properties.hermitian);
  PutKnown(out, contents->properties.spd);
  GCAFrameEnd(out);
}

static void PutTerm(GCAEncoder *out, const void *ctx)
{
  const Contents *contents = ctx;
  const GCATerm  *term     = &contents->term;

  GCAFrameBegin(out);
  GCAPut32(out, PartOf(contents, term->core));
  GCAPutScalar(out, term->factor);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    GCAPut32(out, term->scale[side] != NULL);
    for (PetscInt i = 0; term->scale[side] && i < contents->size[side]; i++) GCAPutScalar(out, term->scale[side][i]);
  }
  GCAFrameEnd(out);
}

static GCASavedPart DescribePart(const Contents *contents, PetscInt p)
{
  const GCAChain *chain = &contents->gca->chain;
  GCASavedPart    part  = {.has_operator = contents->core[p] != NULL};

  if (part.has_operator) part.core = *contents->core[p];
  else
    part.core = (GCACore){.source   = chain->source,
                          .recipe   = chain->recipe,
                          .mesh     = chain->mesh,
                          .side     = {chain->side[GCA_ROWS], chain->side[GCA_COLS]},
                          .settings = contents->gca->settings};
  part.core.settings.refine = p == 0 ? contents->gca->settings.refine : 0;
  if (part.core.settings.refine > 0) part.coarse = chain->coarse;
  if (p == 0) part.row_coarse = chain->row_mesh.coarse;
  return part;
}

static PetscErrorCode Write(GCAArchive *archive, void *ctx)
{
  Contents     *contents = ctx;
  const GCASum *sum      = &contents->gca->sum;

  PetscFunctionBegin;
  PetscCall(GCAArchiveWrite(archive, 0, PutContents, contents));
  for (PetscInt p = 0; p < contents->nparts; p++) {
    const GCASavedPart part = DescribePart(contents, p);

    PetscCall(GCASavedPartWrite(archive, &part));
  }
  for (PetscInt t = 0; t < sum->nterms; t++) {
    contents->term = sum->term[t];
    PetscCall(GCAArchiveWrite(archive, 0, PutTerm, contents));
  }
  if (sum->sparse) PetscCall(GCASparseSave(archive, sum->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(PetscViewer viewer, Contents *contents)
{
  const Mat_GCA *gca = contents->gca;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(gca->sum.nterms + 1, &contents->core));
  contents->nparts = 1;
  for (const GCATerm *term = gca->sum.term; term < gca->sum.term + gca->sum.nterms; term++) {
    const bool submatrix = gca->chain.origin == GCA_FROM_PARENT && term->core->source == gca->chain.source;

    PetscCall(GCACoreProvide(term->core, contents->A));
    if (!contents->core[0] && (term->core == gca->chain.core || submatrix)) contents->core[0] = term->core;
    else if (PartOf(contents, term->core) == contents->nparts) contents->core[contents->nparts++] = term->core;
  }
  PetscCall(GCAArchiveSave(GCAMatComm(contents->A), viewer, Write, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatSave(Mat A, PetscViewer viewer)
{
  Contents       contents = {.A = A, .size = {A->rmap->N, A->cmap->N}, .properties = GCAMatGetProperties(A)};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &contents.gca));
  PetscCheck(A->assembled, GCAMatComm(A), PETSC_ERR_ARG_WRONGSTATE, "Assemble the gca matrix before saving it");
  PetscCheck((double)PetscMax(A->rmap->N, A->cmap->N) <= INT32_MAX, GCAMatComm(A), PETSC_ERR_SUP,
             "A saved operator has fewer than 2^31 rows and columns");
  PetscCall(GCASumRequireEntries(&contents.gca->sum, "Saving"));
  contents.nterms         = contents.gca->sum.nterms;
  contents.has_sparse     = contents.gca->sum.sparse ? PETSC_TRUE : PETSC_FALSE;
  contents.has_null_space = contents.gca->null_space ? PETSC_TRUE : PETSC_FALSE;
  ierr                    = Save(viewer, &contents);
  PetscCall(PetscFree(contents.core));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetContents(GCADecoder *in, void *ctx)
{
  Contents         *contents = ctx;
  PetscBool3 *const known[]  = {&contents->properties.symmetric, &contents->properties.hermitian,
                                &contents->properties.spd};

  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) contents->size[side] = GCAGet32(in, 0, INT32_MAX);
  contents->nparts         = GCAGet32(in, 1, INT32_MAX);
  contents->nterms         = GCAGet32(in, contents->nparts - 1, INT32_MAX);
  contents->has_sparse     = GCAGetFlag(in);
  contents->has_null_space = GCAGetFlag(in);
  for (int k = 0; k < 3; k++) {
    *known[k] = GetKnown(in);
    GCAExpect(in, *known[k] != PETSC_BOOL3_TRUE || contents->size[GCA_ROWS] == contents->size[GCA_COLS]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode GetTerm(GCADecoder *in, void *ctx)
{
  Contents *contents = ctx;
  GCATerm  *term     = &contents->term;

  PetscFunctionBegin;
  term->core   = GCACoreShare(contents->core[GCAGet32(in, 0, contents->nparts - 1)]);
  term->factor = GCAGetScalar(in);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    if (!GCAGetFlag(in) || !GCAExpectRoom(in, contents->size[side], sizeof(PetscReal))) continue;
    PetscCall(PetscMalloc1(contents->size[side], &term->scale[side]));
    for (PetscInt i = 0; i < contents->size[side]; i++) term->scale[side][i] = GCAGetScalar(in);
  }
  if (GCAExpect(in, term->core != NULL)) PetscCall(GCASumAddTerm(&contents->gca->sum, contents->size, 1, term));
  PetscCall(GCATermClear(term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user's function counts as another if it differs from the saved operator by this many tolerances ... */
static const PetscReal OTHER_IN_TOLERANCES = 10;
/* ... and by more than rounding explains, or by more than fixed parameters, which promise no accuracy, may cause. */
static const PetscReal OTHER_BEYOND_ROUNDING = 1e-9;
static const PetscReal OTHER_WITHOUT_PROMISE = 0.1;

/* A user's function is not in the file, so it is compared with the operator on a sample of rows. */
static PetscErrorCode WarnOfOtherFunction(Mat A, const GCACore *core)
{
  const PetscReal least = GCASettingsOverrideTolerance(&core->settings) ? OTHER_WITHOUT_PROMISE : OTHER_BEYOND_ROUNDING;
  const PetscReal allowed = PetscMax(OTHER_IN_TOLERANCES * core->settings.rtol, least);
  PetscReal       error, scaled;

  PetscFunctionBegin;
  if (!core->source->user_defined || GCAIsStandIn(core->source)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAEstimateError(core->op, core->source, core->settings.rtol, &error, &scaled));
  if (!(error <= allowed))
    PetscCall(GCAWarn(GCAMatComm(A),
                      "the function that was set before MatLoad() differs from the saved operator by %.1e of its norm. "
                      "Products are the file's, but entries, submatrices and preconditioners are the function's.",
                      error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A later part comes from another matrix that was added, and is read into a matrix of its own. */
static PetscErrorCode ReadPart(GCAArchive *archive, Contents *contents, PetscInt p)
{
  Mat      A      = contents->A;
  Mat_GCA *reader = contents->gca;

  PetscFunctionBegin;
  if (p > 0) {
    PetscCall(MatCreate(archive->comm, &contents->helper));
    PetscCall(MatSetType(contents->helper, MATGCA));
    PetscCall(GCAMatGet(contents->helper, &reader));
    reader->settings = contents->gca->settings;
  }
  PetscCall(GCASavedPartRead(archive, contents->size, p > 0 ? contents->helper : A));
  contents->core[p] = GCACoreShare(reader->chain.core);
  PetscCall(MatDestroy(&contents->helper));
  if (!contents->core[p]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAOperatorSetLayouts(contents->core[p]->op, A->rmap, A->cmap));
  PetscCall(GCACoreFindNullSpace(contents->core[p], A));
  PetscCall(WarnOfOtherFunction(A, contents->core[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(GCAArchive *archive, void *ctx)
{
  Contents *contents = ctx;
  Mat       A        = contents->A;

  PetscFunctionBegin;
  PetscCall(GCAArchiveRead(archive, "the list of its contents", GetContents, contents));
  PetscCall(GCAArchiveCheck(archive, (uint64_t)contents->nterms <= archive->length / GCA_FRAME_HEADER,
                            "the list of its contents"));
  GCACallOnAll(archive->comm, PetscCalloc1(contents->nparts, &contents->core));
  for (PetscInt p = 0; p < contents->nparts; p++) PetscCall(ReadPart(archive, contents, p));
  for (PetscInt t = 0; t < contents->nterms; t++) PetscCall(GCAArchiveRead(archive, "the scalings", GetTerm, contents));
  if (contents->has_sparse) {
    PetscCall(GCASparseLoad(archive, A->rmap, A->cmap, &contents->helper));
    PetscCall(GCASumAddSparse(&contents->gca->sum, 1, contents->helper));
  }

  const GCACore *own = contents->core[0];

  PetscCall(GCAMatReplaceNullSpace(A, contents->has_null_space && own ? own->null_space : NULL));
  GCAMatSetProperties(A, contents->properties);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatLoadSaved(Mat A, PetscViewer viewer)
{
  Contents       contents = {.A = A};
  GCASettings    before;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &contents.gca));
  before = contents.gca->settings;
  ierr   = GCAArchiveLoad(GCAMatComm(A), viewer, Read, &contents);
  PetscCall(GCATermClear(&contents.term));
  PetscCall(MatDestroy(&contents.helper));
  if (ierr && contents.core) {
    contents.gca->settings = before;
    PetscCall(GCAMatSetOrigin(A, GCA_FROM_NOTHING));
    PetscCall(GCARowMeshClear(&contents.gca->chain.row_mesh));
  }
  for (PetscInt p = 0; contents.core && p < contents.nparts; p++) PetscCall(GCACoreDestroy(&contents.core[p]));
  PetscCall(PetscFree(contents.core));
  PetscCall(ierr);
  PetscCall(GCAWarnOfIgnoredOptions(A, &before, &contents.gca->settings));
  contents.gca->stale = PETSC_FALSE;
  PetscCall(GCAMatChanged(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  if (contents.gca->picture[0]) PetscCall(MatGCAWritePicture(A, contents.gca->picture));
  PetscFunctionReturn(PETSC_SUCCESS);
}
