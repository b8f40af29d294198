/* The cells at one side stand around it like the pages of an open book, and each two faces that look at each other
   belong to one shell. That covers the inside of a sheet, a junction, and a rim, where a cell's own two faces meet. */
#include "mesh/regions/shells.h"
#include "mesh/containers/list.h"
#include "mesh/containers/match.h"

typedef struct {
  PetscReal angle;   /* around the side */
  int32_t   leading; /* the cell's face that looks toward larger angles */
} Page;

typedef struct {
  const GCAMesh *mesh;
  int32_t       *twin;  /* of each vertex: the first one at the same place */
  int32_t       *ends;  /* of each side: the twins of its two ends, in rising order */
  int32_t       *first; /* of each side: the first with the same ends */
  int32_t       *next;  /* of each side: another with the same ends, or -1 */
  GCAListOf(Page) pages;
} Sides;

/* The vertex that lies `step` corners after the start of a side. */
static PetscInt Corner(const GCAMesh *mesh, size_t side, int step)
{
  const size_t dim = (size_t)mesh->dim;

  return mesh->cell[side - side % dim + (side + step) % dim];
}

static PetscErrorCode LinkEqualSides(Sides *sides)
{
  const GCAMesh *mesh  = sides->mesh;
  const size_t   count = (size_t)mesh->dim * (size_t)mesh->ncells;

  PetscFunctionBegin;
  PetscCall(GCAMatchBytes((size_t)mesh->nvertices, sizeof(*mesh->vertex), mesh->vertex, sides->twin));
  for (size_t s = 0; s < count; s++) {
    sides->ends[2 * s]     = sides->twin[Corner(mesh, s, 0)];
    sides->ends[2 * s + 1] = sides->twin[Corner(mesh, s, mesh->dim == 3 ? 1 : 0)];
    GCASortKey(2, &sides->ends[2 * s]);
  }
  PetscCall(GCAMatchIndices(count, 2, sides->ends, (size_t)mesh->nvertices, sides->first));
  for (size_t s = 0; s < count; s++) {
    const int32_t first = sides->first[s];

    sides->next[s] = (size_t)first == s ? -1 : sides->next[first];
    if ((size_t)first != s) sides->next[first] = (int32_t)s;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Angles grow counterclockwise around the way from the side's lower end to its higher one, or in 2D around z. */
static int32_t LeadingFace(const Sides *sides, size_t side)
{
  const GCAMesh *mesh    = sides->mesh;
  const int      forward = sides->twin[Corner(mesh, side, 0)] == sides->ends[2 * side];
  const int      ahead   = mesh->dim == 3 ? forward : side % 2 == 1;

  return 2 * (int32_t)(side / (size_t)mesh->dim) + ahead;
}

/* The direction in which the leading face looks. It is the cell's own direction, turned by a right angle. */
static GCAPoint Outlook(const GCAMesh *mesh, int32_t face)
{
  const GCASimplex cell = GCAMeshSimplex(mesh, face / 2);

  return GCAPointScale(face % 2 ? 1 : -1, GCAPointUnit(GCASimplexNormal(&cell)));
}

static int CompareAngles(const void *a, const void *b)
{
  const Page *p = a;
  const Page *q = b;

  if (p->angle != q->angle) return p->angle < q->angle ? -1 : 1;
  return (p->leading > q->leading) - (p->leading < q->leading);
}

static void SortPages(Sides *sides, size_t side)
{
  const GCAMesh *mesh = sides->mesh;
  const GCAPoint low  = GCAPointAt(mesh->vertex[sides->ends[2 * side]]);
  const GCAPoint high = GCAPointAt(mesh->vertex[sides->ends[2 * side + 1]]);
  const GCAPoint axis = mesh->dim == 3 ? GCAPointUnit(GCAPointMinus(high, low)) : (GCAPoint){{0, 0, 1}};
  Page          *page = sides->pages.item;
  const GCAPoint x    = Outlook(mesh, page[0].leading);
  const GCAPoint y    = GCAPointCross(axis, x);

  for (size_t p = 0; p < sides->pages.count; p++) {
    const GCAPoint outlook = Outlook(mesh, page[p].leading);

    page[p].angle = atan2(GCAPointDot(outlook, y), GCAPointDot(outlook, x));
  }
  qsort(page, sides->pages.count, sizeof(*page), CompareAngles);
}

static PetscErrorCode JoinFacesAround(Sides *sides, size_t side, int32_t shell[])
{
  sides->pages.count = 0;
  for (int32_t s = (int32_t)side; s >= 0; s = sides->next[s])
    GCAListAppend(&sides->pages, (Page){0, LeadingFace(sides, (size_t)s)});
  const size_t count = sides->pages.count;
  const Page  *page  = sides->pages.item;

  if (count > 2) SortPages(sides, side);
  for (size_t p = 0; p < count; p++) {
    const int32_t trailing = page[(p + 1) % count].leading ^ 1;

    GCASetUnite(shell, page[p].leading, trailing);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GCAMeshFindShells(const GCAMesh *mesh, int32_t shell[])
{
  const size_t   count  = (size_t)mesh->dim * (size_t)mesh->ncells;
  const int32_t  nfaces = 2 * (int32_t)mesh->ncells;
  Sides          sides  = {.mesh = mesh};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(
    PetscMalloc4(mesh->nvertices, &sides.twin, 2 * count, &sides.ends, count, &sides.first, count, &sides.next));
  for (int32_t f = 0; f < nfaces; f++) shell[f] = f;
  ierr = LinkEqualSides(&sides);
  for (size_t s = 0; s < count && !ierr; s++)
    if ((size_t)sides.first[s] == s) ierr = JoinFacesAround(&sides, s, shell);
  for (int32_t f = 0; f < nfaces; f++) shell[f] = shell[shell[f]];
  PetscCall(PetscFree4(sides.twin, sides.ends, sides.first, sides.next));
  PetscCall(PetscFree(sides.pages.item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
