/* The nodes and elements of MSH 2. Each section's count is text, even in a binary file. */
#include "mesh/gmsh.h"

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

/* Text has the type and the count of tags on each line, binary once for a run of elements. The first tag is the physical group. */
PetscErrorCode GCAGmsh2Elements(GCAGmsh *gmsh)
{
  GCAInput   *in   = gmsh->in;
  GCAGmshType type = {0};
  int64_t     left, run = 0, ntags = 0, number;

  PetscCall(ReadCount(gmsh, "elements", &left));
  for (; left > 0; left--, run--) {
    int32_t label = 0;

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
    if (ntags) PetscCall(GCAGmshReadPhysical(in, &label));
    PetscCall(GCAInputSkipNumbers(in, GCA_INT32, ntags - 1));
    PetscCall(GCAGmshReadElement(gmsh, type, label));
  }
  return PETSC_SUCCESS;
}
