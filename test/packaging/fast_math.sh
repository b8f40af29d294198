#!/bin/bash
# Flags for fast math neither reach the code, where base/compat.h would refuse them, nor change the arithmetic of a host.
source test/check.sh

# A library of one file is linked by the same rule as the whole.
host_keeps_tiny_numbers() {
  local build=$scratch/build
  make -s BUILD="$build" SANITIZE= OBJECTS="$build/src/base/traps.o" "$@" "$build/lib/libpetscgca.so"
  LD_PRELOAD=$build/lib/libpetscgca.so awk -v smallest=3e-308 'BEGIN { exit !(smallest / 1024 * 1024 > 0) }'
}

check "-Ofast in OPTIMIZE" host_keeps_tiny_numbers OPTIMIZE=-Ofast
check "fast math in other flags" host_keeps_tiny_numbers OPTIMIZE="-O1 -ffast-math" CFLAGS=-ffinite-math-only LDFLAGS=-funsafe-math-optimizations
