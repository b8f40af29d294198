#!/bin/bash
# The benchmark and the paper's experiments run through on tiny meshes. No time is judged.
source test/check.sh

benchmark() {
  printf '#!/bin/sh\n[ "$*" = "sphere 32" ] && printf "v_setup 1000\\nk_setup 500\\n"\n' >"$scratch/peer"
  TMPDIR=$scratch "$BUILD/bin/benchmark" -resolution 2 -peer "sh $scratch/peer" | tee "$scratch/out"
  [[ $(grep -c '^== ' "$scratch/out") == 12 && $(grep -c identical "$scratch/out") == 4 ]]
  grep -Eq '^v_k_setup +[^ ]+ +1500\.? ' "$scratch/out"
}

paper() {
  "$BUILD/bin/paper" -largest 512 -folder "$scratch"
  # Each method gains from a higher order, or is exact already.
  awk -F, 'NR > 1 { if ($3 > 1 && !($7 < last || $7 < 1e-5)) bad = 1; last = $7 } END { exit bad || NR != 13 }' "$scratch/methods.csv"
}

figures() {
  MPLCONFIGDIR=$scratch "$PYTHON3" examples/paper/plot.py "$scratch"
  [[ $(find "$scratch" -name '*.png' -size +5k | wc -l) == 5 ]]
}

check "the benchmark's sections, with a peer" benchmark
check "the paper's experiments" paper
if "$PYTHON3" -c 'import matplotlib' 2>/dev/null; then check "the paper's figures" figures; else skip "the paper's figures" "no matplotlib"; fi
