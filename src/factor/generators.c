#include "factor/generators.h"
#include "factor/terms.h"
#include <string.h>

struct GCAGeneratorPiece {
  GCAGeneratorPiece *next;
  GCAParcel          parcel;
};

PetscErrorCode GCAGeneratorsCreate(GCAFactorJob *job, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&job->generators));
  job->generators->count = count;
  PetscCall(PetscCalloc1(count + 1, &job->generators->importance));
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    PetscCall(PetscCalloc1(job->tree.nclusters, &job->generators->parcel[side]));
    PetscCall(PetscCalloc1(job->tree.nclusters, &job->generators->piece[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropPieces(GCAGeneratorPiece **first)
{
  for (; *first; *first = (*first)->next) PetscCall(GCAParcelDestroy(&(*first)->parcel));
  return PETSC_SUCCESS;
}

PetscErrorCode GCAGeneratorsDestroy(GCAFactorJob *job)
{
  GCAGenerators *generators = job->generators;

  PetscFunctionBegin;
  if (!generators) PetscFunctionReturn(PETSC_SUCCESS);
  for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
    for (PetscInt c = 0; generators->piece[side] && c < job->tree.nclusters; c++)
      PetscCall(DropPieces(&generators->piece[side][c]));
    PetscCall(PetscFree(generators->piece[side]));
    PetscCall(GCAParcelsDestroy(job->tree.nclusters, &generators->parcel[side]));
  }
  PetscCall(PetscFree(generators->importance));
  PetscCall(PetscFree(job->generators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAAddGenerators(GCAFactorJob *job, const GCASubmatrix *submatrix)
{
  const PetscInt      c     = submatrix->rows.cluster;
  GCAGeneratorPiece **first = &job->generators->piece[GCAKeptSide(job, submatrix->side)][c];
  GCAGeneratorPiece  *piece;
  void               *bytes;

  if (!submatrix->rows.count || !submatrix->cols.count) return PETSC_SUCCESS;
  if (GCAOwns(&job->partition, c)) {
    PetscCall(GCAPoolTake(&job->pool, sizeof(*piece), &piece));
    *piece = (GCAGeneratorPiece){.next = *first};
    *first = piece;
    PetscCall(GCAParcelCreate(GCASubmatrixBytes(submatrix), &piece->parcel));
    bytes = piece->parcel.data;
  } else PetscCall(GCAMailWrite(&job->mail, GCAOwnerOf(job, c), GCASubmatrixBytes(submatrix), &bytes));
  GCASubmatrixWrite(submatrix, bytes);
  return PETSC_SUCCESS;
}

PetscErrorCode GCAScatterGenerators(GCAFactorJob *job, GCASide side, PetscInt count, const PetscInt unknown[],
                                    GCASelection generators, PetscScalar values[])
{
  GCAArena          *arena     = job->team.arena;
  const GCAArenaMark mark      = GCAArenaGetMark(arena);
  GCASubmatrix       submatrix = {.side = side, .cols = generators, .ld = generators.count};
  PetscInt          *positions;

  PetscFunctionBegin;
  if (side == GCA_COLS && GCAMirrorConjugates(job))
    for (size_t i = 0; i < (size_t)count * generators.count; i++) values[i] = PetscConj(values[i]);
  PetscCall(GCAArenaTake(arena, count, &positions));
  for (PetscInt i = 0; i < count; i += submatrix.rows.count) {
    submatrix.rows   = GCASelectLeafRun(job, side, count - i, unknown + i, positions);
    submatrix.values = values + (size_t)i * submatrix.ld;
    PetscCall(GCAAddGenerators(job, &submatrix));
  }
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAJoinGenerators(GCAFactorJob *job)
{
  PetscFunctionBegin;
  for (const PetscInt *father = job->fresh; father < job->fresh + job->nfresh; father++) {
    PetscInt sons[2];

    GCATreeSons(&job->tree, *father, sons);
    for (int son = 0; son < 2; son++)
      for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
        GCASubmatrix submatrix = GCAGeneratorsOf(job, side, sons[son]);

        submatrix.side = side;
        submatrix.rows = GCAInActive(job, sons[son]);
        PetscCall(GCAAddGenerators(job, &submatrix));
        PetscCall(GCAParcelDestroy(&job->generators->parcel[side][sons[son]]));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The generators that any piece has, in ascending order. */
static PetscErrorCode ListColumns(const GCAGeneratorPiece *first, GCAArena *arena, GCASelection *all)
{
  PetscInt  count = 0;
  PetscInt *list;

  PetscFunctionBegin;
  for (const GCAGeneratorPiece *piece = first; piece; piece = piece->next)
    count += GCASubmatrixRead(piece->parcel.data).cols.count;
  PetscCall(GCAArenaTake(arena, count, &list));
  count = 0;
  for (const GCAGeneratorPiece *piece = first; piece; piece = piece->next) {
    const GCASubmatrix submatrix = GCASubmatrixRead(piece->parcel.data);

    for (PetscInt j = 0; j < submatrix.cols.count; j++) list[count++] = GCASelected(&submatrix.cols, j);
  }
  PetscCall(PetscSortRemoveDupsInt(&count, list));
  *all = (GCASelection){.cluster = GCA_GENERATORS, .count = count, .list = list};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many of a piece's columns, from its column j on, follow each other in the whole from `column` on. */
static PetscInt MatchingRun(const GCASelection *piece, PetscInt j, const GCASelection *whole, PetscInt column)
{
  PetscInt run = 1;

  while (j + run < piece->count && whole->list[column + run] == GCASelected(piece, j + run)) run++;
  return run;
}

/* A piece's columns ascend too, so they are copied run by run. */
static void CopyPiece(const GCASubmatrix *piece, const GCASubmatrix *whole)
{
  for (PetscInt j = 0, column = 0, run = 0; j < piece->cols.count; j += run) {
    while (whole->cols.list[column] != GCASelected(&piece->cols, j)) column++;
    run = MatchingRun(&piece->cols, j, &whole->cols, column);
    for (PetscInt i = 0; i < piece->rows.count; i++) {
      PetscScalar *to = whole->values + (size_t)GCASelected(&piece->rows, i) * whole->ld + column;

      memcpy(to, piece->values + (size_t)i * piece->ld + j, run * sizeof(*to));
    }
  }
}

/* Whether there is only one piece, which has the form of a cluster's submatrix already. */
static bool IsWhole(const GCAFactorJob *job, const GCAGeneratorPiece *first)
{
  const GCASubmatrix submatrix = GCASubmatrixRead(first->parcel.data);

  return !first->next && submatrix.cols.list && !submatrix.rows.list &&
         submatrix.rows.count == job->size[submatrix.rows.cluster];
}

static PetscErrorCode Assemble(GCAFactorJob *job, GCASide side, PetscInt c)
{
  GCAArena           *arena  = job->team.arena;
  const GCAArenaMark  mark   = GCAArenaGetMark(arena);
  GCAGeneratorPiece **first  = &job->generators->piece[side][c];
  GCAParcel          *parcel = &job->generators->parcel[side][c];
  GCASubmatrix        whole  = {.side = side, .rows = {.cluster = c, .count = job->size[c]}};

  PetscFunctionBegin;
  if (IsWhole(job, *first)) {
    *parcel = (*first)->parcel;
    *first  = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ListColumns(*first, arena, &whole.cols));
  PetscCall(GCAParcelCreate(GCASubmatrixBytes(&whole), parcel));
  GCASubmatrixWrite(&whole, parcel->data);
  whole = GCASubmatrixRead(parcel->data);
  PetscCall(PetscArrayzero(whole.values, (size_t)whole.rows.count * whole.cols.count));
  for (const GCAGeneratorPiece *piece = *first; piece; piece = piece->next) {
    const GCASubmatrix submatrix = GCASubmatrixRead(piece->parcel.data);

    CopyPiece(&submatrix, &whole);
  }
  PetscCall(DropPieces(first));
  GCAArenaRewind(arena, mark);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAAssembleGenerators(GCAFactorJob *job)
{
  PetscFunctionBegin;
  for (const PetscInt *c = job->fresh; c < job->fresh + job->nfresh; c++)
    for (GCASide side = GCA_ROWS; side < job->nsides; side++)
      if (job->generators->piece[side][*c]) PetscCall(Assemble(job, side, *c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many consecutive numbers a list starts with. */
static PetscInt ConsecutiveRun(PetscInt count, const PetscInt list[])
{
  PetscInt run = 1;

  while (run < count && list[run] == list[0] + run) run++;
  return run;
}

PetscErrorCode GCAMeasureGenerators(const GCAFactorJob *job, PetscReal squares[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(squares, job->generators->count));
  for (PetscInt c = 0; c < job->tree.nclusters; c++)
    for (GCASide side = GCA_ROWS; side < job->nsides; side++) {
      const GCASubmatrix submatrix = GCAGeneratorsOf(job, side, c);

      for (PetscInt j = 0, run = 0; j < submatrix.cols.count; j += run) {
        run = ConsecutiveRun(submatrix.cols.count - j, submatrix.cols.list + j);
        job->kernels->add_squares(submatrix.rows.count, run, submatrix.values + j, submatrix.ld,
                                  squares + submatrix.cols.list[j]);
      }
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, (int)job->generators->count, MPIU_REAL, MPI_SUM, job->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
