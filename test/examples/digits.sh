#!/bin/bash
# The programs' digits across narrow gaps, and with every kind of solver.
source test/check.sh
source test/support/bodies.sh
bin=$BUILD/bin
sphere=(-mat_gca_shape sphere -mat_gca_resolution 4)

# run PROGRAM OPTION...: leaves its table in the file csv, and its messages in err.
run() {
  "$bin/gca-$1" "${@:2}" -csv "$scratch/csv" 2>"$scratch/err" | tee "$scratch/out"
  cat "$scratch/err"
}

# entry ROW COLUMN EXPECTED TOLERANCE: of the table, counted from 1 with its headings. The tolerance is absolute.
entry() {
  awk -F, -v row="$1" -v column="$2" -v expected="$3" -v tolerance="$4" '
    NR == row { print $column, "should be", expected; good = ($column - expected) ^ 2 <= tolerance ^ 2 } END { exit !good }' "$scratch/csv"
}

no_warning() {
  ! grep -q warning "$scratch/err"
}

# The capacity is the area over 4 pi times the gap. The fringe adds about 1. The programs' goals for the
# relative error are 1e-5 for a capacity, and 1e-4 for a drag, an eigenvalue or a field (docs/digits.md).
close_plates() {
  plates 6 0 1e-8
  run capacity -mat_gca_mesh "$scratch/plates.obj"
  entry 2 2 7957747 80
  no_warning
  grep -q 'solving again with -mat_gca_rtol' "$scratch/err"
  $MPIEXEC -n 3 "$bin/gca-capacity" -mat_gca_mesh "$scratch/plates.obj" -ksp_type gmres -csv "$scratch/csv"
  entry 2 3 -7957747 80
}

# The middle plate shields the outer ones from each other, so that little is left of entries that are 1e4 times as large.
shielded_plates() {
  local expected
  plates 4 0 1e-5 2e-5
  run capacity -mat_gca_mesh "$scratch/plates.obj" -mat_gca_method dense -mat_gca_rtol 1e-12
  expected=$(awk -F, 'NR == 2 { print $4 }' "$scratch/csv")
  run capacity -mat_gca_mesh "$scratch/plates.obj"
  entry 2 4 "$expected" 4e-5
  no_warning
}

warnings() {
  plates 6 0 1e-6
  run capacity -mat_gca_mesh "$scratch/plates.obj" -mat_gca_rtol 1e-6
  grep -q 'warning: the error of the matrix.*Tighten -mat_gca_rtol' "$scratch/err"
  plates 6 0 1e-7
  run drag -mat_gca_mesh "$scratch/plates.obj" -mat_gca_rtol 1e-5
  grep -q 'warning: .*above its smallest eigenvalue.*Tighten -mat_gca_rtol' "$scratch/err"
  plates 3 0 1e-12
  run capacity -mat_gca_mesh "$scratch/plates.obj"
  grep -q 'warning: .*Rounding forbids' "$scratch/err"
  "$bin/gca-neumann" -mat_gca_shape circle -mat_gca_resolution 512 -ksp_rtol 1e-2 2>&1 | grep 'warning: .*Tighten -ksp_rtol'
}

close_particles() {
  local expected
  plates 5 0 1e-6
  run drag -mat_gca_mesh "$scratch/plates.obj" -mat_gca_method dense -mat_gca_rtol 1e-11 -ksp_type preonly -pc_type lu
  expected=$(awk -F, 'NR == 2 { print $2 }' "$scratch/csv")
  run drag -mat_gca_mesh "$scratch/plates.obj"
  entry 2 2 "$expected" 6e-4
  no_warning
}

# The error falls as h^2 from 3.2e-3 at 64 segments, far below what the default tolerance leaves.
small_error() {
  "$bin/gca-neumann" -mat_gca_shape circle -mat_gca_resolution 2048 | awk '{ print } /L2 error/ { exit !($NF > 3.0e-6 && $NF < 3.2e-6) }'
}

ordinary_meshes() {
  local program
  for program in capacity drag dirichlet neumann; do
    row "$program"
    "$bin/gca-$program" -mat_gca_shape cube -mat_gca_resolution 4 2>"$scratch/err"
    [[ ! -s $scratch/err ]]
  done
}

# Every solver prints the digits that the direct solver, the last of each list, prints.
solvers() {
  local options
  for options in "gmres" "minres" "bcgs -ksp_pc_side right" "preonly -pc_type cholesky"; do
    row "$options"
    # shellcheck disable=SC2086
    "$bin/gca-capacity" "${sphere[@]}" -ksp_type $options | grep 'capacity 0.9704500'
  done
  for options in "-ksp_pc_side right" "-ksp_type preonly -pc_type lu"; do
    row "$options"
    # shellcheck disable=SC2086
    "$bin/gca-neumann" "${sphere[@]}" $options | grep 'L2 error 9.095e-02'
    # shellcheck disable=SC2086
    "$bin/gca-dirichlet" -mat_gca_shape circle -mat_gca_resolution 64 $options | grep '1.006e-01 *3.848e-02 *8.729e-02'
  done
}

# A direct solver takes them in several blocks. Far apart, each plate holds the charge that it holds alone.
many_right_hand_sides() {
  local alone
  plates 1 0
  run capacity -mat_gca_mesh "$scratch/plates.obj"
  alone=$(awk -F, 'NR == 2 { print $2 }' "$scratch/csv")
  plates 1 $(seq 0 10000 690000)
  run capacity -mat_gca_mesh "$scratch/plates.obj" -conductors parts -ksp_type preonly -pc_type cholesky
  entry 2 2 "$alone" 1e-6
  entry 71 71 "$alone" 1e-6
}

# Only the operator that is solved with answers -mat_view, so that no later matrix overwrites its file.
saved_operator() {
  local options
  for options in "neumann -mat_gca_shape sphere" "dirichlet -mat_gca_shape circle" "drag -mat_gca_shape cube -ksp_type preonly -pc_type lu"; do
    row "$options"
    # shellcheck disable=SC2086
    "$bin/gca-"$options -mat_gca_resolution 3 -mat_view >"$scratch/out"
    cat "$scratch/out"
    [[ $(grep -c '^Mat Object' "$scratch/out") == 1 ]]
  done
}

# On a sphere of 128 triangles the smallest eigenvalues belong to no harmonic.
identified_modes() {
  run eigen "${sphere[@]}" -eps_smallest_real -eps_nev 4
  awk -F, 'NR > 1 && ($4 != "" || $5 != "") { bad = 1 } END { exit bad || NR != 5 }' "$scratch/csv"
  run eigen "${sphere[@]}" -eps_nev 30 -eps_ncv 128
  awk -F, 'NR > 1 && $4 != int(sqrt(NR - 2)) { bad = 1 } END { exit bad || NR != 31 }' "$scratch/csv"
}

# The smallest eigenvalues of two close plates are half their gap.
small_eigenvalues() {
  plates 4 0 1e-8
  run eigen -mat_gca_mesh "$scratch/plates.obj" -eps_target 0 -eps_nev 2 -st_ksp_type preonly -st_pc_type lu
  entry 2 1 5e-9 1e-12
}

close_screens() {
  local expected
  plates 5 0 1e-7
  run scatter -mat_gca_mesh "$scratch/plates.obj" -mat_gca_wavenumber 1 -mat_gca_method dense -mat_gca_rtol 1e-11 -ksp_type preonly -pc_type lu
  expected=$(awk -F, 'NR == 2 { print $4 }' "$scratch/csv")
  run scatter -mat_gca_mesh "$scratch/plates.obj" -mat_gca_wavenumber 1
  entry 2 4 "$expected" 1e-4
}

check "close plates" close_plates
check "a small entry beside large ones" shielded_plates
check "a fixed tolerance, and rounding, bring a warning" warnings
check "close particles" close_particles
check "an error below the default tolerance" small_error
check "ordinary meshes are silent" ordinary_meshes
check "other solvers" solvers
check "-mat_view shows one matrix" saved_operator
check "many right-hand sides" many_right_hand_sides
if [[ $SLEPC_DIR ]]; then
  check "exact eigenvalues only for identified modes" identified_modes
  check "small eigenvalues" small_eigenvalues
else
  skip "eigenvalues" "no SLEPc"
fi
if [[ $PETSC_SCALAR == complex ]]; then check "close screens" close_screens; else skip "close screens" "real scalars"; fi
