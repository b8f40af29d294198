#!/bin/bash
# gca-solvers and gca-eigen: their files and their messages. The recipes in docs/solvers.md and docs/eigenvalues.md are run with the other docs.
# shellcheck source=test/check.sh
source test/check.sh
small=(-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_rtol 1e-4)

# All reach the default residual of 1e-8, and gca must be worth its set-up: half of Jacobi's iterations at most.
table_and_plot() {
  "$BUILD/bin/gca-solvers" "${small[@]}" -solvers 'cg jacobi; cg gca; gmres gca -pc_gca_type near -near_pc_type sor' \
    -csv "$scratch/table.csv" -plot "$scratch/plot.svg"
  awk -F, 'NR > 1 { its[NR] = $2; if ($5 > 1e-8) bad = 1 } END { exit bad || NR != 4 || 2 * its[3] > its[2] }' "$scratch/table.csv"
  "$PYTHON3" -c 'import sys, xml.dom.minidom; xml.dom.minidom.parse(sys.argv[1])' "$scratch/plot.svg"
  grep -q '>cg gca<' "$scratch/plot.svg"
}
check "solver table and plot" table_and_plot

solver_mistakes() {
  fails_with "did not converge" "$BUILD/bin/gca-solvers" "${small[@]}" -solvers 'cg none' -ksp_max_it 3
  fails_with "-pc_gca_neighbours was not used" "$BUILD/bin/gca-solvers" "${small[@]}" -solvers 'cg gca -pc_gca_neighbours 8'
}
check "solver mistakes" solver_mistakes

# The seven eigenvalues of V nearest to 1/7 are those of degree 3. The mesh lies inside the sphere and Galerkin's values lie
# below the true ones, by less than h^2 = 4% for edges of the angle h = 0.2.
interior_eigenvalues() {
  "$BUILD/bin/gca-eigen" "${small[@]}" -eps_target 0.143 -eps_nev 7 -csv "$scratch/modes.csv" -output "$scratch/modes.vtu"
  awk -F, 'NR > 1 && ($4 != 3 || $1 < 0.137 || $1 > 0.143 || $3 > 1e-6) { bad = 1 } END { exit bad || NR != 8 }' "$scratch/modes.csv"
  grep -aq 'mode_6' "$scratch/modes.vtu"
}

# On the unit circle W has the eigenvalues 0 and, twice each, k / 2. Their error is below a third of h^2 = 0.01.
eigenvalues_on_a_curve() {
  "$BUILD/bin/gca-eigen" -mat_gca_shape circle -mat_gca_resolution 64 -mat_gca_operator hypersingular -eps_nev 5 -csv "$scratch/modes.csv"
  awk -F, 'NR > 1 && ($1 - int((NR - 1) / 2) / 2) ^ 2 > 1e-5 { bad = 1 } END { exit bad || NR != 6 }' "$scratch/modes.csv"
}

too_many_modes() {
  fails_with "above the 8 unknowns" "$BUILD/bin/gca-eigen" -mat_gca_resolution 1 -eps_nev 9
  fails_with "above the 8 singular values" "$BUILD/bin/gca-eigen" -mat_gca_resolution 1 -svd -svd_nsv 9
}

if [[ $SLEPC_DIR ]]; then
  check "interior eigenvalues" interior_eigenvalues
  check "eigenvalues of W on a curve" eigenvalues_on_a_curve
  check "more modes than there are" too_many_modes
else
  skip "eigenvalues" "no SLEPc"
fi
