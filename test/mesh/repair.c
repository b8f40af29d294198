/* Shapes, refinement, checks, repairs, orientation and packing. */
#include "check.h"
#include "mesh/geometry.h"
#include "mesh/containers/match.h"
#include "mesh/mesh.h"
#include "support/flat_cells.h"
#include "support/rounding.h"

enum {
  ROOM = 20000
};

/* Arrays under construction. */
static struct {
  PetscInt  dim, nvertices, ncells, cell[3 * ROOM];
  PetscReal x[3 * ROOM];
} in;

static void Start(PetscInt dim)
{
  in.dim       = dim;
  in.nvertices = in.ncells = 0;
}

static PetscInt AddVertex(PetscReal x, PetscReal y, PetscReal z)
{
  memcpy(&in.x[in.dim * in.nvertices], (PetscReal[]){x, y, z}, in.dim * sizeof(PetscReal));
  return in.nvertices++;
}

static void AddCell(PetscInt a, PetscInt b, PetscInt c)
{
  memcpy(&in.cell[in.dim * in.ncells++], (PetscInt[]){a, b, c}, in.dim * sizeof(PetscInt));
}

static PetscErrorCode AddShape(GCAMeshShape shape, PetscInt resolution, PetscReal scale, PetscReal x, PetscReal y,
                               PetscReal z)
{
  const PetscInt first = in.nvertices;
  GCAMesh       *m;

  PetscCall(GCAMeshCreateShape(shape, resolution, &m));
  for (PetscInt v = 0; v < m->nvertices; v++)
    (void)AddVertex(x + scale * m->vertex[v][0], y + scale * m->vertex[v][1], z + scale * m->vertex[v][2]);
  for (const PetscInt *c = m->cell; c < m->cell + m->dim * m->ncells; c += m->dim)
    AddCell(first + c[0], first + c[1], first + c[m->dim - 1]);
  return GCAMeshDestroy(&m);
}

static void Flip(PetscInt c)
{
  const PetscInt first = in.cell[in.dim * c];

  in.cell[in.dim * c]     = in.cell[in.dim * c + 1];
  in.cell[in.dim * c + 1] = first;
}

static void FlipAtRandom(uint64_t seed)
{
  for (PetscInt c = 0; c < in.ncells; c++)
    if (CheckRandom(&seed) < 0.5) Flip(c);
}

/* Gives each cell vertices of its own, each moved by up to the noise. */
static void Shatter(PetscReal noise)
{
  const PetscInt shared = in.nvertices;
  uint64_t       seed   = 3;

  for (PetscInt i = 0; i < in.dim * in.ncells; i++) {
    for (PetscInt d = 0; d < in.dim; d++)
      in.x[in.dim * (shared + i) + d] = in.x[in.dim * in.cell[i] + d] + noise * CheckRandom(&seed);
    in.cell[i] = in.nvertices++;
  }
}

static PetscErrorCode Make(GCAMeshOptions options, GCAMesh **mesh)
{
  PetscCall(GCAMeshDestroy(mesh));
  return GCAMeshCreateFromLabelledArrays(in.dim, in.nvertices, in.x, in.ncells, in.cell, NULL, &options, mesh);
}

static const GCAMeshOptions PLAIN = {0}, JOIN = {.join = PETSC_TRUE}, KEEP = {.keep_orientation = PETSC_TRUE};

/* By the divergence theorem, so it is right only if every normal points out of the body. */
static PetscReal Volume(const GCAMesh *m)
{
  const GCAPoint origin = GCAPointAt(m->vertex[0]);
  PetscReal      volume = 0;

  for (const PetscInt *c = m->cell; c < m->cell + m->dim * m->ncells; c += m->dim) {
    GCAPoint corner[3] = {0};

    for (PetscInt k = 0; k < m->dim; k++) corner[k] = GCAPointMinus(GCAPointAt(m->vertex[c[k]]), origin);
    const GCAPoint spanned = GCAPointCross(corner[0], corner[1]);

    volume += m->dim == 2 ? spanned.x[2] / 2 : GCAPointDot(spanned, corner[2]) / 6;
  }
  return volume;
}

/* For a mesh of a few cells, each of which gives the sum a term. */
static PetscErrorCode CheckVolume(const GCAMesh *m, PetscReal expected)
{
  CheckAtMost(fabs(Volume(m) / expected - 1), SumRounding(m->ncells));
  return PETSC_SUCCESS;
}

static PetscInt CountRim(const GCAMesh *m)
{
  PetscInt count = 0;

  for (PetscInt v = 0; v < m->nvertices; v++) count += m->rim[v];
  return count;
}

static PetscErrorCode Shapes(void)
{
  const struct {
    const char *name;
    PetscInt    ncells, nvertices, nrim;
    PetscReal   volume, allowed;
  } shapes[] = {
    [GCA_MESH_SPHERE] = {"sphere", 8 * 144, 4 * 144 + 2, 0, 4 * PETSC_PI / 3, 4 * PETSC_PI * DepthInSphere(8 * 144)},
    [GCA_MESH_CUBE]   = {"cube", 12 * 144, 6 * 144 + 2, 0, 1, PRODUCT_ROUNDING},
    [GCA_MESH_SQUARE] = {"square", 2 * 144, 169, 48, 0, PRODUCT_ROUNDING},
    [GCA_MESH_CIRCLE] = {"circle", 12, 12, 0, 3, 3 * SumRounding(12)},
  };
  GCAMesh *coarse, *fine, *direct;

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) {
    CheckRow("%s", shapes[s].name);
    PetscCall(GCAMeshCreateShape((GCAMeshShape)s, 3, &coarse));
    PetscCall(GCAMeshCreateShape((GCAMeshShape)s, 12, &direct));
    PetscCall(GCAMeshRefine(coarse, 2, &fine));
    Check(fine->ncells == shapes[s].ncells && direct->ncells == shapes[s].ncells);
    Check(fine->nvertices == shapes[s].nvertices && direct->nvertices == shapes[s].nvertices);
    Check(CountRim(fine) == shapes[s].nrim && CountRim(direct) == shapes[s].nrim);
    Check(!direct->repairs.flipped);
    CheckAtMost(fabs(Volume(fine) - shapes[s].volume), shapes[s].allowed);
    /* The same cells in another order. */
    CheckAtMost(fabs(Volume(fine) - Volume(direct)), PRODUCT_ROUNDING * PetscMax(shapes[s].volume, 1));
    CheckAtMost(fabs(fine->findings.measure / direct->findings.measure - 1), PRODUCT_ROUNDING);
    Check(!memcmp(fine->vertex, coarse->vertex, coarse->nvertices * sizeof(*fine->vertex)));
    Check(fine->file_vertex[coarse->nvertices] == -1);
    for (PetscInt c = 0; c < fine->ncells; c++) Check(fine->file_cell[c] == c / (fine->dim == 3 ? 16 : 4));
    PetscCall(GCAMeshDestroy(&fine));
    PetscCall(GCAMeshDestroy(&direct));
    CheckFails(GCAMeshRefine(coarse, 40, &fine), "of memory");
    CheckFails(GCAMeshRefine(coarse, -1, &fine), "0 or more");
    PetscCall(GCAMeshDestroy(&coarse));
  }
  CheckFails(GCAMeshCreateShape(GCA_MESH_SPHERE, 2000000000, &fine), "of memory");
  CheckFails(GCAMeshCreateShape(GCA_MESH_CIRCLE, 2, &fine), "at least 3");
  Start(3); /* the octahedron from arrays stays one */
  PetscCall(AddShape(GCA_MESH_SPHERE, 1, 1, 0, 0, 0));
  PetscCall(Make(PLAIN, &coarse));
  PetscCall(GCAMeshRefine(coarse, 2, &fine));
  PetscCall(CheckVolume(fine, 4.0 / 3));
  PetscCall(GCAMeshDestroy(&coarse));
  return GCAMeshDestroy(&fine);
}

/* A cube with a grid of cavities, an island in one of them, and two bodies outside that overlap. The grid lines up rays
   with edges. */
static PetscErrorCode Cavities(void)
{
  GCAMesh *m = NULL;

  for (int trial = 0; trial < 4; trial++) {
    const PetscReal s = trial % 2 ? 1e-9 : 1e7, at = trial < 2 ? 0 : 1e5 * s;

    CheckRow("scale %g, at %g", (double)s, (double)at);
    Start(3);
    PetscCall(AddShape(GCA_MESH_CUBE, 1, s / 2, at + 1.25 * s, at + 1.25 * s, at + 1.25 * s));
    PetscCall(AddShape(GCA_MESH_CUBE, 9, 9 * s, at, at, at));
    for (int i = 0; i < 64; i++)
      PetscCall(AddShape(GCA_MESH_CUBE, 1, s, at + (1 + 2 * (i & 3)) * s, at + (1 + 2 * (i >> 2 & 3)) * s,
                         at + (1 + 2 * (i >> 4)) * s));
    PetscCall(AddShape(GCA_MESH_CUBE, 1, 2 * s, at - 5 * s, at, at));
    PetscCall(AddShape(GCA_MESH_CUBE, 1, s, at - 3.9 * s, at + 0.5 * s, at + 0.5 * s));
    FlipAtRandom(trial);
    PetscCall(Make(PLAIN, &m));
    Check(m->findings.nparts == 68 && m->findings.nclosed == 68 && m->findings.ncavities == 64 && m->part[12] == 1);
    /* Each coordinate is rounded relative to its size, which moves the surface by as much. The sum's rounding comes on
       top. */
    const PetscReal volume = 0.125 + 729 - 64 + 9, area = 6 * (0.25 + 81 + 64 + 4 + 1);
    const PetscReal moved = (at / s + 9) * PETSC_MACHINE_EPSILON;

    CheckAtMost(fabs(Volume(m) / (s * s * s) - volume), area * moved + volume * PRODUCT_ROUNDING);
  }
  Start(3); /* inside a body's box, but not inside the body */
  PetscCall(AddShape(GCA_MESH_SPHERE, 1, 3, 0, 0, 0));
  PetscCall(AddShape(GCA_MESH_CUBE, 1, 0.5, -2.5, 1, 1));
  PetscCall(Make(PLAIN, &m));
  PetscCall(CheckVolume(m, 36.125));
  Start(2);
  for (int r = 1; r <= 3; r++) PetscCall(AddShape(GCA_MESH_CIRCLE, 12, r, 0, 0, 0));
  FlipAtRandom(5);
  PetscCall(Make(PLAIN, &m));
  PetscCall(CheckVolume(m, 3 * (9 - 4 + 1)));
  PetscCall(Make(KEEP, &m));
  Check(!memcmp(m->cell, in.cell, sizeof(PetscInt[72])) && !m->findings.consistent);
  PetscCall(GCAMeshRequireNormals(m, "K"));
  CheckFails(GCAMeshRequireContinuity(m, "W"), "consistent normals");
  return GCAMeshDestroy(&m);
}

static PetscErrorCode OpenAndOddSurfaces(void)
{
  GCAMesh *m = NULL;

  Start(3);
  PetscCall(AddShape(GCA_MESH_SQUARE, 3, 1, 0, 0, 0));
  for (int c = 0; c < 18; c++)
    if (c % 3) Flip(c);
  PetscCall(Make(PLAIN, &m));
  Check(m->repairs.flipped == 6 && m->cell[0] == in.cell[0] && m->cell[1] == in.cell[2]);
  Check(CountRim(m) == 12 && !m->findings.nclosed);
  PetscCall(GCAMeshRequireContinuity(m, "W"));
  AddCell(in.cell[1], in.cell[2], AddVertex(0, 0, 1));
  PetscCall(Make(PLAIN, &m));
  CheckFails(GCAMeshRequireNormals(m, "K"), "non-manifold: more than two triangles meet at an edge of triangle 0");
  Start(3); /* Moebius's strip of five triangles */
  for (int v = 0; v < 5; v++) AddCell(AddVertex(v, v * v, v * v * v), (v + 1) % 5, (v + 2) % 5);
  PetscCall(Make(PLAIN, &m));
  CheckFails(GCAMeshRequireNormals(m, "K"), "one-sided");
  Start(3); /* one centroid, and one midpoint of an edge, for all */
  for (int c = 0; c < 3000; c++) {
    const PetscInt a = AddVertex(cos(c * 1e-3), sin(c * 1e-3), -1), b = AddVertex(-cos(c * 1e-3), -sin(c * 1e-3), -1);

    AddCell(a, b, AddVertex(0, 0, 2));
  }
  PetscCall(Make(JOIN, &m));
  Check(m->ncells == 3000 && m->nvertices == 6001);
  in.cell[4] = in.nvertices;
  CheckFails(Make(PLAIN, &m), "cell 1 has vertex 9000, out of the range");
  in.x[4] = NAN;
  CheckFails(Make(PLAIN, &m), "vertex 1 has the coordinate nan");
  return PETSC_SUCCESS;
}

static PetscErrorCode Removal(void)
{
  GCAMesh *m = NULL;
  PetscInt middle;

  Start(3);
  (void)AddVertex(7, 7, 7);
  AddCell(1, 1, 2);
  PetscCall(AddShape(GCA_MESH_CUBE, 1, 1, 0, 0, 0));
  AddCell(in.cell[4], in.cell[3], in.cell[5]);
  middle = AddVertex(0, 0, 0.3); /* on the first triangle's first edge */
  AddCell(in.cell[3], in.cell[4], middle);
  PetscCall(Make(PLAIN, &m));
  Check(m->ncells == 12 && m->nvertices == 8);
  Check(m->repairs.degenerate == 2 && m->repairs.repeated == 1 && m->repairs.first_removed == 0);
  Check(m->file_cell[0] == 1 && m->file_cell[11] == 12 && m->file_vertex[0] == 1 && m->findings.closed);
  PetscCall(GCAMeshRequireContinuity(m, "W"));
  /* Split that triangle at the point. The flat one now fills the crack, and the cube must still count as closed. */
  in.ncells -= 2;
  AddCell(in.cell[3], in.cell[4], middle);
  AddCell(middle, in.cell[4], in.cell[5]);
  in.cell[4] = middle;
  FlipAtRandom(1);
  PetscCall(Make(PLAIN, &m));
  Check(m->ncells == 13 && m->findings.closed && !CountRim(m));
  PetscCall(CheckVolume(m, 1));
  CheckFails(GCAMeshRequireContinuity(m, "W"), "do not share their vertices");
  return GCAMeshDestroy(&m);
}

static PetscErrorCode Joining(void)
{
  GCAMesh *m = NULL;

  for (int trial = 0; trial < 2; trial++) {
    const PetscReal s = trial ? 1e-8 : 1e4;

    CheckRow("scale %g", (double)s);
    Start(3); /* a gap of a few times the noise */
    PetscCall(AddShape(GCA_MESH_CUBE, 4, s, 0, 0, 0));
    PetscCall(AddShape(GCA_MESH_CUBE, 4, s, s * (1 + 1e-5), 0, 0));
    FlipAtRandom(2);
    Shatter(1e-6 * s);
    PetscCall(Make(JOIN, &m));
    Check(m->findings.nclosed == 2 && m->nvertices == 2 * 98 && m->ncells == 2 * 192 && m->findings.manifold);
    CheckAtMost(fabs(Volume(m) / (s * s * s) - 2), 12 * 1e-6); /* the area times the noise */
    Start(3); /* two flat cones of slivers, which meet only at their short edges */
    for (PetscInt k = 0; k < 1000; k++) (void)AddVertex(s * cos(k * PETSC_PI / 500), s * sin(k * PETSC_PI / 500), 0);
    for (int z = -1; z <= 1; z += 2) {
      const PetscInt tip = AddVertex(0, 0, z * s / 10);

      for (PetscInt k = 0; k < 1000; k++) AddCell(k, (k + 1) % 1000, tip);
    }
    Shatter(1e-5 * s);
    PetscCall(Make(JOIN, &m));
    Check(m->findings.nclosed == 1 && m->nvertices == 1002 && m->ncells == 2000);
    Start(3); /* parallel plates, and a plate beside them */
    PetscCall(AddShape(GCA_MESH_SQUARE, 2, s, 0, 0, 0));
    PetscCall(AddShape(GCA_MESH_SQUARE, 2, s, 0, 0, 1e-9 * s));
    PetscCall(AddShape(GCA_MESH_SQUARE, 2, s, 1.0002 * s, 0, 0));
    PetscCall(Make(JOIN, &m));
    Check(m->findings.nparts == 3 && m->ncells == 24 && !m->repairs.joined);
  }
  for (PetscInt dim = 2; dim <= 3; dim++) { /* unjoined, a soup keeps its numbering and is still turned outward */
    CheckRow("a soup in %dD", (int)dim);
    Start(dim);
    PetscCall(AddShape(dim == 2 ? GCA_MESH_CIRCLE : GCA_MESH_CUBE, 4, 1, 0, 0, 0));
    FlipAtRandom(4);
    Shatter(0);
    PetscCall(Make(PLAIN, &m));
    Check(m->nvertices == dim * m->ncells && m->findings.nclosed == 1 && !CountRim(m));
    PetscCall(CheckVolume(m, dim == 2 ? 2 : 1));
    CheckFails(GCAMeshRequireContinuity(m, "W"), "-mat_gca_mesh_join");
    PetscCall(Make(JOIN, &m));
    PetscCall(GCAMeshRequireContinuity(m, "W"));
  }
  return GCAMeshDestroy(&m);
}

static int IsCornerKept(const GCAMesh *m, PetscInt corner)
{
  return GCAPointMaxNorm(
           GCAPointMinus(GCAPointAt(m->vertex[m->cell[corner]]), GCAPointAt(&in.x[3 * in.cell[corner]]))) == 0;
}

/* The repairs work in an order of their own. Nothing of it may show: the source's order decides the numbers, which copy
   stays, and a tie. */
static PetscErrorCode SourceOrder(void)
{
  GCAMesh *m    = NULL;
  uint64_t seed = 7;

  for (int trial = 0; trial < 8; trial++) {
    PetscInt distinct, parts = 0;

    CheckRow("trial %d", trial);

    Start(3);
    for (int p = 0; p < 3; p++) PetscCall(AddShape(GCA_MESH_SQUARE, 12, 1, 0, 0, p));
    distinct = in.ncells;
    for (PetscInt c = 0; c < distinct; c += 2) Flip(c); /* half of each plate */
    for (PetscInt c = 0; c < distinct; c++) {
      const PetscInt other = (PetscInt)(CheckRandom(&seed) * c);

      for (int k = 0; k < 3; k++) {
        const PetscInt corner = in.cell[3 * c + k];

        in.cell[3 * c + k]     = in.cell[3 * other + k];
        in.cell[3 * other + k] = corner;
      }
    }
    for (PetscInt c = 0; c < distinct; c += 5) AddCell(in.cell[3 * c + 1], in.cell[3 * c], in.cell[3 * c + 2]);
    if (trial % 2) Shatter(0);
    PetscCall(Make(trial % 4 == 3 ? JOIN : PLAIN, &m));
    Check(m->ncells == distinct && m->repairs.first_removed == distinct);
    Check(m->repairs.flipped == distinct / 2 && m->findings.nparts == 3);
    for (PetscInt c = 0; c < distinct; c++) {
      Check(m->file_cell[c] == c && m->part[c] <= parts && IsCornerKept(m, 3 * c));
      if (m->part[c] < parts) continue;
      Check(IsCornerKept(m, 3 * c + 1)); /* a part's first cell is not flipped */
      parts++;
    }
  }
  return GCAMeshDestroy(&m);
}

/* Each key's low half says where it first occurs. There are so many that some share the hash which the set holds. */
static PetscErrorCode Matching(void)
{
  const int32_t count = 400000, piece = 1000;
  GCAKeySet     set = {0};
  uint64_t     *values, *keys, seed = 11;
  int32_t      *first, *place;

  PetscCall(PetscMalloc4(count, &values, count, &keys, count, &first, count, &place));
  for (int32_t i = 0; i < count; i++) {
    const PetscReal random = CheckRandom(&seed);

    if (i % 2) values[i] = values[(int32_t)(random * i)];
    else values[i] = (uint64_t)(random * 0x1p32) << 32 | (uint64_t)i;
  }
  PetscCall(GCAMatchBytes(count, sizeof(*values), values, first));
  for (int32_t i = 0; i < count; i += piece) {
    memcpy(&keys[set.count], &values[i], piece * sizeof(*keys));
    PetscCall(GCAKeySetCondense(&set, sizeof(*keys), keys, piece, &place[i]));
  }
  for (int32_t i = 0; i < count; i++)
    Check(first[i] == (int32_t)(values[i] & INT32_MAX) && place[i] == first[i] / 2 && keys[place[i]] == values[i]);
  PetscCall(PetscFree(set.slot));
  return PetscFree4(values, keys, first, place);
}

/* The bytes of one segment are spelt out, since saved operators hold them for good. */
static PetscErrorCode Packing(void)
{
#define INT(n)  n, 0, 0, 0
#define NONE    255, 255, 255, 255
#define X(high) INT(0), 0, 0, 0, high
  static const unsigned char kept[] = {INT(1), INT(2), INT(2), INT(1),  INT(1), 0,      1,      1,      1,    1,
                                       0,      INT(1), INT(0), INT(0),  INT(0), INT(0), INT(0), INT(0), NONE, NONE,
                                       NONE,   X(0),   X(0),   X(0x40), X(0),   INT(1), INT(2), 1,      1,    INT(0),
                                       INT(1), INT(1), INT(0), INT(0),  INT(1), INT(2), 'a',    'b'};
  static const char          obj[]  = "v 9 9 9\nv 0 0 0\nv 2 0 0\ng ab\nl 2 3\n";
  unsigned char             *bytes, *again;
  size_t                     size;
  GCAMesh                   *m;

  PetscCall(GCAMeshCreateFromBytes("f", obj, strlen(obj), NULL, &m));
  PetscCall(GCAMeshPack(m, &bytes, &size));
  PetscCall(GCAMeshDestroy(&m));
  Check(size == sizeof(kept) && !memcmp(bytes, kept, size));
  PetscCall(GCAMeshUnpack(kept, size, &m));
  Check(m->findings.measure == 2 && !strcmp(m->labels[0].name, "ab"));
  PetscCall(GCAMeshPack(m, &again, &size));
  Check(size == sizeof(kept) && !memcmp(again, kept, size));
  PetscCall(GCAMeshDestroy(&m));
  for (size_t cut = 0; cut < size; cut++) {
    CheckRow("cut at byte %zu", cut);
    CheckFails(GCAMeshUnpack(kept, cut, &m), "cut");
  }

  bytes[size - 26] = 2; /* a vertex out of range */
  CheckFails(GCAMeshUnpack(bytes, size, &m), "damaged");
  PetscCall(PetscFree(bytes));
  return PetscFree(again);
}

static const CheckCase cases[] = {{"shapes and refinement", Shapes},
                                  {"cavities", Cavities},
                                  {"open and odd surfaces", OpenAndOddSurfaces},
                                  {"removal", Removal},
                                  {"joining", Joining},
                                  {"the source's order", SourceOrder},
                                  {"matching", Matching},
                                  {"packing", Packing}};
CHECK_MAIN(cases)
