/* The checksum of saved files is libxxhash's XXH64, which runs at about the speed of memory, several times zlib's
   CRC. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <xxhash.h>

static inline uint64_t GCAChecksum(const void *bytes, size_t size, uint64_t seed)
{
  return XXH64(bytes, size, seed);
}

/* Compilers make one load of each of these. */
static inline uint64_t GCALittleEndian32(const unsigned char b[])
{
  return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24;
}

static inline uint64_t GCALittleEndian64(const unsigned char b[])
{
  return GCALittleEndian32(b) | GCALittleEndian32(b + 4) << 32;
}
