#!/bin/bash
# gca-scatter against Mie's series and other closed forms.
# requires: complex
source test/check.sh
source test/support/bodies.sh
source test/support/convergence.sh

scatter=$BUILD/bin/gca-scatter
sphere=(-mat_gca_shape sphere -mat_gca_rtol 1e-4)
pi=3.141592653589793

mie() {
  "${PYTHON3:-python3}" test/examples/mie.py "$@"
}

# sphere_converges PROCESSES LIMIT OPTION...: the table and the grid, whose points lie outside, inside and on vertices.
sphere_converges() {
  local processes=$1 limit=$2 options=("${@:3}")
  local grid=(-grid_points "9,9,1" -grid_box "-2,2,-2,2,0,0")
  row "${options[*]}"
  for s in 4 8; do
    on_processes $((s == 4 ? processes : 1)) "$scatter" "${sphere[@]}" -mat_gca_resolution $s "${options[@]}" -radius 2 \
      -ksp_max_it 30 -csv "$scratch/$s.csv" -grid "$scratch/$s.vti" "${grid[@]}" -output "$scratch/surface.vtu"
  done
  converges "$limit" "$(mie "$scratch/4.csv" 2 "${options[@]}")" "$(mie "$scratch/8.csv" 2 "${options[@]}")"
  at_most "$(mie "$scratch/8.vti" "${options[@]}")" "$limit"
}

# The inside resonates at pi with a soft wall, and at 2.081576 with a hard one.
impenetrable() {
  sphere_converges 1 0.03 -mat_gca_wavenumber $pi
  grep -q flux_real "$scratch/surface.vtu"
  sphere_converges 1 0.05 -boundary hard -mat_gca_wavenumber $pi
  sphere_converges 3 0.05 -impedance 2+1i -mat_gca_wavenumber 2.081576 -direction 1,2,2
}
check "soft, hard and impedance spheres tend to Mie's series, where the inside resonates" impenetrable

penetrable() {
  sphere_converges 3 0.05 -index 0.5 -density 3 -mat_gca_wavenumber $pi
  sphere_converges 1 0.05 -index 1.5+0.2i -density 0.5 -mat_gca_wavenumber 1
  grep -q wave_real "$scratch/surface.vtu"
  grep -q flux_real "$scratch/surface.vtu"
}
check "penetrable spheres tend to Mie's series" penetrable

# At four angles, the unit circle passes through vertices. The limit is that of the mesh, as above.
circle_meets_body() {
  local processes radius material options
  while read -r -u 3 processes radius material; do
    read -ra options <<<"$material -mat_gca_wavenumber 1"
    row "$radius $material"
    on_processes "$processes" "$scatter" "${sphere[@]}" -mat_gca_resolution 6 "${options[@]}" -radius "$radius" -angles 4 \
      -csv "$scratch/circle.csv"
    at_most "$(mie "$scratch/circle.csv" "$radius" "${options[@]}")" 0.07
  done 3<<<$'1 1 -boundary hard\n2 0.5 -index 1.5'
}
check "the table holds on the body and inside it" circle_meets_body

# same_table FILE FILE: in their first five columns, to the program's goal of 1e-4 for each.
same_table() {
  paste -d, <(cut -d, -f1-5 "$1") <(cut -d, -f1-5 "$2") | awk -F, '
    { rows++; if (NF != 10) exit 1; for (k = 2; k <= 5; k++) { error += ($k - $(k + 5)) ^ 2; size += $k ^ 2 } }
    END { print rows, "rows differ by", sqrt(error / size); exit !(size > 0 && error <= 4e-8 * size) }'
}

# 18 directions are a whole block and a rest. The second block's last wave must be what a solve of its own gives.
many_waves() {
  local body=(-mat_gca_shape sphere -mat_gca_resolution 4 -boundary hard -radius 2 -angles 5)
  on_processes 2 "$scatter" "${body[@]}" -directions 18 -wavenumbers 0.5,1,2 \
    -csv "$scratch/all.csv" -output "$scratch/s.vtu" >"$scratch/out"
  grep -qx "wave 35: wavenumber 1, direction 0.939693,-0.342020,0.000000" "$scratch/out"
  [[ -s $scratch/s_35.vtu && $(wc -l <"$scratch/all.csv") == 181 ]]
  at_most "$(mie "$scratch/all.csv" 2 -boundary hard)" 0.12 # the mesh lacks 9% of the volume
  "$scatter" "${body[@]}" -direction 0.939692620786,-0.342020143326,0 -mat_gca_wavenumber 1 -csv "$scratch/one.csv"
  same_table <(tail -n 5 "$scratch/one.csv") <(tail -n 5 "$scratch/all.csv")
  "$scatter" "${body[@]}" -direction 0,0,1,0.939692620786,-0.342020143326,0 -mat_gca_wavenumber 1 -csv "$scratch/two.csv"
  same_table <(tail -n 5 "$scratch/one.csv") <(tail -n 5 "$scratch/two.csv")
}
check "many directions and wavenumbers give what each gives alone" many_waves

# The near field has no unit, and the far field is a length. The waves are so long that the body hardly scatters.
units() {
  for material in "-boundary hard" "-index 2 -density 1000"; do
    read -ra options <<<"$material"
    row "$material"
    boxes 1 1 0.5 0.1 4 3 1
    "$scatter" -mat_gca_mesh "$scratch/boxes.obj" "${options[@]}" -mat_gca_wavenumber 0.01 -csv "$scratch/m.csv"
    boxes 1 1000 500 100 4 3 1
    "$scatter" -mat_gca_mesh "$scratch/boxes.obj" "${options[@]}" -mat_gca_wavenumber 1e-5 -csv "$scratch/mm.csv"
    same_table <(awk -F, 'NR > 1 { print $1 "," $2 "," $3 "," 1e3 * $4 "," 1e3 * $5 }' "$scratch/m.csv") \
      <(tail -n +2 "$scratch/mm.csv")
  done
}
check "metres and millimetres give the same wave" units

inward_normals() {
  local body=("$scatter" -boundary hard -mat_gca_wavenumber 1 -mat_gca_mesh_keep_orientation)
  boxes 1 1 1 1 2 2 2
  awk '$1 == "f" { print "f", $4, $3, $2; next } 1' "$scratch/boxes.obj" >"$scratch/inward.obj"
  "${body[@]}" -mat_gca_mesh "$scratch/boxes.obj" -csv "$scratch/out.csv"
  "${body[@]}" -mat_gca_mesh "$scratch/inward.obj" -csv "$scratch/in.csv"
  same_table "$scratch/out.csv" "$scratch/in.csv"
}
check "the way that a file's normals point does not matter" inward_normals

# disc N: the unit disc in the plane x = 0, as a square of 2 N^2 triangles whose rings are bent to circles.
disc() {
  plates "$1" 0
  awk '$1 == "v" { y = 2 * $2 - 1; z = 2 * $3 - 1; r = sqrt(y * y + z * z); ring = sqrt(y * y > z * z ? y * y : z * z)
                   if (r) { y *= ring / r; z *= ring / r }; print "v", 0, y, z; next } 1' \
    "$scratch/plates.obj" >"$scratch/disc.obj"
}

# For long waves a hard disc sends 2 kappa^2 / (3 pi) forward. At a rim the error is of first order, so twice the finer
# result less the coarser has one of second order.
hard_screen() {
  for n in 8 16; do
    disc $n
    "$scatter" -mat_gca_mesh "$scratch/disc.obj" -boundary hard -mat_gca_wavenumber 0.1 -csv "$scratch/$n.csv"
  done
  near "$(awk -F, 'FNR == 2 { far[++k] = $4 } END { print 2 * far[2] - far[1] }' "$scratch/8.csv" "$scratch/16.csv")" \
    2.122066e-3 0.02
}
check "a hard disc tends to Rayleigh's limit" hard_screen

mistakes() {
  local small=("$scatter" -mat_gca_shape sphere -mat_gca_resolution 1 -mat_gca_wavenumber 0.1)
  fails_with "needs -impedance" "${small[@]}" -boundary impedance
  fails_with "-impedance needs a value" "${small[@]}" -impedance
  fails_with "no other boundary takes them" "${small[@]}" -boundary hard -index 2
  fails_with "real part must not be negative" "${small[@]}" -impedance -1
  fails_with "positive imaginary part" "${small[@]}" -index 1.5-0.1i
  fails_with "needs a closed surface" "${small[@]}" -mat_gca_shape square -density 2
  fails_with "three numbers" "${small[@]}" -direction 1,0,0,1
  fails_with "Give either" "${small[@]}" -wavenumbers 1,2,3
  fails_with "-grid_points was not used" "${small[@]}" -grid_points 3,3,1
  fails_with "wave.vti" "${small[@]}" -grid "$scratch/wave.vtu"
  fails_with "did not converge" "${small[@]}" -directions 3 -ksp_max_it 1 -pc_type none
}
check "mistakes in the options are named" mistakes
