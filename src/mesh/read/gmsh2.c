/* The nodes and elements of MSH 1 and 2. Each section's count is text, even in a binary file. */
#include "mesh/read/gmsh.h"

static PetscErrorCode ReadCount(GCAGmsh *gmsh, const char things[], int64_t *count)
{
  PetscCall(GCAInputCount(gmsh->in, GCA_INT32, 8, things, count));
  PetscCall(GCAInputEndLine(gmsh->in));
  gmsh->in->binary = gmsh->binary;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadNodes(GCAGmsh *gmsh, PetscBool parametric)
{
  GCAInput *in = gmsh->in;
  int64_t   count, dim;

  PetscCall(ReadCount(gmsh, "nodes", &count));
  for (int64_t i = 0; i < count; i++) {
    GCAInputBeginLine(in);
    PetscCall(GCAGmshReadNodeTag(gmsh));
    PetscCall(GCAInputVertex(in, GCA_FLOAT64, gmsh->draft));
    if (parametric) {
      PetscCall(GCAInputInteger(in, GCA_INT32, "an entity's dimension", &dim));
      PetscCall(GCAInputSkipNumbers(in, GCA_INT32, 1));
      PetscCall(GCAInputSkipNumbers(in, GCA_FLOAT64, dim < 3 ? dim : 0));
    }
    PetscCall(GCAInputEndLine(in));
  }
  return GCAGmshSort(in, &gmsh->nodes, "node");
}

PetscErrorCode GCAGmsh2Nodes(GCAGmsh *gmsh)
{
  return ReadNodes(gmsh, PETSC_FALSE);
}

PetscErrorCode GCAGmsh2ParametricNodes(GCAGmsh *gmsh)
{
  return ReadNodes(gmsh, PETSC_TRUE);
}

/* The label of the element before, which is mostly that of the next. */
typedef struct {
  int     dim;
  int32_t group, label;
} Recent;

static PetscErrorCode ReadLabel(GCAGmsh *gmsh, int dim, Recent *recent)
{
  int32_t group;

  PetscCall(GCAGmshReadPhysical(gmsh->in, &group));
  if (dim == recent->dim && group == recent->group) return PETSC_SUCCESS;
  *recent              = (Recent){dim, group, 0};
  gmsh->physical.count = 0;
  GCAListAppend(&gmsh->physical, group);
  return GCAGmshMakeLabel(gmsh, dim, &recent->label);
}

/* number, type, physical group, entity, count of nodes, nodes */
PetscErrorCode GCAGmsh1Elements(GCAGmsh *gmsh)
{
  GCAInput   *in     = gmsh->in;
  Recent      recent = {.dim = -1};
  GCAGmshType type;
  int64_t     count;

  PetscCall(ReadCount(gmsh, "elements", &count));
  for (int64_t i = 0; i < count; i++) {
    GCAInputBeginLine(in);
    PetscCall(GCAInputSkipNumbers(in, GCA_INT32, 1));
    PetscCall(GCAGmshReadType(in, &type));
    PetscCall(ReadLabel(gmsh, type.dim, &recent));
    PetscCall(GCAInputSkipNumbers(in, GCA_INT32, 2));
    PetscCall(GCAGmshReadElement(gmsh, type, recent.label));
  }
  return PETSC_SUCCESS;
}

/* Text has the type and the count of tags on each line, binary once for a run of elements. The first tag is the
   physical group, the second the entity, and any more tell the partitions. seen[] says whether there were plain
   elements, and partitioned ones. */
static PetscErrorCode ReadElements(GCAGmsh *gmsh, PetscBool drop_plain, PetscBool seen[2])
{
  GCAInput   *in     = gmsh->in;
  GCAGmshType type   = {0};
  Recent      recent = {.dim = -1};
  int64_t     left;
  int64_t     run   = 0;
  int64_t     ntags = 0;
  int64_t     number;

  PetscCall(ReadCount(gmsh, "elements", &left));
  for (; left > 0; left--, run--) {
    while (in->binary && !run) {
      PetscCall(GCAGmshReadType(in, &type));
      PetscCall(GCAInputCount(in, GCA_INT32, 8, "elements", &run));
      GCAInputCheck(run <= left, in, "a run of %lld elements passes the section's count", (long long)run);
      PetscCall(GCAInputCount(in, GCA_INT32, 4, "tags", &ntags));
    }
    GCAInputBeginLine(in);
    PetscCall(GCAInputInteger(in, GCA_INT32, "an element number", &number));
    if (!in->binary) {
      PetscCall(GCAGmshReadType(in, &type));
      PetscCall(GCAInputCount(in, GCA_INT32, 2, "tags", &ntags));
    }
    if (ntags) PetscCall(ReadLabel(gmsh, type.dim, &recent));
    PetscCall(GCAInputSkipNumbers(in, GCA_INT32, ntags - 1));
    const int     partitioned = ntags > 2;
    const int32_t label       = ntags ? recent.label : 0;

    if (label != GCA_GMSH_CUT) seen[partitioned] = PETSC_TRUE;
    PetscCall(GCAGmshReadElement(gmsh, type, drop_plain && !partitioned ? GCA_GMSH_CUT : label));
  }
  return PETSC_SUCCESS;
}

/* Saved without their groups, the cuts between partitions show only by having no partition, where the other elements
   have one. */
PetscErrorCode GCAGmsh2Elements(GCAGmsh *gmsh)
{
  GCADraft      *draft    = gmsh->draft;
  const GCAInput start    = *gmsh->in;
  const size_t   before[] = {draft->segments.count, draft->triangles.count, draft->volumes.count};
  PetscBool      seen[2]  = {PETSC_FALSE, PETSC_FALSE};

  PetscCall(ReadElements(gmsh, PETSC_FALSE, seen));
  const size_t npieces = gmsh->pieces[1].count + gmsh->pieces[2].count + gmsh->pieces[3].count;

  if (!seen[0] || !seen[1] || !npieces) return PETSC_SUCCESS;
  *gmsh->in              = start;
  draft->segments.count  = before[0];
  draft->triangles.count = before[1];
  draft->volumes.count   = before[2];
  return ReadElements(gmsh, PETSC_TRUE, seen);
}
