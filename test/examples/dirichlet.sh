#!/bin/bash
# gca-dirichlet against the first rows of the paper's Table 1, and against the rate of convergence elsewhere.
source test/check.sh
program=$BUILD/bin/gca-dirichlet

# The triangles and the three errors of each mesh.
errors() {
  "$@" | tee /dev/stderr | awk '$1 ~ /^[0-9]+$/ { print $1, $(NF - 2), $(NF - 1), $NF }'
}

# within N LOW HIGH E1 E2 E3: the errors on N triangles lie between these multiples of the expected ones.
within() {
  awk -v n="$1" -v low="$2" -v high="$3" -v expected="$4 $5 $6" '
    $1 == n { split(expected, e); good = 1; for (j = 1; j <= 3; j++) if (!($(j + 1) >= low * e[j] && $(j + 1) <= high * e[j])) good = 0 }
    END { exit !good }' "$scratch/errors"
}

# The paper gives two digits, which is up to 5% for 1.2e-2. Its errors include those of its own compression, so ours may be smaller.
table_1() {
  errors "$program" -mat_gca_resolution 16 -levels 2 -mat_gca_rtol 1e-5 >"$scratch/errors"
  within 2048 0.9 1.05 1.3e-1 2.4e-2 1.8e-1
  within 8192 0.9 1.05 6.3e-2 1.2e-2 9.0e-2
}

# Dense matrices of exact integrals give these. The program's goal is 1% of each error (docs/digits.md), and half of that is asked.
exact_on_three_processes() {
  # shellcheck disable=SC2086
  errors $MPIEXEC -n 3 "$program" -mat_gca_resolution 16 >"$scratch/errors"
  within 2048 0.995 1.005 1.241e-1 2.304e-2 1.842e-1
}

# Halving h halves the errors at least, but for a fifth from the next order; and no order is above the second.
first_order() {
  errors "$program" "$@" -levels 2 >"$scratch/errors"
  # shellcheck disable=SC2046
  within "$(tail -1 "$scratch/errors" | cut -d' ' -f1)" 0.25 0.6 $(head -1 "$scratch/errors" | cut -d' ' -f2-)
}

# Two tetrahedra that pass through each other.
warns_once() {
  printf 'v %s\n' '0 0 0' '1 0 0' '0 1 0' '0 0 1' '.2 .2 .2' '2 .2 .2' '.2 2 .2' '.2 .2 2' >"$scratch/crossing.obj"
  printf 'f %s\n' '1 3 2' '1 2 4' '2 3 4' '3 1 4' '5 7 6' '5 6 8' '6 7 8' '7 5 8' >>"$scratch/crossing.obj"
  "$program" -mat_gca_mesh "$scratch/crossing.obj" -levels 3 2>&1 | tee "$scratch/log"
  [[ $(grep -c 'means nothing' "$scratch/log") == 1 ]]
  [[ $(awk '$1 ~ /^[0-9]+$/ { print $1 }' "$scratch/log" | xargs) == "8 32 128" ]]
}

mistakes() {
  fails_with "did not converge" "$program" -mat_gca_resolution 4 -ksp_max_it 1
  fails_with "did not converge" "$program" -mat_gca_resolution 4 -ksp_type preonly
  fails_with "is open" "$program" -mat_gca_shape square -mat_gca_resolution 2
  fails_with "not stokes" "$program" -mat_gca_kernel stokes
  fails_with "does not solve on dp1" "$program" -mat_gca_col_space dp1
}

check "Table 1 at 2048 and 8192" table_1
check "the errors of exact integrals, on 3 processes" exact_on_three_processes
check "first order on the cube" first_order -mat_gca_shape cube -mat_gca_resolution 4
check "first order on the unit circle, where V is singular" first_order -mat_gca_shape circle -mat_gca_resolution 128
check "a file is refined for each level, and warned of once" warns_once
check "mistakes are named" mistakes
