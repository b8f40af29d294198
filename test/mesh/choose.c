/* Which of a file's cells become the mesh, with which labels and normals, and what the user is told of the others. */
#include "check.h"
#include "mesh/mesh.h"
#include "support/rounding.h"
#include "support/scratch.h"

#define MSH2 "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
/* The box [0, 4] x [0, 3] x [0, 1], and a point off it */
#define BOX_NODES                                                                                                      \
  "$Nodes\n9\n1 0 0 0\n2 4 0 0\n3 4 3 0\n4 0 3 0\n5 0 0 1\n6 4 0 1\n7 4 3 1\n8 0 3 1\n9 0 0 -4\n$EndNodes\n"
#define BOX                                                                                                            \
  MSH2 "$PhysicalNames\n3\n2 7 \"floor\"\n3 1 \"near\"\n3 2 \"far\"\n$EndPhysicalNames\n" BOX_NODES "$Elements\n"
#define PRISMS "1 6 1 1 1 2 4 5 6 8\n2 6 1 2 2 3 4 6 7 8\n"
#define WALLS  "4 3 1 8 1 2 6 5\n5 3 1 8 3 7 6 2\n6 3 1 8 3 4 8 7\n7 3 1 8 4 1 5 8\n"
#define FLOOR  "8 2 1 7 1 2 4\n9 2 1 7 2 3 4\n"
#define END    "$EndElements\n"
/* The rectangle [0, 4] x [0, 3] */
#define PLANE "mesh3d\ndimension\n2\nsurfaceelements\n2\n2 1 0 0 3 1 2 3\n2 2 0 0 3 1 3 4\n"
#define PLANE_POINTS                                                                                                   \
  "points\n4\n0 0 0\n4 0 0\n4 3 0\n0 3 0\nmaterials\n1\n2 upper\nbcnames\n2\n1 bottom\n2 rest\nendmesh\n"
#define SEGMENTS                                                                                                       \
  "edgesegmentsgi2\n4\n"                                                                                               \
  "1 0 1 2 -1 -1 1 0 1 0 1 1\n2 0 2 3 -1 -1 1 0 2 0 2 1\n"                                                             \
  "2 0 4 3 -1 -1 1 0 3 0 3 1\n2 0 4 1 -1 -1 1 0 4 0 4 1\n"
#define NEW_SEGMENTS "edgesegmentsgi3\n4\n1 2 -1 -1 0 1 0\n2 3 -1 -1 0 0.5 1\n3 4 -1 -1 0 1 1\n4 1 -1 -1 0 1 1\n"
#define PIECES                                                                                                         \
  "$PhysicalNames\n4\n2 7 \"floor\"\n2 11 \"_part{1}_physical{7}_dim{2}\"\n2 12 \"_part{2}_physical{-7}_dim{2}\"\n"    \
  "2 13 \"_part{1,2}_physical{8}_dim{2}\"\n$EndPhysicalNames\n"
#define CUT     "3 3 2 13 5 2 4 8 6\n"
#define CORNERS "v 0 0 0\nv 4 0 0\nv 4 3 0\nv 0 3 0\n"
#define PLY                                                                                                            \
  "ply\nformat ascii 1.0\nelement vertex 4\nproperty int x\nproperty int y\n"                                          \
  "element face 1\nproperty list int int vertex_indices\n"                                                             \
  "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n0 0\n4 0\n4 3\n0 3\n"

static PetscErrorCode Read(const char text[], GCAMeshOptions options, GCAMesh **mesh)
{
  return GCAMeshCreateFromBytes("f", text, strlen(text), &options, mesh);
}

/* The labels as "number name:cells", in their order. */
static PetscErrorCode CheckLabels(const GCAMesh *mesh, const char expected[])
{
  char text[256] = "";

  for (PetscInt l = 0; l < mesh->nlabels; l++) {
    int count = 0;

    for (PetscInt c = 0; c < mesh->ncells; c++) count += mesh->label[c] == mesh->labels[l].number;
    (void)snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%d %s:%d", l ? ", " : "",
                   (int)mesh->labels[l].number, mesh->labels[l].name, count);
  }
  PetscCheck(!strcmp(text, expected), PETSC_COMM_SELF, PETSC_ERR_PLIB, "The labels are \"%s\", not \"%s\"", text,
             expected);
  return PETSC_SUCCESS;
}

static PetscErrorCode Choices(void)
{
  // clang-format off
  static const struct {
    const char    *text;
    GCAMeshOptions options;
    PetscInt       dim;
    PetscReal      measure;
    const char    *labels, *warning;
  } cases[] = {
    /* A volume, and some or all of its faces */
    {BOX "4\n" PRISMS FLOOR END, {0},                                        3, 12, "7 floor:2", "miss 6 faces of the volume's boundary. Give -mat_gca_mesh_boundary"},
    {BOX "4\n" FLOOR PRISMS END, {.labels = "floor"},                        3, 12, "7 floor:2", NULL},
    {BOX "4\n" FLOOR PRISMS END, {.boundary = PETSC_TRUE},                   3, 38, "0 :10, 7 floor:2", NULL},
    {BOX "4\n" FLOOR PRISMS END, {.labels = "7", .boundary = PETSC_TRUE},    3, 12, "7 floor:2", NULL},
    {BOX "4\n" FLOOR PRISMS END, {.labels = "near", .boundary = PETSC_TRUE}, 3, 24, "0 :7, 7 floor:1", NULL},
    {BOX "2\n" PRISMS END,       {.boundary = PETSC_TRUE},                   3, 38, "1 near:6, 2 far:6", NULL},
    {BOX "7\n1 5 0 1 2 3 4 5 6 7 8\n" WALLS FLOOR END,                    {0}, 3, 26, "7 floor:2, 8 :8", "miss 1 face of"},
    {BOX "8\n1 5 0 1 2 3 4 5 6 7 8\n2 3 1 8 6 7 8 5\n" WALLS FLOOR END,   {0}, 3, 38, "7 floor:2, 8 :10", NULL},
    /* Lines on and off the surface */
    {BOX "3\n" FLOOR "1 1 0 1 2\n" END,     {0}, 3, 12, "7 floor:2", NULL},
    {BOX "3\n" FLOOR "1 1 0 1 9\n" END,     {0}, 3, 12, "7 floor:2", "1 line segment off the surface"},
    {BOX "3\n" PRISMS "3 1 0 1 9\n" END,    {0}, 3, 38, "1 near:6, 2 far:6", "1 line segment off the surface"},
    {CORNERS CORNERS "f 1 2 3 4\nl 5 6 7\n", {0}, 3, 12, "0 :2", NULL},
    {PLY "3 0 1 2\n1 2\n",                   {0}, 3, 6, "0 :1", NULL},
    {PLY "3 0 1 2\n2 3\n",                   {0}, 3, 6, "0 :1", "1 line segment off the surface"},
    /* Partitions */
    {MSH2 PIECES BOX_NODES "$Elements\n3\n1 2 4 11 1 1 1 1 2 4\n2 2 4 12 2 1 2 2 4 3\n" CUT END, {0}, 3, 12, "7 floor:2", NULL},
    {MSH2 PIECES BOX_NODES "$Elements\n3\n" PRISMS CUT END,                                     {0}, 3, 38, "1 :6, 2 :6", NULL},
    {MSH2 PIECES BOX_NODES "$Elements\n2\n1 3 2 0 5 2 4 8 6\n2 3 4 0 1 1 1 1 2 3 4\n" END,        {0}, 3, 12, "0 :2", NULL},
    /* Plane regions */
    {PLANE SEGMENTS PLANE_POINTS,     {0},                                         3, 12, "1 :1, 2 upper:1", "a plate in 3D. Give -mat_gca_mesh_boundary"},
    {PLANE SEGMENTS PLANE_POINTS,     {.boundary = PETSC_TRUE},                    2, 14, "1 bottom:1, 2 rest:3", NULL},
    {PLANE NEW_SEGMENTS PLANE_POINTS, {.boundary = PETSC_TRUE},                    2, 14, "1 bottom:1, 2 rest:3", NULL},
    {PLANE SEGMENTS PLANE_POINTS,     {.labels = "rest", .boundary = PETSC_TRUE},  2, 10, "2 rest:3", NULL},
    {PLANE SEGMENTS PLANE_POINTS,     {.labels = "upper", .boundary = PETSC_TRUE}, 2, 12, "0 :1, 2 rest:2", NULL},
    {"mesh3d\ndimension\n2\n" NEW_SEGMENTS PLANE_POINTS, {0},                      2, 14, "1 bottom:1, 2 rest:3", NULL},
    {CORNERS CORNERS "g a\nf 1 2 3\ng b\nf 5 7 8\n", {.join = PETSC_TRUE, .boundary = PETSC_TRUE}, 2, 14, "1 a:2, 2 b:2", NULL},
    /* Objects and groups */
    {CORNERS "o left\ng default\nf 1 2 3\no right\ng default\nf 1 3 4\n", {0},                 3, 12, "1 left:1, 2 right:1", NULL},
    {CORNERS "o left\ng skin\nf 1 2 3\no right\ng skin\nf 1 3 4\n",       {.labels = "skin"},  3, 12, "1 left/skin:1, 2 right/skin:1", NULL},
    {CORNERS "o left\ng skin\nf 1 2 3\no right\ng skin\nf 1 3 4\n",       {.labels = "right"}, 3, 6,  "2 right/skin:1", NULL},
    {CORNERS "o body\ng a\nf 1 2 3\ng b\nf 1 3 4\n",                      {.labels = "body"},  3, 12, "1 a:1, 2 b:1", NULL},
    {CORNERS "o body\nf 1 2 3\ng\nf 1 3 4\n",                             {0},                 3, 12, "1 body:2", NULL},
  };
  // clang-format on
  GCAMesh *mesh;

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    CheckRow("row %zu, with the labels %s", c, cases[c].labels);
    PetscCall(Read(cases[c].text, cases[c].options, &mesh));
    Check(mesh->dim == cases[c].dim);
    CheckAtMost(fabs(mesh->findings.measure / cases[c].measure - 1), MEASURE_ROUNDING);
    PetscCall(CheckLabels(mesh, cases[c].labels));
    PetscCall(WarningsBegin());
    PetscCall(GCAMeshWarnOfRepairs(PETSC_COMM_WORLD, mesh));
    PetscCall(CheckWarnings(cases[c].warning != NULL, cases[c].warning ? cases[c].warning : ""));
    PetscCall(GCAMeshDestroy(&mesh));
  }
  CheckFails(Read(BOX "4\n" WALLS END, (GCAMeshOptions){.boundary = PETSC_TRUE}, &mesh), "this is a surface in space");
  CheckFails(Read(BOX "3\n" PRISMS CUT END, (GCAMeshOptions){.labels = "13", .boundary = PETSC_TRUE}, &mesh),
             "lies on the boundary");
  return PETSC_SUCCESS;
}

/* As given, the triangle faces up and the segment down. */
static PetscErrorCode ReversedGroups(void)
{
#define MSH4(entities, block)                                                                                          \
  "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n" entities                                                         \
  " 0\n$EndEntities\n$Nodes\n1 3 1 3\n2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n0 1 0\n$EndNodes\n"                              \
  "$Elements\n1 1 1 1\n" block END
#define TRIANGLE(groups) MSH4("0 0 1 0\n1 0 0 0 1 1 0 " groups, "2 1 2 1\n1 1 2 3\n")
  static const struct {
    const char *text, *selection;
    PetscInt    label;
    PetscReal   normal; /* its last component */
  } cases[] = {
    {TRIANGLE("1 5"), NULL, 5, 1},
    {TRIANGLE("1 -5"), NULL, 5, -1},
    {TRIANGLE("2 4 -5"), NULL, 4, 1},
    {TRIANGLE("2 4 -5"), "5", 5, -1},
    {MSH4("0 1 0 0\n1 0 0 0 1 1 0 1 -5", "1 1 1 1\n1 1 2\n"), NULL, 5, 1},
    {MSH2 BOX_NODES "$Elements\n1\n1 2 1 -5 1 2 4\n" END, NULL, 5, -1},
    {MSH2 PIECES BOX_NODES "$Elements\n1\n1 2 1 12 1 2 4\n" END, NULL, 7, -1},
  };
  GCAMesh *mesh;

  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    CheckRow("row %zu, with the label %d", c, (int)cases[c].label);
    PetscCall(Read(cases[c].text, (GCAMeshOptions){.labels = cases[c].selection}, &mesh));
    const GCASimplex cell = GCAMeshSimplex(mesh, 0);

    Check(GCAPointUnit(GCASimplexNormal(&cell)).x[mesh->dim - 1] == cases[c].normal);
    Check(mesh->label[0] == cases[c].label);
    PetscCall(GCAMeshDestroy(&mesh));
  }
  return PETSC_SUCCESS;
}

static const CheckCase cases[] = {{"cells, labels and omissions", Choices}, {"reversed groups", ReversedGroups}};
CHECK_MAIN(cases)
