/* The mesh inside a saved operator. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  GCAMesh *mesh;

  return FuzzCheckMesh(GCAMeshUnpack(data, size, &mesh), &mesh);
}
