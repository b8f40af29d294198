#!/bin/bash
# gca-capacity -permittivity against closed forms, and the bus crossing against its published matrix.
source test/check.sh
capacity=$BUILD/bin/gca-capacity
mesh=$scratch/body.obj

body() {
  "$PYTHON3" test/examples/dielectric_bodies.py "$@" >"$mesh"
}

# solve OPTION...: on so many processes as $processes says. No solve may take more than 30 iterations, or be repeated.
solve() {
  on_processes "${processes:-1}" "$capacity" -mat_gca_mesh "$mesh" -ksp_max_it 30 "$@" 2>&1 | tee "$scratch/out" >&2
  if grep -q 'solving again\|may change the results' "$scratch/out"; then false; fi
}

total() {
  awk '$1 == "capacity" { print $2 }' "$scratch/out"
}

# entry CONDUCTOR COLUMN
entry() {
  awk -v name="$1" -v column="$2" 'matrix && $NF == name { print $column } /Maxwell/ { matrix = 1 }' "$scratch/out"
}

# second_order COARSE FINE EXACT: with half the mesh width the error is a quarter, to within the next order's 15%.
second_order() {
  near "$(awk -v a="$1" -v b="$2" -v exact="$3" 'BEGIN { print (a - exact) / (b - exact) }')" 4 0.15
}

# Radii 1 and 2 give 1 / C = 1 / (2 e) + 1 / 2.
coated_sphere() {
  local permittivity coarse
  for permittivity in 4 1000; do
    row "$permittivity"
    body coated 3
    solve -permittivity coat=$permittivity
    coarse=$(total)
    body coated 6
    solve -permittivity coat=$permittivity
    second_order "$coarse" "$(total)" "$(awk -v e=$permittivity 'BEGIN { print 2 * e / (e + 1) }')"
  done
}

# The field stays radial, so the gap has the mean permittivity, and the matrix is [7 -7; -7 9].
equator() {
  local coarse
  body equator 6
  solve -permittivity upper=2,lower=5
  coarse=$(entry inner 1)
  body equator 12
  processes=3 solve -permittivity upper=2,lower=5
  second_order "$coarse" "$(entry inner 1)" 7
  near "$(entry inner 2)" "-$(entry inner 1)" 1e-5
  near "$(entry outer 1)" "$(entry inner 2)" 1e-5
  near "$(total)" 2 0.01 # flat triangles
}

# 1 / C = (1 - 1/2) / 5 + (1/2 - 1/3) / 2 + 1/3. The polyhedra are similar, so all miss their spheres by nearly one factor.
inner_overrides_outer() {
  local flat
  body layers 4
  solve -permittivity inner=1,outer=1
  flat=$(total)
  solve -permittivity inner=5,outer=2
  near "$(total)" "$(awk -v flat="$flat" 'BEGIN { print flat * 60 / 31 }')" 2e-3
  # Unnamed, the outer sphere is a shield, and the last term is gone.
  solve -permittivity inner=5
  near "$(entry core 2)" "$(awk -v flat="$flat" 'BEGIN { print flat * 15 / 4 }')" 0.01
}

# The spheroid is a surface of equal potential, and has 1 / C = pi / 4, half of the disc's.
plate_in_a_dielectric() {
  body disc 6
  solve -permittivity coat=9
  near "$(total)" "$(awk 'BEGIN { print 0.9 / atan2(1, 1) }')" 0.02 # flat triangles, and the rim
}

# By symmetry the field is that of the vacuum. The plate's rim gives both results an error of first order, which
# Richardson's rule removes. A few per cent of the error's next order remain.
plate_between_dielectrics() {
  local resolution vacuum=() filled=()
  for resolution in 2 4; do
    body strip $resolution
    solve -permittivity upper=1,lower=1
    vacuum+=("$(entry plate 1)")
    solve -permittivity upper=1,lower=999
    filled+=("$(entry plate 1)")
  done
  near "$(awk '{ print (2 * $4 - $3) / (2 * $2 - $1) }' <<<"${vacuum[*]} ${filled[*]}")" 500 0.03
}

# The boundary of the space around them branches. With almost no contrast, they leave the cube's capacity.
bodies_that_share_an_edge() {
  body stairs 4
  solve -permittivity first=1.0001,second=1.0002
  near "$(total)" 0.66068 0.01 # the cube's edges
}

# A ball of high permittivity is a conductor without charge.
floating_ball() {
  local floating
  body beads 4
  solve -conductors labels
  floating=$(awk -v a="$(entry core 1)" -v b="$(entry core 2)" -v d="$(entry beads 2)" 'BEGIN { print a - b * b / d }')
  solve -permittivity beads=1e6
  near "$(total)" "$floating" 1e-3 # a twentieth of what the ball adds
}

# Each of them is one slow mode, which the preconditioner must know.
many_floating_balls() {
  body beads 2 8
  solve -permittivity beads=1000 -ksp_max_it 15
}

# The densities of a sphere's free charge add up to its capacity.
densities() {
  body coated 3
  solve -permittivity coat=4 -output "$scratch/out.vtu"
  near "$("$PYTHON3" -c '
import sys, meshio, numpy as np
mesh = meshio.read(sys.argv[1])
a, b, c = mesh.points[mesh.cells[0].data].transpose(1, 0, 2)
print(np.linalg.norm(np.cross(b - a, c - a), axis=1) @ mesh.cell_data["density"][0].ravel() / (8 * np.pi))' "$scratch/out.vtu")" "$(total)" 1e-5
}

# A conductor on two blocks. Every way to save the model gives one result, but for the default rtol of the operators.
physical_volumes() {
  local mesh=$scratch/blocks.msh expected options
  printf '%s\n' 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Box(3) = {0, 0, 1, 2, 1, 1};' \
    'BooleanFragments{Volume{:}; Delete;}{}' 'Mesh.MeshSizeMin = 1;' \
    'Physical Volume("left") = {1}; Physical Volume("right") = {2};' >"$scratch/model.geo"
  printf '%s\n' 'Include "model.geo";' 'Physical Surface("metal") = Abs(Boundary{Volume{3};});' >"$scratch/surface.geo"
  printf '%s\n' 'Include "model.geo";' 'Physical Volume("metal") = {3};' >"$scratch/volume.geo"
  for options in "surface -3" "surface -3 -format msh22 -bin" "surface -2 -save_all -bin -part 2" "volume -3" "volume -2 -save_all"; do
    row "$options"
    # shellcheck disable=SC2086
    gmsh -v 0 "$scratch/${options%% *}.geo" ${options#* } -o "$mesh"
    solve -permittivity left=3,right=7
    near "$(total)" "${expected:=$(total)}" 1e-5
  done
  row "a volume of all, and a surface with its volume's name"
  printf '%s\n' 'Include "volume.geo";' 'Physical Volume("all") = Volume{:};' \
    'Physical Surface("left") = Abs(Boundary{Volume{1};});' >"$scratch/more.geo"
  gmsh -v 0 -3 "$scratch/more.geo" -o "$mesh"
  solve -permittivity 1=3,right=7
  near "$(total)" "$expected" 1e-5
  gmsh -v 0 -2 "$scratch/more.geo" -o "$mesh"
  fails_with "lacks part of the boundary" "$capacity" -mat_gca_mesh "$mesh" -permittivity left=3
  gmsh -v 0 -2 "$scratch/surface.geo" -o "$mesh"
  fails_with "lacks part of the boundary" "$capacity" -mat_gca_mesh "$mesh" -permittivity left=3
}

# Each face occurs once, and its g statement lists the bodies that it bounds.
faces_in_several_groups() {
  local expected unshielded
  body equator 2
  solve -permittivity upper=2,lower=5
  expected=$(entry inner 1)
  solve -permittivity upper=2,lower=5 -mat_gca_mesh_labels inner,upper,lower
  unshielded=$(total)
  body equator_in_groups 2
  solve -permittivity upper=2,lower=5
  near "$(entry inner 1)" "$expected" 1e-5
  solve -permittivity upper=2,lower=5 -interfaces outer
  near "$(total)" "$unshielded" 1e-5
  body halves_in_groups 2
  solve -permittivity upper=2,lower=5
  near "$(total)" "$unshielded" 1e-5
}

# Two objects have a group of one name, which is one dielectric.
group_in_several_objects() {
  local expected
  body beads 2 2
  solve -permittivity beads=4
  expected=$(total)
  awk '$1 == "f" && ++faces == 65 { print "o far\ng beads" } $0 == "g beads" { print "o close" } 1' "$mesh" >"$scratch/objects.obj"
  mesh=$scratch/objects.obj solve -permittivity beads=4
  near "$(total)" "$expected" 1e-5
}

preconditioners() {
  local expected
  body coated 3
  solve -permittivity coat=4 -pc_type none
  expected=$(total)
  solve -permittivity coat=4 -pc_type jacobi -medium_ksp_view
  grep -q "type: jacobi" "$scratch/out"
  near "$(total)" "$expected" 1e-5
  solve -permittivity coat=4 -pc_gca_type factor -medium_ksp_view
  grep -q "sparse inverse factors" "$scratch/out"
  near "$(total)" "$expected" 1e-5
}

# With a diagonal in place of the preconditioner's sparse matrix, this takes 41 iterations.
slivers() {
  body board 6
  solve -permittivity board=4
}

# The face between two dielectrics has a label of its own, which would short the conductors.
labelled_interface() {
  local expected
  body equator 2
  solve -permittivity upper=2,lower=5
  expected=$(entry inner 1)
  "$capacity" -mat_gca_mesh "$mesh" -permittivity upper=2,lower=5 -ksp_type preonly -pc_type lu >"$scratch/out"
  near "$(entry inner 1)" "$expected" 1e-5
  { echo 'g ring'; grep '^f' "$mesh" | tail -16; } >"$scratch/ring"
  cat "$scratch/ring" >>"$mesh"
  solve -permittivity upper=2,lower=5
  grep '"ring" lies between dielectrics' "$scratch/out"
  near "$(entry inner 1)" "$expected" 1e-5
  solve -permittivity upper=2,lower=5 -interfaces ring -conductors parts
  near "$(entry 0 1)" "$expected" 1e-5
  fails_with '"inner" and "lower" touch' "$capacity" -mat_gca_mesh "$mesh" -permittivity upper=2
}

# FastCap's first row, in pF, to 2% of its diagonal entry.
bus_crossing() {
  body bus 2
  solve -unit m -csv "$scratch/c.csv"
  awk -F, -v published="404.6 -137.0 -12.04 -7.910 -48.42 -40.09 -40.09 -48.42" '
    NR > 1 { for (j = 1; j <= 8; j++) c[NR - 1, j] = 1e12 * $(j + 1) }
    END {
      for (j = split(published, row, " "); j > 0; j--) {
        if ((c[1, j] - row[j]) ^ 2 > (0.02 * row[1]) ^ 2) exit 1
        for (i = 1; i < j; i++) if ((c[i, j] - c[j, i]) ^ 2 > (1e-5 * c[i, j]) ^ 2) exit 1
      }
    }' "$scratch/c.csv"
}

mistakes() {
  local run=("$capacity" -mat_gca_mesh "$mesh")
  body disc 2
  fails_with 'no label or physical volume "glass". It has label 2 (coat), label 1 (disc)' "${run[@]}" -permittivity glass=2
  fails_with "-interfaces was not used" "${run[@]}" -interfaces coat
  fails_with "encloses nothing" "${run[@]}" -permittivity disc=2
  fails_with "takes NAME=VALUE" "${run[@]}" -permittivity coat=2,5
  fails_with "must be a positive number" "${run[@]}" -permittivity coat=-2
  fails_with "neither lies within the other" "${run[@]}" -permittivity coat=2,2=3
  fails_with "There is no conductor" "${run[@]}" -permittivity coat=2 -interfaces disc
  body coated 2 1.2
  "$PYTHON3" test/examples/dielectric_bodies.py stairs 1 | awk '$1 == "f" { $2 += 36; $3 += 36; $4 += 36 } 1' >>"$mesh"
  fails_with "cross or overlap" "${run[@]}" -permittivity coat=2
}

check "the coated sphere" coated_sphere
check "two dielectrics that meet at the equator" equator
check "an inner dielectric overrides an outer one" inner_overrides_outer
check "a plate in a dielectric" plate_in_a_dielectric
check "a plate between dielectrics" plate_between_dielectrics
check "bodies that share an edge" bodies_that_share_an_edge
check "a floating ball" floating_ball
check "many floating balls take few iterations" many_floating_balls
check "the densities" densities
check "physical volumes from Gmsh" physical_volumes
check "an interface with a label" labelled_interface
check "faces in several groups" faces_in_several_groups
check "a group in several objects" group_in_several_objects
check "the plain options choose the preconditioner of V" preconditioners
check "slivers take few iterations" slivers
check "the bus crossing" bus_crossing
check "mistakes" mistakes
