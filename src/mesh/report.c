/* What the user is told about a mesh: refusals, warnings and the view.
   Cells are named by their position in the file, from 0. */
#include "base/error.h"
#include "mesh/groups.h"
#include <petscviewer.h>

enum {
  MAX_LABELS_SHOWN = 20
};

static const char *CellName(const GCAMesh *mesh)
{
  return mesh->dim == 3 ? "triangle" : "segment";
}

static const char *Plural(PetscInt count)
{
  return count == 1 ? "" : "s";
}

PetscErrorCode GCAMeshRequireNormals(const GCAMesh *mesh, const char user[])
{
  PetscFunctionBegin;
  PetscCheck(
    mesh->findings.manifold, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
    "%s needs normals, but the mesh is non-manifold: more than two %ss meet at %s of %s %" PetscInt_FMT
    " (from 0). Select one body's surface with -mat_gca_mesh_labels, or a side's with -mat_gca_row_labels, "
    "-mat_gca_col_labels, -mat_gca_row_region or -mat_gca_col_region. The single layer operator needs no normals",
    user, CellName(mesh), mesh->dim == 3 ? "an edge" : "an end", CellName(mesh), mesh->findings.branching_cell);
  PetscCheck(mesh->findings.orientable, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "%s needs normals, but the mesh is one-sided (non-orientable) in the part with triangle %" PetscInt_FMT
             " (from 0). Only the single layer operator is defined on it",
             user, mesh->findings.one_sided_cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshRequireContinuity(const GCAMesh *mesh, const char user[])
{
  PetscFunctionBegin;
  PetscCall(GCAMeshRequireNormals(mesh, user));
  PetscCheck(mesh->findings.consistent, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "%s needs consistent normals, but neighbours in the mesh have opposite ones. Leave out "
             "-mat_gca_mesh_keep_orientation",
             user);
  PetscCheck(
    mesh->findings.conforming, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
    "%s needs continuous p1 functions, but some neighbours in the mesh do not share their vertices. If vertices are "
    "listed twice, give -mat_gca_mesh_join; if triangles of no area were removed, mesh the surface again",
    user);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only process 0 has them, and only it prints. */
static PetscErrorCode WarnOfOmissions(MPI_Comm comm, const GCAMeshOmissions *omitted)
{
  PetscFunctionBegin;
  if (omitted->faces)
    PetscCall(GCAWarn(comm,
                      "the file's volume was left out: the mesh is the file's triangles, which miss %" PetscInt_FMT
                      " face%s of the volume's boundary. Give -mat_gca_mesh_boundary for that boundary, or name the "
                      "surfaces with -mat_gca_mesh_labels",
                      omitted->faces, Plural(omitted->faces)));
  if (omitted->lines)
    PetscCall(GCAWarn(comm,
                      "the file has %" PetscInt_FMT
                      " line segment%s off the surface, which the mesh leaves out. To include a wire, mesh its surface",
                      omitted->lines, Plural(omitted->lines)));
  if (omitted->plane)
    PetscCall(GCAWarn(comm, "the file describes a region in 2D, but its triangles are taken as a plate in 3D. Give "
                            "-mat_gca_mesh_boundary for the region's boundary curve"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshWarnOfRepairs(MPI_Comm comm, const GCAMesh *mesh)
{
  const GCAMeshRepairs *repairs = &mesh->repairs;

  PetscFunctionBegin;
  PetscCall(WarnOfOmissions(comm, &mesh->notes.omitted));
  if (repairs->degenerate || repairs->repeated)
    PetscCall(GCAWarn(comm,
                      "%ss were removed from the mesh: %" PetscInt_FMT " of no %s (degenerate) and %" PetscInt_FMT
                      " repeated. The first is number %" PetscInt_FMT
                      ", counted from 0. Later ones move up; MatGCAGetFileNumbering() gives the map",
                      CellName(mesh), repairs->degenerate, mesh->dim == 3 ? "area" : "length", repairs->repeated,
                      repairs->first_removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Consequence(const GCAMesh *mesh, PetscBool uses_normals)
{
  if (uses_normals)
    return "Such a mesh bounds no body, so the result of K, K' or W means nothing. Mesh the boundary of the bodies' "
           "union";
  if (!mesh->notes.overlaps) return "The single layer operator takes them for one body";
  return "The single layer operator takes them for one body. Cells that overlap make it singular: only the sum of "
         "their densities counts, and -ksp_rtol must be at least 100 times -mat_gca_rtol";
}

PetscErrorCode GCAMeshWarnOfCrossing(MPI_Comm comm, GCAMesh *mesh, PetscBool uses_normals)
{
  const GCAMeshCrossing *crossing = &mesh->notes.crossing;
  const PetscInt        *cell     = crossing->cell;
  char                   parts[80];

  PetscFunctionBegin;
  if (crossing->contact == GCA_CELLS_APART || mesh->notes.warned[uses_normals]) PetscFunctionReturn(PETSC_SUCCESS);
  mesh->notes.warned[uses_normals] = PETSC_TRUE;
  const PetscInt part[]            = {mesh->part[cell[0]], mesh->part[cell[1]]};

  if (part[0] == part[1]) (void)snprintf(parts, sizeof(parts), "cells of part %" PetscInt_FMT, part[0]);
  else (void)snprintf(parts, sizeof(parts), "parts %" PetscInt_FMT " and %" PetscInt_FMT, part[0], part[1]);
  PetscCall(GCAWarn(comm,
                    "%s of the mesh %s, first at %ss %" PetscInt_FMT " and %" PetscInt_FMT " (counted from 0). %s",
                    parts, crossing->contact == GCA_CELLS_CROSS ? "cross" : "overlap", CellName(mesh),
                    mesh->file_cell[cell[0]], mesh->file_cell[cell[1]], Consequence(mesh, uses_normals)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFindings(const GCAMesh *mesh, PetscViewer viewer)
{
  const GCAMeshFindings *f = &mesh->findings;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " part%s: %" PetscInt_FMT " closed, %" PetscInt_FMT " open\n",
                                   f->nparts, Plural(f->nparts), f->nclosed, f->nparts - f->nclosed));
  if (f->ncavities) PetscCall(PetscViewerASCIIPrintf(viewer, "cavities: %" PetscInt_FMT "\n", f->ncavities));
  if (mesh->dim == 2)
    PetscCall(PetscViewerASCIIPrintf(viewer, "length %.7g, longest segment %.3g\n", (double)f->measure,
                                     (double)f->longest_edge));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "area %.7g, longest edge %.3g, worst aspect %.3g\n", (double)f->measure,
                                     (double)f->longest_edge, (double)f->worst_aspect));
  if (!f->manifold)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "non-manifold at %s %" PetscInt_FMT "\n", CellName(mesh), f->branching_cell));
  if (!f->orientable)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "one-sided in the part with triangle %" PetscInt_FMT "\n", f->one_sided_cell));
  else if (!f->consistent) PetscCall(PetscViewerASCIIPrintf(viewer, "mixed orientation, kept as given\n"));
  if (!f->conforming) PetscCall(PetscViewerASCIIPrintf(viewer, "some neighbours do not share their vertices\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLabels(const GCAMesh *mesh, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (mesh->nlabels == 1 && !mesh->labels[0].number) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < PetscMin(mesh->nlabels, MAX_LABELS_SHOWN); l++) {
    const GCAMeshLabel *label   = &mesh->labels[l];
    const char         *opening = *label->name ? " \"" : "";
    const char         *closing = *label->name ? "\"" : "";
    PetscInt            count   = 0;

    for (PetscInt c = 0; c < mesh->ncells; c++) count += mesh->label[c] == label->number;
    PetscCall(PetscViewerASCIIPrintf(viewer, "label %" PetscInt_FMT "%s%.200s%s: %" PetscInt_FMT " %s%s\n",
                                     label->number, opening, label->name, closing, count, CellName(mesh),
                                     Plural(count)));
  }
  if (mesh->nlabels > MAX_LABELS_SHOWN)
    PetscCall(PetscViewerASCIIPrintf(viewer, "and %" PetscInt_FMT " more labels\n", mesh->nlabels - MAX_LABELS_SHOWN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The volumes, or the labels that cells have besides their own. */
static PetscErrorCode ViewGroups(const GCAMesh *mesh, PetscBool volumes, PetscViewer viewer)
{
  const char *kind  = volumes ? "volume" : "further label";
  PetscInt    count = 0;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < GCAMeshCountStatedGroups(mesh); g++) {
    const GCAMeshGroup *group = &mesh->groups->stated.item[g];

    if (group->volume != volumes || ++count > MAX_LABELS_SHOWN) continue;
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s %" PetscInt_FMT "%s%.200s%s%s\n", kind, group->number,
                                     *group->name ? " \"" : "", group->name, *group->name ? "\"" : "",
                                     group->partial ? ": the mesh lacks part of its boundary" : ""));
  }
  if (count > MAX_LABELS_SHOWN)
    PetscCall(PetscViewerASCIIPrintf(viewer, "and %" PetscInt_FMT " more %ss\n", count - MAX_LABELS_SHOWN, kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMeshView(const GCAMesh *mesh, PetscViewer viewer)
{
  const GCAMeshRepairs *r = &mesh->repairs;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "mesh: %" PetscInt_FMT " %s%s, %" PetscInt_FMT " vertices\n", mesh->ncells,
                                   CellName(mesh), Plural(mesh->ncells), mesh->nvertices));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ViewFindings(mesh, viewer));
  PetscCall(ViewLabels(mesh, viewer));
  PetscCall(ViewGroups(mesh, PETSC_FALSE, viewer));
  PetscCall(ViewGroups(mesh, PETSC_TRUE, viewer));
  if (!r->joined && !r->flipped && !r->degenerate && !r->repeated)
    PetscCall(PetscViewerASCIIPrintf(viewer, "repairs: none\n"));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "repairs: %" PetscInt_FMT " vertices joined, %" PetscInt_FMT
                                     " %ss flipped, %" PetscInt_FMT " degenerate and %" PetscInt_FMT
                                     " repeated removed\n",
                                     r->joined, r->flipped, CellName(mesh), r->degenerate, r->repeated));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
