#!/bin/bash
# What PetscGCARunProgram() gives every program.
source test/check.sh
program=$BUILD/bin/gca-dirichlet

usage() {
  local each
  for each in "$BUILD"/bin/gca-*; do
    row "${each##*/}"
    "$each" -help intro >"$scratch/usage"
    grep -q "${each##*/} -" "$scratch/usage"
    (($(wc -l <"$scratch/usage") <= 30)) # one screen
  done
  [[ $("$program" -h) == "$("$program" --help)" && $("$program" -h) == *"Example: gca-dirichlet"* ]]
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
  fails_with "-level was not used" "$program" -mat_gca_resolution 2 -level 2
  fails_with "follows no option" "$program" part.stl
  fails_with "is a saved operator" "$program" -mat_gca_mesh test/store/version1/single.gca
  printf 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n' >"$scratch/one.obj"
  "$BUILD/bin/gca-capacity" -mat_gca_mesh "$scratch/one.obj" -mat_gca_resolution 8 2>&1 | grep "warning: -mat_gca_resolution"
  fails_with "-unit needs a value" "$BUILD/bin/gca-capacity" -mat_gca_mesh "$scratch/one.obj" -unit
}

# stops_early TEXT PROGRAM OPTION...: it fails, and has printed no result.
stops_early() {
  local text=$1 status=0
  shift
  "$@" -mat_gca_shape sphere >"$scratch/out" 2>"$scratch/err" || status=$?
  cat "$scratch/out" "$scratch/err"
  ((status == 1)) && [[ ! -s $scratch/out ]] && grep -qF -- "$text" "$scratch/err"
}

slips() {
  stops_early "There is no option -mat_gca_msh" "$program" -mat_gca_msh part.stl
  stops_early "one dash" "$program" --mat_gca_refine 1
  stops_early "a blank before its value" "$program" -mat_gca_refine=1
}

unwritable_outputs() {
  local name
  for name in capacity dirichlet solvers ${SLEPC_DIR:+eigen}; do
    row "gca-$name"
    stops_early "Cannot write $scratch/none/table.csv" "$BUILD/bin/gca-$name" -csv "$scratch/none/table.csv"
    stops_early "is empty" "$BUILD/bin/gca-$name" -csv
    [[ $name == solvers ]] || stops_early "Is a directory" "$BUILD/bin/gca-$name" -output "$scratch"
  done
  stops_early "must end in .svg" "$BUILD/bin/gca-solvers" -plot "$scratch/plot.png"
  mkdir "$scratch/kept"
  echo older >"$scratch/kept/table.csv"
  fails_with "missing.stl" "$program" -mat_gca_mesh "$scratch/missing.stl" -csv "$scratch/kept/table.csv" -output "$scratch/kept/new.vtu"
  [[ $(ls -A "$scratch/kept") == table.csv && $(<"$scratch/kept/table.csv") == older ]]
}

standard_output() {
  echo older >"$scratch/log"
  "$program" -mat_gca_resolution 2 -csv /dev/stdout >>"$scratch/log"
  [[ $(awk -F '[ ,]+' '{ print $1 ($1 == "" ? $2 : "") }' "$scratch/log" | xargs) == "older No n 32 n 32" ]]
  if "$program" -mat_gca_resolution 2 >/dev/full 2>"$scratch/err"; then return 1; fi
  grep -E "Cannot write|No space left" "$scratch/err" # a newer PETSc notices it first
}

# On PETSc's image, which needs no display. Its colours are those of the far blocks' ranks, beside black and white.
drawn_blocks() {
  local capacity=$PWD/$BUILD/bin/gca-capacity
  cd "$scratch"
  "$capacity" -mat_gca_resolution 12 -mat_gca_rtol 1e-3 -mat_view draw:image:blocks.ppm
  (($(tail -n +4 blocks*/blocks*_0.ppm | od -An -v -tx1 -w3 | sort -u | wc -l) > 4))
}

one_message_from_two_processes() {
  # shellcheck disable=SC2086
  fails_with "missing.stl" $MPIEXEC -n 2 "$program" -mat_gca_mesh "$scratch/missing.stl"
  [[ $(grep -c missing.stl "$scratch/error.log") == 1 ]]
}

check "each program has a short usage with a line to copy" usage
check "the sphere is the default, and a log stays quiet" sphere_by_default
check "a mistake gets a short message" mistakes
check "a slip in one of our options stops the program before its work" slips
check "so does a file that cannot be written, and the check leaves no trace" unwritable_outputs
check "a table joins a log on the standard output, and a full disk there is an error" standard_output
check "-mat_view draw shows the blocks" drawn_blocks
check "two processes give one message" one_message_from_two_processes
