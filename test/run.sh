#!/bin/bash
# Runs the tests named on the command line (test/*/*.c, built in $BUILD, or test/*/*.sh), and prints "N passed, N failed".
# A test prints "ok NAME", "FAIL NAME" or "skip NAME" for each case. A bad exit status, a leak, or no case at all is a failure too.
# ONLY=NAME chooses a case, and REVERSE=1 turns round the order of a program's cases: see test/check.h and test/check.sh.
cores=${JOBS:-1}
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT

# Tests run side by side on one machine, and some with more processes than it has cores.
export OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
# In a chroot without /sys, hwloc would complain in output that must be empty.
export HWLOC_HIDE_ERRORS=2
# PETSc's tracing allocator finds leaks, but would hide the ends of arrays from ASan; ASan's own leak report is full of MPI's.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1
memory_options=(-malloc_dump)
[[ -z $SANITIZE ]] || memory_options=(-malloc_debug 0 -malloc_coalesce 0)
case_options=()
[[ -z $ONLY ]] || case_options+=(-only "$ONLY")
[[ -z $REVERSE ]] || case_options+=(-reverse)

# run LABEL COMMAND...
run() {
  local label=$1 start=$SECONDS log status ok bad skipped
  shift
  log=$(mktemp -p "$logs")
  # Isolated Open MPI processes share one session folder, and one that ends removes it under another that starts.
  OMPI_MCA_orte_tmpdir_base=$(mktemp -d -p "$logs") timeout --foreground --kill-after 10 "${TEST_TIMEOUT:-600}" "$@" >"$log" 2>&1 </dev/null
  status=$?
  ok=$(grep -ac '^ok ' "$log")
  bad=$(grep -ac '^FAIL ' "$log")
  skipped=$(grep -ac '^skip ' "$log")
  if ((bad == 0)) && { ((status != 0 || ok + skipped == 0)) || grep -aEq '^\[ *[0-9]+\] *[0-9]+ bytes ' "$log"; }; then
    bad=1
    echo "FAIL $label: exit status $status, a leak, or no case" >>"$log"
  fi
  if ((bad > 0)); then cat "$log"; else grep -a '^skip ' "$log"; fi
  times >"$log"
  echo "$label: $ok ok, $bad bad, $((SECONDS - start)) s, $(awk -F '[ms ]+' 'END { printf "%.1f", 60 * ($1 + $3) + $2 + $4 }' "$log") s of CPU"
  echo "$ok $bad" >>"$logs/counts"
}

# The runs, as "CORES PROCESSES TEST". A script that starts MPI is given two cores.
list_runs() {
  local test counts processes
  for test; do
    if [[ $test == *.sh ]]; then
      if grep -qs MPIEXEC "$test"; then echo "2 0 $test"; else echo "1 0 $test"; fi
      continue
    fi
    # The first comment as one line, since the formatter may break it anywhere.
    counts=$(sed '/\*\//q' "$test" | tr '\n' ' ' | sed -n 's/.*ranks: *\([0-9][0-9 ]*\).*/\1/p')
    [[ -z $WITHOUT_MPI ]] || counts=1
    for processes in ${counts:-1}; do echo "$processes $processes $test"; done
  done
}

# A run starts once there is a free core for each of its processes, or nothing else runs: waiting for a busy core is very slow.
declare -A cores_of
busy=0 started=0
while read -r wanted processes test; do
  while ((busy > 0 && busy + wanted > cores)); do
    wait -n
    for job in "${!cores_of[@]}"; do
      kill -0 "$job" 2>/dev/null && continue
      busy=$((busy - cores_of[$job]))
      unset "cores_of[$job]"
    done
  done
  launcher=()
  ((processes <= 1)) || read -ra launcher <<<"$MPIEXEC -n $processes"
  if ((processes == 0)); then
    run "$test" bash "$test" &
  else
    run "$test on $processes" "${launcher[@]}" "$BUILD/${test%.c}" "${memory_options[@]}" "${case_options[@]}" &
  fi
  cores_of[$!]=$wanted
  busy=$((busy + wanted)) started=$((started + 1))
done <<<"$(list_runs "$@" | sort -s -n -k 1,1 | grep . || echo '1 0 no-test-to-run')"
wait

# A run that left no count was killed.
awk -v started="$started" '{ ok += $1; bad += $2 } END { bad += started - NR; print ok " passed, " bad " failed"; exit bad > 0 }' "$logs/counts"
