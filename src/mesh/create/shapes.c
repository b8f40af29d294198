/* The built-in shapes. Each face is a grid on the integer lattice, so that the vertices that faces share come out equal
   to the last bit. */
#include "mesh/repair/finish.h"

/* The lattice points n origin + i u + j v, with the normal u x v. */
typedef struct {
  int origin[3], u[3], v[3];
} Face;

static PetscErrorCode AddRow(GCADraft *draft, const Face *face, PetscInt n, PetscInt j, PetscInt count,
                             PetscBool project)
{
  for (PetscInt i = 0; i < count; i++) {
    GCAPoint  point;
    PetscReal scale;

    for (int d = 0; d < 3; d++) point.x[d] = (PetscReal)(n * face->origin[d] + i * face->u[d] + j * face->v[d]);
    scale = project ? GCAPointNorm(point) : (PetscReal)n;
    for (int d = 0; d < 3; d++) point.x[d] /= scale;
    PetscCall(GCADraftAddVertex(draft, point));
  }
  return PETSC_SUCCESS;
}

/* A square, or for the sphere the triangle i + j <= n. */
static PetscErrorCode AddFace(GCADraft *draft, const Face *face, PetscInt n, PetscBool sphere)
{
  PetscCall(AddRow(draft, face, n, 0, n + 1, sphere));
  for (PetscInt j = 0; j < n; j++) {
    const int32_t width = (int32_t)(sphere ? n - j : n);
    const int32_t above = (int32_t)draft->vertices.count;
    const int32_t below = above - width - 1;

    PetscCall(AddRow(draft, face, n, j + 1, sphere ? width : width + 1, sphere));
    for (int32_t i = 0; i < width; i++) {
      PetscCall(GCADraftAddCell(draft, 3, (int32_t[]){below + i, below + i + 1, above + i}, 0));
      if (!sphere || i + 1 < width)
        PetscCall(GCADraftAddCell(draft, 3, (int32_t[]){below + i + 1, above + i + 1, above + i}, 0));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddSphere(GCADraft *draft, PetscInt n)
{
  for (int octant = 0; octant < 8; octant++) {
    const int  x        = octant & 1 ? -1 : 1;
    const int  y        = octant & 2 ? -1 : 1;
    const int  z        = octant & 4 ? -1 : 1;
    const Face face     = {{0, 0, z}, {x, 0, -z}, {0, y, -z}};
    const Face mirrored = {{0, 0, z}, {0, y, -z}, {x, 0, -z}};

    PetscCall(AddFace(draft, x * y * z > 0 ? &face : &mirrored, n, PETSC_TRUE));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddCube(GCADraft *draft, PetscInt n)
{
  for (int axis = 0; axis < 3; axis++)
    for (int far = 0; far < 2; far++) {
      Face face = {0};

      face.origin[axis]            = far;
      face.u[(axis + 2 - far) % 3] = 1;
      face.v[(axis + 1 + far) % 3] = 1;
      PetscCall(AddFace(draft, &face, n, PETSC_FALSE));
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddCircle(GCADraft *draft, PetscInt n)
{
  for (int32_t i = 0; i < n; i++) {
    const PetscReal angle = 2 * PETSC_PI * i / (PetscReal)n;

    PetscCall(GCADraftAddVertex(draft, (GCAPoint){{cos(angle), sin(angle), 0}}));
    PetscCall(GCADraftAddCell(draft, 2, (int32_t[]){i, (i + 1) % (int32_t)n}, 0));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddSquare(GCADraft *draft, PetscInt n)
{
  return AddFace(draft, &(Face){{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}, n, PETSC_FALSE);
}

PetscErrorCode GCAMeshCreateShape(GCAMeshShape shape, PetscInt resolution, GCAMesh **mesh)
{
  static const struct {
    const char *name;
    PetscErrorCode (*add)(GCADraft *, PetscInt);
    int       least, factor, power; /* there are factor resolution^power cells */
    PetscBool round;
  } shapes[] = {
    [GCA_MESH_SPHERE] = {"The sphere", AddSphere, 1, 8, 2, PETSC_TRUE},
    [GCA_MESH_CUBE]   = {"The cube", AddCube, 1, 12, 2, PETSC_FALSE},
    [GCA_MESH_SQUARE] = {"The square", AddSquare, 1, 2, 2, PETSC_FALSE},
    [GCA_MESH_CIRCLE] = {"The circle", AddCircle, 3, 1, 1, PETSC_TRUE},
  };
  GCADraft draft = {.soup = shape == GCA_MESH_CIRCLE ? PETSC_FALSE : PETSC_TRUE};

  PetscFunctionBegin;
  *mesh = NULL;
  PetscCheck((size_t)shape < PETSC_STATIC_ARRAY_LENGTH(shapes), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no shape %d", (int)shape);
  draft.source = shapes[shape].name;
  PetscCheck(resolution >= shapes[shape].least, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "%s needs a resolution of at least %d, not %" PetscInt_FMT, draft.source, shapes[shape].least, resolution);
  const double ncells = shapes[shape].factor * pow((double)resolution, shapes[shape].power);

  PetscCall(GCAMeshCheckSize(ncells, draft.source, "Lower the resolution."));
  PetscCall(GCADraftFinish(&draft, shapes[shape].add(&draft, resolution), NULL, mesh));
  (*mesh)->round = shapes[shape].round;
  PetscFunctionReturn(PETSC_SUCCESS);
}
