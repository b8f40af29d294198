#include "mat/steps/layouts.h"

/* Checks the sizes that the user set against those of the source. */
static PetscErrorCode CheckUserSizes(Mat A, GCASide side, PetscInt size, PetscInt bs)
{
  PetscLayout map  = GCAMatLayout(A, side);
  const char *what = side == GCA_ROWS ? "rows" : "columns";
  PetscMPIInt processes;

  enum {
    TOTAL,        /* of the local sizes */
    SETTERS,      /* processes that gave a local size */
    SPLIT_BLOCKS, /* processes whose local size is no multiple of the block size */
    WRONG_GLOBAL, /* processes that gave another global size */
    SUMS
  };
  PetscInt sum[SUMS] = {[TOTAL]        = PetscMax(map->n, 0),
                        [SETTERS]      = map->n >= 0,
                        [SPLIT_BLOCKS] = map->n > 0 && map->n % bs != 0,
                        [WRONG_GLOBAL] = map->N >= 0 && map->N != size};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(GCAMatComm(A), &processes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, SUMS, MPIU_INT, MPI_SUM, GCAMatComm(A)));
  PetscCheck(sum[SETTERS] == 0 || sum[SETTERS] == processes, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "Set the local number of %s on all ranks or on none", what);
  PetscCheck(!sum[WRONG_GLOBAL] && (!sum[SETTERS] || sum[TOTAL] == size), GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "MatSetSizes() gave %" PetscInt_FMT " %s, but the mesh and the spaces give %" PetscInt_FMT
             ". Set the right size, or none",
             sum[WRONG_GLOBAL] ? map->N : sum[TOTAL], what, size);
  PetscCheck(!sum[SPLIT_BLOCKS], GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "Each rank's number of %s must be a multiple of the block size %" PetscInt_FMT, what, bs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block size that the user set, if it holds whole nodes; or that of the nodes if there is none. */
static PetscErrorCode ChooseBlockSize(Mat A, GCASide side, const GCASource *source, PetscInt *bs)
{
  const PetscInt asked = PetscAbs(GCAMatLayout(A, side)->bs);
  const PetscInt node  = source->side[side].bs;
  const PetscInt size  = GCASourceSize(source, side);

  PetscFunctionBegin;
  *bs = asked > 1 ? asked : node;
  PetscCheck(*bs % node == 0 && size % *bs == 0, GCAMatComm(A), PETSC_ERR_ARG_SIZ,
             "The block size %" PetscInt_FMT " must divide the %" PetscInt_FMT
             " %s, and be a multiple of the %" PetscInt_FMT " unknowns of a node. Set such a size, or none",
             *bs, size, side == GCA_ROWS ? "rows" : "columns", node);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local-to-global mapping stays unless the size changes. */
static PetscErrorCode ReplaceLayout(Mat A, Mat_GCA *gca, GCASide side, PetscInt local, PetscInt bs)
{
  PetscLayout   *map  = side == GCA_ROWS ? &A->rmap : &A->cmap;
  const PetscInt size = GCASourceSize(gca->chain.source, side);
  PetscLayout    fresh;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(GCAMatComm(A), local, size, bs, &fresh));
  if (!gca->sized || (*map)->N == size) {
    fresh->mapping = (*map)->mapping;
    PetscCall(PetscObjectReference((PetscObject)fresh->mapping));
  }
  PetscCall(PetscLayoutDestroy(map));
  *map                = fresh;
  A->congruentlayouts = PETSC_DECIDE;
  PetscCall(VecDestroy(&gca->window[side]));
  PetscCall(MatDestroy(&gca->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HoldsWholeBlocks(PetscLayout map, PetscInt bs)
{
  return PetscAbs(map->bs) % bs == 0;
}

PetscErrorCode GCAMatSetUpLayouts(Mat A)
{
  Mat_GCA *gca;
  PetscInt local[2], size[2], bs[2];

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASource *source = gca->chain.source;
    PetscLayout      map    = GCAMatLayout(A, side);

    size[side]  = GCASourceSize(source, side);
    bs[side]    = source->side[side].bs;
    local[side] = map->n;
    if (!gca->sized) {
      PetscCall(ChooseBlockSize(A, side, source, &bs[side]));
      PetscCall(CheckUserSizes(A, side, size[side], bs[side]));
    } else if (map->N != size[side] || !HoldsWholeBlocks(map, bs[side])) {
      local[side] = PETSC_DECIDE;
    }
  }
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASide other      = GCAOtherSide(side);
    const bool    decided    = local[side] >= 0;
    const bool    can_follow = size[side] == size[other] && bs[other] % bs[side] == 0;
    PetscLayout   map        = GCAMatLayout(A, side);

    if (decided && map->setupcalled && HoldsWholeBlocks(map, bs[side])) continue;
    if (!decided && can_follow) local[side] = local[other];
    PetscCall(ReplaceLayout(A, gca, side, local[side], bs[side]));
  }
  gca->sized = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
