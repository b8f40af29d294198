/* Normals are made consistent sheet by sheet. A closed sheet then turns out of the body, and an open one follows the
   greater part of its area. */
#include "mesh/repair/repair.h"

/* Areas that differ by less than this share are a tie, in which an open sheet's first cell decides, not rounding. */
static const PetscReal TIE = 1e-6;

/* Whether two mates' cells, as given, have matching normals: they pass through the side in opposite directions. */
static PetscBool Agree(const GCARepair *r, size_t s, size_t t)
{
  if (r->dim == 2) return s % 2 != t % 2 ? PETSC_TRUE : PETSC_FALSE;
  const int32_t start_of_s = GCARepairNode(r, GCARepairSideEnd(r, s, 0));
  const int32_t start_of_t = GCARepairNode(r, GCARepairSideEnd(r, t, 0));

  return (PetscBool)(start_of_s != start_of_t);
}

/* A forest over the cells in which flip[c] says whether c must turn against parent[c]. Unlike a search from cell to
   cell, building it passes through memory in order. Afterwards the cell hangs on its root. */
static int32_t FindRoot(int32_t parent[], unsigned char flip[], int32_t cell)
{
  int32_t       root  = cell;
  unsigned char total = 0;

  for (; parent[root] != root; root = parent[root]) total ^= flip[root];
  while (cell != root) {
    const int32_t       next = parent[cell];
    const unsigned char own  = flip[cell];

    parent[cell] = root;
    flip[cell]   = total;
    total ^= own;
    cell = next;
  }
  return root;
}

static void LinkCells(GCARepair *r, int32_t parent[])
{
  for (size_t c = 0; c < r->ncells; c++) parent[c] = (int32_t)c;
  for (size_t s = 0; s < r->dim * r->ncells; s++) {
    if (r->mate[s] < 0 || (size_t)r->mate[s] > s) continue;
    const int32_t   a      = (int32_t)s / r->dim;
    const int32_t   b      = r->mate[s] / r->dim;
    const int32_t   root_a = FindRoot(parent, r->flip, a);
    const int32_t   root_b = FindRoot(parent, r->flip, b);
    const PetscBool agree  = Agree(r, s, r->mate[s]);
    const int       clash  = r->flip[a] ^ r->flip[b] ^ !agree;

    if (!agree) r->findings.consistent = PETSC_FALSE;
    if (root_a != root_b) {
      parent[PetscMax(root_a, root_b)]  = PetscMin(root_a, root_b);
      r->flip[PetscMax(root_a, root_b)] = (unsigned char)clash;
    } else if (clash && r->findings.orientable) {
      r->findings.orientable     = PETSC_FALSE;
      r->findings.one_sided_cell = r->cell[a].origin;
    }
  }
}

/* Replaces each cell's parent by the number of its sheet, and returns how many there are. Roots precede their cells. */
static size_t NumberSheets(GCARepair *r, int32_t parent[])
{
  int32_t count = 0;

  for (size_t c = 0; c < r->ncells; c++) (void)FindRoot(parent, r->flip, (int32_t)c);
  for (size_t c = 0; c < r->ncells; c++) parent[c] = parent[c] == (int32_t)c ? count++ : parent[parent[c]];
  return (size_t)count;
}

static void ListSheets(const GCARepair *r, const int32_t sheet_of[], size_t nsheets, GCASheet sheets[], int32_t cells[])
{
  size_t start = 0;

  for (size_t c = 0; c < r->ncells; c++) sheets[sheet_of[c]].end++;
  for (size_t i = 0; i < nsheets; i++) {
    const size_t size = sheets[i].end;

    sheets[i] = (GCASheet){start, start, PETSC_TRUE, PETSC_FALSE};
    start += size;
  }
  for (size_t c = 0; c < r->ncells; c++) {
    GCASheet *sheet = &sheets[sheet_of[c]];

    cells[sheet->end++] = (int32_t)c;
    for (int k = 0; k < r->dim; k++)
      if (r->mate[r->dim * c + k] < 0) sheet->closed = PETSC_FALSE;
  }
}

/* Positive if flip[] is right as it is: a multiple of the enclosed volume, or for an open sheet the area that stays
   less the area that turns. */
static PetscReal Preference(const GCARepair *r, const int32_t cells[], const GCASheet *sheet)
{
  const GCAPoint origin = r->vertex[r->cell[cells[sheet->start]].corner[0]];
  PetscReal      sum    = 0;
  PetscReal      size   = 0;
  int32_t        first  = cells[sheet->start]; /* in the source */

  for (size_t i = sheet->start; i < sheet->end; i++) {
    const GCASimplex simplex = GCARepairSimplex(r, cells[i]);
    const GCAPoint   normal  = GCASimplexNormal(&simplex);
    const GCAPoint   offset  = GCAPointMinus(simplex.corner[0], origin);
    const PetscReal  term    = sheet->closed ? GCAPointDot(normal, offset) : GCAPointNorm(normal);

    sum += r->flip[cells[i]] ? -term : term;
    size += fabs(term);
    if (r->cell[cells[i]].origin < r->cell[first].origin) first = cells[i];
    GCARepairPrefetch(r, (size_t)cells[i], r->vertex);
  }
  if (sheet->closed) return sum;
  return sum + (r->flip[first] ? -TIE : TIE) * size;
}

static void Turn(GCARepair *r, const int32_t cells[], const GCASheet *sheet)
{
  for (size_t i = sheet->start; i < sheet->end; i++) r->flip[cells[i]] ^= 1;
}

PetscErrorCode GCARepairOrient(GCARepair *r, PetscBool keep)
{
  int32_t  *sheet_of, *cells;
  GCASheet *sheets;
  size_t    nsheets;

  PetscFunctionBegin;
  r->findings.orientable     = PETSC_TRUE;
  r->findings.consistent     = PETSC_TRUE;
  r->findings.one_sided_cell = -1;
  PetscCall(PetscMalloc2(r->ncells, &sheet_of, r->ncells, &cells));
  LinkCells(r, sheet_of);
  nsheets = NumberSheets(r, sheet_of);
  PetscCall(PetscCalloc1(nsheets, &sheets));
  ListSheets(r, sheet_of, nsheets, sheets, cells);
  for (size_t i = 0; i < nsheets; i++)
    if (Preference(r, cells, &sheets[i]) < 0) Turn(r, cells, &sheets[i]);
  PetscCall(GCARepairFindCavities(r, cells, nsheets, sheets));
  for (size_t i = 0; i < nsheets; i++)
    if (sheets[i].cavity) {
      Turn(r, cells, &sheets[i]);
      r->findings.ncavities++;
    }
  if (keep) PetscCall(PetscArrayzero(r->flip, r->ncells));
  else r->findings.consistent = r->findings.orientable;
  PetscCall(PetscFree(sheets));
  PetscCall(PetscFree2(sheet_of, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}
