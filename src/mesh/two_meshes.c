/* A search puts cells of the first mesh in a tree, and sends all cells of the second through it. */
#include "mesh/two_meshes.h"
#include "base/error.h"
#include "mesh/cell.h"
#include "mesh/containers/boxtree.h"

PetscBool GCAMeshesAreEqual(const GCAMesh *first, const GCAMesh *second)
{
  if (first == second) return PETSC_TRUE;
  if (first->dim != second->dim || first->nvertices != second->nvertices || first->ncells != second->ncells)
    return PETSC_FALSE;
  if (memcmp(first->cell, second->cell, sizeof(*first->cell) * first->dim * first->ncells) != 0) return PETSC_FALSE;
  for (PetscInt v = 0; v < first->nvertices; v++)
    for (int d = 0; d < 3; d++)
      if (first->vertex[v][d] != second->vertex[v][d]) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode GCAMeshesAreFlat(const GCAMesh *first, const GCAMesh *second, PetscBool *flat)
{
  GCAMesh both = {.dim = first->dim, .nvertices = first->nvertices + second->nvertices, .box = first->box};

  PetscFunctionBegin;
  *flat = GCAMeshIsFlat(first);
  if (!*flat || first == second) PetscFunctionReturn(PETSC_SUCCESS);
  *flat = GCAMeshIsFlat(second);
  if (!*flat) PetscFunctionReturn(PETSC_SUCCESS);
  GCABoxAddBox(&both.box, &second->box);
  PetscCall(PetscMalloc1(both.nvertices, &both.vertex));
  memcpy(both.vertex, first->vertex, sizeof(*both.vertex) * first->nvertices);
  memcpy(both.vertex + first->nvertices, second->vertex, sizeof(*both.vertex) * second->nvertices);
  *flat = GCAMeshIsFlat(&both);
  PetscCall(PetscFree(both.vertex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const GCAMesh  *mesh[2];
  const PetscInt *cells; /* of the first mesh, by their numbers in the tree */
  PetscInt        asker; /* the cell of the second mesh that is in hand */
  GCABoxQuery     query;
  PetscReal       slack;
  GCAOverlapList *list;
} Search;

/* The first mesh's boxes are given. Those of the second come from box_of(). */
static PetscErrorCode Run(Search *search, PetscInt count, const GCABox box[],
                          GCABox (*box_of)(const GCAMesh *, PetscInt))
{
  PetscErrorCode ierr = PETSC_SUCCESS;
  GCABoxTree     tree;

  PetscFunctionBegin;
  PetscCall(GCABoxTreeCreate(count, box, &tree));
  search->query.context = search;
  for (; search->asker < search->mesh[1]->ncells && search->query.reach >= 0 && !ierr; search->asker++) {
    search->query.box = box_of(search->mesh[1], search->asker);
    ierr              = GCABoxTreeSearch(&tree, &search->query);
  }
  PetscCall(GCABoxTreeDestroy(&tree));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowerReach(void *context, PETSC_UNUSED int32_t number, PetscReal distance)
{
  Search *search = context;

  search->query.reach = distance - search->slack;
  return PETSC_SUCCESS;
}

PetscErrorCode GCAMeshesFindGap(const GCAMesh *first, const GCAMesh *second, PetscReal slack, PetscReal *gap)
{
  Search         search = {{first, second}, .query = {.reach = PETSC_MAX_REAL, .visit = LowerReach}, .slack = slack};
  GCABox        *box;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(first->ncells, &box));
  for (PetscInt c = 0; c < first->ncells; c++) box[c] = GCACellBox(first, c);
  ierr = Run(&search, first->ncells, box, GCACellBox);
  PetscCall(PetscFree(box));
  PetscCall(ierr);
  *gap = PetscMax(search.query.reach, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendOverlap(void *context, int32_t number, PETSC_UNUSED PetscReal distance)
{
  const Search        *search = context;
  const PetscInt       cell   = search->cells[number];
  const GCASimplex     first  = GCAMeshSimplex(search->mesh[0], cell);
  const GCASimplex     second = GCAMeshSimplex(search->mesh[1], search->asker);
  const GCAOverlapKind kind   = GCACellsOverlap(&first, &second).kind;

  if (kind != GCA_OVERLAP_NONE) GCAListAppend(search->list, (GCAOverlappingPair){{cell, search->asker}, kind});
  return PETSC_SUCCESS;
}

PetscErrorCode GCAMeshesListOverlaps(const GCAMesh *first, PetscInt count, const PetscInt cells[],
                                     const GCAMesh *second, GCAOverlapList *list)
{
  Search         search = {{first, second}, cells, .query.visit = AppendOverlap, .list = list};
  GCABox        *box;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &box));
  for (PetscInt k = 0; k < count; k++) box[k] = GCAOverlapBox(first, cells[k]);
  ierr = Run(&search, count, box, GCAOverlapBox);
  PetscCall(PetscFree(box));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOwnOverlaps(MPI_Comm comm, const GCAMesh *first, const GCAMesh *second, GCAOverlapList *list)
{
  PetscMPIInt    process, size;
  PetscInt      *cells;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  const PetscInt start = (PetscInt)((int64_t)first->ncells * process / size);
  const PetscInt count = (PetscInt)((int64_t)first->ncells * (process + 1) / size) - start;

  PetscCall(PetscMalloc1(count, &cells));
  for (PetscInt k = 0; k < count; k++) cells[k] = start + k;
  ierr = GCAMeshesListOverlaps(first, count, cells, second, list);
  PetscCall(PetscFree(cells));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell that overlaps another exactly may well lie close to a third, as on a thin body. */
static PetscErrorCode RefuseAlmost(const GCAMesh *rows, const GCAMesh *cols, const GCAOverlapList *list,
                                   unsigned char *const matched[2])
{
  PetscFunctionBegin;
  for (size_t p = 0; p < list->count; p++) {
    const PetscInt *cell = list->item[p].cell;

    PetscCheck(matched[0][cell[0]] || matched[1][cell[1]], PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
               "There is no mass matrix between these two meshes: cell %" PetscInt_FMT
               " of the rows' mesh and cell %" PetscInt_FMT
               " of the columns' (from 0) almost overlap, but do not lie in one plane. If they are one surface, make "
               "one mesh by splitting the other's cells, in double precision. If not, the mass matrix is zero: leave "
               "it and -mat_gca_mass out",
               rows->file_cell[cell[0]], cols->file_cell[cell[1]]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshesCheckOverlaps(MPI_Comm comm, const GCAMesh *rows, const GCAMesh *cols)
{
  GCAOverlapList list = {0};
  unsigned char *matched[2];
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->ncells, &matched[0], cols->ncells, &matched[1]));
  ierr = GCAAgreeOnError(comm, ListOwnOverlaps(comm, rows, cols, &list));
  for (size_t p = 0; p < list.count; p++)
    for (int m = 0; m < 2 && list.item[p].kind == GCA_OVERLAP_EXACT; m++) matched[m][list.item[p].cell[m]] = 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, matched[1], (int)cols->ncells, MPI_UNSIGNED_CHAR, MPI_MAX, comm));
  if (!ierr) ierr = GCAAgreeOnError(comm, RefuseAlmost(rows, cols, &list, matched));
  PetscCall(PetscFree2(matched[0], matched[1]));
  PetscCall(PetscFree(list.item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
