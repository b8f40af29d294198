/* Entries that came from a program's callbacks cannot be saved, and a file of version 1 lacks those of a potential or a
   submatrix. A loaded operator gets a source in their place that knows where the unknowns lie, and refuses to give
   entries. */
#include "store/store.h"

void GCAPutStandIn(GCAEncoder *out, const GCASource *source)
{
  GCAPut32(out, source->dim);
  GCAPut32(out, source->symmetric);
  for (const GCASourceSide *side = source->side; side < source->side + 2; side++) {
    GCAPut32(out, side->nodes);
    GCAPut32(out, side->bs);
    GCAPutArray(out, (size_t)6 * side->nodes, sizeof(PetscReal), side->box);
  }
}

static PetscErrorCode Refuse(PETSC_UNUSED const GCASource *source, PETSC_UNUSED const GCABlockRequest *request,
                             PETSC_UNUSED GCAArena *arena)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP,
          "This needs exact entries, but the loaded matrix offers only products: it was saved from a user's function, "
          "or is a potential or a submatrix in a file of format 1. Call MatGCASetKernelFunction() or "
          "MatGCASetEntryFunction() before MatLoad(), or use -pc_type lu, or -pc_type gca with -pc_gca_type "
          "hierarchical or near, or build the matrix again");
}

PetscBool GCAIsStandIn(const GCASource *source)
{
  return (PetscBool)(source->fill_block == Refuse);
}

PetscBool GCAStandInMatches(const GCASource *stand_in, const GCASource *source)
{
  if (source->symmetric != stand_in->symmetric) return PETSC_FALSE;
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASourceSide *saved = &stand_in->side[side];
    const GCASourceSide *given = &source->side[side];

    if (saved->nodes != given->nodes || saved->bs != given->bs) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscBool GCAStandInFits(const GCASource *stand_in, const GCASource *source)
{
  return (PetscBool)(source && source->user_defined && !GCAIsStandIn(source) && GCAStandInMatches(stand_in, source));
}

static PetscErrorCode Destroy(GCASource *source)
{
  PetscFunctionBegin;
  for (GCASourceSide *side = source->side; side < source->side + 2; side++)
    PetscCall(PetscFree3(side->box, side->strength, side->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSide(GCADecoder *in, GCASourceSide *side)
{
  const PetscInt largest_bs = 1024; /* more components than any kernel has: beyond it lies damage */

  PetscFunctionBegin;
  side->nodes = GCAGet32(in, 0, INT32_MAX);
  side->bs    = GCAGet32(in, 1, PetscMin(largest_bs, INT32_MAX / PetscMax(side->nodes, 1)));
  if (!GCAExpectRoom(in, side->nodes, sizeof(GCABox))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc3(side->nodes + 1, &side->box, side->nodes, &side->strength, side->nodes, &side->scale));
  for (PetscInt i = 0; i < side->nodes; i++) {
    GCABox *box = &side->box[i];

    for (int d = 0; d < 3; d++) box->lo[d] = GCAGetReal(in);
    for (int d = 0; d < 3; d++) box->hi[d] = GCAGetReal(in);
    for (int d = 0; d < 3; d++) GCAExpect(in, box->lo[d] <= box->hi[d] && isfinite(box->hi[d] - box->lo[d]));
    side->strength[i] = side->scale[i] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAGetStandIn(GCADecoder *in, GCASource **stand_in)
{
  GCASource *source;

  PetscFunctionBegin;
  PetscCall(PetscNew(stand_in));
  source               = *stand_in;
  source->fill_block   = Refuse;
  source->destroy      = Destroy;
  source->user_defined = PETSC_TRUE;
  source->serial       = PETSC_TRUE;
  source->dim          = GCAGet32(in, 2, 3);
  source->symmetric    = GCAGetFlag(in);
  for (GCASourceSide *side = source->side; side < source->side + 2; side++) {
    PetscCall(GetSide(in, side));
    source->bytes += side->nodes * (sizeof(GCABox) + 2 * sizeof(PetscReal));
  }
  const GCASourceSide *rows = &source->side[GCA_ROWS];
  const GCASourceSide *cols = &source->side[GCA_COLS];

  if (source->symmetric) GCAExpect(in, rows->nodes == cols->nodes && rows->bs == cols->bs);
  PetscFunctionReturn(PETSC_SUCCESS);
}
