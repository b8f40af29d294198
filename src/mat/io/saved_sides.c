#include "mat/io/saved_sides.h"
#include "base/error.h"

typedef struct {
  const GCACore *core;
  const GCAMesh *mesh[2]; /* the rows' own, and what it was refined from; or NULL */
  PetscBool      follows; /* the setting of the refinement */
  unsigned char *packed[2];
  size_t         bytes[2];
} Writer;

static void PutSubmesh(GCAEncoder *out, const GCASubmesh *submesh)
{
  GCAPut32(out, submesh->cell ? submesh->mesh->ncells : 0);
  if (!submesh->cell) return;
  GCAPut32(out, submesh->normals == GCA_NORMALS_OF_REGION);
  for (PetscInt c = 0; c < submesh->mesh->ncells; c++)
    GCAPut32(out, 2 * submesh->cell[c] + GCASubmeshIsFlipped(submesh, c));
}

static void PutSides(GCAEncoder *out, const void *ctx)
{
  const Writer *writer = ctx;

  GCAFrameBegin(out);
  GCAPut32(out, writer->mesh[0] != NULL);
  if (writer->mesh[0]) GCAPut32(out, writer->follows);
  for (int m = 0; m < 2 && writer->mesh[m]; m++) GCAPutBytes(out, writer->bytes[m], writer->packed[m]);
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PutSubmesh(out, writer->core->side[side]);
  GCAFrameEnd(out);
}

PetscErrorCode GCASavedSidesWrite(GCAArchive *archive, const GCACore *core, GCAMesh *row_coarse)
{
  Writer         writer = {.core = core, .follows = (PetscBool)(row_coarse != NULL)};
  PetscErrorCode ierr   = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (core->side[GCA_ROWS]->whole != core->mesh) writer.mesh[0] = core->side[GCA_ROWS]->whole;
  if (writer.mesh[0] && core->settings.refine > 0) writer.mesh[1] = row_coarse;
  for (int m = 0; m < 2 && writer.mesh[m] && archive->process == 0 && !ierr; m++)
    ierr = GCAMeshPack(writer.mesh[m], &writer.packed[m], &writer.bytes[m]);
  ierr = GCAAgreeOnError(archive->comm, ierr);
  if (!ierr) ierr = GCAArchiveWrite(archive, 0, PutSides, &writer);
  for (int m = 0; m < 2; m++) PetscCall(PetscFree(writer.packed[m]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const GCACore *core;
  GCASavedSides *sides;
} Reader;

/* The mesh is NULL if the file is damaged. */
static PetscErrorCode GetMesh(GCADecoder *in, PetscInt dim, GCAMesh **mesh)
{
  size_t      size;
  const void *bytes = GCAGetBytes(in, &size);

  PetscFunctionBegin;
  if (in->damaged) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GCAMeshUnpack(bytes, size, mesh));
  GCAExpect(in, (*mesh)->dim == dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRowMesh(GCADecoder *in, const GCACore *core, GCARowMesh *rows)
{
  const PetscBool follows = GCAGetFlag(in);

  PetscFunctionBegin;
  rows->given = PETSC_TRUE;
  PetscCall(GetMesh(in, core->mesh->dim, &rows->mesh));
  if (!follows || in->damaged) PetscFunctionReturn(PETSC_SUCCESS);
  if (core->settings.refine > 0) PetscCall(GetMesh(in, core->mesh->dim, &rows->coarse));
  else rows->coarse = GCAMeshShare(rows->mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetChoice(GCADecoder *in, const GCAMesh *whole, GCACellChoice *choice)
{
  PetscInt least = 0;

  PetscFunctionBegin;
  choice->count = GCAGet32(in, 0, whole->ncells);
  if (!choice->count) PetscFunctionReturn(PETSC_SUCCESS);
  choice->normals = GCAGetFlag(in) ? GCA_NORMALS_OF_REGION : GCA_NORMALS_AS_CHOSEN;
  PetscCall(PetscMalloc1(choice->count, &choice->cell));
  PetscCall(PetscMalloc1(choice->count, &choice->flip));
  for (PetscInt c = 0; c < choice->count && !in->damaged; c++) {
    const PetscInt code = GCAGet32(in, 0, 2 * whole->ncells - 1);

    choice->cell[c] = code / 2;
    choice->flip[c] = (unsigned char)(code % 2);
    GCAExpect(in, choice->cell[c] >= least);
    least = choice->cell[c] + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSides(GCADecoder *in, void *ctx)
{
  const Reader  *reader = ctx;
  GCASavedSides *sides  = reader->sides;

  PetscFunctionBegin;
  if (GCAGetFlag(in)) PetscCall(GetRowMesh(in, reader->core, &sides->row_mesh));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS && !in->damaged; side++) {
    const GCAMesh *own = side == GCA_ROWS ? sides->row_mesh.mesh : NULL;

    PetscCall(GetChoice(in, own ? own : reader->core->mesh, &sides->choice[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedSidesRead(GCAArchive *archive, const GCACore *core, GCASavedSides *sides)
{
  return GCAArchiveRead(archive, "the cells of its sides", GetSides, &(Reader){core, sides});
}

PetscErrorCode GCASavedSidesAdopt(MPI_Comm comm, GCASavedSides *sides, GCAChain *chain)
{
  PetscFunctionBegin;
  chain->row_mesh = sides->row_mesh;
  sides->row_mesh = (GCARowMesh){0};
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) {
    GCAMesh       *whole  = GCAChainWholeMesh(chain, side);
    GCACellChoice *choice = &sides->choice[side];

    if (!choice->count) choice->count = whole->ncells;
    PetscCall(GCASubmeshGet(comm, whole, choice, &chain->side[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GCASavedSidesClear(GCASavedSides *sides)
{
  PetscFunctionBegin;
  PetscCall(GCARowMeshClear(&sides->row_mesh));
  for (GCASide side = GCA_ROWS; side <= GCA_COLS; side++) PetscCall(GCACellChoiceClear(&sides->choice[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
