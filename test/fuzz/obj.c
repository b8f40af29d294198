#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  return FuzzReader(GCAReadObj, data, size);
}
