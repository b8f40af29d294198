#include "base/isa.h"

GCAIsa GCAIsaWidest(void)
{
#if defined(GCA_HAVE_X86_BUILDS)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return GCA_ISA_PLAIN;
  #if !defined(GCA_NO_AVX512)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512bw"))
    return GCA_ISA_AVX512;
  #endif
  return GCA_ISA_AVX2;
#else
  return GCA_ISA_PLAIN;
#endif
}
