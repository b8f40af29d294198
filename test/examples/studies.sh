#!/bin/bash
# The benchmark and the paper's experiments run through on tiny meshes. No time is judged.
source test/check.sh

# A refined solve leaves rounding times the condition number, and a bare one up to twice its tolerance of 1e-4.
benchmark() {
  printf '#!/bin/sh\n[ "$*" = "sphere 32" ] && printf "v_setup 1000\\nk_setup 500\\n"\n' >"$scratch/peer"
  printf '#!/bin/sh\n[ "$*" = "32 0.0001" ] && printf "factor 2000\\nfactor_megabytes 7\\n"\n' >"$scratch/factor_peer"
  TMPDIR=$scratch "$BUILD/bin/benchmark" -resolution 2 -peer "sh $scratch/peer" -factor_peer "sh $scratch/factor_peer" | tee "$scratch/out"
  [[ $(grep -c '^== ' "$scratch/out") == 15 && $(grep -c identical "$scratch/out") == 10 ]]
  grep -Eq '^v_k_setup +[^ ]+ +1500\.? ' "$scratch/out"
  grep -Eq '^factor +[^ ]+ +2000\.? ' "$scratch/out"
  awk '/^refined/ && $NF < 1e-10 { good++ } /^bare/ && $NF < 2e-4 { good++ } END { exit good != 4 }' "$scratch/out"
}

direct_solver_on_processes() {
  local systems=5
  [[ $PETSC_SCALAR == real ]] || systems=7
  $MPIEXEC -n 3 "$BUILD/bin/benchmark" -resolution 4 -sections systems | tee "$scratch/out"
  [[ $(awk '/ (sphere|cube) / && $NF < 1e-10' "$scratch/out" | wc -l) == "$systems" ]]
  $MPIEXEC -n 2 "$BUILD/bin/benchmark" -resolution 2 -bodies sphere -sections ranks,nodes,million | tee "$scratch/out"
  grep -q 'bytes of the factor' "$scratch/out"
  [[ $(grep -c 'times the memory of one' "$scratch/out") == 2 ]]
  grep -Eq 'A refined solve.*true residual [0-9.]+e-1[1-9]' "$scratch/out"
}

# A library that is its own baseline has the same size.
harder_cases() {
  CASES="sphere_W crankshaft_V hinge_V gradient" ROUNDS=1 BASELINE=$BUILD/lib bash examples/cases/compare.sh "$BUILD/bin/cases" -coarsen 4 | tee "$scratch/out"
  [[ $(awk '$3 > 0 && $(NF - 1) == "1.00"' "$scratch/out" | wc -l) == 4 ]]
  "$BUILD/bin/cases" >"$scratch/names"
  grep -qx large_stokes "$scratch/names"
}

# Whichever case comes first runs them.
run_experiments() {
  [[ -e $scratch/experiments.done ]] || "$BUILD/bin/paper" -largest 512 -folder "$scratch"
  touch "$scratch/experiments.done"
}

paper() {
  run_experiments
  # Each method gains from a higher order, or is exact already.
  awk -F, 'NR > 1 { if ($3 > 1 && !($7 < last || $7 < 1e-5)) bad = 1; last = $7 } END { exit bad || NR != 13 }' "$scratch/methods.csv"
}

figures() {
  run_experiments
  MPLCONFIGDIR=$scratch "$PYTHON3" examples/paper/plot.py "$scratch"
  [[ $(find "$scratch" -name '*.png' -size +5k | wc -l) == 5 ]]
}

check "the benchmark's sections, with a peer" benchmark
check "the benchmark's direct solves on several processes" direct_solver_on_processes
check "the benchmark's harder cases, with a baseline" harder_cases
check "the paper's experiments" paper
if "$PYTHON3" -c 'import matplotlib' 2>/dev/null; then check "the paper's figures" figures; else skip "the paper's figures" "no matplotlib"; fi
