/* The repairs go from cell to neighbour. In a file whose cells come in no order, each such step would miss the cache,
   and the more so the larger the mesh. So there they work along a Z curve through space, and the source's order is
   restored at the end. */
#include "base/box.h"
#include "mesh/repair/repair.h"

enum {
  AXIS_BITS = 10, /* three times as many fit a code */
  DIGITS    = 1 << AXIS_BITS
};

/* A step over more than 1 / FAR_JUMP of the vertices is a jump, and cells are sorted if more than one in MANY_JUMPS
   makes one. Below that, sorting costs more than the misses of the cache that it saves. */
enum {
  FAR_JUMP   = 32,
  MANY_JUMPS = 8
};

typedef struct {
  uint32_t code;
  int32_t  cell;
} Entry;

/* Puts two zeros between each two of ten bits. */
static inline uint32_t Spread(uint32_t x)
{
  x = (x | x << 16) & 0x030000ff;
  x = (x | x << 8) & 0x0300f00f;
  x = (x | x << 4) & 0x030c30c3;
  return (x | x << 2) & 0x09249249;
}

/* Each vertex's position along the curve. */
static void CodeVertices(const GCARepair *r, uint32_t code[])
{
  GCABox    box = GCABoxEmpty();
  PetscReal size;

  for (size_t v = 0; v < r->nvertices; v++) GCABoxAddPoint(&box, r->vertex[v].x);
  size = GCAPointMaxNorm(GCAPointMinus(GCAPointAt(box.hi), GCAPointAt(box.lo)));
  for (size_t v = 0; v < r->nvertices; v++) {
    code[v] = 0;
    for (int d = 0; d < 3 && size > 0; d++) {
      const PetscReal share = (r->vertex[v].x[d] - box.lo[d]) / size;

      code[v] |= Spread((uint32_t)(share * (DIGITS - 1))) << d;
    }
  }
}

static void SortByDigit(size_t count, const Entry from[], int shift, Entry to[])
{
  uint32_t start[DIGITS + 1] = {0};

  for (size_t i = 0; i < count; i++) start[(from[i].code >> shift) % DIGITS + 1]++;
  for (int digit = 1; digit < DIGITS; digit++) start[digit] += start[digit - 1];
  for (size_t i = 0; i < count; i++) to[start[(from[i].code >> shift) % DIGITS]++] = from[i];
}

static void NumberVerticesByUse(GCARepair *r)
{
  int32_t count = 0;

  for (size_t v = 0; v < r->nvertices; v++) r->position[v] = -1;
  for (size_t c = 0; c < r->ncells; c++) {
    GCARepairPrefetch(r, c, r->position);
    for (int k = 0; k < 3; k++) {
      int32_t  *position = &r->position[r->cell[c].corner[k]];
      const int fresh    = *position < 0;

      *position += fresh * (count + 1); /* without a branch, which could not be predicted */
      count += fresh;
    }
  }
  for (size_t v = 0; v < r->nvertices; v++)
    if (r->position[v] < 0) r->position[v] = count++;
}

static PetscErrorCode Sort(GCARepair *r, const GCADraftCell given[])
{
  uint32_t *code;
  Entry    *sorted, *spare;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(r->nvertices, &code, r->ncells, &sorted, r->ncells, &spare));
  CodeVertices(r, code);
  for (size_t c = 0; c < r->ncells; c++) sorted[c] = (Entry){code[given[c].corner[0]], (int32_t)c};
  /* the lowest digit would only order cells that share the cache anyway */
  SortByDigit(r->ncells, sorted, AXIS_BITS, spare);
  SortByDigit(r->ncells, spare, 2 * AXIS_BITS, sorted);
  for (size_t c = 0; c < r->ncells; c++) {
    if (c + GCA_CELLS_AHEAD < r->ncells) GCAPrefetch(&given[sorted[c + GCA_CELLS_AHEAD].cell], sizeof(*given));
    r->cell[c] = given[sorted[c].cell];
  }
  PetscCall(PetscFree3(code, sorted, spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether many cells have vertex numbers far from those of the cell before. */
static PetscBool IsScattered(const GCARepair *r, const GCADraftCell given[])
{
  size_t jumps = 0;

  for (size_t c = 1; c < r->ncells; c++)
    jumps += (size_t)abs(given[c].corner[0] - given[c - 1].corner[0]) > r->nvertices / FAR_JUMP;
  return jumps > r->ncells / MANY_JUMPS ? PETSC_TRUE : PETSC_FALSE;
}

PetscErrorCode GCARepairOrderCells(GCARepair *r, const GCADraftCell given[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc2(r->ncells, &r->cell, r->nvertices, &r->position));
  if (IsScattered(r, given)) {
    PetscCall(Sort(r, given));
    NumberVerticesByUse(r);
  } else {
    PetscCall(PetscArraycpy(r->cell, given, r->ncells));
    for (size_t v = 0; v < r->nvertices; v++) r->position[v] = (int32_t)v;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
