#!/bin/bash
# gca-mixed and gca-fem against closed forms.
source test/check.sh
source test/support/bodies.sh
source test/support/convergence.sh

# bricks "NAME X Y Z  LENGTH WIDTH HEIGHT"...: boxes of 48 triangles, with the labels NAME_left, NAME_right and NAME_sides.
bricks() {
  printf '%s\n' "$@" | awk '
    function vertex(i, j,  key) {
      at[u] = i; at[v] = j
      key = $1 " " at[0] " " at[1] " " at[2]
      if (key in number) return number[key]
      printf "v %.17g %.17g %.17g\n", $2 + $5 * at[0] / 2, $3 + $6 * at[1] / 2, $4 + $7 * at[2] / 2
      return number[key] = ++vertices
    }
    {
      for (axis = 0; axis < 3; axis++) for (top = 0; top < 2; top++) {
        print "g", $1 "_" (axis ? "sides" : top ? "right" : "left")
        u = (axis + 1) % 3; v = (axis + 2) % 3; at[axis] = 2 * top
        for (i = 0; i < 2; i++) for (j = 0; j < 2; j++) {
          a = vertex(i, j); b = vertex(i + 1, j); c = vertex(i + 1, j + 1); e = vertex(i, j + 1)
          print "f", a, b, c, e
        }
      }
    }' >"$scratch/mesh"
}

# circles "NAME X RADIUS"...: of 200 segments each.
circles() {
  printf '%s\n' "$@" | awk '{
    print "g", $1
    for (k = 0; k < 200; k++) printf "v %.17g %.17g 0\n", $2 + $3 * cos(k * atan2(0, -1) / 100), $3 * sin(k * atan2(0, -1) / 100)
    for (k = 0; k < 200; k++) print "l", 200 * (NR - 1) + k + 1, 200 * (NR - 1) + (k + 1) % 200 + 1
  }' >"$scratch/mesh"
}

mixed=("$BUILD/bin/gca-mixed" -mat_gca_mesh "$scratch/mesh")

# solve PROCESSES OPTION...
solve() {
  on_processes "$1" "${mixed[@]}" "${@:2}" 2>"$scratch/err" | tee "$scratch/out"
  cat "$scratch/err"
}
resistance() { awk '$1 == "resistance" { print $2 }' "$scratch/out"; }
mean_value() { awk -v label="$1" '$4 == label { print $2 }' "$scratch/out"; }
total_flux() { awk -v label="$1" '$4 == label { print $3 }' "$scratch/out"; }

# A linear solution lies in the spaces, so only the program's goal is left.
goal=1e-4
# A polygon of 200 sides is a circle to (2 pi / 200)^2.
polygon=1e-3

bar() {
  bricks "bar 0 0 0  5e-6 1e-6 2e-6"
  solve 3 -value bar_left=300,bar_right=300.001 -flux bar_sides=0 -conductivity 4 -output "$scratch/bar.vtu" -csv "$scratch/bar.csv"
  near "$(resistance)" 625000 $goal
  near "$(total_flux bar_left)" -1.6e-9 $goal
  grep -q 'Name="flux"' "$scratch/bar.vtu"
  grep -q '^bar_right,' "$scratch/bar.csv"
  solve 1 -value 1=0 -total_flux bar_right=2 -flux '*=0' -malloc_dump
  near "$(mean_value bar_right)" 5e6 $goal
  [[ ! -s $scratch/err && $(grep -c ' bytes ' "$scratch/out") == 0 ]]
}
check "a bar's resistance is its length over its section and conductivity" bar

slender() {
  printf '%s\n' 'v 0 0 0' 'v 1e4 0 0' 'v 1e4 1 0' 'v 0 1 0' 'g sides' 'l 1 2' 'l 3 4' 'g right' 'l 2 3' 'g left' 'l 4 1' >"$scratch/mesh"
  solve 1 -value left=1,right=0 -flux sides=0 -mat_gca_refine 7
  near "$(resistance)" 1e4 $goal
  near "$(total_flux left)" 1e-4 $goal
  grep "solving again" "$scratch/err"
}
check "a slender bar keeps its digits" slender

bodies() {
  bricks "a 0 0 0  1 1 1" "b 0 1.1 0  3 1 1" "c 0 2.2 0  1 1 1"
  solve 1 -value a_left=0,a_right=2,c_left=7 -flux 'b_left=-2,b_right=2,*=0'
  near "$(total_flux a_right)" 2 $goal
  near "$(mean_value b_right)" 3 $goal
  near "$(mean_value c_right)" 7 $goal
  fails_with "do not balance: the body with the vertex (0., 1.1, 0.)" "${mixed[@]}" -value a_left=0 -flux 'b_left=1,c_left=-1,*=0'
}
check "each body has its own constant and its own balance" bodies

cavity() {
  circles "outer 0 2" "inner 0 1"
  solve 1 -value inner=1,outer=0
  near "$(resistance)" 0.1103178 $polygon # ln 2 / (2 pi)
  solve 1 -value outer=3 -flux inner=1
  near "$(mean_value inner)" 3.693147 $polygon
  fails_with "do not balance: the cavity" "${mixed[@]}" -exterior -value outer=0 -flux inner=1
  bricks "shell 0 0 0  3 3 3" "hole 1 1 1  1 1 1"
  solve 1 -value shell_left=0,shell_right=3 -flux 'hole_left=1,hole_right=-1,*=0'
  near "$(mean_value hole_right)" 2 $goal
  near "$(total_flux shell_right)" 9 $goal
}
check "a cavity's wall finds its level" cavity

outside() {
  circles "a -2 1" "b 2 1"
  solve 2 -exterior -value a=5,b=4
  near "$(resistance)" 0.4192007 $polygon # arcosh 2 / pi
  fails_with "do not balance: the outside" "${mixed[@]}" -exterior -flux a=1,b=0
  # The sphere of 288 triangles has a radius that is 1.3% short.
  "$BUILD/bin/gca-mixed" -mat_gca_shape sphere -mat_gca_resolution 6 -exterior -value 0=2 | tee "$scratch/out"
  near "$(resistance)" 0.0795775 0.02
  "$BUILD/bin/gca-mixed" -mat_gca_shape sphere -mat_gca_resolution 6 -exterior -total_flux 0=2 | tee "$scratch/out"
  near "$(resistance)" 0.0795775 0.02
}
check "the resistance between two wires, and from a sphere to infinity" outside

mistakes() {
  bricks "a 0 0 0  1 1 1"
  solve 1 -value a_left=1,a_sides=0 -flux a_right=0
  grep "touches one with another value" "$scratch/err"
  [[ -z $(resistance) ]]
  fails_with 'no label "top". Its labels are a_left, a_right, a_sides' "${mixed[@]}" -value top=1
  fails_with "no condition: a_right, a_sides" "${mixed[@]}" -value a_left=1
  fails_with "a_left has two conditions" "${mixed[@]}" -value a_left=1 -flux 1=0
  fails_with "LABEL=NUMBER" "${mixed[@]}" -value a_left=1V
  fails_with "given twice" "${mixed[@]}" -value a_left=1 -value a_right=0 -flux '*=0'
  fails_with "do not balance" "${mixed[@]}" -flux 'a_left=1,*=0'
  fails_with "did not converge" "${mixed[@]}" -value a_left=1,a_right=0 -flux '*=0' -pc_type none -ksp_max_it 1
  plates 1 0
  fails_with "The mesh is open" "$BUILD/bin/gca-mixed" -mat_gca_mesh "$scratch/plates.obj" -value 0=1
}
check "gca-mixed names each mistake" mistakes

# The first group, which gives the cells their labels, holds the whole boundary of a rectangle.
groups() {
  printf '%s\n' '$MeshFormat' '4.1 0 8' '$EndMeshFormat' '$Entities' '0 3 0 0' '1 0 0 0 3 1 0 1 1 0' '2 0 0 0 0 1 0 2 1 2 0' \
    '3 3 0 0 3 1 0 2 1 3 0' '$EndEntities' '$Nodes' '1 4 1 4' '1 1 0 4' 1 2 3 4 '0 0 0' '3 0 0' '3 1 0' '0 1 0' '$EndNodes' \
    '$Elements' '3 4 1 4' '1 1 1 2' '1 1 2' '2 3 4' '1 2 1 1' '3 4 1' '1 3 1 1' '4 2 3' '$EndElements' >"$scratch/mesh"
  solve 1 -value 2=1,3=0 -flux '*=0' -mat_gca_refine 2
  near "$(resistance)" 3 $goal
  fails_with "1 and 2 have cells in common" "${mixed[@]}" -value 2=1,3=0 -flux 1=0
}
check "a cell in several groups takes the condition of the one that is named" groups

# fem_error PROCESSES OPTION...
fem_error() {
  on_processes "$1" "$BUILD/bin/gca-fem" "${@:2}" | awk '/L2 error/ && $6 <= 30 { print $NF }'
}

# The limits are about h^2 / 4.
coupled() {
  converges 3e-3 "$(fem_error 1 -cells 4,4,4)" "$(fem_error 3 -cells 8,8,8 -pc_type fieldsplit)"
  converges 3e-4 "$(fem_error 2 -cells 32,16)" "$(fem_error 1 -cells 32,16 -dm_refine 1 -mat_gca_refine 1 -output "$scratch/fem.vtu")"
  grep -q potential "$scratch/fem.vtu"
  fails_with "must lie in the body" "$BUILD/bin/gca-fem" -cells 4,4 -radius 1
  fails_with "assembled twice" on_processes 2 "$BUILD/bin/gca-fem" -cells 4,4 -dm_distribute_overlap 1 -dm_refine 1
}
check "finite and boundary elements together converge at second order" coupled
