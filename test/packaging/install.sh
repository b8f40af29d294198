#!/bin/bash
# An installation, used from outside the checkout.
source test/check.sh
prefix=$scratch/prefix
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig

# As a packager does it: nothing is written outside the stage, and the result works once it is moved into place.
install_by_stage() {
  make -s install DESTDIR="$scratch/stage" PREFIX="$prefix"
  [[ ! -e $prefix ]]
  mv "$scratch/stage$prefix" "$prefix"
}

has_its_files() {
  ls "$prefix"/{lib/libpetscgca.so,lib/pkgconfig/petscgca.pc,include/petscgca.h,bin/gca-dirichlet}
  readelf -d "$prefix/lib/libpetscgca.so" | grep -E 'SONAME.*\[libpetscgca\.so\.[0-9]+\]'
}

runs_by_itself() {
  cd "$scratch"
  ldd "$prefix/bin/gca-dirichlet" | grep "libpetscgca.* => $prefix/"
  "$prefix/bin/gca-dirichlet" -mat_gca_resolution 2
}

exports_the_header() {
  { sed -En 's/^PETSCGCA_EXTERN [^(]*[ *]([A-Za-z0-9_]+)[(;].*/\1/p' include/petscgca.h && echo PetscDLLibraryRegister_petscgca; } | sort -u >"$scratch/declared"
  nm -D --defined-only "$prefix/lib/libpetscgca.so" | awk '{ print $3 }' | sort -u | diff "$scratch/declared" -
}

# build COMPILER SOURCE [FLAG...], in the scratch folder with pkg-config's flags alone
build() {
  cd "$scratch"
  # shellcheck disable=SC2046
  "$@" ${SANITIZE:+-fsanitize=address,undefined} -o program $(pkg-config --cflags --libs petscgca) -lm
}

copied_example() {
  cp -r "$prefix"/share/petscgca/examples/* "$scratch"
  build "$(pkg-config --variable=ccompiler petscgca)" capacity.c "$scratch"/common/*.c
  ./program -mat_gca_resolution 8 | grep -E '0\.99[0-9]{5}'
}

from_cxx() {
  cat >"$scratch/program.cpp" <<'END'
#include <petscgca.h>
int main(int argc, char **argv)
{
  return PetscGCARunProgram(argc, argv, "", [] { return PetscGCAInitializePackage(); });
}
END
  build mpicxx program.cpp
  ./program
}

# With -n, so that a failure of this test installs nothing.
empty_prefix() {
  fails_with "PREFIX is empty" make -n install PREFIX=
  fails_with "PREFIX is empty" make -n uninstall PREFIX=
}

# From a copy, which no other case needs.
uninstalled() {
  cp -a "$prefix" "$scratch/copy"
  make -s uninstall PREFIX="$scratch/copy"
  [[ -z $(find "$scratch/copy" ! -type d) ]]
}

# The tarball holds every source that the build uses, and nothing built.
tarball() {
  make -s dist TARBALL="$scratch/dist.tar.gz"
  tar -xzf "$scratch/dist.tar.gz" -C "$scratch"
  diff -r -x __pycache__ src "$scratch"/petsc-gca-*/src
  cd "$scratch"/petsc-gca-*/
  [[ ! -e build ]]
  make -n install PREFIX="$prefix" | grep -c gca-dirichlet
}

set_up install_by_stage
check "an installation with DESTDIR has its files and a versioned soname" has_its_files
check "an installed program finds its library" runs_by_itself
check "the exported symbols are the header's" exports_the_header
if command -v pkg-config >/dev/null; then
  check "capacity.c builds with pkg-config" copied_example
  if command -v mpicxx >/dev/null && grep -qsw PETSC_HAVE_CXX "$PETSC_DIR"/{,"$PETSC_ARCH"/}include/petscconf.h; then
    check "the header works from C++" from_cxx
  else
    skip "the header from C++" "no mpicxx, or a PETSc that was configured without C++"
  fi
else
  skip "building against the installation" "no pkg-config"
fi
check "an empty PREFIX is refused" empty_prefix
check "uninstall leaves no file" uninstalled
check "the tarball is complete" tarball
