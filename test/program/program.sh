#!/bin/bash
# What PetscGCARunProgram() gives every program.
source test/check.sh
program=$BUILD/bin/gca-dirichlet

usage() {
  local each
  for each in "$BUILD"/bin/gca-*; do
    "$each" -help intro >"$scratch/usage"
    grep -q "${each##*/} -" "$scratch/usage"
    (($(wc -l <"$scratch/usage") <= 30))
  done
}

sphere_by_default() {
  "$program" -mat_gca_resolution 2 -malloc_dump -options_left >"$scratch/out" 2>"$scratch/err"
  cat "$scratch/out" "$scratch/err"
  grep -q "unit sphere" "$scratch/out"
  grep -q "no unused options" "$scratch/out"
  [[ ! -s $scratch/err && $(grep -c ' bytes ' "$scratch/out") == 0 ]]
}

mistakes() {
  fails_with "missing.stl" "$program" -mat_gca_mesh "$scratch/missing.stl"
  fails_with "-mat_gca_msh was not used" "$program" -mat_gca_resolution 2 -mat_gca_msh part.stl
  fails_with "follows no option" "$program" part.stl
}

one_message_from_two_ranks() {
  # shellcheck disable=SC2086
  fails_with "missing.stl" $MPIEXEC -n 2 "$program" -mat_gca_mesh "$scratch/missing.stl"
  [[ $(grep -c missing.stl "$scratch/error.log") == 1 ]]
}

check "each program has a short usage with a line to copy" usage
check "the sphere is the default, and a log stays quiet" sphere_by_default
check "a mistake gets a short message" mistakes
check "two ranks give one message" one_message_from_two_ranks
