#!/bin/bash
# gca-solvers and gca-eigen: their files and their messages. The recipes in docs/solvers.md are run with the other docs.
# shellcheck source=test/check.sh
source test/check.sh
small=(-mat_gca_shape sphere -mat_gca_resolution 8 -mat_gca_rtol 1e-4)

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

# The seven eigenvalues of V nearest to 1/7 are those of degree 3.
interior_eigenvalues() {
  "$BUILD/bin/gca-eigen" "${small[@]}" -eps_target 0.143 -eps_nev 7 -csv "$scratch/modes.csv" -output "$scratch/modes.vtu"
  awk -F, 'NR > 1 && ($4 != 3 || $1 < 0.137 || $1 > 0.143 || $3 > 1e-6) { bad = 1 } END { exit bad || NR != 8 }' "$scratch/modes.csv"
  grep -aq 'mode_6' "$scratch/modes.vtu"
}
if [[ $SLEPC_DIR ]]; then check "interior eigenvalues" interior_eigenvalues; else skip "interior eigenvalues" "no SLEPc"; fi
