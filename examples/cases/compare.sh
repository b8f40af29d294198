#!/bin/bash
# compare.sh PROGRAM [OPTION...] times the benchmark's harder cases, and prints the medians of ROUNDS runs (default 3).
# CASES names some of them; the default is all but the large ones. If BASELINE is the folder of another build's library, the
# program also runs with that one, in turns, so that both meet the same noise.
set -eu -o pipefail
program=$1
shift
runs=$(mktemp -d)
trap 'rm -rf "$runs"' EXIT
[[ -z ${BASELINE:-} || -e $BASELINE/libpetscgca.so ]] || { echo "BASELINE must be a folder with libpetscgca.so" >&2 && exit 1; }

# median FILE COLUMN
median() {
  cut -d ' ' -f "$2" "$1" | sort -g | awk '{ value[NR] = $1 } END { print (value[int((NR + 1) / 2)] + value[int(NR / 2) + 1]) / 2 }'
}

printf '%-14s %9s %10s %14s %8s %12s' case triangles 'set-up, s' 'us a triangle' MB 'product, ms'
[[ -z ${BASELINE:-} ]] || printf ' | %12s %14s %12s %15s' 'baseline, s' 'times as fast' 'size ratio' 'product ratio'
echo
for name in ${CASES:-$("$program" | grep -v '^small\|^large')}; do
  for ((round = 0; round < ${ROUNDS:-3}; round++)); do
    "$program" -case "$name" "$@" >>"$runs/$name"
    [[ -z ${BASELINE:-} ]] || LD_LIBRARY_PATH=$BASELINE "$program" -case "$name" "$@" >>"$runs/$name.baseline"
  done
  for file in "$runs/$name" ${BASELINE:+"$runs/$name.baseline"}; do
    for column in 1 2 3 4; do median "$file" $column; done
  done | xargs | awk -v name="$name" '{
    printf "%-14s %9d %10.3f %14.1f %8.1f %12.2f", name, $1, $2, 1e6 * $2 / $1, $3, $4
    if (NF > 4) printf " | %12.3f %14.2f %12.2f %15.2f", $6, $6 / $2, $3 / $7, $4 / $8
    print ""
  }'
done
