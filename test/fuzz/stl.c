#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  return FuzzReader(memchr(data, 0, size) ? GCAReadBinaryStl : GCAReadTextStl, data, size);
}
