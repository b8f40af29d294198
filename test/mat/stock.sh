#!/bin/bash
# PETSc's and SLEPc's tutorials, unmodified, with a mesh as their matrix file; and a petsc4py script.
source test/check.sh

library=$PWD/$BUILD/lib/libpetscgca.so
gca=(-dll_append "$library" -mat_type gca -options_left -malloc_dump)

# The unit square as 32 triangles of area 1/32.
awk 'BEGIN {
  print "OFF\n25 32 0"
  for (v = 0; v < 25; v++) print v % 5 / 4, int(v / 5) / 4, 0
  for (v = 0; v < 19; v++) if (v % 5 < 4) print 3, v, v + 1, v + 6 "\n" 3, v, v + 6, v + 5
}' >"$scratch/square.off"

# build NAME PACKAGE_DIR PATH: from a source tree, or from the examples of an installed package.
build() {
  local source
  for source in "$2/src/$3" "$2"/share/*/examples/src/"$3" /usr/share/{petsc,slepc}/3.18/share/*/examples/src/"$3"; do
    # shellcheck disable=SC2086
    [[ -f $source ]] && { $HOST_COMPILE -w "$source" -o "$scratch/$1" $HOST_LIBS; return; }
  done
  return 1
}

# run PROCESSES PROGRAM OPTION...: the output goes to $scratch/out. All options are used, and nothing leaks or warns.
run() {
  on_processes "$1" "$scratch/$2" "${gca[@]}" "${@:3}" 2>&1 | tee "$scratch/out"
  grep -q 'There are no unused options' "$scratch/out"
  ! grep -Eq '^\[ *[0-9]+\] *[0-9]+ bytes |warning' "$scratch/out"
}

# The tutorials print six decimals. Two solvers' values may differ in the last of them.
# The first number in the table of results.
first_value() {
  awk '$1 ~ /^[0-9]+[.][0-9]+/ { print $1 + 0; exit }' "$scratch/out"
}

ksp_ex10() {
  run "$1" ksp_ex10 -f "$scratch/square.off" -rhs one -mat_gca_refine 1 -ksp_rtol 1e-10 -ksp_converged_reason -ksp_view
  grep -q 'converged due to CONVERGED_RTOL' "$scratch/out"
  grep -q 'rows=128, cols=128' "$scratch/out"
  grep -q 'kernel laplace, operator single' "$scratch/out"
}

# The largest eigenvalue of V lies a little above the Rayleigh quotient of the constants, the known sum of all entries over their number.
# A Rayleigh quotient errs by the square of its vector's error, so the 2% that are allowed let the eigenvector vary by 14%.
quotient=$(awk 'BEGIN { print (log(1 + sqrt(2)) - (sqrt(2) - 1) / 3) / atan2(0, -1) / 32 }')

# by_lapack OPTION...: the first eigenvalue of the dense copy.
by_lapack() {
  run 1 eps_ex4 -file "$scratch/square.off" -eps_type lapack "$@" >/dev/null
  first_value
}

eps_ex4() {
  run "$1" eps_ex4 -file "$scratch/square.off" -eps_conv_norm
  near "$(first_value)" "$quotient" 0.02
  run "$1" eps_ex4 -file "$scratch/square.off" -st_type sinvert -eps_target 0.006
  near "$(first_value)" "$(by_lapack -eps_target 0.006)" 1e-3
}

# B is the mass matrix I / 32 as a plain PETSc matrix, which ex10 writes out: on a plane K + M = M.
eps_ex7() {
  [[ -f $scratch/mass ]] ||
    run 1 ksp_ex10 -f "$scratch/square.off" -rhs one -mat_gca_operator double -mat_gca_mass 1 -ksp_view_mat_explicit "binary:$scratch/mass"
  run "$1" eps_ex7 -f1 "$scratch/square.off" -f2 "$scratch/mass" -eps_gen_hermitian -eps_target 0.3 -st_type sinvert -st_ksp_type gmres -st_pc_type bjacobi
  near "$(first_value)" "$(awk -v q="$quotient" 'BEGIN { print 32 * q }')" 0.02
  local largest
  largest=$(first_value)
  run "$1" eps_ex7 -f1 "$scratch/square.off" -f2 "$scratch/mass" -eps_target 0.3 -st_type sinvert
  near "$(first_value)" "$largest" 1e-5
  run "$1" eps_ex7 -f1 "$scratch/square.off" -f2 "$scratch/mass" -eps_gen_hermitian -eps_interval 0.2,0.3
  near "$(first_value)" "$largest" 1e-5
}

svd_ex14() {
  run "$1" svd_ex14 -file "$scratch/square.off" -mat_gca_operator double -mat_gca_mass 64
  near "$(first_value)" 2 1e-6
  run "$1" svd_ex14 -file "$scratch/square.off" -svd_smallest
  near "$(first_value)" "$(by_lapack -eps_smallest_real)" 1e-2
}

# options_page PREFIX PAGE: its tables list exactly the options with this prefix that -help shows.
options_page() {
  "$scratch/ksp_ex10" "${gca[@]}" -f "$scratch/square.off" -rhs one -pc_type gca -help >"$scratch/help"
  grep -Eo "^ *$1[a-z_]+" "$scratch/help" | tr -d ' ' | sort -u >"$scratch/shown"
  grep -Eo "^\| \`$1[a-z_]+" "$2" | tr -d '|` ' | sort -u | diff "$scratch/shown" -
}

# warns TEXT OPTION...
warns() {
  "$scratch/ksp_ex10" "${gca[@]}" -f "$scratch/square.off" -rhs one "${@:2}" >/dev/null 2>"$scratch/warnings"
  grep -F -- "$1" "$scratch/warnings"
}

warnings() {
  warns 'warning: the tolerance -mat_gca_rtol 1e-16' -mat_gca_rtol 1e-16
  warns 'warning: the tolerance -mat_gca_rtol 1e-08 is not kept' -mat_gca_rtol 1e-8 -mat_gca_quadrature 1,2
  warns 'warning: -mat_gca_wavenumber has no effect' -mat_gca_wavenumber 2
  warns 'petsc-gca: done after' -mat_gca_monitor
  [[ $PETSC_SCALAR == real ]] || warns 'a wavelength' -mat_gca_kernel helmholtz -mat_gca_wavenumber 10
}

# A program of another of Debian's builds must refuse this library.
other_build() {
  local other=$1 flags
  echo '#include <petscsys.h>
int main(int argc, char **argv) { return PetscInitialize(&argc, &argv, NULL, NULL) != 0 || PetscFinalize() != 0; }' >"$scratch/host.c"
  flags=$(PKG_CONFIG_PATH=$other/lib/pkgconfig pkg-config --cflags --libs PETSc)
  # shellcheck disable=SC2086
  mpicc "$scratch/host.c" -o "$scratch/host" $flags
  if "$scratch/host" -dll_append "$library" >"$scratch/out" 2>&1; then return 1; fi
  grep -F 'This libpetscgca was built for' "$scratch/out"
}

# Flat triangles with edges of the angle h = 0.2 miss the sphere's values by less than h^2 / 2.
python_script() {
  PYTHONPATH=$PETSC_DIR/lib/python3/dist-packages:$SLEPC_DIR/lib/python3/dist-packages \
    "${PYTHON3:-/usr/bin/python3}" examples/solve.py "$library" -mat_gca_shape sphere -mat_gca_resolution 8 -pc_type gca -eps_nev 2 | tee "$scratch/out"
  near "$(awk '/^capacity/ { print $2 }' "$scratch/out")" 1 0.02
  near "$(awk '/^eigenvalue/ && ++n == 1 { print $2 }' "$scratch/out")" 1 0.02
  near "$(awk '/^eigenvalue/ && ++n == 2 { print $2 }' "$scratch/out")" 0.33333 0.02
}

for tutorial in ksp/ksp/tutorials/ex10.c eps/tutorials/ex4.c eps/tutorials/ex7.c svd/tutorials/ex14.c; do
  name=${tutorial%%/*}_$(basename "$tutorial" .c) package=$SLEPC_DIR
  [[ $name != ksp_* ]] || package=$PETSC_DIR
  if [[ -z $package ]]; then
    skip "$name" "no SLEPc"
    continue
  fi
  set_up build "$name" "$package" "$tutorial"
  for processes in 1 3; do check "$name on $processes" "$name" "$processes"; done
done
check "the options page agrees with -help" options_page -mat_gca_ docs/options.md
check "so does the preconditioner's" options_page -pc_gca_ docs/solvers.md
check "warnings" warnings

if [[ -z $SANITIZE && $PETSC_DIR == */petsc-real ]]; then
  for other in "${PETSC_DIR%/*}"/{petsc-complex,petsc64-real}; do
    if [[ -d $other ]]; then check "a host of ${other##*/} refuses the library" other_build "$other"; else skip "a host of ${other##*/}" "not installed"; fi
  done
fi
if [[ -z $SANITIZE && $PETSC_SCALAR == real && -d $SLEPC_DIR/lib/python3/dist-packages/slepc4py ]]; then
  check "the petsc4py script" python_script
else
  skip "the petsc4py script" "needs Debian's real build without sanitizers"
fi
