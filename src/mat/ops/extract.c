#include "mat/ops/extract.h"
#include "mat/state/properties.h"
#include "mat/state/undo.h"
#include "source/restrict.h"

/* The rows and the columns of a submatrix. Every process of the submatrix has the whole lists. */
typedef struct {
  const PetscInt *index[2];
  PetscInt        count[2], local[2], bs[2];
} Selection;

/* Whether the list has all unknowns of each of its nodes, together and in order. */
static bool HoldsWholeNodes(PetscInt count, const PetscInt index[], PetscInt bs)
{
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt component = i % bs;
    const PetscInt node      = index[i - component] / bs;

    if (index[i] != bs * node + component) return false;
  }
  return true;
}

/* The block size is kept if every process selects whole nodes. */
static PetscErrorCode Select(MPI_Comm comm, const GCASource *source, const IS local[2], const IS whole[2],
                             Selection *selection)
{
  PetscFunctionBegin;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const PetscInt bs = source->side[side].bs;
    int            aligned;

    PetscCall(ISGetLocalSize(local[side], &selection->local[side]));
    PetscCall(ISGetLocalSize(whole[side], &selection->count[side]));
    PetscCall(ISGetIndices(whole[side], &selection->index[side]));
    aligned = selection->local[side] % bs == 0 && HoldsWholeNodes(selection->count[side], selection->index[side], bs);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &aligned, 1, MPI_INT, MPI_MIN, comm));
    selection->bs[side] = aligned ? bs : 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRestrictedTerm(const Mat_GCA *from, const GCATerm *term, const Selection *selection,
                                        Mat_GCA *to)
{
  GCATerm    restricted = {.factor = term->factor};
  GCASource *source;

  PetscFunctionBegin;
  if (term->core->source == from->chain.source) source = GCASourceShare(to->chain.source);
  else PetscCall(GCASourceRestrict(term->core->source, selection->count, selection->index, selection->bs, &source));
  PetscCall(GCACoreCreate(source, &term->core->recipe, &term->core->settings, &restricted.core));
  PetscCall(GCASourceDestroy(&source));
  restricted.core->settings.monitor = PETSC_FALSE;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    if (!term->scale[side]) continue;
    PetscCall(PetscMalloc1(selection->count[side], &restricted.scale[side]));
    for (PetscInt i = 0; i < selection->count[side]; i++)
      restricted.scale[side][i] = term->scale[side][selection->index[side][i]];
  }
  PetscCall(GCASumAddTerm(&to->sum, selection->count, 1, &restricted));
  PetscCall(GCATermClear(&restricted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is true of a matrix is true of a principal submatrix. */
static PetscErrorCode InheritProperties(Mat A, const Selection *selection, Mat S)
{
  PetscBool principal = PETSC_FALSE;

  PetscFunctionBegin;
  if (selection->count[GCA_ROWS] == selection->count[GCA_COLS])
    PetscCall(
      PetscArraycmp(selection->index[GCA_ROWS], selection->index[GCA_COLS], selection->count[GCA_ROWS], &principal));
  GCAMatSetProperties(S, (GCAProperties){GCATrueIf(A->symmetric, principal), GCATrueIf(A->hermitian, principal),
                                         GCATrueIf(A->spd, principal)});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatExtract(MPI_Comm comm, Mat A, const IS local[2], const IS whole[2], Mat sparse,
                             GCABlockCensus peers, Mat *S)
{
  Mat_GCA  *from, *to;
  Selection selection;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &from));
  PetscCall(Select(comm, from->chain.source, local, whole, &selection));
  if (!*S) {
    PetscCall(MatCreate(comm, S));
    PetscCall(MatSetType(*S, MATGCA));
  }
  PetscCall(MatSetSizes(*S, selection.local[GCA_ROWS], selection.local[GCA_COLS], selection.count[GCA_ROWS],
                        selection.count[GCA_COLS]));
  PetscCall(GCAMatGet(*S, &to));
  PetscCall(GCAMatSetOrigin(*S, GCA_FROM_PARENT));
  to->settings          = from->settings;
  to->peers             = peers;
  to->chain.recipe      = from->chain.recipe;
  to->chain.source_name = "submatrix";
  PetscCall(GCASourceRestrict(from->chain.source, selection.count, selection.index, selection.bs, &to->chain.source));
  PetscCall((*S)->ops->setup(*S));
  for (PetscInt t = 0; t < from->sum.nterms && selection.count[GCA_ROWS] > 0 && selection.count[GCA_COLS] > 0; t++)
    PetscCall(AddRestrictedTerm(from, &from->sum.term[t], &selection, to));
  if (sparse) PetscCall(GCASumAddSparse(&to->sum, 1, sparse));
  PetscCall(InheritProperties(A, &selection, *S));
  to->stale       = PETSC_FALSE;
  (*S)->assembled = PETSC_TRUE;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++)
    PetscCall(ISRestoreIndices(whole[side], &selection.index[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
