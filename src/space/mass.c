#include "space/mass.h"
#include "base/error.h"
#include "base/helper.h"
#include "mesh/two_meshes.h"

bool GCAMassOfCells(const GCASpace *rows, PetscInt row_cell, const GCASpace *cols, PetscInt col_cell,
                    PetscReal mass[GCA_MAX_SHAPES][GCA_MAX_SHAPES])
{
  if (rows->mesh == cols->mesh) {
    if (row_cell != col_cell) return false;
    const PetscReal measure = GCAMeshCellMeasure(rows->mesh, row_cell);

    for (int i = 0; i < rows->shapes; i++)
      for (int j = 0; j < cols->shapes; j++) mass[i][j] = measure * GCAShapeProduct(rows, i, cols, j);
  } else {
    const GCASimplex row     = GCAMeshSimplex(rows->mesh, row_cell);
    const GCASimplex col     = GCAMeshSimplex(cols->mesh, col_cell);
    const GCAOverlap overlap = GCACellsOverlap(&row, &col);

    if (overlap.kind != GCA_OVERLAP_EXACT) return false;
    memset(mass, 0, sizeof(*mass) * GCA_MAX_SHAPES);
    /* The function 1 is the sum of the hats. */
    for (int i = 0; i < row.dim; i++)
      for (int j = 0; j < col.dim; j++) mass[i % rows->shapes][j % cols->shapes] += overlap.product[i][j];
  }
  for (int i = 0; i < rows->shapes; i++)
    for (int j = 0; j < cols->shapes; j++)
      mass[i][j] *= GCASpaceSign(rows, row_cell, i) * GCASpaceSign(cols, col_cell, j);
  return true;
}

typedef struct {
  const GCASpace *rows, *cols;
  /* With two meshes, row cell c may overlap the cells partner[k] for first[c] <= k < first[c + 1]. Only the cells under
     this process's rows have any. NULL with one mesh. */
  PetscInt *first, *partner;
} Spaces;

static GCARange Partners(const Spaces *spaces, PetscInt cell)
{
  return spaces->first ? (GCARange){spaces->first[cell], spaces->first[cell + 1]} : (GCARange){cell, cell + 1};
}

static PetscErrorCode GroupPartners(const GCAOverlapList *list, Spaces *spaces)
{
  const PetscInt ncells = spaces->rows->mesh->ncells;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(ncells + 1, &spaces->first, list->count, &spaces->partner));
  for (size_t p = 0; p < list->count; p++) spaces->first[list->item[p].cell[0]]++;
  for (PetscInt c = 0; c < ncells; c++) spaces->first[c + 1] += spaces->first[c];
  for (size_t p = 0; p < list->count; p++) {
    const PetscInt *cell = list->item[p].cell;

    spaces->partner[--spaces->first[cell[0]]] = cell[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindPartners(PetscLayout layout, Spaces *spaces)
{
  const GCASpace *rows  = spaces->rows;
  const GCARange  nodes = {layout->rstart / rows->bs, layout->rend / rows->bs};
  GCAOverlapList  list  = {0};
  PetscInt        count = 0;
  PetscInt       *cells;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->mesh->ncells, &cells));
  for (PetscInt c = 0; c < rows->mesh->ncells; c++)
    if (GCASpaceCellMeets(rows, c, nodes)) cells[count++] = c;
  ierr = GCAMeshesListOverlaps(rows->mesh, count, cells, spaces->cols->mesh, &list);
  if (!ierr) ierr = GroupPartners(&list, spaces);
  PetscCall(PetscFree(cells));
  PetscCall(PetscFree(list.item));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasEntry(const Spaces *spaces, PetscInt row_node, PetscInt col_node)
{
  if (GCASpaceIsFree(spaces->rows, row_node) && GCASpaceIsFree(spaces->cols, col_node)) return true;
  return row_node == col_node && GCASpacesAreAlike(spaces->rows, spaces->cols);
}

/* A bound on what ListRow() gives. */
static PetscInt CountTerms(const Spaces *spaces, PetscInt node)
{
  PetscInt count = 0;
  int      shape;

  for (PetscInt k = 0; k < GCASpaceSupportSize(spaces->rows, node); k++) {
    const GCARange partners = Partners(spaces, GCASpaceSupportCell(spaces->rows, node, k, &shape));

    count += (partners.end - partners.first) * spaces->cols->shapes;
  }
  return count;
}

/* One row's terms, in which a column may come several times. */
static PetscInt ListRow(const Spaces *spaces, PetscInt row, PetscInt col[], PetscScalar value[])
{
  const GCASpace *rows      = spaces->rows;
  const GCASpace *cols      = spaces->cols;
  const PetscInt  node      = row / rows->bs;
  const PetscInt  component = row % rows->bs;
  PetscInt        count     = 0;

  for (PetscInt k = 0; k < GCASpaceSupportSize(rows, node); k++) {
    int            i;
    const PetscInt cell     = GCASpaceSupportCell(rows, node, k, &i);
    const GCARange partners = Partners(spaces, cell);

    for (PetscInt p = partners.first; p < partners.end; p++) {
      const PetscInt partner = spaces->first ? spaces->partner[p] : p;
      PetscReal      mass[GCA_MAX_SHAPES][GCA_MAX_SHAPES];

      if (!GCAMassOfCells(rows, cell, cols, partner, mass)) continue;
      for (int j = 0; j < cols->shapes; j++) {
        const PetscInt other = GCASpaceNode(cols, partner, j);

        if (!HasEntry(spaces, node, other)) continue;
        col[count]     = other * cols->bs + component;
        value[count++] = mass[i][j];
      }
    }
  }
  return count;
}

static PetscErrorCode Assemble(Spaces *spaces, Mat mass)
{
  PetscLayout  row_layout, col_layout;
  PetscInt     longest = 0;
  PetscInt    *inside, *outside, *col;
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(mass, &row_layout, &col_layout));
  PetscCall(PetscLayoutSetUp(row_layout));
  PetscCall(PetscLayoutSetUp(col_layout));
  if (spaces->rows->mesh != spaces->cols->mesh) GCACallOnAll(row_layout->comm, FindPartners(row_layout, spaces));
  for (PetscInt row = row_layout->rstart; row < row_layout->rend; row++)
    longest = PetscMax(longest, CountTerms(spaces, row / spaces->rows->bs));
  PetscCall(PetscCalloc4(row_layout->n, &inside, row_layout->n, &outside, longest, &col, longest, &value));
  for (PetscInt i = 0; i < row_layout->n; i++) {
    PetscInt count = ListRow(spaces, row_layout->rstart + i, col, value);

    PetscCall(PetscSortRemoveDupsInt(&count, col));
    for (PetscInt k = 0; k < count; k++) inside[i] += col[k] >= col_layout->rstart && col[k] < col_layout->rend;
    outside[i] = count - inside[i];
  }
  PetscCall(MatSeqAIJSetPreallocation(mass, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(mass, 0, inside, 0, outside));
  for (PetscInt row = row_layout->rstart; row < row_layout->rend; row++) {
    const PetscInt count = ListRow(spaces, row, col, value);

    PetscCall(MatSetValues(mass, 1, &row, count, col, value, ADD_VALUES));
  }
  PetscCall(PetscFree4(inside, outside, col, value));
  PetscCall(GCAAssembleHelper(mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASpaceCreateMass(MPI_Comm comm, const GCASpace *rows, PetscInt local_rows, const GCASpace *cols,
                                  PetscInt local_cols, Mat *mass)
{
  Spaces         spaces = {.rows = rows, .cols = cols};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(MatCreate(comm, mass));
  PetscCall(MatSetSizes(*mass, local_rows, local_cols, rows->nodes * rows->bs, cols->nodes * cols->bs));
  PetscCall(MatSetBlockSizes(*mass, rows->bs, cols->bs));
  PetscCall(MatSetType(*mass, MATAIJ));
  ierr = Assemble(&spaces, *mass);
  PetscCall(PetscFree2(spaces.first, spaces.partner));
  if (ierr) PetscCall(MatDestroy(mass));
  PetscCall(ierr);
  if (GCASpacesAreAlike(rows, cols)) {
    PetscCall(MatSetOption(*mass, MAT_SPD, PETSC_TRUE));
    PetscCall(MatSetOption(*mass, MAT_HERMITIAN, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
