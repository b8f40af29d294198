#include "parts.h"

enum {
  MOST_TRIANGLES = 2048
};

/* Each triangle has its own corners, which the library joins. */
typedef struct {
  PetscInt  count;
  PetscReal corner[MOST_TRIANGLES][3][3];
} Soup;

typedef struct {
  PetscReal x[3];
} Point;

static PetscErrorCode AddQuadrilateral(Soup *soup, const Point corner[4])
{
  PetscFunctionBeginUser;
  PetscCheck(soup->count + 2 <= MOST_TRIANGLES, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many triangles");
  for (int half = 0; half < 2; half++, soup->count++)
    for (int c = 0; c < 3; c++) PetscCall(PetscArraycpy(soup->corner[soup->count][c], corner[c ? c + half : 0].x, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSoup(Mat A, const Soup *soup)
{
  PetscInt *cells;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(3 * soup->count, &cells));
  for (PetscInt k = 0; k < 3 * soup->count; k++) cells[k] = k;
  PetscCall(MatGCASetMeshJoin(A, PETSC_TRUE));
  PetscCall(MatGCASetMeshArrays(A, 3, 3 * soup->count, soup->corner[0][0], soup->count, cells, NULL));
  PetscCall(PetscFree(cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The face of the box from low to high that is across the axis, at its upper end or its lower one. */
static void FindFace(Point low, Point high, int axis, int upper, Point corner[4])
{
  for (int c = 0; c < 4; c++) {
    corner[c]                   = upper ? high : low;
    corner[c].x[(axis + 1) % 3] = (c == 1 || c == 2 ? high : low).x[(axis + 1) % 3];
    corner[c].x[(axis + 2) % 3] = (c >= 2 ? high : low).x[(axis + 2) % 3];
  }
}

/* The crankshaft is made of cubes. Along it come a journal, a web, a pin and a web, and each next pin is opposite. */
enum {
  THROWS       = 3,
  PIECE_LENGTH = 2,
  SHAFT_LENGTH = (4 * THROWS + 1) * PIECE_LENGTH,
  WEB_RADIUS   = 4,
  PIN_OFFSET   = 2
};

static PetscBool InCrankshaft(const int cube[3])
{
  const int       piece = cube[0] / PIECE_LENGTH;
  const PetscReal y     = cube[1] + 0.5;
  const PetscReal z     = cube[2] + 0.5;
  const PetscReal pin   = piece / 4 % 2 ? PIN_OFFSET : -PIN_OFFSET;

  if (cube[0] < 0 || cube[0] >= SHAFT_LENGTH) return PETSC_FALSE;
  if (piece % 2) return (PetscBool)(hypot(y, 1.3 * z) < WEB_RADIUS);
  return (PetscBool)(hypot(piece % 4 ? y - pin : y, z) < PIN_OFFSET);
}

/* A twist, so that no two triangles lie in one plane or have the same shape. */
static Point Twist(Point p)
{
  const PetscReal angle = p.x[0] / SHAFT_LENGTH;

  return (Point){{p.x[0], p.x[1] * cos(angle) - p.x[2] * sin(angle), p.x[1] * sin(angle) + p.x[2] * cos(angle)}};
}

static PetscErrorCode AddOuterFaces(Soup *soup, const int cube[3])
{
  const Point low  = {{cube[0], cube[1], cube[2]}};
  const Point high = {{cube[0] + 1, cube[1] + 1, cube[2] + 1}};

  PetscFunctionBeginUser;
  for (int face = 0; face < 6; face++) {
    int   beside[3] = {cube[0], cube[1], cube[2]};
    Point corner[4];

    beside[face / 2] += face % 2 ? 1 : -1;
    if (InCrankshaft(beside)) continue;
    FindFace(low, high, face / 2, face % 2, corner);
    for (int c = 0; c < 4; c++) corner[c] = Twist(corner[c]);
    PetscCall(AddQuadrilateral(soup, corner));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetCrankshaft(Mat A)
{
  Soup *soup;
  int   cube[3];

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&soup));
  for (cube[0] = 0; cube[0] < SHAFT_LENGTH; cube[0]++)
    for (cube[1] = -WEB_RADIUS; cube[1] < WEB_RADIUS; cube[1]++)
      for (cube[2] = -WEB_RADIUS; cube[2] < WEB_RADIUS; cube[2]++)
        if (InCrankshaft(cube)) PetscCall(AddOuterFaces(soup, cube));
  PetscCall(SetSoup(A, soup));
  PetscCall(PetscFree(soup));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hinge has knuckles, which are tubes of radius 1 along the first axis, and a leaf on either side of them. */
enum {
  KNUCKLES = 4,
  FACETS   = 36 /* around a knuckle */
};
static const PetscReal KNUCKLE_LENGTH = 4, BORE = 0.6, GAP = 0.2, LEAF_WIDTH = 6, LEAF_THICKNESS = 0.4;

static Point OnKnuckle(PetscReal start, int corner, int facet)
{
  const PetscReal along  = corner % 4 == 1 || corner % 4 == 2 ? KNUCKLE_LENGTH : 0;
  const PetscReal radius = corner % 4 >= 2 ? BORE : 1;
  const PetscReal angle  = 2 * PETSC_PI * (facet % FACETS) / FACETS;

  return (Point){{start + along, radius * cos(angle), radius * sin(angle)}};
}

/* Each side of the tube's rectangular section sweeps out a band. */
static PetscErrorCode AddKnuckle(Soup *soup, PetscReal start)
{
  PetscFunctionBeginUser;
  for (int side = 0; side < 4; side++)
    for (int f = 0; f < FACETS; f++) {
      const Point corner[4] = {OnKnuckle(start, side, f), OnKnuckle(start, side, f + 1),
                               OnKnuckle(start, side + 1, f + 1), OnKnuckle(start, side + 1, f)};

      PetscCall(AddQuadrilateral(soup, corner));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetHinge(Mat A)
{
  const PetscReal pitch = KNUCKLE_LENGTH + GAP;
  Soup           *soup;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&soup));
  for (int k = 0; k < KNUCKLES; k++) PetscCall(AddKnuckle(soup, k * pitch));
  for (int sign = -1; sign <= 1; sign += 2) {
    const Point low  = {{0, sign * (1 + GAP), 0}};
    const Point high = {{KNUCKLES * pitch, sign * (1 + GAP + LEAF_WIDTH), LEAF_THICKNESS}};

    for (int face = 0; face < 6; face++) {
      Point corner[4];

      FindFace(low, high, face / 2, face % 2, corner);
      PetscCall(AddQuadrilateral(soup, corner));
    }
  }
  PetscCall(SetSoup(A, soup));
  PetscCall(PetscFree(soup));
  PetscFunctionReturn(PETSC_SUCCESS);
}
