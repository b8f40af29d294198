/* Process 0 sends the chosen cells through the checks that any mesh gets, and each node keeps one copy. */
#include "mesh/submesh.h"
#include "base/error.h"
#include "mesh/labels.h"

static PetscInt CellOfChoice(const GCACellChoice *choice, PetscInt c)
{
  return choice->cell ? choice->cell[c] : c;
}

static bool IsFlippedInChoice(const GCACellChoice *choice, PetscInt c)
{
  return choice->flip && choice->flip[c];
}

/* The corner that takes this one's place in a flipped cell, and the other way round. */
static PetscInt FlipCorner(PetscInt dim, PetscInt corner)
{
  return corner < dim - 2 ? corner : 2 * dim - 3 - corner;
}

PetscBool GCASubmeshIsFlipped(const GCASubmesh *submesh, PetscInt cell)
{
  const PetscInt dim = submesh->mesh->dim;

  if (!submesh->cell) return PETSC_FALSE;
  const PetscInt last = submesh->vertex[submesh->mesh->cell[dim * cell + dim - 1]];

  return (PetscBool)(last != submesh->whole->cell[dim * submesh->cell[cell] + dim - 1]);
}

PetscInt GCASubmeshLocate(const GCASubmesh *submesh, GCAMeshPlace place, PetscInt cell, int corner)
{
  const PetscInt dim      = submesh->mesh->dim;
  const PetscInt in_whole = submesh->cell ? submesh->cell[cell] : cell;

  if (place == GCA_AT_CELLS) return in_whole;
  const PetscInt number = dim * in_whole + (GCASubmeshIsFlipped(submesh, cell) ? FlipCorner(dim, corner) : corner);

  return place == GCA_AT_CORNERS ? number : submesh->whole->cell[number];
}

/* Gives each vertex of the whole its number in the submesh, or -1, and returns how many have one. */
static PetscInt NumberVertices(const GCAMesh *whole, const GCACellChoice *choice, PetscInt number[])
{
  PetscInt count = 0;

  for (PetscInt v = 0; v < whole->nvertices; v++) number[v] = -1;
  for (PetscInt c = 0; c < choice->count; c++)
    for (PetscInt k = 0; k < whole->dim; k++) number[whole->cell[whole->dim * CellOfChoice(choice, c) + k]] = 0;
  for (PetscInt v = 0; v < whole->nvertices; v++)
    if (number[v] == 0) number[v] = count++;
  return count;
}

static PetscErrorCode CreateFromCells(const GCAMesh *whole, const GCACellChoice *choice, const PetscInt number[],
                                      PetscInt nvertices, GCAMesh **mesh)
{
  const GCAMeshOptions options = {.keep_orientation = (PetscBool)(choice->normals != GCA_NORMALS_BY_ITSELF)};
  const PetscInt       dim     = whole->dim;
  PetscReal           *coordinates;
  PetscInt            *corners, *labels;
  PetscErrorCode       ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(dim * nvertices, &coordinates, dim * choice->count, &corners, choice->count, &labels));
  for (PetscInt v = 0; v < whole->nvertices; v++)
    for (PetscInt d = 0; d < dim && number[v] >= 0; d++) coordinates[dim * number[v] + d] = whole->vertex[v][d];
  for (PetscInt c = 0; c < choice->count; c++) {
    const PetscInt cell = CellOfChoice(choice, c);

    labels[c] = whole->label[cell];
    for (PetscInt k = 0; k < dim; k++) {
      const PetscInt corner = IsFlippedInChoice(choice, c) ? FlipCorner(dim, k) : k;

      corners[dim * c + k] = number[whole->cell[dim * cell + corner]];
    }
  }
  ierr = GCAMeshCreateFromLabelledArrays(dim, nvertices, coordinates, choice->count, corners, labels, &options, mesh);
  PetscCall(PetscFree3(coordinates, corners, labels));
  PetscCall(ierr);
  PetscCheck((*mesh)->ncells == choice->count, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Some of the chosen cells have no area that their coordinates can resolve. Lower -mat_gca_refine");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the arrays could not tell. */
static PetscErrorCode Inherit(const GCAMesh *whole, const GCACellChoice *choice, const PetscInt number[], GCAMesh *mesh)
{
  GCAMeshFindings *findings = &mesh->findings;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < whole->nvertices; v++)
    if (number[v] >= 0) mesh->file_vertex[number[v]] = whole->file_vertex[v];
  for (PetscInt c = 0; c < mesh->ncells; c++) mesh->file_cell[c] = whole->file_cell[CellOfChoice(choice, c)];
  if (!findings->manifold) findings->branching_cell = mesh->file_cell[findings->branching_cell];
  if (!findings->orientable) findings->one_sided_cell = mesh->file_cell[findings->one_sided_cell];
  /* A region may touch itself along an edge. Its boundary then branches, and still has its normals. */
  if (choice->normals == GCA_NORMALS_OF_REGION) findings->manifold = PETSC_TRUE;
  /* The crack that a removed cell left would pass for a rim. */
  if (!whole->findings.conforming && whole->repairs.degenerate) findings->conforming = PETSC_FALSE;
  for (GCAMeshLabel *label = mesh->labels; label < mesh->labels + mesh->nlabels; label++) {
    PetscCall(PetscFree(label->name));
    PetscCall(PetscStrallocpy(whole->labels[GCAMeshFindLabel(whole, label->number)].name, &label->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extract(const GCAMesh *whole, const GCACellChoice *choice, GCAMesh **mesh)
{
  PetscInt      *number;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(whole->nvertices, &number));
  ierr = CreateFromCells(whole, choice, number, NumberVertices(whole, choice, number), mesh);
  if (!ierr) ierr = Inherit(whole, choice, number, *mesh);
  PetscCall(PetscFree(number));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListNumbers(GCACohort *cohort, const GCACellChoice *choice, GCASubmesh *submesh)
{
  const GCAMesh *whole = submesh->whole;
  PetscInt      *number;

  PetscFunctionBegin;
  PetscCall(GCACohortAllocate(cohort, submesh->mesh->ncells, &submesh->cell));
  PetscCall(GCACohortAllocate(cohort, submesh->mesh->nvertices, &submesh->vertex));
  if (!GCACohortLeads(cohort)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < choice->count; c++) submesh->cell[c] = CellOfChoice(choice, c);
  PetscCall(PetscMalloc1(whole->nvertices, &number));
  (void)NumberVertices(whole, choice, number);
  for (PetscInt v = 0; v < whole->nvertices; v++)
    if (number[v] >= 0) submesh->vertex[number[v]] = v;
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool TakesAll(const GCAMesh *whole, const GCACellChoice *choice)
{
  for (PetscInt c = 0; c < choice->count && choice->flip; c++)
    if (choice->flip[c]) return false;
  return choice->count == whole->ncells && (choice->normals != GCA_NORMALS_OF_REGION || whole->findings.manifold);
}

static PetscErrorCode Fill(MPI_Comm comm, const GCACellChoice *choice, GCASubmesh *submesh)
{
  GCACohort  *cohort;
  PetscMPIInt process;

  PetscFunctionBegin;
  if (TakesAll(submesh->whole, choice)) {
    submesh->mesh = GCAMeshShare(submesh->whole);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCallMPI(MPI_Comm_rank(comm, &process));
  GCACallOnAll(comm, process ? PETSC_SUCCESS : Extract(submesh->whole, choice, &submesh->mesh));
  PetscCall(GCAMeshBroadcast(comm, &submesh->mesh));
  PetscCall(GCACohortCreate(comm, &cohort));
  PetscCall(GCACohortFinish(comm, &cohort, ListNumbers(cohort, choice, submesh)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Matches(const GCASubmesh *submesh, const GCACellChoice *choice)
{
  if (!submesh->cell) return TakesAll(submesh->whole, choice);
  if (submesh->mesh->ncells != choice->count || submesh->normals != choice->normals) return false;
  for (PetscInt c = 0; c < choice->count; c++) {
    const bool same_flip = (bool)GCASubmeshIsFlipped(submesh, c) == IsFlippedInChoice(choice, c);

    if (submesh->cell[c] != CellOfChoice(choice, c)) return false;
    if (!same_flip && choice->normals != GCA_NORMALS_BY_ITSELF) return false;
  }
  return true;
}

PetscErrorCode GCASubmeshGet(MPI_Comm comm, GCAMesh *whole, const GCACellChoice *choice, GCASubmesh **submesh)
{
  GCASubmesh    *known = whole->submeshes;
  int            all_know;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  while (known && !Matches(known, choice)) known = known->next;
  all_know = known != NULL; /* a matrix on another communicator may hold it on only some processes */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all_know, 1, MPI_INT, MPI_MIN, comm));
  if (all_know) {
    *submesh = GCASubmeshShare(known);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(submesh));
  **submesh =
    (GCASubmesh){.references = 1, .whole = GCAMeshShare(whole), .normals = choice->normals, .next = whole->submeshes};
  whole->submeshes = *submesh;
  ierr             = Fill(comm, choice, *submesh);
  if (ierr) PetscCall(GCASubmeshDestroy(submesh));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASubmeshDestroy(GCASubmesh **submesh)
{
  GCASubmesh *dropped = *submesh;

  PetscFunctionBegin;
  *submesh = NULL;
  if (!dropped || --dropped->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  GCASubmesh **link = &dropped->whole->submeshes;

  while (*link != dropped) link = &(*link)->next;
  *link = dropped->next;
  PetscCall(GCACohortFree(dropped->cell));
  PetscCall(GCACohortFree(dropped->vertex));
  PetscCall(GCAMeshDestroy(&dropped->mesh));
  PetscCall(GCAMeshDestroy(&dropped->whole));
  PetscCall(PetscFree(dropped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCACellChoiceClear(GCACellChoice *choice)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(choice->cell));
  PetscCall(PetscFree(choice->flip));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GCASubmeshBytes(const GCASubmesh *submesh)
{
  if (!submesh->cell) return 0;
  return GCAMeshBytes(submesh->mesh) + GCACohortBytes(submesh->cell) + GCACohortBytes(submesh->vertex);
}
