#!/bin/bash
# How the programs solve by default: thin bodies, many bodies, and many right-hand sides.
source test/check.sh
source test/support/bodies.sh
bin=$BUILD/bin

# thin_box PROGRAM X Y Z NX NY NZ: nothing warns, and no solve takes more than the 20 iterations beyond which the automatic choice
# must give up the sparse forms (docs/solvers.md).
thin_box() {
  boxes 1 "${@:2}"
  "$bin/gca-$1" -mat_gca_mesh "$scratch/boxes.obj" -ksp_converged_reason 2>&1 | tee "$scratch/out"
  awk '/warning|DIVERGED/ { bad = 1 } /Linear solve/ && $NF > most { most = $NF } END { exit bad || !most || most > 20 }' "$scratch/out"
}

# agree TABLE TABLE TOLERANCE: relative to the first entry.
agree() {
  paste -d, "$scratch/$1" "$scratch/$2" | awk -F, -v tolerance="$3" '
    NR == 2 { size = $2 }
    NR > 1 { for (j = 2; j <= NF / 2; j++) if (!(($j - $(j + NF / 2)) ^ 2 <= (tolerance * size) ^ 2)) { print NR, j, $j, $(j + NF / 2); bad = 1 } }
    END { exit bad || NR < 3 }'
}

# calls EVENT: how often the log has it.
calls() {
  awk -v event="$1" '$1 == event { count = $2 } END { print count + 0 }' "$scratch/log"
}

# Under a monitor, PETSc's own CG takes the right-hand sides one by one. On one matrix the results agree to the square of the
# solver's tolerance, since they are energies. On other processes the matrix is another, within its rtol of 1e-6.
many_conductors() {
  local capacity=("$bin/gca-capacity" -mat_gca_mesh "$scratch/boxes.obj" -conductors parts)
  boxes 35 1 1 1 1 1 1
  "${capacity[@]}" -pc_type jacobi -ksp_monitor -csv "$scratch/singly" >"$scratch/out"
  [[ $(grep -c '^ *0 KSP' "$scratch/out") == 36 ]]
  "${capacity[@]}" -csv "$scratch/blocks" -log_view >"$scratch/log"
  agree singly blocks 1e-10
  (($(calls MatGCAFactor) == 1 && $(calls MatGCAApply) < 36))
  $MPIEXEC -n 3 "${capacity[@]}" -csv "$scratch/blocks" >"$scratch/out"
  agree singly blocks 1e-6
  "${capacity[@]}" -pc_type jacobi -csv "$scratch/blocks" -log_view >"$scratch/log"
  agree singly blocks 1e-10
  (($(calls MatGCAFactor) == 0))
  fails_with DIVERGED_ITS "${capacity[@]}" -pc_type none -ksp_max_it 2
}

# The factor follows the matrix when that is built again. Each gap holds the area over 4 pi times its width, and the fringe adds less than 1.
many_close_plates() {
  plates 1 $(seq 0 1e-3 16.5e-3)
  "$bin/gca-capacity" -mat_gca_mesh "$scratch/plates.obj" -conductors parts -csv "$scratch/csv" 2>&1 | tee "$scratch/out"
  grep -q 'solving again' "$scratch/out"
  awk -F, 'NR > 2 && ($(NR - 1) + 79.58) ^ 2 < 1 { good++ } END { exit good != 16 }' "$scratch/csv"
}

# Stokes's V has a null vector for each body.
motions_in_a_block() {
  boxes 3 1 2 3 2 2 2
  "$bin/gca-drag" -mat_gca_mesh "$scratch/boxes.obj" -ksp_converged_reason -csv "$scratch/singly"
  "$bin/gca-drag" -mat_gca_mesh "$scratch/boxes.obj" -csv "$scratch/blocks"
  agree singly blocks 1e-8
}

direct_solver_compared() {
  "$bin/gca-solvers" -mat_gca_shape sphere -mat_gca_resolution 6 -csv "$scratch/csv" | tee "$scratch/out"
  grep -q '^preonly lu .* the factor holds' "$scratch/out"
  awk -F, '$1 == "preonly lu" { good = $5 < 1e-12 && $6 == 1 && $7 > 0.01 && $7 < 288 * 288 * 16 / 2 ^ 20 } END { exit !good }' "$scratch/csv"
  # On a flat surface K is zero. The direct solver's failure counts only if it was asked for.
  fails_with "2 of 3 solvers" "$bin/gca-solvers" -mat_gca_shape square -mat_gca_resolution 2 -mat_gca_operator double
  fails_with "1 of 1 solvers" "$bin/gca-solvers" -mat_gca_shape square -mat_gca_resolution 2 -mat_gca_operator double -solvers 'preonly lu'
}

check "the drag of a fibre" thin_box drag 1 1 500 2 2 40
check "a Neumann problem on a wire" thin_box neumann 1 1e-3 1e-3 60 1 1
check "a Neumann problem on a slab" thin_box neumann 1 1 1e-4 6 6 1
check "many conductors go in blocks" many_conductors
check "many close plates" many_close_plates
check "six motions go in a block" motions_in_a_block
check "gca-solvers compares the direct solver" direct_solver_compared
