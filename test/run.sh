#!/bin/bash
# Runs the tests named on the command line (test/**/*.c, built in $BUILD, or test/**/*.sh), and prints "N passed, N failed".
# A test prints "ok NAME" or "FAIL NAME" for each case. A bad exit status, a leak, or no case at all is a failure too.
passed=0 failed=0
log=$(mktemp)
trap 'rm -f "$log"' EXIT

run() {
  local label=$1 start=$SECONDS status ok bad
  shift
  timeout "${TEST_TIMEOUT:-600}" "$@" >"$log" 2>&1 </dev/null
  status=$?
  ok=$(grep -c '^ok ' "$log")
  bad=$(grep -c '^FAIL ' "$log")
  if ((bad == 0)) && { ((status != 0 || ok == 0)) || grep -Eq '^\[ *[0-9]+\] *[0-9]+ bytes ' "$log"; }; then bad=1; fi
  ((bad == 0)) || cat "$log"
  echo "$label: $ok ok, $bad bad, $((SECONDS - start)) s"
  passed=$((passed + ok)) failed=$((failed + bad))
}

for test in "$@"; do
  if [[ $test == *.sh ]]; then
    run "$test" bash "$test"
    continue
  fi
  counts=$(sed -n 's/.*ranks: \([0-9][0-9 ]*\).*/\1/p' "$test" | head -1)
  for ranks in ${counts:-1}; do
    launcher=()
    ((ranks == 1)) || read -ra launcher <<<"$MPIEXEC -n $ranks"
    run "$test on $ranks" "${launcher[@]}" "$BUILD/${test%.c}" -malloc_dump
  done
done
echo "$passed passed, $failed failed"
((failed == 0))
