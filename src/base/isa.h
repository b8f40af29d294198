/* Instruction sets. A file named *.simd.c is compiled once for each, and names what it exports through GCA_SIMD(). */
#pragma once
#include "base/compat.h"

typedef enum {
  GCA_ISA_PLAIN,
  GCA_ISA_AVX2,
  GCA_ISA_AVX512
} GCAIsa;

/* What a vector register of the widest set holds: room enough for a register of any build. */
enum {
  GCA_MAX_LANES        = 8, /* doubles */
  GCA_MAX_FLOAT_LANES  = 2 * GCA_MAX_LANES,
  GCA_MAX_VECTOR_BYTES = GCA_MAX_LANES * (int)sizeof(double)
};

/* The widest set that this processor runs. It runs all narrower ones too. */
GCAIsa GCAIsaWidest(void);

/* GCA_SIMD_DECLARE(FunctionType, Name) declares every build of a function, or with "extern const Type" of a table.
   GCA_SIMD_SELECT(isa, Name) is the address of one. */
#if defined(__x86_64__) && !defined(GCA_PLAIN_ONLY) && defined(GCA_NO_AVX512)
  #define GCA_HAVE_X86_BUILDS          1
  #define GCA_SIMD_DECLARE(type, name) type name##_plain, name##_avx2
  #define GCA_SIMD_SELECT(isa, name)   ((isa) == GCA_ISA_AVX2 ? &name##_avx2 : &name##_plain)
#elif defined(__x86_64__) && !defined(GCA_PLAIN_ONLY)
  #define GCA_HAVE_X86_BUILDS          1
  #define GCA_SIMD_DECLARE(type, name) type name##_plain, name##_avx2, name##_avx512
  #define GCA_SIMD_SELECT(isa, name)                                                                                   \
    ((isa) == GCA_ISA_AVX512 ? &name##_avx512 : (isa) == GCA_ISA_AVX2 ? &name##_avx2 : &name##_plain)
#else
  #define GCA_SIMD_DECLARE(type, name) type name##_plain
  #define GCA_SIMD_SELECT(isa, name)   ((void)(isa), &name##_plain)
#endif
