#!/bin/bash
# Runs the sh blocks of the README and the docs against an installation, and compiles and runs each C block that has a main().
# A page's blocks share a folder, which holds docs/, examples/ and a small mesh as part.stl and part.msh. Its first C program is there as first.c.
# The docs are written for real scalars; requires: real
source test/check.sh
export PREFIX=$scratch/prefix
export PATH=$PREFIX/bin:$PATH PKG_CONFIG_PATH=$PREFIX/lib/pkgconfig

if [[ -n $SANITIZE ]] || ! command -v pkg-config >/dev/null; then
  skip "the docs' commands" "they need pkg-config, and a build without sanitizers"
  exit
fi

# An octahedron with unequal axes.
write_meshes() {
  awk 'BEGIN {
    split("1 0 0,-1 0 0,0 0.8 0,0 -0.8 0,0 0 0.6,0 0 -0.6", vertex, ",")
    split("1 3 5,3 2 5,2 4 5,4 1 5,3 1 6,2 3 6,4 2 6,1 4 6", cell, ",")
    print "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6" >"part.msh"
    for (v = 1; v <= 6; v++) print v, vertex[v] >"part.msh"
    print "$EndNodes\n$Elements\n8" >"part.msh"
    print "solid part" >"part.stl"
    for (c = 1; c <= 8; c++) {
      print c, 2, 2, 1, 1, cell[c] >"part.msh"
      split(cell[c], corner, " ")
      print "facet normal 0 0 0\nouter loop" >"part.stl"
      for (k = 1; k <= 3; k++) print "vertex", vertex[corner[k]] >"part.stl"
      print "endloop\nendfacet" >"part.stl"
    }
    print "$EndElements" >"part.msh"
    print "endsolid part" >"part.stl"
  }'
}

run_page() {
  local page=$PWD/$1 folder=$scratch/${1//\//-} program
  mkdir "$folder"
  cp -r docs examples "$folder"
  cd "$folder"
  write_meshes
  touch commands.sh
  awk '/^```/ { file = $0 == "```sh" ? "commands.sh" : $0 == "```c" ? sprintf("block%03d.c", ++blocks) : ""; next } file { print >file }' "$page"
  for program in $(grep -ls 'main(' block*.c); do
    [[ -e first.c ]] || cp "$program" first.c
    $HOST_COMPILE -Wall -Werror -I"$PREFIX/include" "$program" -o block -L"$PREFIX/lib" -Wl,-rpath,"$PREFIX/lib" -lpetscgca $HOST_LIBS
    grep -q "first.c" commands.sh || ./block
  done
  bash -e -x -o pipefail commands.sh | tee output.txt
  # A text block shows what the commands print.
  awk '/^```/ { shown = $0 == "```text"; next } shown' "$page" | while IFS= read -r line; do grep -xF -- "$line" output.txt; done
}

set_up make -s install PREFIX="$PREFIX"
for page in $(grep -lE '^```(sh|c)$' README.md docs/*.md); do
  if [[ -z $SLEPC_DIR ]] && grep -q '^gca-eigen' "$page"; then skip "$page" "no SLEPc"; else check "$page" run_page "$page"; fi
done
