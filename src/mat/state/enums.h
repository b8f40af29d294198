/* The one place where a public enum becomes a private one. The assertions hold the two lists in step. */
#pragma once
#include "compress/compress.h"
#include "mesh/mesh.h"
#include <petscgca.h>

#define GCA_SAME_VALUE(a, b) _Static_assert((int)(a) == (int)(b), #a " must equal " #b)

/* A GCASide is an int, so a MatGCASide needs no cast. */
GCA_SAME_VALUE(MAT_GCA_ROWS, GCA_ROWS);
GCA_SAME_VALUE(MAT_GCA_COLS, GCA_COLS);

static inline GCAMethod GCAMethodOf(MatGCAMethod method)
{
  GCA_SAME_VALUE(MAT_GCA_METHOD_H2, GCA_METHOD_H2);
  GCA_SAME_VALUE(MAT_GCA_METHOD_HYBRID, GCA_METHOD_HYBRID);
  GCA_SAME_VALUE(MAT_GCA_METHOD_GREEN, GCA_METHOD_GREEN);
  GCA_SAME_VALUE(MAT_GCA_METHOD_ACA, GCA_METHOD_ACA);
  GCA_SAME_VALUE(MAT_GCA_METHOD_DENSE, GCA_METHOD_DENSE);
  return (GCAMethod)method;
}

/* The shape is not MAT_GCA_SHAPE_NONE. */
static inline GCAMeshShape GCAMeshShapeOf(MatGCAShape shape)
{
  GCA_SAME_VALUE(MAT_GCA_SHAPE_SPHERE - 1, GCA_MESH_SPHERE);
  GCA_SAME_VALUE(MAT_GCA_SHAPE_CUBE - 1, GCA_MESH_CUBE);
  GCA_SAME_VALUE(MAT_GCA_SHAPE_SQUARE - 1, GCA_MESH_SQUARE);
  GCA_SAME_VALUE(MAT_GCA_SHAPE_CIRCLE - 1, GCA_MESH_CIRCLE);
  return (GCAMeshShape)(shape - 1);
}

static inline GCAIsa GCAIsaOf(MatGCAInstructionSet isa)
{
  GCA_SAME_VALUE(MAT_GCA_ISA_PLAIN - 1, GCA_ISA_PLAIN);
  GCA_SAME_VALUE(MAT_GCA_ISA_AVX2 - 1, GCA_ISA_AVX2);
  GCA_SAME_VALUE(MAT_GCA_ISA_AVX512 - 1, GCA_ISA_AVX512);
  return isa == MAT_GCA_ISA_AUTO ? GCAIsaWidest() : (GCAIsa)(isa - 1);
}

/* As -mat_gca_isa spells it. */
static inline const char *GCAIsaOptionValue(GCAIsa isa)
{
  return MatGCAInstructionSets[isa + 1];
}
