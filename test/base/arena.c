#include "base/arena.h"
#include "check.h"

static PetscErrorCode PiecesAreAlignedAndDisjoint(void)
{
  enum {
    PIECES = 40
  };
  GCAArena arena = {0};
  uint64_t seed  = 1;
  int     *piece[PIECES], count[PIECES];

  for (int round = 0; round < 3; round++) {
    const GCAArenaMark mark = GCAArenaGetMark(&arena);

    for (int p = 0; p < PIECES; p++) {
      CheckRow("round %d, piece %d", round, p);
      count[p] = (int)PetscPowReal(4e5, CheckRandom(&seed));
      PetscCall(GCAArenaTake(&arena, count[p], &piece[p]));
      Check((uintptr_t)piece[p] % 64 == 0);
      for (int i = 0; i < count[p]; i++) piece[p][i] = p;
    }
    for (int p = 0; p < PIECES; p++) Check(piece[p][0] == p && piece[p][count[p] - 1] == p);
    GCAArenaRewind(&arena, mark);
  }
  return GCAArenaDestroy(&arena);
}

static PetscErrorCode RefusalNamesItsCause(void)
{
  GCAArena arena = {0};
  char    *piece;

  CheckFails(GCAArenaTakeBytes(&arena, SIZE_MAX / 4, &piece), "Out of memory");
  return GCAArenaDestroy(&arena);
}

static const CheckCase cases[] = {
  {"pieces are aligned and disjoint", PiecesAreAlignedAndDisjoint},
  {"a refused allocation names its cause", RefusalNamesItsCause},
};
CHECK_MAIN(cases)
