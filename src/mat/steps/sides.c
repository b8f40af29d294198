#include "mat/steps/sides.h"
#include "base/error.h"
#include "base/traps.h"
#include "mat/steps/mesh.h"
#include "mat/steps/regions.h"
#include "mesh/labels.h"
#include "mesh/regions/regions.h"
#include "mesh/two_meshes.h"

static const char *const SIDE_OPTIONS[] = {[GCA_ROWS] = "-mat_gca_row", [GCA_COLS] = "-mat_gca_col"};

/* Drops the cells that have none of the labels. */
static PetscErrorCode KeepLabelled(GCAMesh *whole, const char labels[], GCACellChoice *choice)
{
  PetscInt       kept = 0;
  unsigned char *chosen;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(whole->ncells, &chosen));
  ierr = GCAMeshChooseByLabels(whole, labels, chosen);
  for (PetscInt k = 0; k < choice->count && !ierr; k++) {
    if (!chosen[choice->cell[k]]) continue;
    if (choice->flip) choice->flip[kept] = choice->flip[k];
    choice->cell[kept++] = choice->cell[k];
  }
  PetscCall(PetscFree(chosen));
  PetscCall(ierr);
  if (kept < choice->count && choice->normals == GCA_NORMALS_OF_REGION) choice->normals = GCA_NORMALS_AS_CHOSEN;
  choice->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Choose(GCAMesh *whole, const char labels[], PetscInt region, PetscBool keep_orientation,
                             GCACellChoice *choice)
{
  const bool oriented = keep_orientation || (whole->findings.manifold && whole->findings.orientable);

  PetscFunctionBegin;
  *choice =
    (GCACellChoice){.count = whole->ncells, .normals = oriented ? GCA_NORMALS_AS_CHOSEN : GCA_NORMALS_BY_ITSELF};
  if (region >= 0) {
    choice->normals = GCA_NORMALS_OF_REGION;
    PetscCall(GCAMeshGetRegionBoundary(whole, region, &choice->count, &choice->cell, &choice->flip));
  } else if (*labels) {
    PetscCall(PetscMalloc1(whole->ncells, &choice->cell));
    for (PetscInt c = 0; c < whole->ncells; c++) choice->cell[c] = c;
  }
  if (*labels) PetscCall(KeepLabelled(whole, labels, choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSubmesh(Mat A, GCASide side, const char labels[], GCASubmesh **submesh)
{
  Mat_GCA       *gca;
  GCACellChoice  choice;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  const GCASettings *settings = &gca->settings;
  GCAMesh           *whole    = GCAChainWholeMesh(&gca->chain, side);

  *submesh = NULL;
  if (settings->side[side].region >= 0) PetscCall(GCAMatRequireRegions(A, whole));
  ierr = Choose(whole, labels, settings->side[side].region, settings->input.keep_orientation, &choice);
  ierr = GCAAgreeOnError(GCAMatComm(A), ierr);
  if (!ierr && choice.count > 0) ierr = GCASubmeshGet(GCAMatComm(A), whole, &choice, submesh);
  PetscCall(GCACellChoiceClear(&choice));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatGetSubmesh(Mat A, GCASide side, const char labels[], GCASubmesh **submesh)
{
  return GCAUntrapped(GetSubmesh(A, side, labels, submesh));
}

PetscErrorCode GCAMatFindSides(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  PetscCall(GCAMatRefineMesh(A));
  PetscCall(GCAMatReadRowMesh(A));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    const GCASideSettings *wanted = &gca->settings.side[side];

    if (!gca->chain.side[side]) PetscCall(GCAMatGetSubmesh(A, side, wanted->labels, &gca->chain.side[side]));
    PetscCheck(gca->chain.side[side], GCAMatComm(A), PETSC_ERR_USER_INPUT,
               "No cell with the labels \"%s\" (%s_labels) borders region %" PetscInt_FMT
               " (%s_region). Choose other labels, or none",
               wanted->labels, SIDE_OPTIONS[side], wanted->region, SIDE_OPTIONS[side]);
    const bool is_cut = GCASettingsRestrictSide(&gca->settings, side) && !gca->chain.side[side]->mesh->findings.closed;

    PetscCheck(!is_cut || wanted->rim != 1 || !GCASettingsAreByParts(&gca->settings), GCAMatComm(A),
               PETSC_ERR_ARG_INCOMP,
               "The hypersingular operator is not defined for hats that are cut off at the rim of a part. Leave out "
               "%s_rim, or give that side the whole mesh and take a submatrix",
               SIDE_OPTIONS[side]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCAMatCheckMass(Mat A)
{
  Mat_GCA *gca;

  PetscFunctionBegin;
  PetscCall(GCAMatGet(A, &gca));
  const GCASubmesh *rows = gca->chain.side[GCA_ROWS];
  const GCASubmesh *cols = gca->chain.side[GCA_COLS];

  /* Within one mesh, cells that almost overlap are meant to be apart. */
  if (rows->whole->dim == cols->whole->dim && !GCAMeshesAreEqual(rows->whole, cols->whole))
    PetscCall(GCAUntrapped(GCAMeshesCheckOverlaps(GCAMatComm(A), rows->mesh, cols->mesh)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
