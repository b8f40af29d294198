#!/bin/bash
# The physics examples against closed forms.
source test/check.sh
source test/support/convergence.sh

sphere=(-mat_gca_shape sphere -mat_gca_rtol 1e-3)

exact() {
  "${PYTHON3:-python3}" test/examples/exact.py "$@"
}

drag() {
  "$BUILD/bin/gca-drag" "${sphere[@]}" -mat_gca_resolution 3 -mat_gca_mu 2 -centre 0,0,1 -csv "$scratch/coarse.csv" -output "$scratch/drag.vtu"
  $MPIEXEC -n 2 "$BUILD/bin/gca-drag" "${sphere[@]}" -mat_gca_resolution 6 -mat_gca_mu 2 -centre 0,0,1 -csv "$scratch/fine.csv"
  converges 0.05 "$(exact drag "$scratch/coarse.csv" 2 1)" "$(exact drag "$scratch/fine.csv" 2 1)"
  grep -q turn_z "$scratch/drag.vtu"
}
check "the sphere's resistance tends to 6 pi mu and 8 pi mu" drag

neumann_error() {
  "$BUILD/bin/gca-neumann" -mat_gca_shape "$1" -mat_gca_resolution "$2" | awk '/L2 error/ { print $NF }'
}

neumann() {
  converges 0.03 "$(neumann_error sphere 4)" "$(neumann_error sphere 8)"
  converges 1e-3 "$(neumann_error circle 64)" "$(neumann_error circle 128)"
  fails_with "The mesh is open" "$BUILD/bin/gca-neumann" -mat_gca_shape square -mat_gca_resolution 2
}
check "the Neumann problem converges at second order" neumann

mistakes() {
  local programs=(drag neumann) small=(-mat_gca_shape sphere -mat_gca_resolution 2)
  [[ $PETSC_SCALAR == real ]] || programs+=(scatter)
  for program in "${programs[@]/#/$BUILD/bin/gca-}"; do
    row "$program"
    fails_with "no other kernel" "$program" "${small[@]}" -mat_gca_mass 1
    fails_with "no other kernel" "$program" "${small[@]}" -mat_gca_kernel lame
    fails_with "did not converge" "$program" "${small[@]}" -ksp_type preonly
    fails_with "did not converge" "$program" "${small[@]}" -ksp_max_it 1 -pc_type none
    fails_with "Cannot write" "$program" -mat_gca_mesh "$scratch/not yet read" -output "$scratch/no/folder.vtu"
  done
}
check "another equation, an unconverged solve and an unwritable file are errors" mistakes

resonance() {
  for s in 3 6; do
    "$BUILD/bin/gca-resonance" "${sphere[@]}" -mat_gca_resolution $s -csv "$scratch/$s.csv" 2>&1 | tee "$scratch/log"
    # Each wavenumber of the contour is a new matrix, and only the first warns.
    [[ $(grep -c "elements a wavelength" "$scratch/log") == 1 ]]
  done
  converges 0.02 "$(exact resonance "$scratch/3.csv")" "$(exact resonance "$scratch/6.csv")"
}

if [[ $PETSC_SCALAR == complex ]]; then
  if [[ -n $SLEPC_DIR ]]; then check "the sphere resonates at pi and 4.493409" resonance; else skip "resonances" "no SLEPc"; fi
else
  skip "resonances" "real scalars"
fi
