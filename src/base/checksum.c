#include "base/checksum.h"

static const uint64_t P1 = 0x9e3779b185ebca87, P2 = 0xc2b2ae3d27d4eb4f, P3 = 0x165667b19e3779f9,
                      P4 = 0x85ebca77c2b2ae63, P5 = 0x27d4eb2f165667c5;

static inline uint64_t Rotate(uint64_t x, int bits)
{
  return x << bits | x >> (64 - bits);
}

static inline uint64_t Mix(uint64_t lane, uint64_t word)
{
  return Rotate(lane + word * P2, 31) * P1;
}

static inline uint64_t Merge(uint64_t sum, uint64_t lane)
{
  return (sum ^ Mix(0, lane)) * P1 + P4;
}

static uint64_t SumStripes(const unsigned char in[], size_t size, uint64_t seed)
{
  uint64_t a = seed + P1 + P2, b = seed + P2, c = seed, d = seed - P1;

  for (size_t i = 0; i < size; i += 32) {
    a = Mix(a, GCALittleEndian64(in + i));
    b = Mix(b, GCALittleEndian64(in + i + 8));
    c = Mix(c, GCALittleEndian64(in + i + 16));
    d = Mix(d, GCALittleEndian64(in + i + 24));
  }
  return Merge(Merge(Merge(Merge(Rotate(a, 1) + Rotate(b, 7) + Rotate(c, 12) + Rotate(d, 18), a), b), c), d);
}

uint64_t GCAChecksum(const void *bytes, size_t size, uint64_t seed)
{
  const unsigned char *in  = bytes;
  size_t               i   = size / 32 * 32;
  uint64_t             sum = (i ? SumStripes(in, i, seed) : seed + P5) + size;

  for (; i + 8 <= size; i += 8) sum = Rotate(sum ^ Mix(0, GCALittleEndian64(in + i)), 27) * P1 + P4;
  for (; i + 4 <= size; i += 4) sum = Rotate(sum ^ GCALittleEndian32(in + i) * P1, 23) * P2 + P3;
  for (; i < size; i++) sum = Rotate(sum ^ in[i] * P5, 11) * P1;
  sum = (sum ^ sum >> 33) * P2;
  sum = (sum ^ sum >> 29) * P3;
  return sum ^ sum >> 32;
}
