/* Uniform refinement: each edge gets one new vertex, which its cells share. */
#include "mesh/build.h"
#include "mesh/containers/match.h"
#include "mesh/groups.h"

static PetscInt SonsOfCell(const GCAMesh *mesh)
{
  return mesh->dim == 3 ? 4 : 2;
}

/* On the sphere the midpoint is taken on the octahedron that the vertices came from, so refining gives the sphere of
   twice the resolution. */
static void PlaceMidpoint(const GCAMesh *coarse, const PetscReal a[3], const PetscReal b[3], PetscReal middle[3])
{
  const PetscBool sphere  = (PetscBool)(coarse->round && coarse->dim == 3);
  const PetscReal scale_a = sphere ? fabs(a[0]) + fabs(a[1]) + fabs(a[2]) : 1;
  const PetscReal scale_b = sphere ? fabs(b[0]) + fabs(b[1]) + fabs(b[2]) : 1;
  PetscReal       norm;

  for (int d = 0; d < 3; d++) middle[d] = (a[d] / scale_a + b[d] / scale_b) / 2;
  norm = coarse->round ? GCAPointNorm(GCAPointAt(middle)) : 1;
  for (int d = 0; d < 3; d++) middle[d] /= norm;
}

/* The edges of all cells, three a triangle or one a segment. */
typedef struct {
  size_t   count;
  int32_t *ends;     /* two each, sorted */
  int32_t *midpoint; /* each one's new vertex */
} Edges;

static PetscErrorCode NumberMidpoints(const GCAMesh *coarse, Edges *edges, PetscInt *nvertices)
{
  PetscFunctionBegin;
  for (size_t e = 0; e < edges->count; e++) {
    const size_t start = coarse->dim == 3 ? e : 2 * e;
    const size_t end   = coarse->dim == 3 ? GCANextInTriangle(start) : start + 1;

    edges->ends[2 * e]     = (int32_t)coarse->cell[start];
    edges->ends[2 * e + 1] = (int32_t)coarse->cell[end];
    GCASortKey(2, &edges->ends[2 * e]);
  }
  PetscCall(GCAMatchIndices(edges->count, 2, edges->ends, coarse->nvertices, edges->midpoint));
  *nvertices = coarse->nvertices;
  for (size_t e = 0; e < edges->count; e++) {
    const int32_t first_equal = edges->midpoint[e];

    if (first_equal == (int32_t)e) edges->midpoint[e] = (int32_t)(*nvertices)++;
    else edges->midpoint[e] = edges->midpoint[first_equal];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillVertices(const GCAMesh *coarse, const Edges *edges, GCAMesh *fine)
{
  PetscInt next = coarse->nvertices;

  memcpy(fine->vertex, coarse->vertex, next * sizeof(*fine->vertex));
  memcpy(fine->rim, coarse->rim, next * sizeof(*fine->rim));
  memcpy(fine->file_vertex, coarse->file_vertex, next * sizeof(*fine->file_vertex));
  for (size_t e = 0; e < edges->count; e++) {
    const int32_t a = edges->ends[2 * e];
    const int32_t b = edges->ends[2 * e + 1];
    const int32_t v = edges->midpoint[e];

    /* until a second cell shows the edge to be inner */
    fine->rim[v] = v == next && coarse->dim == 3 && coarse->rim[a] && coarse->rim[b];
    if (v < next) continue;
    PlaceMidpoint(coarse, coarse->vertex[a], coarse->vertex[b], fine->vertex[v]);
    fine->file_vertex[next++] = -1;
  }
}

static void FillCells(const GCAMesh *coarse, const Edges *edges, GCAMesh *fine)
{
  const PetscInt dim   = coarse->dim;
  const PetscInt nsons = SonsOfCell(coarse);

  for (PetscInt c = 0; c < coarse->ncells; c++) {
    const PetscInt *v = &coarse->cell[dim * c];
    const int32_t  *m = &edges->midpoint[dim == 3 ? 3 * c : c];

    if (dim == 3) {
      const PetscInt sons[4][3] = {{v[0], m[0], m[2]}, {m[0], v[1], m[1]}, {m[2], m[1], v[2]}, {m[0], m[1], m[2]}};

      memcpy(&fine->cell[dim * nsons * c], sons, sizeof(sons));
    } else {
      const PetscInt sons[2][2] = {{v[0], m[0]}, {m[0], v[1]}};

      memcpy(&fine->cell[dim * nsons * c], sons, sizeof(sons));
    }
    for (PetscInt son = nsons * c; son < nsons * (c + 1); son++) {
      fine->label[son]     = coarse->label[c];
      fine->part[son]      = coarse->part[c];
      fine->file_cell[son] = coarse->file_cell[c];
    }
  }
}

static PetscErrorCode RefineOnce(const GCAMesh *coarse, GCAMesh **result)
{
  Edges    edges     = {.count = (size_t)coarse->ncells * (coarse->dim == 3 ? 3 : 1)};
  PetscInt nvertices = 0;
  GCAMesh *fine;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(2 * edges.count, &edges.ends, edges.count, &edges.midpoint));
  PetscCall(NumberMidpoints(coarse, &edges, &nvertices));
  PetscCall(GCAMeshAllocate(coarse->dim, nvertices, coarse->ncells * SonsOfCell(coarse), result));
  fine = *result;
  FillVertices(coarse, &edges, fine);
  FillCells(coarse, &edges, fine);
  PetscCall(PetscFree2(edges.ends, edges.midpoint));
  PetscCall(PetscCalloc1(coarse->nlabels, &fine->labels));
  fine->nlabels = coarse->nlabels;
  for (PetscInt l = 0; l < coarse->nlabels; l++) {
    fine->labels[l].number = coarse->labels[l].number;
    PetscCall(PetscStrallocpy(coarse->labels[l].name, &fine->labels[l].name));
  }
  PetscCall(GCAMeshCopyGroups(coarse, fine));
  fine->findings = coarse->findings;
  fine->repairs  = coarse->repairs;
  fine->round    = coarse->round;
  GCAMeshMeasure(fine);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefinement(const GCAMesh *coarse, PetscInt times)
{
  char cause[64];

  PetscFunctionBegin;
  PetscCheck(times >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The number of refinements (-mat_gca_refine) must be 0 or more, not %" PetscInt_FMT, times);
  PetscCall(PetscSNPrintf(cause, sizeof(cause), "The mesh refined %" PetscInt_FMT " times", times));
  const double ncells = (double)coarse->ncells * pow((double)SonsOfCell(coarse), (double)times);

  if (times) PetscCall(GCAMeshCheckSize(ncells, cause, "Lower -mat_gca_refine."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshRefine(GCAMesh *coarse, PetscInt times, GCAMesh **fine)
{
  GCAMesh *mesh = coarse;

  PetscFunctionBegin;
  PetscCall(CheckRefinement(coarse, times));
  mesh->references++;
  for (PetscInt t = 0; t < times; t++) {
    GCAMesh             *next = NULL;
    const PetscErrorCode ierr = RefineOnce(mesh, &next);

    PetscCall(GCAMeshDestroy(&mesh));
    if (ierr) PetscCall(GCAMeshDestroy(&next));
    PetscCall(ierr);
    mesh = next;
  }
  *fine = mesh;
  PetscFunctionReturn(PETSC_SUCCESS);
}
