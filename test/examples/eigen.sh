#!/bin/bash
# gca-eigen's intervals, Steklov eigenvalues and smallest singular values, and gca-resonance's solvers.
# shellcheck source=test/check.sh
source test/check.sh
sphere=(-mat_gca_shape sphere -mat_gca_rtol 1e-5)

# The limits below are for the mesh's error. If its edges span the angle h of a sphere or a circle, a mode of
# degree k has a relative error that is a small multiple of (k h)^2. Each limit is also far below
# the gap to the next exact eigenvalue, so that a missing or a spurious one fails.

# eigen PROCESSES OPTION...: the table goes to $scratch/modes.csv.
eigen() {
  on_processes "$1" "$BUILD/bin/gca-eigen" "${@:2}" -csv "$scratch/modes.csv"
}

# error_of COUNT FORMULA: there are so many rows. Prints the largest distance of row i's value, from i = 0, to the formula.
error_of() {
  awk -F, -v count="$1" "NR > 1 { i = NR - 2; e = (\$1 - ($2)) ^ 2; if (e > worst) worst = e } END { print sqrt(worst); exit NR - 1 != count }" \
    "$scratch/modes.csv"
}

# holds CONDITION: in awk.
holds() {
  echo "$1"
  awk "BEGIN { exit !($1) }"
}

# within LIMIT COUNT FORMULA
within() {
  local error
  error=$(error_of "${@:2}")
  holds "$error < $1"
}

# The degrees 4 down to 1 of V, and 0 to 2 of W, whose eigenvalue 0 lies on an end.
intervals() {
  eigen 3 "${sphere[@]}" -mat_gca_resolution 8 -eps_interval 0.1,0.4
  within 0.007 24 '1 / (2 * int(sqrt(24 - i)) + 1)'
  eigen 1 "${sphere[@]}" -mat_gca_resolution 8 -mat_gca_operator hypersingular -eps_interval 0,1.5
  within 0.02 9 'int(sqrt(i)) * (int(sqrt(i)) + 1) / (2 * int(sqrt(i)) + 1)'
  eigen 1 "${sphere[@]}" -mat_gca_resolution 4 -eps_interval 0.5,0.6 | grep 'holds no eigenvalue'
}

# With the null space projected out at the target 0, the eigenvalue 0 would be missing and the others would be off.
target_on_null_space() {
  eigen 1 -mat_gca_shape circle -mat_gca_resolution 64 -mat_gca_operator hypersingular -eps_target 0 -eps_nev 3
  within 0.003 3 'int((i + 1) / 2) / 2'
}

named_iterations() {
  local options
  for options in '-st_ksp_type minres' '-st_pc_type gca' '-st_matmode shell' '-st_ksp_gmres_restart 200' '-st_ksp_type preonly'; do
    row "$options"
    # shellcheck disable=SC2086
    eigen 1 "${sphere[@]}" -mat_gca_resolution 4 -eps_target 0.3 -eps_nev 3 $options
    within 0.015 3 '1 / 3'
  done
}

# Halving h quarters the error of the eigenvalues k, each 2 k + 1 times.
steklov_ball() {
  local coarse
  eigen 1 "${sphere[@]}" -mat_gca_resolution 4 -steklov -eps_nev 9
  coarse=$(error_of 9 'int(sqrt(i))')
  eigen 3 "${sphere[@]}" -mat_gca_resolution 8 -steklov -eps_nev 9
  within "$coarse / 3" 9 'int(sqrt(i))'
  within 0.025 9 'int(sqrt(i))'
  awk -F, 'NR > 1 && $5 != int(sqrt(NR - 2)) { bad = 1 } END { exit bad }' "$scratch/modes.csv"
}

steklov_choices() {
  local disc=(-mat_gca_shape circle -steklov)
  eigen 1 "${sphere[@]}" -mat_gca_resolution 6 -steklov -exterior -eps_nev 4
  within 0.03 4 'int(sqrt(i)) + 1'
  eigen 1 "${disc[@]}" -mat_gca_resolution 400 -eps_interval 2.5,10.5
  within 0.01 16 'int(i / 2) + 3'
  eigen 1 "${disc[@]}" -mat_gca_resolution 20 -eps_interval 0,2.5
  within 0.01 5 'int((i + 1) / 2)'
  eigen 1 "${disc[@]}" -mat_gca_resolution 100 -eps_target 5.1 -eps_nev 2
  within 0.01 2 5
}

# box FILE X Y Z
box() {
  awk -v x="$2" -v y="$3" -v z="$4" 'BEGIN {
    for (v = 0; v < 8; v++) print "v", x * (v % 2), y * (int(v / 2) % 2), z * int(v / 4)
    print "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6"
  }' >"$1"
}

# A plate of thickness t has t / 2 times the Neumann eigenvalues of its face: 0, and pi^2 twice. Any unit of length serves.
steklov_plate_and_units() {
  box "$scratch/plate.obj" 1 1 0.005
  eigen 1 -mat_gca_mesh "$scratch/plate.obj" -mat_gca_refine 2 -mat_gca_rtol 1e-5 -steklov -eps_nev 3
  within 0.002 3 'i ? 0.0025 * 9.8696 : 0'
  # The unit cube's first eigenvalue but 0 is 1.06302, three times.
  box "$scratch/cube.obj" 1e-6 1e-6 1e-6
  eigen 1 -mat_gca_mesh "$scratch/cube.obj" -mat_gca_refine 2 -steklov -eps_nev 4
  within 1e4 4 'i ? 1.06302e6 : 0'
}

# On a regular polygon the mass matrix is h I, so V's singular values are h times its eigenvalues.
smallest_singular_values() {
  local circle=(-mat_gca_shape circle -mat_gca_resolution 50) smallest
  eigen 1 "${circle[@]}" -mat_gca_mass 0.01 -eps_type lapack -eps_smallest_magnitude -eps_nev 2
  smallest=$(awk -F, 'NR == 2 { a = $1 } NR == 3 { printf "(i ? %s : %s) * 2 * sin(atan2(0, -1) / 50)", $1, a }' "$scratch/modes.csv")
  eigen 3 "${circle[@]}" -mat_gca_mass 0.01 -svd -svd_smallest -svd_nsv 2
  within 1e-8 2 "$smallest" # SLEPc's default tolerance
  eigen 1 "${circle[@]}" -mat_gca_operator hypersingular -svd -svd_smallest -svd_nsv 3
  within 1e-3 3 'int((i + 1) / 2) * sin(atan2(0, -1) / 50)'
}

mistakes() {
  local program=("$BUILD/bin/gca-eigen" "${sphere[@]}" -mat_gca_resolution 2)
  fails_with "needs a Hermitian operator" "${program[@]}" -mat_gca_operator double -eps_interval -0.4,-0.1
  fails_with "two rising numbers" "${program[@]}" -eps_interval 0.4,0.1
  fails_with "Choose no operator" "${program[@]}" -steklov -mat_gca_operator single
  fails_with "needs -steklov" "${program[@]}" -exterior
}

# resonances PROCESSES SIZE OPTION...: of a cube of this size. The table is in units of its lowest resonance, sqrt(3) pi / size.
resonances() {
  local range
  box "$scratch/cube.obj" "$2" "$2" "$2"
  read -ra range < <(awk -v size="$2" 'BEGIN { print "-from", 5 / size, "-to", 6.2 / size }')
  on_processes "$1" "$BUILD/bin/gca-resonance" -mat_gca_mesh "$scratch/cube.obj" -mat_gca_refine 2 "${range[@]}" "${@:3}" -csv "$scratch/found.csv"
  awk -F, -v size="$2" '{ print $1 * size / sqrt(3) / atan2(0, -1) }' "$scratch/found.csv" >"$scratch/modes.csv"
}

# In a tiny cube all entries are tiny, as they are on a fine mesh.
nonlinear_solver() {
  resonances 2 1e-4 -nep_type "$1"
  within 0.005 1 1
}

# pi, and 4.493409 three times. The mesh's error is 1.4%.
interpolation_finds_all() {
  "$BUILD/bin/gca-resonance" -mat_gca_shape sphere -mat_gca_resolution 6 -nep_type nleigs -csv "$scratch/found.csv"
  sort -n "$scratch/found.csv" >"$scratch/modes.csv"
  within 0.07 4 'i ? 4.493409 : 3.141593'
}

if [[ -z $SLEPC_DIR ]]; then
  skip "eigenvalues" "no SLEPc"
  exit
fi
check "intervals" intervals
check "a target on the null space" target_on_null_space
check "options that name an iteration" named_iterations
check "the ball's Steklov eigenvalues converge" steklov_ball
check "Steklov eigenvalues outside, in an interval and near a target" steklov_choices
check "Steklov eigenvalues of a thin plate and a tiny cube" steklov_plate_and_units
check "smallest singular values" smallest_singular_values
check "mistakes" mistakes
if [[ $PETSC_SCALAR == complex ]]; then
  for solver in ciss nleigs slp rii; do check "the cube's resonance by $solver" nonlinear_solver $solver; done
  check "nleigs finds a triple resonance" interpolation_finds_all
else
  skip "resonances" "real scalars"
fi
