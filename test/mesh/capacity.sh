#!/bin/bash
# gca-capacity against published and closed-form values, on files that Gmsh and meshio wrote.
source test/check.sh
capacity=$BUILD/bin/gca-capacity

value() {
  "$capacity" "$@" | awk '$1 == "capacity" { print $2 }'
}

# extrapolates SHAPE RESOLUTION P Q LIMIT: the error goes as h^P from the edges and h^Q from the corners. Richardson's rule removes both,
# and leaves the h^2 of the faces with a small constant: 1e-4 is about a fortieth of h^2 on the finest cube.
extrapolates() {
  local values
  values=$(for k in 0 1 2; do value -mat_gca_shape "$1" -mat_gca_resolution "$2" -mat_gca_refine $k; done)
  near "$(xargs <<<"$values" | awk -v p="$3" -v q="$4" '
    function step(coarse, fine, order) { return fine + (fine - coarse) / (2 ^ order - 1) }
    { printf "%.8f", step(step($1, $2, p), step($2, $3, p), q) }')" "$5" 1e-4
}

# The boundary of a box with a cavity. Gmsh's files have triangles and tetrahedra, and of meshio's some have only one kind.
every_writer() {
  local expected file
  printf '%s\n' 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 3, 2, 2}; Box(2) = {1, 0.5, 0.5, 1, 1, 1};' \
    'BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;}; Mesh.CharacteristicLengthMin = 2;' >"$scratch/box.geo"
  for file in "msh41" "msh22 -bin" "msh41 -bin -order 2 -part 2" "stl"; do
    # shellcheck disable=SC2086
    gmsh -v 0 -3 "$scratch/box.geo" -format $file -o "$scratch/mesh.${file// /}"
  done
  gmsh -v 0 -3 "$scratch/box.geo" -order 3 -string 'Mesh.SecondOrderIncomplete = 1;' -o "$scratch/mesh.cubic.msh"
  gmsh -v 0 -2 "$scratch/box.geo" -bin -string 'Mesh.StlOneSolidPerSurface = 1;' -o "$scratch/mesh.solids.stl"
  "$PYTHON3" test/mesh/write_formats.py "$scratch/mesh.msh41" "$scratch/mesh.meshio_"
  expected=$(value -mat_gca_mesh "$scratch/mesh.msh41")
  for file in "$scratch"/mesh.*; do
    row "${file##*/}"
    "$capacity" -mat_gca_mesh "$file" -mat_view >"$scratch/out"
    grep -q 'cavities: 1' "$scratch/out"
    grep -q 'area 38,' "$scratch/out"
    near "$(awk '$1 == "capacity" { print $2 }' "$scratch/out")" "$expected" 2e-6 # the default rtol of both matrices
  done
}

# Spheres of radii 1 and 2 about one centre have the matrix [2 -2; -2 4] times 4 pi epsilon_0. Flat triangles miss it by 2%.
concentric_spheres() {
  local inner cross outer
  printf '%s\n' 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 2}; Mesh.MeshSizeFromCurvature = 18;' \
    'Physical Surface("=core") = {1}; Physical Surface("shield, outer") = {2};' >"$scratch/spheres.geo"
  gmsh -v 0 -2 "$scratch/spheres.geo" -o "$scratch/spheres.msh"
  $MPIEXEC -n 3 "$capacity" -mat_gca_mesh "$scratch/spheres.msh" -conductors labels -unit mm -csv "$scratch/c.csv" -output "$scratch/c.vtu"
  grep -qxF "capacitance in F,\"'=core\",\"shield, outer\"" "$scratch/c.csv"
  read -r inner cross outer < <(awk -F, 'NR == 2 { printf "%s %s ", $2, $3 } NR == 3 { print $NF }' "$scratch/c.csv")
  near "$inner" 2.2253e-13 0.02
  near "$cross" -2.2253e-13 0.02
  near "$outer" 4.4506e-13 0.02
  grep -q 'Name="shield, outer"' "$scratch/c.vtu"
  near "$(value -mat_gca_mesh "$scratch/spheres.msh" -mat_gca_mesh_labels '=core')" 1 0.02
}

# Far apart, 13 equal triangles hold 13 times the charge of one, but for their size over their distance and the tolerance, each 1e-6.
many_parts() {
  awk 'BEGIN { for (k = 0; k < 13; k++) print "v 0 0 " k "e6\nv 1 0 " k "e6\nv 0 1 " k "e6\nf -3 -2 -1" }' >"$scratch/many.obj"
  head -4 "$scratch/many.obj" >"$scratch/one.obj"
  "$capacity" -mat_gca_mesh "$scratch/many.obj" >"$scratch/out"
  grep -e '-conductors parts' "$scratch/out"
  near "$(awk '$1 == "capacity" { print $2 / 13 }' "$scratch/out")" "$(value -mat_gca_mesh "$scratch/one.obj")" 1e-5
  [[ $("$capacity" -mat_gca_mesh "$scratch/many.obj" -conductors parts | grep -c '  part ') == 13 ]]
}

# A square, once more with the other diagonal, is still one square; and a triangle that stands across it is no conductor of its own.
overlaps() {
  local square=('v 0 0 0' 'v 1 0 0' 'v 1 1 0' 'v 0 1 0' 'f 1 2 3' 'f 1 3 4')
  printf '%s\n' "${square[@]}" 'f 1 2 4' 'f 2 3 4' >"$scratch/twice.obj"
  near "$(value -mat_gca_mesh "$scratch/twice.obj")" 0.3363369 1e-6
  printf '%s\n' "${square[@]}" 'v 0.3 0.1 -1' 'v 0.3 0.9 -1' 'v 0.3 0.6 1' 'f 5 6 7' >"$scratch/crossing.obj"
  "$capacity" -mat_gca_mesh "$scratch/crossing.obj" 2>&1 | grep 'the capacitance matrix means nothing'
}

no_labels() {
  printf '%s\n' OFF '6 2 0' '0 0 0' '1 0 0' '0 1 0' '0 0 1' '1 0 1' '0 1 1' '3 0 1 2' '3 3 4 5' >"$scratch/two.off"
  "$capacity" -mat_gca_mesh "$scratch/two.off" -conductors labels >"$scratch/out"
  grep 'no labels' "$scratch/out"
  [[ $(grep -c '  part ' "$scratch/out") == 2 ]]
}

# Turkish has a decimal comma, and an I whose small letter is not i.
host_locale() {
  localedef -i tr_TR -f ISO-8859-9 "$scratch/tr"
  printf '%s\n' '#include <locale.h>' '#include <stdlib.h>' \
    '__attribute__((constructor)) static void Choose(void) { if (!setlocale(LC_ALL, "tr")) exit(2); }' >"$scratch/locale.c"
  $HOST_COMPILE -Iinclude examples/capacity.c "$scratch/locale.c" "$BUILD/common.a" -o "$scratch/host" -L"$BUILD/lib" -Wl,-rpath,"$PWD/$BUILD/lib" -lpetscgca $HOST_LIBS
  printf '%s\n' 'SOLID TIN' 'FACET NORMAL 0 0 1' 'OUTER LOOP' 'VERTEX 0.12345678901234567 0 0' 'VERTEX 1.5 0 0' 'VERTEX 0 2.5E-1 0' ENDLOOP ENDFACET \
    'ENDSOLID TIN' >"$scratch/tin.stl"
  LOCPATH=$scratch "$scratch/host" -mat_gca_mesh "$scratch/tin.stl" -csv "$scratch/host.csv" -output "$scratch/host.vtu" | grep 'capacity 0,'
  "$capacity" -mat_gca_mesh "$scratch/tin.stl" -csv "$scratch/plain.csv" -output "$scratch/plain.vtu"
  cmp "$scratch/host.csv" "$scratch/plain.csv"
  cmp "$scratch/host.vtu" "$scratch/plain.vtu"
}

mistakes() {
  fails_with "cannot open the mesh file" "$capacity" -mat_gca_mesh "$scratch/none.stl"
  fails_with "of memory" "$capacity" -mat_gca_refine 20
  fails_with "did not converge" "$capacity" -mat_gca_resolution 4 -ksp_max_it 1
  fails_with "Choose no other kernel" "$capacity" -mat_gca_mass 1
  fails_with "Cannot write" "$capacity" -mat_gca_resolution 1 -csv "$scratch/none/c.csv"
}

# The limits are Helsing and Perfekt's for the cube, and Read's for the square.
check "the cube's capacity" extrapolates cube 4 1.3333 1.908 0.66067815
check "the square's capacity" extrapolates square 8 1 1.593 0.3667874
check "files from Gmsh and meshio" every_writer
check "the capacitance matrix" concentric_spheres
check "many parts count as one conductor, and a line says so" many_parts
check "cells that overlap, and conductors that cross" overlaps
check "without labels the parts are the conductors" no_labels
if [[ -f /usr/share/i18n/locales/tr_TR ]]; then check "files in the host program's locale" host_locale; else skip "the host's locale" "no locales"; fi
check "mistakes" mistakes
