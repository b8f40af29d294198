/* All that comes before a reader: gzip, Unicode and the choice of the format. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  GCAMesh *mesh;

  (void)GCAMeshRecognize(data, size / 2, size);
  return FuzzCheckMesh(GCAMeshCreateFromBytes("input", data, size, FuzzOptions(size), &mesh), &mesh);
}
